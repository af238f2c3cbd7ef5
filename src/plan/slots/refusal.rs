//! Which requests a slot planner cannot carry out, and why.

use petgraph::unionfind::UnionFind;

use super::doors::Doors;
use super::space_time::Dendrogram;
use crate::graph::{ComponentId, Graph, SlotId};
use crate::plan::{PlanError, RobotId, Strategy};

/// A message names at most this many robots.
const NAMED: usize = 5;

/// Fails if the strategy's planner would refuse; otherwise that planner solves the request.
///
/// `name` gives the words for one robot in the message, such as `robot "cart"`.
pub fn check(
    graph: &Graph,
    starts: &[SlotId],
    goals: &[SlotId],
    strategy: Strategy,
    name: &dyn Fn(RobotId) -> String,
) -> Result<(), PlanError> {
    let census = Census::new(graph, starts, goals);
    let can_exchange = !matches!(strategy, Strategy::SpaceTime { .. } | Strategy::Sequential);
    let mut stuck = stuck_robots(graph, starts, goals, &census, can_exchange);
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
        return Err(PlanError::Impossible { reason: "NO_VACANT_SLOT", message });
    }
    match strategy {
        Strategy::SpaceTime { leaf_loops } => check_leaves(graph, &census, leaf_loops),
        _ => Ok(()),
    }
}

/// [`check`], naming robots by their index.
pub(super) fn check_by_index(
    graph: &Graph,
    starts: &[SlotId],
    goals: &[SlotId],
    strategy: Strategy,
) -> Result<Census, PlanError> {
    check(graph, starts, goals, strategy, &|robot| format!("robot {}", robot.0))?;
    Ok(Census::new(graph, starts, goals))
}

/// What each component holds.
pub(super) struct Census(Vec<Tally>);

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub cells: u32,
    pub vacancies: u32,
    /// Whether any of its robots is off its goal.
    pub has_work: bool,
}

impl Census {
    fn new(graph: &Graph, starts: &[SlotId], goals: &[SlotId]) -> Self {
        let count = graph.cells().iter().map(|cell| cell.component.index() + 1).max().unwrap_or(0);
        let mut tallies = vec![Tally::default(); count];
        for cell in graph.cells() {
            tallies[cell.component.index()].cells += 1;
            tallies[cell.component.index()].vacancies += 3;
        }
        for (&start, &goal) in starts.iter().zip(goals) {
            let tally = &mut tallies[graph.component(start).index()];
            tally.vacancies -= 1;
            tally.has_work |= start != goal;
        }
        Self(tallies)
    }

    pub fn of(&self, component: ComponentId) -> Tally {
        self.0[component.index()]
    }

    /// The components in which robots must move and can slide. The others are finished by rotations or exchanges.
    pub fn sliding(&self) -> impl Iterator<Item = (ComponentId, Tally)> {
        let tallies = (0..).map(ComponentId).zip(self.0.iter().copied());
        tallies.filter(|(_, tally)| tally.has_work && tally.vacancies > 0)
    }
}

/// The robots that no sequence of moves takes to their goals together.
///
/// With a vacant slot, a component can be put in any order. Without one nothing slides: cells that exchanges join can
/// still be put in any order, but nobody leaves them, and a cell on its own can only turn.
fn stuck_robots(
    graph: &Graph,
    starts: &[SlotId],
    goals: &[SlotId],
    census: &Census,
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
        census.of(graph.component(start)).vacancies == 0
            && (!islands.equiv(cell, goal.cell().index()) || start != goal && !is_joined[cell] && !turns_there)
    };
    (0..starts.len()).filter(|&k| is_stuck(starts[k], goals[k])).map(|k| RobotId(k as u32)).collect()
}

/// Every leaf of the space-time planner needs a vacancy of its own.
fn check_leaves(graph: &Graph, census: &Census, leaf_loops: u32) -> Result<(), PlanError> {
    let dendrogram = Dendrogram::new(graph, &Doors::without_exchanges(graph));
    let needs = census.sliding().map(|(id, tally)| (dendrogram.smallest_leaf_loops(id, tally.vacancies), id, tally));
    match needs.max_by_key(|&(needed, ..)| needed) {
        Some((needed, component, Tally { vacancies, .. })) if needed > leaf_loops => {
            let leaves = dendrogram.leaf_count(component, leaf_loops);
            let message = format!(
                "leaf_loops {leaf_loops} cuts component {component} into {leaves} leaves that each need a vacant slot, \
                 but the robots leave {vacancies}; set leaf_loops to {needed} or more, or send fewer robots"
            );
            Err(PlanError::Impossible { reason: "TOO_FEW_VACANCIES", message })
        }
        _ => Ok(()),
    }
}
