//! The searches: a route without times, a trip in space and time, and a few robots' joint moves.

mod costs;
mod joint;
mod query;
mod reachability;
mod route;
mod sipp;

pub use costs::{Costs, HEAD_OF_QUEUE};
pub use joint::{MOST_ROBOTS, untangle};
pub use query::{Ending, Leg, Query, Trip};
pub use route::{Field, Greed, Known, RouteSearch};
pub use sipp::TripSearch;
