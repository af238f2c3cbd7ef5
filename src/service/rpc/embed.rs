//! EmbedWorkspace: read the floor, find or start its job, and follow that to the end.

use std::sync::Arc;

use futures_util::StreamExt;
use prost::Message;
use tonic::Status;
use tracing::Span;

use super::jobs::graph_of;
use super::{Api, Replies, Result, floor_from_wire};
use crate::embed::Effort;
use crate::geometry::cell::{IDEAL_AREA, IDEAL_SIDE};
use crate::geometry::{Metres, Radius};
use crate::jobs::cache_key;
use crate::reason::Reason;
use crate::service::planners::Planners;
use crate::service::proto::{self, EmbedWorkspaceResponse};
use crate::service::status;
use crate::store::{FailureKind, Job, State, Store};
use crate::workspace::{self, Workspace};

/// A message up to this size is hashed faster than it is handed to another thread.
const SMALL_MESSAGE_BYTES: usize = 64 << 10;
/// What a remembered floor takes besides its rings, and what each ring takes besides its points.
const FLOOR_BYTES: usize = 2048;
const RING_BYTES: usize = 64;

pub async fn embed(api: &Api, request: proto::EmbedWorkspaceRequest) -> Result<Replies<EmbedWorkspaceResponse>> {
    let (radius, effort) = (radius(request.robot_radius, request.clearance)?, effort(request.effort)?);
    let workspace = read(api, request.workspace.unwrap_or_default()).await?;
    let job = find_or_submit(api, &workspace, radius, effort).await?;
    Span::current().record("job_id", tracing::field::display(job.id));
    let (store, planners) = (api.store.clone(), api.planners.clone());
    let clearance = Metres(request.clearance);
    api.clearances.note_when_done(store.clone(), &api.jobs, &job, clearance);
    let caller = Arc::new(Caller { store, planners, workspace, clearance, cache_hit: job.graph().is_some() });
    let replies = api.jobs.follow(job).enumerate().then(move |(index, job)| {
        let caller = caller.clone();
        async move { caller.reply(job?, index == 0).await }
    });
    Ok(replies.boxed())
}

/// What belongs to one request, of all those that share a job.
struct Caller {
    store: Arc<dyn Store>,
    planners: Arc<Planners>,
    workspace: Arc<Workspace>,
    clearance: Metres,
    cache_hit: bool,
}

impl Caller {
    async fn reply(&self, job: Job, is_first: bool) -> Result<EmbedWorkspaceResponse> {
        let mut report = EmbedWorkspaceResponse { job: Some((&job).into()), ..Default::default() };
        // No job keeps these, so a caller that leaves after the first reply could not ask for them later.
        if is_first || job.graph().is_some() {
            let warning = |warning: &workspace::Warning| proto::Warning {
                code: warning.code.clone(),
                message: status::short(&warning.message),
            };
            report.warnings = self.workspace.warnings().iter().map(warning).collect();
            report.projection = self.workspace.projection().map(projection);
        }
        match &job.state {
            State::Queued | State::Running => Ok(report),
            State::Succeeded(id) => {
                if self.clearance.0 > 0.0 {
                    self.store.raise_clearance(*id, self.clearance).await?;
                }
                self.planners.prepare(*id);
                let graph = graph_of(&*self.store, &job).await?;
                if graph.as_ref().is_some_and(|graph| graph.slot_count == 0) {
                    report.warnings.push(no_slots(&self.workspace, job.radius));
                }
                Ok(EmbedWorkspaceResponse { graph, cache_hit: self.cache_hit, ..report })
            }
            State::Failed(failure) => {
                let reason = status::of_failure(failure.kind);
                let message = match failure.kind {
                    FailureKind::NoCellFits | FailureKind::FloorTooLarge => {
                        with_scale_hint(&failure.message, &self.workspace, job.radius)
                    }
                    _ => failure.message.clone(),
                };
                Err(status::error(reason, message))
            }
            State::Cancelled => {
                let message = format!("job {} was cancelled with CancelJob; an equal request starts anew", job.id);
                Err(status::error(Reason::JobCancelled, message))
            }
        }
    }
}

