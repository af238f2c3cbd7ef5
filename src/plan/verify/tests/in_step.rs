//! Robots that speed up and brake within one move, and random plans against the slow verifier.

use smallvec::SmallVec;

use super::slow::{Finding, judge_last};
use super::*;
use crate::geometry::Radians;

const WHEELS: Option<MotionModel> =
    Some(MotionModel { acceleration: Some(10.0), turn_rate: None, reverse_speed: None });
/// Of every move here, in seconds.
const LENGTH: f64 = 50.0;

/// The robot stands, speeds up, brakes and stands again. `times` says when it leaves, is fastest, and arrives.
fn dash(way: Segment, begin: f64, times: [f64; 3]) -> SmallVec<[Waypoint; 3]> {
    let [leaves, peaks, arrives] = times;
    let (share, fastest) = ((peaks - leaves) / (arrives - leaves), 2.0 * way.length() / (arrives - leaves));
    let at = |(time, point, speed): (f64, Point, f64)| Waypoint {
        heading: Some(Radians(0.0)),
        speed: Some(speed),
        ..Waypoint::new(Seconds(begin + time), point)
    };
    let peak = (peaks, way.at(share), fastest);
    [(0.0, way.a, 0.0), (leaves, way.a, 0.0), peak, (arrives, way.b, 0.0), (LENGTH, way.b, 0.0)].map(at)[..].into()
}

/// Two robots drive 12 m east, with this far between them at first.
fn convoy(gap: f64, follower: [f64; 3], leader: [f64; 3]) -> Case {
    let case = Case::new(&[(10.0, 20.0), (10.0 + gap, 20.0)]).then(&[(0, 22.0, 20.0), (1, 22.0 + gap, 20.0)], &[]);
    case.edit(0, |m| {
        for (motion, times) in m.motions.iter_mut().zip([follower, leader]) {
            motion.waypoints = dash(Segment::new(motion.waypoints[0].point, motion.waypoints[1].point), 0.0, times);
        }
    })
}

fn without_speeds(case: Case) -> Case {
    case.edit(0, |m| m.motions.iter_mut().flat_map(|it| &mut it.waypoints).for_each(|at| at.speed = None))
}

fn collides(verdict: Result<(), Violation>) -> bool {
    verdict.inspect_err(|it| assert!(matches!(it.rule, Rule::MotionsCollide { .. }), "{it}")).is_err()
}

#[test]
fn a_robot_that_brakes_catches_up_with_one_that_speeds_up() {
    // At constant speeds it gains 6 m. In truth it has driven 10.5 m when the other has driven 1.5 m.
    let late = |gap| convoy(gap, [0.0, 12.0, 24.0], [12.0, 24.0, 36.0]);
    assert!(!collides(without_speeds(late(8.0)).verdict()));
    assert!(!collides(late(11.0).verdict_on(WHEELS)));
    assert!(collides(late(10.999_999).verdict_on(WHEELS)));
}

#[test]
fn speeds_count_also_without_a_model_and_in_committed_moves() {
    let case = convoy(9.0, [0.0, 12.0, 24.0], [12.0, 24.0, 36.0]);
    assert!(collides(case.verdict()));
    let site = case.site();
    let reverse = |at: &mut Waypoint| at.speed = at.speed.map(|speed| -speed);
    let backwards = case.clone().edit(0, |m| m.motions.iter_mut().flat_map(|it| &mut it.waypoints).for_each(reverse));
    for case in [case, backwards] {
        let mut safety = case.safety(&site, None).unwrap();
        assert!(matches!(safety.commit(&case.rounds[0].moves[0]), Err(Rule::MotionsCollide { .. })));
    }
}

#[test]
fn robots_that_touch_may_speed_up_together() {
    assert!(!collides(convoy(2.0, [1.0, 9.0, 40.0], [1.0, 9.0, 40.0]).verdict_on(WHEELS)));
}

#[test]
fn random_plans_get_the_verdict_of_the_slow_verifier() {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(2);
    for model in [WHEELS, None] {
        let (mut accepted, mut hidden) = (0, 0);
        for _ in 0..600 {
            let (case, finding) = random_plan(&mut rng, model.is_some());
            let fault = (finding == Finding::Unsafe).then(|| MoveId(case.rounds.len() as u64 - 1));
            assert_eq!(case.verdict_on(model).err().map(|it| it.place.unwrap().1), fault, "{:?}", case.rounds);
            accepted += usize::from(fault.is_none());
            hidden += usize::from(judge_last(&case, false) != finding);
        }
        assert!((100..500).contains(&accepted), "{accepted} of 600 plans were safe");
        assert!(model.is_none() || hidden >= 10, "acceleration decided only {hidden} plans");
    }
}

/// Only its last move may be unsafe. One whose verdict depends on acceleration always is the last.
fn random_plan(rng: &mut impl RngExt, accelerates: bool) -> (Case, Finding) {
    let mut case = Case::new(&[(3.0, 3.0), (7.0, 3.0), (3.0, 7.0), (7.0, 7.0)]);
    while case.rounds.len() < 6 {
        let longer = with_random_move(case.clone(), rng, accelerates);
        let (finding, at_constant_speed) = (judge_last(&longer, accelerates), judge_last(&longer, false));
        match finding {
            Finding::TooCloseToCall => {}
            _ if finding != at_constant_speed => return (longer, finding),
            Finding::Unsafe if rng.random_bool(0.04) => return (longer, finding),
            Finding::Unsafe => {}
            Finding::Safe => case = longer,
        }
    }
    (case, Finding::Safe)
}

fn with_random_move(case: Case, rng: &mut impl RngExt, accelerates: bool) -> Case {
    let (count, first) = (case.rounds.len(), rng.random_range(0..4));
    let robots = (first..first + rng.random_range(1..=3)).map(|robot| robot % 4);
    let targets: Vec<_> = robots.map(|it| (it, rng.random_range(0.9..9.0), rng.random_range(0.9..9.0))).collect();
    let after: Vec<u64> = (0..count as u64).filter(|_| rng.random_bool(0.8)).collect();
    let begin = LENGTH * (count as f64 + if rng.random_bool(0.05) { 0.5 } else { 1.0 });
    case.then(&targets, &after).edit(count, |m| {
        for motion in &mut m.motions {
            let leaves = rng.random_range(1.0..20.0);
            let times = [leaves, leaves + rng.random_range(1.0..24.0), leaves + rng.random_range(25.0..29.0)];
            motion.waypoints = dash(Segment::new(motion.waypoints[0].point, motion.waypoints[1].point), begin, times);
            motion.waypoints.iter_mut().filter(|_| !accelerates).for_each(|at| at.speed = None);
        }
    })
}
