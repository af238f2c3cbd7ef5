//! Every job gets done.

use rand::seq::IndexedRandom;

use super::*;

const EFFORTS: [plan::Effort; 3] = [plan::Effort::Fast, plan::Effort::Standard, plan::Effort::Thorough];
const CASES: u64 = 45;
/// The width of an aisle.
const SQUARE: f64 = 0.7;

/// An aisle with blind aisles off both sides, all one robot wide, and a few robots' jobs in them.
fn narrow_case(seed: u64) -> (Planner, Request) {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let (length, turn) = (rng.random_range(6..12), if rng.random_bool(0.5) { 0.0 } else { rng.random_range(0.0..1.5) });
    let mut squares: Vec<(i32, i32)> = (0..length).map(|x| (x, 0)).collect();
    let [south, mut north] = [(0, -1), (1, 1)].map(|(wall, side)| {
        let mut corners = vec![(0, wall)];
        for x in (1..length - 1).step_by(2) {
            let depth = if rng.random_bool(0.35) { rng.random_range(1..=3) } else { continue };
            squares.extend((1..=depth).map(|y| (x, side * y)));
            corners.extend([(x, wall), (x, wall + side * depth), (x + 1, wall + side * depth), (x + 1, wall)]);
        }
        corners.push((length, wall));
        corners
    });
    north.reverse();
    let turned = |(x, y): (i32, i32), shift: f64| {
        let [x, y] = [x, y].map(|it| SQUARE * (f64::from(it) + shift));
        (x * libm::cos(turn) - y * libm::sin(turn), x * libm::sin(turn) + y * libm::cos(turn))
    };
    let outline: Vec<_> = south.into_iter().chain(north).map(|corner| turned(corner, 0.0)).collect();
    let places: Vec<End> = squares.into_iter().map(|square| turned(square, 0.5)).map(|(x, y)| at(x, y)).collect();

    let mut request = scattered(&places, rng.random_range(2..=5), seed);
    for robot in &mut request.robots {
        let stops: Vec<End> = (0..rng.random_range(0..3)).map(|_| *places.choose(&mut rng).unwrap()).collect();
        robot.stops = visiting(robot.start, &stops, rng.random_range(0.0..3.0)).stops;
        robot.goal = robot.goal.filter(|_| rng.random_bool(0.7));
    }
    let motion_model = MotionModel::new(1.0, 1.5).filter(|_| rng.random_bool(0.3));
    let request = Request { motion_model, effort: EFFORTS[seed as usize % 3], ..request };
    (planner(&floor(&outline, &[]), Effort::Lattice), request)
}

fn assert_narrow_cases_get_done(memory: Memory, period: Option<f64>) {
    let (mut solved, mut faults) = (0, Vec::new());
    for seed in 0..CASES {
        let (planner, request) = narrow_case(seed);
        let Ok((_, whole)) = solve(&planner, request.clone()) else { continue };
        solved += 1;
        let mut backend = Backend::new(&planner, under_horizon([5.0, 12.0][seed as usize % 2], request), memory);
        let outcome = backend.finish(period, 3.0 * whole.duration.0 + 20.0);
        faults.extend(outcome.err().map(|fault| format!("seed {seed}: {fault}")));
    }
    assert!(faults.is_empty() && solved > CASES / 2, "of {solved} that one plan solves: {faults:#?}");
}

#[test]
fn what_one_plan_solves_gets_done_under_a_horizon() {
    assert_narrow_cases_get_done(Memory::Warm, None);
}

#[test]
fn what_one_plan_solves_gets_done_without_a_continuation() {
    assert_narrow_cases_get_done(Memory::Cold, None);
}

#[test]
fn what_one_plan_solves_gets_done_while_moves_are_committed() {
    assert_narrow_cases_get_done(Memory::Warm, Some(3.0));
}

