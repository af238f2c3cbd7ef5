//! A command's site: its floors or stored graphs, its rules and its robot types. A bare floor is the plainest one.

mod draft;
mod entries;
mod file;
mod obtained;
mod options;
mod values;

use std::path::{Path, PathBuf};

use anyhow::Result;
use draft::{Draft, Origins};
pub use obtained::ObtainedSite;
pub use options::{SITE_HELP, SiteOptions};
use serde_json::{Value, json};
pub use values::check_keys;

use super::client::Client;
use super::console::{Console, counted};
use super::failure::{Exit, Failure, bad_input};
use super::floor::{Floor, FloorOptions};
use super::graph_source::{Effort, Embedder, GraphSource, add_warning};
use super::input::fault_in;
use crate::geometry::{Radius, Region, Speed};
use crate::service::proto;
use crate::site::{Description, LevelId, Site, quoted};
use crate::workspace::yaml::{Document, Node};

pub struct SiteSource {
    pub description: Description,
    /// Their radii have the clearance, as does the embedder's.
    pub robot_types: Vec<proto::RobotType>,
    /// Its radius is the smallest type's, if none was given.
    pub embedder: Embedder,
    /// One for each level, or one if there are none.
    graphs: Vec<GraphSource>,
    /// Likewise, but empty for a bare floor and for stored graphs.
    floors: Vec<Region>,
    /// Why every robot needs a type, if it does.
    need_of_types: Option<&'static str>,
    document: Option<(PathBuf, Document)>,
    origins: Origins,
    files: Vec<PathBuf>,
    warnings: Vec<proto::Warning>,
    /// Those that the service gives too, when it embeds the floors.
    floor_warnings: Vec<proto::Warning>,
}

impl SiteSource {
    /// A site's floors are read here as well, so that its faults are found, with their lines, before any is embedded.
    pub fn new(mut draft: Draft, speed: Speed) -> Result<Self> {
        let holds_unnamed = draft.apply_shares(speed.get());
        let Draft { mut embedder, floors, graph_id, site, mut robot_types, origins, document, files, warnings, .. } =
            draft;
        let has_radius = floors.is_empty() || embedder.radius.is_some();
        let radii = robot_types.iter().map(|kind| kind.radius).filter(|&radius| radius > 0.0);
        embedder.radius = embedder.radius.or(radii.reduce(f64::min));
        if let Some(clearance) = embedder.clearance.take() {
            let radii = robot_types.iter_mut().map(|kind| &mut kind.radius).chain(&mut embedder.radius);
            // Rounded, so that 0.2 and 0.1 make 0.3.
            radii
                .filter(|radius| **radius > 0.0)
                .for_each(|radius| *radius = format!("{:.13e}", *radius + clearance).parse().unwrap_or(f64::NAN));
        }
        // More slots would take far longer, and the planners that go from slot to slot take no site.
        embedder.effort =
            embedder.effort.or((document.is_some() || !site.levels.is_empty()).then_some(Effort::Lattice));
        let graphs = match &site.levels[..] {
            _ if !floors.is_empty() => {
                floors.iter().map(|it| GraphSource::Floor(embedder.embedding(it.clone()).into())).collect()
            }
            [] => vec![GraphSource::Stored(graph_id)],
            levels => levels.iter().map(|level| GraphSource::Stored(level.graph_id.clone())).collect(),
        };
        let need_of_types = match (has_radius, holds_unnamed) {
            (false, _) => Some("no radius is given for robots that have none"),
            (_, false) => Some("the speed mask's percentages need one"),
            _ => None,
        };
        let mut source = Self {
            description: site,
            robot_types,
            embedder,
            graphs,
            floors: Vec::new(),
            need_of_types,
            document,
            origins,
            files,
            warnings,
            floor_warnings: Vec::new(),
        };
        if !source.is_bare() && !floors.is_empty() {
            source.read_floors(&floors)?;
            source.checked(&source.floors)?;
        }
        Ok(source)
    }

    /// A site file or a building, with no flags, whose floors have been read.
    pub fn read(path: &Path, speed: Speed) -> Result<Self> {
        let source = Self::new(options::read(path, &FloorOptions::default(), true)?, speed)?;
        if source.is_bare() { Err(fault_in(path, "it is only a floor; give it with --floor")) } else { Ok(source) }
    }

    /// Whether it is only a floor or a graph.
    pub fn is_bare(&self) -> bool {
        self.document.is_none() && self.description == Description::default() && self.robot_types.is_empty()
    }

    pub fn files(&self) -> Vec<&Path> {
        self.graphs.iter().flat_map(GraphSource::files).chain(self.files.iter().map(PathBuf::as_path)).collect()
    }

    /// None for a stored graph.
    pub fn first_floor(&self) -> Option<&proto::Workspace> {
        self.graphs[0].floor()
    }

    /// By level. There are none for a bare floor, or for stored graphs.
    pub fn floors_here(&self) -> &[Region] {
        &self.floors
    }

