//! From a floor's files and flags to the API's `Workspace`.

mod format;
mod ros;

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::failure::bad_input;
use super::input::{self, fault_in, positive};
use crate::service::floor_from_wire;
use crate::service::proto::{self, workspace::Source};
use crate::workspace::{self, Workspace, decode_floor_text};
pub use format::Format;

/// How to read a floor. A flag that does not apply to the file's format is refused, never ignored.
#[derive(Default, clap::Args)]
#[group(id = "floor_options", requires = "floor")]
#[command(next_help_heading = "Reading the floor")]
pub struct FloorOptions {
    /// The floor's format [default: from its content, or else its extension]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    floor_format: Option<Format>,
    /// Subtract polygons, given as WKT or as a WKT file; may be repeated
    #[arg(long, value_name = "WKT|FILE")]
    keep_out: Vec<PathBuf>,
    /// Subtract a Nav2 keep-out mask
    #[arg(long, value_name = "YAML")]
    keep_out_mask: Option<PathBuf>,
    /// MovingAI: the side of a square [default: 1]
    #[arg(long, value_name = "METRES", value_parser = positive)]
    cell_size: Option<f64>,
    /// ROS: the image [default: the one that the YAML names]
    #[arg(long, value_name = "FILE")]
    image: Option<PathBuf>,
    /// ROS: let free_thresh make grey 205, which means unknown, free
    #[arg(long)]
    trust_free_thresh: bool,
    /// SVG, DXF: the length of one unit of the root viewBox, or of the drawing [default: what the file states]
    #[arg(long, alias = "metres-per-unit", value_name = "METRES", value_parser = positive)]
    meters_per_unit: Option<f64>,
    /// SVG, DXF: whether fills are floor, or all that no fill or stroke paints [default: filled]
    #[arg(long, value_name = "PART", ignore_case = true)]
    free_space: Option<FreeSpace>,
    /// SVG: let opaque white paint remove the walls under it
    #[arg(long)]
    white_erases: bool,
    /// SVG, DXF, GeoJSON: read only the shapes that match, such as layer=Walls; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    include: Vec<String>,
    /// SVG, DXF, GeoJSON: leave out the shapes that match; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    exclude: Vec<String>,
    /// SVG, DXF, GeoJSON: subtract the shapes that match; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    obstacle: Vec<String>,
    /// GeoJSON: what its positions mean [default: from its crs, or else the size of the numbers]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    coordinates: Option<Coordinates>,
    /// GeoJSON: the place that becomes (0, 0) [default: the south-west corner]
    #[arg(long, value_name = "LON,LAT", value_parser = lon_lat, allow_hyphen_values = true)]
    origin: Option<proto::LonLat>,
    /// GeoJSON: the storey to read, such as level=2. Open-RMF: the level's name, such as L1
    #[arg(long, value_name = "LEVEL")]
    pub level: Option<String>,
    /// GeoJSON, Open-RMF: the thickness of walls, and of other obstacles that are lines or points [default: 0.1]
    #[arg(long, value_name = "METRES", value_parser = positive)]
    pub wall_width: Option<f64>,
}

