//! Speed limits, doors, capacities, lifts, and places where nobody may stop.

use super::*;
use crate::embed::fixtures::rectangle;
use crate::geometry::{Polygon, Radians};
use crate::plan::{PlanError, Resource};
use crate::site::description::{Landing, Level, Lift, Zone};
use crate::site::{LevelId, LiftId};

fn square(left: f64, bottom: f64, right: f64, top: f64) -> Polygon {
    Polygon { outer: rectangle(left, bottom, right, top).map(|(x, y)| Point::new(x, y)).into(), holes: Vec::new() }
}

/// It spans the hall from x = 5 to 7.
fn band() -> Zone {
    Zone { name: "band".into(), area: square(5.0, 0.0, 7.0, 100.0), ..Zone::default() }
}

fn site_with(zone: Zone) -> Description {
    Description { zones: vec![zone], ..Description::default() }
}

/// Robots in lanes of their own, that cross the band one after another.
fn crossing(count: u32, model: Option<[f64; 3]>) -> (Request, Vec<Step>) {
    let starts: Vec<Point> = (0..count).map(|k| Point::new(1.0, f64::from(1 + k))).collect();
    let steps = (0..count).flat_map(|k| eastward(k, starts[k as usize], 20)).collect();
    (typed(&starts, &[kind(0.25, 1.0, model)]), steps)
}

#[test]
fn a_robot_brakes_before_a_slow_zone_and_is_told_its_limit() {
    let site = site_with(Zone { max_speed: Some(0.25), ..band() });
    for (model, ramps) in [(None, 0.0), (Some([1.0, 1.0, 0.0]), 1.0 + 0.75 * 0.75)] {
        let (request, steps) = crossing(1, model);
        let plan = schedule_on(&site, request, &steps);
        assert!((plan.summary.duration.0 - (7.5 + 2.5 / 0.25 + ramps)).abs() < 0.05, "{:?}", plan.summary.duration);
        for new in &plan.moves {
            let touches = legs(new).any(|leg| leg.b.x > 4.75 && leg.a.x < 7.25);
            assert_eq!(new.motions[0].max_speed.map(Speed::get), touches.then_some(0.25));
        }
    }
}

#[test]
fn a_robot_halts_for_a_door_and_holds_it_while_it_touches_it() {
    let site = site_with(Zone { access_seconds: Some(Seconds(4.0)), ..band() });
    for (model, duration) in [(None, 14.0), (Some([1.0, 1.0, 0.0]), 16.0)] {
        let (request, steps) = crossing(1, model);
        let plan = schedule_on(&site, request, &steps);
        assert_close(plan.summary.duration.0, duration);
        let holds = plan.moves.iter().filter(|new| !new.acquires.is_empty() || !new.releases.is_empty());
        let [first, last] = holds.collect::<Vec<_>>()[..] else { panic!("{:?}", plan.moves) };
        assert_eq!([&first.acquires[..], &last.releases[..]], [[Resource::Door(ZoneId(0))]; 2]);
        assert!((4.74..=4.75).contains(&way(first)[0].point.x));
        assert!((7.25..7.26).contains(&way(last).last().unwrap().point.x));
    }
}

#[test]
fn a_robot_waits_outside_a_zone_where_it_may_not_stop() {
    let site = site_with(Zone { area: square(5.0, 0.0, 7.0, 2.0), no_stopping: true, ..band() });
    let starts = [Point::new(1.0, 1.0), Point::new(7.6, 1.0)];
    let leaves_late = [Step { dwell: Some(Seconds(20.0)), ..step(1, 7.6, 1.0) }, step(1, 7.6, 4.0)];
    let steps: Vec<Step> = leaves_late.into_iter().chain(eastward(0, starts[0], 20)).collect();
    let plan = schedule_on(&site, fleet(&starts), &steps);
    let through = plan.moves.iter().find(|new| way(new).last().unwrap().point.x > 4.76 && new.motions[0].robot.0 == 0);
    let [from, to] = way(through.unwrap()) else { panic!("{through:?}") };
    assert!(from.point.x <= 4.75 && to.point.x >= 7.25 && from.time.0 > 20.0, "{through:?}");
}

#[test]
fn visits_take_turns_by_the_capacity() {
    for (capacity, turns) in [(1, 6.0), (2, 3.0), (4, 2.0), (6, 1.0)] {
        let (request, steps) = crossing(6, None);
        let plan = schedule_on(&site_with(Zone { capacity: Some(capacity), ..band() }), request, &steps);
        assert!((plan.summary.duration.0 - (7.5 + 2.5 * turns)).abs() < 0.1, "{:?}", plan.summary.duration);
    }
}

