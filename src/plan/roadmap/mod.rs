//! Where robots may drive and wait. It is derived from the stored graph, and knows no robot.

mod builder;
mod cell_lanes;
mod dual_graph;
mod indexed;
mod lattice;
mod network;
mod overlay;
mod paged;
mod positions;
mod queue;
#[cfg(test)]
mod tests;
mod wall_lanes;

use std::sync::OnceLock;

pub use builder::PITCH;
pub use indexed::{Patch, Roadmap, distances};
pub use lattice::frame;
pub use network::{Cost, Direction, EdgeId, Exit, LONGEST_EDGE, NodeId, TICK, TICK_RADII, Tick, UNREACHED};
pub use overlay::{Place, Roads};
pub use paged::Paged;
pub use positions::Positions;
pub use queue::Queue;
use rustc_hash::FxHashMap;
pub use wall_lanes::is_narrow;

use crate::geometry::Point;
use crate::graph::{Graph, SlotId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// Lanes along walls and a lattice between them, for ordinary traffic.
    Lattice,
    /// Lanes between the slots, which stay open on a full floor.
    Cells,
}

/// The roadmaps of one graph. Each is laid out when it is first needed.
#[derive(Default)]
pub struct Roadmaps {
    lattice: OnceLock<Roadmap>,
    cells: OnceLock<Roadmap>,
    slots: OnceLock<FxHashMap<[u64; 2], SlotId>>,
}

impl Roadmaps {
    pub fn get(&self, graph: &Graph, layout: Layout) -> &Roadmap {
        let index = |network| Roadmap::new(network, graph.walls(), graph.radius().get());
        match layout {
            Layout::Lattice => self.lattice.get_or_init(|| index(lattice::lay_out(graph))),
            Layout::Cells => self.cells.get_or_init(|| index(cell_lanes::lay_out(graph))),
        }
    }

    /// The slot that lies exactly here.
    pub fn slot_at(&self, graph: &Graph, p: Point) -> Option<SlotId> {
        let key = |p: Point| [p.x.to_bits(), p.y.to_bits()];
        let all = || graph.slots().map(|slot| (key(graph.position(slot)), slot)).collect();
        self.slots.get_or_init(all).get(&key(p)).copied()
    }
}
