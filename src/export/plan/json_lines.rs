//! A plan as JSON Lines: a header, a line for each move, and a summary. These types are the file's format.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Malformed, Plan, RobotTask, Schedule, UnservedRobot, kind_name, kind_named, motion_model};
use crate::geometry::{Metres, Point, Polygon, Radians, Radius, Region, Seconds, Speed};
use crate::graph::SlotId;
use crate::plan::{Motion, Move, MoveId, MoveKind, RobotId, RoundId, Summary, Waypoint};

/// A reader of version 1 knows no stops, and would call a plan safe without proving its motion model. So plans with
/// either have version 2, and all others stay readable by it.
const VERSION: u32 = 2;

/// A plan's summary in JSON.
#[derive(Serialize, Deserialize)]
pub struct Figures {
    rounds: u32,
    moves: u64,
    duration: Seconds,
    distance: Metres,
    duration_lower_bound: Seconds,
    /// The first release saved neither this nor the arrivals.
    #[serde(skip_serializing_if = "Option::is_none")]
    flowtime: Option<Seconds>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    arrivals: Vec<Seconds>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    unserved: Vec<UnservedRobot>,
}

pub fn write_json_lines(plan: &Plan, out: &mut impl Write) -> io::Result<()> {
    let moves = plan.schedule.moves().map(|(round, each)| Line::Move(MoveLine::new(round, each)));
    for line in [Line::Header(Header::new(plan))].into_iter().chain(moves).chain([Line::Summary(Figures::of(plan))]) {
        serde_json::to_writer(&mut *out, &line)?;
        out.write_all(b"\n")?;
    }
    Ok(())
}

