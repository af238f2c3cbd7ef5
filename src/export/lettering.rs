//! Text drawn with strokes, so that a picture needs no font and looks the same everywhere.

use std::fmt::Write;

use super::svg::escaped;

/// The height of a digit, in the glyphs' own units.
const HEIGHT: f64 = 8.0;
const GAP: f64 = 2.0;
/// Of a legend: the distance between its lines, and the height of its digits.
const LINE: f64 = 24.0;
const LETTERS: f64 = 11.0;

/// An SVG group that shows `text` with its baseline starting at `x`, `y`. Digits are `size` high.
///
/// A character that has no shape is drawn as a box.
pub fn write(text: &str, [x, y]: [f64; 2], size: f64, colour: &str) -> String {
    let label = escaped(text);
    let (mut data, mut pen) = (String::new(), 0.0);
    for (width, strokes) in text.chars().map(shape) {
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
    (text.chars().map(shape).map(|(width, _)| width + GAP).sum::<f64>() - GAP) * size / HEIGHT
}

/// Each entry is a symbol, its width and its words. Each paragraph starts a line, and wraps within `room`.
/// Returns the legend and its height.
pub fn set_in_lines(
    paragraphs: impl IntoIterator<Item = Vec<(String, f64, String)>>,
    room: f64,
    colour: &str,
) -> (String, f64) {
    let (mut svg, mut y) = (String::new(), 0.0);
    for entries in paragraphs {
        let mut x = room;
        for (symbol, symbol_width, words) in entries {
            let width = symbol_width + 8.0 + self::width(&words, LETTERS);
            if x + width > room {
                (x, y) = (0.0, y + LINE);
            }
            let words = write(&words, [symbol_width + 8.0, 0.0], LETTERS, colour);
            svg += &format!("\n<g transform=\"translate({x:.1} {y})\">{symbol}{words}</g>");
            x += width + 24.0;
        }
    }
    (svg, y)
}

pub fn has_shapes(text: &str) -> bool {
    text.chars().all(|character| glyph(character).is_some())
}

fn shape(character: char) -> (f64, &'static [&'static str]) {
    glyph(character).unwrap_or((4.0, &["v-6h4v6h-4"]))
}

