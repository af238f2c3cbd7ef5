//! Points, segments, regions, the wall index and the cell rule.

mod bounds;
pub mod cell;
mod closed;
mod grid;
mod region;
mod segment;
mod text;
mod units;
mod walls;

pub use bounds::Bounds;
pub use closed::{AreaId, ClosedAreas};
pub use grid::Grid;
pub use region::{Polygon, Region, is_on_a_map};
pub use segment::{Segment, closest_approach, path_length, segments};
pub use text::{at, rounded};
pub use units::{Metres, Radians, Radius, Seconds, Speed};
pub use walls::Walls;

/// A place in the map's frame, in metres, with y up.
pub type Point = nalgebra::Point2<f64>;
/// The difference of two points.
pub type Vector = nalgebra::Vector2<f64>;
