//! The store of replicas: PostgreSQL holds graphs, jobs and the queue, and a folder caches graphs in front of it.

mod cache;
mod monitor;
mod pool;
mod queue;
mod rows;
mod schema;
mod url;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use cache::Cache;
use pool::{BRIEF, LONG, Pool, transfer_time};
use rows::Presence;
use sqlx::PgConnection;
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

pub use self::url::DatabaseUrl;
use super::{
    CacheKey, Change, FailureKind, Faults, GraphInfo, Handler, Job, JobId, Phase, Quota, Result, SealedGraph, Store,
    StoreError, Usage, blocking, record,
};
use crate::geometry::{Metres, Region};
use crate::graph::{Graph, GraphId};

/// How long a plan on a cached graph waits to hear whether another replica has deleted that graph, or raised
/// its clearance.
const DELETION_CHECK: Duration = Duration::from_millis(250);
const CONNECTIONS: u32 = 8;

pub struct Shared {
    db: Pool,
    cache: Arc<Cache>,
    quota: Quota,
    /// The cached graphs that the database was found to lack. Each is logged once.
    strays: Arc<Mutex<HashSet<GraphId>>>,
    _monitor: AbortOnDropHandle<()>,
}

impl Shared {
    pub async fn open(url: &DatabaseUrl, cache_folder: PathBuf, quota: Quota) -> Result<Self> {
        let cache = blocking(move || Cache::open(&cache_folder, quota.cache_bytes)).await?;
        let (status, _monitor) = monitor::start(url.clone()).await?;
        Ok(Self { db: Pool::new(CONNECTIONS, status), cache: Arc::new(cache), quota, strays: Arc::default(), _monitor })
    }

    /// A standby may lag, so it cannot say that a graph or a job does not exist.
    async fn find<T>(&self, limit: Duration, query: impl AsyncFnOnce(&mut PgConnection) -> Result<T>) -> Result<T> {
        let work = async {
            let mut connection = self.db.current().acquire().await?;
            let answer = query(&mut connection).await;
            let is_absent = matches!(answer, Err(StoreError::NoGraph(_) | StoreError::NoJob(_)));
            if is_absent && rows::is_standby(&mut *connection).await? {
                return Err(StoreError::Away("it is a standby, which may lag".into()));
            }
            answer
        };
        self.db.ask(limit, work).await
    }

    async fn with_cache<T: Send + 'static>(&self, work: impl FnOnce(&Cache) -> T + Send + 'static) -> Result<T> {
        let cache = self.cache.clone();
        blocking(move || Ok(work(&cache))).await
    }
}

#[async_trait]
impl Store for Shared {
    async fn job_for(&self, key: CacheKey) -> Result<Option<Job>> {
        self.db.ask(BRIEF, rows::job_for(&self.db.current(), key)).await
    }

    async fn submit(&self, job: Job, floor: &Region) -> Result<Job> {
        let floor = record::seal(floor);
        let work = async {
            let mut transaction = self.db.begin().await?;
            while !rows::upload_job(&mut transaction, &job, &floor).await? {
                // Unless that job has just failed.
                if let Some(equal) = rows::job_for(&mut *transaction, job.key).await? {
                    return Ok(equal);
                }
            }
            rows::lock_quota(&mut transaction).await?;
            let usage = rows::usage(&mut *transaction).await?;
            self.quota.admit_job(Usage { queued_jobs: usage.queued_jobs - 1, ..usage })?;
            queue::push(&self.db.current(), &mut transaction, job.id).await?;
            transaction.commit().await?;
            Ok(job)
        };
        self.db.ask(transfer_time(floor.len() as u64), work).await
    }

    async fn job(&self, id: JobId) -> Result<Job> {
        self.find(BRIEF, async move |db| rows::job(db, id).await).await
    }

    async fn jobs(&self, phase: Option<Phase>, before: Option<JobId>, count: usize) -> Result<Vec<Job>> {
        self.db.ask(BRIEF, rows::jobs(&self.db.current(), phase, before, count)).await
    }

    async fn floor(&self, id: JobId) -> Result<Region> {
        let bytes = self.db.ask(BRIEF, rows::floor_size(&self.db.current(), id)).await?;
        let floor = self.find(transfer_time(bytes), async move |db| rows::floor(db, id).await).await?;
        blocking(move || record::unseal(&floor)).await
    }

    async fn change(&self, id: JobId, change: Change) -> Result<Job> {
        let work = async {
            let mut transaction = self.db.begin().await?;
            let before = rows::lock_job(&mut transaction, id).await?;
            let mut job = before.clone();
            job.apply(change);
            if job != before {
                rows::update_job(&mut transaction, &job).await?;
            }
            transaction.commit().await?;
            Ok(job)
        };
        self.db.ask(BRIEF, work).await
    }

