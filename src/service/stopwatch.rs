//! How long each stage of one plan takes.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::plan::Stage;

pub struct Stopwatch(Mutex<Laps>);

struct Laps {
    current: Stage,
    since: Instant,
    /// In the order of [`Stage::ALL`].
    totals: [Duration; Stage::ALL.len()],
}

impl Stopwatch {
    /// A plan begins with its checks.
    pub fn start() -> Self {
        Self(Mutex::new(Laps { current: Stage::Checks, since: Instant::now(), totals: Default::default() }))
    }

    pub fn begin(&self, stage: Stage) {
        let (mut laps, now) = (self.0.lock().unwrap(), Instant::now());
        let (ended, took) =
            (std::mem::replace(&mut laps.current, stage), now - std::mem::replace(&mut laps.since, now));
        laps.totals[ended as usize] += took;
    }

    /// Ends the last stage.
    pub fn stop(&self) -> impl Iterator<Item = (Stage, Duration)> {
        self.begin(Stage::Proof);
        Stage::ALL.into_iter().zip(self.0.lock().unwrap().totals)
    }
}
