//! Driving distances between slots, while bridges are being added.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::geometry::path_length;
use crate::graph::{Graph, SlotId};

/// A graph's loop edges and links, and the bridges that have been chosen so far.
pub struct Network<'a> {
    graph: &'a Graph,
    edges: Vec<SmallVec<[(SlotId, f64); 4]>>,
    components: UnionFind<u32>,
}

impl<'a> Network<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let count = graph.slot_count();
        let mut network = Self { graph, edges: vec![SmallVec::new(); count], components: UnionFind::new(count) };
        for slot in graph.slots() {
            network.add([slot, slot.next()], (graph.position(slot) - graph.position(slot.next())).norm());
        }
        for link in graph.links() {
            network.add([link.from, link.to], path_length(&graph.link_path(link)));
        }
        network
    }

    pub fn add(&mut self, [a, b]: [SlotId; 2], length: f64) {
        self.edges[a.index()].push((b, length));
        self.edges[b.index()].push((a, length));
        self.components.union(a.0, b.0);
    }

    /// Whether a robot can drive from one slot to the other within `limit`. A* looks only inside that ellipse.
    pub fn reaches(&self, [from, to]: [SlotId; 2], limit: f64) -> bool {
        if !self.components.equiv(from.0, to.0) {
            return false;
        }
        let still_to_go = |slot: SlotId| (self.graph.position(slot) - self.graph.position(to)).norm();
        let mut driven = FxHashMap::from_iter([(from, 0.0)]);
        let mut queue = BinaryHeap::from([Reverse((0, from))]);
        while let Some(Reverse((_, slot))) = queue.pop() {
            for &(next, length) in &self.edges[slot.index()] {
                let distance = driven[&slot] + length;
                let estimate = distance + still_to_go(next);
                if estimate <= limit && driven.get(&next).is_none_or(|&best| distance < best) {
                    if next == to {
                        return true;
                    }
                    driven.insert(next, distance);
                    queue.push(Reverse((estimate.to_bits(), next)));
                }
            }
        }
        false
    }
}
