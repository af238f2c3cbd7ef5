//! Checks what robots really did, from their tracks alone. It samples nothing, and knows no move and no `after`.

use std::ops::Range;

use crate::geometry::{Bounds, Seconds, Segment, closest_approach};
use crate::plan::{RobotType, Waypoint};
use crate::site::Site;

/// The share of a radius that is put down to rounding.
const ROUNDING: f64 = 1e-6;

/// Robots are given by their indices.
#[derive(Debug, PartialEq)]
pub enum Accident {
    Collision(usize, usize),
    Wall(usize),
    Jump(usize),
}

impl Accident {
    pub fn told(&self, ids: &[&str]) -> String {
        match *self {
            Self::Collision(robot, other) => format!("{} and {} collided", ids[robot], ids[other]),
            Self::Wall(robot) => format!("{} hit a wall", ids[robot]),
            Self::Jump(robot) => format!("{} jumped, or drove too fast", ids[robot]),
        }
    }
}

/// All tracks begin at one moment, and end at another.
pub fn check(tracks: &[(&RobotType, &[Waypoint])], site: &Site) -> Result<(), Accident> {
    let radius = |robot: usize| tracks[robot].0.radius.get() * (1.0 - ROUNDING);
    for (robot, (kind, track)) in tracks.iter().enumerate() {
        for leg in track.windows(2).filter(|leg| !is_ride(leg, site)) {
            let (way, reach) =
                (Segment::new(leg[0].point, leg[1].point), kind.speed.get() * (leg[1].time.0 - leg[0].time.0));
            if way.length() > reach + ROUNDING * (reach + kind.radius.get()) {
                return Err(Accident::Jump(robot));
            }
            if !site.walls().is_clear(way, radius(robot)) {
                return Err(Accident::Wall(robot));
            }
        }
    }
    let swept = |robot: usize| Bounds::around(tracks[robot].1.iter().map(|at| at.point)).grown(radius(robot));
    let mut boxes: Vec<_> = (0..tracks.len()).map(swept).enumerate().collect();
    boxes.sort_by(|a, b| a.1.min.x.total_cmp(&b.1.min.x));
    for (rank, &(robot, own)) in boxes.iter().enumerate() {
        for &(other, theirs) in boxes[rank + 1..].iter().take_while(|(_, theirs)| theirs.min.x <= own.max.x) {
            if own.overlaps(&theirs) && least_distance(tracks[robot].1, tracks[other].1) < radius(robot) + radius(other)
            {
                return Err(Accident::Collision(robot.min(other), robot.max(other)));
            }
        }
    }
    Ok(())
}

/// Whether the leg goes from one cabin of a lift to another, in no time.
fn is_ride(leg: &[Waypoint], site: &Site) -> bool {
    let lift = |at: Waypoint| site.lift_touching(Segment::point(at.point), 0.0);
    leg[0].time == leg[1].time && lift(leg[0]).is_some() && lift(leg[0]) == lift(leg[1])
}

pub fn clipped(track: &[Waypoint], window: &Range<Seconds>) -> Vec<Waypoint> {
    let [first, last] = [window.start, window.end].map(|time| track.partition_point(|at| at.time <= time));
    [&[waypoint_at(track, window.start)], &track[first..last], &[waypoint_at(track, window.end)]].concat()
}

/// A robot stands still after its last waypoint. At the end of a ride, it has arrived.
pub fn waypoint_at(track: &[Waypoint], time: Seconds) -> Waypoint {
    let next = track.partition_point(|at| at.time <= time);
    let from = track[next.saturating_sub(1)];
    let point = track.get(next).filter(|_| next > 0).map_or(from.point, |to| {
        Segment::new(from.point, to.point).at((time.0 - from.time.0) / (to.time.0 - from.time.0))
    });
    Waypoint { time, point, ..from }
}

/// From one waypoint of either robot to the next, both drive straight.
fn least_distance(first: &[Waypoint], second: &[Waypoint]) -> f64 {
    let (mut least, mut now, mut legs) = (f64::INFINITY, first[0].time.0, [first, second]);
    while let [[a, b, ..], [c, d, ..]] = legs {
        let until = b.time.0.min(d.time.0);
        let part = |from: &Waypoint, to: &Waypoint| {
            let at = |time| Segment::new(from.point, to.point).at((time - from.time.0) / (to.time.0 - from.time.0));
            Segment::new(at(now), at(until))
        };
        if now < until {
            least = least.min(closest_approach(part(a, b), part(c, d)));
        }
        let ended = usize::from(d.time < b.time);
        (now, legs[ended]) = (until, &legs[ended][1..]);
    }
    least
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Point, Polygon, Radius, Region, Speed};
    use crate::site::Description;

    /// In a room of 10 m by 10 m, from 1 s to 9 s. A waypoint is a time, x and y. The second robot is the smaller.
    fn verdict(tracks: &[&[[f64; 3]]]) -> Result<(), Accident> {
        let outer = [(0.0, 0.0), (10.0, 0.0), (10.0, 10.0), (0.0, 10.0)].map(|(x, y)| Point::new(x, y)).to_vec();
        let floor = Region { polygons: vec![Polygon { outer, holes: Vec::new() }] };
        let kinds = [0.625, 0.375].map(|radius| RobotType {
            name: String::new(),
            radius: Radius::new(radius).unwrap(),
            speed: Speed::default(),
            model: None,
        });
        let track = |track: &&[[f64; 3]]| {
            let whole: Vec<_> = track.iter().map(|&[t, x, y]| Waypoint::new(Seconds(t), Point::new(x, y))).collect();
            clipped(&whole, &(Seconds(1.0)..Seconds(9.0)))
        };
        let tracks: Vec<_> = tracks.iter().map(track).collect();
        let site = Site::new(&[&floor], &[], &Description::default(), kinds[0].radius).unwrap();
        check(&Vec::from_iter(kinds.iter().zip(tracks.iter().map(Vec::as_slice))), &site)
    }

    #[test]
    fn each_kind_of_accident_is_found_between_waypoints() {
        let east: &[_] = &[[0.0, 1.0, 5.0], [8.0, 9.0, 5.0]];
        assert_eq!(verdict(&[east, &[[0.0, 5.0, 1.0], [8.0, 5.0, 9.0]]]), Err(Accident::Collision(0, 1)));
        assert_eq!(verdict(&[east, &[[0.0, 5.0, 1.0], [2.0, 5.0, 1.0], [10.0, 5.0, 9.0]]]), Ok(()));
        assert_eq!(verdict(&[&[[0.0, 5.0, 5.99]], east]), Err(Accident::Collision(0, 1)));
        assert_eq!(verdict(&[&[[0.0, 5.0, 6.0]], east]), Ok(()));
        assert_eq!(verdict(&[&[[0.0, 5.0, 5.0], [5.0, 9.6, 5.0]]]), Err(Accident::Wall(0)));
        assert_eq!(verdict(&[&[[0.0, 5.0, 5.0], [3.0, 5.0, 5.0], [3.0, 5.1, 5.0]]]), Err(Accident::Jump(0)));
    }
}
