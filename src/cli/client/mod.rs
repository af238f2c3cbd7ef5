//! The calls that stream. Each survives a replica that goes away, as any backend should.

mod connection;
mod receive;

use std::time::Duration;

use anyhow::{Result, anyhow};
pub use connection::Connection;
use indicatif::ProgressBar;
use receive::PlanReceiver;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::{Interceptor, interceptor::InterceptedService};
use tonic::transport::Channel;
use tonic::{Code, Request, Status};
use tonic_types::StatusExt;

use super::console::Console;
use super::failure::{Exit, Failure, is_broken_connection};
use crate::geometry::Region;
use crate::reason::Reason;
use crate::service::proto::{self, planner_service_client::PlannerServiceClient};

/// Pauses double from 250 ms, so a service has about 16 s to come back.
const RETRIES: u32 = 6;
/// In robots. It bounds the request that asks whether a fleet is too large, and lies far above any real limit.
const LARGEST_PROBE: u32 = 1 << 22;

#[derive(Clone)]
pub struct Client {
    pub rpc: PlannerServiceClient<InterceptedService<Channel, Credentials>>,
    console: Console,
    awaited_job: Option<String>,
    /// A wrong address or certificate is not worth retrying, and looks like a broken connection.
    has_answered: bool,
    /// A floor's warnings are shown once, as soon as they come: they may explain why its embedding then fails.
    warned: Vec<proto::Warning>,
}

/// The value of an `authorization` header.
#[derive(Clone)]
pub struct Bearer(AsciiMetadataValue);

#[derive(Clone)]
pub struct Credentials(Option<Bearer>);

impl Client {
    pub fn new(channel: Channel, bearer: Option<Bearer>, console: Console) -> Self {
        let rpc = PlannerServiceClient::with_interceptor(channel, Credentials(bearer));
        Self { rpc, console, awaited_job: None, has_answered: false, warned: Vec::new() }
    }

    /// Returns the reply that holds the graph. After a break, the same request joins the same job.
    pub async fn embed(&mut self, request: &proto::EmbedWorkspaceRequest) -> Result<proto::EmbedWorkspaceResponse> {
        let bar = job_progress(self.console);
        let mut failures = 0;
        loop {
            match self.embed_once(request, &bar).await {
                Ok(last) => {
                    self.awaited_job = None;
                    return last.ok_or_else(|| anyhow!("the service ended the job's stream without a graph"));
                }
                Err(status) => {
                    self.awaited_job.take_if(|_| !is_passing(&status));
                    self.pause(status, &mut failures, &bar).await?;
                }
            }
        }
    }

    /// Fails if the fleet is past the service's limits, which it checks before it looks for the graph. So a request
    /// that names no graph finds that out without an embedding. Any other fault is left to the calls that follow.
    pub async fn check_limits(&mut self, robots: Vec<proto::Robot>) -> Result<()> {
        let request = proto::SolvePermutationRequest { robots, ..Default::default() };
        self.limit_passed(request).await.map_or(Ok(()), |status| Err(status.into()))
    }

    /// The same for robots that are not yet drawn, and whose number a `flag` gives.
    pub async fn check_fleet_size(&mut self, flag: &str, robots: u32) -> Result<()> {
        let permutation = vec![0; robots.min(LARGEST_PROBE) as usize];
        let request = proto::SolvePermutationRequest { permutation, ..Default::default() };
        let Some(status) = self.limit_passed(request).await else { return Ok(()) };
        let limit = status.message().split_once("more than ").map_or(status.message(), |(_, limit)| limit);
        let message = format!("{flag} {robots}: the service takes no more than {limit}");
        Err(Failure::error(Exit::BadInput, "TOO_MANY_ROBOTS", message))
    }

    /// Returns the whole plan. Its rounds are only counted unless `keeps_rounds`.
    pub async fn solve(
        &mut self,
        mut request: proto::SolvePermutationRequest,
        keeps_rounds: bool,
        bar: &ProgressBar,
    ) -> Result<PlanReceiver> {
        let (mut receiver, mut failures) = (PlanReceiver::new(keeps_rounds, request.site.as_ref()), 0);
        while let Err(status) = self.solve_once(&request, &mut receiver, bar).await {
            let resumed_at = request.first_round;
            (request.plan_id, request.first_round) = receiver.resume();
            if request.first_round > resumed_at {
                failures = 0;
            }
            self.pause(status, &mut failures, bar).await?;
        }
        Ok(receiver)
    }

    pub async fn summary(&mut self, graph_id: &str) -> Result<proto::GraphSummary> {
        let mut replies = self.rpc.get_graph(proto::GetGraphRequest { graph_id: graph_id.into() }).await?.into_inner();
        self.has_answered = true;
        let summary = replies.message().await?.and_then(|first| first.graph);
        summary.ok_or_else(|| anyhow!("the service sent a graph without its summary"))
    }

