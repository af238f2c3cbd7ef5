use super::*;

/// Its cabin lies at the north wall of a room that is 6 m deep.
pub fn lift(name: &str, x: f64, width: f64, levels: &[u32]) -> Lift {
    let (cabin, position) =
        (area(x - width / 2.0, 6.0 - width, x + width / 2.0, 6.0), Point::new(x, 6.0 - width / 2.0));
    let landing =
        |level: &u32| Landing { level: format!("L{level}"), cabin: cabin.clone(), position, yaw: Radians(0.0) };
    let (call_seconds, ride_seconds) = (Seconds(3.0), Seconds(5.0));
    Lift {
        name: name.into(),
        landings: levels.iter().map(landing).collect(),
        call_seconds,
        ride_seconds,
        ..Lift::default()
    }
}

fn building(levels: usize, lifts: impl IntoIterator<Item = Lift>) -> Place {
    let description = Description { lifts: lifts.into_iter().collect(), ..Description::default() };
    Place::new(&vec![room(12.0, 6.0); levels], &[kind("bed", 0.6, 1.0, None)], description)
}

fn upstairs(kind: u32, x: f64, level: u32) -> Robot {
    trip(kind, at(x, 1.0), on(LevelId(level), Point::new(x, 1.0)))
}

/// The places on the x axis at which robots ride.
fn rides(moves: &[Move]) -> Vec<f64> {
    moves.iter().filter(|it| it.kind == MoveKind::Ride).map(|it| it.motions[0].waypoints[0].point.x).collect()
}

#[test]
fn a_robot_takes_the_lifts_that_it_fits_and_changes_between_them() {
    let place = building(
        3,
        [lift("small", 2.0, 1.0, &[0, 1]), lift("large", 10.0, 2.0, &[0, 1]), lift("top", 6.0, 1.0, &[1, 2])],
    );
    assert_eq!(rides(&place.solve([upstairs(0, 2.0, 2)]).0), [2.0, 6.0]);
    assert_eq!(rides(&place.solve([upstairs(1, 2.0, 1)]).0), [10.0]);
    assert_refused(&place.planner, place.request([upstairs(1, 2.0, 2)]), "POSITION_CUT_OFF", &["no lift", "L2"]);
}

#[test]
fn a_fleet_spreads_over_the_lifts() {
    let place = building(2, [lift("west", 2.0, 1.4, &[0, 1]), lift("east", 10.0, 1.4, &[0, 1])]);
    let rides = rides(&place.solve((1..=6).map(|k| upstairs(0, 0.6 * f64::from(k), 1))).0);
    assert!((2..=4).contains(&rides.iter().filter(|&&x| x == 10.0).count()), "{rides:?}");
}

#[test]
fn a_lift_that_is_out_of_service_is_left_and_planned_around() {
    let broken = Lift { out_of_service: true, ..lift("west", 2.0, 1.4, &[0, 1]) };
    let inside = Robot { start: at(2.0, 5.3), ..upstairs(0, 2.0, 1) };
    let place = building(2, [broken.clone(), lift("east", 10.0, 1.4, &[0, 1])]);
    assert_eq!(rides(&place.solve([inside.clone(), upstairs(0, 3.0, 1)]).0), [10.0; 2]);
    let place = building(2, [broken]);
    assert_refused(&place.planner, place.request([inside]), "POSITION_CUT_OFF", &["west", "out of service"]);
}

#[test]
fn robots_go_up_and_down_while_they_are_planned_anew() {
    let place = building(2, [lift("only", 6.0, 1.4, &[0, 1])]);
    let down = |x: f64| trip(0, on(LevelId(1), Point::new(x, 2.0)), at(x, 2.0));
    let request = place.request([upstairs(0, 2.0, 1), upstairs(0, 4.0, 1), down(7.0), down(9.0)]);
    for memory in [Memory::Warm, Memory::Cold] {
        let mut backend =
            Backend::new(&place.planner, Request { horizon: Some(Seconds(15.0)), ..request.clone() }, memory);
        let (_, summary) = backend.call(Some(2.0)).unwrap();
        assert!(summary.holdups.iter().any(|it| it.reason == HoldupReason::Lift && it.resource == "only"));
        backend.finish(Some(2.0), 75.0).unwrap();
    }
}

#[test]
fn a_ride_waits_for_room_in_the_zone_where_it_ends() {
    let lobby = Zone { capacity: Some(1), level: "L1".into(), ..zone("lobby", [0.0, 2.0, 5.0, 6.0]) };
    let description =
        Description { lifts: vec![lift("west", 2.0, 1.4, &[0, 1])], zones: vec![lobby], ..Description::default() };
    let (place, waiting) =
        (Place::new(&vec![room(12.0, 6.0); 2], &[], description), on(LevelId(1), Point::new(4.0, 3.0)));
    let (moves, _) = place.solve([upstairs(0, 8.0, 1), trip(0, waiting, waiting)]);
    assert_eq!(movers(&moves), HashSet::from([0, 1]));
    let broken = Robot { pinned: true, ..trip(0, waiting, waiting) };
    assert_refused(&place.planner, place.request([upstairs(0, 8.0, 1), broken]), "POSITION_CUT_OFF", &["lobby"]);
}

#[test]
fn a_robot_in_a_cabin_rides_only_once_nobody_else_touches_it() {
    let place = building(2, [lift("west", 2.0, 1.4, &[0, 1])]);
    let (inside, grazing) = (Robot { start: at(2.0, 5.3), ..upstairs(0, 2.0, 1) }, at(2.9, 5.3));
    for pinned in [false, true] {
        let request = place.request([
            inside.clone(),
            Robot { pinned, ..trip(0, grazing, if pinned { grazing } else { at(8.0, 1.0) }) },
        ]);
        assert_refused(&place.planner, request, "POSITION_CUT_OFF", &["other robots fill \"west\""]);
    }
    let robots = [inside, trip(0, grazing, at(8.0, 1.0))];
    let day = Request { horizon: Some(Seconds(10.0)), best_effort: true, ..place.request(robots) };
    assert_eq!(Backend::new(&place.planner, day, Memory::Warm).finish(None, 90.0), Ok(()));
}
