//! Where a command's graph comes from: the store, or a floor and the flags with which it is embedded.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::client::Client;
use super::commands::graphs;
use super::console::Console;
use super::floor::{Floor, FloorOptions};
use super::input::{not_negative, positive};
use crate::geometry::Radius;
use crate::service::proto;

pub const FLOOR_HELP: &str =
    "WKT, a MovingAI map, a ROS map's YAML, SVG, DXF, GeoJSON or an Open-RMF building; - for standard input";

#[derive(clap::Args)]
pub struct EmbedOptions {
    #[command(flatten)]
    pub embedder: Embedder,
    #[command(flatten)]
    pub floor_options: FloorOptions,
}

#[derive(Clone, Copy, Default, clap::Args)]
#[command(next_help_heading = "Embedding")]
pub struct Embedder {
    /// The radius of a disc that holds a robot and its load
    #[arg(long, short, value_name = "METRES", value_parser = positive, allow_negative_numbers = true, requires = "floor")]
    pub radius: Option<f64>,
    /// Added to the radius; at 0, robots may touch [default: 0]
    #[arg(long, value_name = "METRES", value_parser = not_negative, allow_negative_numbers = true, requires = "floor")]
    pub clearance: Option<f64>,
    /// How hard to work for more slots [default: standard, and lattice for a site file or a building]
    #[arg(long, ignore_case = true, requires = "floor")]
    pub effort: Option<Effort>,
}

/// Where a command's graph comes from.
pub enum GraphSource {
    Stored(String),
    Floor(Box<Embedding>),
}

pub struct Embedding {
    pub request: proto::EmbedWorkspaceRequest,
    files: Vec<PathBuf>,
    pub warnings: Vec<proto::Warning>,
}

/// A graph, and the report on how it was got.
pub struct Obtained {
    pub graph: proto::GraphSummary,
    pub lines: Vec<String>,
    pub json: Value,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Effort {
    Lattice = proto::Effort::Lattice as isize,
    Fast = proto::Effort::Fast as isize,
    Standard = proto::Effort::Standard as isize,
    Thorough = proto::Effort::Thorough as isize,
}

impl EmbedOptions {
    pub fn read(&self, path: &Path) -> Result<Embedding> {
        Ok(self.embedder.embedding(self.floor_options.read(path)?))
    }
}

impl Embedder {
    pub fn embedding(self, floor: Floor) -> Embedding {
        let request = proto::EmbedWorkspaceRequest {
            workspace: Some(floor.workspace),
            robot_radius: self.radius.unwrap_or(0.0),
            clearance: self.clearance.unwrap_or(0.0),
            effort: self.effort.map_or(0, |effort| effort as i32),
        };
        Embedding { request, files: floor.files, warnings: floor.warnings }
    }
}

impl GraphSource {
    pub fn files(&self) -> Vec<&Path> {
        match self {
            Self::Stored(_) => Vec::new(),
            Self::Floor(embedding) => embedding.files.iter().map(PathBuf::as_path).collect(),
        }
    }

    /// None for a stored graph.
    pub fn floor(&self) -> Option<&proto::Workspace> {
        match self {
            Self::Stored(_) => None,
            Self::Floor(embedding) => embedding.request.workspace.as_ref(),
        }
    }

    pub async fn obtain(&self, client: &mut Client, console: Console) -> Result<Obtained> {
        match self {
            Self::Stored(id) => client.summary(id).await.map(Obtained::new),
            Self::Floor(embedding) => embedding.run(client, console).await,
        }
    }
}

impl Embedding {
    async fn run(&self, client: &mut Client, console: Console) -> Result<Obtained> {
        self.warnings.iter().for_each(|each| console.warn_of(&each.code, &each.message));
        let began = Instant::now();
        let reply = client.embed(&self.request).await?;
        let seconds = began.elapsed().as_secs_f64();
        let mut obtained = Obtained::new(reply.graph.clone().unwrap_or_default());
        self.add_reading(&reply, &mut obtained.json);
        obtained.lines.extend(reply.projection.map(|projection| format!("frame     {}", projection.proj)));
        obtained
            .lines
            .push(format!("embedded  in {seconds:.2} s{}", if reply.cache_hit { ", from the cache" } else { "" }));
        obtained.json["cache_hit"] = reply.cache_hit.into();
        obtained.json["embedding_seconds"] = seconds.into();
        Ok(obtained)
    }

    /// Adds how the floor was read to a report.
    pub fn add_reading(&self, reply: &proto::EmbedWorkspaceResponse, json: &mut Value) {
        let warnings = self.warnings.iter().chain(&reply.warnings);
        json["warnings"] = warnings.map(|each| json!({ "code": each.code, "message": each.message })).collect();
        if let Some(proto::Projection { origin: Some(origin), proj }) = &reply.projection {
            json["projection"] =
                json!({ "origin": { "longitude": origin.longitude, "latitude": origin.latitude }, "proj": proj });
        }
    }
}

impl Obtained {
    fn new(graph: proto::GraphSummary) -> Self {
        Self { lines: graphs::lines(&graph), json: json!({ "graph": graphs::json(&graph) }), graph }
    }

    /// With the clearance.
    pub fn radius(&self) -> Result<Radius> {
        Radius::new(self.graph.radius).context("the service sent a graph without its radius")
    }

    pub fn add_warning(&mut self, warning: &proto::Warning) {
        add_warning(&mut self.json, warning);
    }
}

/// To a report, unless it has it already.
pub fn add_warning(report: &mut Value, warning: &proto::Warning) {
    let mut warnings = report["warnings"].as_array().cloned().unwrap_or_default();
    let entry = json!({ "code": warning.code, "message": warning.message });
    warnings.extend((!warnings.contains(&entry)).then_some(entry));
    report["warnings"] = warnings.into();
}
