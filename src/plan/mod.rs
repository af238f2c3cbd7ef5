//! Planners, the timetable, and a verifier that shares no logic with them.

mod cache;
mod choice;
mod error;
mod lower_bound;
mod pebble;
mod planner;
mod proof;
mod request;
mod roadmap;
mod rounds;
mod schedule;
#[cfg(test)]
mod tests;
mod traffic;
pub mod verify;

pub use error::PlanError;
pub use planner::Planner;
pub use request::{Effort, End, MotionModel, Request, Robot, Stop, Strategy};
pub use rounds::{
    Holdup, HoldupReason, Motion, Move, MoveId, MoveKind, RobotId, Round, RoundId, Summary, Unserved, Waypoint,
};
pub use traffic::Mechanism;
