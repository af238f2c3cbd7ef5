use std::f64::consts::PI;

use super::*;

#[test]
fn a_slow_patch_is_gone_round_only_where_that_is_quicker() {
    for (limit, goes_round) in [(0.2, true), (0.95, false)] {
        let place =
            Place::zoned(room(14.0, 8.0), [Zone { max_speed: Some(limit), ..zone("wet", [6.0, 1.0, 8.0, 7.0]) }]);
        let (moves, _) = place.solve([trip(0, at(1.0, 4.0), at(13.0, 4.0))]);
        assert_eq!((crossings(&moves, 0, 7.0)[0] - 4.0).abs() > 3.0, goes_round, "{limit} m/s");
    }
}

#[test]
fn the_far_door_is_taken_if_the_near_one_is_slow_dear_or_one_way() {
    let near = zone("near", [6.5, 1.0, 7.5, 2.0]);
    let rules = [
        (Zone { access_seconds: Some(Seconds(1.0)), no_stopping: true, ..near.clone() }, false),
        (Zone { access_seconds: Some(Seconds(20.0)), no_stopping: true, ..near.clone() }, true),
        (Zone { penalty: Some(20.0), ..near.clone() }, true),
        (Zone { direction: Some(Radians(0.0)), ..near.clone() }, false),
        (Zone { direction: Some(Radians(PI)), ..near.clone() }, true),
        (Zone { keep_out: true, ..near }, true),
    ];
    for (zone, goes_far) in rules {
        let place = Place::zoned(hall_with_doors([1.0, 2.0], [6.0, 7.0]), [zone.clone()]);
        let (moves, _) = place.solve([trip(0, at(2.0, 1.5), at(12.0, 1.5))]);
        assert_eq!(crossings(&moves, 0, 7.0)[0] > 5.0, goes_far, "{zone:?}");
    }
}

#[test]
fn every_position_in_a_one_way_aisle_can_be_reached_and_left() {
    let aisle = Zone { direction: Some(Radians(0.0)), ..zone("aisle", [2.0, 0.0, 8.0, 2.2]) };
    let place = Place::zoned(room(10.0, 2.2), [aisle]);
    for (x, y) in (0..12).flat_map(|x| (0..14).map(move |y| (5.0 + 0.045 * f64::from(x), 0.3 + 0.06 * f64::from(y)))) {
        let robot = Robot { goal: Some(at(9.0, 1.0)), ..visiting(at(1.0, 1.0), &[at(x, y)], 0.0) };
        assert!(place.solve([robot]).1.duration.0 < 10.0, "({x}, {y})");
    }
}

#[test]
fn a_preferred_lane_is_worth_a_detour() {
    let place = Place::zoned(room(20.0, 6.0), [Zone { penalty: Some(0.3), ..zone("lane", [2.0, 4.0, 18.0, 5.0]) }]);
    let (moves, _) = place.solve([trip(0, at(1.0, 2.0), at(19.0, 2.0))]);
    assert!(crossings(&moves, 0, 10.0)[0] > 3.7);
}

#[test]
fn robots_that_meet_head_on_pass_on_the_side_that_the_site_names() {
    for (passing_side, y) in [Side::Right, Side::Left].into_iter().flat_map(|side| [3.0, 3.2, 4.1].map(|y| (side, y))) {
        let place = Place::new(&[room(14.0, 8.0)], &[], Description { passing_side, ..Description::default() });
        let (moves, _) = place.solve([trip(0, at(1.0, y), at(13.0, y)), trip(0, at(12.0, y), at(2.0, y))]);
        let is_eastbound_south = crossings(&moves, 0, 6.5)[0] < crossings(&moves, 1, 6.5)[0];
        assert_eq!(is_eastbound_south, passing_side == Side::Right, "{passing_side:?} at {y}");
    }
}