#[test]
fn best_effort_drops_only_what_would_be_refused_without_it() {
    let mut refused = 0;
    for seed in (0..CASES).filter(|seed| seed % 3 < 2) {
        let (planner, mut request) = narrow_case(seed);
        request.robots[0].pinned = seed % 4 == 0;
        request.horizon = (seed % 5 < 2).then_some(Seconds(10.0));
        let (_, lenient) = solve(&planner, Request { best_effort: true, ..request.clone() }).unwrap();
        let strict = solve(&planner, request);
        assert_eq!(lenient.unserved.is_empty(), strict.is_ok(), "seed {seed}: {:?}", lenient.unserved);
        refused += u64::from(strict.is_err());
    }
    assert!((3..CASES / 2).contains(&refused), "{refused}");
}

/// Robots with no priorities go round their stops. None may go without one for longer than `patience`.
fn assert_all_are_served(planner: &Planner, request: &Request, length: f64, patience: f64) {
    for memory in [Memory::Warm, Memory::Cold] {
        let mut backend = Backend::new(planner, under_horizon(20.0, request.clone()), memory);
        while backend.now < length {
            let (_, summary) = backend.call(Some(5.0)).unwrap();
            assert!(!summary.is_stuck, "{memory:?}: {summary:?}");
        }
        for (robot, visits) in backend.visits.iter().enumerate() {
            let times = [&[0.0][..], visits, &[length]].concat();
            assert!(times.windows(2).all(|pair| pair[1] - pair[0] < patience), "{memory:?}, {robot}: {times:.0?}");
        }
    }
}

#[test]
fn robots_take_turns_in_a_long_corridor_all_day() {
    let planner = planner(&two_rooms(20.0), Effort::Lattice);
    let robot = |k: u32| {
        let (y, mut xs) = (1.0 + f64::from(k / 2) * 2.0, [2.0, 30.0]);
        xs.rotate_left(k as usize % 2);
        visiting(at(xs[0], y), &[at(xs[1], y), at(xs[0], y)].repeat(10), 1.0)
    };
    // A trip takes 30 s, and the corridor is taken for 20 s by each that comes the other way.
    assert_all_are_served(&planner, &fleet((0..6).map(robot)), 300.0, 120.0);
}

#[test]
fn nobody_starves_at_a_busy_station() {
    let planner = planner(&room(14.0, 10.0), Effort::Lattice);
    let robot = |k: u32| {
        let home = at(1.0 + f64::from(k % 2), 1.0 + f64::from(k));
        visiting(home, &[at(13.5, 5.0), home].repeat(10), 4.0)
    };
    for motion_model in [None, MotionModel::new(1.0, 1.5)] {
        let request = Request { motion_model, effort: plan::Effort::Fast, ..fleet((0..8).map(robot)) };
        // All eight are served once in about 60 s.
        assert_all_are_served(&planner, &request, 200.0, 110.0);
    }
}

#[test]
fn a_row_of_hundreds_of_stops_is_served_in_full_and_in_order() {
    let planner = planner(&room(8.0, 6.0), Effort::Lattice);
    let row = |count: u32, step: u32| -> Vec<End> {
        (0..count).map(|k| at(1.0 + f64::from(k * step % 7), 1.0 + f64::from(k % 5))).collect()
    };
    let rows = [row(400, 3), row(150, 2)];
    let robot = |k: usize, home| Robot { goal: Some(home), ..visiting(home, &rows[k], 0.5) };
    for horizon in [None, Some(Seconds(1e9))] {
        let request = Request { horizon, ..fleet([robot(0, at(0.3, 0.3)), robot(1, at(7.7, 5.7))]) };
        let (moves, _) = solve(&planner, Request { effort: plan::Effort::Fast, ..request.clone() }).unwrap();
        for (robot, row) in (0..).zip(&rows) {
            let stops = moves.iter().filter(|step| step.kind == MoveKind::Stop).map(|step| &step.motions[0]);
            let own = stops.filter(|motion| motion.robot.0 == robot).map(|it| End::Position(it.waypoints[0].point));
            assert!(own.eq(row.iter().copied()), "robot {robot}, {horizon:?}");
            let end = legs(&moves).filter(|leg| leg.0 == robot).last().map(|(_, leg)| End::Position(leg.b));
            assert_eq!(end, request.robots[robot as usize].goal, "robot {robot}, {horizon:?}");
        }
    }
}
