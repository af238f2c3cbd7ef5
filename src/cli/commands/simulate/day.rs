//! One working day: cut, ask for a plan, drive, check, and again.

use std::ops::Range;
use std::time::Instant;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use rand::{RngExt, SeedableRng};

use super::dispatch::Dispatcher;
use super::fleet::{Fleet, Robot};
use super::jobs::{Demand, Jobs};
use super::tracks;
use super::waiting::{Prospect, Waiting};
use crate::cli::client::Client;
use crate::cli::failure::{Exit, bad_input};
use crate::cli::input::{not_negative, positive};
use crate::geometry::{Metres, Point, Seconds, Speed};
use crate::plan::{Motion, Move, MoveKind, Stop};
use crate::service::proto::{self, place::Place};

/// A plan arrives this long after its request in simulated time, whatever the call takes, so that a day repeats.
const CALL: Seconds = Seconds(2.0);
/// Over eleven days. Much later times would be too coarse to check tracks by.
const LONGEST_DAY: Seconds = Seconds(1e6);

#[derive(clap::Args)]
#[command(next_help_heading = "The day")]
pub struct Settings {
    /// Its length in simulated time
    #[arg(long, value_name = "SECONDS", default_value_t = 300.0, value_parser = positive)]
    pub duration: f64,
    /// How long a robot stands at a stop, unless its station says otherwise
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0, value_parser = not_negative, allow_negative_numbers = true)]
    pub dwell: f64,
    /// Each move takes a random share longer than planned, up to this; 0.5 is up to half as long again
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = not_negative, allow_negative_numbers = true, alias = "delays")]
    delay: f64,
    /// How often in the day a random robot halts where it is
    #[arg(long, value_name = "N", default_value_t = 0)]
    breakdowns: u32,
    /// How long a broken robot stands
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, value_parser = positive, requires = "breakdowns")]
    repair: f64,
    /// The fleet is planned anew this often
    #[arg(long, value_name = "SECONDS", default_value_t = 5.0, value_parser = positive)]
    period: f64,
    /// Each plan looks this far ahead [default: four periods, and at least 20]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    horizon: Option<f64>,
    /// The same seed gives the same day
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        if self.duration > LONGEST_DAY.0 {
            return Err(bad_input(format!("--duration: give at most {} seconds", LONGEST_DAY.0)));
        }
        // Robots would run out of moves before the next plan came, and the figures would blame the floor.
        if self.horizon() < self.period {
            return Err(bad_input(format!("--horizon must be at least the --period of {} s", self.period)));
        }
        Ok(())
    }

    fn horizon(&self) -> f64 {
        self.horizon.unwrap_or(f64::max(4.0 * self.period, 20.0))
    }
}

pub struct Day<'a> {
    settings: &'a Settings,
    demand: Demand<'a>,
    /// A request without robots or moves.
    template: &'a proto::SolvePermutationRequest,
    dispatcher: Dispatcher,
    jobs: Vec<Jobs>,
    /// The last plan's.
    continuation: Vec<u8>,
    pub fleet: Fleet,
    pub waiting: Waiting,
    pub distance: Metres,
    pub breakdowns: u32,
    /// How often a robot's stops were impossible with no robot broken, and it was given others.
    pub cancelled_jobs: u32,
    /// In real seconds.
    pub calls: Vec<f64>,
}

