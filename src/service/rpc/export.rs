//! ExportGraph.

use std::time::SystemTime;

use futures_util::{StreamExt, stream};

use super::wire::{self, REPLY_BYTES};
use super::{Api, Replies, Result};
use crate::export::{self, GraphFormat};
use crate::reason::Reason;
use crate::service::proto::{self, ExportFormat, ExportGraphResponse};
use crate::service::status;

pub async fn export(api: &Api, request: proto::ExportGraphRequest) -> Result<Replies<ExportGraphResponse>> {
    let format = match status::known("format", request.format)? {
        ExportFormat::Unspecified | ExportFormat::Svg => GraphFormat::Svg,
        ExportFormat::Png => GraphFormat::Png,
        ExportFormat::Nav2 => GraphFormat::Nav2GeoJson,
        ExportFormat::Lif => GraphFormat::Lif,
    };
    let loaded = api.planners.get(wire::graph_id(&request.graph_id)?).await?;
    if format.needs_slots() && loaded.planner.graph().slot_count() == 0 {
        let message = "the graph has no slots, so its Nav2 or LIF file would have no nodes and no edges; the floor is too \
                       narrow for a cell at this radius";
        return Err(status::error(Reason::NoSlots, message));
    }
    let permit = api.exports.take(1)?;
    let write = move || {
        let graph = loaded.planner.graph();
        (export::graph(graph, format, SystemTime::now()), export::warnings(graph, format))
    };
    let (file, mut warnings) = api.run_blocking(write).await?;
    let on_wire = |export::Warning { code, message }| proto::Warning { code: code.into(), message };
    let replies = (0..file.len()).step_by(REPLY_BYTES).map(move |first| {
        // The permit lasts as long as the file.
        let _permit = &permit;
        let data = file[first..file.len().min(first + REPLY_BYTES)].to_vec();
        Ok(match first {
            0 => ExportGraphResponse {
                data,
                media_type: format.media_type().into(),
                size_bytes: file.len() as u64,
                warnings: warnings.drain(..).map(on_wire).collect(),
            },
            _ => ExportGraphResponse { data, ..Default::default() },
        })
    });
    Ok(stream::iter(replies).boxed())
}
