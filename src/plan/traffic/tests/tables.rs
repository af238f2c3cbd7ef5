//! Reservations, closures, access and committed moves.

use super::*;
use crate::plan::roadmap::Tick;
use crate::plan::traffic::committed::{Committed, Leg};
use crate::plan::traffic::problem::NEVER;

fn nodes(problem: &Problem) -> impl Iterator<Item = NodeId> {
    (0..problem.roads.node_count() as u32).map(NodeId)
}

/// Each node's bits and closure say what the paths do.
fn assert_indexed(fleet: &Fleet) {
    let (problem, paths) = (fleet.problem, &fleet.table.trajectories);
    for node in nodes(problem) {
        let spot = Segment::point(problem.roads.point(node));
        let is_near = |a: &Waypoint, b: &Waypoint| {
            Segment::new(a.point, b.point).is_within(&spot, 2.0 * problem.roads.radius(node))
        };
        let pieces = paths.all().flat_map(|path| path.windows(2)).filter(|ends| is_near(&ends[0], &ends[1]));
        let ticks = pieces.flat_map(|ends| ends[0].tick()..ends[1].tick()).filter(|&tick| tick < u64::BITS);
        assert_eq!(fleet.table.taken(node.into(), 0), ticks.fold(0, |bits, tick| bits | 1 << tick), "{spot:?}");
        let rests = problem.robots().map(|robot| paths.end(robot)).filter(|end| is_near(end, end));
        assert_eq!(fleet.table.closures.of(node.into()).since, rests.map(Waypoint::tick).min().unwrap_or(NEVER));
    }
}

#[test]
fn the_table_follows_paths_that_are_taken_out_and_put_back() {
    with_problem(&pillared_hall(), crowd(25, 1), |problem| {
        let mut fleet = first_plan(problem);
        assert_indexed(&fleet);
        let (checkpoint, before) = (fleet.checkpoint(), fleet.table.trajectories.all().map(length).sum::<f64>());
        for robot in problem.robots().step_by(2) {
            fleet.replace(robot, fleet.path(robot).len() / 3, &[]);
        }
        assert!(fleet.table.trajectories.all().map(length).sum::<f64>() < 0.9 * before);
        assert_indexed(&fleet);
        fleet.roll_back(checkpoint);
        assert_indexed(&fleet);
        assert_all_are_home(problem, &fleet.table.trajectories);
    });
}

#[test]
fn a_committed_leg_is_taken_from_the_beginning_until_its_move_has_ended() {
    with_setting(&room(6.0, 4.0), request([(at(1.0, 1.0), at(1.0, 1.0))]), |setting| {
        let way = |y: f64| Segment::new(Point::new(1.0, y), Point::new(5.0, y));
        let legs = [(1.0, 10), (1.8, 30)].map(|(y, end)| Leg { owner: RobotId(0), way: way(y), radius: 0.25, end });
        let committed = Committed::new(setting.instance.site, &setting.classes, legs.to_vec());
        let clear = |y: f64, from: Tick| committed.clear_of(Segment::point(Point::new(3.0, y)), 0.25, from);
        assert_eq!([clear(0.4, 0), clear(0.6, 0), clear(1.4, 0), clear(0.6, 20), clear(1.4, 40)], [0, 10, 30, 20, 40]);
    });
}

#[test]
fn a_closed_area_can_be_left_but_not_entered() {
    let closed_areas = vec![area(3.0, 0.0, 6.0, 4.0)];
    with_problem(&room(9.0, 6.0), Request { closed_areas, ..request([(at(4.5, 2.0), at(8.0, 2.0))]) }, |problem| {
        let (roads, access, mut ways_out) = (&problem.roads, &problem.access, 0);
        for (node, exit) in nodes(problem).flat_map(|node| roads.exits(node).iter().map(move |exit| (node, exit))) {
            let is_open = access.toll(roads, node, exit).is_some();
            match [node, exit.to].map(|it| access.is_closed(it)) {
                [false, true] => assert!(!is_open),
                [true, false] => ways_out += usize::from(is_open),
                _ => {}
            }
        }
        assert!(access.is_closed(problem.tasks[0].origin) && ways_out > 10, "{ways_out}");
    });
}

#[test]
fn a_busy_station_gets_a_lane_along_its_wall() {
    let robot = |k: u32| visiting(at(1.0, 1.0 + f64::from(k)), &[at(9.5, 6.0)], 5.0);
    let lane = |robots: u32| {
        with_problem(
            &room(10.0, 10.0),
            Request { horizon: Some(Seconds(20.0)), ..fleet((0..robots).map(robot)) },
            |it| it.access.lane(it.tasks[0].stops[0].0).map(|lane| lane.points().collect::<Vec<_>>()),
        )
    };
    assert_eq!(lane(2), None);
    let points = lane(4).unwrap();
    assert!(points.len() == 6 && points.iter().all(|p| (p.x - 9.5).abs() < 1e-9), "{points:?}");
    assert!(points[0].y < 4.5 && points[4].y == 6.0, "{points:?}");
}
