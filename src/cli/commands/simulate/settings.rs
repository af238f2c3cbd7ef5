//! The flags that say how days go.

use std::ops::Range;

use anyhow::Result;
use clap::value_parser;

use crate::cli::failure::bad_input;
use crate::cli::input::{not_negative, positive};
use crate::geometry::Seconds;

/// Over eleven days. Much later times would be too coarse to check tracks by.
const LONGEST_DAY: Seconds = Seconds(1e6);

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "The day")]
pub struct Settings {
    /// The simulated time that is measured [default: 300, or 600 with jobs or --target]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    duration: Option<f64>,
    /// The time before that, which counts in no figure [default: 0, or 120 with jobs or --target]
    #[arg(long, value_name = "SECONDS", value_parser = not_negative, allow_negative_numbers = true, alias = "warmup")]
    warm_up: Option<f64>,
    /// How many days each fleet works, from --seed on [default: 1, or 3 with jobs or --target]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1000))]
    seeds: Option<u32>,
    /// The same seed gives the same day
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How long a robot stands at a stop, unless its job or its station says otherwise
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0, value_parser = not_negative, allow_negative_numbers = true)]
    pub dwell: f64,
    /// Each move takes a random share longer than planned, up to this; 0.5 is up to half as long again
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = not_negative, allow_negative_numbers = true, alias = "delays")]
    pub delay: f64,
    /// How often in the day a random robot halts where it is
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub breakdowns: u32,
    /// How long a broken robot stands
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0, value_parser = positive, requires = "breakdowns")]
    pub repair: f64,
    /// The fleet is planned anew this often
    #[arg(long, value_name = "SECONDS", default_value_t = 5.0, value_parser = positive)]
    pub period: f64,
    /// Each plan looks this far ahead [default: four periods, and at least 20]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    horizon: Option<f64>,
}

impl Settings {
    /// With the defaults for figures that someone will rely on.
    pub fn for_a_study(self) -> Self {
        let (duration, warm_up) = (self.duration.or(Some(600.0)), self.warm_up.or(Some(120.0)));
        Self { duration, warm_up, seeds: self.seeds.or(Some(3)), ..self }
    }

    pub fn check(&self) -> Result<()> {
        if self.measured().end > LONGEST_DAY {
            return Err(bad_input(format!("--duration: give at most {} seconds, with the warm-up", LONGEST_DAY.0)));
        }
        // Robots would run out of moves before the next plan came, and the figures would blame the floor.
        if self.horizon() < self.period {
            return Err(bad_input(format!("--horizon must be at least the --period of {} s", self.period)));
        }
        Ok(())
    }

    pub fn duration(&self) -> Seconds {
        Seconds(self.duration.unwrap_or(300.0))
    }

    /// From the end of the warm-up to the end of the day.
    pub fn measured(&self) -> Range<Seconds> {
        let warm_up = self.warm_up.unwrap_or(0.0);
        Seconds(warm_up)..Seconds(warm_up + self.duration().0)
    }

    /// The day, from one call to the next.
    pub fn windows(&self) -> impl Iterator<Item = Range<Seconds>> + use<> {
        let (period, end) = (self.period, self.measured().end.0);
        let at = move |call: u64| Seconds((call as f64 * period).min(end));
        (0..self.calls()).map(move |call| at(call)..at(call + 1))
    }

    /// In a day.
    pub fn calls(&self) -> u64 {
        (self.measured().end.0 / self.period * (1.0 - f64::EPSILON)).ceil().max(1.0) as u64
    }

    pub fn per_hour(&self, count: f64) -> f64 {
        count * 3600.0 / self.duration().0
    }

    pub fn seeds(&self) -> impl ExactSizeIterator<Item = u64> + Clone {
        (0..self.seeds.unwrap_or(1)).map(|later| self.seed.wrapping_add(later.into()))
    }

    pub fn horizon(&self) -> f64 {
        self.horizon.unwrap_or(f64::max(4.0 * self.period, 20.0))
    }
}
