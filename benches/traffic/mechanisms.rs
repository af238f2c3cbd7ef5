//! What each mechanism of the planner earns: small scenarios with all switched on, and then with each off in turn.

use serde_json::Value;

use super::floors::Grid;
use super::{Bench, ON_GRID, Site, common, heads, number};

/// The exit codes of a request that cannot be carried out, and of a fleet that is stuck.
const FAILURES: [i32; 2] = [3, 8];
const AISLE_JOBS: u64 = 20;

struct Scenario {
    site: Site,
    figure: Figure,
    /// Without the floor and its flags.
    commands: Vec<Vec<String>>,
}

#[derive(Clone, Copy)]
enum Figure {
    Duration,
    ShareSolved,
    StopsAnHour,
}

/// Of several efforts or numbers of robots, only the first counts.
pub fn compare(bench: &Bench) {
    let mut scenarios = scenarios(bench);
    let names: Vec<_> = scenarios.iter().map(|it| format!("{}, {}", it.site.name, it.figure.unit())).collect();
    heads(&format!("| switched off | {} |", names.join(" | ")));
    let usual: Vec<f64> =
        scenarios.iter_mut().map(|it| it.measure(&[]).unwrap_or_else(|| panic!("{} fails", it.site.name))).collect();
    println!("| nothing | {} |", usual.iter().map(|figure| format!("{figure:.1}")).collect::<Vec<_>>().join(" | "));
    for mechanism in mechanisms() {
        let change = |(scenario, &usual): (&mut Scenario, &f64)| match scenario.measure(&["--switch-off", &mechanism]) {
            None => "fails".into(),
            Some(figure) if figure == usual => "same".into(),
            Some(figure) => format!("{:+.1}%", 100.0 * (figure / usual - 1.0)),
        };
        let changes: Vec<String> = scenarios.iter_mut().zip(&usual).map(change).collect();
        println!("| {mechanism} | {} |", changes.join(" | "));
    }
}

fn scenarios(bench: &Bench) -> Vec<Scenario> {
    let effort = bench.efforts(&["standard"])[0];
    let scenario = |name: &str, grid: &Grid, figure, commands: &[&[&str]]| {
        let words = |command: &&[&str]| command.iter().chain(&["--plan-effort", effort]).map(|&it| it.into()).collect();
        let site = Site::new(name, bench.file(&format!("{name}.map"), &grid.map()), &ON_GRID);
        Scenario { site, figure, commands: commands.iter().map(words).collect() }
    };
    let robots = |usual: u32| bench.sizes(&[usual]).remove(0);
    let day = |name: &str, grid: &Grid, fleet: u32, flags: &[&str]| {
        scenario(name, grid, Figure::StopsAnHour, &[&[&["simulate", "--fleet", &robots(fleet)], flags].concat()])
    };

    let (rooms, comb, few) = (Grid::rooms(3), Grid::comb(3, 2), robots(5));
    let crowd = ["solve", "--robots", &bench.file("crowd.scen", &rooms.scenario(0)), "--first", &robots(150)];
    let jobs: Vec<_> = (0..AISLE_JOBS).map(|seed| bench.file(&format!("{seed}.scen"), &comb.scenario(seed))).collect();
    let jobs: Vec<_> = jobs.iter().map(|job| ["solve", "--robots", job, "--first", &few]).collect();
    let at_walls = bench.file("walls.csv", "x,y\n0.6,8\n15.4,8\n");
    let on_wheels = ["--max-acceleration", "1", "--max-turn-rate", "1.5"];
    let busy = [&["--stations", &at_walls, "--dwell", "8", "--duration", "600"][..], &on_wheels].concat();
    let in_rooms = bench.file("rooms.csv", "x,y\n1.5,1.5\n1.5,5.5\n37.5,1.5\n37.5,5.5\n");
    vec![
        scenario("crowd", &rooms, Figure::Duration, &[&crowd]),
        scenario("dense on slots", &Grid::hall(12), Figure::Duration, &[&["solve", "--random", &robots(110)]]),
        scenario("blind aisles", &comb, Figure::ShareSolved, &jobs.iter().map(|job| &job[..]).collect::<Vec<_>>()),
        day("warehouse", &Grid::warehouse([3, 5], 1, 4), 30, &["--dwell", "2"]),
        day("two stations", &Grid::hall(16), 12, &busy),
        day("corridor", &Grid::corridor(25), 6, &["--stations", &in_rooms, "--dwell", "2", "--duration", "600"]),
    ]
}

/// The server lists them when it refuses a name, so none can be forgotten here.
fn mechanisms() -> Vec<String> {
    let refusal = common::triloop().args(["serve", "--switch-off", "?"]).output().unwrap().stderr;
    let refusal = String::from_utf8(refusal).unwrap();
    let list = refusal.split_once("[possible values:").and_then(|(_, rest)| rest.split_once(']')).expect(&refusal).0;
    list.split(',').map(|name| name.trim().to_owned()).collect()
}

impl Scenario {
    /// On a server with these flags. There is no figure if the plan is refused or the day gets stuck.
    fn measure(&mut self, flags: &[&str]) -> Option<f64> {
        self.site.service.restart(flags);
        let reports: Vec<Value> = self.commands.iter().filter_map(|command| self.report(command)).collect();
        Some(match self.figure {
            Figure::Duration => number(&reports.first()?["plan"]["duration"]),
            Figure::ShareSolved => 100.0 * reports.len() as f64 / self.commands.len() as f64,
            Figure::StopsAnHour => number(&reports.first()?["days"][0]["stops_per_hour"]),
        })
    }

    fn report(&self, command: &[String]) -> Option<Value> {
        let place = [&self.site.floor, "--json", "--server", self.site.service.address()];
        let output = common::triloop().args(command).args(place).args(ON_GRID).output().unwrap();
        if output.status.code().is_some_and(|code| FAILURES.contains(&code)) {
            return None;
        }
        assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
        Some(serde_json::from_slice(&output.stdout).unwrap())
    }
}

impl Figure {
    fn unit(self) -> &'static str {
        match self {
            Self::Duration => "s",
            Self::ShareSolved => "% solved",
            Self::StopsAnHour => "stops an hour",
        }
    }
}
