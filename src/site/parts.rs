//! What a checked site is made of. All places are in the plane.

use serde::{Deserialize, Serialize};

use super::{LevelId, TypeId};
use crate::geometry::{Bounds, Metres, Point, Polygon, Radians, Seconds, Segment, Speed, Vector};

#[derive(Clone, Debug)]
pub struct Level {
    pub name: String,
    /// From the level's frame to the plane.
    pub offset: Vector,
    /// Its part of the plane: its floor with a margin. No two levels' overlap.
    pub bounds: Bounds,
}

#[derive(Clone, Debug)]
pub struct Zone {
    pub name: String,
    pub level: LevelId,
    /// Clipped to its level's bounds, so it has no corners at all if it lies outside them.
    pub area: Polygon,
    pub keep_out: bool,
    pub max_speed: Option<Speed>,
    /// Of unit length.
    pub direction: Option<Vector>,
    pub no_stopping: bool,
    /// At least 1.
    pub capacity: Option<u32>,
    /// A zone that has it is a door.
    pub access: Option<Seconds>,
    pub penalty: Option<f64>,
    /// In rising order. With none, it binds all.
    pub(super) types: Vec<TypeId>,
}

#[derive(Clone, Debug)]
pub struct Lift {
    pub name: String,
    /// At least two, each on another level.
    pub landings: Vec<Landing>,
    pub call: Seconds,
    pub out_of_service: bool,
    pub(super) ride: Seconds,
    pub(super) per_level: Seconds,
}

#[derive(Clone, Debug)]
pub struct Landing {
    pub level: LevelId,
    pub cabin: Polygon,
    /// On the floor, and in the cabin.
    pub position: Point,
    pub yaw: Radians,
}

#[derive(Clone, Debug)]
pub struct Station {
    pub name: String,
    pub level: LevelId,
    /// Whether a robot fits there is known only once it is sent there. Until then it may even lie beyond its level.
    pub position: Point,
    pub heading: Option<Radians>,
    /// 0 without a heading.
    pub approach: Metres,
}

/// The side to which robots keep when they meet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    #[default]
    Right,
    Left,
}

impl Zone {
    #[inline]
    pub fn binds(&self, kind: TypeId) -> bool {
        self.types.is_empty() || self.types.binary_search(&kind).is_ok()
    }
}

impl Lift {
    pub fn ride(&self, from: LevelId, to: LevelId) -> Seconds {
        Seconds(self.ride.0 + self.per_level.0 * f64::from(from.0.abs_diff(to.0)))
    }

    pub fn landing(&self, level: LevelId) -> Option<&Landing> {
        self.landings.iter().find(|landing| landing.level == level)
    }
}

impl Station {
    /// Where the approach begins. Without one, the position.
    pub fn entry(&self) -> Point {
        self.heading.map_or(self.position, |heading| self.position - heading.direction() * self.approach.0)
    }

    /// From the entry to the position.
    pub fn approach_line(&self) -> Segment {
        Segment::new(self.entry(), self.position)
    }
}
