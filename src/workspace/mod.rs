//! The free space of a floor: one reader for each format, a canonical form, and its hash. Also the rules that
//! other tools' files hold.
//!
//! A reader may block what was free, by a hair, but never frees what was blocked. What it repairs, assumes or leaves
//! out, it reports. Its time and memory are bounded by [`Limits`] on any input.

mod area;
mod coordinates;
mod drawing;
mod dxf;
mod error;
mod geojson;
mod import;
mod limits;
mod moving_ai;
mod polygons;
mod rmf;
mod ros;
mod scale;
mod selection;
mod source;
mod svg;
#[cfg(test)]
mod tests;
mod text;
mod warning;
mod wkt;
pub mod yaml;
mod zone_set;

use std::fmt;

use self::area::Area;
pub use self::coordinates::{LonLat, Projection};
pub use self::error::{ReadError, ReadErrorKind};
pub use self::import::import;
pub use self::limits::Limits;
use self::limits::Reading;
pub use self::moving_ai::moving_ai_size;
pub use self::ros::ros_image_path;
use self::scale::Scale;
pub use self::source::{
    Coordinates, Dxf, Floor, FreeSpace, GeoJson, Import, MovingAi, OccupancyMap, RmfBuilding, RmfSite, RosMap,
    Selection, Selector, Source, SpeedMask, SpeedUnit, Svg,
};
pub use self::text::{decode_floor_text, decode_text};
pub use self::warning::Warning;
pub use self::wkt::wkt_polygons;
use crate::geometry::{Polygon, Radius, Region};

/// A floor that has been read.
#[derive(Clone, Debug, PartialEq)]
pub struct Workspace {
    region: Region,
    hash: WorkspaceHash,
    warnings: Vec<Warning>,
    projection: Option<Projection>,
    scale: Scale,
}

/// Of the free space alone: equal for equal floors, however they were written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WorkspaceHash([u8; 32]);

pub fn read(floor: &Floor, limits: &Limits) -> Result<Workspace, ReadError> {
    let reading = &mut Reading::new(limits);
    let (field, scale) = (floor.source.field(), Scale::of(&floor.source));
    polygons::count_vertices(&floor.keep_outs, reading).map_err(|error| error.in_field("keep_outs"))?;
    let (area, projection) = read_source(&floor.source, reading).map_err(|error| error.in_field(field))?;
    check_size(&area, scale).map_err(|error| error.in_field(field))?;
    let area = subtract_keep_outs(area, floor, reading)?.canonical(reading).map_err(|error| error.in_field(field))?;
    check_size(&area, scale).map_err(|error| error.in_field(field))?;
    let warnings = std::mem::take(&mut reading.warnings).finish();
    Ok(Workspace { region: area.region(), hash: WorkspaceHash(area.digest()), warnings, projection, scale })
}

/// How much of a floor the polygons cover together, in square metres.
pub fn covered_area(floor: &Region, polygons: &[&Polygon]) -> Result<f64, ReadError> {
    let reading = &mut Reading::new(&Limits::DEFAULT);
    let mut cover = Area::default();
    for polygon in polygons {
        cover.append(area::polygon_area(polygon, area::Role::Obstacle, &"a zone", reading)?);
    }
    let shared = Area::of(floor)?.within(&cover, reading)?;
    Ok(if shared.is_negligible() { 0.0 } else { shared.square_metres() })
}

impl Workspace {
    /// Never empty. Its rings are simple, and meet only at single points.
    pub fn region(&self) -> &Region {
        &self.region
    }

    pub fn hash(&self) -> WorkspaceHash {
        self.hash
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// How longitude and latitude became metres, if the floor came in those.
    pub fn projection(&self) -> Option<Projection> {
        self.projection
    }

    /// A sentence for the error when no cell fits or too many do, if a wrong unit is the likely cause.
    pub fn scale_hint(&self, radius: Radius) -> Option<String> {
        self.scale.hint(self.region.bounds().size(), radius.get())
    }
}

impl fmt::Display for WorkspaceHash {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        blake3::Hash::from_bytes(self.0).fmt(f)
    }
}

fn read_source(source: &Source, reading: &mut Reading) -> Result<(Area, Option<Projection>), ReadError> {
    let area = match source {
        Source::Wkt(text) => return wkt::read(text, reading),
        Source::GeoJson(source) => return geojson::read(source, reading),
        Source::RmfBuilding(source) => return rmf::read(source, reading),
        Source::Polygons(list) => polygons::count_vertices(list, reading).and_then(|()| polygons::floor(list, reading)),
        Source::MovingAi(source) => moving_ai::read(source, reading),
        Source::OccupancyMap(source) => ros::read(source, reading),
        Source::Svg(source) => svg::read(source, reading),
        Source::Dxf(source) => dxf::read(source, reading),
    };
    Ok((area?, None))
}

fn subtract_keep_outs(area: Area, floor: &Floor, reading: &mut Reading) -> Result<Area, ReadError> {
    let bounds = area.bounds();
    let mut blocked =
        polygons::keep_outs(&floor.keep_outs, bounds, reading).map_err(|error| error.in_field("keep_outs"))?;
    if let Some(mask) = &floor.keep_out_mask {
        let mask = ros::read_mask(mask, reading).map_err(|error| error.in_field("keep_out_mask"))?;
        if !mask.is_empty() && polygons::touches_floor(mask.bounds(), bounds, &"the keep-out mask", reading) {
            blocked.append(mask);
        }
    }
    let field = if floor.keep_outs.is_empty() { "keep_out_mask" } else { "keep_outs" };
    let area = area.minus(&blocked, reading).map_err(|error| error.in_field(field))?;
    if area.is_empty() {
        return Err(ReadErrorKind::NoFreeSpace.because("the whole floor is kept out").in_field(field));
    }
    Ok(area)
}

fn check_size(area: &Area, scale: Scale) -> Result<(), ReadError> {
    let size = area.bounds().size();
    if area.is_empty() {
        Err(ReadErrorKind::NoFreeSpace.because(format!(
            "no free space is left: the outline is flat or tiny, or holes and obstacles cover it; {}",
            scale.advice(false)
        )))
    } else if size.max() > scale::WIDEST {
        let span = scale::span(size);
        Err(ReadErrorKind::TooLarge
            .because(format!("the floor spans {span}, more than the limit of 100 km; {}", scale.advice(true))))
    } else {
        Ok(())
    }
}
