//! The steps of a whole plan, robot by robot.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::geometry::{Point, Radius, Seconds, Segment};
use crate::graph::SlotId;
use crate::plan::request::Instance;
use crate::plan::{Motion, RobotId, Waypoint};

/// A point lies on a line if it is this many radii from it, which is far less than the verifier allows for rounding.
const ON_THE_LINE: f64 = 1e-9;

/// A short straight drive of one robot, from where its last ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub robot: RobotId,
    pub to: Point,
    /// The slot at `to`.
    pub slot: Option<SlotId>,
    /// Makes it a stop on `to`. A robot that is not there yet drives there first.
    pub dwell: Option<Seconds>,
}

/// A place on a robot's path, and also the step that ends there. A robot's steps follow its origin in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StepId(pub u32);

/// Consecutive steps of one robot that make one move.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub first: StepId,
    pub last: StepId,
}

/// Every step either drives or stands. One that stands is a stop, or else a robot's only turn.
pub struct Paths {
    places: Vec<Place>,
    /// For each robot, and one more.
    origins: Vec<StepId>,
    dwells: FxHashMap<StepId, Seconds>,
    /// All steps, in an order in which they are safe one after another.
    pub order: Vec<StepId>,
    pub radius: Radius,
}

#[derive(Clone, Copy)]
struct Place {
    point: Point,
    slot: Option<SlotId>,
    robot: RobotId,
}

impl StepId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn previous(self) -> Self {
        Self(self.0 - 1)
    }

    #[inline]
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl Run {
    pub fn steps(self) -> impl Iterator<Item = StepId> + Clone {
        (self.first.0..self.last.0 + 1).map(StepId)
    }
}

impl Paths {
    /// A robot that never drives gets a last step on the spot if it `must_turn`.
    pub fn new(
        instance: &Instance,
        origin_slots: &[Option<SlotId>],
        steps: &[Step],
        must_turn: impl Fn(RobotId) -> bool,
    ) -> Self {
        let robots = || instance.request.robot_ids();
        let origin = |robot: RobotId| {
            let slot = origin_slots.get(robot.index()).copied().flatten();
            Place { point: instance.tasks[robot.index()].origin, slot, robot }
        };
        let (mut counts, mut drives) = (vec![1; instance.tasks.len()], vec![false; instance.tasks.len()]);
        split(robots().map(origin).collect(), steps, |place, dwell| {
            counts[place.robot.index()] += 1;
            drives[place.robot.index()] |= dwell.is_none();
        });
        let turners: Vec<_> = robots().filter(|&robot| !drives[robot.index()] && must_turn(robot)).collect();
        turners.iter().for_each(|robot| counts[robot.index()] += 1);

        let (mut places, mut origins) = (Vec::with_capacity(counts.iter().sum()), vec![StepId(0)]);
        for (robot, count) in robots().zip(counts) {
            places.resize(places.len() + count, origin(robot));
            origins.push(StepId(places.len() as u32));
        }
        let (mut last, mut order, mut dwells) =
            (origins.clone(), Vec::with_capacity(places.len()), FxHashMap::default());
        split(robots().map(origin).collect(), steps, |place, dwell| {
            let step = last[place.robot.index()].next();
            (last[place.robot.index()], places[step.index()]) = (step, place);
            dwells.extend(dwell.map(|dwell| (step, dwell)));
            order.push(step);
        });
        order.extend(turners.iter().map(|robot| last[robot.index()].next()));
        Self { places, origins, dwells, order, radius: instance.graph.radius() }
    }

    /// How many places there are, origins included.
    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn robot_count(&self) -> usize {
        self.origins.len() - 1
    }

    pub fn origin(&self, robot: RobotId) -> StepId {
        self.origins[robot.index()]
    }

    pub fn steps(&self, robot: RobotId) -> Range<u32> {
        self.origin(robot).0 + 1..self.origins[robot.index() + 1].0
    }

    #[inline]
    pub fn robot(&self, step: StepId) -> RobotId {
        self.places[step.index()].robot
    }

    #[inline]
    pub fn point(&self, step: StepId) -> Point {
        self.places[step.index()].point
    }

    #[inline]
    pub fn leg(&self, step: StepId) -> Segment {
        Segment::new(self.point(step.previous()), self.point(step))
    }

    #[inline]
    pub fn stands(&self, step: StepId) -> bool {
        self.point(step.previous()) == self.point(step)
    }

    #[inline]
    pub fn dwell(&self, step: StepId) -> Option<Seconds> {
        if self.stands(step) { self.dwells.get(&step).copied() } else { None }
    }

    /// How far rounding may have moved a point near this one.
    #[inline]
    pub fn rounding(&self, point: Point) -> f64 {
        ON_THE_LINE * self.radius.get() + 3.0 * f64::EPSILON * point.x.abs().max(point.y.abs())
    }

    /// The run's ends, and the places between them where it bends.
    pub fn corners(&self, run: Run) -> SmallVec<[StepId; 8]> {
        let mut corners: SmallVec<[StepId; 8]> = smallvec![run.first.previous()];
        for step in run.steps().take_while(|&step| step < run.last) {
            let shortcut = Segment::new(self.point(corners[corners.len() - 1]), self.point(step.next()));
            if shortcut.distance_squared_to(self.point(step)) > self.rounding(shortcut.a).powi(2) {
                corners.push(step);
            }
        }
        corners.push(run.last);
        corners
    }

    pub fn motion(&self, run: Run, waypoints: SmallVec<[Waypoint; 3]>) -> Motion {
        let [from, to] = [run.first.previous(), run.last].map(|step| self.places[step.index()]);
        Motion { robot: to.robot, from_slot: from.slot, to_slot: to.slot, waypoints }
    }
}

/// Visits each step as a drive, a stop, both or neither. `places` holds where each robot begins.
fn split(mut places: Vec<Place>, steps: &[Step], mut visit: impl FnMut(Place, Option<Seconds>)) {
    for &Step { robot, to, slot, dwell } in steps {
        let place = &mut places[robot.index()];
        if place.point != to {
            *place = Place { point: to, slot, robot };
            visit(*place, None);
        }
        if dwell.is_some() {
            visit(*place, dwell);
        }
    }
}
