//! What a plan is made of.

use smallvec::SmallVec;

use crate::geometry::{Metres, Point, Radians, Seconds, Speed};
use crate::graph::SlotId;
use crate::reason::Reason;
use crate::site::{LevelId, LiftId, Site, StationId, ZoneId};

/// A robot's index in the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RobotId(pub u32);

/// Moves are numbered in the order that they are sent: from 0, or from one above the largest committed id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MoveId(pub u64);

/// Rounds are numbered from 0, without gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RoundId(pub u32);

/// Moves that are safe to run together, at any pace, once all committed moves and all earlier rounds have ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Round {
    pub index: RoundId,
    pub moves: Vec<Move>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    pub id: MoveId,
    pub kind: MoveKind,
    /// The moves that must have ended before this one begins. Those that they wait for are left out.
    pub after: SmallVec<[MoveId; 4]>,
    /// They run in step.
    pub motions: SmallVec<[Motion; 1]>,
    /// The doors and lifts that the robot begins to touch. They are opened or called once `after` has ended.
    pub acquires: SmallVec<[Resource; 1]>,
    /// Those that it no longer touches when the move ends.
    pub releases: SmallVec<[Resource; 1]>,
}

/// What a robot holds while it touches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Resource {
    Door(ZoneId),
    Lift(LiftId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MoveKind {
    /// The robots of one cell each go to its next slot.
    Rotate,
    /// One robot goes to a vacant slot, along a cell's edge or a link.
    Slide,
    /// The robots on the four slots beside a shared edge each go to the next.
    Exchange,
    /// One robot drives a short stretch, which need not begin or end on a slot.
    Drive,
    /// One robot stands on a stop for its dwell.
    Stop,
    /// One robot rides a lift: two waypoints, one landing's position and the other's.
    Ride,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Motion {
    pub robot: RobotId,
    pub from_slot: Option<SlotId>,
    pub to_slot: Option<SlotId>,
    /// At least two.
    pub waypoints: SmallVec<[Waypoint; 3]>,
    /// Outside `plan`: the level in whose frame the waypoints are. Inside, they are in the plane, and this is the first.
    pub level: LevelId,
    /// Outside `plan`, for a ride: the level of its last waypoint.
    pub to_level: Option<LevelId>,
    /// The limit that zones set for the whole motion.
    pub max_speed: Option<Speed>,
}

/// From here the robot drives straight to its next waypoint: at constant speed, or with a motion model at constant
/// acceleration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    pub time: Seconds,
    pub point: Point,
    /// With a motion model only.
    pub heading: Option<Radians>,
    /// In metres a second, and negative backwards. With a motion model only.
    pub speed: Option<f64>,
}

/// The figures of a whole plan.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    pub rounds: u32,
    pub moves: u64,
    /// On the timetable.
    pub duration: Seconds,
    /// Driven by all robots together.
    pub distance: Metres,
    /// The time that the farthest robot would need alone. No strategy gives a shorter plan.
    pub duration_lower_bound: Seconds,
    /// The sum of the arrivals.
    pub flowtime: Seconds,
    /// By robot: when its last move ends.
    pub arrivals: Vec<Seconds>,
    /// In the order of the request.
    pub unserved: Vec<Unserved>,
    /// Under a horizon: what the planner means to do next, for the next request.
    pub continuation: Vec<u8>,
    /// For how many robots the request's continuation was used.
    pub continued: u32,
    /// In the order of the request.
    pub holdups: Vec<Holdup>,
    /// Robots have work, none has a move committed or planned, and asking again will not help.
    pub is_stuck: bool,
    /// In the order of the request.
    pub choices: Vec<Choice>,
}

/// The station that stands for a group.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    pub robot: RobotId,
    /// The stop's index. `None` is the goal.
    pub stop: Option<usize>,
    pub station: StationId,
}

