//! Each part of the planner by itself, with no schedule or verifier after it.

mod memory;
mod plans;
mod searches;
mod tables;

use super::draft::Persistence;
use super::fleet::Fleet;
use super::problem::Problem;
use super::table::{Moment, Trajectories, Waypoint};
use super::translate::{Part, Setting};
use super::*;
use crate::embed::Effort;
use crate::embed::fixtures::{self, floor, pillared_hall, room, two_rooms};
use crate::geometry::{Region, Segment};
use crate::plan::request::Instance;
use crate::plan::roadmap::{Layout, NodeId, Roadmaps};
use crate::plan::tests::{area, at, fleet, request, scattered, visiting};
use crate::plan::{End, Request};

fn with_setting<R>(floor: &Region, request: Request, check: impl FnOnce(&Setting) -> R) -> R {
    let graph = fixtures::graph(floor, Effort::Lattice);
    let (instance, roadmaps) = (Instance::new(&graph, request).unwrap(), Roadmaps::default());
    check(&Setting::new(&instance, (&roadmaps, &[]), &|| true))
}

/// On the lattice.
fn with_problem<R>(floor: &Region, request: Request, check: impl FnOnce(&Problem) -> R) -> R {
    with_setting(floor, request, |setting| {
        let (tasks, horizon) = (setting.instance.tasks.clone(), setting.instance.request.horizon);
        check(&setting.problem(&Part { tasks, horizon, is_first: true }, Layout::Lattice).unwrap())
    })
}

fn first_plan<'a>(problem: &'a Problem) -> Fleet<'a> {
    let mut fleet = Fleet::new(problem);
    assert_eq!(prioritized::plan(&mut fleet, None, Persistence::Full), Ok(Vec::new()));
    fleet
}

/// Random trips west and east of the hall's pillar.
fn crowd(robots: usize, seed: u64) -> Request {
    let column = |x: u32| (1..8).map(move |y| at(f64::from(x), f64::from(y)));
    scattered(&[1, 2, 3, 4, 8, 9, 10, 11].into_iter().flat_map(column).collect::<Vec<End>>(), robots, seed)
}

/// A corridor of 8 m, one robot wide, with a bay in its middle.
fn corridor_with_bay() -> Region {
    floor(&[(0.0, 0.0), (8.0, 0.0), (8.0, 0.7), (4.35, 0.7), (4.35, 1.5), (3.65, 1.5), (3.65, 0.7), (0.0, 0.7)], &[])
}

fn length(path: &[Waypoint]) -> f64 {
    path.windows(2).map(|ends| (ends[1].point - ends[0].point).norm()).sum()
}

/// The invariant of the planner, by comparing every two pieces.
#[track_caller]
fn assert_safe(paths: &Trajectories) {
    let pieces = |path: &[Waypoint]| {
        let rest = Waypoint { time: Moment::MAX, ..path[path.len() - 1] };
        let piece = |(a, b): (&Waypoint, &Waypoint)| (Segment::new(a.point, b.point), a.time, b.time);
        path.iter().zip(path[1..].iter().chain([&rest])).map(piece).collect::<Vec<_>>()
    };
    let all: Vec<_> = paths.all().map(pieces).collect();
    for (robot, own) in all.iter().enumerate() {
        for (a, b) in own.iter().flat_map(|a| all[..robot].iter().flatten().map(move |b| (a, b))) {
            let is_apart = !a.0.is_within(&b.0, 1.999 * fixtures::radius().get());
            assert!(a.2 <= b.1 || b.2 <= a.1 || is_apart, "{a:?} meets {b:?}");
        }
    }
}

#[track_caller]
fn assert_all_are_home(problem: &Problem, paths: &Trajectories) {
    assert_safe(paths);
    for (robot, task) in problem.robots().zip(&problem.tasks) {
        assert_eq!(Some(paths.end(robot).point), task.goal_node().map(|goal| problem.roads.point(goal)));
    }
}
