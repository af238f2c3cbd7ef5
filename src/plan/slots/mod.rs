//! Planners that move robots from slot to slot. docs/strategies.md gives their methods and guarantees.
//!
//! Each takes distinct goals, one for each robot of the board and in that robot's component. It either refuses before
//! its first move, as [`check`] would, or brings every robot to its goal.

mod doors;
mod draft;
mod exchange;
mod pair;
mod refusal;
mod sequential;
mod shunter;
mod space_time;
#[cfg(test)]
mod tests;

pub use exchange::exchange;
pub use refusal::check;
pub use sequential::sequential;
pub use space_time::space_time;
