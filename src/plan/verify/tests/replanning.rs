//! Committed moves, pins, closed areas and stops.

use super::*;
use crate::plan::Stop;

/// A case whose first rounds are committed, with ids from 10.
struct Replan {
    case: Case,
    committed: Vec<Move>,
    closed: Vec<Polygon>,
    assignments: Vec<Assignment>,
}

impl Replan {
    fn new(mut case: Case, committed: usize) -> Self {
        for each in case.rounds.iter_mut().flat_map(|round| &mut round.moves).filter(|_| committed > 0) {
            each.after.iter_mut().chain([&mut each.id]).for_each(|id| id.0 += 10);
        }
        let committed = case.rounds.drain(..committed).flat_map(|round| round.moves).collect();
        (0..).zip(&mut case.rounds).for_each(|(index, round)| round.index = RoundId(index));
        Self { assignments: case.trips(), case, committed, closed: Vec::new() }
    }

    fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    fn closing(self, [left, bottom, right, top]: [f64; 4]) -> Self {
        let outer =
            [(left, bottom), (left, top), (right, top), (right, bottom)].map(|(x, y)| Point::new(x, y)).to_vec();
        self.with(|it| it.closed.push(Polygon { outer, holes: Vec::new() }))
    }

    fn verdict(&self) -> Result<(), Violation> {
        let radius = Radius::new(1.0).unwrap();
        let (site, closed) = (self.case.site(), ClosedAreas::new(&self.closed, radius));
        let at_starts = || self.case.safety(&site, None);
        let mut one_by_one = at_starts()?;
        let verdict = self.committed.iter().try_for_each(|each| one_by_one.commit(each));
        let in_batches = at_starts()?.commit_all(&self.committed);
        assert_eq!(in_batches.is_some(), verdict.is_ok(), "{verdict:?}");
        verdict.map_err(|rule| Violation::new(&site, None, rule))?;
        let mut safety = in_batches.unwrap();
        let mut verifier = Verifier::new(&mut safety, &closed, self.assignments.clone());
        self.case.rounds.iter().try_for_each(|round| verifier.check(round))?;
        verifier.finish()
    }
}

#[test]
fn new_moves_must_wait_for_the_committed_ones_that_they_overlap() {
    let with = |change: fn(&mut Move)| Replan::new(crossing(), 1).with(|it| change(&mut it.case.rounds[0].moves[0]));
    assert_eq!(with(|_| {}).verdict(), Ok(()));
    assert_breaks!(with(|m| m.after.clear()), Rule::Unordered { earlier: MoveId(10), .. });
    assert_breaks!(with(|m| m.after.push(MoveId(9))), Rule::AfterInNoEarlierRound { earlier: MoveId(9) });
    assert_breaks!(with(|m| m.id = MoveId(0)), Rule::MoveOutOfOrder { expected: MoveId(11) });
    assert_breaks!(with(|m| m.motions[0].waypoints[0].time.0 = 199.0), Rule::BeginsTooSoon { .. });
    assert_breaks!(Replan::new(crossing().then(&[(1, 31.0, 19.0)], &[1]), 2), Rule::HitsStandingRobot { .. });
}

#[test]
fn committed_moves_must_be_safe_among_themselves() {
    let with = |change: fn(&mut Move)| Replan::new(crossing(), 2).with(|it| change(&mut it.committed[1]));
    assert_eq!(with(|m| m.after.push(MoveId(3))).verdict(), Ok(()));
    assert_breaks!(with(|m| m.after[0] = MoveId(3)), Rule::Unordered { earlier: MoveId(10), .. });
    assert_breaks!(with(|m| m.id = MoveId(10)), Rule::MoveOutOfOrder { .. });
    assert_breaks!(with(|m| m.motions[0].waypoints[1].point.x = 99.5), Rule::Wall { .. });
}

