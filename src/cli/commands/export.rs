//! `triloop export`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ArgGroup, ValueEnum};
use serde_json::json;

use super::verify;
use crate::cli::client::Connection;
use crate::cli::console::Console;
use crate::cli::failure::bad_input;
use crate::cli::input::positive;
use crate::cli::output::{self, Outputs};
use crate::cli::save::{self, GraphFormat};
use crate::cli::site::{SITE_HELP, SiteOptions, SiteSource};
use crate::export::site;
use crate::geometry::Speed;

const EXAMPLES: &str = "\
Examples:
  triloop export examples/warehouse.site.yaml --out site.png
  triloop export examples/warehouse.wkt --radius 0.3 --out graph.svg --out routes.geojson
  triloop export --graph ID --format lif --out layout.json
  triloop export --plan plan.jsonl --out plan.html

A graph alone does not carry a plan's safety: robots that another planner routes along it can collide.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("source").args(["floor", "graph", "plan"]).required(true))]
#[command(group = ArgGroup::new("saved").args(["graph", "plan"]).conflicts_with_all(["radius", "clearance", "effort", "floor_options", "site_options"]))]
pub struct Args {
    #[arg(help = SITE_HELP)]
    floor: Option<PathBuf>,
    /// A stored graph, instead of a floor
    #[arg(long, value_name = "ID")]
    graph: Option<String>,
    /// A plan saved as JSON Lines, instead of a graph
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// A site: .svg or .png. A graph: .svg, .png, .geojson (Nav2) or .lif. A plan: .svg, .html, .jsonl or .csv. - for standard output;
    /// may be repeated
    #[arg(long, short, value_name = "FILE", required = true)]
    out: Vec<PathBuf>,
    /// The format of --out: svg, png, nav2 or lif; svg, html, jsonl or csv [default: from its extension]
    #[arg(long)]
    format: Option<String>,
    /// How long a plan's animation takes [default: from 3 to 60, by the plan's length]
    #[arg(long, value_name = "SECONDS", value_parser = positive, conflicts_with_all = ["floor", "graph"])]
    play_seconds: Option<f64>,
    /// What a plan's animation shows beside the robots, such as goals,paths
    #[arg(long, value_name = "LAYER", value_delimiter = ',', ignore_case = true, conflicts_with_all = ["floor", "graph"])]
    show: Vec<save::Layer>,
    #[command(flatten)]
    options: SiteOptions,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    pub console: Console,
}

pub async fn run(args: Args) -> Result<()> {
    if let Some(path) = &args.plan {
        let outputs = args.outputs("plan", &[path])?;
        save::plan(
            &verify::read_verified(path)?,
            &outputs,
            save::showing(args.play_seconds, &args.show),
            args.console,
        )?;
        return outputs.report(args.console, Vec::new(), json!({}));
    }
    let is_picture = |(_, format)| matches!(format, GraphFormat::Svg | GraphFormat::Png);
    let pictures = args.outputs("graph", &[])?.iter().map(is_picture).collect::<Vec<_>>();
    // Other tools' formats hold one graph, so for them a building is one floor.
    let draft = args.options.draft(args.floor.as_deref(), args.graph.as_deref(), !pictures.contains(&false))?;
    let source = SiteSource::new(draft, Speed::default())?;
    let outputs = args.outputs("graph", &source.files())?;
    if source.is_bare() {
        return save::graph(source.into_graph(None, args.console)?, &outputs, &args.connection, args.console).await;
    }
    if !pictures.contains(&false) {
        return draw(&source, &outputs, &args);
    }
    if pictures.contains(&true) {
        return Err(bad_input("a site's picture and its graph take a command each"));
    }
    args.console.warn("the file holds only the graph, and none of the site's zones, lifts, stations or types");
    save::graph(source.into_graph(args.options.level(), args.console)?, &outputs, &args.connection, args.console).await
}

/// It takes no graph, and so no service.
fn draw(source: &SiteSource, outputs: &Outputs<GraphFormat>, args: &Args) -> Result<()> {
    let levels = source.levels_named(args.options.level())?;
    let (floors, mut json) = (source.floors_here(), json!({}));
    source.warn(true, args.console, &mut json);
    for (path, format) in outputs.iter() {
        let draw = if matches!(format, GraphFormat::Png) { site::png } else { site::svg };
        output::write(path, |sink| sink.write_all(&draw(&source.description, floors, &levels)))?;
    }
    let line = source.summary(&mut json);
    outputs.report(args.console, vec![line], json)
}

impl Args {
    fn outputs<F: ValueEnum + Copy>(&self, subject: &str, inputs: &[&Path]) -> Result<Outputs<F>> {
        let unknown = |name| bad_input(format!("--format {name}: a {subject} is written as {}", output::names::<F>()));
        let format =
            self.format.as_deref().map(|name| F::from_str(name, true).map_err(|_| unknown(name))).transpose()?;
        Outputs::check(&self.out, format, inputs)
    }
}
