//! What a drawing paints, gathered first and combined afterwards, so that limits are met before the work is done.

use kurbo::Affine;

use super::outline::Outline;
use crate::geometry::Point;
use crate::workspace::ReadError;
use crate::workspace::area::{Area, Ring, Role, Winding, snap_ring, unite_floors};
use crate::workspace::limits::Reading;

/// In metres: how far a polyline may stray from its curve. Areas are then shrunk or grown by as much.
pub const FLATNESS: f64 = 1e-3;

#[derive(Default)]
pub struct Layer {
    marks: Vec<Mark>,
    /// A clip's marks all have the role of floor.
    clipped: Vec<Clipped>,
    vertices: usize,
    /// Whether the floor's outline is a flattened curve anywhere.
    pub has_curved_floor: bool,
}

pub struct Painted {
    pub floor: Area,
    pub obstacles: Area,
}

struct Mark {
    rings: Vec<Ring>,
    winding: Winding,
    role: Role,
    is_curved: bool,
}

struct Clipped {
    clip: Layer,
    content: Layer,
}

impl Layer {
    pub fn add(&mut self, outline: &Outline, to_map: Affine, winding: Winding, role: Role) -> Result<(), ReadError> {
        let mut rings = Vec::new();
        for subpath in outline.subpaths.iter().filter(|subpath| subpath.points.len() > 2) {
            rings.push(snap_ring(subpath.points.iter().map(|&p| to_map * p).map(|p| Point::new(p.x, p.y)))?);
            self.vertices += subpath.points.len();
        }
        if !rings.is_empty() {
            self.has_curved_floor |= outline.is_curved && role == Role::Floor;
            self.marks.push(Mark { rings, winding, role, is_curved: outline.is_curved });
        }
        Ok(())
    }

    pub fn add_clipped(&mut self, content: Layer, clip: Layer, reading: &mut Reading) -> Result<(), ReadError> {
        if content.vertices > 0 {
            let vertices = content.vertices + clip.vertices;
            reading.spend(40 * vertices, "too many shapes lie in nested clips")?;
            self.vertices += vertices;
            self.has_curved_floor |= content.has_curved_floor || clip.has_curved_floor;
            self.clipped.push(Clipped { clip, content });
        }
        Ok(())
    }

    /// The obstacles hold the true ones. The floor is true to within [`FLATNESS`]: shrinking it before all its parts
    /// are joined would open cracks between them.
    pub fn paint(self, reading: &mut Reading) -> Result<Painted, ReadError> {
        let (mut floors, mut obstacles) = (Vec::new(), Area::default());
        for mark in self.marks {
            let area = Area::enclosed(&mark.rings, mark.winding, reading)?;
            match mark.role {
                Role::Floor => floors.push(area.straightened()),
                Role::Obstacle if mark.is_curved => obstacles.append(area.shrunk(-FLATNESS, reading)?),
                Role::Obstacle => obstacles.append(area),
            }
        }
        for Clipped { clip, content } in self.clipped {
            let is_curved = clip.has_curved_floor;
            let (mut clip, content) = (clip.paint(reading)?.floor, content.paint(reading)?);
            if !content.floor.is_empty() {
                floors.push(content.floor.within(&clip, reading)?);
            }
            if !content.obstacles.is_empty() {
                clip = if is_curved { clip.shrunk(-FLATNESS, reading)? } else { clip };
                obstacles.append(content.obstacles.within(&clip, reading)?);
            }
        }
        Ok(Painted { floor: unite_floors(floors, false, reading)?, obstacles })
    }
}
