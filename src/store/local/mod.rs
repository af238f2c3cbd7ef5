//! The store of a single process: its folder holds the only copy of everything.

mod index;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use async_trait::async_trait;
use index::Index;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use super::disk::{Disk, Manifest};
use super::{
    CacheKey, Change, FailureKind, Faults, GraphInfo, Handler, Job, JobId, Phase, Quota, Result, SealedGraph, Store,
    StoreError, Unfinished, Usage, blocking, record,
};
use crate::geometry::{Metres, Region};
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
    is_transient: bool,
}

impl Local {
    /// Jobs that had not ended are queued again.
    pub fn open(folder: &Path, quota: Quota, is_transient: bool) -> Result<Self> {
        let ((disk, contents), mut index) = (Disk::open(folder)?, Index::default());
        contents.graphs.into_values().for_each(|info| index.put_graph(info));
        index.lost = contents.lost;
        for mut job in contents.jobs.into_values() {
            if !job.has_ended() {
                job.requeue();
                if is_transient { &mut index.dormant } else { &mut index.waiting }.insert(job.id);
            }
            index.put_job(job);
        }
        let (index, writer, job_waits) = (Mutex::new(index), Mutex::new(()), Notify::new());
        Ok(Self(Arc::new(Inner { disk, index, writer, job_waits, quota, is_transient })))
    }

    async fn read<T: Send + 'static>(&self, work: impl FnOnce(&Inner) -> Result<T> + Send + 'static) -> Result<T> {
        let inner = self.0.clone();
        blocking(move || work(&inner)).await
    }

    async fn write<T: Send + 'static>(&self, work: impl FnOnce(&Inner) -> Result<T> + Send + 'static) -> Result<T> {
        self.read(|inner| {
            let _writing = inner.writer();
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
        self.read(move |inner| record::unseal(&inner.floor(id)?)).await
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
            if !stale.is_empty() {
                inner.disk.remove_jobs(&stale)?;
                stale.into_iter().for_each(|id| inner.index().remove_job(id));
            }
            Ok(())
        })
        .await
    }

    fn request(&self, id: JobId) {
        let mut index = self.0.index();
        if index.dormant.remove(&id) {
            index.waiting.insert(id);
            self.0.job_waits.notify_waiters();
        }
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
                tracing::error!(job_id = %id, %error, "the job failed, since it cannot be recorded");
                let _ = self.write(move |inner| inner.fail(id, &error)).await;
            }
        }
    }

    async fn graph(&self, id: GraphId) -> Result<(GraphInfo, Graph)> {
        let info = self.0.index().graph(id)?;
        self.read(move |inner| SealedGraph { info, parts: inner.parts(id)? }.unseal()).await
    }

    async fn graph_info(&self, id: GraphId) -> Result<GraphInfo> {
        self.0.index().graph(id)
    }

    async fn graphs(&self, after: Option<GraphId>, count: usize) -> Result<Vec<GraphInfo>> {
        Ok(self.0.index().graphs(after).take(count).cloned().collect())
    }

    async fn clearance(&self, id: GraphId) -> Result<Metres> {
        self.read(move |inner| Ok(inner.disk.clearance(id)?.unwrap_or_default())).await
    }

    async fn raise_clearance(&self, id: GraphId, clearance: Metres) -> Result<()> {
        self.write(move |inner| {
            inner.index().graph(id)?;
            let is_known = inner.disk.clearance(id).is_ok_and(|known| known >= Some(clearance));
            if is_known { Ok(()) } else { inner.disk.put_clearance(id, clearance) }
        })
        .await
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

    async fn check(&self) -> Result<()> {
        self.read(|inner| inner.disk.check()).await
    }

    fn faults(&self) -> Faults {
        Faults { lost_graphs: self.0.index().lost.len() as u64, ..self.0.disk.faults() }
    }

    async fn scrub(&self) {
        let ids: Vec<_> = self.0.index().graphs(None).map(|info| info.id).collect();
        for id in ids {
            // Damage is logged where it is found.
            if let Err(error @ StoreError::Broken(_)) = self.read(move |inner| inner.parts(id)).await {
                tracing::error!(graph_id = %id, %error, "a graph cannot be read");
            }
        }
    }

    async fn ready(&self) {}

    async fn flush(&self) -> Result<()> {
        self.check().await
    }
}

