//! Queues at stations, under a horizon. A robot whose turn is far off does not make for its stop, but for a place to
//! wait. The same fleet gets the same places in the next plan, so it stays there until it moves up or its turn nears.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashSet;

use super::fleet::Fleet;
use super::order::forecast;
use super::parallel::Workers;
use super::problem::{Failure, Goal, NEVER, Problem};
use super::table::Owner;
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, NodeId, Paged, Roads, TICK, Tick};

/// The least ticks between one robot's leaving a station and the next one's arrival.
const HEADWAY: Tick = 5;
/// A queue begins this many radii from its station, and is longer by so many for each robot in it.
const STAND_OFF: f64 = 6.0;
const PER_ROBOT: f64 = 2.0;
/// A robot moves up only if it is this many radii farther off than it should be.
const MOVE_UP: f64 = 40.0;
/// Robots wait this many radii apart where they can, so that others pass between them.
const APART: f64 = 4.2;
/// In ticks: what a place costs for each other robot that near, and nearer a station than the queue; and what it is
/// worth not to move at all.
const CROWDED: Tick = 25;
const AT_STATION: Tick = 100;
const STAY: Tick = 30;
/// How many nodes the search for one place looks at.
const MOST_NODES: usize = 400;

/// A robot that need not set out before the horizon, and how many of those are ahead of it.
struct Waiter {
    robot: RobotId,
    station: NodeId,
    ahead: usize,
}

/// How the places around each node are used.
#[derive(Clone, Copy, Default)]
struct Use {
    /// How many waiting robots are near.
    neighbours: u16,
    is_taken: bool,
    is_at_station: bool,
}

/// The problem with a place to wait as the only task of each robot that must. There is none if no robot must.
pub fn with_waiting_places<'a>(problem: &Problem<'a>) -> Result<Option<Problem<'a>>, Failure> {
    let waiters = if problem.horizon == NEVER { Vec::new() } else { waiters(problem) };
    if waiters.is_empty() {
        return Ok(None);
    }
    let (roads, mut fleet, mut tasks) = (&*problem.roads, Fleet::new(problem), problem.tasks.clone());
    let robots: Vec<_> = problem.robots().filter(|robot| !fleet.progress[robot.index()].is_done).collect();
    forecast(&mut fleet, &mut Workers::new(), &robots)?;
    let mut uses = Paged::new(Use::default());
    for Waiter { robot, station, ahead } in &waiters {
        around(roads, problem.task(*robot).origin, APART).for_each(|node| uses.at(node.index()).neighbours += 1);
        around(roads, *station, STAND_OFF)
            .filter(|_| *ahead == 0)
            .for_each(|it| uses.at(it.index()).is_at_station = true);
    }
    for waiter in waiters {
        problem.go_on()?;
        let task = &mut tasks[waiter.robot.index()];
        around(roads, task.origin, APART).for_each(|node| uses.at(node.index()).neighbours -= 1);
        if let Some(place) = end_of_queue(&mut fleet, &waiter).and_then(|it| place_near(&fleet, &uses, &waiter, it)) {
            around(roads, place, APART).for_each(|node| uses.at(node.index()).neighbours += 1);
            around(roads, place, 2.0).for_each(|node| uses.at(node.index()).is_taken = true);
            (task.stops, task.goal) = (Vec::new(), Goal::Node(place));
        }
    }
    Ok(Some(Problem { tasks, ..problem.clone() }))
}

