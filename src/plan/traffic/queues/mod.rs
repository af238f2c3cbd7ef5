//! Queues at stations, under a horizon. A robot whose turn is far off makes for a place to wait, and not for its stop.

mod dead_end;
mod places;
mod turns;

use std::collections::BTreeMap;

use dead_end::DeadEnd;
use places::with_waiting_places;
use turns::{Queue, busy_until};

use super::effort::{self, Draft, Persistence};
use super::fleet::Fleet;
use super::order::forecast;
use super::parallel::Workers;
use super::problem::{Failure, NEVER, Problem};
use super::table::{Arrival, Waypoint};
use crate::plan::RobotId;
use crate::plan::roadmap::{NodeId, TICK};

/// There is no plan if no robot need wait, or one cannot get to its place; nor if a station would stand idle, since its
/// turn has gone to robots that get nowhere.
pub fn plan(problem: &Problem) -> Result<Option<Draft>, Failure> {
    let mut queues = if problem.horizon == NEVER { Vec::new() } else { queues(problem) };
    if queues.is_empty() {
        return Ok(None);
    }
    let mut fleet = Fleet::new(problem);
    let robots: Vec<_> = problem.robots().filter(|robot| !fleet.progress[robot.index()].is_done).collect();
    forecast(&mut fleet, &mut Workers::new(), &robots)?;
    // Routes know of pinned robots and closed areas, which may put a robot's turn off or leave it none.
    for queue in &mut queues {
        let mut drives = Vec::new();
        for &robot in queue.called.iter().chain(&queue.waiting).filter(|&&it| !problem.task(it).stops.is_empty()) {
            problem.go_on()?;
            let (guide, origin) = (fleet.guide(robot), problem.task(robot).origin);
            drives.extend(guide.fields.first().map(|field| (robot, field.label(origin).ticks.into())));
        }
        *queue = Queue::new(problem, queue.station, queue.dead_end.take(), drives);
    }
    let tasks = with_waiting_places(&mut fleet, &queues)?;
    drop(fleet);
    let Ok(draft) = effort::search(&Problem { tasks, ..problem.clone() }, Persistence::Full) else {
        return problem.go_on().map(|()| None);
    };
    let is_waiting = |robot: &RobotId| queues.iter().any(|queue| queue.waiting.contains(robot));
    if draft.unserved.iter().any(|failure| matches!(failure, Failure::CutOff(robot, _) if is_waiting(robot))) {
        return Ok(None);
    }
    let advances = |queue: &Queue| {
        let gains = |&robot: &RobotId| {
            let (path, left) =
                (draft.paths.path(robot), |at: &Waypoint| problem.roads.estimate(at.node, queue.station));
            path.iter().any(|at| at.arrival == Arrival::Dwelling) || left(&path[path.len() - 1]) < left(&path[0])
        };
        queue.waiting.is_empty()
            || queue.called.is_empty()
            || busy_until(problem, queue.station) > 0
            || queue.called.iter().any(gains)
    };
    Ok(queues.iter().all(advances).then_some(draft))
}

/// Those in which robots would wait if all could drive the shortest way.
fn queues(problem: &Problem) -> Vec<Queue> {
    let mut drives = BTreeMap::<NodeId, Vec<_>>::new();
    for (robot, task) in problem.robots().zip(&problem.tasks).filter(|(_, task)| !task.is_pinned) {
        if let Some(&(station, _)) = task.stops.first() {
            drives.entry(station).or_default().push((robot, problem.roads.estimate(task.origin, station) / TICK));
        }
    }
    let queue = |(station, drives): (NodeId, Vec<_>)| {
        let dead_end = DeadEnd::around(&problem.roads, station);
        (drives.len() > 1 || dead_end.is_some()).then(|| Queue::new(problem, station, dead_end, drives))
    };
    drives
        .into_iter()
        .take_while(|_| problem.go_on().is_ok())
        .filter_map(queue)
        .filter(|it| !it.waiting.is_empty())
        .collect()
}
