//! GeoJSON, in metres or in longitude and latitude.

mod features;

use self::features::{Document, Feature};
use super::ReadErrorKind::{BadOption, NoFreeSpace};
use super::area::{Area, HAIRLINE, Role, polygon_area, unite_floors};
use super::limits::Reading;
use super::projection::{degrees_of_web_mercator, looks_like_degrees};
use super::selection::{Choice, Chooser, Named, listed, matches_nothing, same_name};
use super::text::{decode_floor_text, decode_text, number, quoted};
use super::warning::Concern;
use super::{Coordinates, GeoJson, LonLat, Projection, ReadError, ReadErrorKind, Selector};
use crate::geometry::Bounds;

const WALL_WIDTH: f64 = 0.1;
/// Properties in which indoor maps name the storey.
const LEVEL_KEYS: [&str; 6] = ["level", "level_id", "floor", "floor_id", "storey", "ordinal"];
/// Properties in which they say what a feature is, and the values that no robot can drive over.
const KIND_KEYS: [&str; 8] = ["type", "kind", "category", "class", "layer", "indoor", "barrier", "feature_type"];
const SOLID_KINDS: [&str; 13] = [
    "wall",
    "window",
    "column",
    "pillar",
    "obstacle",
    "rack",
    "shelf",
    "stairs",
    "escalator",
    "elevator",
    "opentobelow",
    "inaccessible_space",
    "keep_out",
];

pub fn read(source: &GeoJson, reading: &mut Reading) -> Result<(Area, Option<Projection>), ReadError> {
    let wall_width = source.wall_width.map_or(WALL_WIDTH, |width| width.0);
    if !(HAIRLINE..=100.0).contains(&wall_width) {
        return Err(BadOption.because(format!("wall_width is {wall_width:?}; it must be from 0.001 to 100 metres")));
    }
    let text = decode_floor_text(&source.data).map_err(|error| ReadErrorKind::Malformed.because(error.to_string()))?;
    let mut document = Document::parse(&text, reading).map_err(|error| match decode_text(&source.data) {
        // In some code pages a letter's second byte is a backslash.
        Err(cause) => ReadError { message: format!("{}; {cause}", error.message), ..error },
        Ok(_) => error,
    })?;
    let roles = choose(&document.features, source, reading)?;
    let projection = frame(&mut document, source, reading)?;

    let (mut floors, mut obstacles) = (Vec::new(), Area::default());
    for (index, (feature, role)) in document.features.iter_mut().zip(roles).enumerate() {
        let Some(role) = role else { continue };
        if let Some(projection) = projection {
            feature.points_mut().try_for_each(|p| projection.apply(*p).map(|projected| *p = projected))?;
        }
        for polygon in &feature.polygons {
            let area = polygon_area(polygon, role, &format_args!("feature {index}"), reading)?;
            match role {
                Role::Floor => floors.push(area),
                Role::Obstacle => obstacles.append(area),
            }
        }
        for line in &feature.lines {
            if role == Role::Floor {
                reading.warnings.add(Concern::ShapesIgnored, || {
                    format!(
                        "feature {index} is a line or a point, and was ignored; if it is a wall, name it in obstacles"
                    )
                });
                continue;
            }
            reading.count_vertices(3 * line.len())?;
            for leg in line.windows(line.len().clamp(1, 2)) {
                obstacles.append(Area::bar(leg[0], leg[leg.len() - 1], wall_width)?);
            }
        }
    }
    if floors.is_empty() {
        return Err(NoFreeSpace.because("no Polygon or MultiPolygon is left to be the floor"));
    }
    Ok((unite_floors(floors, true, reading)?.minus(&obstacles, reading)?, projection))
}

