//! Quantities that cross module boundaries. Inner loops unwrap them once and work in plain `f64`.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::Vector;

/// A length.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Metres(pub f64);

/// A duration, or a moment counted from the start of a plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Seconds(pub f64);

/// An angle, or a heading counted anticlockwise from +x.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Radians(pub f64);

impl Radians {
    /// The same heading, from -π to π.
    #[inline]
    pub fn wrapped(self) -> Self {
        if self.0.abs() <= PI { self } else { Self(libm::remainder(self.0, TAU)) }
    }

    /// The unit vector that points this way.
    pub fn direction(self) -> Vector {
        Vector::new(libm::cos(self.0), libm::sin(self.0))
    }

    /// The smaller angle between two headings.
    pub fn angle_to(self, other: Self) -> Self {
        Self(Self(other.wrapped().0 - self.wrapped().0).wrapped().0.abs())
    }
}

/// A robot's radius with its clearance: finite and positive.
///
/// It comes in three sizes, each a hair above the next, so that rounding never turns a touch into a collision:
/// shapes are built for [`built`](Self::built), accepted at [`certified`](Self::certified), and plans are verified
/// at [`get`](Self::get).
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Radius(f64);

impl Radius {
    pub fn new(metres: f64) -> Option<Self> {
        (metres.is_finite() && metres > 0.0).then_some(Self(metres))
    }

    pub fn get(self) -> f64 {
        self.0
    }

    pub fn certified(self) -> f64 {
        self.0 * (1.0 + 1e-6)
    }

    pub fn built(self) -> f64 {
        self.0 * (1.0 + 1e-5)
    }
}

/// A top speed in metres a second: finite and positive.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Speed(f64);

impl Speed {
    pub fn new(metres_per_second: f64) -> Option<Self> {
        (metres_per_second.is_finite() && metres_per_second > 0.0).then_some(Self(metres_per_second))
    }

    pub fn get(self) -> f64 {
        self.0
    }

    pub fn time_for(self, distance: Metres) -> Seconds {
        Seconds(distance.0 / self.0)
    }
}

impl Default for Speed {
    fn default() -> Self {
        Self(1.0)
    }
}
