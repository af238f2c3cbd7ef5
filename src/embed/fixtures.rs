//! Floors and graphs for tests. All are drawn in metres, for robots of [`radius`].

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};

use super::{Effort, embed};
use crate::geometry::{Point, Polygon, Radius, Region};
use crate::graph::Graph;

/// 0.25 m, so the smallest cell has sides of 1.87 m.
pub fn radius() -> Radius {
    Radius::new(0.25).unwrap()
}

pub fn graph(floor: &Region, effort: Effort) -> Graph {
    embed(floor, radius(), effort, &|_| ControlFlow::Continue(())).unwrap()
}

/// One polygon. Rings may run either way.
pub fn floor(outer: &[(f64, f64)], holes: &[&[(f64, f64)]]) -> Region {
    let ring = |corners: &[(f64, f64)], is_outer: bool| {
        let mut ring: Vec<Point> = corners.iter().map(|&(x, y)| Point::new(x, y)).collect();
        if (Polygon::signed_area(&ring) > 0.0) != is_outer {
            ring.reverse();
        }
        ring
    };
    let holes = holes.iter().map(|hole| ring(hole, false)).collect();
    Region { polygons: vec![Polygon { outer: ring(outer, true), holes }] }
}

pub fn rectangle(left: f64, bottom: f64, right: f64, top: f64) -> [(f64, f64); 4] {
    [(left, bottom), (right, bottom), (right, top), (left, top)]
}

/// An empty room. It holds about two slots a square metre.
pub fn room(width: f64, height: f64) -> Region {
    floor(&rectangle(0.0, 0.0, width, height), &[])
}

/// A hall with a slanted wall and a pillar: about 200 slots.
pub fn pillared_hall() -> Region {
    floor(&[(0.0, 0.0), (14.0, 0.0), (12.0, 9.0), (0.0, 8.0)], &[&rectangle(5.5, 3.5, 7.0, 5.0)])
}

/// Two rooms of 6 m by 6 m, joined by a passage of this length that is too narrow for a cell.
pub fn two_rooms(passage: f64) -> Region {
    let (a, b, c) = (6.0, 6.0 + passage, 12.0 + passage);
    let south = [(0.0, 0.0), (a, 0.0), (a, 2.6), (b, 2.6), (b, 0.0), (c, 0.0)];
    let north = [(c, 6.0), (b, 6.0), (b, 3.4), (a, 3.4), (a, 6.0), (0.0, 6.0)];
    floor(&[south, north].concat(), &[])
}

/// A room of 6 m by 6 m and one of 4 m by 6 m, with a wall of this thickness and no door between them.
pub fn separate_rooms(wall: f64) -> Region {
    let second = floor(&rectangle(6.0 + wall, 0.0, 10.0 + wall, 6.0), &[]);
    Region { polygons: [room(6.0, 6.0).polygons, second.polygons].concat() }
}

/// A star-shaped floor that reaches up to `size` from the origin, with up to four posts, thin walls and blocks.
pub fn random_floor(seed: u64, size: f64) -> Region {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let polar = |length: f64, angle: f64| (length * libm::cos(angle), length * libm::sin(angle));
    let corners = rng.random_range(8..16);
    let corner = |k: i32| polar(size * rng.random_range(0.7..1.0), TAU * f64::from(k) / f64::from(corners));
    let outer: Vec<_> = (0..corners).map(corner).collect();
    // Each obstacle stays within a disc of its own, which lies inside the outline.
    let obstacle = |quadrant: i32| {
        let (x, y) = polar(0.35 * size, TAU * f64::from(quadrant) / 4.0);
        let (reach, turn) = (size * rng.random_range(0.01..0.2), rng.random_range(0.0..TAU));
        let spread = rng.random_range(0.02..0.8);
        [-spread, spread, TAU / 2.0 - spread, TAU / 2.0 + spread]
            .map(|a| polar(reach, turn + a))
            .map(|p| (x + p.0, y + p.1))
    };
    let holes: Vec<_> = (0..(seed % 5) as i32).map(obstacle).collect();
    floor(&outer, &holes.iter().map(|hole| &hole[..]).collect::<Vec<_>>())
}
