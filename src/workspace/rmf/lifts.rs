//! Lifts, with the measures that Open-RMF's `rmf_building_map_tools` builds them to.

use super::building::{Building, Level};
use super::frame::Frame;
use crate::geometry::{Point, Polygon, Radians, Vector};
use crate::workspace::ReadError;
use crate::workspace::area::Area;
use crate::workspace::limits::Reading;
use crate::workspace::text::quoted;
use crate::workspace::yaml::Node;

/// In metres, on each side of a cabin. Open-RMF cuts that much out of the floor.
const SHAFT_GAP: f64 = 0.05;
/// In metres. A cabin's walls lie within its width and depth.
const CABIN_WALL: f64 = 0.05;
/// In metres: how far a door's sill reaches out from the cabin. Floors are drawn by hand, and often end short of the shaft.
const SILL: f64 = 0.25;

/// Where a lift reaches or passes a level.
pub struct Shaft<'a> {
    pub name: &'a str,
    pub node: Node<'a>,
    pub centre: Point,
    /// The cabin's x axis.
    across: Vector,
    /// The cabin's width and depth.
    size: Vector,
    /// Those that open on this level.
    doors: Vec<Node<'a>>,
}

/// In the cabin's frame.
struct Door {
    middle: Vector,
    outwards: Vector,
    width: f64,
}

impl<'a> Shaft<'a> {
    pub fn all_on(
        building: &Building<'a>,
        level: Level,
        frame: Frame,
        reading: &mut Reading,
    ) -> Result<Vec<Self>, ReadError> {
        let mut shafts = Vec::new();
        for (name, node) in building.root.entries("lifts")? {
            reading.spend(20_000, "there are too many lifts")?;
            let elevation_of = |key| building.named_in(node, key)?.map(Level::elevation).transpose();
            let (lowest, highest, own) =
                (elevation_of("lowest_floor")?, elevation_of("highest_floor")?, level.elevation()?);
            let opened = node.get("level_doors").and_then(|doors| doors.get(&level.name.to_lowercase()));
            if opened.is_none()
                && (lowest.is_some_and(|lowest| own < lowest) || highest.is_some_and(|highest| own > highest))
            {
                continue;
            }
            let drawn_on = building.named_in(node, "reference_floor_name")?.unwrap_or(building.reference()?);
            let is_same_frame = drawn_on.name == level.name || matches!(frame, Frame::Global(_));
            let centre = if is_same_frame { frame } else { Frame::of(building, drawn_on, reading)? }.position(node)?;
            let across = Radians(node.get("yaw").map_or(Ok(0.0), Node::number)?).direction();
            let size = Vector::new(length(node, "width")?, length(node, "depth")?);
            let doors = opened.and_then(Node::items).unwrap_or_default();
            reading.spend(1000 * doors.len(), "the lifts have too many doors")?;
            shafts.push(Self { name, node, centre, across, size, doors });
        }
        Ok(shafts)
    }

    pub fn is_landing(&self) -> bool {
        !self.doors.is_empty()
    }

    /// While its cabin is elsewhere, a shaft is a hole.
    pub fn hole(&self) -> Result<Area, ReadError> {
        self.grown(SHAFT_GAP)
    }

    /// Within its walls.
    pub fn cabin(&self) -> Result<Polygon, ReadError> {
        if self.size.min() <= 2.0 * CABIN_WALL {
            return Err(self
                .node
                .fault(&format!("lift {} is no wider than its walls; its size is in metres", quoted(self.name))));
        }
        Ok(self.grown(-CABIN_WALL)?.region().polygons.remove(0))
    }

    /// The cabin and the sills of its doors, which overlap it.
    pub fn floor(&self) -> Result<Area, ReadError> {
        self.cabin()?;
        let mut floor = self.grown(-CABIN_WALL)?;
        for &name in &self.doors {
            let Door { middle, outwards, width } = self.door(name)?;
            let centre = self.centre + self.turned(middle + outwards * (SILL / 2.0 - CABIN_WALL));
            floor.append(Area::rectangle(centre, self.turned(outwards), SILL + 2.0 * CABIN_WALL, width)?);
        }
        Ok(floor)
    }

    /// For each door, a point a little beyond its sill.
    pub fn lobbies(&self) -> Result<Vec<Point>, ReadError> {
        let beyond = |door: Door| self.centre + self.turned(door.middle + door.outwards * (SILL + 0.01));
        self.doors.iter().map(|&name| self.door(name).map(beyond)).collect()
    }

    /// A door belongs to the side that is nearest to where the file puts it.
    fn door(&self, name: Node) -> Result<Door, ReadError> {
        let text = name.text("a door's name")?;
        let door = self.node.get("doors").and_then(|doors| doors.get(&text.to_lowercase()));
        let door =
            door.ok_or_else(|| name.fault(&format!("lift {} has no door {}", quoted(self.name), quoted(text))))?;
        let mut middle = Vector::new(door.required("x")?.number()?, door.required("y")?.number()?);
        let off_side = (middle.abs() - self.size / 2.0).abs();
        let axis = usize::from(off_side.x > off_side.y);
        let mut outwards = Vector::zeros();
        outwards[axis] = if middle[axis] > 0.0 { 1.0 } else { -1.0 };
        middle[axis] = outwards[axis] * self.size[axis] / 2.0;
        let (along, half, inner) =
            (middle[1 - axis], length(door, "width")? / 2.0, self.size[1 - axis] / 2.0 - CABIN_WALL);
        let [low, high] = [(along - half).max(-inner), (along + half).min(inner)];
        if low >= high {
            return Err(door.fault(&format!(
                "door {} lies beside its cabin; its x and y are metres from the centre",
                quoted(text)
            )));
        }
        middle[1 - axis] = (low + high) / 2.0;
        Ok(Door { middle, outwards, width: high - low })
    }

    fn grown(&self, margin: f64) -> Result<Area, ReadError> {
        Area::rectangle(self.centre, self.across, self.size.x + 2.0 * margin, self.size.y + 2.0 * margin)
    }

    fn turned(&self, own: Vector) -> Vector {
        self.across * own.x + Vector::new(-self.across.y, self.across.x) * own.y
    }
}

fn length(node: Node, key: &str) -> Result<f64, ReadError> {
    match node.required(key)?.number()? {
        metres if metres > 0.0 => Ok(metres),
        _ => Err(node.fault(&format!("a lift's {key} must be positive"))),
    }
}
