//! One mesh under optimisation, and the steps that act on all of it.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::contact;
use super::energy::Softness;
use super::mesh::{Mesh, centre};
use super::patch::{self, Atlas, Patch};
use super::relax::Patience;
use super::site::Site;
use super::start;
use super::tracker::Tracker;
use super::trial::{Bench, Climate};
use crate::geometry::cell::{self, Triangle};
use crate::geometry::{Bounds, Point};

/// Trials relax the vertices within this distance: two and a half rings.
const REACH: f64 = 18.0;
/// A larger mesh is relaxed in overlapping windows this far apart.
const WINDOW: f64 = 220.0;
/// The rules as they really are, but for a hair, with nothing to gain from covering floor.
const HAIR: f64 = 2e-4;
const PROBE_STEPS: f64 = 150.0;

#[derive(Clone)]
pub struct Chain<'a> {
    pub site: &'a Site,
    pub tracker: &'a Tracker<'a>,
    pub mesh: Mesh,
    rng: Pcg64Mcg,
}

impl<'a> Chain<'a> {
    pub fn new(site: &'a Site, tracker: &'a Tracker<'a>, mesh: Mesh, seed: u64) -> Self {
        Self { site, tracker, mesh, rng: Pcg64Mcg::seed_from_u64(seed) }
    }

    pub fn sow(&mut self) {
        self.mesh = start::sow(self.site, &self.mesh, &mut self.rng);
    }

    /// The faces at the rim, or at a vertex without six faces. Elsewhere the mesh is a lattice, and edits only harm it.
    pub fn irregular_faces(&self) -> Vec<usize> {
        let mesh = &self.mesh;
        let is_odd: Vec<bool> = mesh.ids().map(|v| mesh.wings(v).len() != 6 || mesh.is_on_rim(v)).collect();
        (0..mesh.faces().len()).filter(|&face| mesh.faces()[face].iter().any(|v| is_odd[v.index()])).collect()
    }

    /// Runs trials around as many of the faces as lie far enough apart.
    pub fn try_edits(&mut self, mut faces: Vec<usize>, climate: Climate) {
        let atlas = Atlas::new(&self.mesh);
        faces.shuffle(&mut self.rng);
        let chosen = atlas.spaced(faces, 2.0 * REACH);
        let places: Vec<(Point, u64)> =
            chosen.into_iter().map(|face| (atlas.centre(face), self.rng.random())).collect();
        let (site, tracker) = (self.site, self.tracker);
        self.mesh = patch::rework(&atlas, &places, REACH, |bench: &mut Bench, patch, &seed| {
            if tracker.keep_going() {
                bench.improve(site, patch, climate, seed);
            }
        });
    }

    /// Lets the whole mesh settle, which spreads the strain that local trials leave.
    pub fn relax(&mut self, softness: Softness) {
        let is_on_floor =
            |triangle: Triangle| cell::area(&triangle) > 1.0 && self.site.walls.contains(centre(&triangle));
        let mesh = &self.mesh;
        let is_inner = |face: usize| !mesh.faces()[face].iter().any(|&v| mesh.is_on_rim(v));
        self.mesh = mesh.retaining(|face| is_inner(face) || is_on_floor(mesh.triangle(mesh.faces()[face])));
        let everywhere: Vec<Point> = self.mesh.triangles().map(|triangle| centre(&triangle)).collect();
        self.mesh = self.settled(&everywhere, softness, Patience { steps: 40, tolerance: 1e-3, stale: 0.2 });
    }

    /// The mesh, moved as near to meeting the hard rules as it will go around these places.
    pub fn probe(&self, places: &[Point]) -> Mesh {
        let softness = Softness { stiffness: 1e5, reserve: HAIR, area_worth: 0.0 };
        self.settled(places, softness, Patience { steps: PROBE_STEPS as usize, tolerance: 1e-4, stale: 0.05 })
    }

    /// The soft energy less the cells.
    pub fn cost(&self, softness: Softness) -> f64 {
        let bounds = Bounds::around(self.mesh.vertices().iter().map(|vertex| vertex.point));
        let centre = nalgebra::center(&bounds.min, &bounds.max);
        let mut whole = Patch { mesh: self.mesh.clone(), centre, reach: bounds.size().norm(), pinned: 0 };
        Bench::default()
            .settle(self.site, &mut whole, softness, Patience { steps: 0, tolerance: 0.0, stale: 1.0 })
            .unwrap_or(f64::MAX)
    }

    fn settled(&self, places: &[Point], softness: Softness, patience: Patience) -> Mesh {
        patch::sweep(&self.mesh, places, WINDOW, |bench: &mut Bench, patch| {
            if self.tracker.keep_going() {
                bench.settle(self.site, patch, softness, patience);
            }
        })
    }
}

/// How far a triangle is from being a cell, as a share of the radius. Depth in a wall is weighed as the energy does.
pub fn lack(site: &Site, triangle: &Triangle) -> f64 {
    let mut lack = 1.0 - cell::largest_radius(triangle);
    contact::each(site, triangle, |clearance, _| lack = lack.max((1.0 - clearance) / 4.0));
    lack.max(0.0)
}
