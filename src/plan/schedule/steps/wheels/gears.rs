//! Where a robot reverses: the quickest gear for each part of its path between halts, by dynamic programming.

use std::f64::consts::PI;
use std::ops::Range;

use super::drive::{Stretch, Wheels, is_sharp, wrapped};
use crate::geometry::Point;
use crate::plan::RobotId;
use crate::plan::request::Instance;
use crate::plan::schedule::clock::drive_time;
use crate::plan::schedule::steps::paths::{Paths, StepId};

/// A robot reverses only where that saves this many seconds, so that rounding decides nothing.
const LEAST_GAIN: f64 = 1e-3;
/// A robot that faces a station's heading to within this many radians, or the request's tolerance, may be docked there.
const DOCKED: f64 = 0.1;

/// Steps that are driven in one gear, by their indices in the robot's course.
struct Part {
    steps: Range<usize>,
    /// Whether a dock has the robot reverse, or forbids it.
    must_reverse: Option<bool>,
}

/// The quickest way through the parts so far that takes the last in one gear.
#[derive(Clone, Copy)]
struct Choice {
    time: f64,
    facing: Option<f64>,
}

pub struct Gears<'a> {
    pub instance: &'a Instance<'a>,
    pub paths: &'a Paths,
    pub robot: RobotId,
    pub wheels: &'a Wheels,
    pub reverse_speed: f64,
}

impl Gears<'_> {
    /// Turns round and slows the stretches that are driven backwards. The robot begins with `facing`.
    pub fn choose(&self, facing: Option<f64>, course: &mut [Stretch]) {
        let parts = self.parts(facing, course);
        let mut best = [0.0, f64::INFINITY].map(|time| Choice { time, facing });
        // For each part and gear, whether the part before is driven backwards.
        let (mut follows_reverse, mut done) = (Vec::with_capacity(parts.len()), 0);
        for part in &parts {
            let before = best.map(|choice| self.stand(choice, done..part.steps.start));
            let ways = [false, true].map(|reverses| before.map(|choice| self.drive(choice, part, reverses, course)));
            let quicker = ways.map(|[forwards, backwards]| backwards.time < forwards.time);
            (best, done) = ([0, 1].map(|gear| ways[gear][usize::from(quicker[gear])]), part.steps.end - 1);
            follows_reverse.push(quicker);
        }
        let [forwards, backwards] = best.map(|choice| self.stand(choice, done..course.len()).time);
        let mut reverses = backwards + self.debt_of_reversing() < forwards;
        for (part, follows_reverse) in parts.iter().zip(follows_reverse).rev() {
            for stretch in course[part.steps.clone()].iter_mut().filter(|_| reverses) {
                (stretch.heading, stretch.reverses) = (wrapped(stretch.heading + PI), true);
                stretch.top_speed = stretch.top_speed.min(self.reverse_speed);
            }
            reverses = follows_reverse[usize::from(reverses)];
        }
    }

    /// A robot that only passes a dock's line on the way out is not docked, and may face either way.
    fn parts(&self, facing: Option<f64>, course: &[Stretch]) -> Vec<Part> {
        let (site, mut parts) = (self.instance.site, Vec::<Part>::new());
        // Which way it would face in a dock that it is in, where that is not known to be false.
        let (mut docked, mut may_be_docked) = (facing, true);
        let tolerance = DOCKED.max(self.instance.request.heading_tolerance.0);
        for index in 1..course.len() {
            if !self.paths.drives(self.step(index)) {
                docked = self.paths.turn(self.step(index)).map(|to| to.0).or(docked);
                continue;
            }
            let station = site.dock_under(self.paths.leg(self.step(index)));
            let must_reverse = station.and_then(|id| site.stations()[id.index()].heading).and_then(|heading| {
                let leads_out = wrapped(course[index].heading - heading.0).abs() > PI / 2.0;
                let is_docked = may_be_docked && docked.is_none_or(|it| wrapped(it - heading.0).abs() <= tolerance);
                (!leads_out || is_docked).then(|| {
                    docked = Some(heading.0);
                    leads_out
                })
            });
            may_be_docked = must_reverse.is_some();
            let goes_on = |part: &&mut Part| {
                let bend = wrapped(course[index].heading - course[index - 1].heading).abs();
                part.steps.end == index && part.must_reverse == must_reverse && !is_sharp(bend)
            };
            match parts.last_mut().filter(goes_on) {
                Some(part) => part.steps.end += 1,
                None => parts.push(Part { steps: index..index + 1, must_reverse }),
            }
        }
        parts
    }

    fn drive(&self, before: Choice, part: &Part, reverses: bool, course: &[Stretch]) -> Choice {
        let (turn, gear_speed) = if reverses { (PI, self.reverse_speed) } else { (0.0, f64::INFINITY) };
        let Range { start, end } = part.steps;
        let cruise = |pair: &[Stretch]| (pair[1].along - pair[0].along) / pair[1].top_speed.min(gear_speed);
        let length = course[end - 1].along - course[start - 1].along;
        let mean_speed = length / course[start - 1..end].windows(2).map(cruise).sum::<f64>();
        let time = before.time
            + before.facing.map_or(0.0, |from| self.wheels.turn_time(from, course[start].heading + turn))
            + drive_time(length, mean_speed, Some(self.wheels.acceleration))
            + if reverses { LEAST_GAIN } else { 0.0 };
        let time = if part.must_reverse == Some(!reverses) { f64::INFINITY } else { time };
        Choice { time, facing: Some(course[end - 1].heading + turn) }
    }

    /// Adds the turns at the ends of these steps, and those of rides.
    fn stand(&self, mut choice: Choice, steps: Range<usize>) -> Choice {
        for step in steps.map(|index| self.step(index)) {
            choice.facing = choice.facing.map(|facing| facing + self.paths.turn_of_ride(step));
            if let Some(to) = self.paths.turn(step) {
                choice.time += choice.facing.replace(to.0).map_or(0.0, |from| self.wheels.turn_time(from, to.0));
            }
        }
        choice
    }

    /// What a robot loses later if a horizon leaves it reversing: it must turn round, or reverse to its next place.
    /// Without that, a robot that is sent a short way at a time would never turn.
    fn debt_of_reversing(&self) -> f64 {
        let (task, steps) = (&self.instance.tasks[self.robot.index()], self.paths.steps(self.robot));
        let end = self.paths.point(StepId(steps.end - 1));
        let served = steps.map(StepId).filter(|&step| self.paths.dwell(step).is_some()).count();
        let next: Option<Point> = task.stops.get(served).map(|stop| stop.place).or(task.goal);
        let way = next.map_or(0.0, |next| (next - end).norm());
        (way / self.reverse_speed - way / self.wheels.top_speed).clamp(0.0, self.wheels.turn_time(0.0, PI))
    }

    fn step(&self, index: usize) -> StepId {
        StepId(self.paths.origin(self.robot).0 + index as u32)
    }
}
