//! Nodes, the short two-way edges between them, and the units that searches measure them in.

use crate::geometry::{Bounds, Point, Vector};

/// A point where a robot may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EdgeId(pub u32);

/// Planning time. Ticks only put moves in order; the schedule gives them their true times.
pub type Tick = u32;
/// How far the nimblest robot drives in a tick, in its radii. Two ticks are just over a diameter.
pub const TICK_RADII: f64 = 1.02;

/// What searches minimise: a length, or a wait or a penalty that is as bad.
pub type Cost = u32;
/// The cost of driving for one tick.
pub const TICK: Cost = 32;
pub const UNREACHED: Cost = Cost::MAX;

/// No edge is longer, in radii. Two segments that cross then have an end within a diameter of the other.
pub const LONGEST_EDGE: f64 = 3.9;
/// The lattice's rows and columns have edges shorter than this, and its diagonals longer ones.
const SHORT_EDGE: f64 = 2.5;

/// A direction, as a vector of length [`Direction::UNIT`]; or none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Direction(pub [i8; 2]);

/// An edge, as seen from one of its ends.
#[derive(Clone, Copy, Debug)]
pub struct Exit {
    pub to: NodeId,
    pub edge: EdgeId,
    /// What it costs: its time, or more or less where a zone says so.
    pub length: u16,
    pub ticks: u16,
    pub direction: Direction,
    pub signs: Signs,
}

/// What holds on a node or an edge, as bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signs(u8);

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub points: Vec<Point>,
    /// By node. An edge joins two nodes of one class.
    pub classes: Vec<ClassId>,
    pub edges: Vec<[NodeId; 2]>,
}

/// An index into the classes of a roadmap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClassId(pub u16);

impl ClassId {
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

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
}

impl Direction {
    pub const UNIT: f32 = 127.0;

    pub fn of(way: Vector) -> Self {
        let unit = way * (f64::from(Self::UNIT) / way.norm());
        Self([unit.x.round() as i8, unit.y.round() as i8])
    }

    #[inline]
    pub fn reversed(self) -> Self {
        Self(self.0.map(|part| -part))
    }

    /// Of the angle from this one to the next, anticlockwise.
    #[inline]
    pub fn sine(self, next: Self) -> f32 {
        let ([x, y], [u, v]) = (self.0.map(i32::from), next.0.map(i32::from));
        (x * v - y * u) as f32 / (Self::UNIT * Self::UNIT)
    }

    /// One less the cosine of the angle between the two: 0 straight on, 2 for a U-turn; and 0 if this one is none.
    #[inline]
    pub fn bend(self, next: Self) -> f32 {
        let ([x, y], [u, v]) = (self.0.map(i32::from), next.0.map(i32::from));
        (x * (x - u) + y * (y - v)).max(0) as f32 / (Self::UNIT * Self::UNIT)
    }
}

impl Exit {
    /// The same edge as seen from its far end. `from` is the near one.
    #[inline(always)]
    pub fn reversed(&self, from: NodeId) -> Self {
        let arrows = Signs::WRONG_WAY.0 | Signs::WRONG_WAY_BACK.0;
        let swapped = (self.signs.0 & Signs::WRONG_WAY.0) << 1 | (self.signs.0 & Signs::WRONG_WAY_BACK.0) >> 1;
        Self { to: from, direction: self.direction.reversed(), signs: Signs(self.signs.0 & !arrows | swapped), ..*self }
    }
}

impl Signs {
    pub const NONE: Self = Self(0);
    /// An arrow forbids the edge: from this end, and from the other.
    pub const WRONG_WAY: Self = Self(1);
    pub const WRONG_WAY_BACK: Self = Self(1 << 1);
    pub const KEEP_OUT: Self = Self(1 << 2);
    pub const NO_STOPPING: Self = Self(1 << 3);
    /// It touches something that only so many robots may.
    pub const LIMITED: Self = Self(1 << 4);
    pub const RIDE: Self = Self(1 << 5);
    /// A robot on the node leaves no room for another to pass it.
    pub const NARROW: Self = Self(1 << 6);
    /// The node lies on the approach to a dock, and is joined only along that.
    pub const DOCK: Self = Self(1 << 7);

    #[inline(always)]
    pub fn any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }

    #[inline]
    pub fn when(self, holds: bool) -> Self {
        if holds { self } else { Self::NONE }
    }
}

impl std::ops::BitOr for Signs {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::BitOrAssign for Signs {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl Network {
    /// Keeps the chosen nodes, and numbers them and their edges along a Z-order curve, so that what is near on the floor
    /// is near in memory. Short edges come before all others: robots seldom take one without taking an end of it, so
    /// tables need little memory for them.
    pub fn tidied(self, radius: f64, keep: impl Fn(NodeId) -> bool) -> Self {
        let mut order: Vec<NodeId> = (0..self.points.len() as u32).map(NodeId).filter(|&node| keep(node)).collect();
        let rank = z_order(&self.points);
        order.sort_by_cached_key(|old| rank(self.points[old.index()]));
        let mut renamed = vec![None; self.points.len()];
        (0..).map(NodeId).zip(&order).for_each(|(new, old)| renamed[old.index()] = Some(new));
        let rename = |[a, b]: [NodeId; 2]| Some([renamed[a.index()]?, renamed[b.index()]?]);
        let mut edges: Vec<[NodeId; 2]> = self.edges.into_iter().filter_map(rename).collect();
        let points: Vec<Point> = order.iter().map(|old| self.points[old.index()]).collect();
        let is_long = |a: NodeId, b: NodeId| (points[a.index()] - points[b.index()]).norm() > SHORT_EDGE * radius;
        edges.sort_by_cached_key(|&[a, b]| (is_long(a, b), a.min(b), a.max(b)));
        Self { classes: order.iter().map(|old| self.classes[old.index()]).collect(), points, edges }
    }

    /// Adds a network of another class, whose nodes are numbered on from these.
    pub fn append(&mut self, other: Self, class: ClassId) {
        let first = self.points.len() as u32;
        self.edges.extend(other.edges.iter().map(|ends| ends.map(|node| NodeId(first + node.0))));
        self.points.extend(other.points);
        self.classes.resize(self.points.len(), class);
    }
}

/// Gives each of these points its rank along a Z-order curve.
pub fn z_order(points: &[Point]) -> impl Fn(Point) -> u32 + use<> {
    let bounds = Bounds::around(points.iter().copied());
    let scale = f64::from(u16::MAX) / bounds.size().max();
    let spread = move |along: f64| (0..16).fold(0, |bits, k| bits | ((along * scale) as u32 >> k & 1) << (2 * k));
    move |p| spread(p.x - bounds.min.x) | spread(p.y - bounds.min.y) << 1
}
