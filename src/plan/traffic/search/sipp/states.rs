//! The states of one search, and which ticks at which nodes they have covered.

use smallvec::SmallVec;

use crate::plan::roadmap::{Cost, Direction, EdgeId, Exit, NodeId, Paged, Tick, UNREACHED};
use crate::plan::traffic::problem::NEVER;
use crate::plan::traffic::table::Owner;

/// An index into the states of a search.
pub type StateId = u32;

/// Edges that are driven with no stop between.
pub type Passage = SmallVec<[Exit; 4]>;

#[derive(Clone, Copy)]
pub struct State {
    pub node: NodeId,
    pub tick: Tick,
    pub cost: Cost,
    /// The estimates of the cost and the ticks that are left of this leg.
    pub to_go: Cost,
    pub ticks_to_go: Tick,
    pub parent: StateId,
    /// The last robot that it has paid to push.
    pub pushed: Owner,
    /// After a passage, the number of that.
    pub edge: EdgeId,
    pub heading: Direction,
    pub leg: u8,
    pub step: Step,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// It has not left its first node.
    Start,
    /// For so many ticks.
    Drive(u8),
    Pass,
    Wait,
    Dwell,
    Rest,
}

pub struct Seen {
    /// For each word of ticks, leg and node: the ticks whose departures have been looked at.
    seen: Paged<u64>,
    /// For each leg and node, the tick and cost of the last state there that no other made needless.
    cheapest: Paged<(Tick, Cost)>,
    nodes: usize,
    /// The distance between two words of `seen` for the same leg and node.
    stride: usize,
    first: Tick,
    /// From this tick on, all ticks are alike.
    pub steady: Tick,
}

impl Default for Seen {
    fn default() -> Self {
        Self { seen: Paged::new(0), cheapest: Paged::new((NEVER, UNREACHED)), nodes: 0, stride: 0, first: 0, steady: 0 }
    }
}

impl Seen {
    pub fn reset(&mut self, nodes: usize, legs: usize, [first, steady]: [Tick; 2]) {
        self.seen.clear();
        self.cheapest.clear();
        (self.nodes, self.stride, self.first, self.steady) = (nodes, nodes * legs, first, steady);
    }

    /// Bit k says whether the departure at `tick + k` has been looked at.
    #[inline(always)]
    pub fn bits(&self, leg: u8, node: NodeId, tick: Tick) -> u64 {
        let (word, shift) = self.locate(leg, node, tick);
        self.seen.get(word) >> shift | self.seen.get(word + self.stride) << 1 << (u64::BITS - 1 - shift)
    }

    /// Of so many ticks from the state's own on, fewer than a word holds.
    #[inline(always)]
    pub fn mark(&mut self, state: &State, ticks: Tick) {
        let ((word, shift), bits) = (self.locate(state.leg, state.node, state.tick), (1_u64 << ticks) - 1);
        *self.seen.at(word) |= bits << shift;
        if shift + ticks > u64::BITS {
            *self.seen.at(word + self.stride) |= bits >> (u64::BITS - shift);
        }
    }

    #[inline(always)]
    pub fn cheapest(&mut self, state: &State) -> &mut (Tick, Cost) {
        self.cheapest.at(usize::from(state.leg) * self.nodes + state.node.index())
    }

    /// A word of `seen`, and a bit of it.
    #[inline(always)]
    fn locate(&self, leg: u8, node: NodeId, tick: Tick) -> (usize, Tick) {
        let tick = tick.min(self.steady) - self.first;
        ((tick / u64::BITS) as usize * self.stride + usize::from(leg) * self.nodes + node.index(), tick % u64::BITS)
    }
}
