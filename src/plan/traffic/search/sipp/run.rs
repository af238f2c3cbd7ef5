//! One search: its open states, and how each is expanded.

use super::states::{State, StateId, Step, Visits};
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, Exit, NodeId, Place, Queue, TICK, Tick, UNREACHED};
use crate::plan::traffic::problem::{NEVER, Problem};
use crate::plan::traffic::search::costs::Costs;
use crate::plan::traffic::search::query::{Ending, Leg, Outlook, Query};
use crate::plan::traffic::search::reachability::{Reachability, before};
use crate::plan::traffic::table::{Closure, LAST_TICK, Reservations};

/// A robot that has come to rest is given this many ticks to get out of the way.
pub const GRACE: Tick = 6;
/// The departures that one expansion looks at.
const WINDOW: Tick = 32;
/// Waiting costs this share as much before a robot has set out, where it is in nobody's way. Not so under a
/// horizon, where it could then put off its trip in plan after plan.
const WAIT_AT_START: f32 = 0.65;
/// Driving to a place to park costs this share as much as on a leg.
const DRIVE_TO_PARK: f32 = 0.5;

/// The memory that searches reuse.
#[derive(Default)]
pub struct Space {
    pub states: Vec<State>,
    pub queue: Queue,
    pub visits: Visits,
    pub reachability: Reachability,
}

pub struct Run<'a> {
    pub space: &'a mut Space,
    pub table: &'a Reservations<'a>,
    pub costs: &'a Costs<'a>,
    pub problem: &'a Problem<'a>,
    pub query: &'a Query<'a>,
    pub outlooks: Vec<Outlook>,
    /// What estimates are multiplied by.
    pub weight: f32,
    /// The cost of waiting a tick, and of stopping to do so.
    pub wait: f32,
    pub halt: Cost,
    /// The robots whose rests do not count: its own, and among spots that of the one on its goal, which must go.
    pub absent: [RobotId; 2],
    /// The rank and the state of the best end so far.
    pub best_rest: Option<(Cost, StateId)>,
    /// Whether the last expansion found a better place to park.
    pub has_just_parked: bool,
    /// Whether only states are kept from which the goal can be reached about as early as is possible.
    pub is_pruned: bool,
}

/// What closures mean for driving along one edge.
struct Passage {
    /// The departures that they allow, as bits.
    starts: u64,
    /// The first robot that would have to make way.
    in_way: Option<(RobotId, Closure)>,
}