    pub async fn floor(&mut self, graph_id: &str) -> Result<Region> {
        let mut replies = self.rpc.get_graph(proto::GetGraphRequest { graph_id: graph_id.into() }).await?.into_inner();
        let mut parts = Vec::new();
        while let Some(reply) = replies.message().await? {
            parts.extend(reply.free_space);
        }
        Ok(receive::region(&parts))
    }

    /// Returns the file and its warnings.
    pub async fn export(&mut self, graph_id: &str, format: i32) -> Result<(Vec<u8>, Vec<proto::Warning>)> {
        let request = proto::ExportGraphRequest { graph_id: graph_id.into(), format };
        let mut replies = self.rpc.export_graph(request).await?.into_inner();
        let (mut file, mut warnings) = (Vec::new(), Vec::new());
        while let Some(reply) = replies.message().await? {
            file.extend(reply.data);
            warnings.extend(reply.warnings);
        }
        Ok((file, warnings))
    }

    /// The job that an unfinished `embed` was waiting for.
    pub fn awaited_job(&self) -> Option<&str> {
        self.awaited_job.as_deref()
    }

    pub async fn cancel_awaited_job(&mut self) {
        let Some(job_id) = self.awaited_job.take() else { return };
        if let Err(status) = self.rpc.cancel_job(proto::CancelJobRequest { job_id }).await {
            self.console.warn(&format!("the job was not cancelled: {}", status.message()));
        }
    }

    async fn limit_passed(&mut self, request: proto::SolvePermutationRequest) -> Option<Status> {
        self.rpc.solve_permutation(request).await.err().filter(|status| {
            let reason = status.get_details_error_info().map(|info| info.reason);
            [Reason::TooManyRobots, Reason::RequestTooLarge].iter().any(|it| reason.as_deref() == Some(it.name()))
        })
    }

    async fn embed_once(
        &mut self,
        request: &proto::EmbedWorkspaceRequest,
        bar: &ProgressBar,
    ) -> Result<Option<proto::EmbedWorkspaceResponse>, Status> {
        let mut replies = self.rpc.embed_workspace(request.clone()).await?.into_inner();
        self.has_answered = true;
        while let Some(reply) = replies.message().await? {
            for warning in &reply.warnings {
                if !self.warned.contains(warning) {
                    bar.suspend(|| self.console.warn_of(&warning.code, &warning.message));
                    self.warned.push(warning.clone());
                }
            }
            if reply.graph.is_some() {
                return Ok(Some(reply));
            }
            if let Some(job) = reply.job {
                show_job(bar, &job);
                self.awaited_job = Some(job.id);
            }
        }
        Ok(None)
    }

    async fn solve_once(
        &mut self,
        request: &proto::SolvePermutationRequest,
        receiver: &mut PlanReceiver,
        bar: &ProgressBar,
    ) -> Result<(), Status> {
        let mut replies = self.rpc.solve_permutation(request.clone()).await?.into_inner();
        self.has_answered = true;
        while let Some(reply) = replies.message().await? {
            receiver.take(reply)?;
            if !bar.is_hidden() {
                bar.set_message(receiver.progress());
            }
        }
        if receiver.is_whole() { Ok(()) } else { Err(Status::unknown("the plan ended without its summary")) }
    }

    /// Waits before another try, or gives the error back if there should be none.
    async fn pause(&self, status: Status, failures: &mut u32, bar: &ProgressBar) -> Result<(), Status> {
        if !is_passing(&status) || *failures == RETRIES || (is_broken_connection(&status) && !self.has_answered) {
            return Err(status);
        }
        let asked = status.get_details_retry_info().and_then(|info| info.retry_delay).unwrap_or_default();
        let pause = asked.clamp(Duration::from_millis(250 << *failures), Duration::from_secs(60));
        bar.suspend(|| self.console.warn(&format!("{}; trying again in {pause:?}", Failure::from(&status))));
        *failures += 1;
        tokio::time::sleep(pause).await;
        Ok(())
    }
}

/// A bar for [`show_job`].
pub fn job_progress(console: Console) -> ProgressBar {
    console.progress("embedding", Some(100))
}

pub fn show_job(bar: &ProgressBar, job: &proto::Job) {
    bar.set_position((job.progress * 100.0) as u64);
    bar.set_message(match job.state() {
        proto::JobState::Queued => "waiting for a worker".into(),
        _ => format!("{} slots; {}", job.slot_count, job.stage),
    });
}

impl Bearer {
    pub fn new(token: &str) -> Option<Self> {
        let mut value: AsciiMetadataValue = format!("Bearer {token}").parse().ok()?;
        value.set_sensitive(true);
        Some(Self(value))
    }
}

impl Interceptor for Credentials {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(Bearer(value)) = &self.0 {
            request.metadata_mut().insert("authorization", value.clone());
        }
        Ok(request)
    }
}

fn is_passing(status: &Status) -> bool {
    is_broken_connection(status) || matches!(status.code(), Code::Unavailable | Code::ResourceExhausted)
}
