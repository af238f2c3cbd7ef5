//! Small copies of the mesh that are worked on in parallel, and put back in a fixed order.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::mesh::{Face, Mesh, VertexId, centre, disc, turns};
use crate::geometry::cell::Triangle;
use crate::geometry::{Bounds, Grid, Point, Segment, Vector};

/// A patch holds the faces whose centres lie this far beyond its free vertices, as its frame.
const FRAME: f64 = 9.0;
/// Open edges this far beyond the free vertices are the mesh's own, rather than made by cutting the patch out.
const TRUE_RIM: f64 = 4.5;

/// The part of a mesh around a point. Its first `pinned` vertices stay where they are.
#[derive(Clone, Default)]
pub struct Patch {
    pub mesh: Mesh,
    pub centre: Point,
    pub reach: f64,
    pub pinned: usize,
}

/// Where a patch came from.
struct Origin {
    vertices: Vec<VertexId>,
    /// The faces whose corners are all free. Only they can be replaced.
    faces: Vec<usize>,
}

/// A mesh's faces, indexed by their centres.
pub struct Atlas<'a> {
    mesh: &'a Mesh,
    centres: Vec<Segment>,
    grid: Grid,
    /// The farthest that any corner lies from its face's centre.
    largest: f64,
}

impl Patch {
    #[inline]
    pub fn is_free(&self, v: VertexId) -> bool {
        v.index() >= self.pinned
    }

    pub fn moving_faces(&self) -> impl Iterator<Item = Face> {
        self.mesh.faces().iter().copied().filter(|face| face.iter().any(|&v| self.is_free(v)))
    }

    /// The faces with an open edge.
    pub fn rim(&self) -> impl Iterator<Item = Face> {
        let limit = (self.reach + TRUE_RIM).powi(2);
        let is_rim = move |[a, b, _]: Face| {
            self.mesh.is_open(a, b)
                && (nalgebra::center(&self.mesh[a], &self.mesh[b]) - self.centre).norm_squared() < limit
        };
        self.mesh.faces().iter().copied().filter(move |&face| {
            let [a, b, c] = turns(face);
            is_rim(a) || is_rim(b) || is_rim(c)
        })
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.mesh.copy_from(&other.mesh);
        (self.centre, self.reach, self.pinned) = (other.centre, other.reach, other.pinned);
    }
}

impl<'a> Atlas<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let centres: Vec<Segment> = mesh.triangles().map(|triangle| Segment::point(centre(&triangle))).collect();
        let size = Bounds::around(centres.iter().map(|centre| centre.a)).size();
        let side = (size.x * size.y / (centres.len() + 1) as f64).sqrt().max(size.max() / (centres.len() + 1) as f64);
        let largest = mesh.triangles().map(|triangle| disc(&triangle).1).fold(0.0, f64::max);
        Self { mesh, grid: Grid::new(&centres, side.max(10.0)), centres, largest }
    }

    /// The indices of the faces whose centres lie within `reach`.
    pub fn faces_near(&self, p: Point, reach: f64) -> impl Iterator<Item = usize> {
        let is_near = move |&face: &usize| (self.centres[face].a - p).norm_squared() < reach * reach;
        self.grid.near(Segment::point(p), reach).filter(is_near)
    }

    pub fn centre(&self, face: usize) -> Point {
        self.centres[face].a
    }

    /// Each of the faces that lies at least `spacing` from all those chosen before it.
    pub fn spaced(&self, faces: impl IntoIterator<Item = usize>, spacing: f64) -> Vec<usize> {
        let mut is_taken = vec![false; self.centres.len()];
        let mut chosen = Vec::new();
        for face in faces {
            if !is_taken[face] {
                self.faces_near(self.centre(face), spacing).for_each(|near| is_taken[near] = true);
                chosen.push(face);
            }
        }
        chosen
    }

    /// The patch whose free vertices lie within `reach` of `centre`.
    fn cut(&self, centre: Point, reach: f64) -> (Patch, Origin) {
        let mut faces: Vec<usize> = self.faces_near(centre, reach + FRAME).collect();
        let mut corners: Vec<VertexId> = faces.iter().flat_map(|&face| self.mesh.faces()[face]).collect();
        corners.sort_unstable();
        let is_free = |uses: &[VertexId]| {
            (self.mesh[uses[0]] - centre).norm_squared() < reach * reach && self.mesh.wings(uses[0]).len() == uses.len()
        };
        let mut sorted: Vec<(bool, VertexId)> =
            corners.chunk_by(|a, b| a == b).map(|uses| (is_free(uses), uses[0])).collect();
        sorted.sort_by_key(|&(is_free, _)| is_free);
        let pinned = sorted.partition_point(|&(is_free, _)| !is_free);
        let vertices: Vec<VertexId> = sorted.into_iter().map(|(_, v)| v).collect();
        let local = |v: VertexId| {
            let free = || pinned + vertices[pinned..].partition_point(|&other| other < v);
            VertexId(vertices[..pinned].binary_search(&v).unwrap_or_else(|_| free()) as u32)
        };

        let mut patch = Patch { mesh: Mesh::default(), centre, reach, pinned };
        for &v in &vertices {
            patch.mesh.add_vertex(self.mesh.vertices()[v.index()]);
        }
        faces.retain(|&face| {
            let face = self.mesh.faces()[face].map(local);
            patch.mesh.add_face(face);
            face.iter().all(|&v| patch.is_free(v))
        });
        (patch, Origin { vertices, faces })
    }

    /// The indices of the faces that come near the triangle, and some others.
    pub fn faces_about(&self, triangle: &Triangle) -> impl Iterator<Item = usize> {
        let (middle, size) = disc(triangle);
        self.faces_near(middle, size + self.largest)
    }
}

