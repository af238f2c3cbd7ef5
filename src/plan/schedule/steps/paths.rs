//! The steps of a whole plan, robot by robot.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::turns::{Turn, Turns};
use crate::geometry::{Point, Radians, Radius, Seconds, Segment};
use crate::graph::SlotId;
use crate::plan::request::Instance;
use crate::plan::schedule::sweeps::ActionId;
use crate::plan::{Motion, MoveKind, RobotId, RobotType, Waypoint};
use crate::site::LiftId;

/// A point lies on a line if it is this many radii from it, which is far less than the verifier allows for rounding.
const ON_THE_LINE: f64 = 1e-9;
/// In seconds. A ride that took no time would not come before the moves that wait for it.
const SHORTEST_RIDE: f64 = 1e-3;

/// A short straight drive of one robot, from where its last ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub robot: RobotId,
    pub to: Point,
    /// The slot at `to`.
    pub slot: Option<SlotId>,
    /// Makes it a stop on `to`. A robot that is not there yet drives there first.
    pub dwell: Option<Seconds>,
    /// Makes it a ride from one landing of this lift to another, whose position is `to`.
    pub ride: Option<LiftId>,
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

/// Every step drives, rides or stands. One that stands is a stop, or else a turn on the spot.
pub struct Paths {
    places: Vec<Place>,
    /// For each robot, and one more.
    origins: Vec<StepId>,
    dwells: FxHashMap<StepId, Seconds>,
    turns: FxHashMap<StepId, Radians>,
    rides: FxHashMap<StepId, Ride>,
    /// By robot.
    bodies: Vec<Body>,
    /// All steps, in an order in which they are safe one after another.
    pub order: Vec<StepId>,
    pub least_radius: Radius,
}

#[derive(Clone, Copy)]
pub struct Body {
    pub radius: Radius,
    pub speed: f64,
}

#[derive(Clone, Copy)]
struct Ride {
    time: Seconds,
    turn: Radians,
}

#[derive(Clone, Copy)]
struct Place {
    point: Point,
    slot: Option<SlotId>,
    robot: RobotId,
    /// Whether the step that ends here does.
    drives: bool,
}

enum Deed {
    Drive,
    Ride(Ride),
    Dwell(Seconds),
    Turn(Turn),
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
    pub fn new(instance: &Instance, origin_slots: &[Option<SlotId>], steps: &[Step]) -> Self {
        let robots = || instance.request.robot_ids();
        let origin = |robot: RobotId| {
            let slot = origin_slots.get(robot.index()).copied().flatten();
            Place { point: instance.tasks[robot.index()].origin, slot, robot, drives: false }
        };
        let mut counts = vec![1; instance.tasks.len()];
        split(instance, robots().map(origin).collect(), steps, |place, deed| {
            counts[place.robot.index()] += usize::from(deed.is_a_step());
        });

        let (mut places, mut origins) = (Vec::with_capacity(counts.iter().sum()), vec![StepId(0)]);
        for (robot, count) in robots().zip(counts) {
            places.resize(places.len() + count, origin(robot));
            origins.push(StepId(places.len() as u32));
        }
        let (mut last, mut last_to_move) = (origins.clone(), origins.clone());
        let (mut dwells, mut turns, mut rides) = (FxHashMap::default(), FxHashMap::default(), FxHashMap::default());
        let mut order = Vec::with_capacity(places.len());
        split(instance, robots().map(origin).collect(), steps, |place, deed| {
            let (step, mover) = (&mut last[place.robot.index()], &mut last_to_move[place.robot.index()]);
            if deed.is_a_step() {
                *step = step.next();
                places[step.index()] = Place { drives: matches!(deed, Deed::Drive), ..place };
                order.push(*step);
            }
            match deed {
                Deed::Drive => *mover = *step,
                Deed::Ride(ride) => _ = rides.insert(*step, ride),
                Deed::Dwell(dwell) => _ = dwells.insert(*step, dwell),
                Deed::Turn(Turn { to, needs_a_step }) => {
                    _ = turns.insert(if needs_a_step { *step } else { *mover }, to)
                }
            }
        });
        let body = |kind: &RobotType| Body { radius: kind.radius, speed: kind.speed.get() };
        let bodies: Vec<Body> = robots().map(|robot| body(instance.kind(robot))).collect();
        let least = bodies.iter().map(|body| body.radius).min_by(|a, b| a.get().total_cmp(&b.get()));
        let least_radius = least.unwrap_or(instance.graph.radius());
        Self { places, origins, dwells, turns, rides, bodies, order, least_radius }
    }

    /// Cuts each step that drives at the shares of its leg that `find` lists, which must rise.
    pub fn cut(self, mut find: impl FnMut(&Self, StepId, &mut Vec<f64>)) -> Self {
        let (mut places, mut ids) = (Vec::with_capacity(self.count()), Vec::with_capacity(self.count() + 1));
        let mut shares = Vec::new();
        for (step, &place) in (0..).map(StepId).zip(&self.places) {
            if place.drives {
                find(&self, step, &mut shares);
                let leg = self.leg(step);
                places.extend(shares.drain(..).map(|share| Place { point: leg.at(share), slot: None, ..place }));
            }
            ids.push(StepId(places.len() as u32));
            places.push(place);
        }
        ids.push(StepId(places.len() as u32));
        let (id, mut order) = (|old: StepId| ids[old.index()], Vec::with_capacity(places.len()));
        self.order
            .iter()
            .for_each(|&old| order.extend(Run { first: id(old.previous()).next(), last: id(old) }.steps()));
        Self {
            places,
            order,
            origins: self.origins.into_iter().map(id).collect(),
            dwells: self.dwells.into_iter().map(|(old, dwell)| (id(old), dwell)).collect(),
            turns: self.turns.into_iter().map(|(old, turn)| (id(old), turn)).collect(),
            rides: self.rides.into_iter().map(|(old, ride)| (id(old), ride)).collect(),
            ..self
        }
    }

