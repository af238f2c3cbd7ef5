//! The limits that a robot's own path sets it, whatever other robots do.

use std::f64::consts::PI;

use crate::geometry::{Radians, Vector};
use crate::plan::RobotId;
use crate::plan::request::Instance;
use crate::plan::schedule::steps::paths::{Paths, StepId};
use crate::plan::schedule::steps::turns::SAME_HEADING;

/// For a sharper bend than this a robot stops, and turns on the spot.
const SHARP: f64 = 10.0 * PI / 180.0;
/// A slighter bend than this is none. It is half of what the verifier ignores, so that rounding hides none from us.
const STRAIGHT: f64 = 5e-5;
/// How far rounding may turn the shortest leg, in radians.
const ANGLE_ROUNDING: f64 = 1e-5;
/// The share of each limit that is used, so that rounding never exceeds it.
const USED: f64 = 1.0 - 1e-6;
/// No change of speed is made within fewer radii than this, since a shorter leg has no clear direction.
const SHORTEST_RAMP: f64 = 1e-3;

/// A fleet's motion model, in metres, seconds and radians.
#[derive(Clone)]
pub struct Wheels<'a> {
    instance: &'a Instance<'a>,
    pub top_speed: f64,
    /// Finite: without a limit, what reaches top speed within the shortest ramp.
    pub acceleration: f64,
    pub shortest_ramp: f64,
    pub turn_rate: Option<f64>,
    /// By robot: which way it faces at its origin, if that is known.
    headings: Vec<Option<f64>>,
}

/// What holds on one step.
#[derive(Clone, Copy, Default)]
pub struct Stretch {
    /// From the robot's origin to the step's end.
    pub along: f64,
    pub top_speed: f64,
    /// The most speed at its end from which the robot can keep every later limit.
    pub exit_speed: f64,
    /// Which way the robot faces on it. It turns on the spot before the step if `turns` is set.
    pub heading: f64,
    pub turns: bool,
}

/// Where two steps that drive meet at an angle.
struct Bend {
    before: usize,
    after: usize,
    angle: f64,
}

impl<'a> Wheels<'a> {
    pub fn of(instance: &'a Instance<'a>) -> Option<Self> {
        let (request, model) = (&instance.request, instance.request.motion_model?);
        let shortest_ramp = SHORTEST_RAMP * instance.graph.radius().get();
        let abrupt = request.speed.get().powi(2) / (2.0 * shortest_ramp);
        let acceleration = model.acceleration.map_or(abrupt, |limit| abrupt.min(limit * USED));
        let headings = request.robots.iter().map(|robot| robot.heading.map(|it| wrapped(it.0))).collect();
        let turn_rate = model.turn_rate.map(|limit| limit * USED);
        Some(Self { instance, top_speed: request.speed.get(), acceleration, shortest_ramp, turn_rate, headings })
    }

    pub fn slowed_to(self, top_speed: f64) -> Self {
        Self { top_speed, acceleration: self.acceleration.min(top_speed.powi(2) / (2.0 * self.shortest_ramp)), ..self }
    }

    pub fn turn_time(&self, from: f64, to: f64) -> f64 {
        let angle = wrapped(to - from).abs();
        self.turn_rate.filter(|_| angle > SAME_HEADING).map_or(0.0, |rate| angle / rate)
    }

    /// Appends a stretch for the robot's origin, and one for each of its steps.
    pub fn lay_out(&self, paths: &Paths, robot: RobotId, all: &mut Vec<Stretch>) {
        let origin = paths.origin(robot);
        let step = |index: usize| StepId(origin.0 + index as u32);
        self.measure(paths, robot, all);
        let course = &mut all[origin.index()..];
        let drives: Vec<usize> = (1..course.len()).filter(|&index| !paths.stands(step(index))).collect();
        self.slow_for_bends(course, &drives);
        self.face_the_ends(paths, robot, course, &drives);

        let mut entry_speed = 0.0;
        for index in (1..course.len()).rev() {
            let (length, stretch) = (paths.leg(step(index)).length(), &mut course[index]);
            stretch.exit_speed = stretch.exit_speed.min(stretch.top_speed).min(entry_speed);
            entry_speed = (stretch.exit_speed.powi(2) + 2.0 * self.acceleration * length).sqrt().min(stretch.top_speed);
        }
    }

