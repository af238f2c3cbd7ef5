use rand::{RngExt, SeedableRng};

use super::oracle::assert_safe;
use super::*;
use crate::embed::fixtures::{floor, radius, rectangle, room};
use crate::geometry::cell::{IDEAL_SIDE, Triangle, area, largest_radius};
use crate::geometry::{Polygon, Vector};

/// Two ideal cells, above and below the edge that starts at (2, 3) and runs to the right.
fn ideal_pair() -> [Triangle; 2] {
    let side = IDEAL_SIDE * radius().built();
    let (a, b) = (Point::new(2.0, 3.0), Point::new(2.0 + side, 3.0));
    let [above, below] = [1.0, -1.0].map(|up| a + Vector::new(0.5, up * 0.75_f64.sqrt()) * side);
    [[a, b, above], [b, a, below]]
}

fn duration(graph: &Graph, exchange: &Exchange) -> f64 {
    let [a, b, c, d] = exchange.slots.map(|slot| graph.position(slot));
    let frames = [&[[a, b, c, d]][..], &exchange.frames, &[[b, c, d, a]]].concat();
    frames.windows(2).map(|step| (0..4).map(|k| (step[1][k] - step[0][k]).norm()).fold(0.0, f64::max)).sum()
}

#[test]
fn ideal_neighbours_exchange_as_quickly_as_they_rotate() {
    let graph = Graph::build(&room(6.0, 6.0), radius(), &ideal_pair());
    assert_safe(&graph);
    assert!(graph.links().len() == 2 && graph.links().iter().all(|link| link.via.is_empty()));
    assert!((duration(&graph, &graph.exchanges()[0]) / radius().get() - 4.0).abs() < 1e-3);
}

#[test]
fn tight_cells_of_any_shape_get_safe_slides_and_exchanges() {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(3);
    let (floor, pairs, mut exchanges) = (room(30.0, 30.0), 500, 0);
    for _ in 0..pairs {
        let (a, b) = (Point::new(12.0, 15.0), Point::new(12.0 + rng.random_range(1.7..3.0), 15.0));
        let mut apex = |a: Point, b: Point, up: f64| {
            let x = a.x + (b.x - a.x) * rng.random_range(-0.1..1.1);
            let heights =
                (100..1400).map(|centimetres| [a, b, Point::new(x, 15.0 + up * f64::from(centimetres) / 100.0)]);
            heights.into_iter().find(|cell| largest_radius(cell) >= radius().built()).unwrap()
        };
        let graph = Graph::build(&floor, radius(), &[apex(a, b, 1.0), apex(b, a, -1.0)]);
        assert_safe(&graph);
        assert_eq!(graph.links().len(), 2);
        exchanges += graph.exchanges().len();
    }
    assert_eq!(exchanges, pairs);
}

#[test]
fn a_wall_that_reaches_along_the_shared_edge_bends_the_slide() {
    let build = |reach: f64| {
        let wall = [(1.0, 2.99), (2.0 + reach, 3.0), (1.0, 3.01)];
        // Slightly larger than ideal, with the wall's tip between the two slots.
        let grown = ideal_pair().map(|cell| cell.map(|corner| corner + (corner - Point::new(2.0, 3.0)) * 0.2));
        let graph = Graph::build(&floor(&rectangle(0.0, 0.0, 6.0, 6.0), &[&wall]), radius(), &grown);
        assert_safe(&graph);
        assert_eq!(graph.cells().len(), 2);
        (graph.links().iter().map(|link| link.via.len()).collect::<Vec<_>>(), graph.exchanges().len())
    };
    assert_eq!(build(0.1), (vec![0, 0], 1));
    assert_eq!(build(0.3), (vec![2, 0], 1));
}

#[test]
fn triangles_that_hold_no_robots_are_left_out() {
    let [good, _] = ideal_pair();
    let shifted = |x: f64, y: f64| good.map(|corner| corner + Vector::new(x, y));
    let small = shifted(3.0, 0.0).map(|corner| corner + (Point::new(6.0, 3.0) - corner) * 0.01);
    let clockwise = [2, 1, 0].map(|k| shifted(6.0, 0.0)[k]);
    let (flat, not_a_number) = ([good[0]; 3], shifted(f64::NAN, 0.0));
    let all = [small, clockwise, flat, not_a_number, shifted(0.0, -3.1), shifted(0.0, 40.0), good];
    let graph = Graph::build(&room(12.0, 6.0), radius(), &all);
    assert_eq!(graph.cells().iter().map(|cell| cell.corners).collect::<Vec<_>>(), [good]);
}

