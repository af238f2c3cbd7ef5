//! A graph as fleet software knows one: nodes, and straight one-way edges between them.

use serde::{Serialize, Serializer};

use crate::geometry::Point;
use crate::graph::{Graph, SlotId};

pub struct Routes {
    /// The slots under their own numbers, then the bends of the links.
    pub nodes: Vec<Node>,
    /// Each edge is followed by its reverse.
    pub edges: Vec<Edge>,
}

pub struct Node {
    pub at: Point,
    /// The slot itself, or for a bend the slot at which its link starts.
    pub slot: SlotId,
    pub is_slot: bool,
}

/// `from` and `to` are indices of nodes.
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub class: &'static str,
}

impl Routes {
    pub fn new(graph: &Graph) -> Self {
        let nodes = graph.slots().map(|slot| Node { at: graph.position(slot), slot, is_slot: true }).collect();
        let mut routes = Self { nodes, edges: Vec::new() };
        for slot in graph.slots() {
            routes.join(slot.index(), slot.next().index(), "loop");
        }
        for link in graph.links() {
            let class = if link.is_bridge { "bridge" } else { "link" };
            let mut last = link.from.index();
            for &at in &link.via {
                let bend = routes.nodes.len();
                routes.nodes.push(Node { at, slot: link.from, is_slot: false });
                routes.join(last, bend, class);
                last = bend;
            }
            routes.join(last, link.to.index(), class);
        }
        routes
    }

    fn join(&mut self, a: usize, b: usize, class: &'static str) {
        self.edges.extend([Edge { from: a, to: b, class }, Edge { from: b, to: a, class }]);
    }
}

impl Node {
    pub fn class(&self) -> &'static str {
        if self.is_slot { "slot" } else { "bend" }
    }
}

/// A JSON array whose elements are made as they are written, so that a large graph costs no more than its file.
pub struct Streamed<I>(pub I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for Streamed<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

pub fn to_json(document: &impl Serialize) -> Vec<u8> {
    let mut file = serde_json::to_vec(document).expect("a document with only text keys can be written");
    file.push(b'\n');
    file
}
