//! Where robots stand when a day begins.

use std::f64::consts::TAU;

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use rustc_hash::FxHashMap;

use crate::cli::commands::simulate::scenario::Scenario;
use crate::geometry::{Point, Radians, Segment};
use crate::site::{StationId, TypeId};

/// A walk takes this many tries at a step, each of up to so many radii. More of either reach farther from the stations.
const WALK: (usize, f64) = (24, 16.0);
/// After so many walks in a row that end in no free place, the floor counts as full.
const MOST_WALKS: usize = 2000;
/// In radii: the room that a walk keeps to walls, so that it passes no gap that the planner would not.
const WALL_ROOM: f64 = 1.15;

/// A random position in the plane for each robot; fewer if the floor fills up first.
pub fn scatter(scenario: &Scenario, kinds: &[TypeId], rng: &mut impl Rng) -> Vec<Point> {
    let radius = |kind: TypeId| scenario.crew(kind).kind.radius.built();
    let side = 2.0 * kinds.iter().map(|&kind| radius(kind)).fold(0.0, f64::max);
    let square = |p: Point| [p.x, p.y].map(|metres| (metres / side).floor() as i64);
    let stations: Vec<_> = scenario.crews.iter().map(|crew| crew.work.stations()).collect();
    let mut taken = FxHashMap::<[i64; 2], Vec<(Point, f64)>>::default();
    let place = |&kind: &TypeId| {
        let is_free = |p: Point| {
            let [column, row] = square(p);
            let around = (-1..=1).flat_map(|right| (-1..=1).map(move |up| [column + right, row + up]));
            let mut others = around.filter_map(|square| taken.get(&square)).flatten();
            others.all(|(other, theirs)| (other - p).norm() >= radius(kind) + theirs) && scenario.may_stand(kind, p)
        };
        let found = match &scenario.crew(kind).space {
            Some(space) => space.find(rng, is_free)?,
            None => (0..MOST_WALKS)
                .filter_map(|_| walk(scenario, kind, &stations[kind.index()], rng))
                .find(|&p| is_free(p))?,
        };
        taken.entry(square(found)).or_default().push((found, radius(kind)));
        Some(found)
    };
    kinds.iter().map_while(place).collect()
}

/// A random walk from one of the stations, so that a robot which starts at its end can reach them.
fn walk(scenario: &Scenario, kind: TypeId, stations: &[StationId], rng: &mut impl Rng) -> Option<Point> {
    let (site, radius) = (&scenario.site, scenario.crew(kind).kind.radius.built());
    let station = site.stations()[stations.choose(rng)?.index()].entry();
    let is_open = |way: Segment| {
        site.walls().is_clear(way, radius * if way.a == station { 1.0 } else { WALL_ROOM })
            && site.zones_touching(kind, way, radius).iter().all(|zone| !site.zones()[zone.index()].keep_out)
    };
    let step = |here: Point, _| {
        let way = Radians(TAU * rng.random::<f64>()).direction() * (WALK.1 * radius * rng.random::<f64>().powi(2));
        if is_open(Segment::new(here, here + way)) { here + way } else { here }
    };
    Some((0..WALK.0).fold(station, step)).filter(|&end| end != station)
}
