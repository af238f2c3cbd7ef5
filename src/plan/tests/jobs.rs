//! Stops, committed moves, horizons, pinned robots and closed areas.

use super::*;

#[test]
fn robots_take_turns_at_a_station_by_priority() {
    let planner = planner(&room(10.0, 8.0), Effort::Lattice);
    let robot =
        |k: u32| Robot { priority: f64::from(k), ..visiting(at(1.0, 2.0 + f64::from(k)), &[at(8.0, 4.0)], 10.0) };
    let (moves, summary) = solve(&planner, fleet((0..4).map(robot))).unwrap();
    assert_eq!(served(&moves), [3, 2, 1, 0]);
    assert!(summary.duration.0 < 55.0, "{summary:?}");
}

#[test]
fn robots_queue_apart_and_away_from_a_station_and_keep_their_places() {
    let (planner, station) = (planner(&room(20.0, 12.0), Effort::Lattice), Point::new(17.0, 6.0));
    let start = |k: u32| at(1.0 + f64::from(k % 2), 1.0 + 0.8 * f64::from(k));
    let robot = |k: u32| Robot { priority: -f64::from(k), ..visiting(start(k), &[End::Position(station)], 30.0) };
    let mut request = Request { horizon: Some(Seconds(25.0)), ..fleet((0..12).map(robot)) };
    let (moves, _) = solve(&planner, request.clone()).unwrap();
    assert_eq!(served(&moves), [0]);
    let end = |robot: u32| legs(&moves).filter(|leg| leg.0 == robot).last().map(|(_, leg)| leg.b);
    let places: Vec<Point> = (1..12).filter_map(end).collect();
    assert!(places.len() >= 6, "{places:?}");
    // The first few stand in one line, and the rest wait away from it.
    let (in_line, places): (Vec<Point>, Vec<Point>) = places.iter().partition(|&place| (place - station).norm() < 1.5);
    let is_aligned = |place: &Point| (place - station).normalize().dot(&(in_line[0] - station).normalize()) > 0.999;
    assert!(in_line.len() <= 2 && in_line.iter().all(is_aligned), "{in_line:?}");
    for (k, place) in places.iter().enumerate() {
        assert!((place - station).norm() < 12.0, "{places:?}");
        assert!(places[..k].iter().all(|other| (other - place).norm() > 1.0), "{places:?}");
    }

    for (robot, k) in request.robots.iter_mut().zip(0..).skip(1) {
        robot.start = end(k).map_or(robot.start, End::Position);
    }
    request.robots[0].start = End::Position(station);
    let (again, _) = solve(&planner, request.clone()).unwrap();
    // Only the head of the queue may move up, into the line.
    assert!(movers(&again).is_subset(&HashSet::from([0, 4])), "{:?}", movers(&again));
    let last = legs(&again).filter(|leg| leg.0 == 4).last();
    assert!(last.is_none_or(|(_, leg)| (leg.b - station).norm() < 2.5), "{last:?}");
    request.robots.remove(0);
    assert_eq!(served(&solve(&planner, request).unwrap().0), [0]);
}

#[test]
fn a_stop_that_outlasts_the_horizon_is_served_where_an_idle_robot_stands() {
    let planner = planner(&room(8.0, 6.0), Effort::Lattice);
    for (station, dwell) in [at(0.3, 0.3), at(4.0, 0.3)].into_iter().flat_map(|it| [(it, 5.0), (it, 19.0), (it, 30.0)])
    {
        let robots = [visiting(at(3.0, 3.0), &[station], dwell), visiting(station, &[], 0.0)];
        let (moves, _) = solve(&planner, Request { horizon: Some(Seconds(20.0)), ..fleet(robots) }).unwrap();
        assert_eq!(served(&moves), [0], "{station:?} for {dwell} s");
    }
}

#[test]
fn a_robot_that_cannot_get_to_a_station_does_not_hold_up_its_queue() {
    let planner = planner(&two_rooms(3.0), Effort::Lattice);
    let job = |start, priority| Robot { priority, ..visiting(start, &[at(11.0, 3.0)], 60.0) };
    let broken = Robot { pinned: true, ..visiting(at(7.5, 3.0), &[], 0.0) };
    let robots = [job(at(5.0, 3.0), 9.0), broken, job(at(14.0, 1.0), 1.0), job(at(14.0, 5.0), 2.0)];
    let request = Request { horizon: Some(Seconds(20.0)), best_effort: true, ..fleet(robots) };
    let (moves, summary) = solve(&planner, request).unwrap();
    assert_eq!(served(&moves), [3]);
    assert_eq!(summary.unserved.iter().map(|each| each.robot).collect::<Vec<_>>(), [RobotId(0)]);

    // Here the second in turn bars the way of the first, and they cannot pass.
    let planner = super::planner(&room(20.0, 0.7), Effort::Lattice);
    let job = |x, priority| Robot { priority, ..visiting(at(x, 0.35), &[at(19.65, 0.35)], 60.0) };
    let request = Request { horizon: Some(Seconds(20.0)), ..fleet([job(19.1, 9.0), job(19.65, 1.0)]) };
    assert_eq!(served(&solve(&planner, request).unwrap().0), [1]);
}

