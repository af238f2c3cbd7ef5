//! Joins a request's positions to a roadmap.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::builder::{Builder, PITCH};
use super::class::Rules;
use super::indexed::Roadmap;
use super::network::{ClassId, NodeId, z_order};
use super::overlay::Roads;
use crate::geometry::{ClosedAreas, Point, Segment, Vector, segments};
use crate::site::{Site, StationId};

/// A position takes the place of a node this near, in radii, so that no robot turns for the sake of a few millimetres.
const BESIDE: f64 = 0.1;
/// A robot this many radii from where an approach begins has left it.
const AT_ENTRY: f64 = 1e-4;
/// The cosine of the least angle between two edges of a position.
const SPREAD: f64 = 0.5;
/// How far a position looks for nodes, in radii: at first, and at most.
const REACH: f64 = 3.2;
const FARTHEST: f64 = 16.0 * REACH;
/// A position that sees no node feels its way on a grid of this step, in radii, through this many points at most.
const STEP: f64 = 0.25;
const MOST_STEPS: usize = 4_000;

/// For how many nodes of outline closed areas get lanes.
const MOST_LANE_NODES: usize = 10_000;

/// Collects the positions. One that cannot reach the roadmap gets a node with no way there.
pub struct Positions<'a> {
    site: &'a Site,
    roadmap: &'a Roadmap,
    builder: Builder<'a>,
    /// The nodes on the approach to each dock.
    docks: BTreeMap<(ClassId, StationId), Vec<NodeId>>,
}

impl<'a> Positions<'a> {
    pub fn new(site: &'a Site, roadmap: &'a Roadmap) -> Self {
        let builder = Builder::new(&roadmap.network.points, site.walls(), roadmap.classes[0].radius);
        Self { site, roadmap, builder, docks: BTreeMap::new() }
    }

    /// Numbers the nodes so that those near on the floor are near in memory.
    pub fn add_all(&mut self, mut points: Vec<(ClassId, Point)>) {
        let rank = z_order(&points.iter().map(|it| it.1).collect::<Vec<_>>());
        points.sort_by_cached_key(|&(class, p)| (class, rank(p)));
        points.into_iter().for_each(|(class, p)| _ = self.node(class, p));
    }

    pub fn node(&mut self, class: ClassId, p: Point) -> NodeId {
        self.turn_to(class);
        let same = self.roadmap.nodes_near(class, Segment::point(p), 0.0).find(|&node| self.builder.point(node) == p);
        same.unwrap_or_else(|| self.builder.node(p))
    }

    /// For a robot on the approach to a dock, from which the only way leads along that.
    pub fn docked(&mut self, class: ClassId, dock: StationId, p: Point) -> NodeId {
        let entry = self.site.stations()[dock.index()].entry();
        let entry_node = self.node(class, entry);
        if (p - entry).norm() < AT_ENTRY * self.builder.radius {
            return self.node(class, p);
        }
        let nodes = self.docks.entry((class, dock)).or_insert_with(|| vec![entry_node]);
        nodes.iter().copied().find(|&node| self.builder.point(node) == p).unwrap_or_else(|| {
            nodes.push(self.builder.hidden_node(p));
            nodes[nodes.len() - 1]
        })
    }

    /// Adds a straight lane through these points, which is clear of the walls.
    pub fn add_lane(&mut self, class: ClassId, points: impl Iterator<Item = Point>) {
        let nodes: Vec<NodeId> = points.map(|p| self.node(class, p)).collect();
        for ends in nodes.windows(2).filter(|ends| ends[0].max(ends[1]).index() >= self.roadmap.network.points.len()) {
            self.builder.join(ends[0], ends[1]);
        }
    }

    /// Adds a lane along the outlines of the areas, since the roadmap may have none in the gaps that they leave.
    pub fn add_lanes_around(&mut self, closed: &ClosedAreas) {
        for (class, radius) in (0..).map(ClassId).zip(self.roadmap.classes.iter().map(|class| class.radius)) {
            let mut left = MOST_LANE_NODES;
            for &edge in closed.edges() {
                let count = ((edge.length() / (PITCH * radius)) as usize).saturating_add(2);
                let Some(rest) = left.checked_sub(count) else { continue };
                self.turn_to(class);
                let mut last = None;
                for p in self.builder.lanes_beside(edge, |spot| !closed.touches(spot, radius)) {
                    let node = p.map(|p| self.node(class, p));
                    let node = node.filter(|it| it.index() >= self.roadmap.network.points.len());
                    if let (Some(from), Some(to)) = (std::mem::replace(&mut last, node), node) {
                        self.builder.join(from, to);
                    }
                }
                left = rest;
            }
        }
    }

