//! Getting resting robots out of a trip's way.
//!
//! First the trip is put in place, and those in its way try to get aside before it comes. If one cannot, all is taken
//! back. They then leave its route at their leisure, pushing others in turn, and the trip is searched for again.

use super::fleet::{Aim, Fleet, Limits};
use super::guides::Guide;
use super::policy::Mechanism;
use super::problem::NEVER;
use super::search::Trip;
use crate::plan::RobotId;
use crate::plan::roadmap::NodeId;

/// How often a robot clears a route to its goal, and a way aside.
const ATTEMPTS: usize = 6;
const ATTEMPTS_ASIDE: usize = 2;
/// How long a row of robots may be that each push the next: in time for a trip, and at leisure.
const DEPTH_IN_TIME: usize = 2;
const DEPTH_AT_LEISURE: usize = 24;
/// How many states the search for a trip may expand; and for one that would undo the robot's making way.
const PATIENCE: usize = 100_000;
const PATIENCE_AFRESH: usize = 2_000;
/// The same for a way aside, in time and at leisure, and for a later arrival.
const PATIENCE_IN_TIME: usize = 600;
const PATIENCE_AT_LEISURE: usize = 5_000;
const PATIENCE_ARRIVING: usize = 3_000;
/// How many pieces of its trip a robot plans again to arrive later.
const ARRIVAL_PIECES: usize = 25;
/// How much work one trip may cause before no more robots are asked to make way.
const MOST_WORK: usize = 60_000;
const PATIENCE_UNDER_HORIZON: usize = 20_000;

pub struct Pusher<'f, 'a> {
    fleet: &'f mut Fleet<'a>,
    /// The robots that must not be pushed: those that are pushing, and those that proved stuck.
    held: Vec<RobotId>,
    /// The work of the fleet at which it gives up.
    last_work: usize,
    /// Whether the trip is given up for a robot that has none yet, and cannot get aside in time.
    may_yield: bool,
    /// How many times the usual work it may spend at leisure.
    insistence: usize,
}

impl<'f, 'a> Pusher<'f, 'a> {
    pub fn new(fleet: &'f mut Fleet<'a>, may_yield: bool, insistence: usize) -> Self {
        Self { last_work: fleet.work + insistence * MOST_WORK, fleet, held: Vec::new(), may_yield, insistence }
    }

    /// Gives the robot its trip, and moves others aside for it. `found` is a free trip from the end of its path.
    /// Fails with the robot that could not be moved, if there is one; the plan is then safe, but may have changed.
    pub fn send(mut self, robot: RobotId, guide: &Guide, found: Option<Trip>) -> Result<(), Option<RobotId>> {
        self.drive(robot, Aim::Task(guide), found, 0)
    }

    fn drive(
        &mut self,
        robot: RobotId,
        aim: Aim,
        mut found: Option<Trip>,
        depth: usize,
    ) -> Result<(), Option<RobotId>> {
        let has_made_way = self.fleet.progress[robot.index()].anchor + 1 < self.fleet.path(robot).len();
        let (attempts, patience) = match depth {
            0 if has_made_way && self.fleet.problem.horizon.is_none() => (ATTEMPTS, PATIENCE_AFRESH),
            0 if has_made_way => (ATTEMPTS, PATIENCE_UNDER_HORIZON),
            0 => (ATTEMPTS, PATIENCE),
            _ => (ATTEMPTS_ASIDE, self.insistence * PATIENCE_AT_LEISURE),
        };
        let (held, mut outcome) = (self.held.len(), Err(None));
        for _ in 0..attempts {
            let is_spent = depth > 0 && self.fleet.work >= self.last_work || depth > DEPTH_AT_LEISURE;
            if is_spent || self.fleet.problem.go_on().is_err() {
                break;
            }
            let checkpoint = self.fleet.checkpoint();
            let entered = found.take().and_then(|trip| self.enter(robot, aim, &trip));
            let planned = entered.or_else(|| {
                let kept = self.replan(robot, aim, patience, true)?;
                Some((kept, self.fleet.table.resting_in_way(robot, kept)))
            });
            let Some((kept, in_way)) = planned else { break };
            let Err(stuck) = self.evict(robot, in_way.clone(), kept, 0) else {
                outcome = Ok(());
                break;
            };
            outcome = Err(Some(stuck));
            let route = self.fleet.table.nodes_along(robot, kept);
            self.fleet.roll_back(checkpoint);
            if depth == 0 && self.may_yield && !self.fleet.progress[stuck.index()].is_done {
                break;
            }
            if self.fleet.problem.policy.uses(Mechanism::Clearing) {
                self.clear(robot, &route, &in_way, depth);
            } else {
                self.held.push(stuck);
            }
        }
        self.held.truncate(held);
        outcome
    }

