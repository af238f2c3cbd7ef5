//! Names the setting to check when a floor's size looks wrong.

use super::Source;
use crate::geometry::Vector;

/// What decides the size of a floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Coordinates,
    CellSize,
    Resolution,
    MetersPerUnit,
    DrawingUnit,
    Measurements,
}

/// No floor is this many metres wide.
pub const WIDEST: f64 = 100_000.0;

impl Scale {
    pub fn of(source: &Source) -> Self {
        match source {
            Source::Wkt(_) | Source::Polygons(_) | Source::GeoJson(_) => Self::Coordinates,
            Source::MovingAi(_) => Self::CellSize,
            Source::OccupancyMap(_) => Self::Resolution,
            Source::Svg(_) => Self::MetersPerUnit,
            Source::Dxf(_) => Self::DrawingUnit,
            Source::RmfBuilding(_) => Self::Measurements,
        }
    }

    /// For a floor of this size, if it or the radius is not that of any usual site or robot.
    pub fn hint(self, size: Vector, radius: f64) -> Option<String> {
        let (side, span) = (size.max(), span(size));
        if radius >= 3.0 && side < 100.0 * radius {
            Some(format!("the floor spans {span}, and the radius is {radius} m: is it in centimetres or millimetres?"))
        } else if side < 3.0 || side < 4.0 * radius {
            Some(format!("the floor spans only {span}, so its scale is likely wrong: {}", self.advice(false)))
        } else if side > 800.0 {
            Some(format!("the floor spans {span}, so its scale is likely wrong: {}", self.advice(true)))
        } else {
            (radius < 0.02)
                .then(|| format!("the floor spans {span}, and the radius is only {radius} m: check its unit"))
        }
    }

    pub fn advice(self, is_large: bool) -> &'static str {
        match self {
            Self::Coordinates if is_large => "coordinates must be metres, not millimetres or centimetres",
            Self::Coordinates => {
                "coordinates must be metres; for longitude and latitude use GeoJSON, or put `SRID=4326;` before WKT"
            }
            Self::CellSize => "check cell_size, the side of a cell in metres",
            Self::Resolution => "check the YAML's resolution, the side of a pixel in metres",
            Self::MetersPerUnit => "check meters_per_unit, the metres in one unit of the viewBox",
            Self::DrawingUnit => "set meters_per_unit, the metres in one unit of the drawing; $INSUNITS is often wrong",
            Self::Measurements => "check the building's coordinate_system, and the distances in its measurements",
        }
    }
}

pub fn span(size: Vector) -> String {
    let decimals = if size.max() < 0.1 { 6 } else { 2 };
    format!("{:.decimals$} x {:.decimals$} m", size.x, size.y)
}
