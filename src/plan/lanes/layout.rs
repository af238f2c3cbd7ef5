//! Lays the lanes out on a graph.
//!
//! ```text
//!           x3              Two slots of a cell are at least two diameters apart, so a robot fits between them.
//!           hub             A lane runs from each cell's hub through a gate on each of its edges: a honeycomb that
//!       x1   |   x2         stays open when every slot is taken. Further edges cut across slots and across the
//!   o------ gate ------o    mesh's vertices (o), for when those are vacant. Corridors and bridges lead through the
//!       y1   |   y2         places that have no cells.
//!           hub
//! ```

use rustc_hash::FxHashMap;

use super::network::{Builder, Network, NodeId};
use crate::geometry::{Grid, Point, Segment, Vector, cell, segments};
use crate::graph::{Cell, CellId, Graph};

/// How far, in radii, a node outside the honeycomb looks for others to join.
pub const REACH: f64 = 4.6;

pub fn lay_out(graph: &Graph) -> Network {
    let mut builder = Builder::new(Network::default(), graph.walls(), graph.radius().certified());
    for slot in graph.slots() {
        builder.slot(graph.position(slot));
    }
    let hubs = graph.cells().iter().map(|cell| builder.node(hub(cell))).collect();
    let centres: Vec<Segment> = graph.cells().iter().map(|cell| Segment::point(centroid(&cell.corners))).collect();
    let reach = graph.cells().iter().flat_map(|cell| cell.corners.map(|p| (p - centroid(&cell.corners)).norm()));
    let (cells, cell_reach) = (Grid::new(&centres, 8.0 * builder.radius), reach.fold(0.0, f64::max));
    let mut layout = Layout { graph, builder, hubs, cells, cell_reach, loose: Vec::new() };
    layout.add_cells();
    layout.add_links();
    layout.add_corridors();
    layout.join_loose_nodes();
    layout.builder.network.tidied()
}

/// Of the nodes that `from` can drive straight to, the nearest in each of eight directions.
pub fn in_sight(builder: &Builder, from: Point, near: impl Iterator<Item = NodeId>, reach: f64) -> Vec<NodeId> {
    let distance = |node: NodeId| (builder.network.point(node) - from).norm();
    let mut near: Vec<NodeId> = near.filter(|&node| distance(node) <= reach && distance(node) > 0.0).collect();
    near.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)).then(a.cmp(&b)));
    let mut taken = [false; 8];
    near.retain(|&node| {
        let way = builder.network.point(node) - from;
        let octant =
            4 * usize::from(way.x < 0.0) + 2 * usize::from(way.y < 0.0) + usize::from(way.x.abs() < way.y.abs());
        let is_first = !taken[octant] && builder.is_clear(from, builder.network.point(node));
        taken[octant] |= is_first;
        is_first
    });
    near
}

struct Layout<'a> {
    graph: &'a Graph,
    builder: Builder<'a>,
    hubs: Vec<NodeId>,
    /// The cells' centroids, and how far from its own any cell reaches.
    cells: Grid,
    cell_reach: f64,
    /// Nodes on the honeycomb's rim or outside it.
    loose: Vec<NodeId>,
}

/// A cell's edge from corner `k` to the next.
#[derive(Clone, Copy)]
struct Side<'a> {
    id: CellId,
    cell: &'a Cell,
    k: usize,
}

impl Side<'_> {
    fn edge(&self) -> Segment {
        Segment::new(self.cell.corners[self.k], self.cell.corners[(self.k + 1) % 3])
    }

    fn outward(&self) -> Vector {
        let along = (self.edge().b - self.edge().a).normalize();
        Vector::new(along.y, -along.x)
    }

    /// Halfway between the two slots beside the edge.
    fn gap(&self) -> Point {
        nalgebra::center(&self.cell.slots[self.k], &self.cell.slots[(self.k + 1) % 3])
    }
}

impl<'a> Layout<'a> {
    fn add_cells(&mut self) {
        let key = |edge: Segment| [edge.a.x, edge.a.y, edge.b.x, edge.b.y].map(f64::to_bits);
        let cells = (0..).map(CellId).zip(self.graph.cells());
        let sides: Vec<Side> = cells.flat_map(|(id, cell)| [0, 1, 2].map(|k| Side { id, cell, k })).collect();
        let by_edge: FxHashMap<_, usize> = sides.iter().enumerate().map(|(i, side)| (key(side.edge()), i)).collect();
        let mut gates: Vec<NodeId> = Vec::with_capacity(sides.len());
        for (index, &side) in sides.iter().enumerate() {
            let gate = match by_edge.get(&key(Segment::new(side.edge().b, side.edge().a))) {
                Some(&facing) if facing < index => gates[facing],
                Some(&facing) => self.add_shared_gate([side, sides[facing]]),
                None => self.add_outer_gate(side),
            };
            gates.push(gate);
        }
        for (index, side) in sides.iter().enumerate() {
            let slots = side.id.slots().map(|slot| self.builder.network.node_of(slot));
            let (slot, next_slot) = (slots[side.k], slots[(side.k + 1) % 3]);
            let gate = gates[index];
            let hub = self.hubs[side.id.index()];
            for (from, to) in [(hub, slot), (slot, next_slot), (gate, slot), (gate, next_slot)] {
                self.builder.edge(from, None, to);
            }
            for (corner, slot) in [(side.edge().a, slot), (side.edge().b, next_slot)] {
                if self.builder.is_clear(corner, self.builder.network.point(slot)) {
                    let corner = self.builder.node(corner);
                    self.builder.edge(corner, None, slot);
                }
            }
        }
    }

