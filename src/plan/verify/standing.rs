//! Where the robots stand, on a sparse grid that is small enough to stay in the processor's cache.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::grid::{ALL_ROWS, Grid, rows};
use super::sweep::Capsule;
use crate::geometry::Point;
use crate::plan::RobotId;

/// A square's side, in radii of the largest robot.
const SIDE: f64 = 8.0;

/// A robot, where it stands, and its radius.
type Disc = (RobotId, Point, f64);

/// It takes only places that the tiles take.
pub struct Standing {
    grid: Grid,
    largest: f64,
    /// By row and column. None is empty.
    squares: FxHashMap<[i32; 2], SmallVec<[Disc; 2]>>,
}

impl Standing {
    pub fn new(origin: Point, largest: f64) -> Self {
        Self { grid: Grid::new(origin, SIDE * largest), largest, squares: FxHashMap::default() }
    }

    pub fn insert(&mut self, robot: RobotId, at: Point, radius: f64) {
        self.squares.entry(self.grid.square(at)).or_default().push((robot, at, radius));
    }

    pub fn remove(&mut self, robot: RobotId, at: Point) {
        if let Entry::Occupied(mut square) = self.squares.entry(self.grid.square(at)) {
            square.get_mut().retain(|(other, ..)| *other != robot);
            if square.get().is_empty() {
                square.remove();
            }
        }
    }

    /// A robot that another would hit on this leg, and where it stands.
    pub fn hit_by(&self, Capsule { way, radius }: Capsule) -> Option<(RobotId, Point)> {
        let is_hit = |&&(_, at, own): &&Disc| way.distance_squared_to(at) < (radius + own).powi(2);
        let reach = (radius + self.largest) * self.grid.squares_per_metre;
        let hit = rows(self.grid.scaled(way), reach, ALL_ROWS).find_map(|(row, mut columns)| {
            columns.find_map(|column| self.squares.get(&[row, column])?.iter().find(is_hit))
        });
        hit.map(|&(robot, at, _)| (robot, at))
    }
}
