//! The default planner in aisles, rooms and crowds, through the real server and the command line.
//!
//! `cargo bench --bench traffic -- [CASE ...] [FLOOR.map TRIPS.scen] [EFFORT ...] [ROBOTS ...] [stages]`
//!
//! The cases are `aisles`, `rooms`, `wheels`, `trip`, `job`, `crowd`, `day`, `mixed`, `rules`, `hour` and `mechanisms`.
//! With none named and no files, all run. Efforts (`fast`, `standard`, `thorough`) and numbers of robots replace each
//! case's own. Only the time and the memory depend on the machine. Memory is the server's, and is read from Linux's
//! /proc. With `stages`, each plan's and each day's row is followed by where the server's time went.

#[path = "../../tests/common/mod.rs"]
pub mod common;
mod floors;
mod mechanisms;
mod shift;
mod sites;

use std::collections::HashSet;
use std::fs;
use std::time::Instant;

use common::Service;
use common::proto::{self, place::Place};
use floors::Grid;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use serde_json::Value;

const CASES: [&str; 11] =
    ["aisles", "rooms", "wheels", "trip", "job", "crowd", "day", "mixed", "rules", "hour", "mechanisms"];
const EFFORTS: [&str; 3] = ["fast", "standard", "thorough"];
const STAGES: [&str; 8] =
    ["checks", "continuation", "roadmap", "first_plan", "revision", "shaping", "schedule", "proof"];
/// On squares of 1 m, robots of this size can follow any grid plan.
const ON_GRID: [&str; 4] = ["--radius", "0.35", "--effort", "fast"];
/// Embedding is not what is measured here, and on a large floor it would take most of the time.
const ON_LARGE_GRID: [&str; 4] = ["--radius", "0.35", "--effort", "lattice"];
/// Top speed, acceleration and turn rate.
const DRIVES: [[&str; 3]; 3] = [["1", "1", "1"], ["0.5", "0.75", "0.6"], ["2", "1", "1.5"]];
const TRIPS: usize = 200;
const PLAN_HEADS: &str =
    "| floor | robots | effort | makespan, s | ÷ lower bound | flowtime, s | seconds | peak, MiB |";

/// A floor's file, embedded by a server of its own.
struct Site {
    name: String,
    service: Service,
    floor: String,
    graph_id: String,
    slots: usize,
}

/// What the arguments choose.
struct Bench {
    words: Vec<String>,
    folder: tempfile::TempDir,
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let is_setting = |word: &str| CASES.contains(&word) || EFFORTS.contains(&word) || word.parse::<u32>().is_ok();
    let is_setting = |word: &str| is_setting(word) || word == "stages";
    let files: Vec<_> = words.iter().filter(|word| !is_setting(word)).cloned().collect();
    let named: Vec<_> = CASES.into_iter().filter(|case| words.iter().any(|word| word == case)).collect();
    let bench = Bench { words, folder: tempfile::tempdir().unwrap() };
    match &files[..] {
        [] => {}
        [map, scenario] => {
            heads(PLAN_HEADS);
            bench.plans(&mut Site::new(map, map.clone(), &ON_GRID), scenario, &[100], &EFFORTS, &[]);
        }
        _ => panic!("{files:?}: give a map and then its scenario, or cases among {CASES:?}"),
    }
    for case in if named.is_empty() && files.is_empty() { CASES.to_vec() } else { named } {
        match case {
            "aisles" => bench.on_grid(case, &aisles(), &[50, 150, 450]),
            "rooms" => bench.on_grid(case, &Grid::rooms(8), &[50, 150, 300]),
            "wheels" => bench.wheels(),
            "trip" => bench.trip().await,
            "job" => bench.job().await,
            "crowd" => bench.crowd(),
            "mixed" => sites::mixed(&bench),
            "rules" => sites::rules(&bench).await,
            "hour" => shift::hour(&bench),
            "mechanisms" => mechanisms::compare(&bench),
            _ => bench.day(),
        }
    }
}

/// Its aisles are one robot wide.
fn aisles() -> Grid {
    Grid::warehouse([10, 20], 1, 20)
}

impl Bench {
    fn on_grid(&self, name: &str, grid: &Grid, sizes: &[u32]) {
        heads(PLAN_HEADS);
        self.plans(&mut self.site(name, grid), &self.file("trips.scen", &grid.scenario(0)), sizes, &EFFORTS, &[]);
    }

    fn wheels(&self) {
        heads(PLAN_HEADS);
        for (name, grid) in [("hall", Grid::hall(48)), ("aisles", aisles()), ("rooms", Grid::rooms(8))] {
            let (mut site, scenario) = (self.site(name, &grid), self.file("trips.scen", &grid.scenario(0)));
            for [speed, acceleration, turn_rate] in DRIVES {
                site.name = format!("{name}, {speed} m/s, {acceleration} m/s², {turn_rate} rad/s");
                let limits = ["--max-speed", speed, "--max-acceleration", acceleration, "--max-turn-rate", turn_rate];
                self.plans(&mut site, &scenario, &[150], &["standard"], &limits);
            }
        }
    }

