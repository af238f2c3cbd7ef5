//! Planners, the timetable, and a verifier that shares no logic with them.

mod board;
mod error;
mod maneuver;
mod request;
mod rounds;
pub mod verify;

pub use error::PlanError;
pub use request::{End, Request, Robot, Strategy};
pub use rounds::{Motion, Move, MoveId, MoveKind, RobotId, Round, RoundId, Summary, Waypoint};
