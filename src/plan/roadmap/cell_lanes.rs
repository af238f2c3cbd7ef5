//! The roadmap for crowded slots.
//!
//! The lanes of the [`DualGraph`] stay open when every slot is taken. Further edges cut across slots and across the
//! mesh's vertices, for when those are vacant. Corridors and bridges lead through the places that have no cells.

use super::builder::Builder;
use super::dual_graph::{DualGraph, Side};
use super::network::{Network, NodeId};
use crate::geometry::cell::{self, centroid};
use crate::geometry::{Grid, Point, Segment, segments};
use crate::graph::{CellId, Graph};

/// How far, in radii, a node outside the cells looks for others to join.
const REACH: f64 = 4.6;

pub fn lay_out(graph: &Graph) -> Network {
    let mut builder = Builder::new(&[], graph.walls(), graph.radius().certified());
    let dual = DualGraph::new(graph);
    let hubs = dual.hubs.iter().map(|&hub| builder.node(hub)).collect();
    let centres: Vec<Segment> = graph.cells().iter().map(|cell| Segment::point(centroid(&cell.corners))).collect();
    let reach = graph.cells().iter().flat_map(|cell| cell.corners.map(|p| (p - centroid(&cell.corners)).norm()));
    let (cells, cell_reach) = (Grid::new(&centres, 8.0 * builder.radius), reach.fold(0.0, f64::max));
    let mut layout = Layout { graph, builder, hubs, cells, cell_reach, loose: Vec::new() };
    layout.add_cells(&dual);
    layout.add_links();
    layout.add_corridors();
    layout.join_loose_nodes();
    layout.builder.network.tidied(graph.radius().certified(), |_| true)
}

struct Layout<'a> {
    graph: &'a Graph,
    builder: Builder<'a>,
    hubs: Vec<NodeId>,
    /// The cells' centroids, and how far from its own any cell reaches.
    cells: Grid,
    cell_reach: f64,
    /// Nodes on the cells' rim or outside it.
    loose: Vec<NodeId>,
}

impl Layout<'_> {
    fn add_cells(&mut self, dual: &DualGraph) {
        let sides = &dual.sides;
        let mut gates: Vec<NodeId> = Vec::with_capacity(sides.len());
        for (index, &side) in sides.iter().enumerate() {
            let gate = match dual.facing[index] {
                Some(facing) if facing < index => gates[facing],
                Some(facing) => {
                    let gate = dual.gate([index, facing]);
                    let node = self.builder.node(gate.point);
                    for (side, bend) in [side, sides[facing]].into_iter().zip(gate.bends) {
                        let hub = self.hubs[side.id.index()];
                        let bend = bend.map_or(hub, |bend| self.builder.node(bend));
                        self.builder.join(hub, bend);
                        self.builder.join(bend, node);
                    }
                    node
                }
                None => self.add_outer_gate(side),
            };
            gates.push(gate);
        }
        for (index, side) in sides.iter().enumerate() {
            let slots = side.id.slots().map(|slot| self.builder.node(self.graph.position(slot)));
            let (slot, next_slot) = (slots[side.k], slots[(side.k + 1) % 3]);
            let gate = gates[index];
            let hub = self.hubs[side.id.index()];
            for (from, to) in [(hub, slot), (gate, slot), (gate, next_slot)] {
                self.builder.join(from, to);
            }
            for (corner, slot) in [(side.edge().a, slot), (side.edge().b, next_slot)] {
                if self.builder.is_clear(corner, self.builder.point(slot)) {
                    let corner = self.builder.node(corner);
                    self.builder.join(corner, slot);
                }
            }
        }
    }

    /// Puts the gate as far out between the two slots as the walls and other cells allow.
    fn add_outer_gate(&mut self, side: Side) -> NodeId {
        let hub = self.hubs[side.id.index()];
        let depths = [3.0, 2.0, 1.5, 1.0, 0.5].map(|depth| side.gap() + side.outward() * depth * self.builder.radius);
        let fits = |&gate: &Point| {
            self.cell_at(gate).is_none_or(|id| id == side.id) && self.builder.is_clear(side.gap(), gate)
        };
        let gate = self.builder.node(depths.into_iter().find(fits).unwrap_or(side.gap()));
        self.builder.join(hub, gate);
        self.loose.push(gate);
        gate
    }

    fn add_links(&mut self) {
        for link in self.graph.links() {
            let first_new = self.builder.network.points.len() as u32;
            if !link.is_bridge && self.builder.is_clear(self.graph.position(link.from), self.graph.position(link.to)) {
                let [from, to] = [link.from, link.to].map(|slot| self.builder.node(self.graph.position(slot)));
                self.builder.join(from, to);
            } else {
                for leg in segments(&self.graph.link_path(link)) {
                    let (from, to) = (self.builder.node(leg.a), self.builder.node(leg.b));
                    self.builder.join(from, to);
                }
            }
            self.loose.extend((first_new..self.builder.network.points.len() as u32).map(NodeId));
        }
    }

    /// Adds the corridors, except where they run under cells, whose own lanes are better.
    fn add_corridors(&mut self) {
        let corridors = self.graph.corridors();
        for stretch in &corridors.stretches {
            let [from, to] = stretch.map(|point| corridors.points[point as usize]);
            for piece in segments(&self.builder.cut(from, to)) {
                let ends = [piece.a, piece.b].map(|p| (p, self.hub_serving(p)));
                if ends.iter().all(|(_, hub)| hub.is_some()) {
                    continue;
                }
                let [from, to] = ends.map(|(p, hub)| {
                    let node = self.builder.node(p);
                    hub.into_iter().for_each(|hub| self.builder.join(node, hub));
                    node
                });
                self.builder.join(from, to);
                self.loose.extend([from, to]);
            }
        }
    }

    fn join_loose_nodes(&mut self) {
        let reach = REACH * self.builder.radius;
        self.loose.sort_unstable();
        self.loose.dedup();
        let seen = |&node: &NodeId| {
            let p = self.builder.point(node);
            self.builder.in_sight(p, self.builder.near(p, reach), reach).into_iter().map(move |other| (node, other))
        };
        for (node, other) in self.loose.iter().flat_map(seen).collect::<Vec<_>>() {
            self.builder.join(node, other);
        }
    }

    fn cell_at(&self, p: Point) -> Option<CellId> {
        let holds = |&index: &usize| {
            let [a, b, c] = self.graph.cells()[index].corners;
            [[a, b, p], [b, c, p], [c, a, p]].iter().all(|part| cell::area(part) >= 0.0)
        };
        self.cells.near(Segment::point(p), self.cell_reach).find(holds).map(|index| CellId(index as u32))
    }

    /// The hub of the cell that holds the point, if a robot can drive straight there.
    fn hub_serving(&self, p: Point) -> Option<NodeId> {
        let hub = self.hubs[self.cell_at(p)?.index()];
        self.builder.is_clear(p, self.builder.point(hub)).then_some(hub)
    }
}
