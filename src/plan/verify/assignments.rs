//! Whether robots do as they were asked: stops, goals and pins.

use super::fleet::{Fleet, Limits};
use super::motions::{ROUNDING, between, rounding_of};
use super::violation::Rule;
use crate::geometry::{Metres, Point, Radians, Seconds};
use crate::plan::cache::fetch;
use crate::plan::{Motion, Move, MoveKind, RobotId, Stop};
use crate::site::StationId;

/// What a plan owes one robot.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub stops: Stops,
    pub end: Point,
    /// The station of its goal, if it ends there.
    pub end_station: Option<StationId>,
    pub pinned: bool,
    /// It is served, and no horizon cuts its job short. So unless it is pinned, it must end clear of all closed areas
    /// and keep-outs.
    pub is_whole: bool,
    /// Once its committed moves have ended. Headings count only with a turn rate.
    pub heading: Option<Radians>,
    pub end_heading: Option<Radians>,
    /// At its origin, it faces a heading that it is this near.
    pub heading_tolerance: Radians,
    /// The speed with which its committed moves end, negative in reverse. It may drive straight on at up to that.
    pub rolling: f64,
}

/// Which stops a robot must visit.
#[derive(Clone, Debug)]
pub enum Stops {
    /// These, in order.
    All(Vec<Stop<Point>>),
    /// The first few of these, as in a plan with a horizon.
    Leading(Vec<Stop<Point>>),
    /// They are not known, as in a saved plan.
    Any,
}

impl Assignment {
    /// Only to get to a place.
    pub fn trip(end: Point) -> Self {
        Self {
            stops: Stops::Any,
            end,
            end_station: None,
            pinned: false,
            is_whole: true,
            heading: None,
            end_heading: None,
            heading_tolerance: Radians(0.0),
            rolling: 0.0,
        }
    }
}

/// How far each robot has got with its assignment.
pub struct Progress {
    robots: Vec<RobotProgress>,
}

struct RobotProgress {
    assignment: Assignment,
    visited: usize,
}

impl Progress {
    pub fn new(assignments: Vec<Assignment>) -> Self {
        let robots = assignments.into_iter().map(|assignment| RobotProgress { assignment, visited: 0 }).collect();
        Self { robots }
    }

    /// Fetches what `add` needs for these moves.
    pub fn read_ahead(&self, moves: &[Move]) {
        let states = moves.iter().flat_map(|each| &each.motions).filter_map(|it| self.robots.get(it.robot.index()));
        fetch(states.map(|state| state.assignment.pinned));
    }

    /// The move must be sound by itself.
    pub fn add(&mut self, current: &Move, fleet: &Fleet) -> Result<(), Rule> {
        for motion in &current.motions {
            let (robot, state) = (motion.robot, &mut self.robots[motion.robot.index()]);
            if state.assignment.pinned {
                return Err(Rule::PinnedRobotMoves { robot });
            }
            if current.kind == MoveKind::Stop {
                state.visit(motion, fleet.of(robot))?;
            }
        }
        Ok(())
    }

    /// The station of the stop that the robot has just visited. `guess` says that where the stops are not known.
    pub fn last_station(&self, robot: RobotId, guess: impl FnOnce() -> Option<StationId>) -> Option<StationId> {
        let RobotProgress { assignment, visited } = &self.robots[robot.index()];
        let (Stops::All(stops) | Stops::Leading(stops)) = &assignment.stops else { return guess() };
        stops[visited - 1].station
    }

    /// Likewise the station of its goal, once it has visited all its stops.
    pub fn end_station(&self, robot: RobotId, guess: impl FnOnce() -> Option<StationId>) -> Option<StationId> {
        let RobotProgress { assignment, visited } = &self.robots[robot.index()];
        let (Stops::All(stops) | Stops::Leading(stops)) = &assignment.stops else { return guess() };
        assignment.end_station.filter(|_| *visited == stops.len())
    }

    pub fn finish(&self, fleet: &Fleet, position: impl Fn(RobotId) -> Point) -> Result<(), Rule> {
        for (robot, RobotProgress { assignment, visited }) in (0..).map(RobotId).zip(&self.robots) {
            if matches!(&assignment.stops, Stops::All(stops) if *visited < stops.len()) {
                return Err(Rule::StopMissed { robot, stop: *visited });
            }
            let short = (position(robot) - assignment.end).norm();
            if short.is_nan() || short > fleet.of(robot).tolerance {
                return Err(Rule::GoalMissed { robot, by: Metres(short) });
            }
        }
        Ok(())
    }
}

impl RobotProgress {
    fn visit(&mut self, motion: &Motion, limits: &Limits) -> Result<(), Rule> {
        let (Stops::All(stops) | Stops::Leading(stops)) = &self.assignment.stops else { return Ok(()) };
        let (robot, first, last) = (motion.robot, motion.waypoints[0], motion.waypoints[1]);
        let next = stops.get(self.visited).filter(|next| (next.place - first.point).norm() <= limits.tolerance);
        let Stop { dwell, heading, .. } = *next.ok_or(Rule::NotTheNextStop { robot, at: first.point })?;
        let stood = last.time.0 - first.time.0;
        if stood + rounding_of(last.time.0) < dwell.0 {
            return Err(Rule::DwellCutShort { robot, stood: Seconds(stood), dwell });
        }
        if let Some(owed) = heading.filter(|_| limits.has_turn_rate()) {
            for end in [first, last] {
                let miss = between(end.heading.ok_or(Rule::NoHeadingOrSpeed { robot })?.0, owed.0);
                if miss > ROUNDING {
                    return Err(Rule::StopHeadingMissed { robot, stop: self.visited, by: Radians(miss) });
                }
            }
        }
        self.visited += 1;
        Ok(())
    }
}
