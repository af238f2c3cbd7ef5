//! Whether robots keep off closed areas and the keep-outs of their types, and those that begin in one drive out.
//!
//! A move may touch only the areas that its robot touches when it begins. So a robot touches only those of its origin,
//! and none of them again once a move has ended clear of it.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::fleet::{Fleet, Limits};
use super::motions::legs;
use super::occupancy::Contact;
use super::violation::Rule;
use crate::geometry::{AreaId, Bounds, ClosedAreas, Metres, Point, Segment};
use crate::plan::{Motion, MoveKind, RobotId};
use crate::site::{Site, ZoneId};

/// A way out may be this many diameters longer than the outlines and the walls account for.
const SPARE: f64 = 8.0;

pub struct Closures<'a> {
    areas: &'a ClosedAreas,
    site: &'a Site,
    /// Of the robots that still touch an area.
    ways_out: FxHashMap<RobotId, WayOut>,
}

#[derive(Clone, Copy, PartialEq)]
enum Closure {
    Closed(AreaId),
    KeepOut(ZoneId),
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
        site: &'a Site,
        fleet: &Fleet,
        robots: impl Iterator<Item = (Point, bool)>,
    ) -> Self {
        let mut closures = Self { areas, site, ways_out: FxHashMap::default() };
        for (robot, (origin, must_end)) in (0..).map(RobotId).zip(robots) {
            if !closures.around(origin, fleet.of(robot)).is_empty() {
                closures.ways_out.insert(robot, WayOut { origin, place: origin, must_end, driven: 0.0, allowed: 0.0 });
            }
        }
        closures
    }

    /// The motion must be safe. `contacts` are those of its move.
    pub fn follow(
        &mut self,
        kind: MoveKind,
        motion: &Motion,
        limits: &Limits,
        contacts: &[Contact],
    ) -> Result<(), Rule> {
        if self.areas.is_empty() && contacts.is_empty() && self.ways_out.is_empty() {
            return Ok(());
        }
        let (robot, way_out) = (motion.robot, self.ways_out.remove(&motion.robot));
        let own = way_out.as_ref().map(|way| self.around(way.place, limits)).unwrap_or_default();
        for leg in legs(kind, motion) {
            if let Some(foreign) = self.touched(leg, limits, limits.radius).find(|area| !own.contains(area)) {
                return Err(Rule::ClosedArea { robot, area: self.name(foreign), from: leg.a, to: leg.b });
            }
        }
        let Some(mut way) = way_out else { return Ok(()) };
        way.driven += legs(kind, motion).map(|leg| self.length_inside(leg, limits)).sum::<f64>();
        if way.driven > way.allowed {
            way.allowed = self.longest_way_out(way.origin, limits, way.driven);
        }
        if way.driven > way.allowed {
            return Err(Rule::WayOutTooLong { robot, area: self.name(own[0]), limit: Metres(way.allowed) });
        }
        way.place = motion.waypoints[motion.waypoints.len() - 1].point;
        if !self.around(way.place, limits).is_empty() {
            self.ways_out.insert(robot, way);
        }
        Ok(())
    }

    pub fn finish(&self, fleet: &Fleet) -> Result<(), Rule> {
        let inside = self.ways_out.iter().filter(|(_, way)| way.must_end).filter_map(|(&robot, way)| {
            let limits = fleet.of(robot);
            Some((robot, self.touched(Segment::point(way.place), limits, limits.radius).next()?, way.place))
        });
        let first = inside.min_by_key(|&(robot, ..)| robot);
        first.map_or(Ok(()), |(robot, area, at)| Err(Rule::StaysInClosedArea { robot, area: self.name(area), at }))
    }

    fn touched(&self, way: Segment, limits: &Limits, radius: f64) -> impl Iterator<Item = Closure> {
        let zones = self.site.zones_touching(limits.kind, way, radius).into_iter();
        let keep_outs = zones.filter(|zone| self.site.zones()[zone.index()].keep_out).map(Closure::KeepOut);
        keep_outs.chain(self.areas.touched(way, radius).into_iter().map(Closure::Closed))
    }

    /// Those that a robot may be said to touch here.
    fn around(&self, at: Point, limits: &Limits) -> SmallVec<[Closure; 2]> {
        self.touched(Segment::point(at), limits, limits.outer).collect()
    }

    fn name(&self, area: Closure) -> String {
        match area {
            Closure::Closed(_) => "a closed area".into(),
            Closure::KeepOut(zone) => format!("keep-out zone {:?}", self.site.zones()[zone.index()].name),
        }
    }

    /// Up to a radius too much, wherever the robot enters or leaves.
    fn length_inside(&self, leg: Segment, limits: &Limits) -> f64 {
        if self.touched(leg, limits, limits.radius).next().is_none() {
            0.0
        } else if leg.length() <= limits.radius {
            leg.length()
        } else {
            let halves = [Segment::new(leg.a, leg.at(0.5)), Segment::new(leg.at(0.5), leg.b)];
            halves.into_iter().map(|half| self.length_inside(half, limits)).sum()
        }
    }

    /// A robot that keeps one hand on the outlines and the walls gets out of any maze, and twice that way leaves room
    /// to make way for others. The walls are left out if the rest is `enough`.
    fn longest_way_out(&self, origin: Point, limits: &Limits, enough: f64) -> f64 {
        let mut outlines = Vec::new();
        for area in self.around(origin, limits) {
            match area {
                Closure::Closed(area) => outlines.extend(self.areas.outline(area)),
                Closure::KeepOut(zone) => outlines.extend(self.site.zones()[zone.index()].area.edges()),
            }
        }
        let open = 2.0 * outlines.iter().map(Segment::length).sum::<f64>() + SPARE * limits.diameter();
        if open >= enough {
            return open;
        }
        let bounds = Bounds::around(outlines.iter().map(|edge| edge.a)).grown(limits.diameter());
        let (middle, mut seen) = (Segment::point(bounds.min + bounds.size() / 2.0), FxHashSet::default());
        let near = self.site.walls().near(middle, bounds.size().max() / 2.0);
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
