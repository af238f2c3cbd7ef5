//! Whether parts that come from outside can be indexed and used without a panic.

use super::{Parts, SlotId};
use crate::geometry::{Point, Radius};

/// No floor reaches this far, in metres, and sums and squares of such coordinates stay finite.
const FARTHEST: f64 = 1e15;

/// Names the rule that stored parts break.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the graph is damaged: {0}")]
pub struct Unsound(&'static str);

impl Parts {
    /// Checks the structure, not the geometry: that was certified when the graph was built.
    pub fn check(&self) -> Result<(), Unsound> {
        let is_slot = |slot: SlotId| slot.cell().index() < self.cells.len();
        let component = |slot: SlotId| self.cells[slot.cell().index()].component;
        let are_joined =
            |a: SlotId, b: SlotId| is_slot(a) && is_slot(b) && a.cell() != b.cell() && component(a) == component(b);
        let is_turn = |[a, b, c, d]: [SlotId; 4]| are_joined(a, c) && a.next() == b && c.next() == d;
        let is_corridor_point = |&index: &u32| (index as usize) < self.corridors.points.len();
        let components = || self.cells.iter().map(|cell| cell.component.0);

        require(Radius::new(self.radius.get()).is_some(), "its radius is not a positive number")?;
        require(self.floor.rings().all(|ring| ring.len() >= 3), "a ring of its floor has under three points")?;
        require(self.points().all(|p| p.x.abs() < FARTHEST && p.y.abs() < FARTHEST), "a point is out of range")?;
        require(
            components().next().is_none_or(|first| first == 0)
                && components().zip(components().skip(1)).all(|(a, b)| b.checked_sub(a).is_some_and(|step| step <= 1)),
            "its cells are not ordered by component",
        )?;
        require(self.links.iter().all(|link| are_joined(link.from, link.to)), "a link has wrong slots")?;
        require(self.exchanges.iter().all(|exchange| is_turn(exchange.slots)), "an exchange has wrong slots")?;
        require(self.corridors.stretches.iter().flatten().all(is_corridor_point), "a corridor has a wrong point")
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        (self.floor.rings().flatten())
            .chain(self.cells.iter().flat_map(|cell| cell.corners.iter().chain(&cell.slots)))
            .chain(self.links.iter().flat_map(|link| &link.via))
            .chain(self.exchanges.iter().flat_map(|exchange| exchange.frames.iter().flatten()))
            .chain(&self.corridors.points)
    }
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), Unsound> {
    if holds { Ok(()) } else { Err(Unsound(otherwise)) }
}
