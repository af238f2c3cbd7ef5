//! A job with its places as points.

use super::Stop;
use crate::geometry::Point;

/// What one robot is to do.
#[derive(Clone, Debug)]
pub struct Task {
    /// After snapping.
    pub start: Point,
    /// Where its committed moves leave it.
    pub origin: Point,
    pub stops: Vec<Stop<Point>>,
    pub goal: Option<Point>,
    /// Then it has no stops and no goal.
    pub pinned: bool,
    pub priority: f64,
}
