//! The default planner in halls, aisles, bays and tangles.

use super::*;
use crate::plan::request::Instance;
use crate::plan::roadmap::Roadmaps;
use crate::plan::traffic::{Obstacle, Setting};

/// A corridor 8 m long and one robot wide, with a bay in the middle of its north side. It has no slots.
pub fn corridor_with_bay() -> Region {
    floor(&[(0.0, 0.0), (8.0, 0.0), (8.0, 0.7), (4.35, 0.7), (4.35, 1.4), (3.65, 1.4), (3.65, 0.7), (0.0, 0.7)], &[])
}

#[test]
fn a_lone_robot_drives_straight_at_any_angle() {
    let planner = planner(&room(12.0, 8.0), Effort::Lattice);
    for (x, y) in [(11.0, 1.0), (11.0, 4.7), (9.3, 7.0), (2.1, 7.0)] {
        let (_, summary) = solve(&planner, request([(at(1.0, 1.0), at(x, y))])).unwrap();
        let straight = f64::hypot(x - 1.0, y - 1.0);
        assert!((summary.distance.0 - straight).abs() < 1e-9, "{summary:?}");
        assert!((summary.duration.0 - straight).abs() < 1e-9, "{summary:?}");
    }
}

#[test]
fn a_robot_in_sight_of_its_goal_keeps_no_corner() {
    let planner = planner(&pillared_hall(), Effort::Lattice);
    let (graph, mut straight) = (planner.graph(), 0);
    for robot in shuffle(&planner, 0.5, 1).robots {
        let (moves, summary) = solve(&planner, Request { robots: vec![robot], ..Request::default() }).unwrap();
        let Some(((_, first), (_, last))) = legs(&moves).next().zip(legs(&moves).last()) else { continue };
        let way = Segment::new(first.a, last.b);
        if graph.walls().is_clear(way, 1.2 * graph.radius().get()) {
            assert!(summary.distance.0 - way.length() < 1e-9, "{way:?}: {summary:?}");
            straight += 1;
        }
    }
    assert!(straight > 10);
}

#[test]
fn a_robot_keeps_off_the_corner_that_it_rounds() {
    let planner = planner(&pillared_hall(), Effort::Lattice);
    let (moves, summary) = solve(&planner, request([(at(2.0, 4.0), at(11.0, 4.3))])).unwrap();
    let clearance = 1.15 * fixtures::radius().get();
    assert!(legs(&moves).all(|(_, leg)| planner.graph().walls().is_clear(leg, clearance)));
    assert!(summary.duration.0 < 1.06 * summary.duration_lower_bound.0, "{summary:?}");
}

#[test]
fn a_robot_turns_only_beside_what_it_goes_round() {
    let pillar = fixtures::rectangle(9.5, 5.5, 10.5, 6.5);
    let planner = planner(&floor(&fixtures::rectangle(0.0, 0.0, 20.0, 12.0), &[&pillar]), Effort::Lattice);
    for y in [1.0, 2.5, 4.0, 6.0, 7.5, 9.0, 11.0] {
        let (moves, _) = solve(&planner, request([(at(1.0, y), at(19.0, 12.0 - y))])).unwrap();
        let legs: Vec<_> = legs(&moves).map(|(_, leg)| leg).collect();
        let turns = legs.windows(2).filter(|pair| (pair[0].b - pair[0].a).angle(&(pair[1].b - pair[1].a)) > 1e-3);
        let farthest = turns.map(|pair| (pair[0].b - Point::new(10.0, 6.0)).norm()).reduce(f64::max);
        assert!(farthest.is_some_and(|metres| metres < 2.0), "{y}: {farthest:?}");
    }
}

#[test]
fn two_robots_pass_abreast_where_they_fit() {
    let planner = planner(&room(10.0, 1.1), Effort::Lattice);
    let (west, east) = (at(1.0, 0.55), at(9.0, 0.55));
    let (_, summary) = solve(&planner, request([(west, east), (east, west)])).unwrap();
    assert_eq!(planner.graph().slot_count(), 0);
    assert!(summary.duration.0 < 9.0, "{summary:?}");
}

#[test]
fn two_robots_pass_in_a_bay_where_they_do_not() {
    let planner = planner(&corridor_with_bay(), Effort::Lattice);
    let (west, east) = (at(0.35, 0.35), at(7.65, 0.35));
    let (_, summary) = solve(&planner, request([(west, east), (east, west)])).unwrap();
    assert!(summary.duration.0 < 11.0, "{summary:?}");
}