fn paste(mesh: &Mesh, patches: &[(Patch, Origin)]) -> Mesh {
    let mut all = mesh.vertices().to_vec();
    let mut faces: Vec<Option<Face>> = mesh.faces().iter().copied().map(Some).collect();
    for (patch, origin) in patches {
        let (old, new) = patch.mesh.vertices().split_at(origin.vertices.len());
        origin.vertices.iter().zip(old).skip(patch.pinned).for_each(|(v, &vertex)| all[v.index()] = vertex);
        let first_new = all.len();
        all.extend(new);
        let global = |v: VertexId| match origin.vertices.get(v.index()) {
            Some(&v) => v,
            None => VertexId((first_new + v.index() - old.len()) as u32),
        };
        origin.faces.iter().for_each(|&face| faces[face] = None);
        let inner = patch.mesh.faces().iter().filter(|face| face.iter().all(|&v| patch.is_free(v)));
        faces.extend(inner.map(|face| Some(face.map(global))));
    }
    Mesh::new(&all, faces.into_iter().flatten())
}

/// Works on the patches around the places, in parallel, and puts them back. No vertex may be free in two of them.
pub fn rework<S: Sync, B: Default>(
    atlas: &Atlas,
    places: &[(Point, S)],
    reach: f64,
    work: impl Fn(&mut B, &mut Patch, &S) + Sync,
) -> Mesh {
    let job = |buffers: &mut B, (centre, seed): &(Point, S)| {
        let (mut patch, origin) = atlas.cut(*centre, reach);
        work(buffers, &mut patch, seed);
        (patch, origin)
    };
    paste(atlas.mesh, &places.par_iter().map_init(B::default, job).collect::<Vec<_>>())
}

/// Works on overlapping windows that cover the points, a quarter of them at a time. A small mesh is one window.
pub fn sweep<B: Default>(mesh: &Mesh, wanted: &[Point], pitch: f64, work: impl Fn(&mut B, &mut Patch) + Sync) -> Mesh {
    let bounds = Bounds::around(mesh.vertices().iter().map(|vertex| vertex.point));
    let counts = (bounds.size() / pitch).map(f64::ceil);
    let corner = nalgebra::center(&bounds.min, &bounds.max) - counts * (pitch / 2.0);
    let square = |p: &Point| ((p - corner) / pitch).map(|coordinate| coordinate as u64).into();
    let squares: BTreeSet<[u64; 2]> = wanted.iter().map(square).collect();
    let mut mesh = mesh.clone();
    for colour in [[0, 0], [1, 1], [0, 1], [1, 0]] {
        let middle = |&[x, y]: &[u64; 2]| (corner + Vector::new(x as f64 + 0.5, y as f64 + 0.5) * pitch, ());
        let places: Vec<_> = squares.iter().filter(|square| square.map(|k| k % 2) == colour).map(middle).collect();
        if !places.is_empty() {
            mesh = rework(&Atlas::new(&mesh), &places, 0.8 * pitch, |buffers, patch, ()| work(buffers, patch));
        }
    }
    mesh
}
