//! A graph for the Nav2 route server, as its `GeoJsonGraphFileLoader` reads one.

use serde::Serialize;
use serde_json::json;

use super::routes::{Edge, Node, Routes, Streamed, to_json};
use crate::graph::Graph;

#[derive(Serialize)]
#[serde(tag = "type")]
struct FeatureCollection<F> {
    name: String,
    features: F,
}

pub fn write(graph: &Graph) -> Vec<u8> {
    let Routes { nodes, edges } = &Routes::new(graph);
    let point = |(node, id): (&Node, usize)| {
        let metadata = json!({ "class": node.class(), "component": graph.component(node.slot) });
        json!({
            "type": "Feature",
            "properties": { "id": id, "frame": "map", "metadata": metadata },
            "geometry": { "type": "Point", "coordinates": node.at },
        })
    };
    let line = |(edge, id): (&Edge, usize)| {
        json!({
            "type": "Feature",
            "properties": { "id": id, "startid": edge.from, "endid": edge.to, "metadata": { "class": edge.class } },
            "geometry": { "type": "MultiLineString", "coordinates": [[nodes[edge.from].at, nodes[edge.to].at]] },
        })
    };
    // Nodes and edges share one range of ids.
    let features = nodes.iter().zip(0..).map(point).chain(edges.iter().zip(nodes.len()..).map(line));
    to_json(&FeatureCollection { name: format!("triloop-{}", graph.id()), features: Streamed(features) })
}
