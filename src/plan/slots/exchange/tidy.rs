//! The last stage: every robot is in its goal's cell, and each cell is put in order.

use super::Fleet;
use crate::graph::CellId;
use crate::plan::board::Board;
use crate::plan::slots::doors::Door;
use crate::plan::slots::shunter::ANYWHERE;
use crate::plan::{PlanError, RobotId};

pub fn order_cells(fleet: &mut Fleet, board: &mut Board) -> Result<(), PlanError> {
    let (doors, goals) = (fleet.shunter.doors, fleet.goals);
    let mut cells: Vec<_> = doors.cells().collect();
    cells.sort_by_key(|&cell| fleet.shunter.draft.ready(cell));
    for &cell in &cells {
        if !is_mirrored(fleet, cell) {
            continue;
        }
        let draft = &fleet.shunter.draft;
        let can_help = |door: &&Door| door.exchange.is_some() || draft.vacancy_in(door.to).is_some();
        // Two mirrored cells are put right together in fewer moves than one alone.
        let rank = |door: &&Door| (door.hops, !is_mirrored(fleet, door.to), draft.ready(door.to));
        if let Some(door) = doors.of(cell).iter().filter(can_help).min_by_key(rank) {
            fleet.shunter.pairs.arrange(&mut fleet.shunter.draft, door, |robot, _| goals[robot.index()]);
        } else {
            let is_astray = |robot: &RobotId| draft.slot_of(*robot) != goals[robot.index()];
            if let [a, b] = draft.robots_in(cell).filter(is_astray).collect::<Vec<_>>()[..] {
                fleet.shunter.swap(a, b, ANYWHERE);
            }
        }
        fleet.shunter.draft.send_some(board)?;
    }
    for cell in cells {
        fleet.shunter.settle(cell, goals);
    }
    Ok(())
}

/// Whether a cell is full and its robots stand in the wrong order round it. Then exactly one is on its goal.
fn is_mirrored(fleet: &Fleet, cell: CellId) -> bool {
    let draft = &fleet.shunter.draft;
    let placed = draft.robots_in(cell).filter(|&robot| draft.slot_of(robot) == fleet.goals[robot.index()]);
    draft.vacancy_in(cell).is_none() && placed.count() == 1
}
