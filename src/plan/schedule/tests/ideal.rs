//! Robots that start and stop at once.

use super::*;
use crate::plan::{MoveId, PlanError};

/// When each robot arrives if every step begins once all earlier steps that it overlaps have ended.
fn earliest_arrivals(starts: &[Point], steps: &[Step]) -> Vec<f64> {
    let (mut places, mut arrivals, mut done) = (starts.to_vec(), vec![0.0; starts.len()], Vec::<(Segment, f64)>::new());
    for step in steps {
        let (robot, leg) = (step.robot.index(), Segment::new(places[step.robot.index()], step.to));
        let overlapped = done.iter().filter(|(other, _)| leg.is_within(other, 2.0 * radius().certified()));
        let end = overlapped.map(|&(_, end)| end).fold(arrivals[robot], f64::max) + leg.length();
        done.push((leg, end));
        (places[robot], arrivals[robot]) = (step.to, end + step.dwell.unwrap_or_default().0);
    }
    arrivals
}

#[test]
fn joined_moves_are_safe_and_delay_nobody() {
    for seed in 0..8 {
        let (starts, steps) = traffic(seed, 1500);
        let plan = schedule(&hall(), fleet(&starts), &steps);
        for (arrival, earliest) in plan.summary.arrivals.iter().zip(earliest_arrivals(&starts, &steps)) {
            assert!((arrival.0 - earliest).abs() < 1e-9, "seed {seed}: {arrival:?} for {earliest}");
        }
        let stops = plan.moves.iter().filter(|new| new.kind == MoveKind::Stop).count();
        assert_eq!(stops, steps.iter().filter(|step| step.dwell.is_some()).count());
        assert!(plan.moves.len() < 1200, "seed {seed}: {} moves", plan.moves.len());
    }
}

#[test]
fn robots_in_lanes_that_just_clear_each_other_drive_long_moves_at_once() {
    let starts = [Point::new(1.0, 1.0), Point::new(1.0, 1.0 + 2.0 * radius().built())];
    let steps: Vec<Step> = eastward(0, starts[0], 20).chain(eastward(1, starts[1], 20)).collect();
    let plan = schedule(&hall(), fleet(&starts), &steps);
    assert_eq!((plan.summary.duration, plan.summary.moves, plan.summary.rounds), (Seconds(10.0), 10, 5));
    assert!(plan.moves.iter().all(|new| way(new).len() == 2 && new.after.len() <= 1));
}

#[test]
fn moves_stay_short_only_where_a_robot_follows() {
    let starts = [Point::new(1.6, 1.0), Point::new(1.0, 1.0)];
    let steps: Vec<Step> = eastward(0, starts[0], 24).chain(eastward(1, starts[1], 8)).collect();
    let plan = schedule(&hall(), fleet(&starts), &steps);
    assert_eq!(plan.summary.arrivals, [Seconds(12.0), Seconds(4.5)]);
    let leading = plan.moves.iter().filter(|new| new.motions[0].robot.0 == 0);
    let spans: Vec<f64> = leading.map(|new| (1e6 * (end(new) - way(new)[0].time.0)).round() / 1e6).collect();
    assert_eq!(spans[..8], [0.5; 8]);
    assert!(spans.len() <= 14, "{spans:?}");
}

#[test]
fn a_stop_is_a_move_of_its_own_and_others_wait_for_it() {
    let starts = [Point::new(1.0, 1.0), Point::new(2.0, 3.0)];
    let stop = |robot| Step { dwell: Some(Seconds(5.0)), ..step(robot, 2.0, 1.0) };
    let plan = schedule(&hall(), fleet(&starts), &[step(0, 2.0, 1.0), stop(0), step(0, 3.0, 1.0), stop(1)]);
    let stops = plan.moves.iter().filter(|new| new.kind == MoveKind::Stop);
    let times: Vec<Vec<f64>> = stops.map(|new| way(new).iter().map(|waypoint| waypoint.time.0).collect()).collect();
    assert_eq!(times, [[1.0, 6.0], [9.0, 14.0]]);
}

#[test]
fn after_a_long_dwell_a_very_fast_robot_is_slowed_to_what_the_clock_resolves() {
    let request = Request { speed: Speed::new(1e6).unwrap(), ..fleet(&[Point::new(1.0, 1.0)]) };
    let steps = [Step { dwell: Some(Seconds(1e6)), ..step(0, 2.0, 1.0) }, step(0, 3.0, 1.0)];
    let plan = schedule(&hall(), request, &steps);
    assert_eq!(end(&plan.moves[0]), 1e-6);
    assert!((end(&plan.moves[2]) - end(&plan.moves[1]) - 8e-4).abs() < 1e-8);
}

#[test]
fn new_moves_follow_the_committed_ones_that_they_overlap() {
    for seed in 0..4 {
        let (starts, steps) = traffic(seed, 600);
        let mut committed = schedule(&hall(), fleet(&starts), &steps[..300]).moves;
        let ends: Vec<f64> = committed.iter().map(end).collect();
        for old in &mut committed {
            old.after.iter_mut().chain([&mut old.id]).for_each(|id| *id = MoveId(7 + 2 * id.0));
            old.motions[0].waypoints.iter_mut().for_each(|waypoint| waypoint.time.0 += 50.0);
        }
        let (graph, last) = (hall(), committed[committed.len() - 1].id);
        let request = Request { committed, ..fleet(&starts) };
        let again = instance(&graph, request.clone()).committed_ends;
        assert!(again.iter().zip(ends).all(|(again, end)| (again.0 - end).abs() < 1e-9));
        assert_eq!(schedule(&graph, request, &steps[300..]).moves[0].id, MoveId(last.0 + 1));
    }
}

#[test]
fn scheduling_stops_when_it_is_no_longer_wanted() {
    let (graph, (starts, steps)) = (hall(), traffic(0, 1500));
    let instance = instance(&graph, fleet(&starts));
    assert_eq!(schedule_steps(&instance, &[], steps, &|| false, &mut |_| Ok(())), Err(PlanError::Stopped));
}
