//! Robots that need time to speed up, to brake and to turn.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::*;
use crate::embed::fixtures::{floor, rectangle};
use crate::geometry::Radians;
use crate::plan::Stop;

fn on_wheels(starts: &[Point], acceleration: Option<f64>, turn_rate: Option<f64>) -> Request {
    Request { motion_model: Some(MotionModel { acceleration, turn_rate, reverse_speed: None }), ..fleet(starts) }
}

fn angle_between(a: f64, b: f64) -> f64 {
    libm::remainder(a - b, TAU).abs()
}

/// Holds each robot's waypoints, with its waits between moves, to the limits.
fn assert_drivable(request: &Request, plan: &Plan) {
    let MotionModel { acceleration, turn_rate, .. } = request.motion_model.unwrap();
    let (speed, heading) = (|at: &Waypoint| at.speed.unwrap(), |at: &Waypoint| at.heading.unwrap().0);
    for robot in request.robot_ids() {
        let own = plan.moves.iter().filter(|new| new.motions[0].robot == robot);
        let track: Vec<Waypoint> = own.flat_map(way).copied().collect();
        assert!(track.first().into_iter().chain(track.last()).all(|end| speed(end) == 0.0));
        for pair in track.windows(2) {
            let (from, to, leg) = (&pair[0], &pair[1], pair[1].point - pair[0].point);
            let (span, mean) = (to.time.0 - from.time.0, (speed(from) + speed(to)) / 2.0);
            let rounding = 1e-8 + 4.0 * f64::EPSILON * to.time.0 * mean;
            assert!(span >= 0.0 && (0.0..=request.speed.get()).contains(&speed(to)), "{pair:?}");
            assert!((leg.norm() - mean * span).abs() <= rounding, "{pair:?}");
            assert!(acceleration.is_none_or(|limit| (speed(to) - speed(from)).abs() <= limit * span), "{pair:?}");
            assert!(leg.norm() == 0.0 || angle_between(heading(from), libm::atan2(leg.y, leg.x)) < 1e-6, "{pair:?}");
            let turn = angle_between(heading(from), heading(to));
            if turn > 10_f64.to_radians() {
                assert!(speed(to) == 0.0 && turn_rate.is_none_or(|rate| turn <= rate * span), "{pair:?}");
            }
        }
    }
}

/// Whenever a robot is at a waypoint, it can stop before the first of its moves that still waits for another robot.
fn assert_always_able_to_stop(plan: &Plan, acceleration: f64) {
    let robot = |of: &Move| of.motions[0].robot;
    for blocked in &plan.moves {
        let leaders = blocked.after.iter().map(|id| &plan.moves[id.0 as usize]);
        let released = leaders.filter(|leader| robot(leader) != robot(blocked)).map(end).fold(0.0, f64::max);
        let earlier = plan.moves[..blocked.id.0 as usize].iter().filter(|other| robot(other) == robot(blocked));
        let (mut room, mut next) = (0.0, way(blocked)[0].point);
        for waypoint in earlier.flat_map(way).rev() {
            (room, next) = (room + (next - waypoint.point).norm(), waypoint.point);
            let braking = waypoint.speed.unwrap().powi(2) / (2.0 * acceleration);
            assert!(waypoint.time.0 >= released || braking <= room + 1e-6, "{waypoint:?} before {blocked:?}");
        }
    }
}

#[test]
fn random_traffic_keeps_every_limit() {
    let limits = [(Some(1.0), Some(1.0)), (Some(0.3), Some(4.0)), (Some(2.0), None), (None, Some(0.6)), (None, None)];
    for (seed, (acceleration, turn_rate)) in (0..10).zip(limits.into_iter().cycle()) {
        let (starts, steps) = traffic(seed, 800);
        let request = on_wheels(&starts, acceleration, turn_rate);
        let plan = schedule(&hall(), request.clone(), &steps);
        assert_drivable(&request, &plan);
        assert_always_able_to_stop(&plan, acceleration.unwrap_or(f64::INFINITY));
    }
}

