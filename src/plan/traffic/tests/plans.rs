//! The first plan, revision, parking, shaping and dispatch.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::plan::MotionModel;
use crate::plan::traffic::table::moment;

#[test]
fn revision_shortens_a_first_plan_and_keeps_it_safe() {
    for seed in 0..3 {
        with_problem(&pillared_hall(), crowd(40, seed), |problem| {
            let mut fleet = first_plan(problem);
            assert_all_are_home(problem, &fleet.table.trajectories);
            let (before, budget) = (revision::score(&fleet), fleet.work + 100_000);
            revision::revise(&mut fleet, budget, &mut Pcg64Mcg::seed_from_u64(seed));
            assert_all_are_home(problem, &fleet.table.trajectories);
            assert!(revision::score(&fleet) < before, "seed {seed}");
        });
    }
}

#[test]
fn a_robot_at_home_is_pushed_into_a_bay_and_comes_back() {
    let ends = [(at(0.5, 0.35), at(7.5, 0.35)), (at(5.5, 0.35), at(5.5, 0.35))];
    with_problem(&corridor_with_bay(), request(ends), |problem| {
        let fleet = first_plan(problem);
        assert_all_are_home(problem, &fleet.table.trajectories);
        assert!(fleet.path(RobotId(1)).iter().any(|at| at.point.y > 0.85));
    });
}

#[test]
fn parking_takes_a_crowd_home_unless_the_floor_lacks_the_spots() {
    let hall = pillared_hall();
    with_problem(&hall, crowd(56, 1), |problem| {
        assert_all_are_home(problem, &parking::plan(problem).unwrap().unwrap().paths);
    });
    let (corridor, ends) = (room(8.0, 0.7), [1.0, 2.0, 3.0, 4.0].map(|x| (at(x, 0.35), at(x + 2.0, 0.35))));
    assert!(with_problem(&corridor, request(ends), |problem| parking::plan(problem).unwrap().is_none()));
}

#[test]
fn shaping_shortens_paths_and_keeps_them_safe() {
    for motion_model in [None, MotionModel::new(1.0, 1.0)] {
        with_problem(&pillared_hall(), Request { motion_model, ..crowd(20, 2) }, |problem| {
            let mut paths = first_plan(problem).table.trajectories;
            let before: f64 = paths.all().map(length).sum();
            shape::shape(problem, &mut paths, 1.0, Moment::MAX).unwrap();
            assert_all_are_home(problem, &paths);
            assert!(paths.all().map(length).sum::<f64>() < 0.98 * before);
        });
    }
}

#[test]
fn only_the_plan_up_to_the_horizon_is_sent_and_nobody_is_left_in_a_passage() {
    let sent = |x: f64| {
        let trip = Request { horizon: Some(Seconds(5.0)), ..request([(at(x, 3.0), at(13.0, 3.0))]) };
        with_problem(&two_rooms(2.0), trip, |problem| {
            let paths = first_plan(problem).table.trajectories;
            assert_all_are_home(problem, &paths);
            let cut = dispatch::cut(problem, &paths);
            assert_eq!(cut, moment(problem.horizon.unwrap().end));
            paths.path(RobotId(0))[dispatch::last_sent(problem, &paths, RobotId(0), cut)].point.x
        })
    };
    assert!((4.8..5.9).contains(&sent(0.3)), "{}", sent(0.3));
    assert!((8.0..9.0).contains(&sent(2.0)), "{}", sent(2.0));
}

#[test]
fn robots_whose_turn_is_far_off_are_sent_to_wait_in_a_line() {
    let robot = |k: u32| visiting(at(1.0, 1.0 + f64::from(k)), &[at(9.5, 6.0)], 30.0);
    with_problem(&room(10.0, 12.0), Request { horizon: Some(Seconds(20.0)), ..fleet((0..10).map(robot)) }, |problem| {
        let fleet = first_plan(problem);
        assert_safe(&fleet.table.trajectories);
        let mut line: Vec<u32> = fleet.progress.iter().filter_map(|it| Some(it.wait?.ahead)).collect();
        line.sort_unstable();
        assert!((3..9).contains(&line.len()) && line.iter().copied().eq(0..line.len() as u32), "{line:?}");
    });
}
