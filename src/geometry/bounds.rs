//! Bounding boxes.

use super::{Point, Vector};

/// An upright box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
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
    pub fn contains(&self, p: Point) -> bool {
        self.overlaps(&Self { min: p, max: p })
    }

    #[inline]
    pub fn overlaps(&self, other: &Self) -> bool {
        (self.min.x <= other.max.x)
            & (other.min.x <= self.max.x)
            & (self.min.y <= other.max.y)
            & (other.min.y <= self.max.y)
    }
}
