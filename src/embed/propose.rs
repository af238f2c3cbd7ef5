//! Which edit to try next, and a quick test that spares most hopeless ones a relaxation.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use super::amips;
use super::edit::Edit;
use super::mesh::{Face, Mesh, VertexId, centre, turns};
use super::patch::Patch;
use super::site::Site;
use crate::geometry::{Point, Segment, Vector};

const W_FLIP: f64 = 1.0;
const W_COLLAPSE: f64 = 1.0;
const W_SPLIT: f64 = 1.5;
const W_TEAR: f64 = 0.1;
const W_GROW: f64 = 0.6;
const W_SHED: f64 = 0.4;
const W_WELD: f64 = 0.3;

#[derive(Clone, Copy)]
enum Kind {
    Flip,
    Collapse,
    Split,
    Tear,
    Grow,
    Shed,
    Weld,
}

/// An edit on one of the faces in `focus`. Long edges are likelier to be split or flipped, and short ones collapsed.
pub fn propose(site: &Site, mesh: &Mesh, focus: &[Face], rng: &mut Pcg64Mcg) -> Option<Edit> {
    let shares = [
        (Kind::Flip, W_FLIP),
        (Kind::Collapse, W_COLLAPSE),
        (Kind::Split, W_SPLIT),
        (Kind::Tear, W_TEAR),
        (Kind::Grow, W_GROW),
        (Kind::Shed, W_SHED),
        (Kind::Weld, W_WELD),
    ];
    let mut draw = rng.random::<f64>() * shares.iter().map(|share| share.1).sum::<f64>();
    let &(kind, _) = shares.iter().find(|share| {
        draw -= share.1;
        draw < 0.0
    })?;

    // An edge is the first two vertices of a face.
    let edge = |rng: &mut Pcg64Mcg| focus.choose(rng).map(|&face| turns(face)[rng.random_range(0..3)]);
    let open_edge = |rng: &mut Pcg64Mcg| (0..8).filter_map(|_| edge(rng)).find(|&[a, b, _]| mesh.is_open(a, b));
    let vector = |[a, b, _]: Face| mesh[b] - mesh[a];
    let way = |face: Face, is_along: bool| {
        let along = vector(face).normalize();
        if is_along { along } else { Vector::new(-along.y, along.x) }
    };
    let is_by_wall = |p: Point, reach: f64| !site.walls.is_clear(Segment::point(p), reach);
    let (any, other) = (edge(rng)?, edge(rng)?);
    let (short, long) =
        if vector(any).norm_squared() < vector(other).norm_squared() { (any, other) } else { (other, any) };
    match kind {
        Kind::Flip => Some(Edit::Flip(long[0].min(long[1]), long[0].max(long[1]))),
        Kind::Collapse => Some(Edit::Collapse(short[0].min(short[1]), short[0].max(short[1]))),
        Kind::Split => Some(Edit::Split { vertex: long[0], way: way(long, rng.random()) }),
        Kind::Tear => is_by_wall(mesh[any[0]], 1.5).then(|| Edit::Tear { vertex: any[0], way: way(any, rng.random()) }),
        Kind::Grow => open_edge(rng).map(|face| growth(mesh, face, rng)),
        Kind::Shed if is_by_wall(centre(&mesh.triangle(any)), 2.0) => Some(Edit::Shed(any)),
        Kind::Shed => open_edge(rng).map(Edit::Shed),
        Kind::Weld => {
            let face = open_edge(rng)?;
            nearest_on_rim(mesh, mesh[face[0]], face).map(|other| Edit::Collapse(face[0], other))
        }
    }
}

/// How far the free vertices are from having one face for each 60° that their faces span.
pub fn disorder(patch: &Patch) -> f64 {
    let mesh = &patch.mesh;
    let sixths = |v: VertexId, [b, c]: [VertexId; 2]| {
        let (u, w) = (mesh[b] - mesh[v], mesh[c] - mesh[v]);
        let cosine = u.dot(&w) / (u.norm_squared() * w.norm_squared()).sqrt();
        // A cubic that is close to the arccosine, in units of 60°.
        1.5 - 0.955 * cosine - 0.25 * cosine * cosine * cosine
    };
    let misfit = |v: VertexId| {
        let wings = mesh.wings(v);
        let is_inner = !wings.is_empty() && !mesh.is_on_rim(v);
        let ideal = if is_inner { 6.0 } else { wings.iter().map(|&wing| sixths(v, wing)).sum() };
        (wings.len() as f64 - ideal).powi(2) * 6.0 / ideal.max(2.0)
    };
    mesh.ids().skip(patch.pinned).map(misfit).sum()
}

/// A face beyond the open edge: to a new vertex, to the next one along the rim, or across a gap.
fn growth(mesh: &Mesh, face @ [a, b, _]: Face, rng: &mut Pcg64Mcg) -> Edit {
    let apex = match rng.random_range(0..3) {
        0 => None,
        1 => mesh.wings(b).iter().map(|wing| wing[0]).find(|&next| mesh.is_open(b, next)),
        _ => nearest_on_rim(mesh, amips::ideal_apex(mesh[b], mesh[a]), face),
    };
    Edit::Grow { a, b, apex }
}

/// Only vertices nearer than any cell's edge is long count.
fn nearest_on_rim(mesh: &Mesh, p: Point, except: Face) -> Option<VertexId> {
    let distance = |v: VertexId| (mesh[v] - p).norm_squared();
    let near = mesh.ids().filter(|&v| distance(v) < 5.5 * 5.5 && !except.contains(&v) && mesh.is_on_rim(v));
    near.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
}
