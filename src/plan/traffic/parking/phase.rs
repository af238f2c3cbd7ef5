//! The entry phase takes every robot to a spot near it. The exit phase is an entry from the goals, run backwards.

use crate::plan::Effort;
use crate::plan::roadmap::{NodeId, distances};
use crate::plan::traffic::draft::{Persistence, search};
use crate::plan::traffic::policy::Policy;
use crate::plan::traffic::problem::{Failure, Goal, Problem, Task};
use crate::plan::traffic::table::Trajectories;

/// Each robot's path from its node to one of the problem's spots. One that may stay does so, unless it is in the way.
pub fn to_spots(
    problem: &Problem,
    nodes: impl Iterator<Item = NodeId>,
    may_stay: impl Fn(usize) -> bool,
) -> Result<Trajectories, Failure> {
    let mut spots: Vec<_> = problem.spots.iter().map(|&spot| (spot, 0)).collect();
    spots.sort_unstable();
    let depths = distances(problem.roads.node_count(), spots, |node| problem.roads.exits(node));
    let task = |(robot, node): (usize, NodeId)| {
        let goal = if may_stay(robot) { Goal::Anywhere } else { Goal::Spot };
        // An aisle is emptied from its mouth inwards.
        Task { priority: -f64::from(depths[node.index()]), ..Task::new(node, goal) }
    };
    let problem = Problem {
        tasks: nodes.enumerate().map(task).collect(),
        policy: Policy { effort: Effort::Fast, has_horizon: false, ..problem.policy },
        ..problem.clone()
    };
    Ok(search(&problem, Persistence::Full)?.paths)
}
