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

use super::table::{Arrival, Trajectories, Waypoint, moment};
use crate::geometry::Walls;
use crate::plan::request::Task;
use crate::plan::roadmap::{NodeId, Tick};
use crate::plan::{Robot, RobotId};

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
}

/// `ready` holds when each robot's committed moves have ended.
pub fn resume(bytes: &[u8], robots: &[Robot], tasks: &[Task], ready: &[Tick], floor: &Floor) -> Vec<Resumed> {
    let mut paths = Trajectories::new(floor.radius, floor.walls.bounds().min);
    for (task, &ready) in tasks.iter().zip(ready) {
        let origin = Waypoint { point: task.origin, time: moment(ready), node: NodeId(0), arrival: Arrival::Waiting };
        let robot = paths.add(origin);
        paths.set_resting(robot, !bytes.is_empty());
    }
    let all = bytes::unpack(bytes, frame(floor.walls, floor.radius), tasks.len()).unwrap_or_default();
    let by_robot: FxHashMap<u32, &Itinerary> = all.iter().map(|it| (it.label.robot, it)).collect();
    let known = |(key, task): (u32, &Task)| by_robot.get(&key).copied().filter(|_| !task.pinned);
    let itineraries: Vec<Option<&Itinerary>> = keys(robots).zip(tasks).map(known).collect();

    let marks: Vec<&[Mark]> = itineraries.iter().map(|it| it.map_or(&[][..], |it| &it.marks)).collect();
    let places = |(it, task): (&Option<&Itinerary>, &Task)| {
        it.map_or_else(Vec::new, |it| locate::candidates(&it.marks, it.label.sent as usize, task, floor.radius))
    };
    let mut candidates: Vec<Vec<usize>> = itineraries.iter().zip(tasks).map(places).collect();
    locate::choose(&paths, 2.0 * floor.radius, &marks, &mut candidates);
    let next = |robot: usize| candidates[robot].last().copied();
    let rest =
        |robot| next(robot).map_or_else(Vec::new, |next| locate::remainder(marks[robot], next, tasks[robot].origin));
    let is_stale = retime::retime(floor, tasks, &(0..tasks.len()).map(rest).collect::<Vec<_>>(), &mut paths);

    let resumed = |(robot, mut path): (usize, Vec<Waypoint>)| {
        let has_served = marks[robot][..next(robot).unwrap_or(0)].iter().any(|mark| mark.is_stop);
        let label = itineraries[robot].map(|it| it.label).filter(|it| it.target == target(&tasks[robot]));
        let is_stale = path.len() > 1 && (is_stale[robot] || label.is_none() && !has_served);
        // Searches go on from a whole tick.
        path.last_mut().into_iter().for_each(|end| end.time = moment(end.next_tick()));
        let age = label.filter(|_| !has_served).map_or(0, |label| label.age.saturating_add(1));
        Resumed { path, is_found: next(robot).is_some(), is_stale, age }
    };
    paths.into_paths().into_iter().enumerate().map(resumed).collect()
}

/// `progress` gives each robot's age, and the last waypoint that is sent.
pub fn write(
    (robots, tasks): (&[Robot], &[Task]),
    (walls, radius): (&Walls, f64),
    paths: &Trajectories,
    progress: impl Fn(RobotId) -> (u32, usize),
) -> Vec<u8> {
    let itinerary = |((robot, key), task): ((RobotId, u32), &Task)| {
        let (age, sent) = progress(robot);
        let mark = |at: &Waypoint| Mark {
            point: at.point,
            time: at.time,
            is_stop: at.arrival == Arrival::Dwelling,
            is_corner: false,
        };
        let label = Label { robot: key, target: target(task), age, sent: sent as u32 };
        Itinerary { label, marks: paths.path(robot).iter().map(mark).collect() }
    };
    let itineraries: Vec<_> = (0..).map(RobotId).zip(keys(robots)).zip(tasks).map(itinerary).collect();
    bytes::pack(&itineraries, frame(walls, radius))
}

fn frame(walls: &Walls, radius: f64) -> Frame {
    Frame { origin: walls.bounds().min, radius }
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
