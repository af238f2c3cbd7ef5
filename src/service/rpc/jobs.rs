//! GetJob, WatchJob, ListJobs and CancelJob.

use futures_util::StreamExt;

use super::paging::Page;
use super::{Api, Replies, Result, wire};
use crate::service::{proto, status};
use crate::store::{Job, Phase, Store};

pub async fn get(api: &Api, request: proto::GetJobRequest) -> Result<proto::GetJobResponse> {
    let job = api.store.job(wire::job_id(&request.job_id)?).await?;
    Ok(proto::GetJobResponse { job: Some((&job).into()), graph: graph_of(&*api.store, &job).await? })
}

pub async fn watch(api: &Api, request: proto::WatchJobRequest) -> Result<Replies<proto::WatchJobResponse>> {
    let (job, store) = (api.store.job(wire::job_id(&request.job_id)?).await?, api.store.clone());
    let replies = api.jobs.follow(job).then(move |job| {
        let store = store.clone();
        async move {
            let job = job?;
            Ok(proto::WatchJobResponse { job: Some((&job).into()), graph: graph_of(&*store, &job).await? })
        }
    });
    Ok(replies.boxed())
}

pub async fn list(api: &Api, request: proto::ListJobsRequest) -> Result<proto::ListJobsResponse> {
    let phase = match status::known("state", request.state)? {
        proto::JobState::Unspecified => None,
        proto::JobState::Queued => Some(Phase::Queued),
        proto::JobState::Running => Some(Phase::Running),
        proto::JobState::Succeeded => Some(Phase::Succeeded),
        proto::JobState::Failed => Some(Phase::Failed),
        proto::JobState::Cancelled => Some(Phase::Cancelled),
    };
    let page = Page::new(request.page_size, &request.page_token)?;
    let mut jobs = api.store.jobs(phase, page.last, page.to_fetch()).await?;
    let next_page_token = page.cut(&mut jobs, |job| job.id);
    Ok(proto::ListJobsResponse { jobs: jobs.iter().map(Into::into).collect(), next_page_token })
}

pub async fn cancel(api: &Api, request: proto::CancelJobRequest) -> Result<proto::CancelJobResponse> {
    let job = api.jobs.cancel(wire::job_id(&request.job_id)?).await?;
    Ok(proto::CancelJobResponse { job: Some((&job).into()) })
}

pub async fn graph_of(store: &dyn Store, job: &Job) -> Result<Option<proto::GraphSummary>> {
    let Some(id) = job.graph() else { return Ok(None) };
    Ok(Some((&store.graph_info(id).await?).into()))
}
