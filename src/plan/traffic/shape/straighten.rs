//! String pulling: from each corner, the longest straight line that walls and traffic allow.

use super::{Surroundings, distances};
use crate::geometry::Segment;
use crate::plan::traffic::table::{Arrival, Moment, Piece, Waypoint};

/// How far a new line keeps from the walls, in radii, unless its ends are nearer.
const MARGIN: f64 = 1.2;
/// A stretch that is less than this much longer than the line, as a share, is straight already.
const STRAIGHT: f64 = 1e-9;
/// One line replaces this many corners at most, once the path has been pulled.
const MOST_CORNERS: usize = 3;

/// A part of a robot's path whose ends stay where they are.
struct Part<'a> {
    around: &'a Surroundings<'a>,
    path: Vec<Waypoint>,
    /// Scratch space for a new line.
    line: Vec<Waypoint>,
}

/// Why a stretch could not be made straight.
enum Hindrance {
    Walls,
    /// In the piece with this index.
    Traffic(usize),
}

pub fn straighten(around: &Surroundings) -> Vec<Waypoint> {
    for_parts(around, Part::pull)
}

/// Of a path that has been straightened.
pub fn tighten(around: &Surroundings) -> Vec<Waypoint> {
    for_parts(around, |part| {
        part.drop_corners();
        part.slide_corners();
        part.drop_corners();
    })
}

fn for_parts<'a>(around: &'a Surroundings<'a>, shape: impl Fn(&mut Part<'a>)) -> Vec<Waypoint> {
    let mut shaped = vec![around.paths.path(around.robot)[0]];
    for path in around.parts(true) {
        let mut part = Part { around, path: path.to_vec(), line: Vec::new() };
        // What was kept of the last plan has its shape already.
        if path[1..].iter().any(|at| !matches!(at.arrival, Arrival::Kept(_))) {
            shape(&mut part);
        }
        shaped.extend(&part.path[1..]);
    }
    shaped
}

