//! The ways on from a state that the words of ticks cannot hold: slow edges, those into a zone with a capacity, and
//! *passages*, which lead through where nobody may stop. A passage takes all its floor for all its time, so nothing can
//! come between its pieces.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::run::{GRACE, Run, needs_care};
use super::states::{Passage, State, StateId, Step};
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, EdgeId, Exit, Limited, NodeId, Place, Signs, Tick, UNREACHED};
use crate::plan::traffic::problem::NEVER;
use crate::plan::traffic::table::Closure;

/// How many passages lead on from one state: towards a target, and in any direction. And how many nodes are looked at.
const TOWARDS_TARGET: usize = 3;
const ANY_WAY: usize = 10;
const MOST_NODES: usize = 2_000;
/// What a node that lies off the route counts as from its target.
const OFF_THE_ROUTE: Cost = UNREACHED / 4;

type InTheWay = SmallVec<[(RobotId, Closure); 2]>;

impl Run<'_> {
    /// The robot can set out in the `span` ticks from the state's own on.
    pub(super) fn drive_with_care(&mut self, id: StateId, state: &State, span: Tick, wait: f32) {
        for passage in self.passages(state) {
            let mut from = state.tick;
            while let Some((start, in_way)) = self.departure(state.node, &passage, from..state.tick + span) {
                let next = self.arrival(id, state, &passage, (start, wait), &in_way);
                if self.is_worthwhile(&next) {
                    self.push(State { edge: EdgeId(self.space.passages.len() as u32), ..next });
                    self.space.passages.push(passage.clone());
                }
                from = self.table.next_taken(next.node.into(), next.tick);
            }
        }
    }

    /// Each edge that needs care, continued to the best few nodes where the robot may stop.
    fn passages(&self, state: &State) -> Vec<Passage> {
        let (roads, field) = (self.table.roads, self.query.legs.get(usize::from(state.leg)).map(|leg| leg.field));
        let may_stop = |node: NodeId| !roads.signs(node).any(Signs::NO_STOPPING);
        let to_go = |node: NodeId| field.map_or(0, |field| field.label(node).cost.min(OFF_THE_ROUTE));
        let (mut tree, mut open) = (Vec::<(Exit, usize)>::new(), BinaryHeap::new());
        let (mut seen, mut found) = (FxHashSet::from_iter([state.node]), Vec::new());
        let (mut left, mut next) =
            (if field.is_some() { TOWARDS_TARGET } else { ANY_WAY }, Some((state.node, usize::MAX, 0)));
        while let Some((node, parent, cost)) = next.take() {
            let is_useful = |exit: &&Exit| needs_care(exit) && (field.is_some() || !exit.signs.any(Signs::RIDE));
            for exit in roads.exits(node).iter().filter(is_useful) {
                let Some(toll) = self.problem.access.toll(roads, node, exit) else { continue };
                let cost: Cost = cost + toll + Cost::from(exit.length);
                if node == state.node && may_stop(exit.to) {
                    found.push(Passage::from_slice(&[*exit]));
                } else {
                    open.push(Reverse((cost / 2 + to_go(exit.to), tree.len(), cost)));
                    tree.push((*exit, parent));
                }
            }
            while next.is_none() && left > 0 && seen.len() < MOST_NODES {
                let Some(Reverse((_, index, cost))) = open.pop() else { break };
                let end = tree[index].0.to;
                if !seen.insert(end) {
                } else if may_stop(end) {
                    let back = std::iter::successors(tree.get(index), |&&(_, parent)| tree.get(parent));
                    found.push(back.map(|it| it.0).collect::<Passage>().into_iter().rev().collect());
                    left -= 1;
                } else {
                    next = Some((end, index, cost));
                }
            }
        }
        found
    }

    /// The first of these ticks at which the robot can set out, and the resting robots that must then make way.
    fn departure(
        &self,
        from: NodeId,
        passage: &Passage,
        mut starts: std::ops::Range<Tick>,
    ) -> Option<(Tick, InTheWay)> {
        let (table, roads) = (self.table, self.table.roads);
        let ticks: Tick = passage.iter().map(|exit| Tick::from(exit.ticks)).sum();
        let mut places = SmallVec::<[Place; 16]>::from_slice(&[from.into()]);
        let (mut entered, mut node) = (SmallVec::<[Limited; 2]>::new(), from);
        for exit in passage {
            places.extend([roads.place(exit.edge), exit.to.into()]);
            entered.extend(roads.entered(std::mem::replace(&mut node, exit.to), exit));
        }
        while !starts.is_empty() {
            let start = starts.start;
            let rooms = entered.iter().map(|&limited| table.visits.next_room(limited, start, ticks));
            let gaps =
                places.iter().map(|&place| table.next_gap(place, start, ticks + Tick::from(place == node.into())));
            starts.start = rooms.chain(gaps).find(|&tick| tick > start).unwrap_or(start);
            let mut in_way = SmallVec::<[(RobotId, Closure); 2]>::new();
            for &place in places.iter().filter(|_| starts.start == start) {
                let closure = table.closure_without(place, self.absent);
                let Some(other) = closure.owner.robot().filter(|_| closure.since < start + ticks) else { continue };
                (self.query.may_push)(other).then_some(())?;
                in_way.extend(in_way.iter().all(|it| it.0 != other).then_some((other, closure)));
            }
            starts.start = in_way.iter().map(|(_, closure)| closure.since + GRACE).fold(starts.start, Tick::max);
            if starts.start == start {
                return Some((start, in_way)).filter(|_| start != NEVER);
            }
        }
        None
    }

    fn arrival(
        &self,
        id: StateId,
        state: &State,
        passage: &Passage,
        (start, wait): (Tick, f32),
        in_way: &[(RobotId, Closure)],
    ) -> State {
        let mut next = State { tick: start, parent: id, step: Step::Pass, ..*state };
        let mut cost = self.cost_of_wait(state, start - state.tick, wait);
        for exit in passage {
            cost += self.problem.access.toll(self.table.roads, next.node, exit).unwrap_or(0)
                + self.cost_of_drive(&next, exit);
            (next.to_go, next.ticks_to_go) = self.estimate(&next, exit);
            (next.node, next.heading, next.tick) = (exit.to, exit.direction, next.tick + Tick::from(exit.ticks));
        }
        next.cost = self.cost_after(state, cost);
        for &(other, closure) in in_way.iter().filter(|(_, closure)| closure.owner != state.pushed) {
            next.cost += self.price_of_push(state, other, next.tick - closure.since);
            next.pushed = closure.owner;
        }
        next
    }
}
