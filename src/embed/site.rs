//! The floor in the optimiser's own frame, where the robot's radius is 1 and the origin is the floor's corner.

use super::EmbedError;
use crate::geometry::cell::{self, Triangle};
use crate::geometry::{Point, Polygon, Radius, Region, Segment, Vector, Walls};

/// Bounds on the work that a floor can ask for, in cells and in radii. Both lie far past any real building.
const MOST_CELLS: f64 = 5e6;
const MOST_LENGTH: f64 = 1e8;

pub struct Site {
    pub floor: Region,
    pub walls: Walls,
    origin: Vector,
    /// Metres to one unit: the built radius, and enough more to absorb rounding on the way back to the map.
    unit: f64,
}

impl Site {
    pub fn new(floor: &Region, radius: Radius) -> Result<Self, EmbedError> {
        let bounds = floor.bounds();
        let farthest = bounds.min.coords.amax().max(bounds.max.coords.amax());
        let unit = radius.built() * (1.0 + 1e-8) + 16.0 * f64::EPSILON * farthest;
        let origin = bounds.min.coords;
        let local = |ring: &Vec<Point>| ring.iter().map(|p| (p - origin) / unit).collect();
        let polygon = |p: &Polygon| Polygon { outer: local(&p.outer), holes: p.holes.iter().map(local).collect() };
        let local = Region { polygons: floor.polygons.iter().map(polygon).collect() };

        let length = local.edges().map(|wall| wall.length()).sum::<f64>().max(local.bounds().size().max());
        if !(local.area() < MOST_CELLS * cell::IDEAL_AREA && length < MOST_LENGTH) {
            return Err(EmbedError::too_large(floor, radius));
        }
        Ok(Self { walls: Walls::new(&local, 3.0), floor: local, origin, unit })
    }

    /// Whether robots on the triangle's loop keep off the walls, on whichever side of them they are.
    pub fn is_loop_clear(&self, triangle: &Triangle) -> bool {
        let slots = cell::corner_points(triangle, 1.0);
        (0..3).all(|k| self.walls.is_clear(Segment::new(slots[k], slots[(k + 1) % 3]), 1.0))
    }

    pub fn to_map(&self, triangle: &Triangle) -> Triangle {
        triangle.map(|corner| corner * self.unit + self.origin)
    }
}
