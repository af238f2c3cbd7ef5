//! Places and headings that a robot is so near that it is there.

use super::places::{Occupancy, touching_radius};
use super::task::Task;
use super::{Request, Robot};
use crate::geometry::{ClosedAreas, Point, Radians, Segment};
use crate::graph::Graph;
use crate::plan::RobotId;

/// A place within this many radii of the one before it is that one. A shorter leg has no clear direction.
const SAME_PLACE: f64 = 1e-4;

/// Decides which of a robot's places are the one before them.
pub struct Nearness<'a> {
    closed: &'a ClosedAreas,
    radius: f64,
    same_place: f64,
    tolerance: f64,
}

impl<'a> Nearness<'a> {
    pub fn new(graph: &Graph, request: &Request, closed: &'a ClosedAreas) -> Self {
        let (radius, same_place) = (touching_radius(graph), SAME_PLACE * graph.radius().get());
        Self { closed, radius, same_place, tolerance: same_place.max(request.position_tolerance.0) }
    }

    /// Whether the robot has no stops, and stands near enough to its goal.
    pub fn is_done(&self, task: &Task) -> bool {
        task.stops.is_empty() && task.goal.is_some_and(|goal| self.is_there(task.origin, true, goal))
    }

    /// Puts the place before it in the stead of each stop and goal that is near enough. No two goals may overlap.
    pub fn merge_places(&self, tasks: &mut [Task]) {
        let (mut moved, mut kept) = (Occupancy::new(2.0 * self.radius), Vec::new());
        let asked: Vec<Option<Point>> = tasks.iter().map(|task| task.goal).collect();
        for (robot, task) in (0..).map(RobotId).zip(&mut *tasks) {
            let (mut last, mut is_origin) = (task.origin, true);
            for stop in &mut task.stops {
                if self.is_there(last, is_origin, stop.place) {
                    stop.place = last;
                } else {
                    (last, is_origin) = (stop.place, false);
                }
            }
            let Some(goal) = task.goal else { continue };
            if goal != last && self.is_there(last, is_origin, goal) && moved.overlapping(last).is_none() {
                task.goal = Some(last);
                moved.insert(robot, last);
            } else {
                kept.push(goal);
            }
        }
        // A robot that would stay on another's goal goes to its own after all, where it may find a third.
        while let Some(goal) = kept.pop() {
            while let Some((robot, place)) = moved.overlapping(goal) {
                moved.remove(robot, place);
                tasks[robot.index()].goal = asked[robot.index()];
                kept.extend(asked[robot.index()]);
            }
        }
    }

    /// The request's tolerance is for where a robot stands now. Nobody may stay in a closed area by it.
    fn is_there(&self, last: Point, is_origin: bool, next: Point) -> bool {
        let gap = (next - last).norm();
        if is_origin {
            gap <= self.tolerance && (gap == 0.0 || !self.closed.touches(Segment::point(last), self.radius))
        } else {
            gap <= self.same_place
        }
    }
}

/// Gives the stops and the goal at a robot's origin the heading that it has there, if that is near enough to theirs.
pub fn merge_headings(robot: &mut Robot, task: &mut Task, tolerance: Radians) {
    let Some(facing) = robot.heading else { return };
    let stops = task.stops.iter_mut().map(|stop| (stop.place, &mut stop.heading));
    for (place, heading) in stops.chain(task.goal.map(|goal| (goal, &mut robot.goal_heading))) {
        if place != task.origin || heading.is_some_and(|due| facing.angle_to(due) > tolerance) {
            return;
        }
        *heading = heading.and(Some(facing));
    }
}
