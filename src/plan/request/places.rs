//! Whether a robot fits where a request puts it: on the floor, and beside the others.

use std::fmt;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::faults::{Faults, at, rounded, shortfall};
use super::{End, Request};
use crate::geometry::{Point, Radius, Segment, Walls};
use crate::graph::Graph;
use crate::plan::RobotId;

/// The search for the free space around a misplaced robot reaches this many radii, except for a request's first fault.
const NEAR: f64 = 20.0;

/// Which of a robot's places a message is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Start,
    Stop(usize),
    Goal,
}

/// A request's places on its floor, and what has been found wrong with them.
pub struct Places<'a> {
    pub graph: &'a Graph,
    pub request: &'a Request,
    pub faults: Faults,
}

/// Robots at points, hashed so that the floor's size costs nothing.
pub struct Occupancy {
    diameter: f64,
    squares: FxHashMap<[i64; 2], SmallVec<[(RobotId, Point); 2]>>,
}

/// The radius, less what rounding may take from robots that are placed touching a wall or each other.
pub fn touching_radius(graph: &Graph) -> f64 {
    touching(graph.radius(), graph.walls())
}

pub fn touching(radius: Radius, walls: &Walls) -> f64 {
    let (radius, bounds) = (radius.get(), walls.bounds());
    let offset = bounds.min.coords.amax().max(bounds.max.coords.amax());
    radius - (1e-10 * radius + 2.0 * f64::EPSILON * offset).min(1e-7 * radius)
}

impl Places<'_> {
    pub fn subject(&self, robot: RobotId, role: Role) -> String {
        format!("{role} of {}", self.request.name(robot))
    }

    /// The place as a point, if a robot fits there. Otherwise the fault is noted.
    pub fn locate(&mut self, robot: RobotId, role: Role, place: End) -> Option<Point> {
        let (graph, count) = (self.graph, self.graph.slot_count());
        let (reason, fault) = match place {
            End::Slot(slot) if slot.index() < count => return Some(graph.position(slot)),
            End::Slot(slot) if count == 0 => {
                ("SLOT_OUT_OF_RANGE", format!(" is slot {slot}, but the graph has no slots; give a position"))
            }
            End::Slot(slot) => {
                ("SLOT_OUT_OF_RANGE", format!(" is slot {slot}, but the graph's slots run from 0 to {}", count - 1))
            }
            End::Position(p) if !(p.x.is_finite() && p.y.is_finite()) => {
                ("BAD_POSITION", " is not a finite position".into())
            }
            End::Position(p) if !graph.walls().contains(p) => ("POSITION_OFF_FLOOR", self.off_the_floor(p)),
            End::Position(p) => {
                let Some(wall) = graph.walls().nearest(p, touching_radius(graph)) else { return Some(p) };
                let radius = graph.radius().get();
                let (lack, or_snap) = (shortfall(radius - (wall - p).norm()), self.or_snap(role));
                let fault = format!(
                    ", {}, is {lack} m too close to the wall at {}; move it out to the radius with its clearance, \
                     {radius} m{or_snap}",
                    at(p),
                    at(wall)
                );
                ("POSITION_TOUCHES_WALL", fault)
            }
        };
        self.faults.add(robot, reason, self.subject(robot, role) + &fault);
        None
    }

    /// Gives the robot its start or its goal, unless that overlaps one already `taken`. Then the fault is noted.
    pub fn take(&mut self, taken: &mut Occupancy, robot: RobotId, role: Role, here: Point) -> bool {
        let Some((other, there)) = taken.overlapping(here) else {
            taken.insert(robot, here);
            return true;
        };
        let (robots, pair) = (&self.request.robots, self.request.names([other, robot]));
        let (field, repeated, place) = match role {
            Role::Start => ("start", "REPEATED_START", Some(robots[robot.index()].start)),
            _ => ("goal", "REPEATED_GOAL", robots[robot.index()].goal),
        };
        let (reason, message) = if here == there {
            let place = if let Some(End::Slot(slot)) = place { format!("slot {slot}") } else { at(here) };
            (repeated, format!("{pair} have the same {field}, {place}; give each its own"))
        } else {
            let (diameter, or_snap) = (2.0 * self.graph.radius().get(), self.or_snap(role));
            let (lack, first, second) = (shortfall(diameter - (there - here).norm()), at(there), at(here));
            let message = format!(
                "{pair} overlap by {lack} m at their {field}s, {first} and {second}; move them {diameter} m apart, or \
                 give the slots that they stand on{or_snap}"
            );
            ("POSITIONS_OVERLAP", message)
        };
        self.faults.add_pair(robot, other, reason, message);
        false
    }

    fn or_snap(&self, role: Role) -> &'static str {
        if role == Role::Start { ", or raise snap_distance" } else { "" }
    }

    /// A keep-out may have cut a side off the floor, so only a point far beyond its bounds is taken for a slip of units.
    fn off_the_floor(&self, p: Point) -> String {
        let (walls, bounds) = (self.graph.walls(), self.graph.walls().bounds());
        let squared = if self.faults.is_empty() {
            self.graph.floor().edges().map(|wall| wall.distance_squared_to(p)).fold(f64::INFINITY, f64::min)
        } else {
            walls.nearest(p, NEAR * self.graph.radius().get()).map_or(f64::INFINITY, |wall| (wall - p).norm_squared())
        };
        let distance = if squared.is_finite() { format!("{} m", rounded(squared.sqrt())) } else { "far".into() };
        let is_near = bounds.grown(bounds.size().max()).overlaps(&Segment::point(p).bounds());
        let cause = if is_near {
            "it is in a keep-out or an obstacle, or behind a wall"
        } else {
            "give positions in metres, in the map's frame"
        };
        let (low, high) = (at(bounds.min), at(bounds.max));
        format!(", {}, lies {distance} outside the free space, which spans {low} to {high}; {cause}", at(p))
    }
}

impl Occupancy {
    /// Robots closer than `diameter` overlap.
    pub fn new(diameter: f64) -> Self {
        Self { diameter, squares: FxHashMap::default() }
    }

    pub fn insert(&mut self, robot: RobotId, p: Point) {
        self.squares.entry([self.index(p.x), self.index(p.y)]).or_default().push((robot, p));
    }

    pub fn remove(&mut self, robot: RobotId, p: Point) {
        self.squares.entry([self.index(p.x), self.index(p.y)]).or_default().retain(|entry| entry.0 != robot);
    }

    /// Every robot that overlaps one at the point, and some others.
    pub fn near(&self, p: Point) -> impl Iterator<Item = (RobotId, Point)> {
        let around = |centre: f64| self.index(centre - self.diameter)..=self.index(centre + self.diameter);
        let squares = around(p.x).flat_map(move |column| around(p.y).map(move |row| [column, row]));
        squares.filter_map(|square| self.squares.get(&square)).flatten().copied()
    }

    pub fn overlapping(&self, p: Point) -> Option<(RobotId, Point)> {
        self.near(p).filter(|(_, there)| (there - p).norm() < self.diameter).min_by_key(|&(robot, _)| robot)
    }

    fn index(&self, coordinate: f64) -> i64 {
        (coordinate / (2.0 * self.diameter)).floor() as i64
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Start => f.write_str("the start"),
            Self::Stop(index) => write!(f, "stops[{index}]"),
            Self::Goal => f.write_str("the goal"),
        }
    }
}
