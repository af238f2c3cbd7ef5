//! The fastest way along one straight: speed up, cruise, brake (a trapezoidal speed profile).

use smallvec::SmallVec;

use super::drive::Wheels;
use crate::plan::schedule::clock::later_by;

/// Squared speeds that differ by this share differ only by rounding.
const SAME_SPEED: f64 = 1e-9;

/// A moment on a step. From one knot to the next the acceleration is constant.
#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub time: f64,
    /// Metres to the step's end.
    pub left: f64,
    pub speed: f64,
}

impl Knot {
    /// The knot that is reached from this one with constant acceleration.
    pub fn then(self, left: f64, speed: f64) -> Self {
        let span = 2.0 * (self.left - left) / (self.speed + speed).max(f64::MIN_POSITIVE);
        Self { time: later_by(self.time, span), left, speed }
    }

    /// The knot at this share of the distance to `next`.
    pub fn toward(self, next: Self, share: f64) -> Self {
        let squared = self.speed.powi(2) * (1.0 - share) + next.speed.powi(2) * share;
        self.then(self.left * (1.0 - share) + next.left * share, squared.sqrt())
    }
}

/// The knots after `from`, up to the step's end.
///
/// The squared speed is a concave function of the place, so any knots on it keep the limits. They are put at its
/// corners, but no closer than the shortest ramp to each other or to the ends.
pub fn fastest(wheels: &Wheels, from: Knot, top_speed: f64, exit_speed: f64) -> SmallVec<[Knot; 3]> {
    let (gain, length, ramp) = (2.0 * wheels.acceleration, from.left, wheels.shortest_ramp);
    let entry = from.speed.powi(2);
    let exit_speed = exit_speed.min((entry + gain * length).sqrt());
    let exit = exit_speed.powi(2);
    let peak = top_speed.powi(2).min((gain * length + entry + exit) / 2.0);
    let is_below_peak = |squared: f64| squared < peak * (1.0 - SAME_SPEED);

    let mut corners = SmallVec::<[f64; 2]>::new();
    if length >= 2.0 * ramp {
        let inside = |left: f64| left.min(length - ramp).max(ramp);
        let (rises, falls) = (is_below_peak(entry), is_below_peak(exit));
        let (risen, falling) = (inside(length - (peak - entry) / gain), inside((peak - exit) / gain));
        let cruises = peak < ((gain * length + entry + exit) / 2.0) * (1.0 - SAME_SPEED);
        if rises && (falls || cruises) {
            corners.push(risen);
        }
        if falls && if rises { risen - falling >= ramp } else { cruises } {
            corners.push(falling);
        }
    } else if entry.max(exit) < peak / 4.0 {
        corners.push(length / 2.0);
    }

    let speed_at = |left: f64| (entry + gain * (length - left)).min(exit + gain * left).sqrt().min(top_speed);
    let (mut knots, mut last) = (SmallVec::new(), from);
    for (left, speed) in corners.into_iter().map(|left| (left, speed_at(left))).chain([(0.0, exit_speed)]) {
        last = last.then(left, speed);
        knots.push(last);
    }
    knots
}

/// Where a robot that brakes from `from` to `to` can first change its mind after `now`, if that is before `to`.
pub fn interrupt(wheels: &Wheels, from: Knot, to: Knot, now: f64) -> Option<Knot> {
    let (length, elapsed) = (from.left - to.left, now - from.time);
    let speed = from.speed + (to.speed - from.speed) * elapsed / (to.time - from.time);
    let driven = (elapsed * (from.speed + speed) / 2.0).max(wheels.shortest_ramp);
    (driven <= length - wheels.shortest_ramp).then(|| from.toward(to, driven / length))
}
