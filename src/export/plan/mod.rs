//! A plan as a file: JSON Lines and CSV for programs, an animated SVG and an HTML player for people.

mod animation;
mod json_lines;
mod player;
mod recording;
mod scene;
mod table;
#[cfg(test)]
mod tests;

pub use animation::write_animation;
pub use json_lines::{Figures, read_json_lines, write_json_lines};
pub use player::write_player;
pub use recording::{Recording, Showing, Track};
use serde::{Deserialize, Serialize};
pub use table::{read_table, write_table};

use crate::geometry::{Point, Radius, Region, Speed};
use crate::plan::{MotionModel, Move, MoveKind, Round, RoundId, Summary};

/// A whole plan, with all that it takes to draw or verify it.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub id: String,
    pub graph_id: String,
    pub floor: Region,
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
}

#[derive(Clone, Debug, PartialEq)]
pub struct RobotTask {
    /// The user's own text. Every writer escapes it.
    pub id: String,
    pub start: Point,
    /// Where it really ends.
    pub goal: Point,
}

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

impl Schedule {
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
fn motion_model(acceleration: f64, turn_rate: f64) -> Result<Option<MotionModel>, String> {
    if [acceleration, turn_rate].iter().all(|limit| (0.0..f64::INFINITY).contains(limit)) {
        Ok(MotionModel::new(acceleration, turn_rate))
    } else {
        Err("`max_acceleration` and `max_turn_rate` must be 0 or above".into())
    }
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
    [MoveKind::Rotate, MoveKind::Slide, MoveKind::Exchange, MoveKind::Drive, MoveKind::Stop]
        .into_iter()
        .find(|&kind| kind_name(kind) == name)
        .ok_or_else(|| format!("{name:?} is no kind of move"))
}