    fn measure(&self, paths: &Paths, robot: RobotId, all: &mut Vec<Stretch>) {
        let (speed, mut along) = (self.top_speed, 0.0);
        all.push(Stretch::default());
        all.extend(paths.steps(robot).map(StepId).map(|step| {
            let (leg, top_speed) = (paths.leg(step), if paths.stands(step) { 0.0 } else { speed });
            along += leg.length();
            Stretch { along, top_speed, exit_speed: speed, heading: direction(leg.b - leg.a), ..Stretch::default() }
        }));
    }

    /// A gentle bend counts as a curve that is as long as the shorter of the straights on either side.
    fn slow_for_bends(&self, course: &mut [Stretch], drives: &[usize]) {
        let bends = drives.windows(2).map(|pair| {
            let angle = wrapped(course[pair[1]].heading - course[pair[0]].heading).abs();
            Bend { before: pair[0], after: pair[1], angle }
        });
        let bends: Vec<Bend> = bends.filter(|bend| bend.angle > STRAIGHT).collect();
        let ends = bends.iter().map(|bend| bend.before).chain([course.len() - 1]);
        let places: Vec<f64> = [0].into_iter().chain(ends).map(|index| course[index].along).collect();
        let limit = self.instance.request.motion_model.and_then(|model| model.acceleration);
        for (&Bend { before, after, angle }, around) in bends.iter().zip(places.windows(3)) {
            let straights = [around[1] - around[0], around[2] - around[1]];
            let curve_radius = USED * straights[0].min(straights[1]) / (angle + ANGLE_ROUNDING);
            let is_sharp = angle + ANGLE_ROUNDING > SHARP;
            let speed = match self.turn_rate {
                _ if is_sharp => 0.0,
                Some(rate) => rate * curve_radius,
                None => limit.map_or(f64::INFINITY, |sideways| (sideways * curve_radius).sqrt()),
            };
            course[before].exit_speed = course[before].exit_speed.min(speed);
            course[after].turns = is_sharp;
            // Braking takes no time then, so only a limit that holds along the curve keeps the turn rate.
            if limit.is_none() && speed > 0.0 {
                let shorter = &mut course[if straights[0] < straights[1] { before } else { after }];
                shorter.top_speed = shorter.top_speed.min(speed);
            }
        }
    }

    /// Sets the headings at the origin and where the robot stands, and the turns from those and to them.
    fn face_the_ends(&self, paths: &Paths, robot: RobotId, course: &mut [Stretch], drives: &[usize]) {
        let origin = paths.origin(robot);
        let first_leg = drives.first().map(|&first| course[first].heading);
        let given = self.headings[robot.index()].or(paths.turn(origin).map(|heading| heading.0));
        course[0].heading = given.or(first_leg).unwrap_or(0.0);
        let (mut facing, mut has_turned) = (course[0].heading, true);
        for (step, stretch) in paths.steps(robot).map(StepId).zip(&mut course[1..]) {
            if paths.stands(step) {
                stretch.heading = facing;
            } else {
                stretch.turns |= std::mem::take(&mut has_turned);
            }
            let turn = paths.turn(step);
            (facing, has_turned) = (turn.map_or(stretch.heading, |heading| heading.0), has_turned || turn.is_some());
        }
        // A robot that is still rolling from its committed moves need not stop to drive straight on.
        let rolling = self.instance.rolling[robot.index()].min(self.top_speed);
        let goes_straight = first_leg.is_some_and(|leg| wrapped(leg - course[0].heading).abs() < STRAIGHT);
        if rolling > 0.0 && self.turn_rate.is_some() && drives.first() == Some(&1) && goes_straight {
            (course[0].exit_speed, course[1].turns) = (rolling, false);
        }
    }
}

/// The same angle, from -π to π.
pub fn wrapped(angle: f64) -> f64 {
    Radians(angle).wrapped().0
}

fn direction(leg: Vector) -> f64 {
    libm::atan2(leg.y, leg.x)
}
