//! One bad plan for each rule, and random plans against a check of every pair.

mod building;
mod in_step;
mod mixed;
mod random_sites;
mod replanning;
mod rules;
mod slow;
mod slow_site;
mod stations;
mod wheels;

use rand::{RngExt, SeedableRng};
use smallvec::smallvec;

use super::*;
use crate::geometry::{Point, Polygon, Radius, Region, Seconds, Segment, Speed, Vector};
use crate::plan::{Motion, MotionModel, RobotType, Waypoint};
use crate::site::{Description, LevelId, Site, TypeId};

/// Robots of speed 1, and at first of radius 1, on a floor 100 wide with a pillar from (60, 60) to (70, 70).
#[derive(Clone)]
struct Case {
    starts: Vec<Point>,
    goals: Vec<Point>,
    radii: Vec<f64>,
    rounds: Vec<Round>,
    offset: Vector,
}

impl Case {
    fn new(starts: &[(f64, f64)]) -> Self {
        let starts: Vec<_> = starts.iter().map(|&(x, y)| Point::new(x, y)).collect();
        Self {
            goals: starts.clone(),
            radii: vec![1.0; starts.len()],
            starts,
            rounds: Vec::new(),
            offset: Vector::zeros(),
        }
    }

    /// Adds a round of one move, which takes 200 seconds. Each robot drives straight to its place.
    fn then(mut self, targets: &[(u32, f64, f64)], after: &[u64]) -> Self {
        let count = self.rounds.len();
        let motions = targets.iter().map(|&(robot, x, y)| {
            let from = std::mem::replace(&mut self.goals[robot as usize], Point::new(x, y));
            let at = |step: usize, point| Waypoint::new(Seconds(200.0 * step as f64), point);
            let waypoints = smallvec![at(count, from), at(count + 1, Point::new(x, y))];
            Motion::new(RobotId(robot), waypoints)
        });
        let (id, after) = (MoveId(count as u64), after.iter().map(|&id| MoveId(id)).collect());
        let moves = vec![Move::new(id, MoveKind::Drive, after, motions.collect())];
        self.rounds.push(Round { index: RoundId(count as u32), moves });
        self
    }

    fn edit(mut self, round: usize, change: impl FnOnce(&mut Move)) -> Self {
        change(&mut self.rounds[round].moves[0]);
        self
    }

    fn verdict_on(&self, model: Option<MotionModel>) -> Result<(), Violation> {
        self.verdict_for(model, self.trips(), usize::MAX)
    }

    fn trips(&self) -> Vec<Assignment> {
        self.goals.iter().map(|&goal| Assignment::trip(goal)).collect()
    }

    /// It must be the same wherever the batches end.
    fn verdict(&self) -> Result<(), Violation> {
        let verdict = self.verdict_on(None);
        for rounds in [1, 7] {
            assert_eq!(format!("{:?}", self.verdict_for(None, self.trips(), rounds)), format!("{verdict:?}"));
        }
        verdict
    }

    /// A batch has at most so many rounds.
    fn verdict_for(&self, model: Option<MotionModel>, trips: Vec<Assignment>, rounds: usize) -> Result<(), Violation> {
        let (site, closed) = (self.site(), ClosedAreas::new(&[], Radius::new(1.0).unwrap()));
        let mut safety = self.safety(&site, model)?;
        let mut verifier = Verifier::new(&mut safety, &closed, trips);
        for batch in self.rounds.chunks(rounds) {
            batch.iter().try_for_each(|round| verifier.check(round))?;
            verifier.prove()?;
        }
        verifier.finish()
    }

    fn safety<'a>(&self, site: &'a Site, model: Option<MotionModel>) -> Result<Safety<'a>, Violation> {
        let starts: Vec<_> = (0..).map(TypeId).zip(self.starts.iter().copied()).collect();
        let types: Vec<_> = self.radii.iter().map(|&radius| robot_type(radius, model)).collect();
        Safety::new(site, &types, &starts).map_err(|rule| Violation::new(site, None, rule))
    }

    fn site(&self) -> Site {
        Site::new(&[&self.floor()], &[], &Description::default(), Radius::new(1.0).unwrap()).unwrap()
    }

    fn floor(&self) -> Region {
        let ring = |corners: [(f64, f64); 4]| corners.map(|(x, y)| Point::new(x, y) + self.offset).to_vec();
        let outer = ring([(0.0, 0.0), (100.0, 0.0), (100.0, 100.0), (0.0, 100.0)]);
        let holes = vec![ring([(60.0, 60.0), (60.0, 70.0), (70.0, 70.0), (70.0, 60.0)])];
        Region { polygons: vec![Polygon { outer, holes }] }
    }
}

