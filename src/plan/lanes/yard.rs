//! Getting parked robots out of the way.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::calendar::NEVER;
use super::fleet::{Blocked, Fleet};
use super::network::{ArcId, NodeId};
use super::roadmap::{Cost, RADIUS, Roadmap, UNREACHED};
use super::tune;
use crate::plan::RobotId;

/// How many robots deep one that makes way may have others make way for it.
const DEEPEST: usize = 12;
/// How often a robot tries again after clearing its way, which may itself have moved it.
const ATTEMPTS: usize = 6;

/// Why the lanes gave no plan.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    /// The robot has no way to its goal, even on an empty floor.
    Walled(RobotId),
    Stuck(Stuck),
    /// The plan is no longer wanted.
    Stopped,
}

/// A robot that could not be moved, and the one in its way, if any is.
#[derive(Clone, Copy, Debug)]
pub struct Stuck {
    pub robot: RobotId,
    pub behind: Option<RobotId>,
}

/// A fleet whose robots make way for each other.
pub struct Yard<'a> {
    pub fleet: Fleet<'a>,
    /// The robots that have made way since this was last emptied.
    pub displaced: Vec<RobotId>,
    slot_count: usize,
    /// The robot, if any, that must end on each node.
    owners: Vec<Option<RobotId>>,
    /// For each node, how many ways being cleared it lies on.
    kept_clear: Vec<u8>,
    /// For each node, how often a robot had to be moved off it.
    evictions: Vec<u16>,
    /// The robots whose ways aside are being cleared.
    pinned: Vec<RobotId>,
    /// How many more times robots may make way, so that planning always ends.
    budget: usize,
}

/// Where a robot may be put.
#[derive(Clone, Copy, PartialEq)]
enum Spot {
    Anywhere,
    Slot,
}

impl<'a> Yard<'a> {
    pub fn new(roadmap: &'a Roadmap, slot_count: usize, starts: &[NodeId], goals: &[NodeId]) -> Self {
        let nodes = roadmap.node_count();
        let mut owners = vec![None; nodes];
        for (robot, goal) in (0..).map(RobotId).zip(goals) {
            owners[goal.index()] = Some(robot);
        }
        Self {
            fleet: Fleet::new(roadmap, starts),
            displaced: Vec::new(),
            slot_count,
            owners,
            kept_clear: vec![0; nodes],
            evictions: vec![0; nodes],
            pinned: Vec::new(),
            budget: 200 + tune("BUDGET", 8.0) as usize * starts.len(),
        }
    }

    /// Plans the robot's trip to `goal`, and the trips of those that must make way for it.
    pub fn send(&mut self, robot: RobotId, goal: NodeId) -> Result<(), Failure> {
        let mut stuck = Stuck { robot, behind: None };
        for _ in 0..ATTEMPTS {
            match self.fleet.drive(robot, goal) {
                Ok(()) => return Ok(()),
                Err(Blocked::ByWalls) => return Err(Failure::Walled(robot)),
                Err(Blocked::OnWay(way)) => {
                    stuck.behind = self.fleet.first_in_way(robot, &way).or(stuck.behind);
                    self.clear(robot, &way);
                }
            }
        }
        Err(Failure::Stuck(stuck))
    }

    /// Moves the robot off the node that `other` must end on.
    pub fn vacate(&mut self, robot: RobotId, goal: NodeId) -> bool {
        let near = self.fleet.roadmap.around_node(goal).nodes;
        near.iter().for_each(|node| self.kept_clear[node.index()] += 1);
        let moved = self.put(robot, Spot::Anywhere).is_ok();
        near.iter().for_each(|node| self.kept_clear[node.index()] -= 1);
        moved
    }

    /// Moves the robot to a vacant slot nearby.
    pub fn shelter(&mut self, robot: RobotId) -> Result<(), Stuck> {
        self.put(robot, Spot::Slot)
    }

    /// Moves the robots parked on the driver's way aside, for as long as that works.
    fn clear(&mut self, driver: RobotId, way: &[ArcId]) {
        let roadmap = self.fleet.roadmap;
        let mut near: Vec<NodeId> = way.iter().flat_map(|arc| roadmap.around_edge(arc.edge()).nodes).copied().collect();
        near.sort_unstable();
        near.dedup();
        near.iter().for_each(|node| self.kept_clear[node.index()] += 1);
        while let Some(blocker) = self.fleet.first_in_way(driver, way) {
            let place = self.fleet.place(blocker).index();
            self.evictions[place] = self.evictions[place].saturating_add(1);
            if self.put(blocker, Spot::Anywhere).is_err() {
                break;
            }
        }
        near.iter().for_each(|node| self.kept_clear[node.index()] -= 1);
    }

