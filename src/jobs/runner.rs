//! One run of one job: from taking it up to recording how it ended.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::RwLock;
use tokio::task::{JoinError, spawn_blocking};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::watch::Watchers;
use super::{OnEnd, Work};
use crate::embed::{self, EmbedError};
use crate::geometry::Region;
use crate::store::{
    Change, FailureKind, Job, JobId, Progress, Result, RunId, SealedGraph, State, Store, StoreError, Unfinished,
};

/// How often a run reports its progress, and so learns whether the job was cancelled.
const REPORT_PAUSE: Duration = Duration::from_millis(200);
const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// Of storing a graph in a database that answers and takes writes. The pauses between them double.
const UPLOAD_TRIES: u32 = 7;
const STACK_BYTES: usize = 8 << 20;

pub struct Runner {
    pub store: Arc<dyn Store>,
    pub watchers: Arc<Watchers>,
    pub stop: CancellationToken,
    pub threads: Option<NonZeroUsize>,
    /// Runs share this, but a job's last try takes it alone: no job is given up for what its neighbour did.
    pub company: RwLock<()>,
    pub work: Work,
    pub on_end: OnEnd,
}

/// How an embedding ended.
enum Outcome {
    Graph(SealedGraph),
    Failed(FailureKind, String),
    /// The job was cancelled, or another run finished it first.
    EndedElsewhere(Job),
}

impl Runner {
    /// Returns once the job has ended, or this process stops.
    pub async fn run(self: Arc<Self>, id: JobId) -> Result<(), Unfinished> {
        let (run, began) = (RunId::fresh(), Instant::now());
        let span = tracing::error_span!("job", job_id = %id);
        let Some(ending) = self.stop.run_until_cancelled(self.attempt(id, run)).instrument(span.clone()).await else {
            match self.change(id, Change::HandBack(run)).await {
                Ok(_) => tracing::info!(parent: &span, "handed the job back"),
                Err(error) => {
                    tracing::warn!(parent: &span, %error, "could not hand the job back; it will be taken over")
                }
            }
            return Err(Unfinished::HandedBack);
        };
        match ending {
            Ok(Some(job)) => {
                span.in_scope(|| log_end(&job, began.elapsed()));
                (self.on_end)(&job, began.elapsed());
                Ok(())
            }
            Ok(None) | Err(StoreError::NoJob(_)) => Ok(()),
            Err(error) => Err(Unfinished::Store(error)),
        }
    }

    /// The job as it ended, or nothing if it had ended before.
    async fn attempt(&self, id: JobId, run: RunId) -> Result<Option<Job>> {
        let job = persist(|| self.store.job(id)).await?;
        if job.has_ended() {
            return Ok(None);
        }
        let _company = match job.runs.len() + 1 == Job::MAX_RUNS {
            true => (Some(self.company.write().await), None),
            false => (None, Some(self.company.read().await)),
        };
        let job = persist(|| self.change(id, Change::Begin(run))).await?;
        if job.has_ended() {
            return Ok(Some(job));
        }
        tracing::info!(attempt = job.runs.len(), radius = job.radius.get(), effort = ?job.effort, "began the job");
        let outcome = match persist(|| self.store.floor(id)).await {
            Ok(floor) => self.embed(&job, run, floor).await?,
            Err(error) => Outcome::Failed(FailureKind::StoreFailed, error.to_string()),
        };
        self.record(id, outcome).await.map(Some)
    }