fn robot_type(radius: f64, model: Option<MotionModel>) -> RobotType {
    RobotType { name: String::new(), radius: Radius::new(radius).unwrap(), speed: Speed::default(), model }
}

macro_rules! assert_breaks {
    ($case:expr, $rule:pat) => {
        let verdict = $case.verdict();
        assert!(matches!(verdict, Err(Violation { rule: $rule, .. })), "{verdict:?}");
    };
}
use assert_breaks;

/// The second robot crosses the way of the first.
fn crossing() -> Case {
    Case::new(&[(10.0, 20.0), (20.0, 10.0)]).then(&[(0, 30.0, 20.0)], &[]).then(&[(1, 20.0, 30.0)], &[0])
}

#[test]
fn good_plans_pass() {
    assert_eq!(crossing().verdict(), Ok(()));
    assert_eq!(Case::new(&[]).verdict(), Ok(()));
    let touching = Case::new(&[(1.0, 1.0), (3.0, 1.0), (9.0, 3.0)]).then(&[(0, 20.0, 1.0), (1, 22.0, 1.0)], &[]);
    assert_eq!(touching.verdict(), Ok(()));
}

#[test]
fn starts_must_be_on_the_floor_and_apart() {
    assert_breaks!(Case::new(&[(65.0, 65.0)]), Rule::OffTheFloor { .. });
    assert_breaks!(Case::new(&[(f64::NAN, 5.0)]), Rule::OffTheFloor { .. });
    assert_breaks!(Case::new(&[(0.999_999, 5.0)]), Rule::Wall { .. });
    assert_breaks!(Case::new(&[(5.0, 5.0), (5.0, 5.0)]), Rule::StartsOverlap { .. });
    assert_breaks!(Case::new(&[(5.0, 5.0), (5.0, 6.999_999)]), Rule::StartsOverlap { .. });
}

#[test]
fn every_robot_must_reach_its_goal() {
    let mut case = crossing();
    case.rounds.pop();
    assert_breaks!(case, Rule::GoalMissed { robot: RobotId(1), .. });
}

#[test]
fn rounds_and_moves_must_be_numbered_in_order() {
    let mut case = crossing();
    case.rounds[1].index = RoundId(2);
    assert_breaks!(case, Rule::RoundOutOfOrder { .. });
    assert_breaks!(crossing().edit(1, |m| m.id = MoveId(0)), Rule::MoveOutOfOrder { .. });
}

#[test]
fn a_move_must_be_well_formed() {
    assert_breaks!(crossing().edit(0, |m| m.motions.clear()), Rule::Empty);
    assert_breaks!(crossing().edit(0, |m| m.motions[0].waypoints.truncate(1)), Rule::Empty);
    assert_breaks!(crossing().edit(0, |m| m.motions[0].robot = RobotId(2)), Rule::UnknownRobot { .. });
    assert_breaks!(crossing().edit(0, |m| m.motions.push(m.motions[0].clone())), Rule::RobotTwice { .. });
}

#[test]
fn waypoints_must_be_finite_timely_and_continuous() {
    let with =
        |index: usize, change: fn(&mut Waypoint)| crossing().edit(0, |m| change(&mut m.motions[0].waypoints[index]));
    assert_breaks!(with(1, |w| w.time.0 = f64::INFINITY), Rule::NotFinite { .. });
    assert_breaks!(with(1, |w| w.point.y = f64::NAN), Rule::NotFinite { .. });
    assert_breaks!(with(1, |w| w.point.y = 1e200), Rule::NotFinite { .. });
    assert_breaks!(with(0, |w| w.time.0 = -1.0), Rule::TimeRunsBack { .. });
    assert_breaks!(with(0, |w| w.time.0 = 201.0), Rule::TimeRunsBack { .. });
    let at_the_end_of_time = crossing().edit(0, |m| m.motions[0].waypoints.iter_mut().for_each(|w| w.time.0 = 1e18));
    assert_breaks!(at_the_end_of_time, Rule::TimeTooCoarse { .. });
    assert_breaks!(with(0, |w| w.point.x += 1e-6), Rule::Jump { .. });
    assert_breaks!(with(1, |w| w.time.0 = 19.999_99), Rule::TooFast { .. });
    assert_eq!(with(1, |w| w.time.0 = 20.0).verdict(), Ok(()));
}

#[test]
fn a_leg_must_clear_the_walls_all_the_way() {
    assert_breaks!(Case::new(&[(50.0, 65.0)]).then(&[(0, 80.0, 65.0)], &[]), Rule::Wall { .. });
    assert_breaks!(Case::new(&[(50.0, 59.000_001)]).then(&[(0, 80.0, 59.000_001)], &[]), Rule::Wall { .. });
}

