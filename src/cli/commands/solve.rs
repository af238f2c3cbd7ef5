//! `triloop solve`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::{ArgGroup, value_parser};
use serde_json::json;

use crate::cli::client::{Client, Connection};
use crate::cli::console::{Console, counted};
use crate::cli::failure::{Exit, bad_input};
use crate::cli::graph_source::{EmbedOptions, FLOOR_HELP, Obtained};
use crate::cli::holdups;
use crate::cli::input::positive;
use crate::cli::output::Outputs;
use crate::cli::plan_options::PlanOptions;
use crate::cli::robots::{self, FreeSpace};
use crate::cli::save::{self, Layer, PlanFormat};
use crate::export::plan::{Figures, Plan, UnservedRobot};
use crate::geometry::Region;
use crate::service::proto;

const EXAMPLES: &str = "\
Examples:
  triloop solve examples/warehouse.wkt --radius 0.3 --random 300 --out plan.svg --out plan.html
  triloop solve examples/warehouse.wkt --radius 0.3 --robots examples/robots.csv --out plan.jsonl
  triloop solve examples/warehouse.wkt --radius 0.3 --random 5 --max-turn-rate 1 --show goals,paths --out plan.svg
  triloop solve city.map --radius 0.35 --robots city-even-1.scen --first 200
  triloop solve --graph ID --random 50 --server 127.0.0.1:50051 --out - --format csv

A robots file has the columns id, start_x, start_y, goal_x and goal_y. Either end may be a slot instead:
start_slot, goal_slot. With --max-turn-rate, heading and goal_heading say which way a robot faces, in radians.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("source").args(["floor", "graph"]).required(true))]
#[command(group = ArgGroup::new("fleet").args(["robots", "random"]).required(true))]
pub struct Args {
    #[arg(help = FLOOR_HELP, requires = "radius")]
    floor: Option<PathBuf>,
    /// Plan on a stored graph, instead of a floor
    #[arg(long, value_name = "ID", conflicts_with_all = ["radius", "clearance", "effort", "floor_options"])]
    graph: Option<String>,
    /// The robots, as CSV, JSON or a MovingAI scenario; - for standard input
    #[arg(long, value_name = "FILE")]
    robots: Option<PathBuf>,
    /// Take only the first N robots of the file
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), conflicts_with = "random")]
    first: Option<u32>,
    /// This many robots, between random slots, or between random positions if the slots are too few
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    random: Option<u32>,
    /// The same seed gives the same random robots
    #[arg(long, default_value_t = 0, conflicts_with = "robots")]
    seed: u64,
    /// The planner [default: the best that the service has]
    #[arg(long, ignore_case = true)]
    strategy: Option<Strategy>,
    /// For space-time: each leaf of its tree has more than this many cells [default: 4]
    #[arg(long, value_name = "K", value_parser = value_parser!(u32).range(1..))]
    leaf_loops: Option<u32>,
    /// Leave out a robot whose job is impossible and name it, instead of refusing the fleet
    #[arg(long)]
    best_effort: bool,
    /// Write the plan: .svg (animated), .html (a player), .jsonl or .csv; - for standard output; may be repeated
    #[arg(long, short, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// The format of --out [default: from its extension]
    #[arg(long, ignore_case = true, requires = "out")]
    format: Option<PlanFormat>,
    /// How long the animation takes [default: from 3 to 60, by the plan's length]
    #[arg(long, value_name = "SECONDS", value_parser = positive, requires = "out")]
    play_seconds: Option<f64>,
    /// What the animation shows beside the robots, such as goals,paths
    #[arg(long, value_name = "LAYER", value_delimiter = ',', ignore_case = true, requires = "out")]
    show: Vec<Layer>,
    #[command(flatten)]
    planning: PlanOptions,
    #[command(flatten)]
    options: EmbedOptions,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    pub console: Console,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Strategy {
    Drive = proto::Strategy::Drive as isize,
    Sequential = proto::Strategy::Sequential as isize,
    #[value(alias = "space_time")]
    SpaceTime = proto::Strategy::SpaceTime as isize,
    Exchange = proto::Strategy::Exchange as isize,
}

