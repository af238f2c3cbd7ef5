//! A level's named vertices as stations.

use std::collections::{BTreeMap, BTreeSet};

use super::Storey;
use super::building::Parameters;
use super::lanes::Lane;
use crate::geometry::{Metres, Point, Radians, Region, Vector, Walls};
use crate::site::Description;
use crate::site::description::{Station, Zone};
use crate::workspace::ReadError;
use crate::workspace::area::{Area, place};
use crate::workspace::limits::Reading;
use crate::workspace::text::quoted;
use crate::workspace::warning::WarningCode::{NotImported, RuleAdapted};

/// A vertex's flag, and the group that it puts its station in.
const FLAGS: [(&str, &str); 4] = [
    ("is_charger", "chargers"),
    ("is_parking_spot", "parking"),
    ("is_holding_point", "holding"),
    ("is_cleaning_zone", "cleaning"),
];
/// Likewise, for the keys that name a device.
const DEVICES: [(&str, &str); 2] = [("pickup_dispenser", "pickup"), ("dropoff_ingestor", "dropoff")];
/// In metres. A docking lane may be long, but the whole of an approach is kept for the one robot.
const LONGEST_APPROACH: f64 = 1.0;
/// In metres: the side of the square round a vertex on which nobody may stop.
const PASSTHROUGH: f64 = 0.1;

pub fn add(
    storey: &Storey,
    floor: &Walls,
    lanes: &[Lane],
    site: &mut Description,
    reading: &mut Reading,
) -> Result<(), ReadError> {
    let level = storey.level.name;
    let mut ways_in = BTreeMap::<usize, BTreeSet<usize>>::new();
    for [from, to] in lanes.iter().flat_map(Lane::edges) {
        ways_in.entry(to).or_default().insert(from);
    }
    let cabins = site.lifts.iter().flat_map(|lift| &lift.landings).filter(|landing| landing.level == level);
    let cabins = Walls::new(&Region { polygons: cabins.map(|it| it.cabin.clone()).collect() }, 1.0);
    for (index, (node, &position)) in
        storey.level.node.list("vertices")?.into_iter().zip(&storey.vertices.0).enumerate()
    {
        let parameters = Parameters::of_vertex(node);
        let given = node
            .first::<4>("")
            .ok()
            .filter(|items| !items[3].is_null())
            .map_or(Ok(""), |items| items[3].text("a name"))?;
        let name = if given.is_empty() { format!("{level} vertex {index}") } else { given.to_owned() };
        let groups = groups(parameters)?;
        let is_station = !given.is_empty() || groups.iter().any(|group| group != "holding");
        let mut leave_out = |topic, why: &str| {
            let message = || format!("vertex {} at {} is no station, since it {why}", quoted(&name), place(position));
            reading.warnings.add_about(NotImported, topic, message);
        };
        if parameters.flag("is_passthrough_point")? {
            if is_station {
                leave_out("passthrough", "is a passthrough point, where nobody may stop");
            }
            let area = Area::rectangle(position, Vector::x(), PASSTHROUGH, PASSTHROUGH)?.region().polygons.remove(0);
            site.zones.push(Zone { name, level: level.into(), area, no_stopping: true, ..Zone::default() });
        } else if is_station && !floor.contains(position) {
            leave_out("off the floor", "lies off the floor");
        } else if is_station && cabins.contains(position) {
            leave_out("in a cabin", "lies in a lift");
        } else if is_station {
            let mut station = Station { name, level: level.into(), position, groups, ..Station::default() };
            if !parameters.text("dock_name")?.is_empty() {
                let from = ways_in.get(&index).into_iter().flatten().map(|&from| storey.vertices.0[from]);
                dock(&mut station, &from.collect::<Vec<_>>(), reading);
            }
            site.stations.push(station);
        }
        if !parameters.text("spawn_robot_type")?.is_empty() {
            reading.warnings.add_about(NotImported, "robots", || {
                format!(
                    "the file has no sizes or speeds for the robot that it spawns at {}; give robot types",
                    place(position)
                )
            });
        }
    }
    Ok(())
}

fn groups(parameters: Parameters) -> Result<Vec<String>, ReadError> {
    let mut groups = Vec::new();
    for (key, group) in FLAGS {
        groups.extend(parameters.flag(key)?.then(|| group.to_owned()));
    }
    for (key, group) in DEVICES {
        groups.extend((!parameters.text(key)?.is_empty()).then(|| group.to_owned()));
    }
    Ok(groups)
}

/// `from` holds the vertices from which a lane leads to the station.
fn dock(station: &mut Station, from: &[Point], reading: &mut Reading) {
    let name = quoted(&station.name);
    let &[from] = from else {
        let message =
            || format!("{name} has a `dock_name`, but not exactly one lane into it, so it is entered from any side");
        return reading.warnings.add_about(NotImported, "docks", message);
    };
    let way = station.position - from;
    station.heading = Some(Radians(libm::atan2(way.y, way.x)));
    station.approach = Metres(way.norm().min(LONGEST_APPROACH));
    reading.warnings.add_about(RuleAdapted, "docks", || {
        format!("{name} has a `dock_name`, so robots enter it straight along its lane, and leave it backwards")
    });
}
