//! Writing a continuation, and fitting it to the next request.

use super::*;
use crate::plan::traffic::table::Arrival;

/// Also gives the request with which the fleet goes on from the end of that plan.
fn planned(request: Request) -> Request {
    let request = Request { horizon: Some(Seconds(3.0)), ..request };
    let solution = with_setting(&pillared_hall(), request.clone(), |setting| plan(setting).unwrap());
    let mut next = Request { continuation: solution.continuation, ..request };
    next.robots.iter_mut().zip(solution.ends).for_each(|(robot, end)| robot.start = End::Position(end));
    next
}

#[test]
fn what_is_left_of_a_plan_is_safe_and_takes_every_robot_home() {
    let next = planned(crowd(30, 3));
    assert!(next.continuation.len() < 30 * 1024);
    with_problem(&pillared_hall(), next, |problem| {
        assert!(problem.tasks.iter().all(|task| task.is_continued && !task.is_stale));
        let fleet = Fleet::new(problem);
        assert_all_are_home(problem, &fleet.table.trajectories);
        let pieces = fleet.table.trajectories.all().flatten().filter(|at| matches!(at.arrival, Arrival::Kept(_)));
        assert!(pieces.count() > 100 && fleet.progress.iter().all(|it| it.is_done));
    });
}

#[test]
fn kept_paths_end_before_an_area_that_has_closed() {
    let next = Request { closed_areas: vec![area(5.0, 0.0, 7.2, 3.5)], ..planned(crowd(30, 3)) };
    with_problem(&pillared_hall(), next, |problem| {
        let paths = Fleet::new(problem).table.trajectories;
        assert_safe(&paths);
        assert!(problem.tasks.iter().any(|task| task.is_stale));
        let is_closed = |at: &Waypoint| problem.closed.touches(Segment::point(at.point), problem.radius(RobotId(0)));
        assert!(paths.all().flat_map(|path| path.windows(2)).all(|ends| is_closed(&ends[0]) || !is_closed(&ends[1])));
    });
}
