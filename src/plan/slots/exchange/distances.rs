//! How far each cell is from each goal, in memory that does not grow as cells × robots.

use std::cell::{OnceCell, RefCell};
use std::ops::ControlFlow;

use crate::graph::CellId;
use crate::plan::slots::doors::{Doors, Search};
use crate::plan::slots::shunter::ANYWHERE;

/// The tables of all hubs together hold about this many entries at most.
pub const TABLE_ENTRIES: usize = 4_000_000;

/// Distances in hops. On a small floor every goal cell has its own table, and they are exact. On a large one, goal
/// cells share the table of a hub nearby, and each knows exact distances only as far out as its hub and its neighbours.
///
/// Either way, from every other cell some door lowers the distance by at least its cost, and the distance from a
/// neighbour of the goal is at most the cost of their door. Nothing is worked out for a goal until it is asked for.
pub struct Distances<'a> {
    doors: &'a Doors,
    /// Each cell's hub.
    hubs: Vec<CellId>,
    /// For each hub, the distance of every cell.
    tables: Vec<OnceCell<Vec<u32>>>,
    surroundings: Vec<OnceCell<Surroundings>>,
    search: RefCell<Search>,
}

/// The exact distances around a goal that is no hub.
struct Surroundings {
    /// Ordered by cell.
    cells: Vec<(CellId, u32)>,
    /// None of them is farther than this from the hub.
    reach: u32,
}

impl<'a> Distances<'a> {
    pub fn new(doors: &'a Doors, table_entries: usize) -> Self {
        let count = doors.cell_count();
        let cells_per_hub = (count * count).div_ceil(table_entries);
        let mut hubs: Vec<Option<CellId>> = vec![None; count];
        let mut search = Search::new(doors);
        for hub in doors.cells() {
            let mut served = 0;
            if hubs[hub.index()].is_none() {
                search.run(doors, [hub], ANYWHERE, |cell, _| {
                    served += usize::from(*hubs[cell.index()].get_or_insert(hub) == hub);
                    if served == cells_per_hub { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                });
            }
        }
        Self {
            doors,
            hubs: hubs.into_iter().flatten().collect(),
            tables: doors.cells().map(|_| OnceCell::new()).collect(),
            surroundings: doors.cells().map(|_| OnceCell::new()).collect(),
            search: RefCell::new(search),
        }
    }

    /// The cells must be connected.
    #[inline]
    pub fn get(&self, from: CellId, goal: CellId) -> u32 {
        if from == goal {
            return 0;
        }
        let hub = self.hubs[goal.index()];
        let table = self.tables[hub.index()].get_or_init(|| self.table(hub));
        let (to_hub, onward) = (table[from.index()], table[goal.index()]);
        if hub != goal {
            let around = self.surroundings[goal.index()].get_or_init(|| self.surroundings(goal, onward));
            if to_hub <= around.reach
                && let Ok(k) = around.cells.binary_search_by_key(&from, |&(cell, _)| cell)
            {
                return around.cells[k].1;
            }
        }
        to_hub + onward
    }

    fn table(&self, hub: CellId) -> Vec<u32> {
        let mut table = vec![u32::MAX; self.doors.cell_count()];
        self.search.borrow_mut().run(self.doors, [hub], ANYWHERE, |cell, distance| {
            table[cell.index()] = distance;
            ControlFlow::<()>::Continue(())
        });
        table
    }

    fn surroundings(&self, goal: CellId, to_hub: u32) -> Surroundings {
        let radius = self.doors.of(goal).iter().map(|door| door.hops).fold(to_hub, u32::max);
        let mut cells = Vec::new();
        self.search.borrow_mut().run(self.doors, [goal], ANYWHERE, |cell, distance| {
            if distance > radius {
                return ControlFlow::Break(());
            }
            cells.push((cell, distance));
            ControlFlow::Continue(())
        });
        cells.sort_unstable();
        Surroundings { cells, reach: to_hub + radius }
    }
}
