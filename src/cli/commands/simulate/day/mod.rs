//! One working day: cut, ask for a plan, drive, check, and again.

mod activity;
mod causes;
mod dispatch;
mod fleet;
mod starts;
mod stuck;
mod supply;
mod tally;
mod timesheet;
mod tracks;

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

pub use activity::Facility;
use anyhow::{Result, ensure};
use dispatch::Dispatcher;
use fleet::Fleet;
use indicatif::ProgressBar;
use rand::{RngExt, SeedableRng};
use stuck::{Holdups, Prospect};
use supply::Supply;
pub use tally::{Load, Sums};
use timesheet::Timesheet;

use super::scenario::Scenario;
use crate::cli::client::Client;
use crate::cli::failure::Exit;
use crate::export::plan::{Plan, Recording, Track};
use crate::geometry::Seconds;
use crate::plan::{Motion, Move, MoveKind, Resource};
use crate::service::proto::{self, place::Place};
use crate::site::TypeId;

/// A plan arrives this long after its request in simulated time, whatever the call takes, so that a day repeats.
pub const CALL: Seconds = Seconds(2.0);

/// What a day leaves.
pub struct Outcome {
    pub seed: u64,
    pub sums: Sums,
    /// By type: the jobs that had arrived at the end, and found no robot.
    pub backlogs: Vec<u64>,
    pub breakdowns: u32,
    /// How often a robot's stops were impossible with no robot broken, and it was given others.
    pub cancelled_jobs: u32,
    /// The service's message for the first of those.
    pub first_refusal: Option<String>,
    /// By the reason's name: robots held up, summed over all plans.
    pub holdups: BTreeMap<&'static str, u64>,
    /// In real seconds.
    pub calls: Vec<f64>,
    pub recording: Option<Recording>,
}

pub struct Day<'a> {
    scenario: &'a Scenario,
    seed: u64,
    is_recorded: bool,
    dispatcher: Dispatcher,
    fleet: Fleet<'a>,
    supply: Supply<'a>,
    timesheet: Timesheet<'a>,
    holdups: Holdups,
    /// The last plan's.
    continuation: Vec<u8>,
    breakdowns: u32,
    cancelled_jobs: u32,
    first_refusal: Option<String>,
    calls: Vec<f64>,
}

impl<'a> Day<'a> {
    /// `counts` is by type. The robots' whole tracks are kept only if the day `is_recorded`.
    pub fn new(scenario: &'a Scenario, counts: &[u32], seed: u64, is_recorded: bool) -> Result<Self> {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
        let [of_fleet, of_jobs]: [u64; 2] = rng.random();
        let kinds = (0..).map(TypeId).zip(counts).flat_map(|(kind, &count)| std::iter::repeat_n(kind, count as usize));
        let kinds: Vec<_> = kinds.collect();
        let starts = starts::scatter(scenario, &kinds, &mut rng);
        if starts.len() < kinds.len() {
            let message = format!("--fleet {}: only {} robots found room on the floor", kinds.len(), starts.len());
            return Err(Exit::Impossible.because(message));
        }
        Ok(Self {
            scenario,
            seed,
            is_recorded,
            dispatcher: Dispatcher::default(),
            fleet: Fleet::new(scenario, &kinds, &starts, of_fleet),
            supply: Supply::new(scenario, kinds.len(), of_jobs),
            timesheet: Timesheet::new(scenario, kinds.len(), is_recorded),
            holdups: Holdups::new(),
            continuation: Vec::new(),
            breakdowns: 0,
            cancelled_jobs: 0,
            first_refusal: None,
            calls: Vec::new(),
        })
    }

    /// The bar advances by one for each call.
    pub async fn run(mut self, client: &mut Client, bar: &ProgressBar) -> Result<Outcome> {
        for window in self.scenario.settings.windows() {
            self.break_robots(window.start);
            self.replan(client, window.start).await?;
            self.dispatcher.run(&mut self.fleet, &window);
            self.timesheet.book(&window, &self.dispatcher.open, &mut self.fleet, &mut self.supply.orders);
            self.dispatcher.end(&mut self.fleet, window.end);
            self.check(&window)?;
            if !self.is_recorded {
                self.fleet.forget_before(window.end);
            }
            bar.inc(1);
        }
        let end = self.scenario.settings.measured().end;
        Ok(Outcome {
            seed: self.seed,
            recording: self.is_recorded.then(|| self.recording(end)),
            sums: self.timesheet.tally.sums,
            backlogs: self.supply.arrivals.into_iter().map(|it| it.map_or(0, |it| it.backlog(end))).collect(),
            breakdowns: self.breakdowns,
            cancelled_jobs: self.cancelled_jobs,
            first_refusal: self.first_refusal,
            holdups: self.holdups.counts,
            calls: self.calls,
        })
    }

