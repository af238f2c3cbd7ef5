//! Finds the ways between slots across the floor that no cell covers.
//!
//! Every slot at the rim of the cells floods a fine square lattice, all at once. Where two floods meet there is a way.
//! Pushing past another slot's robot is allowed but dear, so a way is blocked only where no open one leads.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::geometry::{Point, Segment, Vector, Walls};
use crate::graph::{Graph, Obstacles, SlotId};

/// The lattice's step, in radii. Every point lies within a quarter radius of a node, so the lattice passes wherever a
/// robot has that much to spare.
const STEP: f64 = 0.35;
/// A node too near a wall moves out to this distance, in radii, which takes the lattice through most tighter gaps too.
const OFF_THE_WALL: f64 = 1.02;
/// Nodes keep this far from a standing robot, in radii, so that the step between two of them is clear as well.
const OFF_A_ROBOT: f64 = 2.02;
/// A step that reaches a whole radius into a standing robot costs this many times its length.
const PUSHING: f64 = 1e5;
const AROUND: [[i32; 2]; 8] = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]];

/// A polyline that is clear of the walls, from one slot to a slot of another cell.
pub struct Way {
    pub slots: [SlotId; 2],
    pub path: Vec<Point>,
}

/// The best way between each two slots whose floods meet and that are not yet linked, in the order of the slots.
pub fn ways(graph: &Graph, obstacles: &Obstacles, keep_going: &(dyn Fn() -> bool + Sync)) -> Option<Vec<Way>> {
    let mut flood = Flood {
        walls: graph.walls(),
        obstacles,
        radius: graph.radius().certified(),
        origin: graph.floor().bounds().min,
        is_at_rim: rim(graph),
        places: FxHashMap::default(),
        nodes: Vec::new(),
        queue: BinaryHeap::new(),
        meetings: FxHashMap::default(),
    };
    for slot in graph.slots() {
        if slot.0 % 256 == 0 && !keep_going() {
            return None;
        }
        if flood.is_at_rim[slot.index()] {
            flood.start_from(slot);
        }
    }
    while let Some(Reverse((_, node))) = flood.queue.pop() {
        if node % 4096 == 0 && !keep_going() {
            return None;
        }
        flood.spread_from(node);
    }
    let is_new = |&[a, b]: &[SlotId; 2]| a.cell() != b.cell() && graph.links_at(a).all(|(_, other)| other != b);
    let meetings = flood.meetings.iter().filter(|(slots, _)| is_new(slots));
    let mut ways: Vec<Way> = meetings.map(|(&slots, &(_, nodes))| Way { slots, path: flood.path(nodes) }).collect();
    ways.sort_unstable_by_key(|way| way.slots);
    Some(ways)
}

/// For each slot, whether the ring of links around its corner is broken.
fn rim(graph: &Graph) -> Vec<bool> {
    let mut corners = UnionFind::<u32>::new(graph.slot_count());
    for link in graph.links() {
        corners.union(link.from.0, link.to.0);
    }
    let corners = corners.into_labeling();
    let mut is_broken = vec![false; corners.len()];
    for slot in graph.slots().filter(|&slot| graph.links_at(slot).count() < 2) {
        is_broken[corners[slot.index()] as usize] = true;
    }
    corners.iter().map(|&corner| is_broken[corner as usize]).collect()
}

struct Flood<'a> {
    walls: &'a Walls,
    obstacles: &'a Obstacles<'a>,
    radius: f64,
    origin: Point,
    is_at_rim: Vec<bool>,
    /// The places that have been looked at, each with its node if a robot fits there.
    places: FxHashMap<[i32; 2], Option<u32>>,
    nodes: Vec<Node>,
    /// Costs are not negative, so their bits sort as they do.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    /// For each two slots, the cost of the best way and the nodes at which their floods meet on it.
    meetings: FxHashMap<[SlotId; 2], (f64, [u32; 2])>,
}

#[derive(Clone, Copy)]
struct Node {
    place: [i32; 2],
    at: Point,
    /// Whether a step from here may touch a wall.
    is_by_a_wall: bool,
    /// The nearest slot, and how many radii a robot here reaches into its robot and into the next nearest.
    nearest: SlotId,
    overlaps: [f32; 2],
    source: SlotId,
    parent: Option<u32>,
    cost: f64,
    is_settled: bool,
}

impl Node {
    fn step_cost(&self, from: Point, source: SlotId) -> f64 {
        (self.at - from).norm() * (1.0 + PUSHING * f64::from(self.overlaps[usize::from(self.nearest == source)]))
    }
}

