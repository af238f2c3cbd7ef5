//! The rules of zones, doors and lifts.

use super::building::*;
use super::*;
use crate::geometry::Radians;
use crate::plan::Resource;
use crate::site::description::Zone;
use crate::site::{LiftId, ZoneId};

const DOOR: Resource = Resource::Door(ZoneId(0));
const LIFT: Resource = Resource::Lift(LiftId(0));

/// A band across the ground floor, from x = 8 to 12.
fn band() -> Zone {
    zone([8.0, 0.0, 12.0, SIDE])
}

/// Small robots start at these x, each in a lane of its own.
fn lanes(zone: Zone, starts: &[f64]) -> Plan {
    Plan::new(&Vec::from_iter((0..).zip(starts).map(|(robot, &x)| (SMALL, 0, x, lane(robot))))).ruled(zone)
}

fn lane(robot: u32) -> f64 {
    6.0 + f64::from(robot)
}

impl Plan {
    fn along(self, robot: u32, x: f64) -> Self {
        self.drive(robot, x, lane(robot))
    }
}

#[test]
fn a_keep_out_binds_its_types_on_its_level() {
    let keep_out = Zone { keep_out: true, robot_types: vec!["large".into()], ..band() };
    let driving = |kind, level, x| Plan::new(&[(kind, level, 3.0, 9.0)]).ruled(keep_out.clone()).drive(0, x, 9.0);
    for fine in
        [driving(SMALL, 0, 15.0), driving(LARGE, 1, 15.0), driving(LARGE, 0, 6.8), driving(LARGE, 0, 15.0).commit()]
    {
        assert_eq!(fine.verdict(), Ok(()));
    }
    let message = driving(LARGE, 0, 6.801).verdict().unwrap_err().to_string();
    assert!(message.contains("touches keep-out zone \"aisle\""), "{message}");
}

#[test]
fn a_robot_drives_out_of_a_keep_out_by_a_bounded_way() {
    let inside = lanes(Zone { keep_out: true, ..zone([8.0, 5.0, 12.0, 7.0]) }, &[5.0]).along(0, 9.0).commit();
    assert_eq!(inside.clone().along(0, 11.0).along(0, 15.0).verdict(), Ok(()));
    assert_breaks!(inside.clone().along(0, 15.0).along(0, 12.0), Rule::ClosedArea { .. });
    assert_breaks!(inside.clone().along(0, 11.0), Rule::StaysInClosedArea { .. });
    let pacing = (0..8).fold(inside, |plan, _| plan.along(0, 11.0).along(0, 9.0));
    assert_breaks!(pacing.along(0, 15.0), Rule::WayOutTooLong { .. });
}

#[test]
fn the_lowest_speed_limit_is_told_and_kept() {
    let slower = Zone { name: "bend".into(), max_speed: Some(0.2), ..zone([11.0, 0.0, 12.0, SIDE]) };
    let site =
        |kind| Plan::new(&[(kind, 0, 3.0, 9.0)]).ruled(Zone { max_speed: Some(0.5), ..band() }).ruled(slower.clone());
    for kind in [SMALL, CART] {
        assert_eq!(site(kind).drive_at(0.5, 0, 10.0, 9.0).told(0.5).verdict(), Ok(()));
        assert_breaks!(site(kind).drive_at(0.5, 0, 10.0, 9.0), Rule::LimitNotTold { .. });
        assert_breaks!(site(kind).drive_at(0.501, 0, 10.0, 9.0).told(0.5), Rule::TooFastInZone { .. });
        assert_breaks!(site(kind).drive_at(0.2, 0, 15.0, 9.0).told(0.5), Rule::LimitNotTold { limit: 0.2, .. });
        assert_breaks!(site(kind).drive_at(0.2, 0, 15.0, 9.0).told(0.1), Rule::TooFast { .. });
    }
    assert_eq!(site(SMALL).drive_at(2.0, 0, 7.75, 9.0).verdict(), Ok(()));
    assert_eq!(site(SMALL).drive_at(2.0, 0, 15.0, 9.0).commit().verdict(), Ok(()));
}

#[test]
fn a_centre_never_moves_against_a_direction() {
    let north = Zone { direction: Some(Radians(std::f64::consts::FRAC_PI_2)), ..zone([8.0, 8.0, 12.0, 12.0]) };
    let driving = |(x, y), (u, v)| Plan::new(&[(LARGE, 0, x, y)]).ruled(north.clone()).drive(0, u, v);
    let fine =
        [((9.0, 3.0), (9.0, 15.0)), ((3.0, 9.0), (15.0, 9.0)), ((8.0, 15.0), (8.0, 3.0)), ((9.0, 8.0), (9.0, 3.0))];
    for (from, to) in fine {
        assert_eq!(driving(from, to).verdict(), Ok(()));
    }
    let corner_to_corner = ((13.0, 13.0), (2.0, 2.0));
    for (from, to) in
        [((8.001, 15.0), (8.001, 3.0)), ((3.0, 9.0), (15.0, 8.999)), ((9.0, 11.0), (9.0, 10.0)), corner_to_corner]
    {
        assert_breaks!(driving(from, to), Rule::WrongWay { .. });
    }
}

