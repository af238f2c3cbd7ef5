//! The order in which robots get their trips.

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::fleet::Fleet;
use super::guide::Care;
use super::network::NodeId;
use super::roadmap::RADIUS;
use super::yard::{Failure, Yard};
use crate::plan::RobotId;

/// When all trips together are longer than this many radii, each gets less care.
const LONG_PLAN: u64 = 500_000;
/// The forecast looks at one robot in this many, and at about this many at most.
const SAMPLED_ONE_IN: usize = 4;
const MOST_SAMPLED: usize = 300;
/// The share of the whole fleet's tolls that the forecast sets in advance.
const FORECAST_WEIGHT: f32 = 0.3;
/// How many radii of trip make a robot as urgent as one unit of heat at its start.
const HEAT_WORTH: f32 = 150.0;

/// Takes every robot to its goal, each after the robot that stands on its goal.
pub fn deliver(yard: &mut Yard, goals: &[NodeId], keep_going: &dyn Fn() -> bool) -> Result<(), Failure> {
    let roadmap = yard.fleet.roadmap;
    let trips =
        yard.fleet.places().iter().zip(goals).map(|(&start, &goal)| u64::from(roadmap.estimate(start, goal) / RADIUS));
    if trips.sum::<u64>() > LONG_PLAN {
        yard.fleet.guide.care = Care::BRIEF;
    }
    forecast(&mut yard.fleet, goals, keep_going)?;
    let mut queue = by_urgency(&yard.fleet, goals);
    // Each robot in the chain waits for the next to leave its goal.
    let (mut chain, mut is_in_chain) = (Vec::new(), vec![false; goals.len()]);
    while let Some(robot) = chain.pop().or_else(|| queue.pop_front()) {
        if !keep_going() {
            return Err(Failure::Stopped);
        }
        chain.push(robot);
        is_in_chain[robot.index()] = true;
        let on_goal = yard.fleet.parked_in(roadmap.around_node(goals[robot.index()])).find(|&other| other != robot);
        match on_goal {
            Some(other) if !is_in_chain[other.index()] => {
                chain.push(other);
                continue;
            }
            Some(other) => {
                let first = chain.iter().position(|&member| member == other).unwrap_or(0);
                break_cycle(yard, &mut chain[first..], goals);
            }
            None => {}
        }
        let robot = chain.pop().unwrap_or(robot);
        is_in_chain[robot.index()] = false;
        yard.send(robot, goals[robot.index()])?;
        queue.extend(yard.settle());
    }
    Ok(())
}

/// Sets first tolls from the ways of some of the robots, so that even the first trips keep to one-way streets.
fn forecast(fleet: &mut Fleet, goals: &[NodeId], keep_going: &dyn Fn() -> bool) -> Result<(), Failure> {
    let every = SAMPLED_ONE_IN.max(goals.len() / MOST_SAMPLED);
    for (robot, &goal) in (0..).map(RobotId).zip(goals).step_by(every) {
        if !keep_going() {
            return Err(Failure::Stopped);
        }
        fleet.rehearse(robot, goal);
    }
    fleet.guide.tolls.scale(every as f32 * FORECAST_WEIGHT);
    Ok(())
}

/// Long trips go first. So do robots that start in a busy place, while those bound for one go last: that keeps the
/// slots of a bottleneck vacant for most of the plan, and so widens it.
fn by_urgency(fleet: &Fleet, goals: &[NodeId]) -> VecDeque<RobotId> {
    let mut robots: Vec<RobotId> = (0..goals.len() as u32).map(RobotId).collect();
    let weight = HEAT_WORTH * RADIUS as f32;
    robots.sort_by_cached_key(|&robot| {
        let (start, goal, tolls) = (fleet.place(robot), goals[robot.index()], &fleet.guide.tolls);
        Reverse(
            i64::from(fleet.roadmap.estimate(start, goal)) + (weight * (tolls.heat(start) - tolls.heat(goal))) as i64,
        )
    });
    robots.into()
}

/// Of robots that each wait for the next, the one in the quietest place steps aside, and is made to go last.
fn break_cycle(yard: &mut Yard, cycle: &mut [RobotId], goals: &[NodeId]) {
    let heat = |index: usize| yard.fleet.guide.tolls.heat(yard.fleet.place(cycle[index]));
    let quietest = (0..cycle.len()).min_by(|&a, &b| heat(a).total_cmp(&heat(b))).unwrap_or(0);
    cycle.rotate_left(quietest);
    yard.vacate(cycle[0], goals[cycle[cycle.len() - 1].index()]);
}

/// Takes every robot that is not on a slot to one nearby.
pub fn shelter(yard: &mut Yard, keep_going: &dyn Fn() -> bool) -> Result<(), Failure> {
    let mut queue: VecDeque<RobotId> = (0..yard.fleet.places().len() as u32).map(RobotId).collect();
    while let Some(robot) = queue.pop_front() {
        if !keep_going() {
            return Err(Failure::Stopped);
        }
        yard.shelter(robot).map_err(Failure::Stuck)?;
        queue.extend(yard.settle());
    }
    Ok(())
}
