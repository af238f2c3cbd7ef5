use std::f64::consts::FRAC_PI_2;

use super::*;

#[test]
fn each_size_takes_the_nearest_door_that_it_fits() {
    let types = [kind("large", 0.6, 1.0, None), kind("tiny", 0.1, 1.0, None)];
    let place = Place::new(&[hall_with_doors([1.0, 1.3], [5.5, 7.0])], &types, Description::default());
    let (moves, _) = place.solve([(1, 2.0), (2, 1.0), (0, 3.0)].map(|(kind, y)| trip(kind, at(2.0, y), at(12.0, y))));
    assert_eq!([0, 1, 2].map(|robot| crossings(&moves, robot, 7.0)[0] > 5.0), [true, false, true]);
}

#[test]
fn a_door_or_a_bent_aisle_of_little_over_a_diameter_is_used_at_any_angle() {
    for (seed, radius) in (0..12).zip([0.13, 0.25, 0.6].into_iter().cycle()) {
        let (angle, gap) = (Pcg64Mcg::seed_from_u64(seed).random_range(0.0..6.3), 2.1);
        let turned = |&(x, y): &(f64, f64)| {
            let [x, y] = [x, y].map(|radii| radii * radius);
            (x * libm::cos(angle) - y * libm::sin(angle), x * libm::sin(angle) + y * libm::cos(angle))
        };
        let (low, high) = (5.0, 5.0 + gap);
        let door = [(0.0, 0.0), (12.0, 0.0), (12.0, low), (12.3, low), (12.3, 0.0), (30.0, 0.0), (30.0, 30.0)];
        let back = [(12.3, 30.0), (12.3, high), (12.0, high), (12.0, 12.0), (0.0, 12.0)];
        let bend =
            [(0.0, 0.0), (12.0, 0.0), (12.0, low), (20.0 + gap, low), (20.0 + gap, 18.0), (30.0, 18.0), (30.0, 30.0)];
        let bend_back =
            [(14.0, 30.0), (14.0, 18.0), (20.0, 18.0), (20.0, high), (12.0, high), (12.0, 12.0), (0.0, 12.0)];
        for outline in [[&door[..], &back].concat(), [bend, bend_back].concat()] {
            let floor = floor(&outline.iter().map(turned).collect::<Vec<_>>(), &[]);
            let place = Place::new(&[floor], &[kind("own", radius, 1.0, None)], Description::default());
            let [start, goal] = [(3.0, 3.0), (25.0, 25.0)].map(|p| turned(&p)).map(|(x, y)| at(x, y));
            let outcome = solve(&place.planner, place.request([trip(1, start, goal)]));
            assert!(outcome.is_ok(), "seed {seed}, {} corners: {outcome:?}", outline.len());
        }
    }
}

#[test]
fn a_fast_robot_overtakes_where_both_just_fit() {
    let types = [kind("slow", 0.5, 0.2, None)];
    let place = Place::new(&[room(20.0, 1.6)], &types, Description::default());
    let (_, summary) = place.solve([trip(1, at(4.0, 0.8), at(14.0, 0.8)), trip(0, at(1.0, 0.8), at(19.0, 0.8))]);
    assert!(summary.arrivals[0].0 < 55.0 && summary.arrivals[1].0 < 24.0, "{:?}", summary.arrivals);
}

#[test]
fn the_one_that_fits_the_bay_gives_way() {
    let outline =
        [(0.0, 0.0), (12.0, 0.0), (12.0, 1.2), (6.35, 1.2), (6.35, 2.0), (5.65, 2.0), (5.65, 1.2), (0.0, 1.2)];
    let place = Place::new(&[floor(&outline, &[])], &[kind("large", 0.5, 1.0, None)], Description::default());
    let [west, east] = [at(1.0, 0.6), at(11.0, 0.6)];
    let (moves, summary) = place.solve([trip(1, west, east), trip(0, east, west)]);
    assert!(legs(&moves).any(|(robot, leg)| robot == 1 && leg.b.y > 1.25) && summary.duration.0 < 16.0);
}

#[test]
fn robots_take_turns_at_a_dock_also_when_planned_anew_inside_it() {
    let dock = Station { heading: Some(Radians(FRAC_PI_2)), approach: Metres(1.5), ..station("dock", 5.0, 5.6) };
    let description = Description { stations: vec![dock], ..Description::default() };
    let place = Place::new(&[room(10.0, 6.0)], &[kind("amr", 0.3, 1.0, reversing())], description);
    let robot = |x: f64| {
        let visit = visiting(at(x, 1.0), &[End::Station(StationId(0))], 2.0);
        Robot { kind: TypeId(1), goal: Some(visit.start), heading: Some(Radians(0.0)), ..visit }
    };
    let request = Request { horizon: Some(Seconds(8.0)), ..place.request([2.0, 4.0, 8.0].map(robot)) };
    for memory in [Memory::Warm, Memory::Cold] {
        Backend::new(&place.planner, request.clone(), memory).finish(Some(1.5), 80.0).unwrap();
    }
}

