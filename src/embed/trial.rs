//! A run of trials on one patch: propose an edit, relax around it, and keep it if the score allows.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::edit::Edit;
use super::energy::Softness;
use super::mesh::{Face, Mesh, centre};
use super::patch::Patch;
use super::propose::propose;
use super::recipe::{Operators, Seams};
use super::relax::{Memo, Patience, Relaxer};
use super::site::Site;

/// What an open edge costs, in cells. It makes cells join up, and keeps gaps from opening between them.
const OPEN_EDGE: f64 = 0.12;
/// What it costs once the mesh may be slit. Dead ends, and pieces that share no edge, are then charged instead.
const SLIT_EDGE: f64 = 0.008;
const DEAD_END: f64 = 0.1;
const CUT_OFF: f64 = 2.0;
/// What a cell without neighbours costs besides.
const LONE_CELL: f64 = 0.2;
/// Edits are tried on the faces within this distance of the patch's centre.
const FOCUS: f64 = 10.0;
/// Edits proposed for one patch, and the patience with each.
const TRIALS: usize = 80;
const STEPS: usize = 30;
const TOLERANCE: f64 = 0.004;

/// The conditions of one round.
#[derive(Clone, Copy, Debug)]
pub struct Climate {
    pub softness: Softness,
    /// A trial that loses this many cells' worth is kept one time in e.
    pub temperature: f64,
    pub seams: Seams,
}

/// One thread's buffers, so that a trial allocates nothing. No result depends on what they held before.
#[derive(Default)]
pub struct Bench {
    relaxer: Relaxer,
    memo: Memo,
    draft: Patch,
    draft_memo: Memo,
    focus: Vec<Face>,
    /// The edits that have failed since the patch last changed.
    tried: Vec<Edit>,
}

impl Bench {
    /// Relaxes the patch, and returns its soft energy.
    pub fn settle(&mut self, site: &Site, patch: &mut Patch, softness: Softness, patience: Patience) -> Option<f64> {
        self.memo.clear();
        self.relaxer.settle(site, (patch, &mut self.memo), softness, patience, None)
    }

    pub fn improve(&mut self, site: &Site, patch: &mut Patch, climate: Climate, operators: Operators, seed: u64) {
        let patience = Patience { steps: STEPS, tolerance: TOLERANCE, stale: 0.3 };
        let Some(energy) = self.settle(site, patch, climate.softness, patience) else { return };
        let mut cost = energy - worth(site, &patch.mesh, climate.seams);
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        self.refocus(patch);
        for _ in 0..TRIALS {
            let proposal = propose(site, &patch.mesh, &self.focus, operators, climate.seams, rng);
            let Some(edit) = proposal.filter(|edit| !self.tried.contains(edit)) else { continue };
            self.tried.push(edit);
            if edit.apply(site, operators, patch, &mut self.draft).is_err() {
                continue;
            }
            // Drawing the Metropolis threshold first lets the relaxation give up early.
            let worth = worth(site, &self.draft.mesh, climate.seams);
            // Nearly every slit costs little, so heat would shred the mesh.
            let temperature = if matches!(edit, Edit::Slit { .. }) { 0.0 } else { climate.temperature };
            let bar = cost + worth - temperature * libm::log(1.0 - rng.random::<f64>());
            self.draft_memo.copy_from(&self.memo);
            let draft = (&mut self.draft, &mut self.draft_memo);
            if let Some(energy) = self.relaxer.settle(site, draft, climate.softness, patience, Some(bar))
                && self.draft.rim().all(|face| site.walls.contains(centre(&self.draft.mesh.triangle(face))))
                && (climate.seams == Seams::Whole || energy + CUT_OFF < bar || self.draft.pieces() <= patch.pieces())
            {
                cost = energy - worth;
                std::mem::swap(patch, &mut self.draft);
                std::mem::swap(&mut self.memo, &mut self.draft_memo);
                self.refocus(patch);
            }
        }
    }

    fn refocus(&mut self, patch: &Patch) {
        let is_near = |&face: &Face| (centre(&patch.mesh.triangle(face)) - patch.centre).norm_squared() < FOCUS * FOCUS;
        self.focus.clear();
        self.focus.extend(patch.moving_faces().filter(is_near));
        self.tried.clear();
    }
}

/// The mesh's cells, less the costs of its open edges: a local stand-in for the paper's count of connected slots.
pub fn worth(site: &Site, mesh: &Mesh, seams: Seams) -> f64 {
    let (open_edge, dead_end) = match seams {
        Seams::Whole => (OPEN_EDGE * (0.35 + 0.65 * site.openness), 0.0),
        Seams::Slit => (SLIT_EDGE, DEAD_END),
    };
    let worths = [1.0, 1.0 - open_edge, 1.0 - 2.0 * open_edge - dead_end, 1.0 - 3.0 * open_edge - dead_end - LONE_CELL];
    let worth = |&[a, b, c]: &Face| {
        worths[usize::from(mesh.is_open(a, b)) + usize::from(mesh.is_open(b, c)) + usize::from(mesh.is_open(c, a))]
    };
    mesh.faces().iter().map(worth).sum()
}