/// For each feature, what it is; none if it is left out.
fn choose(features: &[Feature], source: &GeoJson, reading: &mut Reading) -> Result<Vec<Option<Role>>, ReadError> {
    let mut chooser = Chooser::new(&source.selection)?;
    let all_values = |key: &str| features.iter().flat_map(|feature| feature.values(key)).cloned().collect();
    let selector_bytes: usize = chooser.selectors().chain(&source.level).map(|one| 8 + one.to_string().len()).sum();
    let (mut roles, mut assumed) = (Vec::new(), Vec::new());
    for feature in features {
        reading.spend(selector_bytes / 8 * feature.properties.len(), "too many selectors and properties")?;
        let named = chooser.name(Named::default(), |selector| has(feature, selector));
        let is_elsewhere = |level: &Selector| feature.values(&level.key).next().is_some() && !has(feature, level);
        roles.push(match chooser.choice(named) {
            _ if source.level.as_ref().is_some_and(is_elsewhere) => None,
            _ if chooser.is_excluded(named) => None,
            Choice::Obstacle => Some(Role::Obstacle),
            Choice::Included => Some(Role::Floor),
            // Including the rooms alone must not lose the walls.
            choice => match solid_kind(feature) {
                Some(kind) => {
                    assumed.push(kind);
                    Some(Role::Obstacle)
                }
                None => (choice == Choice::Unnamed).then_some(Role::Floor),
            },
        });
    }
    chooser.check_all_matched(all_values)?;
    match &source.level {
        Some(level) if !features.iter().any(|feature| has(feature, level)) => {
            return Err(matches_nothing("level", level, all_values(&level.key)));
        }
        Some(_) => {}
        None => check_one_level(features, &roles)?,
    }
    if !assumed.is_empty() {
        reading.warnings.add(Concern::ObstaclesAssumed, || {
            format!(
                "features with {} were read as obstacles; name them in obstacles, include or exclude",
                listed(assumed)
            )
        });
    }
    Ok(roles)
}

fn has(feature: &Feature, selector: &Selector) -> bool {
    // Not past 15 characters, where distinct ids could round to one number.
    let as_number = |text: &str| number(text).filter(|_| text.len() <= 15);
    feature.values(&selector.key).any(|value| {
        same_name(value, &selector.value) || as_number(value).is_some_and(|n| Some(n) == as_number(&selector.value))
    })
}

/// The property that marks a feature as solid, as a selector.
fn solid_kind(feature: &Feature) -> Option<String> {
    let is_solid = |value: &str| {
        SOLID_KINDS.iter().any(|kind| same_name(value, kind) || same_name(value.trim_end_matches(['s', 'S']), kind))
    };
    let mut kinds = feature.properties.iter().filter(|(key, _)| KIND_KEYS.iter().any(|kind| same_name(key, kind)));
    kinds.find(|(_, value)| is_solid(value)).map(|(key, value)| format!("{key}={value}"))
}

/// Storeys laid over each other would open each other's walls.
fn check_one_level(features: &[Feature], roles: &[Option<Role>]) -> Result<(), ReadError> {
    for key in LEVEL_KEYS {
        let floors = features.iter().zip(roles).filter(|(_, role)| **role == Some(Role::Floor));
        let with_area = floors.map(|(feature, _)| feature).filter(|feature| !feature.polygons.is_empty());
        let levels: Vec<String> = with_area.filter_map(|feature| feature.values(key).next().cloned()).collect();
        if levels.iter().any(|level| !same_name(level, &levels[0])) {
            let example = quoted(&format!("{key}={}", levels[0]));
            return Err(BadOption.because(format!(
                "the features lie on several levels ({key} is {}); choose one with level, such as {example}",
                listed(levels)
            )));
        }
    }
    Ok(())
}

/// The projection that the positions need, if any. It does not depend on the choice of features, so that all the
/// levels of a file share one frame.
fn frame(document: &mut Document, source: &GeoJson, reading: &mut Reading) -> Result<Option<Projection>, ReadError> {
    let code = document.crs.as_deref().and_then(|name| name.rsplit([':', '/']).next()).map(str::to_ascii_uppercase);
    let is_mercator = source.coordinates == Coordinates::Auto && matches!(code.as_deref(), Some("3857" | "900913"));
    if is_mercator {
        document.features.iter_mut().flat_map(Feature::points_mut).for_each(|p| *p = degrees_of_web_mercator(*p));
    }
    let bounds = Bounds::around(document.features.iter_mut().flat_map(Feature::points_mut).map(|p| *p));
    let is_geographic = match source.coordinates {
        Coordinates::Meters => false,
        Coordinates::LonLat => true,
        Coordinates::Auto => is_mercator || source.origin.is_some() || looks_like_degrees(bounds),
    };
    match source.origin {
        Some(_) if !is_geographic => Err(BadOption.because("origin is for longitude and latitude, not for metres")),
        Some(origin) if !origin.is_valid() => {
            Err(BadOption.because("origin needs a longitude from -180 to 180 and a latitude from -90 to 90"))
        }
        origin if is_geographic => Ok(Some(Projection::announced(origin.unwrap_or(LonLat::of(bounds.min)), reading))),
        _ => {
            if source.coordinates == Coordinates::Auto {
                reading.warnings.add(Concern::UnitsAssumed, || {
                    "the positions do not fit a floor in degrees, and were read as metres; set coordinates to say so".into()
                });
            }
            Ok(None)
        }
    }
}
