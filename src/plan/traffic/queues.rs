//! Queues at stations, under a horizon. A robot whose turn is far off does not make for its stop, but for a place to
//! wait. The same fleet gets the same places in the next plan, so it stays there until it moves up or its turn nears.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashSet;

use super::effort::{self, Draft, Persistence};
use super::fleet::Fleet;
use super::order::forecast;
use super::parallel::Workers;
use super::problem::{Failure, Goal, NEVER, Problem, Task};
use super::table::{Arrival, Owner, Waypoint};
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

/// The robots whose next stop is one station, in the order of their turns.
struct Queue {
    station: NodeId,
    /// Those that must set out before the horizon, and the others.
    called: Vec<RobotId>,
    waiting: Vec<RobotId>,
}

/// How the places around each node are used.
#[derive(Clone, Copy, Default)]
struct Use {
    /// How many waiting robots are near.
    neighbours: u16,
    is_taken: bool,
    is_at_station: bool,
}

/// There is no plan if no robot need wait; nor if a station would stand idle, since its turn has gone to robots that get
/// nowhere.
pub fn plan(problem: &Problem) -> Result<Option<Draft>, Failure> {
    let mut queues = if problem.horizon == NEVER { Vec::new() } else { queues(problem) };
    if queues.is_empty() {
        return Ok(None);
    }
    let mut fleet = Fleet::new(problem);
    let robots: Vec<_> = problem.robots().filter(|robot| !fleet.progress[robot.index()].is_done).collect();
    forecast(&mut fleet, &mut Workers::new(), &robots)?;
    // Routes know of pinned robots and closed areas, which may put a robot's turn off or leave it none.
    for queue in &mut queues {
        let mut drives = Vec::new();
        for &robot in queue.called.iter().chain(&queue.waiting) {
            problem.go_on()?;
            let (guide, origin) = (fleet.guide(robot), problem.task(robot).origin);
            drives.extend(guide.fields.first().map(|field| (robot, field.label(origin).ticks.into())));
        }
        *queue = Queue::new(problem, queue.station, drives);
    }
    let tasks = with_waiting_places(&mut fleet, &queues)?;
    drop(fleet);
    let draft = effort::search(&Problem { tasks, ..problem.clone() }, Persistence::Full)?;
    let advances = |queue: &Queue| {
        let gains = |&robot: &RobotId| {
            let (path, left) =
                (draft.paths.path(robot), |at: &Waypoint| problem.roads.estimate(at.node, queue.station));
            path.iter().any(|at| at.arrival == Arrival::Dwelling) || left(&path[path.len() - 1]) < left(&path[0])
        };
        queue.waiting.is_empty() || busy_until(problem, queue.station) > 0 || queue.called.iter().any(gains)
    };
    Ok(queues.iter().all(advances).then_some(draft))
}

/// Those in which robots would wait if all could drive the shortest way.
fn queues(problem: &Problem) -> Vec<Queue> {
    let mut drives = BTreeMap::<NodeId, Vec<_>>::new();
    for (robot, task) in problem.robots().zip(&problem.tasks).filter(|(_, task)| !task.is_pinned) {
        if let Some(&(station, _)) = task.stops.first() {
            drives.entry(station).or_default().push((robot, problem.roads.estimate(task.origin, station) / TICK));
        }
    }
    let shared = drives.into_iter().filter(|(_, drives)| drives.len() > 1);
    shared.map(|(station, drives)| Queue::new(problem, station, drives)).filter(|it| !it.waiting.is_empty()).collect()
}

/// When the committed moves of a robot on the station end.
fn busy_until(problem: &Problem, station: NodeId) -> Tick {
    problem.tasks.iter().find(|task| task.origin == station).map_or(0, |task| task.ready)
}

impl Queue {
    /// `drives` holds each robot's ticks to the station. Of the robots that could be there about when it falls free,
    /// the one with the highest priority is served, and of those the one that could have been there first.
    fn new(problem: &Problem, station: NodeId, drives: Vec<(RobotId, Tick)>) -> Self {
        let (priority, dwell) = (|robot| problem.task(robot).priority, |robot| problem.task(robot).stops[0].1);
        let mut ranked: Vec<_> =
            drives.iter().map(|&(robot, ticks)| (problem.task(robot).ready + ticks, robot)).collect();
        ranked.sort_by(|a, b| priority(b.1).total_cmp(&priority(a.1)).then(a.cmp(b)));
        let mut coming: Vec<_> = ranked.iter().zip(0..).map(|(&(arrival, _), rank)| (arrival, rank)).collect();
        coming.sort_unstable();
        let (mut coming, mut present) = (coming.into_iter().peekable(), BinaryHeap::<Reverse<usize>>::new());
        let (mut queue, mut turn) = (Self { station, called: vec![], waiting: vec![] }, busy_until(problem, station));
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

/// The fleet's tasks, with a place to wait as the only one of each robot that must.
fn with_waiting_places(fleet: &mut Fleet, queues: &[Queue]) -> Result<Vec<Task>, Failure> {
    let (problem, mut uses) = (fleet.problem, Paged::new(Use::default()));
    let (roads, mut tasks) = (&*problem.roads, problem.tasks.clone());
    for queue in queues {
        around(roads, queue.station, STAND_OFF).for_each(|node| uses.at(node.index()).is_at_station = true);
        let neighbours = queue.waiting.iter().flat_map(|&robot| around(roads, problem.task(robot).origin, APART));
        neighbours.for_each(|node| uses.at(node.index()).neighbours += 1);
    }
    for (ahead, &robot) in queues.iter().flat_map(|queue| queue.waiting.iter().enumerate()) {
        problem.go_on()?;
        let task = &mut tasks[robot.index()];
        around(roads, task.origin, APART).for_each(|node| uses.at(node.index()).neighbours -= 1);
        if let Some(place) = end_of_queue(fleet, robot, ahead).and_then(|end| place_near(fleet, &uses, robot, end)) {
            around(roads, place, APART).for_each(|node| uses.at(node.index()).neighbours += 1);
            around(roads, place, 2.0).for_each(|node| uses.at(node.index()).is_taken = true);
            (task.stops, task.goal) = (Vec::new(), Goal::Node(place));
        }
    }
    Ok(tasks)
}

/// Where the robot's route meets the end of the queue, or its own place if that is nearly as far on. There is none if
/// it must leave a closed area first.
fn end_of_queue(fleet: &mut Fleet, robot: RobotId, ahead: usize) -> Option<NodeId> {
    let (guide, origin) = (fleet.guide(robot), fleet.place(robot));
    let field = guide.fields.first().filter(|_| !fleet.table.is_in_closed_area(origin))?;
    let is_within = |node: NodeId, radii: f64| f64::from(field.label(node).ticks) <= radii;
    let length = STAND_OFF + PER_ROBOT * ahead as f64;
    if is_within(origin, length + MOVE_UP) {
        return Some(origin);
    }
    field.route.iter().copied().find(|&node| is_within(node, length))
}

/// The place that is best for its distance from `first` and its harm together.
fn place_near(fleet: &Fleet, uses: &Paged<Use>, robot: RobotId, first: NodeId) -> Option<NodeId> {
    let (table, origin) = (&fleet.table, fleet.place(robot));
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