    fn plans(&self, site: &mut Site, scenario: &str, sizes: &[u32], efforts: &[&str], limits: &[&str]) {
        for robots in self.sizes(sizes) {
            for effort in self.efforts(efforts) {
                // A scenario counts in the squares of its map, so it needs the file and not the graph's id.
                let floor = site.floor.clone();
                let fleet = ["solve", &floor, "--robots", scenario, "--first", &robots, "--plan-effort", effort];
                site.plan_row(&robots, effort, &[&fleet[..], &ON_GRID, limits].concat());
            }
        }
    }

    fn crowd(&self) {
        heads(PLAN_HEADS);
        let floor = self.file("square.wkt", "POLYGON ((0 0, 338 0, 338 338, 0 338, 0 0))");
        let mut site = Site::new("an empty square of 338 m", floor, &["--radius", "0.3", "--effort", "lattice"]);
        let graph_id = site.graph_id.clone();
        for robots in self.sizes(&[10_000]) {
            for effort in self.efforts(&["fast"]) {
                site.plan_row(
                    &robots,
                    effort,
                    &["solve", "--graph", &graph_id, "--random", &robots, "--plan-effort", effort],
                );
            }
        }
    }

    /// One robot drives 5 m between positions.
    async fn trip(&self) {
        heads("| floor | first call, ms | later calls, median ms | memory, MiB | they add, MiB |");
        for (name, grid) in [("a room of 12 m", Grid::hall(12)), ("a warehouse of 338 m by 162 m", large_warehouse())] {
            let mut site = Site::new(name, self.file("floor.map", &grid.map()), &ON_LARGE_GRID);
            site.service.restart(&[]);
            let client = site.service.client().await;
            let time = async |call: usize| {
                let at = |x, y| {
                    Some(proto::Place { place: Some(Place::Position(proto::Point { x, y })), ..Default::default() })
                };
                let (start, goal) = (at(2.0 + call as f64 / 100.0, 2.0), at(5.0 + call as f64 / 100.0, 6.0));
                let robots = vec![proto::Robot { start, goal, ..Default::default() }];
                let request =
                    proto::SolvePermutationRequest { graph_id: site.graph_id.clone(), robots, ..Default::default() };
                let began = Instant::now();
                assert!(common::solve(&client, request).await.unwrap().summary.unwrap().moves > 0);
                began.elapsed().as_secs_f64() * 1e3
            };
            let (first, held, mut later) = (time(0).await, site.reset_peak(), Vec::new());
            for call in 1..=TRIPS {
                later.push(time(call).await);
            }
            later.sort_by(f64::total_cmp);
            println!("| {name} | {first:.1} | {:.2} | {held:.0} | {:.1} |", later[TRIPS / 2], site.peak() - held);
        }
    }

    /// A fleet's whole plan is committed, and then its one idle robot gets a job.
    async fn job(&self) {
        heads(
            "| robots | committed moves | the fleet's plan, ms | the job, ms | that trip alone, ms | robots that move |",
        );
        let site = self.site("aisles", &aisles());
        let client = site.service.client().await;
        let time = async |robots: &[proto::Robot], committed: Vec<proto::Move>| {
            let (graph_id, robots) = (site.graph_id.clone(), robots.to_vec());
            let request = proto::SolvePermutationRequest { graph_id, robots, committed, ..Default::default() };
            let began = Instant::now();
            let rounds = common::solve(&client, request).await.unwrap().rounds;
            (began.elapsed().as_secs_f64() * 1e3, rounds.into_iter().flat_map(|round| round.moves).collect::<Vec<_>>())
        };
        for count in self.sizes(&[50, 450]) {
            let slot = |k: usize| Some(proto::Place { place: Some(Place::Slot(k as u32)), ..Default::default() });
            let count: usize = count.parse().unwrap();
            let mut slots: Vec<usize> = (0..site.slots).collect();
            slots.shuffle(&mut rand_pcg::Pcg64::seed_from_u64(0));
            let robot =
                |k: usize| proto::Robot { start: slot(slots[k]), goal: slot(slots[count + k]), ..Default::default() };
            let mut robots: Vec<_> = (0..count).map(robot).collect();
            time(&robots[..1], Vec::new()).await;
            robots[0].goal = robots[0].start.clone();
            let (fleet, committed) = time(&robots, Vec::new()).await;
            let moves = committed.len();
            robots[0] = robot(0);
            let ((job, new), (alone, _)) = (time(&robots, committed).await, time(&[robot(0)], Vec::new()).await);
            let movers = new.iter().map(|each| each.motions[0].robot).collect::<HashSet<_>>().len();
            println!("| {count} | {moves} | {fleet:.0} | {job:.0} | {alone:.1} | {movers} |");
        }
    }

