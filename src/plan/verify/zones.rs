//! The rules of zones that a move keeps by itself: speed limits, directions and no stopping.

use smallvec::{SmallVec, smallvec};

use super::fleet::Limits;
use super::motions::{ROUNDING, check_speed, legs};
use super::occupancy::{Area, Contact};
use super::violation::Rule;
use crate::geometry::{Point, Polygon, Segment, Speed, Vector};
use crate::plan::{Motion, MoveKind};
use crate::site::{Site, Zone};

/// The motion must be sound by itself. `contacts` are those of its move.
pub fn check(site: &Site, kind: MoveKind, motion: &Motion, limits: &Limits, contacts: &[Contact]) -> Result<(), Rule> {
    let (robot, legs) = (motion.robot, || legs(kind, motion));
    let touched = contacts.iter().filter(|contact| contact.robot == robot).filter_map(|contact| match contact.area {
        Area::Zone(zone) => Some((&site.zones()[zone.index()], contact)),
        _ => None,
    });
    for (zone, contact) in touched.clone() {
        if zone.no_stopping && contact.at_end {
            let at = motion.waypoints[motion.waypoints.len() - 1].point;
            return Err(Rule::StopsInZone { robot, zone: zone.name.clone(), at });
        }
        if let Some(limit) = zone.max_speed.map(Speed::get) {
            if motion.max_speed.is_none_or(|told| told.get() > limit * (1.0 + 1e-9)) {
                return Err(Rule::LimitNotTold { robot, zone: zone.name.clone(), limit });
            }
            if let Err(Rule::TooFast { speed, .. }) = check_speed(kind, motion, limit, limits.tolerance) {
                return Err(Rule::TooFastInZone { robot, zone: zone.name.clone(), speed, limit });
            }
        }
        let is_against = |leg: Segment, zone: &Zone| {
            zone.direction.is_some_and(|it| (leg.b - leg.a).dot(&it) < -ROUNDING * leg.length() - limits.tolerance)
        };
        let wrong_point = |leg: Segment| {
            let opposed = touched.clone().map(|it| it.0).filter(|zone| is_against(leg, zone)).map(|zone| &zone.area);
            inside(leg, &zone.area, &opposed.collect::<SmallVec<[_; 2]>>(), ROUNDING * limits.radius)
        };
        if let Some(at) = legs().filter(|&leg| is_against(leg, zone)).find_map(wrong_point) {
            return Err(Rule::WrongWay { robot, zone: zone.name.clone(), at });
        }
    }
    motion.max_speed.map_or(Ok(()), |told| check_speed(kind, motion, told.get(), limits.tolerance))
}

/// A point of the leg that lies more than `depth` inside the area, or on its seam with another of `all`. The leg is cut
/// wherever it crosses an outline or passes a corner, so each piece is inside, outside or on an outline as a whole.
fn inside(leg: Segment, area: &Polygon, all: &[&Polygon], depth: f64) -> Option<Point> {
    let step = leg.b - leg.a;
    let mut cuts: SmallVec<[f64; 8]> = smallvec![0.0, 1.0];
    for edge in all.iter().flat_map(|area| area.edges()) {
        if leg.crosses(&edge) {
            cuts.push((edge.a - leg.a).perp(&(edge.b - edge.a)) / step.perp(&(edge.b - edge.a)));
        }
        if leg.distance_squared_to(edge.a) <= depth * depth {
            cuts.push(((edge.a - leg.a).dot(&step) / step.norm_squared()).clamp(0.0, 1.0));
        }
    }
    cuts.sort_unstable_by(f64::total_cmp);
    let aside = Vector::new(-step.y, step.x).normalize() * 3.0 * depth;
    let is_on_seam = |p: Point, aside: Vector| {
        holds(area, p + aside, depth) && all.iter().any(|other| holds(other, p - aside, depth))
    };
    let is_inside = |&p: &Point| holds(area, p, depth) || is_on_seam(p, aside) || is_on_seam(p, -aside);
    cuts.windows(2).map(|piece| leg.at((piece[0] + piece[1]) / 2.0)).find(is_inside)
}

/// Whether a disc lies wholly within the area.
pub fn holds(area: &Polygon, centre: Point, radius: f64) -> bool {
    let is_left = |&Segment { a, b }: &Segment| {
        (a.y > centre.y) != (b.y > centre.y) && (a.x - centre.x) + (b.x - a.x) * (centre.y - a.y) / (b.y - a.y) < 0.0
    };
    area.edges().filter(is_left).count() % 2 == 1
        && area.edges().all(|edge| edge.distance_squared_to(centre) >= radius * radius)
}
