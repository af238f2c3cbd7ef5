//! Whether robots do as they were asked: stops, goals and pins.

use super::motions::{Limits, ROUNDING, between, rounding_of};
use super::violation::Rule;
use crate::geometry::{Metres, Point, Radians, Seconds};
use crate::plan::cache::fetch;
use crate::plan::{Motion, MotionModel, Move, MoveKind, RobotId, Stop};

/// What a plan owes one robot.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub start: Point,
    pub stops: Stops,
    pub end: Point,
    pub pinned: bool,
    /// It is served, and no horizon cuts its job short. So unless it is pinned, it must end clear of all closed areas.
    pub is_whole: bool,
    /// Once its committed moves have ended. Headings count only with a turn rate.
    pub heading: Option<Radians>,
    pub end_heading: Option<Radians>,
    /// The speed with which its committed moves end. It may drive straight on at up to that.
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
    /// Only to get from one place to another.
    pub fn trip(start: Point, end: Point) -> Self {
        Self {
            start,
            stops: Stops::Any,
            end,
            pinned: false,
            is_whole: true,
            heading: None,
            end_heading: None,
            rolling: 0.0,
        }
    }
}

/// How far each robot has got with its assignment.
pub struct Progress {
    robots: Vec<RobotProgress>,
    limits: Limits,
    headings_count: bool,
}

struct RobotProgress {
    assignment: Assignment,
    visited: usize,
}

impl Progress {
    pub fn new(assignments: Vec<Assignment>, model: Option<MotionModel>, limits: Limits) -> Self {
        let robots = assignments.into_iter().map(|assignment| RobotProgress { assignment, visited: 0 }).collect();
        Self { robots, limits, headings_count: model.is_some_and(|model| model.turn_rate.is_some()) }
    }

    /// Fetches what `add` needs for these moves.
    pub fn read_ahead(&self, moves: &[Move]) {
        let states = moves.iter().flat_map(|each| &each.motions).filter_map(|it| self.robots.get(it.robot.index()));
        fetch(states.map(|state| state.assignment.pinned));
    }

    /// The move must be sound by itself.
    pub fn add(&mut self, current: &Move) -> Result<(), Rule> {
        for motion in &current.motions {
            let (robot, state) = (motion.robot, &mut self.robots[motion.robot.index()]);
            if state.assignment.pinned {
                return Err(Rule::PinnedRobotMoves { robot });
            }
            if current.kind == MoveKind::Stop {
                state.visit(motion, self.limits, self.headings_count)?;
            }
        }
        Ok(())
    }

    pub fn finish(&self, position: impl Fn(RobotId) -> Point) -> Result<(), Rule> {
        for (robot, RobotProgress { assignment, visited }) in (0..).map(RobotId).zip(&self.robots) {
            if matches!(&assignment.stops, Stops::All(stops) if *visited < stops.len()) {
                return Err(Rule::StopMissed { robot, stop: *visited });
            }
            let short = (position(robot) - assignment.end).norm();
            if short.is_nan() || short > self.limits.tolerance {
                return Err(Rule::GoalMissed { robot, by: Metres(short) });
            }
        }
        Ok(())
    }
}

impl RobotProgress {
    fn visit(&mut self, motion: &Motion, limits: Limits, headings_count: bool) -> Result<(), Rule> {
        let (Stops::All(stops) | Stops::Leading(stops)) = &self.assignment.stops else { return Ok(()) };
        let (robot, first, last) = (motion.robot, motion.waypoints[0], motion.waypoints[1]);
        let next = stops.get(self.visited).filter(|next| (next.place - first.point).norm() <= limits.tolerance);
        let Stop { dwell, heading, .. } = *next.ok_or(Rule::NotTheNextStop { robot, at: first.point })?;
        let stood = last.time.0 - first.time.0;
        if stood + rounding_of(last.time.0) < dwell.0 {
            return Err(Rule::DwellCutShort { robot, stood: Seconds(stood), dwell });
        }
        if let Some(owed) = heading.filter(|_| headings_count) {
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
