//! Whether the discs on two legs overlap, for one leg that is compared with many.

use super::grid::{larger, smaller};
use crate::geometry::{Point, Segment, Vector};

/// The floor that a robot's body covers on one leg.
#[derive(Clone, Copy, PartialEq)]
pub struct Capsule {
    pub way: Segment,
    pub radius: f64,
}

pub struct Sweep {
    way: Segment,
    length: f64,
    /// Of unit length. A leg that is lost in rounding has none.
    pub direction: Option<Vector>,
    radius: f64,
}

impl Capsule {
    /// Whether the two overlap by more than `doubt`, so that they do however that is rounded.
    #[inline]
    pub fn surely_overlaps(&self, other: &Self, doubt: f64) -> bool {
        self.way.is_within(&other.way, self.radius + other.radius - doubt)
    }
}

impl Sweep {
    #[inline]
    pub fn new(Capsule { way, radius }: Capsule, tolerance: f64) -> Self {
        let length = way.length();
        let direction = (length > tolerance).then(|| (way.b - way.a) / length);
        Self { way, length, direction, radius }
    }

    /// Seen along this leg, most others have an end near it, or lie in a box that is not.
    #[inline]
    pub fn overlaps(&self, other: &Capsule) -> bool {
        let (apart, other) = (self.radius + other.radius, &other.way);
        if let Some(direction) = self.direction {
            let turned = |p: Point| [direction.dot(&(p - self.way.a)), direction.perp(&(p - self.way.a))];
            let (p, q) = (turned(other.a), turned(other.b));
            if self.is_near(p, p, apart) | self.is_near(q, q, apart) {
                return true;
            }
            if !self.is_near([0, 1].map(|k| smaller(p[k], q[k])), [0, 1].map(|k| larger(p[k], q[k])), apart) {
                return false;
            }
        }
        other.is_within(&self.way, apart)
    }

    /// The box's corners are measured along the leg and across it.
    #[inline]
    fn is_near(&self, low: [f64; 2], high: [f64; 2], apart: f64) -> bool {
        let gap = |side: usize, length: f64| larger(larger(low[side] - length, -high[side]), 0.0);
        gap(0, self.length).powi(2) + gap(1, 0.0).powi(2) < apart.powi(2)
    }
}
