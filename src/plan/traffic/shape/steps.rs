//! All paths as one row of steps that are safe one after another.

use crate::geometry::{Point, Seconds, Segment};
use crate::graph::SlotId;
use crate::plan::RobotId;
use crate::plan::schedule::Step;
use crate::plan::traffic::problem::Problem;
use crate::plan::traffic::table::{Arrival, Waypoint};

/// `dwell` gives the time of a robot's k-th stop.
pub fn steps(
    problem: &Problem,
    paths: &[&[Waypoint]],
    dwell: impl Fn(RobotId, usize) -> Seconds,
    slot_at: impl Fn(Point) -> Option<SlotId>,
) -> Vec<Step> {
    let mut served = vec![0; paths.len()];
    let step = |(robot, k): (RobotId, usize)| {
        let Waypoint { point, arrival, .. } = paths[robot.index()][k];
        let dwell = (arrival == Arrival::Dwelling).then(|| dwell(robot, served[robot.index()]));
        served[robot.index()] += usize::from(dwell.is_some());
        let ride = (arrival == Arrival::Riding).then(|| problem.rules(robot).lift(Segment::point(point))).flatten();
        Step { robot, to: point, slot: slot_at(point), dwell, ride }
    };
    pieces_in_order(paths).map(step).collect()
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
