//! `triloop verify`. It needs no service, and trusts none.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::{Value, json};

use crate::cli::console::{Console, counted};
use crate::cli::failure::Exit;
use crate::cli::floor::FloorOptions;
use crate::cli::input::{self, fault_in, positive};
use crate::cli::robot_types::limits_of;
use crate::cli::site::SiteSource;
use crate::export::plan::{Plan, RobotTask, Schedule, read_json_lines, read_table};
use crate::geometry::{Radius, Region, Speed};
use crate::plan::verify::{Rule, Trip, verify};
use crate::plan::{MotionModel, RobotType, Summary};
use crate::site::{Description, Site, TypeId, quoted};
use crate::workspace::decode_text;

const EXAMPLES: &str = "\
Examples:
  triloop verify plan.jsonl
  triloop verify plan.jsonl --floor map.yaml --keep-out-mask today.yaml
  triloop verify plan.csv --floor examples/warehouse.wkt --radius 0.3
  triloop verify plan.jsonl --site examples/warehouse.site.yaml

JSON Lines carry their floors, site, radius and speed, and CSV needs --site, or --floor and --radius. Both carry their
robot types, acceleration and turn rate. The flags replace what a file carries, for robots of every type.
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
    /// The site file or Open-RMF building to check it on, with its rules and its types' limits
    #[arg(long, value_name = "FILE", conflicts_with = "floor")]
    site: Option<PathBuf>,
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
    let spinner = args.console.progress("verifying", None);
    let (plan, json) = args.plan(floor)?;
    check(&plan, &args.plan)?;
    drop(spinner);
    report(&plan, json, args.console)
}

/// Reads a plan from JSON Lines, if it is safe by its own header.
pub fn read_verified(path: &Path) -> Result<Plan> {
    match read(path)? {
        Saved::Whole(plan) => check(&plan, path).map(|()| *plan),
        Saved::Table(_) => Err(fault_in(path, "CSV holds no floor or radius; give the plan as JSON Lines")),
    }
}

enum Saved {
    Whole(Box<Plan>),
    /// It can be read only once the site is known.
    Table(String),
}

impl Args {
    /// With what the flags replace; and a report that has the site's warnings.
    fn plan(&self, floor: Option<Region>) -> Result<(Plan, Value)> {
        let (saved, mut json) = (read(&self.plan)?, json!({}));
        let saved_speed = if let Saved::Whole(plan) = &saved { plan.speed } else { Speed::default() };
        let speed = self.max_speed.and_then(Speed::new).unwrap_or(saved_speed);
        let site = self.site.as_deref().map(|path| SiteSource::read(path, speed)).transpose()?;
        site.iter().for_each(|site| site.warn(true, self.console, &mut json));
        let mut plan = match saved {
            Saved::Whole(plan) => *plan,
            Saved::Table(text) => self.table(&text, floor.is_some(), site.as_ref())?,
        };
        if let Some(floor) = floor {
            if plan.floors.len() > 1 {
                return Err(fault_in(&self.plan, "it has several levels, so give --site instead of --floor"));
            }
            plan.floors = vec![floor];
        }
        if let Some(site) = &site {
            move_to(site, &mut plan).map_err(|fault| fault_in(&self.plan, fault))?;
        }
        let given = [self.radius, self.max_speed, self.max_acceleration, self.max_turn_rate, None];
        let mut types = plan.types().into_iter().map(|kind| replaced(kind, given));
        let unnamed = types.next().expect("the first type has no name");
        (plan.radius, plan.speed, plan.schedule.motion_model) = (unnamed.radius, unnamed.speed, unnamed.model);
        plan.schedule.types = types.collect();
        Ok((plan, json))
    }

    /// It has no floors yet.
    fn table(&self, text: &str, has_floor: bool, site: Option<&SiteSource>) -> Result<Plan> {
        let description = site.map(|site| site.description.clone()).unwrap_or_default();
        let schedule = read_table(text, &description).map_err(|error| fault_in(&self.plan, error))?;
        let of_site = site.and_then(|site| site.embedder.radius);
        let all_have_types = schedule.robots.iter().all(|robot| schedule.named_type(robot.kind).is_some());
        let unused = schedule.types.first().filter(|_| all_have_types).map(|kind| kind.radius);
        let radius = self.radius.or(of_site).and_then(Radius::new).or(unused).filter(|_| has_floor || site.is_some());
        Ok(Plan {
            id: String::new(),
            graph_id: String::new(),
            floors: Vec::new(),
            site: description,
            radius: radius.ok_or_else(|| {
                fault_in(&self.plan, "CSV holds no floor or radius; add --floor and --radius, or --site")
            })?,
            speed: Speed::default(),
            schedule,
            summary: Summary::default(),
            unserved: Vec::new(),
        })
    }
}

/// Gives the plan the site's floors and rules, and what the site says of each type.
fn move_to(site: &SiteSource, plan: &mut Plan) -> Result<(), String> {
    let names = |site: &Description| site.levels.iter().map(|level| quoted(&level.name)).collect::<Vec<_>>();
    let (own, other) = (names(&plan.site), names(&site.description));
    if own != other && own.len().max(other.len()) > 1 {
        return Err(format!("its levels are [{}], but the site's are [{}]", own.join(", "), other.join(", ")));
    }
    plan.floors = site.floors_here().to_vec();
    plan.replace_site(site.description.clone());
    let (unnamed, types) = (plan.types().remove(0), &mut plan.schedule.types);
    for kind in &site.robot_types {
        let given = limits_of(kind).map(|limit| (limit > 0.0).then_some(limit));
        match types.iter_mut().find(|known| known.name == kind.name) {
            Some(known) => *known = replaced(known.clone(), given),
            None => types.push(replaced(RobotType { name: kind.name.clone(), ..unnamed.clone() }, given)),
        }
    }
    Ok(())
}

