//! The simulated robots: they drive the moves that they are given, run late, break down, and keep their tracks.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::tracks::{clipped, waypoint_at};
use crate::cli::commands::simulate::scenario::Scenario;
use crate::export::plan::Track;
use crate::geometry::{Point, Seconds};
use crate::plan::{Motion, Move, MoveKind, RobotId, Waypoint};
use crate::site::{LevelId, TypeId};

pub struct Fleet<'a> {
    pub robots: Vec<Robot>,
    scenario: &'a Scenario,
    rng: Pcg64Mcg,
}

pub struct Robot {
    /// In the plane. It reaches to the end of the last move that is released.
    pub track: Track,
    /// When that move or its repair ends.
    pub free_at: Seconds,
    pub repaired_at: Seconds,
    /// Where its last ended move or its breakdown left it, in that level's frame.
    pub rest: (LevelId, Waypoint),
}

/// When a move really runs, in seconds and in order.
#[derive(Clone, Copy)]
pub struct Run {
    /// All that it waits for has ended, so the backend opens its doors and calls its lift.
    pub released: f64,
    /// The robot begins to turn, if it must before the move.
    pub stirs: f64,
    pub begin: f64,
    pub end: f64,
}

impl<'a> Fleet<'a> {
    pub fn new(scenario: &'a Scenario, kinds: &[TypeId], starts: &[Point], seed: u64) -> Self {
        let mut counts = vec![0; scenario.crews.len()];
        let robot = |(&kind, &start): (&TypeId, &Point)| {
            let (name, count) = (&scenario.crew(kind).kind.name, &mut counts[kind.index()]);
            let id = if name.is_empty() { format!("r{count}") } else { format!("{}-{count}", abridged(name, kind)) };
            let ((level, point), zero) = (scenario.site.to_level(start), Seconds(0.0));
            *count += 1;
            let track = Track::new(id, kind, scenario.site.to_plane(level, point));
            Robot { track, free_at: zero, repaired_at: zero, rest: (level, Waypoint::new(zero, point)) }
        };
        Self { robots: kinds.iter().zip(starts).map(robot).collect(), scenario, rng: Pcg64Mcg::seed_from_u64(seed) }
    }

    pub fn is_broken(&self, robot: RobotId, now: Seconds) -> bool {
        now < self.robots[robot.index()].repaired_at
    }

    /// The robot goes `access` seconds after the move is released, once it has turned to face it.
    pub fn begin(&mut self, next: &Move, released: f64, access: f64) -> Run {
        let (motion, site) = (&next.motions[0], &self.scenario.site);
        let (turn, late) = (self.turning_time(motion), self.scenario.settings.delay * self.rng.random::<f64>());
        let (robot, planned) = (&mut self.robots[motion.robot.index()], motion.waypoints[0].time.0);
        let begin = f64::max(released + access, robot.free_at.0 + turn);
        let pace = if next.kind == MoveKind::Ride { 1.0 } else { 1.0 + late };
        let driven = |(level, at): (LevelId, Waypoint)| Waypoint {
            time: Seconds(begin + (at.time.0 - planned) * pace),
            point: site.to_plane(level, at.point),
            ..at
        };
        robot.track.extend(next.kind, motion.on_levels().map(driven));
        robot.free_at = robot.track.last().time;
        Run { released, stirs: begin - turn, begin, end: robot.free_at.0 }
    }

    pub fn end(&mut self, ended: &Move) {
        let robot = &mut self.robots[ended.motions[0].robot.index()];
        robot.rest = ended.motions[0].on_levels().last().unwrap_or(robot.rest);
    }

    /// Halts a random robot where it is, in the middle of a move if need be. Returns whether any was left to halt.
    pub fn break_one(&mut self, broken: Range<Seconds>) -> bool {
        let working: Vec<_> = self.ids().filter(|&robot| !self.is_broken(robot, broken.start)).collect();
        if working.is_empty() {
            return false;
        }
        let id = working[self.rng.random_range(0..working.len())];
        self.halt(id, broken.start);
        let robot = &mut self.robots[id.index()];
        (robot.free_at, robot.repaired_at) = (broken.end, broken.end);
        true
    }

    pub fn end_day(&mut self, now: Seconds) {
        self.ids().for_each(|robot| self.halt(robot, now));
    }

    /// Keeps a long day's memory small, when nobody will watch it.
    pub fn forget_before(&mut self, now: Seconds) {
        for Robot { track, .. } in &mut self.robots {
            let past = track.waypoints.partition_point(|at| at.time < now);
            track.waypoints.drain(..past.saturating_sub(1));
        }
    }

    /// Each robot's type, and its way through the window.
    pub fn driven(&self, window: &Range<Seconds>) -> Vec<(TypeId, Vec<Waypoint>)> {
        self.robots.iter().map(|robot| (robot.track.kind, clipped(&robot.track.waypoints, window))).collect()
    }

    pub fn ids(&self) -> impl Iterator<Item = RobotId> + use<> {
        (0..self.robots.len() as u32).map(RobotId)
    }

    pub fn names(&self) -> Vec<&str> {
        self.robots.iter().map(|robot| robot.track.id.as_str()).collect()
    }

    fn halt(&mut self, robot: RobotId, now: Seconds) {
        let robot = &mut self.robots[robot.index()];
        let here = waypoint_at(&robot.track.waypoints, now);
        robot.track.waypoints.retain(|at| at.time < now);
        robot.track.waypoints.push(here);
        let (level, point) = self.scenario.site.to_level(here.point);
        robot.rest = (level, Waypoint { point, ..here });
    }

    /// A plan may leave a turn to a wait, which in the event can be too short for it.
    fn turning_time(&self, next: &Motion) -> f64 {
        let (track, first) = (&self.robots[next.robot.index()].track, next.waypoints[0]);
        let rate = self.scenario.crew(track.kind).kind.model.and_then(|model| model.turn_rate);
        match (rate, track.last().heading, first.heading) {
            (Some(rate), Some(from), Some(to)) if first.speed == Some(0.0) => from.angle_to(to).0 / rate,
            _ => 0.0,
        }
    }
}

/// A type's name, or its number where the name would make an id too long.
fn abridged(name: &str, kind: TypeId) -> String {
    const LONGEST: usize = 200;
    if name.len() <= LONGEST { name.into() } else { format!("type-{}", kind.0) }
}
