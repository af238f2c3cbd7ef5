//! Where robots stand and have driven, with one layer for each size of robot.
//!
//! A layer's tiles are cut for its smallest robot, so any two passes over one tile overlap, whatever their radii. A
//! search looks at every layer, as far as its own radius and the layer's largest together.

use super::fleet::Size;
use super::standing::Standing;
use super::sweep::Capsule;
use super::tiles::{Pass, Tiles};
use crate::geometry::{Point, Vector};
use crate::plan::RobotId;

/// To look at this many empty tiles costs about as much as to cross one.
const EMPTY_TILES: f64 = 8.0;

pub struct Layers {
    /// From small robots to large.
    layers: Vec<Layer>,
}

struct Layer {
    largest: f64,
    tiles: Tiles,
    standing: Standing,
}

impl Layers {
    pub fn new(origin: Point, sizes: &[Size]) -> Self {
        let layer = |&Size { smallest, largest }: &Size| Layer {
            largest,
            tiles: Tiles::new(origin, 2.0 * smallest),
            standing: Standing::new(origin, largest),
        };
        Self { layers: sizes.iter().map(layer).collect() }
    }

    pub fn tile_count(&self) -> usize {
        self.layers.iter().map(|layer| layer.tiles.count()).sum()
    }

    /// About how many tiles the leg concerns, unless it lies too far off. No other method takes such a leg.
    #[inline]
    pub fn span(&self, leg: Capsule) -> Option<usize> {
        self.layers.iter().try_fold(0_usize, |sum, layer| {
            let along = layer.tiles.span(leg.way)?;
            if leg.radius <= layer.largest {
                return Some(sum.saturating_add(along));
            }
            let across = leg.radius / layer.largest;
            Some(sum.saturating_add(((along as f64 + across) * across / EMPTY_TILES) as usize))
        })
    }

    /// Points that follow each other in this order are mostly close together.
    pub fn rank(&self, at: Point) -> [i32; 2] {
        self.layers[0].tiles.rank(at)
    }

    /// Notes a pass for `add_noted`. `is_repeat` says that its leg has been noted before.
    pub fn note(&mut self, leg: Capsule, pass: Pass, is_repeat: bool) {
        self.layer(leg.radius).tiles.note(leg.way, pass, is_repeat);
    }

    /// Puts the noted passes on their tiles. All passes before them must be proved.
    pub fn add_noted(&mut self, capsules: &[Capsule]) {
        self.layers.iter_mut().for_each(|layer| layer.tiles.add_noted(capsules));
    }

    /// Visits the passes of each tile on which some may overlap the leg. With a unit vector as `ahead`, it leaves out
    /// tiles that lie wholly behind the leg's first end.
    #[inline]
    pub fn near<'a>(&'a self, leg: Capsule, ahead: Option<Vector>, mut visit: impl FnMut(&'a [Pass])) {
        for layer in &self.layers {
            layer.tiles.near(leg.way, leg.radius + layer.largest, ahead, &mut visit);
        }
    }

    pub fn stand(&mut self, robot: RobotId, at: Point, radius: f64) {
        self.layer(radius).standing.insert(robot, at, radius);
    }

    pub fn leave(&mut self, robot: RobotId, at: Point, radius: f64) {
        self.layer(radius).standing.remove(robot, at);
    }

    /// A standing robot that another would hit on this leg, and where it stands.
    #[inline]
    pub fn hit_by(&self, leg: Capsule) -> Option<(RobotId, Point)> {
        self.layers.iter().find_map(|layer| layer.standing.hit_by(leg))
    }

    #[inline]
    fn layer(&mut self, radius: f64) -> &mut Layer {
        self.layers.iter_mut().find(|layer| radius <= layer.largest).expect("each robot has a size")
    }
}