    /// Five minutes of endless stops, planned anew every 5 s; or half a minute, with more than 2,000 robots.
    fn day(&self) {
        heads(
            "| robots | effort | stops a second | longest wait, s | call: mean, s | 95%, s | longest, s | memory, MiB \
             | a call adds, MiB |",
        );
        let mut site = Site::new("warehouse", self.file("floor.map", &large_warehouse().map()), &ON_LARGE_GRID);
        for robots in self.sizes(&[2000, 10_000]) {
            for effort in self.efforts(&["standard"]) {
                site.service.restart(&[]);
                let simulate = ["simulate", "--graph", &site.graph_id, "--plan-effort", effort, "--fleet"];
                // The first call builds the floor's roadmap, which all later ones share.
                run(&site.service, &[&simulate[..], &["1", "--duration", "1"]].concat());
                let held = site.reset_peak();
                let duration = if robots.parse::<u32>().unwrap() > 2000 { "30" } else { "300" };
                let length = ["--duration", duration, "--warm-up", "0", "--seeds", "1"];
                let day = &run(&site.service, &[&simulate[..], &[&robots], &length].concat())["days"][0];
                let [mean, p95, max] = ["mean", "p95", "max"].map(|key| number(&day["call_seconds"][key]));
                let (rate, wait) = (number(&day["stops_per_hour"]) / 3600.0, number(&day["longest_wait"]));
                let added = site.peak() - held;
                let calls = format!("{mean:.2} | {p95:.2} | {max:.2}");
                println!("| {robots} | {effort} | {rate:.2} | {wait:.0} | {calls} | {held:.0} | {added:.0} |");
                site.stages_row();
            }
        }
    }

    fn sizes(&self, usual: &[u32]) -> Vec<String> {
        let given: Vec<_> = self.words.iter().filter(|word| word.parse::<u32>().is_ok()).cloned().collect();
        if given.is_empty() { usual.iter().map(u32::to_string).collect() } else { given }
    }

    fn efforts<'a>(&self, usual: &[&'a str]) -> Vec<&'a str> {
        let given: Vec<_> = EFFORTS.into_iter().filter(|effort| self.words.iter().any(|word| word == effort)).collect();
        if given.is_empty() { usual.to_vec() } else { given }
    }

    fn site(&self, name: &str, grid: &Grid) -> Site {
        Site::new(name, self.file("floor.map", &grid.map()), &ON_GRID)
    }

    fn file(&self, name: &str, content: &str) -> String {
        let path = self.folder.path().join(name);
        fs::write(&path, content).unwrap();
        path.display().to_string()
    }
}

fn large_warehouse() -> Grid {
    Grid::warehouse([20, 40], 2, 50)
}

impl Site {
    fn new(name: &str, floor: String, flags: &[&str]) -> Self {
        let service = Service::start(&[]);
        let graph = &run(&service, &[&["embed", &floor], flags].concat())["graph"];
        let (graph_id, slots) = (graph["id"].as_str().unwrap().to_owned(), number(&graph["slot_count"]) as usize);
        Self { name: name.into(), service, floor, graph_id, slots }
    }

    /// Each plan is the first of a new process, so its figures include loading the graph and building the roadmap.
    fn plan_row(&mut self, robots: &str, effort: &str, command: &[&str]) {
        self.service.restart(&[]);
        let report = run(&self.service, command);
        let [makespan, bound, flowtime] =
            ["duration", "duration_lower_bound", "flowtime"].map(|key| number(&report["plan"][key]));
        let (name, stretch, seconds) = (&self.name, makespan / bound, number(&report["planning_seconds"]));
        println!(
            "| {name} | {robots} | {effort} | {makespan:.1} | {stretch:.2} | {flowtime:.0} | {seconds:.2} | {:.0} |",
            self.peak()
        );
        self.stages_row();
    }

    /// The mean milliseconds of each stage, over the plans since the server started.
    fn stages_row(&self) {
        let mean = |stage: &str| {
            let of =
                |part: &str| self.service.metric(&format!("triloop_plan_stage_seconds_{part}{{stage=\"{stage}\"}}"));
            format!("{stage} {:.1}", 1e3 * of("sum") / of("count"))
        };
        if std::env::args().any(|word| word == "stages") {
            println!("| ms: {} |", STAGES.map(mean).join(", "));
        }
    }

    /// Returns the memory that the server holds now, in mebibytes.
    fn reset_peak(&self) -> f64 {
        fs::write(format!("/proc/{}/clear_refs", self.service.id()), "5").unwrap();
        self.service.memory().unwrap().0
    }

    fn peak(&self) -> f64 {
        self.service.memory().unwrap().1
    }
}

/// What a command prints with `--json`.
fn run(service: &Service, command: &[&str]) -> Value {
    let output = common::triloop().args(command).args(["--json", "--server", service.address()]).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn heads(line: &str) {
    println!("\n{line}\n|---|{}", "--:|".repeat(line.matches('|').count() - 2));
}