    /// There are no roads once `keep_going` says no.
    pub fn join(mut self, keep_going: &dyn Fn() -> bool) -> Option<Roads<'a>> {
        let (first, count) = (self.roadmap.network.points.len(), self.builder.network.points.len());
        let mut docked = Vec::new();
        for ((class, _), nodes) in std::mem::take(&mut self.docks) {
            self.turn_to(class);
            self.join_approach(nodes, &mut docked);
        }
        docked.sort_unstable();
        for node in (first as u32..(first + count) as u32).map(NodeId).filter(|it| docked.binary_search(it).is_err()) {
            self.turn_to(self.builder.network.classes[node.index() - first]);
            (node.0 % 64 != 0 || keep_going()).then(|| self.join_node(node))?;
        }
        Some(Roads::new(self.site, self.roadmap, self.builder.network, &docked))
    }

    fn turn_to(&mut self, class: ClassId) {
        (self.builder.class, self.builder.radius) = (class, self.roadmap.classes[class.index()].radius);
    }

    /// The first node is the entry. Adds all later ones to `docked`.
    fn join_approach(&mut self, mut nodes: Vec<NodeId>, docked: &mut Vec<NodeId>) {
        let entry = self.builder.point(nodes[0]);
        nodes.sort_by_cached_key(|&node| (self.builder.point(node) - entry).norm().to_bits());
        for ends in nodes.windows(2) {
            let [a, b] = [ends[0], ends[1]].map(|node| self.builder.point(node));
            let (points, mut last) = (self.builder.cut(a, b), ends[0]);
            for (k, &p) in points.iter().enumerate().skip(1) {
                let next = if k + 1 == points.len() { ends[1] } else { self.builder.hidden_node(p) };
                if self.builder.is_clear(a, b) {
                    self.builder.edge(last, next);
                }
                docked.push(next);
                last = next;
            }
        }
    }

    fn join_node(&mut self, node: NodeId) {
        let (p, reach) = (self.builder.point(node), REACH * self.builder.radius);
        let is_apart = |other: &NodeId| (self.builder.point(*other) - p).norm() > BESIDE * self.builder.radius;
        let mut seen = self.builder.in_sight(
            p,
            self.roadmap
                .nodes_near(self.builder.class, Segment::point(p), reach)
                .filter(is_apart)
                .chain(self.builder.near(p, reach)),
            reach,
        );
        // Where there is room all round, the nearest in each quarter will do.
        let rules = Rules { site: self.site, class: &self.roadmap.classes[self.builder.class.index()] };
        let (mut kept, needs_all) = (SmallVec::<[Vector; 8]>::new(), rules.bars_near(p, reach));
        seen.retain(|other| {
            let way = (self.builder.point(*other) - p).normalize();
            needs_all || kept.iter().all(|it| it.dot(&way) < SPREAD).then(|| kept.push(way)).is_some()
        });
        seen.iter().for_each(|&other| self.builder.edge(node, other));
        if needs_all {
            // Beside a corner, the only ways that the rules allow may lead to farther nodes.
            self.seen_from(p, 2.0 * REACH).into_iter().for_each(|other| self.builder.join(node, other));
        }
        if seen.iter().any(|other| other.index() < self.roadmap.network.points.len()) {
            return;
        }
        let reaches = std::iter::successors(Some(REACH), |reach| Some(2.0 * reach).filter(|&it| it <= FARTHEST));
        match reaches.map(|reach| self.seen_from(p, reach)).find(|seen| !seen.is_empty()) {
            Some(seen) => seen.into_iter().for_each(|other| self.builder.join(node, other)),
            None => self.feel_way_out(node),
        }
    }

    fn seen_from(&self, p: Point, reach: f64) -> SmallVec<[NodeId; 8]> {
        let reach = reach * self.builder.radius;
        self.builder.in_sight(p, self.roadmap.nodes_near(self.builder.class, Segment::point(p), reach), reach)
    }

    /// Searches breadth first for a point that sees the roadmap, and joins the node to it by few straight runs.
    fn feel_way_out(&mut self, node: NodeId) {
        let (p, step) = (self.builder.point(node), STEP * self.builder.radius);
        let point = |(x, y): (i32, i32)| p + Vector::new(x.into(), y.into()) * step;
        let mut came_from = FxHashMap::from_iter([((0, 0), None)]);
        let mut queue = VecDeque::from([(0, 0)]);
        while let Some(here) = queue.pop_front().filter(|_| came_from.len() < MOST_STEPS) {
            if let Some(&exit) = self.seen_from(point(here), REACH).first() {
                let mut path = vec![self.builder.point(exit)];
                path.extend(std::iter::successors(Some(here), |square| came_from[square]).map(point));
                let mut last = exit;
                for &corner in &self.pull_tight(&path)[1..] {
                    let next = self.builder.node(corner);
                    self.builder.join(last, next);
                    last = next;
                }
                return;
            }
            for next in (-1..=1).flat_map(|x| (-1..=1).map(move |y| (here.0 + x, here.1 + y))) {
                if !came_from.contains_key(&next) && self.builder.is_clear(point(here), point(next)) {
                    came_from.insert(next, Some(here));
                    queue.push_back(next);
                }
            }
        }
        // In a slot too tight for any lane, it may still reach other positions.
        let reach = FARTHEST * self.builder.radius;
        let seen = self.builder.in_sight(p, self.builder.near(p, reach), reach);
        seen.into_iter().for_each(|other| self.builder.join(node, other));
    }

    fn pull_tight(&self, path: &[Point]) -> Vec<Point> {
        let mut tight = vec![path[0]];
        for leg in segments(&path[1..]) {
            if !self.builder.is_clear(tight[tight.len() - 1], leg.b) {
                tight.push(leg.a);
            }
        }
        tight.push(path[path.len() - 1]);
        tight
    }
}
