//! The first line of a plan in JSON Lines. These types are the file's format.

use serde::{Deserialize, Serialize};

use super::{Plan, RobotTask, Schedule, robot_type};
use crate::geometry::{Point, Polygon, Region};
use crate::plan::{MotionModel, MoveKind, RobotType, Summary};
use crate::site::{Description, LevelId, TypeId};

/// An older reader would call a plan safe without proving what it does not know: version 2 added stops and the motion
/// model, and version 3 robot types, reversing and the site. A plan gets the oldest version that holds it.
const VERSION: u32 = 3;

#[derive(Serialize, Deserialize)]
pub struct Header {
    version: u32,
    plan_id: String,
    graph_id: String,
    radius: f64,
    max_speed: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    motion_model: Option<ModelEntry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    robot_types: Vec<TypeEntry>,
    robots: Vec<RobotEntry>,
    floor: Vec<PolygonEntry>,
    /// Of the levels after the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    other_floors: Vec<Vec<PolygonEntry>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    site: Option<Description>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ModelEntry {
    max_acceleration: f64,
    max_turn_rate: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_reverse_speed: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct TypeEntry {
    name: String,
    radius: f64,
    max_speed: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    motion_model: Option<ModelEntry>,
}

#[derive(Serialize, Deserialize)]
struct RobotEntry {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    robot_type: Option<String>,
    start: Xy,
    goal: Xy,
    #[serde(default, skip_serializing_if = "is_first")]
    start_level: LevelId,
    #[serde(default, skip_serializing_if = "is_first")]
    goal_level: LevelId,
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

impl Header {
    pub fn new(plan: &Plan) -> Self {
        let schedule = &plan.schedule;
        let robot = |each: &RobotTask| RobotEntry {
            id: each.id.clone(),
            robot_type: schedule.named_type(each.kind).map(|kind| kind.name.clone()),
            start: xy(&each.start),
            goal: xy(&each.goal),
            start_level: each.start_level,
            goal_level: each.goal_level,
        };
        let kind = |each: &RobotType| TypeEntry {
            name: each.name.clone(),
            radius: each.radius.get(),
            max_speed: each.speed.get(),
            motion_model: each.model.map(ModelEntry::new),
        };
        let site = (plan.site != Description::default()).then(|| plan.site.clone());
        let reverses = schedule.motion_model.is_some_and(|model| model.reverse_speed.is_some());
        let version = if site.is_some() || reverses || !schedule.types.is_empty() {
            3
        } else if schedule.motion_model.is_some() || schedule.moves().any(|(_, each)| each.kind == MoveKind::Stop) {
            2
        } else {
            1
        };
        let mut floors = plan.floors.iter().map(saved_floor);
        Self {
            version,
            plan_id: plan.id.clone(),
            graph_id: plan.graph_id.clone(),
            radius: plan.radius.get(),
            max_speed: plan.speed.get(),
            motion_model: schedule.motion_model.map(ModelEntry::new),
            robot_types: schedule.types.iter().map(kind).collect(),
            robots: schedule.robots.iter().map(robot).collect(),
            floor: floors.next().unwrap_or_default(),
            other_floors: floors.collect(),
            site,
        }
    }

    pub fn into_plan(self) -> Result<Plan, String> {
        if self.version > VERSION {
            return Err(format!("the file has version {}; read it with a newer triloop", self.version));
        }
        let floors = [self.floor].into_iter().chain(self.other_floors).map(floor).collect::<Result<Vec<_>, _>>()?;
        let site = self.site.unwrap_or_default();
        if floors.len() != site.levels.len().max(1) {
            return Err("`other_floors` must have a floor for each level of the site but the first".into());
        }
        let kind = |each: TypeEntry| robot_type(each.name, each.radius, each.max_speed, limits(each.motion_model));
        let types = self.robot_types.into_iter().map(kind).collect::<Result<Vec<_>, _>>()?;
        let robot = |each: RobotEntry| {
            let RobotEntry { id, robot_type, start, goal, start_level, goal_level } = each;
            let named = |name| {
                let found = (1..).zip(&types).find(|(_, kind)| kind.name == name);
                found.map(|(id, _)| TypeId(id)).ok_or_else(|| format!("{name:?} is not among `robot_types`"))
            };
            let kind = robot_type.map(named).transpose()?.unwrap_or_default();
            Ok(RobotTask { id, start: point(start), goal: point(goal), kind, start_level, goal_level })
        };
        let robots = self.robots.into_iter().map(robot).collect::<Result<_, String>>()?;
        let unnamed = robot_type(String::new(), self.radius, self.max_speed, limits(self.motion_model))?;
        Ok(Plan {
            id: self.plan_id,
            graph_id: self.graph_id,
            floors,
            site,
            radius: unnamed.radius,
            speed: unnamed.speed,
            schedule: Schedule { robots, rounds: Vec::new(), motion_model: unnamed.model, types },
            summary: Summary::default(),
            unserved: Vec::new(),
        })
    }
}

impl ModelEntry {
    fn new(model: MotionModel) -> Self {
        Self {
            max_acceleration: model.acceleration.unwrap_or(0.0),
            max_turn_rate: model.turn_rate.unwrap_or(0.0),
            max_reverse_speed: model.reverse_speed,
        }
    }
}

pub fn is_first(level: &LevelId) -> bool {
    *level == LevelId(0)
}

fn limits(model: Option<ModelEntry>) -> [f64; 3] {
    let model = model.unwrap_or_default();
    [model.max_acceleration, model.max_turn_rate, model.max_reverse_speed.unwrap_or(0.0)]
}

fn saved_floor(floor: &Region) -> Vec<PolygonEntry> {
    let ring = |ring: &Vec<Point>| ring.iter().map(xy).collect();
    let polygon =
        |each: &Polygon| PolygonEntry { outer: ring(&each.outer), holes: each.holes.iter().map(ring).collect() };
    floor.polygons.iter().map(polygon).collect()
}

fn floor(polygons: Vec<PolygonEntry>) -> Result<Region, String> {
    let ring = |ring: Vec<Xy>| ring.into_iter().map(point).collect();
    let polygon =
        |each: PolygonEntry| Polygon { outer: ring(each.outer), holes: each.holes.into_iter().map(ring).collect() };
    let floor = Region { polygons: polygons.into_iter().map(polygon).collect() };
    if floor.rings().flatten().any(|corner| corner.coords.amax() > 1e12) {
        return Err("a corner of `floor` lies beyond any map".into());
    }
    Ok(floor)
}

fn xy(point: &Point) -> Xy {
    Xy { x: point.x, y: point.y }
}

fn point(Xy { x, y }: Xy) -> Point {
    Point::new(x, y)
}
