//! Robots of several types, reversing and docks.

use super::building::*;
use super::*;
use crate::geometry::Radians;
use crate::plan::Stop;
use crate::site::StationId;

#[test]
fn each_robot_has_its_own_radius() {
    let passing =
        |mover, other, gap: f64| Plan::new(&[(mover, 0, 3.0, 9.0), (other, 0, 8.0, 9.0 + gap)]).drive(0, 13.0, 9.0);
    for (mover, other, apart) in [(SMALL, LARGE, 1.45), (LARGE, SMALL, 1.45), (SMALL, CART, 0.65), (SMALL, SMALL, 0.5)]
    {
        assert_eq!(passing(mover, other, apart).verdict(), Ok(()));
        assert_breaks!(passing(mover, other, apart - 1e-6), Rule::HitsStandingRobot { .. });
        let later = |gap: f64| passing(mover, other, 5.0).drive(1, 8.0, 9.0 + gap);
        assert_eq!(later(apart).verdict(), Ok(()));
        assert_breaks!(later(apart - 1e-6), Rule::Unordered { .. });
    }
    assert_eq!(Plan::new(&[(SMALL, 0, 5.0, 5.0)]).drive(0, 5.0, 0.25).verdict(), Ok(()));
    assert_breaks!(Plan::new(&[(LARGE, 0, 5.0, 5.0)]).drive(0, 5.0, 1.199), Rule::Wall { .. });
}

#[test]
fn a_leg_that_a_small_robot_has_driven_is_checked_again_for_a_large_one() {
    let small = Plan::new(&[(SMALL, 0, 5.0, 5.0), (LARGE, 0, 9.0, 9.0)]).drive(0, 5.0, 1.0).drive(0, 12.0, 1.0);
    assert_breaks!(small.drive(1, 5.0, 5.0).after(&[1]).drive(1, 5.0, 1.0), Rule::Wall { .. });
}

#[test]
fn a_large_robot_waits_for_each_of_two_small_ones_that_drove_abreast() {
    let abreast = Plan::new(&[(SMALL, 0, 3.0, 9.0), (SMALL, 0, 3.0, 9.5), (LARGE, 0, 8.0, 3.0)]);
    let crossing = abreast.drive(0, 13.0, 9.0).drive(1, 13.0, 9.5).drive(2, 8.0, 15.0);
    assert_eq!(crossing.clone().after(&[0, 1]).verdict(), Ok(()));
    assert_breaks!(crossing.after(&[1]), Rule::Unordered { earlier: MoveId(0), .. });
}

#[test]
fn each_robot_has_its_own_speeds() {
    let at = |speed, kind| Plan::new(&[(kind, 0, 5.0, 9.0)]).drive_at(speed, 0, 15.0, 9.0);
    for (kind, speed) in [(SMALL, 2.0), (LARGE, 1.0), (CART, 1.5)] {
        assert_eq!(at(speed, kind).verdict(), Ok(()));
        assert_breaks!(at(speed + 0.001, kind), Rule::TooFast { .. });
    }
    assert_eq!(at(-0.3, TUG).verdict(), Ok(()));
    assert_breaks!(at(-0.301, TUG), Rule::ReversesTooFast { .. });
    assert_breaks!(at(-0.1, CART), Rule::ReversesTooFast { .. });
}

#[test]
fn a_robot_faces_away_while_it_reverses_and_halts_between_gears() {
    let at = |x| Point::new(x, 9.0);
    let tug = |legs: &[_]| Plan::new(&[(TUG, 0, 5.0, 9.0)]).then(MoveKind::Drive, 0, legs);
    let [ahead, halt] = [(2.0, at(5.25), 0.0, 0.25), (2.0, at(5.5), 0.0, 0.0)];
    let [back, end] = [(2.0, at(5.25), 0.0, -0.25), (2.0, at(5.0), 0.0, 0.0)];
    assert_eq!(tug(&[ahead, halt, back, end]).verdict(), Ok(()));
    assert_breaks!(tug(&[ahead, back, end]), Rule::ChangesGearRolling { .. });
    assert_breaks!(tug(&[back, halt]), Rule::NotForwards { .. });
    assert_breaks!(tug(&[ahead, halt, back]), Rule::EndsRolling { .. });
}

#[test]
fn a_robot_may_roll_on_backwards_from_its_committed_moves() {
    let at = |x| Point::new(x, 9.0);
    let committed = Plan::new(&[(TUG, 0, 5.0, 9.0)]).then(MoveKind::Drive, 0, &[(2.0, at(4.75), 0.0, -0.25)]).commit();
    let plan = committed.then(MoveKind::Drive, 0, &[(2.0, at(4.5), 0.0, 0.0)]).sooner(2.0 * PAUSE);
    let plan = plan.edit(|m| m.motions[0].waypoints[0].speed = Some(-0.25));
    assert_eq!(plan.verdict_as_planned(&plan.site(), |it| it.rolling = -0.25), Ok(()));
    let verdict = plan.verdict_as_planned(&plan.site(), |it| it.rolling = 0.25);
    assert!(matches!(verdict, Err(Violation { rule: Rule::AcceleratesTooHard { .. }, .. })), "{verdict:?}");
}

