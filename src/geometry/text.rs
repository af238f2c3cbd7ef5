//! Points and lengths as messages show them.

use super::Point;

pub fn at(p: Point) -> String {
    format!("({}, {})", rounded(p.x), rounded(p.y))
}

pub fn rounded(metres: f64) -> String {
    if metres.abs() < 1e12 { ((metres * 1e4).round() / 1e4).to_string() } else { format!("{metres:.3e}") }
}
