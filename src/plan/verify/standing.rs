//! Where the robots stand, on a sparse grid that is small enough to stay in the processor's cache.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::grid::{ALL_ROWS, Grid, rows};
use crate::geometry::{Point, Segment};
use crate::plan::RobotId;

/// A square's side, in diameters.
const SIDE: f64 = 4.0;

/// It takes only places that the tiles take.
pub struct Standing {
    grid: Grid,
    diameter: f64,
    /// By row and column. None is empty.
    squares: FxHashMap<[i32; 2], SmallVec<[(RobotId, Point); 2]>>,
}

impl Standing {
    pub fn new(origin: Point, diameter: f64) -> Self {
        Self { grid: Grid::new(origin, SIDE * diameter), diameter, squares: FxHashMap::default() }
    }

    pub fn insert(&mut self, robot: RobotId, at: Point) {
        self.squares.entry(self.grid.square(at)).or_default().push((robot, at));
    }

    pub fn remove(&mut self, robot: RobotId, at: Point) {
        if let Entry::Occupied(mut square) = self.squares.entry(self.grid.square(at)) {
            square.get_mut().retain(|(other, _)| *other != robot);
            if square.get().is_empty() {
                square.remove();
            }
        }
    }

    /// A robot that another would hit on this way, and where it stands.
    pub fn hit_by(&self, way: Segment) -> Option<(RobotId, Point)> {
        let is_hit = |(_, at): &&(RobotId, Point)| way.distance_squared_to(*at) < self.diameter.powi(2);
        rows(self.grid.scaled(way), SIDE.recip(), ALL_ROWS).find_map(|(row, mut columns)| {
            columns.find_map(|column| self.squares.get(&[row, column])?.iter().find(is_hit).copied())
        })
    }
}
