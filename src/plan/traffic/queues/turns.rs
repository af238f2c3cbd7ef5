//! Whose turn it is at a station, and who must wait.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::dead_end::DeadEnd;
use crate::plan::RobotId;
use crate::plan::roadmap::{NodeId, Tick};
use crate::plan::traffic::problem::Problem;

/// The least ticks between one robot's leaving a station and the next one's arrival.
const HEADWAY: Tick = 5;

/// The robots whose next stop is one station, in the order of their turns.
pub struct Queue {
    pub station: NodeId,
    pub dead_end: Option<DeadEnd>,
    /// Those that must set out before the horizon.
    pub called: Vec<RobotId>,
    /// The others, and robots with no stops that would end in the dead end.
    pub waiting: Vec<RobotId>,
}

/// When the committed moves of a robot on the station end.
pub fn busy_until(problem: &Problem, station: NodeId) -> Tick {
    problem.tasks.iter().find(|task| task.origin == station).map_or(0, |task| task.ready)
}

impl Queue {
    /// `drives` holds each robot's ticks to the station.
    pub fn new(problem: &Problem, station: NodeId, dead_end: Option<DeadEnd>, drives: Vec<(RobotId, Tick)>) -> Self {
        let mut queue = Self::in_turns(problem, station, drives);
        if let Some(dead_end) = &dead_end {
            queue.call_one(problem, dead_end);
        }
        Self { dead_end, ..queue }
    }

    /// Calls the robot that is farthest in, if it is bound for the station; or the first in turn, once all are out.
    fn call_one(&mut self, problem: &Problem, dead_end: &DeadEnd) {
        let depth_of = |node: NodeId| dead_end.depth_of(&problem.roads, node);
        let depth = |robot: RobotId| Some((depth_of(problem.task(robot).origin)?, robot));
        let movable = || problem.robots().filter(|&robot| !problem.task(robot).is_pinned);
        let inside: Vec<_> = movable().filter_map(depth).collect();
        self.called.append(&mut self.waiting);
        let next = inside.iter().max().map(|&(_, robot)| robot).or(self.called.first().copied());
        self.waiting = self.called.extract_if(.., |robot| Some(*robot) != next).collect();
        let would_end_inside = |robot: &RobotId| {
            let task = problem.task(*robot);
            task.stops.is_empty() && depth_of(task.goal_node().unwrap_or(task.origin)).is_some()
        };
        self.waiting.extend(movable().filter(would_end_inside));
    }

    /// Of the robots that could be at the station about when it falls free, the one with the highest priority is
    /// served, and of those the one that could have been there first.
    fn in_turns(problem: &Problem, station: NodeId, drives: Vec<(RobotId, Tick)>) -> Self {
        let (priority, dwell) = (|robot| problem.task(robot).priority, |robot| problem.task(robot).stops[0].1);
        let mut ranked: Vec<_> =
            drives.iter().map(|&(robot, ticks)| (problem.task(robot).ready + ticks, robot)).collect();
        ranked.sort_by(|a, b| priority(b.1).total_cmp(&priority(a.1)).then(a.cmp(b)));
        let mut coming: Vec<_> = ranked.iter().zip(0..).map(|(&(arrival, _), rank)| (arrival, rank)).collect();
        coming.sort_unstable();
        let (mut coming, mut present) = (coming.into_iter().peekable(), BinaryHeap::<Reverse<usize>>::new());
        let (mut queue, mut turn) =
            (Self { station, dead_end: None, called: vec![], waiting: vec![] }, busy_until(problem, station));
        loop {
            turn = turn.max(coming.peek().filter(|_| present.is_empty()).map_or(0, |&(arrival, _)| arrival));
            while let Some((_, rank)) = coming.next_if(|&(arrival, rank)| arrival <= turn + dwell(ranked[rank].1) / 2) {
                present.push(Reverse(rank));
            }
            let Some((arrival, robot)) = present.pop().map(|Reverse(rank)| ranked[rank]) else { return queue };
            turn = turn.max(arrival);
            if turn - arrival > problem.horizon { &mut queue.waiting } else { &mut queue.called }.push(robot);
            turn += dwell(robot) + HEADWAY;
        }
    }
}
