//! Where robots wait for their turns. The same fleet gets the same places in the next plan, so a robot stays on its
//! place until the queue has moved up or its turn nears.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::repeat;

use rustc_hash::FxHashSet;

use super::turns::Queue;
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, NodeId, Paged, Roads, TICK, TICK_RADII, Tick};
use crate::plan::traffic::fleet::Fleet;
use crate::plan::traffic::problem::{Failure, Goal, Task};
use crate::plan::traffic::table::Owner;

/// A queue begins this many radii from its station or the mouth of its dead end, and is longer by so many for each
/// robot in it.
const STAND_OFF: f64 = 6.0;
const PER_ROBOT: f64 = 2.0;
/// A robot moves up only if it is farther off than it should be by so many radii for itself and each one ahead, or by
/// the most. The first in line must be near, or robots that come back to the station would always get there before it.
const SLACK: f64 = 8.0;
const MOST_SLACK: f64 = 40.0;
/// Robots wait this many radii apart where they can, so that others pass between them.
const APART: f64 = 4.2;
/// In ticks: what a place costs for each other robot that near, and nearer a station than the queue; and what it is
/// worth not to move at all.
const CROWDED: Tick = 25;
const AT_STATION: Tick = 100;
const STAY: Tick = 30;
/// How many nodes the search for one place looks at.
const MOST_NODES: usize = 400;

/// How the places around each node are used.
#[derive(Clone, Copy, Default)]
struct Use {
    /// How many waiting robots are near.
    neighbours: u16,
    /// By a waiting robot, or as part of a dead end.
    is_taken: bool,
    is_at_station: bool,
}

/// The fleet's tasks, with a place to wait as the only one of each robot that must.
pub fn with_waiting_places(fleet: &mut Fleet, queues: &[Queue]) -> Result<Vec<Task>, Failure> {
    let (problem, mut uses) = (fleet.problem, Paged::new(Use::default()));
    let (roads, mut tasks) = (&*problem.roads, problem.tasks.clone());
    for queue in queues {
        queue.dead_end.iter().flat_map(|it| &it.nodes).for_each(|node| uses.at(node.index()).is_taken = true);
        let entrance = queue.dead_end.as_ref().map_or(queue.station, |it| it.mouth);
        around(roads, entrance, STAND_OFF).for_each(|node| uses.at(node.index()).is_at_station = true);
        let neighbours = queue.waiting.iter().flat_map(|&robot| around(roads, problem.task(robot).origin, APART));
        neighbours.for_each(|node| uses.at(node.index()).neighbours += 1);
    }
    for (queue, (ahead, &robot)) in queues.iter().flat_map(|it| repeat(it).zip(it.waiting.iter().enumerate())) {
        problem.go_on()?;
        let task = &mut tasks[robot.index()];
        around(roads, task.origin, APART).for_each(|node| uses.at(node.index()).neighbours -= 1);
        if let Some(place) =
            end_of_queue(fleet, queue, robot, ahead).and_then(|end| place_near(fleet, &uses, robot, end))
        {
            around(roads, place, APART).for_each(|node| uses.at(node.index()).neighbours += 1);
            around(roads, place, 2.0).for_each(|node| uses.at(node.index()).is_taken = true);
            (task.stops, task.goal) = (Vec::new(), Goal::Node(place));
        }
    }
    Ok(tasks)
}

/// Where the robot's route meets the end of the queue, or its own place if that is nearly as far on. There is none if
/// it must leave a closed area first.
fn end_of_queue(fleet: &mut Fleet, queue: &Queue, robot: RobotId, ahead: usize) -> Option<NodeId> {
    let (guide, origin) = (fleet.guide(robot), fleet.place(robot));
    if let Some(dead_end) = queue.dead_end.as_ref().filter(|it| it.nodes.contains(&origin)) {
        return Some(dead_end.mouth);
    }
    let field = guide.fields.first().filter(|_| !fleet.table.closures.is_in_closed_area(origin))?;
    let is_within = |node: NodeId, radii: f64| f64::from(field.label(node).ticks) * TICK_RADII <= radii;
    let depth = queue.dead_end.as_ref().map_or(0, |it| it.depth);
    let length = f64::from(depth) * TICK_RADII + STAND_OFF + PER_ROBOT * ahead as f64;
    if is_within(origin, length + MOST_SLACK.min(SLACK * (ahead + 1) as f64)) {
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
            let is_barred = |place| matches!(table.closures.of(place).owner, Owner::CLOSED_AREA | Owner::PINNED_ROBOT);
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
