//! Blind aisles that are one robot wide, where each robot must come out before the next goes in.

use rustc_hash::FxHashSet;

use crate::plan::roadmap::{NodeId, Roads, TICK, Tick};

/// An aisle is blind if all its ways out lie within this many radii of the first.
const MOUTH: f64 = 8.0;
/// Robots sort themselves out in a nook of fewer ticks than this.
const SHALLOW: Tick = 8;
/// Narrows of more nodes than this are a maze, and no aisle.
const MOST_NODES: usize = 1_000;

/// The part of a blind aisle that leads to one station.
pub struct DeadEnd {
    /// The first place outside, where robots can pass each other.
    pub mouth: NodeId,
    /// The ticks from there to the station.
    pub depth: Tick,
    /// Of the whole aisle.
    pub nodes: FxHashSet<NodeId>,
}

impl DeadEnd {
    pub fn around(roads: &Roads, station: NodeId) -> Option<Self> {
        let mut open = Vec::from_iter(roads.is_narrow(station).then_some(station));
        let (mut nodes, mut mouth) = (FxHashSet::from_iter(open.iter().copied()), None);
        while let Some(node) = open.pop() {
            for exit in roads.exits(node) {
                if roads.is_narrow(exit.to) {
                    open.extend(nodes.insert(exit.to).then_some(exit.to));
                } else if (roads.point(*mouth.get_or_insert(exit.to)) - roads.point(exit.to)).norm()
                    > MOUTH * roads.radius
                {
                    return None;
                }
            }
            if nodes.len() > MOST_NODES {
                return None;
            }
        }
        let depth = roads.estimate(mouth?, station) / TICK;
        (depth >= SHALLOW).then_some(Self { mouth: mouth?, depth, nodes })
    }

    /// How far in a robot on the node is, if it bars the way to the station.
    pub fn depth_of(&self, roads: &Roads, node: NodeId) -> Option<Tick> {
        let depth = self.nodes.contains(&node).then(|| roads.estimate(self.mouth, node) / TICK)?;
        (depth <= self.depth + 2).then_some(depth)
    }
}
