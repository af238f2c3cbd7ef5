//! A roadmap with the nodes and edges that one request adds. The roadmap itself is shared, and never copied.

use std::ops::Range;

use super::indexed::{Landmarks, Patch, Roadmap, spatial_index};
use super::network::{Cost, EdgeId, Exit, LONGEST_EDGE, Network, NodeId, TICK, TICK_RADII};
use super::paged::Paged;
use super::wall_lanes::is_narrow;
use crate::geometry::{Bounds, Grid, Point, Segment, Walls};

pub struct Roads<'a> {
    /// The radius less rounding. Robots that keep this from walls, and twice this from each other, are clear.
    pub radius: f64,
    pub walls: &'a Walls,
    base: &'a Roadmap,
    added: Network,
    node_count: usize,
    index: Grid,
    /// For each node that has gained exits, where all of its exits lie in `exits`.
    ranges: Paged<[u32; 2]>,
    exits: Vec<Exit>,
    landmarks: Vec<Landmarks>,
    is_narrow: Vec<bool>,
}

/// Where a robot stands or drives: a node, or an edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place(pub u32);

impl<'a> Roads<'a> {
    /// The ids in `added` follow on from those of `base`.
    pub(super) fn new(base: &'a Roadmap, added: Network, walls: &'a Walls, radius: f64) -> Self {
        let (points, first_edge) = (&base.network.points, base.network.edges.len() as u32);
        let point =
            |node: NodeId| *points.get(node.index()).unwrap_or_else(|| &added.points[node.index() - points.len()]);
        let pair = |(edge, &[a, b]): (u32, &[NodeId; 2])| Exit::pair(EdgeId(edge), [a, b], point(b) - point(a), radius);
        let mut gained: Vec<(NodeId, Exit)> = (first_edge..).zip(&added.edges).flat_map(pair).collect();
        gained.sort_unstable_by_key(|(node, exit)| (*node, exit.edge.0));
        let (mut ranges, mut exits) = (Paged::new([0; 2]), Vec::new());
        for group in gained.chunk_by(|a, b| a.0 == b.0) {
            let (node, first) = (group[0].0, exits.len() as u32);
            exits.extend_from_slice(if node.index() < points.len() { base.exits(node) } else { &[] });
            exits.extend(group.iter().map(|(_, exit)| exit));
            *ranges.at(node.index()) = [first, exits.len() as u32];
        }
        let size = Bounds::around(added.points.iter().copied()).size();
        let side = (size.x * size.y / (4 * added.points.len() + 1) as f64).sqrt().max(2.5 * radius);
        let index = spatial_index(&added.points, side);
        let is_narrow = added.points.iter().map(|&p| is_narrow(walls, p, radius)).collect();
        let mut roads = Self {
            radius,
            walls,
            base,
            node_count: points.len() + added.points.len(),
            added,
            index,
            ranges,
            exits,
            landmarks: Vec::new(),
            is_narrow,
        };
        roads.landmarks = roads.borrowed_landmarks();
        roads
    }

    #[inline]
    pub fn node_count(&self) -> usize {
        self.node_count
    }

