//! Simulated days as one page that needs no network: the answer, the figures behind it, maps, and the player.

mod figures;
mod plot;
mod tables;

use std::io::{self, Write};

pub use figures::{
    Bottleneck, CrewFigures, FleetFigures, JobFigures, KindFigures, Percentiles, PlaceFigures, Sizing, Spread, TimeUse,
    amount, percent,
};
pub use plot::write_plot;

use super::html::{key_entries, write_head};
use super::plan::{Heat, Recording, Scene, Showing, player};
use super::svg::{escaped, round_length};

/// The width for which a map's marks are sized.
const MAP_PIXELS: f64 = 1000.0;
/// In seconds an hour. Full red stands for no less, so that a floor with no jams looks calm.
const LEAST_RED: f64 = 120.0;

/// Fleets of one or more sizes on one site.
pub struct Comparison {
    /// What robots do: "job", or "stop" where no jobs were described.
    pub noun: &'static str,
    /// From the smallest up, and at least one.
    pub fleets: Vec<FleetFigures>,
    /// The index of the one that is shown in full.
    pub chosen: usize,
    pub sizing: Option<Sizing>,
}

/// All text is plain, and is escaped here.
pub struct Report<'a> {
    pub site_name: &'a str,
    pub comparison: &'a Comparison,
    /// What the figures rest on, a sentence or two each.
    pub assumptions: &'a [String],
    /// Of the chosen fleet: the metres driven on each square in an hour.
    pub traffic: &'a Heat,
    /// Likewise, the seconds waited.
    pub waits: &'a Heat,
    /// One of its days.
    pub recording: &'a Recording,
}

impl Comparison {
    pub fn chosen(&self) -> &FleetFigures {
        &self.fleets[self.chosen]
    }

    /// The one whose robots and jobs alone count, if any.
    pub fn robot_type(&self) -> Option<&str> {
        self.sizing.as_ref()?.robot_type.as_deref()
    }

    fn headline(&self) -> String {
        let CrewFigures { robots, jobs, .. } = self.chosen().counted(self.robot_type());
        let (rate, noun) = (amount(jobs.jobs_per_hour.mean), self.noun);
        let fleet = format!("{} {}", amount((*robots).into()), robots_noun(*robots, self.robot_type()));
        let verb = if *robots == 1 { ["does", "reaches"] } else { ["do", "reach"] };
        match &self.sizing {
            None => format!("{fleet} {} {rate} {noun}s an hour", verb[0]),
            Some(Sizing { robots: None, target, .. }) => {
                format!("No fleet reaches {} {noun}s an hour", amount(*target))
            }
            Some(Sizing { target, .. }) => format!("{fleet} {} {} {noun}s an hour", verb[1], amount(*target)),
        }
    }
}

/// Such as "robots" or "tug robot".
pub fn robots_noun(count: u32, robot_type: Option<&str>) -> String {
    let noun = if count == 1 { "robot" } else { "robots" };
    robot_type.map_or(noun.into(), |name| format!("{name} {noun}"))
}

