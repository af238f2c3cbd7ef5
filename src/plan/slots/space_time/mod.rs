//! The paper's parallel planner (Sections IV-B and IV-C): divide and conquer on a tree of clusters.

mod leaves;
mod schedule;
mod tree;

use leaves::Leaves;
use schedule::{Leaf, Swap, schedule};
pub use tree::Dendrogram;
use tree::Split;

use super::doors::Doors;
use super::refusal::check_by_index;
use super::sequential::Sorter;
use super::shunter::Shunter;
use crate::graph::{CellId, SlotId};
use crate::plan::board::Board;
use crate::plan::{PlanError, RobotId, Strategy};

/// Plans with rotations and slides only, in leaves of more than `leaf_loops` cells that each keep a vacancy.
pub fn space_time(board: &mut Board, goals: &[SlotId], leaf_loops: u32) -> Result<(), PlanError> {
    let graph = board.graph();
    let census = check_by_index(graph, board.slots(), goals, Strategy::SpaceTime { leaf_loops })?;
    let doors = Doors::without_exchanges(graph);
    let tree = Dendrogram::new(graph, &doors).cut(census.sliding().map(|(id, _)| id), leaf_loops);
    let leaves = Leaves::new(&doors, tree.leaves);

    // The goals need not leave each leaf a vacancy. So spread those too, aim for the result, and reverse that last.
    let mut ending = Shunter::new(graph, &doors, goals);
    ending.draft.record();
    leaves.spread_vacancies(&mut ending, board)?;
    let last_steps = ending.draft.recorded();
    let targets = ending.draft.slots();

    let mut shunter = Shunter::new(graph, &doors, board.slots());
    leaves.spread_vacancies(&mut shunter, board)?;
    let mut divider = Divider { shunter, leaves: &leaves, targets, leaving: vec![0; leaves.count()] };
    for level in &tree.levels {
        divider.divide(level, board)?;
    }

    let (mut shunter, sorter) = (divider.shunter, Sorter::new(graph.slot_count(), targets));
    for leaf in 0..leaves.count() {
        sorter.sort(&mut shunter, board, leaves.cells(leaf), &|door| leaves.is_inner(door))?;
    }
    for cell in doors.cells().filter(|cell| census.of(graph.cells()[cell.index()].component).vacancies == 0) {
        shunter.settle(cell, targets);
    }
    shunter.draft.reverse(&last_steps);
    shunter.draft.send_all(board)
}

/// Brings each robot to the leaf of its target.
///
/// A leaf's vacancies beyond its own one count as robots without names, which go wherever the numbers demand.
struct Divider<'a> {
    shunter: Shunter<'a>,
    leaves: &'a Leaves,
    targets: &'a [SlotId],
    /// How many of each leaf's spare vacancies are strays.
    leaving: Vec<u32>,
}

