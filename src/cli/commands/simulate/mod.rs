//! `triloop simulate`: a fleet backend and its robots, as a client of the service.

mod bottleneck;
mod day;
mod figures;
mod jobs;
mod mix;
mod reach;
mod scenario;
mod settings;
mod setup;
mod sizing;
mod study;
mod text;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ArgGroup;
use mix::FleetOptions;
use serde_json::json;
use settings::Settings;
use setup::Setup;
use study::{Study, Tried};

use crate::cli::client::{Client, Connection};
use crate::cli::console::{Console, counted};
use crate::cli::failure::bad_input;
use crate::cli::graph_source::Obtained;
use crate::cli::input::{fault_in, positive};
use crate::cli::output::{self, Outputs};
use crate::cli::plan_options::PlanOptions;
use crate::cli::save::{self, Layer};
use crate::cli::site::{SITE_HELP, SiteOptions};
use crate::export::plan::write_animation;
use crate::export::report::{Comparison, Report, Sizing, write_plot, write_report};

const EXAMPLES: &str = "\
Examples:
  triloop simulate examples/warehouse.site.yaml --target carrier=250 --plan-effort fast --out report.html
  triloop simulate examples/warehouse.wkt --radius 0.3 --stations examples/stations.csv --dwell 5 \\
      --fleet 10,20,40,80,160 --plot fleet.svg
  triloop simulate hotel.building.yaml --robot-type porter:radius=0.25 --robot-type cleaner:radius=0.4 --fleet 6
  triloop simulate map.yaml --radius 0.3 --fleet 40 --delay 0.5 --breakdowns 2 --max-acceleration 1 --max-turn-rate 1

