//! Nobody stands in silence.

use super::*;

fn holdup(robot: u32, reason: HoldupReason, blockers: &[u32], resource: &str) -> Holdup {
    let blockers = blockers.iter().copied().map(RobotId).collect();
    Holdup { robot: RobotId(robot), reason, blockers, resource: resource.into() }
}

fn summary(planner: &Planner, request: Request) -> Summary {
    solve(planner, under_horizon(20.0, Request { best_effort: true, ..request })).unwrap().1
}

#[test]
fn robots_with_free_ways_or_no_work_are_not_held_up() {
    let planner = planner(&room(12.0, 8.0), Effort::Lattice);
    let idle = [visiting(at(1.0, 7.0), &[], 0.0), pinned("broken", at(3.0, 7.0))];
    let busy = [visiting(at(1.0, 1.0), &[at(9.0, 1.0)], 30.0), visiting(at(1.0, 4.0), &[at(9.0, 4.0)], 1.0)];
    for request in [fleet(idle.clone()), fleet([idle, busy].concat())] {
        let summary = summary(&planner, request);
        assert!(summary.holdups.is_empty() && !summary.is_stuck, "{summary:?}");
    }
}

#[test]
fn robots_in_a_queue_name_the_station_and_a_robot_before_them() {
    let planner = planner(&room(14.0, 10.0), Effort::Lattice);
    let robot = |k: u32| visiting(at(9.0 - 2.0 * f64::from(k), 5.0), &[at(12.0, 5.0)], 60.0);
    let summary = summary(&planner, fleet((0..4).map(robot)));
    let queued = |robot| holdup(robot, HoldupReason::Queue, &[robot - 1], "(12, 5)");
    assert_eq!((summary.holdups, summary.is_stuck), ([1, 2, 3].map(queued).to_vec(), false));
}

#[test]
fn a_robot_that_waits_for_a_corridor_names_the_one_in_it() {
    let planner = planner(&two_rooms(15.0), Effort::Lattice);
    let summary = summary(&planner, request([(at(19.0, 3.0), at(1.0, 1.0)), (at(5.0, 4.0), at(25.0, 3.0))]));
    assert_eq!((summary.holdups, summary.is_stuck), (vec![holdup(1, HoldupReason::Traffic, &[0], "")], false));
}

#[test]
fn a_robot_that_is_cut_off_is_told_by_which_pinned_robot_or_closed_area() {
    let planner = planner(&two_rooms(3.0), Effort::Lattice);
    let crossing = Robot::new("crossing".into(), at(1.0, 3.0), at(13.0, 3.0));
    let by_robot = fleet([crossing.clone(), pinned("aside", at(3.0, 3.0)), pinned("in the door", at(7.5, 3.0))]);
    let closed_areas = vec![area(2.0, 2.0, 3.0, 4.0), area(7.0, 2.0, 8.0, 4.0), area(11.0, 2.0, 12.0, 4.0)];
    let by_area = Request { closed_areas, ..fleet([crossing]) };
    for (request, cause, expected) in [
        (by_robot, "\"in the door\", which is pinned", holdup(0, HoldupReason::NoWay, &[2], "")),
        (by_area, "closed_areas[1]", holdup(0, HoldupReason::NoWay, &[], "closed_areas[1]")),
    ] {
        assert_refused(&planner, request.clone(), "POSITION_CUT_OFF", &["\"crossing\"", cause]);
        let summary = summary(&planner, request);
        assert!(summary.unserved[0].message.contains(cause), "{summary:?}");
        assert_eq!((summary.holdups, summary.is_stuck), (vec![expected], true));
    }
}

#[test]
fn a_fleet_is_stuck_only_once_no_robot_has_a_move() {
    let planner = planner(&two_rooms(3.0), Effort::Lattice);
    let [crossing, local] = [(at(1.0, 3.0), at(13.0, 3.0)), (at(10.0, 1.0), at(14.0, 5.0))];
    let request = Request { closed_areas: vec![area(7.0, 2.0, 8.0, 4.0)], ..request([crossing, local]) };
    let mut backend =
        Backend::new(&planner, under_horizon(20.0, Request { best_effort: true, ..request }), Memory::Warm);
    // The local trip takes 5.7 s. At the third call all of it is committed.
    let stuck = [2.5, 2.5, 2.5, 2.5].map(|period| backend.call(Some(period)).unwrap().1.is_stuck);
    assert_eq!(stuck, [false, false, false, true]);
    backend.request.closed_areas.clear();
    assert_eq!(backend.finish(None, 40.0), Ok(()));
}

#[test]
fn robots_that_can_never_pass_each_other_are_stuck_and_name_each_other() {
    let planner = planner(&room(8.0, 0.7), Effort::Lattice);
    let [west, east] = [0.35, 7.65].map(|x| at(x, 0.35));
    for memory in [Memory::Warm, Memory::Cold] {
        let request = under_horizon(10.0, Request { best_effort: true, ..request([(west, east), (east, west)]) });
        let mut backend = Backend::new(&planner, request, memory);
        let summary = (0..5).map(|_| backend.call(None).unwrap().1).find(|it| it.is_stuck).expect("it gets stuck");
        assert_eq!(summary.holdups, [0, 1].map(|robot| holdup(robot, HoldupReason::NoWay, &[1 - robot], "")));
    }
}
