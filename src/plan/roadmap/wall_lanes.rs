//! Nodes along the walls: as many lanes as fit in each aisle and door, and one beside every other wall.
//!
//! ```text
//!   ==========      ==========      ==========
//!    o  o  o  o      o  o  o  o      o  o  o  o
//!   ==========       o  o  o  o
//!                   ==========       open floor
//! ```

use super::builder::PITCH;
use crate::geometry::{Point, Region, Segment, Vector, Walls};

/// How far a lane keeps from its wall where there is room, in radii.
pub const MARGIN: f64 = 1.4;
/// Passages of more lanes than this count as open floor.
const MOST_LANES: usize = 5;
/// The least distance between two lanes of a passage, in radii.
const ABREAST: f64 = 2.01;
/// Two walls form a passage if their normals are opposite to within the angle of this cosine.
const FACING: f64 = 0.9;

/// The largest disc that touches a wall at a point, up to the widest passage.
struct Disc {
    radius: f64,
    /// Whether it also touches a wall on the far side.
    is_in_passage: bool,
}

/// The nodes that walls call for, those of the narrowest passages and longest walls first. Many nearly coincide.
/// Lanes keep so far to the sides that robots of the `others` radii can pass wherever both fit. Along them,
/// nodes are spaced as for a radius of `grain`.
pub fn candidates(floor: &Region, walls: &Walls, [radius, grain]: [f64; 2], others: &[f64]) -> Vec<Point> {
    let mut found = Vec::new();
    for (foot, normal, length) in floor.rings().flat_map(|ring| feet(ring, PITCH * grain)) {
        let disc = largest_disc(walls, foot, normal, radius);
        let width = 2.0 * disc.radius / radius;
        let lanes = ((width - 2.0) / ABREAST + 1.0) as usize;
        let mut add = |rank: usize, radii: f64| found.push((rank, length, foot + normal * radii * radius));
        let spare = others.iter().map(|other| width - 2.0 - 2.0 * other / radius).filter(|&spare| spare > 0.02);
        let aside = 1.0 + spare.fold(f64::INFINITY, f64::min) / 4.0;
        match lanes {
            0 => {}
            _ if !disc.is_in_passage => add(MOST_LANES + 1, MARGIN.min(width / 2.0)),
            1 => add(1, aside.min(width / 2.0)),
            _ => {
                let margin = MARGIN.min(aside).min((width - (lanes - 1) as f64 * ABREAST) / 2.0);
                (0..lanes).for_each(|k| add(lanes, margin + (width - 2.0 * margin) * k as f64 / (lanes - 1) as f64));
            }
        }
    }
    found.extend(floor.rings().flat_map(|ring| corners(ring, walls, radius)).map(|p| (0, 0.0, p)));
    found.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    found.into_iter().map(|(.., p)| p).collect()
}

/// Whether a robot here leaves no room for another to pass it.
pub fn is_narrow(walls: &Walls, p: Point, radius: f64) -> bool {
    walls.nearest(p, 3.0 * radius).is_some_and(|foot| {
        let beyond = p + (p - foot).normalize() * 2.0 * radius;
        !walls.is_clear(Segment::new(p, beyond), 0.99 * radius)
    })
}

/// A point in each inner corner between two walls of some length. They are the places to wait in bays.
fn corners(ring: &[Point], walls: &Walls, radius: f64) -> impl Iterator<Item = Point> {
    (0..ring.len()).filter_map(move |index| {
        let [a, b, c] = [0, 1, 2].map(|ahead| ring[(index + ahead) % ring.len()]);
        let (back, on) = ((a - b).normalize(), (c - b).normalize());
        let sine = on.perp(&back);
        let is_corner = sine > 0.5 && (a - b).norm().min((c - b).norm()) > 2.0 * radius;
        let mut places = [MARGIN, 1.2, 1.01].into_iter().map(|radii| (radii, b + (back + on) * radii * radius / sine));
        places
            .find(|&(radii, p)| is_corner && walls.is_clear(Segment::point(p), 0.999 * radii * radius))
            .map(|(_, p)| p)
    })
}

/// Points along a ring and around its jutting corners, each with its normal into the floor and its wall's length.
fn feet(ring: &[Point], pitch: f64) -> Vec<(Point, Vector, f64)> {
    let normal = |a: Point, b: Point| Vector::new(a.y - b.y, b.x - a.x).normalize();
    let mut feet = Vec::new();
    for (index, &a) in ring.iter().enumerate() {
        let [b, c] = [1, 2].map(|ahead| ring[(index + ahead) % ring.len()]);
        let length = (b - a).norm();
        let steps = (length / pitch) as usize;
        let share = |step: usize| 0.5 + (step as f64 - steps as f64 / 2.0) * pitch / length;
        feet.extend((0..=steps).map(|step| (Segment::new(a, b).at(share(step)), normal(a, b), length)));
        if (b - a).perp(&(c - b)) < 0.0 {
            let halfway = (b - a).normalize() - (c - b).normalize();
            feet.push((b, halfway.normalize(), 0.0));
        }
    }
    feet.retain(|(_, normal, _)| normal.x.is_finite());
    feet
}

/// Found by shrinking a disc until no wall is left inside it.
fn largest_disc(walls: &Walls, foot: Point, normal: Vector, radius: f64) -> Disc {
    let mut disc = Disc { radius: (MOST_LANES + 1) as f64 * radius, is_in_passage: false };
    for _ in 0..12 {
        let Some(wall) = walls.nearest(foot + normal * disc.radius, 0.999 * disc.radius) else { break };
        let chord = wall - foot;
        let rise = chord.dot(&normal);
        if rise <= 0.0 || disc.radius < radius {
            return Disc { radius: 0.0, is_in_passage: false };
        }
        let smaller = chord.norm_squared() / (2.0 * rise);
        disc = Disc { radius: smaller, is_in_passage: rise - smaller > FACING * smaller };
    }
    disc
}
