//! The timetable of robots that need time to speed up, to brake and to turn.

mod course;
mod drive;
mod gears;
mod profile;
mod simulation;
mod waypoints;

pub use simulation::simulate;
pub use waypoints::Profiles;