#[test]
fn the_motions_of_a_move_must_be_in_step_and_apart() {
    let pair = || Case::new(&[(10.0, 20.0), (20.0, 10.0)]).then(&[(0, 30.0, 20.0), (1, 20.0, 30.0)], &[]);
    assert_breaks!(pair(), Rule::MotionsCollide { .. });
    assert_breaks!(pair().edit(0, |m| m.motions[1].waypoints[0].time.0 = 150.0), Rule::OutOfStep { .. });
    let wait = Waypoint::new(Seconds(150.0), Point::new(20.0, 10.0));
    assert_eq!(pair().edit(0, |m| m.motions[1].waypoints.insert(1, wait)).verdict(), Ok(()));
}

#[test]
fn a_move_must_clear_robots_that_stand_still() {
    let unmoved = Case::new(&[(10.0, 20.0), (20.0, 21.999_999)]).then(&[(0, 30.0, 20.0)], &[]);
    assert_breaks!(unmoved, Rule::HitsStandingRobot { other: RobotId(1), .. });
    assert_breaks!(crossing().then(&[(1, 31.0, 19.0)], &[1]), Rule::HitsStandingRobot { other: RobotId(0), .. });
}

#[test]
fn overlapping_moves_must_be_ordered_in_all_three_ways() {
    assert_breaks!(crossing().edit(1, |m| m.after.clear()), Rule::Unordered { earlier: MoveId(0), .. });
    assert_breaks!(crossing().then(&[(0, 40.0, 20.0)], &[]), Rule::Unordered { other: RobotId(0), .. });
    assert_breaks!(crossing().edit(1, |m| m.motions[0].waypoints[0].time.0 = 199.0), Rule::BeginsTooSoon { .. });
    assert_breaks!(crossing().edit(1, |m| m.after.push(MoveId(u64::MAX))), Rule::AfterInNoEarlierRound { .. });
    let mut together = crossing();
    let second = together.rounds.remove(1).moves;
    together.rounds[0].moves.extend(second);
    assert_breaks!(together, Rule::AfterInNoEarlierRound { .. });
}

#[test]
fn a_chain_through_distant_moves_orders_two_moves() {
    let case = Case::new(&[(10.0, 20.0), (20.0, 10.0), (90.0, 90.0), (90.0, 10.0)])
        .then(&[(0, 30.0, 20.0)], &[])
        .then(&[(2, 90.0, 80.0)], &[0])
        .then(&[(3, 90.0, 20.0)], &[1])
        .then(&[(1, 20.0, 30.0)], &[2]);
    assert_eq!(case.verdict(), Ok(()));
    for link in 1..=3 {
        assert_breaks!(case.clone().edit(link, |m| m.after.clear()), Rule::Unordered { .. });
    }
}

#[test]
fn a_leg_that_begins_a_hair_off_waits_for_what_only_that_hair_overlaps() {
    let case = Case::new(&[(10.0, 20.0), (20.0, 21.999_999_995)]).then(&[(0, 30.0, 20.0)], &[]);
    let case = case.then(&[(1, 20.0, 30.0)], &[]);
    assert_eq!(case.verdict(), Ok(()));
    assert_breaks!(case.edit(1, |m| m.motions[0].waypoints[0].point.y -= 9e-9), Rule::Unordered { .. });
}

#[test]
fn the_first_fault_of_a_batch_is_named_on_any_number_of_threads() {
    let lanes: Vec<_> = (0..20).map(|lane| (5.0, 57.0 - 2.8 * f64::from(lane))).collect();
    let mut case = (0..13_000_u32).fold(Case::new(&lanes), |case, id| {
        // The first legs are long, so that there are tiles enough for large batches.
        let (robot, x) = (id % 20, [if id < 20 { 95.0 } else { 8.0 }, 5.0][id as usize / 20 % 2]);
        case.then(&[(robot, x, lanes[robot as usize].1)], u64::from(id).checked_sub(20).as_slice())
    });
    assert_eq!(case.verdict(), Ok(()));
    case.rounds[12_500].moves[0].motions.clear();
    case.rounds[9_000..].iter_mut().for_each(|round| round.moves[0].after.clear());
    let rule = Rule::Unordered { earlier: MoveId(8_980), other: RobotId(0) };
    let first = Err(Violation::new(&case.site(), Some((RoundId(9_000), MoveId(9_000))), rule));
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(pool.install(|| case.verdict()), first);
    }
}

#[test]
fn a_round_is_not_proved_until_its_batch_is() {
    let (case, radius) = (crossing().edit(1, |m| m.after.clear()), Radius::new(1.0).unwrap());
    let (site, closed) = (case.site(), ClosedAreas::new(&[], radius));
    let mut safety = case.safety(&site, None).unwrap();
    let mut verifier = Verifier::new(&mut safety, &closed, case.trips());
    verifier.check(&case.rounds[0]).and_then(|()| verifier.prove()).unwrap();
    assert!(verifier.is_proved());
    verifier.check(&case.rounds[1]).unwrap();
    assert!(!verifier.is_proved());
    assert!(verifier.prove().is_err() && !verifier.is_proved() && verifier.finish().is_err());
}

