//! Robots at points, hashed so that the floor's size costs nothing.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::geometry::Point;
use crate::plan::RobotId;

pub struct Occupancy {
    largest_diameter: f64,
    squares: FxHashMap<[i64; 2], SmallVec<[Disc; 2]>>,
}

#[derive(Clone, Copy)]
pub struct Disc {
    pub robot: RobotId,
    pub centre: Point,
    pub radius: f64,
}

impl Occupancy {
    pub fn new(largest_radius: f64) -> Self {
        Self { largest_diameter: 2.0 * largest_radius, squares: FxHashMap::default() }
    }

    pub fn insert(&mut self, robot: RobotId, centre: Point, radius: f64) {
        self.square(centre).push(Disc { robot, centre, radius });
    }

    pub fn remove(&mut self, robot: RobotId, centre: Point) {
        self.square(centre).retain(|disc| (disc.robot, disc.centre) != (robot, centre));
    }

    /// Every robot that overlaps one at the point, and some others.
    pub fn near(&self, p: Point) -> impl Iterator<Item = Disc> {
        let reach = self.largest_diameter;
        let around = move |centre: f64| self.index(centre - reach)..=self.index(centre + reach);
        let squares = around(p.x).flat_map(move |column| around(p.y).map(move |row| [column, row]));
        squares.filter_map(|square| self.squares.get(&square)).flatten().copied()
    }

    pub fn overlapping(&self, p: Point, radius: f64) -> Option<Disc> {
        self.near(p).filter(|disc| (disc.centre - p).norm() < disc.radius + radius).min_by_key(|disc| disc.robot)
    }

    fn square(&mut self, p: Point) -> &mut SmallVec<[Disc; 2]> {
        self.squares.entry([self.index(p.x), self.index(p.y)]).or_default()
    }

    fn index(&self, coordinate: f64) -> i64 {
        (coordinate / (2.0 * self.largest_diameter)).floor() as i64
    }
}
