//! Why robots wait, and for whom; and what cuts a robot off.

use rustc_hash::FxHashMap;

use super::fleet::Wait;
use super::problem::{Failure, Problem};
use super::table::{Arrival, Moment, Trajectories, moment};
use crate::geometry::{AreaId, Point, Segment};
use crate::plan::request::at;
use crate::plan::roadmap::{NodeId, Tick, UNREACHED, distances};
use crate::plan::{Holdup, HoldupReason, RobotId};

/// A shorter wait is no holdup.
const NOTICEABLE: Tick = 9;
/// How many robots one holdup names, and on how many pieces ahead they are looked for.
const MOST_BLOCKERS: usize = 8;
const PIECES_AHEAD: usize = 200;

/// A [`Failure`] in the caller's terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    CutOff(RobotId, Point, Barrier),
    Stuck(RobotId, Option<RobotId>),
    Trapped(RobotId, AreaId),
    Stopped,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Barrier {
    Walls,
    PinnedRobot(RobotId),
    ClosedArea(AreaId),
}

impl Obstacle {
    pub fn robot(&self) -> Option<RobotId> {
        match *self {
            Self::CutOff(robot, ..) | Self::Stuck(robot, _) | Self::Trapped(robot, _) => Some(robot),
            Self::Stopped => None,
        }
    }
}

pub fn obstacle(problem: &Problem, failure: Failure) -> Obstacle {
    let area = |robot: RobotId| {
        let origin = Segment::point(problem.roads.point(problem.task(robot).origin));
        problem.closed.touched(origin, problem.roads.radius).first().copied().unwrap_or(AreaId(0))
    };
    match failure {
        Failure::CutOff(robot, node) if problem.go_on().is_ok() => {
            Obstacle::CutOff(robot, problem.roads.point(node), barrier(problem, problem.task(robot).origin, node))
        }
        Failure::Stuck(robot, other) => Obstacle::Stuck(robot, other),
        Failure::Trapped(robot) => Obstacle::Trapped(robot, area(robot)),
        Failure::Jam => Obstacle::Stuck(RobotId(0), None),
        Failure::Stopped | Failure::CutOff(..) => Obstacle::Stopped,
    }
}

/// What bars the shortest way on from the nearest place to the target that the robot can reach.
fn barrier(problem: &Problem, origin: NodeId, target: NodeId) -> Barrier {
    let (roads, access) = (&*problem.roads, &problem.access);
    if access.is_all_open() {
        return Barrier::Walls;
    }
    let left = distances(roads.node_count(), [(target, 0)], |node| roads.exits(node));
    let open = |node| roads.exits(node).iter().filter(move |exit| access.toll(roads, node, exit).is_some());
    let reached = (0..).map(NodeId).zip(distances(roads.node_count(), [(origin, 0)], open));
    let nearest = reached.filter(|&(_, cost)| cost != UNREACHED).map(|it| it.0).min_by_key(|node| left[node.index()]);
    let exits = nearest.filter(|node| left[node.index()] != UNREACHED).map_or(&[][..], |node| roads.exits(node));
    let Some(exit) = exits.iter().min_by_key(|exit| left[exit.to.index()]) else { return Barrier::Walls };
    let way = roads.segment(exit.edge);
    let is_in_way = |robot: &RobotId| {
        let task = problem.task(*robot);
        task.is_pinned && way.is_within(&Segment::point(roads.point(task.origin)), 2.0 * roads.radius)
    };
    let area = || problem.closed.touched(way, roads.radius).last().copied().map(Barrier::ClosedArea);
    problem.robots().find(is_in_way).map(Barrier::PinnedRobot).or_else(area).unwrap_or(Barrier::Walls)
}

/// Of the robots that are sent to a queue, or stand for a while before the cut. `waits` is by robot.
pub fn holdups(problem: &Problem, paths: &Trajectories, waits: &[Option<Wait>], cut: Moment) -> Vec<Holdup> {
    let place_in_line = |robot: RobotId| {
        let wait = waits.get(robot.index()).copied()?.filter(|wait| wait.stop == 0)?;
        Some((problem.task(robot).stops[wait.stop].0, wait.ahead))
    };
    let lines: FxHashMap<_, _> = problem.robots().filter_map(|robot| Some((place_in_line(robot)?, robot))).collect();
    let holdup = |robot: RobotId| {
        let (task, path) = (problem.task(robot), paths.path(robot));
        if let Some((station, ahead)) = place_in_line(robot) {
            let spot = Segment::point(problem.roads.point(station));
            let before = ahead.checked_sub(1).and_then(|ahead| lines.get(&(station, ahead)));
            let blockers =
                before.map_or_else(|| passing(problem, paths, robot, spot, 0..Moment::MAX).1, |&it| vec![it]);
            return Some(Holdup { robot, reason: HoldupReason::Queue, blockers, resource: at(spot.a) });
        }
        let (target, _) = task.targets(0).next().filter(|&(node, dwell)| dwell.is_some() || node != task.origin)?;
        let is_wait = |&k: &usize| path[k].point == path[k - 1].point && path[k].arrival != Arrival::Dwelling;
        let span = |k: &usize| path[*k].time - path[*k - 1].time;
        let wait = (1..path.len()).take_while(|&k| path[k - 1].time < cut).filter(is_wait).max_by_key(span);
        let wait = wait.filter(|k| span(k) >= moment(NOTICEABLE))?;
        let ahead = path[wait..].windows(2).take(PIECES_AHEAD).map(|ends| {
            passing(
                problem,
                paths,
                robot,
                Segment::new(ends[0].point, ends[1].point),
                path[wait - 1].time..ends[1].time,
            )
        });
        let (station, blockers) = ahead.into_iter().find(|(_, all)| !all.is_empty()).unwrap_or_default();
        let station = station.filter(|&it| it == problem.roads.point(target));
        let reason = if station.is_some() { HoldupReason::Queue } else { HoldupReason::Traffic };
        Some(Holdup { robot, reason, blockers, resource: station.map(at).unwrap_or_default() })
    };
    problem.robots().filter_map(holdup).collect()
}

/// The other robots that come near the way at some moment of `during`; and where one of them serves a stop, if any does.
fn passing(
    problem: &Problem,
    paths: &Trajectories,
    robot: RobotId,
    way: Segment,
    during: std::ops::Range<Moment>,
) -> (Option<Point>, Vec<RobotId>) {
    let (diameter, mut station) = (2.0 * problem.roads.radius, None);
    let mut found: Vec<RobotId> = problem.committed.owners_near(way, during.start / moment(1)).collect();
    paths.any_piece(way, diameter, during, |piece| {
        if piece.owner != robot && way.is_within(&piece.segment(), diameter) {
            station = station.or((piece.to.arrival == Arrival::Dwelling).then_some(piece.to.point));
            found.push(piece.owner);
        }
        false
    });
    found.retain(|&other| other != robot);
    found.sort_unstable();
    found.dedup();
    found.truncate(MOST_BLOCKERS);
    (station, found)
}
