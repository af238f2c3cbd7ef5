//! Names on a drawing, each beside its place and clear of the others.

use crate::export::lettering;
use crate::export::svg::escaped;
use crate::geometry::{Bounds, Point, Vector};

/// In pixels: the height of a capital.
const SIZE: f64 = 8.5;
/// More could not be read, and each is tested against all before it.
const MOST: usize = 600;
/// In characters. The tooltip has the whole name.
const LONGEST: usize = 40;

/// All lengths are pixels.
pub struct Labels {
    page: Option<Bounds>,
    has_fonts: bool,
    taken: Vec<Bounds>,
    pub svg: String,
}

impl Labels {
    /// Labels stay on a `page` of this size, if there is one.
    pub fn new(page: Option<[f64; 2]>, has_fonts: bool) -> Self {
        let page = page.map(|size| Bounds { min: Point::origin(), max: size.into() });
        Self { page, has_fonts, taken: Vec::new(), svg: String::new() }
    }

    /// Keeps labels off a symbol.
    pub fn avoid(&mut self, centre: Point, reach: f64) {
        if self.taken.len() < MOST {
            self.taken.push(Bounds::around([centre]).grown(reach));
        }
    }

    /// On the place if there is room, and otherwise beside it. A label for which there is no room is left out.
    pub fn add(&mut self, words: &str, at: Point, colour: &str) {
        if self.taken.len() >= 2 * MOST {
            return;
        }
        let words = match words.char_indices().nth(LONGEST) {
            Some((end, _)) => format!("{}...", &words[..end]),
            None => words.to_owned(),
        };
        let half = Vector::new(lettering::width(&words, SIZE) / 2.0 + 3.0, SIZE / 2.0 + 3.0);
        let (aside, above) = (half.x + 8.0, half.y + 8.0);
        let inwards = half.x - 6.0;
        let offsets = [(0.0, 0.0), (0.0, -above), (0.0, above), (aside, 0.0), (-aside, 0.0)].into_iter().chain(
            [-1.0, 1.0, -2.0, 2.0].into_iter().flat_map(|rows| [0.0, inwards, -inwards].map(|x| (x, rows * above))),
        );
        let boxes = offsets
            .map(|(x, y)| at + Vector::new(x, y))
            .map(|centre| Bounds { min: centre - half, max: centre + half });
        let is_on_page = |it: &Bounds| self.page.is_none_or(|page| page.contains(it.min) && page.contains(it.max));
        let Some(free) = boxes.filter(is_on_page).find(|it| !self.taken.iter().any(|other| other.overlaps(it))) else {
            return;
        };
        self.svg += &format!(
            r##"<rect x="{:.1}" y="{:.1}" width="{:.1}" height="{:.1}" rx="3" fill="#fff" fill-opacity=".8"/>{}"##,
            free.min.x,
            free.min.y,
            2.0 * half.x,
            2.0 * half.y,
            text(&words, [free.min.x + 3.0, free.max.y - 3.5], SIZE, colour, self.has_fonts),
        );
        self.taken.push(free);
    }
}

/// In strokes, unless it has letters that only the viewer's fonts have.
pub fn text(words: &str, [x, y]: [f64; 2], size: f64, colour: &str, has_fonts: bool) -> String {
    if lettering::has_shapes(words) || !has_fonts {
        return lettering::write(words, [x, y], size, colour);
    }
    let (size, words) = (1.4 * size, escaped(words));
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" font-family="sans-serif" font-size="{size:.1}" fill="{colour}">{words}</text>"#
    )
}
