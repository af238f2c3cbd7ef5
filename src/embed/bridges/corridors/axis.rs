//! The medial axis, as those edges of the Voronoi diagram of wall samples that a robot can drive.

use std::f64::consts::PI;

use petgraph::unionfind::UnionFind;
use rayon::prelude::*;
use smallvec::SmallVec;
use spade::{DelaunayTriangulation, Point2, Triangulation, mitigate_underflow};

use crate::geometry::{Point, Polygon, Radius, Region, Segment, Vector, Walls};

/// The gap between wall samples, in radii. It finds every way with 1.03 radii of clearance.
const SPACING: f64 = 0.5;
/// Beyond this many samples the gap grows instead, which bounds the memory on a floor of countless slivers.
const MOST_SAMPLES: f64 = 2e6;
/// Points of the walls or of the axis that lie closer than this, in radii, count as one.
const GRAIN: f64 = 0.02;
/// How far a corridor may stray from the axis, as a share of the room that a robot has there.
const STRAY: f64 = 0.5;

/// A dense graph inside the free space. All its edges are clear of the walls.
pub struct Axis {
    pub radius: Radius,
    pub nodes: Vec<Node>,
    pub neighbours: Vec<SmallVec<[u32; 4]>>,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub at: Point,
    /// The distance to the nearest wall sample.
    pub clearance: f64,
}

impl Axis {
    pub fn new(floor: &Region, walls: &Walls, radius: Radius, keep_going: &(dyn Fn() -> bool + Sync)) -> Option<Self> {
        let (nodes, edges) = voronoi(floor, radius.get(), keep_going)?;
        let is_clear = |&[a, b]: &[u32; 2]| {
            walls.is_clear(Segment::new(nodes[a as usize].at, nodes[b as usize].at), radius.certified())
        };
        let clear = |chunk: &[[u32; 2]]| keep_going().then(|| chunk.iter().copied().filter(is_clear).collect());
        let edges = edges.par_chunks(4096).map(clear).collect::<Option<Vec<Vec<_>>>>()?.concat();

        // No edge crosses a wall, so each connected part lies wholly inside the floor or wholly outside.
        let mut parts = UnionFind::<u32>::new(nodes.len());
        for &[a, b] in &edges {
            parts.union(a, b);
        }
        let mut is_inside = vec![None; nodes.len()];
        let mut neighbours = vec![SmallVec::new(); nodes.len()];
        for [a, b] in edges {
            let part = parts.find_mut(a) as usize;
            let is_new = !neighbours[a as usize].contains(&b);
            if is_new && *is_inside[part].get_or_insert_with(|| walls.contains(nodes[part].at)) {
                neighbours[a as usize].push(b);
                neighbours[b as usize].push(a);
            }
        }
        Some(Self { radius, nodes, neighbours })
    }

    /// How far from this node its corridor may pass.
    pub fn leeway(&self, node: u32) -> f64 {
        let radius = self.radius.get();
        (STRAY * (self.nodes[node as usize].clearance - radius)).max(GRAIN * radius)
    }
}

/// The diagram's edges that may have room for a robot, cut into pieces that are short for their clearance.
fn voronoi(floor: &Region, radius: f64, keep_going: &dyn Fn() -> bool) -> Option<(Vec<Node>, Vec<[u32; 2]>)> {
    let bounds = floor.bounds();
    let (samples, spacing) = sample_walls(floor, radius);
    let local = |sample: &Point| mitigate_underflow(Point2::new(sample.x - bounds.min.x, sample.y - bounds.min.y));
    let global = |point: Point2<f64>| bounds.min + Vector::new(point.x, point.y);
    let mesh = triangulate(&samples.iter().map(local).collect::<Vec<_>>(), keep_going)?;

    let mut nodes = vec![Node { at: bounds.min, clearance: 0.0 }; mesh.num_all_faces()];
    for face in mesh.inner_faces() {
        let (centre, square_radius) = face.circumcircle();
        if bounds.overlaps(&Segment::point(global(centre)).bounds()) {
            nodes[face.index()] = Node { at: global(centre), clearance: square_radius.sqrt() };
        }
    }
    let duals = || {
        let ends = mesh.undirected_edges().map(|edge| {
            let edge = edge.as_directed();
            ([edge.face().index(), edge.rev().face().index()], edge)
        });
        ends.map(|(faces, edge)| (faces, global(edge.from().position()), edge.length_2().sqrt()))
    };
    // Four samples on one circle, as at every crossing of aisles, give the same node twice.
    let mut twins = UnionFind::<usize>::new(nodes.len());
    for ([a, b], ..) in duals() {
        if nodes[a].clearance.min(nodes[b].clearance) > 0.0 && (nodes[a].at - nodes[b].at).norm() < 1e-4 * radius {
            twins.union(a, b);
        }
    }
    let mut edges = Vec::new();
    for (count, (faces, sample, gap)) in duals().enumerate() {
        (count % 65536 > 0 || keep_going()).then_some(())?;
        let [a, b] = faces.map(|face| twins.find_mut(face));
        let (least, most) = (nodes[a].clearance.min(nodes[b].clearance), nodes[a].clearance.max(nodes[b].clearance));
        // An edge between consecutive samples may run through their wall. All others stay on one side.
        let is_on_one_side = gap > 1.01 * spacing;
        if a != b && least > 0.0 && most >= radius && is_on_one_side {
            cut([a, b], sample, radius, &mut nodes, &mut edges);
        } else if a != b && least >= radius {
            edges.push([a as u32, b as u32]);
        }
    }
    Some((nodes, edges))
}

