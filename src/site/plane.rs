//! Lays the levels side by side in one plane.

use rustc_hash::FxHashMap;

use super::Level;
use crate::geometry::{Bounds, Point, Polygon, Radius, Region, Vector};

/// Around each level's floor, in radii. Robots stay on their floors, so any margin keeps two levels' apart.
const MARGIN: f64 = 16.0;

/// Points of the plane that are known in their levels' frames, to which subtracting the offset would come only close.
#[derive(Clone, Debug, Default)]
pub struct Originals(FxHashMap<[u64; 2], Point>);

/// The first level keeps its coordinates. Each later one lies to the right of the last, moved by whole metres.
pub fn levels<'a>(floors: &[&Region], names: impl Iterator<Item = &'a str>, scale: Radius) -> Vec<Level> {
    let mut levels: Vec<Level> = Vec::new();
    for (floor, name) in floors.iter().zip(names) {
        let own = floor.bounds().grown(MARGIN * scale.get());
        let beside = |last: &Level| {
            Vector::new((last.bounds.max.x - own.min.x).ceil() + 1.0, (levels[0].bounds.min.y - own.min.y).round())
        };
        let offset = levels.last().map_or(Vector::zeros(), beside);
        let bounds = Bounds { min: own.min + offset, max: own.max + offset };
        levels.push(Level { name: name.into(), offset, bounds });
    }
    levels
}

impl Level {
    /// The part of an area in the level's frame that lies within the level's bounds, in the plane.
    pub fn clipped(&self, area: &Polygon) -> Polygon {
        let ring = |ring: &Vec<Point>| clip(ring.iter().map(|p| p + self.offset).collect(), self.bounds);
        Polygon { outer: ring(&area.outer), holes: area.holes.iter().map(ring).filter(|it| !it.is_empty()).collect() }
    }
}

impl Originals {
    /// Of two that fall on one point of the plane, the later is kept.
    pub fn insert(&mut self, in_plane: Point, original: Point) {
        self.0.insert(key(in_plane), original);
    }

    pub fn get(&self, in_plane: Point) -> Option<Point> {
        self.0.get(&key(in_plane)).copied()
    }
}

fn key(p: Point) -> [u64; 2] {
    [p.x.to_bits(), p.y.to_bits()]
}

/// Sutherland and Hodgman's method. The edges that it adds lie on the box, where no robot comes.
fn clip(mut ring: Vec<Point>, Bounds { min, max }: Bounds) -> Vec<Point> {
    for (axis, limit, sign) in [(0, min.x, 1.0), (0, max.x, -1.0), (1, min.y, 1.0), (1, max.y, -1.0)] {
        let depth = |p: &Point| sign * (p[axis] - limit);
        let mut kept = Vec::with_capacity(ring.len());
        for (a, b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            kept.extend((depth(a) >= 0.0).then_some(*a));
            if depth(a) * depth(b) < 0.0 {
                let mut crossing = a + (b - a) * (depth(a) / (depth(a) - depth(b)));
                crossing[axis] = limit;
                kept.push(crossing);
            }
        }
        ring = kept;
    }
    if ring.len() < 3 { Vec::new() } else { ring }
}
