//! The greedy stage: neighbouring cells pass robots whenever that lowers the sum of squared distances to the goals.
//!
//! Squares let a robot with far to go push past those that are nearly there. Of all such passes, the next is the one
//! that would end soonest, with a head start for a large gain, so cells all over the floor are kept busy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Fleet;
use crate::graph::{CellId, SlotId};
use crate::plan::board::Board;
use crate::plan::slots::doors::{Door, Ticks, Way};
use crate::plan::slots::draft::Step;
use crate::plan::{PlanError, RobotId};

/// Passes robots until no pass gains.
pub fn descend(fleet: &mut Fleet, board: &mut Board) -> Result<(), PlanError> {
    let doors = fleet.shunter.doors;
    let mut agenda = Agenda { queue: BinaryHeap::new(), versions: vec![0; doors.cell_count()] };
    for door in doors.cells().flat_map(|cell| doors.of(cell)).filter(|door| door.from < door.to) {
        agenda.offer(fleet, door);
    }
    while let Some(Reverse((_, cells, versions))) = agenda.queue.pop() {
        if cells.map(|cell| agenda.versions[cell.index()]) != versions {
            continue;
        }
        let Some((_, pass)) = best_pass(fleet, doors.between(cells[0], cells[1])) else { continue };
        pass.make(fleet);
        fleet.shunter.draft.send_some(board)?;
        cells.iter().for_each(|cell| agenda.versions[cell.index()] += 1);
        let around = doors.of(cells[0]).iter().chain(doors.of(cells[1]).iter().filter(|door| door.to != cells[0]));
        around.for_each(|door| agenda.offer(fleet, door));
    }
    Ok(())
}

/// The doors that have a gainful pass, by the rank of their best.
struct Agenda {
    /// An entry is stale once either cell's version has moved on.
    queue: BinaryHeap<Reverse<(Ticks, [CellId; 2], [u32; 2])>>,
    versions: Vec<u32>,
}

#[derive(Clone, Copy)]
enum Pass {
    /// One robot slides into a cell that has room.
    Cross(RobotId, Way),
    /// Two robots go to these slots, and change cells by this exchange.
    Exchange([RobotId; 2], [SlotId; 2], Step),
    /// Two robots change cells by slides, the first going first.
    Trade(RobotId, RobotId),
}

impl Agenda {
    fn offer(&mut self, fleet: &Fleet, door: &Door) {
        if let Some((rank, _)) = best_pass(fleet, door) {
            let cells = [door.from, door.to];
            self.queue.push(Reverse((rank, cells, cells.map(|cell| self.versions[cell.index()]))));
        }
    }
}

impl Pass {
    fn make(self, fleet: &mut Fleet) {
        match self {
            Self::Cross(robot, way) => fleet.shunter.cross_by(robot, way),
            Self::Exchange(robots, slots, step) => {
                robots.into_iter().zip(slots).for_each(|(robot, slot)| fleet.shunter.shift(robot, slot));
                fleet.shunter.draft.make(step);
            }
            Self::Trade(a, b) => fleet.trade(a, b),
        }
    }
}

/// The gainful pass through a door, in either direction, that has the lowest rank.
fn best_pass(fleet: &Fleet, door: &Door) -> Option<(Ticks, Pass)> {
    let draft = &fleet.shunter.draft;
    let twin = fleet.shunter.doors.between(door.to, door.from);
    let gains = |door: &Door| {
        door.from.slots().map(|slot| {
            let robot = draft.robot_on(slot)?;
            let [here, there] = [door.from, door.to].map(|cell| i64::from(fleet.distance(robot, cell)));
            Some((robot, here * here - there * there))
        })
    };
    let (near, far) = (gains(door), gains(twin));
    let mut best: Option<(Ticks, Pass)> = None;
    let mut consider = |end: Ticks, gain: i64, pass| {
        let rank = end - head_start(gain / i64::from(door.hops));
        if best.is_none_or(|(lowest, _)| rank < lowest) {
            best = Some((rank, pass));
        }
    };
    for (door, gains) in [(door, near), (twin, far)] {
        for &(robot, gain) in gains.iter().flatten().filter(|&&(_, gain)| gain > 0) {
            for &way in &door.ways {
                if let Some(end) = draft.end_of_crossing(robot, way) {
                    consider(end, gain, Pass::Cross(robot, way));
                }
            }
        }
    }
    for (&(a, gain_a), &(b, gain_b)) in near.iter().flatten().flat_map(|a| far.iter().flatten().map(move |b| (a, b))) {
        let gain = gain_a + gain_b;
        if gain <= 0 {
            continue;
        }
        for (step, [x, y]) in fleet.crossings(door) {
            let start =
                draft.ready_on(a, x).max(draft.ready_on(b, y)).max(draft.ready(door.from)).max(draft.ready(door.to));
            consider(start + draft.duration(step), gain, Pass::Exchange([a, b], [x, y], step));
        }
        if door.exchange.is_none() && far.contains(&None) != near.contains(&None) {
            let start = draft.ready(door.from).max(draft.ready(door.to));
            consider(start + 2 * door.ways[0].length + 120, gain, Pass::Trade(a, b));
        }
    }
    best
}

fn head_start(gain: i64) -> Ticks {
    20 * gain.isqrt()
}
