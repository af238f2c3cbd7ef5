//! Why robots wait, and for whom; and what cuts a robot off.

use rustc_hash::FxHashMap;

use super::draft::Draft;
use super::problem::{Failure, Problem};
use super::table::{Arrival, Moment, Piece, Trajectories, Visits, moment, pieces};
use crate::geometry::{AreaId, Point, Segment};
use crate::plan::request::Task;
use crate::plan::roadmap::{Limited, NodeId, Signs, Tick, UNREACHED, distances};
use crate::plan::{Holdup, HoldupReason, RobotId};
use crate::site::{LiftId, ZoneId};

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
    Trapped(RobotId, Barrier),
    Stopped,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Barrier {
    Walls,
    PinnedRobot(RobotId),
    ClosedArea(AreaId),
    KeepOut(ZoneId),
    OneWay(ZoneId),
    OutOfService(LiftId),
    /// The place is on another level, and no lift that the robot fits leads there.
    Levels,
    /// Robots that stay fill it.
    Full(Limited),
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
    let origin = |robot: RobotId| Segment::point(problem.roads.point(problem.task(robot).origin));
    match failure {
        Failure::CutOff(robot, node) if problem.go_on().is_ok() => {
            Obstacle::CutOff(robot, problem.roads.point(node), barrier(problem, robot, node))
        }
        Failure::Stuck(robot, other) => Obstacle::Stuck(robot, other),
        Failure::Trapped(robot) => {
            Obstacle::Trapped(robot, ban(problem, robot, origin(robot)).unwrap_or(Barrier::Walls))
        }
        Failure::Jam => Obstacle::Stuck(RobotId(0), None),
        Failure::Stopped | Failure::CutOff(..) => Obstacle::Stopped,
    }
}

/// What bars the shortest way on from the nearest place to the target that the robot can reach.
fn barrier(problem: &Problem, robot: RobotId, target: NodeId) -> Barrier {
    let (roads, access, task) = (&*problem.roads, &problem.access, problem.task(robot));
    let before = task.targets(0).map(|it| it.0).take_while(|&node| node != target);
    let origin = before.last().unwrap_or(task.origin);
    let left = distances(roads.node_count(), [(target, 0)], |node| roads.exits(node));
    if left[origin.index()] == UNREACHED {
        let level = |node: NodeId| roads.site.level_at(roads.point(node));
        let lift = (0..).map(LiftId).zip(roads.site.lifts()).find(|(_, lift)| {
            let has = |node| lift.landing(level(node)).is_some_and(|landing| problem.rules(robot).fits(landing));
            lift.out_of_service && has(origin) && has(target)
        });
        let other_level = lift.map_or(Barrier::Levels, |(id, _)| Barrier::OutOfService(id));
        return if level(origin) == level(target) { Barrier::Walls } else { other_level };
    }
    let open = |node| roads.exits(node).iter().filter(move |exit| access.toll(roads, node, exit).is_some());
    let reached = (0..).map(NodeId).zip(distances(roads.node_count(), [(origin, 0)], open));
    let nearest = reached.filter(|&(_, cost)| cost != UNREACHED).map(|it| it.0).min_by_key(|node| left[node.index()]);
    let from = nearest.unwrap_or(origin);
    let Some(exit) = roads.exits(from).iter().min_by_key(|exit| left[exit.to.index()]) else { return Barrier::Walls };
    let way = if exit.signs.any(Signs::RIDE) { Segment::point(roads.point(exit.to)) } else { roads.way(from, exit) };
    let is_in_way = |&other: &RobotId| {
        let (task, apart) = (problem.task(other), problem.radius(robot) + problem.radius(other));
        task.is_pinned && way.is_within(&Segment::point(roads.point(task.origin)), apart)
    };
    let pinned = problem.robots().find(is_in_way).map(Barrier::PinnedRobot);
    let full = || roads.entered(from, exit).first().copied().or(access.shared_lift(roads, from)).map(Barrier::Full);
    pinned.or_else(|| ban(problem, robot, way)).or_else(full).unwrap_or(Barrier::Walls)
}

/// What forbids the way to the robot.
fn ban(problem: &Problem, robot: RobotId, way: Segment) -> Option<Barrier> {
    let rules = problem.rules(robot);
    let lift = rules.lift(way).filter(|lift| rules.site.lifts()[lift.index()].out_of_service);
    (problem.closed.touched(way, rules.class.radius).last().copied().map(Barrier::ClosedArea))
        .or(rules.zones(way).find(|(_, zone)| zone.keep_out).map(|(id, _)| Barrier::KeepOut(id)))
        .or(rules.against(way).map(Barrier::OneWay))
        .or(lift.map(Barrier::OutOfService))
}

