//! Who is where, and when.

mod closures;
mod footprints;
mod reservations;
mod trajectories;

pub use closures::{Closure, Closures, Owner, Rest};
pub use footprints::Footprints;
pub use reservations::Reservations;
pub use trajectories::{Arrival, LAST_TICK, Moment, Trajectories, Waypoint, moment};
