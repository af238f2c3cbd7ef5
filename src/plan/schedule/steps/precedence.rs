//! Which steps of a whole plan wait for other robots.
//!
//! The floor is cut into blocks, and each takes all steps that sweep it. Two steps that overlap share a block, so the
//! blocks can be worked on apart: each fits in the processor's cache, and all cores help.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::paths::{Paths, StepId};
use crate::geometry::{Radius, Segment};
use crate::plan::cache::{READ_AHEAD, fetch};
use crate::plan::request::Instance;
use crate::plan::schedule::dependencies::{Dependencies, committed_sweeps};
use crate::plan::schedule::stream::{ACTIONS_BETWEEN_CHECKS, KeepGoing};
use crate::plan::schedule::sweeps::{ActionId, Sweep, floor};
use crate::plan::{Move, PlanError};

/// The side of a block, in radii. Smaller blocks share more steps, and larger ones leave the cache.
const BLOCK: f64 = 64.0;
/// The same of the squares by which committed legs are sifted.
const SIEVE: f64 = 6.0;

/// For each step, a list of others. The committed moves count as steps here, numbered after all the true ones.
pub struct Precedence {
    starts: Vec<u32>,
    entries: Vec<StepId>,
}

#[derive(Default)]
struct Block {
    committed: Vec<Sweep>,
    steps: Vec<StepId>,
}

impl Precedence {
    /// Lists each step's leaders: what must end before it begins, besides its robot's last step.
    pub fn leaders(instance: &Instance, paths: &Paths, keep_going: KeepGoing) -> Result<Self, PlanError> {
        let (radius, committed) = (instance.graph.radius(), &instance.request.committed);
        let mut blocks = FxHashMap::<_, Block>::default();
        for steps in paths.order.chunks(READ_AHEAD) {
            fetch(steps.iter().map(|&step| paths.leg(step)));
            for &step in steps.iter().filter(|&&step| !paths.stands(step)) {
                for_squares(paths.leg(step), radius, BLOCK, |key| blocks.entry(key).or_default().steps.push(step));
            }
        }
        for sweep in committed_near_steps(committed, paths) {
            for_squares(sweep.leg, radius, BLOCK, |key| {
                blocks.get_mut(&key).into_iter().for_each(|it| it.committed.push(sweep))
            });
        }
        let mut blocks: Vec<_> = blocks.into_iter().collect();
        blocks.sort_unstable_by_key(|&(key, _)| key);
        let waits = blocks.into_par_iter().map(|(_, block)| block.waits(paths, committed.len(), radius, keep_going));
        let waits: Vec<_> = waits.collect::<Result<_, _>>()?;
        Ok(Self::from_pairs(paths.count() + committed.len(), waits.iter().flatten().copied()))
    }

    /// From leaders to followers.
    pub fn reversed(&self) -> Self {
        let steps = (0..self.starts.len() as u32 - 1).map(StepId);
        Self::from_pairs(steps.len(), steps.flat_map(|step| self.of(step).iter().map(move |&other| [other, step])))
    }

    /// A step near the edge of a block may list another twice.
    #[inline]
    pub fn of(&self, step: StepId) -> &[StepId] {
        &self.entries[self.starts[step.index()] as usize..self.starts[step.index() + 1] as usize]
    }

    /// The lists of all these steps in one, to read ahead with.
    pub fn of_all(&self, steps: impl Iterator<Item = StepId> + Clone) -> Vec<StepId> {
        fetch(steps.clone().map(|step| self.of(step).len()));
        let mut all = Vec::with_capacity(8 * READ_AHEAD);
        steps.for_each(|step| self.of(step).iter().for_each(|&other| all.push(other)));
        all
    }

    fn from_pairs(count: usize, pairs: impl Iterator<Item = [StepId; 2]> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|[step, _]| starts[step.index()] += 1);
        (1..starts.len()).for_each(|step| starts[step] += starts[step - 1]);
        let mut entries = vec![StepId(0); starts[count] as usize];
        pairs.for_each(|[step, other]| {
            starts[step.index()] -= 1;
            entries[starts[step.index()] as usize] = other;
        });
        Self { starts, entries }
    }
}

impl Block {
    /// Pairs of a follower and its leader. `committed` counts the plan's committed moves.
    fn waits(
        &self,
        paths: &Paths,
        committed: usize,
        radius: Radius,
        keep_going: KeepGoing,
    ) -> Result<Vec<[StepId; 2]>, PlanError> {
        let (mut dependencies, mut waits) = (Dependencies::new(radius), Vec::new());
        self.committed.iter().for_each(|&sweep| dependencies.add(sweep));
        let step_of = |action: ActionId| match action.index().checked_sub(committed) {
            Some(index) => self.steps[index],
            None => StepId(paths.count() as u32 + action.0),
        };
        for (index, &step) in self.steps.iter().enumerate() {
            if (index + 1).is_multiple_of(ACTIONS_BETWEEN_CHECKS) && !keep_going() {
                return Err(PlanError::Stopped);
            }
            if index.is_multiple_of(READ_AHEAD) {
                fetch(self.steps[index..].iter().take(READ_AHEAD).map(|&step| (paths.leg(step), paths.robot(step))));
            }
            let action = ActionId((committed + index) as u32);
            let sweep = Sweep { leg: paths.leg(step), robot: paths.robot(step), action };
            waits.extend(dependencies.leaders(&[sweep]).iter().map(|&leader| [step, step_of(leader)]));
            dependencies.add(sweep);
        }
        waits.shrink_to_fit();
        Ok(waits)
    }
}

/// The committed legs that some step may overlap. They are sifted only where that saves work, for a few new steps.
fn committed_near_steps(committed: &[Move], paths: &Paths) -> impl Iterator<Item = Sweep> {
    let (is_sifted, radius, mut swept) = (paths.order.len() < committed.len(), paths.radius, FxHashSet::default());
    for &step in paths.order.iter().filter(|_| is_sifted) {
        for_squares(paths.leg(step), radius, SIEVE, |key| _ = swept.insert(key));
    }
    committed_sweeps(committed).filter(move |sweep| {
        let mut is_near = !is_sifted || sweep.leg.length() > BLOCK * radius.get();
        if !is_near {
            for_squares(sweep.leg, radius, SIEVE, |key| is_near |= swept.contains(&key));
        }
        is_near
    })
}

/// Visits every square of so many radii that a robot sweeps on this leg, and perhaps some others.
#[inline]
fn for_squares(leg: Segment, radius: Radius, side: f64, mut visit: impl FnMut([i64; 2])) {
    let (bounds, scale) = (leg.bounds().grown(radius.built()), 1.0 / (side * radius.get()));
    let [low, high] = [bounds.min, bounds.max].map(|corner| [floor(corner.x * scale), floor(corner.y * scale)]);
    for x in low[0]..high[0] + 1 {
        (low[1]..high[1] + 1).for_each(|y| visit([x, y]));
    }
}
