//! One level of an Open-RMF building: its floors, or else what its walls enclose, less its holes, walls and lift
//! shafts.

mod building;
mod enclosure;
mod frame;

use self::building::{Building, Level, Vertices};
use self::frame::Frame;
use super::ReadErrorKind::{Malformed, NoFreeSpace};
use super::area::{Area, Role, Winding, place, polygon_area};
use super::limits::Reading;
use super::text::{decode_floor_text, quoted};
use super::warning::WarningCode;
use super::yaml::{Document, Node};
use super::{Projection, ReadError, RmfBuilding, polygons};
use crate::geometry::{Point, Polygon, Vector};

/// In metres, on each side of a lift's cabin. Open-RMF cuts that much out of the floor.
const SHAFT_GAP: f64 = 0.05;
/// In metres: about a pixel of a drawing.
const WIDEST_SEAM: f64 = 0.05;

pub fn read(source: &RmfBuilding, reading: &mut Reading) -> Result<(Area, Option<Projection>), ReadError> {
    let wall_width = polygons::wall_width(source.wall_width)?;
    let text = decode_floor_text(&source.data).map_err(|error| Malformed.because(error.to_string()))?;
    let document = Document::parse(&text, reading)?;
    let building = Building::new(document.root())?;
    let level = building.chosen(source.level.as_deref())?;
    let has_floors = !level.node.list("floors")?.is_empty();
    if !has_floors && level.node.list("walls")?.is_empty() {
        return Err(no_floor(level));
    }
    let frame = Frame::of(&building, level, reading)?;
    let mut vertices = level.vertices(reading)?;
    frame.apply(&mut vertices.0)?;

    let walls = strips(level, "walls", wall_width, &vertices, reading)?;
    let floor = if has_floors {
        joined(areas(level, "floors", Role::Floor, &vertices, reading)?, reading)?
    } else {
        floor_within(&walls, level, wall_width, &vertices, reading)?
    };
    let mut obstacles = shafts(&building, level, frame, reading)?;
    areas(level, "holes", Role::Obstacle, &vertices, reading)?.into_iter().for_each(|hole| obstacles.append(hole));
    obstacles.append(walls);
    warn_of_the_rest(level, frame, &vertices, reading)?;
    Ok((floor.minus(&obstacles, reading)?, frame.projection()))
}

/// Floors are drawn by hand, and where they miss each other the gap would shut a doorway. A building lists its walls
/// and holes apart, so closing such gaps opens neither.
fn joined(floors: Vec<Area>, reading: &mut Reading) -> Result<Area, ReadError> {
    let rings: Vec<_> = floors.into_iter().flat_map(|floor| floor.parts).flatten().collect();
    let union = Area::enclosed(&rings, Winding::Positive, reading)?;
    let closed = union.shrunk(-WIDEST_SEAM / 2.0, reading)?.shrunk(WIDEST_SEAM / 2.0, reading)?;
    let gaps = closed.clone().minus(&union, reading)?;
    if !gaps.is_negligible() {
        reading.warnings.add(WarningCode::GapsClosed, || {
            format!("gaps of under {WIDEST_SEAM} m between floors became floor, {:.3} m² in all", gaps.square_metres())
        });
    }
    Ok(if rings.len() == 1 && gaps.is_negligible() { union } else { closed })
}

/// For a level that has no floors. A door closes a ring of walls as a wall would.
fn floor_within(
    walls: &Area,
    level: Level,
    width: f64,
    vertices: &Vertices,
    reading: &mut Reading,
) -> Result<Area, ReadError> {
    let mut barriers = strips(level, "doors", width, vertices, reading)?;
    barriers.append(walls.clone());
    let floor = enclosure::inside(&barriers, width, WIDEST_SEAM, reading)?;
    if floor.is_empty() {
        return Err(no_floor(level));
    }
    reading.warnings.add(WarningCode::FloorAssumed, || {
        format!(
            "level {} has no `floors`, so its walls and doors were taken as the floor's outline, with gaps of under \
             {WIDEST_SEAM} m closed",
            quoted(level.name)
        )
    });
    Ok(floor)
}

fn no_floor(level: Level) -> ReadError {
    NoFreeSpace.because(format!(
        "level {} has no `floors`, and its walls enclose nothing; draw a floor polygon on it, or close the walls",
        quoted(level.name)
    ))
}

/// The edges under a key, each as thick as a wall.
fn strips(level: Level, key: &str, width: f64, vertices: &Vertices, reading: &mut Reading) -> Result<Area, ReadError> {
    let mut strips = Area::default();
    for edge in level.node.list(key)? {
        let [a, b] = vertices.ends(edge)?;
        reading.count_vertices(4)?;
        strips.append(Area::thick_segment(a, b, width)?);
    }
    Ok(strips)
}

