//! What comes before the first trip: a forecast of the traffic, and the order in which robots are planned.

use std::cmp::Reverse;

use super::fleet::Fleet;
use super::guides::Searches;
use super::parallel::{BATCH, Workers};
use super::policy::Mechanism;
use super::problem::{Failure, Problem};
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, NodeId, Signs, TICK, distances};

/// The forecast routes one robot in this many, and about this many at most.
const SAMPLED_ONE_IN: usize = 4;
const MOST_SAMPLED: usize = 400;
/// The share of the whole fleet's traffic that the forecast announces. The trips add to it as they are planned.
const ANNOUNCED: f32 = 0.3;
/// On the lattice, it foresees a jam where there are this many robots to a node, and a hundredth of the nodes have this
/// load. Among slots it does where so many robots stand in each route's way.
const JAM_DENSITY: f32 = 0.15;
const JAM_LOAD: f32 = 0.22;
const JAM_PUSHES: f32 = 0.3;
/// With fewer nodes than this for each robot, goals are likely to be in the way.
const NODES_IN_CROWD: usize = 60;
/// How much a goal's remoteness brings a robot forward in the order, against the length of its trip.
const REMOTE_GOAL: f32 = 2.5;
/// A place is as remote as the way to a busy one is long. A load of 1 is worth this many ticks of that way.
const BUSY_PLACE: f32 = 300.0;
/// The ticks of trip that a load of 1 is worth in the order: at the start it brings a robot forward, at the goal back.
const BUSY_START: f32 = 300.0;
const BUSY_GOAL: f32 = 250.0;

/// Routes some of the robots without times, so that even the first trips keep to one-way aisles.
/// Returns how many robots stand in a route's way.
pub fn forecast(fleet: &mut Fleet, workers: &mut Workers<Searches>, robots: &[RobotId]) -> Result<f32, Failure> {
    let every = SAMPLED_ONE_IN.max(robots.len() / MOST_SAMPLED);
    let is_useful = robots.len() > 1 && fleet.problem.policy.uses(Mechanism::Forecast);
    let sample: Vec<RobotId> = robots.iter().copied().step_by(every).filter(|_| is_useful).collect();
    let (mut routes, mut pushes) = (Vec::new(), 0);
    for batch in sample.chunks(BATCH.min(1 + sample.len() / 32)) {
        fleet.problem.go_on()?;
        for guide in workers.map(batch, |searches, &robot| fleet.find_guide(searches, robot)) {
            let route: Vec<_> = guide.fields.iter().flat_map(|field| &field.route).copied().collect();
            fleet.work += fleet.guides.count(&guide);
            fleet.costs.record(&mut fleet.table, route.iter().copied(), every as f32);
            pushes += guide.fields.iter().map(|field| field.pushes.chunk_by(|a, b| a == b).count()).sum::<usize>();
            routes.push(route);
        }
    }
    for route in routes {
        fleet.costs.record(&mut fleet.table, route.into_iter(), every as f32 * (ANNOUNCED - 1.0));
    }
    Ok(pushes as f32 / sample.len().max(MOST_SAMPLED / 16) as f32)
}

/// `pushes` is what the forecast has returned.
pub fn is_jam_likely(fleet: &Fleet, pushes: f32) -> bool {
    let nodes = || fleet.problem.roads.own_nodes();
    if fleet.costs.is_sparse() {
        fleet.progress.len() as f32 > JAM_DENSITY * nodes().len() as f32
            && 100 * nodes().filter(|&node| fleet.costs.load(node) > JAM_LOAD).count() > nodes().len()
    } else {
        pushes > JAM_PUSHES
    }
}

