//! Text drawn with strokes, so that a picture needs no font and looks the same everywhere.

use std::fmt::Write;

/// The height of a digit, in the glyphs' own units.
const HEIGHT: f64 = 8.0;
const GAP: f64 = 2.0;

/// An SVG group that shows `text` with its baseline starting at `x`, `y`. Digits are `size` high.
///
/// Only digits, a little punctuation and the small letters of the legend have shapes. Nothing else reaches the output.
pub fn write(text: &str, [x, y]: [f64; 2], size: f64, colour: &str) -> String {
    let label: String = text.chars().filter(|&character| glyph(character).is_some()).collect();
    let (mut data, mut pen) = (String::new(), 0.0);
    for (width, strokes) in label.chars().filter_map(glyph) {
        for stroke in strokes {
            let _ = write!(data, "M{pen} 0{stroke}");
        }
        pen += width + GAP;
    }
    let scale = size / HEIGHT;
    format!(
        r#"<path role="img" aria-label="{label}" transform="translate({x:.1} {y:.1}) scale({scale:.3})" fill="none" stroke="{colour}" d="{data}"/>"#
    )
}

pub fn width(text: &str, size: f64) -> f64 {
    (text.chars().filter_map(glyph).map(|(width, _)| width + GAP).sum::<f64>() - GAP) * size / HEIGHT
}

/// A glyph's width and strokes. Each stroke is relative path data from the left end of the baseline.
fn glyph(character: char) -> Option<(f64, &'static [&'static str])> {
    const BOWL: &str = "m0-2.75a2 2.75 0 0 1 4 0a2 2.75 0 0 1-4 0";
    const STEM: &str = "v-5.5";
    const ARCH: &str = "m0-3.5a2 2 0 0 1 4 0v3.5";
    Some(match character {
        ' ' => (2.0, &[]),
        '.' => (0.0, &["v-.3"]),
        ',' => (0.5, &["m.5-.3l-.5 1.6"]),
        ':' => (0.0, &["v-.3", "m0-4.7v-.3"]),
        '0' => (4.0, &["m0-2v-4a2 2 0 0 1 4 0v4a2 2 0 0 1-4 0"]),
        '1' => (4.0, &["m.5-6.5l1.8-1.5v8", "m.5 0h3.5"]),
        '2' => (4.0, &["m0-6.5c.5-2.3 5-2 3.6 1.5l-3.6 5h4"]),
        '3' => (4.0, &["m.2-7.3c3.8-2.2 5.3 3 1.3 3.1c4.3 0 2.8 6-1.5 3.5"]),
        '4' => (4.4, &["m3.3 0v-8l-3.3 5.7h4.4"]),
        '5' => (4.0, &["m3.7-8h-3.2l-.3 3.4c5.3-2 5 6.6-.2 4.1"]),
        '6' => (4.0, &["m3.3-8q-3.3 0-3.3 5.5a2 2.5 0 0 0 4 0a2 2.4 0 0 0-4 0"]),
        '7' => (4.0, &["m0-8h4l-2.7 8"]),
        '8' => (4.0, &["m2-4.3a1.8 1.85 0 0 1 0-3.7a1.8 1.85 0 0 1 0 3.7a2 2.15 0 0 0 0 4.3a2 2.15 0 0 0 0-4.3"]),
        '9' => (4.0, &["m.7 0q3.3 0 3.3-5.5a2 2.5 0 0 0-4 0a2 2.4 0 0 0 4 0"]),
        'a' => (4.0, &[BOWL, "m4 0v-5.5"]),
        'b' => (4.0, &[BOWL, "v-8"]),
        'c' => (3.5, &["m3.5-4.9a2.2 2.75 0 1 0 0 4.3"]),
        'd' => (4.0, &[BOWL, "m4 0v-8"]),
        'e' => (4.0, &["m0-2.9h4c0-3.5-4-3.5-4 0s2.5 3 3.7 2.4"]),
        'g' => (4.0, &[BOWL, "m4-5.5v5.5c0 2.8-2.5 2.8-3.7 2"]),
        'i' => (0.0, &[STEM, "m0-7.6v-.3"]),
        'k' => (3.5, &["v-8", "m3.3-5.5l-3.3 3l3.5 2.5"]),
        'l' => (0.8, &["m0-8v7q0 1 .8 1"]),
        'm' => (6.0, &[STEM, "m0-3.8a1.5 1.7 0 0 1 3 0v3.8", "m3-3.8a1.5 1.7 0 0 1 3 0v3.8"]),
        'n' => (4.0, &[STEM, ARCH]),
        'o' => (4.0, &[BOWL]),
        'p' => (4.0, &[BOWL, "m0 2.5v-8"]),
        'r' => (2.6, &[STEM, "m0-3q.4-2.6 2.6-2.5"]),
        's' => (3.5, &["m3.3-5.1c-3.5-1.6-4.5 1.8-1.5 2.3s1.7 4-1.8 2.4"]),
        't' => (3.0, &["m1-7.3v5.8q0 1.7 2 1.5", "m0-5.5h3"]),
        'u' => (4.0, &["m0-5.5v3.5a2 2 0 0 0 4 0", "m4 0v-5.5"]),
        _ => return None,
    })
}