/// The polygons under a key.
fn areas(
    level: Level,
    key: &str,
    role: Role,
    vertices: &Vertices,
    reading: &mut Reading,
) -> Result<Vec<Area>, ReadError> {
    let mut areas = Vec::new();
    for node in level.node.list(key)? {
        let polygon = Polygon { outer: vertices.ring(node, reading)?, holes: Vec::new() };
        let name = format!("the polygon on line {}", node.line());
        // The editor keeps a polygon that was begun and given up.
        if polygon.outer.len() < 3 {
            let message = || format!("{name} has fewer than 3 vertices, and was ignored");
            reading.warnings.add_about(WarningCode::ShapesIgnored, "polygons", message);
        } else {
            areas.push(polygon_area(&polygon, role, &name, reading)?);
        }
    }
    Ok(areas)
}

/// Of the lifts that reach or pass the level. While its cabin is elsewhere, a shaft is a hole.
fn shafts(building: &Building, level: Level, frame: Frame, reading: &mut Reading) -> Result<Area, ReadError> {
    let mut shafts = Area::default();
    for (name, lift) in building.root.entries("lifts")? {
        reading.spend(20_000, "there are too many lifts")?;
        let elevation_of = |key| building.named_in(lift, key)?.map(Level::elevation).transpose();
        let (lowest, highest, own) =
            (elevation_of("lowest_floor")?, elevation_of("highest_floor")?, level.elevation()?);
        let has_door_here = lift.get("level_doors").and_then(|doors| doors.get(&level.name.to_lowercase())).is_some();
        if !has_door_here && (lowest.is_some_and(|lowest| own < lowest) || highest.is_some_and(|highest| own > highest))
        {
            continue;
        }
        let drawn_on = building.named_in(lift, "reference_floor_name")?.unwrap_or(building.reference()?);
        let is_same_frame = drawn_on.name == level.name || matches!(frame, Frame::Global(_));
        let centre = position(lift, if is_same_frame { frame } else { Frame::of(building, drawn_on, reading)? })?;
        let side = |key| match lift.required(key)?.number()? {
            metres if metres > 0.0 => Ok(metres + 2.0 * SHAFT_GAP),
            _ => Err(lift.fault(&format!("a lift's {key} must be positive"))),
        };
        let (sin, cos) = libm::sincos(lift.get("yaw").map_or(Ok(0.0), Node::number)?);
        shafts.append(Area::rectangle(centre, Vector::new(cos, sin), side("width")?, side("depth")?)?);
        reading.warnings.add(WarningCode::ObstaclesAssumed, || {
            format!("the shaft of lift {}, at {}, is an obstacle", quoted(name), place(centre))
        });
    }
    Ok(shafts)
}

/// Of what the level has or lacks that the free space does not show.
fn warn_of_the_rest(level: Level, frame: Frame, vertices: &Vertices, reading: &mut Reading) -> Result<(), ReadError> {
    let (doors, models) = (level.node.list("doors")?, level.node.list("models")?);
    if let Some(&first) = doors.first() {
        let ([a, b], count) = (vertices.ends(first)?, doors.len());
        reading.warnings.add(WarningCode::DoorsOpen, || {
            let at = place(a + (b - a) / 2.0);
            format!("doors are taken to be open ({count} in all, the first at {at}); put a keep-out on any that is not")
        });
    }
    if let Some(&first) = models.first() {
        let name = first.get("name").and_then(|name| name.text("").ok()).unwrap_or_default();
        let at = position(first, frame).map(|at| format!(" at {}", place(at))).unwrap_or_default();
        reading.warnings.add_about(WarningCode::ShapesIgnored, "models", || {
            format!(
                "furniture has no footprint in the file, so robots are planned through it ({} in `models`, the first \
                 {}{at}); cover it with keep-outs",
                models.len(),
                quoted(name)
            )
        });
    }
    // The editor writes them last, so a file that was cut short loses them first.
    if level.node.list("walls")?.is_empty() {
        let message = || format!("level {} has no `walls`, so only its floors bound the robots", quoted(level.name));
        reading.warnings.add_about(WarningCode::ShapesIgnored, "walls", message);
    }
    Ok(())
}

/// Of a lift or a model.
fn position(node: Node, frame: Frame) -> Result<Point, ReadError> {
    let mut at = [Point::new(node.required("x")?.number()?, node.required("y")?.number()?)];
    frame.apply(&mut at).map(|()| at[0])
}