#[test]
fn measures_count_the_largest_component_and_only_the_floor_under_it() {
    let [above, below] = ideal_pair();
    let alone = above.map(|corner| corner + Vector::new(4.0, -2.0));
    // The wall cuts the last 0.2 m off the upper cell's tip.
    let (height, cell_area) = (above[2].y - 0.2, area(&above));
    let graph = Graph::build(&room(10.0, height), radius(), &[alone, above, below]);
    assert_safe(&graph);
    let measures = graph.measures();
    let Measures { slots, connected_slots, cells, links, bridges, components, .. } = measures;
    assert_eq!([slots, connected_slots, cells, links, bridges, components], [9, 6, 3, 2, 0, 2]);
    let (free, tip) = (10.0 * height, 0.04 / 3.0_f64.sqrt());
    assert!((measures.coverage - (2.0 * cell_area - tip) / free).abs() < 1e-7);
    assert!((measures.density - 6.0 * std::f64::consts::PI / 16.0 / free).abs() < 1e-12);
    assert!((measures.covered_density - 0.3907).abs() < 1e-4);
    assert!((measures.ideal_slots - 3.0 * free / cell_area).abs() < 1e-2);
}

#[test]
fn an_id_follows_the_graph_and_survives_text_and_storage() {
    let graph = Graph::build(&room(6.0, 6.0), radius(), &ideal_pair());
    let id = graph.id();
    let stored = postcard::to_stdvec(graph.parts()).unwrap();
    assert_eq!(Graph::from_parts(postcard::from_bytes(&stored).unwrap()).id(), id);
    assert_ne!(Graph::build(&room(6.0, 6.5), radius(), &ideal_pair()).id(), id);
    assert_eq!(format!(" {id}\n").to_uppercase().parse(), Ok(id));
    assert_eq!(serde_json::to_string(&id).unwrap(), format!("\"{id}\""));
    assert_eq!(postcard::from_bytes(&postcard::to_stdvec(&id).unwrap()), Ok(id));
    for text in ["", "abc", &format!("+{}", "0".repeat(31)), &"g".repeat(32), &"é".repeat(16), &format!("{id}0")] {
        assert!(text.parse::<GraphId>().is_err(), "{text}");
    }
}

/// If this fails, stored graphs have changed their ids.
#[test]
fn the_id_of_given_parts_never_changes() {
    let point = |k: u32| Point::new(f64::from(k), 0.5);
    let triangle = [1, 2, 3].map(point);
    let parts = Parts {
        radius: Radius::new(0.25).unwrap(),
        floor: Region { polygons: vec![Polygon { outer: triangle.to_vec(), holes: vec![] }] },
        cells: vec![Cell { corners: triangle, slots: [4, 5, 6].map(point), component: ComponentId(0) }; 2],
        links: vec![Link { from: SlotId(0), to: SlotId(4), via: vec![point(7)], is_bridge: true }],
        exchanges: vec![Exchange { slots: [0, 1, 3, 4].map(SlotId), frames: vec![[8, 9, 10, 11].map(point)] }],
        corridors: Corridors { points: vec![point(12), point(13)], stretches: vec![[0, 1]] },
    };
    assert_eq!(Graph::from_parts(parts).id().to_string(), "0a3ab68d9801aa054caa5a78fc0a388f");
}

#[test]
fn damaged_parts_are_refused() {
    let graph = Graph::build(&room(6.0, 6.0), radius(), &ideal_pair());
    let damages: [fn(&mut Parts); 9] = [
        |parts| parts.radius = serde_json::from_str("-1").unwrap(),
        |parts| parts.floor.polygons[0].outer.truncate(2),
        |parts| parts.floor.polygons[0].outer[0].x = f64::INFINITY,
        |parts| parts.cells[0].slots[1].y = f64::NAN,
        |parts| parts.cells[1].component = ComponentId(u32::MAX),
        |parts| parts.links[0].to = SlotId(6),
        |parts| parts.links[0].to = parts.links[0].from.next(),
        |parts| parts.exchanges[0].slots[3] = SlotId(u32::MAX),
        |parts| parts.corridors.stretches.push([0, 1]),
    ];
    for (index, damage) in damages.into_iter().enumerate() {
        let mut parts = graph.parts().clone();
        damage(&mut parts);
        assert!(parts.check().is_err(), "damage {index}");
    }
}
