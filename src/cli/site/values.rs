//! The values of a site file: names, numbers, points, areas and angles, in the ways that people write them.

use std::f64::consts::FRAC_PI_4;

use crate::cli::input::LARGEST_ANGLE;
use crate::geometry::{Point, Polygon, Radians};
use crate::site::quoted;
use crate::workspace::yaml::Node;
use crate::workspace::{ReadError, wkt_polygons};

pub type Result<T> = std::result::Result<T, ReadError>;

/// Each is tested against all before it. Nobody types more by hand, and a site takes crossing edges all the same.
const MOST_CHECKED_EDGES: usize = 64;
/// Anticlockwise from +x.
const COMPASS: [&str; 8] = ["east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast"];

/// A section's entries: a mapping from names, or a list of mappings that each have their name under `name_key`.
pub fn named<'a>(parent: Node<'a>, section: &str, name_key: &str) -> Result<Vec<(&'a str, Node<'a>)>> {
    match parent.get(section).and_then(Node::items) {
        Some(items) => items.into_iter().map(|item| Ok((item.required(name_key)?.text("a name")?, item))).collect(),
        None => parent.entries(section),
    }
}

/// Refuses a key that is unknown, and one whose value was forgotten.
pub fn check_keys(entry: Node, known: &[&str]) -> Result<()> {
    entry.only_keys(known)?;
    match entry.pairs().find(|(_, value)| value.is_null()) {
        Some((key, _)) => Err(entry.fault(&format!("`{key}` has no value; give one, or remove the key"))),
        None => Ok(()),
    }
}

pub fn optional<'a, T>(entry: Node<'a>, key: &str, read: impl FnOnce(Node<'a>) -> Result<T>) -> Result<Option<T>> {
    entry.get(key).map(read).transpose()
}

/// A value as the flag of the same name takes it.
pub fn parsed<T>(node: Node, parse: impl FnOnce(&str) -> std::result::Result<T, String>) -> Result<T> {
    let text = node.text("one value")?;
    parse(text).map_err(|why| node.fault(&format!("{} will not do; {why}", quoted(text))))
}

pub fn name(node: Node) -> Result<String> {
    node.text("a name").map(str::to_owned)
}

/// A list, or one value by itself.
pub fn several<'a, T>(entry: Node<'a>, key: &str, read: impl Fn(Node<'a>) -> Result<T>) -> Result<Vec<T>> {
    entry.get(key).map(|node| node.items().unwrap_or(vec![node])).unwrap_or_default().into_iter().map(read).collect()
}

pub fn whole(node: Node) -> Result<u32> {
    let number = node.number()?;
    let is_whole = number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number);
    is_whole.then_some(number as u32).ok_or_else(|| node.fault(&format!("expected a whole number, but found {number}")))
}

pub fn point(node: Node) -> Result<Point> {
    let [x, y] = match node.items().as_deref() {
        Some(&[x, y]) => [x, y],
        None if node.is_mapping() => {
            node.only_keys(&["x", "y"]).and_then(|()| Ok([node.required("x")?, node.required("y")?]))?
        }
        _ => return Err(node.fault("expected a point, [x, y], in metres and with a point for decimals")),
    };
    Ok(Point::new(x.number()?, y.number()?))
}

/// A polygon's corners, two opposite corners of an upright rectangle, or WKT.
pub fn area(node: Node) -> Result<Polygon> {
    const FORMS: &str = "give its corners, [[x, y], ...], or two opposite corners of a rectangle, or a POLYGON in WKT";
    let area = match node.items() {
        Some(corners) => {
            let outer = match corners.into_iter().map(point).collect::<Result<Vec<_>>>()?[..] {
                [a, b] => vec![
                    a.inf(&b),
                    Point::new(a.x.max(b.x), a.y.min(b.y)),
                    a.sup(&b),
                    Point::new(a.x.min(b.x), a.y.max(b.y)),
                ],
                ref ring @ [first, .., last] if first == last => ring[..ring.len() - 1].to_vec(),
                ref ring => ring.to_vec(),
            };
            Polygon { outer, holes: Vec::new() }
        }
        None => match wkt_polygons(node.text("an area")?).as_deref() {
            Ok([polygon]) => polygon.clone(),
            Ok(_) => return Err(node.fault("an area is one polygon; make a zone of each")),
            Err(error) => return Err(node.fault(&format!("{}; {FORMS} of under 1,024 characters", error.message))),
        },
    };
    let edges: Vec<_> = area.edges().take(MOST_CHECKED_EDGES).collect();
    if edges.iter().enumerate().any(|(index, edge)| edges[..index].iter().any(|other| edge.crosses(other))) {
        return Err(node.fault("the area's edges cross; give its corners in order round it"));
    }
    if area.outer.len() < 3 || area.area() <= 0.0 {
        return Err(node.fault(&format!("the area encloses nothing; {FORMS}")));
    }
    Ok(area)
}

/// A point of the compass with north at +y, degrees such as `90deg`, or radians.
pub fn angle(node: Node) -> Result<Radians> {
    let text = node.text("an angle")?.to_lowercase().replace('\u{2212}', "-");
    if let Some(index) = COMPASS.iter().position(|word| *word == text.replace([' ', '-', '_'], "")) {
        return Ok(Radians(index as f64 * FRAC_PI_4).wrapped());
    }
    let degrees = ["degrees", "deg", "°"].iter().find_map(|unit| text.strip_suffix(unit));
    match degrees.unwrap_or(&text).trim().parse::<f64>().ok().filter(|number| number.is_finite()) {
        Some(number) if degrees.is_some() => Ok(Radians(number.to_radians())),
        Some(number) if number.abs() <= LARGEST_ANGLE => Ok(Radians(number)),
        Some(number) => {
            Err(node.fault(&format!("{number} radians are over a full turn; for degrees, write {number}deg")))
        }
        None => Err(node.fault(&format!("{} is no angle; give one such as north, 90deg or 1.571", quoted(&text)))),
    }
}
