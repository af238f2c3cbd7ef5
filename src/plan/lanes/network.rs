//! Nodes, and the short two-way edges between them that are clear of the walls.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use crate::geometry::{Point, Segment, Walls, segments};
use crate::plan::maneuver::Frames;

/// A point where a robot may stand. Node `i` is slot `i`, for as many slots as there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EdgeId(pub u32);

/// An edge, driven one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ArcId(u32);

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub ends: [NodeId; 2],
    pub bend: Option<Point>,
}

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub points: Vec<Point>,
    pub edges: Vec<Edge>,
}

/// Adds to a network. It merges the nodes and edges that it is given twice, and leaves out edges that touch a wall.
pub struct Builder<'a> {
    pub network: Network,
    pub walls: &'a Walls,
    /// How far edges keep from the walls.
    pub radius: f64,
    nodes: FxHashMap<[u64; 2], NodeId>,
    joined: FxHashSet<[NodeId; 2]>,
}

/// Long ways are cut into edges of about this many radii. A follower may enter an edge once its leader has left the
/// next, so edges just over a diameter long let robots follow most closely.
const PIECE: f64 = 2.1;

impl NodeId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl EdgeId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The arc that leaves end 0, and the arc that leaves end 1.
    pub fn arcs(self) -> [ArcId; 2] {
        [ArcId(2 * self.0), ArcId(2 * self.0 + 1)]
    }
}

impl ArcId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn edge(self) -> EdgeId {
        EdgeId(self.0 / 2)
    }

    #[inline]
    pub fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }
}

impl Network {
    #[inline]
    pub fn point(&self, node: NodeId) -> Point {
        self.points[node.index()]
    }

    #[inline]
    pub fn tail(&self, arc: ArcId) -> NodeId {
        self.edges[arc.edge().index()].ends[arc.index() % 2]
    }

    #[inline]
    pub fn head(&self, arc: ArcId) -> NodeId {
        self.tail(arc.reversed())
    }

    /// The arc's points, from its tail to its head.
    pub fn path(&self, arc: ArcId) -> Frames {
        let mut path: Frames = smallvec![self.point(self.tail(arc))];
        path.extend(self.edges[arc.edge().index()].bend);
        path.push(self.point(self.head(arc)));
        path
    }
}

impl<'a> Builder<'a> {
    pub fn new(network: Network, walls: &'a Walls, radius: f64) -> Self {
        Self { network, walls, radius, nodes: FxHashMap::default(), joined: FxHashSet::default() }
    }

    pub fn node(&mut self, p: Point) -> NodeId {
        *self.nodes.entry([p.x.to_bits(), p.y.to_bits()]).or_insert_with(|| {
            self.network.points.push(p);
            NodeId(self.network.points.len() as u32 - 1)
        })
    }

    pub fn is_clear(&self, from: Point, to: Point) -> bool {
        self.walls.is_clear(Segment::new(from, to), self.radius)
    }

    /// Joins two nodes by one edge, straight or through `bend`.
    pub fn edge(&mut self, from: NodeId, bend: Option<Point>, to: NodeId) {
        let path: Frames = [self.network.point(from)].into_iter().chain(bend).chain([self.network.point(to)]).collect();
        let key = [from.min(to), from.max(to)];
        if from != to && !self.joined.contains(&key) && segments(&path).all(|leg| self.is_clear(leg.a, leg.b)) {
            self.joined.insert(key);
            self.network.edges.push(Edge { ends: [from, to], bend });
        }
    }

    /// Joins two nodes by a straight run of short edges.
    pub fn run(&mut self, from: NodeId, to: NodeId) {
        let points = self.cut(self.network.point(from), self.network.point(to));
        let mut last = from;
        for &p in &points[1..points.len() - 1] {
            let next = self.node(p);
            self.edge(last, None, next);
            last = next;
        }
        self.edge(last, None, to);
    }

    /// The ends of a straight way and the points that cut it into pieces, the same whichever end comes first.
    pub fn cut(&self, from: Point, to: Point) -> Vec<Point> {
        if (from.x, from.y) > (to.x, to.y) {
            return self.cut(to, from).into_iter().rev().collect();
        }
        let way = Segment::new(from, to);
        let pieces = ((way.length() / (PIECE * self.radius)) as usize).max(1);
        (0..pieces).map(|piece| way.at(piece as f64 / pieces as f64)).chain([to]).collect()
    }
}
