//! The graph of cells: which cells are neighbours, and by what moves a robot passes between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use smallvec::SmallVec;

use crate::geometry::path_length;
use crate::graph::{CellId, ExchangeId, Graph, SlotId};

/// A length, or the time to drive it, in tenths of a radius. Whole numbers keep ties exact.
pub type Ticks = i64;

/// The edge of the smallest cell's loop, and about what a robot drives for each cell that it passes.
pub const HOP: Ticks = 40;

/// All the ways from one cell into another. Each door has a twin that leads back.
#[derive(Clone, Debug)]
pub struct Door {
    pub from: CellId,
    pub to: CellId,
    /// At least one, the shortest first.
    pub ways: SmallVec<[Way; 2]>,
    pub exchange: Option<ExchangeId>,
    /// The cost of passing, in hops: at least 1, and the same as its twin's.
    pub hops: u32,
}

/// A link, taken in one direction.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub from: SlotId,
    pub to: SlotId,
    pub length: Ticks,
}

pub struct Doors {
    by_cell: Vec<Vec<Door>>,
}

/// Dijkstra's search over cells. It keeps its memory, so that a short search costs little on a large floor.
pub struct Search {
    /// The distance of each reached cell, and the cell before it. A source is its own predecessor.
    labels: Vec<(u32, CellId)>,
    reached: Vec<CellId>,
    queue: BinaryHeap<Reverse<(u32, CellId)>>,
}

impl Doors {
    /// Doors for robots that only rotate and slide.
    pub fn without_exchanges(graph: &Graph) -> Self {
        let mut by_cell = vec![Vec::<Door>::new(); graph.cells().len()];
        for link in graph.links() {
            let length = (10.0 * path_length(&graph.link_path(link)) / graph.radius().get()).round() as Ticks;
            for (from, to) in [(link.from, link.to), (link.to, link.from)] {
                let doors = &mut by_cell[from.cell().index()];
                let known = doors.iter().position(|door| door.to == to.cell()).unwrap_or(doors.len());
                if known == doors.len() {
                    let ways = SmallVec::new();
                    doors.push(Door { from: from.cell(), to: to.cell(), ways, exchange: None, hops: 1 });
                }
                let door = &mut doors[known];
                door.ways.push(Way { from, to, length });
                door.ways.sort_by_key(|way| way.length);
                door.hops = 1 + (door.ways[0].length / HOP) as u32;
            }
        }
        Self { by_cell }
    }

    pub fn with_exchanges(graph: &Graph) -> Self {
        let mut doors = Self::without_exchanges(graph);
        for (id, exchange) in (0..).map(ExchangeId).zip(graph.exchanges()) {
            let (a, b) = (exchange.slots[0].cell(), exchange.slots[2].cell());
            for (from, to) in [(a, b), (b, a)] {
                if let Some(door) = doors.by_cell[from.index()].iter_mut().find(|door| door.to == to) {
                    (door.exchange, door.hops) = (Some(id), 1);
                }
            }
        }
        doors
    }

    /// Gives each door a new cost, or closes it. `hops` must treat twins alike.
    pub fn reprice(&mut self, hops: impl Fn(&Door) -> Option<u32>) {
        for doors in &mut self.by_cell {
            doors.retain_mut(|door| hops(door).map(|hops| door.hops = hops).is_some());
        }
    }

    pub fn cell_count(&self) -> usize {
        self.by_cell.len()
    }

    pub fn cells(&self) -> impl Iterator<Item = CellId> + use<> {
        (0..self.cell_count() as u32).map(CellId)
    }

    pub fn of(&self, cell: CellId) -> &[Door] {
        &self.by_cell[cell.index()]
    }

    /// The door between two cells that are known to be neighbours.
    pub fn between(&self, from: CellId, to: CellId) -> &Door {
        self.of(from).iter().find(|door| door.to == to).expect("the cells are neighbours")
    }
}

impl Search {
    pub fn new(doors: &Doors) -> Self {
        Self { labels: vec![(u32::MAX, CellId(0)); doors.cell_count()], reached: Vec::new(), queue: BinaryHeap::new() }
    }

    /// Shows `visit` the cells in order of their distance from the sources, until it breaks. Only `open` doors are passed.
    pub fn run<T>(
        &mut self,
        doors: &Doors,
        sources: impl IntoIterator<Item = CellId>,
        open: impl Fn(&Door) -> bool,
        mut visit: impl FnMut(CellId, u32) -> ControlFlow<T>,
    ) -> Option<T> {
        for cell in self.reached.drain(..) {
            self.labels[cell.index()].0 = u32::MAX;
        }
        self.queue.clear();
        for source in sources {
            self.reach(source, 0, source);
        }
        while let Some(Reverse((distance, cell))) = self.queue.pop() {
            if distance > self.labels[cell.index()].0 {
                continue;
            }
            if let ControlFlow::Break(found) = visit(cell, distance) {
                return Some(found);
            }
            for door in doors.of(cell).iter().filter(|door| open(door)) {
                self.reach(door.to, distance + door.hops, cell);
            }
        }
        None
    }

    /// The cells of a shortest path, from the nearest `wanted` cell back to a source.
    pub fn nearest(
        &mut self,
        doors: &Doors,
        sources: impl IntoIterator<Item = CellId>,
        open: impl Fn(&Door) -> bool,
        wanted: impl Fn(CellId) -> bool,
    ) -> Option<Vec<CellId>> {
        let stop = |cell, _| if wanted(cell) { ControlFlow::Break(cell) } else { ControlFlow::Continue(()) };
        self.run(doors, sources, open, stop).map(|cell| self.path_back(cell))
    }

    /// The cells from one that the last search reached back to its source.
    pub fn path_back(&self, cell: CellId) -> Vec<CellId> {
        let before = |&cell: &CellId| Some(self.labels[cell.index()].1).filter(|&before| before != cell);
        std::iter::successors(Some(cell), before).collect()
    }

    fn reach(&mut self, cell: CellId, distance: u32, before: CellId) {
        let label = &mut self.labels[cell.index()];
        if label.0 == u32::MAX {
            self.reached.push(cell);
        }
        if distance < label.0 {
            *label = (distance, before);
            self.queue.push(Reverse((distance, cell)));
        }
    }
}
