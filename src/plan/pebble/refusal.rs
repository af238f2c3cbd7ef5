//! Which requests no pebble moves can carry out, and why.

use petgraph::unionfind::UnionFind;

use super::occupancy::Occupancy;
use crate::graph::{Graph, SlotId};
use crate::plan::{PlanError, RobotId, Strategy};
use crate::reason::Reason;

/// A message names at most this many robots.
const NAMED: usize = 5;

/// Fails if no sequence of the strategy's moves solves the request. `name` gives the words for one robot.
pub fn check_solvable(
    graph: &Graph,
    starts: &[SlotId],
    goals: &[SlotId],
    strategy: Strategy,
    name: &dyn Fn(RobotId) -> String,
) -> Result<Occupancy, PlanError> {
    let occupancy = Occupancy::new(graph, starts, goals);
    let can_exchange = !matches!(strategy, Strategy::SpaceTime { .. } | Strategy::Sequential);
    let mut stuck = stuck_robots(graph, starts, goals, &occupancy, can_exchange);
    if let Some(first) = stuck.first() {
        let component = graph.component(starts[first.index()]);
        stuck.retain(|robot| graph.component(starts[robot.index()]) == component);
        let mut names = stuck.iter().take(NAMED).map(|&robot| name(robot)).collect::<Vec<_>>().join(", ");
        if stuck.len() > NAMED {
            names += &format!(" and {} more", stuck.len() - NAMED);
        }
        let (cause, cure) = if can_exchange {
            ("crossing a bridge, or swapping within a cell that has no exchange, takes a vacant one", "")
        } else {
            ("this strategy only rotates and slides", ", or use STRATEGY_EXCHANGE")
        };
        let message = format!(
            "no moves lead to the goals of {names}: every slot of component {component} is taken, and {cause}; leave \
             one slot of it vacant{cure}"
        );
        return Err(PlanError::Impossible { reason: Reason::NoVacantSlot, message });
    }
    Ok(occupancy)
}

/// [`check_solvable`], naming robots by their index.
pub fn check_by_index(
    graph: &Graph,
    starts: &[SlotId],
    goals: &[SlotId],
    strategy: Strategy,
) -> Result<Occupancy, PlanError> {
    check_solvable(graph, starts, goals, strategy, &|robot| format!("robot {}", robot.0))
}

/// The robots that no sequence of moves takes to their goals together.
///
/// With a vacant slot, a component can be put in any order. Without one nothing slides: cells that exchanges join can
/// still be put in any order, but nobody leaves them, and a cell on its own can only turn.
fn stuck_robots(
    graph: &Graph,
    starts: &[SlotId],
    goals: &[SlotId],
    occupancy: &Occupancy,
    can_exchange: bool,
) -> Vec<RobotId> {
    let mut islands = UnionFind::new(graph.cells().len());
    let mut is_joined = vec![false; graph.cells().len()];
    for exchange in graph.exchanges().iter().filter(|_| can_exchange) {
        let [a, b] = [0, 2].map(|k| exchange.slots[k].cell().index());
        islands.union(a, b);
        (is_joined[a], is_joined[b]) = (true, true);
    }
    let mut goal_from = vec![None; graph.slot_count()];
    for (start, &goal) in starts.iter().zip(goals) {
        goal_from[start.index()] = Some(goal);
    }
    let is_stuck = |start: SlotId, goal: SlotId| {
        let turns_there = goal_from[start.next().index()] == Some(goal.next());
        let cell = start.cell().index();
        occupancy.of(graph.component(start)).vacancies == 0
            && (!islands.equiv(cell, goal.cell().index()) || start != goal && !is_joined[cell] && !turns_there)
    };
    (0..starts.len()).filter(|&k| is_stuck(starts[k], goals[k])).map(|k| RobotId(k as u32)).collect()
}
