//! A plan as CSV: a row for each robot's start, then for each waypoint, then for each robot's goal.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::{
    Malformed, Plan, Resources, RobotTask, Schedule, kind_name, kind_named, motion_model, robot_type, speed_limit,
};
use crate::geometry::{Point, Radians, Seconds, Speed};
use crate::graph::SlotId;
use crate::plan::{Motion, MotionModel, Move, MoveId, MoveKind, Resource, RobotId, RoundId, Waypoint};
use crate::site::{Description, LevelId, TypeId, limits};

const COLUMNS: [&str; 11] =
    ["round", "move", "kind", "after", "robot", "robot_id", "from_slot", "to_slot", "t", "x", "y"];
/// Only a plan with a motion model has these. Its limits stand in the rows of the starts.
const WHEEL_COLUMNS: [&str; 4] = ["heading", "speed", "max_acceleration", "max_turn_rate"];
/// Only a plan with a site, robot types or reversing has these. A type stands in the rows of its robots' starts.
const SITE_COLUMNS: [&str; 8] =
    ["level", "speed_limit", "acquires", "releases", "robot_type", "radius", "max_speed", "max_reverse_speed"];

pub fn write_table(plan: &Plan, out: &mut impl Write) -> io::Result<()> {
    let (schedule, types) = (&plan.schedule, plan.types());
    let has_site = plan.site != Description::default()
        || types.len() > 1
        || types[0].model.is_some_and(|it| it.reverse_speed.is_some());
    let has_wheels = types.iter().any(|kind| kind.model.is_some());
    let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(out);
    let columns = COLUMNS.iter().chain(WHEEL_COLUMNS.iter().filter(|_| has_wheels));
    table.write_record(columns.chain(SITE_COLUMNS.iter().filter(|_| has_site))).map_err(cause)?;
    let mut write = |(row, wheels, site): (Row, WheelCells, SiteCells)| match (has_wheels, has_site) {
        (false, false) => table.serialize(row),
        (true, false) => table.serialize((row, wheels)),
        (false, true) => table.serialize((row, site)),
        (true, true) => table.serialize((row, wheels, site)),
    };
    let names: Vec<_> = schedule.robots.iter().map(|robot| as_text(&robot.id)).collect();
    let cells = |kind, robot: u32, at: Point, level| {
        let row = Row { kind, robot, robot_id: &names[robot as usize], x: at.x, y: at.y, ..Row::default() };
        (row, WheelCells::default(), SiteCells { level: Some(level), ..SiteCells::default() })
    };
    for (robot, task) in (0..).zip(&schedule.robots) {
        let ((row, mut wheels, mut site), kind) =
            (cells("start", robot, task.start, task.start_level), &types[task.kind.index()]);
        let (MotionModel { acceleration, turn_rate, reverse_speed }, name) =
            (kind.model.unwrap_or_default(), as_text(&kind.name));
        (wheels.max_acceleration, wheels.max_turn_rate, site.max_reverse_speed) =
            (acceleration, turn_rate, reverse_speed);
        if task.kind != TypeId(0) {
            (site.robot_type, site.radius, site.max_speed) = (&name, Some(kind.radius.get()), Some(kind.speed.get()));
        }
        write((row, wheels, site)).map_err(cause)?;
    }
    for (round, each) in schedule.moves() {
        let after = each.after.iter().map(|id| id.0.to_string()).collect::<Vec<_>>().join(" ");
        let [acquires, releases] = [&each.acquires, &each.releases].map(|held| listed(held, &plan.site));
        for motion in &each.motions {
            for (index, &Waypoint { time, point, heading, speed }) in motion.waypoints.iter().enumerate() {
                let level = motion.to_level.filter(|_| index > 0).unwrap_or(motion.level);
                let (mut row, mut wheels, mut site) = cells(kind_name(each.kind), motion.robot.0, point, level);
                (row.round, row.id, row.after, row.t) = (Some(round.0), Some(each.id.0), &after, Some(time));
                (row.from_slot, row.to_slot, wheels.heading, wheels.speed) =
                    (motion.from_slot, motion.to_slot, heading, speed);
                (site.speed_limit, site.acquires, site.releases) =
                    (motion.max_speed.map(Speed::get), &acquires, &releases);
                write((row, wheels, site)).map_err(cause)?;
            }
        }
    }
    for (robot, task) in (0..).zip(&schedule.robots) {
        write(cells("goal", robot, task.goal, task.goal_level)).map_err(cause)?;
    }
    table.flush()
}

