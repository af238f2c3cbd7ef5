//! A duration that no plan can beat, whatever the planner.

mod geodesic;
#[cfg(test)]
mod tests;

use geodesic::Geodesics;

use super::request::Instance;
use super::schedule::{drive_time, free_from};
use super::{RobotId, Unserved};
use crate::geometry::{Point, Seconds, Segment};

/// Ways round the walls are found for at most this many robots: those that take longest in straight lines.
const MOST_ROBOTS: usize = 64;
/// Keeps the bound below the duration of a plan that meets it, in spite of rounding.
const SHRINK: f64 = 1.0 - 1e-12;

/// The longest that any robot would need alone, after its committed moves. Jobs count only without a horizon.
///
/// It holds for plans that serve every task of the instance but those of `unserved`.
pub fn duration_lower_bound(instance: &Instance, unserved: &[Unserved]) -> Seconds {
    let free_from = free_from(instance).into_iter().map(|time| time.0);
    if instance.request.horizon.is_some() {
        return Seconds(free_from.fold(0.0, f64::max) * SHRINK);
    }

    let in_straight_lines = |robot| job_time(instance, robot, |trip| trip.length());
    let mut is_served = vec![true; instance.tasks.len()];
    unserved.iter().for_each(|each| is_served[each.robot.index()] = false);
    let jobs =
        instance.request.robot_ids().zip(free_from).zip(is_served).filter_map(|(job, counts)| counts.then_some(job));
    let mut jobs: Vec<_> = jobs.map(|(robot, begin)| (begin + in_straight_lines(robot), begin, robot)).collect();
    jobs.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut geodesics = Geodesics::new(instance.site.floor(), instance.site.walls());
    let round_the_walls = |&(_, begin, robot): &_| begin + job_time(instance, robot, |trip| geodesics.at_least(trip));
    Seconds(jobs.iter().take(MOST_ROBOTS).map(round_the_walls).fold(0.0, f64::max) * SHRINK)
}

/// The robot is at rest at its stops and its goal. `length` gives the way from each to the next on one level.
/// Another planner might choose another member of a group, so the way to one does not count.
fn job_time(instance: &Instance, robot: RobotId, mut length: impl FnMut(Segment) -> f64) -> f64 {
    let (task, kind) = (&instance.tasks[robot.index()], instance.kind(robot));
    let stops = || task.stops.iter().filter(|stop| stop.group.is_none()).map(|stop| stop.place);
    let places = || stops().chain(task.goal.filter(|_| task.goal_group.is_none()));
    let acceleration = kind.model.and_then(|model| model.acceleration);
    let drive = |length: f64| drive_time(length, kind.speed.get(), acceleration);
    let trip = |(from, to): (Point, Point)| {
        let by_lift = time_by_lift(instance, robot, [from, to], drive);
        let is_on_one_level = instance.site.level_at(from) == instance.site.level_at(to);
        let on_the_level = is_on_one_level.then(|| drive(length(Segment::new(from, to))));
        on_the_level.into_iter().chain(by_lift).reduce(f64::min).unwrap_or(0.0)
    };
    let driving: f64 = [task.origin].into_iter().chain(places()).zip(places()).map(trip).sum();
    // A robot that is still rolling from its committed moves saves at most the time to reach that speed.
    let saved = acceleration.map_or(0.0, |limit| instance.rolling[robot.index()].abs() / limit);
    task.stops.iter().fold((driving - saved).max(0.0), |sum, stop| sum + stop.dwell.0)
}

/// Straight to a landing, one ride, and straight on from the nearest landing. None if no lift serves both levels.
fn time_by_lift(instance: &Instance, robot: RobotId, ends: [Point; 2], drive: impl Fn(f64) -> f64) -> Option<f64> {
    let site = instance.site;
    let landings = |end: Point| {
        let (level, lifts) = (site.level_at(end), site.lifts().iter().filter(|lift| !lift.out_of_service));
        let served = lifts.filter_map(move |lift| Some((lift, lift.landing(level)?)));
        served.map(move |(lift, landing)| (lift, level, (landing.position - end).norm()))
    };
    let radius = instance.kind(robot).radius.built();
    let is_aboard = site.lift_touching(Segment::point(ends[0]), radius).is_some();
    let to_another_level = landings(ends[0]).filter_map(|(lift, level, way)| {
        let rides =
            lift.landings.iter().filter(|other| other.level != level).map(|other| lift.ride(level, other.level).0);
        Some(drive(way) + if is_aboard { 0.0 } else { lift.call.0 } + rides.reduce(f64::min)?)
    });
    Some(to_another_level.reduce(f64::min)? + landings(ends[1]).map(|(.., way)| drive(way)).reduce(f64::min)?)
}