#[test]
fn the_seam_of_two_one_way_zones_is_no_lane_against_them() {
    let north = |name: &str, left: f64, turn: f64| Zone {
        name: name.into(),
        direction: Some(Radians(turn * std::f64::consts::FRAC_PI_2)),
        ..zone([left, 8.0, left + 4.0, 12.0])
    };
    let southwards = |turn| {
        let plan = Plan::new(&[(LARGE, 0, 8.0, 15.0)]).ruled(north("left", 4.0, 1.0));
        plan.ruled(north("right", 8.0, turn)).drive(0, 8.0, 3.0)
    };
    assert_breaks!(southwards(1.0), Rule::WrongWay { .. });
    assert_eq!(southwards(-1.0).verdict(), Ok(()));
}

#[test]
fn no_move_ends_in_a_zone_without_stopping() {
    let from = |x| lanes(Zone { no_stopping: true, ..band() }, &[x]);
    assert_eq!(from(3.0).along(0, 7.75).along(0, 12.25).verdict(), Ok(()));
    assert_breaks!(from(3.0).along(0, 7.751).along(0, 15.0), Rule::StopsInZone { .. });
    assert_eq!(from(3.0).along(0, 9.0).commit().along(0, 15.0).verdict(), Ok(()));
    assert_breaks!(from(9.0).along(0, 11.0).along(0, 15.0), Rule::StopsInZone { .. });
}

#[test]
fn a_capacity_holds_at_any_pace_and_across_committed_moves() {
    let first = |most| lanes(Zone { capacity: Some(most), ..band() }, &[3.0; 3]).along(0, 10.0).along(0, 15.0);
    for first in [first(1), first(1).commit()] {
        assert_eq!(first.clone().along(1, 15.0).after(&[1]).verdict(), Ok(()));
        assert_eq!(first.clone().along(0, 3.0).verdict(), Ok(()));
        assert_breaks!(first.along(1, 15.0).after(&[0]), Rule::OverCapacity { capacity: 1, .. });
    }
    assert_breaks!(first(2).along(1, 10.0).along(2, 10.0), Rule::OverCapacity { .. });
    // The third waits for nobody, but the first two are never inside together.
    assert_eq!(first(2).along(1, 10.0).after(&[1]).along(2, 10.0).verdict(), Ok(()));
}

#[test]
fn nobody_enters_an_overfull_zone_until_there_is_room() {
    let overfull = lanes(Zone { capacity: Some(2), ..band() }, &[9.0, 9.0, 3.0, 3.0, 3.0]).along(2, 9.0).commit();
    let leaving = overfull.along(0, 15.0).along(1, 15.0).along(2, 15.0);
    assert_eq!(leaving.verdict(), Ok(()));
    assert_breaks!(leaving.clone().along(3, 9.0).after(&[1]), Rule::OverCapacity { .. });
    let entered = leaving.along(3, 9.0).after(&[1, 2]);
    assert_eq!(entered.clone().along(4, 9.0).after(&[1, 2, 3]).verdict(), Ok(()));
    assert_breaks!(entered.along(4, 9.0).after(&[3]), Rule::OverCapacity { .. });
}

#[test]
fn a_door_is_held_while_it_is_touched_and_then_given_back() {
    let from = |x| lanes(Zone { access_seconds: Some(Seconds(4.0)), ..band() }, &[x, 3.0]);
    let entered = || from(3.0).along(0, 7.75).along(0, 10.0).acquiring(DOOR);
    for holding in [entered(), entered().commit(), from(9.0)] {
        let out = || holding.clone().along(0, 12.25);
        assert_eq!(out().releasing(DOOR).along(1, 15.0).acquiring(DOOR).releasing(DOOR).verdict(), Ok(()));
        assert_breaks!(out(), Rule::NotReleased { .. });
        assert_breaks!(out().acquiring(DOOR).releasing(DOOR), Rule::NeedlessAcquire { .. });
        assert_breaks!(out().releasing(DOOR).along(0, 10.0), Rule::NotAcquired { .. });
        assert_breaks!(holding.along(0, 12.249).releasing(DOOR), Rule::ReleasesTooSoon { .. });
    }
    assert_breaks!(from(7.75).along(0, 10.0), Rule::NotAcquired { .. });
    assert_breaks!(from(3.0).along(0, 5.0).acquiring(DOOR), Rule::NeedlessAcquire { .. });
    assert_breaks!(from(3.0).along(0, 5.0).releasing(Resource::Door(ZoneId(7))), Rule::ReleasesUnheld { .. });
    assert_eq!(entered().sooner(PAUSE - 4.0).verdict(), Ok(()));
    assert_breaks!(entered().sooner(PAUSE - 3.999), Rule::WaitCutShort { .. });
}

