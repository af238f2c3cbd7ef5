//! Whether a robot may be sent to a place: closed areas, zones, cabins, pinned robots and approaches.

use super::faults::Cause;
use super::occupancy::{Disc, Occupancy};
use super::places::{self, Role};
use super::{End, Instance};
use crate::geometry::{Point, Segment};
use crate::plan::RobotId;
use crate::reason::Reason;
use crate::site::{Station, StationId, Zone, quoted};

/// The cosine below which an approach crosses a zone's direction at right angles.
const ACROSS: f64 = 1e-9;

/// Judges the stops and goals of an instance whose tasks have their origins.
pub struct Targets<'a> {
    instance: &'a Instance<'a>,
    pinned: Vec<Disc>,
    pinned_index: Occupancy,
}

impl<'a> Targets<'a> {
    pub fn new(instance: &'a Instance<'a>) -> Self {
        let tasks = instance.request.robot_ids().zip(&instance.tasks).filter(|(_, task)| task.pinned);
        let pinned: Vec<_> =
            tasks.map(|(robot, task)| Disc { robot, centre: task.origin, radius: instance.radius_of(robot) }).collect();
        let mut pinned_index = Occupancy::new(instance.largest_radius());
        pinned.iter().for_each(|disc| pinned_index.insert(disc.robot, disc.centre, disc.radius));
        Self { instance, pinned, pinned_index }
    }

    /// The place, which is no group, as a point of the plane. `known` is that point, if the robot is known to fit.
    pub fn locate(
        &self,
        whose: (RobotId, Role),
        place: End,
        known: Option<Point>,
        is_first: bool,
    ) -> Result<Point, Cause> {
        let (instance, robot) = (self.instance, whose.0);
        let p = known.map_or_else(|| places::locate(instance, whose, place, is_first), Ok)?;
        let station = if let End::Station(id) = place { Some(id) } else { None };
        let subject = || format!("{}, {}", places::subject(instance, whose, station), instance.site.at(p));
        let under_pinned = || {
            let other = self.pinned_index.overlapping(p, instance.radius_of(robot))?;
            Some((Reason::PositionUnderPinnedRobot, self.pinned_robot(other)))
        };
        if let Some((reason, what)) = ban_on_standing(instance, robot, p).or_else(under_pinned) {
            return Err((reason, format!("a robot on {}, would overlap {what}", subject())));
        }
        match station.and_then(|id| self.fault_of_approach(robot, id)) {
            Some((reason, fault)) => Err((reason, format!("{}, {fault}", subject()))),
            None => Ok(p),
        }
    }

    fn fault_of_approach(&self, robot: RobotId, id: StationId) -> Option<Cause> {
        let (instance, kind) = (self.instance, self.instance.kind(robot));
        let station @ &Station { approach, .. } = &instance.site.stations()[id.index()];
        if approach.0 == 0.0 {
            return None;
        }
        if kind.model.is_some_and(|model| model.turn_rate.is_some() && model.reverse_speed.is_none()) {
            let who =
                if kind.name.is_empty() { "the robot".into() } else { format!("the type {}", quoted(&kind.name)) };
            let fault = format!("is left backwards, and {who} cannot reverse; give it a max_reverse_speed");
            return Some((Reason::CannotReverse, fault));
        }
        let (line, radius, type_id) =
            (station.approach_line(), instance.radius_of(robot), instance.tasks[robot.index()].kind);
        let zone = |radius, bars: &dyn Fn(&Zone) -> bool| {
            let zones = instance.site.zones_touching(type_id, line, radius).into_iter();
            zones
                .map(|zone| &instance.site.zones()[zone.index()])
                .find(|zone| bars(zone))
                .map(|zone| quoted(&zone.name))
        };
        let along = (line.b - line.a) / approach.0;
        let obstacle = if !instance.site.walls().is_clear(line, radius) {
            "a wall".into()
        } else if instance.closed.touches(line, radius) {
            "a closed area".into()
        } else if let Some(name) = zone(radius, &|zone| zone.keep_out) {
            format!("the keep-out zone {name}")
        } else if let Some(name) = zone(0.0, &|zone| zone.direction.is_some_and(|way| way.dot(&along).abs() > ACROSS)) {
            format!("the one-way zone {name}, in which it would have to drive both ways")
        } else {
            let touches = |disc: &&Disc| line.distance_squared_to(disc.centre) < (disc.radius + radius).powi(2);
            self.pinned_robot(*self.pinned.iter().find(touches)?)
        };
        Some((
            Reason::ApproachBlocked,
            format!("has an approach of {} m on which the robot would touch {obstacle}", approach.0),
        ))
    }

    fn pinned_robot(&self, disc: Disc) -> String {
        format!("{}, which is pinned", self.instance.request.name(disc.robot))
    }
}

/// What the robot would touch at the point, of all that no robot may stand in.
pub fn ban_on_standing(instance: &Instance, robot: RobotId, p: Point) -> Option<Cause> {
    let (site, spot, radius) = (instance.site, Segment::point(p), instance.radius_of(robot));
    if instance.closed.touches(spot, radius) {
        return Some((Reason::PositionClosed, "a closed area".into()));
    }
    let touched = site.zones_touching(instance.request.robots[robot.index()].kind, spot, radius);
    let zones = || touched.iter().map(|zone| &site.zones()[zone.index()]);
    if let Some(zone) = zones().find(|zone| zone.keep_out) {
        return Some((Reason::PositionClosed, format!("the keep-out zone {}", quoted(&zone.name))));
    }
    let what = match zones().find(|zone| zone.no_stopping) {
        Some(zone) => format!("the zone {}", quoted(&zone.name)),
        None => {
            format!("a cabin of the lift {}", quoted(&site.lifts()[site.lift_touching(spot, radius)?.index()].name))
        }
    };
    Some((Reason::PositionNoStopping, format!("{what}, where nobody may stop")))
}