#[test]
fn visits_wait_for_committed_ones_that_came_before_the_rule() {
    let (mut request, steps) = crossing(5, None);
    request.committed = schedule_on(&Description::default(), request.clone(), &steps[..60]).moves;
    let plan = schedule_on(&site_with(Zone { capacity: Some(2), ..band() }), request, &steps[60..]);
    let entries = plan.moves.iter().filter(|new| legs(new).any(|leg| leg.a.x <= 4.75 && leg.b.x > 4.75));
    assert_eq!(entries.filter(|new| way(new)[0].time.0 >= 6.25).count(), 2);
}

#[test]
fn steps_that_break_a_rule_are_refused_by_the_zones_name() {
    let (request, steps) = crossing(2, None);
    let abreast: Vec<Step> = (0..20).flat_map(|k| [steps[k], steps[20 + k]]).collect();
    for zone in [Zone { capacity: Some(1), ..band() }, Zone { no_stopping: true, ..band() }] {
        let hall = Hall::new(&site_with(zone), &request);
        let outcome = schedule_steps(&hall.instance(request.clone()), &[], abreast.clone(), &|| true, &mut |_| Ok(()));
        assert!(matches!(&outcome, Err(PlanError::Unsafe(why)) if why.contains("\"band\"")), "{outcome:?}");
    }
}

#[test]
fn robots_take_a_lift_in_turn_and_come_out_facing_as_its_landings_say() {
    let landing = |level: &str, yaw| Landing {
        level: level.into(),
        cabin: square(4.0, 4.0, 6.0, 6.0),
        position: Point::new(5.0, 5.0),
        yaw: Radians(yaw),
    };
    let (landings, call, ride) = (vec![landing("low", 0.0), landing("high", 1.0)], Seconds(10.0), Seconds(8.0));
    let site = Description {
        levels: ["low", "high"].map(|name| Level { name: name.into(), ..Level::default() }).into(),
        lifts: vec![Lift { name: "lift".into(), landings, call_seconds: call, ride_seconds: ride, ..Lift::default() }],
        ..Description::default()
    };
    let types = [kind(0.25, 1.0, None), kind(0.5, 1.0, Some([1.0, 1.0, 0.0]))];
    let request = typed(&[Point::new(2.0, 5.0), Point::new(1.0, 5.0)], &types);
    let above = Hall::new(&site, &request).site.to_plane(LevelId(1), Point::new(5.0, 5.0));
    let trip = |robot: u32| {
        let ride = Step { ride: Some(LiftId(0)), ..step(robot, above.x, above.y) };
        [step(robot, 5.0, 5.0), ride, step(robot, above.x + 6.0 - 2.0 * f64::from(robot), above.y)]
    };
    let plan = schedule_on(&site, request, &[trip(0), trip(1)].concat());
    let rides: Vec<_> = plan.moves.iter().filter(|new| new.kind == MoveKind::Ride).map(way).collect();
    assert!((rides[0][0].time.0 - 13.0).abs() < 0.01 && (rides[0][1].time.0 - 21.0).abs() < 0.01, "{rides:?}");
    assert!((rides[1][0].time.0 - (22.25 + 10.0 + 2.5)).abs() < 0.05, "{rides:?}");
    assert_eq!(rides[1].iter().map(|at| at.heading.unwrap().0).collect::<Vec<_>>(), [0.0, 1.0]);
    assert_eq!(plan.moves.iter().flat_map(|new| new.acquires.iter().chain(&new.releases)).count(), 4);
    assert_close(plan.summary.distance.0, 3.0 + 6.0 + 4.0 + 4.0);
}

#[test]
fn random_traffic_keeps_overlapping_rules_across_committed_moves() {
    let zone = |name: &str, area| Zone { name: name.into(), area, ..Zone::default() };
    let zones = vec![
        Zone { max_speed: Some(0.3), capacity: Some(4), ..zone("slow", square(3.0, 3.0, 7.0, 8.0)) },
        Zone { access_seconds: Some(Seconds(1.5)), ..zone("door", square(6.5, 2.0, 6.8, 12.0)) },
        Zone { capacity: Some(2), access_seconds: Some(Seconds(0.0)), ..zone("lock", square(8.0, 8.0, 10.0, 10.0)) },
        Zone { no_stopping: true, max_speed: Some(0.6), ..zone("line", square(2.0, 6.7, 12.0, 6.75)) },
    ];
    let site = Description { zones, ..Description::default() };
    for seed in 0..6 {
        let (mut request, steps) = mixed_traffic(seed, 400, &site);
        let mut first = schedule_on(&site, request.clone(), &steps[..steps.len() / 2]).moves;
        assert!(first.iter().any(|new| new.motions[0].max_speed.is_some()));
        request.committed.append(&mut first);
        schedule_on(&site, request, &steps[steps.len() / 2..]);
    }
}
