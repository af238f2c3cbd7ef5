//! Slots, cells, links and certified moves.

mod build;
mod identity;
mod ids;
mod measures;
mod moves;
mod obstacles;
#[cfg(test)]
pub mod oracle;
mod parts;
mod soundness;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

pub use identity::GraphId;
pub use ids::{CellId, ComponentId, ExchangeId, LinkId, SlotId};
pub use measures::Measures;
pub use obstacles::Obstacles;
pub use parts::{Cell, Corridors, Exchange, Link, Parts};
use smallvec::SmallVec;

use crate::geometry::{Point, Radius, Region, Walls};

/// A graph's stored parts, with the indices that are derived from them.
#[derive(Debug)]
pub struct Graph {
    parts: Parts,
    id: OnceLock<GraphId>,
    walls: Arc<Walls>,
    links_by_slot: Vec<SmallVec<[LinkId; 4]>>,
}

impl Graph {
    /// Indexes parts that are already certified. Those from a store or a peer must pass [`Parts::check`] first.
    pub fn from_parts(parts: Parts) -> Self {
        let walls = Self::index_walls(&parts.floor, parts.radius);
        Self::with_walls(parts, walls.into())
    }

    fn index_walls(floor: &Region, radius: Radius) -> Walls {
        Walls::new(floor, 3.0 * radius.get())
    }

    fn with_walls(parts: Parts, walls: Arc<Walls>) -> Self {
        let mut links_by_slot = vec![SmallVec::new(); 3 * parts.cells.len()];
        for (id, link) in (0..).map(LinkId).zip(&parts.links) {
            links_by_slot[link.from.index()].push(id);
            links_by_slot[link.to.index()].push(id);
        }
        Self { parts, id: OnceLock::new(), walls, links_by_slot }
    }

    /// A stored graph keeps the id that it was first given, whatever has since become of its encoding.
    pub fn known_as(self, id: GraphId) -> Self {
        Self { id: id.into(), ..self }
    }

    pub fn id(&self) -> GraphId {
        *self.id.get_or_init(|| GraphId::of(&self.parts))
    }

    pub fn parts(&self) -> &Parts {
        &self.parts
    }

    pub fn radius(&self) -> Radius {
        self.parts.radius
    }

    pub fn floor(&self) -> &Region {
        &self.parts.floor
    }

    pub fn walls(&self) -> &Walls {
        &self.walls
    }

    pub fn shared_walls(&self) -> Arc<Walls> {
        self.walls.clone()
    }

    pub fn cells(&self) -> &[Cell] {
        &self.parts.cells
    }

    pub fn links(&self) -> &[Link] {
        &self.parts.links
    }

    pub fn exchanges(&self) -> &[Exchange] {
        &self.parts.exchanges
    }

    pub fn corridors(&self) -> &Corridors {
        &self.parts.corridors
    }

    pub fn slot_count(&self) -> usize {
        3 * self.parts.cells.len()
    }

    pub fn slots(&self) -> impl Iterator<Item = SlotId> + use<> {
        (0..self.slot_count() as u32).map(SlotId)
    }

    pub fn position(&self, slot: SlotId) -> Point {
        self.parts.cells[slot.cell().index()].slots[slot.index() % 3]
    }

    pub fn component(&self, slot: SlotId) -> ComponentId {
        self.parts.cells[slot.cell().index()].component
    }

    /// The links of a slot, each with the slot at its other end.
    pub fn links_at(&self, slot: SlotId) -> impl Iterator<Item = (LinkId, SlotId)> {
        self.links_by_slot[slot.index()].iter().map(move |&id| {
            let link = &self.parts.links[id.index()];
            (id, if link.from == slot { link.to } else { link.from })
        })
    }

    /// A link's whole polyline, from its `from` slot to its `to` slot.
    pub fn link_path(&self, link: &Link) -> Vec<Point> {
        [&[self.position(link.from)][..], &link.via, &[self.position(link.to)]].concat()
    }

    /// The whole polyline of the robot that an exchange takes from its `k`-th slot to the next.
    pub fn exchange_path(&self, exchange: &Exchange, k: usize) -> impl Iterator<Item = Point> {
        let [from, to] = [k, (k + 1) % 4].map(|k| self.position(exchange.slots[k]));
        [from].into_iter().chain(exchange.frames.iter().map(move |frame| frame[k])).chain([to])
    }
}