    /// Breakdowns are spread evenly over the time that is measured.
    fn break_robots(&mut self, now: Seconds) {
        let settings = &self.scenario.settings;
        let due = f64::from(settings.breakdowns) * (now.0 - settings.measured().start.0) / settings.duration().0;
        while self.breakdowns < due.round() as u32 && self.fleet.break_one(now..Seconds(now.0 + settings.repair)) {
            self.breakdowns += 1;
        }
    }

    async fn replan(&mut self, client: &mut Client, now: Seconds) -> Result<()> {
        let arrival = if self.calls.is_empty() { now } else { Seconds(now.0 + CALL.0) };
        self.dispatcher.cut(&self.fleet, now..arrival);
        let committed = stop_counts(self.dispatcher.moves(), self.fleet.robots.len());
        self.supply.assign(&self.fleet, &committed, now);
        let (request, began) = (self.request(now, &committed)?, Instant::now());
        let replies = client.solve(request, true, &ProgressBar::hidden()).await?;
        self.calls.push(began.elapsed().as_secs_f64());
        self.note_choices(replies.choices(), &committed);
        let plan = replies.into_plan(Vec::new())?;

        let is_sound = |each: &Move| match &each.motions[..] {
            [it] => it.waypoints.len() > 1 && it.robot.index() < committed.len(),
            _ => false,
        };
        ensure!(plan.schedule.moves().all(|it| is_sound(it.1)), "the service sent a move that no one robot can drive");
        let prospect = self.cancel_impossible_jobs(&plan, &committed, now);
        self.holdups.note(&plan.summary, prospect, now, &self.fleet.names())?;
        self.timesheet.causes.note(plan.summary.holdups, plan.unserved);
        self.continuation = plan.summary.continuation;
        let moves = plan.schedule.rounds.into_iter().flat_map(|round| round.moves);
        self.dispatcher.add(moves, arrival, &self.scenario.site);
        Ok(())
    }

    /// A choice is final once its stop is the robot's next.
    fn note_choices(&mut self, choices: &[proto::StationChoice], committed: &[usize]) {
        for choice in choices {
            let (robot, station) = (choice.robot as usize, self.scenario.site.names().station(&choice.station));
            if let (Some(orders), Some(stop), Some(station)) = (self.supply.orders.get_mut(robot), choice.stop, station)
            {
                orders.choose(committed[robot] + stop as usize, station, stop == 0);
            }
        }
    }

    fn cancel_impossible_jobs(&mut self, plan: &Plan, committed: &[usize], now: Seconds) -> Prospect {
        // What a broken robot blocks is only put off.
        if self.fleet.ids().any(|robot| self.fleet.is_broken(robot, now)) {
            return Prospect::Repair;
        }
        let planned = stop_counts(plan.schedule.moves().map(|(_, each)| each), committed.len());
        for unserved in plan.unserved.iter().filter(|unserved| (unserved.robot as usize) < committed.len()) {
            let robot = unserved.robot as usize;
            self.first_refusal.get_or_insert_with(|| unserved.message.clone());
            self.supply.orders[robot].cancel_from(committed[robot] + planned[robot]);
            self.cancelled_jobs += 1;
        }
        if plan.unserved.is_empty() { Prospect::Nothing } else { Prospect::NewJobs }
    }