/// The limits are in the order of a type's in a site file.
fn replaced(kind: RobotType, [radius, speed, acceleration, turn_rate, reverse_speed]: [Option<f64>; 5]) -> RobotType {
    let saved = kind.model.unwrap_or_default();
    let [acceleration, turn_rate, reverse_speed] =
        [acceleration.or(saved.acceleration), turn_rate.or(saved.turn_rate), reverse_speed.or(saved.reverse_speed)]
            .map(Option::unwrap_or_default);
    RobotType {
        radius: radius.and_then(Radius::new).unwrap_or(kind.radius),
        speed: speed.and_then(Speed::new).unwrap_or(kind.speed),
        model: MotionModel::new(acceleration, turn_rate).map(|model| model.reversing(reverse_speed)),
        ..kind
    }
}

fn read(path: &Path) -> Result<Saved> {
    let bytes = input::read_up_to(path, LARGEST_PLAN)?;
    let text = decode_text(&bytes).map_err(|error| fault_in(path, error))?;
    match text.trim_start().chars().next() {
        Some('{') => {
            read_json_lines(&text).map(|plan| Saved::Whole(Box::new(plan))).map_err(|error| fault_in(path, error))
        }
        Some('<') => Err(fault_in(path, "a picture holds only rounded paths; give the plan as JSON Lines or CSV")),
        _ => Ok(Saved::Table(text.into_owned())),
    }
}

fn read_floor(path: &Path, args: &Args) -> Result<Region> {
    let floor = args.floor_options.read(path)?;
    let workspace = floor.read_here(&input::name_of(path))?;
    floor.warnings.iter().for_each(|each| args.console.warn_of(&each.code, &each.message));
    workspace.warnings().iter().for_each(|each| args.console.warn_of(&each.code, &each.message));
    Ok(workspace.region().clone())
}

fn check(plan: &Plan, path: &Path) -> Result<()> {
    let Schedule { robots, rounds, types, .. } = &plan.schedule;
    let names: Vec<_> = types.iter().map(|kind| kind.name.as_str()).collect();
    let site = Site::new(&Vec::from_iter(&plan.floors), &names, &plan.site, plan.radius)
        .map_err(|error| fault_in(path, error))?;
    let trip =
        |it: &RobotTask| Trip { kind: it.kind, start: (it.start_level, it.start), end: (it.goal_level, it.goal) };
    verify(&site, &plan.types(), &Vec::from_iter(robots.iter().map(trip)), rounds).map_err(|violation| {
        let limit = match violation.rule {
            Rule::TooFast { .. } if types.is_empty() => {
                format!(" of {} m/s; --max-speed sets another", plan.speed.get())
            }
            _ => String::new(),
        };
        Exit::UnsafePlan.because(format!("the plan is not safe: {violation}{limit}"))
    })
}

fn report(plan: &Plan, mut json: Value, console: Console) -> Result<()> {
    let (schedule, Description { zones, lifts, .. }) = (&plan.schedule, &plan.site);
    let counts = [
        ("robot", schedule.robots.len()),
        ("move", schedule.moves().count()),
        ("round", schedule.rounds.len()),
        ("zone", zones.len()),
        ("lift", lifts.len()),
    ];
    counts.iter().for_each(|(noun, count)| json[format!("{noun}s")] = (*count).into());
    let [robots, moves, rounds, its_zones, its_lifts] = counts.map(|(noun, count)| counted(count as u64, noun));
    let size = |kind: &RobotType| format!("of radius {} m at up to {} m/s", kind.radius.get(), kind.speed.get());
    let (types, mut lines) = (
        plan.types(),
        vec!["safe      on the timetable, round by round, and at any pace that obeys `after`".to_owned()],
    );
    if let [only] = &types[..] {
        lines.push(format!("plan      {robots} {}, {moves} in {rounds}", size(only)));
    } else {
        lines.push(format!("plan      {robots}, {moves} in {rounds}"));
        let used =
            (0..).map(TypeId).zip(&types).filter(|(id, _)| schedule.robots.iter().any(|robot| robot.kind == *id));
        lines.extend(used.map(|(_, kind)| format!("type      {} {}", quoted(&kind.name), size(kind))));
    }
    (json["safe"], json["radius"], json["max_speed"]) =
        (true.into(), plan.radius.get().into(), plan.speed.get().into());
    let MotionModel { acceleration, turn_rate, .. } = schedule.motion_model.unwrap_or_default();
    let limits = [("max_acceleration", "m/s²", acceleration), ("max_turn_rate", "rad/s", turn_rate)];
    let mut kept = Vec::new();
    for (field, unit, limit) in limits.into_iter().filter_map(|(field, unit, limit)| Some((field, unit, limit?))) {
        json[field] = limit.into();
        kept.push(format!("{limit} {unit}"));
    }
    lines.extend(
        (!kept.is_empty() && types.len() == 1)
            .then(|| format!("wheels    the timetable keeps to {}", kept.join(" and "))),
    );
    lines.extend(
        (zones.len() + lifts.len() > 0).then(|| format!("rules     those of {its_zones} and {its_lifts} hold")),
    );
    console.print(&lines, &json)
}
