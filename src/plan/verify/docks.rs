//! Whether robots come to a station with an approach in a straight line, and leave along it without turning.
//!
//! A robot that keeps the station's heading on that line drives in forwards and out backwards, or else `wheels` objects.

use std::collections::VecDeque;

use super::assignments::Assignment;
use super::fleet::{Fleet, Limits};
use super::motions::{ROUNDING, between};
use super::violation::Rule;
use crate::geometry::{Point, Radians, Segment};
use crate::plan::{Motion, MoveKind, RobotId};
use crate::site::{Site, Station, StationId};

/// How far from the line a robot may be, in metres, and from the heading, in radians.
const OFF_LINE: f64 = 1e-5;
const ASKEW: f64 = 5e-4;

pub struct Docks<'a> {
    site: &'a Site,
    /// Of any station.
    longest_approach: f64,
    /// By robot, unless no station has an approach.
    trails: Vec<Trail>,
}

struct Trail {
    origin: Point,
    /// How far from a station's heading it may face there.
    heading_tolerance: f64,
    has_left_origin: bool,
    /// Its latest poses, back to its origin or to one that no approach could hold together with the last.
    poses: VecDeque<Pose>,
    /// Until it is back where the approach begins.
    docked: Option<StationId>,
}

#[derive(Clone, Copy, PartialEq)]
struct Pose {
    point: Point,
    /// Only if it counts.
    heading: Option<Radians>,
}

impl<'a> Docks<'a> {
    /// A robot whose origin is on an approach is docked, if it faces that way and is able to leave that way.
    pub fn new<'b>(site: &'a Site, fleet: &Fleet, robots: impl Iterator<Item = (Point, &'b Assignment)>) -> Self {
        let longest_approach = site.longest_approach().0;
        let trail = |(robot, (origin, assignment)): (u32, (Point, &Assignment))| {
            let limits = fleet.of(RobotId(robot));
            let is_facing = |station: &StationId| {
                let both = assignment.heading.zip(site.stations()[station.index()].heading);
                both.is_none_or(|(has, owed)| between(has.0, owed.0) <= ROUNDING)
            };
            let can_leave = !limits.has_turn_rate() || limits.reverse_speed() > 0.0;
            let docked = site.dock_under(Segment::point(origin)).filter(|it| can_leave && is_facing(it));
            let pose = Pose::new(origin, assignment.heading, limits);
            Trail {
                origin,
                heading_tolerance: assignment.heading_tolerance.0,
                has_left_origin: false,
                poses: VecDeque::from([pose]),
                docked: docked.filter(|station| is_within_approach(&site.stations()[station.index()], origin)),
            }
        };
        let trails = (0..).zip(robots).take_while(|_| longest_approach > 0.0).map(trail).collect();
        Self { site, longest_approach, trails }
    }

    /// The motion must be sound by itself.
    pub fn follow(&mut self, kind: MoveKind, motion: &Motion, limits: &Limits) -> Result<(), Rule> {
        let Some(trail) = self.trails.get_mut(motion.robot.index()) else { return Ok(()) };
        for waypoint in &motion.waypoints {
            let pose = Pose::new(waypoint.point, waypoint.heading, limits);
            if let Some(station) = trail.docked.map(|station| &self.site.stations()[station.index()]) {
                if kind == MoveKind::Ride || !trail.keeps_to(station, pose) {
                    let (robot, station) = (motion.robot, station.name.clone());
                    return Err(Rule::LeavesDockAskew { robot, station, at: pose.point });
                }
                trail.docked = trail.docked.filter(|_| is_within_approach(station, pose.point));
            }
            trail.has_left_origin |= (pose.point - trail.origin).norm() > OFF_LINE;
            trail.poses.extend((trail.poses.back() != Some(&pose)).then_some(pose));
            // The pose that stays first is beyond the entry of any approach that the robot is on, now or later.
            while trail.poses.get(1).is_some_and(|it| (it.point - pose.point).norm() > 2.0 * self.longest_approach) {
                trail.poses.pop_front();
            }
        }
        Ok(())
    }

    /// The robot has come to the station, for a stop or as its goal.
    pub fn arrive(&mut self, robot: RobotId, id: StationId, limits: &Limits) -> Result<(), Rule> {
        let station = &self.site.stations()[id.index()];
        let Some(trail) = self.trails.get_mut(robot.index()).filter(|trail| trail.docked != Some(id)) else {
            return Ok(());
        };
        let last = trail.poses[trail.poses.len() - 1];
        // Within the request's tolerances, a robot is at a station that it only stands beside.
        if !is_within_approach(station, station.position) || (last.point - station.position).norm() > OFF_LINE {
            return Ok(());
        }
        if !trail.has_left_origin {
            let can_leave = !limits.has_turn_rate() || limits.reverse_speed() > 0.0;
            trail.docked = (can_leave && trail.keeps_to(station, last)).then_some(id);
            return Ok(());
        }
        for &pose in trail.poses.iter().rev() {
            if !trail.keeps_to(station, pose) {
                return Err(Rule::EntersDockAskew { robot, station: station.name.clone(), at: pose.point });
            }
            if !is_within_approach(station, pose.point) {
                break;
            }
        }
        trail.docked = Some(id);
        Ok(())
    }

    /// The station with an approach at which the robot stands.
    pub fn under(&self, robot: RobotId) -> Option<StationId> {
        let at = self.trails.get(robot.index())?.poses.back()?.point;
        let is_there = |id: &StationId| (self.site.stations()[id.index()].position - at).norm() <= OFF_LINE;
        self.site.dock_under(Segment::point(at)).filter(is_there)
    }
}

impl Trail {
    /// Whether the pose is on the line behind the station, and faces the station unless it is at the entry or beyond.
    fn keeps_to(&self, station: &Station, Pose { point, heading }: Pose) -> bool {
        let (back, offset) = ((station.entry() - station.position) / station.approach.0, point - station.position);
        let is_on_line = back.dot(&offset) >= -OFF_LINE
            && back.perp(&offset).abs() <= OFF_LINE * (offset.norm() / station.approach.0).max(1.0);
        let allowed = ASKEW + if point == self.origin { self.heading_tolerance } else { 0.0 };
        let is_facing = heading.zip(station.heading).is_none_or(|(has, owed)| between(has.0, owed.0) <= allowed);
        is_on_line && (is_facing || !is_within_approach(station, point))
    }
}

impl Pose {
    fn new(point: Point, heading: Option<Radians>, limits: &Limits) -> Self {
        Self { point, heading: heading.filter(|_| limits.has_turn_rate()) }
    }
}

fn is_within_approach(station: &Station, at: Point) -> bool {
    (at - station.position).norm() < station.approach.0 - OFF_LINE
}
