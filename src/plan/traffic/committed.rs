//! Until when committed moves keep new ones out of each place.
//!
//! A committed move cannot wait for a new one, so its legs are taken from the very beginning. A place is looked up only
//! when a search first comes to it, so one new trip costs little beside a whole fleet's moves.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::Classes;
use super::table::Visits;
use crate::geometry::{Grid, Segment};
use crate::plan::RobotId;
use crate::plan::roadmap::{Place, Roads, Rules, Tick};
use crate::site::Site;

/// The side of the index's squares, in radii.
const SQUARE: f64 = 3.0;
const UNKNOWN: Tick = Tick::MAX;

pub struct Committed {
    legs: Vec<Leg>,
    index: Grid,
    /// Of the robots' radii.
    largest: f64,
    /// The latest of the ends.
    last: Tick,
    /// By place, the tick from which it is free.
    known: Vec<AtomicU32>,
    /// Of the robots that have left again when their moves end.
    pub visits: Visits,
}

#[derive(Clone, Copy)]
pub struct Leg {
    pub owner: RobotId,
    pub way: Segment,
    pub radius: f64,
    /// The tick by which its move has ended.
    pub end: Tick,
}

impl Committed {
    /// The legs come about in the order of their ends, and each robot's exactly.
    pub fn new(site: &Site, classes: &Classes, mut legs: Vec<Leg>) -> Self {
        // With the latest first, most others need not be measured.
        legs.reverse();
        let (mut visits, mut seen, mut origins) = (Visits::default(), FxHashSet::default(), FxHashMap::default());
        for leg in legs.iter().filter(|_| classes.all[0].permit.is_some()) {
            let rules = Rules { site, class: &classes.all[classes.of(leg.owner).index()] };
            let inside = origins.entry(leg.owner).or_insert_with(|| rules.limited(Segment::point(leg.way.b)));
            let left =
                rules.limited(leg.way).into_iter().filter(|it| !inside.contains(it) && seen.insert((leg.owner, *it)));
            left.for_each(|limited| visits.add_committed(rules, leg.owner, limited, leg.end));
        }
        let radii = || classes.all.iter().map(|class| class.radius);
        let ways: Vec<Segment> = legs.iter().map(|leg| leg.way).collect();
        let index = Grid::fitted(&ways, SQUARE * radii().fold(f64::MAX, f64::min));
        let last = legs.iter().map(|leg| leg.end).max().unwrap_or(0);
        Self { legs, index, largest: radii().fold(0.0, f64::max), last, known: Vec::new(), visits }
    }

    /// Makes it ready to be asked about places.
    pub fn on(self, roads: &Roads) -> Self {
        let places = if self.last > 0 { roads.place_count() } else { 0 };
        Self { known: (0..places).map(|_| AtomicU32::new(UNKNOWN)).collect(), ..self }
    }

    /// The robots whose moves come within `reach` of the way after this tick. Each may come many times.
    pub fn owners_near(&self, way: Segment, reach: f64, from: Tick) -> impl Iterator<Item = RobotId> {
        let is_near = move |leg: &&Leg| leg.end > from && way.is_within(&leg.way, reach + leg.radius);
        let near = (from < self.last).then(|| self.index.near(way, reach + self.largest));
        near.into_iter().flatten().map(|leg| &self.legs[leg]).filter(is_near).map(|leg| leg.owner)
    }

    pub fn is_empty(&self) -> bool {
        self.legs.is_empty()
    }

    /// The first tick from `from` on at which no committed move is still to come within `reach` of the way.
    pub fn clear_of(&self, way: Segment, reach: f64, from: Tick) -> Tick {
        let later = |tick: Tick, leg: usize| {
            let leg = &self.legs[leg];
            if leg.end > tick && way.is_within(&leg.way, reach + leg.radius) { leg.end } else { tick }
        };
        if from < self.last { self.index.near(way, reach + self.largest).fold(from, later) } else { from }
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
        let (way, class) = roads.extent(place);
        let free_from = self.clear_of(way, roads.classes[class.index()].radius, 0);
        self.known[place.index()].store(free_from, Relaxed);
        free_from
    }
}
