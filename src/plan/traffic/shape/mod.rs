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
use super::table::{Arrival, Moment, Piece, Trajectories, Waypoint};
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{Rules, Signs};
use crate::site::Zone;

/// Under this share of the most that straightening may cost, it is worth a second look at the corners that are left.
const LIGHT: f32 = 0.03;

/// What a robot's new path is checked against.
struct Surroundings<'a> {
    problem: &'a Problem<'a>,
    paths: &'a Trajectories,
    robot: RobotId,
    rules: Rules<'a>,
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
    let has_wheels = problem.wheels.iter().any(Option::is_some);
    if hindrance > most && !has_wheels || !problem.policy.uses(Mechanism::Straightening) {
        return Ok(());
    }
    let has_corners =
        |&robot: &RobotId| paths.path(robot).len() > 2 && (new_pieces(robot) > 1 || problem.wheels(robot).is_some());
    let mut robots: Vec<RobotId> = problem.robots().filter(has_corners).collect();
    robots.sort_by_key(|&robot| std::cmp::Reverse(paths.end(robot).time));
    let mut workers = Workers::<()>::new();
    let passes = [
        Some(straighten::straighten as fn(&Surroundings) -> Vec<Waypoint>),
        (hindrance < LIGHT * most).then_some(straighten::tighten as _),
        has_wheels.then_some(curves::round_corners as _),
    ];
    for pass in passes.into_iter().flatten() {
        for batch in robots.chunks(BATCH) {
            problem.go_on()?;
            let shaped = workers.map(batch, |(), &robot| {
                pass(&Surroundings { problem, paths, robot, rules: problem.rules(robot), cut })
            });
            for (index, (&robot, path)) in batch.iter().zip(shaped).enumerate() {
                let meets =
                    |&other: &RobotId| meet(&path, paths.path(other), paths.radius(robot) + paths.radius(other));
                let path: Vec<Waypoint> = if batch[..index].iter().any(meets) {
                    pass(&Surroundings { problem, paths, robot, rules: problem.rules(robot), cut })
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

/// Whether two pieces of the paths come within `reach` of each other at the same time. Any passage may.
fn meet(mut first: &[Waypoint], mut second: &[Waypoint], reach: f64) -> bool {
    while let ([a, b, ..], [c, d, ..]) = (first, second) {
        let is_near = || Segment::new(a.point, b.point).is_within(&Segment::new(c.point, d.point), reach);
        if a.time == b.time || c.time == d.time || b.time > c.time && d.time > a.time && is_near() {
            return true;
        }
        (first, second) = if b.time < d.time { (&first[1..], second) } else { (first, &second[1..]) };
    }
    false
}

impl Surroundings<'_> {
    /// The robot's path, in parts that share their ends. Those must stay where they are: the stops, and every
    /// waypoint in a dock, at a ride or on the way out of a closed area. If it `keeps_lanes`, so do those on a lane through a station.
    fn parts(&self, keeps_lanes: bool) -> impl Iterator<Item = &[Waypoint]> {
        let path = self.paths.path(self.robot);
        let (escape, mut first) = (escape_length(self.problem, self.robot, path), 0);
        let is_fixed = move |&k: &usize| {
            k <= escape
                || keeps_lanes
                    && matches!(path[k].arrival, Arrival::Along(_))
                    && self.problem.access.lane(path[k].node).is_some()
                || k + 1 == path.len()
                || [k, k + 1].into_iter().any(|k| {
                    matches!(path[k].arrival, Arrival::Dwelling | Arrival::Riding)
                        || self.rules.site.dock_under(Segment::new(path[k - 1].point, path[k].point)).is_some()
                })
        };
        (1..path.len()).filter(is_fixed).map(move |last| &path[std::mem::replace(&mut first, last)..=last])
    }

    fn radius(&self) -> f64 {
        self.rules.class.radius
    }

    /// Whether the way keeps so many radii from the walls, and keeps to closed areas and arrows.
    fn is_open(&self, way: Segment, radii: f64) -> bool {
        self.rules.site.walls().is_clear(way, radii * self.radius())
            && !self.problem.closed.touches(way, 1.001 * self.radius())
            && self.rules.against(way).is_none()
    }

    /// Whether the way touches nothing that the robot is not planned to. Lifts, and zones that bar or hold a robot, must
    /// be touched by all the `old` ways that it replaces. Those that only cost time need only be touched by one of those or the `near` ones.
    fn keeps_rules(&self, way: Segment, old: &[Segment], near: &[Segment]) -> bool {
        let rules = self.rules;
        let is_strict = |zone: &Zone| zone.keep_out || zone.no_stopping || zone.capacity.is_some();
        let costs =
            |zone: &Zone| zone.max_speed.is_some() || zone.access.is_some() || zone.penalty.is_some_and(|it| it > 1.0);
        let touches = |way: &Segment, id| rules.zones(*way).any(|it| it.0 == id);
        let is_planned = |(id, zone)| {
            let mut near = old.iter().chain(near);
            if is_strict(zone) {
                old.iter().all(|it| touches(it, id))
            } else {
                !costs(zone) || near.any(|it| touches(it, id))
            }
        };
        let is_preferred = |zone: &Zone| zone.penalty.is_some_and(|it| it < 1.0);
        let keeps_preferred = || rules.zones(old[0]).all(|(id, zone)| !is_preferred(zone) || touches(&way, id));
        rules.class.permit.is_none()
            || rules.zones(way).all(is_planned)
                && keeps_preferred()
                && rules.lift(way).is_none_or(|lift| old.iter().all(|&it| rules.lift(it) == Some(lift)))
    }

    fn is_free(&self, piece: Piece) -> bool {
        let (way, tick) = (piece.segment(), piece.from.tick());
        (piece.goes_on() || !self.rules.signs(Segment::point(way.b)).any(Signs::NO_STOPPING) || way.a == way.b)
            && self.paths.is_free(self.robot, way, piece.from.time..piece.until)
            && self.problem.committed.clear_of(way, self.radius(), tick) == tick
    }
}

/// How many of the path's first waypoints lie in closed areas or keep-outs.
fn escape_length(problem: &Problem, robot: RobotId, path: &[Waypoint]) -> usize {
    let rules = problem.rules(robot);
    let is_closed =
        |spot: Segment| problem.closed.touches(spot, rules.class.radius) || rules.signs(spot).any(Signs::KEEP_OUT);
    path.iter().take_while(|at| is_closed(Segment::point(at.point))).count()
}

/// The length of the path up to each waypoint.
fn distances(path: &[Waypoint]) -> Vec<f64> {
    let lengths = path.windows(2).map(|ends| (ends[1].point - ends[0].point).norm());
    [0.0].into_iter().chain(lengths).scan(0.0, |sum, length| Some(*sum + length).inspect(|&next| *sum = next)).collect()
}
