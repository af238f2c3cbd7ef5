//! The default planner: each robot drives timed trips on a roadmap, one robot to a move.
//!
//! ```text
//! request -> translate -> prioritized -> revision -> shape -> dispatch -> steps, for the schedule
//!               ^                                                |
//!               +------------------ continuation <---------------+
//! ```
//!
//! It always holds a whole plan, in which each robot's path ends at rest. In the first plan robots [`push_aside`] those
//! that rest in their way, a [`tangle`] is solved by a complete search, and [`turns`] are given at stations. [`choice`]
//! says what is tried, and [`policy`] what that may cost.

mod access;
mod choice;
mod classes;
mod committed;
mod continuation;
mod dispatch;
mod draft;
mod fleet;
mod groups;
mod guides;
mod holdups;
mod order;
mod parallel;
mod parking;
mod policy;
mod prioritized;
mod problem;
mod push_aside;
mod revision;
mod search;
mod shape;
mod stations;
mod table;
mod tangle;
#[cfg(test)]
mod tests;
mod translate;
mod turns;

pub use groups::choose as choose_stations;
pub use holdups::{Barrier, Obstacle};
pub use parking::{Phase, entry_and_exit};
pub use policy::Mechanism;
use translate::{Part, STOPS_IN_PART};
pub use translate::{Setting, has_work};

use super::request::Task;
use super::schedule::Step;
use super::{Holdup, RobotId, Stage};
use crate::geometry::{Point, Seconds};

#[derive(Default)]
pub struct Solution {
    pub steps: Vec<Step>,
    /// Where each robot ends.
    pub ends: Vec<Point>,
    /// Why robots were left out. There are some only with best effort, or where a later plan may find them a way.
    pub unserved: Vec<Obstacle>,
    /// Of the robots that have a way.
    pub holdups: Vec<Holdup>,
    pub continuation: Vec<u8>,
    /// How many robots were found on the request's.
    pub continued: usize,
}

pub fn plan(setting: &Setting) -> Result<Solution, Obstacle> {
    let (tasks, site) = (&setting.instance.tasks, setting.instance.site);
    let mut solution = Solution { ends: tasks.iter().map(|task| task.origin).collect(), ..Solution::default() };
    let mut left: Vec<_> = tasks.iter().map(|task| (&task.stops[..], task.goal)).collect();
    let (mut horizon, mut is_first) = (setting.instance.request.horizon, true);
    loop {
        // How many stops each robot could begin by the horizon, up to one more than a part holds.
        let in_time = |robot: RobotId| {
            let ((stops, _), origin) = (left[robot.index()], solution.ends[robot.index()]);
            let times = stops.iter().scan((origin, 0.0), |(here, time), stop| {
                let from = std::mem::replace(here, stop.place);
                let metres =
                    if site.level_at(from) == site.level_at(stop.place) { (stop.place - from).norm() } else { 0.0 };
                *time += metres / setting.instance.kind(robot).speed.get() + stop.dwell.0;
                Some(*time - stop.dwell.0)
            });
            times.take(STOPS_IN_PART + 1).take_while(|&time| horizon.is_none_or(|it| time < it.0)).count()
        };
        let counts: Vec<usize> = setting.instance.request.robot_ids().map(in_time).collect();
        let is_last = counts.iter().all(|&count| count <= STOPS_IN_PART);
        let task = |(robot, task): (usize, &Task)| {
            let (stops, goal) = left[robot];
            let count = if is_last { stops.len().min(STOPS_IN_PART + 1) } else { counts[robot].min(STOPS_IN_PART) };
            let goal = goal.filter(|_| count == stops.len() && (is_last || horizon.is_none()));
            Task { origin: solution.ends[robot], stops: stops[..count].to_vec(), goal, ..*task }
        };
        let part = Part {
            tasks: tasks.iter().enumerate().map(task).collect(),
            horizon: horizon.filter(|_| is_last),
            is_first,
        };
        let took = plan_part(setting, &part, &mut solution)?;
        if is_last {
            return Ok(solution);
        }
        left.iter_mut().zip(&part.tasks).for_each(|((stops, _), task)| *stops = &stops[task.stops.len()..]);
        solution.unserved.iter().filter_map(Obstacle::robot).for_each(|robot| left[robot.index()] = (&[], None));
        (horizon, is_first) = (horizon.map(|it| Seconds(it.0 - took.0)), false);
    }
}

/// Adds to the solution, and returns about how long that takes to drive.
fn plan_part(setting: &Setting, part: &Part, solution: &mut Solution) -> Result<Seconds, Obstacle> {
    let (problem, mut draft) = choice::choose(setting, part)?;
    (problem.observer)(Stage::Shaping);
    let (cut, took) = (dispatch::cut(&problem, &draft.paths), draft.makespan() / table::moment(1));
    shape::shape(&problem, &mut draft.paths, draft.slowdown, cut).map_err(|_| Obstacle::Stopped)?;
    let paths = &draft.paths;
    let sent: Vec<_> =
        problem.robots().map(|robot| &paths.path(robot)[..=dispatch::last_sent(&problem, paths, robot, cut)]).collect();
    if part.horizon.is_some() {
        let progress = |robot: RobotId| (problem.task(robot).age, sent[robot.index()].len() - 1);
        solution.continuation = continuation::write(setting.instance, &part.tasks, paths, progress);
        solution.continued = problem.tasks.iter().filter(|task| task.is_continued).count();
        solution.holdups = holdups::holdups((&problem, &part.tasks), &draft, cut);
    }
    let dwell = |robot: RobotId, stop: usize| part.tasks[robot.index()].stops[stop].dwell;
    solution.steps.append(&mut shape::steps(&problem, &sent, dwell, |p| setting.slot_at(p)));
    solution.ends = sent.iter().map(|path| path[path.len() - 1].point).collect();
    solution.unserved.extend(draft.unserved.iter().map(|&failure| holdups::obstacle(&problem, failure)));
    problem.go_on().map_err(|_| Obstacle::Stopped)?;
    Ok(Seconds(f64::from(took) / setting.classes.tick_rate))
}
