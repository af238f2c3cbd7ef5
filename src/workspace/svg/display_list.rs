//! What a drawing paints, gathered first and combined afterwards, so that limits are met before the work is done.

use kurbo::Affine;

use crate::geometry::{Bounds, Point};
use crate::workspace::ReadError;
use crate::workspace::area::{Area, Ring, Winding, place, snap_ring, unite_floors};
use crate::workspace::drawing::{FLATNESS, Outline};
use crate::workspace::limits::Reading;
use crate::workspace::warning::WarningCode;

/// In painting order.
#[derive(Default)]
pub struct DisplayList {
    items: Vec<Item>,
    vertices: usize,
    /// Whether the floor's outline is a flattened curve anywhere.
    pub has_curved_floor: bool,
}

/// What a shape does to the free space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Floor,
    Obstacle,
    /// Removes the obstacles that were painted before it.
    Eraser,
}

pub struct Painted {
    pub floor: Area,
    pub obstacles: Area,
    /// It acts on what was painted before this list. The list's own obstacles have had their share.
    erased: Area,
}

enum Item {
    Shape {
        rings: Vec<Ring>,
        winding: Winding,
        effect: Effect,
        is_curved: bool,
    },
    /// A clip's shapes are all floor.
    Clipped {
        clip: DisplayList,
        content: DisplayList,
    },
}

/// The obstacles so far, each with its bounds, so that an eraser works only on those near it.
#[derive(Default)]
struct Obstacles(Vec<(Bounds, Area)>);

impl DisplayList {
    pub fn add(
        &mut self,
        outline: &Outline,
        to_map: Affine,
        winding: Winding,
        effect: Effect,
    ) -> Result<(), ReadError> {
        let mut rings = Vec::new();
        for subpath in outline.subpaths.iter().filter(|subpath| subpath.points.len() > 2) {
            rings.push(snap_ring(subpath.points.iter().map(|&p| to_map * p).map(|p| Point::new(p.x, p.y)))?);
            self.vertices += subpath.points.len();
        }
        if !rings.is_empty() {
            self.has_curved_floor |= outline.is_curved && effect == Effect::Floor;
            self.items.push(Item::Shape { rings, winding, effect, is_curved: outline.is_curved });
        }
        Ok(())
    }

    pub fn add_clipped(&mut self, content: Self, clip: Self, reading: &mut Reading) -> Result<(), ReadError> {
        if content.vertices > 0 {
            let vertices = content.vertices + clip.vertices;
            reading.spend(40 * vertices, "too many shapes lie in nested clips")?;
            self.vertices += vertices;
            self.has_curved_floor |= content.has_curved_floor || clip.has_curved_floor;
            self.items.push(Item::Clipped { clip, content });
        }
        Ok(())
    }

    /// The obstacles hold the true ones. The floor is true to within [`FLATNESS`]: shrinking it before all its parts
    /// are joined would open gaps between them.
    pub fn paint(self, reading: &mut Reading) -> Result<Painted, ReadError> {
        let (mut floors, mut obstacles, mut erased) = (Vec::new(), Obstacles::default(), Area::default());
        for item in self.items {
            let painted = item.paint(reading)?;
            floors.extend(Some(painted.floor).filter(|floor| !floor.is_empty()));
            obstacles.erase(&painted.erased, reading)?;
            obstacles.add(painted.obstacles);
            erased.append(painted.erased);
        }
        let obstacles = Area { parts: obstacles.0.into_iter().flat_map(|(_, area)| area.parts).collect() };
        Ok(Painted { floor: unite_floors(floors, false, reading)?, obstacles, erased })
    }
}

impl Item {
    fn paint(self, reading: &mut Reading) -> Result<Painted, ReadError> {
        let mut painted = Painted { floor: Area::default(), obstacles: Area::default(), erased: Area::default() };
        match self {
            Self::Shape { rings, winding, effect, is_curved } => {
                let area = Area::enclosed(&rings, winding, reading)?;
                match effect {
                    Effect::Floor => painted.floor = area.straightened(),
                    Effect::Obstacle if is_curved => painted.obstacles = area.shrunk(-FLATNESS, reading)?,
                    Effect::Obstacle => painted.obstacles = area,
                    Effect::Eraser if is_curved => painted.erased = area.shrunk(FLATNESS, reading)?,
                    Effect::Eraser => painted.erased = area,
                }
            }
            Self::Clipped { clip, content } => {
                let is_curved = clip.has_curved_floor;
                let (clip, content) = (clip.paint(reading)?.floor, content.paint(reading)?);
                let mut clipped = |area: Area, inset: f64| match area.is_empty() {
                    true => Ok(area),
                    false if is_curved && inset != 0.0 => area.within(&clip.shrunk(inset, reading)?, reading),
                    false => area.within(&clip, reading),
                };
                painted.floor = clipped(content.floor, 0.0)?;
                painted.obstacles = clipped(content.obstacles, -FLATNESS)?;
                painted.erased = clipped(content.erased, FLATNESS)?;
            }
        }
        Ok(painted)
    }
}

impl Obstacles {
    fn add(&mut self, area: Area) {
        if !area.is_empty() {
            self.0.push((area.bounds(), area));
        }
    }

    fn erase(&mut self, eraser: &Area, reading: &mut Reading) -> Result<(), ReadError> {
        const TOO_MUCH: &str = "too many white shapes lie over walls; exclude some";
        if eraser.is_empty() {
            return Ok(());
        }
        let vertices = |area: &Area| area.rings().map(Vec::len).sum::<usize>();
        let (around, mut has_erased) = (eraser.bounds(), false);
        reading.spend(self.0.len() / 4, TOO_MUCH)?;
        for (_, area) in self.0.iter_mut().filter(|(bounds, _)| bounds.overlaps(&around)) {
            reading.spend(20 * (vertices(area) + vertices(eraser)), TOO_MUCH)?;
            if !area.within(eraser, reading)?.is_empty() {
                *area = std::mem::take(area).minus(eraser, reading)?;
                has_erased = true;
            }
        }
        if has_erased {
            reading.warnings.add(WarningCode::WhiteErased, || {
                format!("white paint between {} and {} removed an obstacle", place(around.min), place(around.max))
            });
        }
        Ok(())
    }
}