impl<'a> Day<'a> {
    pub fn new(
        robots: u32,
        settings: &'a Settings,
        demand: Demand<'a>,
        template: &'a proto::SolvePermutationRequest,
    ) -> Result<Self> {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(settings.seed);
        let [of_fleet, of_jobs]: [u64; 2] = rng.random();
        let starts = demand.space.scatter(robots as usize, &mut rng);
        if starts.len() < robots as usize {
            let message = format!("--fleet {robots}: only {} robots found room on the floor", starts.len());
            return Err(Exit::Impossible.because(message));
        }
        let turn_rate = template.motion_model.map(|model| model.max_turn_rate).filter(|&rate| rate > 0.0);
        Ok(Self {
            settings,
            demand,
            template,
            dispatcher: Dispatcher::default(),
            jobs: (0..robots).map(|robot| Jobs::new(of_jobs.wrapping_add(robot.into()))).collect(),
            fleet: Fleet::new(&starts, settings.delay, turn_rate, of_fleet),
            continuation: Vec::new(),
            waiting: Waiting::new(),
            distance: Metres(0.0),
            breakdowns: 0,
            cancelled_jobs: 0,
            calls: Vec::new(),
        })
    }

    /// The robots' whole tracks are kept only if the day `is_recorded`.
    pub async fn run(&mut self, client: &mut Client, is_recorded: bool, bar: &ProgressBar) -> Result<()> {
        let Settings { duration, period, .. } = *self.settings;
        for now in (0_u64..).map(|call| call as f64 * period).take_while(|&now| now < duration).map(Seconds) {
            let window = now..Seconds(((self.calls.len() + 1) as f64 * period).min(duration));
            self.break_robots(now);
            self.replan(client, now).await?;
            self.dispatcher.run(&mut self.fleet, window.clone());
            self.check(&window)?;
            if !is_recorded {
                self.fleet.forget_before(window.start);
            }
            bar.set_position((100.0 * window.end.0 / duration) as u64);
            bar.set_message(format!("{} robots, {:.0} s, {} stops", self.jobs.len(), window.end.0, self.stops()));
        }
        self.fleet.end_day(Seconds(duration));
        for (Robot { track, .. }, jobs) in self.fleet.robots.iter_mut().zip(&self.jobs) {
            track.goal = jobs.next(track.visits.len()).unwrap_or(track.last().point);
        }
        Ok(())
    }

    pub fn stops(&self) -> usize {
        self.fleet.robots.iter().map(|robot| robot.track.visits.len()).sum()
    }

    /// Breakdowns are spread evenly over the day.
    fn break_robots(&mut self, now: Seconds) {
        let Settings { breakdowns, duration, repair, .. } = *self.settings;
        let due = (f64::from(breakdowns) * now.0 / duration).round() as u32;
        while self.breakdowns < due && self.fleet.break_one(now..Seconds(now.0 + repair)) {
            self.breakdowns += 1;
        }
    }

    async fn replan(&mut self, client: &mut Client, now: Seconds) -> Result<()> {
        let arrival = if self.calls.is_empty() { now } else { Seconds(now.0 + CALL.0) };
        self.dispatcher.cut(&self.fleet, now..arrival);
        let settled = self.settled_stops();
        let request = self.request(now, &settled)?;
        let (ids, began) = (vec![String::new(); request.robots.len()], Instant::now());
        let plan = client.solve(request, true, &ProgressBar::hidden()).await?.into_plan(ids)?;
        self.calls.push(began.elapsed().as_secs_f64());

        // What a broken robot blocks is only put off.
        let mut prospect = Prospect::Nothing;
        if self.fleet.ids().any(|robot| self.fleet.is_broken(robot, now)) {
            prospect = Prospect::Repair;
        } else {
            for robot in plan.unserved.iter().map(|unserved| unserved.robot as usize).filter(|&it| it < settled.len()) {
                let is_its_stop = |it: &Move| it.kind == MoveKind::Stop && it.motions[0].robot.index() == robot;
                let planned = plan.schedule.moves().filter(|(_, each)| is_its_stop(each)).count();
                self.jobs[robot].cancel_after(settled[robot] + planned);
                self.cancelled_jobs += 1;
                prospect = Prospect::NewJobs;
            }
        }
        let names: Vec<_> = self.fleet.robots.iter().map(|robot| robot.track.id.as_str()).collect();
        self.waiting.note(&plan.summary, prospect, now, &names)?;
        self.continuation = plan.summary.continuation;
        let is_whole = |it: &Move| !it.motions.is_empty() && it.motions.iter().all(|it| it.waypoints.len() > 1);
        ensure!(plan.schedule.moves().all(|(_, each)| is_whole(each)), "the service sent a move without waypoints");
        self.dispatcher.add(plan.schedule.rounds.into_iter().flat_map(|round| round.moves), arrival);
        Ok(())
    }