    /// The site file's section, and the file.
    pub fn jobs(&self) -> Option<(&Path, Node<'_>)> {
        self.document.as_ref().and_then(|(path, document)| Some((path.as_path(), document.root().get("jobs")?)))
    }

    /// Where an entry of a list such as `zones` was given.
    pub fn origin(&self, list: &str, index: usize) -> &str {
        self.origins.of((list, index)).unwrap_or_default()
    }

    /// The site on its floors.
    pub fn checked(&self, floors: &[Region]) -> Result<Site> {
        let names: Vec<_> = self.robot_types.iter().map(|kind| kind.name.as_str()).collect();
        // The scale only sizes the indexes, and a picture needs no radius.
        let scale = self.embedder.radius.and_then(Radius::new).or(Radius::new(0.3)).expect("0.3 is a radius");
        Site::new(&Vec::from_iter(floors), &names, &self.description, scale).map_err(|error| {
            let origin = error.entry.and_then(|entry| self.origins.of(entry)).map(|origin| format!("{origin}: "));
            Failure::error(Exit::BadInput, error.reason.name(), origin.unwrap_or_default() + &error.message)
        })
    }

    /// Where robots need a type, gives them the only one there is, or refuses those that name none.
    pub fn check_types(&self, robots: &mut [proto::Robot]) -> Result<()> {
        let Some(need) = self.need_of_types.filter(|_| !self.robot_types.is_empty()) else { return Ok(()) };
        for (index, robot) in robots.iter_mut().enumerate().filter(|(_, robot)| robot.robot_type.is_empty()) {
            let [only] = &self.robot_types[..] else {
                return Err(bad_input(format!(
                    "robot {index}, {}, names no type, and {need}; give it one",
                    quoted(&robot.id)
                )));
            };
            robot.robot_type.clone_from(&only.name);
        }
        Ok(())
    }

    /// Embeds each level, or finds its stored graph.
    pub async fn obtain(&self, client: &mut Client, console: Console) -> Result<ObtainedSite<'_>> {
        self.warn(false, console, &mut json!({}));
        self.check_radius()?;
        let mut levels = Vec::new();
        for graph in &self.graphs {
            levels.push(graph.obtain(client, console).await?);
        }
        Ok(ObtainedSite::new(self, levels))
    }

    /// That of the level of this name, which a site of one level may leave out.
    pub fn into_graph(mut self, level: Option<&str>, console: Console) -> Result<GraphSource> {
        self.warn(false, console, &mut json!({}));
        self.check_radius()?;
        match self.levels_named(level)?[..] {
            [level] => Ok(self.graphs.swap_remove(level.index())),
            _ => Err(bad_input("the site has several levels, and the file holds one; choose it with --level")),
        }
    }

    /// All of them if there is no name. For a floor, the name has chosen it already.
    pub fn levels_named(&self, name: Option<&str>) -> Result<Vec<LevelId>> {
        let (all, levels) = ((0..self.graphs.len() as u32).map(LevelId), &self.description.levels);
        let Some(name) = name.filter(|_| self.document.is_some()) else { return Ok(all.collect()) };
        let found = all.zip(levels).find(|(_, level)| level.name == name).map(|(id, _)| vec![id]);
        found.ok_or_else(|| bad_input(format!("--level {name}: the site has no such level")))
    }

    /// Prints the warnings, and adds them to a report.
    pub fn warn(&self, with_floors: bool, console: Console, report: &mut Value) {
        for warning in self.warnings.iter().chain(self.floor_warnings.iter().filter(|_| with_floors)) {
            console.warn_of(&warning.code, &warning.message);
            add_warning(report, warning);
        }
    }

    /// Counts its parts, in a line and in a report.
    pub fn summary(&self, report: &mut Value) -> String {
        let Description { zones, lifts, stations, .. } = &self.description;
        let counts = [
            ("level", self.graphs.len()),
            ("robot type", self.robot_types.len()),
            ("zone", zones.len()),
            ("lift", lifts.len()),
            ("station", stations.len()),
        ];
        report["site"] = counts.iter().map(|(noun, count)| (noun.replace(' ', "_") + "s", *count)).collect();
        let words = counts.iter().filter(|(_, count)| *count > 0).map(|&(noun, count)| counted(count as u64, noun));
        format!("site      {}", words.collect::<Vec<_>>().join(", "))
    }

    fn check_radius(&self) -> Result<()> {
        if self.first_floor().is_none() || self.embedder.radius.is_some() {
            return Ok(());
        }
        Err(bad_input("the robots' size is missing; give --radius, or a robot type that has a radius"))
    }

    fn read_floors(&mut self, floors: &[Floor]) -> Result<()> {
        for (floor, origin) in floors.iter().zip(&self.origins.floors) {
            let read = floor.read_here(origin)?;
            let own =
                read.warnings().iter().map(|it| proto::Warning { code: it.code.clone(), message: it.message.clone() });
            self.floor_warnings.extend(floor.warnings.iter().cloned().chain(own));
            self.floors.push(read.region().clone());
        }
        Ok(())
    }
}
