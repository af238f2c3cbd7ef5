//! Which zones and cabins each robot touches, and whether those with a capacity can ever hold too many.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::capacity::Capacity;
use super::fleet::{Fleet, Limits};
use super::history::History;
use super::motions::legs;
use super::violation::Rule;
use crate::geometry::{Point, Segment};
use crate::plan::{Move, MoveKind, RobotId};
use crate::site::{LiftId, Site, TypeId, ZoneId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Area {
    Zone(ZoneId),
    /// All its cabins.
    Lift(LiftId),
}

/// A robot touches an area in the course of a move.
#[derive(Clone, Copy)]
pub struct Contact {
    pub robot: RobotId,
    pub area: Area,
    pub at_start: bool,
    pub at_end: bool,
}

pub struct Occupancy<'a> {
    site: &'a Site,
    /// Of the robots that touch any, where their moves so far have ended.
    touching: FxHashMap<RobotId, SmallVec<[Area; 2]>>,
    /// Of the areas that have been touched.
    capacities: FxHashMap<Area, Capacity>,
    /// Of the newest move.
    contacts: Vec<Contact>,
}

/// The zones that bind the type, and the lifts, that a disc on this way overlaps.
pub fn touched(site: &Site, kind: TypeId, way: Segment, radius: f64) -> impl Iterator<Item = Area> {
    let zones = site.zones_touching(kind, way, radius).into_iter().map(Area::Zone);
    zones.chain(site.lifts_touching(way, radius).into_iter().map(Area::Lift))
}

impl<'a> Occupancy<'a> {
    pub fn new(site: &'a Site) -> Self {
        Self { site, touching: FxHashMap::default(), capacities: FxHashMap::default(), contacts: Vec::new() }
    }

    /// Those of the newest move.
    pub fn contacts(&self) -> &[Contact] {
        &self.contacts
    }

    /// A robot may start anywhere, also where there is no room for it.
    pub fn place(&mut self, robot: RobotId, at: Point, fleet: &Fleet) {
        for area in self.areas_at(at, fleet.of(robot)) {
            self.touching.entry(robot).or_default().push(area);
            if let Some(capacity) = self.capacity(area, fleet) {
                capacity.start_inside();
            }
        }
    }

    /// Takes the newest move of the history. A committed move is not held to a zone's capacity, which may be newer than
    /// the move. `may_look_at` bounds the work, as in `History::search`.
    #[inline]
    pub fn add(
        &mut self,
        current: &Move,
        (fleet, history): (&Fleet, &History),
        may_look_at: &mut dyn FnMut(usize) -> bool,
    ) -> Result<(), Rule> {
        if self.site.zones().is_empty() && self.site.lifts().is_empty() {
            return Ok(());
        }
        self.find_contacts(current, fleet);
        let (site, contacts, mut verdict) = (self.site, std::mem::take(&mut self.contacts), Ok(()));
        for &Contact { robot, area, at_start, .. } in &contacts {
            let Some(capacity) = self.capacity(area, fleet) else { continue };
            match area {
                Area::Zone(_) if at_start => {}
                Area::Zone(_) if history.is_all_committed() => capacity.force(robot, history, may_look_at),
                Area::Zone(zone) if !capacity.admits(robot, 1, history, may_look_at) => {
                    let zone = &site.zones()[zone.index()];
                    let (zone, capacity) = (zone.name.clone(), zone.capacity.unwrap_or_default());
                    verdict = Err(Rule::OverCapacity { robot, zone, capacity });
                }
                Area::Zone(_) => {}
                Area::Lift(_) if at_start && current.kind != MoveKind::Ride => {}
                Area::Lift(lift) if !capacity.admits(robot, usize::from(!at_start), history, may_look_at) => {
                    verdict = Err(Rule::LiftNotFree { robot, lift: site.lifts()[lift.index()].name.clone() });
                }
                Area::Lift(_) => {}
            }
        }
        for contact in contacts.iter().filter(|contact| !contact.at_end) {
            if let Some(capacity) = self.capacity(contact.area, fleet) {
                capacity.leave(contact.robot, history.newest());
            }
        }
        self.contacts = contacts;
        verdict
    }

    fn find_contacts(&mut self, current: &Move, fleet: &Fleet) {
        self.contacts.clear();
        for motion in &current.motions {
            let (robot, limits) = (motion.robot, fleet.of(motion.robot));
            let before = self.touching.remove(&robot).unwrap_or_default();
            let mut all = before.clone();
            for area in legs(current.kind, motion).flat_map(|leg| touched(self.site, limits.kind, leg, limits.radius)) {
                all.extend((!all.contains(&area)).then_some(area));
            }
            if all.is_empty() {
                continue;
            }
            let mut after = self.areas_at(motion.waypoints[motion.waypoints.len() - 1].point, limits);
            after.retain(|area| all.contains(area));
            let contact =
                |area| Contact { robot, area, at_start: before.contains(&area), at_end: after.contains(&area) };
            self.contacts.extend(all.into_iter().map(contact));
            self.touching.extend((!after.is_empty()).then_some((robot, after)));
        }
    }

    fn areas_at(&self, at: Point, limits: &Limits) -> SmallVec<[Area; 2]> {
        touched(self.site, limits.kind, Segment::point(at), limits.radius).collect()
    }

    /// `None` if the whole fleet may be there.
    fn capacity(&mut self, area: Area, fleet: &Fleet) -> Option<&mut Capacity> {
        let most = match area {
            Area::Zone(zone) => self.site.zones()[zone.index()].capacity? as usize,
            Area::Lift(_) => 1,
        };
        (most < fleet.len()).then(|| self.capacities.entry(area).or_insert_with(|| Capacity::new(most)))
    }
}
