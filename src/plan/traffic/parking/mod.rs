//! Robots that stand anywhere in a crowd bar each other's ways. So each first drives to a spot beside the lanes, then to
//! a spot near its goal, and to the goal itself only once the traffic there has passed.

mod phase;
mod slots;
mod spots;

pub use slots::{Phase, entry_and_exit};

use super::draft::{self, Draft, Persistence};
use super::problem::{Failure, Goal, Problem, Task};
use super::table::{Arrival, Moment, Trajectories, Waypoint};
use crate::plan::roadmap::ClassId;

/// Of a rearrangement. There is none if the floor lacks the room.
pub fn plan(problem: &Problem) -> Result<Option<Draft>, Failure> {
    let spots = spots::choose(problem)?;
    spots
        .map(|spots| in_three_phases(Problem { spots, best_effort: false, horizon: None, ..problem.clone() }))
        .transpose()
}

fn in_three_phases(problem: Problem) -> Result<Draft, Failure> {
    let entry = phase::to_spots(&problem, problem.tasks.iter().map(|task| task.origin), |_| false)?;
    let exit = phase::to_spots(&problem, problem.tasks.iter().filter_map(Task::goal_node), |_| false)?;
    let (begin, exit_span) = (entry.last_moment(), exit.last_moment());
    let (entry, exit) = (entry.into_paths(), exit.into_paths());
    let last = |path: &[Waypoint]| path[path.len() - 1];
    let task = |(from, to): (&Vec<_>, &Vec<_>)| Task::new(last(from).node, Goal::Node(last(to).node));
    let problem = Problem { tasks: entry.iter().zip(&exit).map(task).collect(), ..problem };
    let middle = draft::search(&problem, Persistence::Full)?;

    let end = begin.checked_add(middle.makespan()).and_then(|it| it.checked_add(exit_span)).ok_or(Failure::Jam)?;
    let at_time = |at: &Waypoint, time: Moment| Waypoint { time, arrival: Arrival::Straight, ..*at };
    let mut paths = Trajectories::new(problem.roads.classes, problem.roads.site.walls().bounds().min);
    for ((mut path, between), back) in entry.into_iter().zip(middle.paths.into_paths()).zip(exit) {
        path.extend(between.iter().map(|at| at_time(at, begin + at.time)));
        path.extend(back.iter().rev().map(|at| at_time(at, end - at.time)));
        path.dedup_by_key(|at| at.time);
        let robot = paths.add(path[0], ClassId(0));
        paths.extend(robot, &path[1..]);
        paths.set_resting(robot, true);
    }
    Ok(Draft { paths, ..middle })
}
