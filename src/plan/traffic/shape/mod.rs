//! From paths on the roadmap to the paths that robots drive: straight lines at any angle, and curves for wheels.
//!
//! A path is only ever deformed: each part of the new one is driven in the time of the part that it replaces, and must
//! meet no other robot then. So the order in which robots pass stays sound, and the schedule takes up the time gained.

mod curves;
mod steps;
mod straighten;

pub use steps::{pieces_in_order, steps};

use super::parallel::{BATCH, Workers};
use super::policy::Mechanism;
use super::problem::{Failure, Problem};
use super::table::{Arrival, Moment, Trajectories, Waypoint};
use crate::geometry::Segment;
use crate::plan::RobotId;

/// Under this share of the most that straightening may cost, it is worth a second look at the corners that are left.
const LIGHT: f32 = 0.03;

/// What a robot's new path is checked against.
struct Surroundings<'a> {
    problem: &'a Problem<'a>,
    paths: &'a Trajectories,
    robot: RobotId,
    /// Corners after this are left for a later plan to round.
    cut: Moment,
}

/// The robots that arrive last go first, since the plan's duration depends on them. Paths of one batch that meet each
/// other are shaped again.
pub fn shape(problem: &Problem, paths: &mut Trajectories, slowdown: f32, cut: Moment) -> Result<(), Failure> {
    let is_new = |at: &&Waypoint| !matches!(at.arrival, Arrival::Kept(_) | Arrival::Dwelling);
    let new_pieces = |robot: RobotId| paths.path(robot).iter().filter(is_new).count();
    let pieces: usize = problem.robots().map(new_pieces).sum();
    let most = problem.policy.most_straightening();
    let hindrance = pieces as f32 * (slowdown - 1.0) * (slowdown - 1.0);
    if hindrance > most && problem.wheels.is_none() || !problem.policy.uses(Mechanism::Straightening) {
        return Ok(());
    }
    let mut robots: Vec<RobotId> = problem
        .robots()
        .filter(|&robot| {
            new_pieces(robot) > 1 && paths.path(robot).len() > 2
                || problem.wheels.is_some() && paths.path(robot).len() > 2
        })
        .collect();
    robots.sort_by_key(|&robot| std::cmp::Reverse(paths.end(robot).time));
    let mut workers = Workers::<()>::new();
    let passes = [
        Some(straighten::straighten as fn(&Surroundings) -> Vec<Waypoint>),
        (hindrance < LIGHT * most).then_some(straighten::tighten as _),
        problem.wheels.map(|_| curves::round_corners as _),
    ];
    for pass in passes.into_iter().flatten() {
        for batch in robots.chunks(BATCH) {
            problem.go_on()?;
            let shaped = workers.map(batch, |(), &robot| pass(&Surroundings { problem, paths, robot, cut }));
            for (index, (&robot, path)) in batch.iter().zip(shaped).enumerate() {
                let meets = |&other: &RobotId| meet(&path, paths.path(other), 2.0 * problem.roads.radius);
                let path: Vec<Waypoint> = if batch[..index].iter().any(meets) {
                    pass(&Surroundings { problem, paths, robot, cut })
                } else {
                    path
                };
                paths.truncate(robot, 0);
                paths.extend(robot, &path[1..]);
            }
        }
    }
    Ok(())
}

/// Whether two pieces of the paths come within `reach` of each other at the same time.
fn meet(mut first: &[Waypoint], mut second: &[Waypoint], reach: f64) -> bool {
    while let ([a, b, ..], [c, d, ..]) = (first, second) {
        if b.time > c.time
            && d.time > a.time
            && Segment::new(a.point, b.point).is_within(&Segment::new(c.point, d.point), reach)
        {
            return true;
        }
        (first, second) = if b.time < d.time { (&first[1..], second) } else { (first, &second[1..]) };
    }
    false
}

impl Surroundings<'_> {
    /// The robot's path, in parts that share their ends. Those must stay where they are: the stops, and every
    /// waypoint on the way out of a closed area. If it `keeps_lanes`, so do those on a lane through a station.
    fn parts(&self, keeps_lanes: bool) -> impl Iterator<Item = &[Waypoint]> {
        let path = self.paths.path(self.robot);
        let (escape, mut first) = (escape_length(self.problem, path), 0);
        let is_fixed = move |&k: &usize| {
            k <= escape
                || keeps_lanes
                    && matches!(path[k].arrival, Arrival::Along(_))
                    && self.problem.access.lane(path[k].node).is_some()
                || path[k].arrival == Arrival::Dwelling
                || path.get(k + 1).is_none_or(|next| next.arrival == Arrival::Dwelling)
        };
        (1..path.len()).filter(is_fixed).map(move |last| &path[std::mem::replace(&mut first, last)..=last])
    }

    fn clears_walls(&self, way: Segment, radii: f64) -> bool {
        let roads = &self.problem.roads;
        roads.walls.is_clear(way, radii * roads.radius) && !self.problem.closed.touches(way, 1.001 * roads.radius)
    }

    fn is_free(&self, from: &Waypoint, to: &Waypoint) -> bool {
        let way = Segment::new(from.point, to.point);
        self.paths.is_free(self.robot, way, from.time..to.time)
            && self.problem.committed.clear_of(way, from.tick()) == from.tick()
    }
}

/// How many of the path's first waypoints lie in closed areas.
fn escape_length(problem: &Problem, path: &[Waypoint]) -> usize {
    path.iter().take_while(|at| problem.closed.touches(Segment::point(at.point), problem.roads.radius)).count()
}

/// The length of the path up to each waypoint.
fn distances(path: &[Waypoint]) -> Vec<f64> {
    let lengths = path.windows(2).map(|ends| (ends[1].point - ends[0].point).norm());
    [0.0].into_iter().chain(lengths).scan(0.0, |sum, length| Some(*sum + length).inspect(|&next| *sum = next)).collect()
}