#[test]
fn extreme_limits_give_sound_plans() {
    let (starts, steps) = traffic(2, 200);
    for case in 0..27 {
        let [speed, acceleration, turn_rate] = [1, 3, 9].map(|place| [1e-6, 1.0, 1e6][case / place % 3]);
        let request = on_wheels(&starts, Some(acceleration), Some(turn_rate));
        let request = Request { speed: Speed::new(speed).unwrap(), ..request };
        assert_drivable(&request, &schedule(&hall(), request.clone(), &steps));
    }
}

#[test]
fn a_long_dwell_leaves_fast_robots_a_sound_timetable() {
    for seed in 0..4 {
        let (starts, mut steps) = traffic(seed, 150);
        steps[0].dwell = Some(Seconds(1e6));
        steps.extend((1..=60).map(|k| step(16, 20.0 + 0.11 * f64::from(k), 20.0)));
        steps[150].dwell = Some(Seconds(1e6));
        let starts = [&starts[..], &[Point::new(20.0, 20.0)]].concat();
        for (speed, acceleration) in [1e2, 1e4, 1e6].into_iter().flat_map(|it| [(it, None), (it, Some(1e6))]) {
            let request = Request { speed: Speed::new(speed).unwrap(), ..on_wheels(&starts, acceleration, Some(1e6)) };
            assert_drivable(&request, &schedule(&hall(), request.clone(), &steps));
        }
    }
}

/// Gives each robot the stops that its steps serve, with these headings in turn.
fn add_stops(request: &mut Request, steps: &[Step], headings: &[Option<f64>]) {
    for (step, heading) in steps.iter().filter(|step| step.dwell.is_some()).zip(headings.iter().cycle()) {
        let stop = Stop {
            place: End::Position(step.to),
            dwell: step.dwell.unwrap(),
            heading: heading.map(Radians),
            group: None,
            station: None,
        };
        request.robots[step.robot.index()].stops.push(stop);
    }
}

#[test]
fn a_robot_turns_to_each_stops_heading_before_its_dwell_and_to_its_goals_after() {
    let stop = |x| Step { dwell: Some(Seconds(3.0)), ..step(0, x, 1.0) };
    let (steps, mut request) =
        ([1.0, 2.0, 2.0, 2.0].map(stop), on_wheels(&[Point::new(1.0, 1.0)], Some(1.0), Some(1.0)));
    add_stops(&mut request, &steps, &[Some(1.0), Some(2.0), Some(2.0 - TAU), Some(-1.0)]);
    let robot = &mut request.robots[0];
    (robot.heading, robot.goal_heading) = (Some(Radians(0.0)), Some(Radians(0.5)));
    robot.goal = Some(End::Position(Point::new(2.0, 1.0)));
    let plan = schedule(&hall(), request.clone(), &steps);
    assert_drivable(&request, &plan);
    let ends = |it: &Move| [0, way(it).len() - 1].map(|k| way(it)[k].heading.unwrap().0);
    let found: Vec<_> = plan.moves.iter().map(|it| (it.kind, ends(it))).collect();
    let (drive, dwell) = (|from, to| (MoveKind::Drive, [from, to]), |facing| (MoveKind::Stop, [facing; 2]));
    let first = [drive(0.0, 1.0), dwell(1.0), drive(1.0, 2.0), dwell(2.0)];
    assert_eq!(found, [&first[..], &[dwell(2.0), drive(2.0, -1.0), dwell(-1.0), drive(-1.0, 0.5)]].concat());
    // Turns of 1, 1, 2, 3 and 1.5 rad, a drive of 2 s, and four dwells.
    assert_close(plan.summary.duration.0, 8.5 + 2.0 + 12.0);
}