/// The first robot has driven into the cabin. Another stands in front of it on each level.
fn boarded(kind: TypeId) -> Plan {
    let plan = Plan::new(&[(kind, 0, 14.0, 18.0), (SMALL, 0, 17.2, 14.0), (SMALL, 1, 2.9, 14.0)]);
    plan.drive(0, LANDINGS[0].0, LANDINGS[0].1).acquiring(LIFT)
}

#[test]
fn one_robot_holds_a_lift_on_all_levels_until_it_has_left() {
    let second = |plan: Plan| plan.drive(2, 2.9, 17.0).acquiring(LIFT);
    assert_breaks!(second(boarded(SMALL)).after(&[0]), Rule::LiftNotFree { .. });
    assert_breaks!(second(boarded(SMALL)).after(&[0]).commit(), Rule::LiftNotFree { .. });
    for riding in [boarded(TUG).ride(0), boarded(TUG).commit().ride(0), boarded(TUG).ride(0).commit()] {
        assert_breaks!(riding.clone().drive(0, 8.0, 19.0), Rule::NotReleased { .. });
        let left = riding.drive(0, 8.0, 19.0).releasing(LIFT);
        assert_eq!(second(left.clone()).after(&[2]).sooner(PAUSE - CALL).verdict(), Ok(()));
        assert_breaks!(second(left.clone()).after(&[2]).sooner(PAUSE - CALL + 0.001), Rule::WaitCutShort { .. });
        assert_breaks!(left.drive(1, 17.2, 17.0).acquiring(LIFT).after(&[1]), Rule::LiftNotFree { .. });
    }
}

#[test]
fn of_two_robots_that_start_in_one_lift_neither_rides_until_the_other_has_left() {
    let both = Plan::new(&[(SMALL, 0, LANDINGS[0].0, LANDINGS[0].1), (SMALL, 1, 2.9, 17.0)]);
    let ride = both.drive(1, 2.9, 14.0).releasing(LIFT).ride(0);
    assert_eq!(ride.clone().after(&[0]).verdict(), Ok(()));
    assert_breaks!(ride, Rule::LiftNotFree { .. });
}

#[test]
fn a_ride_goes_between_two_landings_in_its_time() {
    let with = |change: fn(&mut Waypoint)| boarded(TUG).ride(0).edit(|m| change(&mut m.motions[0].waypoints[1]));
    assert_eq!(with(|_| {}).verdict(), Ok(()));
    assert_breaks!(with(|end| end.time.0 -= 0.001), Rule::RideCutShort { .. });
    assert_breaks!(with(|end| end.point.x += 0.001), Rule::NoSuchRide { .. });
    assert_breaks!(with(|end| end.point.x += 0.001).commit(), Rule::NoSuchRide { .. });
    assert_breaks!(with(|end| end.heading = Some(Radians(-YAW))), Rule::TurnsInLift { .. });
    assert_breaks!(with(|end| end.speed = Some(0.1)), Rule::NotAtRest { .. });
    assert_breaks!(boarded(LARGE).ride(0), Rule::TooLargeForCabin { .. });
    assert_breaks!(with(|_| {}).edit(|m| m.motions[0].to_level = None), Rule::MalformedRide);
    assert_breaks!(with(|_| {}).edit(|m| m.kind = MoveKind::Drive), Rule::MalformedRide);
    assert_breaks!(
        boarded(TUG).ride(0).with(|it| it.robots[2].1.point = Point::new(2.1, 17.5)),
        Rule::LiftNotFree { .. }
    );
}

#[test]
fn a_lift_that_is_out_of_service_is_only_left() {
    let broken = |plan: Plan| plan.with(|it| it.description.lifts[0].out_of_service = true);
    assert_breaks!(broken(boarded(SMALL)), Rule::OutOfService { .. });
    assert_breaks!(broken(boarded(SMALL).commit().ride(0)), Rule::OutOfService { .. });
    assert_eq!(broken(boarded(SMALL).ride(0).commit().drive(0, 8.0, 19.0).releasing(LIFT)).verdict(), Ok(()));
}

#[test]
fn each_level_has_its_own_frame() {
    let stacked = Plan::new(&[(SMALL, 0, 5.0, 5.0), (SMALL, 1, 5.0, 5.0), (SMALL, 1, 9.0, 5.0)]);
    assert_eq!(stacked.clone().drive(0, 9.0, 5.0).verdict(), Ok(()));
    let message = stacked.clone().drive(1, 9.0, 5.0).verdict().unwrap_err().to_string();
    assert!(message.contains("stands at (9.0000, 5.0000)") && message.ends_with("on level \"upper\""), "{message}");

    let on_level = |level| stacked.clone().drive(0, 5.0, 9.0).edit(|m| m.motions[0].level = LevelId(level));
    assert_breaks!(on_level(1), Rule::Jump { .. });
    assert_breaks!(on_level(2), Rule::UnknownTypeOrLevel { .. });
    let beside = stacked.site().to_plane(LevelId(1), Point::new(5.0, 5.0));
    assert_breaks!(Plan::new(&[(SMALL, 0, beside.x, beside.y)]), Rule::OffTheFloor { .. });
}
