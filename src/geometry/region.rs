//! Polygons with holes.

use serde::{Deserialize, Serialize};

use super::{Bounds, Point, Segment};

/// A part of the plane: polygons whose interiors do not overlap.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Region {
    pub polygons: Vec<Polygon>,
}

/// Rings do not repeat their first point. In a [`Region`] the outer ring runs anticlockwise and holes run clockwise,
/// so the interior lies to the left of every edge.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Polygon {
    pub outer: Vec<Point>,
    pub holes: Vec<Vec<Point>>,
}

impl Region {
    pub fn rings(&self) -> impl Iterator<Item = &[Point]> {
        self.polygons.iter().flat_map(Polygon::rings)
    }

    pub fn edges(&self) -> impl Iterator<Item = Segment> {
        self.polygons.iter().flat_map(Polygon::edges)
    }

    /// In square metres.
    pub fn area(&self) -> f64 {
        self.polygons.iter().map(Polygon::area).sum()
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.polygons.iter().flat_map(|polygon| polygon.outer.iter().copied()))
    }
}

impl Polygon {
    pub fn rings(&self) -> impl Iterator<Item = &[Point]> {
        std::iter::once(self.outer.as_slice()).chain(self.holes.iter().map(Vec::as_slice))
    }

    pub fn edges(&self) -> impl Iterator<Item = Segment> {
        self.rings().flat_map(ring_edges)
    }

    /// In square metres.
    pub fn area(&self) -> f64 {
        let holes: f64 = self.holes.iter().map(|hole| Self::signed_area(hole).abs()).sum();
        Self::signed_area(&self.outer).abs() - holes
    }

    /// What is wrong with a caller's polygon, if anything.
    pub fn fault(&self) -> Option<&'static str> {
        if self.rings().any(|ring| ring.len() < 3) {
            return Some("each ring needs at least three points");
        }
        self.rings().flatten().any(|&p| !is_on_a_map(p)).then_some("a point is not finite, or lies beyond any map")
    }

    /// Positive for an anticlockwise ring. Summed about the ring's first point, so that map offsets cost no digits.
    pub fn signed_area(ring: &[Point]) -> f64 {
        ring_edges(ring).map(|edge| (edge.a - ring[0]).perp(&(edge.b - ring[0]))).sum::<f64>() / 2.0
    }
}

/// Whether the point is finite, and within the largest frame that a map has.
pub fn is_on_a_map(p: Point) -> bool {
    const METRES: f64 = 1e9;
    p.x.abs() < METRES && p.y.abs() < METRES
}

fn ring_edges(ring: &[Point]) -> impl Iterator<Item = Segment> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&a, &b)| Segment::new(a, b))
}
