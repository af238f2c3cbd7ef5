//! The site file. docs/sites.md is its manual.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, FromArgMatches, ValueEnum};

use super::draft::{Draft, MaskScale, MaskUnit};
use super::entries;
use super::values::{self, check_keys, named, optional, parsed, several, whole};
use crate::cli::fence::unfenced;
use crate::cli::floor::FloorOptions;
use crate::cli::graph_source::{Effort, Embedder};
use crate::cli::input::{self, fault_in, not_negative, positive};
use crate::cli::output;
use crate::geometry::Metres;
use crate::site::description::Lift;
use crate::site::{Side, quoted};
use crate::workspace::yaml::{Document, Node};
use crate::workspace::{ReadError, RmfSite, decode_text};

const SECTIONS: [&str; 13] = [
    "floor",
    "levels",
    "building",
    "radius",
    "clearance",
    "effort",
    "passing_side",
    "robot_types",
    "zones",
    "stations",
    "lifts",
    "imports",
    "jobs",
];

/// Fills the draft. Returns the document, whose `jobs` others read.
pub fn read(path: &Path, data: &[u8], draft: &mut Draft) -> Result<Document> {
    let text = decode_text(data).map_err(|error| fault_in(path, error))?;
    let text = unfenced(&text).map_err(|fault| fault_in(path, fault))?;
    let mut read = || {
        let document = Document::read(&text)?;
        File { path, draft }.read(document.root())?;
        Ok(document)
    };
    read().map_err(|error: anyhow::Error| match error.downcast::<ReadError>() {
        Ok(error) => fault_in(path, error.message),
        Err(other) => other,
    })
}

struct File<'a> {
    path: &'a Path,
    draft: &'a mut Draft,
}

