//! A recording as an SVG that plays by itself. It has no script, so it also plays in an `<img>` and in a README.

use std::io::{self, Write};

use super::recording::{Recording, Showing, State, Track};
use super::scene::{Actor, Scene};
use crate::export::site;
use crate::export::svg::{escaped, polyline, round_length};

/// How long the picture rests on the starts, and on the goals.
const RESTS: [f64; 2] = [0.7, 2.0];
const LONGER_SIDE_PIXELS: f64 = 1200.0;
/// In pixels: the height of a row of the key, and about the width of a letter in it.
const KEY_TEXT: [f64; 2] = [22.0, 8.0];
/// In the scene's units. Nothing drives this far within a tick.
const JUMP: i64 = 10;
const TRANSFORM: &str = r#"animateTransform attributeName="transform" type="#;
/// The states that colour a robot, with their words.
const TROUBLES: [(State, &str, &str); 2] =
    [(State::Broken, "#000", "broken"), (State::Unserved, "#c4122f", "unserved")];

pub fn write_animation(recording: &Recording, showing: Showing, out: &mut impl Write) -> io::Result<()> {
    let scene = Scene::new(recording);
    let clock = Clock::new(&scene, showing);
    let pixel = scene.width.max(scene.height).max(1) as f64 / LONGER_SIDE_PIXELS;
    let (floor_width, floor_height) = (scene.width as f64 / pixel, scene.height as f64 / pixel);
    let (width, top) = (floor_width.max(480.0) + 32.0, if scene.layout.levels.len() > 1 { 28.0 } else { 16.0 });
    let line = top + floor_height + 10.0;
    let (key, height) = key(recording, &scene, width, line + 38.0);
    let stops: usize = scene.actors.iter().map(|actor| actor.visits.len()).sum();
    let served = if stops > 0 { format!(", {stops} stops") } else { String::new() };
    let caption = format!("{} robots, {:.1} s{served}", scene.actors.len(), recording.duration.0);

    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0} {height:.0}" font-family="sans-serif" font-size="14">
