//! The rules of zones that a move keeps by itself: speed limits, directions and no stopping.

use smallvec::{SmallVec, smallvec};

use super::fleet::Limits;
use super::motions::{ROUNDING, check_speed, legs};
use super::occupancy::{Area, Contact};
use super::violation::Rule;
use crate::geometry::{Point, Polygon, Segment, Speed};
use crate::plan::{Motion, MoveKind};
use crate::site::Site;

/// The motion must be sound by itself. `contacts` are those of its move.
pub fn check(site: &Site, kind: MoveKind, motion: &Motion, limits: &Limits, contacts: &[Contact]) -> Result<(), Rule> {
    let (robot, legs) = (motion.robot, || legs(kind, motion));
    for contact in contacts.iter().filter(|contact| contact.robot == robot) {
        let Area::Zone(zone) = contact.area else { continue };
        let zone = &site.zones()[zone.index()];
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
        let Some(direction) = zone.direction else { continue };
        let is_against = |leg: &Segment| (leg.b - leg.a).dot(&direction) < -ROUNDING * leg.length() - limits.tolerance;
        if let Some(at) = legs().filter(is_against).find_map(|leg| inside(leg, &zone.area, ROUNDING * limits.radius)) {
            return Err(Rule::WrongWay { robot, zone: zone.name.clone(), at });
        }
    }
    motion.max_speed.map_or(Ok(()), |told| check_speed(kind, motion, told.get(), limits.tolerance))
}

/// A point of the leg that lies more than `depth` inside the area. The leg is cut wherever it crosses the outline or
/// passes a corner, so each piece is inside, outside or on the outline as a whole.
fn inside(leg: Segment, area: &Polygon, depth: f64) -> Option<Point> {
    let step = leg.b - leg.a;
    let mut cuts: SmallVec<[f64; 8]> = smallvec![0.0, 1.0];
    for edge in area.edges() {
        if leg.crosses(&edge) {
            cuts.push((edge.a - leg.a).perp(&(edge.b - edge.a)) / step.perp(&(edge.b - edge.a)));
        }
        if leg.distance_squared_to(edge.a) <= depth * depth {
            cuts.push(((edge.a - leg.a).dot(&step) / step.norm_squared()).clamp(0.0, 1.0));
        }
    }
    cuts.sort_unstable_by(f64::total_cmp);
    cuts.windows(2).map(|piece| leg.at((piece[0] + piece[1]) / 2.0)).find(|&middle| holds(area, middle, depth))
}

/// Whether a disc lies wholly within the area.
pub fn holds(area: &Polygon, centre: Point, radius: f64) -> bool {
    let is_left = |&Segment { a, b }: &Segment| {
        (a.y > centre.y) != (b.y > centre.y) && (a.x - centre.x) + (b.x - a.x) * (centre.y - a.y) / (b.y - a.y) < 0.0
    };
    area.edges().filter(is_left).count() % 2 == 1
        && area.edges().all(|edge| edge.distance_squared_to(centre) >= radius * radius)
}