pub async fn run(args: Args) -> Result<()> {
    if args.leaf_loops.is_some() && args.strategy != Some(Strategy::SpaceTime) {
        return Err(bad_input("--leaf-loops needs --strategy space-time"));
    }
    let source = args.options.source(args.floor.as_deref(), args.graph.as_deref())?;
    let read = |path| robots::read(path, args.first, source.floor(), args.planning.max_turn_rate.is_some());
    let listed = args.robots.as_deref().map(read).transpose()?;
    let inputs: Vec<_> = source.files().into_iter().chain(args.robots.as_deref()).collect();
    let outputs = Outputs::check(&args.out, args.format, &inputs)?;

    let work = async |client: &mut Client| {
        match &listed {
            _ if source.floor().is_none() => {}
            Some(robots) => client.check_limits(robots.clone()).await?,
            None => client.check_fleet_size("--random", args.random.unwrap_or(0)).await?,
        }
        let obtained = source.obtain(client, args.console).await?;
        let graph = &obtained.graph;
        let robots = match listed {
            Some(robots) => robots,
            None => args.random_robots(client, &obtained).await?,
        };
        let ids = robots.iter().map(|robot| robot.id.clone()).collect();
        let floor = if outputs.is_empty() { Region::default() } else { client.floor(&graph.id).await? };
        let (request, bar, began) =
            (args.request(&graph.id, robots), args.console.progress("planning", None), Instant::now());
        let plan = client.solve(request, !outputs.is_empty(), &bar).await?.into_plan(ids, floor)?;
        Ok((obtained, plan, began.elapsed().as_secs_f64()))
    };
    let (mut report, plan, seconds) = args.connection.with(args.console, work).await?;
    save::plan(&plan, &outputs, save::showing(args.play_seconds, &args.show), args.console)?;
    add_figures(&mut report, &plan, seconds);
    outputs.report(args.console, report.lines, report.json)
}

impl Args {
    fn request(&self, graph_id: &str, robots: Vec<proto::Robot>) -> proto::SolvePermutationRequest {
        proto::SolvePermutationRequest {
            robots,
            strategy: self.strategy.map_or(0, |strategy| strategy as i32),
            leaf_loops: self.leaf_loops.unwrap_or(0),
            best_effort: self.best_effort,
            ..self.planning.request(graph_id)
        }
    }

    async fn random_robots(&self, client: &mut Client, obtained: &Obtained) -> Result<Vec<proto::Robot>> {
        let (count, slots) = (self.random.unwrap_or(0), obtained.graph.connected_slot_count);
        if let Some(robots) = robots::on_random_slots(count, self.seed, slots) {
            return Ok(robots);
        }
        let space = FreeSpace::new(&client.floor(&obtained.graph.id).await?, obtained.radius()?)?;
        robots::at_random_positions(count, self.seed, &space).map_err(|room| {
            Exit::Impossible.because(format!(
                "--random {count}: the floor has only {slots} connected slots, and {room} robots at random positions fill it"
            ))
        })
    }
}

fn add_figures(report: &mut Obtained, plan: &Plan, seconds: f64) {
    let (summary, robots) = (&plan.summary, plan.schedule.robots.len());
    report.lines.extend([
        format!(
            "plan      {}, {} in {}, {:.0} m driven",
            counted(robots as u64, "robot"),
            counted(summary.moves, "move"),
            counted(summary.rounds.into(), "round"),
            summary.distance.0
        ),
        format!(
            "duration  {:.1} s; the farthest robot alone would need {:.1} s",
            summary.duration.0, summary.duration_lower_bound.0
        ),
        format!("flowtime  {:.1} s, the sum of all arrival times", summary.flowtime.0),
    ]);
    report.lines.extend(arrivals_line(plan));
    for UnservedRobot { reason, message, .. } in &plan.unserved {
        report.lines.push(format!("unserved  {message} [{reason}]"));
    }
    let ids: Vec<_> = plan.schedule.robots.iter().map(|robot| robot.id.as_str()).collect();
    report.lines.extend(summary.holdups.iter().map(|holdup| format!("holdup    {}", holdups::sentence(holdup, &ids))));
    report.lines.extend(summary.is_stuck.then(|| "stuck     robots have work, and none of them can move".into()));
    report.lines.push(format!("planned   and verified in {seconds:.2} s"));
    report.json["plan"] = json!(Figures::of(plan));
    report.json["plan"]["id"] = plan.id.as_str().into();
    report.json["plan"]["robots"] = robots.into();
    report.json["plan"]["holdups"] = summary.holdups.iter().map(holdups::to_json).collect();
    report.json["plan"]["stuck"] = summary.is_stuck.into();
    report.json["planning_seconds"] = seconds.into();
}

fn arrivals_line(plan: &Plan) -> Option<String> {
    let mut arrivals: Vec<_> = plan.summary.arrivals.iter().map(|time| time.0).zip(&plan.schedule.robots).collect();
    arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
    let [(first, _), .., (last, robot)] = arrivals[..] else { return None };
    let median = arrivals[(arrivals.len() - 1) / 2].0;
    let name = if robot.id.is_empty() { String::new() } else { format!(" ({})", robot.id) };
    Some(format!("arrivals  the first at {first:.1} s, half by {median:.1} s, the last at {last:.1} s{name}"))
}
