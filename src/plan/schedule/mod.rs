//! From moves that are safe one after another to the action dependency graph, its times and its rounds.

mod clock;
mod dependencies;
mod maneuver;
mod steps;
mod stream;
mod sweeps;
#[cfg(test)]
mod tests;
mod timetable;

pub use clock::{drive_time, free_from};
pub use maneuver::{Frames, Maneuver, Sink, Track};
pub use steps::{Step, schedule_steps};
pub use timetable::Timetable;