#[test]
fn random_traffic_faces_the_headings_of_its_stops() {
    for seed in 0..6 {
        let (starts, mut steps) = traffic(seed, 500);
        steps.iter_mut().step_by(5).for_each(|step| step.dwell = Some(Seconds(0.5)));
        let mut request = on_wheels(&starts, (seed % 3 > 0).then_some(1.0), Some(2.0));
        add_stops(&mut request, &steps, &[Some(0.0), None, Some(0.05), Some(-2.0), Some(40.0)]);
        let plan = schedule(&hall(), request.clone(), &steps);
        assert_drivable(&request, &plan);
        for (id, robot) in request.robot_ids().zip(&request.robots) {
            let visits = plan.moves.iter().filter(|it| it.kind == MoveKind::Stop && it.motions[0].robot == id);
            assert_eq!(visits.clone().count(), robot.stops.len());
            for (visit, owed) in visits.zip(&robot.stops).filter_map(|(visit, stop)| Some((visit, stop.heading?))) {
                assert!(way(visit).iter().all(|at| angle_between(at.heading.unwrap().0, owed.0) < 1e-9));
            }
        }
    }
}

#[test]
fn committed_moves_end_when_their_own_timetable_said() {
    for (seed, acceleration) in [(0, Some(0.5)), (1, Some(2.0)), (2, None)] {
        let (starts, steps) = traffic(seed, 400);
        let mut request = on_wheels(&starts, acceleration, Some(0.8));
        let first = schedule(&hall(), request.clone(), &steps);
        request.committed = first.moves;
        request.forget_committed_times();
        let again = schedule(&hall(), request, &[]).summary.arrivals;
        again.iter().zip(first.summary.arrivals).for_each(|(again, first)| assert_close(again.0, first.0));
    }
}

#[test]
fn a_hundred_thousand_stops_within_a_hand_are_scheduled_and_verified() {
    let (graph, mut rng) = (hall(), Pcg64Mcg::seed_from_u64(1));
    let mut near = || rng.random_range(2.1..2.15);
    let steps: Vec<_> = (0..100_000).map(|_| Step { dwell: Some(Seconds(0.0)), ..step(0, near(), near()) }).collect();
    let mut request = on_wheels(&[Point::new(2.0, 2.0)], Some(1.0), Some(1.0));
    add_stops(&mut request, &steps, &[None, Some(1.0)]);
    assert_eq!(verified_rounds(&instance(&graph, request), &steps, None).1.moves, 200_000);
}

#[test]
fn a_lone_robot_runs_through_its_moves_and_stops_only_to_turn() {
    let start = Point::new(1.0, 1.0);
    let mut request = on_wheels(&[start], Some(0.5), Some(2.0));
    let steps: Vec<Step> = eastward(0, start, 20).chain([step(0, 11.0, 1.5)]).collect();
    // 10 m take 12 s, the quarter turn π/4 s, and the last half metre 2 s.
    let plan = schedule(&hall(), request.clone(), &steps);
    assert_close(plan.summary.duration.0, 14.0 + PI / 4.0);
    assert_eq!(plan.summary.moves, 6);

    let robot = &mut request.robots[0];
    (robot.heading, robot.goal_heading) = (Some(Radians(PI)), Some(Radians(0.0)));
    robot.goal = Some(End::Position(Point::new(11.0, 1.5)));
    let plan = schedule(&hall(), request.clone(), &steps);
    assert_drivable(&request, &plan);
    assert_close(plan.summary.duration.0, 14.0 + PI);
    assert_eq!(way(&plan.moves[0])[0].heading, Some(Radians(PI)));
    assert_eq!(way(&plan.moves[5]).last().unwrap().heading, Some(Radians(0.0)));
}