/// Station by station, in the order of their turns. Of the robots that could be there about when it falls free, the one with
/// the highest priority is served, and of those the one that could have been there first.
fn waiters(problem: &Problem) -> Vec<Waiter> {
    let (roads, mut queues, mut waiters) = (&problem.roads, BTreeMap::<NodeId, Vec<_>>::new(), Vec::new());
    for (robot, task) in problem.robots().zip(&problem.tasks).filter(|(_, task)| !task.is_pinned) {
        if let Some(&(station, _)) = task.stops.first() {
            queues.entry(station).or_default().push((task.ready + roads.estimate(task.origin, station) / TICK, robot));
        }
    }
    let ready: BTreeMap<NodeId, Tick> = problem.tasks.iter().map(|task| (task.origin, task.ready)).collect();
    for (station, mut queue) in queues {
        queue.sort_by(|a, b| problem.task(b.1).priority.total_cmp(&problem.task(a.1).priority).then(a.cmp(b)));
        let mut coming: Vec<_> = queue.iter().zip(0..).map(|(&(arrival, _), rank)| (arrival, rank)).collect();
        coming.sort_unstable();
        let (mut coming, mut present) = (coming.into_iter().peekable(), BinaryHeap::<Reverse<usize>>::new());
        let (mut turn, mut ahead) = (ready.get(&station).copied().unwrap_or(0), 0);
        loop {
            turn = turn.max(coming.peek().filter(|_| present.is_empty()).map_or(0, |&(arrival, _)| arrival));
            let dwell = |rank: usize| problem.task(queue[rank].1).stops[0].1;
            while let Some((_, rank)) = coming.next_if(|&(arrival, rank)| arrival <= turn + dwell(rank) / 2) {
                present.push(Reverse(rank));
            }
            let Some((arrival, robot)) = present.pop().map(|Reverse(rank)| queue[rank]) else { break };
            turn = turn.max(arrival);
            if turn - arrival > problem.horizon {
                waiters.push(Waiter { robot, station, ahead });
                ahead += 1;
            }
            turn += problem.task(robot).stops[0].1 + HEADWAY;
        }
    }
    waiters
}

/// Where the robot's route meets the end of the queue, or its own place if that is nearly as far on. There is none if
/// it has no route, or must leave a closed area first.
fn end_of_queue(fleet: &mut Fleet, waiter: &Waiter) -> Option<NodeId> {
    let (guide, origin) = (fleet.guide(waiter.robot), fleet.place(waiter.robot));
    let field = guide.fields.first().filter(|_| !fleet.table.is_in_closed_area(origin))?;
    let is_within = |node: NodeId, radii: f64| f64::from(field.label(node).ticks) <= radii;
    let length = STAND_OFF + PER_ROBOT * waiter.ahead as f64;
    if is_within(origin, length + MOVE_UP) {
        return Some(origin);
    }
    field.route.iter().copied().find(|&node| is_within(node, length))
}

/// The place that is best for its distance from `first` and its harm together.
fn place_near(fleet: &Fleet, uses: &Paged<Use>, waiter: &Waiter, first: NodeId) -> Option<NodeId> {
    let (table, origin) = (&fleet.table, fleet.place(waiter.robot));
    let harm = |node: NodeId| {
        let Use { neighbours, is_taken, is_at_station } = uses.get(node.index());
        let ticks = CROWDED * Tick::from(neighbours) + AT_STATION * Tick::from(is_at_station);
        let ticks = ticks + STAY * Tick::from(node != origin);
        fleet.costs.park(node).filter(|_| !is_taken).map(|harm| harm + ticks * TICK)
    };
    let (mut queue, mut reached) = (BinaryHeap::from([Reverse((0, first))]), FxHashSet::default());
    let mut best: Option<(Cost, NodeId)> = None;
    while let Some(Reverse((cost, node))) = queue.pop().filter(|_| reached.len() < MOST_NODES) {
        if best.is_some_and(|(best, _)| best <= cost) {
            break;
        }
        if reached.insert(node) {
            best = best.into_iter().chain(harm(node).map(|harm| (cost + harm, node))).min();
            let is_barred = |place| matches!(table.closure(place).owner, Owner::CLOSED_AREA | Owner::PINNED_ROBOT);
            for exit in table.roads.exits(node) {
                if !is_barred(exit.to.into()) && !is_barred(table.roads.place(exit.edge)) {
                    queue.push(Reverse((cost + Cost::from(exit.length), exit.to)));
                }
            }
        }
    }
    best.map(|(_, node)| node)
}

/// The nodes within so many radii of this one.
fn around(roads: &Roads, node: NodeId, radii: f64) -> impl Iterator<Item = NodeId> {
    let (p, reach) = (roads.point(node), radii * roads.radius);
    roads.nodes_near(Segment::point(p), reach).filter(move |&near| (roads.point(near) - p).norm() < reach)
}