/// A robot with work that the plan keeps standing or sends to wait.
#[derive(Clone, Debug, PartialEq)]
pub struct Holdup {
    pub robot: RobotId,
    pub reason: HoldupReason,
    /// The robots that it waits for.
    pub blockers: Vec<RobotId>,
    /// The name of the place or thing that it waits for. It may be empty.
    pub resource: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HoldupReason {
    /// It waits for its turn at a place that others need too.
    Queue,
    /// It waits for other robots to clear its way.
    Traffic,
    /// It waits for room in a zone.
    Zone,
    /// It waits for a lift.
    Lift,
    /// No way to its next place is known.
    NoWay,
}

/// A robot whose job is impossible, and was left undone under `best_effort`.
#[derive(Clone, Debug, PartialEq)]
pub struct Unserved {
    pub robot: RobotId,
    /// With which the request would otherwise have been refused.
    pub reason: Reason,
    pub message: String,
}

impl Move {
    /// One that acquires and releases nothing.
    #[cfg(test)]
    pub fn new(id: MoveId, kind: MoveKind, after: SmallVec<[MoveId; 4]>, motions: SmallVec<[Motion; 1]>) -> Self {
        Self { id, kind, after, motions, acquires: SmallVec::new(), releases: SmallVec::new() }
    }
}

impl Motion {
    /// One with no slots and no limit, in the plane or on the first level.
    #[inline]
    pub fn new(robot: RobotId, waypoints: SmallVec<[Waypoint; 3]>) -> Self {
        Self { robot, from_slot: None, to_slot: None, waypoints, level: LevelId(0), to_level: None, max_speed: None }
    }

    /// Outside `plan`: each waypoint, with the level in whose frame it is.
    pub fn on_levels(&self) -> impl Iterator<Item = (LevelId, Waypoint)> {
        let level = |index| self.to_level.filter(|_| index + 1 == self.waypoints.len()).unwrap_or(self.level);
        self.waypoints.iter().enumerate().map(move |(index, &at)| (level(index), at))
    }
}

impl Resource {
    /// The door or the lift of this name, if the site has one.
    pub fn named(site: &Site, name: &str) -> Option<Self> {
        let door = site.names().zone(name).filter(|zone| site.zones()[zone.index()].access.is_some());
        door.map(Self::Door).or_else(|| site.names().lift(name).map(Self::Lift))
    }

    pub fn name(self, site: &Site) -> &str {
        match self {
            Self::Door(zone) => &site.zones()[zone.index()].name,
            Self::Lift(lift) => &site.lifts()[lift.index()].name,
        }
    }
}

impl Waypoint {
    /// For a plan without a motion model.
    #[inline]
    pub fn new(time: Seconds, point: Point) -> Self {
        Self { time, point, heading: None, speed: None }
    }

    /// The speeds at both ends of a leg, if it has two with which a robot can drive it, in either gear.
    pub fn speeds_to(&self, next: &Self) -> Option<[f64; 2]> {
        let (first, last) = (self.speed?, next.speed?);
        (first * last >= 0.0 && (first + last).is_normal()).then_some([first, last])
    }
}

impl HoldupReason {
    pub const ALL: [Self; 5] = [Self::Queue, Self::Traffic, Self::Zone, Self::Lift, Self::NoWay];

    /// As metrics and JSON spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Queue => "queue",
            Self::Traffic => "traffic",
            Self::Zone => "zone",
            Self::Lift => "lift",
            Self::NoWay => "no_way",
        }
    }
}

impl MoveId {
    /// Its index in a sorted list, which is quickest to find where the ids from it on rise by one.
    pub fn place_among(self, ids: &[Self]) -> Option<usize> {
        let back = usize::try_from(ids.last()?.0.checked_sub(self.0)?).unwrap_or(usize::MAX);
        let guess = (ids.len() - 1).saturating_sub(back);
        if ids[guess] == self { Some(guess) } else { ids.binary_search(&self).ok() }
    }
}

impl RobotId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