    fn put(&mut self, robot: RobotId, spot: Spot) -> Result<(), Stuck> {
        let mut stuck = Stuck { robot, behind: None };
        for _ in 0..2 {
            if self.budget == 0 || self.pinned.len() >= DEEPEST || self.pinned.contains(&robot) {
                break;
            }
            self.budget -= 1;
            let Some(way) = self.way_aside(robot, spot) else { break };
            stuck.behind = self.fleet.first_in_way(robot, &way).or(stuck.behind);
            self.pinned.push(robot);
            self.clear(robot, &way);
            self.pinned.pop();
            if self.fleet.first_in_way(robot, &way).is_none() && self.fleet.follow(robot, &way) {
                self.displaced.push(robot);
                return Ok(());
            }
        }
        Err(stuck)
    }

    /// The way to the spot that is best for its distance and its harm together.
    fn way_aside(&mut self, robot: RobotId, spot: Spot) -> Option<Vec<ArcId>> {
        let start = self.fleet.place(robot);
        let since = self.fleet.calendar.unpark(start);
        let (fleet, roadmap) = (&self.fleet, self.fleet.roadmap);
        let mut reached: FxHashMap<NodeId, (Cost, Option<ArcId>)> = FxHashMap::from_iter([(start, (0, None))]);
        let mut queue = BinaryHeap::from([Reverse((0, start))]);
        let mut best = (UNREACHED, start);
        while let Some(Reverse((cost, node))) = queue.pop().filter(|&Reverse((cost, _))| cost < best.0) {
            if cost > reached[&node].0 {
                continue;
            }
            if let Some(harm) = self.harm(robot, node, spot).filter(|_| node != start) {
                best = best.min((cost + harm, node));
            }
            for exit in roadmap.exits(node) {
                let edge = exit.arc.edge();
                let is_closed = fleet.calendar.closed_from(edge) != NEVER;
                if is_closed && fleet.parked_in(roadmap.around_edge(edge)).any(|other| self.pinned.contains(&other)) {
                    continue;
                }
                let further = cost + roadmap.length(edge) + if is_closed { super::guide::CLOSED_TOLL } else { 0 };
                if reached.get(&exit.to).is_none_or(|&(known, _)| further < known) {
                    reached.insert(exit.to, (further, Some(exit.arc)));
                    queue.push(Reverse((further, exit.to)));
                }
            }
        }
        self.fleet.calendar.park(start, since);
        let entry = |node: NodeId| reached[&node].1;
        let mut way: Vec<ArcId> =
            std::iter::successors(entry(best.1), |&arc| entry(roadmap.network.tail(arc))).collect();
        way.reverse();
        (!way.is_empty()).then_some(way)
    }

    /// What it would cost others if the robot stood on the node; nothing if it may not.
    fn harm(&self, robot: RobotId, node: NodeId, spot: Spot) -> Option<Cost> {
        let is_slot = node.index() < self.slot_count;
        if self.kept_clear[node.index()] > 0 || self.fleet.calendar.free_from(node) == NEVER {
            return None;
        }
        if spot == Spot::Slot {
            return is_slot.then_some(0);
        }
        if self.owners[node.index()] == Some(robot) {
            return Some(0);
        }
        let roadmap = self.fleet.roadmap;
        let is_awaited = |node: &NodeId| {
            self.owners[node.index()].is_some_and(|owner| owner != robot && self.fleet.place(owner) != *node)
        };
        let on_goals = roadmap.around_node(node).nodes.iter().filter(|node| is_awaited(node)).count() as Cost;
        let before_goals =
            if is_slot { 0 } else { roadmap.exits(node).iter().filter(|exit| is_awaited(&exit.to)).count() as Cost };
        let in_lane = if is_slot { 0 } else { 12 };
        Some(RADIUS * (20 * on_goals + 4 * before_goals + in_lane + 10 * Cost::from(self.evictions[node.index()])))
    }
}
