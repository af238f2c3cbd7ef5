//! Routes, trips and joint moves.

use super::*;
use crate::plan::roadmap::distances;
use crate::plan::traffic::fleet::{Aim, Limits};
use crate::plan::traffic::problem::NEVER;
use crate::plan::traffic::search::untangle;
use crate::plan::traffic::table::Arrival;

const NO_PUSHING: Limits = Limits { may_push: &|_| false, patience: 100_000, deadline: NEVER };

fn drive(fleet: &mut Fleet, robot: u32, limits: Limits) -> bool {
    let guide = fleet.guide(RobotId(robot));
    fleet.replan(RobotId(robot), 0, Aim::Task(&guide), limits)
}

#[test]
fn a_route_is_nearly_as_short_as_can_be_and_falls_towards_its_target() {
    with_problem(&two_rooms(2.0), request([(at(1.0, 1.0), at(13.0, 1.0))]), |problem| {
        let (guide, task) = (Fleet::new(problem).guide(RobotId(0)), &problem.tasks[0]);
        let (field, roads) = (&guide.fields[0], &problem.roads);
        assert_eq!((field.route[0], field.route.last().copied()), (task.origin, task.goal_node()));
        assert!(field.route.windows(2).all(|ends| field.label(ends[0]).cost > field.label(ends[1]).cost));
        let shortest = distances(roads.node_count(), [(task.origin, 0)], |node| roads.exits(node));
        assert!(field.label(task.origin).cost < shortest[task.goal_node().unwrap().index()] * 11 / 10);
    });
}

#[test]
fn a_trip_lets_the_one_before_it_through_the_passage_first() {
    let ends = [(at(4.0, 3.0), at(14.0, 1.0)), (at(12.0, 3.0), at(2.0, 1.0))];
    with_problem(&two_rooms(4.0), request(ends), |problem| {
        let mut fleet = Fleet::new(problem);
        assert!(drive(&mut fleet, 0, NO_PUSHING));
        assert!(!drive(&mut fleet, 1, Limits { deadline: 45, ..NO_PUSHING }));
        assert!(drive(&mut fleet, 1, NO_PUSHING));
        assert_all_are_home(problem, &fleet.table.trajectories);
        assert!(fleet.path(RobotId(1)).iter().any(|at| at.arrival == Arrival::Waiting));
    });
}

#[test]
fn a_trip_passes_a_resting_robot_only_if_it_may_push_it() {
    let ends = [(at(0.5, 0.35), at(7.5, 0.35)), (at(5.5, 0.35), at(5.5, 0.35))];
    with_problem(&corridor_with_bay(), request(ends), |problem| {
        let mut fleet = Fleet::new(problem);
        assert!(!drive(&mut fleet, 0, NO_PUSHING));
        assert!(drive(&mut fleet, 0, Limits { may_push: &|_| true, ..NO_PUSHING }));
        assert_eq!(fleet.table.resting_in_way(RobotId(0), 0), [RobotId(1)]);
    });
}

#[test]
fn the_joint_search_swaps_two_robots_by_way_of_a_bay_and_gives_up_without_one() {
    for (floor, has_bay) in [(corridor_with_bay(), true), (room(8.0, 0.7), false)] {
        let [west, east] = [at(0.5, 0.35), at(7.5, 0.35)];
        with_problem(&floor, request([(west, east), (east, west)]), |problem| {
            let roads = &problem.roads;
            let towards = |goal| distances(roads.node_count(), [(goal, 0)], |node| roads.exits(node));
            let robots: Vec<_> = problem.tasks.iter().map(|it| (it.origin, it.goal_node().map(towards))).collect();
            let steps = untangle(roads, &robots, |_, _, _| true, &mut 100_000);
            assert_eq!(steps.is_some(), has_bay);
            let mut places = [robots[0].0, robots[1].0];
            for (robot, exit) in steps.into_iter().flatten() {
                assert!(roads.segment(exit.edge).distance_squared_to(roads.point(places[1 - robot])) > 0.249);
                places[robot] = exit.to;
            }
            assert_eq!(places == [robots[1].0, robots[0].0], has_bay);
        });
    }
}
