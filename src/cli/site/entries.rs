//! The entries of a site file's sections. Here they get only their shape; the site itself checks their values.

use super::values::{Result, angle, area, check_keys, name, named, optional, parsed, point, several, whole};
use crate::cli::robot_types::{self, LIMITS, Limits};
use crate::geometry::{Bounds, Metres, Seconds};
use crate::service::proto;
use crate::site::description::{Landing, Lift, Station, Zone};
use crate::workspace::yaml::Node;

const RULES: [&str; 7] = ["keep_out", "max_speed", "direction", "no_stopping", "capacity", "access_seconds", "penalty"];

pub fn robot_type(name: &str, entry: Node) -> Result<proto::RobotType> {
    check_keys(entry, &[&LIMITS[..], &["name"]].concat())?;
    let mut limits = Limits::default();
    for (limit, key) in limits.iter_mut().zip(LIMITS) {
        *limit = optional(entry, key, |node| parsed(node, |text| robot_types::limit(key, text)))?.unwrap_or(0.0);
    }
    Ok(robot_types::with_limits(name, limits))
}

pub fn zone(own_name: &str, entry: Node) -> Result<Zone> {
    check_keys(entry, &[&["area", "level", "robot_types"], &RULES[..], &["name"]].concat())?;
    if RULES.iter().all(|rule| entry.get(rule).is_none()) {
        return Err(entry.fault(&format!("the zone has no rule; give any of {}", RULES.join(", "))));
    }
    Ok(Zone {
        name: own_name.into(),
        level: level(entry)?,
        area: area(entry.required("area")?)?,
        robot_types: several(entry, "robot_types", name)?,
        keep_out: flag(entry, "keep_out")?,
        max_speed: optional(entry, "max_speed", Node::number)?,
        direction: optional(entry, "direction", angle)?,
        no_stopping: flag(entry, "no_stopping")?,
        capacity: optional(entry, "capacity", whole)?,
        access_seconds: optional(entry, "access_seconds", Node::number)?.map(Seconds),
        penalty: optional(entry, "penalty", Node::number)?,
    })
}

/// One that has only a position may be just that.
pub fn station(own_name: &str, entry: Node) -> Result<Station> {
    if !entry.is_mapping() {
        return Ok(Station { name: own_name.into(), position: point(entry)?, ..Station::default() });
    }
    check_keys(entry, &["position", "level", "heading", "approach", "groups", "name"])?;
    Ok(Station {
        name: own_name.into(),
        level: level(entry)?,
        position: point(entry.required("position")?)?,
        heading: optional(entry, "heading", angle)?,
        approach: Metres(optional(entry, "approach", Node::number)?.unwrap_or(0.0)),
        groups: several(entry, "groups", name)?,
    })
}

/// What the entry leaves out is as in `lift`, which may be an imported one.
pub fn lift(lift: Lift, entry: Node) -> Result<Lift> {
    check_keys(entry, &["landings", "call_seconds", "ride_seconds", "seconds_per_level", "out_of_service", "name"])?;
    let seconds = |key, unset| Ok(optional(entry, key, Node::number)?.map_or(unset, Seconds));
    let landings = named(entry, "landings", "level")?.into_iter().map(|(level, entry)| landing(level, entry));
    Ok(Lift {
        landings: if entry.get("landings").is_some() { landings.collect::<Result<_>>()? } else { lift.landings },
        call_seconds: seconds("call_seconds", lift.call_seconds)?,
        ride_seconds: seconds("ride_seconds", lift.ride_seconds)?,
        seconds_per_level: seconds("seconds_per_level", lift.seconds_per_level)?,
        out_of_service: optional(entry, "out_of_service", Node::flag)?.unwrap_or(lift.out_of_service),
        name: lift.name,
    })
}

pub fn level(entry: Node) -> Result<String> {
    Ok(optional(entry, "level", name)?.unwrap_or_default())
}

fn landing(level: &str, entry: Node) -> Result<Landing> {
    check_keys(entry, &["cabin", "position", "yaw", "level"])?;
    let cabin = area(entry.required("cabin")?)?;
    let bounds = Bounds::around(cabin.outer.iter().copied());
    let position = optional(entry, "position", point)?.unwrap_or(bounds.min + bounds.size() / 2.0);
    Ok(Landing { level: level.into(), cabin, position, yaw: optional(entry, "yaw", angle)?.unwrap_or_default() })
}

fn flag(entry: Node, key: &str) -> Result<bool> {
    Ok(optional(entry, key, Node::flag)?.unwrap_or(false))
}