/// Of the robots that are sent to a queue, or stand for a while before the cut.
pub fn holdups(
    (problem, tasks): (&Problem, &[Task]),
    Draft { paths, waits, visits, .. }: &Draft,
    cut: Moment,
) -> Vec<Holdup> {
    let place_in_line = |robot: RobotId| {
        let wait = waits.get(robot.index()).copied()?.filter(|wait| wait.stop == 0)?;
        let station = problem.roads.point(problem.task(robot).stops[wait.stop].0);
        Some(([station.x, station.y].map(f64::to_bits), wait.ahead))
    };
    let lines: FxHashMap<_, _> = problem.robots().filter_map(|robot| Some((place_in_line(robot)?, robot))).collect();
    let holdup = |robot: RobotId| {
        let (task, path, site) = (problem.task(robot), paths.path(robot), problem.roads.site);
        let name = |p: Point| {
            let station = tasks[robot.index()].stops.first().and_then(|stop| stop.station);
            station.map_or_else(|| site.at(p), |station| site.stations()[station.index()].name.clone())
        };
        if let Some((station, ahead)) = place_in_line(robot) {
            let spot = Segment::point(station.map(f64::from_bits).into());
            let before = ahead.checked_sub(1).and_then(|ahead| lines.get(&(station, ahead)));
            let blockers =
                before.map_or_else(|| passing(problem, paths, robot, spot, 0..Moment::MAX).1, |&it| vec![it]);
            return Some(Holdup { robot, reason: HoldupReason::Queue, blockers, resource: name(spot.a) });
        }
        let (target, _) = task.targets(0).next().filter(|&(node, dwell)| dwell.is_some() || node != task.origin)?;
        let is_wait = |&k: &usize| path[k].point == path[k - 1].point && path[k].arrival != Arrival::Dwelling;
        let span = |k: &usize| path[*k].time - path[*k - 1].time;
        let wait = (1..path.len()).take_while(|&k| path[k - 1].time < cut).filter(is_wait).max_by_key(span);
        let wait = wait.filter(|k| span(k) >= moment(NOTICEABLE))?;
        let ahead = pieces(robot, &path[wait..]).take(PIECES_AHEAD);
        if let Some(holdup) =
            ahead.clone().find_map(|piece| waiting_for_room(problem, visits, piece, path[wait - 1].tick()))
        {
            return Some(holdup);
        }
        let ahead =
            ahead.map(|piece| passing(problem, paths, robot, piece.segment(), path[wait - 1].time..piece.until));
        let (station, blockers) = ahead.into_iter().find(|(_, all)| !all.is_empty()).unwrap_or_default();
        let first_stop = |&other: &RobotId| problem.task(other).stops.first().map(|it| problem.roads.point(it.0));
        let mut wanted = station.into_iter().chain(blockers.iter().filter_map(first_stop));
        let station = wanted.find(|&it| it == problem.roads.point(target));
        let reason = if station.is_some() { HoldupReason::Queue } else { HoldupReason::Traffic };
        Some(Holdup { robot, reason, blockers, resource: station.map(name).unwrap_or_default() })
    };
    problem.robots().filter_map(holdup).collect()
}

/// If the piece enters a zone or a lift that others have filled since this tick.
fn waiting_for_room(problem: &Problem, visits: &Visits, piece: Piece, since: Tick) -> Option<Holdup> {
    let (robot, rules) = (piece.owner, problem.rules(piece.owner));
    let inside = rules.limited(Segment::point(piece.from.point));
    let limited = rules.limited(piece.segment()).into_iter().find(|it| !inside.contains(it))?;
    let meanwhile = visits.of(limited).iter().filter(|it| it.ticks.end > since && it.ticks.start < piece.from.tick());
    let mut blockers: Vec<RobotId> = meanwhile.map(|visit| visit.robot).filter(|&other| other != robot).collect();
    (blockers.len() >= limited.capacity(rules.site)).then_some(())?;
    blockers.sort_unstable();
    blockers.dedup();
    blockers.truncate(MOST_BLOCKERS);
    let reason = if matches!(limited, Limited::Lift(_)) { HoldupReason::Lift } else { HoldupReason::Zone };
    Some(Holdup { robot, reason, blockers, resource: limited.name(rules.site).into() })
}

/// The other robots that come near the way at some moment of `during`; and where one of them serves a stop, if any does.
fn passing(
    problem: &Problem,
    paths: &Trajectories,
    robot: RobotId,
    way: Segment,
    during: std::ops::Range<Moment>,
) -> (Option<Point>, Vec<RobotId>) {
    let (radius, mut station) = (problem.radius(robot), None);
    let mut found: Vec<RobotId> = problem.committed.owners_near(way, radius, during.start / moment(1)).collect();
    paths.any_piece(way, radius, during, |piece| {
        if piece.owner != robot && paths.reaches(&piece, way, radius) {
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
