//! From triangles to a graph: the paper's Algorithm 2, with every move certified.

use std::cmp::Reverse;
use std::collections::HashMap;

use petgraph::unionfind::UnionFind;
use rayon::prelude::*;

use super::moves::{SharedEdge, can_rotate};
use super::{Cell, CellId, ComponentId, Corridors, Exchange, Graph, Link, Obstacles, Parts, SlotId};
use crate::geometry::cell::{Triangle, area, corner_points};
use crate::geometry::{Point, Radius, Region, Segment, Walls};

impl Graph {
    /// Makes a cell of each triangle in which robots can stand and rotate, and joins the cells that share an edge.
    /// Triangles run anticlockwise, and neighbours have bit-identical corners.
    pub fn build(floor: &Region, radius: Radius, triangles: &[Triangle]) -> Self {
        let walls = Self::index_walls(floor, radius);
        let cells = valid_cells(&walls, radius, triangles);
        let (links, exchanges) = join_neighbours(&Obstacles::new(&walls, radius, &cells), &cells);
        let parts = Parts { radius, floor: floor.clone(), cells, links, exchanges, corridors: Corridors::default() };
        Self::with_walls(ordered_by_component(parts), walls.into())
    }

    /// Adds links that are already certified, and numbers the cells afresh.
    pub fn with_bridges(self, bridges: Vec<Link>, corridors: Corridors) -> Self {
        let Self { mut parts, walls, .. } = self;
        parts.links.extend(bridges);
        parts.corridors = corridors;
        Self::with_walls(ordered_by_component(parts), walls)
    }
}

fn valid_cells(walls: &Walls, radius: Radius, triangles: &[Triangle]) -> Vec<Cell> {
    let cell = |&corners| Cell { corners, slots: corner_points(&corners, radius.built()), component: ComponentId(0) };
    // In a thin triangle the corner points fly far off, or change sides.
    let has_room = |corners: &&Triangle| {
        let perimeter: f64 = (0..3).map(|k| (corners[(k + 1) % 3] - corners[k]).norm()).sum();
        area(corners) > radius.get() * perimeter / 2.0
    };
    let cells: Vec<Cell> = triangles.iter().filter(has_room).map(cell).collect();
    let obstacles = Obstacles::new(walls, radius, &cells);
    let is_valid =
        |(index, cell): &(usize, Cell)| can_rotate(&obstacles, CellId(*index as u32)) && walls.contains(cell.slots[0]);
    cells.into_par_iter().enumerate().filter(is_valid).map(|(_, cell)| cell).collect()
}

fn join_neighbours(obstacles: &Obstacles, cells: &[Cell]) -> (Vec<Link>, Vec<Exchange>) {
    let moves = |edge: &SharedEdge| {
        let slides = edge.slides(obstacles);
        let both = slides[0].as_ref().zip(slides[1].as_ref());
        let exchange = both.and_then(|(first, second)| edge.exchange(obstacles, [first, second]));
        (slides, exchange)
    };
    let (slides, exchanges): (Vec<_>, Vec<_>) = shared_edges(cells).par_iter().map(moves).unzip();
    (slides.into_iter().flatten().flatten().collect(), exchanges.into_iter().flatten().collect())
}

fn shared_edges(cells: &[Cell]) -> Vec<SharedEdge> {
    // Adding zero makes the two signs of zero one key.
    let key = |a: Point, b: Point| [a.x, a.y, b.x, b.y].map(|coordinate| (coordinate + 0.0).to_bits());
    let mut unpaired = HashMap::new();
    let mut shared = Vec::new();
    for (id, cell) in (0..).map(CellId).zip(cells) {
        for (k, slot) in id.slots().into_iter().enumerate() {
            let (a, b) = (cell.corners[k], cell.corners[(k + 1) % 3]);
            if let Some(x1) = unpaired.remove(&key(b, a)) {
                shared.push(SharedEdge { edge: Segment::new(b, a), x1, y2: slot });
            } else {
                unpaired.insert(key(a, b), slot);
            }
        }
    }
    shared
}

/// Puts the largest component first. Cells keep their order within a component.
fn ordered_by_component(mut parts: Parts) -> Parts {
    let mut sets = UnionFind::<usize>::new(parts.cells.len());
    for link in &parts.links {
        sets.union(link.from.cell().index(), link.to.cell().index());
    }
    let labels = sets.into_labeling();
    let mut sizes = vec![0_usize; labels.len()];
    labels.iter().for_each(|&label| sizes[label] += 1);
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_by_key(|&cell| (Reverse(sizes[labels[cell]]), labels[cell]));

    let mut numbers = vec![0; order.len()];
    let mut cells = Vec::with_capacity(order.len());
    for (component, members) in (0..).map(ComponentId).zip(order.chunk_by(|&a, &b| labels[a] == labels[b])) {
        for &old in members {
            numbers[old] = cells.len() as u32;
            cells.push(Cell { component, ..parts.cells[old].clone() });
        }
    }
    let renumber = |slot: &mut SlotId| *slot = SlotId(3 * numbers[slot.cell().index()] + slot.0 % 3);
    parts.links.iter_mut().flat_map(|link| [&mut link.from, &mut link.to]).for_each(renumber);
    parts.exchanges.iter_mut().flat_map(|exchange| &mut exchange.slots).for_each(renumber);
    Parts { cells, ..parts }
}
