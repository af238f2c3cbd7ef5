//! Which squares of an endless grid a segment comes near.

use std::ops::Range;

use crate::geometry::{Point, Segment};

/// How far rounding may move a point, in squares.
pub const ROUNDING: f64 = 1e-6;
/// Up to this many squares from the origin, rounding stays within that.
pub const FARTHEST: f64 = 5e8;
pub const ALL_ROWS: Range<i32> = i32::MIN..i32::MAX;

#[derive(Clone, Copy)]
pub struct Grid {
    origin: Point,
    pub squares_per_metre: f64,
}

impl Grid {
    pub fn new(origin: Point, side: f64) -> Self {
        Self { origin, squares_per_metre: side.recip() }
    }

    /// In squares from the origin.
    #[inline]
    pub fn scaled(self, way: Segment) -> Segment {
        let scaled = |p: Point| Point::from((p - self.origin) * self.squares_per_metre);
        Segment::new(scaled(way.a), scaled(way.b))
    }

    /// The row and the column under the point.
    #[inline]
    pub fn square(self, at: Point) -> [i32; 2] {
        let at = self.scaled(Segment::point(at)).a;
        [floor(at.y), floor(at.x)]
    }
}

/// For each of these rows, the columns that come within `reach` of the scaled segment along both axes.
#[inline]
pub fn rows(Segment { a, b }: Segment, reach: f64, among: Range<i32>) -> impl Iterator<Item = (i32, Range<i32>)> {
    let (reach, (a, b)) = (reach + ROUNDING, if a.y <= b.y { (a, b) } else { (b, a) });
    let slope = (b.y - a.y > ROUNDING).then(|| (b.x - a.x) / (b.y - a.y));
    (floor(a.y - reach).max(among.start)..(floor(b.y + reach) + 1).min(among.end)).map(move |row| {
        let (low, high) = (f64::from(row) - reach, f64::from(row) + 1.0 + reach);
        let x_at = |y: f64, slope: f64| a.x + slope * (smaller(larger(y, a.y), b.y) - a.y);
        let (p, q) = slope.map_or((a.x, b.x), |slope| (x_at(low, slope), x_at(high, slope)));
        (row, floor(smaller(p, q) - reach)..floor(larger(p, q) + reach) + 1)
    })
}

/// One instruction, where `f64::max` takes several to deal with NaN.
#[inline]
pub fn larger(p: f64, q: f64) -> f64 {
    if p > q { p } else { q }
}

#[inline]
pub fn smaller(p: f64, q: f64) -> f64 {
    if p < q { p } else { q }
}

/// The square that holds `x`, or either of two on their border. `f64::floor` is a call on most targets.
#[inline]
fn floor(x: f64) -> i32 {
    /// A sum with this is rounded to a whole number, and has the other term in its low bits.
    const SHIFT: f64 = (3_u64 << 51) as f64;
    (x - 0.5 + SHIFT).to_bits() as i32
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_rows_hold_each_point_within_reach() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        for _ in 0..20_000 {
            let offset = [0.0, 20.0 - FARTHEST, FARTHEST - 20.0][rng.random_range(0..3)];
            let [x, y, u, v] = [(); 4].map(|()| {
                let hair = [0.0, 1e-7, 2e-6, 1.0][rng.random_range(0..4)] * rng.random_range(-1.0..1.0);
                offset + f64::from(rng.random_range(-3..3)) + hair
            });
            let (way, reach) = (Segment::new(Point::new(x, y), Point::new(u, v)), f64::from(rng.random_range(0..2)));
            let on = way.at(rng.random_range(-0.2..1.2_f64).clamp(0.0, 1.0));
            let [x, y] = [on.x, on.y].map(|it| (it + reach * f64::from(rng.random_range(-1..=1))).floor() as i32);
            assert!(rows(way, reach, ALL_ROWS).any(|(row, columns)| row == y && columns.contains(&x)), "{way:?}");
        }
    }
}
