//! What robot types and a site's rules cost.

use std::time::Instant;

use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::common::proto::{self, place::Place};
use super::floors::Grid;
use super::{Bench, ON_LARGE_GRID, PLAN_HEADS, Site, common, heads};

const TYPES: [&str; 3] =
    ["cart:radius=0.25,max_speed=1.5", "carrier:radius=0.35,max_speed=1", "tug:radius=0.7,max_speed=0.6"];
const CALLS: usize = 9;

/// The same floor with the carriers alone, and with all three types in equal numbers.
pub fn mixed(bench: &Bench) {
    heads(PLAN_HEADS);
    let mut site = bench.site("", &Grid::warehouse([10, 20], 3, 20));
    for (name, types) in [("one type", &TYPES[1..2]), ("three types", &TYPES[..])] {
        site.name = name.into();
        let floor = site.floor.clone();
        for robots in bench.sizes(&[300]) {
            for effort in bench.efforts(&["standard"]) {
                let mut command =
                    vec!["solve", &floor, "--effort", "lattice", "--random", &robots, "--plan-effort", effort];
                command.extend(types.iter().flat_map(|kind| ["--robot-type", kind]));
                site.plan_row(&robots, effort, &command);
            }
        }
    }
}

/// The same trips in turn with no site, and with one that the server has seen: 1,000 slow or dear patches of 1 m, and
/// 10,000 stations.
pub async fn rules(bench: &Bench) {
    heads("| robots | no site, ms | known site, ms | ratio |");
    let floor = Site::new("", bench.file("floor.map", &Grid::hall(200).map()), &ON_LARGE_GRID);
    let (client, site) = (floor.service.client().await, site());
    let mut slots: Vec<u32> = (0..floor.slots as u32).collect();
    slots.shuffle(&mut rand_pcg::Pcg64::seed_from_u64(0));
    let slot = |slot: u32| Some(proto::Place { place: Some(Place::Slot(slot)), ..Default::default() });
    for count in bench.sizes(&[20, 200]) {
        let robot = |ends: &[u32]| proto::Robot { start: slot(ends[0]), goal: slot(ends[1]), ..Default::default() };
        let robots: Vec<_> = slots.chunks(2).take(count.parse().unwrap()).map(robot).collect();
        let mut times = [Vec::new(), Vec::new()];
        for call in 0..2 * CALLS {
            let (graph_id, robots, site) =
                (floor.graph_id.clone(), robots.clone(), (call % 2 == 1).then(|| site.clone()));
            let request = proto::SolvePermutationRequest { graph_id, robots, site, ..Default::default() };
            let began = Instant::now();
            assert!(common::solve(&client, request).await.unwrap().summary.unwrap().moves > 0);
            times[call % 2].push(began.elapsed().as_secs_f64() * 1e3);
        }
        let [bare, known] = times.map(|mut all| *all.select_nth_unstable_by(CALLS / 2, f64::total_cmp).1);
        println!("| {count} | {bare:.0} | {known:.0} | {:.2} |", known / bare);
    }
}

fn site() -> proto::Site {
    let zone = |k: u32| {
        let (x, y) = (2.0 + 4.9 * f64::from(k % 40), 3.0 + 7.9 * f64::from(k / 40));
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)];
        let points = corners.map(|(east, north)| proto::Point { x: x + east, y: y + north }).to_vec();
        let area = Some(proto::Polygon { outer: Some(proto::Ring { points }), holes: Vec::new() });
        let (max_speed, penalty) = if k.is_multiple_of(2) { (Some(0.5), None) } else { (None, Some(2.0)) };
        proto::Zone { name: format!("zone-{k}"), area, max_speed, penalty, ..Default::default() }
    };
    let station = |k: u32| {
        let position = Some(proto::Point { x: 1.0 + 2.0 * f64::from(k % 100), y: 1.0 + 2.0 * f64::from(k / 100) });
        proto::Station { name: format!("station-{k}"), position, ..Default::default() }
    };
    let (zones, stations) = ((0..1000).map(zone).collect(), (0..10_000).map(station).collect());
    proto::Site { zones, stations, ..Default::default() }
}
