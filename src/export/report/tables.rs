//! The report's figures as tiles, tables and bars.

use super::figures::{CrewFigures, FleetFigures, JobFigures, PlaceFigures, Spread, TimeUse, amount, percent};
use super::robots_noun;
use crate::export::svg::escaped;

/// A table of places shows this many rows before the rest are asked for.
const FIRST_ROWS: usize = 5;
/// It leaves out the rest beyond this many, which `--json` has.
const MOST_ROWS: usize = 500;
/// A smaller share of the time gets no entry.
const LEAST_SHARE: f64 = 0.0005;
/// In the order of [`TimeUse::ALL`]: blues for work, warm colours for waiting, greys for the rest.
const COLOURS: [&str; 12] = [
    "#2f6fb0", "#7fb2e5", "#3d9c9c", "#c4122f", "#f08a3c", "#e8c547", "#8f5bb5", "#d96fa5", "#a8846b", "#6b1f2b",
    "#1d242d", "#c9cfd6",
];

/// `counted` is the part of the fleet whose jobs are the point. `noun` is what it does: a job, or a stop.
pub fn tiles(fleet: &FleetFigures, counted: &CrewFigures, noun: &str) -> String {
    let [rate, median, p95] = job_cells(&counted.jobs);
    let of = if counted.name.is_empty() { String::new() } else { format!(" ({})", escaped(&counted.name)) };
    let tiles = [
        ((if counted.name.is_empty() { "Robots" } else { "Robots in all" }).into(), robots_cell(fleet)),
        (format!("{}s an hour{of}", capitalised(noun)), rate),
        (format!("Median time per {noun}"), median),
        ("95% take at most".into(), p95),
        ("Time spent waiting".into(), cell(counted.waiting_share, percent, "")),
    ];
    let tiles: String =
        tiles.iter().map(|(name, value)| format!("<div><dt>{name}</dt><dd>{value}</dd></div>")).collect();
    format!(r#"<dl class="tiles">{tiles}</dl>"#)
}

/// The row of `chosen` stands out. With a type, all figures are of its robots alone.
pub fn sizes(fleets: &[FleetFigures], chosen: &FleetFigures, robot_type: Option<&str>, noun: &str) -> String {
    let sized = |fleet: &FleetFigures| {
        let crew = fleet.counted(robot_type);
        let [rate, median, p95] = job_cells(&crew.jobs);
        let robots = if robot_type.is_some() { amount(crew.robots.into()) } else { robots_cell(fleet) };
        row(&[robots, rate, median, p95, cell(crew.waiting_share, percent, "")], std::ptr::eq(fleet, chosen))
    };
    let robots = escaped(&capitalised(&robots_noun(2, robot_type)));
    let rate = format!("{}s an hour", capitalised(noun));
    table(&[&robots, &rate, "Median time", "95% within", "Waiting"], fleets.iter().map(sized))
}

pub fn kinds(fleet: &FleetFigures) -> String {
    let rows = fleet.kinds.iter().map(|kind| {
        let [rate, median, p95] = job_cells(&kind.jobs);
        row(&[format!("{}<small>{}</small>", escaped(&kind.name), escaped(&kind.robot_type)), rate, median, p95], false)
    });
    table(&["Job", "Done an hour", "Median time", "95% within"], rows)
}

/// `marked` is the name of one that stands out.
pub fn places(head: &str, places: &[&PlaceFigures], marked: &str) -> String {
    let placed = |place: &&PlaceFigures| {
        let what = match place.members {
            Some(count) => format!("{count}\u{a0}station{}", if count == 1 { "" } else { "s" }),
            None => (if place.kind == "station" { "" } else { place.kind }).into(),
        };
        let most = Some(place.longest_queue)
            .filter(|&most| most > 0)
            .map(|most| format!("at most {most}{}", if place.members > Some(1) { " at one" } else { "" }));
        let (queue, has_queue) =
            (format!("{:.1}<small>{}</small>", place.queue.mean, most.unwrap_or_default()), place.queue.max > 0.0);
        let cells = [
            format!("{}<small>{what}</small>", escaped(&place.name)),
            cell(place.visits_per_hour, amount, ""),
            cell(place.busy, percent, ""),
            if has_queue { queue } else { "–".into() },
            place.mean_wait.filter(|_| has_queue).map_or("–".into(), |wait| format!("{} s", amount(wait.0))),
        ];
        row(&cells, place.name == marked)
    };
    let heads = [head, "Visits an hour", "Busy", "Robots waiting", "Wait a visit"];
    let (first, rest) = places.split_at(places.len().min(FIRST_ROWS));
    let mut html = table(&heads, first.iter().map(placed));
    if !rest.is_empty() {
        let (count, rest) = (rest.len().min(MOST_ROWS), table(&heads, rest.iter().take(MOST_ROWS).map(placed)));
        html += &format!("<details><summary>{count} more</summary>{rest}</details>");
    }
    format!(r#"<div class="even">{html}</div>"#)
}

/// One bar for all the time of the crew, with its key.
pub fn time_shares(crew: &CrewFigures) -> String {
    let (mut bar, mut key) = (String::new(), String::new());
    for (time_use, colour) in TimeUse::ALL.into_iter().zip(COLOURS).filter(|it| crew.share(it.0) >= LEAST_SHARE) {
        let (share, spread) = (crew.share(time_use), crew.time[&time_use].range(percent).unwrap_or_default());
        let shown = if share < 0.005 { "under 1%".into() } else { percent(share) };
        bar +=
            &format!(r#"<i style="flex:{:.1};background:{colour}" title="{time_use} {spread}"></i>"#, 1000.0 * share);
        key += &format!(r#"<span><i style="background:{colour}"></i><b>{shown}</b> {time_use}</span>"#);
    }
    format!(r#"<div class="shares">{bar}</div><div class="legend">{key}</div>"#)
}

fn robots_cell(fleet: &FleetFigures) -> String {
    let mix = fleet.mix().map_or_else(String::new, |mix| format!("<small>{}</small>", escaped(&mix)));
    amount(fleet.whole.robots.into()) + &mix
}

/// The rate, the median and the 95th percentile.
fn job_cells(jobs: &JobFigures) -> [String; 3] {
    let times = jobs.job_seconds.map(|times| [times.median, times.p95].map(|time| cell(time, amount, " s")));
    let [median, p95] = times.unwrap_or_else(|| ["–"; 2].map(String::from));
    [cell(jobs.jobs_per_hour, amount, ""), median, p95]
}

/// The mean, over the range.
fn cell(spread: Spread, show: fn(f64) -> String, unit: &str) -> String {
    let range = spread.range(show).map_or_else(String::new, |range| format!("<small>{range}</small>"));
    format!("{}{unit}{range}", show(spread.mean))
}

fn row(cells: &[String], is_marked: bool) -> String {
    format!("<tr{}><td>{}\n", if is_marked { r#" class="marked""# } else { "" }, cells.join("<td>"))
}

fn table(heads: &[&str], rows: impl Iterator<Item = String>) -> String {
    format!(r#"<div class="scrolls"><table><tr><th>{}{}</table></div>"#, heads.join("<th>"), String::from_iter(rows))
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
