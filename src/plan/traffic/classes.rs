//! The classes of a request's robots, and the tick that they share.

use crate::plan::request::Instance;
use crate::plan::roadmap::{Class, ClassId, Permit, TICK_RADII};
use crate::plan::{RobotId, RobotType};
use crate::site::TypeId;

/// A robot on wheels is taken to stop and turn once in so many of its radii.
const RADII_BETWEEN_CORNERS: f64 = 22.0;
/// The tick is the time in which the nimblest class drives a radius, unless the slowest would need more than so many.
const SLOWEST_PACE: f64 = 12.0;

/// One for each type that some robot has.
pub struct Classes {
    pub all: Vec<Class>,
    pub wheels: Vec<Option<Wheels>>,
    /// Ticks in a second.
    pub tick_rate: f64,
    /// Whether it can leave a dock.
    can_dock: Vec<bool>,
    by_robot: Vec<ClassId>,
}

/// What limits on acceleration and turning mean for a route.
#[derive(Clone, Copy, Debug)]
pub struct Wheels {
    /// The radius of the tightest curve that can be taken at top speed, in metres.
    pub curve: f64,
    /// The ticks that are lost by stopping and starting again.
    pub halt: f32,
    /// The ticks that a quarter turn on the spot takes.
    pub quarter_turn: f32,
}

impl Classes {
    pub fn new(instance: &Instance) -> Self {
        let mut kinds: Vec<TypeId> = instance.tasks.iter().map(|task| task.kind).collect();
        kinds.sort_unstable();
        kinds.dedup();
        kinds.resize(kinds.len().max(1), TypeId(0));
        let types = || kinds.iter().map(|kind| &instance.types[kind.index()]);
        let (slowest, nimblest) = types().map(own_tick_rate).fold((f64::MAX, 0.0), |(a, b), it| (it.min(a), it.max(b)));
        let tick_rate = nimblest.min(SLOWEST_PACE * slowest);
        let (zones, has_lifts) = (instance.site.zones(), !instance.site.lifts().is_empty());
        let permit = |kind: TypeId, speed: f64| {
            let meets_limits = has_lifts || zones.iter().any(|zone| zone.capacity.is_some() && zone.binds(kind));
            (has_lifts || !zones.is_empty()).then_some(Permit { kind, speed, ticks_in_second: tick_rate, meets_limits })
        };
        let class = |(&kind, each): (&TypeId, &RobotType)| Class {
            size: each.radius,
            radius: instance.touching_radius(kind),
            pace: tick_rate / own_tick_rate(each),
            permit: permit(kind, each.speed.get()),
        };
        let all: Vec<Class> = kinds.iter().zip(types()).map(class).collect();
        let id = |kind: TypeId| ClassId(kinds.partition_point(|&it| it < kind) as u16);
        Self {
            wheels: types().zip(&all).map(|(each, class)| wheels(each, class.pace)).collect(),
            can_dock: types()
                .map(|it| it.model.is_none_or(|it| it.turn_rate.is_none() || it.reverse_speed.is_some()))
                .collect(),
            by_robot: instance.tasks.iter().map(|task| id(task.kind)).collect(),
            all,
            tick_rate,
        }
    }

    #[inline]
    pub fn of(&self, robot: RobotId) -> ClassId {
        self.by_robot[robot.index()]
    }

    pub fn can_dock(&self, robot: RobotId) -> bool {
        self.can_dock[self.of(robot).index()]
    }

    pub fn radius(&self, robot: RobotId) -> f64 {
        self.all[self.of(robot).index()].radius
    }
}

/// How often in a second it drives [`TICK_RADII`] of its radii, with what corners take.
fn own_tick_rate(kind: &RobotType) -> f64 {
    let lost = wheels(kind, 1.0).map_or(0.0, |wheels| f64::from(wheels.halt + wheels.quarter_turn));
    top_tick_rate(kind) / (1.0 + (lost / RADII_BETWEEN_CORNERS).min(1.0))
}

fn top_tick_rate(kind: &RobotType) -> f64 {
    kind.speed.get() / (TICK_RADII * kind.radius.get())
}

fn wheels(kind: &RobotType, pace: f64) -> Option<Wheels> {
    let (model, speed) = (kind.model?, kind.speed.get());
    let curve = model.turn_rate.map(|rate| speed / rate).or(model.acceleration.map(|it| speed * speed / it))?;
    let ticks = |seconds: Option<f64>| (seconds.unwrap_or(0.0) * top_tick_rate(kind) * pace) as f32;
    let quarter_turn = ticks(model.turn_rate.map(|rate| std::f64::consts::FRAC_PI_2 / rate));
    Some(Wheels { curve, halt: ticks(model.acceleration.map(|it| speed / it)), quarter_turn })
}
