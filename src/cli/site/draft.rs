//! A site while it is put together from files and flags, with where each of its entries came from.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::cli::floor::{Floor, read_mask};
use crate::cli::graph_source::Embedder;
use crate::cli::input::{self, fault_in};
use crate::cli::robots::Fleet;
use crate::service::proto::{self, workspace::Source};
use crate::site::Description;
use crate::site::description::{Level, Zone};
use crate::workspace::yaml::Document;
use crate::workspace::{self, Import, Limits, RmfSite, RosMap, SpeedMask, SpeedUnit};

/// Of the columns that a warning lists.
const MOST_NAMED: usize = 20;

#[derive(Default)]
pub struct Draft {
    pub embedder: Embedder,
    /// One for each level, or one if the site has none. Empty if the graphs are stored ones.
    pub floors: Vec<Floor>,
    /// The stored graph of a site that has no levels.
    pub graph_id: String,
    /// The site file, if there is one.
    pub document: Option<(PathBuf, Document)>,
    pub site: Description,
    pub robot_types: Vec<proto::RobotType>,
    /// The indices of the zones whose `max_speed` is still a share of each robot's top speed.
    pub shares: Vec<usize>,
    pub origins: Origins,
    /// Those that were read, beside the floors'.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<proto::Warning>,
}

/// For each entry of each list, a file and if it has one a line, such as "a.site.yaml: line 7".
#[derive(Default)]
pub struct Origins {
    pub floors: Vec<String>,
    pub robot_types: Vec<String>,
    pub zones: Vec<String>,
    pub lifts: Vec<String>,
    pub stations: Vec<String>,
}

/// The parameters of Nav2's speed filter, which its files do not hold.
#[derive(Clone, Copy, clap::Args)]
#[group(requires = "speed_mask")]
pub struct MaskScale {
    /// What the mask's limits are in: percent of each robot's top speed, or metres a second [default: percent]
    #[arg(long, value_name = "UNIT", ignore_case = true)]
    pub speed_mask_unit: Option<MaskUnit>,
    /// A pixel's limit is this, plus the multiplier times its value [default: 100 for percent, else 0]
    #[arg(long, value_name = "NUMBER", allow_negative_numbers = true)]
    pub speed_mask_base: Option<f64>,
    /// What a pixel's value, from 0 to 100, is multiplied by [default: -1 for percent, else 1]
    #[arg(long, value_name = "NUMBER", allow_negative_numbers = true)]
    pub speed_mask_multiplier: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum MaskUnit {
    #[value(alias = "%")]
    Percent,
    #[value(name = "m/s", alias = "mps")]
    MetresPerSecond,
}

impl Draft {
    /// The one level of a site that has no others may have no name.
    pub fn add_level(&mut self, name: &str, floor: Floor, origin: &str) {
        if !name.is_empty() || !self.floors.is_empty() {
            self.site.levels.push(Level { name: name.into(), graph_id: String::new() });
        }
        self.floors.push(floor);
        self.origins.floors.push(origin.into());
    }

    pub fn add_building(&mut self, path: &Path, building: RmfSite) -> Result<()> {
        let (data, wall_width) = (building.data.clone(), building.wall_width.map_or(0.0, |width| width.0));
        self.site = self.import(path, Import::RmfBuilding(building))?;
        for level in &self.site.levels {
            let level =
                proto::RmfBuilding { data: data.clone(), level: level.name.clone(), wall_width, lift_cabins: true };
            let workspace = proto::Workspace { source: Some(Source::RmfBuilding(level)), ..Default::default() };
            self.floors.push(Floor { workspace, ..Floor::default() });
        }
        self.note_origins(&input::name_of(path));
        Ok(())
    }

    pub fn add_zone_set(&mut self, path: &Path, level: &str) -> Result<()> {
        let zones = self.import(path, Import::ZoneSet(input::read(path)?))?.zones;
        self.site.zones.extend(zones.into_iter().map(|zone| Zone { level: level.into(), ..zone }));
        self.note_origins(&input::name_of(path));
        Ok(())
    }

    pub fn add_speed_mask(&mut self, path: &Path, scale: MaskScale, level: &str) -> Result<()> {
        let mut read = Floor::default();
        let proto::KeepOutMask { yaml, image } = read_mask(path, &mut read)?;
        self.files.extend(read.files);
        self.warnings.extend(read.warnings);
        let is_percent = scale.speed_mask_unit != Some(MaskUnit::MetresPerSecond);
        let unit = if is_percent { SpeedUnit::PercentOf(1.0) } else { SpeedUnit::MetresPerSecond };
        let mask = SpeedMask {
            mask: RosMap { yaml, image },
            unit,
            base: scale.speed_mask_base,
            multiplier: scale.speed_mask_multiplier,
        };
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        for zone in self.import(path, Import::SpeedMask(mask))?.zones {
            let index = self.site.zones.len();
            self.shares.extend(is_percent.then_some(index));
            self.site.zones.push(Zone { name: format!("{stem} {}", index + 1), level: level.into(), ..zone });
        }
        self.note_origins(&input::name_of(path));
        Ok(())
    }

