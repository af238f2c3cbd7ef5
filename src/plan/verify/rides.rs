//! Whether a ride is one that a lift can make. That its robot has the lift to itself is proved with the capacities.

use super::fleet::Limits;
use super::motions::{ROUNDING, rounding_of};
use super::violation::Rule;
use super::zones::holds;
use crate::geometry::{Point, Radians, Seconds};
use crate::plan::Motion;
use crate::site::{Landing, Lift, Site};

pub struct Ride<'a> {
    lift: &'a Lift,
    from: &'a Landing,
    to: &'a Landing,
}

impl<'a> Ride<'a> {
    /// The motion must have two waypoints.
    pub fn of(site: &'a Site, motion: &Motion, limits: &Limits) -> Result<Self, Rule> {
        let (robot, from, to) = (motion.robot, motion.waypoints[0].point, motion.waypoints[1].point);
        let between_landings = |lift: &'a Lift| {
            let landing =
                |at: Point| lift.landings.iter().find(|it| (it.position - at).norm() <= ROUNDING * limits.radius);
            Some(Self { lift, from: landing(from)?, to: landing(to)? }).filter(|it| it.from.level != it.to.level)
        };
        site.lifts().iter().find_map(between_landings).ok_or(Rule::NoSuchRide { robot, from, to })
    }

    /// What it adds to its robot's heading.
    pub fn turn(&self) -> Radians {
        Radians(self.to.yaw.0 - self.from.yaw.0)
    }

    /// What only a new ride is held to, since the lift may have changed after a ride was committed.
    pub fn check(&self, motion: &Motion, limits: &Limits) -> Result<(), Rule> {
        let (robot, lift) = (motion.robot, || self.lift.name.clone());
        if self.lift.out_of_service {
            return Err(Rule::OutOfService { robot, lift: lift() });
        }
        for (landing, waypoint) in [self.from, self.to].into_iter().zip(&motion.waypoints) {
            if !holds(&landing.cabin, waypoint.point, limits.radius) {
                return Err(Rule::TooLargeForCabin { robot, lift: lift(), at: waypoint.point });
            }
        }
        let (begin, end) = (motion.waypoints[0].time.0, motion.waypoints[1].time.0);
        let needs = self.lift.ride(self.from.level, self.to.level);
        if end - begin + rounding_of(end) < needs.0 {
            return Err(Rule::RideCutShort { robot, lift: lift(), took: Seconds(end - begin), needs });
        }
        Ok(())
    }
}
