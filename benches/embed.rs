//! Embedding through the real server: each effort, growth with the floor, and the paper's radius sweep.
//!
//! `cargo bench --bench embed -- [efforts] [scaling] [sweep] [FLOOR.wkt ...]`. With no section named, all run. Files
//! replace the floors drawn here, and the first floor is the one that is scaled and swept. Only the sweep of the drawn
//! floor replaces the plot in docs/.

#[path = "../tests/common/mod.rs"]
pub mod common;

use std::f64::consts::TAU;
use std::fmt::Write;
use std::time::Instant;

use common::Service;
use common::proto::{Effort, EmbedWorkspaceRequest, GraphSummary};

const RADIUS: f64 = 0.3;
const PLOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/radius-sweep.svg");
const OTHER_PLOT: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/radius-sweep.svg");

struct Floor {
    name: String,
    wkt: String,
}

struct Run {
    graph: GraphSummary,
    seconds: f64,
    peak_mebibytes: f64,
}

#[tokio::main]
async fn main() {
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let (sections, files): (Vec<_>, Vec<_>) = arguments.partition(|a| ["efforts", "scaling", "sweep"].contains(&&**a));
    let read = |name: String| {
        let wkt = std::fs::read_to_string(&name).unwrap_or_else(|error| panic!("cannot read {name}: {error}"));
        Floor { name, wkt }
    };
    let plot_path = if files.is_empty() { PLOT } else { OTHER_PLOT };
    let floors = if files.is_empty() { drawn_floors() } else { files.into_iter().map(read).collect() };
    let wants = |section: &str| sections.is_empty() || sections.iter().any(|named| named == section);
    if wants("efforts") {
        efforts(&floors).await;
    }
    if wants("scaling") {
        scaling(&floors[0]).await;
    }
    if wants("sweep") {
        sweep(&floors[0], plot_path).await;
    }
}

async fn efforts(floors: &[Floor]) {
    println!("| effort | floor | connected slots | density | coverage | seconds |\n|---|---|---|---|---|---|");
    for effort in [Effort::Lattice, Effort::Fast, Effort::Standard, Effort::Thorough] {
        let mut means = [0.0; 4];
        let row = |name: &str, [slots, density, coverage, seconds]: [f64; 4]| {
            println!("| {effort:?} | {name} | {slots:.0} | {density:.4} | {coverage:.4} | {seconds:.2} |");
        };
        for floor in floors {
            let Run { graph, seconds, .. } = run(floor, RADIUS, effort).await;
            let figures = [graph.connected_slot_count.into(), graph.density, graph.coverage, seconds];
            row(&floor.name, figures);
            means.iter_mut().zip(figures).for_each(|(mean, figure)| *mean += figure / floors.len() as f64);
        }
        row("mean", means);
    }
}

async fn scaling(floor: &Floor) {
    println!(
        "\n| radius | connected slots | density | coverage | seconds | ms a slot | peak MiB |\n|---|---|---|---|---|---|---|"
    );
    for times in [1.0_f64, 3.0, 10.0, 30.0] {
        let radius = RADIUS / times.sqrt();
        let Run { graph, seconds, peak_mebibytes } = run(floor, radius, Effort::Standard).await;
        let GraphSummary { connected_slot_count: slots, density, coverage, .. } = graph;
        let each = 1e3 * seconds / f64::from(slots);
        println!(
            "| {radius:.3} | {slots} | {density:.4} | {coverage:.4} | {seconds:.1} | {each:.2} | {peak_mebibytes:.0} |"
        );
    }
}

async fn sweep(floor: &Floor, plot_path: &str) {
    println!("\n| radius | ideal | standard | lattice |\n|---|---|---|---|");
    let mut rows = Vec::new();
    for radius in [0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8] {
        let ours = run(floor, radius, Effort::Standard).await.graph;
        let lattice = run(floor, radius, Effort::Lattice).await.graph;
        let slots = [ours.ideal_slot_count, ours.connected_slot_count.into(), lattice.connected_slot_count.into()];
        println!("| {radius} | {:.0} | {} | {} |", slots[0], slots[1], slots[2]);
        rows.push((radius, slots));
    }
    std::fs::write(plot_path, plot(&rows)).unwrap();
    println!("\nwrote {plot_path}");
}

/// A fresh server each time, so that nothing is cached and the peak memory is this embedding's.
async fn run(floor: &Floor, robot_radius: f64, effort: Effort) -> Run {
    let service = Service::start(&[]);
    let client = service.client().await;
    let request = EmbedWorkspaceRequest { robot_radius, ..common::wkt(&floor.wkt, effort) };
    let began = Instant::now();
    let graph = common::embed(&client, request).await.unwrap().graph.unwrap();
    let seconds = began.elapsed().as_secs_f64();
    Run { graph, seconds, peak_mebibytes: service.memory().map_or(f64::NAN, |(_, peak)| peak) }
}

