//! A plan as JSON Lines: a header, a line for each move, and a summary. These types are the file's format.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::header::{Header, is_first};
use super::{Malformed, Plan, Resources, UnservedRobot, kind_name, kind_named, speed_limit};
use crate::geometry::{Metres, Point, Radians, Seconds, Speed};
use crate::graph::SlotId;
use crate::plan::{Motion, Move, MoveId, Resource, RobotId, RoundId, Summary, Waypoint};
use crate::site::{Description, LevelId};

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
    let moves = plan.schedule.moves().map(|(round, each)| Line::Move(MoveLine::new(round, each, &plan.site)));
    for line in
        [Line::Header(Header::new(plan).into())].into_iter().chain(moves).chain([Line::Summary(Figures::of(plan))])
    {
        serde_json::to_writer(&mut *out, &line)?;
        out.write_all(b"\n")?;
    }
    Ok(())
}

pub fn read_json_lines(text: &str) -> Result<Plan, Malformed> {
    let (mut plan, mut is_whole, mut last) = (None::<Plan>, false, 1);
    let mut resources = Resources::default();
    for (line, content) in (1..).zip(text.lines()).filter(|(_, content)| !content.trim().is_empty()) {
        let malformed = |message: String| Malformed { line, message };
        let parsed = serde_json::from_str(content).map_err(|error| malformed(describe(&error)))?;
        match (parsed, &mut plan) {
            _ if is_whole => return Err(malformed("the plan goes on after its summary".into())),
            (Line::Header(header), None) => {
                resources = Resources::of(&plan.insert(header.into_plan().map_err(malformed)?).site);
            }
            (Line::Move(each), Some(plan)) => {
                plan.schedule.push(RoundId(each.round), each.into_move(&resources).map_err(malformed)?)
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
    Header(Box<Header>),
    Move(MoveLine),
    Summary(Figures),
}

#[derive(Serialize, Deserialize)]
struct MoveLine {
    round: u32,
    id: u64,
    kind: Cow<'static, str>,
    after: SmallVec<[u64; 4]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    acquires: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    releases: Vec<String>,
    motions: Vec<MotionEntry>,
}

#[derive(Serialize, Deserialize)]
struct MotionEntry {
    robot: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    from_slot: Option<SlotId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to_slot: Option<SlotId>,
    #[serde(default, skip_serializing_if = "is_first")]
    level: LevelId,
    #[serde(skip_serializing_if = "Option::is_none")]
    to_level: Option<LevelId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_speed: Option<f64>,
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

impl MoveLine {
    fn new(round: RoundId, each: &Move, site: &Description) -> Self {
        let names = |held: &[Resource]| held.iter().map(|&each| Resources::name(site, each).to_owned()).collect();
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
            level: motion.level,
            to_level: motion.to_level,
            max_speed: motion.max_speed.map(Speed::get),
            waypoints: motion.waypoints.iter().map(waypoint).collect(),
        };
        Self {
            round: round.0,
            id: each.id.0,
            kind: kind_name(each.kind).into(),
            after: each.after.iter().map(|id| id.0).collect(),
            acquires: names(&each.acquires),
            releases: names(&each.releases),
            motions: each.motions.iter().map(motion).collect(),
        }
    }

    fn into_move(self, resources: &Resources) -> Result<Move, String> {
        let waypoint =
            |WaypointEntry { t, x, y, heading, speed }| Waypoint { time: t, point: Point::new(x, y), heading, speed };
        let motion = |motion: MotionEntry| {
            Ok(Motion {
                robot: RobotId(motion.robot),
                from_slot: motion.from_slot,
                to_slot: motion.to_slot,
                level: motion.level,
                to_level: motion.to_level,
                max_speed: speed_limit(motion.max_speed)?,
                waypoints: motion.waypoints.into_iter().map(waypoint).collect(),
            })
        };
        Ok(Move {
            id: MoveId(self.id),
            kind: kind_named(&self.kind)?,
            after: self.after.into_iter().map(MoveId).collect(),
            acquires: resources.all(&self.acquires)?,
            releases: resources.all(&self.releases)?,
            motions: self.motions.into_iter().map(motion).collect::<Result<_, String>>()?,
        })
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
