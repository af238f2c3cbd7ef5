//! The roadmap for ordinary traffic: lanes along the walls, and a square lattice over the open floor.
//!
//! The graphs' corridors and bridges, and the ways through tight gaps, then mend any way that these miss.

use std::sync::Arc;

use nalgebra::{Similarity2, Translation2, UnitComplex};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::builder::{Builder, PITCH};
use super::class::Rules;
use super::network::{Network, NodeId, Signs};
use super::pinches;
use super::wall_lanes::{self, MARGIN};
use crate::geometry::{Bounds, Point, Polygon, Segment, Vector, segments};
use crate::graph::Graph;

/// No two nodes are closer, in radii, unless a way needs them. Closer ones add choices, but slow every search.
const APART: f64 = 1.4;
/// The longest edge, in radii.
const REACH: f64 = 3.6;
/// An edge is left out if a way over a third node is at most this many times as long.
const SHORTCUT: f64 = 1.1;
/// Two nodes count as connected if this many edges lead from one to the other.
const HOPS: usize = 4;

/// Robots of so many times the smallest one's radius get nodes at half the usual distance. They would otherwise take
/// far more floor than they need, and make way by more.
const LARGE: f64 = 3.0;
/// A node with this many edges lies on open floor.
const OPEN: usize = 8;

/// For one class, on all levels. `others` holds the radii of the robots that it meets.
pub fn lay_out(graphs: &[Arc<Graph>], rules: Rules, others: &[f64]) -> Network {
    let (floor, walls, radius) = (rules.site.floor(), rules.site.walls(), rules.class.size.certified());
    let mut builder = Builder::new(&[], walls, radius);
    let is_large = others.iter().any(|other| radius > LARGE * other);
    let grain = if is_large { radius / 2.0 } else { radius };
    for p in wall_lanes::candidates(floor, walls, [radius, grain], others) {
        place(&mut builder, p, radius, grain);
    }
    for polygon in &floor.polygons {
        lattice(polygon, grain).into_iter().for_each(|p| place(&mut builder, p, 0.99 * MARGIN * radius, grain));
    }
    connect(&mut builder, grain);

    let mut anchors = Vec::new();
    for (graph, level) in graphs.iter().zip(rules.site.levels()) {
        follow_graph(&mut builder, graph, level.offset, &mut anchors);
    }
    for way in pinches::ways(floor, walls, radius) {
        segments(&way).for_each(|leg| _ = mend(&mut builder, leg));
    }
    anchors.extend(follow_rules(&mut builder, rules));
    if graphs.iter().any(|graph| graph.radius() != rules.class.size) {
        let nodes = (0..builder.network.points.len() as u32).map(NodeId);
        anchors.extend(nodes.filter(|&node| builder.neighbours(node).len() >= OPEN));
    }
    let is_kept = join_islands(&mut builder, &anchors);
    builder.network.tidied(radius, |node| is_kept[node.index()])
}

/// Connects all that the graph does, as far as the class fits. Its corridors and cells give the `anchors`.
fn follow_graph(builder: &mut Builder, graph: &Graph, offset: Vector, anchors: &mut Vec<NodeId>) {
    let (walls, radius, corridors) = (builder.walls, builder.radius, graph.corridors());
    let is_own = offset == Vector::zeros() && graph.radius().certified() >= radius;
    let fits = |way: &Segment| is_own || walls.is_clear(*way, radius);
    let spot = |p: Point| Some(Segment::point(p + offset)).filter(fits);
    anchors.extend(corridors.points.iter().filter_map(|&p| Some(anchor(builder, spot(p)?.a))));
    let stretches = corridors.stretches.iter().map(|ends| ends.map(|end| corridors.points[end as usize]).to_vec());
    let bridges = graph.links().iter().filter(|link| link.is_bridge).map(|link| graph.link_path(link));
    for path in stretches.chain(bridges) {
        let legs = segments(&path).map(|leg| Segment::new(leg.a + offset, leg.b + offset));
        anchors.extend(legs.filter(fits).map(|leg| mend(builder, leg)));
    }
    anchors.extend(graph.cells().iter().filter_map(|cell| Some(anchor(builder, spot(cell.slots[0])?.a))));
}

