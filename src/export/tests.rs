use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, UNIX_EPOCH};

use serde_json::Value;

use super::GraphFormat;
use super::routes::{Edge, Routes};
use super::svg::round_length;
use crate::embed::Effort;
use crate::embed::fixtures::{graph, radius, room, separate_rooms, two_rooms};
use crate::geometry::{Point, Segment, path_length};
use crate::graph::Graph;

fn export(graph: &Graph, format: GraphFormat) -> Vec<u8> {
    super::graph(graph, format, UNIX_EPOCH + Duration::from_millis(1_709_210_096_789))
}

/// Two rooms and the bridges between them, at least one of which bends.
fn bridged() -> Graph {
    let graph = graph(&two_rooms(3.0), Effort::Lattice);
    assert!(graph.links().iter().any(|link| link.is_bridge && !link.via.is_empty()));
    graph
}

/// The edges must run both ways, clear the walls, and add up to the graph's loops and links.
fn assert_edges_are_the_graph(graph: &Graph, nodes: &BTreeMap<String, Point>, edges: &[[String; 2]]) {
    let known: BTreeSet<_> = edges.iter().map(|[from, to]| (from, to)).collect();
    assert_eq!(known.len(), edges.len());
    assert!(edges.iter().all(|[from, to]| known.contains(&(to, from))));
    let legs = || edges.iter().map(|[from, to]| Segment::new(nodes[from], nodes[to]));
    assert!(legs().all(|leg| graph.walls().is_clear(leg, radius().get())));
    let loops: f64 = graph.slots().map(|slot| (graph.position(slot) - graph.position(slot.next())).norm()).sum();
    let links: f64 = graph.links().iter().map(|link| path_length(&graph.link_path(link))).sum();
    assert!((legs().map(|leg| leg.length()).sum::<f64>() - 2.0 * (loops + links)).abs() < 1e-6);
}

#[test]
fn nav2_nodes_are_the_slots_and_edges_join_them_both_ways() {
    let graph = bridged();
    let file: Value = serde_json::from_slice(&export(&graph, GraphFormat::Nav2GeoJson)).unwrap();
    assert_eq!(file["type"], "FeatureCollection");
    let (mut ids, mut nodes, mut edges) = (BTreeSet::new(), BTreeMap::new(), Vec::new());
    for feature in file["features"].as_array().unwrap() {
        let (properties, geometry) = (&feature["properties"], &feature["geometry"]);
        assert_eq!(feature["type"], "Feature");
        assert!(ids.insert(properties["id"].as_u64().unwrap()));
        if geometry["type"] == "Point" {
            assert_eq!(properties["frame"], "map");
            nodes
                .insert(properties["id"].to_string(), serde_json::from_value(geometry["coordinates"].clone()).unwrap());
        } else {
            assert_eq!(geometry["type"], "MultiLineString");
            edges.push(["startid", "endid"].map(|end| properties[end].to_string()));
        }
    }
    assert!(graph.slots().all(|slot| nodes[&slot.to_string()] == graph.position(slot)));
    assert_edges_are_the_graph(&graph, &nodes, &edges);
}

#[test]
fn nav2_warns_from_the_first_id_that_would_wrap() {
    let codes = |ids: usize| {
        let mut routes = Routes::new(&graph(&room(4.0, 4.0), Effort::Lattice));
        routes.edges.resize_with(ids - routes.nodes.len(), || Edge { from: 0, to: 1, class: "link" });
        super::nav2::warnings(&routes).iter().map(|warning| warning.code).collect::<Vec<_>>()
    };
    assert_eq!((codes(65_536), codes(65_537)), (vec![], vec!["NAV2_IDS_WRAP"]));
}

#[test]
fn lif_has_the_required_fields_and_the_whole_graph() {
    let graph = bridged();
    let file: Value = serde_json::from_slice(&export(&graph, GraphFormat::Lif)).unwrap();
    let (meta, layout) = (&file["metaInformation"], &file["layouts"][0]);
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    assert_eq!((&*text(&meta["lifVersion"]), &*text(&meta["exportTimestamp"])), ("1.0.0", "2024-02-29T12:34:56.78Z"));
    assert!(meta["projectIdentification"].is_string() && meta["creator"].is_string());
    assert_eq!(text(&layout["layoutId"]), graph.id().to_string());
    assert!(layout["layoutVersion"].is_string() && layout["stations"].is_array());

    let node = |node: &Value| {
        assert!(node["mapId"].is_string() && node["vehicleTypeNodeProperties"][0]["vehicleTypeId"].is_string());
        (text(&node["nodeId"]), Point::from(["x", "y"].map(|axis| node["nodePosition"][axis].as_f64().unwrap())))
    };
    let mut ids = BTreeSet::new();
    let edge = |edge: &Value| {
        let vehicle = &edge["vehicleTypeEdgeProperties"][0];
        assert!(ids.insert(text(&edge["edgeId"])));
        assert!(vehicle["vehicleTypeId"].is_string() && vehicle["rotationAllowed"].is_boolean());
        ["startNodeId", "endNodeId"].map(|end| text(&edge[end]))
    };
    let nodes: BTreeMap<_, _> = layout["nodes"].as_array().unwrap().iter().map(node).collect();
    let edges: Vec<_> = layout["edges"].as_array().unwrap().iter().map(edge).collect();
    assert!(graph.slots().all(|slot| nodes[&format!("slot-{slot}")] == graph.position(slot)));
    assert_edges_are_the_graph(&graph, &nodes, &edges);
}