/// A room, and an aisle one robot wide that leads from it along y = 3.85 to x = 26.
fn blind_aisle() -> Planner {
    let outline = [(0.0, 0.0), (8.0, 0.0), (8.0, 3.5), (26.0, 3.5), (26.0, 4.2), (8.0, 4.2), (8.0, 8.0), (0.0, 8.0)];
    planner(&floor(&outline, &[]), Effort::Lattice)
}

#[test]
fn a_robot_whose_goal_lies_in_a_blind_aisle_does_not_close_the_station_there() {
    let (planner, station) = (blind_aisle(), at(25.6, 3.85));
    for goal in [at(11.0, 3.85), station] {
        let robots = [visiting(at(5.0, 2.0), &[station], 3.0), Robot::new("parked".into(), goal, goal)];
        let mut request = Request { horizon: Some(Seconds(15.0)), ..fleet(robots) };
        for _ in 0..20 {
            let (moves, _) = solve(&planner, request.clone()).unwrap();
            legs(&moves).for_each(|(robot, leg)| request.robots[robot as usize].start = End::Position(leg.b));
            served(&moves).into_iter().for_each(|robot| request.robots[robot as usize].stops.clear());
            if request.robots[0].stops.is_empty() {
                request.robots[0].goal = Some(at(5.0, 2.0));
            }
        }
        assert!(request.robots.iter().all(|robot| robot.goal == Some(robot.start)), "{:?}", request.robots);
    }
}

#[test]
fn robots_go_one_at_a_time_to_a_station_at_the_end_of_a_blind_aisle() {
    let planner = blind_aisle();
    for (inside, dwell) in [(0, 3.0), (3, 3.0), (1, 30.0)] {
        let start = |k: u32| if k < inside { at(12.0 + 4.0 * f64::from(k), 3.85) } else { at(5.0, f64::from(k + 1)) };
        let robot = |k: u32| Robot { priority: f64::from(k % 4), ..visiting(start(k), &[at(25.6, 3.85)], dwell) };
        let (mut request, mut seconds) = (Request { horizon: Some(Seconds(15.0)), ..fleet((0..6).map(robot)) }, 0.0);
        for _ in 0..40 {
            let (moves, summary) = solve(&planner, request.clone()).unwrap();
            legs(&moves).for_each(|(robot, leg)| request.robots[robot as usize].start = End::Position(leg.b));
            served(&moves).into_iter().for_each(|robot| request.robots[robot as usize].stops.clear());
            seconds += summary.duration.0;
        }
        assert!(request.robots.iter().all(|robot| robot.stops.is_empty()), "{inside}, {dwell}: {:?}", request.robots);
        assert!(seconds < 6.0 * (48.0 + dwell), "{inside}, {dwell}: {seconds}");
    }
}

#[test]
fn a_long_row_of_stops_is_served_in_full() {
    let (planner, places) = warehouse();
    let stops = |k: usize| (1..=11).map(|n| places[(37 * k + 53 * n) % places.len()]).collect::<Vec<_>>();
    let robot = |k: usize| Robot { goal: Some(places[9 * k]), ..visiting(places[9 * k], &stops(k), 1.0) };
    assert_eq!(served(&solve(&planner, fleet((0..6).map(robot))).unwrap().0).len(), 66);
}

#[test]
fn a_robot_does_not_stay_in_the_door_that_was_its_last_stop() {
    let planner = planner(&two_rooms(1.0), Effort::Lattice);
    let (moves, _) = solve(&planner, fleet([visiting(at(1.0, 3.0), &[at(6.5, 3.0)], 0.0)])).unwrap();
    let (_, last) = legs(&moves).last().unwrap();
    assert!(!(6.0..7.0).contains(&last.b.x), "{last:?}");
}

#[test]
fn with_all_moves_committed_only_the_robot_with_a_new_job_gets_more() {
    let planner = planner(&room(12.0, 10.0), Effort::Lattice);
    let rows = (0..6).map(|k| 1.0 + f64::from(k));
    let mut request = request(rows.map(|y| (at(1.0, y), at(11.0, 7.0 - y))).chain([(at(6.0, 9.0), at(6.0, 9.0))]));
    request.committed = solve(&planner, request.clone()).unwrap().0;
    request.robots[6].goal = Some(at(6.0, 0.5));
    let (moves, _) = solve(&planner, request.clone()).unwrap();
    assert_eq!(movers(&moves), HashSet::from([6]));
    assert!(moves.iter().all(|new| request.committed.iter().all(|old| old.id < new.id)));
}

