//! What robots on wheels did on each step, and the waypoints that say so.

use std::ops::Range;

use smallvec::SmallVec;

use super::course::Course;
use super::drive::{Stretch, Wheels, wrapped};
use super::profile::Knot;
use crate::geometry::{Point, Radians, Seconds};
use crate::plan::request::Instance;
use crate::plan::schedule::clock::later_by;
use crate::plan::schedule::steps::paths::{Paths, Run, StepId};
use crate::plan::schedule::steps::rules::Rules;
use crate::plan::{RobotId, Waypoint};

/// Steps share a leg only if their headings are this close. Far from the origin, rounding turns a very short step by
/// more than a long leg's heading may be off.
const SAME_LEG: f64 = 2e-7;

/// The speed profiles of all robots.
pub struct Profiles<'a> {
    /// By robot.
    wheels: Vec<Wheels>,
    paths: &'a Paths,
    /// By step.
    stretches: Vec<Stretch>,
    /// By robot.
    knots: Vec<Vec<Knot>>,
    /// By step: which of its robot's knots it has.
    ranges: Vec<Range<u32>>,
}

#[derive(Clone, Copy)]
struct State {
    time: f64,
    point: Point,
    heading: f64,
    /// Negative in reverse.
    speed: f64,
}

impl<'a> Profiles<'a> {
    pub(super) fn new(instance: &Instance, paths: &'a Paths, rules: &Rules, most_speed: f64) -> Self {
        let robots = || instance.request.robot_ids();
        let wheels: Vec<Wheels> = robots().map(|robot| Wheels::new(instance.kind(robot), most_speed)).collect();
        let mut stretches = Vec::with_capacity(paths.count());
        for (robot, wheels) in robots().zip(&wheels) {
            Course { instance, paths, rules, robot, wheels }.lay_out(&mut stretches);
        }
        let (knots, ranges) = (vec![Vec::new(); paths.robot_count()], vec![0..0; paths.count()]);
        Self { wheels, paths, stretches, knots, ranges }
    }

    /// The move's waypoints: at its corners, where the acceleration changes, and around each turn on the spot.
    pub fn waypoints(&self, run: Run, released: Seconds) -> SmallVec<[Waypoint; 3]> {
        if self.wheels(self.paths.robot(run.last)).is_ideal {
            let at = |place: StepId, knot: &Knot| Waypoint::new(Seconds(knot.time), self.paths.point(place));
            let corners = self.paths.corners(run);
            let later = corners[1..].iter().map(|&corner| at(corner, &self.knots(corner)[1]));
            return [at(corners[0], &self.knots(run.first)[0])].into_iter().chain(later).collect();
        }
        let waypoint = |State { time, point, heading, speed }| Waypoint {
            time: Seconds(time),
            point,
            heading: Some(Radians(heading)),
            speed: Some(speed),
        };
        if self.paths.is_ride(run.first) {
            let at = |(place, knot): (StepId, &Knot)| {
                let (point, heading) = (self.paths.point(place), self.facing_after(place));
                waypoint(State { time: knot.time, point, heading, speed: 0.0 })
            };
            return [run.first.previous(), run.first].into_iter().zip(self.knots(run.first)).map(at).collect();
        }
        self.states(run, released).into_iter().map(waypoint).collect()
    }

    #[inline]
    pub(super) fn wheels(&self, robot: RobotId) -> &Wheels {
        &self.wheels[robot.index()]
    }

    #[inline]
    pub(super) fn stretch(&self, step: StepId) -> &Stretch {
        &self.stretches[step.index()]
    }

    #[inline]
    pub(super) fn knots(&self, step: StepId) -> &[Knot] {
        let range = &self.ranges[step.index()];
        &self.knots[self.paths.robot(step).index()][range.start as usize..range.end as usize]
    }

    /// All knots of the step's robot.
    #[inline]
    pub(super) fn knots_mut(&mut self, step: StepId) -> &mut Vec<Knot> {
        &mut self.knots[self.paths.robot(step).index()]
    }

    pub(super) fn begin(&mut self, step: StepId, first: Knot) {
        self.ranges[step.index()].start = self.knots_mut(step).len() as u32;
        self.knots_mut(step).push(first);
    }

    /// Gives the step all knots since it began.
    pub(super) fn close(&mut self, step: StepId) {
        self.ranges[step.index()].end = self.knots_mut(step).len() as u32;
    }

