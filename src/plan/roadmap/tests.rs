use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::embed::Effort;
use crate::embed::fixtures::{self, random_floor, room, separate_rooms, two_rooms};
use crate::geometry::Region;

/// With a node for each point.
fn with_roads(floor: &Region, layout: Layout, points: &[Point], check: impl FnOnce(&Roads, &[NodeId])) {
    let (graph, size) = (Arc::new(fixtures::graph(floor, Effort::Lattice)), fixtures::radius());
    let site = Site::bare(graph.floor(), graph.shared_walls(), size);
    let kept =
        Roadmaps::default().entry(layout, &[Class { size, radius: 0.999 * size.get(), pace: 1.0, permit: None }]);
    let mut positions = Positions::new(&site, kept.roadmap(&site, &[graph]));
    let nodes: Vec<_> = points.iter().map(|&p| positions.node(ClassId(0), p)).collect();
    check(&positions.join(&|| true).unwrap(), &nodes);
}

fn from(roads: &Roads, source: NodeId) -> Vec<Cost> {
    distances(roads.node_count(), [(source, 0)], |node| roads.exits(node))
}

#[test]
fn every_edge_is_short_clear_of_the_walls_and_open_both_ways() {
    for (seed, layout) in (0..8).zip([Layout::Lattice, Layout::Cells].into_iter().cycle()) {
        with_roads(&random_floor(seed, 6.0), layout, &[], |roads, _| {
            assert!(roads.node_count() > 100, "seed {seed}");
            for (node, exit) in roads.own_nodes().flat_map(|node| roads.exits(node).iter().map(move |it| (node, it))) {
                let (way, radius) = (roads.way(node, exit), roads.radius(node));
                assert!(way.length() < 1.01 * LONGEST_EDGE * radius && roads.site.walls().is_clear(way, radius));
                let back = roads.exits(exit.to).iter().find(|back| back.edge == exit.edge).unwrap();
                assert_eq!((back.to, back.ticks, back.direction), (node, exit.ticks, exit.direction.reversed()));
            }
        });
    }
}

#[test]
fn an_aisle_has_as_many_lanes_as_fit() {
    for (width, lanes) in [(0.7, 1), (1.1, 2), (1.6, 3)] {
        with_roads(&room(12.0, width), Layout::Lattice, &[], |roads, _| {
            let middle: Vec<_> = roads.own_nodes().filter(|&node| (roads.point(node).x - 6.0).abs() < 3.0).collect();
            let mut rows: Vec<_> = middle.iter().map(|&node| (100.0 * roads.point(node).y).round() as i32).collect();
            rows.sort_unstable();
            rows.dedup();
            assert_eq!(rows.len(), lanes, "{width} m: {rows:?}");
            assert!(middle.iter().all(|&node| roads.is_narrow(node) == (lanes == 1)), "{width} m");
        });
    }
}

#[test]
fn positions_are_joined_through_a_passage_but_not_through_a_wall() {
    let ends = [Point::new(0.25, 0.25), Point::new(9.3, 3.1)];
    for layout in [Layout::Lattice, Layout::Cells] {
        with_roads(&two_rooms(2.0), layout, &ends, |roads, nodes| {
            assert_eq!([nodes[0], nodes[1]].map(|node| roads.point(node)), ends);
            assert_ne!(from(roads, nodes[0])[nodes[1].index()], UNREACHED);
        });
        with_roads(&separate_rooms(0.1), layout, &ends, |roads, nodes| {
            assert_eq!(from(roads, nodes[0])[nodes[1].index()], UNREACHED);
        });
    }
}

#[test]
fn estimates_know_of_walls_and_do_not_exceed_the_way() {
    let ends = [Point::new(5.0, 0.5), Point::new(8.0, 0.5)];
    with_roads(&two_rooms(1.0), Layout::Lattice, &ends, |roads, nodes| {
        let ways = from(roads, nodes[0]);
        assert!(roads.own_nodes().all(|node| roads.estimate(node, nodes[0]) <= ways[node.index()] + 4 * TICK));
        let straight = 3.0 / (TICK_RADII * roads.radius(nodes[0])) * f64::from(TICK);
        assert!(f64::from(roads.estimate(nodes[1], nodes[0])) > 1.2 * straight);
    });
}

#[test]
fn a_paged_array_holds_what_a_plain_one_does() {
    let (mut rng, mut paged) = (Pcg64Mcg::seed_from_u64(1), Paged::new(7_u32));
    for _ in 0..3 {
        let mut plain = vec![7; 50_000];
        for _ in 0..200 {
            let (index, value) = (rng.random_range(0..plain.len()), rng.random());
            (plain[index], *paged.at(index)) = (value, value);
        }
        assert!(plain.iter().enumerate().all(|(index, &value)| paged.get(index) == value));
        assert!(paged.bytes() < size_of_val(&plain[..]) / 3);
        paged.clear();
    }
}

#[test]
fn the_queue_gives_all_items_back_in_about_the_order_of_their_costs() {
    let (mut rng, mut queue) = (Pcg64Mcg::seed_from_u64(2), Queue::default());
    let costs: Vec<Cost> = (0..2_000).map(|_| rng.random_range(0..500 * TICK)).collect();
    costs.iter().zip(0..).for_each(|(&cost, item)| queue.push(cost, item));
    let mut items: Vec<u32> = std::iter::from_fn(|| queue.pop()).collect();
    assert!(items.windows(2).all(|pair| costs[pair[0] as usize] < costs[pair[1] as usize] + TICK / 4));
    items.sort_unstable();
    assert!(items.into_iter().eq(0..2_000));
}
