//! `triloop simulate`: a fleet backend and its robots, as a client of the service.

mod day;
mod dispatch;
mod figures;
mod fleet;
mod jobs;
mod tracks;
mod waiting;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ArgGroup, value_parser};
use serde_json::json;

use crate::cli::client::{Client, Connection};
use crate::cli::console::{Console, counted};
use crate::cli::failure::bad_input;
use crate::cli::input::{fault_in, positive};
use crate::cli::output::{self, Outputs};
use crate::cli::plan_options::PlanOptions;
use crate::cli::robots::{self, FreeSpace, Station};
use crate::cli::save::{self, Layer};
use crate::cli::site::{SITE_HELP, SiteOptions};
use crate::export::plan::{Recording, write_animation, write_player};
use crate::export::write_throughput_plot;
use crate::geometry::{Point, Seconds, Segment};
use day::{Day, Settings};
use figures::Figures;
use jobs::Demand;

const EXAMPLES: &str = "\
Examples:
  triloop simulate examples/warehouse.wkt --radius 0.3 --fleet 60 --out day.html
  triloop simulate examples/warehouse.wkt --radius 0.3 --stations examples/stations.csv --dwell 5 \\
      --fleet 10,20,40,80,160 --plot fleet.svg
  triloop simulate map.yaml --radius 0.3 --fleet 40 --delay 0.5 --breakdowns 2 --max-acceleration 1 --max-turn-rate 1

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
    /// How many robots; several sizes, such as 10,20,40, get a day each
    #[arg(long, value_name = "N", required = true, value_delimiter = ',', value_parser = value_parser!(u32).range(1..))]
    fleet: Vec<u32>,
    /// Draw the stops from these stations, as CSV or JSON [default: from the whole floor]
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// Write the last size's day: .html (a player, with a map of waiting) or .svg (animated); may be repeated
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
    args.settings.check()?;
    let source = args.options.source(args.floor.as_deref(), args.graph.as_deref(), args.planning.speed())?;
    let stations = args.stations.as_deref().map(robots::read_stations).transpose()?.unwrap_or_default();
    let outputs = args.outputs(&source.files().into_iter().chain(args.stations.as_deref()).collect::<Vec<_>>())?;
    let duration = Seconds(args.settings.duration);

    let work = async |client: &mut Client| {
        client.check_fleet_size("--fleet", args.fleet.iter().copied().max().unwrap_or(0)).await?;
        let site = source.obtain(client, args.console).await?;
        let (template, obtained) = (site.request(&args.planning), site.report);
        let floor = client.floor(&obtained.graph.id).await?;
        let space = FreeSpace::new(&floor, obtained.radius()?)?;
        args.stations.iter().try_for_each(|path| check_stations(path, &stations, &space))?;
        let demand = Demand { space: &space, stations: &stations, dwell: Seconds(args.settings.dwell) };
        let days = args.fleet.iter().map(|&robots| Day::new(robots, &args.settings, demand, &template));
        let (mut figures, mut last) = (Vec::new(), None);
        for mut day in days.collect::<Result<Vec<_>>>()? {
            let is_recorded = !args.out.is_empty() && figures.len() + 1 == args.fleet.len();
            day.run(client, is_recorded, &args.console.progress("working", Some(100))).await?;
            if day.cancelled_jobs > 0 {
                let jobs = counted(day.cancelled_jobs.into(), "job");
                args.console.warn(&format!("the service found {jobs} impossible, and the robots were given others"));
            }
            figures.push(Figures::of(&day, duration));
            last = Some(day.fleet);
        }
        Ok((obtained, floor, figures, last.expect("--fleet is required")))
    };
    let (mut report, floor, figures, fleet) = args.connection.with(args.console, work).await?;

    let recording = Recording {
        floor: &floor,
        radius: report.radius()?,
        speed: args.planning.speed(),
        turn_rate: args.planning.max_turn_rate,
        duration,
        is_endless: true,
        tracks: fleet.robots.into_iter().map(|robot| robot.track).collect(),
        waits: fleet.waits,
    };
    args.write(&outputs, &recording, &figures)?;
    report.lines.push(format!("worked    for {} s, and no robot collided or hit a wall", duration.0));
    report.lines.extend(Figures::lines(&figures));
    report.json["days"] = json!(figures);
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

    fn write(&self, outputs: &Outputs<DayFormat>, recording: &Recording, figures: &[Figures]) -> Result<()> {
        let (_spinner, showing) =
            (self.console.progress("writing", None), save::showing(self.play_seconds, &self.show));
        let results: Vec<_> = figures.iter().map(Figures::result).collect();
        outputs.iter().try_for_each(|(path, format)| {
            output::write(path, |sink| match format {
                DayFormat::Svg => write_animation(recording, showing, sink),
                DayFormat::Html => write_player(recording, showing, sink),
                DayFormat::Plot => write_throughput_plot(&results, sink),
            })
        })
    }
}

/// Under `best_effort` the service would only leave such a station's robots unserved.
fn check_stations(path: &Path, stations: &[Station], space: &FreeSpace) -> Result<()> {
    let fault = |place: Point| match space.walls() {
        walls if !walls.contains(place) => Some("lies outside the free space; give metres, in the floor's frame"),
        walls if !walls.is_clear(Segment::point(place), space.radius().get() * (1.0 - 1e-10)) => {
            Some("is closer to a wall than a robot's radius")
        }
        _ => (!space.contains(place)).then_some("is cut off from the largest part of the floor"),
    };
    let Some((station, fault)) = stations.iter().find_map(|it| Some((it, fault(it.place)?))) else { return Ok(()) };
    Err(fault_in(
        path,
        format!("{}: the station at ({}, {}) {fault}", station.source, station.place.x, station.place.y),
    ))
}
