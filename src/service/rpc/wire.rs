//! Conversions that several methods share.

use std::fmt::Display;
use std::str::FromStr;

use prost::Message;
use tracing::Span;

use super::Result;
use crate::embed::Effort;
use crate::geometry::{Point, Polygon, Radians, Seconds};
use crate::graph::GraphId;
use crate::plan::Waypoint;
use crate::reason::Reason;
use crate::service::{proto, status};
use crate::store::{GraphInfo, Job, JobId, Phase, State};

/// A reply's lists stop growing at this size, well under the 1 MiB that no reply exceeds.
pub const REPLY_BYTES: usize = 256 << 10;
/// Of a list's element: its key and its length.
const FRAMING_BYTES: usize = 4;

/// The next elements, as many as one reply should hold.
pub fn batch<T: Message>(elements: &mut impl Iterator<Item = T>) -> Vec<T> {
    batch_of(REPLY_BYTES, elements)
}

/// The next elements, up to the one that fills the room.
pub fn batch_of<T: Message>(room: usize, elements: &mut impl Iterator<Item = T>) -> Vec<T> {
    let (mut batch, mut bytes) = (Vec::new(), 0);
    while bytes < room
        && let Some(element) = elements.next()
    {
        bytes += FRAMING_BYTES + element.encoded_len();
        batch.push(element);
    }
    batch
}

pub fn graph_id(text: &str) -> Result<GraphId> {
    id(text, "graph_id", [Reason::GraphIdMissing, Reason::GraphNotFound])
}

pub fn job_id(text: &str) -> Result<JobId> {
    id(text, "job_id", [Reason::JobIdMissing, Reason::JobNotFound])
}

/// Reads an id, and notes it for the log. To callers an id is opaque, so one of the wrong form just names nothing.
fn id<T: FromStr + Display>(text: &str, field: &str, [missing, not_found]: [Reason; 2]) -> Result<T> {
    if text.trim().is_empty() {
        let message = format!("{field} is required; EmbedWorkspace returns it");
        return Err(status::error(missing, message));
    }
    let id: T = text.parse().map_err(|_| {
        let (what, text) = (field.trim_end_matches("_id"), status::quoted(text));
        let message = format!("{field}: there is no {what} {text}; give an id as EmbedWorkspace returned it");
        status::error(not_found, message)
    })?;
    Span::current().record(field, tracing::field::display(&id));
    Ok(id)
}

impl From<Point> for proto::Point {
    fn from(point: Point) -> Self {
        Self { x: point.x, y: point.y }
    }
}

impl From<proto::Point> for Point {
    fn from(point: proto::Point) -> Self {
        Self::new(point.x, point.y)
    }
}

impl From<proto::Polygon> for Polygon {
    fn from(polygon: proto::Polygon) -> Self {
        let ring = |ring: proto::Ring| ring.points.into_iter().map(Into::into).collect();
        Self { outer: ring(polygon.outer.unwrap_or_default()), holes: polygon.holes.into_iter().map(ring).collect() }
    }
}

impl From<Polygon> for proto::Polygon {
    fn from(Polygon { outer, holes }: Polygon) -> Self {
        let ring = |ring: Vec<Point>| proto::Ring { points: ring.into_iter().map(Into::into).collect() };
        Self { outer: Some(ring(outer)), holes: holes.into_iter().map(ring).collect() }
    }
}

impl From<Waypoint> for proto::Waypoint {
    fn from(Waypoint { time, point, heading, speed }: Waypoint) -> Self {
        Self { t: time.0, x: point.x, y: point.y, heading: heading.map(|heading| heading.0), speed }
    }
}

impl From<proto::Waypoint> for Waypoint {
    fn from(proto::Waypoint { t, x, y, heading, speed }: proto::Waypoint) -> Self {
        Self { time: Seconds(t), point: Point::new(x, y), heading: heading.map(Radians), speed }
    }
}

impl From<&GraphInfo> for proto::GraphSummary {
    fn from(info: &GraphInfo) -> Self {
        let (measures, [min, max]) = (info.measures, info.corners.map(|corner| Some(corner.into())));
        Self {
            id: info.id.to_string(),
            slot_count: measures.slots,
            connected_slot_count: measures.connected_slots,
            cell_count: measures.cells,
            link_count: measures.links,
            bridge_count: measures.bridges,
            component_count: measures.components,
            density: measures.density,
            covered_density: measures.covered_density,
            coverage: measures.coverage,
            ideal_slot_count: measures.ideal_slots,
            free_area: measures.free_area,
            radius: info.radius.get(),
            bounds: Some(proto::Bounds { min, max }),
            size_bytes: info.bytes,
            create_time: Some(info.created.into()),
        }
    }
}

impl From<&Job> for proto::Job {
    fn from(job: &Job) -> Self {
        let state = match job.phase() {
            Phase::Queued => proto::JobState::Queued,
            Phase::Running => proto::JobState::Running,
            Phase::Succeeded => proto::JobState::Succeeded,
            Phase::Failed => proto::JobState::Failed,
            Phase::Cancelled => proto::JobState::Cancelled,
        };
        let effort = match job.effort {
            Effort::Lattice => proto::Effort::Lattice,
            Effort::Fast => proto::Effort::Fast,
            Effort::Standard => proto::Effort::Standard,
            Effort::Thorough => proto::Effort::Thorough,
        };
        let error = if let State::Failed(failure) = &job.state {
            let reason = status::of_failure(failure.kind);
            Some(proto::JobError {
                code: status::code(reason).into(),
                reason: reason.to_string(),
                message: status::short(&failure.message),
            })
        } else {
            None
        };
        Self {
            id: job.id.to_string(),
            state: state.into(),
            progress: job.progress.fraction,
            stage: job.progress.stage.clone(),
            slot_count: job.progress.slots,
            graph_id: job.graph().map(String::from).unwrap_or_default(),
            error,
            radius: job.radius.get(),
            effort: effort.into(),
            attempts: job.runs.len() as u32,
            create_time: Some(job.created.into()),
            end_time: job.ended.map(Into::into),
        }
    }
}