/// A floor as it goes to the service.
#[derive(Clone, Default)]
pub struct Floor {
    pub workspace: proto::Workspace,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<proto::Warning>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FreeSpace {
    Filled = proto::FreeSpace::Filled as isize,
    Unpainted = proto::FreeSpace::Unpainted as isize,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Coordinates {
    #[value(alias = "metres")]
    Meters = proto::Coordinates::Meters as isize,
    LonLat = proto::Coordinates::LonLat as isize,
}

impl FloorOptions {
    pub fn read(&self, path: &Path) -> Result<Floor> {
        self.read_from(path, input::read(path)?)
    }

    /// Refuses the flags that do not apply to it.
    pub fn format(&self, path: &Path, data: &[u8]) -> Result<Format> {
        let format = self.floor_format.map_or_else(|| Format::of(path, data), Ok)?;
        self.check_flags(path, format).map(|()| format)
    }

    /// Whether the flags are for one floor, so that a building is not meant as a whole.
    pub fn is_for_one_floor(&self) -> bool {
        self.level.is_some() || !self.keep_out.is_empty() || self.keep_out_mask.is_some()
    }

    pub fn read_from(&self, path: &Path, data: Vec<u8>) -> Result<Floor> {
        let format = self.format(path, &data)?;
        let mut floor = Floor { workspace: Default::default(), files: vec![path.into()], warnings: Vec::new() };
        floor.workspace.source = Some(self.source(path, format, data, &mut floor)?);
        for keep_out in &self.keep_out {
            floor.workspace.keep_outs.extend(keep_out_polygons(keep_out)?);
            floor.files.push(keep_out.clone());
        }
        if let Some(mask) = &self.keep_out_mask {
            floor.workspace.keep_out_mask = Some(read_mask(mask, &mut floor)?);
        }
        Ok(floor)
    }

    fn source(&self, path: &Path, format: Format, data: Vec<u8>, floor: &mut Floor) -> Result<Source> {
        let selection = Some(proto::Selection {
            include: self.include.clone(),
            exclude: self.exclude.clone(),
            obstacles: self.obstacle.clone(),
        });
        Ok(match format {
            Format::Wkt => Source::Wkt(text_of(path, &data)?),
            Format::MovingAi => Source::MovingAi(proto::MovingAiMap { data, cell_size: self.cell_size.unwrap_or(0.0) }),
            Format::Ros => {
                let map = ros::read(path, &data, self.image.as_deref(), floor)?;
                Source::OccupancyMap(proto::OccupancyMap { trust_free_thresh: self.trust_free_thresh, ..map })
            }
            Format::Svg => Source::Svg(proto::SvgDrawing {
                data,
                meters_per_unit: self.meters_per_unit.unwrap_or(0.0),
                free_space: self.free_space.map_or(0, |part| part as i32),
                white_erases: self.white_erases,
                selection,
            }),
            Format::Dxf => Source::Dxf(proto::DxfDrawing {
                data,
                meters_per_unit: self.meters_per_unit.unwrap_or(0.0),
                free_space: self.free_space.map_or(0, |part| part as i32),
                selection,
            }),
            Format::Geojson => Source::Geojson(proto::GeoJsonFile {
                data,
                coordinates: self.coordinates.map_or(0, |kind| kind as i32),
                origin: self.origin,
                level: self.level.clone().unwrap_or_default(),
                wall_width: self.wall_width.unwrap_or(0.0),
                selection,
            }),
            Format::Rmf => Source::RmfBuilding(proto::RmfBuilding {
                data,
                level: self.level.clone().unwrap_or_default(),
                wall_width: self.wall_width.unwrap_or(0.0),
                lift_cabins: false,
            }),
            Format::Site => return Err(fault_in(path, "it is a site file, and here only a floor will do")),
        })
    }

    fn check_flags(&self, path: &Path, format: Format) -> Result<()> {
        use Format::{Dxf, Geojson, MovingAi, Rmf, Ros, Site, Svg, Wkt};
        const FLOORS: &[Format] = &[Wkt, MovingAi, Ros, Svg, Dxf, Geojson, Rmf];
        let flags: [(&str, bool, &[Format]); 15] = [
            ("keep-out", !self.keep_out.is_empty(), FLOORS),
            ("keep-out-mask", self.keep_out_mask.is_some(), FLOORS),
            ("cell-size", self.cell_size.is_some(), &[MovingAi]),
            ("image", self.image.is_some(), &[Ros]),
            ("trust-free-thresh", self.trust_free_thresh, &[Ros]),
            ("meters-per-unit", self.meters_per_unit.is_some(), &[Svg, Dxf]),
            ("free-space", self.free_space.is_some(), &[Svg, Dxf]),
            ("white-erases", self.white_erases, &[Svg]),
            ("include", !self.include.is_empty(), &[Svg, Dxf, Geojson]),
            ("exclude", !self.exclude.is_empty(), &[Svg, Dxf, Geojson]),
            ("obstacle", !self.obstacle.is_empty(), &[Svg, Dxf, Geojson]),
            ("coordinates", self.coordinates.is_some(), &[Geojson]),
            ("origin", self.origin.is_some(), &[Geojson]),
            ("level", self.level.is_some(), &[Geojson, Rmf, Site]),
            ("wall-width", self.wall_width.is_some(), &[Geojson, Rmf]),
        ];
        match flags.into_iter().find(|(_, is_given, formats)| *is_given && !formats.contains(&format)) {
            Some((flag, ..)) => Err(fault_in(path, format!("it is {format}, to which --{flag} does not apply"))),
            None => Ok(()),
        }
    }
}

impl Floor {
    /// As the service would read it. `origin` names it in a message.
    pub fn read_here(&self, origin: &str) -> Result<Workspace> {
        let fault = |message: &str| bad_input(format!("{origin}: {message}"));
        let described = floor_from_wire(self.workspace.clone()).map_err(|error| fault(error.message()))?;
        workspace::read(&described, &workspace::Limits::DEFAULT).map_err(|error| fault(&error.to_string()))
    }
}

/// The two files of any of Nav2's masks, which it notes among the floor's.
pub fn read_mask(path: &Path, floor: &mut Floor) -> Result<proto::KeepOutMask> {
    let proto::OccupancyMap { yaml, image, .. } = ros::read(path, &input::read(path)?, None, floor)?;
    floor.files.push(path.into());
    Ok(proto::KeepOutMask { yaml, image })
}

fn text_of(path: &Path, data: &[u8]) -> Result<String> {
    decode_floor_text(data).map(Into::into).map_err(|error| fault_in(path, error))
}

fn keep_out_polygons(given: &Path) -> Result<Vec<proto::Polygon>> {
    let wkt =
        match given.to_str().filter(|text| text.contains('(') && text.trim_end().ends_with(')') && !given.exists()) {
            Some(text) => text.to_owned(),
            None => text_of(given, &input::read(given)?)?,
        };
    let fault = |error| bad_input(format!("--keep-out {}: {error}", given.display()));
    Ok(workspace::wkt_polygons(&wkt).map_err(fault)?.into_iter().map(Into::into).collect())
}

fn lon_lat(text: &str) -> Result<proto::LonLat, &'static str> {
    let degrees = |part: &str| part.trim().parse().ok();
    let pair = text.split_once(',').and_then(|(longitude, latitude)| degrees(longitude).zip(degrees(latitude)));
    pair.map(|(longitude, latitude)| proto::LonLat { longitude, latitude }).ok_or("give degrees, such as -2.97,56.46")
}