pub fn read_json_lines(text: &str) -> Result<Plan, Malformed> {
    let (mut plan, mut is_whole, mut last) = (None::<Plan>, false, 1);
    for (line, content) in (1..).zip(text.lines()).filter(|(_, content)| !content.trim().is_empty()) {
        let malformed = |message: String| Malformed { line, message };
        let parsed = serde_json::from_str(content).map_err(|error| malformed(describe(&error)))?;
        match (parsed, &mut plan) {
            _ if is_whole => return Err(malformed("the plan goes on after its summary".into())),
            (Line::Header(header), None) => plan = Some(header.into_plan().map_err(malformed)?),
            (Line::Move(each), Some(plan)) => {
                plan.schedule.push(RoundId(each.round), each.into_move().map_err(malformed)?)
            }
            (Line::Summary(figures), Some(plan)) => {
                let count = plan.schedule.moves().count() as u64;
                if count != figures.moves {
                    return Err(malformed(format!(
                        "the summary counts {} moves, but the file has {count}",
                        figures.moves
                    )));
                }
                figures.put_into(plan);
                is_whole = true;
            }
            _ => return Err(malformed("a plan has one header, on its first line".into())),
        }
        last = line;
    }
    let cut_short = || Malformed { line: last, message: "the file ends before the plan's summary".into() };
    plan.filter(|_| is_whole).ok_or_else(cut_short)
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line {
    Header(Header),
    Move(MoveLine),
    Summary(Figures),
}

#[derive(Serialize, Deserialize)]
struct Header {
    version: u32,
    plan_id: String,
    graph_id: String,
    radius: f64,
    max_speed: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    motion_model: Option<ModelEntry>,
    robots: Vec<RobotEntry>,
    floor: Vec<PolygonEntry>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ModelEntry {
    max_acceleration: f64,
    max_turn_rate: f64,
}

#[derive(Serialize, Deserialize)]
struct RobotEntry {
    id: String,
    start: Xy,
    goal: Xy,
}

#[derive(Serialize, Deserialize)]
struct PolygonEntry {
    outer: Vec<Xy>,
    holes: Vec<Vec<Xy>>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Xy {
    x: f64,
    y: f64,
}

#[derive(Serialize, Deserialize)]
struct MoveLine {
    round: u32,
    id: u64,
    kind: Cow<'static, str>,
    after: SmallVec<[u64; 4]>,
    motions: Vec<MotionEntry>,
}

#[derive(Serialize, Deserialize)]
struct MotionEntry {
    robot: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    from_slot: Option<SlotId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to_slot: Option<SlotId>,
    waypoints: SmallVec<[WaypointEntry; 3]>,
}

#[derive(Serialize, Deserialize)]
struct WaypointEntry {
    t: Seconds,
    x: f64,
    y: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    heading: Option<Radians>,
    #[serde(skip_serializing_if = "Option::is_none")]
    speed: Option<f64>,
}

impl Header {
    fn new(plan: &Plan) -> Self {
        let xy = |point: &Point| Xy { x: point.x, y: point.y };
        let ring = |ring: &Vec<Point>| ring.iter().map(xy).collect();
        let polygon =
            |each: &Polygon| PolygonEntry { outer: ring(&each.outer), holes: each.holes.iter().map(ring).collect() };
        let robot = |each: &RobotTask| RobotEntry { id: each.id.clone(), start: xy(&each.start), goal: xy(&each.goal) };
        let motion_model = plan.schedule.motion_model.map(|model| ModelEntry {
            max_acceleration: model.acceleration.unwrap_or(0.0),
            max_turn_rate: model.turn_rate.unwrap_or(0.0),
        });
        let has_stops = plan.schedule.moves().any(|(_, each)| each.kind == MoveKind::Stop);
        Self {
            version: if has_stops || motion_model.is_some() { VERSION } else { 1 },
            motion_model,
            plan_id: plan.id.clone(),
            graph_id: plan.graph_id.clone(),
            radius: plan.radius.get(),
            max_speed: plan.speed.get(),
            robots: plan.schedule.robots.iter().map(robot).collect(),
            floor: plan.floor.polygons.iter().map(polygon).collect(),
        }
    }

    fn into_plan(self) -> Result<Plan, String> {
        if self.version > VERSION {
            return Err(format!("the file has version {}; read it with a newer triloop", self.version));
        }
        let point = |Xy { x, y }| Point::new(x, y);
        let ring = |ring: Vec<Xy>| ring.into_iter().map(point).collect();
        let polygon =
            |each: PolygonEntry| Polygon { outer: ring(each.outer), holes: each.holes.into_iter().map(ring).collect() };
        let robot = |each: RobotEntry| RobotTask { id: each.id, start: point(each.start), goal: point(each.goal) };
        let floor = Region { polygons: self.floor.into_iter().map(polygon).collect() };
        if floor.rings().flatten().any(|corner| corner.coords.amax() > 1e12) {
            return Err("a corner of `floor` lies beyond any map".into());
        }
        let limits = self.motion_model.unwrap_or_default();
        let motion_model = motion_model(limits.max_acceleration, limits.max_turn_rate)?;
        Ok(Plan {
            id: self.plan_id,
            graph_id: self.graph_id,
            floor,
            radius: Radius::new(self.radius).ok_or("`radius` must be above 0")?,
            speed: Speed::new(self.max_speed).ok_or("`max_speed` must be above 0")?,
            schedule: Schedule {
                robots: self.robots.into_iter().map(robot).collect(),
                rounds: Vec::new(),
                motion_model,
            },
            summary: Summary::default(),
            unserved: Vec::new(),
        })
    }
}

impl MoveLine {
    fn new(round: RoundId, each: &Move) -> Self {
        let waypoint = |&Waypoint { time, point, heading, speed }: &Waypoint| WaypointEntry {
            t: time,
            x: point.x,
            y: point.y,
            heading,
            speed,
        };
        let motion = |motion: &Motion| MotionEntry {
            robot: motion.robot.0,
            from_slot: motion.from_slot,
            to_slot: motion.to_slot,
            waypoints: motion.waypoints.iter().map(waypoint).collect(),
        };
        Self {
            round: round.0,
            id: each.id.0,
            kind: kind_name(each.kind).into(),
            after: each.after.iter().map(|id| id.0).collect(),
            motions: each.motions.iter().map(motion).collect(),
        }
    }

    fn into_move(self) -> Result<Move, String> {
        let waypoint =
            |WaypointEntry { t, x, y, heading, speed }| Waypoint { time: t, point: Point::new(x, y), heading, speed };
        let motion = |motion: MotionEntry| Motion {
            from_slot: motion.from_slot,
            to_slot: motion.to_slot,
            ..Motion::new(RobotId(motion.robot), motion.waypoints.into_iter().map(waypoint).collect())
        };
        Ok(Move::new(
            MoveId(self.id),
            kind_named(&self.kind)?,
            self.after.into_iter().map(MoveId).collect(),
            self.motions.into_iter().map(motion).collect(),
        ))
    }
}

impl Figures {
    pub fn of(plan: &Plan) -> Self {
        let Summary { rounds, moves, duration, distance, duration_lower_bound, flowtime, .. } = plan.summary;
        let (arrivals, unserved) = (plan.summary.arrivals.clone(), plan.unserved.clone());
        let flowtime = (!arrivals.is_empty()).then_some(flowtime);
        Self { rounds, moves, duration, distance, duration_lower_bound, flowtime, arrivals, unserved }
    }

    fn put_into(self, plan: &mut Plan) {
        let Self { rounds, moves, duration, distance, duration_lower_bound, flowtime, arrivals, unserved } = self;
        let flowtime = flowtime.unwrap_or_default();
        plan.summary = Summary {
            rounds,
            moves,
            duration,
            distance,
            duration_lower_bound,
            flowtime,
            arrivals,
            ..Summary::default()
        };
        plan.unserved = unserved;
    }
}

/// The parser sees one line at a time, so its own line number would mislead.
fn describe(error: &serde_json::Error) -> String {
    error.to_string().replace(" at line 1 column ", " at column ")
}
