//! The backend's side of a day: which moves may begin, and which are committed when the fleet is planned anew.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::fleet::{Fleet, Run};
use crate::geometry::Seconds;
use crate::plan::{Move, MoveId, Resource, RobotId};
use crate::site::Site;

/// The moves that have not ended, in the order of their ids. An id that is not among them has ended.
#[derive(Default)]
pub struct Dispatcher {
    pub open: Vec<OpenMove>,
}

pub struct OpenMove {
    /// It has one motion.
    pub sent: Move,
    /// When its plan arrives.
    pub known_from: f64,
    /// Of the doors and lifts that it acquires: the one that takes longest to open or to come, and how long.
    pub access: Option<(Resource, f64)>,
    /// The other robot whose move it waits for, or waited for last.
    pub blocker: Option<RobotId>,
    /// Once it is released. The commit cut does not look at the end.
    pub run: Option<Run>,
}

/// When each open move ends, and whose it is.
type Ends = FxHashMap<MoveId, (f64, RobotId)>;

impl Dispatcher {
    pub fn add(&mut self, moves: impl Iterator<Item = Move>, arrival: Seconds, site: &Site) {
        let timed = |&resource: &Resource| match resource {
            Resource::Door(zone) => (resource, site.zones()[zone.index()].access.unwrap_or_default().0),
            Resource::Lift(lift) => (resource, site.lifts()[lift.index()].call.0),
        };
        self.open.extend(moves.map(|sent| {
            let access = sent.acquires.iter().map(timed).max_by(|a, b| a.1.total_cmp(&b.1));
            OpenMove { sent, known_from: arrival.0, access, blocker: None, run: None }
        }));
    }

    pub fn moves(&self) -> impl Iterator<Item = &Move> {
        self.open.iter().map(|open| &open.sent)
    }

    /// The commit cut. Keeps the moves that are released or expected to be before `until`, with all that they wait for.
    /// A broken robot's moves are dropped, with all that wait for them.
    pub fn cut(&mut self, fleet: &Fleet, Range { start: now, end: until }: Range<Seconds>) {
        let mut expected = Ends::default();
        self.open.retain(|open| {
            let released = open.run.map_or_else(|| open.release(now, &expected).0, |run| run.released);
            let is_kept = released < until.0 && !fleet.is_broken(open.robot(), now);
            let end = if is_kept { released + open.access_time() + open.planned_length() } else { f64::INFINITY };
            expected.insert(open.sent.id, (end, open.robot()));
            is_kept
        });
    }

    /// Releases each move as soon as all in its `after` have ended.
    pub fn run(&mut self, fleet: &mut Fleet, window: &Range<Seconds>) {
        let mut ends = Ends::default();
        for open in &mut self.open {
            if open.run.is_none() {
                let (free, blocker) = open.release(window.start, &ends);
                let released = free.max(fleet.robots[open.robot().index()].free_at.0);
                open.blocker = blocker.or(open.blocker);
                open.run = (released < window.end.0).then(|| fleet.begin(&open.sent, released, open.access_time()));
            }
            ends.insert(open.sent.id, (open.run.map_or(f64::INFINITY, |run| run.end), open.robot()));
        }
    }

    /// Forgets the moves that have ended by then.
    pub fn end(&mut self, fleet: &mut Fleet, now: Seconds) {
        for ended in self.open.extract_if(.., |open| open.run.is_some_and(|run| run.end <= now.0)) {
            fleet.end(&ended.sent);
        }
    }
}

impl OpenMove {
    pub fn robot(&self) -> RobotId {
        self.sent.motions[0].robot
    }

    /// When it may be released, and the other robot that is the last to allow that.
    fn release(&self, now: Seconds, ends: &Ends) -> (f64, Option<RobotId>) {
        let earliest = now.0.max(self.known_from);
        let awaited = self.sent.after.iter().filter_map(|id| ends.get(id)).max_by(|a, b| a.0.total_cmp(&b.0));
        match awaited {
            Some(&(end, robot)) if end > earliest => (end, Some(robot).filter(|&other| other != self.robot())),
            _ => (earliest, None),
        }
    }

    fn access_time(&self) -> f64 {
        self.access.map_or(0.0, |(_, seconds)| seconds)
    }

    fn planned_length(&self) -> f64 {
        let waypoints = &self.sent.motions[0].waypoints;
        waypoints[waypoints.len() - 1].time.0 - waypoints[0].time.0
    }
}
