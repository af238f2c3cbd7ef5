//! Snapping, tolerances and the times of committed moves. Refusals are tested through the service.

use rand::{RngExt, SeedableRng};
use smallvec::smallvec;

use super::*;
use crate::geometry::{Radius, Region, Vector};
use crate::graph::{Graph, Parts};
use crate::plan::{Motion, MoveId, MoveKind, PlanError, Waypoint};

/// A floor with no slots, for robots of radius 0.5: 20 m square, with a pillar from (8, 8) to (12, 12).
fn hall() -> Graph {
    let ring = |corners: [(f64, f64); 4]| corners.map(|(x, y)| Point::new(x, y)).to_vec();
    let outer = ring([(0.0, 0.0), (20.0, 0.0), (20.0, 20.0), (0.0, 20.0)]);
    let holes = vec![ring([(8.0, 8.0), (8.0, 12.0), (12.0, 12.0), (12.0, 8.0)])];
    let (floor, radius) = (Region { polygons: vec![Polygon { outer, holes }] }, Radius::new(0.5).unwrap());
    let (cells, links, exchanges, corridors) = Default::default();
    Graph::from_parts(Parts { floor, radius, cells, links, exchanges, corridors })
}

fn measured(starts: &[Point], snap_distance: f64) -> Request {
    let robot = |&p: &Point| Robot { goal: None, ..Robot::new(String::new(), End::Position(p), End::Position(p)) };
    Request { robots: starts.iter().map(robot).collect(), snap_distance: Metres(snap_distance), ..Request::default() }
}

/// How far each start was moved, or `None` if the request was refused.
fn shifts(request: Request) -> Option<Vec<f64>> {
    let graph = hall();
    let instance = Instance::new(&graph, request).ok()?;
    let shift = |(task, robot): (&Task, &Robot)| match robot.start {
        End::Position(p) => (task.start - p).norm(),
        _ => unreachable!(),
    };
    Some(instance.tasks.iter().zip(&instance.request.robots).map(shift).collect())
}

fn motion(robot: u32, waypoints: &[(f64, f64, f64)]) -> Motion {
    let waypoints = waypoints.iter().map(|&(t, x, y)| Waypoint::new(Seconds(t), Point::new(x, y))).collect();
    Motion::new(RobotId(robot), waypoints)
}

#[test]
fn a_start_is_moved_no_further_than_it_must_or_may() {
    let cases: [(&[(f64, f64)], f64); 6] = [
        (&[(0.48, 5.0)], 0.02),
        (&[(0.47, 0.46)], 0.05),
        (&[(0.0, 5.0)], 0.5),
        (&[(8.25, 10.0)], 0.75),
        (&[(5.0, 5.0), (5.96, 5.0)], 0.02),
        (&[(5.0, 5.0), (5.0, 5.0)], 0.5),
    ];
    for (starts, needed) in cases {
        let starts: Vec<_> = [(15.0, 15.0)].iter().chain(starts).map(|&(x, y)| Point::new(x, y)).collect();
        assert_eq!(shifts(measured(&starts, 0.98 * needed)), None, "{starts:?}");
        for most in [1.02 * needed, 1e300] {
            let shifts = shifts(measured(&starts, most)).unwrap_or_else(|| panic!("{starts:?} by {most}"));
            assert!(shifts[0] == 0.0 && shifts.iter().all(|&shift| shift <= most.min(1.5 * needed)), "{shifts:?}");
        }
    }
}

#[test]
fn a_crowd_that_was_measured_with_errors_is_parted() {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    for _ in 0..20 {
        let mut error = || Vector::new(rng.random_range(-0.03..0.03), rng.random_range(-0.03..0.03));
        let spot = |index: u32| Point::new(0.52 + 1.035 * f64::from(index % 7), 0.52 + 1.035 * f64::from(index / 7));
        let starts: Vec<_> = (0..49).map(|index| spot(index) + error()).collect();
        assert_eq!(shifts(measured(&starts, 0.0)), None);
        assert!(shifts(measured(&starts, 0.06)).unwrap().iter().all(|&shift| shift <= 0.06));
    }
}

#[test]
fn a_start_is_moved_off_the_way_of_a_committed_move() {
    let mut request = measured(&[Point::new(2.0, 2.0), Point::new(4.0, 2.98)], 0.05);
    let motions = smallvec![motion(0, &[(0.0, 2.0, 2.0), (4.0, 6.0, 2.0)])];
    request.committed.push(Move::new(MoveId(4), MoveKind::Drive, smallvec![], motions));
    assert!(matches!(shifts(request).unwrap()[..], [0.0, 0.02..0.022]));
}

#[test]
fn of_committed_times_only_dwells_and_the_pace_in_step_are_kept() {
    let each =
        |id, kind, motions: &[Motion]| Move::new(MoveId(id), kind, [3, 7].map(MoveId)[..].into(), motions.into());
    let committed = vec![
        each(7, MoveKind::Drive, &[motion(0, &[(90.0, 1.0, 1.0), (80.0, 2.0, 1.0), (80.0, 2.0, 4.0)])]),
        each(8, MoveKind::Stop, &[motion(0, &[(1000.1, 2.0, 4.0), (1002.4, 2.0, 4.0)])]),
        each(
            9,
            MoveKind::Rotate,
            &[
                motion(0, &[(10.0, 2.0, 4.0), (50.0, 3.0, 4.0)]),
                motion(1, &[(10.0, 5.0, 4.0), (40.0, 5.0, 4.0), (50.0, 7.0, 4.0)]),
            ],
        ),
    ];
    let mut request = Request { committed, ..Request::default() };
    request.forget_committed_times();
    let motions = request.committed.iter().flat_map(|each| &each.motions);
    let times: Vec<Vec<f64>> = motions.map(|motion| motion.waypoints.iter().map(|at| at.time.0).collect()).collect();
    assert_eq!(times, [vec![0.0, 1.0, 4.0], vec![0.0, 2.3], vec![0.0, 8.0], vec![0.0, 6.0, 8.0]]);
    assert_eq!(request.committed[2].after[..], [MoveId(7)]);
}

