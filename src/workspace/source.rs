//! What a caller says about a floor, as plain data. docs/floors.md is the manual.

use std::fmt;
use std::str::FromStr;

use super::LonLat;
use crate::geometry::{Metres, Polygon};

/// A map, and the places on it where robots may not go.
#[derive(Clone, Debug, PartialEq)]
pub struct Floor {
    pub source: Source,
    /// In metres, in the frame of the map once read. Rings may run either way.
    pub keep_outs: Vec<Polygon>,
    /// A Nav2 keep-out mask: every pixel of it that is not free is subtracted.
    pub keep_out_mask: Option<RosMap>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// `POLYGON`, `MULTIPOLYGON`, or a `GEOMETRYCOLLECTION` of those.
    Wkt(String),
    /// Rings may run either way, and may repeat their first point.
    Polygons(Vec<Polygon>),
    MovingAi(MovingAi),
    OccupancyMap(OccupancyMap),
    Svg(Svg),
    Dxf(Dxf),
    GeoJson(GeoJson),
    RmfBuilding(RmfBuilding),
}

/// A grid in the format of the MovingAI benchmarks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MovingAi {
    pub data: Vec<u8>,
    /// One metre if unset.
    pub cell_size: Option<Metres>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct OccupancyMap {
    pub map: RosMap,
    /// Lets `free_thresh` make grey 205 free, as it does in Nav2. Map savers write that grey for unknown space.
    pub trust_free_thresh: bool,
}

/// The two files of a ROS map. The path that the YAML names is never opened.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RosMap {
    pub yaml: String,
    /// PGM, PNG or BMP.
    pub image: Vec<u8>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Svg {
    /// SVG or SVGZ.
    pub data: Vec<u8>,
    /// Per unit of the root `viewBox`. If unset, the drawing must state a physical size, and is taken as 1:1.
    pub meters_per_unit: Option<f64>,
    pub free_space: FreeSpace,
    /// Opaque white paint is no obstacle, and removes those that were painted before it.
    pub white_erases: bool,
    /// The keys are `id`, `layer`, `class` and `color`.
    pub selection: Selection,
}

/// The model space of a CAD drawing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dxf {
    pub data: Vec<u8>,
    /// If unset, the drawing must state its unit in `$INSUNITS`.
    pub meters_per_unit: Option<f64>,
    pub free_space: FreeSpace,
    /// The keys are `layer`, `block`, `type`, `id` and `color`.
    pub selection: Selection,
}

/// Which part of a drawing is floor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FreeSpace {
    /// Fills are floor.
    #[default]
    Filled,
    /// The page is floor; fills and strokes are obstacles.
    Unpainted,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct GeoJson {
    pub data: Vec<u8>,
    pub coordinates: Coordinates,
    /// Where longitude and latitude become (0, 0). The south-west corner of all the file's features if unset.
    pub origin: Option<LonLat>,
    /// Such as `level=2`. Leaves out the features with another value for this property, and the floors with none.
    pub level: Option<Selector>,
    /// The keys are the names of properties.
    pub selection: Selection,
    /// The thickness of obstacles that are lines or points, and of rooms' walls. 0.1 m if unset.
    pub wall_width: Option<Metres>,
}

/// One level of an Open-RMF `*.building.yaml`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RmfBuilding {
    pub data: Vec<u8>,
    /// The level's name. It may be unset if there is only one.
    pub level: Option<String>,
    /// 0.1 m if unset.
    pub wall_width: Option<Metres>,
    /// The cabins of the lifts that stop here are floor, as a site with those lifts needs.
    pub lift_cabins: bool,
}

/// A file that holds part of a site.
#[derive(Clone, Debug, PartialEq)]
pub enum Import {
    RmfBuilding(RmfSite),
    /// The JSON of a VDA 5050 `zoneSet`.
    ZoneSet(Vec<u8>),
    SpeedMask(SpeedMask),
}

/// A whole Open-RMF `*.building.yaml`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RmfSite {
    pub data: Vec<u8>,
    /// 0.1 m if unset.
    pub wall_width: Option<Metres>,
    /// Of the strip of floor that a lane's rule binds. 1 m if unset.
    pub lane_width: Option<Metres>,
    /// The `graph_idx` of the lanes whose rules are read. With none, all are.
    pub graphs: Vec<u32>,
}

/// A Nav2 speed mask, with the parameters of its filter: a pixel's limit is `base` + `multiplier` × its value.
#[derive(Clone, Debug, PartialEq)]
pub struct SpeedMask {
    pub mask: RosMap,
    pub unit: SpeedUnit,
    /// If unset, 100 for percent and otherwise 0.
    pub base: Option<f64>,
    /// If unset, -1 for percent and otherwise 1.
    pub multiplier: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SpeedUnit {
    /// Of this top speed, in metres a second.
    PercentOf(f64),
    MetresPerSecond,
}

/// What a GeoJSON position means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Coordinates {
    /// Decided by the file's `crs`, or else by the size of the numbers.
    #[default]
    Auto,
    Meters,
    LonLat,
}

/// Chooses among shapes or features. A list matches if any of its selectors does; a selector that matches nothing in
/// the file is an error.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    /// If not empty, only these and the `obstacles` are read.
    pub include: Vec<Selector>,
    /// Never read, whatever the other lists say.
    pub exclude: Vec<Selector>,
    /// Subtracted from the floor.
    pub obstacles: Vec<Selector>,
}

/// Written `key=value`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Selector {
    pub key: String,
    pub value: String,
}

impl From<Source> for Floor {
    fn from(source: Source) -> Self {
        Self { source, keep_outs: Vec::new(), keep_out_mask: None }
    }
}

impl Source {
    pub(super) fn field(&self) -> &'static str {
        match self {
            Self::Wkt(_) => "wkt",
            Self::Polygons(_) => "polygons",
            Self::MovingAi(_) => "moving_ai",
            Self::OccupancyMap(_) => "occupancy_map",
            Self::Svg(_) => "svg",
            Self::Dxf(_) => "dxf",
            Self::GeoJson(_) => "geojson",
            Self::RmfBuilding(_) => "rmf_building",
        }
    }
}

impl FromStr for Selector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('=') {
            Some((key, value)) if !key.trim().is_empty() => {
                Ok(Self { key: key.trim().into(), value: value.trim().into() })
            }
            _ => Err(format!("{} is not of the form key=value, such as layer=Walls", super::text::quoted(text))),
        }
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}={}", self.key, self.value)
    }
}
