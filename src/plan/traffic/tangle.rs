//! Where pushing gets a robot nowhere, it and the robots nearest its route are moved by a complete search.

use rustc_hash::FxHashMap;

use super::fleet::Fleet;
use super::guides::Guide;
use super::policy::Mechanism;
use super::problem::NEVER;
use super::search::{MOST_ROBOTS, Trip, untangle};
use super::table::{Arrival, Waypoint, moment};
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, Exit, Limited, NodeId, Place, Signs, Tick, distances};

/// How many joint positions one search may look at.
const MOST_STATES: usize = 100_000;
/// Robots farther than this from the route, in radii, are no part of the tangle.
const REACH: f64 = 11.0;

/// Takes the robot to its next target, or else out of a closed area, after all other traffic on its way. Robots that
/// were done are so again afterwards.
pub fn solve(fleet: &mut Fleet, robot: RobotId, guide: &Guide) -> bool {
    let (problem, progress) = (fleet.problem, fleet.progress[robot.index()]);
    let has_served = fleet.path(robot)[progress.anchor + 1..].iter().any(|at| at.arrival == Arrival::Dwelling);
    let must_wait = progress.wait.is_some_and(|wait| wait.stop == progress.served);
    let leg = problem.task(robot).targets(progress.served).zip(&guide.fields).next().filter(|_| !must_wait);
    let (target, dwell) = leg.map_or((None, None), |((target, dwell), _)| (Some(target), dwell));
    if has_served || !problem.policy.uses(Mechanism::Tangles) {
        return false;
    }
    let near = neighbours(fleet, robot, leg.map_or(&[], |(_, field)| &field.route));
    // In a crowd, robots outside the group would bar nearly every way.
    let sizes = if fleet.problem.tasks.len() > 4 * MOST_ROBOTS { 2..=3 } else { 2..=MOST_ROBOTS };
    let sizes = sizes.filter(|&size| size == 2 || size <= near.len());
    let steps = sizes.into_iter().find_map(|size| search(fleet, &near[..size.min(near.len())], target));
    let Some(steps) = steps else { return false };

    let mut tails = timed(fleet, &near, &steps);
    let mut last = tails[0].last().copied().unwrap_or(*fleet.table.trajectories.end(robot));
    if let Some(dwell) = dwell {
        let start = tails.iter().flatten().map(Waypoint::tick).fold(last.tick(), Tick::max) + 1;
        tails[0].push(Waypoint { time: moment(start), arrival: Arrival::Waiting, ..last });
        last = Waypoint { time: moment(start + dwell.max(1)), arrival: Arrival::Dwelling, ..last };
        tails[0].push(last);
    }
    for (&member, tail) in near.iter().zip(&tails) {
        let kept = fleet.path(member).len() - 1;
        fleet.replace(member, kept, tail);
        if let Some(end) = tail.last().filter(|_| fleet.problem.task(member).goal_node().is_some()) {
            fleet.progress[member.index()].finish = end.tick();
        }
        fleet.note_step_aside(member, kept, true);
    }
    fleet.note_trip(robot, guide, &Trip { tail: tails.swap_remove(0), finish: last.tick() });
    true
}

/// The robot, and those that rest nearest its route.
fn neighbours(fleet: &Fleet, robot: RobotId, route: &[NodeId]) -> Vec<RobotId> {
    let (roads, paths) = (fleet.table.roads, &fleet.table.trajectories);
    let mut near: Vec<(f64, RobotId)> = Vec::new();
    for p in route.iter().chain([&fleet.place(robot)]).map(|&node| roads.point(node)) {
        let others = paths.resting_near(Segment::point(p), REACH * paths.radius(robot));
        let others = others.filter(|&other| other != robot && !fleet.problem.task(other).is_pinned);
        near.extend(others.map(|other| ((paths.end(other).point - p).norm(), other)));
    }
    near.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let mut group = vec![robot];
    for (_, other) in near {
        if group.len() < MOST_ROBOTS && !group.contains(&other) {
            group.push(other);
        }
    }
    group
}