impl File<'_> {
    fn read(&mut self, root: Node) -> Result<()> {
        root.only_keys(&SECTIONS)?;
        self.draft.embedder = Embedder {
            radius: optional(root, "radius", |node| parsed(node, positive))?,
            clearance: optional(root, "clearance", |node| parsed(node, not_negative))?,
            effort: optional(root, "effort", choice::<Effort>)?,
        };
        match ["floor", "levels", "building"].map(|key| root.get(key)) {
            [Some(floor), None, None] => self.level("", floor)?,
            [None, Some(levels), None] => {
                let entries = named(root, "levels", "name")?;
                entries.first().ok_or_else(|| levels.fault("`levels` is empty"))?;
                entries.into_iter().try_for_each(|(name, level)| self.level(name, level))?;
            }
            [None, None, Some(building)] => self.building(building)?,
            _ => return Err(root.fault("give exactly one of `floor`, `levels` and `building`").into()),
        }
        for (name, entry) in named(root, "robot_types", "name")? {
            self.draft.robot_types.push(entries::robot_type(name, entry)?);
            self.draft.note_origins(&self.origin(entry));
        }
        root.list("imports")?.into_iter().try_for_each(|entry| self.import(entry))?;
        self.rules(root)
    }

    fn rules(&mut self, root: Node) -> Result<()> {
        self.draft.site.passing_side = optional(root, "passing_side", |node| parsed(node, side))?.unwrap_or_default();
        for (name, entry) in named(root, "zones", "name")? {
            self.draft.site.zones.push(entries::zone(name, entry)?);
            self.draft.note_origins(&self.origin(entry));
        }
        for (name, entry) in named(root, "stations", "name")? {
            self.draft.site.stations.push(entries::station(name, entry)?);
            self.draft.note_origins(&self.origin(entry));
        }
        let imported = self.draft.site.lifts.len();
        for (name, entry) in named(root, "lifts", "name")? {
            let (origin, lifts) = (self.origin(entry), &mut self.draft.site.lifts);
            match lifts[..imported].iter().position(|lift| lift.name == name) {
                Some(index) => {
                    lifts[index] = entries::lift(lifts[index].clone(), entry)?;
                    self.draft.origins.lifts[index] = origin;
                }
                None => {
                    lifts.push(entries::lift(Lift { name: name.into(), ..Lift::default() }, entry)?);
                    self.draft.note_origins(&origin);
                }
            }
        }
        Ok(())
    }

    /// A path, or a mapping of the path and the flags with which a floor is read.
    fn level(&mut self, name: &str, entry: Node) -> Result<()> {
        let (file, options) = match entry.is_mapping() {
            true => (entry.get("floor").map_or_else(|| entry.required("file"), Ok)?, self.floor_options(entry)?),
            false => (entry, FloorOptions::default()),
        };
        let (path, origin) = (self.beside(file)?, self.origin(file));
        let floor = options.read(&path).map_err(|error| input::within(&origin, error))?;
        self.draft.add_level(name, floor, &origin);
        Ok(())
    }

    /// The flags' own parser reads them, so that the two never differ.
    fn floor_options(&self, entry: Node) -> values::Result<FloorOptions> {
        let command =
            FloorOptions::augment_args(clap::Command::new("floor").no_binary_name(true).arg(clap::Arg::new("floor")));
        let flags = || command.get_arguments().filter(|flag| !flag.is_positional());
        let keys: Vec<_> = ["file"].into_iter().chain(flags().map(|flag| flag.get_id().as_str())).collect();
        check_keys(entry, &[&keys[..], &["floor", "name"]].concat())?;
        let mut arguments = vec!["floor".to_owned()];
        for (flag, node) in flags().filter_map(|flag| Some((flag, entry.get(flag.get_id().as_str())?))) {
            let (key, long) = (flag.get_id().as_str(), flag.get_long().unwrap_or_default());
            let value = |node: Node| match node.text("one value")? {
                text if key == "image" || key == "keep_out_mask" || key == "keep_out" && !text.ends_with(')') => {
                    Ok(self.beside(node)?.to_string_lossy().into_owned())
                }
                text => Ok(text.to_owned()),
            };
            match key {
                _ if !flag.get_action().takes_values() => arguments.extend(node.flag()?.then(|| format!("--{long}"))),
                "origin" => arguments.push(format!("--{long}={}", several(entry, key, value)?.join(","))),
                _ => arguments.extend(several(entry, key, value)?.iter().map(|value| format!("--{long}={value}"))),
            }
            command.clone().try_get_matches_from(&arguments).map_err(|error| {
                let error = error.to_string();
                node.fault(&format!(
                    "{key}: {}",
                    error.lines().next().unwrap_or_default().trim_start_matches("error: ")
                ))
            })?;
        }
        Ok(FloorOptions::from_arg_matches(&command.clone().get_matches_from(&arguments))
            .expect("they were parsed above"))
    }

    fn building(&mut self, entry: Node) -> Result<()> {
        let mut building = RmfSite::default();
        if entry.is_mapping() {
            check_keys(entry, &["file", "wall_width", "lane_width", "graphs"])?;
            let width = |key| optional(entry, key, |node| parsed(node, positive).map(Metres));
            (building.wall_width, building.lane_width) = (width("wall_width")?, width("lane_width")?);
            building.graphs = several(entry, "graphs", whole)?;
        }
        let path = self.beside(if entry.is_mapping() { entry.required("file")? } else { entry })?;
        let origin = self.origin(entry);
        let add = |data| self.draft.add_building(&path, RmfSite { data, ..building });
        input::read(&path).and_then(add).map_err(|error| input::within(&origin, error))
    }

    fn import(&mut self, entry: Node) -> Result<()> {
        let (origin, level) = (self.origin(entry), entries::level(entry)?);
        let added = if let Some(file) = entry.get("zone_set") {
            check_keys(entry, &["zone_set", "level"])?;
            self.draft.add_zone_set(&self.beside(file)?, &level)
        } else if let Some(file) = entry.get("speed_mask") {
            check_keys(entry, &["speed_mask", "level", "unit", "base", "multiplier"])?;
            let scale = MaskScale {
                speed_mask_unit: optional(entry, "unit", choice::<MaskUnit>)?,
                speed_mask_base: optional(entry, "base", Node::number)?,
                speed_mask_multiplier: optional(entry, "multiplier", Node::number)?,
            };
            self.draft.add_speed_mask(&self.beside(file)?, scale, &level)
        } else {
            return Err(entry
                .fault("an import is a mapping with `zone_set` or `speed_mask`, and a file's path")
                .into());
        };
        added.map_err(|error| input::within(&origin, error))
    }

    /// A path is relative to the site file, and may have been written on Windows.
    fn beside(&self, node: Node) -> values::Result<PathBuf> {
        match node.text("a file's path")? {
            text @ ("" | input::STANDARD_STREAM) => Err(node.fault(&format!("{} is no file's path", quoted(text)))),
            text => Ok(self.path.parent().unwrap_or(Path::new("")).join(text.replace('\\', "/"))),
        }
    }

    fn origin(&self, node: Node) -> String {
        format!("{}: line {}", input::name_of(self.path), node.line())
    }
}

fn choice<T: ValueEnum>(node: Node) -> values::Result<T> {
    parsed(node, |text| {
        T::from_str(&text.replace('_', "-"), true).map_err(|_| format!("give {}", output::names::<T>()))
    })
}

fn side(text: &str) -> Result<Side, String> {
    match text.to_lowercase().as_str() {
        "right" => Ok(Side::Right),
        "left" => Ok(Side::Left),
        _ => Err("give right or left".into()),
    }
}
