//! What a caller asks of a planner.

use crate::geometry::{Point, Speed};
use crate::graph::SlotId;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub robots: Vec<Robot>,
    pub speed: Speed,
    pub strategy: Strategy,
}

#[derive(Clone, Debug)]
pub struct Robot {
    /// The caller's name for the robot. It may be empty, and is used only in messages.
    pub id: String,
    pub start: End,
    pub goal: End,
}

/// Where a robot starts or ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Slot(SlotId),
    Position(Point),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// Robots drive the lanes between parked robots; `Exchange` finishes whatever that leaves.
    #[default]
    Lanes,
    /// Many rotations, slides and exchanges at once, every one from slot to slot.
    Exchange,
    /// The paper's parallel planner, with leaves of more than `leaf_loops` cells.
    SpaceTime { leaf_loops: u32 },
    /// The paper's sub-swaps with one vacancy, one move a round.
    Sequential,
}
