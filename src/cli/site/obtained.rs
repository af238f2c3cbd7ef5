//! A site whose levels have their graphs.

use anyhow::Result;
use serde_json::json;

use super::SiteSource;
use crate::cli::client::Client;
use crate::cli::commands::graphs;
use crate::cli::graph_source::{Obtained, add_warning};
use crate::cli::plan_options::PlanOptions;
use crate::geometry::{Radius, Region, Speed};
use crate::plan::RobotType;
use crate::service::proto::{self, SolvePermutationRequest};
use crate::site::Description;

pub struct ObtainedSite<'a> {
    /// Its graph is the first level's.
    pub report: Obtained,
    /// By level.
    pub graphs: Vec<proto::GraphSummary>,
    source: &'a SiteSource,
}

impl<'a> ObtainedSite<'a> {
    /// There is a report for each level. A site's own leaves out the slots, which hardly matter to it.
    pub(super) fn new(source: &'a SiteSource, mut levels: Vec<Obtained>) -> Self {
        let graphs: Vec<_> = levels.iter().map(|level| level.graph.clone()).collect();
        let mut report = levels.remove(0);
        for warning in source.warnings.iter().chain(&source.floor_warnings) {
            add_warning(&mut report.json, warning);
        }
        if !source.is_bare() {
            report.lines = vec![source.summary(&mut report.json)];
            let names = source.description.levels.iter().map(|level| level.name.as_str()).chain([""]);
            let levels = names.zip(&graphs);
            report.json["levels"] =
                levels.clone().map(|(name, graph)| json!({ "name": name, "graph": graphs::json(graph) })).collect();
            report.lines.extend(levels.map(|(name, graph)| {
                let name = if name.is_empty() { String::new() } else { format!("{name}: ") };
                format!("floor     {name}{:.1} m², graph {}", graph.free_area, graph.id)
            }));
        }
        Self { report, graphs, source }
    }

    /// One without robots.
    pub fn request(&self, planning: &PlanOptions) -> SolvePermutationRequest {
        let mut request = SolvePermutationRequest::default();
        self.complete(&mut request, planning);
        request
    }

    /// Gives a request the graphs, the site, the types and the flags.
    pub fn complete(&self, request: &mut SolvePermutationRequest, planning: &PlanOptions) {
        let mut site = self.source.description.clone();
        site.levels.iter_mut().zip(&self.graphs).for_each(|(level, graph)| level.graph_id.clone_from(&graph.id));
        request.graph_id = if site.levels.is_empty() { self.graphs[0].id.clone() } else { String::new() };
        request.site = (site != Description::default()).then(|| site.into());
        request.robot_types.clone_from(&self.source.robot_types);
        planning.apply(request);
    }

    /// By `TypeId`, as the service will take them.
    pub fn types(&self, planning: &PlanOptions) -> Vec<RobotType> {
        let mut request =
            SolvePermutationRequest { robot_types: self.source.robot_types.clone(), ..Default::default() };
        planning.apply(&mut request);
        let resolved = |kind: &proto::RobotType| RobotType {
            name: kind.name.clone(),
            radius: Radius::new(kind.radius).or(Radius::new(self.graphs[0].radius)).expect("a graph has a radius"),
            speed: Speed::new(kind.max_speed).unwrap_or(planning.speed()),
            model: kind.motion_model.or(request.motion_model).and_then(proto::MotionModel::limits),
        };
        [&proto::RobotType::default()].into_iter().chain(&request.robot_types).map(resolved).collect()
    }

    /// By level.
    pub async fn floors(&self, client: &mut Client) -> Result<Vec<Region>> {
        let mut floors = self.source.floors.clone();
        for graph in &self.graphs[floors.len()..] {
            floors.push(client.floor(&graph.id).await?);
        }
        Ok(floors)
    }
}