impl Inner {
    fn index(&self) -> MutexGuard<'_, Index> {
        self.index.lock().unwrap()
    }

    fn writer(&self) -> MutexGuard<'_, ()> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn parts(&self, id: GraphId) -> Result<Vec<u8>> {
        if let Some(parts) = self.disk.parts(id)? {
            return Ok(parts);
        }
        // Once more with the writers kept out: a graph that was deleted or made again meanwhile is not damaged.
        let _writing = self.writer();
        self.index().graph(id)?;
        if let Some(parts) = self.disk.parts(id)? {
            return Ok(parts);
        }
        if !self.index().lost.contains(&id) {
            self.disk.set_parts_aside(id)?;
            self.index().lost.insert(id);
        }
        Err(StoreError::Damaged(format!(
            "graph {id} cannot be read; embed its floor again or restore its file, or give it up with DeleteGraph"
        )))
    }

    fn floor(&self, id: JobId) -> Result<Vec<u8>> {
        if let Some(floor) = self.disk.floor(id)? {
            return Ok(floor);
        }
        let _writing = self.writer();
        if !self.index().job(id)?.has_ended() {
            self.disk.set_floor_aside(id)?;
        }
        Err(StoreError::Damaged(format!("the floor of job {id} cannot be read; repeat the request")))
    }

    fn submit(&self, job: Job, floor: &[u8]) -> Result<Job> {
        if let Some(equal) = self.index().job_for(job.key) {
            return Ok(equal);
        }
        self.quota.admit_job(self.index().usage)?;
        self.disk.put_floor(job.id, floor)?;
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
        let (known, usage) = {
            let index = self.index();
            (index.graph(info.id).ok(), index.usage)
        };
        if known.is_none()
            && let Err(full) = self.quota.admit_graph(usage, info.bytes)
        {
            return self.change(id, Change::Fail(FailureKind::StoreFull, full.to_string()));
        }
        job.succeed(info.id, info.measures.slots);
        let mut jobs: Vec<_> = self.index().makers(info.id).chain([&job]).cloned().collect();
        jobs.sort_by_key(|job| job.id);
        let has_parts = known.is_some() && !self.index().lost.contains(&info.id);
        let manifest = Manifest { info: known.unwrap_or_else(|| info.clone()), jobs };
        self.disk.put_graph(&manifest, (!has_parts).then_some(&graph.parts))?;
        let mut index = self.index();
        index.put_graph(manifest.info);
        index.put_job(job.clone());
        Ok(job)
    }

    /// Even while the disk takes no writes, the job's callers must hear that it is over.
    fn fail(&self, id: JobId, cause: &StoreError) -> Result<()> {
        let mut job = self.index().job(id)?;
        job.apply(Change::Fail(FailureKind::StoreFailed, cause.to_string()));
        self.disk.put_job_eventually(&job);
        self.index().put_job(job);
        Ok(())
    }

    fn delete_graph(&self, id: GraphId) -> Result<()> {
        self.index().graph(id)?;
        let makers: Vec<_> = self.index().makers(id).map(|job| job.id).collect();
        self.disk.remove_graph(id, &makers)?;
        let mut index = self.index();
        makers.into_iter().for_each(|job| index.remove_job(job));
        index.remove_graph(id);
        Ok(())
    }

    fn save(&self, job: &Job) -> Result<()> {
        if self.is_transient && !job.has_ended() { Ok(()) } else { self.disk.put_job(job) }
    }
}