/// The robot drives to a place, and from there to the dock.
fn docking(kind: TypeId, x: f64, y: f64) -> Plan {
    Plan::new(&[(kind, 0, 10.0, 8.0)]).drive(0, x, y).drive(0, DOCK.0, DOCK.1)
}

#[test]
fn a_dock_is_entered_along_its_whole_approach() {
    for kind in [SMALL, TUG] {
        for finish in [|plan| plan, |plan: Plan| plan.stop(0)] {
            assert_eq!(finish(docking(kind, 15.0, 3.0)).verdict(), Ok(()));
            assert_eq!(finish(docking(kind, 12.0, 3.0)).verdict(), Ok(()));
            assert_breaks!(finish(docking(kind, 15.01, 3.0)), Rule::EntersDockAskew { .. });
            assert_breaks!(finish(docking(kind, 15.0, 3.001)), Rule::EntersDockAskew { .. });
            assert_breaks!(finish(docking(kind, 19.0, 3.0)), Rule::EntersDockAskew { .. });
        }
    }
    let backing_in = Plan::new(&[(TUG, 0, 15.0, 3.0)]).drive_at(-0.25, 0, DOCK.0, DOCK.1);
    assert_breaks!(backing_in, Rule::EntersDockAskew { .. });
    let message = docking(TUG, 16.0, 3.0).verdict().unwrap_err().to_string();
    assert!(message.contains("station \"charger\""), "{message}");
}

#[test]
fn only_a_robot_that_is_sent_to_the_station_must_dock() {
    let (plan, position) = (docking(SMALL, 16.0, 5.0).stop(0), Point::new(DOCK.0, DOCK.1));
    let verdict = |station, end_station| {
        plan.verdict_as_planned(&plan.site(), |it| {
            it.stops = Stops::All(vec![Stop { station, ..Stop::new(position, Seconds(5.0)) }]);
            it.end_station = end_station;
        })
    };
    assert_eq!(verdict(None, None), Ok(()));
    for verdict in [verdict(Some(StationId(0)), None), verdict(None, Some(StationId(0)))] {
        assert!(matches!(verdict, Err(Violation { rule: Rule::EntersDockAskew { .. }, .. })), "{verdict:?}");
    }
}

#[test]
fn a_dock_is_left_backwards_also_from_a_docked_origin() {
    let stopped = docking(TUG, 15.0, 3.0).stop(0);
    let half_out = stopped.clone().drive_at(-0.25, 0, 17.0, 3.0).commit();
    for docked in [stopped.clone(), stopped.commit(), half_out, Plan::new(&[(TUG, 0, DOCK.0, DOCK.1)])] {
        let backing = |x, y| docked.clone().drive_at(-0.25, 0, x, y);
        assert_eq!(backing(15.0, 3.0).drive(0, 15.0, 9.0).verdict(), Ok(()));
        assert_breaks!(backing(15.01, 3.0).drive(0, 15.0, 9.0), Rule::LeavesDockAskew { .. });
        assert_breaks!(backing(12.0, 3.001), Rule::LeavesDockAskew { .. });
        assert_breaks!(docked.clone().drive(0, 15.0, 3.0), Rule::LeavesDockAskew { .. });
        assert_breaks!(docked.drive(0, 19.0, 3.0), Rule::LeavesDockAskew { .. });
    }
    assert_eq!(docking(SMALL, 15.0, 3.0).stop(0).drive(0, 15.0, 3.0).drive(0, 15.0, 9.0).verdict(), Ok(()));
    assert_breaks!(docking(SMALL, 15.0, 3.0).stop(0).drive(0, 15.0, 9.0), Rule::LeavesDockAskew { .. });
}

#[test]
fn a_robot_that_stands_across_an_approach_is_not_docked() {
    let across = |heading| Plan::new(&[(TUG, 0, 17.0, 3.0)]).with(|it| it.robots[0].1.heading = heading);
    assert_eq!(across(1.0).drive(0, 17.0, 9.0).verdict(), Ok(()));
    let askew = across(0.05).drive(0, DOCK.0, DOCK.1);
    assert_breaks!(askew, Rule::EntersDockAskew { .. });
    assert_eq!(askew.verdict_as_planned(&askew.site(), |it| it.heading_tolerance = Radians(0.05)), Ok(()));
}