fn search(fleet: &mut Fleet, group: &[RobotId], target: Option<NodeId>) -> Option<Vec<(usize, Exit)>> {
    let granted = fleet.problem.policy.joint_positions().checked_sub(fleet.joint_positions)?.min(MOST_STATES);
    fleet.problem.go_on().ok()?;
    let (roads, problem) = (fleet.table.roads, fleet.problem);
    let mut is_taken = vec![false; roads.place_count()];
    let outsiders = problem.robots().filter(|robot| !group.contains(robot));
    for node in outsiders.map(|robot| fleet.table.trajectories.end(robot).node).collect::<Vec<_>>() {
        fleet.table.footprints.of_node(node).iter().for_each(|place| is_taken[place.index()] = true);
    }
    let is_open = |from: NodeId, exit: &Exit| {
        [from.into(), roads.place(exit.edge), exit.to.into()].iter().all(|place: &Place| !is_taken[place.index()])
            && problem.access.toll(roads, from, exit).is_some()
    };
    let towards = |goals: &mut dyn Iterator<Item = NodeId>| {
        let inwards = |node| roads.exits(node).iter().filter(move |exit| is_open(exit.to, &exit.reversed(node)));
        distances(roads.node_count(), goals.map(|goal| (goal, 0)), inwards)
    };
    let is_apart = |&node: &NodeId| {
        target.is_none_or(|it| (roads.point(node) - roads.point(it)).norm() >= roads.radius(node) + roads.radius(it))
    };
    let has_room = |positions: &[NodeId], limited: Limited| {
        let resting =
            fleet.table.visits.of(limited).iter().filter(|it| it.ticks.end == NEVER && !group.contains(&it.robot));
        let members = positions.iter().filter(|&&node| roads.inside(node).contains(&limited));
        resting.count() + members.count() < limited.capacity(roads.site)
    };
    let may_drive = |positions: &[NodeId], from: NodeId, exit: &Exit| {
        is_open(from, exit) && roads.entered(from, exit).into_iter().all(|limited| has_room(positions, limited))
    };
    let ends = |&robot: &RobotId| -> (NodeId, Option<Vec<Cost>>) {
        let progress = fleet.progress[robot.index()];
        let home = problem.task(robot).goal_node().filter(|_| progress.is_done && progress.is_whole()).filter(is_apart);
        let (place, goal) = (fleet.place(robot), if robot == group[0] { target } else { home });
        let must_leave = |node: NodeId| problem.access.is_closed(node) || roads.signs(node).any(Signs::NO_STOPPING);
        let mut outside = (0..roads.node_count() as u32).map(NodeId).filter(|&node| !must_leave(node));
        let way_out = || must_leave(place).then(|| towards(&mut outside));
        (place, goal.map(|goal| towards(&mut [goal].into_iter())).or_else(way_out))
    };
    let mut budget = granted;
    let steps = untangle(roads, &group.iter().map(ends).collect::<Vec<_>>(), may_drive, &mut budget);
    let spent = granted - budget + group.len() * roads.node_count() / 16;
    fleet.work += spent / 2;
    fleet.joint_positions += spent;
    steps
}

/// Each member's further waypoints. A step, or a passage, begins once all traffic and the earlier steps that it overlaps
/// or shares a zone or lift with have ended.
fn timed(fleet: &Fleet, group: &[RobotId], steps: &[(usize, Exit)]) -> Vec<Vec<Waypoint>> {
    let (table, roads) = (&fleet.table, fleet.table.roads);
    let mut tails = vec![Vec::<Waypoint>::new(); group.len()];
    let (mut done, mut left) = (Vec::<(Segment, f64, Tick)>::new(), FxHashMap::<Limited, Tick>::default());
    for passage in steps.split_inclusive(|(_, exit)| !roads.signs(exit.to).any(Signs::NO_STOPPING)) {
        let (member, exits) = (passage[0].0, passage.iter().map(|step| &step.1));
        let last = *tails[member].last().unwrap_or(table.trajectories.end(group[member]));
        let arcs = [last.node].into_iter().chain(exits.clone().map(|exit| exit.to)).zip(exits.clone());
        let (rules, radius, mut begin) = (fleet.problem.rules(group[member]), roads.radius(last.node), last.tick());
        for (from, exit) in arcs.clone() {
            let way = roads.way(from, exit);
            let earlier = done.iter().filter(|it| way.is_within(&it.0, radius + it.1)).map(|it| it.2);
            let passed =
                [from.into(), roads.place(exit.edge), exit.to.into()].map(|it| table.next_gap(it, begin, NEVER));
            begin = earlier.chain(passed).fold(begin, Tick::max);
            for limited in rules.limited(way) {
                let ends = table.visits.of(limited).iter().map(|it| it.ticks.end).filter(|&end| end != NEVER);
                begin = ends.chain(left.get(&limited).copied()).fold(begin, Tick::max);
            }
        }
        let end = begin + exits.map(|exit| Tick::from(exit.ticks)).sum::<Tick>();
        let wait = Waypoint { time: moment(begin), arrival: Arrival::Waiting, ..last };
        tails[member].extend((begin > last.tick()).then_some(wait));
        for (k, (from, exit)) in (1..).zip(arcs) {
            let time = moment(if k == passage.len() { end } else { begin });
            tails[member].push(Waypoint {
                point: roads.point(exit.to),
                time,
                node: exit.to,
                arrival: Arrival::by(exit),
            });
            done.push((roads.way(from, exit), radius, end));
            left.extend(rules.limited(roads.way(from, exit)).into_iter().map(|limited| (limited, end)));
        }
    }
    tails
}
