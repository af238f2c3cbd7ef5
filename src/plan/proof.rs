//! What the verifier is told of an instance, and what a caller is told when its committed moves are unsafe.

use super::request::{Faults, Instance, Task};
use super::verify::{Assignment, Rule, Safety, Stops, Violation};
use super::{End, PlanError, Robot, RobotId, Unserved};
use crate::geometry::{Point, Radians};
use crate::reason::Reason;
use crate::site::{StationId, quoted};

const UNSAFE: Reason = Reason::CommittedUnsafe;
/// The search for unsafe committed moves ends after this many.
const MOST_FAULTS: usize = 100;
/// Places within this many radii of each other may be taken for one.
const SAME_PLACE: f64 = 2e-4;
/// How far rounding may turn a heading, in radians.
const ROUNDING: f64 = 1e-6;

/// The verifier's view of the robots once their committed moves have ended, if those are safe.
pub fn commit<'a>(instance: &Instance<'a>) -> Result<Safety<'a>, PlanError> {
    let Instance { site, ref types, ref request, ref tasks, .. } = *instance;
    let starts: Vec<_> = tasks.iter().map(|task| (task.kind, task.start)).collect();
    let described = |rule| Violation::new(site, None, rule).to_string();
    let at_starts = || Safety::new(site, types, &starts).map_err(|rule| PlanError::Unsafe(described(rule)));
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
                faults.add(own, Reason::TooManyCommitted, message);
                break;
            }
            _ => (own, None, false),
        };
        let names = request.names([robot].into_iter().chain(other));
        let message = format!("committed move {id} is not safe for {names}: {}", described(rule));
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
        let Task { ref stops, goal, goal_station, pinned, .. } = instance.tasks[robot.index()];
        let end = ends[robot.index()];
        let asked @ &Robot { heading, goal_heading, .. } = &request.robots[robot.index()];
        let is_whole = request.horizon.is_none() && unserved.binary_search_by_key(&robot, |each| each.robot).is_err();
        if goal.is_some_and(|goal| is_whole && goal != end) {
            return Err(PlanError::Unsafe(format!("robot {} is not planned to end on its goal", robot.0)));
        }
        for (stop, asked) in stops.iter().zip(&asked.stops) {
            check_station(instance, robot, asked.place, (stop.place, stop.heading), stop.station)?;
        }
        if let Some((goal, asked)) = goal.zip(asked.goal) {
            check_station(instance, robot, asked, (goal, goal_heading), goal_station)?;
        }
        let stops = if is_whole { Stops::All(stops.clone()) } else { Stops::Leading(stops.clone()) };
        Ok(Assignment {
            stops,
            end,
            end_station: goal_station.filter(|_| goal == Some(end)),
            pinned,
            is_whole,
            rolling: instance.rolling[robot.index()],
            heading,
            heading_tolerance: request.heading_tolerance,
            end_heading: goal_heading.filter(|_| is_whole && goal.is_some()),
        })
    };
    request.robot_ids().map(assignment).collect()
}

/// Where a station or a group was asked for, the task must name that station or a member, and have its pose within the
/// request's tolerances.
fn check_station(
    instance: &Instance,
    robot: RobotId,
    asked: End,
    (place, heading): (Point, Option<Radians>),
    station: Option<StationId>,
) -> Result<(), PlanError> {
    let (site, request) = (instance.site, &instance.request);
    let allowed = match &asked {
        End::Station(station) => std::slice::from_ref(station),
        End::Group(group) => site.group(*group),
        _ => return Ok(()),
    };
    let Some(station) = station.filter(|it| allowed.binary_search(it).is_ok()).map(|it| &site.stations()[it.index()])
    else {
        return Err(PlanError::Unsafe(format!("robot {} is sent to no station that it was asked to go to", robot.0)));
    };
    let tolerance =
        request.position_tolerance.0 + request.snap_distance.0 + SAME_PLACE * instance.kind(robot).radius.get();
    let is_there = (place - station.position).norm() <= tolerance;
    let counts = instance.kind(robot).model.is_some_and(|model| model.turn_rate.is_some());
    let faces = |owed: Radians| heading.is_some_and(|it| it.angle_to(owed).0 <= request.heading_tolerance.0 + ROUNDING);
    if is_there && station.heading.filter(|_| counts).is_none_or(faces) {
        return Ok(());
    }
    let (name, at) = (quoted(&station.name), site.at(place));
    Err(PlanError::Unsafe(format!("robot {} is sent to {at}, and not to the pose of station {name}", robot.0)))
}
