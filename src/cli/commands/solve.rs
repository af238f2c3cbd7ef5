//! `triloop solve`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use clap::{ArgGroup, value_parser};
use serde_json::json;

use crate::cli::client::{Client, Connection};
use crate::cli::console::{Console, counted};
use crate::cli::failure::{Exit, bad_input};
use crate::cli::graph_source::Obtained;
use crate::cli::holdups;
use crate::cli::input::{fault_in, positive};
use crate::cli::output::Outputs;
use crate::cli::plan_options::PlanOptions;
use crate::cli::robots::{self, FreeSpace, Setting};
use crate::cli::save::{self, Layer, PlanFormat};
use crate::cli::saved_request;
use crate::cli::site::{ObtainedSite, SITE_HELP, SiteOptions, SiteSource};
use crate::export::plan::{Figures, Plan, UnservedRobot};
use crate::geometry::Speed;
use crate::plan::RobotId;
use crate::service::proto::{self, SolvePermutationRequest};
use crate::site::Description;
use crate::site::description::Zone;

const EXAMPLES: &str = "\
Examples:
  triloop solve examples/warehouse.site.yaml --robots examples/orders.csv --out plan.html
  triloop solve examples/warehouse.wkt --radius 0.3 --random 300 --out plan.svg --out plan.html
  triloop solve examples/warehouse.wkt --radius 0.3 --robots examples/robots.csv --out plan.jsonl
  triloop solve examples/warehouse.wkt --radius 0.3 --random 5 --max-turn-rate 1 --show goals,paths --out plan.svg
  triloop solve city.map --radius 0.35 --robots city-even-1.scen --first 200
  triloop solve --graph ID --random 50 --server 127.0.0.1:50051 --out - --format csv
  triloop solve examples/warehouse.wkt --radius 0.3 --request request.json

A robots file has the columns id, start_x, start_y, goal_x and goal_y. Either end may instead be a slot, a station or,
for a goal, a group or `anywhere`: start, goal. It may also have type, level, goal_level, stops, dwell, pinned,
priority, heading, goal_heading, radius, max_speed, max_acceleration, max_turn_rate and max_reverse_speed.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("source").args(["floor", "graph", "request"]).multiple(true).required(true))]
#[command(group = ArgGroup::new("fleet").args(["robots", "random", "request"]).required(true))]
pub struct Args {
    #[arg(help = SITE_HELP)]
    floor: Option<PathBuf>,
    /// Plan on a stored graph, instead of a floor
    #[arg(long, value_name = "ID", conflicts_with_all = ["floor", "radius", "clearance", "effort", "floor_options"])]
    graph: Option<String>,
    /// The robots, as CSV, JSON or a MovingAI scenario; - for standard input
    #[arg(long, value_name = "FILE")]
    robots: Option<PathBuf>,
    /// A whole SolvePermutationRequest, as JSON or protobuf. A floor or a site replaces its graphs, and flags its fields
    #[arg(long, value_name = "FILE")]
    request: Option<PathBuf>,
    /// Take only the first N robots of the file
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), conflicts_with_all = ["random", "request"])]
    first: Option<u32>,
    /// This many robots, between random slots, or between random positions on a site or if the slots are too few
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    random: Option<u32>,
    /// The same seed gives the same random robots
    #[arg(long, default_value_t = 0, conflicts_with_all = ["robots", "request"])]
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
    options: SiteOptions,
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
    let (source, mut request) = args.read()?;
    let inputs = source.files().into_iter().chain(args.robots.as_deref()).chain(args.request.as_deref());
    let outputs = Outputs::check(&args.out, args.format, &inputs.collect::<Vec<_>>())?;

    let work = async |client: &mut Client| {
        match args.random {
            _ if source.first_floor().is_none() => {}
            None => client.check_limits(request.robots.clone()).await?,
            Some(count) => client.check_fleet_size("--random", count).await?,
        }
        let site = source.obtain(client, args.console).await?;
        site.complete(&mut request, &args.planning);
        if args.random.is_some() {
            request.robots = args.random_robots(client, &source, &site).await?;
        }
        let ids = request.robots.iter().map(|robot| robot.id.clone());
        let ids = ids.chain(request.permutation.iter().map(|_| String::new())).collect();
        let floors = if outputs.is_empty() { Vec::new() } else { site.floors(client).await? };
        let (rules, bar, began) = (rules_of(&request), args.console.progress("planning", None), Instant::now());
        let received = client.solve(request, !outputs.is_empty(), &bar).await?;
        let choices = received.choices().to_vec();
        Ok((
            site.report,
            Plan { floors, site: rules, ..received.into_plan(ids)? },
            choices,
            began.elapsed().as_secs_f64(),
        ))
    };
    let (mut report, plan, choices, seconds) = args.connection.with(args.console, work).await?;
    save::plan(&plan, &outputs, save::showing(args.play_seconds, &args.show), args.console)?;
    add_figures(&mut report, &plan, &choices, seconds);
    outputs.report(args.console, report.lines, report.json)
}

