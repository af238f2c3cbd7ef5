//! A network with all that searches need to know of it: exits, distance estimates and a spatial index.

use std::ops::Range;

use super::network::{Cost, EdgeId, Exit, Network, NodeId, UNREACHED};
use super::queue::Queue;
use super::wall_lanes::is_narrow;
use crate::geometry::{Grid, Point, Segment, Walls};
use crate::plan::cache::prefetch;

const LANDMARKS: usize = 8;
/// The nodes of a patch.
const PATCH: usize = 32;

/// A node's distance from each of a few far-flung ones (the ALT heuristic); 0 where there is no way.
pub type Landmarks = [f32; LANDMARKS];

/// A run of nodes that lie together, on the floor and in memory. A search that comes to one of them will need many, so
/// it has all fetched at once.
#[derive(Clone, Copy, PartialEq)]
pub struct Patch(u32);

#[derive(Debug)]
pub struct Roadmap {
    pub(super) network: Network,
    index: Grid,
    pub(super) landmarks: Vec<Landmarks>,
    pub(super) is_narrow: Vec<bool>,
    exits: Vec<Exit>,
    /// Where each node's exits begin.
    first_exits: Vec<u32>,
    /// By patch, two runs of edges that begin in it: the short ones and the long ones.
    patch_edges: Vec<[Range<u32>; 2]>,
}

impl Patch {
    #[inline]
    pub fn of(node: NodeId) -> Self {
        Self(node.0 / PATCH as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn nodes(self) -> Range<usize> {
        self.index() * PATCH..(self.index() + 1) * PATCH
    }
}

impl Roadmap {
    pub fn new(network: Network, walls: &Walls, radius: f64) -> Self {
        let point = |node: NodeId| network.points[node.index()];
        let pair = |(edge, &[a, b]): (u32, &[NodeId; 2])| Exit::pair(EdgeId(edge), [a, b], point(b) - point(a), radius);
        let mut first_exits = vec![0; network.points.len() + 1];
        network.edges.iter().flatten().for_each(|node| first_exits[node.index()] += 1);
        (1..first_exits.len()).for_each(|node| first_exits[node] += first_exits[node - 1]);
        let mut exits: Vec<Exit> = (0..).zip(&network.edges).flat_map(pair).map(|(_, exit)| exit).collect();
        for (node, exit) in (0..).zip(&network.edges).flat_map(pair) {
            first_exits[node.index()] -= 1;
            exits[first_exits[node.index()] as usize] = exit;
        }
        let index = spatial_index(&network.points, 2.5 * radius);
        let is_narrow = network.points.iter().map(|&p| is_narrow(walls, p, radius)).collect();
        let landmarks = vec![[0.0; LANDMARKS]; network.points.len()];
        let mut patch_edges = vec![[0..0, 0..0]; network.points.len() / PATCH];
        for (edge, &[a, b]) in (0..).zip(&network.edges) {
            if let Some([earlier, last]) = patch_edges.get_mut(Patch::of(a.min(b)).index()) {
                if last.end != edge {
                    *earlier = std::mem::replace(last, edge..edge);
                }
                last.end += 1;
            }
        }
        let mut roadmap = Self { network, index, landmarks, is_narrow, exits, first_exits, patch_edges };
        roadmap.choose_landmarks();
        roadmap
    }

    #[inline(always)]
    pub(super) fn exits(&self, node: NodeId) -> &[Exit] {
        &self.exits[self.first_exits[node.index()] as usize..self.first_exits[node.index() + 1] as usize]
    }

    #[inline]
    pub(super) fn edges_of(&self, patch: Patch) -> [Range<u32>; 2] {
        self.patch_edges.get(patch.index()).cloned().unwrap_or_default()
    }

    #[inline]
    pub(super) fn prefetch(&self, patch: Patch, with_estimates: bool) {
        let nodes = patch.nodes();
        let Some(&end) = self.first_exits.get(nodes.end) else { return };
        if with_estimates {
            prefetch(&self.landmarks[nodes.clone()]);
            prefetch(&self.network.points[nodes.clone()]);
        }
        prefetch(&self.is_narrow[nodes.clone()]);
        prefetch(&self.exits[self.first_exits[nodes.start] as usize..end as usize]);
    }

    /// Every node within `reach` of the segment, and some others.
    #[inline]
    pub(super) fn nodes_near(&self, way: Segment, reach: f64) -> impl Iterator<Item = NodeId> {
        self.index.near(way, reach).map(|node| NodeId(node as u32))
    }

    /// Takes each landmark as far as can be from those before it, in the largest connected part.
    fn choose_landmarks(&mut self) {
        let count = self.network.points.len();
        let mut parts = petgraph::unionfind::UnionFind::<u32>::new(count);
        for [a, b] in &self.network.edges {
            parts.union(a.0, b.0);
        }
        let mut sizes = vec![0; count];
        parts.into_labeling().into_iter().for_each(|part| sizes[part as usize] += 1);
        let Some(first) = (0..count).max_by_key(|&node| sizes[node]) else { return };
        let mut nearest = distances(count, [(NodeId(first as u32), 0)], |node| self.exits(node));
        for k in 0..LANDMARKS {
            let reached = (0..).map(NodeId).zip(&nearest).filter(|(_, distance)| **distance != UNREACHED);
            let landmark = reached.max_by_key(|(_, distance)| **distance).map_or(NodeId(0), |(node, _)| node);
            for (node, distance) in distances(count, [(landmark, 0)], |node| self.exits(node)).into_iter().enumerate() {
                self.landmarks[node][k] = if distance == UNREACHED { 0.0 } else { distance as f32 };
                nearest[node] = if k == 0 { distance } else { nearest[node].min(distance) };
            }
        }
    }
}

/// Finds nodes by their place. Its squares are `side` wide.
pub(super) fn spatial_index(points: &[Point], side: f64) -> Grid {
    Grid::new(&points.iter().copied().map(Segment::point).collect::<Vec<_>>(), side)
}

/// The length of the shortest way from any of `sources` to each of `count` nodes, with the cost that the source has.
pub fn distances<'a, Exits: IntoIterator<Item = &'a Exit>>(
    count: usize,
    sources: impl IntoIterator<Item = (NodeId, Cost)>,
    exits: impl Fn(NodeId) -> Exits,
) -> Vec<Cost> {
    let (mut distances, mut is_settled, mut queue) = (vec![UNREACHED; count], vec![false; count], Queue::default());
    for (source, cost) in sources {
        distances[source.index()] = cost;
        queue.push(cost, source.0);
    }
    while let Some(node) = queue.pop().map(NodeId) {
        if std::mem::replace(&mut is_settled[node.index()], true) {
            continue;
        }
        for exit in exits(node) {
            let further = distances[node.index()] + Cost::from(exit.length);
            if further < distances[exit.to.index()] {
                distances[exit.to.index()] = further;
                queue.push(further, exit.to.0);
            }
        }
    }
    distances
}
