//! Whether robots do as they were asked: stops, goals, pins and closed areas.

use super::motions::{Limits, rounding_of};
use super::violation::Rule;
use crate::geometry::{ClosedAreas, Metres, Point, Radians, Seconds, Segment};
use crate::plan::cache::fetch;
use crate::plan::{Motion, Move, MoveKind, RobotId, Stop};

/// What a plan owes one robot.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub start: Point,
    pub stops: Stops,
    pub end: Point,
    pub pinned: bool,
    /// Once its committed moves have ended. Headings count only with a turn rate.
    pub heading: Option<Radians>,
    pub end_heading: Option<Radians>,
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
        Self { start, stops: Stops::Any, end, pinned: false, heading: None, end_heading: None }
    }
}

/// How far each robot has got with its assignment.
pub struct Progress<'a> {
    robots: Vec<RobotProgress>,
    closed: &'a ClosedAreas,
    limits: Limits,
}

struct RobotProgress {
    assignment: Assignment,
    visited: usize,
    /// It began in a closed area, and no move of it has yet ended clear of all.
    is_driving_out: bool,
}

impl<'a> Progress<'a> {
    /// `origins` are where the committed moves leave the robots.
    pub fn new(assignments: Vec<Assignment>, origins: &[Point], closed: &'a ClosedAreas, limits: Limits) -> Self {
        let begun = |(assignment, &origin)| RobotProgress {
            assignment,
            visited: 0,
            is_driving_out: closed.touches(Segment::point(origin), limits.radius),
        };
        Self { robots: assignments.into_iter().zip(origins).map(begun).collect(), closed, limits }
    }

    /// Fetches what `add` needs for these moves.
    pub fn read_ahead(&self, moves: &[Move]) {
        let states = moves.iter().flat_map(|each| &each.motions).filter_map(|it| self.robots.get(it.robot.index()));
        fetch(states.map(|state| (state.assignment.pinned, state.is_driving_out)));
    }

    /// The move must be sound by itself.
    pub fn add(&mut self, current: &Move) -> Result<(), Rule> {
        for motion in &current.motions {
            let (robot, state) = (motion.robot, &mut self.robots[motion.robot.index()]);
            if state.assignment.pinned {
                return Err(Rule::PinnedRobotMoves { robot });
            }
            if current.kind == MoveKind::Stop {
                state.visit(motion, self.limits)?;
            }
            let touches = |way: &Segment| self.closed.touches(*way, self.limits.radius);
            let mut legs = motion.waypoints.windows(2).map(|leg| Segment::new(leg[0].point, leg[1].point));
            if state.is_driving_out {
                state.is_driving_out = legs.next_back().is_some_and(|last| touches(&Segment::point(last.b)));
            } else if let Some(Segment { a, b }) = legs.find(touches) {
                return Err(Rule::ClosedArea { robot, from: a, to: b });
            }
        }
        Ok(())
    }

    pub fn finish(&self, position: impl Fn(RobotId) -> Point) -> Result<(), Rule> {
        for (robot, RobotProgress { assignment, visited, .. }) in (0..).map(RobotId).zip(&self.robots) {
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
    fn visit(&mut self, motion: &Motion, limits: Limits) -> Result<(), Rule> {
        let (Stops::All(stops) | Stops::Leading(stops)) = &self.assignment.stops else { return Ok(()) };
        let (robot, first, last) = (motion.robot, motion.waypoints[0], motion.waypoints[1]);
        let next = stops.get(self.visited).filter(|next| (next.place - first.point).norm() <= limits.tolerance);
        let Stop { dwell, .. } = *next.ok_or(Rule::NotTheNextStop { robot, at: first.point })?;
        let stood = last.time.0 - first.time.0;
        if stood + rounding_of(last.time.0) < dwell.0 {
            return Err(Rule::DwellCutShort { robot, stood: Seconds(stood), dwell });
        }
        self.visited += 1;
        Ok(())
    }
}
