//! Where robots may drive and wait. It is derived from the stored graphs and the site's rules, and knows no robot.

mod builder;
mod cell_lanes;
mod class;
mod dual_graph;
mod indexed;
mod lattice;
mod network;
mod overlay;
mod paged;
mod pinches;
mod positions;
mod queue;
#[cfg(test)]
mod tests;
mod wall_lanes;

use std::sync::{Arc, Mutex, OnceLock};

pub use builder::PITCH;
pub use class::{Class, Limited, Permit, Rules};
pub use indexed::{Patch, Roadmap, distances};
pub use lattice::frame;
pub use network::{
    ClassId, Cost, Direction, EdgeId, Exit, LONGEST_EDGE, NodeId, Signs, TICK, TICK_RADII, Tick, UNREACHED,
};
pub use overlay::{Place, Roads};
pub use paged::Paged;
pub use positions::Positions;
pub use queue::Queue;
use rustc_hash::FxHashMap;
pub use wall_lanes::is_narrow;

use crate::geometry::Point;
use crate::graph::{Graph, SlotId};
use crate::site::Site;

/// Roadmaps are kept for this many fleets that differ in their classes, or in their layout.
const MOST_KEPT: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// Lanes along walls and a lattice between them, for ordinary traffic.
    Lattice,
    /// Lanes between the slots, which stay open on a full floor. They are for one level and the graph's own radius.
    Cells,
}

/// The roadmaps of one site. Each is laid out when it is first needed.
#[derive(Default)]
pub struct Roadmaps {
    /// The one that was used last comes last.
    kept: Mutex<Vec<Arc<Kept>>>,
    slots: OnceLock<FxHashMap<[u64; 2], SlotId>>,
}

/// A roadmap, or the place for one.
pub struct Kept {
    layout: Layout,
    classes: Vec<Class>,
    roadmap: OnceLock<Roadmap>,
}

impl Roadmaps {
    pub fn entry(&self, layout: Layout, classes: &[Class]) -> Arc<Kept> {
        let mut kept = self.kept.lock().unwrap();
        let entry = match kept.iter().position(|it| it.layout == layout && it.classes == classes) {
            Some(index) => kept.remove(index),
            None => Arc::new(Kept { layout, classes: classes.to_vec(), roadmap: OnceLock::new() }),
        };
        let surplus = (kept.len() + 1).saturating_sub(MOST_KEPT);
        kept.drain(..surplus);
        kept.push(entry.clone());
        entry
    }

    /// The slot of its level's graph that lies exactly here.
    pub fn slot_at(&self, site: &Site, graphs: &[Arc<Graph>], p: Point) -> Option<SlotId> {
        let key = |p: Point| [p.x.to_bits(), p.y.to_bits()];
        let all = || {
            let levels = graphs.iter().zip(site.levels());
            let slots = levels.flat_map(|(graph, level)| graph.slots().map(move |slot| (graph, level.offset, slot)));
            slots.map(|(graph, offset, slot)| (key(graph.position(slot) + offset), slot)).collect()
        };
        self.slots.get_or_init(all).get(&key(p)).copied()
    }
}

impl Kept {
    pub fn roadmap(&self, site: &Site, graphs: &[Arc<Graph>]) -> &Roadmap {
        let network = |class: &Class| {
            let others: Vec<f64> = self.classes.iter().filter(|it| it.size != class.size).map(|it| it.radius).collect();
            match self.layout {
                Layout::Lattice => lattice::lay_out(graphs, Rules { site, class }, &others),
                Layout::Cells => cell_lanes::lay_out(&graphs[0]),
            }
        };
        self.roadmap.get_or_init(|| Roadmap::new(site, &self.classes, self.classes.iter().map(network)))
    }
}
