//! A job with its places as points.

use super::{Request, Robot, Stop};
use crate::geometry::Point;
use crate::site::{GroupId, StationId, TypeId};

/// What one robot is to do.
#[derive(Clone, Debug)]
pub struct Task {
    pub kind: TypeId,
    /// After snapping.
    pub start: Point,
    /// Where its committed moves leave it.
    pub origin: Point,
    pub stops: Vec<Stop<Point>>,
    pub goal: Option<Point>,
    /// The station that the goal is. Its heading is then the robot's `goal_heading`.
    pub goal_station: Option<StationId>,
    /// The group from which that station is chosen.
    pub goal_group: Option<GroupId>,
    /// Then it has no stops and no goal.
    pub pinned: bool,
    pub priority: f64,
}

impl Task {
    /// With no stops and no goal.
    pub(super) fn idle(&Robot { kind, pinned, priority, .. }: &Robot, start: Point, origin: Point) -> Self {
        let (stops, goal, goal_station, goal_group) = Default::default();
        Self { kind, start, origin, stops, goal, goal_station, goal_group, pinned, priority }
    }

    /// Under a horizon, the stops are kept.
    pub(super) fn give_up(&mut self, request: &Request) {
        (self.goal, self.goal_station, self.goal_group) = (None, None, None);
        if request.horizon.is_none() {
            self.stops.clear();
        }
    }
}