/// Two panels over the radius: the slots, and their share of the ideal.
fn plot(rows: &[(f64, [f64; 3])]) -> String {
    let series = [("ideal, 3|W|/A*", "#777777"), ("standard", "#0072b2"), ("lattice", "#d55e00")];
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 820 340' font-family='sans-serif' font-size='13'>\n\
         <rect width='820' height='340' fill='white'/>\n",
    );
    let shares: Vec<_> = rows.iter().map(|&(radius, slots)| (radius, slots.map(|n| 100.0 * n / slots[0]))).collect();
    let most = (rows[0].1[0] / 500.0).ceil() * 500.0;
    let least_share = (shares.iter().flat_map(|row| row.1).fold(90.0, f64::min) / 10.0).floor() * 10.0;
    let panels =
        [(60.0, "connected slots", rows, 0.0, most), (470.0, "% of the ideal", &shares[..], least_share, 100.0)];
    for (left, title, rows, low, high) in panels {
        let x = |radius: f64| left + 330.0 * (radius - rows[0].0) / (rows[rows.len() - 1].0 - rows[0].0);
        let y = |value: f64| 290.0 - 250.0 * (value - low) / (high - low);
        svg += &label(left, 22.0, "start", "black", title);
        svg += &label(left + 165.0, 330.0, "middle", "black", "robot radius (m)");
        for value in (0..=5).map(|tick| low + (high - low) * f64::from(tick) / 5.0) {
            writeln!(svg, "<path d='M{left} {:.1}h330' stroke='#dddddd'/>", y(value)).unwrap();
            svg += &label(left - 6.0, y(value) + 4.0, "end", "black", &format!("{value:.0}"));
        }
        rows.iter().for_each(|row| svg += &label(x(row.0), 308.0, "middle", "black", &row.0.to_string()));
        for (k, (_, colour)) in series.iter().enumerate() {
            let points: Vec<_> = rows.iter().map(|row| format!("{:.1},{:.1}", x(row.0), y(row.1[k]))).collect();
            let points = points.join(" ");
            writeln!(svg, "<polyline points='{points}' fill='none' stroke='{colour}' stroke-width='2'/>").unwrap();
        }
    }
    for (k, (name, colour)) in series.into_iter().enumerate() {
        svg += &label(385.0, 58.0 + 14.0 * k as f64, "end", colour, name);
    }
    svg + "</svg>\n"
}

fn label(x: f64, y: f64, anchor: &str, colour: &str, text: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}' fill='{colour}'>{text}</text>\n")
}

fn drawn_floors() -> Vec<Floor> {
    let curve = |(x, y): (f64, f64), reach: &dyn Fn(f64) -> f64| -> Vec<_> {
        let angles = (0..120).map(|step| TAU * f64::from(step) / 120.0);
        angles.map(|angle| (x + reach(angle) * angle.cos(), y + reach(angle) * angle.sin())).collect()
    };
    let floor = |name: &str, rings: &[Vec<(f64, f64)>]| {
        let ring = |ring: &Vec<(f64, f64)>| {
            let points: Vec<_> = ring.iter().chain(ring.first()).map(|(x, y)| format!("{x:.4} {y:.4}")).collect();
            format!("({})", points.join(", "))
        };
        Floor { name: name.into(), wkt: format!("POLYGON({})", rings.iter().map(ring).collect::<Vec<_>>().join(", ")) }
    };
    let concourse = vec![(0.0, 0.0), (44.0, 2.0), (47.0, 19.0), (30.0, 22.0), (27.0, 31.0), (4.0, 27.0)];
    let kiosk = vec![(10.0, 10.0), (15.0, 9.0), (16.0, 14.0), (11.0, 15.0)];
    let wings = [(0, 0), (40, 0), (40, 26), (29, 26), (29, 11), (13, 11), (13, 21), (0, 21)];
    vec![
        floor("concourse", &[concourse, kiosk, curve((33.0, 11.0), &|_| 2.5)]),
        floor("clover", &[curve((0.0, 0.0), &|angle| 16.0 + 4.0 * (3.0 * angle).cos())]),
        floor("ring", &[curve((0.0, 0.0), &|_| 19.0), curve((2.0, 0.0), &|_| 7.0)]),
        floor("wings", &[wings.map(|(x, y)| (f64::from(x), f64::from(y))).to_vec()]),
    ]
}
