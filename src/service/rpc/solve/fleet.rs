//! A request's robots and committed moves, from the wire. Their values are checked with the plan's request.

use std::collections::HashMap;

use crate::geometry::{Radians, Seconds, Speed};
use crate::graph::SlotId;
use crate::plan::{End, Motion, Move, MoveId, MoveKind, Planner, Resource, Robot, RobotId, Stop, Waypoint};
use crate::reason::Reason;
use crate::service::proto::{self, place::Place};
use crate::service::rpc::Result;
use crate::service::status::{self, error, quoted};
use crate::site::{LevelId, Site};

const MAX_ID_BYTES: usize = 256;
/// The lowest speed limit that a zone may have.
const LEAST_LIMIT: f64 = 1e-6;

pub fn robots(site: &Site, robots: Vec<proto::Robot>, permutation: Vec<u32>) -> Result<Vec<Robot>> {
    match (robots.is_empty(), permutation.is_empty()) {
        (true, true) => Err(error(Reason::RobotsMissing, "robots: give at least one robot, or a permutation")),
        (false, false) => Err(error(Reason::RobotsAndPermutation, "give either robots or permutation, not both")),
        (true, false) => {
            let slot = |number| End::Slot(SlotId(number));
            let robot = |(start, goal)| Robot::new(String::new(), slot(start), slot(goal));
            Ok((0..).zip(permutation).map(robot).collect())
        }
        (false, true) => {
            check_ids(&robots)?;
            robots.into_iter().enumerate().map(|(index, message)| robot(site, index, message)).collect()
        }
    }
}

pub fn committed(planner: &Planner, moves: Vec<proto::Move>) -> Result<Vec<Move>> {
    let malformed = |index, fault| error(Reason::CommittedMalformed, format!("committed[{index}] {fault}"));
    let convert = |(index, message): (usize, proto::Move)| {
        let kind = match status::known("committed.kind", message.kind)? {
            // Waypoints describe every move but a stop or a ride in full.
            proto::MoveKind::Drive | proto::MoveKind::Unspecified => MoveKind::Drive,
            proto::MoveKind::Rotate => MoveKind::Rotate,
            proto::MoveKind::Slide => MoveKind::Slide,
            proto::MoveKind::Exchange => MoveKind::Exchange,
            proto::MoveKind::Stop => MoveKind::Stop,
            proto::MoveKind::Ride => MoveKind::Ride,
        };
        let motions = message.motions.into_iter().map(|each| motion(planner, each)).collect::<Result<_, _>>();
        let motions = motions.map_err(|fault| malformed(index, fault))?;
        // A door or a lift may have been taken out of the site since.
        let known =
            |names: Vec<String>| names.iter().filter_map(|name| Resource::named(planner.site(), name)).collect();
        let (acquires, releases) = (known(message.acquires), known(message.releases));
        let after = message.after.into_iter().map(MoveId).collect();
        Ok(Move { id: MoveId(message.id), kind, after, motions, acquires, releases })
    };
    moves.into_iter().enumerate().map(convert).collect()
}

/// Where `omit_waypoints` left the waypoints out, they are put back.
fn motion(planner: &Planner, message: proto::Motion) -> Result<Motion, &'static str> {
    let waypoints = if message.waypoints.is_empty() {
        let position = |slot: Option<u32>| {
            let (graph, slot) = (planner.graphs().get(message.level as usize)?, SlotId(slot?));
            (slot.index() < graph.slot_count()).then(|| graph.position(slot))
        };
        let ends = position(message.from_slot).zip(position(message.to_slot));
        let (from, to) = ends.ok_or("has a motion with neither waypoints nor two slots")?;
        let points = [from].into_iter().chain(message.via.into_iter().map(Into::into)).chain([to]);
        points.map(|point| Waypoint::new(Seconds(0.0), point)).collect()
    } else {
        message.waypoints.into_iter().map(Waypoint::from).collect()
    };
    if message.max_speed != 0.0 && !(LEAST_LIMIT..f64::INFINITY).contains(&message.max_speed) {
        return Err("has a max_speed that no zone sets; send it back as it came");
    }
    let (level, to_level, max_speed) =
        (LevelId(message.level), message.to_level.map(LevelId), Speed::new(message.max_speed));
    Ok(Motion { level, to_level, max_speed, ..Motion::new(RobotId(message.robot), waypoints) })
}

