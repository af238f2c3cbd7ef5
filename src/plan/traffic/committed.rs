//! Until when committed moves keep new ones out of each place.
//!
//! A committed move cannot wait for a new one, so its legs are taken from the very beginning. A place is looked up only
//! when a search first comes to it, so one new trip costs little beside a whole fleet's moves.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::geometry::{Grid, Segment};
use crate::plan::RobotId;
use crate::plan::roadmap::{Place, Roads, Tick};

/// The side of the index's squares, in radii.
const SQUARE: f64 = 3.0;
const UNKNOWN: Tick = Tick::MAX;

pub struct Committed {
    legs: Vec<Segment>,
    /// By leg, the tick by which its move has ended, and whose it is.
    ends: Vec<Tick>,
    owners: Vec<RobotId>,
    index: Grid,
    diameter: f64,
    /// The latest of the ends.
    last: Tick,
    /// By place, the tick from which it is free.
    known: Vec<AtomicU32>,
}

impl Committed {
    /// Each leg comes with its robot, and the tick by which its move has ended. They are about in the order of those.
    pub fn new(radius: f64, legs: &[(RobotId, Segment, Tick)]) -> Self {
        // With the latest first, most others need not be measured.
        let (owners, legs, ends): (Vec<_>, Vec<_>, Vec<_>) = legs.iter().rev().copied().collect();
        let (index, last) = (Grid::fitted(&legs, SQUARE * radius), ends.iter().copied().max().unwrap_or(0));
        Self { legs, ends, owners, index, diameter: 2.0 * radius, last, known: Vec::new() }
    }

    /// Makes it ready to be asked about places.
    pub fn on(self, roads: &Roads) -> Self {
        let places = if self.last > 0 { roads.place_count() } else { 0 };
        Self { known: (0..places).map(|_| AtomicU32::new(UNKNOWN)).collect(), ..self }
    }

    /// The robots whose moves come within a diameter of the way after this tick. Each may come many times.
    pub fn owners_near(&self, way: Segment, from: Tick) -> impl Iterator<Item = RobotId> {
        let is_near = move |&leg: &usize| self.ends[leg] > from && way.is_within(&self.legs[leg], self.diameter);
        let near = (from < self.last).then(|| self.index.near(way, self.diameter));
        near.into_iter().flatten().filter(is_near).map(|leg| self.owners[leg])
    }

    pub fn is_empty(&self) -> bool {
        self.legs.is_empty()
    }

    /// The first tick from `from` on at which no committed move is still to come within a diameter of the way.
    pub fn clear_of(&self, way: Segment, from: Tick) -> Tick {
        let later = |tick: Tick, leg: usize| {
            if self.ends[leg] > tick && way.is_within(&self.legs[leg], self.diameter) { self.ends[leg] } else { tick }
        };
        if from < self.last { self.index.near(way, self.diameter).fold(from, later) } else { from }
    }

    /// Bit k says whether the place is taken in tick `from + k`.
    #[inline(always)]
    pub fn taken(&self, roads: &Roads, place: Place, from: Tick) -> u64 {
        if from >= self.last {
            return 0;
        }
        let known = self.known[place.index()].load(Relaxed);
        let free_from = if known == UNKNOWN { self.look_up(roads, place) } else { known };
        !u64::MAX.unbounded_shl(free_from.saturating_sub(from))
    }

    #[cold]
    fn look_up(&self, roads: &Roads, place: Place) -> Tick {
        let free_from = self.clear_of(roads.extent(place), 0);
        self.known[place.index()].store(free_from, Relaxed);
        free_from
    }
}
