//! What a caller asks of a planner, and the checks that it must pass.

mod check;
mod committed;
mod committed_times;
mod faults;
mod goals;
mod instance;
mod jobs;
mod occupancy;
mod places;
mod snap;
mod targets;
mod task;
#[cfg(test)]
mod tests;
mod tolerance;
mod values;

pub use faults::Faults;
pub use instance::Instance;
pub use jobs::check_components;
pub use places::on_its_level;
pub use task::Task;

use super::{Move, RobotId};
pub use crate::geometry::ClosedAreas;
use crate::geometry::{Metres, Point, Polygon, Radians, Radius, Seconds, Speed};
use crate::graph::SlotId;
use crate::site::{GroupId, LevelId, StationId, TypeId, quoted};

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub robots: Vec<Robot>,
    /// The named ones, which the site knows by the same names. Their ids run from 1.
    pub types: Vec<RobotType>,
    /// Of the robots that name no type, as is `motion_model`.
    pub speed: Speed,
    pub strategy: Strategy,
    pub effort: Effort,
    /// It sets at least one limit.
    pub motion_model: Option<MotionModel>,
    /// Moves of earlier plans that will still run, in order. Their times say how long each takes, but not when.
    pub committed: Vec<Move>,
    /// How far past the committed moves to plan, if not to the end.
    pub horizon: Option<Seconds>,
    pub closed_areas: Vec<Polygon>,
    /// An impossible job leaves its robot unserved, instead of refusing the request.
    pub best_effort: bool,
    /// How far a start may be moved to where its robot fits.
    pub snap_distance: Metres,
    /// The last summary's. It is the caller's bytes, and only a hint.
    pub continuation: Vec<u8>,
    /// A robot that stands this near its next place is there.
    pub position_tolerance: Metres,
    /// A robot on its next place that faces this near the heading due there does not turn.
    pub heading_tolerance: Radians,
}

#[derive(Clone, Debug)]
pub struct Robot {
    /// The caller's name for the robot. It may be empty, and is used only in messages.
    pub id: String,
    pub kind: TypeId,
    pub start: End,
    /// `None` is wherever it is out of the way.
    pub goal: Option<End>,
    pub stops: Vec<Stop<End>>,
    /// It gets no new move.
    pub pinned: bool,
    /// Higher is served sooner.
    pub priority: f64,
    pub heading: Option<Radians>,
    pub goal_heading: Option<Radians>,
}

/// A place to visit before the goal, and how long to stand there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop<P> {
    pub place: P,
    pub dwell: Seconds,
    /// Which way to face before the dwell begins. It counts only with a turn rate.
    pub heading: Option<Radians>,
    /// In a task: the station that the place is. Its heading is then the stop's.
    pub station: Option<StationId>,
    /// In a task: the group from which the station is chosen.
    pub group: Option<GroupId>,
}

/// A kind of robot, with nothing left unset.
#[derive(Clone, Debug, PartialEq)]
pub struct RobotType {
    /// Empty for the type of robots that name none.
    pub name: String,
    /// With the clearance.
    pub radius: Radius,
    pub speed: Speed,
    pub model: Option<MotionModel>,
}

/// What the robots' drives can do. `None` is unlimited.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MotionModel {
    /// In metres a second squared. It bounds braking too.
    pub acceleration: Option<f64>,
    /// In radians a second. Robots that have one drive only the way that they face, or backwards.
    pub turn_rate: Option<f64>,
    /// In metres a second, and only with a turn rate. `None` is never.
    pub reverse_speed: Option<f64>,
}

/// How much work goes into shortening a plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    Fast,
    #[default]
    Standard,
    Thorough,
}

/// Where a robot starts, stops or ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    /// Of the first level.
    Slot(SlotId),
    /// On the first level.
    Position(Point),
    SlotOn(LevelId, SlotId),
    /// In the level's frame.
    PositionOn(LevelId, Point),
    Station(StationId),
    /// Never a start.
    Group(GroupId),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// `Drive`, or else `Exchange` where robots get stuck.
    #[default]
    Best,
    /// Robots drive the lanes between parked robots, one to a move.
    Drive,
    /// Many rotations, slides and exchanges at once, every one from slot to slot.
    Exchange,
    /// The paper's parallel planner, with leaves of more than `leaf_loops` cells.
    SpaceTime { leaf_loops: u32 },
    /// The paper's sub-swaps with one vacancy, one move a round.
    Sequential,
}

