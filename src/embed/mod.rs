//! From a floor to a graph: a lattice, the mesh optimiser, and bridges.

mod bridges;
mod error;
#[cfg(test)]
pub mod fixtures;
mod lattice;
mod site;

use std::ops::ControlFlow;

pub use error::EmbedError;
use serde::{Deserialize, Serialize};
use site::Site;

use crate::geometry::{Radius, Region};
use crate::graph::Graph;

/// How much time to trade for slots. No level gives fewer connected slots than a lower one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Effort {
    /// The best regular lattice, with no optimisation.
    Lattice,
    Fast,
    #[default]
    Standard,
    Thorough,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    /// The share of the work that is done. It never falls, and is 1 only when the graph is ready.
    pub fraction: f64,
    pub stage: Stage,
    /// Slots in the best mesh so far. Bridges may cost a few of them.
    pub slots: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Lattice,
    Optimising,
    Connecting,
}

impl Stage {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lattice => "lattice",
            Self::Optimising => "optimising",
            Self::Connecting => "connecting",
        }
    }
}

/// Builds the graph on the current rayon pool. The result is the same on any number of threads.
///
/// `watch` is called often, from any thread, so it must be cheap. `Break` cancels.
pub fn embed(
    floor: &Region,
    radius: Radius,
    _effort: Effort,
    watch: &(dyn Fn(Progress) -> ControlFlow<()> + Sync),
) -> Result<Graph, EmbedError> {
    let site = Site::new(floor, radius)?;
    let keep_going = || watch(Progress { fraction: 0.0, stage: Stage::Lattice, slots: 0 }).is_continue();
    let lattice = lattice::best(&site, &keep_going).ok_or(EmbedError::Cancelled)?;
    let cells: Vec<_> = lattice.cells(&site).map(|cell| site.to_map(&cell)).collect();
    if cells.is_empty() {
        return Err(EmbedError::no_cell_fits(floor, radius));
    }
    let graph = bridges::connect(floor, radius, cells, &keep_going).ok_or(EmbedError::Cancelled)?;
    let _ = watch(Progress { fraction: 1.0, stage: Stage::Connecting, slots: graph.slot_count() });
    Ok(graph)
}
