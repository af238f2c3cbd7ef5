//! All paths as one row of steps that are safe one after another.

use super::escape_length;
use crate::geometry::{Point, Seconds, Segment};
use crate::graph::SlotId;
use crate::plan::RobotId;
use crate::plan::schedule::Step;
use crate::plan::traffic::problem::Problem;
use crate::plan::traffic::table::{Arrival, Waypoint};

/// Pieces are cut into steps of at most this many radii, since a robot follows another at a diameter and a step.
const LONGEST_STEP: f64 = 1.2;
/// At a busy station they are shorter, since the next robot sets out a step after the last.
const STEP_AT_STATION: f64 = 0.26;
/// In a plan of more pieces than this, steps are longer in proportion. That keeps it quick to schedule and to send.
const MANY_PIECES: f64 = 100_000.0;

/// `dwell` gives the time of a robot's k-th stop.
pub fn steps(
    problem: &Problem,
    paths: &[&[Waypoint]],
    dwell: impl Fn(RobotId, usize) -> Seconds,
    slot_at: impl Fn(Point) -> Option<SlotId>,
) -> Vec<Step> {
    let pieces = pieces_in_order(paths);
    let longest = LONGEST_STEP * (pieces.len() as f64 / MANY_PIECES).max(1.0);
    let escapes: Vec<usize> =
        problem.robots().zip(paths).map(|(robot, path)| escape_length(problem, robot, path)).collect();
    let (mut steps, mut served) = (Vec::with_capacity(pieces.len()), vec![0; problem.tasks.len()]);
    for (robot, k) in pieces {
        let path = &paths[robot.index()];
        let way = Segment::new(path[k - 1].point, path[k].point);
        let is_at_station = problem.access.is_at_station(way.at(0.5), 2.1 * problem.radius(robot));
        let longest = if is_at_station { STEP_AT_STATION } else { longest } * problem.radius(robot);
        let ride =
            (path[k].arrival == Arrival::Riding).then(|| problem.rules(robot).lift(Segment::point(way.a))).flatten();
        // A robot may touch a closed area only until a move of it ends outside, so its way out is not cut.
        let count =
            if k <= escapes[robot.index()] || ride.is_some() { 1 } else { (way.length() / longest).ceil() as usize };
        steps.extend((1..count).map(|cut| Step {
            robot,
            to: way.at(cut as f64 / count as f64),
            slot: None,
            dwell: None,
            ride: None,
        }));
        let dwell = (path[k].arrival == Arrival::Dwelling).then(|| dwell(robot, served[robot.index()]));
        served[robot.index()] += usize::from(dwell.is_some());
        steps.push(Step { robot, to: way.b, slot: slot_at(way.b), dwell, ride });
    }
    steps
}

/// The pieces in which a robot drives or dwells, by their beginnings. Each is a robot and the waypoint that ends it.
pub fn pieces_in_order<P: AsRef<[Waypoint]>>(paths: &[P]) -> impl ExactSizeIterator<Item = (RobotId, usize)> + use<P> {
    let mut pieces = Vec::new();
    for (robot, path) in (0..).map(RobotId).zip(paths.iter().map(P::as_ref)) {
        let is_step = |&k: &usize| path[k].arrival == Arrival::Dwelling || path[k].point != path[k - 1].point;
        pieces.extend((1..path.len()).filter(is_step).map(|k| (path[k - 1].time, robot, k as u32)));
    }
    pieces.sort_unstable();
    pieces.into_iter().map(|(_, robot, k)| (robot, k as usize))
}