#[test]
fn a_group_gives_each_robot_a_goal_of_its_own_and_spreads_stops() {
    let stations = [2.0, 4.0, 6.0, 12.0].map(|x| station(&format!("s{x}"), x, 7.0)).to_vec();
    let place = Place::new(&[room(14.0, 8.0)], &[], Description { stations, ..Description::default() });
    let any = End::Group(GroupId(0));
    let chosen = |summary: Summary| summary.choices.iter().map(|it| it.station.0).collect::<HashSet<_>>();
    let broken = Robot { pinned: true, ..trip(0, at(4.0, 7.0), at(4.0, 7.0)) };
    let (_, summary) = place.solve([trip(0, at(3.5, 1.0), any), trip(0, at(4.5, 1.0), any), broken]);
    assert_eq!(chosen(summary), HashSet::from([0, 2]));
    for (dwell, used) in [(0.0, 1..3), (30.0, 4..5)] {
        let (_, summary) = place.solve([1.0, 3.0, 5.0, 7.0].map(|y| visiting(at(0.5, y - 0.5), &[any], dwell)));
        assert!(used.contains(&chosen(summary).len()), "{dwell} s");
    }
}

#[test]
fn a_robot_leaves_the_nearest_goal_to_one_that_has_no_other() {
    let fast = Station { groups: vec!["all".into(), "fast".into()], ..station("fast", 9.0, 5.5) };
    let stations = vec![fast, station("slow", 11.0, 5.5)];
    let place = Place::new(&[room(12.0, 6.0)], &[], Description { stations, ..Description::default() });
    let [any, fast] = ["all", "fast"].map(|name| End::Group(place.planner.site().names().group(name).unwrap()));
    let (_, summary) = place.solve([trip(0, at(9.0, 3.0), any), trip(0, at(7.0, 2.0), fast)]);
    assert_eq!(summary.choices.iter().map(|it| it.station.0).collect::<Vec<_>>(), [1, 0]);
}

#[test]
fn a_choice_between_equal_stations_holds_from_call_to_call() {
    let stations = vec![station("north", 18.0, 6.0), station("south", 18.0, 2.0)];
    let place = Place::new(&[room(20.0, 8.0)], &[], Description { stations, ..Description::default() });
    let robot = |k: u32| visiting(at(1.0 + f64::from(k), 4.0), &[End::Group(GroupId(0))], 3.0);
    let request = Request { horizon: Some(Seconds(6.0)), ..place.request((0..4).map(robot)) };
    let mut backend = Backend::new(&place.planner, request, Memory::Warm);
    let first = backend.call(Some(2.0)).unwrap().1.choices;
    assert_eq!(first.iter().filter(|it| it.station == StationId(0)).count(), 2);
    (0..4).for_each(|_| assert_eq!(backend.call(Some(2.0)).unwrap().1.choices, first));
}

#[test]
fn a_station_just_behind_a_fence_is_not_chosen() {
    let fence = zone("fence", [6.0, 0.0, 6.1, 8.0]);
    for fence in [Zone { keep_out: true, ..fence.clone() }, Zone { direction: Some(Radians(3.0)), ..fence }] {
        let (stations, zones) = (vec![station("near", 6.45, 4.0), station("far", 1.0, 7.0)], vec![fence]);
        let place = Place::new(&[room(12.0, 8.0)], &[], Description { stations, zones, ..Description::default() });
        assert_eq!(place.solve([trip(0, at(4.5, 4.0), End::Group(GroupId(0)))]).1.choices[0].station.0, 1);
    }
}

#[test]
fn a_small_robot_leaves_a_large_one_the_only_goal_that_it_can_reach() {
    let stations = vec![station("west", 4.0, 4.0), station("east", 10.0, 4.0)];
    let (floor, large) = (hall_with_doors([1.0, 2.0], [6.0, 7.0]), kind("large", 0.9, 1.0, None));
    let place = Place::new(&[floor], &[large], Description { stations, ..Description::default() });
    let any = End::Group(GroupId(0));
    let (_, summary) = place.solve([trip(0, at(4.0, 3.0), any), trip(1, at(1.0, 7.0), any)]);
    assert!(summary.choices.iter().all(|it| it.station.0 + it.robot.0 == 1), "{:?}", summary.choices);
}