#[test]
fn committed_moves_on_wheels_take_what_their_speeds_and_headings_say() {
    let times = |shift: f64, speeds: [Option<f64>; 4]| {
        let mut way = motion(0, &[(0.1, 1.0, 1.0), (0.7, 1.0, 1.0), (1.3, 2.0, 1.0), (1.9, 5.0, 1.0)]);
        for ((at, speed), heading) in way.waypoints.iter_mut().zip(speeds).zip([1.0, 0.0, 0.0, 0.0]) {
            *at =
                Waypoint { time: Seconds(at.time.0 + shift), speed, heading: speed.and(Some(Radians(heading))), ..*at };
        }
        let committed = vec![Move::new(MoveId(0), MoveKind::Drive, smallvec![], smallvec![way])];
        let mut request = Request { committed, motion_model: MotionModel::new(1.0, 0.5), ..Request::default() };
        request.forget_committed_times();
        request.committed[0].motions[0].waypoints.iter().map(|at| at.time.0).collect::<Vec<_>>()
    };
    for shift in [0.0, 1.7e9] {
        assert_eq!(times(shift, [0.0, 0.0, 0.5, 0.5].map(Some)), [0.0, 2.0, 6.0, 12.0]);
        assert_eq!(times(shift, [None; 4]), [0.0, 0.0, 1.0, 4.0]);
        for senseless in [0.0, -1.0, 9.0, f64::NAN, f64::INFINITY] {
            assert_eq!(times(shift, [Some(senseless); 4]), [0.0, 2.0, 3.0, 6.0]);
        }
    }
}

/// Each row is a robot's start, its stops and its goal, along y = 2. Returns the rows of the tasks.
fn rows_within(tolerance: f64, rows: &[&[f64]], closed_areas: Vec<Polygon>) -> Vec<Vec<f64>> {
    let at = |x: f64| End::Position(Point::new(x, 2.0));
    let robot = |row: &&[f64]| Robot {
        stops: row[1..row.len() - 1].iter().map(|&x| Stop::new(at(x), Seconds(0.0))).collect(),
        ..Robot::new(String::new(), at(row[0]), at(row[row.len() - 1]))
    };
    let (robots, position_tolerance) = (rows.iter().map(robot).collect(), Metres(tolerance));
    let (graph, request) = (hall(), Request { robots, position_tolerance, closed_areas, ..Request::default() });
    let row = |task: &Task| {
        [task.origin]
            .into_iter()
            .chain(task.stops.iter().map(|stop| stop.place))
            .chain(task.goal)
            .map(|p| p.x)
            .collect()
    };
    Instance::new(&graph, request).unwrap().tasks.iter().map(row).collect()
}

#[test]
fn a_robot_is_on_the_next_places_that_it_stands_near() {
    let row = |tolerance, row: &[f64]| rows_within(tolerance, &[row], Vec::new()).remove(0);
    assert_eq!(row(0.05, &[2.0, 2.04]), [2.0, 2.0]);
    assert_eq!(row(0.05, &[2.0, 2.06]), [2.0, 2.06]);
    assert_eq!(row(0.05, &[2.0, 2.04, 1.96, 2.08, 2.09, 2.01]), [2.0, 2.0, 2.0, 2.08, 2.09, 2.01]);
    assert_eq!(row(0.0, &[2.0, 2.000_04, 2.000_08, 5.0, 5.000_001]), [2.0, 2.0, 2.000_08, 5.0, 5.0]);
}

#[test]
fn no_tolerance_leaves_a_robot_on_anothers_goal_or_in_a_closed_area() {
    let (first, second): (&[_], &[_]) = (&[3.02, 3.0], &[2.02, 2.0]);
    assert_eq!(rows_within(0.05, &[first, second], Vec::new()), [[3.02, 3.02], [2.02, 2.02]]);
    assert_eq!(rows_within(0.05, &[first, second, &[7.0, 4.0]], Vec::new()), [first, second, &[7.0, 4.0]]);
    let outer = [(3.51, 0.0), (6.0, 0.0), (6.0, 4.0), (3.51, 4.0)].map(|(x, y)| Point::new(x, y)).to_vec();
    assert_eq!(rows_within(0.05, &[first], vec![Polygon { outer, holes: Vec::new() }]), [first]);
}

#[test]
fn the_checks_stop_when_the_plan_is_no_longer_wanted() {
    let (mut request, asked) = (measured(&[Point::new(2.0, 2.0)], 0.0), std::cell::Cell::new(0));
    request.robots[0].stops = vec![Stop::new(request.robots[0].start, Seconds(0.0)); 10_000];
    let keep_going = || asked.replace(asked.get() + 1) < 3;
    assert_eq!(
        crate::plan::Planner::new(hall().into()).prepare_while(request, &keep_going).err(),
        Some(PlanError::Stopped)
    );
}
