//! All rules mixed at random. What one plan solves gets done under a horizon, and no plan is ever withheld.

use std::f64::consts::FRAC_PI_2;

use rand::seq::IndexedRandom;

use super::*;

const CASES: u64 = 16;

fn random_zone(rng: &mut Pcg64Mcg, index: usize, levels: usize) -> Zone {
    let [x, y] = [rng.random_range(0.0..10.0), rng.random_range(-1.0..4.0)];
    let corners = [x, y, x + rng.random_range(0.5..4.0), y + rng.random_range(0.5..4.0)];
    let arrow =
        if rng.random_bool(0.5) { FRAC_PI_2 * f64::from(rng.random_range(0..4)) } else { rng.random_range(-3.0..3.0) };
    let mut sometimes = |share: f64| rng.random_bool(share);
    Zone {
        level: if levels > 1 { format!("L{}", index % levels) } else { String::new() },
        robot_types: Vec::from_iter(sometimes(0.2).then(|| "amr".into())),
        keep_out: sometimes(0.1),
        max_speed: sometimes(0.3).then_some(0.4),
        direction: sometimes(0.25).then_some(Radians(arrow)),
        no_stopping: sometimes(0.3),
        capacity: sometimes(0.35).then_some(1 + index as u32 % 2),
        access_seconds: sometimes(0.2).then_some(Seconds(2.0)),
        penalty: Some(if sometimes(0.2) { 3.0 } else { 1.0 }),
        ..zone(&format!("zone {index}"), corners)
    }
}

/// Robots start anywhere, also in zones that forbid it. Those whose jobs the rules forbid have none.
fn random_case(seed: u64) -> (Place, Request) {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let levels = 1 + usize::from(seed.is_multiple_of(3));
    let zones = (0..rng.random_range(2..7)).map(|index| random_zone(&mut rng, index, levels)).collect();
    let lifts = Vec::from_iter((levels > 1).then(|| lifts::lift("lift", 3.0, 1.4, &[0, 1])));
    let dock = Station { heading: Some(Radians(0.0)), approach: Metres(1.0), ..station("dock", 11.4, 3.0) };
    let description =
        Description { zones, lifts, stations: vec![dock, station("open", 6.0, 0.6)], ..Description::default() };
    let types = [kind("amr", 0.3, 1.2, reversing()), kind("tug", 0.45, 0.6, None)];
    let floor = floor(&fixtures::rectangle(0.0, 0.0, 12.0, 6.0), &[&fixtures::rectangle(5.2, 1.8, 6.8, 4.2)]);
    let place = Place::new(&vec![floor; levels], &types, description);

    let columns =
        [0.6, 1.6, 4.5, 7.5, 8.5, 9.5].into_iter().flat_map(|x| (0..5).map(move |y| Point::new(x, 0.6 + f64::from(y))));
    let spots: Vec<End> = columns.flat_map(|p| (0..levels as u32).map(move |level| on(LevelId(level), p))).collect();
    let robots = scattered(&spots, rng.random_range(3..8), seed).robots;
    let mut request = Request { effort: plan::Effort::Fast, ..place.request(robots) };
    for robot in &mut request.robots {
        let choices = [*spots.choose(&mut rng).unwrap(), End::Station(StationId(0)), End::Group(GroupId(0))];
        let stops: Vec<End> = (0..rng.random_range(0..3)).map(|_| *choices.choose(&mut rng).unwrap()).collect();
        (robot.kind, robot.stops) = (TypeId(rng.random_range(0..3)), visiting(robot.start, &stops, 1.0).stops);
    }
    let (_, summary) = solve(&place.planner, Request { best_effort: true, ..request.clone() })
        .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    for each in summary.unserved {
        let robot = &mut request.robots[each.robot.index()];
        (robot.stops, robot.goal) = (Vec::new(), None);
    }
    (place, request)
}

fn assert_all_get_done(memory: Memory) {
    let (mut solved, mut faults) = (0, Vec::new());
    for seed in (0..CASES).map(|case| 2 * case + u64::from(memory == Memory::Cold)) {
        let (place, request) = random_case(seed);
        let whole = match solve(&place.planner, request.clone()) {
            Ok((_, summary)) => summary.duration.0,
            Err(PlanError::Impossible { .. }) => continue,
            Err(error) => panic!("seed {seed}: {error}"),
        };
        solved += 1;
        let mut backend = Backend::new(&place.planner, Request { horizon: Some(Seconds(10.0)), ..request }, memory);
        faults.extend(backend.finish(Some(3.0), 3.0 * whole + 20.0).err().map(|fault| format!("seed {seed}: {fault}")));
    }
    assert!(faults.is_empty() && solved > CASES * 3 / 4, "of {solved} that one plan solves: {faults:#?}");
}

#[test]
fn any_mix_of_rules_gets_done() {
    assert_all_get_done(Memory::Warm);
}

#[test]
fn any_mix_of_rules_gets_done_without_a_continuation() {
    assert_all_get_done(Memory::Cold);
}
