//! Places and headings that a robot is so near that it is there.

use super::occupancy::Occupancy;
use super::places::on_its_level;
use super::targets::ban_on_standing;
use super::{End, Instance, Robot, Task};
use crate::geometry::{Point, Radians};
use crate::plan::RobotId;
use crate::site::{Site, StationId};

/// A place within this many radii of the one before it is that one. A shorter leg has no clear direction.
const SAME_PLACE: f64 = 1e-4;

/// Decides which of a robot's places are the one before them.
pub struct Nearness<'a>(&'a Instance<'a>);

impl<'a> Nearness<'a> {
    pub fn new(instance: &'a Instance<'a>) -> Self {
        Self(instance)
    }

    /// For where the robot stands now.
    pub fn tolerance(&self, robot: RobotId) -> f64 {
        self.same_place(robot).max(self.0.request.position_tolerance.0)
    }

    pub fn stands_on(&self, robot: RobotId, station: StationId) -> bool {
        let position = self.0.site.stations()[station.index()].position;
        self.is_there(robot, (self.0.tasks[robot.index()].origin, true), (position, Some(station)))
    }

    /// Whether the robot has no stops, and stands near enough to its goal.
    pub fn is_done(&self, robot: RobotId, task: &Task) -> bool {
        let is_there = |goal| self.is_there(robot, (task.origin, true), (goal, task.goal_station));
        task.stops.is_empty() && task.goal.is_some_and(is_there)
    }

    /// Puts the place before it in the stead of each stop and goal that is near enough. No two goals may overlap.
    pub fn merge_places(&self, tasks: &mut [Task]) {
        let (mut moved, mut kept) = (Occupancy::new(self.0.largest_radius()), Vec::new());
        let asked: Vec<Option<Point>> = tasks.iter().map(|task| task.goal).collect();
        for (robot, task) in (0..).map(RobotId).zip(&mut *tasks) {
            let (mut last, mut is_origin, radius) = (task.origin, true, self.0.radius_of(robot));
            for stop in &mut task.stops {
                if self.is_there(robot, (last, is_origin), (stop.place, stop.station)) {
                    stop.place = last;
                } else {
                    (last, is_origin) = (stop.place, false);
                }
            }
            let Some(goal) = task.goal else { continue };
            let is_near = goal != last && self.is_there(robot, (last, is_origin), (goal, task.goal_station));
            if is_near && moved.overlapping(last, radius).is_none() {
                task.goal = Some(last);
                moved.insert(robot, last, radius);
            } else {
                kept.push((goal, radius));
            }
        }
        // A robot that would stay on another's goal goes to its own after all, where it may find a third.
        while let Some((goal, radius)) = kept.pop() {
            while let Some(disc) = moved.overlapping(goal, radius) {
                moved.remove(disc.robot, disc.centre);
                tasks[disc.robot.index()].goal = asked[disc.robot.index()];
                kept.extend(asked[disc.robot.index()].map(|goal| (goal, disc.radius)));
            }
        }
    }

    /// Nobody may stay by a tolerance where nobody may stand, nor beside the line of a dock.
    fn is_there(&self, robot: RobotId, (last, is_origin): (Point, bool), next: (Point, Option<StationId>)) -> bool {
        let (gap, site) = ((next.0 - last).norm(), self.0.site);
        if gap == 0.0 || is_dock(site, next.1) {
            gap == 0.0
        } else if is_origin {
            let is_on_level = site.level_at(last) == site.level_at(next.0);
            gap <= self.tolerance(robot) && is_on_level && ban_on_standing(self.0, robot, last).is_none()
        } else {
            gap <= self.same_place(robot)
        }
    }

    fn same_place(&self, robot: RobotId) -> f64 {
        SAME_PLACE * self.0.kind(robot).radius.get()
    }
}

/// Each robot's start. One that was measured within the tolerances of a dock is in it, and so leaves it backwards.
pub fn docked(instance: &Instance) -> Vec<End> {
    let (request, site) = (&instance.request, instance.site);
    let mut starts: Vec<End> = request.robots.iter().map(|robot| robot.start).collect();
    for (id, robot) in request.robot_ids().zip(&request.robots).filter(|_| !site.stations().is_empty()) {
        let Some((level, p)) = on_its_level(instance.graphs, robot.start) else { continue };
        let Some(dock) = site.dock_at(site.to_plane(level, p), Nearness(instance).tolerance(id)) else { continue };
        let station = &site.stations()[dock.index()];
        let askew = robot.heading.zip(station.heading).map(|(facing, due)| facing.angle_to(due));
        if station.level == level && askew.is_none_or(|angle| angle <= request.heading_tolerance) {
            starts[id.index()] = End::Station(dock);
        }
    }
    for motion in request.committed.iter().flat_map(|each| &each.motions) {
        starts[motion.robot.index()] = request.robots[motion.robot.index()].start;
    }
    starts
}

/// Gives the stops and the goal at a robot's origin the heading that it has there, if that is near enough to theirs.
pub fn merge_headings(site: &Site, robot: &mut Robot, task: &mut Task, tolerance: Radians) {
    let Some(facing) = robot.heading else { return };
    let stops = task.stops.iter_mut().map(|stop| (stop.place, stop.station, &mut stop.heading));
    for (place, station, heading) in
        stops.chain(task.goal.map(|goal| (goal, task.goal_station, &mut robot.goal_heading)))
    {
        if place != task.origin || is_dock(site, station) || heading.is_some_and(|due| facing.angle_to(due) > tolerance)
        {
            return;
        }
        *heading = heading.and(Some(facing));
    }
}

fn is_dock(site: &Site, station: Option<StationId>) -> bool {
    station.is_some_and(|station| site.stations()[station.index()].approach.0 > 0.0)
}
