//! Spends the budget on first plans and their revision, and keeps the best. Work is counted, never timed.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::fleet::{Fleet, Progress, Wait};
use super::policy::Mechanism;
pub use super::prioritized::Persistence;
use super::problem::{Failure, Problem};
use super::table::{Moment, Trajectories, Visits};
use super::{prioritized, revision};
use crate::plan::Stage;

/// A safe plan on the roadmap.
pub struct Draft {
    pub paths: Trajectories,
    pub visits: Visits,
    /// Why robots were left out.
    pub unserved: Vec<Failure>,
    /// By robot.
    pub waits: Vec<Option<Wait>>,
    /// How many times as long as alone the trips take.
    pub slowdown: f32,
    pub work: usize,
}

impl Draft {
    pub fn makespan(&self) -> Moment {
        self.paths.last_moment()
    }

    pub fn moves(&self) -> bool {
        self.paths.all().any(|path| path.len() > 1)
    }

    /// Whether other robots keep one from its job.
    pub fn is_stuck(&self) -> bool {
        self.unserved.iter().any(|failure| matches!(failure, Failure::Stuck(..)))
    }

    fn new(fleet: Fleet, unserved: Vec<Failure>) -> Self {
        let add = |(all, alone), it: &Progress| (all + it.finish as f32, alone + it.unhindered as f32);
        let (all, alone) = fleet.progress.iter().fold((1.0, 1.0), add);
        let waits = fleet.progress.iter().map(|it| it.wait).collect();
        Self {
            paths: fleet.table.trajectories,
            visits: fleet.table.visits,
            unserved,
            waits,
            slowdown: all / alone,
            work: fleet.work,
        }
    }
}

pub fn search(problem: &Problem, persistence: Persistence) -> Result<Draft, Failure> {
    let busy = problem.tasks.iter().filter(|task| task.targets(0).any(|(node, _)| node != task.origin)).count();
    let (mut rng, mut budget) = (Pcg64Mcg::seed_from_u64(0), problem.policy.budget(problem.tasks.len(), busy));
    let mut best: Result<((usize, usize, u64), Draft), Failure> = Err(Failure::Stopped);
    for attempt in 0..=budget.restarts {
        (problem.observer)(Stage::FirstPlan);
        let mut fleet = Fleet::new(problem);
        let choices = fleet.progress.iter().filter(|it| !it.is_done).count();
        let outcome = prioritized::plan(&mut fleet, (attempt > 0).then_some(&mut rng), persistence);
        if outcome == Err(Failure::Stopped) {
            return Err(Failure::Stopped);
        }
        if outcome.is_ok() && problem.policy.uses(Mechanism::Revision) {
            (problem.observer)(Stage::Revision);
            let work = budget.end_of_revision(fleet.work, fleet.costs.is_hasty);
            revision::revise(&mut fleet, work, &mut rng);
        }
        problem.go_on()?;
        budget.left = budget.left.saturating_sub(fleet.work);
        let is_served = outcome.as_ref().is_ok_and(|left| left.iter().all(|it| matches!(it, Failure::CutOff(..))));
        let is_ideal = fleet.progress.iter().all(|it| it.finish <= it.unhindered);
        // The order of turns is not up to chance.
        let waiting = fleet.progress.iter().filter(|it| it.wait.is_some()).count();
        let is_settled = is_ideal || waiting > 0 || choices < 2 && problem.horizon.is_some();
        let is_hopeless = matches!(outcome, Err(Failure::CutOff(..) | Failure::Jam)) || budget.left == 0 && attempt > 1;
        let score = revision::score(&fleet);
        let scored = outcome.map(|unserved| ((unserved.len(), waiting, score), Draft::new(fleet, unserved)));
        best = match (best, scored) {
            (Ok(old), Ok(new)) if old.0 <= new.0 => Ok(old),
            (Ok(old), Err(_)) => Ok(old),
            (_, new) => new,
        };
        if is_hopeless || is_served && (is_settled || budget.left == 0) {
            break;
        }
    }
    best.map(|(_, draft)| draft)
}
