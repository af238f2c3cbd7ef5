//! The earliest arrival over the band around a route, and the ticks at each node from which it can still be made.
//!
//! Where a robot must queue for long, a search state by state drowns in dead ends. This finds them all at once, with
//! shifts and additions on a word of ticks at a time: one sweep forwards from the start, and one back from the goal.
//! It keeps to the band, and backs away from the goal only a few times in a word, so it may miss a trip that exists.

use std::ops::Range;

use super::route::Field;
use crate::plan::roadmap::{Exit, NodeId, Paged, Patch, Place, Signs, Tick};
use crate::plan::traffic::access::Access;
use crate::plan::traffic::problem::NEVER;
use crate::plan::traffic::table::Reservations;

/// The ticks of one word. Its other bits repeat the next word's first, for edges that span both.
const STRIDE: Tick = 56;
const OWN: u64 = (1 << STRIDE) - 1;
const NO_ROW: u32 = u32::MAX;
/// It gives up beyond this many words for all edges together, which bounds its memory.
const MOST_WORDS: usize = 4 << 20;
/// The table is fetched so many rows ahead of the sweep.
const ROWS_AHEAD: usize = 48;

pub struct Reachability {
    /// The band's nodes, farthest from the goal first. Each is known by its row here.
    nodes: Vec<Node>,
    rows: Paged<u32>,
    arcs: Vec<Arc>,
    /// The band's patches, each with its first row.
    patches: Vec<(usize, Patch)>,
    begin: Tick,
    /// Word by word and row by row, the ticks at which the robot can be there: at first at all, and then in time.
    ticks: Vec<u64>,
    /// Likewise the ticks through which it may stand there, as far as it gets.
    free: Vec<u64>,
    /// Word by word and arc by arc, the ticks at which it can set out.
    starts: Vec<u64>,
    /// For each row, the ticks of the word in hand that have been passed on.
    handled: Vec<u64>,
    /// How often each word is swept. With more than one, the robot may also back away from its goal.
    passes: usize,
    /// How many words have been worked on.
    pub work: usize,
}

struct Node {
    id: NodeId,
    closed: Range<Tick>,
    arcs: Range<usize>,
    /// Of its own and those that its arcs lead to.
    last_row: usize,
}

struct Arc {
    to: u32,
    edge: Place,
    ticks: Tick,
    closed: Range<Tick>,
}

impl Default for Reachability {
    fn default() -> Self {
        let (nodes, arcs, ticks, free, starts) = Default::default();
        Self {
            nodes,
            rows: Paged::new(NO_ROW),
            arcs,
            patches: Vec::new(),
            begin: 0,
            ticks,
            free,
            starts,
            handled: Vec::new(),
            passes: 1,
            work: 0,
        }
    }
}

impl Reachability {
    /// It knows nothing of slow edges, passages and capacities.
    pub fn can_follow(exit: &Exit) -> bool {
        exit.ticks <= 4 && !exit.signs.any(Signs::NO_STOPPING | Signs::LIMITED)
    }

    /// Takes the field's band. `closed` gives the ticks in which a resting robot keeps this one out of a place.
    pub fn load(
        &mut self,
        (table, access): (&Reservations, &Access),
        field: &Field,
        begin: Tick,
        passes: usize,
        closed: impl Fn(Place) -> Range<Tick>,
    ) {
        let mut band: Vec<_> = field.band.iter().map(|&node| (!field.label(node).cost, node)).collect();
        band.sort_unstable();
        self.rows.clear();
        self.patches.clear();
        for (row, &(_, node)) in band.iter().enumerate() {
            if std::mem::replace(self.rows.at(Patch::of(node).index()), 0) == NO_ROW {
                self.patches.push((row, Patch::of(node)));
            }
        }
        self.rows.clear();
        band.iter().zip(0..).for_each(|((_, node), row)| *self.rows.at(node.index()) = row);
        self.nodes.clear();
        self.arcs.clear();
        for (&(_, id), row) in band.iter().zip(0..) {
            let first = self.arcs.len();
            for exit in table.roads.exits(id).iter().filter(|exit| Self::can_follow(exit)) {
                let (to, edge) = (self.rows.get(exit.to.index()), table.roads.place(exit.edge));
                if (to > row || passes > 1) && to != NO_ROW && access.toll(table.roads, id, exit).is_some() {
                    let arc = Arc { to, edge, ticks: exit.ticks.into(), closed: closed(edge) };
                    self.arcs.extend((arc.closed != (0..NEVER)).then_some(arc));
                }
            }
            let last_row = self.arcs[first..].iter().map(|arc| arc.to).fold(row, u32::max) as usize;
            self.nodes.push(Node { id, closed: closed(id.into()), arcs: first..self.arcs.len(), last_row });
        }
        (self.begin, self.passes) = (begin, passes);
        self.ticks.clear();
        self.work += self.arcs.len() * 2;
    }

    /// The robot can be at the node at this tick.
    pub fn seed(&mut self, node: NodeId, tick: Tick) {
        let (row, offset) = (self.rows.get(node.index()), tick - self.begin);
        if row != NO_ROW {
            let first = (offset / STRIDE) as usize * self.nodes.len();
            self.ticks.resize(self.ticks.len().max(first + self.nodes.len()), 0);
            self.ticks[first + row as usize] |= 1 << (offset % STRIDE);
        }
    }

