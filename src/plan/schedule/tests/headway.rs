//! Steps that are cut so that robots follow each other closely.

use super::*;
use crate::plan::Effort;

fn with_effort(effort: Effort, starts: &[Point], steps: &[Step]) -> Plan {
    let graph = hall();
    checked_plan(&instance(&graph, Request { effort, ..fleet(starts) }), steps, Grain::of(effort, steps.len()))
}

#[test]
fn more_effort_lets_a_row_of_robots_follow_more_closely() {
    let starts: Vec<Point> = (0..6).map(|k| Point::new(4.0 - 0.501 * f64::from(k), 1.0)).collect();
    let steps: Vec<Step> = (0..6).flat_map(|k| eastward(k, starts[k as usize], 8)).collect();
    assert_close(schedule(&hall(), fleet(&starts), &steps).summary.duration.0, 4.0 + 5.0 * 0.5);
    for (effort, lag) in [(Effort::Fast, 0.17), (Effort::Standard, 0.07), (Effort::Thorough, 0.04)] {
        let duration = with_effort(effort, &starts, &steps).summary.duration.0;
        assert!(duration < 4.0 + 5.0 * lag, "{effort:?}: {duration}");
    }
}

#[test]
fn a_wait_that_delays_no_arrival_adds_no_moves() {
    // The second robot follows the first, but then has to wait long for the third.
    let starts = [Point::new(1.6, 1.0), Point::new(1.0, 1.0), Point::new(5.0, 2.0)];
    let late = [Step { dwell: Some(Seconds(100.0)), ..step(2, 5.0, 2.0) }, step(2, 5.0, 5.0)];
    let convoy = eastward(0, starts[0], 12).chain(eastward(1, starts[1], 8));
    let steps: Vec<Step> = convoy.chain(late).chain([step(1, 5.0, 2.0)]).collect();
    let leading = |plan: Plan| plan.moves.iter().filter(|new| new.motions[0].robot.0 == 0).count();
    let whole = leading(schedule(&hall(), fleet(&starts), &steps));
    assert_eq!(leading(with_effort(Effort::Thorough, &starts, &steps)), whole);
}

#[test]
fn cutting_delays_nobody_in_random_traffic() {
    for seed in 0..4 {
        let (starts, steps) = traffic(seed, 300);
        let [whole, cut] = [schedule(&hall(), fleet(&starts), &steps), with_effort(Effort::Standard, &starts, &steps)];
        assert!(cut.summary.arrivals.iter().zip(&whole.summary.arrivals).all(|(cut, whole)| cut.0 < whole.0 + 1e-6));
        assert!(cut.summary.flowtime.0 < 0.99 * whole.summary.flowtime.0, "seed {seed}");
    }
}
