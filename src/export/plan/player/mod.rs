//! A recording as HTML that needs no network: a page of its own, or a part of the report.

use std::io::{self, Write};

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::recording::{Doing, Recording, Showing};
use super::scene::{Actor, Scene};
use crate::export::html::{key_entries, write_head};
use crate::geometry::Point;
use crate::site::LevelId;

pub const STYLE: &str = include_str!("player.css");
/// Each uses only those before it, until the last starts the player.
const SCRIPTS: [&str; 5] = [
    include_str!("recording.js"),
    include_str!("view.js"),
    include_str!("draw.js"),
    include_str!("status.js"),
    include_str!("controls.js"),
];
/// The site's marks are sized for a floor whose longer side takes this many pixels.
const USUAL_PIXELS: f64 = 1000.0;
/// In seconds. Full red stands for no shorter wait, so that a floor with no jams looks calm.
const LEAST_RED: f64 = 10.0;
pub const RED: &str = "#c4122f";

/// `showing` is how the player starts.
pub fn write_player(recording: &Recording, showing: Showing, out: &mut impl Write) -> io::Result<()> {
    write_head("Triloop plan", &[STYLE], out)?;
    write_element(recording, &Scene::new(recording), showing, out)
}

/// For a page that has [`STYLE`].
pub fn write_element(recording: &Recording, scene: &Scene, showing: Showing, out: &mut impl Write) -> io::Result<()> {
    let longest = recording.waits.as_ref().and_then(|waits| waits.peak()).map_or(0.0, |peak| peak.1).max(LEAST_RED);
    let shading = recording.waits.as_ref().map_or_else(String::new, |waits| scene.shading(waits, longest, RED));
    // Levels are also watched one by one, and so larger.
    let pixels = USUAL_PIXELS * (scene.layout.levels.len() as f64).sqrt();
    write!(
        out,
        include_str!("player.html"),
        floor = scene.floor(&shading, scene.width.max(scene.height) as f64 / pixels),
        marks = key_entries(&scene.layout.site),
        longest = longest.round(),
    )?;
    let setting = embedded(&setting(recording, scene, showing));
    write!(out, r#"<script id="plan" type="application/json">{{"setting":{setting},"robots":["#)?;
    let mut doings = Doings::default();
    for (index, (actor, track)) in scene.actors.iter().zip(&recording.tracks).enumerate() {
        let before = [[0; 3]].iter().chain(&actor.frames);
        let steps = actor.frames.iter().zip(before).flat_map(|(a, b)| [0, 1, 2].map(|k| a[k] - b[k]));
        let spells = track.spells.iter().flat_map(|(since, doing)| [scene.tick(*since), doings.index(doing)]);
        let Actor { hue, radius, turns, visits, goal, .. } = actor;
        let entry = json!({
            "id": track.id,
            "type": track.kind,
            "hue": hue,
            "radius": radius,
            "steps": Vec::from_iter(steps),
            "turns": turns.as_flattened(),
            "visits": visits,
            "goal": goal,
            "spells": Vec::from_iter(spells),
            "jobs": Vec::from_iter(track.jobs.iter().map(|(since, job)| (scene.tick(*since), job))),
        });
        write!(out, "{}\n{}", if index == 0 { "" } else { "," }, embedded(&entry))?;
    }
    let (doings, scripts) = (embedded(&doings.entries.into()), SCRIPTS.join("\n"));
    writeln!(out, "],\n\"doings\":{doings}}}</script>\n<script>\n\"use strict\";\n{scripts}</script>")
}

fn setting(recording: &Recording, scene: &Scene, showing: Showing) -> Value {
    let (layout, site) = (scene.layout, &scene.layout.site);
    let levels = layout.levels.iter().map(|level| {
        let ([left, bottom], [right, top]) = (scene.place(level.bounds.min), scene.place(level.bounds.max));
        let origin: Point = level.bounds.min - level.offset;
        let (width, height) = (right - left, bottom - top);
        json!({ "name": level.name, "left": left, "top": top, "width": width, "height": height, "origin": origin })
    });
    let stations = site.stations.iter().map(|station| {
        let level = site.levels.iter().position(|level| level.name == station.level).unwrap_or(0);
        let [x, y] = scene.place(layout.place(LevelId(level as u32), station.position));
        json!({ "name": station.name, "x": x, "y": y })
    });
    json!({
        "width": scene.width,
        "height": scene.height,
        "unitsPerMetre": scene.units_per_metre,
        "ticks": scene.ticks,
        "ticksPerSecond": scene.ticks_per_second,
        "showing": scene.showing_seconds(showing),
        "isEndless": recording.is_endless,
        "goals": showing.goals,
        "paths": showing.paths,
        "levels": Vec::from_iter(levels),
        "stations": Vec::from_iter(stations),
        "types": Vec::from_iter(recording.types.iter().map(|kind| &kind.name)),
    })
}

/// Each that differs is written once.
#[derive(Default)]
struct Doings<'a> {
    entries: Vec<Value>,
    indices: FxHashMap<&'a Doing, i64>,
}

impl<'a> Doings<'a> {
    fn index(&mut self, doing: &'a Doing) -> i64 {
        *self.indices.entry(doing).or_insert_with(|| {
            let blockers = Vec::from_iter(doing.blockers.iter().map(|robot| robot.0));
            self.entries.push(json!({ "state": doing.state, "why": doing.why, "blockers": blockers }));
            self.entries.len() as i64 - 1
        })
    }
}

/// Only `<` can end a script element or open a comment in one.
fn embedded(data: &Value) -> String {
    data.to_string().replace('<', "\\u003c")
}
