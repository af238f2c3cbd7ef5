//! What a graph is made of. These types are stored: a change to any of them is a new format version.

use serde::{Deserialize, Serialize};

use super::{ComponentId, SlotId};
use crate::geometry::{Point, Radius, Region, cell::Triangle};

/// All that a graph stores. Every move in it is clear of the walls, and of robots standing on all other slots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parts {
    pub radius: Radius,
    /// The free space.
    pub floor: Region,
    /// Ordered by component, so the largest component's slots are numbered from 0.
    pub cells: Vec<Cell>,
    pub links: Vec<Link>,
    pub exchanges: Vec<Exchange>,
    pub corridors: Corridors,
}

/// A triangle in which three robots can stand and rotate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    pub corners: Triangle,
    /// Slot `k` is the corner point of corner `k`.
    pub slots: [Point; 3],
    pub component: ComponentId,
}

/// A two-way slide between slots of different cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub from: SlotId,
    pub to: SlotId,
    /// The points between the two slots, from `from` on.
    pub via: Vec<Point>,
    /// Whether it passes a place too narrow for cells, rather than an edge that two cells share.
    pub is_bridge: bool,
}

/// A turn of the four robots beside an edge that two cells share. It needs no vacant slot.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exchange {
    /// The robot on each slot goes to the next. The first two lie in one cell, the last two in the other.
    pub slots: [SlotId; 4],
    /// Where the four robots are between their first and last places. They drive straight and in step from each
    /// frame to the next.
    pub frames: Vec<[Point; 4]>,
}

/// The centre lines of the free space wherever a robot fits: clear of the walls, but not of the slots.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Corridors {
    pub points: Vec<Point>,
    /// Straight two-way stretches, as indices into `points`.
    pub stretches: Vec<[u32; 2]>,
}