    /// How many places there are, origins included.
    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn robot_count(&self) -> usize {
        self.origins.len() - 1
    }

    /// By robot.
    pub fn bodies(&self) -> &[Body] {
        &self.bodies
    }

    /// The committed moves are numbered after all true steps.
    pub fn committed(&self, action: ActionId) -> StepId {
        StepId(self.count() as u32 + action.0)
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
    pub fn body(&self, step: StepId) -> Body {
        self.bodies[self.robot(step).index()]
    }

    #[inline]
    pub fn point(&self, step: StepId) -> Point {
        self.places[step.index()].point
    }

    #[inline]
    pub fn leg(&self, step: StepId) -> Segment {
        Segment::new(self.point(step.previous()), self.point(step))
    }

    /// How far the robot drives.
    #[inline]
    pub fn length(&self, step: StepId) -> f64 {
        if self.drives(step) { self.leg(step).length() } else { 0.0 }
    }

    /// The seconds of a stop or a ride.
    pub fn pause(&self, step: StepId) -> f64 {
        self.dwell(step).or_else(|| self.rides.get(&step).map(|ride| ride.time)).unwrap_or_default().0
    }

    /// The seconds that it takes a robot that drives at one speed.
    #[inline]
    pub fn span(&self, step: StepId, speed: f64) -> f64 {
        if self.drives(step) { self.leg(step).length() / speed } else { self.pause(step) }
    }

    #[inline]
    pub fn drives(&self, step: StepId) -> bool {
        self.places[step.index()].drives
    }

    #[inline]
    pub fn is_ride(&self, step: StepId) -> bool {
        !self.drives(step) && self.rides.contains_key(&step)
    }

    /// What the step adds to the robot's heading by taking it to another level's frame.
    pub fn turn_of_ride(&self, step: StepId) -> f64 {
        self.rides.get(&step).map_or(0.0, |ride| ride.turn.0)
    }

    #[inline]
    pub fn stands(&self, step: StepId) -> bool {
        self.point(step.previous()) == self.point(step)
    }

    #[inline]
    pub fn dwell(&self, step: StepId) -> Option<Seconds> {
        if self.drives(step) { None } else { self.dwells.get(&step).copied() }
    }

    /// Of the move that holds it.
    pub fn kind(&self, step: StepId) -> MoveKind {
        match self.dwell(step) {
            Some(_) => MoveKind::Stop,
            None if self.is_ride(step) => MoveKind::Ride,
            None => MoveKind::Drive,
        }
    }

    /// The heading of a stop or a goal, if the step ends with the turn to it.
    #[inline]
    pub fn turn(&self, step: StepId) -> Option<Radians> {
        self.turns.get(&step).copied()
    }

    /// How far rounding may have moved a point near this one.
    #[inline]
    pub fn rounding(&self, point: Point) -> f64 {
        ON_THE_LINE * self.least_radius.get() + 3.0 * f64::EPSILON * point.x.abs().max(point.y.abs())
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
        Motion { from_slot: from.slot, to_slot: to.slot, ..Motion::new(to.robot, waypoints) }
    }
}

impl Ride {
    fn new(instance: &Instance, lift: LiftId, ends: [Point; 2]) -> Self {
        let lift = &instance.site.lifts()[lift.index()];
        let [from, to] = ends.map(|end| instance.site.level_at(end));
        let yaw = |level| lift.landing(level).map_or(0.0, |it| it.yaw.0);
        Self { time: Seconds(lift.ride(from, to).0.max(SHORTEST_RIDE)), turn: Radians(yaw(to) - yaw(from)) }
    }
}

impl Deed {
    fn is_a_step(&self) -> bool {
        !matches!(self, Self::Turn(Turn { needs_a_step: false, .. }))
    }
}

/// Visits all that the robots do, in order. `places` holds where each begins.
fn split(instance: &Instance, mut places: Vec<Place>, steps: &[Step], mut visit: impl FnMut(Place, Deed)) {
    let mut turns = Turns::new(instance);
    for &Step { robot, to, slot, dwell, ride } in steps {
        let place = &mut places[robot.index()];
        if place.point != to {
            let deed = ride.map_or(Deed::Drive, |lift| Deed::Ride(Ride::new(instance, lift, [place.point, to])));
            *place = Place { point: to, slot, ..*place };
            turns.drive(robot);
            visit(*place, deed);
        }
        if let Some(dwell) = dwell {
            turns.stop(robot).into_iter().for_each(|turn| visit(*place, Deed::Turn(turn)));
            visit(*place, Deed::Dwell(dwell));
        }
    }
    for place in places {
        turns.end(place.robot, place.point).into_iter().for_each(|turn| visit(place, Deed::Turn(turn)));
    }
}
