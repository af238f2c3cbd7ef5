//! Requests through the [`Planner`], and so through the verifier.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::embed::Effort;
use crate::embed::fixtures::{self, floor, pillared_hall, random_floor, room, separate_rooms, two_rooms};
use crate::geometry::{Point, Region, Speed};
use crate::graph::SlotId;

const STRATEGIES: [Strategy; 5] =
    [Strategy::Best, Strategy::Drive, Strategy::Exchange, Strategy::SpaceTime { leaf_loops: 4 }, Strategy::Sequential];

fn planner(floor: &Region, effort: Effort) -> Planner {
    Planner::new(Arc::new(fixtures::graph(floor, effort)))
}

fn request(ends: impl IntoIterator<Item = (End, End)>) -> Request {
    let robots = ends.into_iter().enumerate().map(|(i, (start, goal))| Robot { id: format!("r{i}"), start, goal });
    Request { robots: robots.collect(), ..Request::default() }
}

fn slot(index: u32) -> End {
    End::Slot(SlotId(index))
}

fn at(x: f64, y: f64) -> End {
    End::Position(Point::new(x, y))
}

/// Random starts and goals on this share of the largest component.
fn shuffle(planner: &Planner, occupancy: f64, seed: u64) -> Request {
    let (graph, mut rng) = (planner.graph(), Pcg64Mcg::seed_from_u64(seed));
    let mut starts: Vec<End> = graph.slots().filter(|&slot| graph.component(slot).0 == 0).map(End::Slot).collect();
    let mut goals = starts.clone();
    starts.shuffle(&mut rng);
    goals.shuffle(&mut rng);
    let count = (occupancy * starts.len() as f64) as usize;
    request(starts.into_iter().zip(goals).take(count))
}

fn solve(planner: &Planner, request: Request) -> Result<(Vec<Move>, Summary), PlanError> {
    let mut moves = Vec::new();
    let mut keep = |round: Round| {
        moves.extend(round.moves);
        ControlFlow::Continue(())
    };
    let summary = planner.prepare(request)?.run(&|| true, &mut keep)?;
    assert!(summary.duration_lower_bound <= summary.duration, "{summary:?}");
    assert_eq!(summary.moves, moves.len() as u64);
    Ok((moves, summary))
}

fn movers(moves: &[Move]) -> HashSet<u32> {
    moves.iter().flat_map(|step| &step.motions).map(|motion| motion.robot.0).collect()
}