impl Run<'_> {
    #[inline(always)]
    pub fn push(&mut self, state: State) -> StateId {
        let id = self.space.states.len() as StateId;
        self.space.queue.push(self.rank(&state), id);
        self.space.states.push(state);
        id
    }

    /// For after the weight has changed, or states have been pruned.
    pub fn rank_again(&mut self) {
        for id in self.space.queue.drain() {
            let state = &self.space.states[id as usize];
            if state.step == Step::Rest || self.viable(state.node, state.tick) & 1 == 1 {
                self.space.queue.push(self.rank(state), id);
            }
        }
    }

    /// Returns whether there was anything new to look at.
    pub fn expand(&mut self, id: StateId) -> bool {
        let state = self.space.states[id as usize];
        let taken = self.table.taken(state.node.into(), state.tick);
        let span = (taken | self.space.visits.seen(state.leg, state.node, state.tick)).trailing_zeros().min(WINDOW);
        if span == 0 || state.tick > LAST_TICK {
            return false;
        }
        self.space.visits.mark(&state, span);
        let is_out_of_way = state.step == Step::Start && !self.problem.policy.has_horizon;
        let wait = self.wait * if is_out_of_way { WAIT_AT_START } else { 1.0 };
        self.finish_here(id, &state);
        for exit in self.table.roads.exits(state.node) {
            self.drive(id, &state, exit, (taken, (1 << span) - 1), wait);
        }
        let tick = state.tick + WINDOW;
        if span == WINDOW && state.tick < self.space.visits.steady && self.viable(state.node, tick) & 1 == 1 {
            let step = if state.step == Step::Start { Step::Start } else { Step::Wait };
            self.push(State { tick, cost: state.cost + (wait * WINDOW as f32) as Cost, parent: id, step, ..state });
        }
        true
    }

    #[inline(always)]
    fn viable(&self, node: NodeId, from: Tick) -> u64 {
        if self.is_pruned { self.space.reachability.viable(node, from) } else { !0 }
    }

    #[inline(always)]
    fn rank(&self, state: &State) -> Cost {
        let Outlook { cost: later, earliest, .. } = self.outlooks[usize::from(state.leg)];
        let early = earliest.saturating_sub(state.tick + state.ticks_to_go);
        (state.cost as f32 + self.weight * (state.to_go as f32 + later as f32) + self.wait * early as f32) as Cost
    }

    /// Adds the earliest arrival in each safe interval of the exit's far end. `taken` has the bits of the state's node,
    /// and `window` those of the departures to look at.
    #[inline(always)]
    fn drive(&mut self, id: StateId, state: &State, exit: &Exit, (taken, window): (u64, u64), wait: f32) {
        let (table, ticks) = (self.table, Tick::from(exit.ticks));
        let mut starts = window & self.viable(exit.to, state.tick + ticks);
        if starts != 0 {
            starts &= !self.space.visits.seen(state.leg, exit.to, state.tick + ticks);
        }
        if starts == 0 {
            return;
        }
        let Some(toll) = self.problem.access.toll(table.roads, state.node, exit) else { return };
        let there = table.taken(exit.to.into(), state.tick);
        let either = taken | there | table.taken(table.roads.place(exit.edge), state.tick);
        starts &= !(0..ticks).fold(there >> ticks, |blocked, tick| blocked | either >> tick);
        let Some(Passage { mut starts, in_way }) = self.passage(state, exit, starts) else { return };
        let cost =
            toll + self.costs.at(exit.to).drive(exit, exit.direction) + self.costs.turn(state.heading, exit.direction);
        let (to_go, ticks_to_go) = self.estimate(state, exit);
        while starts != 0 {
            let delay = starts.trailing_zeros();
            let (tick, stay) = (state.tick + delay + ticks, (there >> (delay + ticks)).trailing_zeros());
            starts &= u64::MAX.unbounded_shl(delay + ticks + stay);
            let halt = if delay > 0 && matches!(state.step, Step::Drive(_)) { self.halt } else { 0 };
            let (cost, step) = (cost + halt + (wait * delay as f32) as Cost, Step::Drive(exit.ticks));
            let (node, edge, heading) = (exit.to, exit.edge, exit.direction);
            let mut next = State { node, tick, parent: id, edge, heading, step, ..*state };
            if usize::from(state.leg) == self.query.legs.len() {
                (next.cost, next.to_go) = (state.cost + (cost as f32 * DRIVE_TO_PARK) as Cost, to_go.max(state.to_go));
            } else {
                (next.cost, next.to_go, next.ticks_to_go) = (state.cost + cost, to_go, ticks_to_go);
            }
            if let Some((other, closure)) = in_way.filter(|(_, closure)| closure.since < tick) {
                next.cost += self.price_of_push(state, other, tick - closure.since);
                next.pushed = closure.owner;
            }
            if tick + next.ticks_to_go * 3 / 4 < self.query.deadline && !self.is_dominated(&next) {
                self.push(next);
            }
        }
    }

    /// There is none if no departure is left.
    #[inline(always)]
    fn passage(&self, state: &State, exit: &Exit, starts: u64) -> Option<Passage> {
        let (ticks, edge) = (Tick::from(exit.ticks), self.table.roads.place(exit.edge));
        let mut passage = (starts != 0).then_some(Passage { starts, in_way: None })?;
        for place in [state.node.into(), edge, exit.to.into()] {
            let closure = self.table.closure_without(place, self.absent);
            if closure.since >= state.tick + WINDOW + ticks {
                continue;
            }
            let before = |tick: Tick| before(tick, state.tick);
            let in_time = before((closure.since + 1).saturating_sub(ticks));
            let Some(other) = closure.owner.robot().filter(|&other| (self.query.may_push)(other)) else {
                passage.starts &= in_time;
                continue;
            };
            passage.starts &= in_time | !before(closure.since + GRACE);
            let is_first = passage.in_way.is_none_or(|(_, first)| closure.since < first.since);
            if closure.owner != state.pushed && is_first {
                passage.in_way = Some((other, closure));
            }
        }
        Some(passage)
    }

    /// A robot on the target must go in any case.
    fn price_of_push(&self, state: &State, other: RobotId, rested: Tick) -> Cost {
        let leg = self.query.legs.get(usize::from(state.leg));
        let is_on_target =
            leg.is_some_and(|leg| self.table.closures.of(leg.target.into()).owner.robot() == Some(other));
        if is_on_target { 0 } else { self.costs.push(&self.table.closures, [self.query.robot, other], rested) }
    }

    #[inline(always)]
    fn estimate(&self, state: &State, exit: &Exit) -> (Cost, Tick) {
        let Some(leg) = self.query.legs.get(usize::from(state.leg)) else { return (0, 0) };
        match leg.field.label(exit.to) {
            label if label.cost == UNREACHED => {
                (state.to_go + Cost::from(exit.length), state.ticks_to_go + Tick::from(exit.ticks))
            }
            label => (label.cost + self.costs.turn(label.onward, exit.direction), label.ticks.into()),
        }
    }

    /// Whether it is no dearer to arrive as an earlier state did, and wait.
    #[inline(always)]
    fn is_dominated(&mut self, state: &State) -> bool {
        let cheapest = self.space.visits.cheapest(state);
        let (tick, cost) = *cheapest;
        let gap = state.tick.wrapping_sub(tick);
        let is_dominated = gap < WINDOW
            && cost.saturating_add((self.wait * gap as f32) as Cost) <= state.cost
            && self.table.taken(state.node.into(), tick).trailing_zeros() >= gap;
        if !is_dominated {
            *cheapest = (state.tick, state.cost);
        }
        is_dominated
    }

    /// Serves the stop here, or comes to rest here, where it may.
    fn finish_here(&mut self, id: StateId, state: &State) {
        let (query, place) = (self.query, Place::from(state.node));
        let leg = query.legs.get(usize::from(state.leg));
        let is_target = leg.is_some_and(|leg| leg.target == state.node);
        if let (Some(Leg { target, dwell: None, .. }), Ending::InQueue(reach)) = (leg, query.ending) {
            if self.table.roads.estimate(state.node, *target) <= reach {
                self.push(State {
                    to_go: 0,
                    ticks_to_go: 0,
                    parent: id,
                    leg: state.leg + 1,
                    step: Step::Wait,
                    ..*state
                });
            }
            return;
        }
        if !is_target && leg.is_some() || self.problem.access.is_closed(state.node) {
            return;
        }
        let closure = self.table.closure_without(place, [query.robot; 2]);
        let is_vacant = closure.since == NEVER;
        let has_right = is_target || state.step == Step::Dwell;
        let may_stay = is_vacant || closure.owner.robot().is_some_and(|other| has_right && (query.may_push)(other));
        let free_until = self.table.next_taken(place, state.tick);
        if let Some(dwell) = leg.and_then(|leg| leg.dwell) {
            let (tick, leg) = (state.tick + dwell.max(1), state.leg + 1);
            if tick < free_until && (may_stay || tick <= closure.since) {
                let label = query.legs.get(usize::from(leg)).map(|next| next.field.label(state.node));
                let (to_go, ticks_to_go) = label.map_or((0, 0), |label| (label.cost, label.ticks.into()));
                let (cost, step) = (state.cost + dwell * TICK, Step::Dwell);
                self.push(State { tick, cost, to_go, ticks_to_go, parent: id, leg, step, ..*state });
            }
            return;
        }
        if free_until != NEVER || !may_stay {
            return;
        }
        let harm = match (query.ending, query.legs.last()) {
            _ if is_target => Some(0),
            (Ending::OnSpot, _) if !self.problem.spots.contains(&state.node) => None,
            (Ending::InQueue(_), Some(last)) => self.costs.queue(&self.table.trajectories, state.node, last.target),
            _ => self.costs.park(state.node),
        };
        if let Some(harm) = harm {
            let rest = State { cost: state.cost.saturating_add(harm), parent: id, step: Step::Rest, ..*state };
            let rank = self.rank(&rest);
            if self.best_rest.is_none_or(|(best, _)| rank < best) {
                self.best_rest = Some((rank, self.push(rest)));
                self.has_just_parked = leg.is_none();
            }
        }
    }
}
