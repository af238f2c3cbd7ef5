//! Robots that stand in a closed area, in a corridor one robot wide.

use super::*;

const TRAPPED: &str = "TRAPPED_IN_CLOSED_AREA";

fn corridor() -> Planner {
    planner(&room(16.0, 0.8), Effort::Lattice)
}

fn along(x: f64) -> End {
    at(x, 0.4)
}

fn idle(x: f64) -> Robot {
    visiting(along(x), &[], 0.0)
}

/// The request with these stretches closed, without a horizon and with one.
fn closing(stretches: &[[f64; 2]], request: Request) -> [Request; 2] {
    let closed_areas: Vec<_> = stretches.iter().map(|&[from, to]| area(from, -1.0, to, 2.0)).collect();
    [None, Some(Seconds(30.0))].map(|horizon| Request {
        horizon,
        closed_areas: closed_areas.clone(),
        ..request.clone()
    })
}

/// Where each of the robot's legs ends.
fn way(moves: &[Move], robot: u32) -> Vec<f64> {
    legs(moves).filter(|leg| leg.0 == robot).map(|(_, leg)| leg.b.x).collect()
}

#[test]
fn a_robot_leaves_on_the_side_where_it_can_go_on() {
    for request in closing(&[[4.0, 9.0]], request([(along(4.6), along(15.0))])) {
        let way = way(&solve(&corridor(), request).unwrap().0, 0);
        assert!(way.is_sorted() && way.last() == Some(&15.0), "{way:?}");
    }
}

#[test]
fn a_robot_enters_no_second_area() {
    // The gap between them is narrower than a robot, and then wider.
    for second in [7.3, 8.5] {
        for request in closing(&[[4.0, 7.0], [second, 12.0]], request([(along(6.5), along(15.0))])) {
            assert_refused(&corridor(), request.clone(), "POSITION_CUT_OFF", &["\"r0\"", "closed_areas[1]"]);
            let (moves, summary) = solve(&corridor(), Request { best_effort: true, ..request }).unwrap();
            let way = way(&moves, 0);
            assert!(way.iter().all(|&x| x <= second - 0.249), "{way:?}");
            assert!(way.last().is_some_and(|x| !(3.751..7.249).contains(x)), "{way:?}");
            assert_eq!(summary.unserved.iter().map(|it| it.reason).collect::<Vec<_>>(), ["POSITION_CUT_OFF"]);
        }
    }
}

#[test]
fn the_second_robot_takes_the_far_exit_where_the_near_one_has_room_for_one() {
    for first in [0.4, 1.3] {
        for request in closing(&[[0.9, 6.0]], fleet([idle(first), idle(2.0)])) {
            let (moves, _) = solve(&corridor(), request).unwrap();
            assert!(way(&moves, 1).last().is_some_and(|&x| x > 6.249), "{:?}", way(&moves, 1));
            assert!(!(0.651..6.249).contains(way(&moves, 0).last().unwrap_or(&first)), "{:?}", way(&moves, 0));
        }
    }
}

#[test]
fn a_robot_whose_goal_is_closed_leaves_all_the_same() {
    let robots = [Robot::new(String::new(), along(2.0), along(4.0)), idle(0.4)];
    for request in closing(&[[0.9, 6.0]], Request { best_effort: true, ..fleet(robots) }) {
        let (moves, summary) = solve(&corridor(), request).unwrap();
        assert!(way(&moves, 0).last().is_some_and(|&x| x > 6.249), "{:?}", way(&moves, 0));
        assert_eq!(summary.unserved.iter().map(|it| it.reason).collect::<Vec<_>>(), ["POSITION_CLOSED"]);
    }
}

#[test]
fn a_robot_that_cannot_leave_has_a_reason_of_its_own_whatever_its_job() {
    let broken = Robot { pinned: true, ..idle(5.0) };
    for goal in [None, Some(along(1.0)), Some(along(15.0))] {
        let robot = Robot { goal, ..idle(2.0) };
        let behind_robot = closing(&[[14.0, 14.5], [-1.0, 4.7]], fleet([robot.clone(), broken.clone()]));
        let behind_area = closing(&[[4.9, 9.0], [-1.0, 4.7]], fleet([robot]));
        for request in behind_robot.into_iter().chain(behind_area) {
            if goal.is_none() {
                assert_refused(&corridor(), request.clone(), TRAPPED, &["robot 0", "closed_areas[1]"]);
            }
            let (_, summary) = solve(&corridor(), Request { best_effort: true, ..request }).unwrap();
            let reasons: Vec<_> = summary.unserved.iter().map(|it| (it.robot.0, it.reason.name())).collect();
            assert_eq!(reasons, [(0, TRAPPED)], "{goal:?}: {summary:?}");
        }
    }
}