impl Part<'_> {
    fn pull(&mut self) {
        let (along, mut first) = (distances(&self.path), 0);
        while first + 2 < self.path.len() {
            let margin = self.room(first);
            let is_in_sight = |last: usize| self.is_straight(&along, first, last) || self.sees(first, last, margin);
            let mut last = farthest(first + 1, self.path.len() - 1, is_in_sight);
            while last > first + 1 && !self.is_straight(&along, first, last) {
                last = match self.make_straight(&along, first, last) {
                    Ok(()) => break,
                    Err(Hindrance::Traffic(piece)) => first + ((last - first) * 2 / 3).min(2 * piece + 6),
                    Err(Hindrance::Walls) => first + (last - first) * 2 / 3,
                };
            }
            first = last.max(first + 1);
        }
    }

    /// Pulling stops at the first thing in its way, so a later corner may be in sight all the same.
    fn drop_corners(&mut self) {
        let along = distances(&self.path);
        let (corners, mut first) = (self.corners(&along), 0);
        while first + 2 < corners.len() {
            let mut later = (first + 2..corners.len().min(first + 2 + MOST_CORNERS)).rev();
            let joined = later.find(|&last| self.make_straight(&along, corners[first], corners[last]).is_ok());
            first = joined.unwrap_or(first + 1);
        }
    }

    /// Slides each corner back along the line that leads to it, and then on along the new one that leaves it, as far
    /// as the other line stays free.
    fn slide_corners(&mut self) {
        let along = distances(&self.path);
        let mut corners = self.corners(&along);
        for k in 1..corners.len() - 1 {
            let (first, old, last) = (corners[k - 1], corners[k], corners[k + 1]);
            let back = farthest(0, old - first - 1, |by| self.lay_line(&along, old - by, last).is_ok());
            if back > 0 && self.make_straight(&along, old - back, last).is_ok() {
                corners[k] = old - back;
            }
            let on = farthest(corners[k], last - 1, |later| self.lay_line(&along, first, later).is_ok());
            if on > corners[k] && self.make_straight(&along, first, on).is_ok() {
                corners[k] = on;
            }
        }
    }

    /// With both ends.
    fn corners(&self, along: &[f64]) -> Vec<usize> {
        let (mut corners, end) = (vec![0], self.path.len() - 1);
        for k in 1..end {
            corners.extend((!self.is_straight(along, corners[corners.len() - 1], k + 1)).then_some(k));
        }
        corners.push(end);
        corners
    }

    /// `along` holds the length of the path up to each waypoint, or what that was before some of it was made straight.
    fn make_straight(&mut self, along: &[f64], first: usize, last: usize) -> Result<(), Hindrance> {
        self.lay_line(along, first, last)?;
        self.path[first..=last].copy_from_slice(&self.line);
        Ok(())
    }

    fn lay_line(&mut self, along: &[f64], first: usize, last: usize) -> Result<(), Hindrance> {
        let (way, length) = (self.way(first, last), along[last] - along[first]);
        if way.length() <= 0.1 * length || !self.sees(first, last, self.room(first)) {
            return Err(Hindrance::Walls);
        }
        let point = |k: usize| if along[k] < along[last] { way.at((along[k] - along[first]) / length) } else { way.b };
        self.line.clear();
        self.line.extend((first..=last).map(|k| Waypoint { point: point(k), ..self.path[k] }));
        let is_free = |k: usize| {
            let (old, path) = (Piece::of(self.around.robot, &self.path, first + k), &self.path);
            let new =
                Piece { from: &self.line[k - 1], to: &self.line[k], until: old.until.max(self.end(first + k)), ..old };
            let near = [(first + k - 1).max(1), (first + k + 1).min(path.len() - 1)].map(|k| self.way(k - 1, k));
            self.around.keeps_rules(new.segment(), &[old.segment()], &near) && self.around.is_free(new)
        };
        let taken = (1..self.line.len()).position(|k| !is_free(k));
        taken.map_or(Ok(()), |piece| Err(Hindrance::Traffic(piece)))
    }

    /// Of the passage that the piece up to this waypoint is in, if that goes on beyond the part.
    fn end(&self, k: usize) -> Moment {
        let (time, whole) = (self.path[k - 1].time, self.around.paths.path(self.around.robot));
        let is_beyond = self.path[self.path.len() - 1].time == time;
        if is_beyond { whole[whole.partition_point(|at| at.time <= time)].time } else { time }
    }

    fn way(&self, first: usize, last: usize) -> Segment {
        Segment::new(self.path[first].point, self.path[last].point)
    }

    fn is_straight(&self, along: &[f64], first: usize, last: usize) -> bool {
        self.way(first, last).length() >= (along[last] - along[first]) * (1.0 - STRAIGHT)
    }

    /// `margin` is the room at the first waypoint.
    fn sees(&self, first: usize, last: usize, margin: f64) -> bool {
        let (way, problem) = (self.way(first, last), self.around.problem);
        self.around.is_open(way, margin.min(self.room(last))) && !problem.access.cuts_lane(way, self.around.radius())
    }

    /// How far, in radii, a line from this waypoint is to keep from the walls.
    fn room(&self, waypoint: usize) -> f64 {
        let (radius, p) = (self.around.radius(), self.path[waypoint].point);
        let wall = self.around.rules.site.walls().nearest(p, MARGIN * radius);
        wall.map_or(MARGIN, |wall| (0.999 * (wall - p).norm() / radius).max(1.0))
    }
}

/// A high index up to `last` that passes the test, by doubling and halving. `first` passes it.
fn farthest(first: usize, last: usize, mut passes: impl FnMut(usize) -> bool) -> usize {
    let (mut good, mut bad, mut step) = (first, last + 1, 2);
    while good + 1 < bad {
        let tried = if bad > last { (good + step).min(last) } else { (good + bad) / 2 };
        (good, bad, step) = if passes(tried) { (tried, bad, 2 * step) } else { (good, tried, step) };
    }
    good
}
