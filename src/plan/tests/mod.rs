//! Requests through the [`Planner`], and so through the verifier.

mod closed;
mod days;
mod jobs;
mod positions;
mod sites;
pub mod traffic;
mod wheels;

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
use crate::geometry::{Point, Polygon, Region, Seconds, Segment, Speed};
use crate::graph::SlotId;
use crate::plan;

const STRATEGIES: [Strategy; 5] =
    [Strategy::Best, Strategy::Drive, Strategy::Exchange, Strategy::SpaceTime { leaf_loops: 4 }, Strategy::Sequential];

pub fn planner(floor: &Region, effort: Effort) -> Planner {
    Planner::new(Arc::new(fixtures::graph(floor, effort)))
}

pub fn request(ends: impl IntoIterator<Item = (End, End)>) -> Request {
    let robots = ends.into_iter().enumerate().map(|(i, (start, goal))| Robot::new(format!("r{i}"), start, goal));
    Request { robots: robots.collect(), ..Request::default() }
}

fn slot(index: u32) -> End {
    End::Slot(SlotId(index))
}

pub fn at(x: f64, y: f64) -> End {
    End::Position(Point::new(x, y))
}

pub fn visiting(start: End, stops: &[End], dwell: f64) -> Robot {
    let stops = stops.iter().map(|&place| Stop::new(place, Seconds(dwell))).collect();
    Robot { goal: None, stops, ..Robot::new(String::new(), start, start) }
}

pub fn fleet(robots: impl IntoIterator<Item = Robot>) -> Request {
    Request { robots: robots.into_iter().collect(), ..Request::default() }
}

pub fn area(left: f64, bottom: f64, right: f64, top: f64) -> Polygon {
    floor(&fixtures::rectangle(left, bottom, right, top), &[]).polygons.remove(0)
}

/// The robots of the plan's stops, in the order in which they are served.
fn served(moves: &[Move]) -> Vec<u32> {
    let mut stops: Vec<_> = moves.iter().filter(|step| step.kind == MoveKind::Stop).map(|it| &it.motions[0]).collect();
    stops.sort_by(|a, b| a.waypoints[0].time.0.total_cmp(&b.waypoints[0].time.0));
    stops.iter().map(|motion| motion.robot.0).collect()
}

/// Random starts and goals on this share of the largest component.
pub fn shuffle(planner: &Planner, occupancy: f64, seed: u64) -> Request {
    let (graph, mut rng) = (planner.graph(), Pcg64Mcg::seed_from_u64(seed));
    let mut starts: Vec<End> = graph.slots().filter(|&slot| graph.component(slot).0 == 0).map(End::Slot).collect();
    let mut goals = starts.clone();
    starts.shuffle(&mut rng);
    goals.shuffle(&mut rng);
    let count = (occupancy * starts.len() as f64) as usize;
    request(starts.into_iter().zip(goals).take(count))
}

/// Four rows of three racks with aisles one robot wide, and the places in it on a grid of 0.7 m.
pub fn warehouse() -> (Planner, Vec<End>) {
    let rack = |k: u32| {
        let (x, y) = (1.4 + 4.2 * f64::from(k % 3), 0.7 + 1.4 * f64::from(k / 3));
        fixtures::rectangle(x, y, x + 3.5, y + 0.7)
    };
    let racks: Vec<_> = (0..12).map(rack).collect();
    let holes: Vec<_> = racks.iter().map(|rack| &rack[..]).collect();
    let planner = planner(&floor(&fixtures::rectangle(0.0, 0.0, 14.7, 6.3), &holes), Effort::Lattice);
    let squares = (0..21 * 9).map(|k| Point::new(0.35 + 0.7 * f64::from(k % 21), 0.35 + 0.7 * f64::from(k / 21)));
    let places = squares.filter(|&p| planner.graph().walls().contains(p)).map(End::Position).collect();
    (planner, places)
}

/// Random starts and goals among the places.
pub fn scattered(places: &[End], count: usize, seed: u64) -> Request {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let [starts, goals] = [(); 2].map(|()| {
        let mut places = places.to_vec();
        places.shuffle(&mut rng);
        places
    });
    request(starts.into_iter().zip(goals).take(count))
}

/// Each with its robot.
fn legs(moves: &[Move]) -> impl Iterator<Item = (u32, Segment)> {
    let motions = moves.iter().flat_map(|step| &step.motions);
    motions.flat_map(|motion| {
        motion.waypoints.windows(2).map(|leg| (motion.robot.0, Segment::new(leg[0].point, leg[1].point)))
    })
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
            let nothing = Summary { arrivals: vec![Seconds(0.0); ends.len()], ..Summary::default() };
            assert_eq!(solve(&planner, Request { strategy, ..request(ends) }).unwrap(), (vec![], nothing));
        }
    }
}

#[test]
fn robots_with_separate_routes_drive_at_once_and_at_top_speed() {
    let planner = planner(&room(12.0, 10.0), Effort::Lattice);
    let ends = [(at(1.0, 1.0), at(11.0, 1.0)), (at(1.0, 9.0), at(11.0, 9.0))];
    let (_, summary) = solve(&planner, Request { speed: Speed::new(2.0).unwrap(), ..request(ends) }).unwrap();
    assert!((5.0..5.8).contains(&summary.duration.0), "{summary:?}");
    assert!((20.0..23.2).contains(&summary.distance.0), "{summary:?}");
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
fn in_light_traffic_moves_are_long_and_the_plan_is_nearly_as_short_as_can_be() {
    let planner = planner(&pillared_hall(), Effort::Fast);
    let (_, summary) = solve(&planner, shuffle(&planner, 0.08, 1)).unwrap();
    let radii_in_a_move = summary.distance.0 / summary.moves as f64 / fixtures::radius().get();
    assert!(radii_in_a_move > 3.3 && summary.duration.0 < 1.1 * summary.duration_lower_bound.0, "{summary:?}");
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
