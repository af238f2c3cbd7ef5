//! Runs the dependency graph on wheels, from event to event.
//!
//! A step is released once all that it and the robot's earlier steps wait for has ended. A robot drives as fast as it
//! can while still able to stop at the end of its last released step.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::drive::Wheels;
use super::profile::{Knot, fastest, interrupt};
use super::waypoints::Profiles;
use crate::plan::request::Instance;
use crate::plan::schedule::clock::{later_by, resolvable_speed};
use crate::plan::schedule::steps::paths::{Paths, StepId};
use crate::plan::schedule::steps::precedence::Precedence;
use crate::plan::schedule::steps::rules::Rules;
use crate::plan::schedule::steps::times::Times;
use crate::plan::schedule::stream::{ACTIONS_BETWEEN_CHECKS, KeepGoing};
use crate::plan::{PlanError, RobotId};

/// How far rounding may move the place where a robot could stop, as a share of the shortest ramp.
const STOPPING_ROUNDING: f64 = 1e-4;

struct Simulation<'a, 'b> {
    paths: &'a Paths,
    rules: &'b Rules,
    profiles: Profiles<'a>,
    /// Until the run is over, `due` holds when each step was released.
    times: &'b mut Times,
    /// By step: how many of its leaders have not ended.
    waiting: Vec<u32>,
    robots: Vec<Progress>,
    /// The planned ends of steps. One is void if its step has since been planned to end sooner.
    /// No time is negative, so their bits sort as they do.
    events: BinaryHeap<Reverse<(u64, StepId)>>,
}

#[derive(Clone, Copy)]
struct Progress {
    ended: StepId,
    /// The last step that was released. The one after `ended` is under way if it is among them.
    released: StepId,
}

/// Fills in the times of all steps.
pub fn simulate<'a>(
    instance: &Instance,
    paths: &'a Paths,
    rules: &Rules,
    leaders: &Precedence,
    times: &mut Times,
    keep_going: KeepGoing,
) -> Result<Profiles<'a>, PlanError> {
    let profiles = Profiles::new(instance, paths, rules, f64::INFINITY);
    let profiles = run(profiles, paths, rules, leaders, times, keep_going)?;
    let resolvable = resolvable_speed(paths.least_radius, times.end.iter().copied().fold(0.0, f64::max));
    if instance.request.robot_ids().all(|robot| profiles.wheels(robot).top_speed <= resolvable) {
        return Ok(profiles);
    }
    drop(profiles);
    run(Profiles::new(instance, paths, rules, resolvable), paths, rules, leaders, times, keep_going)
}

fn run<'a>(
    profiles: Profiles<'a>,
    paths: &'a Paths,
    rules: &Rules,
    leaders: &Precedence,
    times: &mut Times,
    keep_going: KeepGoing,
) -> Result<Profiles<'a>, PlanError> {
    let robots = || (0..paths.robot_count() as u32).map(RobotId);
    let followers = leaders.reversed();
    let waiting = (0..paths.count() as u32).map(|step| leaders.of(StepId(step)).len() as u32).collect();
    let committed = (paths.count()..times.end.len()).map(|index| (times.end[index].to_bits(), StepId(index as u32)));
    let events = committed.map(Reverse).collect();
    let progress = robots().map(|robot| paths.origin(robot)).map(|ended| Progress { ended, released: ended }).collect();
    let mut simulation = Simulation { paths, rules, profiles, times, waiting, robots: progress, events };

    robots().for_each(|robot| simulation.release(robot, 0.0));
    let mut count = 0_usize;
    while let Some(Reverse((time, step))) = simulation.events.pop() {
        count += 1;
        if count.is_multiple_of(ACTIONS_BETWEEN_CHECKS) && !keep_going() {
            return Err(PlanError::Stopped);
        }
        let now = f64::from_bits(time);
        if step.index() >= paths.count() || simulation.end(step, now) {
            followers.of(step).iter().for_each(|&follower| simulation.free(follower, now));
        }
    }
    robots().for_each(|robot| simulation.find_due_times(robot));
    Ok(simulation.profiles)
}

impl Simulation<'_, '_> {
    /// False for an event that is void.
    fn end(&mut self, step: StepId, now: f64) -> bool {
        let progress = &mut self.robots[self.paths.robot(step).index()];
        if progress.ended >= step || self.times.end[step.index()] != now {
            return false;
        }
        progress.ended = step;
        if step < progress.released {
            self.begin(step.next(), now);
        }
        true
    }

    fn free(&mut self, step: StepId, now: f64) {
        self.waiting[step.index()] -= 1;
        self.release(self.paths.robot(step), now);
    }

    /// Gives the robot all further steps that wait for nobody.
    fn release(&mut self, robot: RobotId, now: f64) {
        let Progress { ended, released } = self.robots[robot.index()];
        let steps = (released.0 + 1..self.paths.steps(robot).end).map(StepId);
        let free = steps.take_while(|step| self.waiting[step.index()] == 0);
        let Some(last) = free.last() else { return };
        self.times.due[released.index() + 1..=last.index()].fill(now);
        let (step, exit_speed) = (ended.next(), (ended < released).then(|| self.exit_speed(ended.next())));
        self.robots[robot.index()].released = last;
        match exit_speed {
            None => self.begin(step, now),
            Some(before) if self.exit_speed(step) > before => self.speed_up(step, now),
            Some(_) => {}
        }
    }

