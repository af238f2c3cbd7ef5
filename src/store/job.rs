//! A job as it is stored, and the rules by which it changes. A change to these types is a new format version.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::embed::Effort;
use crate::geometry::Radius;
use crate::graph::GraphId;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub id: JobId,
    pub key: CacheKey,
    pub radius: Radius,
    pub effort: Effort,
    pub state: State,
    pub progress: Progress,
    /// The latest run, and before it those that vanished without a word, as when their process was killed.
    pub runs: Vec<RunId>,
    pub created: SystemTime,
    pub ended: Option<SystemTime>,
}

/// A version 7 UUID, so ids sort by age.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct JobId([u8; 16]);

/// One worker's attempt at a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunId([u8; 16]);

/// A hash of all that decides which graph a job makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct CacheKey(pub [u8; 32]);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum State {
    Queued,
    Running,
    Succeeded(GraphId),
    Failed(Failure),
    Cancelled,
}

/// A [`State`] without its details.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub fraction: f64,
    pub stage: String,
    pub slots: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub kind: FailureKind,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FailureKind {
    NoCellFits,
    FloorTooLarge,
    StoreFull,
    StoreFailed,
    Panicked,
    GivenUp,
}

/// Each is safe to apply twice, since a worker cannot tell whether a write that lost its connection took effect.
#[derive(Clone, Debug)]
pub enum Change {
    Begin(RunId),
    Report(RunId, Progress),
    HandBack(RunId),
    Fail(FailureKind, String),
    Cancel,
}

impl Job {
    /// A job is given up once this many runs have vanished.
    pub const MAX_RUNS: usize = 3;

    pub fn new(key: CacheKey, radius: Radius, effort: Effort) -> Self {
        let (id, created) = (JobId(Uuid::now_v7().into_bytes()), SystemTime::now());
        let (state, progress) = (State::Queued, Progress::default());
        Self { id, key, radius, effort, state, progress, runs: Vec::new(), created, ended: None }
    }

    pub fn has_ended(&self) -> bool {
        self.ended.is_some()
    }

    pub fn graph(&self) -> Option<GraphId> {
        if let State::Succeeded(id) = self.state { Some(id) } else { None }
    }

    pub fn phase(&self) -> Phase {
        match self.state {
            State::Queued => Phase::Queued,
            State::Running => Phase::Running,
            State::Succeeded(_) => Phase::Succeeded,
            State::Failed(_) => Phase::Failed,
            State::Cancelled => Phase::Cancelled,
        }
    }

    /// Whether it ended without a graph, so that an equal request starts anew.
    pub(super) fn came_to_nothing(&self) -> bool {
        matches!(self.state, State::Failed(_) | State::Cancelled)
    }

    pub(super) fn apply(&mut self, change: Change) {
        if self.has_ended() {
            return;
        }
        let is_latest = |run| self.runs.last() == Some(&run);
        match change {
            Change::Begin(run) if self.runs.contains(&run) => {}
            Change::Begin(_) if self.runs.len() >= Self::MAX_RUNS => {
                let message = format!(
                    "the job was given up: its worker died in each of {} runs, most likely for lack of memory; give \
                     the service more, or use a smaller floor or a larger radius",
                    self.runs.len()
                );
                self.apply(Change::Fail(FailureKind::GivenUp, message));
            }
            Change::Begin(run) => {
                self.runs.push(run);
                (self.state, self.progress) = (State::Running, Progress::default());
            }
            Change::Report(run, progress) if is_latest(run) => (self.state, self.progress) = (State::Running, progress),
            Change::HandBack(run) if is_latest(run) => {
                self.runs.pop();
                self.requeue();
            }
            // This run was taken for dead while its database was away. It lives, so it is not held against the job.
            Change::Report(run, _) | Change::HandBack(run) => self.runs.retain(|&other| other != run),
            Change::Fail(kind, message) => self.end(State::Failed(Failure { kind, message })),
            Change::Cancel => self.end(State::Cancelled),
        }
    }

    pub(super) fn requeue(&mut self) {
        (self.state, self.progress) = (State::Queued, Progress::default());
    }

    pub(super) fn succeed(&mut self, graph: GraphId, slots: u32) {
        self.progress = Progress { fraction: 1.0, stage: String::new(), slots };
        self.end(State::Succeeded(graph));
    }

    fn end(&mut self, state: State) {
        self.progress.stage.clear();
        (self.state, self.ended) = (state, Some(SystemTime::now()));
    }
}

impl Phase {
    pub fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        }
    }
}

impl RunId {
    pub fn fresh() -> Self {
        Self(Uuid::now_v7().into_bytes())
    }
}

impl fmt::Display for JobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Uuid::from_bytes(self.0).fmt(f)
    }
}

impl FromStr for JobId {
    type Err = uuid::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Uuid::try_parse(text.trim()).map(|id| Self(id.into_bytes()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn job() -> Job {
        Job::new(CacheKey([0; 32]), Radius::new(0.3).unwrap(), Effort::Fast)
    }

    #[test]
    fn only_runs_that_vanish_count_against_a_job() {
        let mut job = job();
        for _ in 0..10 {
            let (cut_off, stopping) = (RunId::fresh(), RunId::fresh());
            job.apply(Change::Begin(cut_off));
            job.apply(Change::Begin(stopping));
            job.apply(Change::Begin(stopping));
            job.apply(Change::Report(cut_off, Progress { fraction: 0.9, ..Progress::default() }));
            assert_eq!((&job.state, job.progress.fraction, &job.runs[..]), (&State::Running, 0.0, &[stopping][..]));
            job.apply(Change::HandBack(stopping));
            assert_eq!((&job.state, job.runs.len()), (&State::Queued, 0));
        }
        for _ in 0..Job::MAX_RUNS {
            job.apply(Change::Begin(RunId::fresh()));
            assert_eq!(job.state, State::Running);
        }
        job.apply(Change::Begin(RunId::fresh()));
        assert!(matches!(job.state, State::Failed(Failure { kind: FailureKind::GivenUp, .. })));
    }

    /// A record holds a variant's number, so a new variant may only come last.
    #[test]
    fn stored_variants_keep_their_numbers() {
        use FailureKind::*;
        fn numbers<T: Serialize, const N: usize>(variants: [T; N]) -> [u8; N] {
            variants.map(|variant| postcard::to_stdvec(&variant).unwrap()[0])
        }
        assert_eq!(numbers([Effort::Lattice, Effort::Fast, Effort::Standard, Effort::Thorough]), [0, 1, 2, 3]);
        assert_eq!(numbers([NoCellFits, FloorTooLarge, StoreFull, StoreFailed, Panicked, GivenUp]), [0, 1, 2, 3, 4, 5]);
        assert_eq!(numbers([State::Queued, State::Running, State::Cancelled]), [0, 1, 4]);
    }

    #[test]
    fn an_end_is_final() {
        let (mut job, run) = (job(), RunId::fresh());
        job.apply(Change::Begin(run));
        job.apply(Change::Cancel);
        let cancelled = job.clone();
        job.apply(Change::HandBack(run));
        job.apply(Change::Begin(RunId::fresh()));
        job.apply(Change::Fail(FailureKind::Panicked, String::new()));
        assert_eq!(job, cancelled);
    }
}
