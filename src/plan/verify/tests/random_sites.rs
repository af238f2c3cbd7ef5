//! Random plans on random sites, good and bad, against the slow verifier.

use std::collections::BTreeMap;

use super::building::*;
use super::slow_site::{claims, last_is_sound};
use super::*;
use crate::geometry::Radians;
use crate::site::description::Zone;

/// By the name of the rule that they broke, or "", how many moves were judged.
type Tally = BTreeMap<String, usize>;

#[test]
fn moves_on_random_sites_get_the_verdict_of_the_slow_verifier() {
    let (mut rng, mut tally) = (rand_pcg::Pcg64Mcg::seed_from_u64(3), Tally::new());
    for _ in 0..200 {
        let plan = random_site(&mut rng);
        grow(plan, 16, &mut tally, |plan| {
            let plan = declared(with_random_move(plan, &mut rng));
            let plan = if rng.random_bool(0.15) { damaged(plan, &mut rng) } else { plan };
            waiting_at_random(plan, 0.3, &mut rng)
        });
    }
    let rules = "Wall HitsStandingRobot Unordered TooFast ReversesTooFast ClosedArea LimitNotTold TooFastInZone WrongWay \
        StopsInZone OverCapacity NotAcquired NeedlessAcquire WaitCutShort ReleasesTooSoon NotReleased LiftNotFree \
        OutOfService NoSuchRide TooLargeForCabin RideCutShort TurnsInLift EntersDockAskew LeavesDockAskew";
    assert!(tally[""] > 2000 && rules.split(' ').all(|rule| tally.contains_key(rule)), "{tally:?}");
}

#[test]
fn random_orders_through_a_zone_get_the_verdict_of_the_slow_verifier() {
    let (mut rng, mut tally) = (rand_pcg::Pcg64Mcg::seed_from_u64(4), Tally::new());
    for _ in 0..120 {
        let robot = |lane| (SMALL, 0, [3.0, 3.0, 10.0][rng.random_range(0..3)], 6.0 + f64::from(lane));
        let plan = Plan::new(&Vec::from_iter((0..5).map(robot))).with(|it| it.committed = rng.random_range(0..6));
        let plan = plan.ruled(Zone { capacity: Some(rng.random_range(1..=3)), ..zone([8.0, 0.0, 12.0, SIDE]) });
        grow(plan, 14, &mut tally, |plan| {
            let robot = rng.random_range(0..5);
            let from = plan.pose(robot, plan.moves.len()).point;
            let x = if from.x == 10.0 || rng.random_bool(0.5) { 18.0 - from.x.min(15.0) } else { 10.0 };
            waiting_at_random(plan.drive(robot, x, from.y), 0.15, &mut rng)
        });
    }
    assert!(tally[""] > 1000 && tally["OverCapacity"] > 500, "{tally:?}");
}

/// Tries one more move again and again, and keeps those that are sound.
fn grow(mut plan: Plan, moves: usize, tally: &mut Tally, mut lengthen: impl FnMut(Plan) -> Plan) {
    let site = plan.site();
    for _ in 0..4 * moves {
        let longer = lengthen(plan.clone());
        let cut = longer.clone().with(|it| it.committed = it.committed.min(it.moves.len()));
        // A plan that may go on has not failed by how it ends.
        let fault = cut.verdict_on(&site).err().filter(|violation| violation.place.is_some());
        let is_sound = last_is_sound(&longer);
        let expected = (!is_sound).then_some(MoveId(plan.moves.len() as u64));
        assert_eq!(fault.as_ref().map(|it| it.place.unwrap().1), expected, "{fault:?} {:?}", longer.moves.last());
        let rule = fault.map(|violation| format!("{:?}", violation.rule)).unwrap_or_default();
        *tally.entry(rule.split(' ').next().unwrap().into()).or_default() += 1;
        if is_sound {
            plan = longer;
        }
        if plan.moves.len() == moves {
            break;
        }
    }
}

