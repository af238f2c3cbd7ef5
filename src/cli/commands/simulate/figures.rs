//! What a day achieved.

use std::collections::BTreeMap;

use serde::Serialize;

use super::day::Day;
use crate::cli::console::table;
use crate::export::FleetResult;
use crate::geometry::{Metres, Seconds};

/// The fields are those of `--json`.
#[derive(Serialize)]
pub struct Figures {
    robots: u32,
    duration: Seconds,
    stops: usize,
    stops_per_hour: f64,
    /// Of any one robot.
    fewest_stops: usize,
    distance: Metres,
    /// Of the robots' time: standing, neither at a stop nor broken.
    waiting_share: f64,
    longest_wait: Seconds,
    breakdowns: u32,
    cancelled_jobs: u32,
    /// By reason: robots held up, summed over all calls.
    holdups: BTreeMap<&'static str, u64>,
    calls: usize,
    /// The only figures that depend on the machine.
    call_seconds: CallSeconds,
}

#[derive(Serialize)]
struct CallSeconds {
    mean: f64,
    p95: f64,
    max: f64,
}

impl Figures {
    /// The day must have run.
    pub fn of(day: &Day, duration: Seconds) -> Self {
        let (robots, mut calls) = (&day.fleet.robots, day.calls.clone());
        calls.sort_by(f64::total_cmp);
        let percentile = |percent: usize| calls[(calls.len() * percent).div_ceil(100) - 1];
        let mean = calls.iter().sum::<f64>() / calls.len() as f64;
        Self {
            robots: robots.len() as u32,
            duration,
            stops: day.stops(),
            stops_per_hour: day.stops() as f64 * 3600.0 / duration.0,
            fewest_stops: robots.iter().map(|robot| robot.track.visits.len()).min().unwrap_or(0),
            distance: day.distance,
            waiting_share: robots.iter().map(|robot| robot.waited.0).sum::<f64>() / robots.len() as f64 / duration.0,
            longest_wait: Seconds(robots.iter().map(|robot| robot.longest_wait.0).fold(0.0, f64::max)),
            breakdowns: day.breakdowns,
            cancelled_jobs: day.cancelled_jobs,
            holdups: day.waiting.holdups.clone(),
            calls: calls.len(),
            call_seconds: CallSeconds { mean, p95: percentile(95), max: percentile(100) },
        }
    }

    pub fn result(&self) -> FleetResult {
        FleetResult { robots: self.robots, stops_per_hour: self.stops_per_hour, waiting_share: self.waiting_share }
    }

    pub fn lines(days: &[Self]) -> Vec<String> {
        let heads =
            ["robots", "stops", "an hour", "a robot", "waiting", "longest wait", "call: mean", "95%", "longest"];
        let row = |day: &Self| {
            [
                day.robots.to_string(),
                day.stops.to_string(),
                format!("{:.0}", day.stops_per_hour),
                format!("{:.1}", day.stops_per_hour / f64::from(day.robots)),
                format!("{:.1}%", 100.0 * day.waiting_share),
                format!("{:.1} s", day.longest_wait.0),
                format!("{:.3} s", day.call_seconds.mean),
                format!("{:.3} s", day.call_seconds.p95),
                format!("{:.3} s", day.call_seconds.max),
            ]
        };
        table(heads, days.iter().map(row)).into_iter().chain(days.iter().filter_map(Self::holdups_line)).collect()
    }

    fn holdups_line(&self) -> Option<String> {
        let mean = |(reason, &count): (&&str, &u64)| {
            (count > 0).then(|| format!("{} {:.2}", reason.replace('_', " "), count as f64 / self.calls as f64))
        };
        let means: Vec<_> = self.holdups.iter().filter_map(mean).collect();
        (!means.is_empty())
            .then(|| format!("holdups   of {} robots, in the mean plan: {}", self.robots, means.join(", ")))
    }
}
