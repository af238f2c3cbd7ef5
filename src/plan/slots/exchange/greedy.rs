//! The greedy stage: neighbouring cells pass robots whenever that lowers the sum of squared distances to the goals.
//!
//! Squares let a robot with far to go push past those that are nearly there. Of all such passes, the next is the one
//! that would end soonest, with a head start for a large gain, so cells all over the floor are kept busy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::Fleet;
use crate::graph::{CellId, SlotId};
use crate::plan::board::Board;
use crate::plan::slots::doors::{Door, HOP, Ticks, Way};
use crate::plan::slots::draft::Step;
use crate::plan::{PlanError, RobotId};

/// A pass ranks as if it ended this much sooner, times the root of its gain for each hop.
const HEAD_START: f64 = 60.0;

/// Passes robots until no pass gains.
pub fn descend(fleet: &mut Fleet, board: &mut Board) -> Result<(), PlanError> {
    let doors = fleet.shunter.doors;
    let mut agenda = Agenda { queue: BinaryHeap::new(), versions: vec![0; doors.cell_count()], gains: Vec::new() };
    for robot in fleet.robots() {
        board.keep_going()?;
        agenda.gains.push(gains(fleet, robot));
    }
    for door in doors.cells().flat_map(|cell| doors.of(cell)).filter(|door| door.from < door.to) {
        agenda.offer(fleet, door);
    }
    while let Some(Reverse(Offer { cells, versions, .. })) = agenda.queue.pop() {
        if cells.map(|cell| agenda.versions[cell.index()]) != versions {
            continue;
        }
        let Some((_, pass)) = agenda.best_pass(fleet, doors.between(cells[0], cells[1])) else { continue };
        for robot in pass.make(fleet) {
            agenda.gains[robot.index()] = gains(fleet, robot);
        }
        fleet.shunter.draft.send_some(board)?;
        cells.iter().for_each(|cell| agenda.versions[cell.index()] += 1);
        let around = doors.of(cells[0]).iter().chain(doors.of(cells[1]).iter().filter(|door| door.to != cells[0]));
        around.for_each(|door| agenda.offer(fleet, door));
    }
    Ok(())
}

/// The doors that have a gainful pass, by the rank of their best.
struct Agenda {
    queue: BinaryHeap<Reverse<Offer>>,
    /// For each cell, how many passes it has had.
    versions: Vec<u32>,
    /// For each robot.
    gains: Vec<Gains>,
}

/// It is stale once either cell's version has moved on.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    rank: Ticks,
    cells: [CellId; 2],
    versions: [u32; 2],
}

/// By how much a robot's squared distance falls, for each door of its cell.
type Gains = SmallVec<[i64; 3]>;

#[derive(Clone, Copy)]
enum Pass {
    /// One robot slides into a cell that has room.
    Cross(RobotId, Way),
    /// Two robots go to these slots, and change cells by this exchange.
    Exchange([RobotId; 2], [SlotId; 2], Step),
    /// Two robots change cells by slides, with the help of a vacancy in either.
    Trade([RobotId; 2]),
}

impl Agenda {
    fn offer(&mut self, fleet: &Fleet, door: &Door) {
        if let Some((rank, _)) = self.best_pass(fleet, door) {
            let cells = [door.from, door.to];
            self.queue.push(Reverse(Offer { rank, cells, versions: cells.map(|cell| self.versions[cell.index()]) }));
        }
    }

    /// The gainful pass through a door, in either direction, that has the lowest rank.
    fn best_pass(&self, fleet: &Fleet, door: &Door) -> Option<(Ticks, Pass)> {
        let draft = &fleet.shunter.draft;
        let twin = fleet.shunter.doors.between(door.to, door.from);
        let [near, far] = [door, twin].map(|door| self.gains_at(fleet, door));
        let mut best: Option<(Ticks, Pass)> = None;
        let mut consider = |end: Ticks, gain: i64, pass| {
            let rank = end - (HEAD_START * (gain as f64 / f64::from(door.hops)).sqrt()) as Ticks;
            if best.is_none_or(|(lowest, _)| rank < lowest) {
                best = Some((rank, pass));
            }
        };
        for (door, gains) in [(door, near), (twin, far)] {
            for &(robot, gain) in gains.iter().flatten().filter(|&&(_, gain)| gain > 0) {
                let ends = door.ways.iter().filter_map(|&way| Some((draft.end_of_crossing(robot, way)?, way)));
                ends.for_each(|(end, way)| consider(end, gain, Pass::Cross(robot, way)));
            }
        }
        let idle = draft.ready(door.from).max(draft.ready(door.to));
        let pairs = near.iter().flatten().flat_map(|a| far.iter().flatten().map(move |b| (a.0, b.0, a.1 + b.1)));
        for (a, b, gain) in pairs.filter(|&(.., gain)| gain > 0) {
            for (step, [x, y]) in fleet.crossings(door) {
                let start = idle.max(draft.ready_on(a, x)).max(draft.ready_on(b, y));
                consider(start + draft.duration(step), gain, Pass::Exchange([a, b], [x, y], step));
            }
            if door.exchange.is_none() && far.contains(&None) != near.contains(&None) {
                consider(idle + 2 * door.ways[0].length + 3 * HOP, gain, Pass::Trade([a, b]));
            }
        }
        best
    }

    /// For each slot before a door, its robot and what that gains by passing.
    fn gains_at(&self, fleet: &Fleet, door: &Door) -> [Option<(RobotId, i64)>; 3] {
        let index = fleet.shunter.doors.of(door.from).iter().take_while(|other| other.to != door.to).count();
        let with_gain = |robot: RobotId| (robot, self.gains[robot.index()][index]);
        door.from.slots().map(|slot| fleet.shunter.draft.robot_on(slot).map(with_gain))
    }
}

impl Pass {
    /// Returns the robots that changed cells.
    fn make(self, fleet: &mut Fleet) -> SmallVec<[RobotId; 2]> {
        match self {
            Self::Cross(robot, way) => {
                fleet.shunter.cross_by(robot, way);
                SmallVec::from_slice(&[robot])
            }
            Self::Exchange(robots, slots, step) => {
                robots.into_iter().zip(slots).for_each(|(robot, slot)| fleet.shunter.shift(robot, slot));
                fleet.shunter.draft.make(step);
                robots.into()
            }
            Self::Trade(robots) => {
                fleet.trade(robots[0], robots[1]);
                robots.into()
            }
        }
    }
}

fn gains(fleet: &Fleet, robot: RobotId) -> Gains {
    let cell = fleet.shunter.draft.cell_of(robot);
    let here = fleet.distance(robot, cell);
    // For a robot at home the door's cost is bound enough, and spares working out its distances.
    let there = |door: &Door| if here == 0 { door.hops } else { fleet.distance(robot, door.to) };
    fleet.shunter.doors.of(cell).iter().map(|door| i64::from(here).pow(2) - i64::from(there(door)).pow(2)).collect()
}