#[test]
fn a_new_job_goes_round_a_robot_that_has_arrived_in_its_aisle() {
    let (planner, _) = warehouse();
    let mut request = request([(at(3.85, 1.75), at(3.15, 1.75)), (at(2.45, 1.75), at(2.45, 1.75))]);
    request.committed = solve(&planner, request.clone()).unwrap().0;
    request.robots[1].goal = Some(at(13.3, 1.75));
    assert_eq!(movers(&solve(&planner, request).unwrap().0), HashSet::from([1]));
}

#[test]
fn a_fault_among_thousands_of_committed_moves_is_named() {
    let (planner, places) = warehouse();
    let to_and_fro =
        |robot: usize| visiting(places[20 * robot], &[places[0], places[places.len() - 1]].repeat(100), 0.0);
    let mut request = fleet((0..4).map(to_and_fro));
    request.effort = plan::Effort::Fast;
    request.committed = solve(&planner, request.clone()).unwrap().0;
    request.robots.iter_mut().for_each(|robot| robot.stops.clear());
    assert_eq!(solve(&planner, request.clone()).unwrap().0, []);

    let late = &mut request.committed[9_000];
    late.after.clear();
    let expected = format!("committed move {} is not safe", late.id.0);
    let error = solve(&planner, request).unwrap_err().to_string();
    assert!(error.contains(&expected), "{error}");
}

#[test]
fn a_pinned_robot_is_driven_round_or_named() {
    let planner = planner(&two_rooms(3.0), Effort::Lattice);
    let pinned = |place| Robot { pinned: true, ..visiting(place, &[], 0.0) };
    let crossing = Robot::new("crossing".into(), at(1.0, 3.0), at(13.0, 3.0));
    let (moves, _) = solve(&planner, fleet([crossing.clone(), pinned(at(3.0, 3.0))])).unwrap();
    assert_eq!(movers(&moves), HashSet::from([0]));

    let blocked = fleet([crossing, pinned(at(7.5, 3.0)), Robot::new("local".into(), at(1.0, 1.0), at(4.0, 5.0))]);
    assert_refused(&planner, blocked.clone(), "POSITION_CUT_OFF", &["\"crossing\"", "pinned"]);
    let (moves, summary) = solve(&planner, Request { best_effort: true, ..blocked }).unwrap();
    assert!(movers(&moves).contains(&2));
    assert_eq!(summary.unserved.iter().map(|each| each.robot).collect::<Vec<_>>(), [RobotId(0)]);
}

#[test]
fn robots_drive_round_a_closed_area_and_out_of_it() {
    let planner = planner(&room(12.0, 8.0), Effort::Lattice);
    let robots = [Robot::new(String::new(), at(1.0, 3.0), at(11.0, 3.0)), visiting(at(6.0, 2.0), &[], 0.0)];
    let (moves, _) =
        solve(&planner, Request { closed_areas: vec![area(4.0, -1.0, 8.0, 5.0)], ..fleet(robots) }).unwrap();
    assert!(legs(&moves).any(|(robot, leg)| robot == 0 && leg.b.y >= 5.25));
    let (_, last) = legs(&moves).filter(|&(robot, _)| robot == 1).last().unwrap();
    assert!(!(3.75..8.25).contains(&last.b.x) || last.b.y >= 5.25, "{last:?}");
}

#[test]
fn a_robot_leaves_a_closed_area_by_the_shortest_way_and_crosses_none() {
    let planner = planner(&room(20.0, 2.0), Effort::Lattice);
    let (near, far) = (area(5.0, -1.0, 9.0, 3.0), area(12.0, -1.0, 15.0, 3.0));
    let crossing = |x, closed_areas| Request { closed_areas, ..request([(at(x, 1.0), at(19.0, 1.0))]) };
    assert_refused(&planner, crossing(4.8, vec![near.clone()]), "POSITION_CUT_OFF", &["closed areas"]);
    assert_refused(&planner, crossing(8.5, vec![near.clone(), far]), "POSITION_CUT_OFF", &["closed areas"]);
    let (moves, summary) = solve(&planner, Request { best_effort: true, ..crossing(4.8, vec![near.clone()]) }).unwrap();
    assert!(!moves.is_empty() && legs(&moves).all(|(_, leg)| leg.b.x < 4.8), "{moves:?}");
    assert_eq!(summary.unserved.len(), 1);
    let (_, summary) = solve(&planner, crossing(8.5, vec![near])).unwrap();
    assert!(summary.distance.0 < 11.0, "{summary:?}");
}

