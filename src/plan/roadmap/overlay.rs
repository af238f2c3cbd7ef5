//! A roadmap with the nodes and edges that one request adds. The roadmap itself is shared, and never copied.

use std::ops::Range;

use smallvec::SmallVec;

use super::class::{Class, Limited, Rules};
use super::indexed::{Landmarks, Patch, Roadmap, signs_at, spatial_index};
use super::network::{ClassId, Cost, EdgeId, Exit, LONGEST_EDGE, Network, NodeId, Signs, TICK, TICK_RADII};
use super::paged::Paged;
use crate::geometry::{Bounds, Grid, Point, Segment};
use crate::site::Site;

pub struct Roads<'a> {
    pub site: &'a Site,
    pub classes: &'a [Class],
    base: &'a Roadmap,
    added: Network,
    node_count: usize,
    index: Grid,
    /// For each node that has gained exits, where all of its exits lie in `exits`.
    ranges: Paged<[u32; 2]>,
    exits: Vec<Exit>,
    landmarks: Vec<Landmarks>,
    signs: Vec<Signs>,
}

/// Where a robot stands or drives: a node, or an edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place(pub u32);

impl<'a> Roads<'a> {
    /// The ids in `added` follow on from those of `base`. `docked` holds its nodes on the approaches to docks.
    pub(super) fn new(site: &'a Site, base: &'a Roadmap, added: Network, docked: &[NodeId]) -> Self {
        let (points, first_edge) = (&base.network.points, base.network.edges.len() as u32);
        let point =
            |node: NodeId| *points.get(node.index()).unwrap_or_else(|| &added.points[node.index() - points.len()]);
        let rules = |class: ClassId| Rules { site, class: &base.classes[class.index()] };
        let pair = |(edge, &[a, b]): (u32, &[NodeId; 2])| {
            let class = either(&base.network.classes, &added.classes, a.index());
            rules(class).exits(EdgeId(edge), [a, b], Segment::new(point(a), point(b)))
        };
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
        let side = (size.x * size.y / (4 * added.points.len() + 1) as f64).sqrt().max(2.5 * base.classes[0].radius);
        let index = spatial_index(&added.points, side);
        let nodes = added.classes.iter().zip(&added.points);
        let mut signs: Vec<Signs> = nodes.map(|(&class, &p)| signs_at(rules(class), p)).collect();
        docked.iter().for_each(|node| signs[node.index() - points.len()] |= Signs::DOCK);
        let mut roads = Self {
            site,
            classes: &base.classes,
            base,
            node_count: points.len() + added.points.len(),
            added,
            index,
            ranges,
            exits,
            landmarks: Vec::new(),
            signs,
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

    /// Of the first class.
    pub fn own_nodes_near(&self, p: Point, reach: f64) -> impl Iterator<Item = NodeId> {
        self.base.nodes_near(ClassId(0), Segment::point(p), reach)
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
        self.signs(node).any(Signs::NARROW)
    }

    #[inline]
    pub fn signs(&self, node: NodeId) -> Signs {
        either(&self.base.signs, &self.signs, node.index())
    }

    #[inline]
    pub fn class(&self, node: NodeId) -> ClassId {
        if self.classes.len() == 1 {
            return ClassId(0);
        }
        either(&self.base.network.classes, &self.added.classes, node.index())
    }

    /// Of the robots that use the node.
    #[inline]
    pub fn radius(&self, node: NodeId) -> f64 {
        self.classes[self.class(node).index()].radius
    }

    #[inline]
    pub fn rules(&self, class: ClassId) -> Rules<'a> {
        Rules { site: self.site, class: &self.classes[class.index()] }
    }

    /// Each class with its radius.
    #[inline]
    pub fn radii(&self) -> impl Iterator<Item = (ClassId, f64)> + Clone + use<'a> {
        (0..).map(ClassId).zip(self.classes.iter().map(|class| class.radius))
    }

    /// Whether there is one class, and no rule.
    pub fn is_plain(&self) -> bool {
        matches!(self.classes, [Class { permit: None, .. }])
    }

    #[inline(always)]
    pub fn exits(&self, node: NodeId) -> &[Exit] {
        match self.ranges.get(node.index()) {
            [_, 0] if node.index() < self.base.network.points.len() => self.base.exits(node),
            [first, end] => &self.exits[first as usize..end as usize],
        }
    }

    #[inline]
    pub fn ends(&self, edge: EdgeId) -> [NodeId; 2] {
        either(&self.base.network.edges, &self.added.edges, edge.index())
    }