/// Adds lanes round the keep-outs, which may leave gaps that have none. Returns a node for each landing that fits.
fn follow_rules(builder: &mut Builder, rules: Rules) -> Vec<NodeId> {
    let Some(permit) = rules.class.permit else { return Vec::new() };
    let keep_outs = rules.site.zones().iter().filter(|zone| zone.keep_out && zone.binds(permit.kind));
    for edge in keep_outs.flat_map(|zone| zone.area.edges()) {
        let mut last = None;
        for p in builder.lanes_beside(edge, |spot| !rules.signs(spot).any(Signs::KEEP_OUT)) {
            let node = p.map(|p| add_joined(builder, p));
            if let (Some(from), Some(to)) = (std::mem::replace(&mut last, node), node) {
                builder.join(from, to);
            }
        }
    }
    let landings = rules.site.lifts().iter().flat_map(|lift| &lift.landings);
    landings.filter(|landing| rules.fits(landing)).map(|landing| add_joined(builder, landing.position)).collect()
}

/// Joins the nodes of bays and nooks to the rest, each over one more node. Says of each node whether it is then
/// connected to an anchor: a position must not be joined to a few nodes that lead nowhere.
fn join_islands(builder: &mut Builder, anchors: &[NodeId]) -> Vec<bool> {
    let (mut is_kept, reach) = (vec![anchors.is_empty(); builder.network.points.len()], REACH * builder.radius);
    let keep = |builder: &Builder, is_kept: &mut Vec<bool>, mut open: Vec<NodeId>| {
        is_kept.resize(builder.network.points.len(), false);
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut is_kept[node.index()], true) {
                open.extend(builder.neighbours(node));
            }
        }
    };
    keep(builder, &mut is_kept, anchors.to_vec());
    for node in (0..is_kept.len() as u32).map(NodeId) {
        let p = builder.point(node);
        let sees_rest =
            |q: Point| builder.near(q, reach).any(|it| is_kept[it.index()] && builder.is_clear(q, builder.point(it)));
        if is_kept[node.index()] || builder.near(p, 1.5 * reach).all(|other| !is_kept[other.index()]) {
            continue;
        }
        let ways =
            (0..16).map(|k| libm::sincos(f64::from(k) * std::f64::consts::FRAC_PI_8)).map(|(y, x)| Vector::new(x, y));
        let mut steps = [PITCH, APART].into_iter().flat_map(|radii| ways.clone().map(move |way| way * radii));
        if let Some(q) =
            steps.find_map(|step| Some(p + step * builder.radius).filter(|&q| builder.is_clear(p, q) && sees_rest(q)))
        {
            let between = add_joined(builder, q);
            builder.edge(node, between);
            keep(builder, &mut is_kept, vec![between]);
        }
    }
    is_kept
}

/// `grain` is the radius by which nodes are spaced.
fn place(builder: &mut Builder, p: Point, clearance: f64, grain: f64) {
    if builder.near(p, APART * grain).next().is_none() && builder.walls.is_clear(Segment::point(p), clearance) {
        builder.node(p);
    }
}

/// From a point to its column and row in a lattice that runs with most of the polygon's walls.
pub fn frame(polygon: &Polygon, radius: f64) -> Similarity2<f64> {
    // Four times a wall's angle is the same for walls that are parallel or square to each other.
    let vote = |Segment { a, b }| {
        let angle = 4.0 * libm::atan2(b.y - a.y, b.x - a.x);
        Vector::new(libm::cos(angle), libm::sin(angle)) * (b - a).norm_squared()
    };
    let votes: Vector = polygon.edges().map(vote).sum();
    let (sin, cos) = libm::sincos(libm::atan2(votes.y, votes.x) / 4.0);
    let rotation = UnitComplex::from_cos_sin_unchecked(cos, -sin);
    let turned = Similarity2::from_parts(Translation2::identity(), rotation, 1.0 / (PITCH * radius));
    let first = Bounds::around(polygon.outer.iter().map(|p| turned * p)).min.coords.add_scalar(MARGIN / PITCH);
    Translation2::from(-first) * turned
}

