//! The networks of all classes as one, with all that searches need: exits, distance estimates and a spatial index.

use std::ops::Range;

use super::class::{Class, Rules};
use super::network::{ClassId, Cost, EdgeId, Exit, Network, NodeId, Signs, UNREACHED};
use super::queue::Queue;
use super::wall_lanes::is_narrow;
use crate::geometry::{Grid, Point, Segment};
use crate::plan::cache::prefetch;
use crate::site::Site;

const LANDMARKS: usize = 8;
/// The nodes of a patch.
const PATCH: usize = 32;

/// A node's distance from each of a few far-flung ones that it is connected to (the ALT heuristic).
pub type Landmarks = [f32; LANDMARKS];

/// A run of nodes that lie together, on the floor and in memory. A search that comes to one of them will need many, so
/// it has all fetched at once.
#[derive(Clone, Copy, PartialEq)]
pub struct Patch(u32);

#[derive(Debug)]
pub struct Roadmap {
    pub(super) network: Network,
    pub(super) classes: Vec<Class>,
    /// By class: its first node, and the index of its nodes.
    indexes: Vec<(u32, Grid)>,
    /// The edges from this one on are rides.
    pub(super) first_ride: u32,
    /// The least share of its time that an edge costs.
    pub(super) least_penalty: f64,
    pub(super) landmarks: Vec<Landmarks>,
    pub(super) signs: Vec<Signs>,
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
    /// Each class comes with its network.
    pub fn new(site: &Site, classes: &[Class], networks: impl IntoIterator<Item = Network>) -> Self {
        let (mut network, mut indexes) = (Network::default(), Vec::new());
        for ((id, class), own) in (0..).map(ClassId).zip(classes).zip(networks) {
            indexes.push((network.points.len() as u32, spatial_index(&own.points, 2.5 * class.radius)));
            network.append(own, id);
        }
        let first_ride = network.edges.len() as u32;
        add_rides(&mut network, site, classes, &indexes);
        let rules = |node: NodeId| Rules { site, class: &classes[network.classes[node.index()].index()] };
        let way = |ends: [NodeId; 2]| Segment::new(network.points[ends[0].index()], network.points[ends[1].index()]);
        let mut first_exits = vec![0; network.points.len() + 1];
        network.edges.iter().flatten().for_each(|node| first_exits[node.index()] += 1);
        (1..first_exits.len()).for_each(|node| first_exits[node] += first_exits[node - 1]);
        let mut exits = Vec::new();
        for (edge, &ends) in (0..).map(EdgeId).zip(&network.edges) {
            for (node, exit) in rules(ends[0]).exits(edge, ends, way(ends)) {
                exits.resize(2 * network.edges.len(), exit);
                first_exits[node.index()] -= 1;
                exits[first_exits[node.index()] as usize] = exit;
            }
        }
        let signs = (0..).map(NodeId).zip(&network.points).map(|(node, &p)| signs_at(rules(node), p)).collect();
        let least_penalty = site.zones().iter().filter_map(|zone| zone.penalty).fold(1.0, f64::min);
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
        let classes = classes.to_vec();
        let mut roadmap = Self {
            network,
            classes,
            indexes,
            first_ride,
            least_penalty,
            landmarks,
            signs,
            exits,
            first_exits,
            patch_edges,
        };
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
        prefetch(&self.signs[nodes.clone()]);
        prefetch(&self.exits[self.first_exits[nodes.start] as usize..end as usize]);
    }

    /// Every node of the class within `reach` of the segment, and some others.
    #[inline]
    pub fn nodes_near(&self, class: ClassId, way: Segment, reach: f64) -> impl Iterator<Item = NodeId> {
        let (first, index) = &self.indexes[class.index()];
        index.near(way, reach).map(move |node| NodeId(first + node as u32))
    }

    /// Takes each landmark as far as can be from those before it. Each connected part has its own.
    fn choose_landmarks(&mut self) {
        let count = self.network.points.len();
        let mut parts = petgraph::unionfind::UnionFind::<u32>::new(count);
        for [a, b] in &self.network.edges {
            parts.union(a.0, b.0);
        }
        let parts = parts.into_labeling();
        let roots: Vec<usize> = (0..count).filter(|&node| parts[node] == node as u32).collect();
        let mut farthest: Vec<NodeId> = vec![NodeId(0); count];
        (0..count as u32).for_each(|node| farthest[parts[node as usize] as usize] = NodeId(node));
        let from = |roadmap: &Self, farthest: &[NodeId]| {
            distances(count, roots.iter().map(|&root| (farthest[root], 0)), |node| roadmap.exits(node))
        };
        let mut nearest = from(self, &farthest);
        for k in 0..LANDMARKS {
            for node in 0..count {
                let known = &mut farthest[parts[node] as usize];
                *known = if nearest[node] >= nearest[known.index()] { NodeId(node as u32) } else { *known };
            }
            for (node, distance) in from(self, &farthest).into_iter().enumerate() {
                self.landmarks[node][k] = distance as f32;
                nearest[node] = if k == 0 { distance } else { nearest[node].min(distance) };
            }
        }
    }
}

/// Joins each two landings of a lift that have a node of the same class.
fn add_rides(network: &mut Network, site: &Site, classes: &[Class], indexes: &[(u32, Grid)]) {
    for (class, (first, index)) in classes.iter().zip(indexes) {
        let node_at = |p: Point| {
            let near = index.near(Segment::point(p), 0.0).map(|node| NodeId(first + node as u32));
            near.into_iter().find(|node| network.points[node.index()] == p).map(|node| (node, p))
        };
        for lift in site.lifts() {
            let stops: Vec<_> = lift.landings.iter().filter_map(|landing| node_at(landing.position)).collect();
            for (k, &(a, p)) in stops.iter().enumerate() {
                let rides =
                    stops[..k].iter().filter(|&&(_, q)| Rules { site, class }.ride(Segment::new(p, q)).is_some());
                network.edges.extend(rides.map(|&(b, _)| [a, b]));
            }
        }
    }
}

pub(super) fn signs_at(rules: Rules, p: Point) -> Signs {
    rules.signs(Segment::point(p)) | Signs::NARROW.when(is_narrow(rules.site.walls(), p, rules.class.radius))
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