Robots do the site file's jobs. Without any, they go to random stations, or else to random places.
A stations file has the columns x and y, and may have dwell.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("source").args(["floor", "graph"]).required(true))]
pub struct Args {
    #[arg(help = SITE_HELP)]
    floor: Option<PathBuf>,
    /// Use a stored graph, instead of a floor
    #[arg(long, value_name = "ID", conflicts_with_all = ["radius", "clearance", "effort", "floor_options"])]
    graph: Option<String>,
    /// Draw the stops from these stations, as CSV or JSON [default: from the site's, or the whole floor]
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// Write .html (the report, with a player) or .svg (an animation), of the last size or the one that is found;
    /// may be repeated
    #[arg(long, short, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// The format of --out [default: from its extension]
    #[arg(long, ignore_case = true, requires = "out")]
    format: Option<DayFormat>,
    /// How long the animation takes [default: from 3 to 60, by the day's length]
    #[arg(long, value_name = "SECONDS", value_parser = positive, requires = "out")]
    play_seconds: Option<f64>,
    /// What the animation shows beside the robots, such as goals,paths
    #[arg(long, value_name = "LAYER", value_delimiter = ',', ignore_case = true, requires = "out")]
    show: Vec<Layer>,
    /// Write a chart of throughput against fleet size, as .svg
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    fleets: FleetOptions,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    planning: PlanOptions,
    #[command(flatten)]
    options: SiteOptions,
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    pub console: Console,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DayFormat {
    Svg,
    #[value(alias = "htm")]
    Html,
    #[value(skip)]
    Plot,
}

pub async fn run(args: Args) -> Result<()> {
    let source = args.options.source(args.floor.as_deref(), args.graph.as_deref(), args.planning.speed())?;
    let setup = Setup::read(&source, args.stations.as_deref(), &args.fleets, &args.settings)?;
    let outputs = args.outputs(&source.files().into_iter().chain(args.stations.as_deref()).collect::<Vec<_>>())?;
    let (console, target) = (args.console, args.fleets.target.as_ref().map(|(_, rate)| *rate));

    let work = async |client: &mut Client| {
        client.check_fleet_size("--fleet", setup.mix.most_robots()).await?;
        let site = source.obtain(client, console).await?;
        let (scenario, mix) = setup.complete(&site, &args.planning, client, console).await?;
        let (is_recorded, fleets, failures) = (!args.out.is_empty(), BTreeMap::new(), BTreeMap::new());
        let mut study = Study { scenario: scenario.into(), mix, is_recorded, console, fleets, failures };
        let answer = match target {
            Some(target) => study.search(target, client).await?,
            None => study.compare(client).await?,
        };
        Ok((site.report, study, answer))
    };
    let (report, study, answer) = args.connection.with(console, work).await?;
    let sizing = target.map(|target| text::sizing(&study, target, answer));
    present(&args, &outputs, report, &study, answer, sizing)
}

/// Writes the files, and prints the figures.
fn present(
    args: &Args,
    outputs: &Outputs<DayFormat>,
    mut report: Obtained,
    study: &Study,
    answer: u32,
    sizing: Option<Sizing>,
) -> Result<()> {
    // Where no fleet will do, the largest shows best what stops them all.
    let is_in_vain = sizing.as_ref().is_some_and(|sizing| sizing.robots.is_none());
    let chosen = study.fleets.keys().next_back().filter(|_| is_in_vain).map_or(answer, |&largest| largest);

    let tried: Vec<_> = study.fleets.values().collect();
    let comparison = Comparison {
        noun: study.scenario.noun(),
        fleets: tried.iter().map(|tried| tried.figures.clone()).collect(),
        chosen: study.fleets.range(..chosen).count(),
        sizing,
    };
    args.write(outputs, study, &study.fleets[&chosen], &comparison)?;
    let listed = if comparison.sizing.is_some() {
        tried.clone()
    } else {
        study.mix.sizes.iter().map(|it| &study.fleets[it]).collect()
    };
    let days: Vec<_> = listed.iter().flat_map(|tried| &tried.days).collect();
    if let Some(first) = days.iter().find_map(|day| day.first_refusal.as_ref()) {
        let jobs = counted(days.iter().map(|day| u64::from(day.cancelled_jobs)).sum(), "job");
        args.console.warn(&format!(
            "the service found {jobs} impossible, and the robots were given others; the first: {first}"
        ));
    }
    report.lines.extend(text::lines(&study.scenario, &comparison, &tried));
    report.json["days"] = json!(days);
    report.json["warm_up"] = json!(study.scenario.settings.measured().start);
    report.json["fleets"] = json!(comparison.fleets);
    report.json["sizing"] = json!(comparison.sizing);
    outputs.report(args.console, report.lines, report.json)
}

impl Args {
    fn outputs(&self, inputs: &[&Path]) -> Result<Outputs<DayFormat>> {
        let outputs = Outputs::check(&self.out, self.format, inputs)?;
        let Some(plot) = &self.plot else { return Ok(outputs) };
        if self.out.contains(plot) {
            return Err(bad_input("--plot and --out name the same file"));
        }
        if plot.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
            return Err(fault_in(plot, "the chart is SVG; give --plot a name that ends in .svg"));
        }
        Ok(outputs.and(Outputs::check(std::slice::from_ref(plot), Some(DayFormat::Plot), inputs)?))
    }

    fn write(
        &self,
        outputs: &Outputs<DayFormat>,
        study: &Study,
        chosen: &Tried,
        comparison: &Comparison,
    ) -> Result<()> {
        let (_spinner, showing) =
            (self.console.progress("writing", None), save::showing(self.play_seconds, &self.show));
        let file_name = self.floor.as_deref().and_then(Path::file_name).map(|name| name.to_string_lossy());
        let site_name = file_name.filter(|name| name != "-").unwrap_or("a floor".into());
        let (Tried { traffic, waits, recording, .. }, assumptions) = (chosen, &text::assumptions(&study.scenario));
        let recording = || recording.as_ref().expect("with --out, the chosen fleet is recorded");
        let report =
            || Report { site_name: &site_name, comparison, assumptions, traffic, waits, recording: recording() };
        outputs.iter().try_for_each(|(path, format)| {
            output::write(path, |sink| match format {
                DayFormat::Svg => write_animation(recording(), showing, sink),
                DayFormat::Html => write_report(&report(), showing, sink),
                DayFormat::Plot => write_plot(comparison, sink),
            })
        })
    }
}
