//! The ways in which two edges can meet.

use super::ROUNDING;
use crate::geometry::{Point, Segment};

/// Where two edges that cross do so.
pub fn crossing(e: &Segment, f: &Segment) -> Point {
    let (u, v) = (e.b - e.a, f.b - f.a);
    e.at((f.a - e.a).perp(&v) / u.perp(&v))
}

/// Whether two edges cross by more than rounding could explain.
pub fn cross_clearly(e: &Segment, f: &Segment) -> bool {
    let clear = |edge: &Segment, p: Point| edge.distance_squared_to(p) > ROUNDING * ROUNDING;
    e.crosses(f) && clear(e, f.a) && clear(e, f.b) && clear(f, e.a) && clear(f, e.b)
}

/// The stretch along which two edges run within `gap` of each other, if it is longer than `least`.
pub fn shared_stretch(e: &Segment, f: &Segment, gap: f64, least: f64) -> Option<Segment> {
    let (long, short) = if (e.b - e.a).norm_squared() >= (f.b - f.a).norm_squared() { (e, f) } else { (f, e) };
    let length = long.length();
    let along = (long.b - long.a) / length;
    let (p, q) = (short.a - long.a, short.b - long.a);
    let (from, to) = (along.dot(&p).clamp(0.0, length), along.dot(&q).clamp(0.0, length));
    (along.perp(&p).abs() <= gap && along.perp(&q).abs() <= gap && (to - from).abs() > least)
        .then(|| Segment::new(long.a + along * from, long.a + along * to))
}
