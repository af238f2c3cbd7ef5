//! Whether all goals can be had at once: clear of each other, and within the zones' capacities.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::faults::Faults;
use super::instance::Usable;
use super::occupancy::Occupancy;
use super::places::{self, Role};
use super::tolerance::Nearness;
use super::{Instance, Task};
use crate::geometry::{Point, Segment};
use crate::plan::RobotId;
use crate::reason::Reason;
use crate::site::{GroupId, StationId, TypeId, ZoneId, quoted};

/// To make room in a group, a chain of at most this many robots moves on to other stations of theirs.
const LONGEST_CHAIN: usize = 32;

type Key = (TypeId, GroupId);

struct Goals<'a> {
    instance: &'a Instance<'a>,
    usable: &'a Usable,
    tasks: &'a mut [Task],
    taken: Occupancy,
    /// How many robots end in each zone that has a capacity.
    counts: FxHashMap<ZoneId, u32>,
    /// How many of a group's first usable members are known to be taken.
    passed: FxHashMap<Key, usize>,
}

/// Of robots that cannot all have their goals, one that is already done keeps its own, or else the one of highest
/// priority. Those whose goal is a group each get a member that is left.
pub fn share_out_goals(
    instance: &Instance,
    (usable, nearness): (&Usable, &Nearness),
    tasks: &mut [Task],
    faults: &mut Faults,
) {
    let request = &instance.request;
    let mut order: Vec<RobotId> = request.robot_ids().collect();
    let is_done: Vec<bool> = order.iter().map(|&robot| nearness.is_done(robot, &tasks[robot.index()])).collect();
    if request.best_effort {
        let priority = |robot: &RobotId| tasks[robot.index()].priority + 0.0;
        order.sort_by(|a, b| is_done[b.index()].cmp(&is_done[a.index()]).then(priority(b).total_cmp(&priority(a))));
    }
    let (fixed, mut open): (Vec<_>, Vec<_>) = order.into_iter().partition(|it| tasks[it.index()].goal_group.is_none());
    open.sort_by_key(|robot| !is_done[robot.index()]);
    let (taken, (counts, passed)) = (Occupancy::new(instance.largest_radius()), Default::default());
    let mut goals = Goals { instance, usable, tasks, taken, counts, passed };
    goals.keep(fixed, faults);
    // A search that failed has shown all the groups that it met to be full.
    let mut full = FxHashSet::default();
    for robot in open {
        let Task { goal_station: Some(station), goal_group: Some(group), .. } = goals.tasks[robot.index()] else {
            continue;
        };
        let mut met = full.clone();
        if !(is_done[robot.index()] && goals.try_station(robot, station) || goals.find_member(robot, &mut met, 0)) {
            let (name, group) = (request.name(robot), quoted(&instance.site.names().groups()[group.index()]));
            let message = format!("the goal of {name} is the group {group}, where other goals leave it no station");
            faults.add(robot, Reason::GroupFull, message);
            goals.tasks[robot.index()].give_up(request);
            full = met;
        }
    }
}

