//! The memory between calls: what is left of the last plan, as routes and the order in which robots pass.
//!
//! It knows no roadmap, so the paths stay as they were shaped. It is only a hint: whatever does not fit the request is
//! left out, and planned anew.

mod bytes;
mod locate;
mod retime;

use std::hash::{BuildHasher, Hash};

use bytes::{Frame, Itinerary, Label, Mark};
pub use retime::Floor;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::table::{Arrival, Trajectories, Waypoint, moment};
use crate::geometry::Segment;
use crate::plan::request::{Instance, Task};
use crate::plan::roadmap::{NodeId, Tick};
use crate::plan::{Robot, RobotId};
use crate::site::StationId;

/// The choices for so many stops are remembered.
const REMEMBERED: usize = 3;

/// One robot's part in the last plan. The paths are safe together.
pub struct Resumed {
    /// From its origin to a rest. Its nodes mean nothing.
    pub path: Vec<Waypoint>,
    /// Whether it was found on its itinerary.
    pub is_found: bool,
    /// Whether the path was cut short, or made for another job.
    pub is_stale: bool,
    /// For how many plans it has been bound for its next place.
    pub age: u32,
    /// The dock that it is in where the path ends.
    pub dock: Option<StationId>,
}

/// `ready` holds when each robot's committed moves have ended, and `docks` the one that it is then in.
pub fn resume(
    bytes: &[u8],
    robots: &[Robot],
    tasks: &[Task],
    (ready, docks): (&[Tick], &[Option<StationId>]),
    floor: &Floor,
) -> Vec<Resumed> {
    let mut paths = Trajectories::new(&floor.classes.all, floor.site.walls().bounds().min);
    for ((robot, task), &ready) in (0..).map(RobotId).zip(tasks).zip(ready) {
        let origin = Waypoint { point: task.origin, time: moment(ready), node: NodeId(0), arrival: Arrival::Waiting };
        paths.add(origin, floor.classes.of(robot));
        paths.set_resting(robot, !bytes.is_empty());
    }
    let all = bytes::unpack(bytes, floor.frame, tasks.len()).unwrap_or_default();
    let by_robot: FxHashMap<u32, &Itinerary> = all.iter().map(|it| (it.label.robot, it)).collect();
    let known = |(key, task): (u32, &Task)| by_robot.get(&key).copied().filter(|_| !task.pinned);
    let itineraries: Vec<Option<&Itinerary>> = keys(robots).zip(tasks).map(known).collect();

    let marks: Vec<&[Mark]> = itineraries.iter().map(|it| it.map_or(&[][..], |it| &it.marks)).collect();
    let places = |(robot, task): (RobotId, &Task)| {
        let find = |it: &Itinerary| locate::candidates(&it.marks, it.label.sent as usize, task, paths.radius(robot));
        itineraries[robot.index()].map_or_else(Vec::new, find)
    };
    let mut candidates: Vec<Vec<usize>> = (0..).map(RobotId).zip(tasks).map(places).collect();
    locate::choose(&paths, &marks, &mut candidates);
    let next = |robot: usize| candidates[robot].last().copied();
    let rest =
        |robot| next(robot).map_or_else(Vec::new, |next| locate::remainder(marks[robot], next, tasks[robot].origin));
    let ends = retime::retime(floor, tasks, docks, &(0..tasks.len()).map(rest).collect::<Vec<_>>(), &mut paths);

    let resumed = |(robot, mut path): (usize, Vec<Waypoint>)| {
        let has_served = marks[robot][..next(robot).unwrap_or(0)].iter().any(|mark| mark.is_stop);
        let label = itineraries[robot].map(|it| &it.label).filter(|it| it.target == target(&tasks[robot]));
        let is_stale = path.len() > 1 && (ends[robot].is_stale || label.is_none() && !has_served);
        // Searches go on from a whole tick.
        path.last_mut().into_iter().for_each(|end| end.time = moment(end.next_tick()));
        let age = label.filter(|_| !has_served).map_or(0, |label| label.age.saturating_add(1));
        Resumed { path, is_found: next(robot).is_some(), is_stale, age, dock: ends[robot].dock }
    };
    paths.into_paths().into_iter().enumerate().map(resumed).collect()
}

/// By robot, the stations that the last plan chose for it.
pub fn choices(instance @ Instance { request, .. }: &Instance) -> Vec<SmallVec<[StationId; 2]>> {
    let all = bytes::unpack(&request.continuation, frame(instance), request.robots.len()).unwrap_or_default();
    let by_robot: FxHashMap<u32, &Label> = all.iter().map(|it| (it.label.robot, &it.label)).collect();
    let chosen = |label: &&Label| label.stations.iter().take(REMEMBERED + 1).copied().map(StationId).collect();
    keys(&request.robots).map(|key| by_robot.get(&key).map(chosen).unwrap_or_default()).collect()
}

/// `progress` gives each robot's age, and the last waypoint that is sent.
pub fn write(
    instance @ Instance { request, site, .. }: &Instance,
    tasks: &[Task],
    paths: &Trajectories,
    progress: impl Fn(RobotId) -> (u32, usize),
) -> Vec<u8> {
    let itinerary = |((robot, key), task): ((RobotId, u32), &Task)| {
        let ((age, sent), path) = (progress(robot), paths.path(robot));
        let mark = |(k, at): (usize, &Waypoint)| {
            let rides = path[k..].iter().take(2).any(|at| at.arrival == Arrival::Riding);
            let is_corner = rides || site.dock_under(Segment::point(at.point)).is_some();
            Mark { point: at.point, time: at.time, is_stop: at.arrival == Arrival::Dwelling, is_corner }
        };
        let stops = task.stops.iter().take(REMEMBERED).filter_map(|stop| stop.group.and(stop.station));
        let stations = stops.chain(task.goal_group.and(task.goal_station)).map(|station| station.0).collect();
        let label = Label { robot: key, target: target(task), age, sent: sent as u32, stations };
        Itinerary { label, marks: path.iter().enumerate().map(mark).collect() }
    };
    let itineraries: Vec<_> = (0..).map(RobotId).zip(keys(&request.robots)).zip(tasks).map(itinerary).collect();
    bytes::pack(&itineraries, frame(instance))
}

pub fn frame(Instance { site, graph, .. }: &Instance) -> Frame {
    Frame { origin: site.walls().bounds().min, unit: graph.radius().get() }
}

/// A robot is known by its id, and by how many before it have the same. So others may come and go.
fn keys(robots: &[Robot]) -> impl Iterator<Item = u32> {
    let mut seen = FxHashMap::<&str, u32>::default();
    robots.iter().map(move |robot| hash((&robot.id, *seen.entry(&robot.id).and_modify(|it| *it += 1).or_default())))
}

fn target(task: &Task) -> u32 {
    hash(task.stops.first().map(|stop| stop.place).or(task.goal).map(|p| [p.x.to_bits(), p.y.to_bits()]))
}

fn hash(value: impl Hash) -> u32 {
    let bits = FxBuildHasher.hash_one(value);
    (bits ^ bits >> 32) as u32
}
