//! The optimiser's driver, after the paper's Algorithm 3: a first pass that explores, and a second that makes valid.

use rayon::prelude::*;

use super::chain::Chain;
use super::explore::{self, Runner};
use super::harden::Finalist;
use super::lattice::{self, Lattice};
use super::mesh::Mesh;
use super::recipe::Recipe;
use super::site::Site;
use super::tracker::Tracker;
use super::{Effort, EmbedError, Stage, finish, start};
use crate::geometry::cell::Triangle;

/// What each step costs, in rounds of trials. These only weigh the progress.
const LATTICE_WORK: usize = 12;
const START_WORK: usize = 4;
const GRAFT_WORK: usize = 4;
const HARDEN_WORK: usize = 28;
const REFINE_WORK: usize = 22;
const FINISH_WORK: usize = 26;
const CONNECT_WORK: usize = 12;

/// The cells of each level of effort up to this one.
pub fn layouts(site: &Site, effort: Effort, tracker: &Tracker) -> Result<Vec<Vec<Triangle>>, EmbedError> {
    let levels = [Effort::Fast, Effort::Standard, Effort::Thorough].into_iter().filter(|&level| level <= effort);
    let mut recipes: Vec<Recipe> = levels.map(|level| Recipe::new(level, site)).collect();
    let mut unit = 1.0 / (LATTICE_WORK + recipes.iter().map(work).sum::<usize>() + CONNECT_WORK) as f64;

    let lattices = lattice::ranked(site, tracker, unit * LATTICE_WORK as f64)?;
    let plain: Vec<Triangle> = lattices.iter().take(1).flat_map(|lattice| lattice.cells(site)).collect();
    tracker.found(plain.len())?;
    if plain.is_empty() && recipes.is_empty() {
        // A cell of another shape, or at another angle, may still fit.
        let recipe = Recipe::new(Effort::Fast, site);
        unit *= CONNECT_WORK as f64 / (work(&recipe) + CONNECT_WORK) as f64;
        recipes.push(recipe);
    }
    let layout = |recipe: Recipe| {
        tracker.report(|progress| progress.stage = Stage::Optimising)?;
        let cells: Vec<Triangle> = optimise(site, &lattices, recipe, tracker, unit)?.triangles().collect();
        tracker.found(cells.len()).map(|()| cells)
    };
    rayon::iter::once(Ok(plain)).chain(recipes.into_par_iter().map(layout)).collect()
}

/// A mesh of cells. Each round of trials advances the progress by `unit`.
pub fn optimise(
    site: &Site,
    lattices: &[Lattice],
    recipe: Recipe,
    tracker: &Tracker,
    unit: f64,
) -> Result<Mesh, EmbedError> {
    let field = first_pass(site, lattices, recipe, tracker, unit)?;
    let finish = |chain| finish::finish(chain, unit * FINISH_WORK as f64);
    let mesh = second_pass(field, recipe, unit)?.map(finish).unwrap_or_default();
    // A step that was cancelled has left its work undone.
    tracker.advance(0.0).map(|()| mesh)
}

/// A race in heats. Runners that drop out stay on as donors.
fn first_pass<'a>(
    site: &'a Site,
    lattices: &[Lattice],
    recipe: Recipe,
    tracker: &'a Tracker<'a>,
    unit: f64,
) -> Result<Vec<Runner<'a>>, EmbedError> {
    let enter = |(seed, &lattice): (usize, &Lattice)| {
        tracker.advance(unit * START_WORK as f64)?;
        explore::enter(Chain::new(site, tracker, recipe.operators, start::fitted(site, lattice), seed as u64))
    };
    let mut field: Vec<_> = lattices.par_iter().take(recipe.starts).enumerate().map(enter).collect::<Result<_, _>>()?;
    for heat in recipe.heats() {
        field.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let donors: Vec<Mesh> = field.iter().take(recipe.runners).map(|runner| runner.chain.mesh.clone()).collect();
        field.par_iter_mut().take(heat.runners).try_for_each(|runner| {
            for _ in 0..heat.grafts {
                runner.try_graft(&donors);
                tracker.advance(unit * GRAFT_WORK as f64)?;
            }
            runner.try_annealing(heat.rounds, unit)
        })?;
    }
    field.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    field.truncate(recipe.finalists);
    Ok(field)
}

/// The soft cost foretells the count of cells only roughly, so several meshes are hardened before one is chosen.
fn second_pass<'a>(field: Vec<Runner<'a>>, recipe: Recipe, unit: f64) -> Result<Option<Chain<'a>>, EmbedError> {
    let harden =
        |runner: Runner<'a>| Finalist::new(Chain { seams: recipe.seams, ..runner.chain }, unit * HARDEN_WORK as f64);
    let mut finalists: Vec<Finalist> = field.into_par_iter().map(harden).collect::<Result<_, _>>()?;
    finalists.sort_by(|a, b| b.score.total_cmp(&a.score));
    finalists.truncate(2);
    finalists.par_iter_mut().try_for_each(|finalist| {
        (0..recipe.refinements).try_for_each(|_| finalist.try_refining(unit * REFINE_WORK as f64))
    })?;
    Ok(finalists.into_iter().max_by(|a, b| a.score.total_cmp(&b.score)).map(|finalist| finalist.chain))
}

fn work(recipe: &Recipe) -> usize {
    let heats = recipe.heats().into_iter().map(|heat| heat.runners * (heat.rounds + heat.grafts * GRAFT_WORK));
    recipe.starts * START_WORK
        + heats.sum::<usize>()
        + recipe.finalists * HARDEN_WORK
        + 2 * recipe.refinements * REFINE_WORK
        + FINISH_WORK
}
