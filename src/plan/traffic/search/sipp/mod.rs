//! When and where exactly a robot drives: safe-interval path planning (SIPP) as weighted A*, with costs.
//!
//! A state is a node and the tick of arrival there. It stands for all later ticks until the node is taken, of which one
//! expansion looks at a window, as bits. Robots that rest in the way are not walls: a path may pass them at a price, and
//! the caller then has them make way.

mod passages;
mod run;
mod states;

use run::{GRACE, Run, Space};
use states::{State, StateId, Step};

use super::costs::Costs;
use super::query::{Ending, Leg, Query, Trip};
use super::reachability::Reachability;
use crate::plan::roadmap::{Cost, EdgeId, NodeId, TICK, Tick, UNREACHED};
use crate::plan::traffic::problem::{NEVER, Problem};
use crate::plan::traffic::table::{Arrival, Owner, Reservations, Waypoint, moment};

/// What estimates are multiplied by: at first, and once the search is pruned. More is quicker, and finds worse trips.
const WEIGHT: f32 = 1.6;
const PRUNED_WEIGHT: f32 = 1.5;
/// The weight rises after this many expansions, and again each time that they have doubled.
const GREEDIER_AFTER: usize = 4_000;
/// Congestion makes driving dear. Waiting grows dearer by this share of that.
const WAIT_IN_CONGESTION: f32 = 0.3;
/// The share of the time that wheels lose by stopping which is added to a wait.
const HALT: f32 = 0.5;
/// How many more states are expanded for a better place to park, once one is found; and for one in a queue.
const PARKING_PATIENCE: usize = 40;
const QUEUE_PATIENCE: usize = 300;
/// A search is pruned after this many expansions, and more in step with what pruning would cost: one for so many nodes
/// of the band times ticks of the route. Where traffic flows freely, it also gets some for each tick.
const PRUNE_AFTER: f32 = 100.0;
const NODE_TICKS_PER_EXPANSION: f32 = 190.0;
const FREE_FLOW: f32 = 1.3;
const EXPANSIONS_PER_TICK: f32 = 1.5;
/// In haste it is pruned as soon as it has got no nearer to the goal in one part in so many of those expansions.
const STALL: usize = 12;
/// Pruning keeps the states that arrive at most this many ticks after the earliest.
const SLACK: Tick = 30;
/// How often it sweeps the band: as a rule, for a robot that must dodge others at its start, and as a last resort.
/// In haste the first two are one less.
const SWEEPS: usize = 2;
const SWEEPS_TO_DODGE: usize = 3;
const MOST_SWEEPS: usize = 4;
/// Under a horizon a wait costs only this share, since a detour uses the floor that the robots' next jobs need.
const WAIT_UNDER_HORIZON: f32 = 0.7;

#[derive(Default)]
pub struct TripSearch {
    space: Space,
    /// How many states all searches have expanded.
    pub work: usize,
}

impl TripSearch {
    /// The robot must be lifted from the table, or else rest at `from`.
    pub fn trip(&mut self, problem: &Problem, (table, costs): (&Reservations, &Costs), query: &Query) -> Option<Trip> {
        let is_plain = |ends: &[NodeId]| table.roads.exit(ends[0], ends[1]).is_some_and(Reachability::can_follow);
        let mut may_prune = matches!(query.legs, [Leg { dwell: None, .. }])
            && !matches!(query.ending, Ending::InQueue(_))
            && (table.roads.is_plain() || query.legs[0].field.route.windows(2).all(is_plain));
        loop {
            let mut run = begin(&mut self.space, problem, (table, costs), query);
            let prune_at = if may_prune { prune_after(&run) } else { usize::MAX };
            self.work += search(&mut run, prune_at);
            match run.best_rest {
                Some((_, last)) => return Some(trace(&run, last)),
                // Pruning may have kept only trips that push a robot too soon.
                None if run.is_pruned => may_prune = false,
                None => return None,
            }
        }
    }
}

fn begin<'a>(
    space: &'a mut Space,
    problem: &'a Problem,
    (table, costs): (&'a Reservations, &'a Costs),
    query: &'a Query,
) -> Run<'a> {
    let (node, tick) = (query.from.node, query.from.tick());
    space.states.clear();
    space.queue.clear();
    space.passages.clear();
    space.seen.reset(table.roads.node_count(), query.legs.len() + 1, [tick, table.quiet.max(tick) + GRACE]);
    let first = query.legs.first().map(|leg| leg.field.label(node)).filter(|label| label.cost != UNREACHED);
    let (to_go, ticks_to_go) = first.map_or((0, 0), |label| (label.cost, label.ticks.into()));
    let congestion = ((to_go + 8 * TICK) as f32 / ((ticks_to_go + 8) * TICK) as f32 - 1.0).max(0.0);
    let wait = TICK as f32
        * (1.0 + WAIT_IN_CONGESTION * congestion)
        * if problem.policy.has_horizon { WAIT_UNDER_HORIZON } else { 1.0 };
    let last_leg = query.legs.last().filter(|_| !costs.is_sparse());
    let on_goal = last_leg.and_then(|leg| table.closures.of(leg.target.into()).owner.robot());
    let mut run = Run {
        space,
        table,
        costs,
        problem,
        query,
        outlooks: query.outlooks(table),
        weight: WEIGHT,
        wait,
        bend: costs.bend(query.robot),
        halt: problem.wheels(query.robot).map_or(0.0, |wheels| HALT * wheels.halt.min(20.0) * wait) as Cost,
        absent: [query.robot, on_goal.filter(|&other| (query.may_push)(other)).unwrap_or(query.robot)],
        best_rest: None,
        has_just_parked: false,
        is_pruned: false,
    };
    let (parent, pushed, edge, heading) = (StateId::MAX, Owner::NOBODY, EdgeId(0), query.heading);
    let step = Step::Start;
    run.push(State { node, tick, cost: 0, to_go, ticks_to_go, parent, pushed, edge, heading, leg: 0, step });
    run
}

