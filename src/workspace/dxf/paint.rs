//! From a drawing's shapes to its free space.

use std::collections::BTreeSet;

use super::walk::Shape;
use crate::geometry::{Bounds, Point, Polygon};
use crate::workspace::ReadErrorKind::{BadOption, NoFreeSpace};
use crate::workspace::area::{Area, HAIRLINE, Ring, Role, Winding, metres, polygon_area, snap_ring, unite_floors};
use crate::workspace::drawing::{Cap, FLATNESS, Outline, Pen};
use crate::workspace::limits::Reading;
use crate::workspace::selection::listed;
use crate::workspace::warning::WarningCode;
use crate::workspace::{Dxf, FreeSpace, ReadError, Selection};

/// A fill over this share of the floor is likely a frame, or the building's outline.
const FRAME_SHARE: f64 = 0.95;

pub fn free_area(shapes: &[Shape], source: &Dxf, reading: &mut Reading) -> Result<Area, ReadError> {
    let (mut obstacles, mut extent, mut largest) = (Area::default(), Vec::new(), None);
    for shape in shapes.iter().filter(|shape| shape.is_obstacle) {
        extent.extend(shape.outline.subpaths.iter().flat_map(|subpath| &subpath.points).map(|p| Point::new(p.x, p.y)));
        if is_fill(shape) {
            let area = fill(shape, Role::Obstacle, reading)?;
            if largest.is_none_or(|(most, _)| area.square_metres() > most) {
                largest = Some((area.square_metres(), shape.origin));
            }
            obstacles.append(if shape.outline.is_curved { area.shrunk(-FLATNESS, reading)? } else { area });
        }
        if !is_fill(shape) || shape.width > 0.0 {
            let area = stroke(shape, reading)?;
            extent.extend(area.rings().flatten().filter(|_| shape.width > HAIRLINE).copied().map(metres));
            obstacles.append(area);
        }
    }
    let floor = match source.free_space {
        FreeSpace::Filled => fills(shapes, &source.selection, reading)?,
        FreeSpace::Unpainted => page(Bounds::around(extent), shapes, &source.selection, reading)?,
    };
    let whole = floor.square_metres();
    let free = floor.minus(&obstacles, reading)?;
    match largest {
        Some((size, origin)) if size > FRAME_SHARE * whole && free.square_metres() < (1.0 - FRAME_SHARE) * whole => {
            Err(NoFreeSpace.because(format!(
                "{origin} is closed, so all inside it is an obstacle, and that covers the floor; exclude it if it is a \
                 frame, or include it under FREE_SPACE_FILLED if it is the floor's outline"
            )))
        }
        _ => Ok(free),
    }
}

fn fills(shapes: &[Shape], selection: &Selection, reading: &mut Reading) -> Result<Area, ReadError> {
    let floors: Vec<_> = shapes.iter().filter(|shape| !shape.is_obstacle && is_fill(shape)).collect();
    let (all, of_floors) = (layers(shapes), layers(floors.iter().copied()));
    if floors.is_empty() {
        return Err(NoFreeSpace.because(format!(
            "no closed shape is left to be the floor; if that is the blank between walls, set free_space to \
             FREE_SPACE_UNPAINTED. The layers that were read are {}",
            listed(all)
        )));
    }
    if of_floors.len() > 1 && *selection == Selection::default() {
        return Err(BadOption.because(format!(
            "closed shapes lie on several layers; name the floor's in include, as layer=NAME, and the walls' in \
             obstacles. The layers are {}",
            listed(all)
        )));
    }
    if of_floors.len() > 1 && selection.include.is_empty() {
        reading.warnings.add(WarningCode::MixedFills, || {
            let layers = listed(of_floors);
            format!("the closed shapes on {layers} were all read as floor; if some are walls or furniture, name them in obstacles")
        });
    }
    for shape in shapes.iter().filter(|shape| !shape.is_obstacle && (!is_fill(shape) || shape.width > 0.0)) {
        let message = || format!("the line of {} was ignored; if it is a wall, name it in obstacles", shape.origin);
        reading.warnings.add(WarningCode::StrokesIgnored, message);
    }
    let areas = floors.iter().map(|shape| fill(shape, Role::Floor, reading)).collect::<Result<_, _>>()?;
    let floor = unite_floors(areas, true, reading)?;
    if floors.iter().any(|shape| shape.outline.is_curved) { floor.shrunk(FLATNESS, reading) } else { Ok(floor) }
}

fn page(
    Bounds { min, max }: Bounds,
    shapes: &[Shape],
    selection: &Selection,
    reading: &mut Reading,
) -> Result<Area, ReadError> {
    let layers = layers(shapes);
    if layers.len() > 1 && *selection == Selection::default() {
        reading.warnings.add(WarningCode::ObstaclesAssumed, || {
            format!("all on the layers {} became obstacles; exclude notes, grids and doors", listed(layers))
        });
    }
    let corners = snap_ring([min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)])?;
    Area::enclosed(&[corners], Winding::NonZero, reading)
}

fn is_fill(shape: &Shape) -> bool {
    shape.outline.subpaths.iter().any(|subpath| subpath.is_closed && subpath.points.len() > 2)
}

fn fill(shape: &Shape, role: Role, reading: &mut Reading) -> Result<Area, ReadError> {
    let [only] = &shape.outline.subpaths[..] else {
        return Area::enclosed(&rings(&shape.outline)?, Winding::EvenOdd, reading);
    };
    let outer = only.points.iter().map(|p| Point::new(p.x, p.y)).collect();
    polygon_area(&Polygon { outer, holes: Vec::new() }, role, &shape.origin, reading)
}

fn stroke(shape: &Shape, reading: &mut Reading) -> Result<Area, ReadError> {
    // Square ends close the corner where two thin lines meet.
    let cap = if shape.width > HAIRLINE { Cap::Butt } else { Cap::Square };
    let pen = Pen { width: shape.width.max(HAIRLINE), cap, is_mitred: true, mitre_limit: 4.0 };
    Area::enclosed(&rings(&pen.outline(&shape.outline, FLATNESS, reading)?)?, Winding::NonZero, reading)
}

fn rings(outline: &Outline) -> Result<Vec<Ring>, ReadError> {
    let loops = outline.subpaths.iter().filter(|subpath| subpath.points.len() > 2);
    loops.map(|subpath| snap_ring(subpath.points.iter().map(|p| Point::new(p.x, p.y)))).collect()
}

fn layers<'a>(shapes: impl IntoIterator<Item = &'a Shape<'a>>) -> Vec<String> {
    shapes.into_iter().map(|shape| shape.origin.layer).collect::<BTreeSet<_>>().into_iter().map(String::from).collect()
}
