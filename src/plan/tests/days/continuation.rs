//! The continuation keeps routes, and is only a hint.

use super::*;

const ROBOTS: usize = 10;

/// Robots with three stops each in the warehouse.
fn busy(places: &[End], seed: u64) -> Request {
    let mut request = scattered(places, ROBOTS, seed);
    for (k, robot) in request.robots.iter_mut().enumerate() {
        let stops: Vec<End> = (1..=3).map(|n| places[(37 * k + 53 * n + seed as usize) % places.len()]).collect();
        robot.stops = visiting(robot.start, &stops, 1.0).stops;
    }
    under_horizon(8.0, Request { effort: plan::Effort::Fast, ..request })
}

/// The request that follows one plan.
fn second_request(planner: &Planner, request: Request) -> Request {
    let mut backend = Backend::new(planner, request, Memory::Warm);
    backend.call(None).unwrap();
    backend.request
}

#[test]
fn it_is_small_and_is_used_for_every_robot() {
    let (planner, places) = warehouse();
    for (seed, period) in [(0, None), (1, Some(3.0)), (2, None), (3, Some(3.0))] {
        let motion_model = MotionModel::new(1.0, 1.5).filter(|_| seed > 1);
        let mut backend = Backend::new(&planner, Request { motion_model, ..busy(&places, seed) }, Memory::Warm);
        for call in 0..6 {
            let (_, summary) = backend.call(period).unwrap();
            assert!((1..1024 * ROBOTS).contains(&summary.continuation.len()));
            assert_eq!(summary.continued as usize, if call == 0 { 0 } else { ROBOTS }, "seed {seed}, call {call}");
        }
    }
    let (_, whole) = solve(&planner, Request { horizon: None, ..busy(&places, 0) }).unwrap();
    assert!(whole.continuation.is_empty());
}

#[test]
fn it_stays_small_however_long_the_route() {
    let (planner, places) = warehouse();
    let stops: Vec<End> = (0..60).map(|k| places[53 * k % places.len()]).collect();
    let (_, summary) = solve(&planner, under_horizon(1e4, fleet([visiting(places[1], &stops, 0.0)]))).unwrap();
    assert!((1..1024).contains(&summary.continuation.len()), "{}", summary.continuation.len());
}

#[test]
fn a_robot_keeps_its_route_where_another_is_about_as_good() {
    let block = fixtures::rectangle(8.0, 1.0, 12.0, 7.0);
    let planner = planner(&floor(&fixtures::rectangle(0.0, 0.0, 20.0, 8.0), &[&block]), Effort::Lattice);
    let trip = under_horizon(3.0, request([(at(1.0, 3.9), at(19.0, 3.9))]));
    let passes_north = |request: Request, memory| {
        let (mut backend, mut north) = (Backend::new(&planner, request, memory), false);
        for _ in 0..8 {
            north |= legs(&backend.call(None).unwrap().0).any(|(_, leg)| leg.b.y > 7.0);
        }
        assert_eq!(backend.request.robots[0].start, at(19.0, 3.9));
        north
    };
    // The south is the shorter way, but is closed for the first plan, of which nothing is driven.
    let closed_areas = vec![area(9.0, -1.0, 11.0, 2.0)];
    let continuation = solve(&planner, Request { closed_areas, ..trip.clone() }).unwrap().1.continuation;
    assert!(!passes_north(trip.clone(), Memory::Warm));
    assert!(passes_north(Request { continuation: continuation.clone(), ..trip.clone() }, Memory::Warm));
    let closed_areas = vec![area(9.0, 6.0, 11.0, 9.0)];
    assert!(!passes_north(Request { continuation, closed_areas, ..trip }, Memory::Warm));
}

#[test]
fn bytes_that_are_damaged_or_from_another_floor_are_ignored() {
    let (planner, places) = warehouse();
    let (next, mut rng) = (second_request(&planner, busy(&places, 0)), Pcg64Mcg::seed_from_u64(0));
    let plan = |continuation| solve(&planner, Request { continuation, ..next.clone() }).unwrap();
    let (good, cold) = (&next.continuation, plan(Vec::new()));
    let elsewhere = super::planner(&floor(&fixtures::rectangle(-3.0, -3.0, 15.0, 7.0), &[]), Effort::Lattice);
    let mut all = vec![second_request(&elsewhere, busy(&places, 0)).continuation, vec![0; 100_000]];
    for _ in 0..4 {
        let (mut flipped, index) = (good.clone(), rng.random_range(0..good.len()));
        flipped[index] ^= 0xff;
        all.extend([flipped, good[..index].to_vec(), (0..index).map(|_| rng.random()).collect()]);
    }
    for (index, bytes) in all.into_iter().enumerate() {
        assert!(plan(bytes) == cold, "bytes {index}");
    }
}

#[test]
fn bytes_that_are_stale_or_from_another_fleet_hold_up_no_job() {
    let (planner, places) = warehouse();
    let mut backend = Backend::new(&planner, busy(&places, 0), Memory::Cold);
    let stale = backend.call(None).unwrap().1.continuation;
    for bytes in [stale, second_request(&planner, busy(&places, 1)).continuation] {
        backend.call(None).unwrap();
        let mut misled =
            Backend::new(&planner, Request { continuation: bytes, ..backend.request.clone() }, Memory::Warm);
        assert_eq!(misled.finish(None, 200.0), Ok(()));
    }
}

#[test]
fn the_fleet_may_change_between_calls() {
    let (planner, places) = warehouse();
    for seed in 0..3 {
        let next = second_request(&planner, busy(&places, seed));
        let point = |end: &End| if let End::Position(p) = end { *p } else { unreachable!() };
        let is_vacant = |place: &&End| next.robots.iter().all(|it| (point(&it.start) - point(place)).norm() > 1.0);
        let vacant = *places.iter().find(is_vacant).unwrap();
        let check = |what: &str, least: usize, change: &dyn Fn(&mut Vec<Robot>)| {
            let mut request = Request { best_effort: what == "pinned", ..next.clone() };
            change(&mut request.robots);
            let mut backend = Backend::new(&planner, request, Memory::Warm);
            let (_, summary) = backend.call(None).unwrap_or_else(|error| panic!("seed {seed}, {what}: {error}"));
            assert!(summary.continued as usize >= least, "seed {seed}, {what}: {}", summary.continued);
            backend.request.robots.retain(|robot| !robot.pinned);
            assert_eq!(backend.finish(None, 200.0), Ok(()), "seed {seed}, {what}");
        };
        check("added", ROBOTS, &|robots| robots.insert(0, visiting(vacant, &[places[5]], 1.0)));
        check("removed", ROBOTS - 1, &|robots| drop(robots.remove(2)));
        check("reordered", ROBOTS, &|robots| robots.reverse());
        check("pinned", ROBOTS - 1, &|robots| robots[3].pinned = true);
        check("displaced", ROBOTS - 1, &|robots| robots[4].start = vacant);
        check("other jobs", ROBOTS / 2, &|robots| robots.iter_mut().step_by(2).for_each(|it| it.stops.reverse()));
        check("no jobs", 0, &|robots| robots.iter_mut().for_each(|it| (it.stops, it.goal) = (Vec::new(), None)));
    }
}
