//! GetGraph, ListGraphs and DeleteGraph.

use std::iter;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use prost::Message;

use super::paging::Page;
use super::{Api, Replies, Result, wire};
use crate::geometry::Point;
use crate::graph::{CellId, Graph, SlotId};
use crate::service::proto::{self, GetGraphResponse};

const RING_PART_POINTS: usize = 8192;

pub async fn get(api: &Api, request: proto::GetGraphRequest) -> Result<Replies<GetGraphResponse>> {
    let loaded = api.planners.get(wire::graph_id(&request.graph_id)?).await?;
    let (graph, empty) = (loaded.planner.graph(), GetGraphResponse::default);
    let (slots, cells, links) = (0..graph.slot_count(), 0..graph.cells().len(), 0..graph.links().len());
    let replies = iter::once(GetGraphResponse { graph: Some((&loaded.info).into()), ..empty() })
        .chain(batches(graph, slots, slot).map(move |slots| GetGraphResponse { slots, ..empty() }))
        .chain(batches(graph, cells, cell).map(move |cells| GetGraphResponse { cells, ..empty() }))
        .chain(batches(graph, links, link).map(move |links| GetGraphResponse { links, ..empty() }))
        .chain(
            batches(graph, ring_parts(graph), ring_part)
                .map(move |free_space| GetGraphResponse { free_space, ..empty() }),
        );
    Ok(stream::iter(replies.map(Ok)).boxed())
}

pub async fn list(api: &Api, request: proto::ListGraphsRequest) -> Result<proto::ListGraphsResponse> {
    let page = Page::new(request.page_size, &request.page_token)?;
    let mut graphs = api.store.graphs(page.last, page.to_fetch()).await?;
    let next_page_token = page.cut(&mut graphs, |info| info.id);
    Ok(proto::ListGraphsResponse { graphs: graphs.iter().map(Into::into).collect(), next_page_token })
}

pub async fn delete(api: &Api, request: proto::DeleteGraphRequest) -> Result<proto::DeleteGraphResponse> {
    let id = wire::graph_id(&request.graph_id)?;
    api.store.delete_graph(id).await?;
    api.planners.forget(id);
    Ok(proto::DeleteGraphResponse {})
}

/// The elements at `places`, converted only as the caller reads.
fn batches<P: IntoIterator, T: Message>(
    graph: &Arc<Graph>,
    places: P,
    element: fn(&Graph, P::Item) -> T,
) -> impl Iterator<Item = Vec<T>> + use<P, T> {
    let graph = graph.clone();
    let mut elements = places.into_iter().map(move |place| element(&graph, place));
    iter::from_fn(move || Some(wire::batch(&mut elements)).filter(|batch| !batch.is_empty()))
}

fn slot(graph: &Graph, index: usize) -> proto::Slot {
    let slot = SlotId(index as u32);
    proto::Slot { position: Some(graph.position(slot).into()), component: graph.component(slot).0 }
}

fn cell(graph: &Graph, index: usize) -> proto::Cell {
    let slots = CellId(index as u32).slots().map(|slot| slot.0).into();
    proto::Cell { corners: points(&graph.cells()[index].corners), slots }
}

fn link(graph: &Graph, index: usize) -> proto::Link {
    let link = &graph.links()[index];
    proto::Link { from_slot: link.from.0, to_slot: link.to.0, via: points(&link.via), is_bridge: link.is_bridge }
}

/// Each part's polygon, ring and first point.
fn ring_parts(graph: &Graph) -> Vec<[usize; 3]> {
    let mut parts = Vec::new();
    for (polygon, outlines) in graph.floor().polygons.iter().enumerate() {
        for (ring, points) in outlines.rings().enumerate() {
            parts.extend((0..points.len()).step_by(RING_PART_POINTS).map(|first| [polygon, ring, first]));
        }
    }
    parts
}

fn ring_part(graph: &Graph, [polygon, ring, first]: [usize; 3]) -> proto::RingPart {
    let outlines = &graph.floor().polygons[polygon];
    let rest = &ring.checked_sub(1).map_or(&outlines.outer, |hole| &outlines.holes[hole])[first..];
    let points = points(&rest[..rest.len().min(RING_PART_POINTS)]);
    proto::RingPart { polygon: polygon as u32, ring: ring as u32, points }
}

fn points(points: &[Point]) -> Vec<proto::Point> {
    points.iter().map(|&point| point.into()).collect()
}