#[test]
fn far_offsets_and_late_times_cost_only_rounding() {
    let shifted = |mut case: Case| {
        case.offset = Vector::new(654_321.123, 5_432_109.876);
        case.starts.iter_mut().chain(&mut case.goals).for_each(|point| *point += case.offset);
        for waypoint in case.rounds.iter_mut().flat_map(|round| &mut round.moves[0].motions[0].waypoints) {
            *waypoint = Waypoint::new(Seconds(1e7 + 0.1 + waypoint.time.0 / 10.0), waypoint.point + case.offset);
        }
        case
    };
    let passing = |gap: f64| shifted(Case::new(&[(10.3, 20.1), (20.0, 20.1 + gap)]).then(&[(0, 30.3, 20.1)], &[]));
    assert_eq!(passing(2.0).verdict(), Ok(()));
    assert_breaks!(passing(1.999_999), Rule::HitsStandingRobot { .. });
}

#[test]
fn legs_of_many_thousand_radii_are_compared() {
    let verdict = |case: Case| {
        let trip = |(&start, &end)| Trip { kind: TypeId(0), start: (LevelId(0), start), end: (LevelId(0), end) };
        let trips: Vec<_> = case.starts.iter().zip(&case.goals).map(trip).collect();
        verify(&case.site(), &[robot_type(1e-3, None)], &trips, &case.rounds)
    };
    assert_eq!(verdict(crossing()), Ok(()));
    assert!(verdict(crossing().edit(1, |m| m.after.clear())).is_err());
}

#[test]
fn random_plans_get_the_verdict_of_a_check_of_every_pair() {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    for (is_on_a_lattice, is_mixed) in [(true, false), (false, false), (true, true), (false, true)] {
        let mut accepted = 0;
        for _ in 0..750 {
            let (case, first_fault) = random_walks(&mut rng, is_on_a_lattice, is_mixed);
            assert_eq!(case.verdict().err().map(|violation| violation.place.unwrap().1), first_fault);
            accepted += usize::from(first_fault.is_none());
        }
        assert!((150..600).contains(&accepted), "{accepted} of 750 plans were safe");
    }
}

/// Robots wander, and rarely break a rule. Also returns the first move that does.
fn random_walks(rng: &mut impl RngExt, is_on_a_lattice: bool, is_mixed: bool) -> (Case, Option<MoveId>) {
    let mut case = Case::new(&[(3.0, 3.0), (9.0, 3.0), (3.0, 9.0), (9.0, 9.0), (6.0, 6.0), (12.0, 6.0)]);
    for radius in case.radii.iter_mut().filter(|_| is_mixed) {
        *radius = [0.25, 0.25, 0.375, 0.5, 0.75, 1.0, 2.0][rng.random_range(0..7)];
    }
    let (mut legs, mut ancestors) = (Vec::<(Segment, f64)>::new(), Vec::<u128>::new());
    while legs.len() < 100 {
        let robot = rng.random_range(0..case.starts.len());
        let (from, radius) = (case.goals[robot], case.radii[robot]);
        let mut stride =
            || if is_on_a_lattice { rng.random_range(-2..=2).into() } else { rng.random_range(-2.0..2.0_f64) };
        let to = from.map(|coordinate| (coordinate + 1.5 * stride()).clamp(radius.max(1.5), 13.5));
        let leg = Segment::new(from, to);
        let overlaps = |(way, own): (Segment, f64)| leg.is_within(&way, (radius + own) * 0.999_999_995);
        let mut others = (0..case.goals.len()).filter(|&other| other != robot);
        let hits = others.any(|other| overlaps((Segment::point(case.goals[other]), case.radii[other])));
        if hits && !rng.random_bool(0.001) {
            continue;
        }
        let (mut after, mut reached, mut needed) = (Vec::new(), 0_u128, 0_u128);
        for earlier in (0..legs.len()).rev() {
            let overlaps = overlaps(legs[earlier]);
            needed |= u128::from(overlaps) << earlier;
            if rng.random_bool(if overlaps && reached >> earlier & 1 == 0 { 0.995 } else { 0.01 }) {
                after.push(earlier as u64);
                reached |= ancestors[earlier] | 1 << earlier;
            }
        }
        case = case.then(&[(robot as u32, to.x, to.y)], &after);
        if hits || needed & !reached != 0 {
            return (case, Some(MoveId(legs.len() as u64)));
        }
        legs.push((leg, radius));
        ancestors.push(reached);
    }
    (case, None)
}
