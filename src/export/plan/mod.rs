//! A plan as a file: JSON Lines and CSV for programs, an animated SVG and an HTML player for people.

mod animation;
mod header;
mod heat;
mod json_lines;
mod layout;
pub(super) mod player;
mod recording;
mod scene;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use animation::write_animation;
pub use heat::Heat;
pub use json_lines::{Figures, read_json_lines, write_json_lines};
pub use layout::Layout;
pub use player::write_player;
pub use recording::{Doing, Recording, Showing, State, Track};
pub(super) use scene::Scene;
use serde::{Deserialize, Serialize};
pub use table::{read_table, write_table};

use crate::geometry::{Point, Radius, Region, Speed};
use crate::plan::{MotionModel, Move, MoveKind, Resource, RobotType, Round, RoundId, Summary};
use crate::site::{Description, LevelId, LiftId, TypeId, ZoneId};

/// A whole plan, with all that it takes to draw or verify it.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub id: String,
    pub graph_id: String,
    /// One for each level of the site, or one if it has none.
    pub floors: Vec<Region>,
    pub site: Description,
    /// Of the robots that have no type, like `speed` and the schedule's `motion_model`.
    pub radius: Radius,
    pub speed: Speed,
    pub schedule: Schedule,
    pub summary: Summary,
    pub unserved: Vec<UnservedRobot>,
}

/// Who moves, and how.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    pub robots: Vec<RobotTask>,
    pub rounds: Vec<Round>,
    /// With one, every waypoint has its heading and speed.
    pub motion_model: Option<MotionModel>,
    /// Those that have names: the first has `TypeId(1)`.
    pub types: Vec<RobotType>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RobotTask {
    /// The user's own text. Every writer escapes it.
    pub id: String,
    pub start: Point,
    /// Where it really ends.
    pub goal: Point,
    pub kind: TypeId,
    pub start_level: LevelId,
    pub goal_level: LevelId,
}

/// A site's doors and lifts, by the names that moves give them on the wire and in files.
#[derive(Default)]
pub struct Resources(BTreeMap<String, Resource>);

/// A robot whose job the service left undone, with the reason in the service's words.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnservedRobot {
    pub robot: u32,
    pub reason: String,
    pub message: String,
}

/// Why a saved plan cannot be read.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct Malformed {
    line: u64,
    message: String,
}

impl Plan {
    /// By [`TypeId`].
    pub fn types(&self) -> Vec<RobotType> {
        let unnamed = RobotType {
            name: String::new(),
            radius: self.radius,
            speed: self.speed,
            model: self.schedule.motion_model,
        };
        [unnamed].into_iter().chain(self.schedule.types.iter().cloned()).collect()
    }

    /// Puts another site in place of its own. Holds on the doors and lifts that this one lacks are dropped.
    pub fn replace_site(&mut self, site: Description) {
        let resources = Resources::of(&site);
        for each in self.schedule.rounds.iter_mut().flat_map(|round| &mut round.moves) {
            for held in [&mut each.acquires, &mut each.releases] {
                *held = held.iter().filter_map(|&old| resources.get(Resources::name(&self.site, old))).collect();
            }
        }
        self.site = site;
    }
}

impl Resources {
    /// Each zone is its name, and whether it is a door.
    pub fn new<'a>(zones: impl Iterator<Item = (&'a String, bool)>, lifts: impl Iterator<Item = &'a String>) -> Self {
        let doors = (0..).zip(zones).filter(|(_, (_, is_door))| *is_door);
        let doors = doors.map(|(index, (name, _))| (name.clone(), Resource::Door(ZoneId(index))));
        Self(doors.chain((0..).zip(lifts).map(|(index, name)| (name.clone(), Resource::Lift(LiftId(index))))).collect())
    }

    pub fn of(site: &Description) -> Self {
        let zones = site.zones.iter().map(|zone| (&zone.name, zone.access_seconds.is_some()));
        Self::new(zones, site.lifts.iter().map(|lift| &lift.name))
    }

    pub fn name(site: &Description, resource: Resource) -> &str {
        match resource {
            Resource::Door(zone) => &site.zones[zone.index()].name,
            Resource::Lift(lift) => &site.lifts[lift.index()].name,
        }
    }

    pub fn get(&self, name: &str) -> Option<Resource> {
        self.0.get(name).copied()
    }

    pub fn all<C: FromIterator<Resource>>(&self, names: &[String]) -> Result<C, String> {
        names
            .iter()
            .map(|name| self.get(name).ok_or_else(|| format!("{name:?} is no door or lift of the site")))
            .collect()
    }
}

impl Schedule {
    pub fn named_type(&self, kind: TypeId) -> Option<&RobotType> {
        self.types.get(kind.index().checked_sub(1)?)
    }

    pub fn moves(&self) -> impl Iterator<Item = (RoundId, &Move)> {
        self.rounds.iter().flat_map(|round| round.moves.iter().map(|each| (round.index, each)))
    }

    /// Opens a round whenever the index changes. Whether the indices are in order is for the verifier to say.
    pub fn push(&mut self, index: RoundId, next: Move) {
        match self.rounds.last_mut() {
            Some(round) if round.index == index => round.moves.push(next),
            _ => self.rounds.push(Round { index, moves: vec![next] }),
        }
    }
}

/// A saved motion model, in which 0 is unlimited.
fn motion_model(limits @ [acceleration, turn_rate, reverse_speed]: [f64; 3]) -> Result<Option<MotionModel>, String> {
    if limits.iter().all(|limit| (0.0..f64::INFINITY).contains(limit)) {
        Ok(MotionModel::new(acceleration, turn_rate).map(|model| model.reversing(reverse_speed)))
    } else {
        Err("`max_acceleration` and `max_turn_rate` must be 0 or above, and so must `max_reverse_speed`".into())
    }
}

fn robot_type(name: String, radius: f64, max_speed: f64, limits: [f64; 3]) -> Result<RobotType, String> {
    Ok(RobotType {
        name,
        radius: Radius::new(radius).ok_or("`radius` must be above 0")?,
        speed: Speed::new(max_speed).ok_or("`max_speed` must be above 0")?,
        model: motion_model(limits)?,
    })
}

fn speed_limit(saved: Option<f64>) -> Result<Option<Speed>, String> {
    saved.map(|limit| Speed::new(limit).ok_or_else(|| "a speed limit must be above 0".into())).transpose()
}

fn kind_name(kind: MoveKind) -> &'static str {
    match kind {
        MoveKind::Rotate => "rotate",
        MoveKind::Slide => "slide",
        MoveKind::Exchange => "exchange",
        MoveKind::Drive => "drive",
        MoveKind::Stop => "stop",
        MoveKind::Ride => "ride",
    }
}

fn kind_named(name: &str) -> Result<MoveKind, String> {
    [MoveKind::Rotate, MoveKind::Slide, MoveKind::Exchange, MoveKind::Drive, MoveKind::Stop, MoveKind::Ride]
        .into_iter()
        .find(|&kind| kind_name(kind) == name)
        .ok_or_else(|| format!("{name:?} is no kind of move"))
}