#[track_caller]
fn assert_refused(planner: &Planner, request: Request, expected: &str, words: &[&str]) {
    let error = solve(planner, request).unwrap_err();
    let (PlanError::Invalid { reason, message } | PlanError::Impossible { reason, message }) = &error else {
        panic!("{error:?}");
    };
    assert_eq!(*reason, expected, "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

/// A room with a blind aisle, one robot wide, that runs east from it and then turns north.
fn room_with_aisle() -> Region {
    let aisle = [(6.0, 2.6), (12.0, 2.6), (12.0, 7.0), (11.3, 7.0), (11.3, 3.3), (6.0, 3.3)];
    floor(&[&[(0.0, 0.0), (6.0, 0.0)], &aisle[..], &[(6.0, 6.0), (0.0, 6.0)]].concat(), &[])
}

#[test]
fn random_floors_are_permuted_at_every_occupancy() {
    for seed in 0..12 {
        let planner = planner(&random_floor(seed, 6.0), if seed % 2 == 0 { Effort::Fast } else { Effort::Lattice });
        for occupancy in [0.1, 0.5, 0.9, 0.9999] {
            solve(&planner, shuffle(&planner, occupancy, seed)).unwrap();
        }
    }
}

#[test]
fn a_full_floor_is_permuted_on_the_lanes_alone() {
    let planner = planner(&pillared_hall(), Effort::Fast);
    let (moves, summary) = solve(&planner, shuffle(&planner, 1.0, 1)).unwrap();
    assert!(moves.iter().all(|step| step.kind == MoveKind::Drive));
    assert!(summary.duration.0 < 12.0 * summary.duration_lower_bound.0, "{summary:?}");
}

#[test]
fn one_vacant_slot_is_enough_across_a_passage() {
    let planner = planner(&two_rooms(3.0), Effort::Fast);
    for seed in 0..4 {
        solve(&planner, shuffle(&planner, 0.9999, seed)).unwrap();
    }
}

#[test]
fn the_same_request_gives_the_same_plan() {
    let [first, second] = [(); 2].map(|()| {
        let planner = planner(&two_rooms(1.0), Effort::Lattice);
        solve(&planner, shuffle(&planner, 0.8, 3)).unwrap()
    });
    assert_eq!(first, second);
}

#[test]
fn on_a_full_floor_two_robots_swap_while_all_others_stand_still() {
    let planner = planner(&room(10.0, 8.0), Effort::Lattice);
    let last = planner.graph().slot_count() as u32 - 1;
    let goal = |start| if start == 0 || start == last { last - start } else { start };
    let (moves, _) = solve(&planner, request((0..=last).map(|start| (slot(start), slot(goal(start)))))).unwrap();
    assert_eq!(movers(&moves), HashSet::from([0, last]));
}

#[test]
fn robots_that_are_home_get_an_empty_plan() {
    let planner = planner(&room(6.0, 6.0), Effort::Lattice);
    for strategy in STRATEGIES {
        for ends in [vec![], vec![(slot(0), slot(0)), (slot(7), slot(7))], vec![(at(3.0, 3.0), at(3.0, 3.0))]] {
            assert_eq!(solve(&planner, Request { strategy, ..request(ends) }).unwrap(), (vec![], Summary::default()));
        }
    }
}

#[test]
fn robots_with_separate_routes_drive_at_once_and_at_top_speed() {
    let planner = planner(&room(12.0, 10.0), Effort::Lattice);
    let ends = [(at(1.0, 1.0), at(11.0, 1.0)), (at(1.0, 9.0), at(11.0, 9.0))];
    let (_, summary) = solve(&planner, Request { speed: Speed::new(2.0).unwrap(), ..request(ends) }).unwrap();
    assert!((5.0..5.6).contains(&summary.duration.0), "{summary:?}");
    assert!((20.0..22.4).contains(&summary.distance.0), "{summary:?}");
}

#[test]
fn robots_go_both_ways_through_one_lane_and_follow_each_other() {
    let planner = planner(&two_rooms(20.0), Effort::Lattice);
    let pair = |y: f64| [(at(2.0, y), at(30.0, y)), (at(29.0, y), at(3.0, y))];
    let (_, summary) = solve(&planner, request([1.0, 2.0, 3.0, 4.0, 5.0].into_iter().flat_map(pair))).unwrap();
    // One at a time, ten robots would need 200 s for the passage alone.
    assert!(summary.duration.0 < 120.0, "{summary:?}");
}

#[test]
fn a_robot_at_its_goal_steps_aside_and_comes_back() {
    let planner = planner(&two_rooms(3.0), Effort::Lattice);
    let ends = [(at(2.0, 3.0), at(13.0, 3.0)), (at(7.5, 3.0), at(7.5, 3.0)), (at(1.0, 5.0), at(1.0, 5.0))];
    assert_eq!(movers(&solve(&planner, request(ends)).unwrap().0), HashSet::from([0, 1]));
}

#[test]
fn robots_in_a_blind_aisle_reverse_their_order() {
    let planner = planner(&room_with_aisle(), Effort::Lattice);
    let stations = [at(8.0, 2.95), at(10.0, 2.95), at(11.65, 4.0), at(11.65, 6.6)];
    for strategy in STRATEGIES {
        solve(&planner, Request { strategy, ..request(stations.into_iter().zip(stations.into_iter().rev())) }).unwrap();
    }
}

#[test]
fn robots_start_and_end_anywhere() {
    for seed in 0..10 {
        let planner = planner(&random_floor(seed, 6.0), Effort::Lattice);
        let (walls, radius, mut rng) =
            (planner.graph().walls(), fixtures::radius().get(), Pcg64Mcg::seed_from_u64(seed));
        let mut scatter = || {
            let mut points: Vec<Point> = Vec::new();
            while points.len() < 25 {
                let p = Point::new(rng.random_range(-6.0..6.0), rng.random_range(-6.0..6.0));
                let is_apart = points.iter().all(|other| (other - p).norm() > 2.0 * radius);
                points
                    .extend((is_apart && walls.contains(p) && walls.nearest(p, 1.05 * radius).is_none()).then_some(p));
            }
            points.into_iter().map(End::Position)
        };
        let request = request(scatter().zip(scatter()));
        for strategy in [Strategy::Best, Strategy::Exchange] {
            solve(&planner, Request { strategy, ..request.clone() }).unwrap();
        }
    }
}

#[test]
fn robots_may_start_touching_the_walls_and_each_other() {
    let planner = planner(&room(8.0, 6.0), Effort::Lattice);
    let row = (0..6).map(|k| (at(0.25 + 0.5 * f64::from(k), 0.25), at(7.75 - 0.5 * f64::from(k), 5.75)));
    solve(&planner, request(row)).unwrap();
}

#[test]
fn robots_may_touch_far_from_the_origin() {
    let (x, y) = (500_000.1, 5_400_000.1);
    let planner = planner(&floor(&fixtures::rectangle(x, y, x + 8.0, y + 6.0), &[]), Effort::Lattice);
    let touching = |k: u32| at(x + 0.25 + 0.4 * f64::from(k), y + 0.25 + 0.3 * f64::from(k));
    solve(&planner, request((0..8).map(|k| (touching(k), slot(3 * k))))).unwrap();
}

/// A room with a straight, blind aisle, and its stations from the deepest out.
fn room_with_stations(count: u32) -> (Planner, Vec<End>) {
    let outline =
        [(0.0, 0.0), (10.0, 0.0), (10.0, 3.0), (30.0, 3.0), (30.0, 3.8), (10.0, 3.8), (10.0, 7.0), (0.0, 7.0)];
    (planner(&floor(&outline, &[]), Effort::Lattice), (0..count).map(|k| at(29.6 - 0.6 * f64::from(k), 3.4)).collect())
}

#[test]
fn a_long_blind_aisle_is_filled_and_emptied_in_file_whatever_the_order_of_the_list() {
    let (planner, stations) = room_with_stations(30);
    let filling: Vec<_> = (0..).map(|k| slot(3 * k)).zip(stations).collect();
    let emptying: Vec<_> = filling.iter().map(|&(slot, station)| (station, slot)).collect();
    for ends in [filling, emptying].into_iter().flat_map(|ends| [ends.iter().copied().rev().collect(), ends]) {
        for strategy in [Strategy::Drive, Strategy::Exchange] {
            let (_, summary) = solve(&planner, Request { strategy, ..request(ends.clone()) }).unwrap();
            assert!(summary.duration.0 < 3.0 * summary.duration_lower_bound.0, "{strategy:?}: {summary:?}");
        }
    }
}

#[test]
fn the_deepest_robot_leaves_a_full_aisle_and_the_rest_go_back() {
    let (planner, stations) = room_with_stations(30);
    let mut ends: Vec<_> = stations.into_iter().map(|station| (station, station)).collect();
    ends[0].1 = slot(0);
    for strategy in [Strategy::Drive, Strategy::Exchange] {
        let (_, summary) = solve(&planner, Request { strategy, ..request(ends.clone()) }).unwrap();
        assert!(summary.duration.0 < 6.0 * summary.duration_lower_bound.0, "{strategy:?}: {summary:?}");
    }
}

#[test]
fn a_tight_block_is_shuffled_by_drives_alone() {
    let planner = planner(&room(10.0, 7.0), Effort::Lattice);
    let block: Vec<End> = (0..48).map(|k| at(0.3 + 0.52 * f64::from(k % 8), 0.3 + 0.52 * f64::from(k / 8))).collect();
    for seed in 0..4 {
        let mut goals = block.clone();
        goals.shuffle(&mut Pcg64Mcg::seed_from_u64(seed));
        let request = Request { strategy: Strategy::Drive, ..request(block.iter().copied().zip(goals)) };
        let (_, summary) = solve(&planner, request).unwrap();
        assert!(summary.duration.0 < 150.0, "{summary:?}");
    }
}

#[test]
fn a_docked_robot_stays_still_under_every_strategy() {
    let (planner, stations) = room_with_stations(1);
    for strategy in STRATEGIES {
        let ends = [(stations[0], stations[0]), (slot(0), slot(40)), (slot(40), slot(0))];
        let (moves, _) = solve(&planner, Request { strategy, ..request(ends) }).unwrap();
        assert_eq!(movers(&moves), HashSet::from([1, 2]));
    }
    let mut full = shuffle(&planner, 1.0, 2);
    full.robots.insert(0, Robot { id: "docked".into(), start: stations[0], goal: stations[0] });
    solve(&planner, Request { strategy: Strategy::Exchange, ..full.clone() }).unwrap();
    full.robots[1..].iter_mut().for_each(|robot| robot.id = "moving".into());
    let refusal = solve(&planner, Request { strategy: Strategy::Sequential, ..full }).unwrap_err().to_string();
    assert!(refusal.contains("moving") && !refusal.contains("docked"), "{refusal}");
}

#[test]
fn in_light_traffic_most_moves_are_two_steps_long() {
    let planner = planner(&pillared_hall(), Effort::Fast);
    let (_, summary) = solve(&planner, shuffle(&planner, 0.08, 1)).unwrap();
    let radii_in_a_round = summary.duration.0 / f64::from(summary.rounds) / fixtures::radius().get();
    assert!(radii_in_a_round > 3.3 && summary.duration.0 < 1.3 * summary.duration_lower_bound.0, "{summary:?}");
}

#[test]
fn a_position_on_a_slot_is_that_slot() {
    let planner = planner(&room(8.0, 6.0), Effort::Lattice);
    let position = |index| End::Position(planner.graph().position(SlotId(index)));
    assert_eq!(
        solve(&planner, request([(position(0), position(20))])),
        solve(&planner, request([(slot(0), slot(20))]))
    );
}

#[test]
fn malformed_requests_name_the_robots() {
    let planner = planner(&room(6.0, 6.0), Effort::Lattice);
    let refused = |ends: &[(End, End)], reason, words| assert_refused(&planner, request(ends.to_vec()), reason, words);
    refused(
        &[(slot(0), slot(1)), (slot(2), slot(3)), (slot(0), slot(4))],
        "REPEATED_START",
        &["\"r0\"", "\"r2\"", "slot 0"],
    );
    refused(&[(slot(0), slot(5)), (slot(2), slot(5))], "REPEATED_GOAL", &["\"r0\"", "\"r1\"", "slot 5"]);
    refused(&[(slot(0), slot(u32::MAX))], "SLOT_OUT_OF_RANGE", &["goal", "\"r0\"", "4294967295"]);
    refused(&[(at(f64::NAN, 1.0), slot(0))], "BAD_POSITION", &["start", "\"r0\""]);
    refused(
        &[(at(1.0, 1.0), slot(0)), (at(1.3, 1.0), slot(1))],
        "POSITIONS_OVERLAP",
        &["\"r0\"", "\"r1\"", "by 0.2 m"],
    );
    refused(&[(at(1.0, 1.0), slot(0)), (at(1.49999, 1.0), slot(1))], "POSITIONS_OVERLAP", &["by 1.0e-5 m"]);
    refused(&[(at(1.0, 1.0), slot(0)), (at(1.0, 1.0), slot(1))], "REPEATED_START", &["\"r0\"", "\"r1\"", "(1, 1)"]);
    refused(&[(at(106.0, 3.0), slot(0))], "POSITION_OFF_FLOOR", &["\"r0\"", "100 m", "(0, 0) to (6, 6)"]);
    refused(&[(at(1e300, -1e300), slot(0))], "POSITION_OFF_FLOOR", &["\"r0\"", "far outside"]);
    refused(&[(slot(0), at(0.1, 3.0))], "POSITION_TOUCHES_WALL", &["goal", "\"r0\"", "0.15 m too close", "(0, 3)"]);
    let crawling = Request { speed: Speed::new(1e-300).unwrap(), ..request([(slot(0), slot(1))]) };
    assert_refused(&planner, crawling, "BAD_SPEED", &["max_speed"]);
}

#[test]
fn a_robots_id_stays_text_in_messages() {
    let planner = planner(&room(6.0, 6.0), Effort::Lattice);
    let mut request = request([(slot(0), slot(9999))]);
    request.robots[0].id = format!("a\n\u{1b}[2J{}", "é".repeat(10_000));
    let message = solve(&planner, request).unwrap_err().to_string();
    assert!(message.contains(r"a\n\u{1b}[2J") && message.len() < 300, "{message}");
}

#[test]
fn goals_behind_walls_are_refused() {
    let planner = planner(&separate_rooms(0.2), Effort::Lattice);
    let far = planner.graph().slot_count() as u32 - 1;
    assert_refused(&planner, request([(slot(0), slot(far))]), "GOAL_IN_OTHER_COMPONENT", &["\"r0\"", "component 1"]);
    assert_refused(&planner, request([(at(1.0, 1.0), at(8.0, 1.0))]), "POSITION_CUT_OFF", &["\"r0\"", "walls"]);
}

#[test]
fn robots_that_cannot_pass_in_a_sealed_aisle_are_both_named() {
    let aisle = floor(&fixtures::rectangle(7.0, 0.0, 13.0, 0.7), &[]);
    let planner = planner(&Region { polygons: [room(6.0, 6.0).polygons, aisle.polygons].concat() }, Effort::Lattice);
    let (west, east) = (at(7.5, 0.35), at(12.5, 0.35));
    solve(&planner, request([(west, east)])).unwrap();
    assert_refused(&planner, request([(west, east), (east, west)]), "POSITION_BLOCKED", &["\"r0\"", "\"r1\""]);
}

#[test]
fn planning_stops_when_it_is_no_longer_wanted() {
    let planner = planner(&pillared_hall(), Effort::Lattice);
    for strategy in STRATEGIES {
        let prepare = || planner.prepare(Request { strategy, ..shuffle(&planner, 0.7, 5) }).unwrap();
        let mut rounds = 0;
        let mut leave = |_| {
            rounds += 1;
            ControlFlow::Break(())
        };
        assert_eq!(prepare().run(&|| true, &mut leave), Err(PlanError::Stopped));
        assert_eq!(rounds, 1);

        let asked = AtomicUsize::new(0);
        let stopped = prepare().run(&|| asked.fetch_add(1, Ordering::Relaxed) == 0, &mut |_| ControlFlow::Continue(()));
        assert_eq!((stopped, asked.into_inner()), (Err(PlanError::Stopped), 2));
    }
}
