//! Whether robots acquire the doors and lifts that they touch, wait for them, and give them back.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::fleet::{Fleet, Limits};
use super::motions::{legs, rounding_of};
use super::occupancy::{Area, Contact, touched};
use super::violation::Rule;
use crate::geometry::{Point, Seconds, Segment};
use crate::plan::{Motion, Move, Resource, RobotId};
use crate::site::Site;

pub struct Holds<'a> {
    site: &'a Site,
    /// Of the robots that have any.
    held: FxHashMap<RobotId, SmallVec<[Hold; 2]>>,
}

#[derive(Clone, Copy)]
struct Hold {
    resource: Resource,
    /// Otherwise only rounding decides whether the robot touches it at its origin, and either will do.
    is_sure: bool,
}

/// Which entries of a move's `acquires` and `releases` one of its robots accounts for.
struct Accounted {
    acquires: SmallVec<[bool; 8]>,
    releases: SmallVec<[bool; 8]>,
}

/// How long the backend needs to open the doors and call the lifts of a move, once its `after` has ended.
pub fn wait(site: &Site, current: &Move) -> f64 {
    current.acquires.iter().filter_map(|&resource| access(site, resource)).fold(0.0, |most, time| time.0.max(most))
}

impl<'a> Holds<'a> {
    /// A robot holds what it touches at its origin.
    pub fn new(site: &'a Site, fleet: &Fleet, origins: impl Iterator<Item = (RobotId, Point)>) -> Self {
        let mut held = FxHashMap::<_, SmallVec<_>>::default();
        for (robot, origin) in origins {
            let (limits, spot) = (fleet.of(robot), Segment::point(origin));
            for area in touched(site, limits.kind, spot, limits.outer) {
                let Some(resource) = resource(site, area) else { continue };
                let is_sure = touched(site, limits.kind, spot, limits.radius).any(|each| each == area);
                held.entry(robot).or_default().push(Hold { resource, is_sure });
            }
        }
        Self { site, held }
    }

    /// The move must be sound by itself. `ready` says when all of its `after` have ended.
    pub fn add(
        &mut self,
        current: &Move,
        fleet: &Fleet,
        contacts: &[Contact],
        ready: impl FnOnce() -> f64,
    ) -> Result<(), Rule> {
        let Move { acquires, releases, motions, .. } = current;
        if self.held.is_empty() && contacts.is_empty() && acquires.is_empty() && releases.is_empty() {
            return Ok(());
        }
        let mut accounted =
            Accounted { acquires: smallvec![false; acquires.len()], releases: smallvec![false; releases.len()] };
        for motion in motions {
            self.follow(current, motion, fleet.of(motion.robot), contacts, &mut accounted)?;
        }
        let (site, robot, begin) = (self.site, motions[0].robot, motions[0].waypoints[0].time.0);
        if let Some(index) = accounted.acquires.iter().position(|is_accounted| !is_accounted) {
            return Err(Rule::NeedlessAcquire { robot, resource: name(site, acquires[index]) });
        }
        if let Some(index) = accounted.releases.iter().position(|is_accounted| !is_accounted) {
            return Err(Rule::ReleasesUnheld { robot, resource: name(site, releases[index]) });
        }
        let waited = if acquires.is_empty() { 0.0 } else { begin - ready() };
        for &resource in acquires {
            if let Resource::Lift(lift) = resource
                && site.lifts()[lift.index()].out_of_service
            {
                return Err(Rule::OutOfService { robot, lift: site.lifts()[lift.index()].name.clone() });
            }
            if let Some(needs) = access(site, resource).filter(|needs| waited + 2.0 * rounding_of(begin) < needs.0) {
                return Err(Rule::WaitCutShort {
                    robot,
                    resource: name(site, resource),
                    waited: Seconds(waited),
                    needs,
                });
            }
        }
        Ok(())
    }

    fn follow(
        &mut self,
        current: &Move,
        motion: &Motion,
        limits: &Limits,
        contacts: &[Contact],
        accounted: &mut Accounted,
    ) -> Result<(), Rule> {
        let (site, robot) = (self.site, motion.robot);
        let may_touch = |way: Segment, wanted: Resource| {
            touched(site, limits.kind, way, limits.outer).any(|area| resource(site, area) == Some(wanted))
        };
        let mut held = self.held.remove(&robot).unwrap_or_default();
        for (&resource, is_accounted) in current.acquires.iter().zip(&mut accounted.acquires) {
            let is_held = held.iter().any(|hold| hold.resource == resource && hold.is_sure);
            if !is_held && legs(current.kind, motion).any(|leg| may_touch(leg, resource)) {
                held.retain(|hold| hold.resource != resource);
                held.push(Hold { resource, is_sure: true });
                *is_accounted = true;
            }
        }
        let end = motion.waypoints[motion.waypoints.len() - 1].point;
        for contact in contacts.iter().filter(|contact| contact.robot == robot) {
            let Some(resource) = resource(site, contact.area) else { continue };
            let hold = held.iter_mut().find(|hold| hold.resource == resource);
            hold.ok_or_else(|| Rule::NotAcquired { robot, resource: name(site, resource) })?.is_sure = true;
            if contact.at_end && current.releases.contains(&resource) {
                return Err(Rule::ReleasesTooSoon { robot, resource: name(site, resource), at: end });
            }
        }
        for hold in held {
            let release = current.releases.iter().position(|&resource| resource == hold.resource);
            if let Some(index) = release {
                accounted.releases[index] = true;
            } else if may_touch(Segment::point(end), hold.resource) {
                self.held.entry(robot).or_default().push(hold);
            } else if hold.is_sure {
                return Err(Rule::NotReleased { robot, resource: name(site, hold.resource) });
            }
        }
        Ok(())
    }
}

fn resource(site: &Site, area: Area) -> Option<Resource> {
    match area {
        Area::Zone(zone) => site.zones()[zone.index()].access.map(|_| Resource::Door(zone)),
        Area::Lift(lift) => Some(Resource::Lift(lift)),
    }
}

fn access(site: &Site, resource: Resource) -> Option<Seconds> {
    match resource {
        Resource::Door(zone) => site.zones().get(zone.index())?.access,
        Resource::Lift(lift) => Some(site.lifts().get(lift.index())?.call),
    }
}

fn name(site: &Site, resource: Resource) -> String {
    let name = match resource {
        Resource::Door(zone) => site.zones().get(zone.index()).map(|zone| format!("door {:?}", zone.name)),
        Resource::Lift(lift) => site.lifts().get(lift.index()).map(|lift| format!("lift {:?}", lift.name)),
    };
    name.unwrap_or_else(|| "a door or lift that the site lacks".into())
}
