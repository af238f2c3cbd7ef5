//! Floors and keep-outs given as polygons.

use super::ReadError;
use super::ReadErrorKind::Malformed;
use super::area::{Area, Role, place, polygon_area, unite_floors};
use super::limits::Reading;
use super::warning::Concern;
use crate::geometry::{Bounds, Polygon};

/// The vertices must have been counted.
pub fn floor(polygons: &[Polygon], reading: &mut Reading) -> Result<Area, ReadError> {
    if polygons.is_empty() {
        return Err(Malformed.because("there is no polygon"));
    }
    let mut parts = Vec::new();
    for (index, polygon) in polygons.iter().enumerate() {
        parts.push(polygon_area(polygon, Role::Floor, &format_args!("polygon {index}"), reading)?);
    }
    unite_floors(parts, true, reading)
}

/// The vertices must have been counted.
pub fn keep_outs(polygons: &[Polygon], floor: Bounds, reading: &mut Reading) -> Result<Area, ReadError> {
    let mut all = Area::default();
    for (index, polygon) in polygons.iter().enumerate() {
        let name = format_args!("keep-out {index}");
        let area = polygon_area(polygon, Role::Obstacle, &name, reading)?;
        if touches_floor(Bounds::around(polygon.outer.iter().copied()), floor, &name, reading) {
            all.append(area);
        }
    }
    Ok(all)
}

/// A keep-out far from the floor is likely in another frame, and then fails to protect what it was drawn for.
pub fn touches_floor(keep_out: Bounds, floor: Bounds, name: &dyn std::fmt::Display, reading: &mut Reading) -> bool {
    let touches = keep_out.overlaps(&floor);
    if !touches {
        reading.warnings.add(Concern::KeepOutMisses, || {
            format!(
                "{name}, at {}, lies outside the floor, which spans {} to {}; check its frame and unit",
                place(keep_out.min),
                place(floor.min),
                place(floor.max)
            )
        });
    }
    touches
}

pub fn count_vertices(polygons: &[Polygon], reading: &mut Reading) -> Result<(), ReadError> {
    reading.count_vertices(polygons.iter().flat_map(Polygon::rings).map(<[_]>::len).sum())
}