fn check_ids(robots: &[proto::Robot]) -> Result<()> {
    let mut seen = HashMap::with_capacity(robots.len());
    for (index, proto::Robot { id, .. }) in robots.iter().enumerate().filter(|(_, robot)| !robot.id.is_empty()) {
        if id.len() > MAX_ID_BYTES {
            let message = format!("robots[{index}].id, {}, is longer than {MAX_ID_BYTES} bytes", quoted(id));
            return Err(error(Reason::RobotIdTooLong, message));
        }
        if let Some(first) = seen.insert(id, index) {
            let message =
                format!("robots[{first}] and robots[{index}] have the same id, {}; give each its own", quoted(id));
            return Err(error(Reason::RepeatedRobotId, message));
        }
    }
    Ok(())
}

fn robot(site: &Site, index: usize, message: proto::Robot) -> Result<Robot> {
    let refuse = |field: &str, (reason, fault): Fault| {
        let name = if message.id.is_empty() { index.to_string() } else { quoted(&message.id) };
        error(reason, format!("robots[{index}].{field}: robot {name} {fault}"))
    };
    let missing = |choices: &str| (Reason::PlaceMissing, format!("has no place there; give {choices}"));
    let kind = site.names().robot_type(&message.robot_type);
    let kind =
        kind.ok_or_else(|| refuse("robot_type", unknown(Reason::UnknownRobotType, "type", &message.robot_type)))?;
    let start = end(site, &message.start).map(|start| start.filter(|start| !matches!(start, End::Group(_))));
    let start = start.and_then(|start| start.ok_or_else(|| missing("a slot, a position or a station")));
    let start = start.map_err(|fault| refuse("start", fault))?;
    let goal = end(site, &message.goal).map_err(|fault| refuse("goal", fault))?;
    let is_anywhere = message.goal.as_ref().is_some_and(|goal| goal.place == Some(Place::Anywhere(true)));
    if goal.is_none() && !message.pinned && !is_anywhere {
        return Err(refuse("goal", missing("a slot, a position, a station, a group or anywhere")));
    }
    let stop = |(number, stop): (usize, &proto::Stop)| {
        let place =
            end(site, &stop.place).and_then(|it| it.ok_or_else(|| missing("a slot, a position, a station or a group")));
        let place = place.map_err(|fault| refuse(&format!("stops[{number}]"), fault))?;
        Ok(Stop { heading: stop.heading.map(Radians), ..Stop::new(place, Seconds(stop.dwell)) })
    };
    Ok(Robot {
        kind,
        start,
        goal,
        stops: message.stops.iter().enumerate().map(stop).collect::<Result<_>>()?,
        pinned: message.pinned,
        priority: message.priority,
        heading: message.heading.map(Radians),
        goal_heading: message.goal_heading.map(Radians),
        id: message.id,
    })
}

/// A reason, and what the robot does wrong.
type Fault = (Reason, String);

/// `None` is no place, or anywhere.
pub fn end(site: &Site, place: &Option<proto::Place>) -> Result<Option<End>, Fault> {
    let (Some(proto::Place { place: Some(place), level }), names) = (place, site.names()) else { return Ok(None) };
    let level = names.level(level).ok_or_else(|| unknown(Reason::UnknownLevel, "level", level))?;
    Ok(Some(match place {
        Place::Slot(slot) => End::Slot(SlotId(*slot)).on(level),
        Place::Position(point) => End::Position((*point).into()).on(level),
        Place::Station(name) => {
            End::Station(names.station(name).ok_or_else(|| unknown(Reason::UnknownStation, "station", name))?)
        }
        Place::Group(name) => {
            End::Group(names.group(name).ok_or_else(|| unknown(Reason::UnknownGroup, "group", name))?)
        }
        Place::Anywhere(_) => return Ok(None),
    }))
}

fn unknown(reason: Reason, what: &str, name: &str) -> Fault {
    (reason, format!("names the {what} {}, and the request has no {what} of that name", quoted(name)))
}
