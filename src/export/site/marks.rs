//! What a level has on its floor, as SVG: zones, lifts and stations, and the key to them.

use super::labels::Labels;
use crate::export::svg::{escaped, polyline};
use crate::geometry::{Bounds, Point, Polygon, Radians, Vector, rounded};
use crate::site::description::{Lift, Station, Zone};
use crate::site::{Description, LevelId};

/// How a zone's rule is shown.
struct Rule {
    words: &'static str,
    colour: &'static str,
    applies: fn(&Zone) -> bool,
}

/// A zone is filled in the colour of its first rule, and edged in that of its last unless it is all edge.
const RULES: [Rule; 8] = [
    Rule { words: "keep out", colour: "#d1242f", applies: |zone| zone.keep_out },
    Rule { words: "door", colour: "#8a5a2b", applies: |zone| zone.access_seconds.is_some() },
    Rule { words: "limited capacity", colour: "#8b3fc6", applies: |zone| zone.capacity.is_some() },
    Rule { words: "speed limit", colour: "#e07b00", applies: |zone| zone.max_speed.is_some() },
    Rule { words: "one way", colour: ONE_WAY, applies: |zone| zone.direction.is_some() },
    Rule { words: "no stopping", colour: "#b39b00", applies: |zone| zone.no_stopping },
    Rule { words: "avoided", colour: "#d45a9c", applies: |zone| zone.penalty.is_some_and(|penalty| penalty >= 1.0) },
    Rule { words: "preferred", colour: "#3aa655", applies: |zone| zone.penalty.is_some_and(|penalty| penalty < 1.0) },
];
const ONE_WAY: &str = "#1f6fd0";
const LIFT: &str = "#008b99";
const STATION: &str = "#14532d";
const PLAIN: &str = "#66717f";
/// In pixels.
const DOT: f64 = 4.5;
const ARROW_SPACING: f64 = 46.0;
/// Along either side of a zone.
const MOST_ARROWS: f64 = 24.0;
const ARROW: &str = "M-8 0H7M2-4l5 4-5 4";

/// A group to draw over the level's floor. `place` keeps angles, and has y down. `pixel` is the size of one on the
/// screen, in its units.
pub fn marks(site: &Description, level: LevelId, place: &dyn Fn(Point) -> [f64; 2], pixel: f64) -> String {
    let pen = Pen {
        place: &|point| place(point).map(|units| (100.0 * units / pixel).round() / 100.0),
        page: None,
        has_fonts: true,
    };
    format!(
        r#"<g transform="scale({pixel})" stroke-linecap="round" stroke-linejoin="round">{}</g>"#,
        pen.level(site, level)
    )
}

