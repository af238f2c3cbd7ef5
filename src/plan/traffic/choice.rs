//! What is tried, and in which order, until every robot is served.

use super::draft::{self, Draft, Persistence};
use super::holdups::{Obstacle, obstacle};
use super::parking;
use super::policy::Mechanism;
use super::problem::{Failure, Problem};
use super::translate::{Part, Setting};
use crate::plan::Effort;
use crate::plan::roadmap::Layout;

/// With more than this share of the slots taken, robots drive the lanes between the slots.
const CROWDED_SLOTS: f32 = 0.3;
/// With more than this share, the lattice is no second chance, unless the robots are as few as this.
const NEARLY_FULL: f32 = 0.8;
const FEW: usize = 100;
/// Trips that take this many times as long as alone make a poor plan, which may be better by way of parking.
const POOR: f32 = 3.0;
/// That is tried if the poor plan took less work than this.
const CHEAP: usize = 1_000_000;

/// Tries the roadmap that suits the fleet, and then the other. Best effort tries all that a strict request would.
pub fn choose<'a>(setting: &'a Setting, part: &Part) -> Result<(Problem<'a>, Draft), Obstacle> {
    let (robots, slots) = (part.tasks.len(), setting.slots());
    let on_slots = part.tasks.iter().filter(|task| setting.slot_at(task.origin).is_some()).count() as f32;
    let is_crowded = slots > 0 && on_slots > CROWDED_SLOTS * slots as f32;
    let layouts = if is_crowded { [Layout::Cells, Layout::Lattice] } else { [Layout::Lattice, Layout::Cells] };
    let has_room = slots > 0 && (on_slots <= NEARLY_FULL * slots as f32 || robots <= FEW);
    let plan_on = |layout| {
        let problem = setting.problem(part, layout).ok_or(Obstacle::Stopped)?;
        let draft = draft(&problem).map_err(|failure| obstacle(&problem, failure))?;
        Ok((problem, draft))
    };
    let first = plan_on(layouts[0]);
    let is_final = match &first {
        // While a large fleet gains, a later plan takes up what this one leaves.
        Ok((problem, draft)) => draft.unserved.is_empty() || problem.horizon.is_some() && robots > FEW && draft.moves(),
        Err(obstacle) => *obstacle == Obstacle::Stopped,
    };
    if is_final || !has_room {
        return first;
    }
    match (first, plan_on(layouts[1])) {
        (_, Err(Obstacle::Stopped)) => Err(Obstacle::Stopped),
        (Ok(first), Ok(second)) if first.1.unserved.len() <= second.1.unserved.len() => Ok(first),
        (first, second) => second.or(first),
    }
}

/// Robots drive straight to their goals, unless a jam is forecast or that goes badly. Then a crowd goes by way of parking.
fn draft(problem: &Problem) -> Result<Draft, Failure> {
    if !problem.is_rearrangement() || !problem.policy.uses(Mechanism::Parking) {
        return draft::search(problem, Persistence::Full);
    }
    let by_parking = || match parking::plan(problem) {
        Err(Failure::Stopped) => Err(Failure::Stopped),
        outcome => Ok(outcome.ok().flatten()),
    };
    let may_improve = problem.policy.effort != Effort::Fast && problem.spots.is_empty();
    match draft::search(problem, Persistence::WhileSmooth) {
        Ok(direct) if direct.is_stuck() => Ok(by_parking()?.unwrap_or(direct)),
        Ok(direct) if direct.slowdown > POOR && direct.work < CHEAP && may_improve => {
            Ok(by_parking()?.filter(|parked| parked.makespan() < direct.makespan()).unwrap_or(direct))
        }
        Err(Failure::Jam) => by_parking()?.map_or_else(|| draft::search(problem, Persistence::Full), Ok),
        Err(stuck @ Failure::Stuck(..)) => by_parking()?.ok_or(stuck),
        outcome => outcome,
    }
}
