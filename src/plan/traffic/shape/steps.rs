//! All paths as one row of steps that are safe one after another.

use super::escape_length;
use crate::geometry::{Point, Seconds, Segment};
use crate::graph::SlotId;
use crate::plan::RobotId;
use crate::plan::schedule::Step;
use crate::plan::traffic::problem::Problem;
use crate::plan::traffic::table::{Arrival, Waypoint};

/// Within so many radii of a busy station, steps are at most so many long. Each moment between two robots counts there.
const BY_STATION: [(f64, f64); 2] = [(2.1, 0.26), (16.0, 1.2)];

/// `dwell` gives the time of a robot's k-th stop.
pub fn steps(
    problem: &Problem,
    paths: &[&[Waypoint]],
    dwell: impl Fn(RobotId, usize) -> Seconds,
    slot_at: impl Fn(Point) -> Option<SlotId>,
) -> Vec<Step> {
    let (mut steps, mut served) = (Vec::new(), vec![0; paths.len()]);
    for (robot, k) in pieces_in_order(paths) {
        let (path, radius) = (paths[robot.index()], problem.radius(robot));
        let (Waypoint { point, arrival, .. }, way) = (path[k], Segment::new(path[k - 1].point, path[k].point));
        let dwell = (arrival == Arrival::Dwelling).then(|| dwell(robot, served[robot.index()]));
        served[robot.index()] += usize::from(dwell.is_some());
        let ride = (arrival == Arrival::Riding).then(|| problem.rules(robot).lift(Segment::point(point))).flatten();
        let near = BY_STATION.iter().find(|(reach, _)| problem.access.is_at_station(way.at(0.5), reach * radius));
        // A robot may touch a closed area only until a move of it ends outside, so its way out is not cut.
        if let Some((_, longest)) = near.filter(|_| ride.is_none() && k > escape_length(problem, robot, path)) {
            let count = (way.length() / (longest * radius)).ceil() as usize;
            let cuts = (1..count).map(|cut| way.at(cut as f64 / count as f64));
            steps.extend(cuts.map(|to| Step { robot, to, slot: None, dwell: None, ride: None }));
        }
        steps.push(Step { robot, to: point, slot: slot_at(point), dwell, ride });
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
