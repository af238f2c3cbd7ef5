//! The flags that make a site of a floor, a building or a site file.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::draft::{Draft, MaskScale};
use super::{SiteSource, file};
use crate::cli::floor::{FloorOptions, Format};
use crate::cli::graph_source::{EmbedOptions, Embedder};
use crate::cli::input::{self, fault_in};
use crate::cli::robot_types::{self, limits_of, with_limits};
use crate::geometry::{Metres, Speed};
use crate::service::proto;
use crate::workspace::RmfSite;

pub const SITE_HELP: &str = "A site file or an Open-RMF building; or a floor, with --radius: WKT, a MovingAI map, a ROS \
                             map's YAML, SVG, DXF or GeoJSON; - for standard input";

#[derive(clap::Args)]
pub struct SiteOptions {
    #[command(flatten)]
    embedding: EmbedOptions,
    #[command(flatten)]
    additions: Additions,
}

#[derive(clap::Args)]
#[group(id = "site_options", multiple = true)]
#[command(next_help_heading = "Adding to the site")]
struct Additions {
    /// A robot type, or new limits for one, such as tug:radius=0.45,max_speed=0.8. It may also set max_acceleration,
    /// max_turn_rate and max_reverse_speed; may be repeated
    #[arg(long, value_name = "NAME:KEY=VALUE,...", value_parser = robot_types::from_flag, group = "site_options")]
    robot_type: Vec<proto::RobotType>,
    /// The zones of a VDA 5050 zoneSet, on the first level; may be repeated
    #[arg(long, value_name = "JSON", group = "site_options")]
    zone_set: Vec<PathBuf>,
    /// The limits of a Nav2 speed mask, on the first level
    #[arg(long, value_name = "YAML", group = "site_options")]
    speed_mask: Option<PathBuf>,
    #[command(flatten)]
    scale: MaskScale,
}

impl SiteOptions {
    /// There is a path or else an id. `speed` is that of robots whose type sets none.
    pub fn source(&self, path: Option<&Path>, graph_id: Option<&str>, speed: Speed) -> Result<SiteSource> {
        let draft = self.draft(path, graph_id, true)?;
        self.refuse_level(&draft)?;
        SiteSource::new(draft, speed)
    }

    /// Only `export` takes one level of a site file.
    pub fn refuse_level(&self, draft: &Draft) -> Result<()> {
        match draft.document.as_ref().filter(|_| self.level().is_some()) {
            Some((path, _)) => Err(fault_in(path, "it is a site file, to which --level does not apply")),
            None => Ok(()),
        }
    }

    /// Without `takes_buildings`, a building is read as one floor.
    pub fn draft(&self, path: Option<&Path>, graph_id: Option<&str>, takes_buildings: bool) -> Result<Draft> {
        let mut draft = match path {
            Some(path) => read(path, &self.embedding.floor_options, takes_buildings)?,
            None => Draft { graph_id: graph_id.unwrap_or_default().into(), ..Draft::default() },
        };
        let (flags, file) = (self.embedding.embedder, draft.embedder);
        draft.embedder = Embedder {
            radius: flags.radius.or(file.radius),
            clearance: flags.clearance.or(file.clearance),
            effort: flags.effort.or(file.effort),
        };
        let Additions { robot_type, zone_set, speed_mask, scale } = &self.additions;
        for new in robot_type {
            match draft.robot_types.iter_mut().find(|kind| kind.name == new.name) {
                Some(kind) => {
                    let [given, old] = [new, kind].map(limits_of);
                    *kind = with_limits(
                        &new.name,
                        std::array::from_fn(|it| if given[it] > 0.0 { given[it] } else { old[it] }),
                    );
                }
                None => draft.robot_types.push(new.clone()),
            }
        }
        draft.note_origins("--robot-type");
        zone_set.iter().try_for_each(|path| draft.add_zone_set(path, ""))?;
        speed_mask.iter().try_for_each(|path| draft.add_speed_mask(path, *scale, ""))?;
        Ok(draft)
    }

    /// What `--level` says.
    pub fn level(&self) -> Option<&str> {
        self.embedding.floor_options.level.as_deref()
    }
}

/// A site file, a building or a floor.
pub fn read(path: &Path, options: &FloorOptions, takes_buildings: bool) -> Result<Draft> {
    let (data, mut draft) = (input::read(path)?, Draft::default());
    match options.format(path, &data)? {
        Format::Site => {
            draft.document = Some((path.into(), file::read(path, &data, &mut draft)?));
            draft.files.push(path.into());
        }
        Format::Rmf if takes_buildings && !options.is_for_one_floor() => {
            draft.add_building(
                path,
                RmfSite { data, wall_width: options.wall_width.map(Metres), ..RmfSite::default() },
            )?;
        }
        _ => draft.add_level("", options.read_from(path, data)?, &input::name_of(path)),
    }
    Ok(draft)
}