    /// Finds the first arrival at the band's goal within `arrivals`, and keeps the ticks that lead there at most
    /// `slack` later. Nothing moves from `steady` on.
    pub fn solve(&mut self, table: &Reservations, arrivals: Range<Tick>, slack: Tick, steady: Tick) -> Option<Tick> {
        let (count, mut first) = (self.nodes.len(), None);
        self.free.clear();
        self.starts.clear();
        for word in 0.. {
            let tick = self.begin + word as Tick * STRIDE;
            let is_gaining = self.forwards(table, word, tick);
            let arrived = self.ticks[word * count + count - 1] & OWN & !before(arrivals.start, tick);
            first = first.or((arrived != 0).then(|| tick + arrived.trailing_zeros()));
            match first {
                Some(first) if first + slack < tick + STRIDE => {
                    self.backwards(word + 1, first..first + slack + 1);
                    return Some(first);
                }
                None if tick > arrivals.end || tick > steady && !is_gaining || self.starts.len() > MOST_WORDS => break,
                _ => {}
            }
        }
        None
    }

    /// Bit k says whether the goal can be reached in time from the node at tick `from + k`.
    #[inline]
    pub fn viable(&self, node: NodeId, from: Tick) -> u64 {
        let (row, offset) = (self.rows.get(node.index()), from - self.begin);
        let word =
            |word: Tick| self.ticks.get(word as usize * self.nodes.len() + row as usize).map_or(0, |it| it & OWN);
        if row == NO_ROW {
            0
        } else {
            word(offset / STRIDE) >> (offset % STRIDE) | word(offset / STRIDE + 1) << (STRIDE - offset % STRIDE)
        }
    }

    /// Lets the robot wait and drive through one word. Returns whether it reached a node that it was not on at first.
    fn forwards(&mut self, table: &Reservations, word: usize, tick: Tick) -> bool {
        let count = self.nodes.len();
        let open = |closed: &Range<Tick>| {
            if closed.end == 0 { !0 } else { before(closed.start, tick) | !before(closed.end, tick) }
        };
        self.ticks.resize(self.ticks.len().max((word + 2) * count), 0);
        self.starts.resize((word + 1) * self.arcs.len(), 0);
        self.free.resize((word + 1) * count, 0);
        let (free, starts) = (&mut self.free[word * count..], &mut self.starts[word * self.arcs.len()..]);
        let (now, next) = self.ticks[word * count..].split_at_mut(count);
        let (mut is_gaining, mut known, mut patches) = (false, 0, self.patches.iter().peekable());
        self.handled.clear();
        self.handled.resize(count, 0);
        for _ in 0..self.passes {
            for (row, node) in self.nodes.iter().enumerate() {
                if now[row] == self.handled[row] {
                    continue;
                }
                let (arcs, starts) = (&self.arcs[node.arcs.clone()], &mut starts[node.arcs.clone()]);
                if self.handled[row] == 0 {
                    is_gaining |= now[row] & 1 == 0;
                    while let Some(&(_, patch)) = patches.next_if(|(first, _)| *first <= node.last_row + ROWS_AHEAD) {
                        table.prefetch_taken(patch, tick);
                    }
                    while known <= node.last_row {
                        let Node { id, closed, .. } = &self.nodes[known];
                        free[known] = !table.taken((*id).into(), tick) & open(closed);
                        known += 1;
                    }
                    for (arc, starts) in arcs.iter().zip(starts.iter_mut()) {
                        let clear =
                            free[row] & free[arc.to as usize] & !table.taken(arc.edge, tick) & open(&arc.closed);
                        *starts = OWN
                            & clear
                            & clear >> (arc.ticks / 4)
                            & clear >> (arc.ticks / 2)
                            & clear >> (arc.ticks - 1);
                    }
                    self.work += 2 * arcs.len();
                }
                // Adding a run of free ticks to a bit inside it carries up to the run's end: waiting as long as one may.
                let here = now[row] | (now[row] & free[row]).wrapping_add(free[row]) ^ free[row];
                (now[row], self.handled[row]) = (here, here);
                arcs.iter().zip(starts).for_each(|(arc, starts)| now[arc.to as usize] |= (here & *starts) << arc.ticks);
                self.work += arcs.len();
            }
        }
        now.iter().zip(next).for_each(|(now, next)| *next |= now >> STRIDE);
        self.work += count / 2 + 2 * known;
        is_gaining
    }

    fn backwards(&mut self, words: usize, arrivals: Range<Tick>) {
        let count = self.nodes.len();
        self.ticks.truncate(words * count);
        self.ticks.resize((words + 1) * count, 0);
        for word in (0..words).rev() {
            let (tick, starts) = (self.begin + word as Tick * STRIDE, &self.starts[word * self.arcs.len()..]);
            let (now, next) = self.ticks[word * count..].split_at_mut(count);
            let mut reached = std::mem::take(&mut self.handled);
            reached.copy_from_slice(now);
            now.iter_mut().zip(next).for_each(|(now, next)| *now = *next << STRIDE);
            now[count - 1] |= before(arrivals.end, tick) & !before(arrivals.start, tick);
            for _ in 0..self.passes {
                for (row, node) in self.nodes.iter().enumerate().rev().filter(|&(row, _)| reached[row] != 0) {
                    let arcs = self.arcs[node.arcs.clone()].iter().zip(&starts[node.arcs.clone()]);
                    let mut viable = arcs
                        .fold(now[row], |viable, (arc, starts)| viable | starts & now[arc.to as usize] >> arc.ticks);
                    let mut free = self.free[word * count + row];
                    for shift in [1, 2, 4, 8, 16, 32] {
                        viable |= free & viable >> shift;
                        free &= free >> shift;
                    }
                    now[row] = viable;
                    self.work += node.arcs.len();
                }
            }
            self.handled = reached;
        }
    }
}

/// The bits of a word that begins at `first` for the ticks before `tick`.
#[inline(always)]
pub fn before(tick: Tick, first: Tick) -> u64 {
    !u64::MAX.unbounded_shl(tick.saturating_sub(first))
}
