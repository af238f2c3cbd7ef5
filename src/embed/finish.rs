//! From a nearly valid mesh to cells: the global and local cone programs, and the exact check.

use super::atlas::Atlas;
use super::chain::{Chain, lack};
use super::cone;
use super::mesh::{Mesh, centre};
use super::overlap::parting;
use super::patch::{self, Patch};
use super::recipe::Operator;
use super::site::Site;
use crate::geometry::Point;
use crate::geometry::cell::{self, Triangle};

/// The global program takes a mesh of more faces than this in windows `WINDOW` apart. Its time then grows linearly,
/// and no solve delays a cancellation by more than a moment.
const MOST_FACES: usize = 1000;
const WINDOW: f64 = 110.0;
/// The local program moves the vertices within this distance of a faulty face.
const LOCAL_REACH: f64 = 20.0;
const LOCAL_ROUNDS: usize = 8;

/// Returns a mesh of cells that do not overlap. Advances the progress by about `share`.
pub fn finish(mut chain: Chain, share: f64) -> Mesh {
    let (site, tracker) = (chain.site, chain.tracker);
    let optimise = |(): &mut (), patch: &mut Patch| {
        if tracker.keep_going() {
            cone::optimise(site, patch);
        }
    };
    if chain.operators.has(Operator::Global) {
        let pitch = if chain.mesh.faces().len() > MOST_FACES { WINDOW } else { 10.0 * WINDOW };
        chain.mesh = patch::sweep(&chain.mesh, &chain.centres(), pitch, |buffers, patch| {
            optimise(buffers, patch);
            // Windows overlap, so each counts only the faces in its own square.
            let own = patch.mesh.triangles().filter(|face| (centre(face) - patch.centre).amax() < pitch / 2.0);
            let _ = tracker.advance(share * own.count() as f64 / chain.mesh.faces().len() as f64);
        });
    }
    for round in 0..LOCAL_ROUNDS {
        let lack = |face: usize| lack(site, &chain.mesh.triangle(chain.mesh.faces()[face]));
        let mut faulty: Vec<(f64, usize)> =
            faults(site, &chain.mesh).into_iter().map(|face| (lack(face), face)).collect();
        if faulty.is_empty() || !chain.operators.has(Operator::Local) || !tracker.keep_going() {
            break;
        }
        faulty.sort_by(|a, b| b.0.total_cmp(&a.0));
        let atlas = Atlas::new(&chain.mesh);
        let worst = atlas.spaced(faulty.into_iter().map(|(_, face)| face), 2.0 * (LOCAL_REACH + 6.0));
        let places: Vec<(Point, ())> = worst.iter().map(|&face| (atlas.centre(face), ())).collect();
        chain.mesh = patch::rework(&atlas, &places, LOCAL_REACH, |buffers, patch, ()| {
            optimise(buffers, patch);
            // What two programs cannot save makes room for its neighbours.
            if round > 0 && shed_worst(site, patch) {
                optimise(buffers, patch);
            }
        });
    }
    let faulty = faults(site, &chain.mesh);
    chain.mesh.retaining(|face| faulty.binary_search(&face).is_err())
}

fn shed_worst(site: &Site, patch: &mut Patch) -> bool {
    let free = patch.moving_faces().filter(|face| face.iter().all(|&v| patch.is_free(v)));
    let lacks = free.map(|face| (lack(site, &patch.mesh.triangle(face)), face)).filter(|&(lack, _)| lack > 0.0);
    lacks.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, face)| patch.mesh.remove_face(face)).is_some()
}

/// The faces that are not cells, or overlap an earlier cell, in order. This check is exact, and has the last word.
fn faults(site: &Site, mesh: &Mesh) -> Vec<usize> {
    let (atlas, triangles): (_, Vec<Triangle>) = (Atlas::new(mesh), mesh.triangles().collect());
    let mut is_cell = vec![false; triangles.len()];
    for (face, triangle) in triangles.iter().enumerate() {
        is_cell[face] = cell::largest_radius(triangle) >= 1.0
            && site.is_loop_clear(triangle)
            && site.walls.contains(centre(triangle))
            && atlas
                .faces_about(triangle)
                .all(|other| !is_cell[other] || parting([*triangle, triangles[other]]).gap >= 0.0);
    }
    (0..triangles.len()).filter(|&face| !is_cell[face]).collect()
}