    pub fn add_fleet(&mut self, path: &Path, fleet: &Fleet) {
        self.robot_types.extend(fleet.types.iter().cloned());
        self.note_origins(&input::name_of(path));
        if !fleet.ignored.is_empty() {
            let columns: Vec<_> = fleet.ignored.iter().take(MOST_NAMED).map(String::as_str).collect();
            let message = format!("{}: these columns were ignored: {}", input::name_of(path), columns.join(", "));
            self.warnings.push(proto::Warning { code: "COLUMNS_IGNORED".into(), message });
        }
    }

    /// Takes a saved request's graphs, site and types. Floors replace the graphs, and a site of the files the site.
    pub fn take_from(&mut self, path: &Path, request: &mut proto::SolvePermutationRequest) -> Result<()> {
        let (mut saved, graph_id) =
            (request.site.take().map(Description::from).unwrap_or_default(), std::mem::take(&mut request.graph_id));
        if self.floors.is_empty() && self.graph_id.is_empty() {
            self.graph_id = graph_id;
        } else if saved.levels.len() > 1 && self.site.levels.is_empty() {
            return Err(fault_in(path, "its site has several levels; give a site file that has them, or no floor"));
        } else if let [only] = &mut saved.levels[..] {
            only.graph_id = std::mem::take(&mut self.graph_id);
        }
        let has_rules =
            |site: &Description| Description { levels: Vec::new(), ..site.clone() } != Description::default();
        if !has_rules(&self.site) {
            let levels = if self.site.levels.is_empty() { saved.levels } else { std::mem::take(&mut self.site.levels) };
            self.site = Description { levels, ..saved };
        } else if has_rules(&saved) {
            let message =
                format!("{}: its zones, lifts and stations were replaced by the site's", input::name_of(path));
            self.warnings.push(proto::Warning { code: "SITE_REPLACED".into(), message });
        }
        let own = self.robot_types.len();
        for kind in std::mem::take(&mut request.robot_types) {
            let is_replaced = self.robot_types[..own].iter().any(|it| it.name == kind.name);
            self.robot_types.extend((!is_replaced).then_some(kind));
        }
        self.note_origins(&input::name_of(path));
        Ok(())
    }

    /// Gives it to all the entries that have none yet.
    pub fn note_origins(&mut self, origin: &str) {
        self.origins.floors.resize(self.floors.len(), origin.into());
        self.origins.robot_types.resize(self.robot_types.len(), origin.into());
        self.origins.zones.resize(self.site.zones.len(), origin.into());
        self.origins.lifts.resize(self.site.lifts.len(), origin.into());
        self.origins.stations.resize(self.site.stations.len(), origin.into());
    }

    /// Turns the shares into limits: for all robots that of the fastest, and a lower one for each slower type. Returns
    /// whether the robots of `speed` that have no type are then held to theirs.
    pub fn apply_shares(&mut self, speed: f64) -> bool {
        let speed_of = |kind: &proto::RobotType| if kind.max_speed > 0.0 { kind.max_speed } else { speed };
        let fastest = self.robot_types.iter().map(speed_of).fold(speed, f64::max);
        for &index in &self.shares {
            let zone = self.site.zones[index].clone();
            self.site.zones[index].max_speed = zone.max_speed.map(|share| share * fastest);
            for kind in self.robot_types.iter().filter(|kind| speed_of(kind) < fastest) {
                let (name, max_speed) =
                    (format!("{}/{}", zone.name, kind.name), zone.max_speed.map(|share| share * speed_of(kind)));
                self.site.zones.push(Zone { name, max_speed, robot_types: vec![kind.name.clone()], ..zone.clone() });
                self.origins.zones.push(self.origins.zones[index].clone());
            }
        }
        self.shares.is_empty() || speed == fastest
    }

    fn import(&mut self, path: &Path, source: Import) -> Result<Description> {
        let imported = workspace::import(&source, &Limits::DEFAULT).map_err(|error| fault_in(path, error.message))?;
        self.files.push(path.into());
        self.warnings
            .extend(imported.warnings.into_iter().map(|it| proto::Warning { code: it.code, message: it.message }));
        Ok(imported.site)
    }
}

impl Origins {
    /// Of an entry as a site's errors name it.
    pub fn of(&self, (list, index): (&str, usize)) -> Option<&str> {
        let list = match list {
            "levels" => &self.floors,
            "robot_types" => &self.robot_types,
            "zones" => &self.zones,
            "lifts" => &self.lifts,
            _ => &self.stations,
        };
        list.get(index).map(String::as_str)
    }
}