impl Flood<'_> {
    fn start_from(&mut self, slot: SlotId) {
        let start = self.obstacles.position(slot);
        let centre = ((start - self.origin) / (STEP * self.radius)).map(|steps| steps.round() as i32);
        for [x, y] in AROUND.into_iter().flat_map(|[x, y]| [[x, y], [2 * x, 2 * y]]) {
            let Some(id) = self.node_at([centre.x.saturating_add(x), centre.y.saturating_add(y)]) else { continue };
            let node = self.nodes[id as usize];
            if self.walls.is_clear(Segment::new(start, node.at), self.radius) {
                self.offer(id, slot, None, node.step_cost(start, slot));
            }
        }
    }

    fn spread_from(&mut self, id: u32) {
        let node = self.nodes[id as usize];
        if std::mem::replace(&mut self.nodes[id as usize].is_settled, true) {
            return;
        }
        for [x, y] in AROUND {
            let place = [node.place[0].saturating_add(x), node.place[1].saturating_add(y)];
            let Some(next_id) = self.node_at(place) else { continue };
            let next = &self.nodes[next_id as usize];
            let step = Segment::new(node.at, next.at);
            let is_open = || !(node.is_by_a_wall || next.is_by_a_wall) || self.walls.is_clear(step, self.radius);
            if !next.is_settled {
                let cost = node.cost + next.step_cost(node.at, node.source);
                if cost < next.cost && is_open() {
                    self.offer(next_id, node.source, Some(id), cost);
                }
            } else if next.source != node.source {
                let mut ends = [(node.source, id), (next.source, next_id)];
                ends.sort_unstable();
                let (slots, cost) = (ends.map(|end| end.0), node.cost + step.length() + next.cost);
                if self.meetings.get(&slots).is_none_or(|best| cost < best.0) && is_open() {
                    self.meetings.insert(slots, (cost, ends.map(|end| end.1)));
                }
            }
        }
    }

    fn offer(&mut self, id: u32, source: SlotId, parent: Option<u32>, cost: f64) {
        let node = &mut self.nodes[id as usize];
        if cost < node.cost {
            (node.source, node.parent, node.cost) = (source, parent, cost);
            self.queue.push(Reverse((cost.to_bits(), id)));
        }
    }

    fn node_at(&mut self, place: [i32; 2]) -> Option<u32> {
        if let Some(&known) = self.places.get(&place) {
            return known;
        }
        let node = self.survey(place);
        let id = node.map(|_| self.nodes.len() as u32);
        self.nodes.extend(node);
        self.places.insert(place, id);
        id
    }

    /// Gives no node where a robot does not fit, nor deep among the cells.
    fn survey(&self, place: [i32; 2]) -> Option<Node> {
        let mut at = self.origin + Vector::from(place.map(f64::from)) * (STEP * self.radius);
        // The longest step, between two nodes farther off than this, cannot cut a corner.
        let wall = self.walls.nearest(at, (1.0 + STEP * STEP) * self.radius);
        if let Some(wall) = wall.filter(|wall| (at - wall).norm() < self.radius) {
            let distance = (at - wall).norm();
            at = wall + (at - wall) * (OFF_THE_WALL * self.radius / distance);
            if distance < (1.0 - STEP) * self.radius || !self.walls.is_clear(Segment::point(at), self.radius) {
                return None;
            }
        }
        let (mut nearest, mut overlaps) = (SlotId(0), [0.0; 2]);
        for slot in self.obstacles.slots_within(Segment::point(at), OFF_A_ROBOT * self.radius) {
            let overlap = (OFF_A_ROBOT - (self.obstacles.position(slot) - at).norm() / self.radius) as f32;
            if overlap > overlaps[0] {
                (nearest, overlaps) = (slot, [overlap, overlaps[0]]);
            } else if slot != nearest {
                overlaps[1] = overlap.max(overlaps[1]);
            }
        }
        (overlaps[0] == 0.0 || self.is_at_rim[nearest.index()]).then_some(Node {
            place,
            at,
            is_by_a_wall: wall.is_some(),
            nearest,
            overlaps,
            source: nearest,
            parent: None,
            cost: f64::MAX,
            is_settled: false,
        })
    }

    /// From the source of the first node to that of the second.
    fn path(&self, meeting: [u32; 2]) -> Vec<Point> {
        let [mut there, back] = meeting.map(|id| {
            let node = &self.nodes[id as usize];
            let trail = std::iter::successors(Some(node), |node| node.parent.map(|id| &self.nodes[id as usize]));
            trail.map(|node| node.at).chain([self.obstacles.position(node.source)]).collect::<Vec<_>>()
        });
        there.reverse();
        there.extend(back);
        there
    }
}