#[test]
fn a_robot_that_cannot_leave_a_closed_area_is_named() {
    let planner = planner(&room(6.0, 6.0), Effort::Lattice);
    for horizon in [None, Some(Seconds(10.0))] {
        let closed_areas = vec![area(-1.0, -1.0, 7.0, 7.0)];
        let request = Request { closed_areas, horizon, ..fleet([visiting(at(3.0, 3.0), &[], 0.0)]) };
        assert_refused(&planner, request.clone(), "TRAPPED_IN_CLOSED_AREA", &["robot 0", "no way leads out"]);
        assert_eq!(solve(&planner, Request { best_effort: true, ..request }).unwrap().1.unserved.len(), 1);
    }
}

#[test]
fn a_gap_as_wide_as_a_door_is_found_between_closed_areas() {
    let planner = planner(&room(12.0, 8.0), Effort::Lattice);
    for y in (0..6).map(|k| 3.0 + 0.09 * f64::from(k)) {
        let closed_areas = vec![area(4.0, -1.0, 8.0, y), area(4.0, y + 0.625, 8.0, 9.0)];
        let (_, summary) =
            solve(&planner, Request { closed_areas, ..request([(at(1.0, 3.0), at(11.0, 3.0))]) }).unwrap();
        assert!(summary.duration.0 < 11.0, "{summary:?}");
    }
}

#[test]
fn robots_in_a_tangle_serve_their_stops_and_go_on_to_their_goals() {
    let planner = planner(&traffic::corridor_with_bay(), Effort::Lattice);
    let [a, b, c, far] = [0.35, 1.0, 1.65, 7.65].map(|x| at(x, 0.35));
    for dwell in [0.0, 1.0, 2000.0] {
        let job = |start, stops: &[End], goal| Robot { goal: Some(goal), ..visiting(start, stops, dwell) };
        let (moves, _) = solve(&planner, fleet([job(a, &[far], c), job(b, &[], b), job(c, &[a], a)])).unwrap();
        assert_eq!(served(&moves).len(), 2);
    }
}

#[test]
fn on_wheels_a_position_may_lie_within_rounding_of_the_roadmap() {
    let (planner, places) = warehouse();
    let lane = places.iter().filter(|place| matches!(place, End::Position(p) if p.y < 0.5));
    let stops: Vec<_> = lane.copied().collect();
    let robot = Robot { goal: stops.last().copied(), ..visiting(stops[0], &stops[1..], 0.0) };
    let request = Request { motion_model: MotionModel::new(1.0, 1.0), ..fleet([robot]) };
    let (moves, summary) = solve(&planner, request).unwrap();
    assert_eq!(served(&moves).len(), stops.len() - 1);
    assert!(summary.distance.0 < 14.5, "{summary:?}");
}

#[test]
fn a_horizon_ends_the_plan_early_and_outside_the_passage() {
    let planner = planner(&two_rooms(3.0), Effort::Lattice);
    let request = Request { horizon: Some(Seconds(6.5)), ..request([(at(1.0, 3.0), at(14.5, 3.0))]) };
    let (moves, summary) = solve(&planner, request).unwrap();
    let (_, last) = legs(&moves).last().unwrap();
    assert!(summary.duration.0 < 10.0 && (9.0..12.0).contains(&last.b.x), "{last:?}: {summary:?}");
}

/// The verifier holds each plan to its request, so this looks for any mix that it, or the planner, would refuse.
#[test]
fn random_mixes_of_all_fields_are_planned_and_replanned() {
    let (planner, places) = warehouse();
    for seed in 0..24 {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let mut request = Request { best_effort: true, effort: plan::Effort::Fast, ..scattered(&places, 14, seed) };
        request.motion_model = MotionModel::new(1.0, 1.0).filter(|_| seed % 3 == 0);
        request.horizon = (seed % 2 == 0).then_some(Seconds(10.0));
        let mut served_in_all = 0;
        for _ in 0..2 {
            let (x, y) = (rng.random_range(0.0..12.0), rng.random_range(0.0..6.0));
            request.closed_areas = vec![area(x, y, x + 1.5, y + 1.0)];
            for robot in &mut request.robots {
                let stops: Vec<_> =
                    (0..rng.random_range(0..3)).map(|_| places[rng.random_range(0..places.len())]).collect();
                robot.stops = visiting(robot.start, &stops, rng.random_range(0.0..3.0)).stops;
                (robot.pinned, robot.priority) = (rng.random_bool(0.08), rng.random_range(0.0..3.0));
                robot.goal = robot.goal.filter(|_| rng.random_bool(0.7));
            }
            let (moves, _) = solve(&planner, request.clone()).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            served_in_all += served(&moves).len();
            request.committed = moves.into_iter().take(40).collect();
        }
        assert!(served_in_all > 0, "seed {seed}");
    }
}
