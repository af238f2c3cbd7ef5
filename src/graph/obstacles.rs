//! What a move must miss: the walls, and a robot on every slot that takes no part in it.

use super::{Cell, SlotId};
use crate::geometry::{Grid, Point, Radius, Segment, Walls, segments};

/// The walls of a floor that is completely full of standing robots.
pub struct Obstacles<'a> {
    walls: &'a Walls,
    radius: Radius,
    slots: Vec<Segment>,
    grid: Grid,
}

impl<'a> Obstacles<'a> {
    pub fn new(walls: &'a Walls, radius: Radius, cells: &[Cell]) -> Self {
        let slots: Vec<Segment> = cells.iter().flat_map(|cell| cell.slots).map(Segment::point).collect();
        Self { walls, radius, grid: Grid::new(&slots, 4.0 * radius.get()), slots }
    }

    pub fn radius(&self) -> Radius {
        self.radius
    }

    pub fn position(&self, slot: SlotId) -> Point {
        self.slots[slot.index()].a
    }

    /// The slots that are closer to `way` than `reach`. A slot may come more than once.
    pub fn slots_within(&self, way: Segment, reach: f64) -> impl Iterator<Item = SlotId> {
        let is_near = move |&index: &usize| way.distance_squared_to(self.slots[index].a) < reach * reach;
        self.grid.near(way, reach).filter(is_near).map(|index| SlotId(index as u32))
    }

    /// Whether a robot can drive `way` while robots stand on all slots but the `vacated` ones.
    pub fn is_clear(&self, way: Segment, vacated: &[SlotId]) -> bool {
        let radius = self.radius.certified();
        self.slots_within(way, 2.0 * radius).all(|slot| vacated.contains(&slot)) && self.walls.is_clear(way, radius)
    }

    pub fn is_path_clear(&self, path: &[Point], vacated: &[SlotId]) -> bool {
        segments(path).all(|way| self.is_clear(way, vacated))
    }
}
