//! The store of a single process: sled holds the only copy of everything.

mod index;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use async_trait::async_trait;
use index::Index;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use super::disk::Disk;
use super::{
    CacheKey, Change, FailureKind, GraphInfo, Handler, Job, JobId, Phase, Quota, Result, SealedGraph, Store,
    StoreError, Unfinished, Usage, blocking, record,
};
use crate::geometry::Region;
use crate::graph::{Graph, GraphId};

pub struct Local(Arc<Inner>);

/// A write reaches the index only once it is on the disk, so nothing that was reported can be lost.
struct Inner {
    disk: Disk,
    index: Mutex<Index>,
    /// Held for the whole of a write.
    writer: Mutex<()>,
    job_waits: Notify,
    quota: Quota,
}

impl Local {
    /// Jobs that had not ended are queued again.
    pub fn open(folder: &Path, quota: Quota) -> Result<Self> {
        let (disk, mut index) = (Disk::open(folder)?, Index::default());
        disk.graphs.records()?.into_iter().for_each(|info| index.put_graph(info));
        for mut job in disk.jobs.records::<Job>()? {
            if job.graph().is_some_and(|graph| index.graph(graph).is_err()) {
                // Its graph's record is damaged. Without the job, an equal request makes the graph again.
                disk.jobs.remove(job.id)?;
                continue;
            }
            if !job.has_ended() {
                job.requeue();
                index.waiting.insert(job.id);
            }
            index.put_job(job);
        }
        let (index, writer, job_waits) = (Mutex::new(index), Mutex::new(()), Notify::new());
        Ok(Self(Arc::new(Inner { disk, index, writer, job_waits, quota })))
    }

    async fn read<T: Send + 'static>(&self, work: impl FnOnce(&Inner) -> Result<T> + Send + 'static) -> Result<T> {
        let inner = self.0.clone();
        blocking(move || work(&inner)).await
    }

    async fn write<T: Send + 'static>(&self, work: impl FnOnce(&Inner) -> Result<T> + Send + 'static) -> Result<T> {
        self.read(|inner| {
            let _writing = inner.writer.lock().unwrap_or_else(PoisonError::into_inner);
            work(inner)
        })
        .await
    }
}

#[async_trait]
impl Store for Local {
    async fn job_for(&self, key: CacheKey) -> Result<Option<Job>> {
        Ok(self.0.index().job_for(key))
    }

    async fn submit(&self, job: Job, floor: &Region) -> Result<Job> {
        let floor = record::seal(floor);
        self.write(move |inner| inner.submit(job, &floor)).await
    }

    async fn job(&self, id: JobId) -> Result<Job> {
        self.0.index().job(id)
    }

    async fn jobs(&self, phase: Option<Phase>, before: Option<JobId>, count: usize) -> Result<Vec<Job>> {
        let is_wanted = |job: &&Job| phase.is_none_or(|phase| job.phase() == phase);
        Ok(self.0.index().jobs(before).filter(is_wanted).take(count).cloned().collect())
    }

    async fn floor(&self, id: JobId) -> Result<Region> {
        self.read(move |inner| record::unseal(&inner.disk.jobs.body(id)?)).await
    }

    async fn change(&self, id: JobId, change: Change) -> Result<Job> {
        self.write(move |inner| inner.change(id, change)).await
    }

    async fn complete(&self, id: JobId, graph: Arc<SealedGraph>) -> Result<Job> {
        self.write(move |inner| inner.complete(id, &graph)).await
    }

    async fn prune(&self, before: SystemTime, keep: usize) -> Result<()> {
        self.write(move |inner| {
            let stale: Vec<_> = (inner.index().jobs(None).filter(|job| job.came_to_nothing()).enumerate())
                .filter(|(rank, job)| *rank >= keep || job.ended < Some(before))
                .map(|(_, job)| job.id)
                .collect();
            for id in stale {
                inner.disk.jobs.remove(id)?;
                inner.index().remove_job(id);
            }
            Ok(())
        })
        .await
    }

    async fn deliver(&self, handler: Handler, stop: CancellationToken) {
        while !stop.is_cancelled() {
            // Made before looking, so that a job which comes in between still wakes it.
            let job_waits = self.0.job_waits.notified();
            let next = self.0.index().waiting.pop_first();
            let Some(id) = next else {
                stop.run_until_cancelled(job_waits).await;
                continue;
            };
            if let Err(Unfinished::Store(error)) = handler(id).await {
                tracing::error!(job_id = %id, %error, "the job cannot be recorded, and runs again after a restart");
                self.0.fail_in_memory(id, &error);
            }
        }
    }

