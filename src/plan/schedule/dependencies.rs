//! The action dependency graph (Hönig et al. 2019), for discs on any legs.
//!
//! Two actions keep their order if the discs that they sweep overlap; all others may run in any order. That also covers
//! robots at rest and at stops, since a robot rests where its last sweep ended and its next begins.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::sweeps::{ActionId, Sweep, Sweeps};
use crate::geometry::Segment;
use crate::plan::request::Instance;
use crate::plan::{Motion, MoveKind};

pub type Actions = SmallVec<[ActionId; 4]>;

/// Takes actions in an order in which they are safe one after another. Each is a list of straight legs, robot by robot
/// and in the order driven. The caller has each wait for its own robots' last actions, and for its `leaders`.
#[derive(Default)]
pub struct Dependencies {
    by_size: Vec<Sweeps>,
    /// Scratch space for `leaders`.
    overlapped: Vec<Sweep>,
}

/// The floor that the committed moves take, which are a plan's first actions.
pub fn committed_sweeps<'a>(instance: &'a Instance) -> impl Iterator<Item = Sweep> + 'a {
    (0..).map(ActionId).zip(&instance.request.committed).flat_map(move |(action, committed)| {
        committed.motions.iter().flat_map(move |&Motion { robot, ref waypoints, .. }| {
            let legs = waypoints.windows(2).map(|ends| Segment::new(ends[0].point, ends[1].point));
            let swept = legs.flat_map(|leg| swept(leg, committed.kind == MoveKind::Ride));
            swept.map(move |leg| Sweep { leg, radius: instance.kind(robot).radius, robot, action })
        })
    })
}

/// The centre lines of what a robot sweeps from one place to the next: the leg, or a ride's two ends, or nothing.
#[inline]
pub fn swept(leg: Segment, is_ride: bool) -> impl Iterator<Item = Segment> {
    let (lines, count) = if is_ride { ([leg.a, leg.b].map(Segment::point), 2) } else { ([leg; 2], 1) };
    lines.into_iter().take(if leg.a == leg.b { 0 } else { count })
}

impl Dependencies {
    /// The actions of other robots that the next one overlaps, latest first.
    ///
    /// One is left out if a later one among them has its robot or overlaps it, and so already waits for it. So is one
    /// that passed over the place where a robot begins, since that robot's last action waits for it.
    pub fn leaders(&mut self, legs: &[Sweep]) -> Actions {
        self.overlapped.clear();
        for own in legs {
            self.by_size.iter().for_each(|sweeps| sweeps.find_latest(own, &mut self.overlapped));
        }
        let firsts = || legs.chunk_by(|a, b| a.robot == b.robot).map(|track| &track[0]);
        self.reduce(|sweep| firsts().any(|own| own.robot == sweep.robot || sweep.passes_over_start(own)))
    }

    /// The same for the end of a ride, where the robot has not stood before.
    pub fn leaders_at_landing(&mut self, own: &Sweep) -> Actions {
        self.overlapped.clear();
        self.by_size.iter().for_each(|sweeps| sweeps.find_all_latest(own, &mut self.overlapped));
        self.reduce(|sweep| sweep.robot == own.robot)
    }

    pub fn add(&mut self, sweep: Sweep) {
        let size = self.by_size.iter().position(|sweeps| sweeps.radius == sweep.radius).unwrap_or_else(|| {
            self.by_size.push(Sweeps::new(sweep.radius));
            self.by_size.len() - 1
        });
        self.by_size[size].insert(sweep);
    }

    /// The overlapped actions that neither another of them nor the robot's last already waits for.
    #[inline]
    fn reduce(&mut self, is_before_last: impl Fn(&Sweep) -> bool) -> Actions {
        self.overlapped.sort_unstable_by_key(|sweep| Reverse(sweep.action));
        let (mut leaders, mut judged) = (Actions::new(), 0);
        for action in self.overlapped.chunk_by(|a, b| a.action == b.action) {
            let later = &self.overlapped[..judged];
            judged += action.len();
            let is_implied = |sweep: &Sweep| {
                later.iter().any(|other| other.robot == sweep.robot)
                    || is_before_last(sweep)
                    || later.iter().rev().any(|other| other.surely_overlaps(sweep))
            };
            if !action.iter().any(is_implied) {
                leaders.push(action[0].action);
            }
        }
        leaders
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Point, Radius};
    use crate::plan::RobotId;

    #[test]
    fn legs_that_only_touch_do_not_stand_in_for_each_other() {
        let mut dependencies = Dependencies::default();
        let sweep = |k: u32, [x, y]: [f64; 2], [u, v]: [f64; 2]| Sweep {
            leg: Segment::new(Point::new(x, y), Point::new(u, v)),
            radius: Radius::new(0.5).unwrap(),
            robot: RobotId(k),
            action: ActionId(k),
        };
        dependencies.add(sweep(0, [-4.0, 0.0], [-1.0, 0.0]));
        dependencies.add(sweep(1, [0.0, 0.0], [3.0, 0.0]));
        assert_eq!(dependencies.leaders(&[sweep(2, [-9.0, 0.1], [2.0, 0.1])])[..], [ActionId(1), ActionId(0)]);
    }
}
