//! What a robot's drive can do, and what it does on one step.

use std::f64::consts::PI;

use crate::geometry::Radians;
use crate::plan::RobotType;
use crate::plan::schedule::steps::turns::SAME_HEADING;

/// For a sharper bend than this a robot stops, and turns on the spot.
const SHARP: f64 = 10.0 * PI / 180.0;
/// How far rounding may turn the shortest leg, in radians.
pub const ANGLE_ROUNDING: f64 = 1e-5;
/// The share of each limit that is used, so that rounding never exceeds it.
pub const USED: f64 = 1.0 - 1e-6;
/// No change of speed is made within fewer radii than this, since a shorter leg has no clear direction.
const SHORTEST_RAMP: f64 = 1e-3;

/// A robot's motion model, in metres, seconds and radians.
#[derive(Clone, Copy)]
pub struct Wheels {
    /// It has no model, so it starts, turns and stops at once.
    pub is_ideal: bool,
    pub top_speed: f64,
    /// Finite: without a limit, what reaches top speed within the shortest ramp.
    pub acceleration: f64,
    pub shortest_ramp: f64,
    pub turn_rate: Option<f64>,
}

/// What holds on one step.
#[derive(Clone, Copy, Default)]
pub struct Stretch {
    /// From the robot's origin to the step's end.
    pub along: f64,
    pub top_speed: f64,
    /// The most speed at its end from which the robot can keep every later limit.
    pub exit_speed: f64,
    /// Which way the robot faces on it, or after a ride. It turns on the spot before the step if `turns` is set.
    pub heading: f64,
    pub turns: bool,
    pub reverses: bool,
}

impl Wheels {
    pub fn new(kind: &RobotType, most_speed: f64) -> Self {
        let (top_speed, model) = (kind.speed.get().min(most_speed), kind.model.unwrap_or_default());
        let shortest_ramp = SHORTEST_RAMP * kind.radius.get();
        let abrupt = top_speed.powi(2) / (2.0 * shortest_ramp);
        let acceleration = model.acceleration.map_or(abrupt, |limit| abrupt.min(limit * USED));
        let turn_rate = model.turn_rate.map(|limit| limit * USED);
        Self { is_ideal: kind.model.is_none(), top_speed, acceleration, shortest_ramp, turn_rate }
    }

    pub fn turn_time(&self, from: f64, to: f64) -> f64 {
        let angle = wrapped(to - from).abs();
        self.turn_rate.filter(|_| angle > SAME_HEADING).map_or(0.0, |rate| angle / rate)
    }
}

pub fn is_sharp(bend: f64) -> bool {
    bend + ANGLE_ROUNDING > SHARP
}

/// The same angle, from -π to π.
pub fn wrapped(angle: f64) -> f64 {
    Radians(angle).wrapped().0
}
