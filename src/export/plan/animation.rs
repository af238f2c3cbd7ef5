//! A plan as an SVG that plays by itself. It has no script, so it also plays in an `<img>` and in a README.

use std::io::{self, Write};

use super::Plan;
use super::scene::{Actor, RADIUS, Scene};
use crate::export::svg::round_length;
use crate::geometry::Seconds;

/// How long the picture rests on the starts, and on the goals.
const RESTS: [f64; 2] = [0.7, 2.0];
const LONGER_SIDE_PIXELS: f64 = 1200.0;

/// `showing` is how long the plan takes on screen; by default that follows from the plan.
pub fn write_animation(plan: &Plan, showing: Option<Seconds>, out: &mut impl Write) -> io::Result<()> {
    let scene = Scene::new(plan);
    let clock = Clock::new(&scene, showing);
    let pixel = scene.width.max(scene.height).max(1) as f64 / LONGER_SIDE_PIXELS;
    let (floor_width, floor_height) = (scene.width as f64 / pixel, scene.height as f64 / pixel);
    let (width, height) = (floor_width.max(480.0) + 32.0, floor_height + 64.0);
    let caption = format!("{} robots, {:.1} s", scene.actors.len(), plan.summary.duration.0);

    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0} {height:.0}" font-family="sans-serif" font-size="14">
<title>A Triloop plan: {caption}</title>
<rect width="100%" height="100%" rx="8" fill="#2b3440"/>
<g transform="translate({left:.1} 16) scale({scale:e})">
<path fill="#f6f4ef" fill-rule="evenodd" d="{floor}"/>
<g stroke="#2b3440" stroke-width="2">"##,
        left = (width - floor_width) / 2.0,
        scale = (1.0 / pixel) as f32,
        floor = scene.floor,
    )?;
    for (actor, robot) in scene.actors.iter().zip(&plan.schedule.robots) {
        write_robot(actor, &robot.id, &clock, out)?;
    }

    let metres = round_length(160.0 * pixel / scene.units_per_metre);
    let (line, text, right) = (height - 38.0, height - 12.0, width - 16.0);
    writeln!(
        out,
        r##"</g></g>
<rect x="16" y="{line:.0}" height="3" fill="#8fb8e8"><animate attributeName="width" values="0;0;{full:.0};{full:.0}" keyTimes="0;{begin};{end};1" {timing}/></rect>
<g fill="#dfe5ec"><path d="M16 {text:.0}v-10h2v6h{bar:.1}v-6h2v10Z"/><text x="{label:.0}" y="{text:.0}">{metres} m</text>
<text x="{right:.0}" y="{text:.0}" text-anchor="end">{caption}, shown at {pace:.1}×</text></g>
</svg>"##,
        full = width - 32.0,
        begin = clock.key_time(0),
        end = clock.key_time(scene.ticks),
        timing = clock.timing(),
        bar = metres * scene.units_per_metre / pixel - 4.0,
        label = 24.0 + metres * scene.units_per_metre / pixel,
        pace = plan.summary.duration.0 / clock.showing,
    )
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
    fn new(scene: &Scene, showing: Option<Seconds>) -> Self {
        let showing = showing.map_or(scene.showing_seconds(), |seconds| seconds.0);
        let (whole_loop, ticks) = (RESTS[0] + showing + RESTS[1], scene.ticks.max(1) as f64);
        let digits = libm::log10(ticks * whole_loop / showing).ceil().clamp(3.0, 12.0) as usize;
        Self { showing, whole_loop, ticks, digits }
    }

    fn key_time(&self, tick: i64) -> String {
        let share = (RESTS[0] + self.showing * tick as f64 / self.ticks) / self.whole_loop;
        format!("{share:.*}", self.digits)
    }

    fn timing(&self) -> String {
        format!(r#"dur="{:.2}s" repeatCount="indefinite""#, self.whole_loop)
    }
}

fn write_robot(actor: &Actor, id: &str, clock: &Clock, out: &mut impl Write) -> io::Result<()> {
    // A viewer that does not animate shows the starts.
    let ([_, x, y], [_, goal_x, goal_y]) = (actor.frames[0], actor.frames[actor.frames.len() - 1]);
    write!(out, r#"<circle r="{}" fill="hsl({},75%,52%)" transform="translate({x} {y})">"#, RADIUS - 1, actor.hue)?;
    write!(out, "<title>{}</title>", escape(id))?;
    if actor.frames.len() > 1 {
        write!(
            out,
            r#"<animateTransform attributeName="transform" type="translate" {} values="{x} {y}"#,
            clock.timing()
        )?;
        for [_, x, y] in &actor.frames {
            write!(out, ";{x} {y}")?;
        }
        write!(out, r#";{goal_x} {goal_y}" keyTimes="0"#)?;
        for &[tick, ..] in &actor.frames {
            write!(out, ";{}", clock.key_time(tick))?;
        }
        write!(out, r#";1"/>"#)?;
    }
    writeln!(out, "</circle>")
}

/// XML has no way to write most control characters, so they become the replacement character.
fn escape(text: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(is_forbidden, "\u{fffd}")
}