    /// Puts the gate where both hubs reach it with the fewest bends, while all six slots are taken.
    fn add_shared_gate(&mut self, sides: [Side; 2]) -> NodeId {
        let radius = self.graph.radius().built();
        let [first, second] = sides.map(|side| side.gap() + side.outward() * radius);
        let parked = [sides[0].cell.slots, sides[1].cell.slots].concat();
        let options = [0.5, 0.25, 0.75, 0.0, 1.0].map(|share| Segment::new(first, second).at(share));
        let open = options.into_iter().filter_map(|gate| {
            Some((gate, [self.lane(sides[0], gate, &parked)?, self.lane(sides[1], gate, &parked)?]))
        });
        let (gate, bends) =
            open.min_by_key(|(_, bends)| bends.iter().flatten().count()).unwrap_or((options[0], [None; 2]));
        let gate = self.builder.node(gate);
        for (side, bend) in sides.iter().zip(bends) {
            self.builder.edge(self.hubs[side.id.index()], bend, gate);
        }
        gate
    }

    /// Puts the gate as far out between the two slots as the walls and other cells allow.
    fn add_outer_gate(&mut self, side: Side) -> NodeId {
        let hub = self.hubs[side.id.index()];
        let depths = [3.0, 2.0, 1.5, 1.0, 0.5].map(|depth| side.gap() + side.outward() * depth * self.builder.radius);
        let fits = |&gate: &Point| {
            self.cell_at(gate).is_none_or(|id| id == side.id) && self.builder.is_clear(side.gap(), gate)
        };
        let gate = self.builder.node(depths.into_iter().find(fits).unwrap_or(side.gap()));
        self.builder.edge(hub, None, gate);
        self.loose.push(gate);
        gate
    }

    /// The bend, if one is needed, of a way from the hub to the gate that passes the parked robots.
    fn lane(&self, side: Side, gate: Point, parked: &[Point]) -> Option<Option<Point>> {
        let (hub, radius) = (self.builder.network.point(self.hubs[side.id.index()]), self.builder.radius);
        let passes = |path: &[Point]| {
            segments(path).all(|leg| parked.iter().all(|&slot| leg.distance_squared_to(slot) >= 4.0 * radius * radius))
        };
        if passes(&[hub, gate]) {
            return Some(None);
        }
        let bends = [0.0, 0.25, 0.5, 0.75].map(|depth| side.gap() + side.outward() * depth * radius);
        bends.into_iter().find(|&bend| passes(&[hub, bend, gate])).map(Some)
    }

    fn add_links(&mut self) {
        for link in self.graph.links() {
            let first_new = self.builder.network.points.len() as u32;
            if !link.is_bridge && self.builder.is_clear(self.graph.position(link.from), self.graph.position(link.to)) {
                let [from, to] = [link.from, link.to].map(|slot| self.builder.network.node_of(slot));
                self.builder.edge(from, None, to);
            } else {
                for leg in segments(&self.graph.link_path(link)) {
                    let (from, to) = (self.builder.node(leg.a), self.builder.node(leg.b));
                    self.builder.run(from, to);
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
                    hub.into_iter().for_each(|hub| self.builder.edge(node, None, hub));
                    node
                });
                self.builder.edge(from, None, to);
                self.loose.extend([from, to]);
            }
        }
    }

    fn join_loose_nodes(&mut self) {
        let reach = REACH * self.builder.radius;
        let spots: Vec<Segment> = self.builder.network.points.iter().copied().map(Segment::point).collect();
        let grid = Grid::new(&spots, reach);
        self.loose.sort_unstable();
        self.loose.dedup();
        for &node in &self.loose {
            let near = grid.near(spots[node.index()], reach).map(|index| NodeId(index as u32));
            for other in in_sight(&self.builder, spots[node.index()].a, near, reach) {
                self.builder.edge(node, None, other);
            }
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
        self.builder.is_clear(p, self.builder.network.point(hub)).then_some(hub)
    }
}

/// The point as far from one slot as from the others. In an obtuse cell that lies outside, so the centroid stands in.
fn hub(cell: &Cell) -> Point {
    let [a, b, c] = cell.slots;
    let (u, v) = (b - a, c - a);
    if u.dot(&v) <= 0.0 || u.dot(&(c - b)) >= 0.0 || v.dot(&(c - b)) <= 0.0 {
        return centroid(&cell.slots);
    }
    let w = v * u.norm_squared() - u * v.norm_squared();
    a + Vector::new(w.y, -w.x) / (2.0 * u.perp(&v))
}

fn centroid(&[a, b, c]: &cell::Triangle) -> Point {
    a + ((b - a) + (c - a)) / 3.0
}
