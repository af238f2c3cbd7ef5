//! An amount summed over the squares of a floor, such as the time that robots waited there.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::geometry::{Metres, Point};

/// How many shades a map has.
const SHADES: f64 = 8.0;

#[derive(Clone)]
pub struct Heat {
    side: f64,
    /// By row and column.
    squares: BTreeMap<[i64; 2], f64>,
}

impl Heat {
    pub fn new(side: Metres) -> Self {
        Self { side: side.0, squares: BTreeMap::new() }
    }

    pub fn side(&self) -> Metres {
        Metres(self.side)
    }

    pub fn add(&mut self, at: Point, amount: f64) {
        *self.squares.entry([at.y, at.x].map(|metres| (metres / self.side).floor() as i64)).or_default() += amount;
    }

    /// Adds the other's amounts, each times `weight`.
    pub fn merge(&mut self, other: &Self, weight: f64) {
        other.squares.iter().for_each(|(&square, amount)| self.add(other.at(square, 0.5), weight * amount));
    }

    /// The middle of the square that has the most, and its amount.
    pub fn peak(&self) -> Option<(Point, f64)> {
        let (&square, &amount) = self.squares.iter().max_by(|a, b| a.1.total_cmp(b.1))?;
        Some((self.at(square, 0.5), amount))
    }

    /// SVG paths that take the fill of their parent. Opacity follows the square root of the amount, up to `full`.
    pub fn shapes(&self, full: f64, place: impl Fn(Point) -> [i64; 2]) -> String {
        let shade = |amount: f64| (SHADES * (amount / full).min(1.0).sqrt()).round() as usize;
        let shaded: Vec<_> = self.squares.iter().map(|(&square, &amount)| (square, shade(amount))).collect();
        let mut paths = BTreeMap::<usize, String>::new();
        for run in shaded.chunk_by(|a, b| [a.0[0], a.0[1] + 1] == b.0 && a.1 == b.1).filter(|run| run[0].1 > 0) {
            let [left, bottom] = place(self.at(run[0].0, 0.0));
            let [right, top] = place(self.at(run[run.len() - 1].0, 1.0));
            let _ = write!(paths.entry(run[0].1).or_default(), "M{left} {top}H{right}V{bottom}H{left}Z");
        }
        let path =
            |(&shade, data): (&usize, &String)| format!(r#"<path opacity="{}" d="{data}"/>"#, shade as f64 / SHADES);
        paths.iter().map(path).collect()
    }

    /// `share` of the way up the square's diagonal.
    fn at(&self, [row, column]: [i64; 2], share: f64) -> Point {
        Point::new(column as f64 + share, row as f64 + share) * self.side
    }
}
