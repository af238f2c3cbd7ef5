//! When each step of a whole plan is needed, and when it ends.

use super::paths::Paths;
use super::precedence::Precedence;
use super::rules::Rules;
use crate::plan::request::Instance;
use crate::plan::schedule::clock::{free_from, later_by};

/// Times at top speed are the same if they differ by less than it takes to drive this many radii.
const SAME_TIME: f64 = 1e-7;

/// In seconds, by step.
pub struct Times {
    /// The latest moment at which the step can be released without slowing its robot.
    pub due: Vec<f64>,
    /// An origin has the end of its robot's committed moves. After the steps come the committed moves themselves.
    pub end: Vec<f64>,
    /// How much later than it is due a step may be released. It is less than any drive takes.
    pub rounding: f64,
}

impl Times {
    /// Holds only the ends that the committed moves give.
    pub fn new(instance: &Instance, paths: &Paths) -> Self {
        let mut end = vec![0.0; paths.count()];
        for (robot, free) in instance.request.robot_ids().zip(free_from(instance)) {
            end[paths.origin(robot).index()] = free.0;
        }
        end.extend(instance.committed_ends.iter().map(|end| end.0));
        Self { due: vec![0.0; paths.count()], end, rounding: 0.0 }
    }

    /// For robots that start, turn and stop at once: each step begins as early as it may.
    pub fn run_at_top_speed(&mut self, paths: &Paths, rules: &Rules, leaders: &Precedence) {
        let fastest = paths.bodies().iter().map(|body| body.speed).fold(f64::MIN_POSITIVE, f64::max);
        self.rounding = SAME_TIME * paths.least_radius.get() / fastest;
        for &step in &paths.order {
            let ready = self.end[step.previous().index()];
            let due = leaders.of(step).iter().map(|leader| self.end[leader.index()]).fold(ready, f64::max);
            let span = paths.span(step, rules.top_speed(step, paths.body(step).speed));
            (self.due[step.index()], self.end[step.index()]) = (due, later_by(due + rules.access(step), span));
            if !paths.stands(step) {
                self.rounding = self.rounding.min(span / 2.0);
            }
        }
    }
}