/// For each kind of mark that the site has: a symbol of 14 by 14, and its words.
pub fn key(site: &Description) -> Vec<(String, String)> {
    let square = |colour| format!(r#"<rect width="14" height="14" {}/>"#, paint(colour, colour));
    let rules = RULES.iter().filter(|rule| site.zones.iter().any(rule.applies)).map(|rule| {
        let arrow = format!(r#"<path transform="translate(7 7) scale(.7)" d="{ARROW}" fill="none" stroke="{ONE_WAY}" stroke-width="2"/>"#);
        (square(rule.colour) + if rule.colour == ONE_WAY { &arrow } else { "" }, rule.words)
    });
    let any = |is_such: fn(&Station) -> bool| site.stations.iter().any(is_such);
    let others = [
        (!site.lifts.is_empty(), square(LIFT) + &lift_sign(Point::new(7.0, 7.0)), "lift"),
        (any(|it| it.heading.is_none()), station_sign(Point::new(7.0, 7.0), None), "station"),
        (
            any(|it| it.heading.is_some()),
            station_sign(Point::new(7.0, 7.0), Some(Radians(0.0))),
            "station with a heading",
        ),
        (any(|it| it.approach.0 > 0.0), approach("M0 7h14"), "approach to a dock"),
    ];
    let others = others.into_iter().filter(|(is_there, ..)| *is_there).map(|(_, symbol, words)| (symbol, words));
    rules.chain(others).map(|(symbol, words)| (symbol, words.to_owned())).collect()
}

pub struct Pen<'a> {
    /// From metres to pixels.
    pub place: &'a dyn Fn(Point) -> [f64; 2],
    /// The size of what can be seen, if that is fixed.
    pub page: Option<[f64; 2]>,
    pub has_fonts: bool,
}

impl Pen<'_> {
    pub fn level(&self, site: &Description, level: LevelId) -> String {
        let own_name = site.levels.get(level.index()).map_or("", |level| &level.name);
        let is_here = |name: &str| name == own_name || name.is_empty() && level == LevelId(0);
        let (mut svg, mut labels, mut names) = (String::new(), Labels::new(self.page, self.has_fonts), Vec::new());
        for zone in site.zones.iter().filter(|zone| is_here(&zone.level)) {
            let (area, mut colours) =
                (self.placed(&zone.area), RULES.iter().filter(|rule| (rule.applies)(zone)).map(|rule| rule.colour));
            let (fill, is_thin) = (colours.next().unwrap_or(PLAIN), is_thin(&area));
            let edge = colours.next_back().filter(|_| !is_thin).unwrap_or(fill);
            if is_thin {
                labels.avoid(middle(&area), DOT);
            }
            let arrows = zone.direction.map(|direction| arrows(&area, direction)).unwrap_or_default();
            svg += &titled("zone", &zone_words(zone), &(shape(&area, &paint(fill, edge)) + &arrows));
            names.push((zone_words(zone), middle(&area), fill));
        }
        for lift in &site.lifts {
            for landing in lift.landings.iter().filter(|landing| is_here(&landing.level)) {
                let (at, cabin) =
                    ((self.place)(landing.position).into(), shape(&self.placed(&landing.cabin), &paint(LIFT, LIFT)));
                svg += &titled("lift", &lift_words(lift), &(cabin + &lift_sign(at)));
                labels.avoid(at, 7.0);
                names.push((lift_words(lift), at, LIFT));
            }
        }
        for station in site.stations.iter().filter(|station| is_here(&station.level)) {
            let at = (self.place)(station.position).into();
            svg += &titled("station", &station.name, &(self.approach(station) + &station_sign(at, station.heading)));
            labels.avoid(at, DOT + 1.0);
            names.push((station.name.clone(), at, STATION));
        }
        // Stations and lifts come first to the room that there is.
        names.iter().rev().for_each(|(words, at, colour)| labels.add(words, *at, colour));
        format!(r#"{svg}<g class="labels" pointer-events="none">{}</g>"#, labels.svg)
    }

    fn approach(&self, station: &Station) -> String {
        let Some(heading) = station.heading.filter(|_| station.approach.0 > 0.0) else { return String::new() };
        let entry = station.position - heading.direction() * station.approach.0;
        approach(&polyline([entry, station.position].into_iter().map(self.place)))
    }

    fn placed(&self, area: &Polygon) -> Polygon {
        let mut rings = area.rings().map(|ring| ring.iter().map(|&corner| (self.place)(corner).into()).collect());
        Polygon { outer: rings.next().unwrap_or_default(), holes: rings.collect() }
    }
}

/// Its name, and what its colour does not say.
fn zone_words(zone: &Zone) -> String {
    let figures = [
        zone.max_speed.map(|speed| format!("{} m/s", rounded(speed))),
        zone.capacity.map(|robots| format!("{robots} at a time")),
        zone.access_seconds.map(|time| format!("{} s", rounded(time.0))),
        zone.penalty.map(|penalty| format!("x{}", rounded(penalty))),
        (!zone.robot_types.is_empty()).then(|| format!("for {}", zone.robot_types.join(", "))),
    ];
    let figures: Vec<_> = figures.into_iter().flatten().collect();
    if figures.is_empty() { zone.name.clone() } else { format!("{}: {}", zone.name, figures.join(", ")) }
}

fn lift_words(lift: &Lift) -> String {
    format!("{}{}", lift.name, if lift.out_of_service { ": out of service" } else { "" })
}

fn titled(class: &str, title: &str, shapes: &str) -> String {
    format!("<g class=\"{class}\"><title>{}</title>{shapes}</g>\n", escaped(title))
}

fn paint(fill: &str, edge: &str) -> String {
    format!(r#"fill="{fill}" fill-opacity=".24" stroke="{edge}" stroke-width="1.5""#)
}

fn shape(area: &Polygon, paint: &str) -> String {
    let data: String =
        area.rings().map(|ring| polyline(ring.iter().map(|corner| [corner.x, corner.y])) + "Z").collect();
    format!(r#"<path d="{data}" fill-rule="evenodd" {paint}/>"#)
}

fn approach(data: &str) -> String {
    format!(r#"<path class="approach" d="{data}" stroke="{STATION}" stroke-width="2" stroke-dasharray="2 4"/>"#)
}

fn lift_sign(at: Point) -> String {
    format!(r#"<path d="M{} {}m-4-1l4-5 4 5Zm0 2l4 5 4-5Z" fill="{LIFT}"/>"#, at.x, at.y)
}

fn station_sign(at: Point, heading: Option<Radians>) -> String {
    match heading {
        None => format!(r#"<circle cx="{}" cy="{}" r="{DOT}" fill="{STATION}"/>"#, at.x, at.y),
        Some(heading) => format!(r#"<path {} d="M7 0l-12-5.5v11Z" fill="{STATION}"/>"#, pose(at, heading)),
    }
}

fn pose(at: Point, heading: Radians) -> String {
    format!(r#"transform="translate({:.1} {:.1}) rotate({:.1})""#, at.x, at.y, -heading.wrapped().0.to_degrees())
}

/// Spread over the area, and at least one.
fn arrows(area: &Polygon, direction: Radians) -> String {
    let Bounds { min, max } = Bounds::around(area.outer.iter().copied());
    let spread = |low: f64, high: f64| {
        let count = ((high - low) / ARROW_SPACING).round().clamp(1.0, MOST_ARROWS);
        (0..count as u32).map(move |index| low + (high - low) * (f64::from(index) + 0.5) / count)
    };
    let row = |y| {
        spans(area, y).into_iter().flat_map(move |[left, right]| spread(left, right).map(move |x| Point::new(x, y)))
    };
    let arrow = |at| format!(r#"<path {} d="{ARROW}"/>"#, pose(at, direction));
    let arrows: String = spread(min.y, max.y).flat_map(row).map(arrow).collect();
    format!(r#"<g class="arrows" fill="none" stroke="{ONE_WAY}" stroke-width="1.6">{arrows}</g>"#)
}

/// Whether a label on it would hide it, as it would a door.
fn is_thin(area: &Polygon) -> bool {
    let perimeter: f64 = area.edges().map(|edge| edge.length()).sum();
    area.area() / perimeter < 2.0 * DOT
}

/// A point well inside it, even if it is not convex.
fn middle(area: &Polygon) -> Point {
    let bounds = Bounds::around(area.outer.iter().copied());
    let centre = bounds.min + bounds.size() / 2.0;
    let widest = spans(area, centre.y).into_iter().max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    widest.map_or(centre, |[left, right]| centre + Vector::new((left + right) / 2.0 - centre.x, 0.0))
}

/// The stretches of a horizontal line that lie inside the area.
fn spans(area: &Polygon, y: f64) -> Vec<[f64; 2]> {
    let crossed = area.edges().filter(|edge| (edge.a.y > y) != (edge.b.y > y));
    let mut crossings: Vec<f64> = crossed.map(|edge| edge.at((y - edge.a.y) / (edge.b.y - edge.a.y)).x).collect();
    crossings.sort_by(f64::total_cmp);
    crossings.as_chunks().0.to_vec()
}
