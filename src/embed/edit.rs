//! The changes of topology, and the one guarded path by which they reach a patch.

use smallvec::{SmallVec, smallvec};

use super::amips;
use super::mesh::{Face, Mesh, VertexId, centre};
use super::patch::Patch;
use super::site::Site;
use crate::geometry::{Point, Segment, Vector, cell};

/// How far each half of a split vertex moves.
const SPLIT_STEP: f64 = 2.2;
/// A new face needs this much room around its centre.
const ROOM: f64 = 0.7;
/// A vertex that an edit lays bare is drawn to a wall within this distance.
const PULL: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    /// ```text
    ///     c            c
    ///   /   \        / | \
    ///  a --- b  =>  a  |  b
    ///   \   /        \ | /
    ///     d            d
    /// ```
    Flip(VertexId, VertexId),
    /// Merges two vertices: the ends of an edge, or the two banks of a gap.
    /// ```text
    ///   \  c  /      \ c /
    ///    \/ \/        \|/
    ///    a---b   =>    a
    ///    /\ /\        /|\
    ///   /  d  \      / d \
    /// ```
    Collapse(VertexId, VertexId),
    /// The reverse of a collapse: the faces that lie toward `way` go to a new vertex, and new faces fill the slit.
    /// With two such faces, this is the split of the edge between them.
    Split { vertex: VertexId, way: Vector },
    /// A split that leaves the slit open, for a thin wall or a post to stand in.
    Tear { vertex: VertexId, way: Vector },
    /// Adds a face beyond the open edge from `a` to `b`, with a new apex or an existing one.
    /// ```text
    ///                  apex
    ///                 /    \
    ///  b ---- a  =>  b ---- a
    ///   \    /        \    /
    /// ```
    Grow { a: VertexId, b: VertexId, apex: Option<VertexId> },
    /// Removes a face.
    Shed(Face),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The edit does not apply to this place.
    NothingToDo,
    /// It would change a face of the patch's frame.
    Pinned,
    /// Two faces would run the same way along an edge. For a collapse, this is the link condition.
    NotManifold,
    /// A face would be turned over (the paper's equation 5), or nearly flat.
    Overturned,
    /// A face would lie in a wall.
    OffFloor,
}

/// An edit, spelt out.
#[derive(Default)]
struct Change {
    removed: SmallVec<[Face; 18]>,
    added: SmallVec<[Face; 18]>,
}

impl Edit {
    /// Edits, smooths, flips and checks. After a refusal the patch is spoilt: edit a copy.
    pub fn apply(self, site: &Site, patch: &mut Patch) -> Result<(), Refusal> {
        let change = self.spell_out(site, patch).ok_or(Refusal::NothingToDo)?;
        change.make(patch)?;
        let mut touched: SmallVec<[VertexId; 96]> =
            change.removed.iter().chain(&change.added).flatten().copied().collect();
        touched.sort_unstable();
        touched.dedup();
        tidy(patch, &touched, matches!(self, Self::Split { .. } | Self::Collapse(..)))?;
        let mesh = &patch.mesh;
        for &v in &touched {
            if mesh.wings(v).iter().any(|&[b, c]| cell::area(&mesh.triangle([v, b, c])) < 3.0) {
                return Err(Refusal::Overturned);
            }
        }
        let is_outer = |face: &&Face| face.iter().filter(|&&v| mesh.is_on_rim(v)).count() > 1;
        if change.added.iter().filter(is_outer).any(|&face| !site.has_room(centre(&mesh.triangle(face)), ROOM)) {
            return Err(Refusal::OffFloor);
        }
        Ok(())
    }

    /// Also moves and adds vertices.
    fn spell_out(self, site: &Site, patch: &mut Patch) -> Option<Change> {
        let mesh = &mut patch.mesh;
        let mut change = Change::default();
        match self {
            Self::Flip(a, b) => return flip(mesh, a, b),
            Self::Collapse(a, b) => {
                mesh[a] = match (mesh.is_on_rim(a), mesh.is_on_rim(b)) {
                    (true, false) => mesh[a],
                    (false, true) => mesh[b],
                    _ => nalgebra::center(&mesh[a], &mesh[b]),
                };
                change.removed.extend(mesh.wings(b).iter().map(|&[c, d]| [b, c, d]));
                change.added.extend(mesh.wings(b).iter().filter(|wing| !wing.contains(&a)).map(|&[c, d]| [a, c, d]));
            }
            Self::Split { vertex, way } => return part(patch, vertex, way * SPLIT_STEP, true),
            Self::Tear { vertex, way } => return part(patch, vertex, way * 0.3, false),
            Self::Grow { a, b, apex } => {
                let apex = apex.unwrap_or_else(|| mesh.add_beside(a, reach_out(site, mesh[b], mesh[a])));
                change.added.push([b, a, apex]);
            }
            Self::Shed(face) => {
                let inner = face.into_iter().find(|&v| !mesh.is_on_rim(v));
                if let Some(v) = inner
                    && let Some(wall) = site.walls.nearest(mesh[v], PULL)
                {
                    mesh[v] = nalgebra::center(&mesh[v], &wall);
                }
                change.removed.push(face);
            }
        }
        Some(change)
    }
}

