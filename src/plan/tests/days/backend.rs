//! A small fleet backend, whose robots keep to the timetable.

use super::*;
use crate::site::{LevelId, Site};

/// Moves that begin within so many seconds of a call are committed.
const LATENCY: f64 = 1.0;
/// A robot this many metres from its goal gets no move there.
const ARRIVED: f64 = 1e-6;

/// Whether the continuation is handed back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Memory {
    Warm,
    Cold,
}

pub struct Backend<'a> {
    planner: &'a Planner,
    memory: Memory,
    /// For the next call.
    pub request: Request,
    pub now: f64,
    /// By robot, when each of its stops begins.
    pub visits: Vec<Vec<f64>>,
    /// When each committed move ends.
    ends: Vec<f64>,
}

impl<'a> Backend<'a> {
    pub fn new(planner: &'a Planner, request: Request, memory: Memory) -> Self {
        Self { planner, memory, visits: vec![Vec::new(); request.robots.len()], request, now: 0.0, ends: Vec::new() }
    }

    /// Asks for a plan, and drives it for a period, or else to its end.
    pub fn call(&mut self, period: Option<f64>) -> Result<(Vec<Move>, Summary), PlanError> {
        self.request.forget_committed_times();
        let (moves, summary) = solve(self.planner, self.request.clone())?;
        if self.memory == Memory::Warm {
            self.request.continuation.clone_from(&summary.continuation);
        }
        let mut running: Vec<(Move, f64)> = self.request.committed.drain(..).zip(self.ends.drain(..)).collect();
        let mut dropped = HashSet::new();
        for step in &moves {
            let before = running.iter().filter(|(other, _)| step.after.contains(&other.id));
            let begin = before.map(|&(_, end)| end).fold(self.now, f64::max);
            let wait = step.acquires.iter().map(|&it| access_time(self.planner.site(), it)).fold(0.0, f64::max);
            let is_late = period.is_some_and(|period| begin >= self.now + period + LATENCY);
            if is_late || step.after.iter().any(|id| dropped.contains(id)) {
                dropped.insert(step.id);
                continue;
            }
            let Motion { robot, waypoints, .. } = &step.motions[0];
            if step.kind == MoveKind::Stop {
                self.request.robots[robot.index()].stops.remove(0);
                self.visits[robot.index()].push(begin);
            }
            running.push((step.clone(), begin + wait + waypoints[waypoints.len() - 1].time.0 - waypoints[0].time.0));
        }
        self.now = period.map_or_else(|| running.iter().map(|it| it.1).fold(self.now, f64::max), |it| self.now + it);
        for (step, end) in running {
            if end > self.now {
                self.request.committed.push(step);
                self.ends.push(end);
                continue;
            }
            for Motion { robot, waypoints, level, to_level, .. } in &step.motions {
                let (robot, last) = (&mut self.request.robots[robot.index()], waypoints[waypoints.len() - 1]);
                (robot.start, robot.heading) = (on(to_level.unwrap_or(*level), last.point), last.heading);
            }
        }
        Ok((moves, summary))
    }

    /// Calls until all jobs are done. Fails with what is left if that takes longer than `limit`.
    pub fn finish(&mut self, period: Option<f64>, limit: f64) -> Result<(), String> {
        let is_at = |robot: &Robot, goal: End| match (robot.start, goal) {
            (End::Position(p), End::Position(q)) => (p - q).norm() < ARRIVED,
            (start, goal) => start == goal,
        };
        let is_done = |robot: &Robot| robot.stops.is_empty() && robot.goal.is_none_or(|goal| is_at(robot, goal));
        while !(self.request.committed.is_empty() && self.request.robots.iter().all(is_done)) {
            let before = self.now;
            self.call(period).map_err(|error| format!("refused after {before:.1} s: {error}"))?;
            if self.now == before || self.now > limit + period.unwrap_or(0.0) {
                let left: Vec<_> = self.request.robots.iter().map(|it| (it.stops.len(), is_done(it))).collect();
                return Err(format!("after {:.1} s of {limit:.1}, stops left and whether done: {left:?}", self.now));
            }
        }
        Ok(())
    }
}

pub fn on(level: LevelId, p: Point) -> End {
    if level == LevelId(0) { End::Position(p) } else { End::PositionOn(level, p) }
}

fn access_time(site: &Site, resource: Resource) -> f64 {
    match resource {
        Resource::Door(zone) => site.zones()[zone.index()].access.unwrap_or_default().0,
        Resource::Lift(lift) => site.lifts()[lift.index()].call.0,
    }
}
