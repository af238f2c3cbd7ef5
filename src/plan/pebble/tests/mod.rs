//! Plans go through [`Planner`], and so through the verifier, which also checks that every robot arrives.

mod exhaustive;
mod properties;

use std::ops::ControlFlow;
use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use crate::embed::{Effort, fixtures};
use crate::geometry::Region;
use crate::graph::{ComponentId, Graph, SlotId};
use crate::plan::{End, PlanError, Planner, Request, Robot, Round, Strategy};

/// Each robot's start and goal.
type Trips = Vec<(SlotId, SlotId)>;

/// With one leaf a component, so that it needs no more vacancies than the others.
const ONE_LEAF: Strategy = Strategy::SpaceTime { leaf_loops: u32::MAX };

fn planner(graph: Graph) -> Planner {
    Planner::new(Arc::new(graph))
}

fn lattice(floor: &Region) -> Graph {
    fixtures::graph(floor, Effort::Lattice)
}

fn request(trips: &[(SlotId, SlotId)], strategy: Strategy) -> Request {
    let robot =
        |&(start, goal): &(SlotId, SlotId)| Robot::new(format!("from {start}"), End::Slot(start), End::Slot(goal));
    Request { robots: trips.iter().map(robot).collect(), strategy, ..Request::default() }
}

/// A request that passes the quick checks must be solved.
fn solve(planner: &Planner, trips: &[(SlotId, SlotId)], strategy: Strategy) -> Result<Vec<Round>, PlanError> {
    let mut rounds = Vec::new();
    let outcome = planner.prepare(request(trips, strategy))?.run(&|| true, &mut |round| {
        rounds.push(round);
        ControlFlow::Continue(())
    });
    assert!(outcome.is_ok(), "{strategy:?} failed on {trips:?}: {outcome:?}");
    Ok(rounds)
}

/// Random trips in every component, with as many robots as `count` gives for its number of slots.
fn random_trips(graph: &Graph, seed: u64, count: impl Fn(usize) -> usize) -> Trips {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let mut trips = Trips::new();
    for component in (0..).map(ComponentId) {
        let mut starts: Vec<_> = graph.slots().filter(|&slot| graph.component(slot) == component).collect();
        if starts.is_empty() {
            break;
        }
        let mut goals = starts.clone();
        starts.shuffle(&mut rng);
        goals.shuffle(&mut rng);
        let count = count(starts.len());
        trips.extend(starts.into_iter().zip(goals).take(count));
    }
    trips
}

fn refusal(outcome: Result<Vec<Round>, PlanError>) -> (&'static str, String) {
    match outcome {
        Err(PlanError::Impossible { reason, message }) => (reason.name(), message),
        other => panic!("expected a refusal, got {:?}", other.map(|rounds| rounds.len())),
    }
}