#[test]
fn three_robots_take_any_order_in_a_corridor_with_one_bay() {
    let planner = planner(&corridor_with_bay(), Effort::Lattice);
    let places = [0.35, 1.0, 1.65].map(|x| at(x, 0.35));
    for order in [[0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let (_, summary) = solve(&planner, request(places.into_iter().zip(order.map(|k| places[k])))).unwrap();
        assert!(summary.duration.0 < 45.0, "{order:?}: {summary:?}");
    }
}

#[test]
fn more_robots_than_slots_cross_a_warehouse_of_narrow_aisles() {
    let (planner, places) = warehouse();
    for seed in 0..3 {
        let (_, summary) = solve(&planner, scattered(&places, 30, seed)).unwrap();
        assert!(planner.graph().slot_count() < 30);
        assert!(summary.duration.0 < 3.5 * summary.duration_lower_bound.0, "{summary:?}");
    }
}

#[test]
fn a_short_trip_does_not_wait_for_a_long_one() {
    let planner = planner(&two_rooms(20.0), Effort::Lattice);
    let ends = [(at(1.0, 3.0), at(31.0, 3.0)), (at(28.0, 1.0), at(28.0, 5.0))];
    let (_, summary) = solve(&planner, request(ends)).unwrap();
    assert!(summary.arrivals[1].0 < 4.1 && summary.arrivals[0].0 < 30.1, "{summary:?}");
}

#[test]
fn effort_buys_shorter_plans() {
    let (planner, places) = warehouse();
    let [fast, standard] = [plan::Effort::Fast, plan::Effort::Standard].map(|effort| {
        let flowtime = |seed| solve(&planner, Request { effort, ..scattered(&places, 30, seed) }).unwrap().1.flowtime.0;
        (0..4).map(flowtime).sum::<f64>()
    });
    assert!(standard < 0.97 * fast, "{standard} against {fast}");
}

#[test]
fn the_plan_is_the_same_on_any_number_of_threads() {
    let ((aisles, places), hall) = (warehouse(), planner(&room(30.0, 30.0), Effort::Lattice));
    let rows: Vec<_> = (0..784).map(|k| at(1.0 + f64::from(k % 28), 1.0 + f64::from(k / 28))).collect();
    let with_lookahead = Request { effort: plan::Effort::Fast, ..scattered(&rows, 220, 1) };
    for (planner, request) in [(aisles, scattered(&places, 40, 1)), (hall, with_lookahead)] {
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| solve(&planner, request.clone()).unwrap())
        });
        assert_eq!(one, three);
    }
}

/// The guarantee on slots rests on this, and no known request gets the traffic planner stuck there.
#[test]
fn where_robots_get_stuck_the_exchange_planner_takes_over() {
    let planner = planner(&two_rooms(3.0), Effort::Lattice);
    let (graph, roadmaps) = (planner.graph(), Roadmaps::default());
    for strategy in [Strategy::Best, Strategy::Drive] {
        let instance = Instance::new(graph, Request { strategy, ..shuffle(&planner, 0.9999, 1) }).unwrap();
        let setting = Setting::new(&instance, (&roadmaps, &[]), &|| true);
        let outcome = choice::fall_back(setting, Obstacle::Stuck(RobotId(0), Some(RobotId(1))));
        if strategy == Strategy::Drive {
            assert!(matches!(outcome, Err(PlanError::Impossible { reason, .. }) if reason == "POSITION_BLOCKED"));
            continue;
        }
        let (solution, mut moves) = (outcome.unwrap(), Vec::new());
        let mut safety = proof::commit(&instance).unwrap();
        let assignments = proof::assignments(&instance, &solution.ends, &[]).unwrap();
        let mut verifier = verify::Verifier::new(&mut safety, &instance.closed, assignments);
        let mut check = |round: Round| {
            verifier.check(&round).unwrap();
            moves.extend(round.moves);
            Ok(())
        };
        solution.schedule(&mut check).unwrap();
        verifier.finish().unwrap();
        assert!(moves.iter().any(|step| step.kind == MoveKind::Exchange));
    }
}

#[test]
fn full_rooms_with_slots_in_their_doors_are_permuted_by_driving() {
    let wall = |k: u32| {
        let (x, y) = (2.2 * f64::from(k % 6 + 1), 3.6 * f64::from(k / 6));
        fixtures::rectangle(x - 0.1, y + 0.05, x + 0.1, y + 2.9)
    };
    let walls: Vec<_> = (0..12).map(wall).collect();
    let holes: Vec<_> = walls.iter().map(|wall| &wall[..]).collect();
    let planner = planner(&floor(&fixtures::rectangle(0.0, 0.0, 15.4, 6.6), &holes), Effort::Fast);
    for seed in 0..2 {
        let (moves, summary) = solve(&planner, shuffle(&planner, 0.9999, seed)).unwrap();
        assert!(moves.iter().all(|step| step.kind == MoveKind::Drive));
        assert!(summary.duration.0 < 18.0 * summary.duration_lower_bound.0, "{summary:?}");
    }
}

/// Enough robots and long enough trips to be planned in haste, and verified on a thread of their own.
#[test]
fn a_large_fleet_spreads_over_an_open_floor() {
    let planner = planner(&room(110.0, 110.0), Effort::Lattice);
    let places: Vec<_> = (0..2500).map(|k| at(1.0 + 2.2 * f64::from(k % 50), 1.0 + 2.2 * f64::from(k / 50))).collect();
    let (moves, summary) =
        solve(&planner, Request { effort: plan::Effort::Fast, ..scattered(&places, 520, 1) }).unwrap();
    assert!(summary.duration.0 < 1.15 * summary.duration_lower_bound.0, "{summary:?}");
    let through_middle = legs(&moves).filter(|(_, leg)| leg.distance_squared_to(Point::new(55.0, 55.0)) < 1.0);
    let count = through_middle.map(|(robot, _)| robot).collect::<HashSet<_>>().len();
    assert!(count < 15, "{count}");
}

#[test]
fn a_crowd_that_must_pass_one_door_gets_through() {
    let planner = planner(&two_rooms(1.0), Effort::Lattice);
    let grid = (0..49).map(|k| (0.6 + 0.8 * f64::from(k % 7), 0.6 + 0.8 * f64::from(k / 7)));
    let places: Vec<_> = grid.flat_map(|(x, y)| [at(x, y), at(x + 7.0, y)]).collect();
    let request = Request { strategy: Strategy::Drive, effort: plan::Effort::Fast, ..scattered(&places, 80, 1) };
    let (_, summary) = solve(&planner, request).unwrap();
    assert!(summary.duration.0 < 10.0 * summary.duration_lower_bound.0, "{summary:?}");
}
