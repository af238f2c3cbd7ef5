//! The paper's Algorithm 1: swaps between the two sub-graphs of a split, scheduled on the space-time graph.
//!
//! It only counts. A *stray* is a robot that belongs in the other sub-graph; which one moves is decided later.

use super::tree::Split;
use crate::plan::PlanError;

/// Leaf `from` hands a stray to leaf `to`. Across the split it gets a stray back, and otherwise a robot that is none.
#[derive(Clone, Copy, Debug)]
pub struct Swap {
    pub round: usize,
    pub from: usize,
    pub to: usize,
}

/// One leaf, as the scheduler sees it.
pub struct Leaf<'a> {
    pub neighbours: &'a [usize],
    /// Its slots, less its own vacancy.
    pub capacity: u32,
    pub strays: u32,
}

/// Swaps after which no leaf has a stray. `leaves` are the split's, and both sub-graphs hold equally many strays.
pub fn schedule(
    split: &Split,
    leaves: &[Leaf],
    keep_going: &dyn Fn() -> Result<(), PlanError>,
) -> Result<Vec<Swap>, PlanError> {
    let mut graph = SpaceTime::new(split, leaves);
    let border: Vec<(usize, usize)> = (split.leaves.start..split.middle)
        .flat_map(|a| graph.leaf(a).neighbours.iter().map(move |&b| (a, b)))
        .filter(|&(_, b)| (split.middle..split.leaves.end).contains(&b))
        .collect();
    let mut left = leaves.iter().map(|leaf| leaf.strays).sum::<u32>() / 2;
    // Selecting edges only removes others, so a round in which nothing is found needs no second look.
    let mut round = 0;
    while left > 0 {
        graph.add_round();
        loop {
            keep_going()?;
            let free = border.iter().filter(|&&(a, b)| !graph.node(a, round).is_busy && !graph.node(b, round).is_busy);
            let Some((a, b, paths)) = free
                .collect::<Vec<_>>()
                .into_iter()
                .filter_map(|&(a, b)| Some((a, b, [graph.supply(a, round)?, graph.supply(b, round)?])))
                .min_by_key(|(_, _, paths)| paths[0].len() + paths[1].len())
            else {
                break;
            };
            paths.into_iter().flatten().for_each(|swap| graph.select(swap));
            graph.select(Swap { round, from: a, to: b });
            left -= 1;
        }
        round += 1;
    }
    Ok(graph.swaps)
}

struct SpaceTime<'a> {
    split: &'a Split,
    leaves: &'a [Leaf<'a>],
    /// For each leaf, a node for the start of each round, and one for the end of the last.
    nodes: Vec<Vec<Node>>,
    swaps: Vec<Swap>,
    /// For each leaf, the last layer of a search that held it. Layers are numbered across searches.
    seen: Vec<u64>,
    layer: u64,
}

#[derive(Clone, Copy)]
struct Node {
    /// The paper's #G.
    strays: u32,
    /// A selected swap uses the leaf in this round, which removes its other edges.
    is_busy: bool,
}

/// A leaf that a search has reached: a stray that is there at that time can come to the border.
#[derive(Clone, Copy)]
struct Reached {
    leaf: usize,
    /// Its next swap, as an index into the search's links.
    onward: Option<usize>,
}

impl<'a> SpaceTime<'a> {
    fn new(split: &'a Split, leaves: &'a [Leaf]) -> Self {
        let nodes = leaves.iter().map(|leaf| vec![Node { strays: leaf.strays, is_busy: false }]).collect();
        Self { split, leaves, nodes, swaps: Vec::new(), seen: vec![0; leaves.len()], layer: 0 }
    }

    fn leaf(&self, leaf: usize) -> &'a Leaf<'a> {
        &self.leaves[leaf - self.split.leaves.start]
    }

    fn node(&self, leaf: usize, round: usize) -> Node {
        self.nodes[leaf - self.split.leaves.start][round]
    }

    fn add_round(&mut self) {
        for nodes in &mut self.nodes {
            nodes.push(nodes[nodes.len() - 1]);
        }
    }

    /// The swaps of a shortest path that brings a stray to a leaf by the start of a round.
    ///
    /// All edges weigh one and lead one round back, so Dijkstra's search goes layer by layer.
    fn supply(&mut self, target: usize, round: usize) -> Option<Vec<Swap>> {
        // Equation 1. Strays that only pass through are gone by the end, so those left then were there all along.
        let has_spare = |graph: &Self, leaf| graph.node(leaf, round + 1).strays > 0;
        if has_spare(self, target) {
            return Some(Vec::new());
        }
        let mut links: Vec<(Swap, Option<usize>)> = Vec::new();
        let mut layer = vec![Reached { leaf: target, onward: None }];
        for earlier in (0..round).rev() {
            // A leaf that is full of strays has nobody to give back for one more: the third kind of conflict.
            layer.retain(|at| self.node(at.leaf, earlier + 1).strays < self.leaf(at.leaf).capacity);
            self.layer += 1;
            for at in &layer {
                self.seen[at.leaf - self.split.leaves.start] = self.layer;
            }
            for k in 0..layer.len() {
                let Reached { leaf: to, onward } = layer[k];
                if self.node(to, earlier).is_busy {
                    continue;
                }
                for &from in self.leaf(to).neighbours {
                    if !self.split.leaves.contains(&from)
                        || self.split.parts(from, to)
                        || self.seen[from - self.split.leaves.start] == self.layer
                        || self.node(from, earlier).is_busy
                    {
                        continue;
                    }
                    self.seen[from - self.split.leaves.start] = self.layer;
                    links.push((Swap { round: earlier, from, to }, onward));
                    if has_spare(self, from) {
                        let path = std::iter::successors(links.last(), |(_, onward)| onward.map(|k| &links[k]));
                        return Some(path.map(|&(swap, _)| swap).collect());
                    }
                    layer.push(Reached { leaf: from, onward: Some(links.len() - 1) });
                }
            }
        }
        None
    }

    fn select(&mut self, swap: Swap) {
        let gained = if self.split.parts(swap.from, swap.to) { -1 } else { 1 };
        for (leaf, change) in [(swap.from, -1), (swap.to, gained)] {
            let nodes = &mut self.nodes[leaf - self.split.leaves.start];
            nodes[swap.round].is_busy = true;
            for node in &mut nodes[swap.round + 1..] {
                node.strays = node.strays.wrapping_add_signed(change);
            }
        }
        self.swaps.push(swap);
    }
}