    /// A ride covers only one of its landings.
    #[inline]
    pub fn segment(&self, edge: EdgeId) -> Segment {
        let [a, b] = self.ends(edge);
        let is_ride = (self.base.first_ride..self.base.network.edges.len() as u32).contains(&edge.0);
        Segment::new(self.point(a), self.point(if is_ride { a } else { b }))
    }

    /// The floor that a robot covers as it leaves the node by the exit.
    #[inline]
    pub fn way(&self, from: NodeId, exit: &Exit) -> Segment {
        Segment::new(self.point(from), self.point(if exit.signs.any(Signs::RIDE) { from } else { exit.to }))
    }

    /// What a robot that leaves the node by the exit begins to touch, of all that has a capacity.
    pub fn entered(&self, from: NodeId, exit: &Exit) -> SmallVec<[Limited; 2]> {
        if !exit.signs.any(Signs::LIMITED) {
            return SmallVec::new();
        }
        let rules = self.rules(self.class(from));
        let way = if exit.signs.any(Signs::RIDE) { Segment::point(self.point(exit.to)) } else { self.way(from, exit) };
        let (mut entered, inside) = (rules.limited(way), self.inside(from));
        entered.retain(|limited| !inside.contains(limited));
        entered
    }

    /// What a robot on the node touches, of all that has a capacity.
    pub fn inside(&self, node: NodeId) -> SmallVec<[Limited; 2]> {
        let is_inside = self.signs(node).any(Signs::LIMITED);
        if is_inside { self.rules(self.class(node)).limited(Segment::point(self.point(node))) } else { SmallVec::new() }
    }

    /// The edge between two neighbours.
    pub fn exit(&self, from: NodeId, to: NodeId) -> Option<&Exit> {
        self.exits(from).iter().find(|exit| exit.to == to)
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

    /// The floor that a place covers, and whose it is.
    pub fn extent(&self, place: Place) -> (Segment, ClassId) {
        match place.0.checked_sub(self.node_count as u32).map(EdgeId) {
            Some(edge) => (self.segment(edge), self.class(self.ends(edge)[0])),
            None => (Segment::point(self.point(NodeId(place.0))), self.class(NodeId(place.0))),
        }
    }

    /// Every node of the class within `reach` of the segment, and some others.
    pub fn nodes_near(&self, class: ClassId, way: Segment, reach: f64) -> impl Iterator<Item = NodeId> {
        let added = self.index.near(way, reach).filter(move |&node| self.added.classes[node] == class);
        let added = added.map(|node| NodeId((node + self.base.network.points.len()) as u32));
        self.base.nodes_near(class, way, reach).chain(added)
    }

    /// Every node and edge on which a robot comes within `reach` of the segment, and some others. Most edges come twice.
    pub fn places_near(&self, way: Segment, reach: f64) -> impl Iterator<Item = Place> {
        let near = move |(class, radius)| self.nodes_near(class, way, reach + (1.0 + LONGEST_EDGE / 2.0) * radius);
        let ends = self.radii().flat_map(near);
        ends.flat_map(|node| self.exits(node).iter().map(|exit| self.place(exit.edge)).chain([node.into()]))
    }

    /// About the cost of the cheapest way, and seldom more.
    pub fn estimate(&self, from: NodeId, to: NodeId) -> Cost {
        self.estimator(to, 1.0)(from) as Cost
    }

    /// Gives the estimate from any node to this one: the straight line, or this share of what the landmarks say.
    #[inline]
    pub fn estimator(&self, to: NodeId, share: f32) -> impl Fn(NodeId) -> f32 {
        let (goal, far) = (self.point(to), self.landmarks_of(to));
        let class = &self.classes[self.class(to).index()];
        let scale = (self.base.least_penalty * class.pace * f64::from(TICK) / (TICK_RADII * class.radius)) as f32;
        let level = (self.site.levels().len() > 1).then(|| self.site.level_at(goal));
        #[inline(always)]
        move |from| {
            let near = self.landmarks_of(from);
            let larger = |a: f32, b: f32| if a > b { a } else { b };
            let gap = |k: usize| larger((near[k] - far[k]).abs(), (near[k + 4] - far[k + 4]).abs());
            let is_level = level.is_none_or(|level| self.site.level_at(self.point(from)) == level);
            let straight =
                if is_level { ((self.point(from) - goal).norm_squared() as f32).sqrt() * scale } else { 0.0 };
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
