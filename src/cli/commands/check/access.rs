//! The stations and one-way zones that robots cannot get to, or back from.

use std::collections::BTreeMap;

use anyhow::Result;
use indicatif::ProgressBar;
use rand::SeedableRng;

use super::Finding;
use super::trips::{Broken, Trips};
use crate::cli::client::Client;
use crate::cli::robots::Ground;
use crate::geometry::{Bounds, Point, Region, Segment, Vector};
use crate::plan::RobotType;
use crate::service::proto::{Place, SolvePermutationRequest, place};
use crate::site::{LevelId, Site, TypeId, ZoneId, quoted};

/// How many places are tried as the hub, which stands for the main part of the site.
const CANDIDATES: usize = 7;
/// Along each side of a one-way zone: the points among which places are sought for a robot in it.
const SAMPLES: u32 = 24;

/// The request has no robots. The types are by [`TypeId`]; if any have names, only those are tried.
pub async fn findings(
    client: &mut Client,
    site: &Site,
    floors: &[Region],
    (template, types): (SolvePermutationRequest, Vec<RobotType>),
    bar: &ProgressBar,
) -> Result<Vec<Finding>> {
    let kinds: Vec<_> = (u32::from(types.len() > 1)..types.len() as u32).map(TypeId).collect();
    let stations: Vec<Place> = site.stations().iter().map(|it| place::Place::Station(it.name.clone()).into()).collect();
    let (mut findings, mut unreached) = (Vec::new(), BTreeMap::<usize, Vec<String>>::new());
    for &kind in &kinds {
        let (ground, robot_type) = (Ground::new(site, floors, kind, &types)?, types[kind.index()].name.as_str());
        let who = if robot_type.is_empty() { "a robot".to_owned() } else { format!("a {}", quoted(robot_type)) };
        let (names, candidates): (Vec<_>, Vec<_>) = candidates(site, &ground, &stations).into_iter().unzip();
        if candidates.is_empty() {
            let (entry, message) =
                (("robot_types", kind.index().saturating_sub(1)), format!("{who} can stand nowhere on the site"));
            findings.push(Finding { is_fault: true, code: "FITS_NOWHERE", entry, message });
            continue;
        }
        let mut trips = Trips { client, template: &template, robot_type, bar };
        let hub = trips.hub(&candidates).await?;
        let (hub, hub_name) = (&candidates[hub], &names[hub]);
        for Broken { place, there, back } in trips.broken(hub, &stations).await? {
            let name = quoted(&site.stations()[place].name);
            match there {
                Some(why) => unreached
                    .entry(place)
                    .or_default()
                    .push(format!("{who} cannot reach station {name} from {hub_name}: {why}")),
                None => {
                    let message = format!(
                        "{who} can reach station {name} from {hub_name}, but never return: {}",
                        back.unwrap_or_default()
                    );
                    findings.push(Finding {
                        is_fault: true,
                        code: "STATION_TRAP",
                        entry: ("stations", place),
                        message,
                    });
                }
            }
        }
        let probes = probes(site, &ground, kind);
        let mut traps = trips.broken(hub, &Vec::from_iter(probes.iter().map(|&(_, at)| ground.place(at)))).await?;
        // A place that is cut off both ways traps nobody.
        traps.retain(|trap| trap.there.is_some() != trap.back.is_some());
        traps.dedup_by_key(|trap| probes[trap.place].0);
        findings.extend(traps.into_iter().map(|Broken { place, there, back }| {
            let (zone, at) = probes[place];
            let inside = format!("{}, in the one-way zone {}", site.at(at), quoted(&site.zones()[zone.index()].name));
            let [from, to] = if there.is_none() { [hub_name, &inside] } else { [&inside, hub_name] };
            let message = format!(
                "{who} can drive from {from} to {to}, but never return: {}",
                there.or(back).unwrap_or_default()
            );
            Finding { is_fault: true, code: "ONE_WAY_TRAP", entry: ("zones", zone.index()), message }
        }));
    }
    for (station, messages) in unreached {
        let (is_fault, entry) = (messages.len() == kinds.len(), ("stations", station));
        findings.extend(messages.into_iter().map(|message| Finding {
            is_fault,
            code: "STATION_UNREACHABLE",
            entry,
            message,
        }));
    }
    Ok(findings)
}

/// Stations from all over their list, and random places if those are too few. Each has its words for a message.
fn candidates(site: &Site, ground: &Ground, stations: &[Place]) -> Vec<(String, Place)> {
    let usable: Vec<_> =
        site.stations().iter().zip(stations).filter(|(station, _)| ground.allows(station.position)).collect();
    let spread = usable.iter().step_by(usable.len().div_ceil(CANDIDATES).max(1));
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(0);
    let levels = (0..site.levels().len() as u32).map(LevelId).cycle().take(CANDIDATES.saturating_sub(usable.len()));
    let random =
        levels.filter_map(|level| ground.find(level, &mut rng, |_| true)).map(|at| (site.at(at), ground.place(at)));
    spread.map(|&(station, place)| (quoted(&station.name), place.clone())).chain(random).collect()
}

/// For each one-way zone that binds the type, two points of the plane in it: one early along it, and one late.
fn probes(site: &Site, ground: &Ground, kind: TypeId) -> Vec<(ZoneId, Point)> {
    let mut probes = Vec::new();
    for (id, zone) in (0..).map(ZoneId).zip(site.zones()) {
        let Some(direction) = zone.direction.filter(|_| zone.binds(kind)) else { continue };
        // A zone in which nobody may stop is tried from just beyond its ends.
        let reach = if zone.no_stopping { direction * 2.0 * ground.radius().built() } else { Vector::zeros() };
        let bounds = Bounds::around(zone.area.outer.iter().copied());
        let share = |index: u32| (f64::from(index % SAMPLES) + 0.5) / f64::from(SAMPLES);
        let grid = (0..SAMPLES * SAMPLES)
            .map(|it| bounds.min + bounds.size().component_mul(&Vector::new(share(it), share(it / SAMPLES))));
        let inside = grid.filter(|&at| site.zones_touching(kind, Segment::point(at), 0.0).contains(&id));
        let mut places: Vec<_> =
            inside.flat_map(|at| [at - reach, at + reach]).filter(|&at| ground.allows(at)).collect();
        places.sort_by(|a, b| a.coords.dot(&direction).total_cmp(&b.coords.dot(&direction)));
        let fifths = [1, 4].into_iter().filter_map(|fifths| places.get(places.len() * fifths / 5));
        probes.extend(fifths.map(|&at| (id, at)));
    }
    probes
}
