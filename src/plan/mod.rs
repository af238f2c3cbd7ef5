//! Planners, the timetable, and a verifier that shares no logic with them.

mod board;
mod bystanders;
mod check;
mod errand;
mod error;
mod lanes;
mod maneuver;
mod planner;
mod request;
mod rounds;
mod slots;
mod sweeps;
#[cfg(test)]
mod tests;
mod timetable;
pub mod verify;

pub use error::PlanError;
pub use planner::Planner;
pub use request::{End, Request, Robot, Strategy};
pub use rounds::{Motion, Move, MoveId, MoveKind, RobotId, Round, RoundId, Summary, Waypoint};