impl Goals<'_> {
    /// Those that are in a zone already may stay, however many they are, so they are counted first.
    fn keep(&mut self, robots: Vec<RobotId>, faults: &mut Faults) {
        let (instance, mut entering) = (self.instance, Vec::new());
        for robot in robots {
            let task = &mut self.tasks[robot.index()];
            if task.goal.is_some_and(|goal| !places::take(instance, &mut self.taken, faults, (robot, Role::Goal), goal))
            {
                task.give_up(&instance.request);
            }
            let Some(end) = task.goal.or(task.pinned.then_some(task.origin)) else { continue };
            let inside = self.limited_zones(robot, instance.tasks[robot.index()].origin);
            let (stays, enters): (SmallVec<[_; 2]>, SmallVec<[_; 2]>) =
                self.limited_zones(robot, end).into_iter().partition(|zone| inside.contains(zone));
            self.count(&stays, 1);
            entering.extend((!enters.is_empty()).then_some((robot, end, stays, enters)));
        }
        for (robot, goal, stays, enters) in entering {
            let Some(zone) = self.full_one(&enters).map(|zone| &instance.site.zones()[zone.index()]) else {
                self.count(&enters, 1);
                continue;
            };
            let subject = places::subject(instance, (robot, Role::Goal), self.tasks[robot.index()].goal_station);
            let (place, name, most) = (instance.site.at(goal), quoted(&zone.name), zone.capacity.unwrap_or_default());
            let message = format!(
                "{subject}, {place}, lies in the zone {name}, whose capacity of {most} is taken by robots that end there"
            );
            faults.add(robot, Reason::ZoneFull, message);
            self.count(&stays, -1);
            self.taken.remove(robot, goal);
            self.tasks[robot.index()].give_up(&instance.request);
        }
    }

    /// A free member, or one whose holder can move on: an augmenting path, which meets each group once.
    fn find_member(&mut self, robot: RobotId, met: &mut FxHashSet<Key>, depth: usize) -> bool {
        let Task { kind, goal_group: Some(group), .. } = self.tasks[robot.index()] else { return false };
        if depth > LONGEST_CHAIN || !met.insert((kind, group)) {
            return false;
        }
        let members = &self.usable[&(kind, group)];
        let passed = self.passed.get(&(kind, group)).copied().unwrap_or(0);
        let free = members[passed..].iter().position(|&station| self.try_station(robot, station));
        self.passed.insert((kind, group), free.map_or(members.len(), |index| passed + index + 1));
        free.is_some() || members.iter().any(|&station| self.take_over(robot, station, met, depth))
    }

    fn take_over(&mut self, robot: RobotId, station: StationId, met: &mut FxHashSet<Key>, depth: usize) -> bool {
        let position = self.instance.site.stations()[station.index()].position;
        let Some(disc) = self.taken.overlapping(position, self.instance.radius_of(robot)) else { return false };
        if !self.find_member(disc.robot, met, depth + 1) {
            return false;
        }
        self.taken.remove(disc.robot, disc.centre);
        self.count(&self.limited_zones(disc.robot, disc.centre), -1);
        self.try_station(robot, station)
    }

    /// Makes it the robot's goal, if it is free.
    fn try_station(&mut self, robot: RobotId, station: StationId) -> bool {
        let (p, radius) = (self.instance.site.stations()[station.index()].position, self.instance.radius_of(robot));
        let (zones, inside) =
            (self.limited_zones(robot, p), self.limited_zones(robot, self.tasks[robot.index()].origin));
        let enters: SmallVec<[ZoneId; 2]> = zones.iter().copied().filter(|zone| !inside.contains(zone)).collect();
        if self.taken.overlapping(p, radius).is_some() || self.full_one(&enters).is_some() {
            return false;
        }
        self.taken.insert(robot, p, radius);
        self.count(&zones, 1);
        let task = &mut self.tasks[robot.index()];
        (task.goal, task.goal_station) = (Some(p), Some(station));
        true
    }

    /// Those with a capacity that the robot touches at the point.
    fn limited_zones(&self, robot: RobotId, p: Point) -> SmallVec<[ZoneId; 2]> {
        let (site, kind) = (self.instance.site, self.tasks[robot.index()].kind);
        let mut zones = site.zones_touching(kind, Segment::point(p), self.instance.touching_radius(kind));
        zones.retain(|zone| site.zones()[zone.index()].capacity.is_some());
        zones
    }

    fn full_one(&self, zones: &[ZoneId]) -> Option<ZoneId> {
        let capacity = |zone: &ZoneId| self.instance.site.zones()[zone.index()].capacity;
        zones.iter().copied().find(|zone| self.counts.get(zone).copied() >= capacity(zone))
    }

    fn count(&mut self, zones: &[ZoneId], change: i32) {
        for &zone in zones {
            let count = self.counts.entry(zone).or_default();
            *count = count.saturating_add_signed(change);
        }
    }
}
