//! How far each robot has got on its itinerary.

use super::bytes::Mark;
use crate::geometry::{Point, Segment};
use crate::plan::RobotId;
use crate::plan::request::Task;
use crate::plan::roadmap::LONGEST_EDGE;
use crate::plan::traffic::table::Trajectories;

/// A robot is on its path if it stands within so many radii of it. Places this many farther from it are as likely.
const OFF_THE_PATH: f64 = 1.0;
const AS_NEAR: f64 = 2e-3;

/// Where the robot may be, each as the first mark that it has not reached, earliest first. There are several where
/// the path comes to a place twice between two stops.
pub fn candidates(marks: &[Mark], sent: usize, task: &Task, radius: f64) -> Vec<usize> {
    let way = |k: usize| Segment::new(marks[k.max(1) - 1].point, marks[k].point);
    let piece =
        |k: usize| if way(k).length() > LONGEST_EDGE * radius { Segment::point(marks[k].point) } else { way(k) };
    let gap = |way: Segment| way.distance_squared_to(task.origin).sqrt() / radius;
    let pieces = (0..marks.len().min(sent + 1)).filter(|&k| k == 0 || marks[k].is_stop || way(k).length() > 0.0);
    let near = pieces.clone().map(|k| gap(piece(k))).fold(OFF_THE_PATH, f64::min) + AS_NEAR;
    let next = |k: usize| k + usize::from(gap(Segment::point(marks[k].point)) <= near);
    let mut found: Vec<usize> = pieces.filter(|&k| gap(piece(k)) <= near).map(next).collect();
    found.dedup();
    found.drain(..found.len().saturating_sub(64));
    let stops_due = |next: usize| {
        let planned = marks[next..].iter().filter(|mark| mark.is_stop);
        planned.zip(&task.stops).take_while(|(mark, stop)| mark.point == stop.place).count()
    };
    let most = found.iter().map(|&next| stops_due(next)).max();
    found.retain(|&next| Some(stops_due(next)) == most);
    found
}

/// Leaves last among each robot's candidates the latest at which it is not in the way of a robot that was to pass
/// there before. `origins` has every robot at rest.
pub fn choose(origins: &Trajectories, paths: &[&[Mark]], candidates: &mut [Vec<usize>]) {
    let time = |robot: usize, next: usize| paths[robot][next - 1].time;
    let in_doubt = candidates.iter().enumerate().filter(|(_, all)| all.len() > 1);
    let Some(latest) = in_doubt.map(|(robot, all)| time(robot, all[all.len() - 1])).max() else { return };
    let rest = |(robot, all): (usize, &Vec<usize>)| Some((robot, *all.last()?..paths[robot].len()));
    let mut unchecked: Vec<_> = candidates.iter().enumerate().filter_map(rest).collect();
    while let Some((driver, marks)) = unchecked.pop() {
        for k in marks.take_while(|&k| time(driver, k) < latest) {
            let way = Segment::new(paths[driver][k - 1].point, paths[driver][k].point);
            let radius = origins.radius(RobotId(driver as u32));
            let others = (way.length() <= LONGEST_EDGE * radius)
                .then(|| origins.resting_near(way, radius))
                .into_iter()
                .flatten();
            for other in others.map(RobotId::index).filter(|&other| other != driver) {
                while let [.., earlier, later] = candidates[other][..]
                    && time(other, later) > time(driver, k)
                {
                    candidates[other].pop();
                    unchecked.push((other, earlier..later));
                }
            }
        }
    }
}

/// The marks from `next` on, after one at the robot's origin. Those before the first corner lie on the line to it.
pub fn remainder(marks: &[Mark], next: usize, origin: Point) -> Vec<Mark> {
    let mut rest = marks[next - 1..].to_vec();
    let (was, corner) = (rest[0].point, rest.iter().skip(1).position(|mark| mark.is_corner).map(|k| k + 1));
    let end = corner.map_or(was, |corner| rest[corner].point);
    for mark in rest.iter_mut().take(corner.unwrap_or(usize::MAX)) {
        let share = (mark.point - end).norm() / (origin - end).norm();
        mark.point = if mark.point == was || share >= 1.0 { origin } else { end + (origin - end) * share };
    }
    rest
}
