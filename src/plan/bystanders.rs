//! Robots that the planners on slots can leave out: they are home, and no move between slots comes near them.

use super::maneuver::{Maneuver, Sink};
use super::{PlanError, RobotId};
use crate::geometry::{Grid, Point, Segment, segments};
use crate::graph::Graph;

/// For each robot, whether it is a bystander.
pub fn bystanders(graph: &Graph, starts: &[Point], goals: &[Point]) -> Vec<bool> {
    let mut is_bystander: Vec<bool> = starts.iter().zip(goals).map(|(start, goal)| start == goal).collect();
    if !is_bystander.contains(&true) {
        return is_bystander;
    }
    let diameter = 2.0 * graph.radius().certified();
    let spots: Vec<Segment> = starts.iter().copied().map(Segment::point).collect();
    let grid = Grid::new(&spots, 2.0 * diameter);
    let mut sweep = |path: &[Point]| {
        for leg in segments(path) {
            let touched = grid.near(leg, diameter).filter(|&robot| leg.is_within(&spots[robot], diameter));
            touched.for_each(|robot| is_bystander[robot] = false);
        }
    };
    graph.cells().iter().for_each(|cell| sweep(&[0, 1, 2, 0].map(|k| cell.slots[k])));
    graph.links().iter().for_each(|link| sweep(&graph.link_path(link)));
    for exchange in graph.exchanges() {
        for way in 0..4 {
            let [from, to] = [way, (way + 1) % 4].map(|k| graph.position(exchange.slots[k]));
            let frames = exchange.frames.iter().map(|frame| frame[way]);
            sweep(&[from].into_iter().chain(frames).chain([to]).collect::<Vec<_>>());
        }
    }
    is_bystander
}

/// Takes maneuvers whose robots are numbered without the bystanders, and gives them their numbers in the request.
pub struct Renamed<'a> {
    pub robots: &'a [RobotId],
    pub sink: &'a mut dyn Sink,
}

impl Sink for Renamed<'_> {
    fn push(&mut self, mut maneuver: Maneuver) -> Result<(), PlanError> {
        maneuver.tracks.iter_mut().for_each(|track| track.robot = self.robots[track.robot.index()]);
        self.sink.push(maneuver)
    }

    fn keep_going(&self) -> Result<(), PlanError> {
        self.sink.keep_going()
    }
}
