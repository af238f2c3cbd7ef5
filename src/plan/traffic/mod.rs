//! The default planner: each robot drives timed trips on a roadmap, one robot to a move.
//!
//! [`prioritized`] planning makes a first plan, in which robots [`push_aside`] those that rest in their way, and a
//! [`tangle`] is solved by a complete search. [`revision`] improves it, and [`shape`] takes its paths off the roadmap.
//! A crowd goes by way of [`parking`], and robots that want the same station wait in [`queues`].

mod committed;
mod effort;
mod fleet;
mod guides;
mod order;
mod parallel;
mod parking;
mod prioritized;
mod problem;
mod push_aside;
mod queues;
mod revision;
mod search;
mod shape;
mod table;
mod tangle;
mod translate;

use effort::{Draft, Persistence};
pub use parking::{Phase, entry_and_exit};
pub use problem::Obstacle;
use problem::{Failure, Problem};
pub use translate::Setting;

use super::roadmap::Layout;
use super::schedule::Step;
use super::{Effort, RobotId};
use crate::geometry::Point;

/// With more than this share of the slots taken, robots drive the lanes between the slots.
const CROWDED_SLOTS: f32 = 0.3;
/// With more than this share, the lattice is no second chance, unless the robots are as few as this.
const NEARLY_FULL: f32 = 0.8;
const FEW: usize = 100;
/// Trips that take this many times as long as alone make a poor plan, which may be better by way of parking.
const POOR: f32 = 3.0;
/// That is tried if the poor plan took less work than this.
const CHEAP: usize = 1_000_000;

pub struct Solution {
    pub steps: Vec<Step>,
    /// Where each robot ends.
    pub ends: Vec<Point>,
    /// Why robots were left out. Only a request for best effort has any.
    pub unserved: Vec<Obstacle>,
}

/// Tries the roadmap that suits the fleet, and then the other.
pub fn plan(setting: &Setting) -> Result<Solution, Obstacle> {
    let (tasks, slots) = (&setting.instance.tasks, setting.instance.graph.slot_count());
    let on_slots = tasks.iter().filter(|task| setting.slot_at(task.origin).is_some()).count();
    let is_crowded = on_slots as f32 > CROWDED_SLOTS * slots as f32;
    let [first, second] = if is_crowded { [Layout::Cells, Layout::Lattice] } else { [Layout::Lattice, Layout::Cells] };
    let has_room = on_slots as f32 <= NEARLY_FULL * slots as f32 || tasks.len() <= FEW;
    match plan_on(setting, first) {
        Err(obstacle) if obstacle != Obstacle::Stopped && slots > 0 && has_room => {
            plan_on(setting, second).map_err(|other| if other == Obstacle::Stopped { other } else { obstacle })
        }
        outcome => outcome,
    }
}

fn plan_on(setting: &Setting, layout: Layout) -> Result<Solution, Obstacle> {
    let problem = setting.problem(layout).ok_or(Obstacle::Stopped)?;
    let obstacle = |failure| problem.obstacle(failure);
    let mut draft = draft(setting, &problem).map_err(obstacle)?;
    shape::shape(&problem, &mut draft.paths, draft.slowdown).map_err(obstacle)?;
    let paths = draft.paths.into_paths();
    let dwell = |robot: RobotId, stop: usize| setting.instance.tasks[robot.index()].stops[stop].dwell;
    let steps = shape::steps(&problem, &paths, dwell, |p| setting.slot_at(p));
    let ends = problem.robots().zip(&paths).map(|(_, path)| path[path.len() - 1].point).collect();
    Ok(Solution { steps, ends, unserved: draft.unserved.into_iter().map(obstacle).collect() })
}

/// Robots drive straight to their goals, unless they must queue, a jam is forecast, or that goes badly.
fn draft(setting: &Setting, problem: &Problem) -> Result<Draft, Failure> {
    if !problem.is_rearrangement() {
        return queues::plan(problem)?.map_or_else(|| effort::search(problem, Persistence::Full), Ok);
    }
    let by_parking = || match parking::plan(problem, setting.instance.graph.floor()) {
        Err(Failure::Stopped) => Err(Failure::Stopped),
        outcome => Ok(outcome.ok().flatten()),
    };
    let may_improve = problem.effort != Effort::Fast && problem.spots.is_empty();
    match effort::search(problem, Persistence::WhileSmooth) {
        Ok(direct) if direct.slowdown > POOR && direct.work < CHEAP && may_improve => {
            Ok(by_parking()?.filter(|parked| parked.makespan() < direct.makespan()).unwrap_or(direct))
        }
        Err(Failure::Jam) => by_parking()?.map_or_else(|| effort::search(problem, Persistence::Full), Ok),
        Err(stuck @ Failure::Stuck(..)) => by_parking()?.ok_or(stuck),
        outcome => outcome,
    }
}
