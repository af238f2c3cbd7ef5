//! Polygons with holes, and bounding boxes.

use serde::{Deserialize, Serialize};

use super::{Point, Segment, Vector};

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

/// An upright box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Region {
    pub fn rings(&self) -> impl Iterator<Item = &[Point]> {
        self.polygons.iter().flat_map(Polygon::rings)
    }

    pub fn edges(&self) -> impl Iterator<Item = Segment> {
        self.rings().flat_map(ring_edges)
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

    /// In square metres.
    pub fn area(&self) -> f64 {
        let holes: f64 = self.holes.iter().map(|hole| Self::signed_area(hole).abs()).sum();
        Self::signed_area(&self.outer).abs() - holes
    }

    /// Positive for an anticlockwise ring. Summed about the ring's first point, so that map offsets cost no digits.
    pub fn signed_area(ring: &[Point]) -> f64 {
        ring_edges(ring).map(|edge| (edge.a - ring[0]).perp(&(edge.b - ring[0]))).sum::<f64>() / 2.0
    }
}

impl Bounds {
    /// The smallest box that holds the points; the origin alone if there are none.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let mut points = points.into_iter();
        let first = points.next().unwrap_or_else(Point::origin);
        points.fold(Self { min: first, max: first }, |all, p| Self { min: all.min.inf(&p), max: all.max.sup(&p) })
    }

    pub fn size(&self) -> Vector {
        self.max - self.min
    }

    #[inline]
    pub fn grown(&self, margin: f64) -> Self {
        let margin = Vector::new(margin, margin);
        Self { min: self.min - margin, max: self.max + margin }
    }

    #[inline]
    pub fn overlaps(&self, other: &Self) -> bool {
        (self.min.x <= other.max.x)
            & (other.min.x <= self.max.x)
            & (self.min.y <= other.max.y)
            & (other.min.y <= self.max.y)
    }
}

fn ring_edges(ring: &[Point]) -> impl Iterator<Item = Segment> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&a, &b)| Segment::new(a, b))
}
