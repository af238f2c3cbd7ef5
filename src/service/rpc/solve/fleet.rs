//! A request's robots and committed moves, from the wire. Their values are checked with the plan's request.

use std::collections::HashMap;

use crate::geometry::{Radians, Seconds};
use crate::graph::{Graph, SlotId};
use crate::plan::{End, Motion, Move, MoveId, MoveKind, Robot, RobotId, Stop, Waypoint};
use crate::service::proto::{self, place::Place};
use crate::service::rpc::Result;
use crate::service::status::{self, invalid, quoted};

const MAX_ID_BYTES: usize = 256;

pub fn robots(robots: Vec<proto::Robot>, permutation: Vec<u32>) -> Result<Vec<Robot>> {
    match (robots.is_empty(), permutation.is_empty()) {
        (true, true) => Err(invalid("ROBOTS_MISSING", "robots: give at least one robot, or a permutation")),
        (false, false) => Err(invalid("ROBOTS_AND_PERMUTATION", "give either robots or permutation, not both")),
        (true, false) => {
            let slot = |number| End::Slot(SlotId(number));
            let robot = |(start, goal)| Robot::new(String::new(), slot(start), slot(goal));
            Ok((0..).zip(permutation).map(robot).collect())
        }
        (false, true) => {
            check_ids(&robots)?;
            robots.into_iter().enumerate().map(|(index, message)| robot(index, message)).collect()
        }
    }
}

pub fn committed(graph: &Graph, moves: Vec<proto::Move>) -> Result<Vec<Move>> {
    let malformed = |index, fault| invalid("COMMITTED_MALFORMED", format!("committed[{index}] {fault}"));
    let convert = |(index, message): (usize, proto::Move)| {
        let kind = match status::known("committed.kind", message.kind)? {
            // Waypoints describe every move but a stop in full.
            proto::MoveKind::Drive | proto::MoveKind::Unspecified => MoveKind::Drive,
            proto::MoveKind::Rotate => MoveKind::Rotate,
            proto::MoveKind::Slide => MoveKind::Slide,
            proto::MoveKind::Exchange => MoveKind::Exchange,
            proto::MoveKind::Stop => MoveKind::Stop,
            proto::MoveKind::Ride => MoveKind::Ride,
        };
        let motions = message.motions.into_iter().map(|each| motion(graph, each)).collect::<Option<_>>();
        let motions = motions.ok_or_else(|| malformed(index, "has a motion with neither waypoints nor two slots"))?;
        Ok(Move::new(MoveId(message.id), kind, message.after.into_iter().map(MoveId).collect(), motions))
    };
    moves.into_iter().enumerate().map(convert).collect()
}

/// Where `omit_waypoints` left the waypoints out, they are put back.
fn motion(graph: &Graph, message: proto::Motion) -> Option<Motion> {
    let waypoints = if message.waypoints.is_empty() {
        let position = |slot: Option<u32>| {
            slot.map(SlotId).filter(|slot| slot.index() < graph.slot_count()).map(|slot| graph.position(slot))
        };
        let (from, to) = (position(message.from_slot)?, position(message.to_slot)?);
        let points = [from].into_iter().chain(message.via.into_iter().map(Into::into)).chain([to]);
        points.map(|point| Waypoint::new(Seconds(0.0), point)).collect()
    } else {
        message.waypoints.into_iter().map(Waypoint::from).collect()
    };
    Some(Motion::new(RobotId(message.robot), waypoints))
}

fn check_ids(robots: &[proto::Robot]) -> Result<()> {
    let mut seen = HashMap::with_capacity(robots.len());
    for (index, proto::Robot { id, .. }) in robots.iter().enumerate().filter(|(_, robot)| !robot.id.is_empty()) {
        if id.len() > MAX_ID_BYTES {
            let message = format!("robots[{index}].id, {}, is longer than {MAX_ID_BYTES} bytes", quoted(id));
            return Err(invalid("ROBOT_ID_TOO_LONG", message));
        }
        if let Some(first) = seen.insert(id, index) {
            let message =
                format!("robots[{first}] and robots[{index}] have the same id, {}; give each its own", quoted(id));
            return Err(invalid("REPEATED_ROBOT_ID", message));
        }
    }
    Ok(())
}

fn robot(index: usize, message: proto::Robot) -> Result<Robot> {
    let missing = |field: &str, choices: &str| {
        let name = if message.id.is_empty() { index.to_string() } else { quoted(&message.id) };
        invalid("PLACE_MISSING", format!("robots[{index}].{field}: robot {name} has no place there; give {choices}"))
    };
    let start = end(&message.start).ok_or_else(|| missing("start", "a slot or a position"))?;
    let goal = end(&message.goal);
    if goal.is_none()
        && !message.pinned
        && message.goal.as_ref().and_then(|goal| goal.place.as_ref()) != Some(&Place::Anywhere(true))
    {
        return Err(missing("goal", "a slot, a position or anywhere"));
    }
    let stop = |(number, stop): (usize, &proto::Stop)| {
        let place = end(&stop.place).ok_or_else(|| missing(&format!("stops[{number}]"), "a slot or a position"))?;
        Ok(Stop { place, dwell: Seconds(stop.dwell), heading: stop.heading.map(Radians), group: None, station: None })
    };
    Ok(Robot {
        start,
        goal,
        stops: message.stops.iter().enumerate().map(stop).collect::<Result<_>>()?,
        pinned: message.pinned,
        priority: message.priority,
        heading: message.heading.map(Radians),
        goal_heading: message.goal_heading.map(Radians),
        id: message.id,
        kind: Default::default(),
    })
}

pub fn end(place: &Option<proto::Place>) -> Option<End> {
    match *place.as_ref()?.place.as_ref()? {
        Place::Slot(slot) => Some(End::Slot(SlotId(slot))),
        Place::Position(point) => Some(End::Position(point.into())),
        Place::Anywhere(_) | Place::Station(_) | Place::Group(_) => None,
    }
}
