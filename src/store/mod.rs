//! Where graphs and jobs are kept: in a folder for one process, or in PostgreSQL for replicas.
//!
//! Whatever a store reports is already durable, except a running job's progress.

mod disk;
mod error;
mod graph;
mod job;
mod local;
mod lru;
mod record;
mod shared;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use async_trait::async_trait;
pub use error::{Result, StoreError};
use futures_util::future::BoxFuture;
pub use graph::{GraphInfo, SealedGraph};
pub use job::{CacheKey, Change, FailureKind, Job, JobId, Phase, Progress, RunId, State};
pub use lru::Lru;
pub use shared::DatabaseUrl;
use tokio_util::sync::CancellationToken;

use crate::geometry::{Metres, Region};
use crate::graph::{Graph, GraphId};

#[derive(Clone, Debug)]
pub struct Config {
    pub data_dir: PathBuf,
    /// With a database, `data_dir` holds only a cache of its graphs.
    pub database: Option<DatabaseUrl>,
    pub quota: Quota,
    /// The process serves one command. Its jobs are stored only once they have ended, so a killed command leaves none
    /// behind. Those that a server left in the folder wait until they are asked for.
    pub is_transient: bool,
}

/// How much a store holds.
#[derive(Clone, Copy, Debug)]
pub struct Quota {
    /// The graphs' records together. Past it new graphs are refused: none is dropped to make room.
    pub graph_bytes: u64,
    /// The copies of a database's graphs on this replica's disk. The least recently used go first.
    pub cache_bytes: u64,
    pub queued_jobs: u64,
}

/// What a store holds now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub graphs: u64,
    pub graph_bytes: u64,
    pub queued_jobs: u64,
    pub running_jobs: u64,
}

/// What has gone wrong on this process's disk since it started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Faults {
    /// Files and folders that were found damaged or missing.
    pub damage: u64,
    pub failed_writes: u64,
    /// Graphs that are still listed, but cannot be read.
    pub lost_graphs: u64,
}

/// Runs a job. The job stays in the queue unless the answer is `Ok`, which says that it has ended.
pub type Handler = Arc<dyn Fn(JobId) -> BoxFuture<'static, Result<(), Unfinished>> + Send + Sync>;

/// The worker let go of a job that has not ended.
#[derive(Debug)]
pub enum Unfinished {
    /// The process is stopping.
    HandedBack,
    Store(StoreError),
}

#[async_trait]
pub trait Store: Send + Sync {
    /// The job with this key that is queued, is running or has succeeded. There is at most one.
    async fn job_for(&self, key: CacheKey) -> Result<Option<Job>>;

    /// Queues a new job, unless its key has one already: then that one is returned.
    async fn submit(&self, job: Job, floor: &Region) -> Result<Job>;

    async fn job(&self, id: JobId) -> Result<Job>;

    /// Up to `count` jobs that are older than `before`, newest first.
    async fn jobs(&self, phase: Option<Phase>, before: Option<JobId>, count: usize) -> Result<Vec<Job>>;

    /// The floor of a job that has not ended.
    async fn floor(&self, id: JobId) -> Result<Region>;

    /// Applies a change atomically, and returns the job as it is then.
    async fn change(&self, id: JobId, change: Change) -> Result<Job>;

    /// Stores a job's graph and ends the job, which fails if there is no room. One that has ended stays as it is.
    async fn complete(&self, id: JobId, graph: Arc<SealedGraph>) -> Result<Job>;

    /// Forgets the failed and cancelled jobs that ended before `before`, and all but the newest `keep` of them.
    async fn prune(&self, before: SystemTime, keep: usize) -> Result<()>;

    /// Says that a caller waits for this job.
    fn request(&self, _id: JobId) {}

    /// Hands queued jobs to `handler`, one at a time, until `stop`. Each concurrent call is one worker.
    async fn deliver(&self, handler: Handler, stop: CancellationToken);

    async fn graph(&self, id: GraphId) -> Result<(GraphInfo, Graph)>;

    async fn graph_info(&self, id: GraphId) -> Result<GraphInfo>;

    /// The largest that [`Self::raise_clearance`] was given for the graph, or 0. It is an error if that cannot be known.
    async fn clearance(&self, id: GraphId) -> Result<Metres>;

    async fn raise_clearance(&self, id: GraphId, clearance: Metres) -> Result<()>;

    /// Up to `count` graphs whose ids follow `after`.
    async fn graphs(&self, after: Option<GraphId>, count: usize) -> Result<Vec<GraphInfo>>;

    /// Whether a graph is known to be gone, so that a copy of it must not be used. It answers quickly, and says no
    /// when it cannot tell. A database tells only by a record of the deletion.
    async fn lacks(&self, id: GraphId) -> bool;

    /// Deletes a graph and the jobs that made it.
    async fn delete_graph(&self, id: GraphId) -> Result<()>;

    async fn usage(&self) -> Result<Usage>;

    /// Whether it takes writes now.
    async fn check(&self) -> Result<()>;

    fn faults(&self) -> Faults;

    /// Reads every graph of which this process has the only copy, so that damage is found before a plan needs it.
    async fn scrub(&self) {}

    /// Waits until the store has something to serve from.
    async fn ready(&self);

    /// Stores whatever a failed write has put off.
    async fn flush(&self) -> Result<()>;
}

/// Opens the store and migrates it. One that a newer version wrote is refused untouched.
pub async fn open(config: &Config) -> Result<Arc<dyn Store>> {
    // The two never share a folder, so a cache's evictions cannot reach the only copy of a graph.
    let (only_copy, cache, quota) = (config.data_dir.join("store"), config.data_dir.join("cache"), config.quota);
    let Some(url) = &config.database else {
        let is_transient = config.is_transient;
        return Ok(Arc::new(blocking(move || local::Local::open(&only_copy, quota, is_transient)).await?));
    };
    if only_copy.exists() {
        tracing::warn!(folder = ?only_copy, "graphs stored without a database are kept, but not served with one");
    }
    Ok(Arc::new(shared::Shared::open(url, cache, quota).await?))
}

impl Default for Quota {
    fn default() -> Self {
        Self { graph_bytes: 4096 << 20, cache_bytes: 1024 << 20, queued_jobs: 100 }
    }
}

impl Quota {
    fn admit_job(&self, usage: Usage) -> Result<()> {
        if usage.queued_jobs >= self.queued_jobs {
            return Err(StoreError::QueueFull { limit: self.queued_jobs });
        }
        self.admit_graph(usage, 1)
    }

    fn admit_graph(&self, usage: Usage, bytes: u64) -> Result<()> {
        if usage.graph_bytes + bytes > self.graph_bytes {
            return Err(StoreError::Full { used: usage.graph_bytes, limit: self.graph_bytes });
        }
        Ok(())
    }
}

/// Runs disk work or decoding off the async threads. It goes on to its end even if the caller leaves.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| StoreError::Broken(error.to_string()))?
}
