//! How long `triloop simulate` takes for an hour of a goods-to-person site.

use std::fmt::Write;
use std::time::Instant;

use super::floors::Grid;
use super::{Bench, common, heads, number, run};

const TYPE_AND_JOBS: &str = "\
floor: shift.map
effort: lattice
robot_types: {carrier: {radius: 0.35, max_speed: 1.5, max_acceleration: 1, max_turn_rate: 1.5}}
jobs:
  carrier:
    kinds: [{stops: [{random: pods, dwell: 3}, {any: pick, dwell: 6}, {same_as: 1, dwell: 3}]}]
stations:
";

/// 60 shelves with three pods each, and ten pick stations at either end. The time is the whole command's, with its report.
pub fn hour(bench: &Bench) {
    heads("| robots | effort | jobs an hour | waiting | seconds | of them in calls |");
    bench.file("shift.map", &Grid::warehouse([6, 10], 2, 12).map());
    let mut site = TYPE_AND_JOBS.to_owned();
    for pod in 0..180 {
        let (x, y) = (14 + 12 * (pod % 18 / 3) + 3 * (pod % 3), 4.5 + 4.0 * f64::from(pod / 18));
        writeln!(site, "  pod-{pod}: {{position: [{x}, {y}], groups: pods}}").unwrap();
    }
    for pick in 0..20 {
        let (x, y) = (1 + 92 * (pick % 2), 3 + 4 * (pick / 2));
        writeln!(site, "  pick-{pick}: {{position: [{x}, {y}], groups: pick}}").unwrap();
    }
    let (site, report) = (bench.file("shift.site.yaml", &site), bench.file("report.html", ""));
    for robots in bench.sizes(&[100]) {
        for effort in bench.efforts(&["fast", "standard"]) {
            let (service, began) = (common::Service::start(&[]), Instant::now());
            let hour = ["--duration", "3600", "--warm-up", "0", "--seeds", "1", "--plan-effort", effort];
            let day = &run(&service, &[&["simulate", &site, "--fleet", &robots, "--out", &report], &hour[..]].concat())
                ["days"][0];
            let (seconds, calls) =
                (began.elapsed().as_secs_f64(), number(&day["calls"]) * number(&day["call_seconds"]["mean"]));
            let (jobs, waiting) = (number(&day["jobs_per_hour"]), 100.0 * number(&day["waiting_share"]));
            println!("| {robots} | {effort} | {jobs:.0} | {waiting:.0}% | {seconds:.1} | {calls:.1} |");
        }
    }
}
