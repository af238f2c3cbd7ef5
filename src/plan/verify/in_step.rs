//! How close the robots of one move come to each other.
//!
//! From one waypoint of either robot to the next, one robot's place as the other sees it runs along a parabola, which
//! is a straight line at constant speeds. The parabola is halved until its chords decide.

use crate::geometry::{Point, Segment, Vector};
use crate::plan::Waypoint;

/// How a robot gets from one waypoint to the next.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    ConstantSpeed,
    /// From the one's speed to the other's. A leg without both has constant speed.
    ConstantAcceleration,
}

/// A stretch of a parabola.
#[derive(Clone, Copy)]
struct Arc {
    from: Vector,
    to: Vector,
    /// From the middle of the chord to the place at half the time. No place is farther from its own on the chord.
    bulge: Vector,
}

/// A robot on its way through a motion.
struct Runner<'a> {
    /// From the last waypoint that it has reached.
    rest: &'a [Waypoint],
    pace: Pace,
    time: f64,
    place: Point,
}

/// A distance under `apart` that the two robots come within, if there is one. It is decided to within `tolerance`.
pub fn collision(motions: [(&[Waypoint], Pace); 2], apart: f64, tolerance: f64) -> Option<f64> {
    let [mut first, mut second] =
        motions.map(|(rest, pace)| Runner { rest, pace, time: rest[0].time.0, place: rest[0].point });
    let mut least = f64::INFINITY;
    while first.rest.len() > 1 || second.rest.len() > 1 {
        let time = first.next_time().min(second.next_time());
        let (from, bulge) = (first.place - second.place, first.advance(time) - second.advance(time));
        let arc = Arc { from, to: first.place - second.place, bulge };
        least = arc.dip(apart, tolerance).map_or(least, |gap| gap.min(least));
    }
    least.is_finite().then_some(least)
}

impl Arc {
    /// A distance under `apart` within which it comes to the origin.
    fn dip(self, apart: f64, tolerance: f64) -> Option<f64> {
        let Self { from, to, bulge } = self;
        let chord = Segment::new(from.into(), to.into());
        let (gap, doubt) = (chord.distance_squared_to(Point::origin()).sqrt(), bulge.norm());
        if gap - doubt >= apart {
            None
        } else if gap + doubt < apart {
            Some(gap + doubt)
        } else if doubt > tolerance {
            let (middle, bulge) = ((from + to) / 2.0 + bulge, bulge / 4.0);
            let halves = [Self { from, to: middle, bulge }, Self { from: middle, to, bulge }];
            halves.into_iter().find_map(|half| half.dip(apart, tolerance))
        } else {
            (gap < apart).then_some(gap)
        }
    }
}

impl Runner<'_> {
    fn next_time(&self) -> f64 {
        self.rest.get(1).map_or(f64::INFINITY, |waypoint| waypoint.time.0)
    }

    /// Goes on to a time no later than the next waypoint's, and returns the bulge of that stretch.
    fn advance(&mut self, time: f64) -> Vector {
        let &[from, to, ..] = self.rest else { return Vector::zeros() };
        let (step, span, gain) = (to.point - from.point, to.time.0 - from.time.0, self.gain(from, to));
        let share_at = |time: f64| if span > 0.0 { ((time - from.time.0) / span).clamp(0.0, 1.0) } else { 0.0 };
        let (before, share) = (share_at(std::mem::replace(&mut self.time, time)), share_at(time));
        if to.time.0 <= time {
            (self.rest, self.place) = (&self.rest[1..], to.point);
        } else {
            self.place = from.point + step * (share - gain * share * (1.0 - share));
        }
        step * (-gain * (share - before).powi(2) / 4.0)
    }

    /// The change of speed over the sum of both speeds: 1 from rest, and -1 to rest.
    fn gain(&self, from: Waypoint, to: Waypoint) -> f64 {
        let speeds = from.speeds_to(&to).filter(|_| self.pace == Pace::ConstantAcceleration);
        speeds.map_or(0.0, |[first, last]| (last - first) / (first + last))
    }
}
