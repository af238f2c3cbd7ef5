//! One mesh under optimisation, with its own random numbers, and the steps that act on all of it.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::atlas::Atlas;
use super::energy::Softness;
use super::mesh::{Face, Mesh, centre};
use super::overlap::STACKED;
use super::patch::{self, Patch};
use super::recipe::{Operators, Seams};
use super::relax::Patience;
use super::site::Site;
use super::tracker::Tracker;
use super::trial::{self, Bench, Climate};
use super::{contact, start};
use crate::geometry::Point;
use crate::geometry::cell::{self, Triangle};

/// Trials relax the vertices within this distance: two and a half rings.
const REACH: f64 = 18.0;
/// A larger mesh is relaxed in overlapping windows this far apart.
const WINDOW: f64 = 220.0;
/// The energy is summed over tiles of this side, within which `f32` is exact enough.
const TILE: f64 = 1000.0;
/// The most steps of descent for a probe, and for a relaxation of the whole mesh.
const PROBE_STEPS: usize = 150;
const RELAX_STEPS: usize = 40;

/// Once the embedding is cancelled, its steps do nothing.
pub struct Chain<'a> {
    pub site: &'a Site,
    pub tracker: &'a Tracker<'a>,
    pub operators: Operators,
    pub seams: Seams,
    pub mesh: Mesh,
    pub rng: Pcg64Mcg,
}

impl<'a> Chain<'a> {
    pub fn new(site: &'a Site, tracker: &'a Tracker<'a>, operators: Operators, mesh: Mesh, seed: u64) -> Self {
        Self { site, tracker, operators, seams: Seams::Whole, mesh, rng: Pcg64Mcg::seed_from_u64(seed) }
    }

    pub fn centres(&self) -> Vec<Point> {
        self.mesh.triangles().map(|triangle| centre(&triangle)).collect()
    }

    pub fn sow(&mut self) {
        self.mesh = start::sow(self.site, &self.mesh, &mut self.rng, || self.tracker.keep_going());
    }

    /// One round: trials around as many wanted faces as lie far enough apart.
    pub fn try_edits(&mut self, is_wanted: impl Fn(Point) -> bool, climate: Climate) {
        let (mesh, atlas) = (&self.mesh, Atlas::new(&self.mesh));
        // Where every vertex is closed in by six faces, the mesh is a lattice, and edits only harm it.
        let is_irregular = |face: Face| face.iter().any(|&v| mesh.wings(v).len() != 6 || mesh.is_on_rim(v));
        let is_worth_trying = |&face: &usize| is_irregular(mesh.faces()[face]) && is_wanted(atlas.centre(face));
        let mut faces: Vec<usize> = (0..mesh.faces().len()).filter(is_worth_trying).collect();
        faces.shuffle(&mut self.rng);
        let chosen = atlas.spaced(faces, 2.0 * REACH);
        let places: Vec<(Point, u64)> =
            chosen.into_iter().map(|face| (atlas.centre(face), self.rng.random())).collect();
        self.mesh = patch::rework(&atlas, &places, REACH, |bench: &mut Bench, patch, &seed| {
            if self.tracker.keep_going() {
                bench.improve(self.site, patch, climate, self.operators, seed);
            }
        });
    }

    /// Lets the whole mesh settle, which spreads the strain that local trials leave.
    pub fn relax(&mut self, softness: Softness) {
        self.relax_around(&self.centres(), softness);
    }

    pub fn relax_around(&mut self, places: &[Point], softness: Softness) {
        self.settle(places, softness, Patience { steps: RELAX_STEPS, tolerance: 1e-3, stale: 0.2 });
    }

    /// Moves the mesh as near to meeting the true rules, and a hair more, as it will go around these places.
    pub fn probe(&mut self, places: &[Point]) {
        let softness = Softness { stiffness: 1e5, reserve: 0.0, area_worth: 0.0 };
        self.settle(places, softness, Patience { steps: PROBE_STEPS, tolerance: 1e-4, stale: 0.05 });
    }

    /// The soft energy, less the mesh's worth.
    pub fn cost(&self, softness: Softness) -> f64 {
        let mut tiles: BTreeMap<[i64; 2], Vec<Face>> = BTreeMap::new();
        for (&face, middle) in self.mesh.faces().iter().zip(self.centres()) {
            tiles.entry((middle.coords / TILE).map(|k| k as i64).into()).or_default().push(face);
        }
        let energy = |faces: Vec<Face>| {
            let (centre, mesh) = (self.mesh[faces[0][0]], Mesh::new(self.mesh.vertices(), faces));
            let mut tile = Patch { mesh, centre, reach: 2.0 * TILE, pinned: 0 };
            let patience = Patience { steps: 0, tolerance: 0.0, stale: 1.0 };
            Bench::default().settle(self.site, &mut tile, softness, patience).unwrap_or(f64::INFINITY)
        };
        tiles.into_values().map(energy).sum::<f64>() - trial::worth(self.site, &self.mesh, self.seams)
    }

    /// Also drops faces that have been crushed, or pushed through a wall or onto another, which no force would bring back.
    fn settle(&mut self, places: &[Point], softness: Softness, patience: Patience) {
        let mesh = patch::sweep(&self.mesh, places, WINDOW, |bench: &mut Bench, patch| {
            if self.tracker.keep_going() {
                bench.settle(self.site, patch, softness, patience);
            }
        });
        let atlas = Atlas::new(&mesh);
        self.mesh = mesh.retaining(|face| {
            let is_on_top = atlas.faces_near(atlas.centre(face), STACKED).any(|other| other < face);
            let (face, triangle) = (mesh.faces()[face], mesh.triangle(mesh.faces()[face]));
            let is_inner = !face.iter().any(|&v| mesh.is_on_rim(v));
            !is_on_top && cell::area(&triangle) > 1.0 && (is_inner || self.site.walls.contains(centre(&triangle)))
        });
    }
}

/// How far a triangle is from being a cell, as a share of the radius. Depth in a wall is weighed as the energy does.
pub fn lack(site: &Site, triangle: &Triangle) -> f64 {
    let mut lack = 1.0 - cell::largest_radius(triangle);
    contact::each(site, triangle, |clearance, _| lack = lack.max((1.0 - clearance) / 4.0));
    lack.max(0.0)
}