#[test]
fn the_drawing_names_each_component_and_has_a_true_scale_bar() {
    let graph = graph(&separate_rooms(2.0), Effort::Lattice);
    let svg = String::from_utf8(export(&graph, GraphFormat::Svg)).unwrap();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let attribute = |id: &str, name: &str| {
        document.descendants().find(|node| node.attribute("id") == Some(id)).unwrap().attribute(name).unwrap()
    };
    assert_ne!(attribute("component-0", "stroke"), attribute("component-1", "stroke"));
    // The floor is 12 m wide and drawn 1,000 pixels wide.
    assert_eq!(attribute("scale", "d"), "M0-10v8h166.67v-8");
    let measures = graph.measures();
    let labels: Vec<_> = document.descendants().filter_map(|node| node.attribute("aria-label")).collect();
    let bridges = graph.links().iter().filter(|link| link.is_bridge).count();
    let expected = [
        "1",
        "2 m",
        "cell",
        "slot, radius 0.25 m",
        "link",
        &format!("{bridges} bridge{}", if bridges == 1 { "" } else { "s" }),
        &format!("component 0: {} slots", measures.connected_slots),
        &format!("component 1: {} slots", measures.slots - measures.connected_slots),
    ];
    assert_eq!(labels, expected);
    assert_eq!(svg.matches("h.01").count(), graph.slot_count());
}

#[test]
fn the_image_shows_a_room_that_is_cut_off_in_another_colour() {
    let graph = graph(&separate_rooms(2.0), Effort::Lattice);
    let image = image::load_from_memory(&export(&graph, GraphFormat::Png)).unwrap().into_rgb8();
    for slot in graph.slots() {
        let (at, scale) = (graph.position(slot), 1000.0 / 12.0);
        let [red, _, blue] = image.get_pixel((16.0 + at.x * scale) as u32, (16.0 + (6.0 - at.y) * scale) as u32).0;
        let is_on_a_bridge = graph.links_at(slot).any(|(link, _)| graph.links()[link.index()].is_bridge);
        assert!(is_on_a_bridge || (blue > red) == (at.x < 6.0), "slot {slot}");
    }
    let is_ink = |(_, y, pixel): &(u32, u32, &image::Rgb<u8>)| *y > 520 && pixel.0.iter().all(|&value| value > 160);
    assert!(image.enumerate_pixels().filter(is_ink).count() > 1500, "the legend has no letters");
}

#[test]
fn the_image_shows_a_wall_that_is_thinner_than_a_pixel() {
    for x in [4.0, 4.003, 4.005, 4.008] {
        let mut floor = room(10.0, 5.0);
        floor.polygons[0]
            .holes
            .push([(x, 1.0), (x, 4.0), (x + 1e-3, 4.0), (x + 1e-3, 1.0)].map(|(x, y)| Point::new(x, y)).into());
        let image =
            image::load_from_memory(&export(&graph(&floor, Effort::Lattice), GraphFormat::Png)).unwrap().into_rgb8();
        let is_dark = |column, row| image.get_pixel(column, row).0.iter().all(|&value| value < 80);
        assert!((120..410).all(|row| (414..419).any(|column| is_dark(column, row))), "{x}");
    }
}

#[test]
fn a_picture_of_any_floor_has_a_bounded_size() {
    for (width, height) in [(2.0, 2.0), (50_000.0, 3.0), (3.0, 50_000.0), (9e5, 9e5)] {
        let svg = String::from_utf8(export(&Graph::build(&room(width, height), radius(), &[]), GraphFormat::Svg));
        let size =
            usvg::Tree::from_str(&svg.unwrap(), &usvg::Options::default(), &usvg::Resolvers::default()).unwrap().size();
        assert!((800.0..4200.0).contains(&size.width()) && (40.0..4600.0).contains(&size.height()), "{size:?}");
    }
}

#[test]
fn scale_bars_have_round_lengths() {
    let lengths = [0.0007, 0.06, 0.3, 1.0, 19.0, 2500.0].map(|limit| round_length(limit).to_string());
    assert_eq!(lengths, ["0.0005", "0.05", "0.2", "1", "10", "2000"]);
}
