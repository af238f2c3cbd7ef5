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
mod stage;
#[cfg(test)]
mod tests;
mod traffic;
pub mod verify;

pub use error::PlanError;
pub use planner::Planner;
pub use request::{Effort, End, MotionModel, Request, Robot, RobotType, Stop, Strategy};
pub use rounds::{
    Choice, Holdup, HoldupReason, Motion, Move, MoveId, MoveKind, Resource, RobotId, Round, RoundId, Summary, Unserved,
    Waypoint,
};
pub use stage::{Observer, Stage};
pub use traffic::Mechanism;