    /// The time for the turn on the spot before the step.
    pub(super) fn turn_before(&self, step: StepId) -> f64 {
        let Stretch { turns, heading, .. } = *self.stretch(step);
        if turns { self.turn_time(step.previous(), heading) } else { 0.0 }
    }

    /// The time for the turn to the heading of a stop or the goal, if the step ends with it.
    pub(super) fn turn_after(&self, step: StepId) -> f64 {
        self.paths.turn(step).map_or(0.0, |to| self.turn_time(step, to.0))
    }

    fn turn_time(&self, after: StepId, to: f64) -> f64 {
        self.wheels(self.paths.robot(after)).turn_time(self.stretch(after).heading, to)
    }

    fn facing_after(&self, step: StepId) -> f64 {
        self.paths.turn(step).map_or(self.stretch(step).heading, |heading| heading.0)
    }

    fn states(&self, run: Run, released: Seconds) -> SmallVec<[State; 8]> {
        let corners = self.paths.corners(run);
        let mut states = SmallVec::<[State; 8]>::from_iter(self.unfinished_turn(run.first, released.0));
        // The states up to this one stay, whatever follows.
        let mut settled = states.len();
        for step in run.steps() {
            let (leg, knots, &Stretch { heading, reverses, .. }) =
                (self.paths.leg(step), self.knots(step), self.stretch(step));
            let signed = |speed: f64| if reverses && speed > 0.0 { -speed } else { speed };
            let state = |knot: &Knot, point| State { time: knot.time, point, heading, speed: signed(knot.speed) };
            match states.last_mut() {
                Some(last) if last.time == knots[0].time => last.heading = heading,
                _ => states.push(state(&knots[0], leg.a)),
            }
            if knots[0].speed == 0.0 || corners.contains(&step.previous()) {
                settled = states.len() - 1;
            }
            for knot in &knots[1..] {
                let point = if knot.left == 0.0 { leg.b } else { leg.at(1.0 - knot.left / knots[0].left) };
                if states.len() - 1 > settled && self.is_on_the_way(&states, state(knot, point)) {
                    states.pop();
                }
                states.push(state(knot, point));
            }
        }
        self.turn_at_end(run.last, &mut states);
        states
    }

    /// How the robot stands when its move is released, if it is still turning toward the step.
    fn unfinished_turn(&self, step: StepId, released: f64) -> Option<State> {
        let (span, leaves) = (self.turn_before(step), self.knots(step)[0].time);
        let (from, to) = (self.stretch(step.previous()).heading, self.stretch(step).heading);
        (span > 0.0 && released < leaves).then(|| {
            let is_whole = later_by(released, span) <= leaves;
            let heading = if is_whole { from } else { wrapped(to - wrapped(to - from) * (leaves - released) / span) };
            State { time: released, point: self.paths.point(step.previous()), heading, speed: 0.0 }
        })
    }

    fn turn_at_end(&self, step: StepId, states: &mut SmallVec<[State; 8]>) {
        let Some(Radians(heading)) = self.paths.turn(step) else { return };
        let (last, span) = (states[states.len() - 1], self.turn_after(step));
        if span == 0.0 || !self.paths.drives(step) {
            states.pop();
        }
        states.push(State { time: later_by(last.time, span), heading, ..last });
    }

    /// Whether the last state says nothing, because heading and acceleration stay the same from the one before it to
    /// `next`. Each time was rounded up, and late in a fast plan one leg cannot hold the sum of many such errors.
    fn is_on_the_way(&self, states: &[State], next: State) -> bool {
        let &[.., first, middle] = states else { return false };
        let (before, after) = (middle.time - first.time, next.time - middle.time);
        let error = (middle.speed - first.speed) * after - (next.speed - middle.speed) * before;
        let length = (next.point - first.point).norm();
        let (mean_speed, rounding) = ((first.speed + next.speed).abs() / 2.0, self.paths.rounding(middle.point));
        let lag = (mean_speed * (before + after) - length).abs();
        wrapped(next.heading - first.heading).abs() <= SAME_LEG
            && lag <= rounding + 1e-9 * length + 2.0 * f64::EPSILON * next.time * mean_speed
            && error.abs() <= rounding.min(1e-9 * length)
    }
}
