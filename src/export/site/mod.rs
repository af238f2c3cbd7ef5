//! A site as a drawing: each level with its zones, stations and lifts, on axes from which to read coordinates.

mod labels;
mod marks;

pub use marks::{key, marks};

use self::marks::Pen;
use super::svg::{outline, round_length};
use super::{lettering, png};
use crate::geometry::{Bounds, Point, Region, rounded};
use crate::site::{Description, LevelId};

/// In pixels: what one level's floor usually takes, and the most that all levels take together.
const PANEL: [f64; 2] = [1300.0, 1000.0];
const ALL_PANELS: f64 = 12e6;
/// A large floor gets a larger panel, so that its doors show.
const FEWEST_PIXELS_A_METRE: f64 = 12.0;
/// Around a floor, for its axes and its name: left, top, right and bottom.
const MARGINS: [f64; 4] = [76.0, 44.0, 28.0, 32.0];
/// Between a floor and its axes.
const PADDING: f64 = 14.0;
const NARROWEST_KEY: f64 = 640.0;
const INK: &str = "#1d242d";
const WALL: &str = "#8c96a3";

/// `floors` has one for each level. `shown` holds the levels to draw.
pub fn svg(site: &Description, floors: &[Region], shown: &[LevelId]) -> Vec<u8> {
    draw(site, floors, shown, true).into_bytes()
}

pub fn png(site: &Description, floors: &[Region], shown: &[LevelId]) -> Vec<u8> {
    png::render(&draw(site, floors, shown, false))
}

/// All levels have one scale, and fill a grid that is about square.
fn draw(site: &Description, floors: &[Region], shown: &[LevelId], has_fonts: bool) -> String {
    let largest =
        shown.iter().map(|level| floors[level.index()].bounds().size()).reduce(|a, b| a.sup(&b)).unwrap_or_default();
    let fitted = (PANEL[0] / largest.x).min(PANEL[1] / largest.y);
    let growth = (ALL_PANELS / (shown.len() as f64 * PANEL[0] * PANEL[1])).sqrt();
    let scale = fitted * (FEWEST_PIXELS_A_METRE / fitted).max(1.0).min(growth);
    let [left, top, right, bottom] = MARGINS;
    let cell =
        [largest.x * scale + left + right, largest.y * scale + top + bottom].map(|side| (side + 2.0 * PADDING).ceil());
    let columns =
        (shown.len() as f64 * cell[1] / cell[0]).sqrt().round().clamp(1.0, shown.len().max(1) as f64) as usize;
    let panel = |(index, &level): (usize, &LevelId)| {
        let [x, y] = [(index % columns) as f64 * cell[0] + left, (index / columns) as f64 * cell[1] + top];
        let panel =
            Panel::new(floors[level.index()].bounds(), scale).draw(site, level, &floors[level.index()], has_fonts);
        format!("<g id=\"level-{}\" transform=\"translate({x} {y})\">{panel}</g>\n", level.0)
    };
    let panels: String = shown.iter().enumerate().map(panel).collect();
    let width = (columns as f64 * cell[0]).max(NARROWEST_KEY + left + right);
    let wall = (format!(r#"<rect width="14" height="14" fill="{WALL}"/>"#), "wall".to_owned());
    let entry = |(symbol, words)| (format!(r#"<g transform="translate(0 -12)">{symbol}</g>"#), 14.0, words);
    let entries =
        [wall].into_iter().chain(key(site)).map(entry).chain([(String::new(), 0.0, "axes in metres".to_owned())]);
    let (key, key_height) = lettering::set_in_lines([entries.collect()], width - left - right, INK);
    let key_top = shown.len().div_ceil(columns) as f64 * cell[1];
    let height = key_top + key_height + 20.0;
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" stroke-linecap="round" stroke-linejoin="round">
<title>Triloop site</title>
<rect width="{width}" height="{height}" fill="#fff"/>
{panels}<g id="key" transform="translate({left} {key_top})">{key}</g>
</svg>
"##
    )
}

/// One level, from its top left corner.
struct Panel {
    /// In metres, with the padding.
    bounds: Bounds,
    pixels_per_metre: f64,
}

impl Panel {
    fn new(floor: Bounds, pixels_per_metre: f64) -> Self {
        Self { bounds: floor.grown(PADDING / pixels_per_metre), pixels_per_metre }
    }

    fn place(&self, point: Point) -> [f64; 2] {
        [point.x - self.bounds.min.x, self.bounds.max.y - point.y]
            .map(|metres| (metres * self.pixels_per_metre * 100.0).round() / 100.0)
    }

    fn draw(&self, site: &Description, level: LevelId, floor: &Region, has_fonts: bool) -> String {
        let size @ [width, height] = self.place(Point::new(self.bounds.max.x, self.bounds.min.y));
        let name =
            site.levels.get(level.index()).map(|level| labels::text(&level.name, [0.0, -12.0], 16.0, INK, has_fonts));
        let (grid, numbers) = self.axes(size);
        let pen = Pen { place: &|point| self.place(point), page: Some(size), has_fonts };
        format!(
            r##"{name}<clipPath id="frame-{id}"><rect width="{width}" height="{height}"/></clipPath>
<rect width="{width}" height="{height}" fill="{WALL}"/>
<path class="floor" fill="#fff" fill-rule="evenodd" stroke="{INK}" d="{floor}"/>
<path class="grid" stroke="{INK}" stroke-opacity=".14" d="{grid}"/><g class="axes">{numbers}</g>
<g clip-path="url(#frame-{id})">{marks}</g>"##,
            id = level.0,
            name = name.unwrap_or_default(),
            floor = outline(floor, |point| self.place(point)),
            marks = pen.level(site, level),
        )
    }

    /// The path data of the grid, and the numbers at the ends of its lines.
    fn axes(&self, [width, height]: [f64; 2]) -> (String, String) {
        const DIGITS: f64 = 9.0;
        let Bounds { min, max } = self.bounds;
        // A step is at least two fifths of its limit, which must leave room for the longest number.
        let longest =
            [min.x, max.x].map(|x| lettering::width(&format!("{x:.1}"), DIGITS)).into_iter().fold(0.0, f64::max);
        let step = round_length(2.5 * (longest + 14.0) / self.pixels_per_metre);
        let steps = |low: f64, high: f64| {
            ((low / step).ceil() as i64..=(high / step).floor() as i64).map(|count| count as f64 * step)
        };
        let (mut grid, mut numbers) = (String::new(), String::new());
        for metres in steps(min.x, max.x) {
            let (x, text) = (self.place(Point::new(metres, min.y))[0], rounded(metres));
            grid += &format!("M{x} 0v{}", height + 5.0);
            numbers +=
                &lettering::write(&text, [x - lettering::width(&text, DIGITS) / 2.0, height + 19.0], DIGITS, INK);
        }
        for metres in steps(min.y, max.y) {
            let (y, text) = (self.place(Point::new(min.x, metres))[1], rounded(metres));
            grid += &format!("M-5 {y}H{width}");
            numbers +=
                &lettering::write(&text, [-9.0 - lettering::width(&text, DIGITS), y + DIGITS / 2.0], DIGITS, INK);
        }
        (grid, numbers)
    }
}
