//! What each robot is held to, less rounding.

use crate::geometry::Bounds;
use crate::plan::{MotionModel, RobotId, RobotType};
use crate::site::TypeId;

/// The largest robot of one size is under this many times as wide as the smallest. More sizes mean more grids to search,
/// and wider ones more squares of each.
const SPREAD: f64 = 2.0;

pub struct Fleet {
    /// By robot.
    kinds: Vec<TypeId>,
    /// By type.
    limits: Vec<Limits>,
    sizes: Vec<Size>,
    /// The least tolerance of any robot.
    pub tolerance: f64,
}

/// Of one type of robot.
#[derive(Clone, Copy)]
pub struct Limits {
    pub kind: TypeId,
    /// How far rounding may have moved a point.
    pub tolerance: f64,
    /// The least distance of its centre from a wall. It surely touches an area that is nearer.
    pub radius: f64,
    /// Two centres keep the sum of these apart.
    pub body: f64,
    /// It surely does not touch an area that is this far away.
    pub outer: f64,
    pub speed: f64,
    pub model: Option<MotionModel>,
}

/// The bodies of robots that are about as wide as each other.
#[derive(Clone, Copy)]
pub struct Size {
    pub smallest: f64,
    pub largest: f64,
}

impl Fleet {
    /// Each robot's kind must be one of the types.
    pub fn new(types: &[RobotType], kinds: Vec<TypeId>, floor: Bounds) -> Self {
        let offset = floor.min.coords.amax().max(floor.max.coords.amax());
        let limits: Vec<_> = (0..).map(TypeId).zip(types).map(|(kind, each)| Limits::new(kind, each, offset)).collect();
        let mut is_used = vec![false; limits.len()];
        kinds.iter().for_each(|kind| is_used[kind.index()] = true);
        let mut used: Vec<_> = limits.iter().filter(|each| is_used[each.kind.index()]).collect();
        used.sort_by(|a, b| a.body.total_cmp(&b.body));
        let mut sizes = Vec::<Size>::new();
        for &Limits { body, .. } in used.iter().copied() {
            match sizes.last_mut() {
                Some(size) if body < SPREAD * size.smallest => size.largest = body,
                _ => sizes.push(Size { smallest: body, largest: body }),
            }
        }
        let tolerance = used.first().map_or(0.0, |smallest| smallest.tolerance);
        Self { kinds, limits, sizes, tolerance }
    }

    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    #[inline]
    pub fn of(&self, robot: RobotId) -> &Limits {
        &self.limits[self.kinds[robot.index()].index()]
    }

    /// From small to large. Each robot has one of them.
    pub fn sizes(&self) -> &[Size] {
        &self.sizes
    }
}

impl Limits {
    /// `offset` is the largest coordinate on the floor.
    fn new(kind: TypeId, of: &RobotType, offset: f64) -> Self {
        let radius = of.radius.get();
        let tolerance = (1e-8 * radius + 8.0 * f64::EPSILON * offset).min(5e-7 * radius);
        Self {
            kind,
            tolerance,
            radius: radius - tolerance,
            body: radius - tolerance / 2.0,
            outer: radius * (1.0 - 1e-11),
            speed: of.speed.get(),
            model: of.model,
        }
    }

    pub fn diameter(&self) -> f64 {
        2.0 * self.body
    }

    /// Only then does its heading count.
    pub fn has_turn_rate(&self) -> bool {
        self.model.is_some_and(|model| model.turn_rate.is_some())
    }

    /// How fast it may drive backwards.
    pub fn reverse_speed(&self) -> f64 {
        self.model.filter(|_| self.has_turn_rate()).and_then(|model| model.reverse_speed).unwrap_or(0.0)
    }
}