    /// The nodes of the roadmap itself.
    pub fn own_nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.base.network.points.len() as u32).map(NodeId)
    }

    #[inline]
    pub fn is_own(&self, node: NodeId) -> bool {
        node.index() < self.base.network.points.len()
    }

    pub fn own_nodes_near(&self, p: Point, reach: f64) -> impl Iterator<Item = NodeId> {
        self.base.nodes_near(Segment::point(p), reach)
    }

    pub fn place_count(&self) -> usize {
        self.node_count() + self.base.network.edges.len() + self.added.edges.len()
    }

    #[inline]
    pub fn point(&self, node: NodeId) -> Point {
        either(&self.base.network.points, &self.added.points, node.index())
    }

    /// Whether a robot here leaves no room for another to pass it.
    #[inline]
    pub fn is_narrow(&self, node: NodeId) -> bool {
        either(&self.base.is_narrow, &self.is_narrow, node.index())
    }

    #[inline(always)]
    pub fn exits(&self, node: NodeId) -> &[Exit] {
        match self.ranges.get(node.index()) {
            [_, 0] if node.index() < self.base.network.points.len() => self.base.exits(node),
            [first, end] => &self.exits[first as usize..end as usize],
        }
    }

    #[inline]
    pub fn segment(&self, edge: EdgeId) -> Segment {
        let [a, b] = either(&self.base.network.edges, &self.added.edges, edge.index());
        Segment::new(self.point(a), self.point(b))
    }

    /// Nodes come first among places, under their own numbers.
    #[inline]
    pub fn place(&self, edge: EdgeId) -> Place {
        Place(self.node_count() as u32 + edge.0)
    }

    /// The indices of most places in the patch.
    #[inline]
    pub fn places_of(&self, patch: Patch) -> [Range<usize>; 3] {
        let index = |edge: u32| self.place(EdgeId(edge)).index();
        let [short, long] = self.base.edges_of(patch).map(|edges| index(edges.start)..index(edges.end));
        [patch.nodes(), short, long]
    }

    #[inline]
    pub fn prefetch(&self, patch: Patch, with_estimates: bool) {
        self.base.prefetch(patch, with_estimates);
        self.ranges.prefetch(patch.nodes());
    }

    /// The floor that a place covers.
    pub fn extent(&self, place: Place) -> Segment {
        let edge = place.0.checked_sub(self.node_count as u32);
        edge.map_or_else(|| Segment::point(self.point(NodeId(place.0))), |edge| self.segment(EdgeId(edge)))
    }

    /// Every node within `reach` of the segment, and some others.
    pub fn nodes_near(&self, way: Segment, reach: f64) -> impl Iterator<Item = NodeId> {
        let added = self.index.near(way, reach).map(|node| NodeId((node + self.base.network.points.len()) as u32));
        self.base.nodes_near(way, reach).chain(added)
    }

    /// Every node and edge within `reach` of the segment, and some others. Most edges come twice.
    pub fn places_near(&self, way: Segment, reach: f64) -> impl Iterator<Item = Place> {
        let ends = self.nodes_near(way, reach + LONGEST_EDGE / 2.0 * self.radius);
        ends.flat_map(|node| self.exits(node).iter().map(|exit| self.place(exit.edge)).chain([node.into()]))
    }

    /// About the length of the shortest way, and seldom more.
    pub fn estimate(&self, from: NodeId, to: NodeId) -> Cost {
        self.estimator(to, 1.0)(from) as Cost
    }

    /// Gives the estimate from any node to this one: the straight line, or this share of what the landmarks say.
    #[inline]
    pub fn estimator(&self, to: NodeId, share: f32) -> impl Fn(NodeId) -> f32 {
        let (goal, far) = (self.point(to), self.landmarks_of(to));
        let scale = (f64::from(TICK) / (TICK_RADII * self.radius)) as f32;
        #[inline(always)]
        move |from| {
            let near = self.landmarks_of(from);
            let larger = |a: f32, b: f32| if a > b { a } else { b };
            let gap = |k: usize| larger((near[k] - far[k]).abs(), (near[k + 4] - far[k + 4]).abs());
            let straight = ((self.point(from) - goal).norm_squared() as f32).sqrt() * scale;
            larger(share * larger(larger(gap(0), gap(2)), larger(gap(1), gap(3))), straight)
        }
    }

    #[inline]
    fn landmarks_of(&self, node: NodeId) -> Landmarks {
        either(&self.base.landmarks, &self.landmarks, node.index())
    }

    /// Each added node takes the landmark distances of a neighbour.
    fn borrowed_landmarks(&self) -> Vec<Landmarks> {
        let old = self.base.landmarks.len();
        let mut all: Vec<Option<Landmarks>> = vec![None; self.added.points.len()];
        let mut known = std::collections::VecDeque::new();
        for node in (old as u32..self.node_count() as u32).map(NodeId) {
            let mut neighbours = self.exits(node).iter().filter_map(|exit| self.base.landmarks.get(exit.to.index()));
            all[node.index() - old] = neighbours.next().copied().inspect(|_| known.push_back(node));
        }
        while let Some(node) = known.pop_front() {
            for exit in self.exits(node).iter().filter(|exit| exit.to.index() >= old) {
                if all[exit.to.index() - old].is_none() {
                    all[exit.to.index() - old] = all[node.index() - old];
                    known.push_back(exit.to);
                }
            }
        }
        all.into_iter().map(Option::unwrap_or_default).collect()
    }
}

impl Place {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<NodeId> for Place {
    #[inline]
    fn from(node: NodeId) -> Self {
        Self(node.0)
    }
}

#[inline]
fn either<T: Copy>(base: &[T], added: &[T], index: usize) -> T {
    *base.get(index).unwrap_or_else(|| &added[index - base.len()])
}
