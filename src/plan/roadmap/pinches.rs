//! The straight ways through gaps that a robot only just fits. No lattice would hit them.

use super::builder::PITCH;
use crate::geometry::{Point, Region, Segment, Vector, Walls};

/// The lanes along the walls find the way through a gap of more radii than this.
const TIGHT: f64 = 2.6;
/// How far a way is tried to each side of its gap, in radii. It must reach round a corner, and may end at a wall.
const REACHES: [f64; 5] = [PITCH, 1.5, 1.25, 1.02, 0.5];

/// A gap is narrowest between a corner that juts and a wall, and its way runs square to the line between the two.
pub fn ways(floor: &Region, walls: &Walls, radius: f64) -> Vec<[Point; 3]> {
    let mut ways = Vec::new();
    for corner in floor.rings().flat_map(jutting_corners) {
        let mut feet: Vec<Point> =
            walls.near(Segment::point(corner), TIGHT * radius).map(|wall| wall.closest_point(corner)).collect();
        feet.retain(|foot| (2.0..TIGHT).contains(&((foot - corner).norm() / radius)));
        feet.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
        feet.dedup();
        for foot in feet {
            let (middle, across) = (nalgebra::center(&corner, &foot), (foot - corner).normalize());
            let end = |side: f64| {
                let ends = REACHES.map(|radii| middle + Vector::new(-across.y, across.x) * side * radii * radius);
                ends.into_iter().find(|&end| walls.is_clear(Segment::new(middle, end), radius))
            };
            let way = end(-1.0).zip(end(1.0)).filter(|_| walls.contains(middle));
            ways.extend(way.map(|(from, to)| [from, middle, to]));
        }
    }
    ways
}

fn jutting_corners(ring: &[Point]) -> impl Iterator<Item = Point> {
    let corners = (0..ring.len()).map(|index| [0, 1, 2].map(|ahead| ring[(index + ahead) % ring.len()]));
    corners.filter(|[a, b, c]| (b - a).perp(&(c - b)) < 0.0).map(|[_, corner, _]| corner)
}
