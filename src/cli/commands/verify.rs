//! `triloop verify`. It needs no service, and trusts none.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;

use crate::cli::console::{Console, counted};
use crate::cli::failure::Exit;
use crate::cli::floor::FloorOptions;
use crate::cli::input::{self, fault_in, positive};
use crate::export::plan::{Plan, Schedule, read_json_lines, read_table};
use crate::geometry::{Radius, Region, Speed, Walls};
use crate::plan::verify::{Rule, Trip, verify};
use crate::plan::{MotionModel, RobotType};
use crate::site::{LevelId, Site, TypeId};
use crate::workspace::{self, decode_text};

const EXAMPLES: &str = "\
Examples:
  triloop verify plan.jsonl
  triloop verify plan.jsonl --floor map.yaml --keep-out-mask today.yaml
  triloop verify plan.csv --floor examples/warehouse.wkt --radius 0.3

JSON Lines carry their floor, radius and speed, and CSV needs --floor and --radius. Both carry their acceleration and
turn rate. The flags replace what a file carries.
The exit code is 7 for a plan that breaks a rule.";

const LARGEST_PLAN: u64 = 8 << 30;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A plan that `solve` saved as JSON Lines or CSV; - for standard input
    plan: PathBuf,
    /// The floor to check it on
    #[arg(long, value_name = "FILE")]
    floor: Option<PathBuf>,
    /// The robots' radius, with any clearance
    #[arg(long, short, value_name = "METRES", value_parser = positive)]
    radius: Option<f64>,
    /// In metres a second [default for CSV: 1]
    #[arg(long, value_name = "SPEED", value_parser = positive)]
    max_speed: Option<f64>,
    /// In metres a second squared, for a plan whose waypoints have headings and speeds
    #[arg(long, value_name = "LIMIT", value_parser = positive)]
    max_acceleration: Option<f64>,
    /// In radians a second, likewise
    #[arg(long, value_name = "LIMIT", value_parser = positive)]
    max_turn_rate: Option<f64>,
    #[command(flatten)]
    floor_options: FloorOptions,
    #[command(flatten)]
    pub console: Console,
}

pub fn run(args: &Args) -> Result<()> {
    let floor = args.floor.as_deref().map(|path| read_floor(path, args)).transpose()?;
    let (radius, speed) = (args.radius.and_then(Radius::new), args.max_speed.and_then(Speed::new));
    let spinner = args.console.progress("verifying", None);
    let (floor, radius, speed, mut schedule) = match (read(&args.plan)?, floor, radius) {
        (Saved::Whole(plan), floor, radius) => {
            (floor.unwrap_or(plan.floor), radius.unwrap_or(plan.radius), speed.unwrap_or(plan.speed), plan.schedule)
        }
        (Saved::Table(schedule), Some(floor), Some(radius)) => (floor, radius, speed.unwrap_or_default(), schedule),
        (Saved::Table(_), ..) => {
            return Err(fault_in(&args.plan, "CSV holds no floor or radius; add --floor and --radius"));
        }
    };
    let saved = schedule.motion_model.unwrap_or_default();
    let [acceleration, turn_rate] =
        [args.max_acceleration.or(saved.acceleration), args.max_turn_rate.or(saved.turn_rate)];
    schedule.motion_model =
        acceleration.or(turn_rate).map(|_| MotionModel { acceleration, turn_rate, reverse_speed: None });
    check(&floor, radius, speed, &schedule)?;
    drop(spinner);

    let (robots, moves, rounds) = (schedule.robots.len(), schedule.moves().count(), schedule.rounds.len());
    let (radius, speed) = (radius.get(), speed.get());
    let mut lines = vec![
        "safe      on the timetable, round by round, and at any pace that obeys `after`".into(),
        format!(
            "plan      {} of radius {radius} m at up to {speed} m/s, {} in {}",
            counted(robots as u64, "robot"),
            counted(moves as u64, "move"),
            counted(rounds as u64, "round")
        ),
    ];
    let mut json = json!({ "safe": true, "robots": robots, "moves": moves, "rounds": rounds, "radius": radius, "max_speed": speed });
    let limits = [("max_acceleration", "m/s²", acceleration), ("max_turn_rate", "rad/s", turn_rate)];
    let mut kept = Vec::new();
    for (field, unit, limit) in limits.into_iter().filter_map(|(field, unit, limit)| Some((field, unit, limit?))) {
        json[field] = limit.into();
        kept.push(format!("{limit} {unit}"));
    }
    lines.extend((!kept.is_empty()).then(|| format!("wheels    the timetable keeps to {}", kept.join(" and "))));
    args.console.print(&lines, &json)
}

/// Reads a plan from JSON Lines, if it is safe by its own header.
pub fn read_verified(path: &Path) -> Result<Plan> {
    match read(path)? {
        Saved::Whole(plan) => check(&plan.floor, plan.radius, plan.speed, &plan.schedule).map(|()| *plan),
        Saved::Table(_) => Err(fault_in(path, "CSV holds no floor or radius; give the plan as JSON Lines")),
    }
}

enum Saved {
    Whole(Box<Plan>),
    Table(Schedule),
}

fn read(path: &Path) -> Result<Saved> {
    let bytes = input::read_up_to(path, LARGEST_PLAN)?;
    let text = decode_text(&bytes).map_err(|error| fault_in(path, error))?;
    let saved = match text.trim_start().chars().next() {
        Some('{') => read_json_lines(&text).map(|plan| Saved::Whole(Box::new(plan))),
        Some('<') => {
            return Err(fault_in(path, "a picture holds only rounded paths; give the plan as JSON Lines or CSV"));
        }
        _ => read_table(&text).map(Saved::Table),
    };
    saved.map_err(|error| fault_in(path, error))
}

fn read_floor(path: &Path, args: &Args) -> Result<Region> {
    let floor = args.floor_options.read(path)?;
    let described =
        crate::service::floor_from_wire(floor.workspace).map_err(|error| fault_in(path, error.message()))?;
    let workspace = workspace::read(&described, &workspace::Limits::DEFAULT).map_err(|error| fault_in(path, error))?;
    floor.warnings.iter().for_each(|each| args.console.warn_of(&each.code, &each.message));
    workspace.warnings().iter().for_each(|each| args.console.warn_of(&each.code, &each.message));
    Ok(workspace.region().clone())
}

fn check(floor: &Region, radius: Radius, speed: Speed, schedule: &Schedule) -> Result<()> {
    let site = Site::bare(floor, Walls::new(floor, 3.0 * radius.get()).into(), radius);
    let types = [RobotType { name: String::new(), radius, speed, model: schedule.motion_model }];
    let trip = |start, end| Trip { kind: TypeId(0), start: (LevelId(0), start), end: (LevelId(0), end) };
    let trips: Vec<_> = schedule.robots.iter().map(|robot| trip(robot.start, robot.goal)).collect();
    verify(&site, &types, &trips, &schedule.rounds).map_err(|violation| {
        let limit = match violation.rule {
            Rule::TooFast { .. } => format!(" of {} m/s; --max-speed sets another", speed.get()),
            _ => String::new(),
        };
        Exit::UnsafePlan.because(format!("the plan is not safe: {violation}{limit}"))
    })
}
