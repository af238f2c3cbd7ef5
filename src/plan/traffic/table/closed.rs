//! What closed areas take from the roadmap, and the ways out of them.

use nalgebra::center;

use crate::geometry::{ClosedAreas, Segment, Vector};
use crate::plan::roadmap::{Cost, Exit, NodeId, Place, Roads, TICK, UNREACHED, distances};

/// For each node in a closed area, the length of the shortest way out. It is empty unless a robot needs it.
#[derive(Clone, Default)]
pub struct WaysOut(Vec<Cost>);

/// The places on which a robot would touch a closed area.
pub fn closed_places(roads: &Roads, closed: &ClosedAreas) -> Vec<Place> {
    let near = closed.bounds().flat_map(move |bounds| {
        let (half, middle) = (bounds.size() / 2.0, center(&bounds.min, &bounds.max));
        let along = if half.x > half.y { Vector::new(half.x, 0.0) } else { Vector::new(0.0, half.y) };
        let (axis, reach) = (Segment::new(middle - along, middle + along), half.min() + roads.radius);
        roads.places_near(axis, reach)
    });
    let mut is_seen = vec![false; if closed.is_empty() { 0 } else { roads.place_count() }];
    let is_new = |place: &Place| !std::mem::replace(&mut is_seen[place.index()], true);
    near.filter(is_new).filter(|&place| closed.touches(roads.extent(place), roads.radius)).collect()
}

impl WaysOut {
    pub fn new(roads: &Roads, is_closed: impl Fn(NodeId) -> bool, is_pinned: impl Fn(Place) -> bool) -> Self {
        let inwards = |node: NodeId| {
            roads.exits(node).iter().filter(|exit| is_closed(exit.to) && !is_pinned(roads.place(exit.edge)))
        };
        let outside = (0..roads.node_count() as u32).map(NodeId).filter(|&it| !is_closed(it) && !is_pinned(it.into()));
        Self(distances(roads.node_count(), outside.map(|node| (node, 0)), inwards))
    }

    pub fn has_none_from(&self, node: NodeId) -> bool {
        self.0.get(node.index()) == Some(&UNREACHED)
    }

    /// Whether the edge, driven from the first node to the second, lies on a shortest way out, or nearly.
    pub fn leads_out(&self, [from, to]: [NodeId; 2], edge: &Exit) -> bool {
        let depths = self.0.get(from.index()).zip(self.0.get(to.index()));
        depths.is_some_and(|(&from, &to)| to < from && to + Cost::from(edge.length) <= from.saturating_add(TICK / 2))
    }
}
