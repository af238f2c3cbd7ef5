//! Who is where, and when.

mod closed;
mod closures;
mod footprints;
mod reservations;
mod trajectories;

pub use closed::closed_places;
pub use closures::{Closure, Closures, Owner, Rest};
pub use footprints::Footprints;
pub use reservations::Reservations;
pub use trajectories::{Arrival, Moment, Trajectories, Waypoint, moment};