    async fn embed(&self, job: &Job, run: RunId, floor: Region) -> Result<Outcome> {
        let (progress, cancel) = (Arc::new(Mutex::new(None)), CancellationToken::new());
        // However this future ends, the threads end with it.
        let _cancel_on_drop = cancel.clone().drop_guard();
        let (work, threads, radius, effort, latest) =
            (self.work, self.threads, job.radius, job.effort, progress.clone());
        let mut embedding = spawn_blocking(move || {
            let watch = |now: embed::Progress| {
                if let Ok(mut latest) = latest.try_lock() {
                    *latest = Some(now);
                }
                if cancel.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            own_pool(threads).install(|| work(&floor, radius, effort, &watch).map(|graph| SealedGraph::new(&graph)))
        });
        loop {
            if let Ok(result) = timeout(REPORT_PAUSE, &mut embedding).await {
                return Ok(Outcome::of(result));
            }
            let progress = progress.lock().unwrap().map_or_else(Progress::default, stored);
            match self.change(job.id, Change::Report(run, progress)).await {
                Ok(job) if job.has_ended() => return Ok(Outcome::EndedElsewhere(job)),
                Err(gone @ StoreError::NoJob(_)) => return Err(gone),
                // The work goes on while the store is away.
                Ok(_) | Err(_) => {}
            }
        }
    }

    async fn record(&self, id: JobId, outcome: Outcome) -> Result<Job> {
        let failure = match outcome {
            Outcome::EndedElsewhere(job) => return Ok(job),
            Outcome::Failed(kind, message) => Change::Fail(kind, message),
            Outcome::Graph(graph) => match self.complete(id, Arc::new(graph)).await {
                Ok(job) => {
                    self.watchers.nudge(id);
                    return Ok(job);
                }
                Err(error) => Change::Fail(FailureKind::StoreFailed, error.to_string()),
            },
        };
        persist(|| self.change(id, failure.clone())).await
    }

    /// It waits out an outage of any length. Only the tries count that fail although the store seemed well.
    async fn complete(&self, id: JobId, graph: Arc<SealedGraph>) -> Result<Job> {
        let mut tries = 0;
        loop {
            // A fault that is no outage shows again below.
            let _ = persist(|| self.store.check()).await;
            match self.store.complete(id, graph.clone()).await {
                Err(error) if error.is_outage() => {
                    tries += 1;
                    tracing::warn!(%error, tries, bytes = graph.info.bytes, "the graph could not be stored");
                    if tries == UPLOAD_TRIES {
                        let cause = format!("the graph did not reach the database in {tries} tries; the log says why");
                        return Err(StoreError::Broken(cause));
                    }
                    sleep(RETRY_PAUSE * (1 << (tries - 1))).await;
                }
                other => return other,
            }
        }
    }

    async fn change(&self, id: JobId, change: Change) -> Result<Job> {
        self.store.change(id, change).await.inspect(|_| self.watchers.nudge(id))
    }
}

impl Outcome {
    fn of(result: Result<Result<SealedGraph, EmbedError>, JoinError>) -> Self {
        match result {
            Ok(Ok(graph)) => Self::Graph(graph),
            Ok(Err(error @ EmbedError::NoCellFits { .. })) => Self::Failed(FailureKind::NoCellFits, error.to_string()),
            Ok(Err(error @ EmbedError::TooLarge { .. })) => Self::Failed(FailureKind::FloorTooLarge, error.to_string()),
            Ok(Err(EmbedError::Cancelled)) => Self::fault("it stopped unasked"),
            Err(panic) => Self::fault(&panic.to_string()),
        }
    }

    fn fault(cause: &str) -> Self {
        let message = format!("the embedding met a fault in the service ({cause}); another effort may avoid it");
        Self::Failed(FailureKind::Panicked, message)
    }
}

/// A pool of its own keeps an embedding from holding up plans, or another embedding whose task it might steal.
fn own_pool(threads: Option<NonZeroUsize>) -> rayon::ThreadPool {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, NonZeroUsize::get));
    pool.thread_name(|index| format!("embed-{index}")).stack_size(STACK_BYTES).build().expect("threads can be started")
}

/// Tries again for as long as the database cannot be used.
async fn persist<T, F: Future<Output = Result<T>>>(attempt: impl Fn() -> F) -> Result<T> {
    let mut last = None;
    loop {
        match attempt().await {
            Err(error) if error.is_outage() => {
                if last.as_ref() != Some(&error) {
                    tracing::warn!(%error, "the job waits for the database");
                }
                last = Some(error);
                sleep(RETRY_PAUSE).await;
            }
            other => return other,
        }
    }
}

fn stored(progress: embed::Progress) -> Progress {
    Progress { fraction: progress.fraction, stage: progress.stage.name().to_owned(), slots: progress.slots as u32 }
}

fn log_end(job: &Job, took: Duration) {
    let (state, seconds) = (job.phase().name(), took.as_secs_f64());
    match &job.state {
        State::Succeeded(graph) => tracing::info!(state, seconds, graph_id = %graph, "the job ended"),
        State::Failed(failure) => tracing::warn!(state, seconds, cause = failure.message, "the job ended"),
        _ => tracing::info!(state, seconds, "the job ended"),
    }
}