fn prune_after(run: &Run) -> usize {
    let (nodes, ticks) = (run.query.legs[0].field.band.len() as f32, run.space.states[0].ticks_to_go as f32);
    let in_free_flow = if run.costs.slowdown < FREE_FLOW { EXPANSIONS_PER_TICK * ticks } else { 0.0 };
    (PRUNE_AFTER + nodes * ticks / NODE_TICKS_PER_EXPANSION + in_free_flow) as usize
}

/// Leaves the end of the best trip in the run, and returns the work that it took.
fn search(run: &mut Run, mut prune_at: usize) -> usize {
    let (mut expanded, mut patience, mut greedier_at) = (0, run.query.patience, GREEDIER_AFTER);
    let (mut nearest, mut gained_at) = (UNREACHED, 0);
    let parking_patience =
        if matches!(run.query.ending, Ending::InQueue(_)) { QUEUE_PATIENCE } else { PARKING_PATIENCE };
    while let Some(id) = run.space.queue.pop().filter(|_| expanded < patience) {
        if run.space.states[id as usize].step == Step::Rest {
            run.best_rest = Some((0, id));
            break;
        }
        expanded += usize::from(run.expand(id));
        if run.space.states[id as usize].to_go < nearest {
            (nearest, gained_at) = (run.space.states[id as usize].to_go, expanded);
        }
        if std::mem::take(&mut run.has_just_parked) {
            patience = patience.min(expanded + parking_patience);
        }
        if expanded == prune_at || run.costs.is_hasty && expanded - gained_at > prune_at / STALL {
            prune_at = usize::MAX;
            if !prune(run) && run.query.deadline != NEVER {
                break;
            }
        }
        if expanded == greedier_at {
            (run.weight, greedier_at) = (1.3 * run.weight, 2 * greedier_at);
            run.rank_again();
            patience = run.problem.go_on().map_or(0, |()| patience);
        }
    }
    expanded + std::mem::take(&mut run.space.reachability.work) / 32
}

/// Finds the earliest arrival from the states so far, and from then on keeps only states that lead to it.
fn prune(run: &mut Run) -> bool {
    let Run { table, costs, problem, query, absent, space: Space { states, seen, reachability, .. }, .. } = run;
    let (leg, tick) = (&query.legs[0], query.from.tick());
    let vacant = table.next_gap(leg.target.into(), tick, NEVER);
    let on_target = table.closures.of(leg.target.into()).owner.robot();
    let sweeps = if table.next_taken(query.from.node.into(), tick) == NEVER { SWEEPS } else { SWEEPS_TO_DODGE };
    let sweeps = sweeps - usize::from(costs.is_hasty);
    // It pushes only those that its route was chosen to push, unless there is no other way.
    let arrival = [(false, sweeps), (true, MOST_SWEEPS)].into_iter().find_map(|(pushes_any, sweeps)| {
        let is_chosen = |other| pushes_any || on_target == Some(other) || leg.field.pushes.contains(&other);
        reachability.load((table, &problem.access), leg.field, tick, sweeps, |place| {
            let closure = table.closure_without(place, *absent);
            match closure.owner.robot() {
                None => 0..0,
                Some(other) if (query.may_push)(other) && is_chosen(other) => closure.since..closure.since + GRACE,
                _ => closure.since..NEVER,
            }
        });
        states.iter().for_each(|state| reachability.seed(state.node, state.tick));
        reachability.solve(table, vacant..query.deadline, SLACK, seen.steady)
    });
    if let Some(arrival) = arrival.filter(|&arrival| arrival < query.deadline) {
        (run.is_pruned, run.weight, run.outlooks[0].earliest) = (true, PRUNED_WEIGHT, arrival);
        run.rank_again();
    }
    run.is_pruned
}

fn trace(run: &Run, last: StateId) -> Trip {
    let parent = |state: &&State| run.space.states.get(state.parent as usize);
    let mut states: Vec<&State> = std::iter::successors(Some(&run.space.states[last as usize]), parent).collect();
    states.reverse();
    let (mut tail, mut tick) = (Vec::with_capacity(states.len()), run.query.from.tick());
    for pair in states.windows(2) {
        let mut add = |node: NodeId, tick: Tick, arrival: Arrival| {
            tail.push(Waypoint { point: run.table.roads.point(node), time: moment(tick), node, arrival });
        };
        let passage = if pair[1].step == Step::Pass { &run.space.passages[pair[1].edge.index()][..] } else { &[] };
        let (ticks, arrival) = match (pair[1].step, passage.last()) {
            (_, Some(last)) => (passage.iter().map(|exit| Tick::from(exit.ticks)).sum(), Arrival::by(last)),
            (Step::Drive(ticks), _) => (ticks.into(), Arrival::Along(pair[1].edge)),
            (Step::Dwell, _) => (pair[1].tick - pair[0].tick, Arrival::Dwelling),
            _ => continue,
        };
        let begin = pair[1].tick - ticks;
        if begin > tick {
            add(pair[0].node, begin, Arrival::Waiting);
        }
        passage.iter().rev().skip(1).rev().for_each(|exit| add(exit.to, begin, Arrival::by(exit)));
        tick = pair[1].tick;
        add(pair[1].node, tick, arrival);
    }
    let legs = run.query.legs.len();
    let last = states.iter().find(|state| usize::from(state.leg) == legs).unwrap_or(&states[states.len() - 1]);
    Trip { tail, finish: last.tick }
}
