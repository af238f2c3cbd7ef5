//! A plan as CSV: a row for each robot's start, then for each waypoint, then for each robot's goal.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::{Malformed, RobotTask, Schedule, kind_name, kind_named, motion_model};
use crate::geometry::{Point, Radians, Seconds};
use crate::graph::SlotId;
use crate::plan::{Motion, MotionModel, Move, MoveId, RobotId, RoundId, Waypoint};

const COLUMNS: [&str; 11] =
    ["round", "move", "kind", "after", "robot", "robot_id", "from_slot", "to_slot", "t", "x", "y"];
/// Only a plan with a motion model has these. Its limits stand in the rows of the starts.
const WHEEL_COLUMNS: [&str; 4] = ["heading", "speed", "max_acceleration", "max_turn_rate"];

pub fn write_table(schedule: &Schedule, out: &mut impl Write) -> io::Result<()> {
    let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(out);
    let (model, names) = (schedule.motion_model, schedule.robots.iter().map(|robot| as_text(&robot.id)));
    let names: Vec<_> = names.collect();
    table.write_record(COLUMNS.iter().chain(model.iter().flat_map(|_| &WHEEL_COLUMNS))).map_err(cause)?;
    let mut write = |row: Row, wheels: WheelCells| {
        if model.is_some() { table.serialize((row, wheels)) } else { table.serialize(row) }.map_err(cause)
    };
    let place = |kind, robot: u32, at: Point| Row {
        kind,
        robot,
        robot_id: &names[robot as usize],
        x: at.x,
        y: at.y,
        ..Row::default()
    };
    let MotionModel { acceleration: max_acceleration, turn_rate: max_turn_rate, .. } = model.unwrap_or_default();
    for (robot, task) in (0..).zip(&schedule.robots) {
        write(place("start", robot, task.start), WheelCells { max_acceleration, max_turn_rate, ..Default::default() })?;
    }
    for (round, each) in schedule.moves() {
        let after = each.after.iter().map(|id| id.0.to_string()).collect::<Vec<_>>().join(" ");
        for Motion { robot, from_slot, to_slot, waypoints, .. } in &each.motions {
            for &Waypoint { time, point, heading, speed } in waypoints {
                let mut row = place(kind_name(each.kind), robot.0, point);
                (row.round, row.id, row.after, row.t) = (Some(round.0), Some(each.id.0), &after, Some(time));
                (row.from_slot, row.to_slot) = (*from_slot, *to_slot);
                write(row, WheelCells { heading, speed, ..Default::default() })?;
            }
        }
    }
    for (robot, task) in (0..).zip(&schedule.robots) {
        write(place("goal", robot, task.goal), WheelCells::default())?;
    }
    table.flush()
}

pub fn read_table(text: &str) -> Result<Schedule, Malformed> {
    let mut table = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
    let columns =
        table.headers().ok().filter(|found| COLUMNS.iter().all(|&name| found.iter().any(|each| each == name)));
    let no_plan = || Malformed { line: 1, message: format!("a plan's CSV has the columns {}", COLUMNS.join(",")) };
    let columns = columns.ok_or_else(no_plan)?.clone();
    let has_wheels = columns.iter().any(|name| WHEEL_COLUMNS.contains(&name));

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
        let wheels: WheelCells = wheels.unwrap_or_default();
        let (robot, at) = (row.robot as usize, Point::new(row.x, row.y));
        match row.kind {
            "start" if robot == schedule.robots.len() => {
                let [acceleration, turn_rate] =
                    [wheels.max_acceleration, wheels.max_turn_rate].map(|it| it.unwrap_or(0.0));
                let model = motion_model(acceleration, turn_rate).map_err(malformed)?;
                if std::mem::replace(&mut schedule.motion_model, model) != model && robot > 0 {
                    return Err(malformed("all robots must have the same max_acceleration and max_turn_rate".into()));
                }
                schedule.robots.push(RobotTask { id: row.robot_id.to_owned(), start: at, goal: at });
            }
            "goal" if robot == goals && robot < schedule.robots.len() => {
                schedule.robots[robot].goal = at;
                goals += 1;
            }
            "start" | "goal" => return Err(malformed(format!("the {} of robot {robot} is out of order", row.kind))),
            _ => add_waypoint(&mut schedule, &row, &wheels).map_err(malformed)?,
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

fn add_waypoint(schedule: &mut Schedule, row: &Row, wheels: &WheelCells) -> Result<(), String> {
    let (Some(round), Some(id), Some(time)) = (row.round.map(RoundId), row.id.map(MoveId), row.t) else {
        return Err("a waypoint needs its round, move and t".into());
    };
    let earlier = |id: &str| id.parse().map(MoveId).map_err(|_| format!("{id:?} in `after` is no move's id"));
    let after = row.after.split_whitespace().map(earlier).collect::<Result<_, _>>()?;
    let (kind, robot) = (kind_named(row.kind)?, RobotId(row.robot));
    let waypoint = Waypoint { time, point: Point::new(row.x, row.y), heading: wheels.heading, speed: wheels.speed };
    let opened = || Motion {
        from_slot: row.from_slot,
        to_slot: row.to_slot,
        ..Motion::new(robot, [waypoint].into_iter().collect())
    };

    let open_round = schedule.rounds.last_mut().filter(|last| last.index == round);
    match open_round.and_then(|last| last.moves.last_mut()).filter(|last| last.id == id) {
        None => schedule.push(round, Move::new(id, kind, after, [opened()].into())),
        Some(open) if open.after != after => return Err(format!("the rows of move {} differ in `after`", id.0)),
        Some(open) => match open.motions.last_mut().filter(|last| last.robot == robot) {
            Some(motion) => motion.waypoints.push(waypoint),
            None => open.motions.push(opened()),
        },
    }
    Ok(())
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
