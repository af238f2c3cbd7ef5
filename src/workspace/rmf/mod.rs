//! One level of an Open-RMF building: its floors, or else what its walls enclose, less its holes, walls and lift
//! shafts. `site` reads the rest of the building.

mod building;
mod enclosure;
mod frame;
mod lanes;
mod lifts;
pub mod site;
mod stations;

use self::building::{Building, Level, Vertices};
use self::frame::Frame;
use self::lifts::Shaft;
use super::ReadErrorKind::{Malformed, NoFreeSpace};
use super::area::{Area, Role, Winding, place, polygon_area};
use super::limits::Reading;
use super::text::{decode_floor_text, quoted};
use super::warning::WarningCode;
use super::yaml::Document;
use super::{Projection, ReadError, RmfBuilding, polygons};
use crate::geometry::Polygon;

/// In metres: about a pixel of a drawing.
const WIDEST_SEAM: f64 = 0.05;

pub fn read(source: &RmfBuilding, reading: &mut Reading) -> Result<(Area, Option<Projection>), ReadError> {
    let wall_width = polygons::wall_width(source.wall_width)?;
    let document = parse(&source.data, reading)?;
    let building = Building::new(document.root())?;
    let level = building.chosen(source.level.as_deref())?;
    let storey = Storey::read(&building, level, wall_width, source.lift_cabins, reading)?;
    Ok((storey.floor, storey.frame.projection()))
}

fn parse(data: &[u8], reading: &Reading) -> Result<Document, ReadError> {
    Document::parse(&decode_floor_text(data).map_err(|error| Malformed.because(error.to_string()))?, reading)
}

/// A level in the building's frame.
struct Storey<'a> {
    level: Level<'a>,
    frame: Frame,
    vertices: Vertices,
    shafts: Vec<Shaft<'a>>,
    floor: Area,
}

impl<'a> Storey<'a> {
    /// `is_of_site`: its lifts and doors are in use.
    fn read(
        building: &Building<'a>,
        level: Level<'a>,
        wall_width: f64,
        is_of_site: bool,
        reading: &mut Reading,
    ) -> Result<Self, ReadError> {
        let has_floors = !level.node.list("floors")?.is_empty();
        if !has_floors && level.node.list("walls")?.is_empty() {
            return Err(no_floor(level));
        }
        let frame = Frame::of(building, level, reading)?;
        let mut vertices = level.vertices(reading)?;
        frame.apply(&mut vertices.0)?;

        let walls = strips(level, "walls", wall_width, &vertices, reading)?;
        let floor = if has_floors {
            joined(areas(level, "floors", Role::Floor, &vertices, reading)?, reading)?
        } else {
            floor_within(&walls, level, wall_width, &vertices, reading)?
        };
        let shafts = Shaft::all_on(building, level, frame, reading)?;
        let (mut obstacles, mut cabins) = (Area::default(), Area::default());
        for shaft in &shafts {
            obstacles.append(shaft.hole()?);
            if is_of_site && shaft.is_landing() {
                cabins.append(shaft.floor()?);
            } else {
                reading.warnings.add(WarningCode::ObstaclesAssumed, || {
                    format!("the shaft of lift {}, at {}, is an obstacle", quoted(shaft.name), place(shaft.centre))
                });
            }
        }
        areas(level, "holes", Role::Obstacle, &vertices, reading)?.into_iter().for_each(|hole| obstacles.append(hole));
        obstacles.append(walls.clone());
        if !is_of_site {
            warn_of_doors(level, &vertices, reading)?;
        }
        warn_of_the_rest(level, frame, reading)?;
        let mut floor = floor.minus(&obstacles, reading)?;
        if !cabins.is_empty() {
            floor.append(cabins.minus(&walls, reading)?);
            floor = Area::enclosed(&floor.parts.concat(), Winding::Positive, reading)?;
        }
        Ok(Self { level, frame, vertices, shafts, floor })
    }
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

fn warn_of_doors(level: Level, vertices: &Vertices, reading: &mut Reading) -> Result<(), ReadError> {
    let doors = level.node.list("doors")?;
    if let Some(&first) = doors.first() {
        let ([a, b], count) = (vertices.ends(first)?, doors.len());
        reading.warnings.add(WarningCode::DoorsOpen, || {
            let at = place(a + (b - a) / 2.0);
            format!("doors are taken to be open ({count} in all, the first at {at}); put a keep-out on any that is not")
        });
    }
    Ok(())
}

/// Of what the level has or lacks that the free space does not show.
fn warn_of_the_rest(level: Level, frame: Frame, reading: &mut Reading) -> Result<(), ReadError> {
    let models = level.node.list("models")?;
    if let Some(&first) = models.first() {
        let name = first.get("name").and_then(|name| name.text("").ok()).unwrap_or_default();
        let at = frame.position(first).map(|at| format!(" at {}", place(at))).unwrap_or_default();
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
