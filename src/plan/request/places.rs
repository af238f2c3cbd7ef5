//! Whether a robot fits where a request puts it: on the floor, and beside the others.

use std::fmt;
use std::sync::Arc;

use super::faults::{Cause, Faults, at, rounded, shortfall};
use super::occupancy::{Disc, Occupancy};
use super::{End, Instance};
use crate::geometry::{Point, Segment};
use crate::graph::Graph;
use crate::plan::RobotId;
use crate::reason::Reason;
use crate::site::{LevelId, StationId, quoted};

/// The search for the free space around a misplaced robot reaches this many radii, except for a request's first fault.
const NEAR: f64 = 20.0;

/// Which of a robot's places a message is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Start,
    Stop(usize),
    Goal,
}

/// A slot or a position in its level's frame, if the slot exists.
pub fn on_its_level(graphs: &[Arc<Graph>], place: End) -> Option<(LevelId, Point)> {
    let (level, place) = place.without_level();
    match place {
        End::Slot(slot) => {
            let graph = &graphs[level.index()];
            (slot.index() < graph.slot_count()).then(|| (level, graph.position(slot)))
        }
        End::Position(p) => Some((level, p)),
        _ => None,
    }
}

/// Such as `the goal of robot 3`, or `the goal of robot 3, the station "dock"`.
pub fn subject(instance: &Instance, (robot, role): (RobotId, Role), station: Option<StationId>) -> String {
    let station = station.map(|id| format!(", the station {}", quoted(&instance.site.stations()[id.index()].name)));
    format!("{role} of {}{}", instance.request.name(robot), station.unwrap_or_default())
}

/// The place as a point of the plane, if the robot fits there. Only a request's first fault is measured in full.
pub fn locate(instance: &Instance, whose: (RobotId, Role), place: End, is_first: bool) -> Result<Point, Cause> {
    let (site, kind) = (instance.site, instance.kind(whose.0));
    let station = if let End::Station(id) = place { Some(id) } else { None };
    let fault = |reason, fault: String| Err((reason, subject(instance, whose, station) + &fault));
    let (level, given, p) = match (station.map(|id| &site.stations()[id.index()]), on_its_level(instance.graphs, place))
    {
        (Some(it), _) => (it.level, it.position - site.levels()[it.level.index()].offset, it.position),
        (None, Some((level, given))) => (level, given, site.to_plane(level, given)),
        (None, None) => {
            let (reason, cause) = no_such_place(instance, place);
            return fault(reason, cause);
        }
    };
    let graph = &instance.graphs[level.index()];
    if matches!(place, End::Slot(_)) && kind.radius <= graph.radius() {
        return Ok(p);
    }
    if !(given.x.is_finite() && given.y.is_finite()) {
        return fault(Reason::BadPosition, " is not a finite position".into());
    }
    if !graph.walls().contains(given) {
        return fault(
            Reason::PositionOffFloor,
            format!(", {}, {}", site.at_on(level, given), off_the_floor(graph, given, is_first)),
        );
    }
    let Some(wall) = site.walls().nearest(p, instance.radius_of(whose.0)) else { return Ok(p) };
    let (radius, or_snap) = (kind.radius.get(), if station.is_none() { or_snap(whose.1) } else { "" });
    let of_type = if kind.name.is_empty() { String::new() } else { format!(" for the type {}", quoted(&kind.name)) };
    let (lack, here, wall) = (shortfall(radius - (wall - p).norm()), site.at(p), at(site.to_level(wall).1));
    let cause = format!(
        ", {here}, is {lack} m too close to the wall at {wall}{of_type}; move it out to the radius with its clearance, \
         {radius} m{or_snap}"
    );
    fault(Reason::PositionTouchesWall, cause)
}

/// Gives the robot its start or its goal, unless that overlaps one already `taken`. Then the fault is noted.
pub fn take(
    instance: &Instance,
    taken: &mut Occupancy,
    faults: &mut Faults,
    whose: (RobotId, Role),
    here: Point,
) -> bool {
    let ((robot, role), site, radius) = (whose, instance.site, instance.radius_of(whose.0));
    let Some(Disc { robot: other, centre: there, .. }) = taken.overlapping(here, radius) else {
        taken.insert(robot, here, radius);
        return true;
    };
    let (robots, pair) = (&instance.request.robots, instance.request.names([other, robot]));
    let (field, repeated, place) = match role {
        Role::Start => ("start", Reason::RepeatedStart, Some(robots[robot.index()].start)),
        _ => ("goal", Reason::RepeatedGoal, robots[robot.index()].goal),
    };
    let (reason, message) = if here == there {
        let place = match place {
            Some(End::Slot(slot)) => format!("slot {slot}"),
            Some(End::Station(id)) => format!("the station {}", quoted(&site.stations()[id.index()].name)),
            _ => site.at(here),
        };
        (repeated, format!("{pair} have the same {field}, {place}; give each its own"))
    } else {
        let (apart, or_snap) = (instance.kind(robot).radius.get() + instance.kind(other).radius.get(), or_snap(role));
        let (lack, first, second) = (shortfall(apart - (there - here).norm()), site.at(there), site.at(here));
        let message = format!(
            "{pair} overlap by {lack} m at their {field}s, {first} and {second}; move them {} m apart, or give the \
             slots that they stand on{or_snap}",
            rounded(apart)
        );
        (Reason::PositionsOverlap, message)
    };
    faults.add_pair(robot, other, reason, message);
    false
}

fn no_such_place(instance: &Instance, place: End) -> Cause {
    let (level, End::Slot(slot)) = place.without_level() else {
        return (Reason::PlaceMissing, " is a group; give the station or the position where it stands".into());
    };
    let cause = match instance.graphs[level.index()].slot_count() {
        0 => format!(" is slot {slot}, but the graph has no slots; give a position"),
        count => format!(" is slot {slot}, but the graph's slots run from 0 to {}", count - 1),
    };
    (Reason::SlotOutOfRange, cause)
}

fn or_snap(role: Role) -> &'static str {
    if role == Role::Start { ", or raise snap_distance" } else { "" }
}

/// A keep-out may have cut a side off the floor, so only a point far beyond its bounds is taken for a slip of units.
fn off_the_floor(graph: &Graph, p: Point, is_first: bool) -> String {
    let (walls, bounds) = (graph.walls(), graph.walls().bounds());
    let squared = if is_first {
        graph.floor().edges().map(|wall| wall.distance_squared_to(p)).fold(f64::INFINITY, f64::min)
    } else {
        walls.nearest(p, NEAR * graph.radius().get()).map_or(f64::INFINITY, |wall| (wall - p).norm_squared())
    };
    let distance = if squared.is_finite() { format!("{} m", rounded(squared.sqrt())) } else { "far".into() };
    let is_near = bounds.grown(bounds.size().max()).overlaps(&Segment::point(p).bounds());
    let cause = if is_near {
        "it is in a keep-out or an obstacle, or behind a wall"
    } else {
        "give positions in metres, in the map's frame"
    };
    format!("lies {distance} outside the free space, which spans {} to {}; {cause}", at(bounds.min), at(bounds.max))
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
