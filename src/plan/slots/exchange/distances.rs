//! How far each cell is from each goal, in memory that does not grow as cells × robots.

use std::cell::{OnceCell, RefCell};
use std::ops::ControlFlow;
use std::rc::Rc;

use crate::graph::CellId;
use crate::plan::slots::doors::{Doors, Search};
use crate::plan::slots::shunter::ANYWHERE;

/// The tables of all hubs together hold up to about this many entries.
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
    tables: Vec<OnceCell<Rc<[u32]>>>,
    goals: Vec<OnceCell<Goal>>,
    search: RefCell<Search>,
}

struct Goal {
    /// Its hub's.
    table: Rc<[u32]>,
    /// Its distance from the hub.
    offset: u32,
    /// The exact distances around it, ordered by cell.
    near: Vec<(CellId, u32)>,
    /// None of them is farther than this from the hub.
    reach: u32,
}

impl<'a> Distances<'a> {
    pub fn new(doors: &'a Doors, table_entries: usize) -> Self {
        let count = doors.cell_count();
        // Neighbouring hubs overlap, so each must cover about three times its share.
        let cells_per_hub = if count * count <= table_entries { 1 } else { 3 * count * count / table_entries };
        let mut hubs: Vec<Option<CellId>> = vec![None; count];
        let mut search = Search::new(doors);
        for hub in doors.cells() {
            let mut served = 0;
            if hubs[hub.index()].is_none() {
                search.run(doors, [hub], ANYWHERE, |cell, _| {
                    hubs[cell.index()].get_or_insert(hub);
                    served += 1;
                    if served == cells_per_hub { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                });
            }
        }
        Self {
            doors,
            hubs: hubs.into_iter().flatten().collect(),
            tables: doors.cells().map(|_| OnceCell::new()).collect(),
            goals: doors.cells().map(|_| OnceCell::new()).collect(),
            search: RefCell::new(search),
        }
    }

    /// The cells must be connected.
    #[inline]
    pub fn get(&self, from: CellId, goal: CellId) -> u32 {
        if from == goal {
            return 0;
        }
        let goal = self.goals[goal.index()].get_or_init(|| self.goal(goal));
        let to_hub = goal.table[from.index()];
        if to_hub <= goal.reach
            && let Ok(k) = goal.near.binary_search_by_key(&from, |&(cell, _)| cell)
        {
            return goal.near[k].1;
        }
        to_hub + goal.offset
    }

    fn table(&self, hub: CellId) -> Rc<[u32]> {
        let mut table = vec![u32::MAX; self.doors.cell_count()];
        self.search.borrow_mut().run(self.doors, [hub], ANYWHERE, |cell, distance| {
            table[cell.index()] = distance;
            ControlFlow::<()>::Continue(())
        });
        table.into()
    }

    fn goal(&self, goal: CellId) -> Goal {
        let hub = self.hubs[goal.index()];
        let table = Rc::clone(self.tables[hub.index()].get_or_init(|| self.table(hub)));
        let offset = table[goal.index()];
        let radius =
            if hub == goal { 0 } else { self.doors.of(goal).iter().map(|door| door.hops).fold(offset, u32::max) };
        let mut near = Vec::new();
        self.search.borrow_mut().run(self.doors, [goal], ANYWHERE, |cell, distance| {
            if distance > radius {
                return ControlFlow::Break(());
            }
            near.push((cell, distance));
            ControlFlow::Continue(())
        });
        near.sort_unstable();
        Goal { table, offset, near, reach: offset + radius }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::embed::{Effort, fixtures};

    #[test]
    fn shared_tables_still_lead_to_every_goal() {
        for floor in [fixtures::pillared_hall(), fixtures::two_rooms(9.0)] {
            let doors = Doors::with_exchanges(&fixtures::graph(&floor, Effort::Lattice));
            let exact = Distances::new(&doors, TABLE_ENTRIES);
            let shared = Distances::new(&doors, 6 * doors.cell_count());
            for (from, goal) in doors.cells().flat_map(|from| doors.cells().map(move |goal| (from, goal))) {
                let distance = shared.get(from, goal);
                assert!(distance >= exact.get(from, goal));
                let descends = doors.of(from).iter().any(|door| shared.get(door.to, goal) + door.hops <= distance);
                assert_eq!(descends, from != goal, "from {from} to {goal}");
                assert!(doors.of(from).iter().all(|door| door.to != goal || distance <= door.hops));
            }
            let tables = shared.tables.iter().filter(|table| table.get().is_some()).count();
            assert!(tables <= 12, "{tables} tables for {} cells", doors.cell_count());
        }
    }
}
