//! Adds nodes and edges to a network, and leaves out those that touch a wall.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::network::{ClassId, LONGEST_EDGE, Network, NodeId, TICK_RADII};
use crate::geometry::{Point, Segment, Vector, Walls};

/// The length of an ordinary edge, and the distance between lanes, in radii. A follower may enter an edge once its
/// leader has left the next, so edges just over a diameter long let robots follow most closely.
pub const PITCH: f64 = 2.0 * TICK_RADII;
/// Nodes that are closer than this, in radii, are not joined: rounding would decide the direction of the edge.
const SHORTEST: f64 = 1e-4;
/// How far a lane keeps from an area that robots may not touch, in radii.
const BESIDE_AREA: f64 = 1.1;
/// The side of the squares by which new nodes are found, in radii.
const SQUARE: f64 = 6.0;

/// It merges the nodes and edges that it is given twice.
pub struct Builder<'a> {
    /// The new nodes and edges. The nodes are numbered on from those of `base`.
    pub network: Network,
    pub walls: &'a Walls,
    /// The class that it works on now, and how far that one's edges keep from the walls.
    pub class: ClassId,
    pub radius: f64,
    base: &'a [Point],
    neighbours: Vec<SmallVec<[NodeId; 8]>>,
    squares: FxHashMap<(ClassId, [i64; 2]), SmallVec<[NodeId; 12]>>,
}

impl<'a> Builder<'a> {
    pub fn new(base: &'a [Point], walls: &'a Walls, radius: f64) -> Self {
        let (network, class, neighbours, squares) = Default::default();
        Self { network, walls, class, radius, base, neighbours, squares }
    }

    #[inline]
    pub fn point(&self, node: NodeId) -> Point {
        self.base.get(node.index()).copied().unwrap_or_else(|| self.network.points[node.index() - self.base.len()])
    }

    /// Of a new node.
    pub fn neighbours(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[node.index() - self.base.len()]
    }

    /// The new nodes within `reach` of the point.
    pub fn near(&self, p: Point, reach: f64) -> impl Iterator<Item = NodeId> {
        let [low, high] = [-reach, reach].map(|offset| self.square(p.map(|x| x + offset)));
        let squares = (low[0]..=high[0]).flat_map(move |x| (low[1]..=high[1]).map(move |y| [x, y]));
        let nodes = squares.filter_map(|square| self.squares.get(&(self.class, square))).flatten().copied();
        nodes.filter(move |&node| (self.point(node) - p).norm_squared() <= reach * reach)
    }

    pub fn node(&mut self, p: Point) -> NodeId {
        if let Some(node) = self.near(p, 0.0).next() {
            return node;
        }
        let node = self.hidden_node(p);
        self.squares.entry((self.class, self.square(p))).or_default().push(node);
        node
    }

    /// A node that `near` does not find, so that nothing is joined to it by chance.
    pub fn hidden_node(&mut self, p: Point) -> NodeId {
        self.network.points.push(p);
        self.network.classes.push(self.class);
        self.neighbours.push(SmallVec::new());
        NodeId((self.base.len() + self.network.points.len() - 1) as u32)
    }

    pub fn is_clear(&self, from: Point, to: Point) -> bool {
        self.walls.is_clear(Segment::new(from, to), self.radius)
    }

    /// Joins two nodes, of which one is new, by a straight run of edges, unless a wall is in the way.
    pub fn join(&mut self, from: NodeId, to: NodeId) {
        let [a, b] = [from, to].map(|node| self.point(node));
        if !self.is_clear(a, b) {
            return;
        }
        if (b - a).norm() < LONGEST_EDGE * self.radius {
            return self.edge(from, to);
        }
        let (points, mut last) = (self.cut(a, b), from);
        for &p in &points[1..points.len() - 1] {
            let next = self.node(p);
            self.edge(last, next);
            last = next;
        }
        self.edge(last, to);
    }

    /// Adds an edge that is known to be short and clear.
    pub fn edge(&mut self, from: NodeId, to: NodeId) {
        if from == to || self.neighbours(from.max(to)).contains(&from.min(to)) {
            return;
        }
        for (node, other) in [(from, to), (to, from)] {
            if let Some(new) = node.index().checked_sub(self.base.len()) {
                self.neighbours[new].push(other);
            }
        }
        self.network.edges.push([from, to]);
    }

    /// The ends of a straight way and the points that cut it into edges, the same whichever end comes first.
    pub fn cut(&self, from: Point, to: Point) -> Vec<Point> {
        if (from.x, from.y) > (to.x, to.y) {
            return self.cut(to, from).into_iter().rev().collect();
        }
        let (way, radii) = (Segment::new(from, to), (to - from).norm() / self.radius);
        let pieces = ((radii / PITCH) as usize).max((radii / LONGEST_EDGE) as usize + 1);
        (0..pieces).map(|piece| way.at(piece as f64 / pieces as f64)).chain([to]).collect()
    }

    /// The points of the lanes on both sides of an area's edge, each where a robot `fits`.
    pub fn lanes_beside(&self, edge: Segment, fits: impl Fn(Segment) -> bool) -> Vec<Option<Point>> {
        let Some(along) = (edge.b - edge.a).try_normalize(0.0).map(|way| way * BESIDE_AREA * self.radius) else {
            return Vec::new();
        };
        let fits = |&p: &Point| fits(Segment::point(p)) && self.is_clear(p, p) && self.walls.contains(p);
        let lane = |side: f64| {
            let aside = Vector::new(-along.y, along.x) * side;
            let points = self.cut(edge.a - along + aside, edge.b + along + aside);
            points.into_iter().map(|p| Some(p).filter(fits)).chain([None])
        };
        lane(1.0).chain(lane(-1.0)).collect()
    }

    /// Of the nodes that `from` can drive straight to, the nearest in each of eight directions; nearest first.
    pub fn in_sight(&self, from: Point, near: impl Iterator<Item = NodeId>, reach: f64) -> SmallVec<[NodeId; 8]> {
        let near = near.map(|node| ((self.point(node) - from).norm_squared(), node));
        let mut near: SmallVec<[_; 32]> =
            near.filter(|&(gap, _)| gap > (SHORTEST * self.radius).powi(2) && gap <= reach * reach).collect();
        near.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let mut taken = [false; 8];
        let is_first = |&node: &NodeId| {
            // Turned by a sixteenth of a circle, so that the axes and diagonals lie in the middle of their octants.
            let way = self.point(node) - from;
            let (x, y) = (0.924 * way.x - 0.383 * way.y, 0.383 * way.x + 0.924 * way.y);
            let octant = 4 * usize::from(x < 0.0) + 2 * usize::from(y < 0.0) + usize::from(x.abs() < y.abs());
            let is_first = !taken[octant] && self.is_clear(from, self.point(node));
            taken[octant] |= is_first;
            is_first
        };
        near.into_iter().map(|(_, node)| node).filter(is_first).collect()
    }

    fn square(&self, p: Point) -> [i64; 2] {
        [p.x, p.y].map(|coordinate| (coordinate / (SQUARE * self.radius)).floor() as i64)
    }
}
