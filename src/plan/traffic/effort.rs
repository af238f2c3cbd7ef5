//! Spends the request's effort on first plans and their revision, and keeps the best. Work is counted, never timed.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::fleet::{Fleet, Progress};
pub use super::prioritized::Persistence;
use super::problem::{Failure, NEVER, Problem};
use super::table::{Moment, Trajectories};
use super::{prioritized, revision};
use crate::plan::Effort;

/// The work of revision at standard effort: for each robot that has a job, and at least.
const BUDGET_FOR_ROBOT: usize = 1_500;
const LEAST_BUDGET: usize = 150_000;
/// Under a horizon it is at most this, since robots drive on during the call and the plan is soon replaced.
const MOST_UNDER_HORIZON: usize = 300_000;
/// Standard effort stops at this much work in all, since revision gains little in a crowd. But it always adds one part
/// in so many to the first plan's work, which goes to the last arrivals. A plan made in haste gets only that.
const MOST_WORK: usize = 1_200_000;
const TAIL: usize = 8;
/// Thorough effort buys this many times as much.
const THOROUGH: usize = 20;
/// A fleet of up to this many is planned again this often, in random orders, while the budget lasts.
const SMALL_FLEET: usize = 12;
const RESTARTS: usize = 24;

/// A safe plan on the roadmap.
pub struct Draft {
    pub paths: Trajectories,
    /// Why robots were left out.
    pub unserved: Vec<Failure>,
    /// How many times as long as alone the trips take.
    pub slowdown: f32,
    pub work: usize,
}

impl Draft {
    pub fn makespan(&self) -> Moment {
        self.paths.last_moment()
    }

    fn new(fleet: Fleet, unserved: Vec<Failure>) -> Self {
        let add = |(all, alone), it: &Progress| (all + it.finish as f32, alone + it.unhindered as f32);
        let (all, alone) = fleet.progress.iter().fold((1.0, 1.0), add);
        Self { paths: fleet.table.trajectories, unserved, slowdown: all / alone, work: fleet.work }
    }
}

pub fn search(problem: &Problem, persistence: Persistence) -> Result<Draft, Failure> {
    let (mut rng, (mut budget, most_work)) = (Pcg64Mcg::seed_from_u64(0), budget(problem));
    let restarts = if problem.tasks.len() <= SMALL_FLEET { RESTARTS } else { 0 };
    let mut best: Result<((usize, u64), Draft), Failure> = Err(Failure::Stopped);
    for attempt in 0..=restarts {
        let mut fleet = Fleet::new(problem);
        let outcome = prioritized::plan(&mut fleet, (attempt > 0).then_some(&mut rng), persistence);
        if outcome == Err(Failure::Stopped) {
            return Err(Failure::Stopped);
        }
        if outcome.is_ok() {
            let share = fleet.work + budget / (1 + restarts / 4);
            let with_tail = fleet.work + (fleet.work / TAIL).min(MOST_WORK / 3);
            let work = if fleet.costs.is_hasty { with_tail } else { share.min(most_work.max(with_tail)) };
            revision::revise(&mut fleet, work, &mut rng);
        }
        problem.go_on()?;
        budget = budget.saturating_sub(fleet.work);
        let is_ideal = outcome.is_ok() && fleet.progress.iter().all(|it| it.finish <= it.unhindered);
        let is_hopeless = matches!(outcome, Err(Failure::CutOff(..) | Failure::Jam))
            || outcome.is_err() && budget == 0 && attempt > 1;
        let scored = outcome.map(|unserved| ((unserved.len(), revision::score(&fleet)), Draft::new(fleet, unserved)));
        best = match (best, scored) {
            (Ok(old), Ok(new)) if old.0 <= new.0 => Ok(old),
            (Ok(old), Err(_)) => Ok(old),
            (_, new) => new,
        };
        if is_ideal || is_hopeless || budget == 0 && best.is_ok() {
            break;
        }
    }
    best.map(|(_, draft)| draft)
}

/// The work of revision, and the work in all at which it stops.
fn budget(problem: &Problem) -> (usize, usize) {
    let busy = problem.tasks.iter().filter(|task| task.targets(0).any(|(node, _)| node != task.origin)).count();
    let most = if problem.horizon == NEVER { usize::MAX } else { MOST_UNDER_HORIZON };
    let standard = (BUDGET_FOR_ROBOT * busy).clamp(LEAST_BUDGET, most);
    match problem.effort {
        Effort::Fast => (0, 0),
        Effort::Standard => (standard, MOST_WORK),
        Effort::Thorough => (THOROUGH * standard.min(MOST_WORK), usize::MAX),
    }
}
