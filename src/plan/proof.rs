//! What the verifier is told of an instance, and what a caller is told when its committed moves are unsafe.

use super::request::{Faults, Instance, Task};
use super::verify::{Assignment, Rule, Safety, Stops};
use super::{PlanError, Robot, RobotId, Unserved};
use crate::geometry::Point;

const UNSAFE: &str = "COMMITTED_UNSAFE";
/// The search for unsafe committed moves ends after this many.
const MOST_FAULTS: usize = 100;

/// The verifier's view of the robots once their committed moves have ended, if those are safe.
pub fn commit<'a>(instance: &Instance<'a>) -> Result<Safety<'a>, PlanError> {
    let Instance { graph, ref request, ref tasks, .. } = *instance;
    let starts: Vec<Point> = tasks.iter().map(|task| task.start).collect();
    let at_starts = || {
        Safety::new(graph.walls(), graph.radius(), request.speed, &starts)
            .map_err(|rule| PlanError::Unsafe(rule.to_string()))
    };
    if let Some(safety) = at_starts()?.commit_all(&request.committed) {
        return Ok(safety);
    }
    let (mut safety, mut faults) = (at_starts()?, Faults::default());
    let broken = request.committed.iter().filter_map(|each| Some((each, safety.commit(each).err()?)));
    for (each, rule) in broken.take(MOST_FAULTS) {
        let (own, id) = (each.motions[0].robot, each.id.0);
        let (robot, other, goes_on) = match rule {
            Rule::HitsStandingRobot { robot, other, .. } => (robot, Some(other), true),
            Rule::Unordered { other, .. } => (own, Some(other).filter(|&other| other != own), true),
            Rule::MotionsCollide { robot, other, .. } => (robot, Some(other), false),
            Rule::Wall { robot, .. } => (robot, None, false),
            Rule::TooLong => {
                let message = format!("committed: by move {id} there is more than can be verified; commit fewer moves");
                faults.add(own, "TOO_MANY_COMMITTED", message);
                break;
            }
            _ => (own, None, false),
        };
        let names = request.names([robot].into_iter().chain(other));
        let message = format!("committed move {id} is not safe for {names}: {rule}");
        match other {
            Some(other) => faults.add_pair(robot, other, UNSAFE, message),
            None => faults.add(robot, UNSAFE, message),
        }
        if !goes_on {
            break;
        }
    }
    faults.refuse(request).map(|()| safety)
}

/// A robot is held to its whole task, unless it is unserved or the horizon may cut the task short. Then it is held to
/// the end that the planner has announced. `unserved` is in the order of the robots.
pub fn assignments(instance: &Instance, ends: &[Point], unserved: &[Unserved]) -> Result<Vec<Assignment>, PlanError> {
    let request = &instance.request;
    if ends.len() != instance.tasks.len() {
        return Err(PlanError::Unsafe(format!("{} robots have {} ends", instance.tasks.len(), ends.len())));
    }
    if let Some(first) = unserved.first().filter(|_| !request.best_effort) {
        return Err(PlanError::Unsafe(format!("robot {} is unserved without best_effort", first.robot.0)));
    }
    let assignment = |robot: RobotId| {
        let (&Task { start, ref stops, goal, pinned, .. }, end) = (&instance.tasks[robot.index()], ends[robot.index()]);
        let Robot { heading, goal_heading, .. } = request.robots[robot.index()];
        let is_whole = request.horizon.is_none() && unserved.binary_search_by_key(&robot, |each| each.robot).is_err();
        if goal.is_some_and(|goal| is_whole && goal != end) {
            return Err(PlanError::Unsafe(format!("robot {} is not planned to end on its goal", robot.0)));
        }
        let stops = if is_whole { Stops::All(stops.clone()) } else { Stops::Leading(stops.clone()) };
        Ok(Assignment {
            start,
            stops,
            end,
            pinned,
            is_whole,
            rolling: instance.rolling[robot.index()],
            heading,
            end_heading: goal_heading.filter(|_| is_whole && goal.is_some()),
        })
    };
    request.robot_ids().map(assignment).collect()
}
