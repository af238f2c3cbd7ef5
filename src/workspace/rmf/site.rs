//! A whole building as a site: its levels, lifts, doors, named vertices and the rules of its lanes.

use std::collections::{BTreeMap, BTreeSet};

use super::building::{Building, Parameters};
use super::lanes::{self, Lane};
use super::{Storey, parse, stations};
use crate::geometry::{Radians, Seconds, Segment, Walls};
use crate::site::Description;
use crate::site::description::{Landing, Level, Lift, Zone};
use crate::workspace::ReadErrorKind::{BadOption, NoFreeSpace};
use crate::workspace::area::{Area, HAIRLINE, place};
use crate::workspace::limits::Reading;
use crate::workspace::text::quoted;
use crate::workspace::warning::WarningCode::{NotImported, Renamed, RuleAdapted};
use crate::workspace::yaml::Node;
use crate::workspace::{ReadError, RmfSite, polygons};

/// What Open-RMF's own planner allows: the file has no times.
const DOOR_SECONDS: Seconds = Seconds(4.0);
const SECONDS_PER_LEVEL: Seconds = Seconds(1.0);
/// In metres. Lanes have no width of their own.
const USUAL_LANE_WIDTH: f64 = 1.0;
/// Open-RMF builds nine.
const MOST_GRAPHS: usize = 100;

pub fn read(source: &RmfSite, reading: &mut Reading) -> Result<Description, ReadError> {
    let wall_width = polygons::wall_width(source.wall_width)?;
    let lane_width = source.lane_width.map_or(USUAL_LANE_WIDTH, |width| width.0);
    if !(0.01..=100.0).contains(&lane_width) {
        return Err(BadOption.because(format!("lane_width is {lane_width:?}; it must be from 0.01 to 100 metres")));
    }
    if source.graphs.len() > MOST_GRAPHS {
        return Err(BadOption.because(format!("graphs has more than {MOST_GRAPHS} entries")));
    }
    let document = parse(&source.data, reading)?;
    let storeys = storeys(&Building::new(document.root())?, wall_width, reading)?;
    let floors: Vec<Walls> = storeys.iter().map(|storey| Walls::new(&storey.floor.region(), 1.0)).collect();
    let mut site = Description { lifts: lifts(&storeys, &floors, reading)?, ..Description::default() };
    let mut mutex_levels = BTreeMap::new();
    for (storey, floor) in storeys.iter().zip(&floors) {
        let mut lanes = Lane::all_on(storey, reading)?;
        lanes.retain(|lane| {
            source.graphs.is_empty() || source.graphs.iter().any(|&graph| f64::from(graph) == lane.graph)
        });
        site.levels.push(Level { name: storey.level.name.into(), graph_id: String::new() });
        site.zones.extend(doors(storey, floor, wall_width, reading)?);
        site.zones.extend(lanes::zones(storey, &lanes, lane_width, &mut mutex_levels, reading)?);
        stations::add(storey, floor, &lanes, &mut site, reading)?;
        if !storey.level.node.list("human_lanes")?.is_empty() {
            reading.warnings.add_about(NotImported, "crowds", || {
                format!(
                    "the `human_lanes` of level {} were left out, so plans know nothing of people",
                    quoted(storey.level.name)
                )
            });
        }
    }
    let lifts = site.lifts.iter().map(|lift| lift.name.clone()).collect();
    make_unique(site.zones.iter_mut().map(|zone| (&mut zone.name, &*zone.level)), lifts, reading);
    make_unique(site.stations.iter_mut().map(|it| (&mut it.name, &*it.level)), BTreeSet::new(), reading);
    Ok(site)
}

/// From the lowest up, since a ride's time counts steps in that list. Whoever embeds one gets its floor's warnings.
fn storeys<'a>(building: &Building<'a>, wall_width: f64, reading: &mut Reading) -> Result<Vec<Storey<'a>>, ReadError> {
    let (mut storeys, mut empty) = (Vec::new(), Vec::new());
    for &level in &building.levels {
        match Storey::read(building, level, wall_width, true, reading) {
            Ok(storey) if storey.floor.is_empty() => empty.push(super::no_floor(level)),
            Ok(storey) => storeys.push((level.elevation()?, storey)),
            Err(error) if error.kind == NoFreeSpace => empty.push(error),
            Err(error) => return Err(error),
        }
    }
    if storeys.is_empty() {
        return Err(empty.remove(0));
    }
    reading.warnings = Default::default();
    for error in empty {
        reading.warnings.add_about(NotImported, "levels", || format!("a level was left out: {}", error.message));
    }
    storeys.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(storeys.into_iter().map(|(_, storey)| storey).collect())
}