/// A glyph's width and strokes. Each stroke is relative path data from the left end of the baseline.
fn glyph(character: char) -> Option<(f64, &'static [&'static str])> {
    const BOWL: &str = "m0-2.75a2 2.75 0 0 1 4 0a2 2.75 0 0 1-4 0";
    const STEM: &str = "v-5.5";
    const ARCH: &str = "m0-3.5a2 2 0 0 1 4 0v3.5";
    const TALL: &str = "v-8";
    const RING: &str = "m0-4a2.8 4 0 0 1 5.6 0a2.8 4 0 0 1-5.6 0";
    const LOBE: &str = "m0-8h2.4a2.2 2.2 0 0 1 0 4.4h-2.4";
    Some(match character {
        ' ' => (2.0, &[]),
        '.' => (0.0, &["v-.3"]),
        ',' => (0.5, &["m.5-.3l-.5 1.6"]),
        ':' => (0.0, &["v-.3", "m0-4.7v-.3"]),
        '-' => (3.0, &["m0-3.3h3"]),
        '_' => (4.0, &["m0 1h4"]),
        '/' => (3.0, &["m0 .5l3-8.5"]),
        '(' => (1.5, &["m1.5-8.5q-3 5 0 10"]),
        ')' => (1.5, &["m0-8.5q3 5 0 10"]),
        '+' => (4.0, &["m0-3.5h4", "m2-5.5v4"]),
        '#' => (5.0, &["m1 0l1-8", "m3 0l1-8", "m0-2.5h4.6", "m.4-5.5h4.6"]),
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
        'A' => (5.4, &["l2.7-8l2.7 8", "m.9-2.5h3.6"]),
        'B' => (4.6, &["v-8h2.3a1.85 1.85 0 0 1 0 3.7h-2.3h2.45a2.15 2.15 0 0 1 0 4.3h-2.45"]),
        'C' => (5.0, &["m5-7a3 4 0 1 0 0 6"]),
        'D' => (5.0, &["v-8h1.6a3.4 4 0 0 1 0 8h-1.6"]),
        'E' => (4.0, &["m4 0h-4v-8h4", "m0-4.2h3.4"]),
        'F' => (4.0, &["v-8h4", "m0-4.2h3.4"]),
        'G' => (5.2, &["m5-7a3 4 0 1 0 .2 5.8v-2.6h-2.2"]),
        'H' => (5.0, &[TALL, "m5 0v-8", "m0-4.2h5"]),
        'I' => (2.0, &["m1 0v-8", "h2", "m0-8h2"]),
        'J' => (3.5, &["m3.5-8v6c0 2.6-3.2 2.4-3.5.5"]),
        'K' => (4.6, &[TALL, "m4.4-8l-4.4 4.6", "m1.3-4.6l3.3 4.6"]),
        'L' => (4.0, &["m0-8v8h4"]),
        'M' => (6.4, &["v-8l3.2 6l3.2-6v8"]),
        'N' => (5.0, &["v-8l5 8v-8"]),
        'O' => (5.6, &[RING]),
        'P' => (4.6, &[TALL, LOBE]),
        'Q' => (5.6, &[RING, "m3.4-2l2.2 2.6"]),
        'R' => (4.8, &[TALL, LOBE, "m2.4-3.6l2.4 3.6"]),
        'S' => (4.5, &["m4.2-7.3c-4.4-2.2-5.8 2.5-1.9 3.2s2.2 5.8-2.3 3.4"]),
        'T' => (5.0, &["m2.5 0v-8", "m0-8h5"]),
        'U' => (5.0, &["m0-8v5.5a2.5 2.5 0 0 0 5 0v-5.5"]),
        'V' => (5.2, &["m0-8l2.6 8l2.6-8"]),
        'W' => (7.6, &["m0-8l1.8 8l2-7l2 7l1.8-8"]),
        'X' => (5.0, &["l5-8", "m0-8l5 8"]),
        'Y' => (5.0, &["m0-8l2.5 4.4l2.5-4.4", "m2.5 0v-3.6"]),
        'Z' => (4.6, &["m0-8h4.6l-4.6 8h4.6"]),
        'a' => (4.0, &[BOWL, "m4 0v-5.5"]),
        'b' => (4.0, &[BOWL, "v-8"]),
        'c' => (3.5, &["m3.5-4.9a2.2 2.75 0 1 0 0 4.3"]),
        'd' => (4.0, &[BOWL, "m4 0v-8"]),
        'e' => (4.0, &["m0-2.9h4c0-3.5-4-3.5-4 0s2.5 3 3.7 2.4"]),
        'f' => (3.0, &["m1 0v-6.3q0-1.9 2-1.7", "m0-5.5h3"]),
        'g' => (4.0, &[BOWL, "m4-5.5v5.5c0 2.8-2.5 2.8-3.7 2"]),
        'h' => (4.0, &[TALL, ARCH]),
        'i' => (0.0, &[STEM, "m0-7.6v-.3"]),
        'j' => (1.5, &["m1.5-5.5v6.5q0 1.3-1.5 1.3", "m1.5-7.6v-.3"]),
        'k' => (3.5, &["v-8", "m3.3-5.5l-3.3 3l3.5 2.5"]),
        'l' => (0.8, &["m0-8v7q0 1 .8 1"]),
        'm' => (6.0, &[STEM, "m0-3.8a1.5 1.7 0 0 1 3 0v3.8", "m3-3.8a1.5 1.7 0 0 1 3 0v3.8"]),
        'n' => (4.0, &[STEM, ARCH]),
        'o' => (4.0, &[BOWL]),
        'p' => (4.0, &[BOWL, "m0 2.5v-8"]),
        'q' => (4.0, &[BOWL, "m4 2.5v-8"]),
        'r' => (2.6, &[STEM, "m0-3q.4-2.6 2.6-2.5"]),
        's' => (3.5, &["m3.3-5.1c-3.5-1.6-4.5 1.8-1.5 2.3s1.7 4-1.8 2.4"]),
        't' => (3.0, &["m1-7.3v5.8q0 1.7 2 1.5", "m0-5.5h3"]),
        'u' => (4.0, &["m0-5.5v3.5a2 2 0 0 0 4 0", "m4 0v-5.5"]),
        'v' => (4.0, &["m0-5.5l2 5.5l2-5.5"]),
        'w' => (6.0, &["m0-5.5l1.4 5.5l1.6-5l1.6 5l1.4-5.5"]),
        'x' => (4.0, &["l4-5.5", "m0-5.5l4 5.5"]),
        'y' => (4.0, &["m0-5.5l2 5.5", "m4-5.5l-2.6 7q-.4 1-1.4 1"]),
        'z' => (3.6, &["m0-5.5h3.6l-3.6 5.5h3.6"]),
        _ => return None,
    })
}