impl Divider<'_> {
    /// Empties the sub-graphs of all splits of one depth of their strays, in parallel.
    fn divide(&mut self, level: &[Split], board: &mut Board) -> Result<(), PlanError> {
        let mut swaps = Vec::new();
        for split in level {
            self.balance(split);
            let leaf = |leaf| Leaf {
                neighbours: self.leaves.neighbours(leaf),
                capacity: 3 * self.leaves.cells(leaf).len() as u32 - 1,
                strays: self.stray_robots(split, leaf) + self.leaving[leaf],
            };
            let leaves: Vec<_> = split.leaves.clone().map(leaf).collect();
            swaps.extend(schedule(split, &leaves, &|| board.keep_going())?.into_iter().map(|swap| (swap, split)));
        }
        swaps.sort_by_key(|(swap, _)| swap.round);
        for (swap, split) in swaps {
            self.carry_out(swap, split);
            self.shunter.draft.send_some(board)?;
        }
        Ok(())
    }

    /// Where one sub-graph sends fewer robots than it gets, its spare vacancies nearest the border make up the rest.
    fn balance(&mut self, split: &Split) {
        let sides = [split.leaves.start..split.middle, split.middle..split.leaves.end];
        let [a, b] = sides.clone().map(|side| side.map(|leaf| self.stray_robots(split, leaf)).sum::<u32>());
        let [short, other] = if a < b { sides } else { [sides[1].clone(), sides[0].clone()] };
        let mut missing = a.abs_diff(b);
        for leaf in self.leaves.by_distance(short, other) {
            self.leaving[leaf] = missing.min(self.leaves.vacancies(leaf, &self.shunter.draft) - 1);
            missing -= self.leaving[leaf];
        }
    }

    fn stray_robots(&self, split: &Split, leaf: usize) -> u32 {
        self.leaves.robots(leaf, &self.shunter.draft).filter(|&robot| self.is_stray(robot, split, leaf)).count() as u32
    }

    fn is_stray(&self, robot: RobotId, split: &Split, leaf: usize) -> bool {
        split.parts(leaf, self.leaves.of(self.targets[robot.index()].cell()))
    }

    /// Swaps two robots between neighbouring leaves. Their order within each leaf does not matter yet.
    fn carry_out(&mut self, Swap { from, to, .. }: Swap, split: &Split) {
        let is_across = split.parts(from, to);
        let leaves = self.leaves;
        let options: Vec<_> = leaves
            .gates(from, to, self.shunter.doors)
            .map(|door| {
                let routes = [self.sender(door.from, split, true), self.sender(door.to, split, is_across)];
                (door, routes)
            })
            .collect();
        let cost = |routes: &[Option<(RobotId, Vec<CellId>)>; 2]| -> usize {
            routes.iter().flatten().map(|(_, route)| route.len()).sum()
        };
        let best = options.into_iter().min_by_key(|(door, routes)| cost(routes) + door.hops as usize);
        let (door, routes) = best.expect("the leaves are neighbours");
        for (robot, route) in routes.iter().flatten() {
            self.shunter.carry(&route[1..], &[*robot], &|door| leaves.is_inner(door));
        }
        let [going, coming] = routes.map(|route| route.map(|(robot, _)| robot));
        let keep: Vec<_> = going.into_iter().chain(coming).collect();
        let mut crossings = [(going, door.to), (coming, door.from)];
        if self.shunter.draft.vacancy_in(door.to).is_none() && self.shunter.draft.vacancy_in(door.from).is_some() {
            crossings.reverse();
        }
        for (robot, cell) in crossings {
            if let Some(robot) = robot {
                self.shunter.fetch_vacancy(&[cell], &keep, &|door| leaves.is_inner(door));
                self.shunter.cross(robot, cell);
            }
        }
        if going.is_none() {
            self.leaving[from] -= 1;
            self.leaving[to] += u32::from(!is_across);
        }
        if coming.is_none() && is_across {
            self.leaving[to] -= 1;
        }
    }

    /// The nearest robot to a cell that its leaf may send, with its route there. `None` if a spare vacancy will do.
    fn sender(&mut self, gate: CellId, split: &Split, wants_stray: bool) -> Option<(RobotId, Vec<CellId>)> {
        let leaf = self.leaves.of(gate);
        let staying = self.leaves.vacancies(leaf, &self.shunter.draft) - 1 - self.leaving[leaf];
        if (if wants_stray { self.leaving[leaf] } else { staying }) > 0 {
            return None;
        }
        let fitting: Vec<_> = (self.leaves.robots(leaf, &self.shunter.draft))
            .filter(|&robot| self.is_stray(robot, split, leaf) == wants_stray)
            .collect();
        let Shunter { draft, doors, search, .. } = &mut self.shunter;
        let robot_in = |cell| draft.robots_in(cell).find(|robot| fitting.contains(robot));
        let route = search.nearest(doors, [gate], |door| self.leaves.is_inner(door), |cell| robot_in(cell).is_some());
        let route = route.expect("the schedule counted such a robot");
        Some((robot_in(route[0])?, route))
    }
}
