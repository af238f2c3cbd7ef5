//! The methods of `PlannerService`.

mod clearances;
mod embed;
mod export;
mod floor;
mod graphs;
mod import;
mod jobs;
mod paging;
mod site_wire;
mod solve;
mod wire;

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};

use clearances::Clearances;
pub use floor::floor_from_wire;
use futures_util::stream::BoxStream;
use tokio::sync::Semaphore;
use tonic::{Request, Response, Status};

use super::gate::{Cutoff, EncodedSite, Permits};
use super::metrics::Metrics;
use super::planners::Planners;
use super::proto::{self, planner_service_server::PlannerService};
use super::{Config, Limits, status};
use crate::jobs::Jobs;
use crate::reason::Reason;
use crate::store::{Lru, Store};
use crate::workspace::Workspace;

const RECENT_FLOOR_BYTES: u64 = 32 << 20;
/// Even on one core, a few slow floors must not keep a quick one waiting.
const MIN_BLOCKING_TASKS: usize = 4;

pub struct Api {
    store: Arc<dyn Store>,
    jobs: Arc<Jobs>,
    planners: Arc<Planners>,
    clearances: Clearances,
    metrics: Arc<Metrics>,
    limits: Limits,
    plans: solve::Admission,
    exports: Permits,
    /// Bounds the floors being read and the files being drawn, each of which takes a thread and much memory.
    blocking_tasks: Arc<Semaphore>,
    /// Floors by the hash of their message, so that a repeated request is not read again.
    recent_floors: Mutex<Lru<blake3::Hash, Arc<Workspace>>>,
}

type Result<T, E = Status> = std::result::Result<T, E>;
type Replies<T> = BoxStream<'static, Result<T>>;

impl Api {
    pub fn new(store: Arc<dyn Store>, jobs: Arc<Jobs>, metrics: Arc<Metrics>, config: &Config) -> Self {
        let (limits, switched_off) = (config.limits, config.switched_off.clone());
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self {
            planners: Planners::new(store.clone(), metrics.clone(), limits.memory_cache_bytes, switched_off),
            plans: solve::Admission::new(
                Permits::for_calls(limits.plans, metrics.open_plans.clone(), "plans", Reason::TooManyPlans),
                limits.plan_mebibytes,
            ),
            clearances: Clearances::default(),
            exports: Permits::for_calls(
                limits.exports,
                metrics.open_exports.clone(),
                "exports",
                Reason::TooManyExports,
            ),
            blocking_tasks: Arc::new(Semaphore::new(cores.max(MIN_BLOCKING_TASKS))),
            recent_floors: Mutex::new(Lru::new(RECENT_FLOOR_BYTES)),
            store,
            jobs,
            metrics,
            limits,
        }
    }

    /// Runs work off the async threads. It keeps its place until it ends, even if the caller leaves.
    async fn run_blocking<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let place = self.blocking_tasks.clone().acquire_owned().await.expect("the semaphore is never closed");
        tokio::task::spawn_blocking(move || (work(), place).0).await.map_err(status::of_panic)
    }
}

#[tonic::async_trait]
impl PlannerService for Api {
    type EmbedWorkspaceStream = Replies<proto::EmbedWorkspaceResponse>;
    type GetGraphStream = Replies<proto::GetGraphResponse>;
    type SolvePermutationStream = Replies<proto::SolvePermutationResponse>;
    type ExportGraphStream = Replies<proto::ExportGraphResponse>;
    type ImportSiteStream = Replies<proto::ImportSiteResponse>;
    type WatchJobStream = Replies<proto::WatchJobResponse>;

    async fn embed_workspace(
        &self,
        request: Request<proto::EmbedWorkspaceRequest>,
    ) -> Result<Response<Self::EmbedWorkspaceStream>> {
        embed::embed(self, request.into_inner()).await.map(Response::new)
    }

    async fn get_graph(&self, request: Request<proto::GetGraphRequest>) -> Result<Response<Self::GetGraphStream>> {
        graphs::get(self, request.into_inner()).await.map(Response::new)
    }

    async fn solve_permutation(
        &self,
        request: Request<proto::SolvePermutationRequest>,
    ) -> Result<Response<Self::SolvePermutationStream>> {
        let cutoff = request.extensions().get::<Cutoff>().cloned().unwrap_or_default();
        let site = request.extensions().get::<EncodedSite>().cloned().unwrap_or_default();
        solve::solve(self, request.into_inner(), site, cutoff).await.map(Response::new)
    }

    async fn export_graph(
        &self,
        request: Request<proto::ExportGraphRequest>,
    ) -> Result<Response<Self::ExportGraphStream>> {
        export::export(self, request.into_inner()).await.map(Response::new)
    }

    async fn import_site(
        &self,
        request: Request<proto::ImportSiteRequest>,
    ) -> Result<Response<Self::ImportSiteStream>> {
        import::import(self, request.into_inner()).await.map(Response::new)
    }

    async fn list_graphs(
        &self,
        request: Request<proto::ListGraphsRequest>,
    ) -> Result<Response<proto::ListGraphsResponse>> {
        graphs::list(self, request.into_inner()).await.map(Response::new)
    }

    async fn delete_graph(
        &self,
        request: Request<proto::DeleteGraphRequest>,
    ) -> Result<Response<proto::DeleteGraphResponse>> {
        graphs::delete(self, request.into_inner()).await.map(Response::new)
    }

    async fn get_job(&self, request: Request<proto::GetJobRequest>) -> Result<Response<proto::GetJobResponse>> {
        jobs::get(self, request.into_inner()).await.map(Response::new)
    }

    async fn watch_job(&self, request: Request<proto::WatchJobRequest>) -> Result<Response<Self::WatchJobStream>> {
        jobs::watch(self, request.into_inner()).await.map(Response::new)
    }

    async fn list_jobs(&self, request: Request<proto::ListJobsRequest>) -> Result<Response<proto::ListJobsResponse>> {
        jobs::list(self, request.into_inner()).await.map(Response::new)
    }

    async fn cancel_job(
        &self,
        request: Request<proto::CancelJobRequest>,
    ) -> Result<Response<proto::CancelJobResponse>> {
        jobs::cancel(self, request.into_inner()).await.map(Response::new)
    }
}
