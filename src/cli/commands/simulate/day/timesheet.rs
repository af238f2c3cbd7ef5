//! Accounts for every second of each robot, from the moves that it ran and what the plans said of it.

use std::ops::Range;

use super::activity::Activity;
use super::causes::Causes;
use super::dispatch::OpenMove;
use super::fleet::{Fleet, Run};
use super::tally::Tally;
use super::tracks::waypoint_at;
use crate::cli::commands::simulate::jobs::{Job, Orders};
use crate::cli::commands::simulate::scenario::Scenario;
use crate::export::plan::Track;
use crate::geometry::Seconds;
use crate::plan::MoveKind;

pub struct Timesheet<'a> {
    scenario: &'a Scenario,
    is_recorded: bool,
    /// By robot.
    pub accounts: Vec<Account>,
    pub causes: Causes<'a>,
    pub tally: Tally<'a>,
}

#[derive(Clone, Default)]
pub struct Account {
    /// All its time until then is booked.
    booked: Seconds,
    /// When it last ended one.
    pub last_stop: Seconds,
    last_job: Seconds,
}

impl<'a> Timesheet<'a> {
    pub fn new(scenario: &'a Scenario, robots: usize, is_recorded: bool) -> Self {
        let (accounts, causes) = (vec![Account::default(); robots], Causes::new(scenario, robots));
        Self { scenario, is_recorded, accounts, causes, tally: Tally::new(scenario, robots) }
    }

    /// Books a window that has been run, and takes the stops that ended in it off the orders.
    pub fn book(&mut self, window: &Range<Seconds>, moves: &[OpenMove], fleet: &mut Fleet, orders: &mut [Orders]) {
        let by = |time: f64| Seconds(time.min(window.end.0));
        self.causes.line_up(fleet, orders, window.start);
        for (robot, state) in fleet.robots.iter_mut().enumerate() {
            self.spend(robot, &mut state.track, by(state.repaired_at.0), |_, _| Activity::Broken);
        }
        for open in moves {
            let (robot, track) = (open.robot().index(), &mut fleet.robots[open.robot().index()].track);
            let released = open.run.map_or(window.end.0, |run| run.released.min(run.stirs));
            self.spend(robot, track, by(open.known_from.min(released)), |it, at| it.standing(robot, at, None, orders));
            self.spend(robot, track, by(released), |it, at| it.standing(robot, at, Some(open), orders));
            let Some(run) = open.run else { continue };
            if let Some((resource, _)) = open.access {
                self.spend(robot, track, by(run.stirs), |_, _| Activity::Calling(resource.into()));
            }
            self.spend(robot, track, by(run.begin), |_, _| Activity::Driving);
            let has_ended = run.end <= window.end.0;
            let activity = self.causes.moving(open, &orders[robot], has_ended);
            self.spend(robot, track, by(run.end), |_, _| activity);
            if has_ended && open.sent.kind == MoveKind::Stop {
                self.serve(robot, track, run, &mut orders[robot]);
            }
        }
        for (robot, state) in fleet.robots.iter_mut().enumerate() {
            self.spend(robot, &mut state.track, window.end, |it, at| it.standing(robot, at, None, orders));
        }
    }

    /// Notes a job in the robot's track, once its stations are known: when it ends, or the day does.
    pub fn record(&self, robot: usize, track: &mut Track, job: &Job) {
        let name = &self.scenario.crew(track.kind).work.kinds[job.kind].name;
        if self.is_recorded && !name.is_empty() {
            let stations = job.stops.iter().map(|stop| stop.0.station().map(|it| &self.scenario.stations[it.index()]));
            let stations: Vec<_> = stations.map(|station| station.map_or("?", |it| &it.name)).collect();
            let since = Seconds(self.accounts[robot].last_job.0.max(job.arrived.unwrap_or_default().0));
            track.jobs.push((since, format!("{name}: {}", stations.join(" → "))));
        }
    }

    fn spend(
        &mut self,
        robot: usize,
        track: &mut Track,
        until: Seconds,
        activity: impl FnOnce(&Causes, &Track) -> Activity,
    ) {
        let since = self.accounts[robot].booked;
        if since < until {
            let activity = activity(&self.causes, track);
            self.causes.spent(robot, &activity);
            self.tally.spend(robot, track, &activity, since..until);
            if self.is_recorded {
                track.begin(since, activity.doing(self.scenario));
            }
            self.accounts[robot].booked = until;
        }
    }

    fn serve(&mut self, robot: usize, track: &mut Track, run: Run, orders: &mut Orders) {
        let (Some((place, _)), now) = (orders.open().next(), Seconds(run.end)) else { return };
        self.tally.stop(robot, place.station(), now);
        if self.is_recorded {
            track.visits.push((waypoint_at(&track.waypoints, now).point, Seconds(run.begin)..now));
        }
        if let Some(job) = orders.serve() {
            self.record(robot, track, &job);
            track.jobs.extend((self.is_recorded && job.arrived.is_some()).then(|| (now, String::new())));
            let last_job = std::mem::replace(&mut self.accounts[robot].last_job, now);
            if job.is_whole {
                self.tally.job(track.kind, job.kind, job.arrived.unwrap_or(last_job)..now);
            }
        }
        self.accounts[robot].last_stop = now;
        self.causes.served(robot, place);
    }
}