/// The table names the doors and lifts of `site`, but does not hold it.
pub fn read_table(text: &str, site: &Description) -> Result<Schedule, Malformed> {
    let mut table = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
    let columns =
        table.headers().ok().filter(|found| COLUMNS.iter().all(|&name| found.iter().any(|each| each == name)));
    let no_plan = || Malformed { line: 1, message: format!("a plan's CSV has the columns {}", COLUMNS.join(",")) };
    let columns = columns.ok_or_else(no_plan)?.clone();
    let [has_wheels, has_site] =
        [&WHEEL_COLUMNS[..], &SITE_COLUMNS].map(|more| columns.iter().any(|name| more.contains(&name)));
    let (resources, mut unnamed_model) = (Resources::of(site), None);

    let (mut schedule, mut goals, mut record) = (Schedule::default(), 0, csv::StringRecord::new());
    loop {
        let line = table.position().line();
        let malformed = |message| Malformed { line, message };
        let unreadable = |error: csv::Error| malformed(describe(&error, &columns));
        if !table.read_record(&mut record).map_err(unreadable)? {
            let cut_short = format!("the file ends before the goal of robot {goals}");
            return if goals > 0 && goals == schedule.robots.len() { Ok(schedule) } else { Err(malformed(cut_short)) };
        }
        let row: Row = record.deserialize(Some(&columns)).map_err(unreadable)?;
        let wheels = has_wheels.then(|| record.deserialize(Some(&columns))).transpose().map_err(unreadable)?;
        let site = has_site.then(|| record.deserialize(Some(&columns))).transpose().map_err(unreadable)?;
        let (wheels, site): (WheelCells, SiteCells) = (wheels.unwrap_or_default(), site.unwrap_or_default());
        let (robot, at, level) = (row.robot as usize, Point::new(row.x, row.y), site.level.unwrap_or_default());
        match row.kind {
            "start" if robot == schedule.robots.len() => {
                let kind = add_type(&mut schedule, &mut unnamed_model, &wheels, &site).map_err(malformed)?;
                let id = row.robot_id.to_owned();
                schedule.robots.push(RobotTask {
                    id,
                    start: at,
                    goal: at,
                    kind,
                    start_level: level,
                    goal_level: level,
                });
            }
            "goal" if robot == goals && robot < schedule.robots.len() => {
                (schedule.robots[robot].goal, schedule.robots[robot].goal_level) = (at, level);
                goals += 1;
            }
            "start" | "goal" => return Err(malformed(format!("the {} of robot {robot} is out of order", row.kind))),
            _ => add_waypoint(&mut schedule, (&row, &wheels, &site), &resources).map_err(malformed)?,
        }
    }
}

/// In the order of `COLUMNS`.
#[derive(Default, Serialize, Deserialize)]
struct Row<'a> {
    round: Option<u32>,
    #[serde(rename = "move")]
    id: Option<u64>,
    kind: &'a str,
    after: &'a str,
    robot: u32,
    robot_id: &'a str,
    from_slot: Option<SlotId>,
    to_slot: Option<SlotId>,
    t: Option<Seconds>,
    x: f64,
    y: f64,
}

/// In the order of `WHEEL_COLUMNS`.
#[derive(Default, Serialize, Deserialize)]
struct WheelCells {
    heading: Option<Radians>,
    speed: Option<f64>,
    max_acceleration: Option<f64>,
    max_turn_rate: Option<f64>,
}

/// In the order of `SITE_COLUMNS`.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct SiteCells<'a> {
    level: Option<LevelId>,
    speed_limit: Option<f64>,
    acquires: &'a str,
    releases: &'a str,
    robot_type: &'a str,
    radius: Option<f64>,
    max_speed: Option<f64>,
    max_reverse_speed: Option<f64>,
}

/// Returns the type of the robot whose start this is. `unnamed_model` is set by the first robot that has none.
fn add_type(
    schedule: &mut Schedule,
    unnamed_model: &mut Option<Option<MotionModel>>,
    wheels: &WheelCells,
    site: &SiteCells,
) -> Result<TypeId, String> {
    let limits = [wheels.max_acceleration, wheels.max_turn_rate, site.max_reverse_speed].map(Option::unwrap_or_default);
    if site.robot_type.is_empty() && site.radius.or(site.max_speed).is_none() {
        schedule.motion_model = motion_model(limits)?;
        let is_same = *unnamed_model.get_or_insert(schedule.motion_model) == schedule.motion_model;
        return is_same
            .then_some(TypeId(0))
            .ok_or("all robots with no type must have the same max_acceleration and max_turn_rate".into());
    }
    let name = site.robot_type.strip_prefix('\'').filter(|name| as_text(name) != *name).unwrap_or(site.robot_type);
    let kind = robot_type(name.into(), site.radius.unwrap_or(0.0), site.max_speed.unwrap_or(0.0), limits)?;
    let index = schedule.types.iter().position(|known| known.name == name).unwrap_or(schedule.types.len());
    match schedule.types.get(index) {
        Some(known) if *known != kind => return Err(format!("the robots of type {name:?} differ in their limits")),
        None if index == limits::TYPES => return Err(format!("the robots are of over {index} types")),
        None => schedule.types.push(kind),
        Some(_) => {}
    }
    Ok(TypeId(index as u32 + 1))
}

