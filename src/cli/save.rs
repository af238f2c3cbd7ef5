//! The formats in which graphs and plans are written.

use anyhow::Result;

use super::client::{Client, Connection};
use super::console::Console;
use super::graph_source::GraphSource;
use super::output::{self, Outputs};
use crate::export::plan::{Plan, Recording, Showing, write_animation, write_json_lines, write_player, write_table};
use crate::geometry::Seconds;
use crate::service::proto::ExportFormat;

/// Names and aliases double as file extensions.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum GraphFormat {
    Svg = ExportFormat::Svg as isize,
    Png = ExportFormat::Png as isize,
    #[value(alias = "geojson")]
    Nav2 = ExportFormat::Nav2 as isize,
    Lif = ExportFormat::Lif as isize,
}

/// Names and aliases double as file extensions.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum PlanFormat {
    Svg,
    #[value(alias = "htm")]
    Html,
    #[value(alias = "ndjson")]
    Jsonl,
    Csv,
}

/// What an animation can show beside the robots.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Layer {
    Goals,
    Paths,
}

pub fn showing(play_seconds: Option<f64>, layers: &[Layer]) -> Showing {
    let [goals, paths] = [Layer::Goals, Layer::Paths].map(|layer| layers.contains(&layer));
    Showing { length: play_seconds.map(Seconds), goals, paths }
}

/// Gets a graph, writes it to each output, and reports on it.
pub async fn graph(
    source: GraphSource,
    outputs: &Outputs<GraphFormat>,
    connection: &Connection,
    console: Console,
) -> Result<()> {
    let fetch = async |client: &mut Client| {
        let (obtained, mut files) = (source.obtain(client, console).await?, Vec::new());
        for (path, format) in outputs.iter() {
            files.push((path, client.export(&obtained.graph.id, format as i32).await?));
        }
        Ok((obtained, files))
    };
    let (mut obtained, files) = connection.with(console, fetch).await?;
    for (path, (bytes, warnings)) in files {
        for warning in warnings {
            console.warn_of(&warning.code, &warning.message);
            obtained.add_warning(&warning);
        }
        output::write(path, |sink| std::io::Write::write_all(sink, &bytes))?;
    }
    outputs.report(console, obtained.lines, obtained.json)
}

pub fn plan(plan: &Plan, outputs: &Outputs<PlanFormat>, showing: Showing, console: Console) -> Result<()> {
    let _spinner = console.progress("writing", None);
    outputs.iter().try_for_each(|(path, format)| {
        output::write(path, |sink| match format {
            PlanFormat::Svg => write_animation(&Recording::of(plan), showing, sink),
            PlanFormat::Html => write_player(&Recording::of(plan), showing, sink),
            PlanFormat::Jsonl => write_json_lines(plan, sink),
            PlanFormat::Csv => write_table(plan, sink),
        })
    })
}