#[test]
fn a_curve_is_taken_at_the_turn_rate_or_the_sideways_acceleration() {
    // Half a circle of radius 0.5 m, in bends of five degrees.
    let on_circle = |k: u32| libm::sincos(PI * f64::from(k) / 36.0);
    let steps: Vec<Step> = (1..=36).map(on_circle).map(|(y, x)| step(0, 2.0 + 0.5 * x, 2.0 + 0.5 * y)).collect();
    for (acceleration, turn_rate, speed) in
        [(Some(9.0), Some(1.0), 0.5), (Some(0.5), None, 0.5), (None, Some(0.5), 0.25)]
    {
        let plan = schedule(&hall(), on_wheels(&[Point::new(2.5, 2.0)], acceleration, turn_rate), &steps);
        let middle = way(&plan.moves[0]).iter().find(|waypoint| waypoint.point == steps[17].to).unwrap();
        assert_close(middle.speed.unwrap(), speed);
        assert!(plan.summary.duration.0 > 0.7 * FRAC_PI_2 / speed);
    }
}

#[test]
fn a_short_step_that_rounding_has_turned_gives_its_heading_to_no_long_leg() {
    let start = Point::new(500_001.0, 5_000_001.0);
    let graph = Graph::build(&floor(&rectangle(5e5, 5e6, 5e5 + 20.0, 5e6 + 2.0), &[]), radius(), &[]);
    let (mut at, mut steps) = (start, Vec::new());
    for _ in 0..20 {
        steps.push(step(0, at.x + 0.45, at.y));
        at = Point::new(at.x + 0.4505, at.y.next_up());
        steps.push(step(0, at.x, at.y));
    }
    let plan = schedule(&graph, on_wheels(&[start], Some(1.0), Some(1.0)), &steps);
    assert_close(plan.summary.duration.0, 10.01);
}

#[test]
fn a_robot_turns_while_it_waits() {
    let starts = [Point::new(2.0, 1.0), Point::new(2.0, 2.0)];
    let steps = [step(0, 5.0, 1.0), step(1, 2.0, 1.0)];
    // The way is free after 4 s, and the second robot's metre takes 2 s.
    for (turn_rate, arrival) in [(1.0, 6.0), (0.5, TAU + 2.0)] {
        let mut request = on_wheels(&starts, Some(1.0), Some(turn_rate));
        request.robots[1].heading = Some(Radians(FRAC_PI_2));
        let plan = schedule(&hall(), request, &steps);
        assert_close(plan.summary.arrivals[1].0, arrival);
        let first = way(&plan.moves[1])[0];
        assert_close(first.time.0, 4.0);
        assert_close(angle_between(first.heading.unwrap().0, FRAC_PI_2), PI.min(4.0 * turn_rate));
    }
}

#[test]
fn a_robot_that_is_home_only_turns() {
    let mut request = on_wheels(&[Point::new(1.0, 1.0), Point::new(3.0, 1.0)], Some(1.0), Some(0.5));
    for (robot, goal_heading) in request.robots.iter_mut().zip([1.0, TAU]) {
        (robot.goal, robot.heading) = (Some(robot.start), Some(Radians(0.0)));
        robot.goal_heading = Some(Radians(goal_heading));
    }
    let plan = schedule(&hall(), request, &[]);
    let [turn] = &plan.moves[..] else { panic!("{:?}", plan.moves) };
    let headings: Vec<_> = way(turn).iter().map(|waypoint| waypoint.heading.unwrap().0).collect();
    assert_eq!((turn.kind, headings), (MoveKind::Drive, vec![0.0, 1.0]));
    assert_close(end(turn), 2.0);
}

#[test]
fn after_committed_moves_robots_start_from_rest_and_face_as_they_arrived() {
    let (starts, steps) = traffic(4, 600);
    let mut request = on_wheels(&starts, Some(1.0), Some(1.0));
    request.committed = schedule(&hall(), request.clone(), &steps[..300]).moves;
    assert_drivable(&request, &schedule(&hall(), request.clone(), &steps[300..]));

    let mut request = on_wheels(&[Point::new(1.0, 1.0)], Some(1.0), Some(1.0));
    request.committed = schedule(&hall(), request.clone(), &[step(0, 2.0, 1.0)]).moves;
    request.robots[0].heading = Some(Radians(FRAC_PI_2));
    assert_close(schedule(&hall(), request, &[step(0, 2.0, 2.0)]).summary.duration.0, 4.0 + FRAC_PI_2);
}
