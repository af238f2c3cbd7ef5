//! From GeoJSON text to a flat list of features.

use serde_json::{Map, Value};

use crate::geometry::{Point, Polygon};
use crate::workspace::ReadError;
use crate::workspace::ReadErrorKind::{Malformed, TooComplex};
use crate::workspace::limits::Reading;
use crate::workspace::selection::same_name;
use crate::workspace::text::{number, quoted};

#[derive(Default)]
pub struct Feature {
    /// As text, with the feature's `id` last. A list gives one entry for each element.
    pub properties: Vec<(String, String)>,
    pub polygons: Vec<Polygon>,
    /// A point is a line of one position.
    pub lines: Vec<Vec<Point>>,
}

pub struct Document {
    pub features: Vec<Feature>,
    /// The name in the `crs` member of GeoJSON before RFC 7946.
    pub crs: Option<String>,
}

impl Document {
    pub fn parse(text: &str, reading: &mut Reading) -> Result<Self, ReadError> {
        check_size(text, reading)?;
        let root: Value =
            serde_json::from_str(text).map_err(|error| Malformed.because(format!("the JSON is broken: {error}")))?;
        let items = match (&root, kind(&root).as_str()) {
            (Value::Array(items), _) => items.as_slice(),
            (_, "featurecollection") => list(member(&root, "features"), "`features`")?,
            _ => std::slice::from_ref(&root),
        };
        let mut features = Vec::new();
        for (index, item) in items.iter().enumerate() {
            let located =
                |error: ReadError| ReadError { message: format!("feature {index}: {}", error.message), ..error };
            features.push(Feature::parse(item, reading).map_err(located)?);
        }
        let crs = member(&root, "crs");
        let details = member(crs, "properties");
        Ok(Self { features, crs: [crs, member(details, "name"), member(details, "code")].into_iter().find_map(scalar) })
    }
}

impl Feature {
    pub fn values<'a>(&'a self, key: &'a str) -> impl Iterator<Item = &'a String> {
        self.properties.iter().filter(move |(name, _)| same_name(name, key)).map(|(_, value)| value)
    }

    pub fn points_mut(&mut self) -> impl Iterator<Item = &mut Point> {
        let polygons = self.polygons.iter_mut();
        let rings = polygons.flat_map(|polygon| [&mut polygon.outer].into_iter().chain(&mut polygon.holes));
        rings.chain(&mut self.lines).flatten()
    }

    fn parse(item: &Value, reading: &mut Reading) -> Result<Self, ReadError> {
        let mut feature = Self::default();
        if kind(item) != "feature" {
            feature.add_geometry(item, reading)?;
            return Ok(feature);
        }
        let properties = member(item, "properties").as_object().into_iter().flat_map(Map::iter);
        for (name, value) in properties.map(|(name, value)| (name.as_str(), value)).chain([("id", member(item, "id"))])
        {
            let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            reading.spend(values.len() * (name.len() / 4 + 1), "the properties are too large")?;
            feature.properties.extend(values.iter().filter_map(scalar).map(|value| (name.to_owned(), value)));
        }
        match find(item, "geometry") {
            None => return Err(Malformed.because("it has no `geometry`")),
            Some(Value::Null) => {}
            Some(geometry) => feature.add_geometry(geometry, reading)?,
        }
        Ok(feature)
    }

    fn add_geometry(&mut self, geometry: &Value, reading: &mut Reading) -> Result<(), ReadError> {
        let (kind, coordinates) = (kind(geometry), member(geometry, "coordinates"));
        if kind == "geometrycollection" {
            let members = list(member(geometry, "geometries"), "`geometries`")?;
            return members.iter().try_for_each(|member| self.add_geometry(member, reading));
        }
        let (single, items) = match kind.strip_prefix("multi") {
            Some(single) => (single, list(coordinates, "`coordinates`")?),
            None => (kind.as_str(), std::slice::from_ref(coordinates)),
        };
        for item in items {
            match single {
                "point" => self.lines.push(positions(std::slice::from_ref(item), reading)?),
                "linestring" => self.lines.push(positions(list(item, "a line")?, reading)?),
                "polygon" => {
                    let mut rings =
                        list(item, "a polygon")?.iter().map(|ring| positions(list(ring, "a ring")?, reading));
                    if let Some(outer) = rings.next() {
                        self.polygons.push(Polygon { outer: outer?, holes: rings.collect::<Result<_, _>>()? });
                    }
                }
                _ => return Err(Malformed.because(format!("its `type` is {}, not one of GeoJSON's", quoted(&kind)))),
            }
        }
        Ok(())
    }
}

/// Before anything is built: parsed, a value takes tens of times its bytes.
fn check_size(text: &str, reading: &Reading) -> Result<(), ReadError> {
    let most = reading.limits.vertices.saturating_mul(6).max(100_000);
    let (mut depth, mut values, mut in_string, mut escaped) = (0_usize, 0_usize, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'[' | b'{' => {
                depth += 1;
                values += if byte == b'{' { 12 } else { 2 };
                reading.check_nesting(depth)?;
            }
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' => values += 1,
            _ => {}
        }
    }
    if values > most {
        let limit = reading.limits.vertices;
        return Err(TooComplex.because(format!("the JSON has more values than the limit of {limit} vertices allows")));
    }
    Ok(())
}

fn positions(items: &[Value], reading: &mut Reading) -> Result<Vec<Point>, ReadError> {
    reading.count_vertices(items.len())?;
    let position = |item: &Value| {
        let at = |index: usize| item.get(index).and_then(|value| value.as_f64().or_else(|| number(value.as_str()?)));
        let wrong =
            || Malformed.because(format!("expected a position, [x, y], but found {}", quoted(&item.to_string())));
        at(0).zip(at(1)).map(|(x, y)| Point::new(x, y)).ok_or_else(wrong)
    };
    items.iter().map(position).collect()
}

fn list<'a>(value: &'a Value, what: &str) -> Result<&'a [Value], ReadError> {
    value.as_array().map(Vec::as_slice).ok_or_else(|| Malformed.because(format!("{what} is missing, or is not a list")))
}

fn find<'a>(object: &'a Value, name: &str) -> Option<&'a Value> {
    object.get(name).or_else(|| Some(object.as_object()?.iter().find(|(key, _)| same_name(key, name))?.1))
}

fn member<'a>(object: &'a Value, name: &str) -> &'a Value {
    find(object, name).unwrap_or(&Value::Null)
}

fn kind(object: &Value) -> String {
    member(object, "type").as_str().unwrap_or_default().trim().to_ascii_lowercase()
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}