    async fn graph(&self, id: GraphId) -> Result<(GraphInfo, Graph)> {
        let info = self.0.index().graph(id)?;
        self.read(move |inner| {
            let parts = inner.disk.graphs.body(id)?;
            // A graph that was deleted meanwhile is gone, not damaged.
            inner.index().graph(id)?;
            SealedGraph { info, parts }.unseal()
        })
        .await
    }

    async fn graph_info(&self, id: GraphId) -> Result<GraphInfo> {
        self.0.index().graph(id)
    }

    async fn graphs(&self, after: Option<GraphId>, count: usize) -> Result<Vec<GraphInfo>> {
        Ok(self.0.index().graphs(after).take(count).cloned().collect())
    }

    async fn lacks(&self, id: GraphId) -> bool {
        self.0.index().graph(id).is_err()
    }

    async fn delete_graph(&self, id: GraphId) -> Result<()> {
        self.write(move |inner| inner.delete_graph(id)).await
    }

    async fn usage(&self) -> Result<Usage> {
        Ok(self.0.index().usage)
    }

    async fn ready(&self) {}

    async fn flush(&self) -> Result<()> {
        self.write(|inner| inner.disk.sync()).await
    }
}

impl Inner {
    fn index(&self) -> MutexGuard<'_, Index> {
        self.index.lock().unwrap()
    }

    fn submit(&self, job: Job, floor: &[u8]) -> Result<Job> {
        if let Some(equal) = self.index().job_for(job.key) {
            return Ok(equal);
        }
        self.quota.admit_job(self.index().usage)?;
        self.disk.jobs.put_body(job.id, floor)?;
        self.save(&job)?;
        let mut index = self.index();
        index.put_job(job.clone());
        index.waiting.insert(job.id);
        self.job_waits.notify_waiters();
        Ok(job)
    }

    fn change(&self, id: JobId, change: Change) -> Result<Job> {
        let (mut job, is_progress) = (self.index().job(id)?, matches!(change, Change::Report(..)));
        if !job.has_ended() {
            job.apply(change);
            if !is_progress {
                self.save(&job)?;
            }
            self.index().put_job(job.clone());
        }
        Ok(job)
    }

    fn complete(&self, id: JobId, graph: &SealedGraph) -> Result<Job> {
        let (mut job, info) = (self.index().job(id)?, &graph.info);
        if job.has_ended() {
            return Ok(job);
        }
        // Two efforts can arrive at the same graph.
        let is_new = self.index().graph(info.id).is_err();
        if is_new {
            let usage = self.index().usage;
            if let Err(full) = self.quota.admit_graph(usage, info.bytes) {
                return self.change(id, Change::Fail(FailureKind::StoreFull, full.to_string()));
            }
            self.disk.graphs.put_body(info.id, &graph.parts)?;
            self.disk.graphs.put_record(info.id, info)?;
        }
        job.succeed(info.id, info.measures.slots);
        self.save(&job)?;
        let mut index = self.index();
        if is_new {
            index.put_graph(info.clone());
        }
        index.put_job(job.clone());
        Ok(job)
    }

    /// For when the disk takes no more writes: the job's callers must still hear that it is over.
    fn fail_in_memory(&self, id: JobId, cause: &StoreError) {
        let mut index = self.index();
        if let Ok(mut job) = index.job(id) {
            job.apply(Change::Fail(FailureKind::StoreFailed, cause.to_string()));
            index.put_job(job);
        }
    }

    fn delete_graph(&self, id: GraphId) -> Result<()> {
        let mut index = self.index();
        index.graph(id)?;
        let makers: Vec<_> = index.jobs(None).filter(|job| job.graph() == Some(id)).map(|job| job.id).collect();
        // Here the index goes first, so that nobody is told of a graph that is half gone.
        makers.iter().for_each(|&job| index.remove_job(job));
        index.remove_graph(id);
        drop(index);
        makers.into_iter().try_for_each(|job| self.disk.jobs.remove(job))?;
        self.disk.graphs.remove(id)?;
        self.disk.sync()
    }

    fn save(&self, job: &Job) -> Result<()> {
        self.disk.jobs.put_record(job.id, job)?;
        if job.has_ended() {
            self.disk.jobs.remove_body(job.id)?;
        }
        self.disk.sync()
    }
}
