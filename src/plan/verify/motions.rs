//! The rules that a move must keep by itself: sound numbers, continuity, speed, and its own robots apart.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::fleet::{Fleet, Limits};
use super::in_step::{Pace, collision};
use super::violation::Rule;
use crate::geometry::{Metres, Point, Segment};
use crate::plan::{Motion, Move, MoveKind, RobotId, Waypoint};

/// Beyond any map's frame, and small enough that no product of coordinates overflows.
const LARGEST_COORDINATE: f64 = 1e12;
/// How far, in diameters, a robot may drive within the rounding of a time.
const COARSEST: f64 = 1e-5;
/// How far rounding may exceed a limit, as a share of it. Also how far it may turn a heading, in radians.
pub const ROUNDING: f64 = 1e-6;

/// Returns the times at which the move begins and ends. Without a motion model, waypoints that have speeds can be read
/// in two ways. So can those of a committed move, whose own model is not known.
pub fn check(
    current: &Move,
    fleet: &Fleet,
    is_committed: bool,
    position: impl Fn(RobotId) -> Option<Point>,
) -> Result<Range<f64>, Rule> {
    let mut span = None;
    for (count, motion) in current.motions.iter().enumerate() {
        let robot = motion.robot;
        check_form(current, motion)?;
        let position = position(robot).ok_or(Rule::UnknownRobot { robot })?;
        let own_span = check_motion(current.kind, motion, position, fleet.of(robot))?;
        let shared = span.get_or_insert(own_span.clone());
        if (shared.start - own_span.start).abs().max((shared.end - own_span.end).abs()) > rounding_of(shared.end) {
            return Err(Rule::OutOfStep { robot });
        }
        for other in &current.motions[..count] {
            if other.robot == robot {
                return Err(Rule::RobotTwice { robot });
            }
            if let Some(gap) = gap_if_too_close([motion, other], fleet, is_committed) {
                return Err(Rule::MotionsCollide { robot, other: other.robot, gap: Metres(gap) });
            }
        }
    }
    span.ok_or(Rule::Empty)
}

/// Where the robot's centre goes. On a ride it only stands at both ends.
#[inline]
pub fn legs(kind: MoveKind, motion: &Motion) -> impl Iterator<Item = Segment> {
    let (waypoints, step) = (&motion.waypoints[..], usize::from(kind != MoveKind::Ride));
    waypoints.iter().zip(&waypoints[step..]).map(|(from, to)| Segment::new(from.point, to.point))
}

/// Whether the waypoints' speeds, and the legs in their times, keep a limit.
pub fn check_speed(kind: MoveKind, motion: &Motion, limit: f64, tolerance: f64) -> Result<(), Rule> {
    let robot = motion.robot;
    let mut stated = motion.waypoints.iter().filter_map(|at| at.speed).map(f64::abs);
    if let Some(speed) = stated.find(|&speed| speed > limit * (1.0 + ROUNDING)) {
        return Err(Rule::TooFast { robot, speed });
    }
    let mut driven = motion.waypoints.windows(2).filter(|_| kind != MoveKind::Ride);
    driven.try_for_each(|leg| check_pace(robot, leg, (leg[1].point - leg[0].point).norm(), limit, tolerance))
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

fn check_form(current: &Move, motion: &Motion) -> Result<(), Rule> {
    let is_one_leg = current.motions.len() == 1 && motion.waypoints.len() == 2;
    match current.kind {
        MoveKind::Stop if !is_one_leg || motion.waypoints[0].point != motion.waypoints[1].point => {
            Err(Rule::MalformedStop)
        }
        MoveKind::Ride if !is_one_leg => Err(Rule::MalformedRide),
        _ => Ok(()),
    }
}

fn gap_if_too_close(both: [&Motion; 2], fleet: &Fleet, is_committed: bool) -> Option<f64> {
    let [first, second] = both.map(|motion| fleet.of(motion.robot));
    let (apart, tolerance) = (first.body + second.body, first.tolerance.min(second.tolerance) / 4.0);
    let is_open = |motion: &Motion| is_committed || fleet.of(motion.robot).model.is_none();
    let is_ambiguous = both.iter().any(|it| is_open(it) && it.waypoints.iter().any(|at| at.speed.is_some()));
    let mut readings =
        [Pace::ConstantSpeed, Pace::ConstantAcceleration].into_iter().take(1 + usize::from(is_ambiguous));
    readings.find_map(|reading| {
        let paced = both.map(|it| (&it.waypoints[..], if is_open(it) { reading } else { Pace::ConstantAcceleration }));
        collision(paced, apart, tolerance)
    })
}

fn check_motion(kind: MoveKind, motion: &Motion, position: Point, limits: &Limits) -> Result<Range<f64>, Rule> {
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
        if kind == MoveKind::Ride {
            continue;
        }
        let length = (leg[1].point - leg[0].point).norm();
        // The allowance for rounding grows with the time, and must not come to hide a robot's whole leg.
        if rounding_of(end) * length > COARSEST * limits.diameter() * (end - begin + rounding_of(end)) {
            return Err(Rule::TimeTooCoarse { robot });
        }
        check_pace(robot, leg, length, limits.speed, limits.tolerance)?;
    }
    Ok(first.time.0..last.time.0)
}

#[inline]
fn check_pace(robot: RobotId, leg: &[Waypoint], length: f64, limit: f64, tolerance: f64) -> Result<(), Rule> {
    let (begin, end) = (leg[0].time.0, leg[1].time.0);
    if length > limit * (end - begin + rounding_of(end)) * (1.0 + 1e-9) + tolerance {
        return Err(Rule::TooFast { robot, speed: length / (end - begin) });
    }
    Ok(())
}
