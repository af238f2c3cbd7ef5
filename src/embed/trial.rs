//! A run of trials on one patch: propose an edit, relax around it, and keep it if the score allows.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::edit::Edit;
use super::energy::Softness;
use super::mesh::{Face, Mesh, centre, turns};
use super::patch::Patch;
use super::propose::{disorder, propose};
use super::relax::{Memo, Patience, Relaxer};
use super::site::Site;

/// What an open edge costs, in cells. It makes cells join up, and keeps gaps from opening between them.
const OPEN_EDGE: f64 = 0.1;
/// What a cell without neighbours costs besides.
const LONE_CELL: f64 = 0.2;
/// Edits are tried on faces within this distance of the patch's centre.
const FOCUS: f64 = 8.0;
const STEPS: f64 = 30.0;
const TOLERANCE: f64 = 0.004;
const STALE: f64 = 0.3;
const TWICE: f64 = 0.3;
const VALENCE: f64 = 3.0;

/// The conditions of one stage of the search.
#[derive(Clone, Copy, Debug)]
pub struct Climate {
    pub softness: Softness,
    /// A trial that loses this many cells' worth is kept one time in e.
    pub temperature: f64,
    pub trials: usize,
}

/// One thread's buffers. Nothing in them carries over from patch to patch.
#[derive(Default)]
pub struct Bench {
    relaxer: Relaxer,
    memo: Memo,
    draft: Patch,
    draft_memo: Memo,
    focus: Vec<Face>,
    tried: Vec<Edit>,
}

impl Bench {
    /// Returns the patch's cost: its soft energy less its cells.
    pub fn settle(&mut self, site: &Site, patch: &mut Patch, softness: Softness, patience: Patience) -> Option<f64> {
        self.memo.clear();
        Some(self.relaxer.settle(site, (patch, &mut self.memo), softness, patience, f64::MAX)? - worth(&patch.mesh))
    }

    pub fn improve(&mut self, site: &Site, patch: &mut Patch, climate: Climate, seed: u64) {
        let patience = Patience { steps: STEPS as usize, tolerance: TOLERANCE, stale: STALE };
        let Some(mut cost) = self.settle(site, patch, climate.softness, patience) else { return };
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        self.look(patch);
        let mut disorder_now = disorder(patch);
        for _ in 0..climate.trials {
            let Some(edit) = propose(site, &patch.mesh, &self.focus, rng) else { continue };
            let twice = rng.random_bool(TWICE);
            if !twice {
                if self.tried.contains(&edit) {
                    continue;
                }
                self.tried.push(edit);
            }
            self.draft.copy_from(patch);
            if edit.apply(site, &mut self.draft).is_err() {
                continue;
            }
            if twice {
                let faces: Vec<Face> =
                    self.draft.mesh.faces().iter().copied().filter(|f| !patch.mesh.faces().contains(f)).collect();
                let Some(edit) = propose(site, &self.draft.mesh, &faces, rng) else { continue };
                if edit.apply(site, &mut self.draft).is_err() {
                    continue;
                }
            }
            let dd = disorder(&self.draft) - disorder_now;
            if dd > VALENCE {
                continue;
            }
            let worth = worth(&self.draft.mesh);
            let bar = cost + worth - climate.temperature * libm::log(1.0 - rng.random::<f64>());
            self.draft_memo.copy_from(&self.memo);
            let draft = (&mut self.draft, &mut self.draft_memo);
            if let Some(energy) = self.relaxer.settle(site, draft, climate.softness, patience, bar)
                && self.draft.rim().all(|face| site.walls.contains(centre(&self.draft.mesh.triangle(face))))
            {
                cost = energy - worth;
                std::mem::swap(patch, &mut self.draft);
                std::mem::swap(&mut self.memo, &mut self.draft_memo);
                self.look(patch);
                disorder_now = disorder(patch);
            }
        }
    }

    fn look(&mut self, patch: &Patch) {
        let is_near = |&face: &Face| (centre(&patch.mesh.triangle(face)) - patch.centre).norm() < FOCUS;
        self.focus.clear();
        self.focus.extend(patch.moving_faces().filter(is_near));
        self.tried.clear();
    }
}

/// The mesh's cells, less the costs of its open edges.
pub fn worth(mesh: &Mesh) -> f64 {
    let face = |&face: &Face| {
        let open = turns(face).into_iter().filter(|&[a, b, _]| mesh.is_open(a, b)).count();
        1.0 - OPEN_EDGE * open as f64 - if open == 3 { LONE_CELL } else { 0.0 }
    };
    mesh.faces().iter().map(face).sum()
}