impl Change {
    fn make(&self, patch: &mut Patch) -> Result<(), Refusal> {
        if !self.removed.iter().chain(&self.added).flatten().all(|&v| patch.is_free(v)) {
            return Err(Refusal::Pinned);
        }
        self.removed.iter().for_each(|&face| patch.mesh.remove_face(face));
        if self.added.iter().all(|&face| patch.mesh.add_face(face)) { Ok(()) } else { Err(Refusal::NotManifold) }
    }
}

fn flip(mesh: &Mesh, a: VertexId, b: VertexId) -> Option<Change> {
    let (c, d) = (mesh.apex(a, b)?, mesh.apex(b, a)?);
    Some(Change { removed: smallvec![[a, b, c], [b, a, d]], added: smallvec![[c, a, d], [d, b, c]] })
}

/// Whether the edge is longer than the one that a flip would give.
fn is_skewed(mesh: &Mesh, a: VertexId, b: VertexId) -> bool {
    let apexes = mesh.apex(a, b).zip(mesh.apex(b, a));
    apexes.is_some_and(|(c, d)| (mesh[c] - mesh[d]).norm_squared() < (mesh[a] - mesh[b]).norm_squared())
}

fn part(patch: &mut Patch, v: VertexId, step: Vector, fills: bool) -> Option<Change> {
    let mesh = &mut patch.mesh;
    let twin = mesh.add_beside(v, mesh[v] + step);
    let goes = |[b, c]: [VertexId; 2]| ((mesh[b] - mesh[v]) + (mesh[c] - mesh[v])).dot(&step) > 0.0;
    let mut change = Change::default();
    for &[b, c] in mesh.wings(v) {
        if goes([b, c]) {
            change.removed.push([v, b, c]);
            change.added.push([twin, b, c]);
        }
        if fills && mesh.apex(v, c).is_some_and(|d| goes([c, d]) != goes([b, c])) {
            change.added.push(if goes([b, c]) { [twin, c, v] } else { [v, c, twin] });
        }
    }
    if change.removed.is_empty() || change.removed.len() == mesh.wings(v).len() {
        return None;
    }
    // A half that stays on the rim keeps its distance from the wall, and the other makes up for it.
    let shift = match mesh.wings(v).iter().find(|wing| mesh.is_open(v, wing[0])) {
        Some(&first) if fills && change.added.len() == change.removed.len() + 2 => {
            step * if goes(first) { -1.0 } else { 1.0 }
        }
        _ => Vector::zeros(),
    };
    mesh[v] += shift - step;
    mesh[twin] += shift;
    Some(change)
}

/// Where a new apex to the left of the edge starts: at the ideal place, or at the first wall on the way there.
fn reach_out(site: &Site, a: Point, b: Point) -> Point {
    let way = Segment::new(nalgebra::center(&a, &b), amips::ideal_apex(a, b));
    let share = |wall: &Segment| (wall.a - way.a).perp(&(wall.b - wall.a)) / (way.b - way.a).perp(&(wall.b - wall.a));
    way.at(site.walls.near(way, 0.0).filter(|wall| wall.crosses(&way)).map(share).fold(1.0, f64::min))
}

/// Smooths the inner vertices, and flips the edges between the vertices where that lowers the AMIPS energy.
fn tidy(patch: &mut Patch, vertices: &[VertexId], flips: bool) -> Result<(), Refusal> {
    for &v in vertices.iter().rev() {
        if !patch.mesh.wings(v).is_empty() && !patch.mesh.is_on_rim(v) {
            amips::smooth(&mut patch.mesh, v);
        }
    }
    if flips {
        for &a in vertices {
            let is_better = |&b: &VertexId| {
                a < b
                    && vertices.contains(&b)
                    && is_skewed(&patch.mesh, a, b)
                    && amips::flip_cost(&patch.mesh, a, b).is_some_and(|cost| cost < 0.0)
            };
            if let Some(b) = patch.mesh.wings(a).iter().map(|wing| wing[0]).find(is_better) {
                flip(&patch.mesh, a, b).ok_or(Refusal::NothingToDo)?.make(patch)?;
            }
        }
    }
    Ok(())
}
