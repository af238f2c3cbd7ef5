//! A recording reduced to what the eye can see: few key frames, in whole units from the floor's top left corner.

use std::fmt::Write;

use super::heat::Heat;
use super::layout::Layout;
use super::recording::{Recording, Showing, State, Track};
use crate::export::site::marks;
use crate::export::svg::{escaped, outline};
use crate::geometry::{Bounds, Point, Seconds, Segment};
use crate::plan::Waypoint;
use crate::site::{LevelId, TypeId};

/// The smallest robot's radius in the scene's units.
const RADIUS: f64 = 25.0;
/// How far, in units, a drawn robot may be from its true place before rounding.
const TOLERANCE: f64 = 1.0;
/// How far, in degrees, it may be from its true heading.
const SMALLEST_TURN: f64 = 6.0;
/// In degrees. The robots of an endless fleet are this far apart in hue, so that any few of them differ.
const GOLDEN_ANGLE: u32 = 137;
/// In degrees, by [`TypeId`] and then over again. None is red, which marks trouble.
const TYPE_HUES: [u32; 7] = [280, 211, 38, 140, 312, 180, 70];

pub struct Scene<'a> {
    pub layout: &'a Layout,
    pub width: i64,
    pub height: i64,
    pub units_per_metre: f64,
    /// The top left corner, in the layout's frame.
    corner: Point,
    /// At top speed the fastest robot drives one unit a tick.
    pub ticks_per_second: f64,
    /// The duration in ticks.
    pub ticks: i64,
    pub actors: Vec<Actor>,
}

pub struct Actor {
    /// In degrees. It tells its type, where types have names. Otherwise it follows the goal from left to right, so a
    /// fleet at its goals is a rainbow.
    pub hue: u32,
    pub radius: f64,
    /// Tick, x and y. The first is at tick 0, and ticks never fall.
    pub frames: Vec<[i64; 3]>,
    /// Tick and heading, likewise, in degrees clockwise that run on past a full turn. Empty without headings.
    pub turns: Vec<[i64; 2]>,
    /// For each stop: the first tick, the last, x and y.
    pub visits: Vec<[i64; 4]>,
    pub goal: [i64; 2],
}

impl<'a> Scene<'a> {
    pub fn new(recording: &'a Recording) -> Self {
        let (layout, tracks) = (&*recording.layout, &recording.tracks);
        let types = || tracks.iter().map(|track| &recording.types[track.kind.index()]);
        let radius = types().map(|it| it.radius.get()).reduce(f64::min).unwrap_or(recording.types[0].radius.get());
        let speed = types().map(|it| it.speed.get()).reduce(f64::max).unwrap_or(1.0);
        let (bounds, units_per_metre) = (layout.bounds(), RADIUS / radius);
        let [width, height] = [bounds.size().x, bounds.size().y].map(|side| (side * units_per_metre).round() as i64);
        let (corner, ticks_per_second) = (Point::new(bounds.min.x, bounds.max.y), units_per_metre * speed);
        let mut scene =
            Self { layout, width, height, units_per_metre, corner, ticks_per_second, ticks: 0, actors: Vec::new() };

        let goals = Bounds::around(tracks.iter().map(|track| track.goal));
        let is_typed = tracks.iter().any(|track| track.kind != TypeId(0));
        let hue = |index: u32, track: &Track| match (is_typed, recording.is_endless) {
            (true, _) => TYPE_HUES[track.kind.index() % TYPE_HUES.len()],
            (false, true) => index % 360 * GOLDEN_ANGLE % 360,
            (false, false) => (290.0 * (track.goal.x - goals.min.x) / goals.size().x.max(radius)) as u32,
        };
        scene.actors =
            (0..).zip(tracks).map(|(index, track)| scene.actor(track, hue(index, track), recording)).collect();
        scene.ticks = scene.actors.iter().filter_map(|it| it.frames.last()).map(|frame| frame[0]).max().unwrap_or(0);
        scene
    }

    /// `point` is in the layout's frame.
    pub fn place(&self, point: Point) -> [i64; 2] {
        self.exact_place(point).map(|units| units.round() as i64)
    }

    pub fn tick(&self, time: Seconds) -> i64 {
        (time.0 * self.ticks_per_second).round() as i64
    }

    /// The first tick and the last of each time that a robot is in the state.
    pub fn spells(&self, track: &Track, state: State) -> Vec<[i64; 2]> {
        let ends = track.spells.iter().skip(1).map(|(since, _)| self.tick(*since)).chain([self.ticks]);
        let spells = track.spells.iter().zip(ends).filter(|((_, doing), _)| doing.state == state);
        spells.map(|((since, _), end)| [self.tick(*since), end]).collect()
    }

