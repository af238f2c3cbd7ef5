//! Throughput against the size of the fleet, as an SVG chart.

use std::io::{self, Write};

use super::tables::capitalised;
use super::{Comparison, Spread, amount, robots_noun};
use crate::export::svg::{escaped, polyline, round_length};

/// The axes' left, right, bottom and top, in pixels. The chart is small, so that its text can be read on a phone.
const FRAME: [f64; 4] = [56.0, 464.0, 290.0, 40.0];
const CURVE: &str = "#2f6fb0";
const FAINT: &str = "#56616f";
const WANTED: &str = "#c4122f";

pub fn write_plot(comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
    let crews = comparison.fleets.iter().map(|fleet| fleet.counted(comparison.robot_type()));
    let points: Vec<_> = crews.map(|crew| (f64::from(crew.robots), crew.jobs.jobs_per_hour)).collect();
    let ([left, right, bottom, top], noun) = (FRAME, comparison.noun);
    let target = comparison.sizing.as_ref().map(|sizing| sizing.target);
    let across = Axis::new(points.iter().map(|point| point.0), left, right);
    let up = Axis::new(points.iter().map(|point| point.1.max).chain(target), bottom, top);
    write_frame(&across, &up, comparison, out)?;

    let (smallest, rate) = points[0];
    let robots = across.end.min(up.end * smallest / rate.mean);
    let (x, y) = (across.pixel(robots), up.pixel(robots * rate.mean / smallest));
    writeln!(out, r#"<path d="M{left} {bottom} {x} {y}" stroke="{FAINT}" stroke-dasharray="5 5"/>"#)?;
    if let Some((y, target)) = target.map(|target| (up.pixel(target), amount(target))) {
        write!(out, r#"<path d="M{left} {y}H{right}" stroke="{WANTED}" stroke-width="1.5"/>"#)?;
        writeln!(out, r#"<text x="{left}" y="{y}" dx="6" dy="-6" fill="{WANTED}">wanted: {target}</text>"#)?;
    }
    let curve = polyline(points.iter().map(|(robots, rate)| [across.pixel(*robots), up.pixel(rate.mean)]));
    writeln!(out, r#"<path d="{curve}" fill="none" stroke="{CURVE}" stroke-width="2"/>"#)?;
    for (index, &(robots, Spread { mean, min, max })) in points.iter().enumerate() {
        let (x, [y, low, high]) = (across.pixel(robots), [mean, min, max].map(|rate| up.pixel(rate)));
        if min < max {
            write!(out, r#"<path d="M{x} {low}h-4 8-4V{high}h-4 8" fill="none" stroke="{CURVE}"/>"#)?;
        }
        if target.is_some() && index == comparison.chosen {
            write!(out, r#"<circle cx="{x}" cy="{y}" r="8" fill="none" stroke="{CURVE}" stroke-width="1.5"/>"#)?;
        }
        write!(out, r#"<circle cx="{x}" cy="{y}" r="3.5" fill="{CURVE}">"#)?;
        writeln!(out, "<title>{robots} robots: {mean:.0} {noun}s an hour</title></circle>")?;
    }
    let bars = if points.iter().any(|(_, rate)| rate.min < rate.max) { "Bars: the range of the runs. " } else { "" };
    writeln!(
        out,
        r#"<text x="8" y="354" font-size="12" fill="{FAINT}">{bars}Dashed: the smallest fleet, scaled up.</text>"#
    )?;
    writeln!(out, "</svg>")
}

fn write_frame(across: &Axis, up: &Axis, comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
    let [left, right, bottom, _] = FRAME;
    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 480 364" role="img" font-family="sans-serif" font-size="14" fill="#1d242d">
<title>Throughput against fleet size</title>
<rect width="480" height="364" fill="#fff"/>
<text x="8" y="20" font-weight="bold">{noun}s an hour</text>
<text x="{middle}" y="331" text-anchor="middle">{robots}</text>"##,
        noun = capitalised(comparison.noun),
        middle = (left + right) / 2.0,
        robots = escaped(&robots_noun(2, comparison.robot_type())),
    )?;
    for (value, y) in up.marks() {
        write!(out, r##"<path d="M{left} {y}H{right}" stroke="#dde1e6"/>"##)?;
        writeln!(out, r#"<text x="{}" y="{y}" dy="4" text-anchor="end">{}</text>"#, left - 6.0, amount(value))?;
    }
    for (value, x) in across.marks() {
        write!(out, r#"<path d="M{x} {bottom}v5" stroke="{FAINT}"/>"#)?;
        writeln!(out, r#"<text x="{x}" y="{bottom}" dy="20" text-anchor="middle">{value}</text>"#)?;
    }
    Ok(())
}

/// From 0 to a round number that holds all values.
struct Axis {
    step: f64,
    end: f64,
    pixels: [f64; 2],
}

impl Axis {
    fn new(values: impl Iterator<Item = f64>, from: f64, to: f64) -> Self {
        let largest = values.fold(1.0, f64::max);
        let step = round_length(largest / 4.0).max(1.0);
        Self { step, end: (largest / step).ceil() * step, pixels: [from, to] }
    }

    fn pixel(&self, value: f64) -> f64 {
        let [from, to] = self.pixels;
        (from + (to - from) * value / self.end).round()
    }

    /// Each value with its pixel.
    fn marks(&self) -> impl Iterator<Item = (f64, f64)> {
        let values = (0..=(self.end / self.step).round() as u32).map(|mark| f64::from(mark) * self.step);
        values.map(|value| (value, self.pixel(value)))
    }
}
