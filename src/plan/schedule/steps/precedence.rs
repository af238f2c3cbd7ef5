//! Which steps of a whole plan wait for other robots.
//!
//! The floor is cut into blocks, and each takes all steps that sweep it. Two steps that overlap share a block, so the
//! blocks can be worked on apart: each fits in the processor's cache, and all cores help.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::paths::{Paths, StepId};
use super::rules::Rules;
use crate::geometry::{Radius, Segment};
use crate::plan::PlanError;
use crate::plan::cache::{READ_AHEAD, fetch};
use crate::plan::request::Instance;
use crate::plan::schedule::dependencies::{Dependencies, committed_sweeps, swept};
use crate::plan::schedule::stream::{ACTIONS_BETWEEN_CHECKS, KeepGoing};
use crate::plan::schedule::sweeps::{ActionId, Sweep, floor};

/// The side of a block, in the least radius. Smaller blocks share more steps, and larger ones leave the cache.
const BLOCK: f64 = 64.0;
/// The same of the squares by which committed legs are sifted.
const SIEVE: f64 = 6.0;
/// Both are at least this many of the greatest radius wide, so that no step covers many.
const LEAST_SIDE: f64 = 2.0;
/// For fewer steps than this, waking other threads costs more than they save.
const FEW_STEPS: usize = 4000;

/// For each step, a list of others. The committed moves count as steps here, numbered after all the true ones.
pub struct Precedence {
    starts: Vec<u32>,
    entries: Vec<StepId>,
}

/// A grid over the floor.
struct Squares {
    per_metre: f64,
}

#[derive(Default)]
struct Block {
    committed: Vec<Sweep>,
    steps: Vec<StepId>,
}

impl Precedence {
    /// Lists each step's leaders: what must end before it begins, besides its robot's last step.
    pub fn leaders(
        instance: &Instance,
        paths: &Paths,
        rules: &Rules,
        keep_going: KeepGoing,
    ) -> Result<Self, PlanError> {
        let (squares, committed) = (Squares::new(paths, BLOCK), instance.request.committed.len());
        let mut blocks = FxHashMap::<_, Block>::default();
        for steps in paths.order.chunks(READ_AHEAD) {
            fetch(steps.iter().map(|&step| paths.leg(step)));
            for &step in steps {
                squares.for_step(paths, step, |key| {
                    let steps = &mut blocks.entry(key).or_default().steps;
                    if steps.last() != Some(&step) {
                        steps.push(step);
                    }
                });
            }
        }
        for sweep in committed_near_steps(instance, paths) {
            squares.for_leg(sweep.leg, sweep.radius, |key| {
                blocks.get_mut(&key).into_iter().for_each(|it| it.committed.push(sweep))
            });
        }
        let mut blocks: Vec<_> = blocks.into_iter().collect();
        blocks.sort_unstable_by_key(|&(key, _)| key);
        let waits_in = |(_, block): (_, Block)| block.waits(paths, committed, keep_going);
        let waits: Vec<_> = if paths.order.len() < FEW_STEPS {
            blocks.into_iter().map(waits_in).collect::<Result<_, _>>()?
        } else {
            blocks.into_par_iter().map(waits_in).collect::<Result<_, _>>()?
        };
        // A robot that may not stop on its way waits before it sets out, and frees others once it is through.
        let pairs = waits.iter().flatten().chain(&rules.waits);
        let pairs = pairs.map(|&[follower, leader]| [rules.run(follower).first, rules.run(leader).last]);
        Ok(Self::from_pairs(paths.count() + committed, pairs))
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
    fn waits(&self, paths: &Paths, committed: usize, keep_going: KeepGoing) -> Result<Vec<[StepId; 2]>, PlanError> {
        let (mut dependencies, mut waits) = (Dependencies::default(), Vec::new());
        self.committed.iter().for_each(|&sweep| dependencies.add(sweep));
        let step_of = |action: ActionId| match action.index().checked_sub(committed) {
            Some(index) => self.steps[index],
            None => paths.committed(action),
        };
        for (index, &step) in self.steps.iter().enumerate() {
            if (index + 1).is_multiple_of(ACTIONS_BETWEEN_CHECKS) && !keep_going() {
                return Err(PlanError::Stopped);
            }
            if index.is_multiple_of(READ_AHEAD) {
                fetch(self.steps[index..].iter().take(READ_AHEAD).map(|&step| (paths.leg(step), paths.robot(step))));
            }
            let action = ActionId((committed + index) as u32);
            let sweep = |leg| Sweep { leg, radius: paths.body(step).radius, robot: paths.robot(step), action };
            let leaders = if paths.is_ride(step) {
                dependencies.leaders_at_landing(&sweep(Segment::point(paths.point(step))))
            } else {
                dependencies.leaders(&[sweep(paths.leg(step))])
            };
            waits.extend(leaders.iter().map(|&leader| [step, step_of(leader)]));
            swept(paths.leg(step), paths.is_ride(step)).for_each(|leg| dependencies.add(sweep(leg)));
        }
        waits.shrink_to_fit();
        Ok(waits)
    }
}

impl Squares {
    fn new(paths: &Paths, radii: f64) -> Self {
        let greatest = paths.bodies().iter().map(|body| body.radius.get()).fold(0.0, f64::max);
        Self { per_metre: 1.0 / (radii * paths.least_radius.get()).max(LEAST_SIDE * greatest) }
    }

    #[inline]
    fn for_step(&self, paths: &Paths, step: StepId, mut visit: impl FnMut([i64; 2])) {
        let radius = paths.body(step).radius;
        swept(paths.leg(step), paths.is_ride(step)).for_each(|leg| self.for_leg(leg, radius, &mut visit));
    }

    /// Visits every square that a robot sweeps on this leg, and perhaps some others.
    #[inline]
    fn for_leg(&self, leg: Segment, radius: Radius, mut visit: impl FnMut([i64; 2])) {
        let bounds = leg.bounds().grown(radius.built());
        let [low, high] =
            [bounds.min, bounds.max].map(|corner| [corner.x, corner.y].map(|x| floor(x * self.per_metre)));
        for x in low[0]..high[0] + 1 {
            (low[1]..high[1] + 1).for_each(|y| visit([x, y]));
        }
    }
}

/// The committed legs that some step may overlap. They are sifted only where that saves work, for a few new steps.
fn committed_near_steps<'a>(instance: &'a Instance, paths: &'a Paths) -> impl Iterator<Item = Sweep> + 'a {
    let is_sifted = paths.order.len() < instance.request.committed.len();
    let (squares, mut swept) = (Squares::new(paths, SIEVE), FxHashSet::default());
    for &step in paths.order.iter().filter(|_| is_sifted) {
        squares.for_step(paths, step, |key| _ = swept.insert(key));
    }
    committed_sweeps(instance).filter(move |sweep| {
        let mut is_near = !is_sifted || sweep.leg.length() > BLOCK * paths.least_radius.get();
        if !is_near {
            squares.for_leg(sweep.leg, sweep.radius, |key| is_near |= swept.contains(&key));
        }
        is_near
    })
}
