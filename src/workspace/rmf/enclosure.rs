//! What a set of walls encloses.

use crate::workspace::ReadError;
use crate::workspace::area::{Area, HAIRLINE, Ring, Winding};
use crate::workspace::limits::Reading;

/// All that lies within the outermost `barriers`, which are `width` thick, up to their inner faces. The barriers
/// further in are not subtracted. Gaps of under `gap` let nothing out.
pub fn inside(barriers: &Area, width: f64, gap: f64, reading: &mut Reading) -> Result<Area, ReadError> {
    let (mut outlines, mut rooms) = (Vec::new(), Vec::<Ring>::new());
    for mut rings in barriers.shrunk(-gap / 2.0, reading)?.parts.into_iter().filter(|rings| rings.len() > 1) {
        rooms.extend(rings.drain(1..).map(|hole| hole.into_iter().rev().collect()));
        outlines.extend(rings);
    }
    if rooms.is_empty() {
        return Ok(Area::default());
    }
    // The rooms give the faces exactly. The core joins them, through the doors between them.
    let mut floor = Area::enclosed(&rooms, Winding::Positive, reading)?.shrunk(-gap / 2.0, reading)?;
    floor.append(Area::enclosed(&outlines, Winding::Positive, reading)?.shrunk(gap / 2.0 + width + HAIRLINE, reading)?);
    Area::enclosed(&floor.parts.concat(), Winding::Positive, reading)
}
