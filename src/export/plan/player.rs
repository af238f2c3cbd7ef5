//! A plan as one HTML file that needs no network.

use std::io::{self, Write};

use serde_json::json;

use super::Plan;
use super::scene::{RADIUS, Scene};
use crate::geometry::Seconds;

/// `showing` is how long the plan takes at the pace that the player starts with.
pub fn write_player(plan: &Plan, showing: Option<Seconds>, out: &mut impl Write) -> io::Result<()> {
    let scene = Scene::new(plan);
    let setting = json!({
        "width": scene.width,
        "height": scene.height,
        "radius": RADIUS,
        "unitsPerMetre": scene.units_per_metre,
        "origin": [scene.origin.x, scene.origin.y],
        "ticks": scene.ticks,
        "ticksPerSecond": scene.ticks_per_second,
        "showing": showing.map_or(scene.showing_seconds(), |seconds| seconds.0),
        "floor": scene.floor,
    });
    out.write_all(include_bytes!("player.html"))?;
    write!(out, r#"<script id="plan" type="application/json">{{"setting":{setting},"robots":["#)?;
    for (index, (actor, robot)) in scene.actors.iter().zip(&plan.schedule.robots).enumerate() {
        let before = [[0; 3]].iter().chain(&actor.frames);
        let steps: Vec<i64> =
            actor.frames.iter().zip(before).flat_map(|(a, b)| [0, 1, 2].map(|k| a[k] - b[k])).collect();
        // Only `<` can end a script element or open a comment in one.
        let entry = json!({ "id": robot.id, "hue": actor.hue, "steps": steps }).to_string().replace('<', "\\u003c");
        write!(out, "{}\n{entry}", if index == 0 { "" } else { "," })?;
    }
    writeln!(out, "]}}</script>\n<script>\n{}</script>", include_str!("player.js"))
}
