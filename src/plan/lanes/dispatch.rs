//! The order in which robots get their trips.

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::network::NodeId;
use super::yard::{Failure, Yard};
use crate::plan::RobotId;

/// Takes every robot to its goal: the longest trips first, but each after the robot that stands on its goal.
pub fn deliver(yard: &mut Yard, goals: &[NodeId], keep_going: &dyn Fn() -> bool) -> Result<(), Failure> {
    let roadmap = yard.fleet.roadmap;
    let mut queue: Vec<RobotId> = (0..goals.len() as u32).map(RobotId).collect();
    queue.sort_by_cached_key(|&robot| Reverse(roadmap.estimate(yard.fleet.place(robot), goals[robot.index()])));
    let mut queue = VecDeque::from(queue);
    // Each robot in the chain waits for the next to leave its goal.
    let (mut chain, mut is_in_chain) = (Vec::new(), vec![false; goals.len()]);
    while let Some(robot) = chain.pop().or_else(|| queue.pop_front()) {
        if !keep_going() {
            return Err(Failure::Stopped);
        }
        let goal = goals[robot.index()];
        let on_goal = yard.fleet.parked_in(roadmap.around_node(goal)).find(|&other| other != robot);
        if let Some(other) = on_goal {
            if !is_in_chain[other.index()] {
                is_in_chain[robot.index()] = true;
                chain.extend([robot, other]);
                continue;
            }
            yard.vacate(other, goal);
        }
        is_in_chain[robot.index()] = false;
        yard.send(robot, goal)?;
        queue.extend(yard.displaced.drain(..));
    }
    Ok(())
}

/// Takes every robot that is not on a slot to one nearby.
pub fn shelter(yard: &mut Yard, slot_count: usize, keep_going: &dyn Fn() -> bool) -> Result<(), Failure> {
    let mut queue: VecDeque<RobotId> = (0..yard.fleet.places().len() as u32).map(RobotId).collect();
    while let Some(robot) = queue.pop_front() {
        if !keep_going() {
            return Err(Failure::Stopped);
        }
        if yard.fleet.place(robot).index() >= slot_count {
            yard.shelter(robot).map_err(Failure::Stuck)?;
            queue.extend(yard.displaced.drain(..));
        }
    }
    Ok(())
}
