use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::embed::fixtures::{floor, radius, random_floor, rectangle, separate_rooms};
use crate::geometry::{Region, Walls};
use crate::graph::Graph;
use crate::plan::{End, MotionModel, Request, Robot, Stop};

/// Dijkstra's search on the whole visibility graph. No two rings touch.
fn by_brute_force(floor: &Region, walls: &Walls, trip: Segment) -> f64 {
    // Each corner is moved a hair into the floor, so that no leg runs along a wall.
    let corners = floor.rings().flat_map(|ring| {
        (0..ring.len()).map(|k| {
            let [a, b, c] = [0, 1, 2].map(|offset| ring[(k + offset) % ring.len()]);
            let along = (b - a).normalize() + (c - b).normalize();
            b + 1e-7 * crate::geometry::Vector::new(-along.y, along.x).normalize()
        })
    });
    let points: Vec<Point> = [trip.a, trip.b].into_iter().chain(corners).collect();
    let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let legs = pairs.map(|(a, b)| (a as u32, b as u32, Segment::new(points[a], points[b])));
    let graph = UnGraph::<(), Segment>::from_edges(legs.filter(|leg| walls.is_clear(leg.2, 1e-11)));
    dijkstra(&graph, 0.into(), Some(1.into()), |edge| edge.weight().length())[&NodeIndex::new(1)]
}

/// Blocks on a square lattice, where many corners lie in line.
fn blocks(rng: &mut Pcg64Mcg, count: u32) -> Region {
    let block = |k: u32| {
        let (x, y) = (f64::from(4 * (k % count) + 1), f64::from(4 * (k / count) + 1));
        rectangle(x, y, x + f64::from(rng.random_range(1..4)), y + f64::from(rng.random_range(1..4)))
    };
    let (holes, side): (Vec<_>, _) = ((0..count * count).map(block).collect(), f64::from(4 * count + 1));
    floor(&rectangle(0.0, 0.0, side, side), &holes.iter().map(|hole| &hole[..]).collect::<Vec<_>>())
}

/// A room of 10 m by 10 m, where a wall leaves only a gap at the top between its halves.
fn divided_room() -> Region {
    floor(&[(0.0, 0.0), (4.0, 0.0), (4.0, 9.0), (6.0, 9.0), (6.0, 0.0), (10.0, 0.0), (10.0, 10.0), (0.0, 10.0)], &[])
}

#[test]
fn the_shortest_way_is_that_of_the_visibility_graph() {
    let (mut rng, mut detours) = (Pcg64Mcg::seed_from_u64(1), 0);
    for seed in 0..30 {
        let floor = if seed % 2 == 0 { blocks(&mut rng, 4) } else { random_floor(seed, 15.0) };
        let walls = Walls::new(&floor, 1.0);
        let mut geodesics = Geodesics::new(&floor, &walls);
        let mut places = std::iter::repeat_with(|| [(); 2].map(|()| f64::from(rng.random_range(-17..17)) + 0.5))
            .map(Point::from)
            .filter(|&place| walls.contains(place) && walls.nearest(place, 0.25).is_none());
        for _ in 0..8 {
            let trip = Segment::new(places.next().unwrap(), places.next().unwrap());
            let expected = by_brute_force(&floor, &walls, trip);
            assert!((geodesics.at_least(trip) - expected).abs() < 1e-5, "seed {seed}: {trip:?} takes {expected}");
            detours += usize::from(expected > trip.length() + 1e-3);
        }
    }
    assert!(detours > 80, "{detours}");
}

#[test]
fn once_the_work_is_spent_the_bound_falls_to_the_straight_line() {
    let floor = blocks(&mut Pcg64Mcg::seed_from_u64(2), 30);
    let (walls, trip) = (Walls::new(&floor, 1.0), Segment::new(Point::new(0.5, 0.5), Point::new(120.5, 110.5)));
    let mut geodesics = Geodesics::new(&floor, &walls);
    let bounds: Vec<f64> = (0..200).map(|_| geodesics.at_least(trip)).collect();
    assert!(bounds[0] > trip.length() + 1.0 && bounds.iter().all(|&bound| bound <= bounds[0] + 1e-9));
    assert_eq!(bounds[199], trip.length());
}

#[test]
fn a_trip_with_no_way_has_a_finite_bound() {
    let floor = separate_rooms(0.2);
    let (walls, trip) = (Walls::new(&floor, 1.0), Segment::new(Point::new(5.0, 1.0), Point::new(7.0, 1.0)));
    assert!((2.0..30.0).contains(&Geodesics::new(&floor, &walls).at_least(trip)));
}

#[test]
fn the_bound_counts_walls_stops_and_braking_but_no_job_under_a_horizon() {
    let graph = Graph::build(&divided_room(), radius(), &[]);
    let at = |x, y| End::Position(Point::new(x, y));
    // The first looks longer, but the second has to go round the wall: 5 m, 2 m and 5 m.
    let robots = vec![
        Robot::new(String::new(), at(3.0, 0.5), at(3.0, 8.5)),
        Robot::new(String::new(), at(1.0, 5.0), at(9.0, 5.0)),
    ];
    let mut instance = Instance::new(&graph, Request { robots, ..Request::default() }).unwrap();
    assert!((duration_lower_bound(&instance, &[]).0 - 12.0).abs() < 1e-9);

    instance.tasks[1].stops = vec![Stop::new(Point::new(9.0, 5.0), Seconds(3.0))];
    instance.tasks[1].goal = Some(Point::new(9.0, 4.0));
    assert!((duration_lower_bound(&instance, &[]).0 - 16.0).abs() < 1e-9);

    // Top speed costs 4 s more on the long trip, and is never reached on the short one, which takes 4 s.
    instance.types[0].model = Some(MotionModel { acceleration: Some(0.25), turn_rate: None, reverse_speed: None });
    assert!((duration_lower_bound(&instance, &[]).0 - 23.0).abs() < 1e-9);

    instance.request.horizon = Some(Seconds(5.0));
    assert_eq!(duration_lower_bound(&instance, &[]), Seconds(0.0));
}