/// Long trips go first, since they decide the plan's duration. But a robot at rest is in the way of all that pass there,
/// so busy places are left first, and goals are filled from the remote places towards the busy ones.
///
/// A fleet that works on has no last arrival. There the oldest job goes first, and then the one that can be done
/// soonest. Following a plan changes neither, so the next plan has the same order, with or without a continuation.
pub fn sort(fleet: &Fleet, robots: &mut [RobotId]) {
    let (roads, costs) = (&fleet.problem.roads, &fleet.costs);
    if fleet.problem.horizon.is_some() && !fleet.problem.is_rearrangement() {
        return robots.sort_by_cached_key(|&robot| {
            let (task, from) = (fleet.problem.task(robot), fleet.departure(robot));
            let drive = task.targets(from.served).next().map_or(0, |(to, _)| roads.estimate(from.node, to) / TICK);
            (Reverse(if from.served == 0 { task.age } else { 0 }), from.tick + drive)
        });
    }
    let is_crowded = robots.len() * NODES_IN_CROWD > roads.node_count();
    let remoteness = is_crowded.then(|| {
        let nodes = (0..roads.node_count() as u32).map(NodeId);
        let busiest = nodes.clone().map(|node| costs.load(node)).fold(0.0, f32::max);
        let quietness = |node: NodeId| (node, ((busiest - costs.load(node)) * BUSY_PLACE * TICK as f32) as Cost);
        distances(roads.node_count(), nodes.map(quietness), |node| roads.exits(node))
    });
    robots.sort_by_cached_key(|&robot| {
        let task = fleet.problem.task(robot);
        let leg = |from: &mut NodeId, (to, _)| Some(roads.estimate(std::mem::replace(from, to), to) as f32);
        let length: f32 = task.targets(0).scan(task.origin, leg).sum();
        let at_goal = task.goal_node().map_or(0.0, |goal| {
            let remoteness = remoteness.as_ref().map_or(0.0, |all| all[goal.index()] as f32);
            REMOTE_GOAL * remoteness - BUSY_GOAL * costs.load_around(goal) * TICK as f32
        });
        -(length + at_goal + BUSY_START * costs.load_around(task.origin) * TICK as f32) as i64
    });
}

/// Robots that hold a door, a lift or a zone go before all others. Then come those that stand in line for their next
/// stop, from the head of the line on. Those that will hold a zone for good go last.
pub fn place_in_line(problem: &Problem, robot: RobotId) -> Cost {
    let task = problem.task(robot);
    let holds = |node: NodeId| problem.roads.signs(node).any(Signs::LIMITED | Signs::NO_STOPPING);
    if holds(task.origin) || task.goal_node().is_some_and(holds) {
        return if holds(task.origin) { 0 } else { Cost::MAX };
    }
    if is_in_line(problem, robot) { problem.roads.estimate(task.origin, task.stops[0].0) } else { Cost::MAX - 1 }
}

/// Whether the robot stands on the lane of its next stop.
pub fn is_in_line(problem: &Problem, robot: RobotId) -> bool {
    let task = problem.task(robot);
    let both = problem.access.lane(task.origin).zip(task.stops.first());
    both.is_some_and(|(lane, &(station, _))| lane.station == problem.roads.point(station))
}

/// Changes the order so that each robot comes after the one that stands on its goal.
pub fn after_occupants(fleet: &Fleet, order: &[RobotId]) -> Vec<RobotId> {
    let (problem, mut sorted) = (fleet.problem, Vec::with_capacity(order.len()));
    let mut is_placed: Vec<bool> = fleet.progress.iter().map(|progress| progress.is_done).collect();
    for &first in order {
        let (mut chain, mut next) = (Vec::new(), Some(first));
        while let Some(robot) = next.filter(|robot| !std::mem::replace(&mut is_placed[robot.index()], true)) {
            chain.push(robot);
            let goal = problem.task(robot).goal_node().map(|goal| Segment::point(problem.roads.point(goal)));
            let occupants = |goal| fleet.table.trajectories.resting_near(goal, problem.radius(robot));
            next = goal.into_iter().flat_map(occupants).find(|other| !is_placed[other.index()]);
        }
        // In a ring, the first must step aside for the last. The one in the quietest place does least harm.
        if chain.last().and_then(|&last| problem.task(last).goal_node()) == Some(fleet.place(first)) {
            let load = |index: usize| fleet.costs.load_around(fleet.place(chain[index]));
            let quietest = (0..chain.len()).min_by(|&a, &b| load(a).total_cmp(&load(b)));
            chain.rotate_left(quietest.unwrap_or(0));
        }
        sorted.extend(chain.into_iter().rev());
    }
    sorted
}
