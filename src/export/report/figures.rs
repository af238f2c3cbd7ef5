//! What a fleet achieved over its days. The fields are those of `simulate --json`.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::geometry::Seconds;

/// A figure over the seeds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Spread {
    pub mean: f64,
    pub min: f64,
    pub max: f64,
}

#[derive(Clone, Serialize)]
pub struct FleetFigures {
    /// Its name is empty.
    #[serde(flatten)]
    pub whole: CrewFigures,
    pub stops_per_hour: Spread,
    pub types: Vec<CrewFigures>,
    pub kinds: Vec<KindFigures>,
    /// Each station, door, zone and lift that robots used or waited for, the longest queue first.
    pub places: Vec<PlaceFigures>,
    /// The same for each group of stations. `busy` is its stations' mean, and `longest_queue` any one's.
    pub groups: Vec<PlaceFigures>,
    pub bottleneck: Bottleneck,
}

/// Of the robots of one type, or of all.
#[derive(Clone, Serialize)]
pub struct CrewFigures {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub name: String,
    pub robots: u32,
    #[serde(flatten)]
    pub jobs: JobFigures,
    /// Where jobs arrive at a rate: how many were waiting for a robot when the day ended.
    pub backlog: Option<Spread>,
    /// Of the robots' time.
    pub waiting_share: Spread,
    /// Shares of that time.
    pub time: BTreeMap<TimeUse, Spread>,
}

#[derive(Clone, Serialize)]
pub struct KindFigures {
    pub name: String,
    pub robot_type: String,
    #[serde(flatten)]
    pub jobs: JobFigures,
}

#[derive(Clone, Copy, Serialize)]
pub struct JobFigures {
    pub jobs_per_hour: Spread,
    /// None if no job ended.
    pub job_seconds: Option<Percentiles>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Percentiles {
    pub median: Spread,
    pub p95: Spread,
}

#[derive(Clone, Serialize)]
pub struct PlaceFigures {
    /// "station", "group", "door", "zone" or "lift".
    pub kind: &'static str,
    pub name: String,
    /// Of a group: its stations.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub members: Option<usize>,
    pub visits_per_hour: Spread,
    /// The share of the time in which it was in use.
    pub busy: Spread,
    /// How many robots waited for it, on average.
    pub queue: Spread,
    /// At the end of any period.
    pub longest_queue: u32,
    /// For each visit. None if it had none.
    pub mean_wait: Option<Seconds>,
}

#[derive(Clone, Serialize)]
pub struct Bottleneck {
    /// A kind of place; "traffic"; "fleet" where more robots would do more; or "demand" where more jobs would.
    pub kind: &'static str,
    /// The place's. It is empty where it is all of that kind.
    pub name: String,
    pub sentence: String,
}

/// The answer to a wanted rate.
#[derive(Clone, Serialize)]
pub struct Sizing {
    /// In jobs an hour.
    pub target: f64,
    /// The type whose robots and jobs alone count, if any.
    pub robot_type: Option<String>,
    /// The fewest that reach it. None if no number does.
    pub robots: Option<u32>,
    pub sentence: String,
    /// Why each fleet that could not work its days could not.
    pub failures: Vec<String>,
}

/// What a robot's time goes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeUse {
    Driving,
    Working,
    Riding,
    Stations,
    Traffic,
    Doors,
    Zones,
    Lifts,
    Unplanned,
    Unserved,
    Broken,
    Idle,
}

impl Spread {
    /// None if there are no values.
    pub fn of(values: impl Iterator<Item = f64>) -> Option<Self> {
        let values: Vec<_> = values.collect();
        let (min, max) = (values.iter().copied().reduce(f64::min)?, values.iter().copied().reduce(f64::max)?);
        Some(Self { mean: values.iter().sum::<f64>() / values.len() as f64, min, max })
    }

    /// Such as "12 to 15", or None if the ends look the same.
    pub fn range(self, show: impl Fn(f64) -> String) -> Option<String> {
        let [min, max] = [self.min, self.max].map(show);
        (min != max).then(|| format!("{min} to {max}"))
    }
}

impl FleetFigures {
    /// The robots of the type that is sized, or else all.
    pub fn counted(&self, robot_type: Option<&str>) -> &CrewFigures {
        self.types.iter().find(|crew| Some(&*crew.name) == robot_type).unwrap_or(&self.whole)
    }

    /// Such as "12 carrier, 2 tug". None where there is one type.
    pub fn mix(&self) -> Option<String> {
        let counts: Vec<_> = self.types.iter().map(|crew| format!("{} {}", crew.robots, crew.name)).collect();
        (counts.len() > 1).then(|| counts.join(", "))
    }
}

impl CrewFigures {
    /// The mean share of its time.
    pub fn share(&self, time_use: TimeUse) -> f64 {
        self.time.get(&time_use).map_or(0.0, |share| share.mean)
    }
}

impl TimeUse {
    pub const ALL: [Self; 12] = [
        Self::Driving,
        Self::Working,
        Self::Riding,
        Self::Stations,
        Self::Traffic,
        Self::Doors,
        Self::Zones,
        Self::Lifts,
        Self::Unplanned,
        Self::Unserved,
        Self::Broken,
        Self::Idle,
    ];

    pub fn is_waiting(self) -> bool {
        (Self::Stations..=Self::Unserved).contains(&self)
    }
}

impl fmt::Display for TimeUse {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Driving => "driving",
            Self::Working => "working at stops",
            Self::Riding => "riding lifts",
            Self::Stations => "queueing for stations",
            Self::Traffic => "waiting in traffic",
            Self::Doors => "waiting for doors",
            Self::Zones => "waiting to enter zones",
            Self::Lifts => "waiting for lifts",
            Self::Unplanned => "waiting for a plan",
            Self::Unserved => "with an impossible job",
            Self::Broken => "broken",
            Self::Idle => "idle",
        })
    }
}

/// Whole and with grouped thousands, but with a decimal where it is small.
pub fn amount(value: f64) -> String {
    if value < 9.95 && value.fract() != 0.0 {
        return format!("{value:.1}");
    }
    let mut digits = format!("{value:.0}");
    (1..digits.len()).rev().skip(2).step_by(3).for_each(|at| digits.insert(at, ','));
    digits
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}
