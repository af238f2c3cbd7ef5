//! Whether the discs on two legs overlap, for one leg that is compared with many.

use super::grid::{larger, smaller};
use super::motions::Limits;
use crate::geometry::{Point, Segment, Vector};

pub struct Sweep {
    way: Segment,
    length: f64,
    /// Of unit length. A leg that is lost in rounding has none.
    pub direction: Option<Vector>,
    apart: f64,
}

impl Sweep {
    #[inline]
    pub fn new(way: Segment, limits: Limits) -> Self {
        let length = way.length();
        let direction = (length > limits.tolerance).then(|| (way.b - way.a) / length);
        Self { way, length, direction, apart: limits.apart }
    }

    /// Seen along this leg, most others have an end near it, or lie in a box that is not.
    #[inline]
    pub fn overlaps(&self, other: &Segment) -> bool {
        if let Some(direction) = self.direction {
            let turned = |p: Point| [direction.dot(&(p - self.way.a)), direction.perp(&(p - self.way.a))];
            let (p, q) = (turned(other.a), turned(other.b));
            if self.is_near(p, p) | self.is_near(q, q) {
                return true;
            }
            if !self.is_near([0, 1].map(|k| smaller(p[k], q[k])), [0, 1].map(|k| larger(p[k], q[k]))) {
                return false;
            }
        }
        other.is_within(&self.way, self.apart)
    }

    /// The box's corners are measured along the leg and across it.
    #[inline]
    fn is_near(&self, low: [f64; 2], high: [f64; 2]) -> bool {
        let gap = |side: usize, length: f64| larger(larger(low[side] - length, -high[side]), 0.0);
        gap(0, self.length).powi(2) + gap(1, 0.0).powi(2) < self.apart.powi(2)
    }
}