fn add_waypoint(
    schedule: &mut Schedule,
    (row, wheels, site): (&Row, &WheelCells, &SiteCells),
    resources: &Resources,
) -> Result<(), String> {
    let (Some(round), Some(id), Some(time)) = (row.round.map(RoundId), row.id.map(MoveId), row.t) else {
        return Err("a waypoint needs its round, move and t".into());
    };
    let earlier = |id: &str| id.parse().map(MoveId).map_err(|_| format!("{id:?} in `after` is no move's id"));
    let after = row.after.split_whitespace().map(earlier).collect::<Result<_, _>>()?;
    let (kind, robot) = (kind_named(row.kind)?, RobotId(row.robot));
    let waypoint = Waypoint { time, point: Point::new(row.x, row.y), heading: wheels.heading, speed: wheels.speed };
    let (level, max_speed) = (site.level.unwrap_or_default(), speed_limit(site.speed_limit)?);
    let opened = || Motion {
        level,
        max_speed,
        from_slot: row.from_slot,
        to_slot: row.to_slot,
        ..Motion::new(robot, [waypoint].into_iter().collect())
    };

    let open_round = schedule.rounds.last_mut().filter(|last| last.index == round);
    match open_round.and_then(|last| last.moves.last_mut()).filter(|last| last.id == id) {
        None => {
            let [acquires, releases] = [site.acquires, site.releases].map(|cell| held(cell, resources));
            schedule.push(
                round,
                Move { id, kind, after, motions: [opened()].into(), acquires: acquires?, releases: releases? },
            );
        }
        Some(open) if open.after != after => return Err(format!("the rows of move {} differ in `after`", id.0)),
        Some(open) => match open.motions.last_mut().filter(|last| last.robot == robot) {
            Some(motion) if motion.level != level && kind != MoveKind::Ride => {
                return Err(format!("move {} changes level, but is no ride", id.0));
            }
            Some(motion) => {
                motion.to_level = (kind == MoveKind::Ride).then_some(level);
                motion.waypoints.push(waypoint);
            }
            None => open.motions.push(opened()),
        },
    }
    Ok(())
}

/// As a list in JSON, since a name may hold any separator. Empty if there are none.
fn listed(held: &[Resource], site: &Description) -> String {
    let names = held.iter().map(|&each| Resources::name(site, each));
    if held.is_empty() { String::new() } else { serde_json::Value::from_iter(names).to_string() }
}

fn held<C: FromIterator<Resource>>(cell: &str, resources: &Resources) -> Result<C, String> {
    let names = if cell.is_empty() { Ok(Vec::new()) } else { serde_json::from_str(cell) };
    let names = names.map_err(|_| format!("{cell:?} is no list of names, such as [\"door\"]"))?;
    resources.all(&names).map_err(|fault| format!("{fault}; give the site that the plan was made for"))
}

/// A leading apostrophe stops a spreadsheet from running a cell as a formula.
fn as_text(cell: &str) -> Cow<'_, str> {
    let may_run = cell.starts_with(['\t', '\r', '\n']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if may_run { format!("'{cell}").into() } else { cell.into() }
}

/// Keeps the kind of an I/O error, so that the caller can tell a closed pipe.
fn cause(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(inner) => io::Error::new(inner.kind(), error),
        _ => io::Error::other(error),
    }
}

fn describe(error: &csv::Error, columns: &csv::StringRecord) -> String {
    match error.kind() {
        csv::ErrorKind::UnequalLengths { expected_len, len, .. } => format!("it has {len} cells, not {expected_len}"),
        csv::ErrorKind::Deserialize { err, .. } => {
            let column = err.field().and_then(|field| columns.get(field as usize)).unwrap_or("a cell");
            format!("{column}: {}", err.kind())
        }
        _ => error.to_string(),
    }
}
