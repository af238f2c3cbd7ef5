//! Who is where, and when.

mod closed;
mod committed;
mod footprints;
mod reservations;
mod trajectories;

pub use closed::closed_places;
pub use committed::Committed;
pub use footprints::Footprints;
pub use reservations::{Closure, Owner, Reservations, Rest};
pub use trajectories::{Arrival, Moment, Trajectories, Waypoint, moment};
