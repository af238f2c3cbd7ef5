//! The zones and lifts whose rules the timetable keeps, and where a robot begins or ceases to touch them.

use smallvec::SmallVec;

use crate::geometry::{Segment, Speed};
use crate::plan::request::Instance;
use crate::plan::{Resource, RobotId};
use crate::site::{LiftId, Site, Zone, ZoneId, quoted};

/// A border is found to within this many radii, and no step is cut nearer than that to its ends.
const BORDER_PRECISION: f64 = 0.02;

/// A zone, or all cabins of a lift.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Area {
    Zone(ZoneId),
    Lift(LiftId),
}

pub type Areas = SmallVec<[Area; 2]>;

impl Area {
    /// Whether the site has any.
    pub fn exist(site: &Site) -> bool {
        !site.lifts().is_empty() || site.zones().iter().any(is_timed)
    }

    /// Those that bind the robot, and that it touches on this way.
    pub fn touched(instance: &Instance, robot: RobotId, way: Segment) -> Areas {
        let (site, kind) = (instance.site, instance.tasks[robot.index()].kind);
        let radius = instance.touching_radius(kind);
        let zones = site.zones_touching(kind, way, radius).into_iter().filter(|id| is_timed(&site.zones()[id.index()]));
        zones.map(Self::Zone).chain(site.lifts_touching(way, radius).into_iter().map(Self::Lift)).collect()
    }

    pub fn name(self, site: &Site) -> String {
        quoted(match self {
            Self::Zone(zone) => &site.zones()[zone.index()].name,
            Self::Lift(lift) => &site.lifts()[lift.index()].name,
        })
    }

    pub fn max_speed(self, site: &Site) -> Option<Speed> {
        self.zone(site)?.max_speed
    }

    pub fn forbids_stopping(self, site: &Site) -> bool {
        self.zone(site).is_some_and(|zone| zone.no_stopping)
    }

    pub fn capacity(self, site: &Site) -> Option<usize> {
        self.zone(site).map_or(Some(1), |zone| zone.capacity.map(|most| most as usize))
    }

    /// What a robot holds while it is here, and how many seconds it waits for that.
    pub fn resource(self, site: &Site) -> Option<(Resource, f64)> {
        match self {
            Self::Zone(zone) => site.zones()[zone.index()].access.map(|wait| (Resource::Door(zone), wait.0)),
            Self::Lift(lift) => Some((Resource::Lift(lift), site.lifts()[lift.index()].call.0)),
        }
    }

    fn zone(self, site: &Site) -> Option<&Zone> {
        if let Self::Zone(zone) = self { Some(&site.zones()[zone.index()]) } else { None }
    }
}

/// Lists the shares of the leg just before the robot first touches each area, and just after it last does.
pub fn find_borders(instance: &Instance, robot: RobotId, leg: Segment, shares: &mut Vec<f64>) {
    let precision = BORDER_PRECISION * instance.kind(robot).radius.get() / leg.length();
    for area in Area::touched(instance, robot, leg) {
        for (end, other_end) in [(0.0, 1.0), (1.0, 0.0)] {
            let is_clear_to =
                |share: f64| !Area::touched(instance, robot, Segment::new(leg.at(end), leg.at(share))).contains(&area);
            if !is_clear_to(end) {
                continue;
            }
            let (mut clear, mut touching) = (end, other_end);
            while (clear - touching).abs() > precision {
                let middle = (clear + touching) / 2.0;
                *(if is_clear_to(middle) { &mut clear } else { &mut touching }) = middle;
            }
            shares.push(clear);
        }
    }
    shares.retain(|share| (precision..1.0 - precision).contains(share));
    shares.sort_unstable_by(f64::total_cmp);
    shares.dedup_by(|later, earlier| *later - *earlier < precision);
}

/// Its other rules only concern where robots drive.
fn is_timed(zone: &Zone) -> bool {
    zone.max_speed.is_some() || zone.no_stopping || zone.capacity.is_some() || zone.access.is_some()
}