    async fn complete(&self, id: JobId, graph: Arc<SealedGraph>) -> Result<Job> {
        let info = &graph.info;
        let work = async {
            let mut transaction = self.db.begin().await?;
            // Two efforts can arrive at the same graph.
            let is_new = rows::upload_graph(&mut transaction, &graph).await?;
            rows::lock_quota(&mut transaction).await?;
            let mut job = rows::lock_job(&mut transaction, id).await?;
            if job.has_ended() {
                return Ok(job);
            }
            if is_new {
                let usage = rows::usage(&mut *transaction).await?;
                self.quota.admit_graph(Usage { graph_bytes: usage.graph_bytes - info.bytes, ..usage }, info.bytes)?;
            } else if !rows::has_graph(&mut *transaction, info.id).await? {
                return Err(StoreError::Away("the graph was deleted while it was being stored".into()));
            }
            job.succeed(info.id, info.measures.slots);
            rows::update_job(&mut transaction, &job).await?;
            transaction.commit().await?;
            Ok(job)
        };
        match self.db.ask(transfer_time(info.bytes), work).await {
            Err(full @ StoreError::Full { .. }) => {
                self.change(id, Change::Fail(FailureKind::StoreFull, full.to_string())).await
            }
            other => other,
        }
    }

    async fn prune(&self, before: SystemTime, keep: usize) -> Result<()> {
        self.db.ask(LONG, rows::prune(&self.db.current(), before, keep)).await
    }

    async fn deliver(&self, handler: Handler, stop: CancellationToken) {
        queue::deliver(&self.db, handler, stop).await;
    }

    async fn graph(&self, id: GraphId) -> Result<(GraphInfo, Graph)> {
        if let Some(graph) = self.with_cache(move |cache| cache.get(id)).await? {
            return Ok(graph);
        }
        let bytes = self.graph_info(id).await?.bytes;
        let sealed = self.find(transfer_time(bytes), async move |db| rows::graph(db, id).await).await?;
        self.with_cache(move |cache| sealed.unseal().inspect(|_| cache.put(&sealed))).await?
    }

    async fn graph_info(&self, id: GraphId) -> Result<GraphInfo> {
        self.find(BRIEF, async move |db| rows::graph_info(db, id).await).await
    }

    async fn graphs(&self, after: Option<GraphId>, count: usize) -> Result<Vec<GraphInfo>> {
        self.db.ask(BRIEF, rows::graphs(&self.db.current(), after, count)).await
    }

    async fn clearance(&self, id: GraphId) -> Result<Metres> {
        let answer = self.find(DELETION_CHECK, async move |db| rows::clearance(db, id).await).await;
        self.with_cache(move |cache| cache.clearance(id, answer)).await?
    }

    async fn raise_clearance(&self, id: GraphId, clearance: Metres) -> Result<()> {
        // A database that takes no writes still serves a repeated request.
        if self.find(BRIEF, async move |db| rows::clearance(db, id).await).await? >= clearance {
            return Ok(());
        }
        self.db.ask(BRIEF, rows::raise_clearance(&self.db.current(), id, clearance)).await
    }

    async fn lacks(&self, id: GraphId) -> bool {
        let presence = self.db.ask(DELETION_CHECK, rows::presence(&self.db.current(), id)).await;
        let (cache, strays) = (self.cache.clone(), self.strays.clone());
        match presence {
            Ok(Presence::Deleted) => drop(tokio::task::spawn_blocking(move || cache.remove(id))),
            Ok(Presence::Unknown) => drop(tokio::task::spawn_blocking(move || {
                if cache.has(id) && strays.lock().unwrap().insert(id) {
                    tracing::warn!(graph_id = %id, "the database lacks a graph that was not deleted; its copy is served");
                }
            })),
            Ok(Presence::Stored) | Err(_) => {}
        }
        presence == Ok(Presence::Deleted)
    }

    async fn delete_graph(&self, id: GraphId) -> Result<()> {
        let is_cached = self.with_cache(move |cache| cache.has(id)).await?;
        let work = async {
            let mut transaction = self.db.begin().await?;
            rows::lock_quota(&mut transaction).await?;
            match rows::delete_graph(&mut transaction, id).await {
                Err(StoreError::NoGraph(_))
                    if is_cached && rows::presence(&mut *transaction, id).await? == Presence::Unknown =>
                {
                    rows::record_deletion(&mut transaction, id).await?
                }
                other => other?,
            }
            Ok(transaction.commit().await?)
        };
        self.db.ask(LONG, work).await?;
        self.with_cache(move |cache| cache.remove(id)).await
    }

    async fn usage(&self) -> Result<Usage> {
        self.db.ask(BRIEF, rows::usage(&self.db.current())).await
    }

    async fn check(&self) -> Result<()> {
        self.db.check_writable()
    }

    fn faults(&self) -> Faults {
        self.cache.faults()
    }

    async fn ready(&self) {
        if self.cache.began_empty {
            self.db.wait_until_writable().await;
        }
    }

    async fn flush(&self) -> Result<()> {
        // A cache that cannot be written has logged that, and loses nothing.
        self.with_cache(Cache::flush).await.map(drop)
    }
}
