//! The planner that moves many robots at once, with rotations, slides and exchanges.
//!
//! A greedy stage does most of the work. A complete one then brings every robot to its goal's cell, and each cell is
//! put in order. Each stage lowers a whole number with every step, so none can loop.

mod chains;
mod distances;
mod greedy;
mod tidy;

use distances::{Distances, TABLE_ENTRIES};

use super::doors::{Door, Doors};
use super::draft::Step;
use super::refusal::{Census, check_by_index};
use super::shunter::{ANYWHERE, Shunter};
use crate::graph::{CellId, Graph, SlotId};
use crate::plan::board::{Board, Turn};
use crate::plan::{PlanError, RobotId, Strategy};

/// Extra hops for a door without an exchange. It passes one robot at a time, so if it saved a hop or two, every
/// shortest path nearby would queue for it.
const BRIDGE_TOLL: u32 = 8;

/// Solves every request that any sequence of the board's moves solves. Robots away from the work stay still.
pub fn exchange(board: &mut Board, goals: &[SlotId]) -> Result<(), PlanError> {
    let graph = board.graph();
    let census = check_by_index(graph, board.slots(), goals, Strategy::Exchange)?;
    if board.slots() == goals {
        return Ok(());
    }
    let doors = priced_doors(graph, &census);
    let distances = Distances::new(&doors, TABLE_ENTRIES);
    let mut fleet = Fleet { shunter: Shunter::new(graph, &doors, board.slots()), goals, distances };
    greedy::descend(&mut fleet, board)?;
    chains::finish(&mut fleet, board)?;

    tidy::order_cells(&mut fleet, board)?;
    fleet.shunter.draft.send_all(board)
}

/// A door without an exchange is passed only with a vacancy, so it costs more the rarer those are.
fn priced_doors(graph: &Graph, census: &Census) -> Doors {
    let mut doors = Doors::with_exchanges(graph);
    doors.reprice(|door| {
        let tally = census.of(graph.cells()[door.from.index()].component);
        if door.exchange.is_some() {
            Some(door.hops)
        } else {
            Some(door.hops + BRIDGE_TOLL + tally.cells.checked_div(tally.vacancies)?.isqrt())
        }
    });
    doors
}

/// What the stages share.
struct Fleet<'a> {
    shunter: Shunter<'a>,
    goals: &'a [SlotId],
    distances: Distances<'a>,
}

impl Fleet<'_> {
    fn robots(&self) -> impl Iterator<Item = RobotId> + use<> {
        (0..self.goals.len() as u32).map(RobotId)
    }

    fn goal_cell(&self, robot: RobotId) -> CellId {
        self.goals[robot.index()].cell()
    }

    /// Whether the robot is in its goal's cell.
    fn is_home(&self, robot: RobotId) -> bool {
        self.shunter.draft.cell_of(robot) == self.goal_cell(robot)
    }

    fn distance(&self, robot: RobotId, from: CellId) -> u32 {
        self.distances.get(from, self.goal_cell(robot))
    }

    /// The slots from which robots cross in the door's exchange, the near side's first, for each way of turning it.
    fn crossings(&self, door: &Door) -> impl Iterator<Item = (Step, [SlotId; 2])> + use<> {
        let both = door.exchange.map(|id| {
            let [a, b, c, d] = self.shunter.draft.graph().exchanges()[id.index()].slots;
            let sides = |x: SlotId, y| if x.cell() == door.from { [x, y] } else { [y, x] };
            [(Step::Exchange(id, Turn::Forward), sides(b, d)), (Step::Exchange(id, Turn::Back), sides(a, c))]
        });
        both.into_iter().flatten()
    }

    /// Has two robots in neighbouring cells change cells. All others end in the cells where they began.
    fn trade(&mut self, a: RobotId, b: RobotId) {
        let cells = [a, b].map(|robot| self.shunter.draft.cell_of(robot));
        let door = self.shunter.doors.between(cells[0], cells[1]);
        let draft = &self.shunter.draft;
        let ready = |&(_, [x, y]): &(Step, [SlotId; 2])| draft.ready_on(a, x).max(draft.ready_on(b, y));
        if let Some((step, [x, y])) = self.crossings(door).min_by_key(ready) {
            self.shunter.shift(a, x);
            self.shunter.shift(b, y);
            self.shunter.draft.make(step);
        } else if draft.vacancy_in(cells[1]).is_some() {
            self.shunter.cross(a, cells[1]);
            self.shunter.cross(b, cells[0]);
        } else if draft.vacancy_in(cells[0]).is_some() {
            self.trade(b, a);
        } else {
            self.shunter.swap(a, b, ANYWHERE);
        }
    }
}
