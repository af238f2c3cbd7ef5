//! The work of a day: kinds of job, and the jobs that each robot has been given.

mod file;
mod orders;

pub use file::{UNTYPED, read};
pub use orders::{Arrivals, Job, Orders, Place};

use crate::geometry::Seconds;
use crate::site::{GroupId, StationId};

/// What the robots of one type do.
#[derive(Clone, Default)]
pub struct Work {
    /// How many there are, unless flags say otherwise.
    pub robots: Option<u32>,
    /// The rate at which jobs arrive. With none, they never run out.
    pub per_hour: Option<f64>,
    pub kinds: Vec<JobKind>,
}

#[derive(Clone)]
pub struct JobKind {
    /// Empty where nobody has described jobs, and each stop is one.
    pub name: String,
    /// Kinds are drawn in proportion to it.
    pub weight: f64,
    /// At least one.
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub struct Step {
    pub target: Target,
    /// The one that the target's stations are of, if it names one.
    pub group: Option<GroupId>,
    pub dwell: Option<Seconds>,
}

#[derive(Clone)]
pub enum Target {
    /// A random position.
    Anywhere,
    /// A random one of these.
    Random(Vec<StationId>),
    /// Whichever of the group the planner chooses, which is one of these.
    Any(Vec<StationId>),
    /// Where the earlier step of this index was.
    SameAs(usize),
}

impl JobKind {
    /// One stop, at any of the stations, or anywhere if there are none.
    pub fn plain(stations: Vec<StationId>) -> Self {
        let target = if stations.is_empty() { Target::Anywhere } else { Target::Random(stations) };
        Self { name: String::new(), weight: 1.0, steps: vec![Step { target, group: None, dwell: None }] }
    }
}

impl Work {
    /// All that its jobs may go to, in rising order.
    pub fn stations(&self) -> Vec<StationId> {
        let steps = self.kinds.iter().flat_map(|kind| &kind.steps);
        let mut stations: Vec<_> = steps.flat_map(|step| step.target.stations()).copied().collect();
        stations.sort_unstable();
        stations.dedup();
        stations
    }
}

impl Target {
    pub fn stations(&self) -> &[StationId] {
        match self {
            Self::Random(stations) | Self::Any(stations) => stations,
            Self::Anywhere | Self::SameAs(_) => &[],
        }
    }
}
