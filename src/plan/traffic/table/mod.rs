//! Who is where, and when.

mod closures;
mod footprints;
mod reservations;
mod trajectories;
mod visits;

pub use closures::{Closure, Closures, Owner, Rest};
pub use footprints::Footprints;
pub use reservations::Reservations;
pub use trajectories::{Arrival, LAST_TICK, Moment, Piece, Trajectories, Waypoint, moment, pieces};
pub use visits::Visits;
