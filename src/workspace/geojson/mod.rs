//! GeoJSON, in metres or in longitude and latitude.

mod features;
mod roles;

use self::features::{Document, Feature};
use super::ReadErrorKind::{BadOption, NoFreeSpace};
use super::area::{Area, HAIRLINE, Role, polygon_area, unite_floors};
use super::limits::Reading;
use super::projection::{degrees_of_web_mercator, is_stretched, is_web_mercator, looks_like_degrees};
use super::text::{decode_floor_text, decode_text};
use super::warning::Concern;
use super::{Coordinates, GeoJson, LonLat, Projection, ReadError, ReadErrorKind};
use crate::geometry::Bounds;

const WALL_WIDTH: f64 = 0.1;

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
    let roles = roles::choose(&document.features, source, reading)?;
    let projection = frame(&mut document, source, reading)?;

    let (mut floors, mut obstacles) = (Vec::new(), Area::default());
    for (index, (feature, role)) in document.features.iter_mut().zip(&roles).enumerate() {
        let Some(role) = *role else { continue };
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
    let apart: usize = floors.iter().map(|floor| floor.parts.len()).sum();
    let floor = unite_floors(floors, true, reading)?;
    let are_several = roles::floors(&document.features, &roles).nth(1).is_some();
    if are_several && floor.parts.len() < apart && source.selection.include.is_empty() {
        roles::warn_of_merging(&document.features, &roles, reading);
    }
    Ok((floor.minus(&obstacles, reading)?, projection))
}

/// The projection that the positions need, if any. It does not depend on the choice of features, so that all the
/// levels of a file share one frame.
fn frame(document: &mut Document, source: &GeoJson, reading: &mut Reading) -> Result<Option<Projection>, ReadError> {
    let says_mercator =
        document.crs.as_deref().and_then(|name| name.rsplit([':', '/']).next()).is_some_and(is_web_mercator);
    let is_mercator = says_mercator && source.coordinates == Coordinates::Auto;
    if is_mercator {
        document.features.iter_mut().flat_map(Feature::points_mut).for_each(|p| *p = degrees_of_web_mercator(*p));
    }
    let bounds = Bounds::around(document.features.iter_mut().flat_map(Feature::points_mut).map(|p| *p));
    let is_geographic = match source.coordinates {
        Coordinates::Meters => false,
        Coordinates::LonLat => true,
        Coordinates::Auto => is_mercator || source.origin.is_some() || looks_like_degrees(bounds),
    };
    if says_mercator && source.coordinates == Coordinates::Meters && is_stretched(bounds) {
        return Err(BadOption.because(
            "the file's crs is Web Mercator, whose metres make this floor larger than it is; leave coordinates unset",
        ));
    }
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