/// The request's site, with its closed areas as zones, so that a saved plan shows them and is held to them.
fn rules_of(request: &SolvePermutationRequest) -> Description {
    let mut site: Description = request.site.clone().map(Into::into).unwrap_or_default();
    for (index, area) in request.closed_areas.iter().enumerate() {
        site.zones.push(Zone {
            name: format!("closed_areas[{index}]"),
            area: area.clone().into(),
            keep_out: true,
            ..Zone::default()
        });
    }
    site
}

impl Args {
    /// The site, and the request as far as the files and this command's own flags give it.
    fn read(&self) -> Result<(SiteSource, SolvePermutationRequest)> {
        let mut request = self.request.as_deref().map(saved_request::read).transpose()?.unwrap_or_default();
        request.strategy = self.strategy.map_or(request.strategy, |strategy| strategy as i32);
        request.leaf_loops = self.leaf_loops.unwrap_or(request.leaf_loops);
        request.best_effort |= self.best_effort;
        // It is planned from its first round, and by whatever version this is.
        (request.first_round, request.plan_id) = Default::default();
        if let Some(path) = self
            .request
            .as_ref()
            .filter(|_| !self.out.is_empty() && (request.omit_waypoints || !request.committed.is_empty()))
        {
            return Err(fault_in(
                path,
                "with `committed` or `omit_waypoints` the reply is only part of a plan; leave --out out",
            ));
        }
        // The planners on slots take no site, so for them a building is one floor.
        let is_on_slots = self.strategy.is_some_and(|strategy| strategy != Strategy::Drive);
        let mut draft = self.options.draft(self.floor.as_deref(), self.graph.as_deref(), !is_on_slots)?;
        self.options.refuse_level(&draft)?;
        if let Some(path) = &self.request {
            draft.take_from(path, &mut request)?;
        }
        if let Some(path) = &self.robots {
            let (floor, has_turn_rate) =
                (draft.floors.first().map(|floor| &floor.workspace), self.planning.max_turn_rate.is_some());
            let fleet = robots::read(
                path,
                self.first,
                &Setting { floor, site: &draft.site, types: &draft.robot_types, has_turn_rate },
            )?;
            draft.add_fleet(path, &fleet);
            request.robots = fleet.robots;
        }
        let mut flagged = SolvePermutationRequest { max_speed: request.max_speed, ..Default::default() };
        self.planning.apply(&mut flagged);
        let source = SiteSource::new(draft, Speed::new(flagged.max_speed).unwrap_or_default())?;
        source.check_types(&mut request.robots)?;
        Ok((source, request))
    }

    async fn random_robots(
        &self,
        client: &mut Client,
        source: &SiteSource,
        site: &ObtainedSite<'_>,
    ) -> Result<Vec<proto::Robot>> {
        let (count, obtained) = (self.random.unwrap_or(0), &site.report);
        let slots = obtained.graph.connected_slot_count;
        if !source.is_bare() {
            let (floors, types) = (site.floors(client).await?, site.types(&self.planning));
            return robots::on_site(count, self.seed, &source.checked(&floors)?, &floors, &types);
        }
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

fn add_figures(report: &mut Obtained, plan: &Plan, choices: &[proto::StationChoice], seconds: f64) {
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
    report.lines.extend(choices.iter().map(|choice| {
        let purpose = choice.stop.map_or("its goal".into(), |stop| format!("stop {}", stop + 1));
        format!("chosen    {} takes {} for {purpose}", holdups::name(RobotId(choice.robot), &ids), choice.station)
    }));
    report.lines.extend(summary.holdups.iter().map(|holdup| format!("holdup    {}", holdups::sentence(holdup, &ids))));
    report.lines.extend(summary.is_stuck.then(|| "stuck     robots have work, and none of them can move".into()));
    report.lines.push(format!("planned   and verified in {seconds:.2} s"));
    report.json["plan"] = json!(Figures::of(plan));
    report.json["plan"]["id"] = plan.id.as_str().into();
    report.json["plan"]["robots"] = robots.into();
    report.json["plan"]["holdups"] = summary.holdups.iter().map(holdups::to_json).collect();
    let choice = |it: &proto::StationChoice| json!({ "robot": it.robot, "stop": it.stop, "station": it.station });
    report.json["plan"]["choices"] = choices.iter().map(choice).collect();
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