    /// Puts a trip in place, unless it would push a robot that may have arrived since it was found. Returns the last
    /// waypoint that was kept, and the robots that rest in the way.
    fn enter(&mut self, robot: RobotId, aim: Aim, trip: &Trip) -> Option<(usize, Vec<RobotId>)> {
        let Aim::Task(guide) = aim else { return None };
        let (fleet, kept) = (&mut *self.fleet, guide.departure.anchor);
        let checkpoint = fleet.checkpoint();
        fleet.replace(robot, kept, &trip.tail);
        fleet.note_trip(robot, guide, trip);
        let in_way = fleet.table.resting_in_way(robot, kept);
        if in_way.iter().any(|other| fleet.progress[other.index()].is_done) {
            fleet.roll_back(checkpoint);
            return None;
        }
        Some((kept, in_way))
    }

    /// Moves robots off a route at leisure, the farthest first. Those that cannot be moved are held from then on.
    fn clear(&mut self, driver: RobotId, route: &[NodeId], in_way: &[RobotId], depth: usize) {
        self.fleet.costs.keep_clear(route, true);
        // A robot that only makes way itself stays put meanwhile, or two would push each other to and fro.
        let held = self.held.len();
        self.held.extend((depth > 0).then_some(driver));
        let mut stuck = Vec::new();
        for &other in in_way.iter().rev().filter(|other| !self.held.contains(other)).collect::<Vec<_>>() {
            let place = self.fleet.place(other);
            if route.binary_search(&place).is_ok() {
                self.fleet.costs.note_eviction(place);
                stuck.extend(self.drive(other, Aim::Aside, None, depth + 1).is_err().then_some(other));
            }
        }
        self.held.truncate(held);
        self.held.extend(stuck);
        self.fleet.costs.keep_clear(route, false);
    }

    /// Has all that rest in the way of the robot's path after waypoint `kept` get aside in time, the farthest first.
    fn evict(&mut self, robot: RobotId, in_way: Vec<RobotId>, kept: usize, depth: usize) -> Result<(), RobotId> {
        let rests: Vec<_> = in_way.iter().map(|&other| self.fleet.table.trajectories.end(other).time).collect();
        self.held.push(robot);
        let outcome = in_way.into_iter().zip(rests).rev().try_for_each(|(other, rest)| {
            let has_left = self.fleet.table.trajectories.end(other).time != rest
                && !self.fleet.table.resting_in_way(robot, kept).contains(&other);
            if has_left || self.step_aside(other, depth + 1) { Ok(()) } else { Err(other) }
        });
        self.held.pop();
        outcome
    }

    fn evicts_all(&mut self, robot: RobotId, kept: usize, depth: usize) -> bool {
        self.evict(robot, self.fleet.table.resting_in_way(robot, kept), kept, depth).is_ok()
    }

    fn step_aside(&mut self, robot: RobotId, depth: usize) -> bool {
        if depth > DEPTH_IN_TIME || self.held.contains(&robot) || self.fleet.problem.task(robot).is_pinned {
            return false;
        }
        self.arrive_later(robot, depth) || {
            let kept = self.replan(robot, Aim::Aside, PATIENCE_IN_TIME, depth < DEPTH_IN_TIME);
            kept.is_some_and(|kept| self.evicts_all(robot, kept, depth))
        }
    }

    /// A robot that is pushed off its goal does best to come there only once the other has passed.
    fn arrive_later(&mut self, robot: RobotId, depth: usize) -> bool {
        let (progress, checkpoint, held) = (self.fleet.progress[robot.index()], self.fleet.checkpoint(), &self.held);
        if !progress.is_done || !progress.is_whole() || !self.fleet.table.closures.rest_of(robot).is_home {
            return false;
        }
        let may_push = |other| depth < DEPTH_IN_TIME && !held.contains(&other);
        let limits = Limits { may_push: &may_push, patience: PATIENCE_ARRIVING, deadline: NEVER };
        let kept = self.fleet.replan_arrival(robot, ARRIVAL_PIECES, limits);
        let has_arrived = kept.is_some_and(|kept| self.evicts_all(robot, kept, depth));
        if !has_arrived {
            self.fleet.roll_back(checkpoint);
        }
        has_arrived
    }

    /// Plans a task from the robot's anchor. A way aside is planned from the end of its path, or else from the anchor.
    /// Returns the last waypoint that was kept.
    fn replan(&mut self, robot: RobotId, aim: Aim, patience: usize, may_push: bool) -> Option<usize> {
        let Self { fleet, held, .. } = self;
        let (anchor, end) = (fleet.progress[robot.index()].anchor, fleet.path(robot).len() - 1);
        let choices = match aim {
            Aim::Aside if anchor < end => &[end, anchor][..],
            _ => &[anchor],
        };
        let limits = Limits { may_push: &|other| may_push && !held.contains(&other), patience, deadline: NEVER };
        choices.iter().copied().find(|&kept| fleet.replan(robot, kept, aim, limits))
    }
}