#[test]
fn a_long_after_counts_towards_the_work() {
    let listing = |copies: usize| {
        let mut case = Case::new(&[(10.0, 20.0), (20.0, 10.0), (90.0, 90.0)]).then(&[(2, 90.0, 80.0)], &[]);
        case = case.then(&[(0, 30.0, 20.0)], &[]);
        case = (1..=2000).fold(case, |case, last| case.then(&[(0, 40.0 + (last % 2) as f64, 20.0)], &[last]));
        Replan::new(case.then(&[(1, 20.0, 30.0)], &vec![0; copies]), 2003)
    };
    assert_breaks!(listing(1), Rule::Unordered { .. });
    assert_breaks!(listing(250_000), Rule::TooLong);
}

#[test]
fn a_move_that_would_take_too_long_to_verify_is_refused() {
    let to_and_fro = |legs: u32| {
        let at = |k: u32| Waypoint::new(Seconds(100.0 * f64::from(k)), Point::new([10.0, 90.0][k as usize % 2], 20.0));
        let case = Case::new(&[(10.0, 20.0)]).then(&[(0, 10.0, 20.0)], &[]);
        Replan::new(case.edit(0, |m| m.motions[0].waypoints = (0..=legs).map(at).collect()), 1)
    };
    assert_eq!(to_and_fro(100).verdict(), Ok(()));
    assert_breaks!(to_and_fro(9000), Rule::TooLong);
}

#[test]
fn a_pinned_robot_ends_its_committed_moves_and_gets_no_more() {
    let pinning = |robot: usize| Replan::new(crossing(), 1).with(|it| it.assignments[robot].pinned = true);
    assert_eq!(pinning(0).verdict(), Ok(()));
    assert_breaks!(pinning(1), Rule::PinnedRobotMoves { robot: RobotId(1) });
}

#[test]
fn new_moves_must_keep_off_closed_areas() {
    let closing = |area| Replan::new(crossing(), 1).closing(area);
    assert_eq!(closing([21.0, 15.0, 25.0, 25.0]).verdict(), Ok(()));
    assert_breaks!(closing([20.999_999, 15.0, 25.0, 25.0]), Rule::ClosedArea { robot: RobotId(1), .. });
}

#[test]
fn a_robot_may_drive_out_of_a_closed_area_but_not_back() {
    let out = Case::new(&[(10.0, 20.0)]).then(&[(0, 15.5, 20.0)], &[]).then(&[(0, 30.0, 20.0)], &[0]);
    let area = [5.0, 15.0, 15.0, 25.0];
    assert_eq!(Replan::new(out.clone(), 0).closing(area).verdict(), Ok(()));
    assert_breaks!(Replan::new(out.then(&[(0, 15.5, 20.0)], &[1]), 0).closing(area), Rule::ClosedArea { .. });
}

/// A lone robot drives from place to place, one move each.
fn walk(places: &[(f64, f64)]) -> Replan {
    let case = (0_u64..)
        .zip(&places[1..])
        .fold(Case::new(&places[..1]), |case, (id, &(x, y))| case.then(&[(0, x, y)], id.checked_sub(1).as_slice()));
    Replan::new(case, 0)
}

#[test]
fn a_way_out_touches_only_the_areas_of_its_origin() {
    let (own, next) = ([5.0, 15.0, 15.0, 25.0], [15.5, 15.0, 25.0, 25.0]);
    for way in [&[(10.0, 20.0), (30.0, 20.0)][..], &[(10.0, 20.0), (15.0, 20.0), (15.0, 30.0)]] {
        assert_eq!(walk(way).closing(own).verdict(), Ok(()));
        assert_breaks!(walk(way).closing(own).closing(next), Rule::ClosedArea { .. });
    }
    let from_both = |way: &[_]| walk(way).closing(own).closing(next);
    assert_eq!(from_both(&[(15.0, 20.0), (20.0, 20.0), (30.0, 20.0)]).verdict(), Ok(()));
    assert_breaks!(from_both(&[(15.0, 20.0), (20.0, 20.0), (2.0, 20.0)]), Rule::ClosedArea { .. });
}

