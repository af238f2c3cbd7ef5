//! Joins a request's positions to a roadmap.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::builder::{Builder, PITCH};
use super::indexed::Roadmap;
use super::network::{NodeId, z_order};
use super::overlay::Roads;
use crate::geometry::{ClosedAreas, Point, Segment, Vector, Walls, segments};

/// A position takes the place of a node this near, in radii, so that no robot turns for the sake of a few millimetres.
const BESIDE: f64 = 0.1;
/// The cosine of the least angle between two edges of a position.
const SPREAD: f64 = 0.5;
/// How far a position looks for nodes, in radii: at first, and at most.
const REACH: f64 = 3.2;
const FARTHEST: f64 = 16.0 * REACH;
/// A position that sees no node feels its way on a grid of this step, in radii, through this many points at most.
const STEP: f64 = 0.25;
const MOST_STEPS: usize = 4_000;

/// How far a lane keeps from a closed area, in radii; and for how many nodes of outline there are such lanes.
const LANE: f64 = 1.1;
const MOST_LANE_NODES: usize = 10_000;

/// Collects the positions. One that cannot reach the roadmap gets a node with no way there.
pub struct Positions<'a> {
    roadmap: &'a Roadmap,
    builder: Builder<'a>,
}

impl<'a> Positions<'a> {
    pub fn new(roadmap: &'a Roadmap, walls: &'a Walls, radius: f64) -> Self {
        Self { roadmap, builder: Builder::new(&roadmap.network.points, walls, radius) }
    }

    /// Numbers the nodes so that those near on the floor are near in memory.
    pub fn add_all(&mut self, mut points: Vec<Point>) {
        let rank = z_order(&points);
        points.sort_by_cached_key(|&p| rank(p));
        points.into_iter().for_each(|p| _ = self.node(p));
    }

    pub fn node(&mut self, p: Point) -> NodeId {
        let same = self.roadmap.nodes_near(Segment::point(p), 0.0).find(|&node| self.builder.point(node) == p);
        same.unwrap_or_else(|| self.builder.node(p))
    }

    /// Adds a straight lane through these points, which is clear of the walls.
    pub fn add_lane(&mut self, points: impl Iterator<Item = Point>) {
        let nodes: Vec<NodeId> = points.map(|p| self.node(p)).collect();
        for ends in nodes.windows(2).filter(|ends| ends[0].max(ends[1]).index() >= self.roadmap.network.points.len()) {
            self.builder.edge(ends[0], ends[1]);
        }
    }

    /// Adds a lane along the outlines of the areas, since the roadmap may have none in the gaps that they leave.
    pub fn add_lanes_around(&mut self, closed: &ClosedAreas) {
        let (walls, radius, mut left) = (self.builder.walls, self.builder.radius, MOST_LANE_NODES);
        for edge in closed.edges() {
            let Some(along) = (edge.b - edge.a).try_normalize(0.0).map(|way| way * LANE * radius) else { continue };
            let Some(rest) = left.checked_sub(((edge.length() / (PITCH * radius)) as usize).saturating_add(2)) else {
                continue;
            };
            left = rest;
            for aside in [1.0, -1.0].map(|side| Vector::new(-along.y, along.x) * side) {
                let mut last = None;
                for p in self.builder.cut(edge.a - along + aside, edge.b + along + aside) {
                    let spot = Segment::point(p);
                    let fits = !closed.touches(spot, radius) && walls.is_clear(spot, radius) && walls.contains(p);
                    let node = fits.then(|| self.node(p)).filter(|it| it.index() >= self.roadmap.network.points.len());
                    if let (Some(from), Some(to)) = (std::mem::replace(&mut last, node), node) {
                        self.builder.join(from, to);
                    }
                }
            }
        }
    }

    /// There are no roads once `keep_going` says no.
    pub fn join(mut self, keep_going: &dyn Fn() -> bool) -> Option<Roads<'a>> {
        let first = self.roadmap.network.points.len() as u32;
        for node in (first..first + self.builder.network.points.len() as u32).map(NodeId) {
            (node.0 % 64 != 0 || keep_going()).then(|| self.join_node(node))?;
        }
        Some(Roads::new(self.roadmap, self.builder.network, self.builder.walls, self.builder.radius))
    }

    fn join_node(&mut self, node: NodeId) {
        let (p, reach) = (self.builder.point(node), REACH * self.builder.radius);
        let is_apart = |other: &NodeId| (self.builder.point(*other) - p).norm() > BESIDE * self.builder.radius;
        let mut seen = self.builder.in_sight(
            p,
            self.roadmap.nodes_near(Segment::point(p), reach).filter(is_apart).chain(self.builder.near(p, reach)),
            reach,
        );
        // Where there is room all round, the nearest in each quarter will do.
        let mut kept: SmallVec<[Vector; 8]> = SmallVec::new();
        seen.retain(|other| {
            let way = (self.builder.point(*other) - p).normalize();
            kept.iter().all(|it| it.dot(&way) < SPREAD).then(|| kept.push(way)).is_some()
        });
        seen.iter().for_each(|&other| self.builder.edge(node, other));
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
        self.builder.in_sight(p, self.roadmap.nodes_near(Segment::point(p), reach), reach)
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
