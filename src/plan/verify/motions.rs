//! The rules that a move must keep by itself: sound numbers, continuity, speed, and its own robots apart.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::in_step::{Pace, collision};
use super::violation::Rule;
use crate::geometry::{Metres, Point, Radius, Speed};
use crate::plan::{Motion, Move, MoveKind, RobotId};

/// Beyond any map's frame, and small enough that no product of coordinates overflows.
const LARGEST_COORDINATE: f64 = 1e12;
/// How far, in diameters, a robot may drive within the rounding of a time.
const COARSEST: f64 = 1e-5;
/// How far rounding may exceed a limit, as a share of it. Also how far it may turn a heading, in radians.
pub const ROUNDING: f64 = 1e-6;

/// What a plan is held to, less rounding.
#[derive(Clone, Copy)]
pub struct Limits {
    /// How far rounding may have moved a point.
    pub tolerance: f64,
    /// The least distance of a robot's centre from a wall, and from another's centre.
    pub radius: f64,
    pub apart: f64,
    /// Legs that are found closer than this were found closer than `apart`, however that was rounded.
    pub surely_apart: f64,
    pub speed: f64,
}

impl Limits {
    pub fn new(radius: Radius, speed: Speed, starts: &[Point]) -> Self {
        let (radius, offset) = (radius.get(), starts.iter().map(|start| start.coords.amax()).fold(0.0, f64::max));
        let tolerance = (1e-8 * radius + 8.0 * f64::EPSILON * offset).min(5e-7 * radius);
        let apart = 2.0 * radius - tolerance;
        Self { tolerance, radius: radius - tolerance, apart, surely_apart: apart - tolerance, speed: speed.get() }
    }
}

/// Returns the times at which the move begins and ends. Its robots must stay apart at each of the `paces`.
pub fn check(
    current: &Move,
    limits: Limits,
    paces: &[Pace],
    position: impl Fn(RobotId) -> Option<Point>,
) -> Result<Range<f64>, Rule> {
    let mut span = None;
    for (count, motion) in current.motions.iter().enumerate() {
        let robot = motion.robot;
        let stands = matches!(motion.waypoints[..], [first, last] if first.point == last.point);
        if current.kind == MoveKind::Stop && !(stands && current.motions.len() == 1) {
            return Err(Rule::MalformedStop);
        }
        let own_span = check_motion(motion, position(robot).ok_or(Rule::UnknownRobot { robot })?, limits)?;
        let shared = span.get_or_insert(own_span.clone());
        if (shared.start - own_span.start).abs().max((shared.end - own_span.end).abs()) > rounding_of(shared.end) {
            return Err(Rule::OutOfStep { robot });
        }
        for other in &current.motions[..count] {
            if other.robot == robot {
                return Err(Rule::RobotTwice { robot });
            }
            let both = [&motion.waypoints[..], &other.waypoints[..]];
            let has_speeds = both.iter().any(|way| way.iter().any(|at| at.speed.is_some()));
            let mut paces = paces.iter().take(if has_speeds { paces.len() } else { 1 });
            if let Some(gap) = paces.find_map(|&pace| collision(both, pace, limits.apart, limits.tolerance / 4.0)) {
                return Err(Rule::MotionsCollide { robot, other: other.robot, gap: Metres(gap) });
            }
        }
    }
    span.ok_or(Rule::Empty)
}

pub fn is_sound(point: Point) -> bool {
    point.x.abs() < LARGEST_COORDINATE && point.y.abs() < LARGEST_COORDINATE
}

/// How far rounding may have moved a time of this size.
pub fn rounding_of(time: f64) -> f64 {
    4.0 * f64::EPSILON * time
}

/// The smaller angle between two headings.
pub fn between(first: f64, second: f64) -> f64 {
    let wrapped = |angle: f64| if angle.abs() <= PI { angle } else { libm::remainder(angle, TAU) };
    wrapped(wrapped(first) - wrapped(second)).abs()
}

fn check_motion(motion: &Motion, position: Point, limits: Limits) -> Result<Range<f64>, Rule> {
    let robot = motion.robot;
    let [first, .., last] = &motion.waypoints[..] else { return Err(Rule::Empty) };
    if !motion.waypoints.iter().all(|waypoint| is_sound(waypoint.point) && waypoint.time.0.is_finite()) {
        return Err(Rule::NotFinite { robot });
    }
    if (first.point - position).norm() > limits.tolerance {
        return Err(Rule::Jump { robot, from: position, to: first.point });
    }
    for leg in motion.waypoints.windows(2) {
        let (begin, end) = (leg[0].time.0, leg[1].time.0);
        if begin < 0.0 || end < begin {
            return Err(Rule::TimeRunsBack { robot });
        }
        let length = (leg[1].point - leg[0].point).norm();
        // The allowance for rounding grows with the time, and must not come to hide a robot's whole leg.
        if rounding_of(end) * length > COARSEST * limits.apart * (end - begin + rounding_of(end)) {
            return Err(Rule::TimeTooCoarse { robot });
        }
        if length > limits.speed * (end - begin + rounding_of(end)) * (1.0 + 1e-9) + limits.tolerance {
            return Err(Rule::TooFast { robot, speed: length / (end - begin) });
        }
    }
    Ok(first.time.0..last.time.0)
}