/// The points of the lattice inside the polygon.
fn lattice(polygon: &Polygon, radius: f64) -> Vec<Point> {
    let frame = frame(polygon, radius);
    let mut crossings: Vec<(i64, f64)> = Vec::new();
    for [a, b] in polygon.edges().map(|wall| [frame * wall.a, frame * wall.b]) {
        let rows = a.y.min(b.y).ceil() as i64..a.y.max(b.y).ceil() as i64;
        crossings.extend(rows.map(|row| (row, a.x + (b.x - a.x) * (row as f64 - a.y) / (b.y - a.y))));
    }
    crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let inside = crossings.chunks_exact(2).flat_map(|pair| {
        (pair[0].1.ceil() as i64..pair[1].1.ceil() as i64).map(|column| Point::new(column as f64, pair[0].0 as f64))
    });
    inside.map(|at| frame.inverse_transform_point(&at)).collect()
}

fn connect(builder: &mut Builder, grain: f64) {
    for node in (0..builder.network.points.len() as u32).map(NodeId) {
        let p = builder.point(node);
        let others = builder.near(p, REACH * grain).filter(|&other| other != node);
        let near: SmallVec<[_; 16]> =
            others.map(|it| (it, builder.point(it), (builder.point(it) - p).norm())).collect();
        for &(other, q, length) in near.iter().filter(|&&(other, ..)| other > node) {
            let is_between = |&(third, at, gap): &(NodeId, Point, f64)| {
                let rest = SHORTCUT * length - gap;
                third != other && rest > 0.0 && (q - at).norm_squared() < rest * rest
            };
            if !near.iter().any(is_between) && builder.is_clear(p, q) {
                builder.edge(node, other);
            }
        }
    }
}

/// The nearest node that can be reached straight from the point; or else a new one there.
fn anchor(builder: &mut Builder, p: Point) -> NodeId {
    let mut near: SmallVec<[NodeId; 8]> = builder.near(p, PITCH * builder.radius).collect();
    near.sort_by(|&a, &b| (builder.point(a) - p).norm_squared().total_cmp(&(builder.point(b) - p).norm_squared()));
    near.into_iter().find(|&node| builder.is_clear(p, builder.point(node))).unwrap_or_else(|| add_joined(builder, p))
}

fn add_joined(builder: &mut Builder, p: Point) -> NodeId {
    let (node, reach) = (builder.node(p), REACH * builder.radius);
    builder.in_sight(p, builder.near(p, reach), reach).into_iter().for_each(|other| builder.edge(node, other));
    node
}

/// Makes sure that edges lead along a clear leg, and returns a node near it.
fn mend(builder: &mut Builder, leg: Segment) -> NodeId {
    let mut last = anchor(builder, leg.a);
    for piece in segments(&builder.cut(leg.a, leg.b)) {
        let next = anchor(builder, piece.b);
        if !are_connected(builder, last, next) {
            builder.join(last, next);
        }
        if !are_connected(builder, last, next) {
            let [from, to] = [piece.a, piece.b].map(|p| add_joined(builder, p));
            [(last, from), (from, to), (to, next)].into_iter().for_each(|(a, b)| builder.join(a, b));
        }
        last = next;
    }
    last
}

fn are_connected(builder: &Builder, from: NodeId, to: NodeId) -> bool {
    let (mut hops, mut found, mut next) = (FxHashMap::from_iter([(from, 0)]), vec![from], 0);
    while let Some(&node) = found.get(next).filter(|node| !hops.contains_key(&to) && hops[node] < HOPS) {
        for &other in builder.neighbours(node) {
            if !hops.contains_key(&other) {
                hops.insert(other, hops[&node] + 1);
                found.push(other);
            }
        }
        next += 1;
    }
    hops.contains_key(&to)
}