/// Inserts the samples from coarse to fine, each pass in their order along the walls, so that every insertion is local.
/// Loading them in bulk cannot be cancelled, and takes quadratic time on a long, thin floor.
fn triangulate(samples: &[Point2<f64>], keep_going: &dyn Fn() -> bool) -> Option<DelaunayTriangulation<Point2<f64>>> {
    let strides = (0..usize::BITS - samples.len().leading_zeros()).rev().map(|power| 1 << power);
    let order = strides.flat_map(|stride| samples.iter().skip(stride - 1).step_by(2 * stride));
    let mut mesh = DelaunayTriangulation::new();
    for (count, &sample) in order.enumerate() {
        (count % 1024 > 0 || keep_going()).then_some(())?;
        // Only a coordinate that no floor has is refused.
        let _ = mesh.insert(sample);
    }
    Some(mesh)
}

/// Halves the edge until its pieces are short, so that the part before a pinch is not lost with the pinch.
fn cut([a, b]: [usize; 2], sample: Point, radius: f64, nodes: &mut Vec<Node>, edges: &mut Vec<[u32; 2]>) {
    let edge = Segment::new(nodes[a].at, nodes[b].at);
    let least = nodes[a].clearance.min(nodes[b].clearance);
    let longest = if least < radius { 0.1 * radius } else { 0.5 * least };
    if nodes[a].clearance.max(nodes[b].clearance) >= radius && edge.length() > longest {
        let (middle, at) = (nodes.len(), edge.at(0.5));
        nodes.push(Node { at, clearance: (at - sample).norm() });
        cut([a, middle], sample, radius, nodes, edges);
        cut([middle, b], sample, radius, nodes, edges);
    } else if least >= radius {
        edges.push([a as u32, b as u32]);
    }
}

/// The corners of the walls and points between them, and the widest gap that is left.
fn sample_walls(floor: &Region, radius: f64) -> (Vec<Point>, f64) {
    let has_room = |polygon: &&Polygon| polygon.area() >= PI * radius * radius;
    let walls = || floor.polygons.iter().filter(has_room).flat_map(Polygon::edges);
    let spacing = (SPACING * radius).max(walls().map(|wall| wall.length()).sum::<f64>() / MOST_SAMPLES);
    let mut samples: Vec<Point> = Vec::new();
    for wall in walls() {
        let count = (wall.length() / spacing).ceil();
        samples.extend((0..count as u32).map(|step| wall.at(f64::from(step) / count)));
    }
    samples.dedup_by(|next, kept| (*next - *kept).norm() < GRAIN * radius);
    (samples, spacing + GRAIN * radius)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn every_sample_of_a_sliver_is_inserted_and_a_cancellation_is_seen_meanwhile() {
        let samples: Vec<_> = (0..3000).map(|k| Point2::new(f64::from(k % 1500), f64::from(k / 1500) * 0.01)).collect();
        assert_eq!(triangulate(&samples, &|| true).unwrap().num_vertices(), 3000);
        let asked = Cell::new(0);
        assert!(triangulate(&samples, &|| asked.replace(asked.get() + 1) < 2).is_none());
    }
}