pub fn write_report(report: &Report, showing: Showing, out: &mut impl Write) -> io::Result<()> {
    let Report { site_name, comparison, recording, .. } = *report;
    let (fleet, headline, scene) = (comparison.chosen(), comparison.headline(), Scene::new(recording));
    write_head(&format!("{site_name}: {headline}"), &[include_str!("report.css"), player::STYLE], out)?;
    writeln!(out, r#"<main><div class="note">Fleet simulation of {}</div>"#, escaped(site_name))?;
    writeln!(out, "<h1>{}</h1>", escaped(&headline))?;
    for sentence in comparison.sizing.iter().map(|it| &it.sentence).chain([&fleet.bottleneck.sentence]) {
        writeln!(out, r#"<p class="lead">{}</p>"#, escaped(sentence))?;
    }
    writeln!(out, "{}", tables::tiles(fleet, fleet.counted(comparison.robot_type()), comparison.noun))?;
    if fleet.whole.jobs.jobs_per_hour.range(amount).is_some() {
        writeln!(
            out,
            r#"<p class="note">Each figure is the mean of several simulated runs, with their range below it.</p>"#
        )?;
    }
    write_sizes(comparison, out)?;
    write_details(fleet, out)?;
    write_maps(report, &scene, out)?;
    writeln!(
        out,
        r#"<section id="watch"><h2>Watch a run</h2>
<p class="note">Click or tap a robot to see its job, what it waits for, and for whom.</p>"#
    )?;
    player::write_element(recording, &scene, showing, out)?;
    let assumptions: String = report.assumptions.iter().map(|each| format!("<li>{}\n", escaped(each))).collect();
    writeln!(out, "</section><h2>What the figures rest on</h2><ul>{assumptions}</ul></main>")
}

fn write_sizes(comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
    let Comparison { fleets, noun, sizing, chosen } = comparison;
    let failures = sizing.iter().flat_map(|sizing| &sizing.failures);
    if fleets.len() + failures.clone().count() < 2 {
        return Ok(());
    }
    writeln!(out, r#"<h2>What more robots would do</h2><div class="pair">"#)?;
    write_plot(comparison, out)?;
    writeln!(out, "{}</div>", tables::sizes(fleets, comparison.chosen(), comparison.robot_type(), noun))?;
    if let [_, .., largest] = &fleets[*chosen..] {
        let (robot_type, sentence) = (comparison.robot_type(), escaped(&largest.bottleneck.sentence));
        let (count, robots) = (largest.counted(robot_type).robots, escaped(&robots_noun(2, robot_type)));
        writeln!(out, "<p><b>With {count} {robots}.</b> {sentence}</p>")?;
    }
    failures
        .into_iter()
        .try_for_each(|failure| writeln!(out, r#"<p class="note">{}</p>"#, escaped(&tables::capitalised(failure))))
}

fn write_details(fleet: &FleetFigures, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "<h2>Where the robots' time goes</h2>")?;
    for crew in &fleet.types {
        if fleet.types.len() > 1 {
            writeln!(out, "<h3>{} {}</h3>", crew.robots, escaped(&robots_noun(crew.robots, Some(&crew.name))))?;
        }
        writeln!(out, "{}", tables::time_shares(crew))?;
    }
    if fleet.kinds.len() > 1 {
        writeln!(out, "<h2>Jobs</h2>{}", tables::kinds(fleet))?;
    }
    if fleet.places.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        r#"<h2>Where robots queue</h2>
<p class="note">The longest queues come first. A station is busy while a robot works at it; the change of robots comes on
top, so a full station stays below 100%. A door, zone or lift is busy while any robot is in it or has called it;
a zone with no capacity makes nobody wait, however busy.</p>"#
    )?;
    let (stations, others): (Vec<_>, Vec<_>) = fleet.places.iter().partition(|place| place.kind == "station");
    let lists = [("Group", fleet.groups.iter().collect()), ("Door, zone or lift", others), ("Station", stations)];
    let lists = lists.iter().filter(|(_, places)| !places.is_empty());
    let tables: Vec<_> = lists.map(|(head, places)| tables::places(head, places, &fleet.bottleneck.name)).collect();
    writeln!(out, "{}", tables.join("<br>"))
}

fn write_maps(report: &Report, scene: &Scene, out: &mut impl Write) -> io::Result<()> {
    let peak = |heat: &Heat| heat.peak().map_or(0.0, |(_, amount)| amount);
    let (driven, waited) = (peak(report.traffic), peak(report.waits).max(LEAST_RED));
    let passes = format!("{} robots an hour", amount(driven / report.traffic.side().0));
    write_map("Where robots drive", scene, (report.traffic, driven, "#12508f"), &passes, out)?;
    let minutes = format!("{} minutes of waiting an hour", amount(waited / 60.0));
    write_map("Where robots wait", scene, (report.waits, waited, player::RED), &minutes, out)
}

/// The heat has its whole `colour` at the amount `full`, which `most` puts in words.
fn write_map(
    title: &str,
    scene: &Scene,
    (heat, full, colour): (&Heat, f64, &str),
    most: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    let pixel = (scene.width as f64).max(1.3 * scene.height as f64).max(1.0) / MAP_PIXELS;
    let (margin, metres) = (26.0 * pixel, round_length(160.0 * pixel / scene.units_per_metre));
    let (bar, line) = (metres * scene.units_per_metre, scene.height as f64 + 0.9 * margin);
    writeln!(
        out,
        r##"<h2>{title}</h2><figure><svg class="map" role="img" aria-label="{title}" viewBox="-{margin:.0} -{margin:.0} {width:.0} {height:.0}">{floor}
<g fill="#dfe5ec"><path d="M0 {line:.0}h{bar:.0}v-{thickness:.1}H0Z"/><text x="{bar:.0}" y="{line:.0}" dx=".5em" dy=".2em" font-size="{size:.1}">{metres} m</text></g></svg>
<figcaption class="legend"><span>0<i class="ramp" style="background:linear-gradient(90deg,#f6f4ef,{colour})"></i>{most}</span>{marks}</figcaption></figure>"##,
        width = scene.width as f64 + 2.0 * margin,
        height = scene.height as f64 + 2.5 * margin,
        floor = scene.floor(&scene.shading(heat, full, colour), pixel),
        thickness = 3.0 * pixel,
        size = 16.0 * pixel,
        marks = key_entries(&scene.layout.site),
    )
}
