//! What all drawings of a floor have in common.

use std::fmt::{Display, Write};

use crate::geometry::{Point, Region};

/// Path data for the free space, to be filled by the even-odd rule. `place` gives a point's place in the drawing.
pub fn outline<T: Display + PartialEq>(floor: &Region, place: impl Fn(Point) -> [T; 2]) -> String {
    floor.rings().map(|ring| polyline(ring.iter().copied().map(&place)) + "Z").collect()
}

/// Path data through the places, without those that rounding has made equal.
pub fn polyline<T: Display + PartialEq>(places: impl Iterator<Item = [T; 2]>) -> String {
    let mut places: Vec<_> = places.collect();
    places.dedup();
    let mut data = String::new();
    for (index, [x, y]) in places.iter().enumerate() {
        let _ = write!(data, "{}{x} {y}", if index == 0 { 'M' } else { ' ' });
    }
    data
}

/// For a scale bar: the largest of 1, 2 and 5 times a power of ten that is at most `limit`.
pub fn round_length(limit: f64) -> f64 {
    let exponent = libm::log10(limit).floor();
    // Dividing by a whole power gives the number that prints as 0.05, where multiplying by 0.01 may not.
    let power = libm::exp10(exponent.abs()).round();
    let length = |digit: f64| if exponent < 0.0 { digit / power } else { digit * power };
    [5.0, 2.0].map(length).into_iter().find(|&length| length <= limit).unwrap_or(length(1.0))
}

/// Text as XML holds it, in an attribute too. XML has no way to write most control characters, so they become the
/// replacement character.
pub fn escaped(text: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(is_forbidden, "\u{fffd}")
}