    /// By robot: how many of its stops are served or committed.
    fn settled_stops(&self) -> Vec<usize> {
        let mut counts: Vec<_> = self.fleet.robots.iter().map(|robot| robot.track.visits.len()).collect();
        for stop in self.dispatcher.moves().filter(|each| each.kind == MoveKind::Stop) {
            counts[stop.motions[0].robot.index()] += 1;
        }
        counts
    }

    fn request(&mut self, now: Seconds, settled: &[usize]) -> Result<proto::SolvePermutationRequest> {
        let mut starts = vec![None; settled.len()];
        for motion in self.dispatcher.moves().flat_map(|each| &each.motions) {
            starts[motion.robot.index()].get_or_insert(motion.waypoints[0]);
        }
        let at = |point: Point| Some(proto::Place { place: Some(Place::Position(point.into())), ..Default::default() });
        let stop = |stop: &Stop<Point>| proto::Stop {
            place: at(stop.place),
            dwell: stop.dwell.0,
            heading: stop.heading.map(|heading| heading.0),
        };
        let (period, speed, mut robots) = (Seconds(self.settings.period), self.speed(), Vec::new());
        for (id, index) in self.fleet.ids().zip(0..) {
            let track = &self.fleet.robots[index].track;
            let start = starts[index].unwrap_or(track.last());
            robots.push(proto::Robot {
                id: track.id.clone(),
                start: at(start.point),
                heading: start.heading.map(|heading| heading.0),
                stops: self.jobs[index].after(settled[index], period, speed, self.demand)?.iter().map(stop).collect(),
                goal: Some(proto::Place { place: Some(Place::Anywhere(true)), ..Default::default() }),
                pinned: self.fleet.is_broken(id, now),
                // Whoever has gone longest without a stop comes first, so nobody starves.
                priority: now.0 - track.visits.last().map_or(0.0, |(_, visit)| visit.end.0),
                goal_heading: None,
                ..Default::default()
            });
        }
        Ok(proto::SolvePermutationRequest {
            robots,
            committed: self.dispatcher.moves().map(sent_back).collect(),
            horizon: self.settings.horizon(),
            continuation: std::mem::take(&mut self.continuation),
            best_effort: true,
            strategy: proto::Strategy::Drive.into(),
            ..self.template.clone()
        })
    }

    fn speed(&self) -> Speed {
        Speed::new(self.template.max_speed).unwrap_or_default()
    }

    fn check(&mut self, window: &Range<Seconds>) -> Result<()> {
        let (space, speed) = (self.demand.space, self.speed());
        let driven = tracks::check(&self.fleet.driven(window), space.walls(), space.radius(), speed).map_err(|it| {
            Exit::UnsafePlan.because(format!("{it} between {} s and {} s", window.start.0, window.end.0))
        })?;
        self.distance.0 += driven.0;
        Ok(())
    }
}

fn sent_back(committed: &Move) -> proto::Move {
    let motion = |motion: &Motion| proto::Motion {
        robot: motion.robot.0,
        waypoints: motion.waypoints.iter().map(|&at| at.into()).collect(),
        ..Default::default()
    };
    // STRATEGY_DRIVE sends no other kinds.
    let kind = if committed.kind == MoveKind::Stop { proto::MoveKind::Stop } else { proto::MoveKind::Drive };
    proto::Move {
        id: committed.id.0,
        kind: kind.into(),
        after: committed.after.iter().map(|id| id.0).collect(),
        motions: committed.motions.iter().map(motion).collect(),
        ..Default::default()
    }
}