#[test]
fn the_origin_is_where_the_committed_moves_end() {
    let through = Case::new(&[(2.0, 20.0)]).then(&[(0, 10.0, 20.0)], &[]).then(&[(0, 30.0, 20.0)], &[0]);
    assert_eq!(Replan::new(through.clone(), 1).closing([5.0, 15.0, 15.0, 25.0]).verdict(), Ok(()));
    assert_breaks!(Replan::new(through, 0).closing([5.0, 15.0, 15.0, 25.0]), Rule::ClosedArea { .. });
}

#[test]
fn a_way_out_is_bounded_by_the_outlines_and_the_walls_within_them() {
    // So many legs of 8 m in a square of 10 m, and then a long one that is soon outside.
    let pacing = |legs: usize, y: f64| {
        let inside = (0..=legs).map(|k| ([31.0, 39.0][k % 2], y));
        walk(&inside.chain([(95.0, y)]).collect::<Vec<_>>()).closing([30.0, y - 5.0, 40.0, y + 5.0])
    };
    assert_eq!(pacing(11, 20.0).verdict(), Ok(()));
    assert_breaks!(pacing(13, 20.0), Rule::WayOutTooLong { .. });
    // Here 14 m of a wall lie within a diameter of the square.
    assert_eq!(pacing(15, 3.0).verdict(), Ok(()));
    assert_breaks!(pacing(17, 3.0), Rule::WayOutTooLong { .. });
}

#[test]
fn a_robot_may_stay_in_a_closed_area_only_if_it_is_pinned_or_its_job_is_cut_short() {
    let staying = |way: &[_]| walk(way).closing([5.0, 15.0, 15.0, 25.0]);
    for way in [&[(10.0, 20.0)][..], &[(10.0, 20.0), (15.9, 20.0)]] {
        assert_breaks!(staying(way), Rule::StaysInClosedArea { robot: RobotId(0), .. });
        assert_eq!(staying(way).with(|it| it.assignments[0].is_whole = false).verdict(), Ok(()));
    }
    assert_eq!(staying(&[(10.0, 20.0)]).with(|it| it.assignments[0].pinned = true).verdict(), Ok(()));
}

#[test]
fn stops_must_be_visited_in_order_for_their_whole_dwell() {
    let tour = [20.0, 20.0, 30.0, 30.0].into_iter().zip(0..).fold(Case::new(&[(10.0, 20.0)]), |case, (x, id)| {
        let after: Vec<u64> = (0..id).collect();
        let kind = if id % 2 == 1 { MoveKind::Stop } else { MoveKind::Drive };
        case.then(&[(0, x, 20.0)], &after).edit(id as usize, |m| m.kind = kind)
    });
    let owing = |kind: fn(Vec<Stop<Point>>) -> Stops, stops: &[(f64, f64)]| {
        let stops = stops.iter().map(|&(x, dwell)| Stop::new(Point::new(x, 20.0), Seconds(dwell)));
        Replan::new(tour.clone(), 0).with(|it| it.assignments[0].stops = kind(stops.collect()))
    };
    assert_eq!(owing(Stops::All, &[(20.0, 200.0), (30.0, 0.0)]).verdict(), Ok(()));
    assert_breaks!(owing(Stops::All, &[(30.0, 0.0), (20.0, 0.0)]), Rule::NotTheNextStop { .. });
    assert_breaks!(owing(Stops::All, &[(20.0, 0.0), (30.000_001, 0.0)]), Rule::NotTheNextStop { .. });
    assert_breaks!(owing(Stops::Leading, &[(20.0, 0.0)]), Rule::NotTheNextStop { .. });
    assert_breaks!(owing(Stops::All, &[(20.0, 200.001), (30.0, 0.0)]), Rule::DwellCutShort { .. });
    let three = [(20.0, 0.0), (30.0, 0.0), (40.0, 0.0)];
    assert_breaks!(owing(Stops::All, &three), Rule::StopMissed { stop: 2, .. });
    assert_eq!(owing(Stops::Leading, &three).verdict(), Ok(()));
    assert_breaks!(tour.clone().edit(0, |m| m.kind = MoveKind::Stop), Rule::MalformedStop);
}
