//! A graph in the VDMA Layout Interchange Format, version 1.0.0.

use std::time::SystemTime;

use chrono::{DateTime, Timelike, Utc};
use serde::Serialize;
use serde_json::{Value, json};

use super::routes::{Edge, Node, Routes, Streamed, to_json};
use crate::graph::Graph;

/// LIF opens each node and edge to named types of vehicle. A graph is made for one.
const VEHICLE_TYPE: &str = "triloop.disc";

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Document<L> {
    meta_information: Value,
    layouts: [L; 1],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Layout<N, E> {
    layout_id: String,
    layout_version: &'static str,
    layout_description: String,
    nodes: N,
    edges: E,
    stations: [Value; 0],
}

pub fn write(graph: &Graph, now: SystemTime) -> Vec<u8> {
    let Routes { nodes, edges } = &Routes::new(graph);
    let name = |index: usize| format!("{}-{index}", nodes[index].class());
    let node = |(index, node): (usize, &Node)| {
        json!({
            "nodeId": name(index),
            "nodeDescription": format!("component {}", graph.component(node.slot)),
            "mapId": "map",
            "nodePosition": { "x": node.at.x, "y": node.at.y },
            "vehicleTypeNodeProperties": [{ "vehicleTypeId": VEHICLE_TYPE }],
        })
    };
    // A disc sweeps the same ground whichever way it faces, so no orientation is set.
    let edge = |(index, edge): (usize, &Edge)| {
        json!({
            "edgeId": format!("{}-{index}", edge.class),
            "startNodeId": name(edge.from),
            "endNodeId": name(edge.to),
            "vehicleTypeEdgeProperties": [{ "vehicleTypeId": VEHICLE_TYPE, "rotationAllowed": true }],
        })
    };
    let layout = Layout {
        layout_id: graph.id().to_string(),
        // Any change gives another graph, with another id.
        layout_version: "1",
        layout_description: format!(
            "For discs with a radius of {} m. Edges clear the walls; keeping moving vehicles apart needs a plan.",
            graph.radius().get()
        ),
        nodes: Streamed(nodes.iter().enumerate().map(node)),
        edges: Streamed(edges.iter().enumerate().map(edge)),
        stations: [],
    };
    let meta_information = json!({
        "projectIdentification": format!("Triloop graph {}", graph.id()),
        "creator": "Triloop",
        "exportTimestamp": timestamp(now.into()),
        "lifVersion": "1.0.0",
    });
    to_json(&Document { meta_information, layouts: [layout] })
}

/// LIF asks for hundredths of a second.
fn timestamp(time: DateTime<Utc>) -> String {
    format!("{}.{:02}Z", time.format("%Y-%m-%dT%H:%M:%S"), time.nanosecond() / 10_000_000)
}
