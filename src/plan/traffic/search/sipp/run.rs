//! One search: its open states, and how each is expanded.

use super::states::{Passage, Seen, State, StateId, Step};
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, Exit, NodeId, Place, Queue, Signs, TICK, Tick, UNREACHED};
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
/// What it costs to leave the route on the side that robots do not keep to.
const WRONG_SIDE: Cost = TICK / 2;
/// An edge of more ticks than this is slow.
const MOST_TICKS: u16 = 16;

/// Whether the exit is left to the search for passages.
#[inline(always)]
pub fn needs_care(exit: &Exit) -> bool {
    exit.signs.any(Signs::NO_STOPPING | Signs::LIMITED) || exit.ticks > MOST_TICKS
}

/// The memory that searches reuse.
#[derive(Default)]
pub struct Space {
    pub states: Vec<State>,
    pub queue: Queue,
    pub seen: Seen,
    pub passages: Vec<Passage>,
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
    /// Of a quarter turn.
    pub bend: f32,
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
struct Openings {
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
        let span = (taken | self.space.seen.bits(state.leg, state.node, state.tick)).trailing_zeros().min(WINDOW);
        if span == 0 || state.tick > LAST_TICK {
            return false;
        }
        self.space.seen.mark(&state, span);
        let is_out_of_way = state.step == Step::Start && !self.problem.policy.has_horizon;
        let wait = self.wait * if is_out_of_way { WAIT_AT_START } else { 1.0 };
        self.finish_here(id, &state);
        let leg = self.query.legs.get(usize::from(state.leg));
        let (onward, mut needs_more) = (leg.map(|leg| leg.field.label(state.node).onward).unwrap_or_default(), false);
        for exit in self.table.roads.exits(state.node) {
            if needs_care(exit) {
                needs_more = true;
            } else {
                let swerve = if self.costs.towards_side(onward, exit.direction) < -0.5 { WRONG_SIDE } else { 0 };
                self.drive(id, &State { cost: state.cost + swerve, ..state }, exit, (taken, (1 << span) - 1), wait);
            }
        }
        if needs_more {
            self.drive_with_care(id, &state, span, wait);
        }
        let tick = state.tick + WINDOW;
        if span == WINDOW && state.tick < self.space.seen.steady && self.viable(state.node, tick) & 1 == 1 {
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
            starts &= !self.space.seen.bits(state.leg, exit.to, state.tick + ticks);
        }
        if starts == 0 {
            return;
        }
        let Some(toll) = self.problem.access.toll(table.roads, state.node, exit) else { return };
        let there = table.taken(exit.to.into(), state.tick);
        let either = taken | there | table.taken(table.roads.place(exit.edge), state.tick);
        starts &= !(0..ticks).fold(there >> ticks, |blocked, tick| blocked | either >> tick);
        let Some(Openings { mut starts, in_way }) = self.openings(state, exit, starts) else { return };
        let (cost, (to_go, ticks_to_go)) = (toll + self.cost_of_drive(state, exit), self.estimate(state, exit));
        while starts != 0 {
            let delay = starts.trailing_zeros();
            let (tick, stay) = (state.tick + delay + ticks, (there >> (delay + ticks)).trailing_zeros());
            starts &= u64::MAX.unbounded_shl(delay + ticks + stay);
            let (cost, step) =
                (self.cost_after(state, cost + self.cost_of_wait(state, delay, wait)), Step::Drive(ticks as u8));
            let (node, edge, heading) = (exit.to, exit.edge, exit.direction);
            let mut next = State { node, tick, cost, to_go, ticks_to_go, parent: id, edge, heading, step, ..*state };
            if let Some((other, closure)) = in_way.filter(|(_, closure)| closure.since < tick) {
                next.cost += self.price_of_push(state, other, tick - closure.since);
                next.pushed = closure.owner;
            }
            if self.is_worthwhile(&next) {
                self.push(next);
            }
        }
    }

    #[inline(always)]
    pub(super) fn cost_of_drive(&self, state: &State, exit: &Exit) -> Cost {
        self.costs.at(exit.to).drive(exit, exit.direction) + (self.bend * state.heading.bend(exit.direction)) as Cost
    }

    #[inline(always)]
    pub(super) fn cost_of_wait(&self, state: &State, ticks: Tick, wait: f32) -> Cost {
        let halt = if ticks > 0 && matches!(state.step, Step::Drive(_) | Step::Pass) { self.halt } else { 0 };
        halt + (wait * ticks as f32) as Cost
    }

    /// Of the state, and so much more.
    #[inline(always)]
    pub(super) fn cost_after(&self, state: &State, cost: Cost) -> Cost {
        let is_parking = usize::from(state.leg) == self.query.legs.len();
        state.cost + if is_parking { (cost as f32 * DRIVE_TO_PARK) as Cost } else { cost }
    }

    #[inline(always)]
    pub(super) fn is_worthwhile(&mut self, state: &State) -> bool {
        state.tick + state.ticks_to_go * 3 / 4 < self.query.deadline && !self.is_dominated(state)
    }

    /// There is none if no departure is left.
    #[inline(always)]
    fn openings(&self, state: &State, exit: &Exit, starts: u64) -> Option<Openings> {
        let (ticks, edge) = (Tick::from(exit.ticks), self.table.roads.place(exit.edge));
        let mut openings = (starts != 0).then_some(Openings { starts, in_way: None })?;
        for place in [state.node.into(), edge, exit.to.into()] {
            let closure = self.table.closure_without(place, self.absent);
            if closure.since >= state.tick + WINDOW + ticks {
                continue;
            }
            let before = |tick: Tick| before(tick, state.tick);
            let in_time = before((closure.since + 1).saturating_sub(ticks));
            let Some(other) = closure.owner.robot().filter(|&other| (self.query.may_push)(other)) else {
                openings.starts &= in_time;
                continue;
            };
            openings.starts &= in_time | !before(closure.since + GRACE);
            let is_first = openings.in_way.is_none_or(|(_, first)| closure.since < first.since);
            if closure.owner != state.pushed && is_first {
                openings.in_way = Some((other, closure));
            }
        }
        Some(openings)
    }

    /// A robot on the target must go in any case.
    pub(super) fn price_of_push(&self, state: &State, other: RobotId, rested: Tick) -> Cost {
        let leg = self.query.legs.get(usize::from(state.leg));
        let is_on_target =
            leg.is_some_and(|leg| self.table.closures.of(leg.target.into()).owner.robot() == Some(other));
        if is_on_target { 0 } else { self.costs.push(&self.table.closures, [self.query.robot, other], rested) }
    }

    #[inline(always)]
    pub(super) fn estimate(&self, state: &State, exit: &Exit) -> (Cost, Tick) {
        let Some(leg) = self.query.legs.get(usize::from(state.leg)) else { return (state.to_go, state.ticks_to_go) };
        match leg.field.label(exit.to) {
            label if label.cost == UNREACHED => {
                (state.to_go + Cost::from(exit.length), state.ticks_to_go + Tick::from(exit.ticks))
            }
            label => (label.cost + (self.bend * label.onward.bend(exit.direction)) as Cost, label.ticks.into()),
        }
    }

    /// Whether it is no dearer to arrive as an earlier state did, and wait.
    #[inline(always)]
    fn is_dominated(&mut self, state: &State) -> bool {
        let cheapest = self.space.seen.cheapest(state);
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
                let holds = self.table.roads.signs(state.node).any(Signs::LIMITED | Signs::DOCK);
                self.has_just_parked = leg.is_none() && !holds;
            }
        }
    }
}