    fn wheels(&self, step: StepId) -> &Wheels {
        self.profiles.wheels(self.paths.robot(step))
    }

    fn exit_speed(&self, step: StepId) -> f64 {
        let released = self.robots[self.paths.robot(step).index()].released;
        let room = self.profiles.stretch(released).along - self.profiles.stretch(step).along;
        self.profiles.stretch(step).exit_speed.min((2.0 * self.wheels(step).acceleration * room).sqrt())
    }

    /// A robot begins to turn as soon as it stands, whether or not its next step is released.
    fn begin(&mut self, step: StepId, now: f64) {
        let stands_from = self.times.end[step.previous().index()];
        let turned = later_by(stands_from, self.profiles.turn_before(step));
        let speed = match self.profiles.knots_mut(step).last().map(|knot| knot.speed) {
            _ if self.wheels(step).is_ideal => self.profiles.stretch(step).top_speed,
            speed => speed.unwrap_or_else(|| self.first_speed(step, turned - now)),
        };
        let time = later_by(now.max(stands_from), self.rules.access(step)).max(turned);
        self.profiles.begin(step, Knot { time, left: self.paths.length(step), speed });
        self.drive_on(step);
    }

    /// What a robot keeps of the speed of its committed moves, if its first step is released so long before they end.
    fn first_speed(&self, step: StepId, notice: f64) -> f64 {
        let (acceleration, length) = (self.wheels(step).acceleration, self.paths.length(step));
        let can_stop = (self.exit_speed(step).powi(2) + 2.0 * acceleration * length).sqrt();
        let limits = [self.profiles.stretch(step).top_speed, can_stop, acceleration * notice.max(0.0)];
        limits.into_iter().fold(self.profiles.stretch(step.previous()).exit_speed, f64::min)
    }

    /// More is released while the step is under way. All that the robot has done by now stands, and so does all that
    /// it was to do before it would brake.
    fn speed_up(&mut self, step: StepId, now: f64) {
        let (planned, mut cut) = (self.profiles.knots(step), None);
        let mut kept = planned.iter().take_while(|knot| knot.time < now).count();
        if let (Some(&from), Some(&to)) = (planned[..kept].last(), planned.get(kept)) {
            cut = if to.speed < from.speed { interrupt(self.wheels(step), from, to, now) } else { None };
        }
        kept += usize::from(cut.is_none());
        let Some(dropped) = planned.len().checked_sub(kept).filter(|&dropped| dropped > 0) else { return };
        let knots = self.profiles.knots_mut(step);
        knots.truncate(knots.len() - dropped);
        knots.extend(cut);
        self.drive_on(step);
    }

    /// Plans the rest of the step from the robot's last knot.
    fn drive_on(&mut self, step: StepId) {
        let (top_speed, exit_speed) = (self.profiles.stretch(step).top_speed, self.exit_speed(step));
        let (wheels, knots) = (*self.wheels(step), self.profiles.knots_mut(step));
        let from = knots[knots.len() - 1];
        if !self.paths.drives(step) {
            knots.push(Knot { time: later_by(from.time, self.paths.pause(step)), ..from });
        } else if wheels.is_ideal {
            knots.push(from.then(0.0, top_speed));
        } else {
            knots.extend(fastest(&wheels, from, top_speed, exit_speed));
        }
        let end = later_by(knots[knots.len() - 1].time, self.profiles.turn_after(step));
        self.profiles.close(step);
        self.times.end[step.index()] = end;
        self.events.push(Reverse((end.to_bits(), step)));
    }

    /// A step is due at the last moment at which the robot could still stop before it, or when it asks for access.
    fn find_due_times(&mut self, robot: RobotId) {
        let (profiles, wheels) = (&self.profiles, self.profiles.wheels(robot));
        let gain = if wheels.is_ideal { f64::INFINITY } else { 2.0 * wheels.acceleration };
        let rounding = STOPPING_ROUNDING * wheels.shortest_ramp;
        let steps = self.paths.steps(robot).map(StepId);
        let pieces = steps.clone().flat_map(|step| profiles.knots(step).windows(2).map(move |piece| (step, piece)));
        let (mut pieces, mut previous) = (pieces.peekable(), 0.0);
        for step in steps {
            let start = profiles.stretch(step.previous()).along;
            let overshoot =
                |on: StepId, knot: Knot| (profiles.stretch(on).along - start) - knot.left + knot.speed.powi(2) / gain;
            while pieces.next_if(|&(on, piece)| on < step && overshoot(on, piece[1]) <= rounding).is_some() {}
            let Some(&(on, &[from, to])) = pieces.peek() else { break };
            let (before, after) = (overshoot(on, from), overshoot(on, to));
            let last_moment = if on < step && before < 0.0 { from.toward(to, before / (before - after)) } else { from };
            let (due, asks) = (&mut self.times.due[step.index()], self.rules.access(step) > 0.0);
            let needed = if asks { self.times.end[step.previous().index()] } else { last_moment.time.min(to.time) };
            *due = needed.max(*due).max(previous);
            previous = *due;
        }
    }
}
