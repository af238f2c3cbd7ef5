//! How much of the whole plan is sent as moves. The rest leaves as the continuation.

use super::problem::{Goal, Problem};
use super::table::{Arrival, Moment, Trajectories, Waypoint, moment};
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{Signs, TICK};

/// A robot drives on for up to this many pieces, rather than stand where no other can pass it.
const CLEARING: usize = 8;

/// The horizon, or as much later as the fleet needs to gain anything: a stop, or a shorter way to its next places. So
/// even a backend that hands no continuation back cannot be led in a circle, if it runs each plan to its end.
pub fn cut(problem: &Problem, paths: &Trajectories) -> Moment {
    let Some(horizon) = problem.horizon else { return Moment::MAX };
    let has_gained = |cut: Moment| {
        let mut gain = -i64::from(TICK);
        for (robot, task) in problem.robots().zip(&problem.tasks) {
            let sent = &paths.path(robot)[..=last_before(paths.path(robot), cut)];
            if sent.iter().any(|at| at.arrival == Arrival::Dwelling) {
                return true;
            }
            let left = |from| task.targets(0).next().map_or(0, |(to, _)| i64::from(problem.roads.estimate(from, to)));
            let is_idle = task.stops.is_empty() && task.goal == Goal::Anywhere;
            gain += if is_idle { 0 } else { left(task.origin) - left(sent[sent.len() - 1].node) };
        }
        gain > 0
    };
    let (mut cut, last) = (moment(horizon.end), paths.last_moment());
    while cut < last && !has_gained(cut) {
        cut = cut.saturating_add(moment(horizon.span / 2).max(cut / 8));
    }
    cut
}

/// The last waypoint of the robot that is sent. No piece that is sent waits for one that is not.
pub fn last_sent(problem: &Problem, paths: &Trajectories, robot: RobotId, cut: Moment) -> usize {
    let path = paths.path(robot);
    let last = last_before(path, cut);
    let is_free = |k: usize| {
        let way = Segment::new(path[k - 1].point, path[k].point);
        way.a != way.b
            && !problem.roads.signs(path[k].node).any(Signs::NO_STOPPING | Signs::LIMITED)
            && path[k].time > path[k - 1].time
            && paths.is_free(robot, way, cut..path[k].time)
    };
    let mut reached = (last..path.len()).take(CLEARING + 1).take_while(|&k| k == last || last > 0 && is_free(k));
    reached.find(|&k| !problem.roads.is_narrow(path[k].node) && !problem.access.is_closed(path[k].node)).unwrap_or(last)
}

/// The end of the last piece that begins before the cut.
fn last_before(path: &[Waypoint], cut: Moment) -> usize {
    path.partition_point(|at| at.time < cut).min(path.len() - 1)
}
