//! The limits that a robot's own path sets it, whatever other robots do.

use std::f64::consts::PI;

use super::drive::{ANGLE_ROUNDING, Stretch, USED, Wheels, is_sharp, wrapped};
use super::gears::Gears;
use crate::plan::RobotId;
use crate::plan::request::Instance;
use crate::plan::schedule::steps::paths::{Paths, StepId};
use crate::plan::schedule::steps::rules::Rules;

/// A slighter bend than this is none. It is half of what the verifier ignores, so that rounding hides none from us.
const STRAIGHT: f64 = 5e-5;

/// One robot's path.
pub struct Course<'a> {
    pub instance: &'a Instance<'a>,
    pub paths: &'a Paths,
    pub rules: &'a Rules,
    pub robot: RobotId,
    pub wheels: &'a Wheels,
}

/// Where two steps that drive meet at an angle.
struct Bend {
    before: usize,
    after: usize,
    angle: f64,
}

impl Course<'_> {
    /// Appends a stretch for the robot's origin, and one for each of its steps.
    pub fn lay_out(&self, all: &mut Vec<Stretch>) {
        let Self { instance, paths, robot, wheels, .. } = *self;
        self.measure(all);
        let Some(model) = instance.kind(robot).model else { return };
        let course = &mut all[paths.origin(robot).index()..];
        let given = instance.request.robots[robot.index()].heading.or(paths.turn(paths.origin(robot)));
        let facing = given.map(|heading| wrapped(heading.0));
        if let Some(limit) = model.reverse_speed.filter(|_| model.turn_rate.is_some()) {
            Gears { instance, paths, robot, wheels, reverse_speed: limit.min(wheels.top_speed) }.choose(facing, course);
        }
        let drives: Vec<usize> = (1..course.len()).filter(|&index| paths.drives(self.step(index))).collect();
        self.slow_for_bends(course, &drives, model.acceleration);
        self.face_the_ends(course, &drives, facing);

        let mut entry_speed = 0.0;
        for index in (1..course.len()).rev() {
            let (length, stretch) = (paths.length(self.step(index)), &mut course[index]);
            stretch.exit_speed = stretch.exit_speed.min(stretch.top_speed).min(entry_speed);
            let can_brake = (stretch.exit_speed.powi(2) + 2.0 * wheels.acceleration * length).sqrt();
            entry_speed =
                if self.rules.access(self.step(index)) > 0.0 { 0.0 } else { can_brake.min(stretch.top_speed) };
        }
    }

    fn measure(&self, all: &mut Vec<Stretch>) {
        let (Self { paths, rules, wheels, .. }, mut along) = (self, 0.0);
        let exit_speed = if wheels.is_ideal { 0.0 } else { wheels.top_speed };
        all.push(Stretch::default());
        all.extend(paths.steps(self.robot).map(StepId).map(|step| {
            let top_speed = if paths.drives(step) { rules.top_speed(step, wheels.top_speed) } else { 0.0 };
            let span = paths.point(step) - paths.point(step.previous());
            along += paths.length(step);
            Stretch { along, top_speed, exit_speed, heading: libm::atan2(span.y, span.x), ..Stretch::default() }
        }));
    }

    /// A gentle bend counts as a curve that is as long as the shorter of the straights on either side.
    /// A ride and a change of gear count as sharp bends.
    fn slow_for_bends(&self, course: &mut [Stretch], drives: &[usize], acceleration: Option<f64>) {
        let bends = drives.windows(2).map(|pair| {
            let [from, to] = [course[pair[0]], course[pair[1]]];
            let rides = (pair[0] + 1..pair[1]).any(|index| self.paths.is_ride(self.step(index)));
            let angle =
                if rides || from.reverses != to.reverses { PI } else { wrapped(to.heading - from.heading).abs() };
            Bend { before: pair[0], after: pair[1], angle }
        });
        let bends: Vec<Bend> = bends.filter(|bend| bend.angle > STRAIGHT).collect();
        let ends = bends.iter().map(|bend| bend.before).chain([course.len() - 1]);
        let places: Vec<f64> = [0].into_iter().chain(ends).map(|index| course[index].along).collect();
        for (&Bend { before, after, angle }, around) in bends.iter().zip(places.windows(3)) {
            let straights = [around[1] - around[0], around[2] - around[1]];
            let curve_radius = USED * straights[0].min(straights[1]) / (angle + ANGLE_ROUNDING);
            let speed = match self.wheels.turn_rate {
                _ if is_sharp(angle) => 0.0,
                Some(rate) => rate * curve_radius,
                None => acceleration.map_or(f64::INFINITY, |sideways| (sideways * curve_radius).sqrt()),
            };
            course[before].exit_speed = course[before].exit_speed.min(speed);
            course[after].turns = is_sharp(angle);
            // Braking takes no time then, so only a limit that holds along the curve keeps the turn rate.
            if acceleration.is_none() && speed > 0.0 {
                let shorter = &mut course[if straights[0] < straights[1] { before } else { after }];
                shorter.top_speed = shorter.top_speed.min(speed);
            }
        }
    }

    /// Sets the headings at the origin and where the robot stands, and the turns from those and to them.
    fn face_the_ends(&self, course: &mut [Stretch], drives: &[usize], given: Option<f64>) {
        let Self { instance, paths, robot, wheels, .. } = *self;
        let first_leg = drives.first().map(|&first| course[first].heading);
        course[0].heading = given.or(first_leg).unwrap_or(0.0);
        let (mut facing, mut has_turned) = (course[0].heading, true);
        for (step, stretch) in paths.steps(robot).map(StepId).zip(&mut course[1..]) {
            if paths.drives(step) {
                stretch.turns |= std::mem::take(&mut has_turned);
            } else {
                stretch.heading = wrapped(facing + paths.turn_of_ride(step));
            }
            let turn = paths.turn(step);
            (facing, has_turned) = (turn.map_or(stretch.heading, |heading| heading.0), has_turned || turn.is_some());
        }
        // A robot that is still rolling from its committed moves need not stop to drive straight on.
        let rolling = instance.rolling[robot.index()];
        let goes_straight = first_leg.is_some_and(|leg| wrapped(leg - course[0].heading).abs() < STRAIGHT);
        let rolls_on = rolling != 0.0 && drives.first() == Some(&1) && course[1].reverses == (rolling < 0.0);
        if rolls_on && goes_straight && wheels.turn_rate.is_some() && self.rules.access(self.step(1)) == 0.0 {
            (course[0].exit_speed, course[1].turns) = (rolling.abs().min(wheels.top_speed), false);
        }
    }

    fn step(&self, index: usize) -> StepId {
        StepId(self.paths.origin(self.robot).0 + index as u32)
    }
}