    /// SVG of each level's floor, with its name and the site's marks. `shading` is SVG that goes under the marks, and
    /// `pixel` is the size of one on the screen. The names lie above the levels, and so may lie above the scene.
    pub fn floor(&self, shading: &str, pixel: f64) -> String {
        let (mut floors, mut over) = (String::new(), String::new());
        for (id, level) in (0..).map(LevelId).zip(&self.layout.levels) {
            floors += &outline(&level.floor, |p| self.place(p + level.offset));
            over += &marks(&self.layout.site, id, &|p| self.exact_place(p + level.offset), pixel);
            if !level.name.is_empty() {
                let [x, y] = self.place(Point::new(level.bounds.min.x, level.bounds.max.y));
                let (name, size) = (escaped(&level.name), 15.0 * pixel);
                let _ = write!(
                    over,
                    r##"<text x="{x}" y="{y}" dy="-.2em" font-size="{size:.1}" fill="#dfe5ec">{name}</text>"##
                );
            }
        }
        format!(r##"<path fill="#f6f4ef" fill-rule="evenodd" d="{floors}"/>{shading}{over}"##)
    }

    /// SVG of a map in which `full` and more has the whole colour.
    pub fn shading(&self, heat: &Heat, full: f64, colour: &str) -> String {
        format!(r#"<g class="heat" fill="{colour}">{}</g>"#, heat.shapes(full, |p| self.place(p)))
    }

    /// How long a showing takes. By default it is slow enough to follow a robot, and over within a minute.
    pub fn showing_seconds(&self, showing: Showing) -> f64 {
        showing.length.map_or((self.ticks as f64 / (14.0 * RADIUS)).clamp(3.0, 60.0), |length| length.0)
    }

    fn exact_place(&self, point: Point) -> [f64; 2] {
        [point.x - self.corner.x, self.corner.y - point.y].map(|metres| metres * self.units_per_metre)
    }

    fn actor(&self, track: &Track, hue: u32, recording: &Recording) -> Actor {
        let kind = &recording.types[track.kind.index()];
        let turns = kind.model.and_then(|model| model.turn_rate).map(|rate| turns(&track.waypoints, rate));
        let frame = |at: Waypoint| (self.tick(at.time), self.place(at.point));
        let frames = key_frames(&track.waypoints, TOLERANCE / self.units_per_metre).into_iter().map(frame);
        let visits = track.visits.iter().map(|(stop, it)| (self.place(*stop), self.tick(it.start), self.tick(it.end)));
        Actor {
            hue,
            radius: (kind.radius.get() * self.units_per_metre * 10.0).round() / 10.0,
            frames: frames.map(|(tick, [x, y])| [tick, x, y]).collect(),
            turns: turns
                .into_iter()
                .flatten()
                .map(|(time, degrees)| [self.tick(time), degrees.round() as i64])
                .collect(),
            visits: visits.map(|([x, y], begin, end)| [begin, end, x, y]).collect(),
            goal: self.place(track.goal),
        }
    }
}

/// Key frames of the heading. A turn is made at the full rate, just before the waypoint that has the new heading.
fn turns(track: &[Waypoint], rate: f64) -> Vec<(Seconds, f64)> {
    let clockwise = |at: &Waypoint| at.heading.map(|heading| -heading.0.to_degrees());
    let Some(mut shown) = track.iter().find_map(clockwise) else { return Vec::new() };
    let mut frames = vec![(Seconds(0.0), shown)];
    for leg in track.windows(2) {
        let turn = clockwise(&leg[1]).map_or(0.0, |heading| (heading - shown + 180.0).rem_euclid(360.0) - 180.0);
        if turn.abs() >= SMALLEST_TURN {
            let earliest = if leg[0].point == leg[1].point { leg[0].time } else { frames[frames.len() - 1].0 };
            let begin = Seconds((leg[1].time.0 - turn.abs().to_radians() / rate).max(earliest.0));
            frames.extend([(begin, shown), (leg[1].time, shown + turn)]);
            shown += turn;
        }
    }
    frames.dedup();
    frames
}

/// Douglas and Peucker's simplification, with the error taken between places at the same moment.
fn key_frames(life: &[Waypoint], tolerance: f64) -> Vec<Waypoint> {
    // Bounds the quadratic worst case, which a robot that goes to and fro would reach.
    const LONGEST_SPAN: usize = 256;
    let (mut kept, mut first, mut ends) = (vec![life[0]], 0, Vec::new());
    while first + 1 < life.len() {
        let last = ends.pop().unwrap_or((first + LONGEST_SPAN).min(life.len() - 1));
        let (from, to) = (life[first], life[last]);
        let error = |index: usize| {
            let share = (life[index].time.0 - from.time.0) / (to.time.0 - from.time.0).max(f64::MIN_POSITIVE);
            (Segment::new(from.point, to.point).at(share) - life[index].point).norm_squared()
        };
        match (first + 1..last).map(|index| (error(index), index)).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((error, worst)) if error > tolerance * tolerance => ends.extend([last, worst]),
            _ => {
                kept.push(to);
                first = last;
            }
        }
    }
    kept
}