<title>A Triloop plan: {caption}</title>
<rect width="100%" height="100%" rx="8" fill="#2b3440"/>
<g transform="translate({left:.1} {top}) scale({scale:e})">
{floor}"##,
        left = (width - floor_width) / 2.0,
        scale = (1.0 / pixel) as f32,
        floor = scene.floor("", pixel),
    )?;
    writeln!(out, r#"<g fill="none" stroke-linejoin="round" stroke-width="{:.1}">"#, (1.5 * pixel).min(12.0))?;
    scene.actors.iter().filter(|_| showing.paths).try_for_each(|actor| write_path(actor, out))?;
    scene.actors.iter().filter(|_| showing.goals).try_for_each(|actor| write_goal(actor, &clock, out))?;
    writeln!(out, r##"</g><g stroke="#2b3440" stroke-width="2">"##)?;
    for (actor, track) in scene.actors.iter().zip(&recording.tracks) {
        write_robot(actor, track, &scene, &clock, out)?;
    }

    let metres = round_length(160.0 * pixel / scene.units_per_metre);
    let (text, right) = (line + 26.0, width - 16.0);
    writeln!(
        out,
        r##"</g></g>
<rect x="16" y="{line:.0}" height="3" fill="#8fb8e8"><animate attributeName="width" values="0;0;{full:.0};{full:.0}" keyTimes="0;{begin};{end};1" {timing}/></rect>
<g fill="#dfe5ec"><path d="M16 {text:.0}v-10h2v6h{bar:.1}v-6h2v10Z"/><text x="{label:.0}" y="{text:.0}">{metres} m</text>
<text x="{right:.0}" y="{text:.0}" text-anchor="end">{caption}, shown at {pace:.1}×</text>{key}</g>
</svg>"##,
        full = width - 32.0,
        begin = clock.key_time(0),
        end = clock.key_time(scene.ticks),
        timing = clock.timing(),
        bar = metres * scene.units_per_metre / pixel - 4.0,
        label = 24.0 + metres * scene.units_per_metre / pixel,
        pace = recording.duration.0 / clock.showing,
    )
}

/// The robots' types and troubles, and the site's marks, in rows from `top` down. Returns the SVG and where it ends.
fn key(recording: &Recording, scene: &Scene, width: f64, top: f64) -> (String, f64) {
    let disc = |fill: &str| format!(r#"<circle cx="7" cy="7" r="6" fill="{fill}"/>"#);
    let types = recording.types.iter().enumerate().skip(1).filter_map(|(index, kind)| {
        let robot = recording.tracks.iter().position(|track| track.kind.index() == index)?;
        Some((disc(&colour(&scene.actors[robot])), kind.name.clone()))
    });
    let troubles = TROUBLES.iter().map(|&(state, fill, word)| (recording.count(state), fill, word));
    let troubles = troubles.filter(|it| it.0 > 0).map(|(count, fill, word)| (disc(fill), format!("{count} {word}")));
    let ([row, letter], mut svg) = (KEY_TEXT, String::new());
    let (mut x, mut bottom) = (width, top);
    for (symbol, words) in types.chain(troubles).chain(site::key(&scene.layout.site)) {
        let room = 34.0 + letter * words.chars().count() as f64;
        if x + room > width {
            (x, bottom) = (16.0, bottom + row);
        }
        svg += &format!(
            r##"<g transform="translate({x:.0} {y:.0})"><rect x="-1" y="-1" width="16" height="16" rx="3" fill="#f6f4ef"/>{symbol}<text x="20" y="12">{words}</text></g>"##,
            y = bottom - row,
            words = escaped(&words),
        );
        x += room;
    }
    (svg, bottom)
}

/// Turns ticks into shares of one loop of the animation.
struct Clock {
    showing: f64,
    whole_loop: f64,
    ticks: f64,
    /// Enough to tell one tick from the next.
    digits: usize,
}

impl Clock {
    fn new(scene: &Scene, showing: Showing) -> Self {
        let showing = scene.showing_seconds(showing);
        let (whole_loop, ticks) = (RESTS[0] + showing + RESTS[1], scene.ticks.max(1) as f64);
        let digits = libm::log10(ticks * whole_loop / showing).ceil().clamp(3.0, 12.0) as usize;
        Self { showing, whole_loop, ticks, digits }
    }

    fn key_time(&self, tick: i64) -> String {
        let share = (RESTS[0] + self.showing * (tick as f64 / self.ticks).min(1.0)) / self.whole_loop;
        format!("{share:.*}", self.digits)
    }

    fn timing(&self) -> String {
        format!(r#"dur="{:.2}s" repeatCount="indefinite""#, self.whole_loop)
    }

    /// An element that takes an attribute through its frames, and holds the first and the last through the rests.
    /// Nothing, if there is only one frame.
    fn animate(&self, opening: &str, frames: impl Iterator<Item = (i64, String)>) -> String {
        let (times, values): (Vec<_>, Vec<_>) = frames.map(|(tick, value)| (self.key_time(tick), value)).unzip();
        let [first, .., last] = &values[..] else { return String::new() };
        let (timing, values, times) = (self.timing(), values.join(";"), times.join(";"));
        format!(r#"<{opening} {timing} values="{first};{values};{last}" keyTimes="0;{times};1"/>"#)
    }

    /// An element that gives an attribute each span's value during that span, and its usual one otherwise.
    fn switch<'a>(&self, attribute: &str, usual: &'a str, spans: impl Iterator<Item = ([i64; 2], &'a str)>) -> String {
        let spans = spans.filter(|([begin, end], _)| begin < end);
        let changes = spans.flat_map(|([begin, end], other)| [(begin, other), (end, usual)]);
        let frames = [(0, usual)].into_iter().chain(changes).map(|(tick, value)| (tick, value.to_owned()));
        self.animate(&format!(r#"animate attributeName="{attribute}" calcMode="discrete""#), frames)
    }
}

fn colour(actor: &Actor) -> String {
    format!("hsl({},75%,52%)", actor.hue)
}

/// It breaks where the robot changes levels, which takes no time.
fn write_path(actor: &Actor, out: &mut impl Write) -> io::Result<()> {
    let drives = actor.frames.chunk_by(|a, b| a[0] < b[0] || (a[1] - b[1]).abs() + (a[2] - b[2]).abs() < JUMP);
    let path: String = drives.map(|frames| polyline(frames.iter().map(|&[_, x, y]| [x, y]))).collect();
    writeln!(out, r#"<path stroke="{}" opacity=".6" d="{path}"/>"#, colour(actor))
}

/// A ring on the robot's next stop, and at last on its goal.
fn write_goal(actor: &Actor, clock: &Clock, out: &mut impl Write) -> io::Result<()> {
    let places = actor.visits.iter().map(|&[_, _, x, y]| [x, y]).chain([actor.goal]);
    let [x, y] = places.clone().next().unwrap_or(actor.goal);
    let since = [0].into_iter().chain(actor.visits.iter().map(|visit| visit[1]));
    let frames = since.zip(places).map(|(tick, [x, y])| (tick, format!("{x} {y}")));
    let jumps = clock.animate(&format!(r#"{TRANSFORM}"translate" calcMode="discrete""#), frames);
    let (radius, colour) = (actor.radius, colour(actor));
    writeln!(out, r#"<circle r="{radius}" stroke="{colour}" transform="translate({x} {y})">{jumps}</circle>"#)
}

/// A robot is pale while it stands at a stop, and has the colour of any trouble. An arrow points the way that it faces.
fn write_robot(actor: &Actor, track: &Track, scene: &Scene, clock: &Clock, out: &mut impl Write) -> io::Result<()> {
    // A viewer that does not animate shows the starts.
    let ([_, x, y], colour) = (actor.frames[0], colour(actor));
    let places = actor.frames.iter().map(|&[tick, x, y]| (tick, format!("{x} {y}")));
    let spells = |&(state, fill, _): &(State, &'static str, &str)| {
        scene.spells(track, state).into_iter().map(move |span| (span, fill))
    };
    let mut troubles: Vec<_> = TROUBLES.iter().flat_map(spells).collect();
    troubles.sort_unstable();
    // One that is in trouble throughout is so during the rests too.
    let usual = troubles.pop_if(|(span, _)| *span == [0, scene.ticks]).map_or(&*colour, |(_, fill)| fill);
    write!(
        out,
        r#"<g transform="translate({x} {y})"><title>{id}</title>{drive}<circle r="{radius}" fill="{usual}">{visits}{troubles}</circle>"#,
        id = escaped(&track.id),
        drive = clock.animate(&format!(r#"{TRANSFORM}"translate""#), places),
        radius = actor.radius - 1.0,
        visits = clock.switch("fill-opacity", "1", actor.visits.iter().map(|visit| ([visit[0], visit[1]], ".3"))),
        troubles = clock.switch("fill", usual, troubles.into_iter()),
    )?;
    if let Some([_, degrees]) = actor.turns.first() {
        let headings = actor.turns.iter().map(|&[tick, degrees]| (tick, degrees.to_string()));
        let turns = clock.animate(&format!(r#"{TRANSFORM}"rotate""#), headings);
        let corners = [[0.92, 0.0], [-0.6, -0.56], [-0.24, 0.0], [-0.6, 0.56]];
        let arrow = polyline(corners.map(|corner| corner.map(|share| (share * actor.radius).round())).into_iter());
        write!(out, r##"<path d="{arrow}Z" fill="#fff" transform="rotate({degrees})">{turns}</path>"##)?;
    }
    writeln!(out, "</g>")
}
