//! The centre lines of the free space: its medial axis, less the spurs that nobody needs, in straight stretches.

mod axis;
mod prune;
mod straighten;

use crate::geometry::{Radius, Region, Walls};
use crate::graph::Corridors;

/// Every way with this much clearance, in radii, has a corridor, and every such point sees one. It lies a little under
/// the promised 1.25, which pays for the gaps between wall samples.
const ROOMY: f64 = 1.2;

/// Gives `None` once `keep_going` says no.
pub fn find(floor: &Region, radius: Radius, keep_going: &(dyn Fn() -> bool + Sync)) -> Option<Corridors> {
    let walls = Walls::new(floor, 3.0 * radius.get());
    let mut axis = axis::Axis::new(floor, &walls, radius, keep_going)?;
    prune::prune(&mut axis, &walls, keep_going)?;
    keep_going().then(|| straighten::straighten(&axis, &walls))
}