    /// `committed` holds each robot's number of committed stops.
    fn request(&mut self, now: Seconds, committed: &[usize]) -> Result<proto::SolvePermutationRequest> {
        let (scenario, mut robots) = (self.scenario, Vec::with_capacity(committed.len()));
        let mut starts = vec![None; committed.len()];
        for motion in self.dispatcher.moves().map(|each| &each.motions[0]) {
            starts[motion.robot.index()].get_or_insert((motion.level, motion.waypoints[0]));
        }
        for (index, robot) in self.fleet.robots.iter().enumerate() {
            let ((level, start), kind) = (starts[index].unwrap_or(robot.rest), robot.track.kind);
            robots.push(proto::Robot {
                id: robot.track.id.clone(),
                robot_type: scenario.crew(kind).kind.name.clone(),
                start: Some(scenario.position(level, start.point)),
                heading: start.heading.map(|heading| heading.0),
                stops: self.supply.stops(index, kind, committed[index])?,
                goal: Some(proto::Place { place: Some(Place::Anywhere(true)), level: String::new() }),
                pinned: now < robot.repaired_at,
                // Whoever has gone longest without a stop comes first, so nobody starves.
                priority: now.0 - self.timesheet.accounts[index].last_stop.0,
                goal_heading: None,
            });
        }
        Ok(proto::SolvePermutationRequest {
            robots,
            committed: self.dispatcher.moves().map(|each| self.sent_back(each)).collect(),
            horizon: scenario.settings.horizon(),
            continuation: std::mem::take(&mut self.continuation),
            best_effort: true,
            strategy: proto::Strategy::Drive.into(),
            ..scenario.template.clone()
        })
    }

    fn sent_back(&self, committed: &Move) -> proto::Move {
        let motion = |motion: &Motion| proto::Motion {
            robot: motion.robot.0,
            waypoints: motion.waypoints.iter().map(|&at| at.into()).collect(),
            level: motion.level.0,
            to_level: motion.to_level.map(|level| level.0),
            max_speed: motion.max_speed.map_or(0.0, |speed| speed.get()),
            ..Default::default()
        };
        let names = |resources: &[Resource]| resources.iter().map(|it| it.name(&self.scenario.site).into()).collect();
        // STRATEGY_DRIVE sends no other kinds.
        let kind = match committed.kind {
            MoveKind::Stop => proto::MoveKind::Stop,
            MoveKind::Ride => proto::MoveKind::Ride,
            _ => proto::MoveKind::Drive,
        };
        proto::Move {
            id: committed.id.0,
            kind: kind.into(),
            after: committed.after.iter().map(|id| id.0).collect(),
            motions: committed.motions.iter().map(motion).collect(),
            acquires: names(&committed.acquires),
            releases: names(&committed.releases),
        }
    }

    fn check(&mut self, window: &Range<Seconds>) -> Result<()> {
        let driven = self.fleet.driven(window);
        let tracks: Vec<_> = driven.iter().map(|(kind, track)| (&self.scenario.crew(*kind).kind, &track[..])).collect();
        tracks::check(&tracks, &self.scenario.site).map_err(|accident| {
            let accident = accident.told(&self.fleet.names());
            Exit::UnsafePlan.because(format!("{accident} between {} s and {} s", window.start.0, window.end.0))
        })?;
        self.timesheet.tally.close(&driven);
        Ok(())
    }

    fn recording(&mut self, end: Seconds) -> Recording {
        self.fleet.end_day(end);
        let scenario = self.scenario;
        let shown = |(index, mut track): (usize, Track)| {
            let orders = &self.supply.orders[index];
            orders.current().inspect(|job| self.timesheet.record(index, &mut track, job));
            track.goal = orders.open().next().and_then(|stop| scenario.point(stop.0)).unwrap_or(track.last().point);
            let (waypoints, visits) = (track.waypoints.iter_mut(), track.visits.iter_mut());
            let points = waypoints.map(|at| &mut at.point).chain(visits.map(|visit| &mut visit.0));
            points.chain([&mut track.goal]).for_each(|point| *point = scenario.shown(*point));
            track
        };
        Recording {
            layout: scenario.layout.clone(),
            types: scenario.crews.iter().map(|crew| crew.kind.clone()).collect(),
            duration: end,
            is_endless: true,
            tracks: self.fleet.robots.drain(..).map(|robot| robot.track).enumerate().map(shown).collect(),
            waits: Some(self.timesheet.tally.sums.waits.clone()),
        }
    }
}

/// By robot: how many of the moves are its stops.
fn stop_counts<'a>(moves: impl Iterator<Item = &'a Move>, robots: usize) -> Vec<usize> {
    let mut counts = vec![0; robots];
    moves.filter(|each| each.kind == MoveKind::Stop).for_each(|stop| counts[stop.motions[0].robot.index()] += 1);
    counts
}
