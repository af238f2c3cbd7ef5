//! The last step of an embedding: from cells to a connected graph.

use crate::geometry::cell::Triangle;
use crate::geometry::{Radius, Region};
use crate::graph::Graph;

/// Certifies the cells and their moves. Gives `None` once `keep_going` says no.
pub fn connect(
    floor: &Region,
    radius: Radius,
    cells: Vec<Triangle>,
    keep_going: &(dyn Fn() -> bool + Sync),
) -> Option<Graph> {
    keep_going().then(|| Graph::build(floor, radius, &cells))
}