/// One end of a robot's trip.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Start,
    Goal,
}

impl Strategy {
    pub(super) fn uses_lanes(self) -> bool {
        matches!(self, Self::Best | Self::Drive)
    }
}

impl End {
    /// A slot or a position of the first level, moved to this one. Stations have their own.
    pub fn on(self, level: LevelId) -> Self {
        match self {
            Self::Slot(slot) if level != LevelId(0) => Self::SlotOn(level, slot),
            Self::Position(p) if level != LevelId(0) => Self::PositionOn(level, p),
            other => other,
        }
    }

    /// The reverse of [`on`](Self::on).
    pub fn without_level(self) -> (LevelId, Self) {
        match self {
            Self::SlotOn(level, slot) => (level, Self::Slot(slot)),
            Self::PositionOn(level, p) => (level, Self::Position(p)),
            other => (LevelId(0), other),
        }
    }

    fn group(self) -> Option<GroupId> {
        if let Self::Group(group) = self { Some(group) } else { None }
    }
}

impl MotionModel {
    /// From limits of which 0 is unlimited. `None` if both are.
    pub fn new(acceleration: f64, turn_rate: f64) -> Option<Self> {
        let [acceleration, turn_rate] = [acceleration, turn_rate].map(|limit| (limit != 0.0).then_some(limit));
        acceleration.or(turn_rate).map(|_| Self { acceleration, turn_rate, reverse_speed: None })
    }

    /// With a reverse speed of which 0 is never. Without a turn rate it means nothing, and is dropped.
    pub fn reversing(self, speed: f64) -> Self {
        Self { reverse_speed: self.turn_rate.and((speed != 0.0).then_some(speed)), ..self }
    }
}

impl<P> Stop<P> {
    /// One at which any heading will do.
    pub fn new(place: P, dwell: Seconds) -> Self {
        Self { place, dwell, heading: None, station: None, group: None }
    }
}

impl Robot {
    /// One that only goes from its start to its goal.
    pub fn new(id: String, start: End, goal: End) -> Self {
        let (kind, goal, stops) = (TypeId::default(), Some(goal), Vec::new());
        Self { id, kind, start, goal, stops, pinned: false, priority: 0.0, heading: None, goal_heading: None }
    }

    /// The start and the goal, if both are slots.
    pub(super) fn slots(&self) -> Option<(SlotId, SlotId)> {
        match (self.start, self.goal) {
            (End::Slot(start), Some(End::Slot(goal))) => Some((start, goal)),
            _ => None,
        }
    }
}

impl Request {
    pub(super) fn robot_ids(&self) -> impl Iterator<Item = RobotId> + use<> {
        (0..self.robots.len() as u32).map(RobotId)
    }

    /// How messages refer to a robot. Its id is quoted, escaped and cut short, since it is the caller's text.
    pub(super) fn name(&self, robot: RobotId) -> String {
        let id = &self.robots[robot.index()].id;
        if id.is_empty() { format!("robot {}", robot.0) } else { format!("robot {}", quoted(id)) }
    }

    /// As many by name as a message has room for, and a count of the rest.
    pub(super) fn names(&self, robots: impl IntoIterator<Item = RobotId>) -> String {
        const BYTES: usize = 250;
        let (mut robots, mut names, mut bytes) = (robots.into_iter(), Vec::new(), 0);
        while (bytes < BYTES || names.len() < 2)
            && let Some(name) = robots.next().map(|robot| self.name(robot))
        {
            bytes += name.len();
            names.push(name);
        }
        match robots.count() {
            0 => {}
            rest => names.push(format!("{rest} more")),
        }
        let last = names.pop().unwrap_or_default();
        if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
    }
}
