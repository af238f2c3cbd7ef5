//! The endless work of a day: each robot's stops.

use std::ops::RangeInclusive;

use anyhow::Result;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::cli::failure::Exit;
use crate::cli::robots::{FreeSpace, Station};
use crate::geometry::{Metres, Point, Seconds, Speed};
use crate::plan::Stop;

/// How many stops the planner is told of. With the fewest, a robot leaves each in the direction of the next.
const STOPS_AHEAD: RangeInclusive<usize> = 3..=1000;

/// Where stops come from.
#[derive(Clone, Copy)]
pub struct Demand<'a> {
    pub space: &'a FreeSpace,
    /// With none, stops lie anywhere.
    pub stations: &'a [Station],
    /// Where a station has none of its own.
    pub dwell: Seconds,
}

/// One robot's stops since the day began. They are its own, whatever the other robots do.
pub struct Jobs {
    stops: Vec<Stop<Point>>,
    rng: Pcg64Mcg,
}

impl Jobs {
    pub fn new(seed: u64) -> Self {
        Self { stops: Vec::new(), rng: Pcg64Mcg::seed_from_u64(seed) }
    }

    /// The next stops after the first `done`: enough to keep a robot busy for `time`.
    pub fn after(&mut self, done: usize, time: Seconds, speed: Speed, demand: Demand) -> Result<&[Stop<Point>]> {
        let (mut end, mut busy) = (done, 0.0);
        while end - done < if busy < time.0 { *STOPS_AHEAD.end() } else { *STOPS_AHEAD.start() } {
            if end == self.stops.len() {
                let next = demand.draw(self.stops.last().map(|stop| stop.place), &mut self.rng);
                let full = || Exit::Impossible.because("the floor has no room for random stops");
                self.stops.push(next.ok_or_else(full)?);
            }
            if let [.., from, to] = &self.stops[done..=end] {
                busy += from.dwell.0 + speed.time_for(Metres((to.place - from.place).norm())).0;
            }
            end += 1;
        }
        Ok(&self.stops[done..end])
    }

    /// The stop after the first `done`, if it has been drawn.
    pub fn next(&self, done: usize) -> Option<Point> {
        self.stops.get(done).map(|stop| stop.place)
    }

    pub fn cancel_after(&mut self, done: usize) {
        self.stops.truncate(done);
    }
}

impl Demand<'_> {
    fn draw(self, previous: Option<Point>, rng: &mut impl Rng) -> Option<Stop<Point>> {
        if self.stations.is_empty() {
            return Some(Stop::new(self.space.find(rng, |_| true)?, self.dwell));
        }
        let others: Vec<_> = self.stations.iter().filter(|station| Some(station.place) != previous).collect();
        others.choose(rng).map(|station| Stop::new(station.place, station.dwell.unwrap_or(self.dwell)))
    }
}