fn radius(robot_radius: f64, clearance: f64) -> Result<Radius> {
    let bad_radius = || {
        let given = if robot_radius == 0.0 { "missing or 0".to_owned() } else { format!("{robot_radius:?}") };
        status::error(
            Reason::BadRadius,
            format!("robot_radius is {given}; give a positive number of metres, such as 0.3"),
        )
    };
    Radius::new(robot_radius).ok_or_else(bad_radius)?;
    if !(clearance.is_finite() && clearance >= 0.0) {
        let message = format!("clearance is {clearance:?}; give 0 or a positive number of metres");
        return Err(status::error(Reason::BadClearance, message));
    }
    // To fourteen digits, so that 0.2 with a clearance of 0.1 is the same request as 0.3.
    format!("{:.13e}", robot_radius + clearance).parse().ok().and_then(Radius::new).ok_or_else(bad_radius)
}

fn effort(number: i32) -> Result<Effort> {
    Ok(match status::known("effort", number)? {
        proto::Effort::Lattice => Effort::Lattice,
        proto::Effort::Fast => Effort::Fast,
        proto::Effort::Unspecified | proto::Effort::Standard => Effort::Standard,
        proto::Effort::Thorough => Effort::Thorough,
    })
}

async fn read(api: &Api, message: proto::Workspace) -> Result<Arc<Workspace>> {
    let hashed = |message: proto::Workspace| (blake3::hash(&message.encode_to_vec()), message);
    let (hash, message) = match message.encoded_len() {
        ..=SMALL_MESSAGE_BYTES => hashed(message),
        _ => tokio::task::spawn_blocking(move || hashed(message)).await.map_err(status::of_panic)?,
    };
    if let Some(workspace) = api.recent_floors.lock().unwrap().get(&hash) {
        return Ok(workspace.clone());
    }
    let limits = api.limits.floor;
    let read = move || Ok::<_, Status>(Arc::new(workspace::read(&floor_from_wire(message)?, &limits)?));
    let workspace = api.run_blocking(read).await??;
    let bytes = FLOOR_BYTES + workspace.region().rings().map(|ring| RING_BYTES + size_of_val(ring)).sum::<usize>();
    api.recent_floors.lock().unwrap().insert(hash, workspace.clone(), bytes as u64);
    Ok(workspace)
}

async fn find_or_submit(api: &Api, workspace: &Workspace, radius: Radius, effort: Effort) -> Result<Job> {
    let new = Job::new(cache_key(workspace.hash(), radius, effort), radius, effort);
    let job = match api.store.job_for(new.key).await? {
        Some(job) => job,
        None => {
            check_slots(workspace, radius, api.limits.slots)?;
            api.store.submit(new.clone(), workspace.region()).await?
        }
    };
    api.metrics.embed_requested(match job.graph() {
        Some(_) => "hit",
        None if job.id == new.id => "miss",
        None => "joined",
    });
    Ok(job)
}

fn check_slots(workspace: &Workspace, radius: Radius, limit: u64) -> Result<()> {
    let (area, r) = (workspace.region().area(), radius.get());
    let slots = 3.0 * area / (IDEAL_AREA * r * r);
    if slots <= limit as f64 {
        return Ok(());
    }
    let slots = if slots < 1e15 { format!("{slots:.0}") } else { format!("{slots:.1e}") };
    let message = format!(
        "workspace: {area:.0} square metres have room for about {slots} robots of radius {r:?} m, and the limit is \
         {limit}; check the floor's scale and robot_radius, or raise --max-slots"
    );
    Err(status::error(Reason::TooManySlots, with_scale_hint(&message, workspace, radius)))
}

fn no_slots(workspace: &Workspace, radius: Radius) -> proto::Warning {
    let message = format!(
        "the graph has no slots, since three robots of radius {} m need a free triangle with sides of {:.3} m; give \
         starts and goals as positions, and expect a refusal where robots have no room to pass",
        radius.get(),
        IDEAL_SIDE * radius.get()
    );
    proto::Warning { code: "NO_SLOTS".into(), message: with_scale_hint(&message, workspace, radius) }
}

fn with_scale_hint(message: &str, workspace: &Workspace, radius: Radius) -> String {
    workspace.scale_hint(radius).map_or_else(|| message.to_owned(), |hint| format!("{message}; {hint}"))
}

fn projection(projection: workspace::Projection) -> proto::Projection {
    let workspace::LonLat { longitude, latitude } = projection.origin;
    proto::Projection { origin: Some(proto::LonLat { longitude, latitude }), proj: projection.to_string() }
}