fn random_site(rng: &mut impl RngExt) -> Plan {
    let starts = [(0, 14.0, 5.0), (0, 14.0, 15.0), (1, 5.0, 15.0), (0, 9.0, 10.0)];
    let mut plan = Plan::new(&starts.map(|(level, x, y)| (TypeId(rng.random_range(0..4)), level, x, y)));
    plan.committed = [0, rng.random_range(1..8)][rng.random_range(0..2)];
    plan.description.lifts[0].out_of_service = rng.random_bool(0.1);
    for index in 0..5 {
        let [x, y] = [(); 2].map(|()| rng.random_range(-2.0..16.0));
        let sides = [x, y, x + rng.random_range(3.0..9.0), y + rng.random_range(3.0..9.0)];
        plan.description.zones.push(Zone {
            name: format!("zone {index}"),
            level: if rng.random_bool(0.2) { "upper" } else { "" }.into(),
            robot_types: if rng.random_bool(0.3) { vec!["large".into(), "tug".into()] } else { Vec::new() },
            keep_out: rng.random_bool(0.1),
            max_speed: rng.random_bool(0.3).then_some(rng.random_range(0.22..1.0)),
            direction: rng.random_bool(0.15).then_some(Radians(rng.random_range(0.0..6.0))),
            no_stopping: rng.random_bool(0.1),
            capacity: rng.random_bool(0.4).then_some(rng.random_range(1..=2)),
            access_seconds: rng.random_bool(0.3).then_some(Seconds(rng.random_range(0.0..9.0))),
            ..zone(sides)
        });
    }
    plan
}

/// Robots are drawn to the lift and to the dock.
fn with_random_move(plan: Plan, rng: &mut impl RngExt) -> Plan {
    let robot = rng.random_range(0..plan.robots.len() as u32);
    let Pose { level, point, .. } = plan.pose(robot, plan.moves.len());
    let (here, landing) = ((point.x, point.y), LANDINGS[level.index()]);
    let (x, y) = match rng.random_range(0..10) {
        0..6 if here == landing => return plan.ride(robot),
        0..5 if here == DOCK => return plan.stop(robot),
        0..8 if point.y < 7.0 && point.x > 12.0 => [(15.0, DOCK.1), (16.5, DOCK.1), DOCK][rng.random_range(0..3)],
        0..3 if point.y > 12.0 => landing,
        _ => [point.x, point.y].map(|it| (it + rng.random_range(-4.0..4.0)).clamp(0.7, SIDE - 0.7)).into(),
    };
    let speed = [0.2, 0.2, 0.2, -0.2, -0.2, rng.random_range(-1.0..2.2)][rng.random_range(0..6)];
    if (x, y) == here { plan.stop(robot) } else { plan.drive_at(speed, robot, x, y) }
}

/// Gives the last move the limit and the holds that it should have.
fn declared(plan: Plan) -> Plan {
    let [before, own, after] = claims(&plan, plan.moves.last().unwrap());
    let limits = plan.description.zones.iter().filter(|zone| own.touches(zone)).filter_map(|zone| zone.max_speed);
    let limit = limits.fold(f64::INFINITY, f64::min);
    let holds = (own.resources_beyond(&before).into(), own.resources_beyond(&after).into());
    plan.told(limit).edit(|m| (m.acquires, m.releases) = holds)
}

fn damaged(plan: Plan, rng: &mut impl RngExt) -> Plan {
    let [_, own, _] = claims(&plan, plan.moves.last().unwrap());
    let nowhere = Plan::new(&[(SMALL, 0, -9.0, -9.0)]).stop(0);
    let touched = own.resources_beyond(&claims(&nowhere, &nowhere.moves[0])[0]);
    let (is_ride, choice) = (plan.moves.last().unwrap().kind == MoveKind::Ride, rng.random_range(0..6));
    match choice {
        0 | 1 if is_ride => plan.edit(|m| m.motions[0].waypoints[1].time.0 -= 1.0),
        2 | 3 if is_ride => plan.edit(|m| m.motions[0].waypoints[1].heading.iter_mut().for_each(|it| it.0 += 0.1)),
        4 if is_ride => plan.edit(|m| m.motions[0].waypoints[1].point.x += 0.1),
        0 => plan.edit(|m| m.acquires.clear()),
        1 => plan.edit(|m| m.releases.clear()),
        2 => plan.edit(|m| m.acquires = touched.into()),
        3 => plan.edit(|m| m.releases = touched.into()),
        4 => plan.edit(|m| m.motions[0].max_speed = None),
        _ => plan.sooner(PAUSE - rng.random_range(0.0..5.0)),
    }
}

fn waiting_at_random(plan: Plan, chance: f64, rng: &mut impl RngExt) -> Plan {
    let earlier: Vec<u64> = (0..plan.moves.len() as u64 - 1).filter(|_| rng.random_bool(chance)).collect();
    plan.after(&earlier)
}
