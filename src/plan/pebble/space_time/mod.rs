//! The paper's parallel planner (Sections IV-B and IV-C): divide and conquer on a tree of clusters.

mod leaves;
mod schedule;
mod tree;

use leaves::Leaves;
use schedule::{Leaf, Swap, schedule};
use tree::{Dendrogram, Split};

use super::adjacency::Adjacency;
use super::board::Board;
use super::moves::Mover;
use super::occupancy::{Occupancy, Tally};
use super::refusal::check_by_index;
use super::sequential::Sorter;
use crate::graph::{CellId, Graph, SlotId};
use crate::plan::{PlanError, RobotId, Strategy};
use crate::reason::Reason;

/// Plans with rotations and slides only, in leaves of more than `leaf_loops` cells that each keep a vacancy.
pub fn space_time(board: &mut Board, goals: &[SlotId], leaf_loops: u32) -> Result<(), PlanError> {
    let graph = board.graph();
    let occupancy = check_by_index(graph, board.slots(), goals, Strategy::SpaceTime { leaf_loops })?;
    check_leaves(graph, &occupancy, leaf_loops)?;
    let adjacency = Adjacency::without_exchanges(graph);
    let tree = Dendrogram::new(graph, &adjacency).cut(occupancy.sliding().map(|(id, _)| id), leaf_loops);
    let leaves = Leaves::new(&adjacency, tree.leaves);

    // The goals need not leave each leaf a vacancy. So spread those too, aim for the result, and reverse that last.
    let mut ending = Mover::new(graph, &adjacency, goals);
    ending.draft.record();
    leaves.spread_vacancies(&mut ending, board)?;
    let last_steps = ending.draft.recorded();
    let targets = ending.draft.slots();

    let mut mover = Mover::new(graph, &adjacency, board.slots());
    leaves.spread_vacancies(&mut mover, board)?;
    let mut divider = Divider { mover, leaves: &leaves, targets, leaving: vec![0; leaves.count()] };
    for level in &tree.levels {
        divider.divide(level, board)?;
    }

    let (mut mover, sorter) = (divider.mover, Sorter::new(graph.slot_count(), targets));
    for leaf in 0..leaves.count() {
        sorter.sort(&mut mover, board, leaves.cells(leaf), &|arc| leaves.is_inner(arc))?;
    }
    for cell in adjacency.cells().filter(|cell| occupancy.of(graph.cells()[cell.index()].component).vacancies == 0) {
        mover.settle(cell, targets);
    }
    mover.draft.reverse(&last_steps);
    mover.draft.send_all(board)
}

/// Every leaf needs a vacancy of its own.
pub fn check_leaves(graph: &Graph, occupancy: &Occupancy, leaf_loops: u32) -> Result<(), PlanError> {
    let dendrogram = Dendrogram::new(graph, &Adjacency::without_exchanges(graph));
    let needs = occupancy.sliding().map(|(id, tally)| (dendrogram.smallest_leaf_loops(id, tally.vacancies), id, tally));
    match needs.max_by_key(|&(needed, ..)| needed) {
        Some((needed, component, Tally { vacancies, .. })) if needed > leaf_loops => {
            let leaves = dendrogram.leaf_count(component, leaf_loops);
            let message = format!(
                "leaf_loops {leaf_loops} cuts component {component} into {leaves} leaves that each need a vacant slot, \
                 but the robots leave {vacancies}; set leaf_loops to {needed} or more, or send fewer robots"
            );
            Err(PlanError::Impossible { reason: Reason::TooFewVacancies, message })
        }
        _ => Ok(()),
    }
}

/// Brings each robot to the leaf of its target.
///
/// A leaf's vacancies beyond its own one count as robots without names, which go wherever the numbers demand.
struct Divider<'a> {
    mover: Mover<'a>,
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
            self.mover.draft.send_some(board)?;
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
            self.leaving[leaf] = missing.min(self.leaves.vacancies(leaf, &self.mover.draft) - 1);
            missing -= self.leaving[leaf];
        }
    }

    fn stray_robots(&self, split: &Split, leaf: usize) -> u32 {
        self.leaves.robots(leaf, &self.mover.draft).filter(|&robot| self.is_stray(robot, split, leaf)).count() as u32
    }

    fn is_stray(&self, robot: RobotId, split: &Split, leaf: usize) -> bool {
        split.parts(leaf, self.leaves.of(self.targets[robot.index()].cell()))
    }

    /// Swaps two robots between neighbouring leaves. Their order within each leaf does not matter yet.
    fn carry_out(&mut self, Swap { from, to, .. }: Swap, split: &Split) {
        let is_across = split.parts(from, to);
        let leaves = self.leaves;
        let options: Vec<_> = leaves
            .gates(from, to, self.mover.adjacency)
            .map(|arc| {
                let routes = [self.sender(arc.from, split, true), self.sender(arc.to, split, is_across)];
                (arc, routes)
            })
            .collect();
        let cost = |routes: &[Option<(RobotId, Vec<CellId>)>; 2]| -> usize {
            routes.iter().flatten().map(|(_, route)| route.len()).sum()
        };
        let best = options.into_iter().min_by_key(|(arc, routes)| cost(routes) + arc.hops as usize);
        let (arc, routes) = best.expect("the leaves are neighbours");
        for (robot, route) in routes.iter().flatten() {
            self.mover.carry(&route[1..], &[*robot], &|arc| leaves.is_inner(arc));
        }
        let [going, coming] = routes.map(|route| route.map(|(robot, _)| robot));
        let keep: Vec<_> = going.into_iter().chain(coming).collect();
        let mut crossings = [(going, arc.to), (coming, arc.from)];
        if self.mover.draft.vacancy_in(arc.to).is_none() && self.mover.draft.vacancy_in(arc.from).is_some() {
            crossings.reverse();
        }
        for (robot, cell) in crossings {
            if let Some(robot) = robot {
                self.mover.fetch_vacancy(&[cell], &keep, &|arc| leaves.is_inner(arc));
                self.mover.cross(robot, cell);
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
        let staying = self.leaves.vacancies(leaf, &self.mover.draft) - 1 - self.leaving[leaf];
        if (if wants_stray { self.leaving[leaf] } else { staying }) > 0 {
            return None;
        }
        let fitting: Vec<_> = (self.leaves.robots(leaf, &self.mover.draft))
            .filter(|&robot| self.is_stray(robot, split, leaf) == wants_stray)
            .collect();
        let Mover { draft, adjacency, search, .. } = &mut self.mover;
        let robot_in = |cell| draft.robots_in(cell).find(|robot| fitting.contains(robot));
        let route = search.nearest(adjacency, [gate], |arc| self.leaves.is_inner(arc), |cell| robot_in(cell).is_some());
        let route = route.expect("the schedule counted such a robot");
        Some((robot_in(route[0])?, route))
    }
}
