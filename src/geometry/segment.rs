//! Straight segments, and how close they and the robots on them come.

use super::{Bounds, Point, Vector};

/// A straight stretch from `a` to `b`, which may be one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub a: Point,
    pub b: Point,
}

impl Segment {
    pub fn new(a: Point, b: Point) -> Self {
        Self { a, b }
    }

    pub fn point(p: Point) -> Self {
        Self { a: p, b: p }
    }

    pub fn length(&self) -> f64 {
        (self.b - self.a).norm()
    }

    /// The point a share `t` of the way along.
    #[inline]
    pub fn at(&self, t: f64) -> Point {
        self.a + (self.b - self.a) * t
    }

    #[inline]
    pub fn bounds(&self) -> Bounds {
        Bounds {
            min: Point::new(self.a.x.min(self.b.x), self.a.y.min(self.b.y)),
            max: Point::new(self.a.x.max(self.b.x), self.a.y.max(self.b.y)),
        }
    }

    #[inline]
    pub fn closest_point(&self, p: Point) -> Point {
        p + nearest_to_origin(self.a - p, self.b - p)
    }

    #[inline]
    pub fn distance_squared_to(&self, p: Point) -> f64 {
        nearest_to_origin(self.a - p, self.b - p).norm_squared()
    }

    /// Whether some point of this segment is closer than `distance` to some point of `other`.
    #[inline]
    pub fn is_within(&self, other: &Segment, distance: f64) -> bool {
        let limit = distance * distance;
        self.bounds().grown(distance).overlaps(&other.bounds())
            && (self.distance_squared_to(other.a) < limit
                || self.distance_squared_to(other.b) < limit
                || other.distance_squared_to(self.a) < limit
                || other.distance_squared_to(self.b) < limit
                || self.crosses(other))
    }

    /// Whether each segment has its ends strictly on opposite sides of the other.
    #[inline]
    pub fn crosses(&self, other: &Segment) -> bool {
        let (u, v) = (self.b - self.a, other.b - other.a);
        u.perp(&(other.a - self.a)) * u.perp(&(other.b - self.a)) < 0.0
            && v.perp(&(self.a - other.a)) * v.perp(&(self.b - other.a)) < 0.0
    }
}

/// The least distance between two points that travel these segments in step.
pub fn closest_approach(first: Segment, second: Segment) -> f64 {
    nearest_to_origin(first.a - second.a, first.b - second.b).norm()
}

/// The legs of a polyline.
pub fn segments(path: &[Point]) -> impl Iterator<Item = Segment> + Clone + '_ {
    path.windows(2).map(|leg| Segment::new(leg[0], leg[1]))
}

pub fn path_length(path: &[Point]) -> f64 {
    segments(path).map(|leg| leg.length()).sum()
}

#[inline]
fn nearest_to_origin(from: Vector, to: Vector) -> Vector {
    let step = to - from;
    from + step * (-from.dot(&step) / step.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segment(ax: f64, ay: f64, bx: f64, by: f64) -> Segment {
        Segment::new(Point::new(ax, ay), Point::new(bx, by))
    }

    #[test]
    fn crossing_segments_are_within_any_distance() {
        assert!(segment(-5.0, 0.0, 5.0, 0.0).is_within(&segment(0.0, -5.0, 0.0, 5.0), 1e-9));
    }

    #[test]
    fn touching_is_not_within() {
        let (low, high) = (segment(0.0, 0.0, 4.0, 0.0), segment(1.0, 2.0, 3.0, 2.0));
        assert!(!low.is_within(&high, 2.0));
        assert!(low.is_within(&high, 2.001));
    }

    #[test]
    fn closest_approach_counts_time() {
        let leader = segment(2.0, 0.0, 6.0, 0.0);
        assert_eq!(closest_approach(leader, segment(0.0, 0.0, 4.0, 0.0)), 2.0);
        assert_eq!(closest_approach(leader, segment(6.0, 1.0, 2.0, 1.0)), 1.0);
    }
}