#[test]
fn a_robot_is_told_which_zone_makes_its_job_impossible() {
    let bar = zone("the bar", [6.0, 0.0, 8.0, 1.0]);
    for zone in [Zone { keep_out: true, ..bar.clone() }, Zone { direction: Some(Radians(PI)), ..bar.clone() }] {
        let place = Place::zoned(room(14.0, 1.0), [zone]);
        let request = place.request([trip(0, at(1.0, 0.5), at(13.0, 0.5))]);
        assert_refused(&place.planner, request, "POSITION_CUT_OFF", &["the bar"]);
    }
    let place = Place::zoned(room(14.0, 3.0), [Zone { capacity: Some(1), ..zone("the lock", [6.0, 0.0, 8.0, 3.0]) }]);
    let broken = Robot { pinned: true, ..trip(0, at(7.0, 0.5), at(7.0, 0.5)) };
    let request = place.request([trip(0, at(1.0, 0.5), at(13.0, 0.5)), broken]);
    assert_refused(&place.planner, request, "POSITION_CUT_OFF", &["the lock"]);
}

#[test]
fn a_robot_that_is_home_in_a_lock_comes_out_for_another() {
    let place = Place::zoned(room(14.0, 3.0), [Zone { capacity: Some(1), ..zone("lock", [6.0, 0.0, 8.0, 3.0]) }]);
    let (moves, _) = place.solve([trip(0, at(1.0, 0.5), at(13.0, 0.5)), trip(0, at(7.0, 2.5), at(7.0, 2.5))]);
    assert_eq!(movers(&moves).len(), 2);
}

#[test]
fn robots_that_a_new_zone_finds_inside_leave_it() {
    let new = zone("new", [3.0, 0.0, 7.0, 4.0]);
    let inside = [3.5, 5.0, 6.5].map(|x| visiting(at(x, 2.0), &[], 0.0));
    for zone in [
        Zone { capacity: Some(1), ..new.clone() },
        Zone { no_stopping: true, ..new.clone() },
        Zone { keep_out: true, ..new },
    ] {
        let place = Place::zoned(room(12.0, 6.0), [zone.clone()]);
        let (moves, _) = place.solve(inside.iter().cloned().chain([trip(0, at(1.0, 1.0), at(11.0, 1.0))]));
        for robot in 0..3 {
            let end = legs(&moves).filter(|leg| leg.0 == robot).last().unwrap().1.b;
            assert!(!(2.76..7.24).contains(&end.x) || end.y > 4.24, "{zone:?}: {end:?}");
        }
    }
}

#[test]
fn those_who_wait_for_a_zone_are_told_so() {
    let place = Place::zoned(room(20.0, 3.0), [Zone { capacity: Some(1), ..zone("lock", [4.0, 0.0, 16.0, 3.0]) }]);
    let request = place.request([0.5, 2.5].map(|y| trip(0, at(2.0, y), at(19.0, y))));
    let (_, summary) = solve(&place.planner, Request { horizon: Some(Seconds(20.0)), ..request }).unwrap();
    let [holdup] = &summary.holdups[..] else { panic!("{:?}", summary.holdups) };
    assert_eq!((holdup.reason, &*holdup.resource), (HoldupReason::Zone, "lock"));
    assert_eq!(holdup.blockers, [RobotId(1 - holdup.robot.0)]);
}

#[test]
fn a_zone_that_bars_the_way_on_from_a_stop_is_named() {
    let strip = Zone { direction: Some(Radians(0.0)), ..zone("the strip", [6.0, 0.0, 7.0, 8.0]) };
    let (place, home) = (Place::zoned(room(12.0, 8.0), [strip]), at(4.5, 4.0));
    let robot = Robot { goal: Some(home), ..visiting(home, &[at(9.0, 4.0)], 0.0) };
    assert_refused(&place.planner, place.request([robot]), "POSITION_CUT_OFF", &["the strip"]);
}

#[test]
fn a_robot_beside_a_corner_in_a_one_way_aisle_drives_on() {
    let aisle = Zone { direction: Some(Radians(0.0)), ..zone("aisle", [0.0, 0.0, 10.0, 2.0]) };
    let outline = [(0.0, 0.0), (10.0, 0.0), (10.0, 2.0), (5.0, 2.0), (5.0, 4.0), (0.0, 4.0)];
    let place = Place::zoned(floor(&outline, &[]), [aisle]);
    for (sin, cos) in (3..9).map(|step| libm::sincos(0.15 * f64::from(step))) {
        let (_, summary) = place.solve([trip(0, at(5.0 - 0.262 * cos, 2.0 - 0.262 * sin), at(9.0, 1.0))]);
        assert!(summary.duration.0 < 6.0, "{sin}");
    }
}
