//! From a `Workspace` message to the floor that it describes.

use super::Result;
use crate::geometry::{Metres, Polygon};
use crate::reason::Reason;
use crate::service::proto::{self, workspace};
use crate::service::status;
use crate::workspace::{
    Coordinates, Dxf, Floor, FreeSpace, GeoJson, LonLat, MovingAi, OccupancyMap, RmfBuilding, RosMap, Selection,
    Selector, Source, Svg,
};

/// The readers check the values; this checks only what the wire adds.
pub fn floor_from_wire(workspace: proto::Workspace) -> Result<Floor> {
    const SOURCES: &str = "wkt, polygons, moving_ai, occupancy_map, svg, dxf, geojson or rmf_building";
    let source = match (workspace.source, workspace.polygons.is_empty()) {
        (Some(file), true) => source(file)?,
        (None, false) => Source::Polygons(polygons(workspace.polygons)),
        (None, true) => {
            return Err(status::error(Reason::WorkspaceMissing, format!("workspace: give one of {SOURCES}")));
        }
        (Some(_), false) => {
            return Err(status::error(Reason::WorkspaceMalformed, format!("workspace: give only one of {SOURCES}")));
        }
    };
    let keep_out_mask = workspace.keep_out_mask.map(|mask| RosMap { yaml: mask.yaml, image: mask.image });
    Ok(Floor { source, keep_outs: polygons(workspace.keep_outs), keep_out_mask })
}

fn source(file: workspace::Source) -> Result<Source> {
    Ok(match file {
        workspace::Source::Wkt(text) => Source::Wkt(text),
        workspace::Source::MovingAi(map) => {
            Source::MovingAi(MovingAi { data: map.data, cell_size: if_set(map.cell_size).map(Metres) })
        }
        workspace::Source::OccupancyMap(proto::OccupancyMap { yaml, image, trust_free_thresh }) => {
            Source::OccupancyMap(OccupancyMap { map: RosMap { yaml, image }, trust_free_thresh })
        }
        workspace::Source::Svg(drawing) => Source::Svg(svg(drawing)?),
        workspace::Source::Dxf(drawing) => Source::Dxf(Dxf {
            data: drawing.data,
            meters_per_unit: if_set(drawing.meters_per_unit),
            free_space: free_space("dxf.free_space", drawing.free_space)?,
            selection: selection("dxf.selection", drawing.selection)?,
        }),
        workspace::Source::Geojson(file) => Source::GeoJson(geojson(file)?),
        workspace::Source::RmfBuilding(building) => Source::RmfBuilding(RmfBuilding {
            data: building.data,
            level: Some(building.level).filter(|level| !level.is_empty()),
            wall_width: if_set(building.wall_width).map(Metres),
            lift_cabins: building.lift_cabins,
        }),
    })
}

fn svg(drawing: proto::SvgDrawing) -> Result<Svg> {
    let free_space = free_space("svg.free_space", drawing.free_space)?;
    let selection = selection("svg.selection", drawing.selection)?;
    let (meters_per_unit, white_erases) = (if_set(drawing.meters_per_unit), drawing.white_erases);
    Ok(Svg { data: drawing.data, meters_per_unit, free_space, white_erases, selection })
}

fn geojson(file: proto::GeoJsonFile) -> Result<GeoJson> {
    let coordinates = match status::known("geojson.coordinates", file.coordinates)? {
        proto::Coordinates::Unspecified => Coordinates::Auto,
        proto::Coordinates::Meters => Coordinates::Meters,
        proto::Coordinates::LonLat => Coordinates::LonLat,
    };
    Ok(GeoJson {
        data: file.data,
        coordinates,
        origin: file.origin.map(|proto::LonLat { longitude, latitude }| LonLat { longitude, latitude }),
        level: (!file.level.is_empty()).then(|| selector("geojson.level", &file.level)).transpose()?,
        selection: selection("geojson.selection", file.selection)?,
        wall_width: if_set(file.wall_width).map(Metres),
    })
}

fn free_space(field: &str, number: i32) -> Result<FreeSpace> {
    Ok(match status::known(field, number)? {
        proto::FreeSpace::Unspecified | proto::FreeSpace::Filled => FreeSpace::Filled,
        proto::FreeSpace::Unpainted => FreeSpace::Unpainted,
    })
}

fn selection(field: &str, selection: Option<proto::Selection>) -> Result<Selection> {
    let proto::Selection { include, exclude, obstacles } = selection.unwrap_or_default();
    let list = |texts: Vec<String>| texts.iter().map(|text| selector(field, text)).collect::<Result<_>>();
    Ok(Selection { include: list(include)?, exclude: list(exclude)?, obstacles: list(obstacles)? })
}

fn selector(field: &str, text: &str) -> Result<Selector> {
    text.parse().map_err(|cause| status::error(Reason::WorkspaceOptionInvalid, format!("{field}: {cause}")))
}

fn polygons(polygons: Vec<proto::Polygon>) -> Vec<Polygon> {
    polygons.into_iter().map(Into::into).collect()
}

pub fn if_set(number: f64) -> Option<f64> {
    (number != 0.0).then_some(number)
}
