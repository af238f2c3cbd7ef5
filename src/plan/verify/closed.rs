//! Whether robots keep off closed areas, and those that begin in one drive out.
//!
//! A move may touch only the areas that its robot touches when it begins. So a robot touches only those of its origin,
//! and none of them again once a move has ended clear of it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::motions::Limits;
use super::violation::Rule;
use crate::geometry::{AreaId, Bounds, ClosedAreas, Metres, Point, Segment, Walls};
use crate::plan::{Motion, Move, RobotId};

/// A way out may be this many diameters longer than the outlines and the walls account for.
const SPARE: f64 = 8.0;

pub struct Closures<'a> {
    areas: &'a ClosedAreas,
    walls: &'a Walls,
    limits: Limits,
    /// Of the robots that still touch an area.
    ways_out: FxHashMap<RobotId, WayOut>,
}

struct WayOut {
    origin: Point,
    /// Where its last move ended.
    place: Point,
    must_end: bool,
    /// While it touched an area.
    driven: f64,
    /// How far it is known to be allowed. The limit is worked out only as far as it is needed.
    allowed: f64,
}

impl<'a> Closures<'a> {
    /// Each robot comes with its origin, and whether it must end clear of all areas.
    pub fn new(
        areas: &'a ClosedAreas,
        walls: &'a Walls,
        limits: Limits,
        robots: impl Iterator<Item = (Point, bool)>,
    ) -> Self {
        let way_out = |(robot, (origin, must_end))| {
            let is_inside = areas.touches(Segment::point(origin), limits.radius);
            is_inside.then_some((RobotId(robot), WayOut { origin, place: origin, must_end, driven: 0.0, allowed: 0.0 }))
        };
        Self { areas, walls, limits, ways_out: (0..).zip(robots).filter_map(way_out).collect() }
    }

    /// The move must be safe.
    pub fn add(&mut self, current: &Move) -> Result<(), Rule> {
        if self.areas.is_empty() {
            return Ok(());
        }
        current.motions.iter().try_for_each(|motion| self.follow(motion))
    }

    pub fn finish(&self) -> Result<(), Rule> {
        let inside = self.ways_out.iter().filter(|(_, way)| way.must_end).min_by_key(|&(&robot, _)| robot);
        inside.map_or(Ok(()), |(&robot, way)| Err(Rule::StaysInClosedArea { robot, at: way.place }))
    }

    fn follow(&mut self, &Motion { robot, ref waypoints, .. }: &Motion) -> Result<(), Rule> {
        let (areas, radius, way_out) = (self.areas, self.limits.radius, self.ways_out.remove(&robot));
        let legs = || waypoints.windows(2).map(|leg| Segment::new(leg[0].point, leg[1].point));
        let own = way_out.as_ref().map(|way| areas.touched(Segment::point(way.place), radius)).unwrap_or_default();
        let is_foreign = |area: &AreaId| own.binary_search(area).is_err();
        if let Some(Segment { a, b }) = legs().find(|&leg| areas.touched(leg, radius).iter().any(is_foreign)) {
            return Err(Rule::ClosedArea { robot, from: a, to: b });
        }
        let Some(mut way) = way_out else { return Ok(()) };
        way.driven += legs().map(|leg| self.length_inside(leg)).sum::<f64>();
        if way.driven > way.allowed {
            way.allowed = self.longest_way_out(way.origin, way.driven);
        }
        if way.driven > way.allowed {
            return Err(Rule::WayOutTooLong { robot, limit: Metres(way.allowed) });
        }
        way.place = waypoints[waypoints.len() - 1].point;
        if areas.touches(Segment::point(way.place), radius) {
            self.ways_out.insert(robot, way);
        }
        Ok(())
    }

    /// Up to a radius too much, wherever the robot enters or leaves.
    fn length_inside(&self, leg: Segment) -> f64 {
        if !self.areas.touches(leg, self.limits.radius) {
            0.0
        } else if leg.length() <= self.limits.radius {
            leg.length()
        } else {
            let middle = leg.at(0.5);
            self.length_inside(Segment::new(leg.a, middle)) + self.length_inside(Segment::new(middle, leg.b))
        }
    }

    /// A robot that keeps one hand on the outlines and the walls gets out of any maze, and twice that way leaves room
    /// to make way for others. The walls are left out if the rest is `enough`.
    fn longest_way_out(&self, origin: Point, enough: f64) -> f64 {
        let own = self.areas.touched(Segment::point(origin), self.limits.radius);
        let outlines = || own.iter().flat_map(|&area| self.areas.outline(area));
        let open = 2.0 * outlines().map(Segment::length).sum::<f64>() + SPARE * self.limits.apart;
        if open >= enough {
            return open;
        }
        let bounds = Bounds::around(outlines().map(|edge| edge.a)).grown(self.limits.apart);
        let (middle, mut seen) = (Segment::point(bounds.min + bounds.size() / 2.0), FxHashSet::default());
        let near = self.walls.near(middle, bounds.size().max() / 2.0);
        let walls = near.filter(|&wall| seen.insert(std::ptr::from_ref(wall)));
        open + 2.0 * walls.map(|wall| length_within(wall, bounds)).sum::<f64>()
    }
}

fn length_within(wall: &Segment, bounds: Bounds) -> f64 {
    if !wall.bounds().overlaps(&bounds) {
        return 0.0;
    }
    let (step, mut enters, mut leaves) = (wall.b - wall.a, 0.0_f64, 1.0_f64);
    for axis in (0..2).filter(|&axis| step[axis] != 0.0) {
        let [low, high] = [bounds.min, bounds.max].map(|corner| (corner[axis] - wall.a[axis]) / step[axis]);
        (enters, leaves) = (enters.max(low.min(high)), leaves.min(low.max(high)));
    }
    (leaves - enters).max(0.0) * step.norm()
}