/// All levels share one frame, so no ride turns a robot.
fn lifts(storeys: &[Storey], floors: &[Walls], reading: &mut Reading) -> Result<Vec<Lift>, ReadError> {
    let mut lifts: Vec<Lift> = Vec::new();
    for (storey, floor) in storeys.iter().zip(floors) {
        for shaft in &storey.shafts {
            let index = lifts.iter().position(|lift| lift.name == shaft.name).unwrap_or(lifts.len());
            if index == lifts.len() {
                lifts.push(Lift {
                    name: shaft.name.into(),
                    landings: Vec::new(),
                    call_seconds: DOOR_SECONDS,
                    ride_seconds: DOOR_SECONDS,
                    seconds_per_level: SECONDS_PER_LEVEL,
                    out_of_service: !shaft.node.get("plugins").map_or(Ok(true), Node::flag)?,
                });
            }
            let (lift, level) = (quoted(shaft.name), quoted(storey.level.name));
            if shaft.is_landing()
                && !(floor.contains(shaft.centre) && shaft.lobbies()?.into_iter().any(|at| floor.contains(at)))
            {
                reading.warnings.add_about(NotImported, "landings", || {
                    format!(
                        "lift {lift} does not stop on level {level}: at {}, no door of it opens onto floor",
                        place(shaft.centre)
                    )
                });
            } else if shaft.is_landing() {
                let (level, cabin) = (storey.level.name.into(), shaft.cabin()?);
                lifts[index].landings.push(Landing { level, cabin, position: shaft.centre, yaw: Radians(0.0) });
            }
        }
    }
    for Lift { name, landings, out_of_service, .. } in &lifts {
        let name = quoted(name);
        let (code, topic, message) = match landings.len() {
            ..2 => (NotImported, "lifts", format!("lift {name} stops on fewer than two levels, and was left out")),
            _ if *out_of_service => {
                (RuleAdapted, "plugins", format!("lift {name} has `plugins: false`, so it is out of service"))
            }
            _ => (
                RuleAdapted,
                "times",
                format!(
                    "the file has no times, so lift {name} takes Open-RMF's: 4 s to come, and 4 s and 1 s a level to ride"
                ),
            ),
        };
        reading.warnings.add_about(code, topic, || message);
    }
    lifts.retain(|lift| lift.landings.len() > 1);
    Ok(lifts)
}

/// Each is as thick as the wall that it stands in.
fn doors(storey: &Storey, floor: &Walls, wall_width: f64, reading: &mut Reading) -> Result<Vec<Zone>, ReadError> {
    let mut zones = Vec::new();
    for door in storey.level.node.list("doors")? {
        reading.count_vertices(4)?;
        let ([a, b], name) = (storey.vertices.ends(door)?, Parameters::of_edge(door).text("name")?);
        let name = if name.is_empty() { format!("{} door {}", storey.level.name, zones.len()) } else { name.into() };
        if !floor.contains(a) && floor.is_clear(Segment::new(a, b), HAIRLINE) {
            let message =
                || format!("door {}, at {}, was left out, since no floor runs through it", quoted(&name), place(a));
            reading.warnings.add_about(NotImported, "doors", message);
            continue;
        }
        reading.warnings.add_about(RuleAdapted, "doors", || {
            format!("door {} takes 4 s to open, and nobody waits in it; its swing is not kept clear", quoted(&name))
        });
        zones.push(Zone {
            name,
            level: storey.level.name.into(),
            area: Area::thick_segment(a, b, wall_width)?.region().polygons.remove(0),
            access_seconds: Some(DOOR_SECONDS),
            no_stopping: true,
            ..Zone::default()
        });
    }
    Ok(zones)
}

/// Each is a name and its level. One that is taken gets its level, and if need be a number.
fn make_unique<'a>(
    entries: impl Iterator<Item = (&'a mut String, &'a str)>,
    mut taken: BTreeSet<String>,
    reading: &mut Reading,
) {
    for (index, (name, level)) in entries.enumerate() {
        if taken.insert(name.clone()) {
            continue;
        }
        let numbered = (index..).map(|number| format!("{name} ({level}, {number})"));
        let free =
            std::iter::once(format!("{name} ({level})")).chain(numbered).find(|other| taken.insert(other.clone()));
        let free = free.expect("the numbers never end");
        reading
            .warnings
            .add(Renamed, || format!("{} is taken, so a second one became {}", quoted(name), quoted(&free)));
        *name = free;
    }
}
