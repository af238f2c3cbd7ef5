//! Robots of several sizes and drives, that reverse and dock.

use std::f64::consts::{FRAC_PI_2, PI};

use super::*;
use crate::geometry::{Metres, Radians};
use crate::site::description::Station;

fn speeds(plan: &Plan) -> impl Iterator<Item = f64> {
    plan.moves.iter().flat_map(way).map(|at| at.speed.unwrap())
}

fn reverses(plan: &Plan) -> bool {
    speeds(plan).any(|speed| speed < 0.0)
}

/// One that faces along x at (5, 5), and may reverse at 0.3 m/s.
fn reversing_robot() -> Request {
    let mut request = typed(&[Point::new(5.0, 5.0)], &[kind(0.25, 1.0, Some([0.75, 0.6, 0.3]))]);
    request.robots[0].heading = Some(Radians(0.0));
    request
}

#[test]
fn robots_of_all_sizes_and_drives_wait_for_just_what_they_overlap() {
    for seed in 0..6 {
        let (request, steps) = mixed_traffic(seed, 500, &Description::default());
        let plan = schedule_on(&Description::default(), request.clone(), &steps);
        for new in &plan.moves {
            let kind = &request.types[request.robots[new.motions[0].robot.index()].kind.index() - 1];
            assert!(way(new).iter().all(|at| at.speed.is_some() == kind.model.is_some()));
        }
        assert!(seed % 2 == 0 || plan.moves.iter().flat_map(way).any(|at| at.speed.is_some_and(|speed| speed < 0.0)));
    }
}

#[test]
fn small_robots_pass_abreast_where_a_large_one_makes_them_wait() {
    let starts = [Point::new(5.0, 7.0), Point::new(20.0, 7.6)];
    let steps = [step(0, 15.0, 7.0), step(0, 15.0, 3.0), step(1, 5.0, 7.6)];
    let arrival = |radius| {
        let request = typed(&starts, &[kind(radius, 1.0, None), kind(0.25, 3.0, None)]);
        schedule_on(&Description::default(), request, &steps).summary.arrivals[1].0
    };
    assert_close(arrival(0.3), 5.0);
    assert!(arrival(2.0) > 14.0);
}

#[test]
fn a_vast_robot_follows_a_tiny_one() {
    let request =
        typed(&[Point::new(50.0, 50.0), Point::new(40.0, 50.0)], &[kind(0.1, 1.0, None), kind(5.0, 9.0, None)]);
    let plan = schedule_on(&Description::default(), request, &[step(0, 50.5, 50.0), step(1, 45.0, 50.0)]);
    assert!(plan.moves.last().unwrap().after.iter().any(|id| plan.moves[id.0 as usize].motions[0].robot.0 == 0));
}

#[test]
fn a_robot_reverses_a_short_way_and_turns_for_a_long_one() {
    let mut request = reversing_robot();
    (request.robots[0].goal, request.robots[0].goal_heading) =
        (Some(End::Position(Point::new(4.0, 5.0))), Some(Radians(0.0)));
    let plan = schedule_on(&Description::default(), request, &[step(0, 4.5, 5.0), step(0, 4.0, 5.0)]);
    assert_close(plan.summary.duration.0, 1.0 / 0.3 + 0.3 / 0.75);
    assert!(reverses(&plan) && plan.moves.iter().flat_map(way).all(|at| at.heading.unwrap().0.abs() < 1e-9));

    let plan = schedule_on(&Description::default(), reversing_robot(), &[step(0, 1.0, 5.0)]);
    assert_close(plan.summary.duration.0, PI / 0.6 + 4.0 + 1.0 / 0.75);
}

#[test]
fn under_a_horizon_the_gear_is_chosen_for_the_whole_trip() {
    for (goal, is_quicker_backwards) in [(4.0, true), (0.5, false)] {
        let mut request = Request { horizon: Some(Seconds(1.0)), ..reversing_robot() };
        request.robots[0].goal = Some(End::Position(Point::new(goal, 5.0)));
        let plan = schedule_on(&Description::default(), request, &[step(0, 4.6, 5.0)]);
        assert_eq!(reverses(&plan), is_quicker_backwards);
    }
}

#[test]
fn a_dock_is_entered_forwards_and_left_backwards_as_far_as_its_entry() {
    let (position, heading) = (Point::new(5.0, 9.0), Some(Radians(FRAC_PI_2)));
    let dock = Station { name: "dock".into(), position, heading, approach: Metres(3.0), ..Station::default() };
    let site = Description { stations: vec![dock], ..Description::default() };
    let stop = Step { dwell: Some(Seconds(1.0)), ..step(0, 5.0, 9.0) };
    let steps = [step(0, 5.0, 6.0), stop, step(0, 5.0, 6.0), step(0, 5.0, 1.0)];
    let plan = schedule_on(&site, reversing_robot(), &steps);
    let inside = plan.moves.iter().flat_map(way).filter(|at| at.point.y > 6.0);
    assert!(inside.clone().all(|at| (at.heading.unwrap().0 - FRAC_PI_2).abs() < 1e-9));
    assert!(inside.clone().any(|at| at.speed == Some(-0.3)));
    assert!(plan.moves.iter().flat_map(way).all(|at| at.point.y >= 6.0 || at.speed.unwrap() >= 0.0));

    for (heading, is_docked) in
        [(None, true), (heading, true), (Some(Radians(1.52)), true), (Some(Radians(-FRAC_PI_2)), false)]
    {
        let mut request = reversing_robot();
        (request.robots[0].start, request.robots[0].heading) = (End::Position(position), heading);
        assert_eq!(reverses(&schedule_on(&site, request, &steps[2..])), is_docked);
    }
}
