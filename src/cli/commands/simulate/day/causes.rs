//! Why a robot waits. A plan may keep a robot from a full station anywhere on its way there, standing or driving, and
//! call that traffic. So what the plan says is joined by what can be seen: who else is bound there, and who is in the way.

use super::activity::{Activity, Facility};
use super::dispatch::OpenMove;
use super::fleet::Fleet;
use super::tracks::waypoint_at;
use crate::cli::commands::simulate::jobs::{Orders, Place};
use crate::cli::commands::simulate::scenario::Scenario;
use crate::export::plan::{Track, UnservedRobot};
use crate::geometry::{Point, Seconds, Segment};
use crate::plan::{Holdup, HoldupReason, MoveKind, Resource, RobotId};
use crate::site::StationId;

/// A move of a robot in a queue is only wandering, unless this share of it brings the robot nearer than it has been.
const LEAST_PROGRESS: f64 = 0.3;

pub struct Causes<'a> {
    scenario: &'a Scenario,
    /// By robot.
    known: Vec<Known>,
}

#[derive(Clone, Default)]
struct Known {
    /// What the last plan said of it.
    holdup: Option<Holdup>,
    unserved: Option<String>,
    /// Where it was when the window began.
    place: Point,
    /// Whether those nearer to its next station then had more work there than it needed time to get there.
    is_in_line: bool,
    last_station: Option<StationId>,
    /// What it queued for in the last time that was booked.
    awaited: Option<Facility>,
    /// The station whose queue it has come in sight of, and the nearest that it has been to that.
    nearest: Option<(StationId, f64)>,
}

impl<'a> Causes<'a> {
    pub fn new(scenario: &'a Scenario, robots: usize) -> Self {
        Self { scenario, known: vec![Known::default(); robots] }
    }

    pub fn note(&mut self, holdups: Vec<Holdup>, unserved: Vec<UnservedRobot>) {
        self.known.iter_mut().for_each(|known| (known.holdup, known.unserved) = (None, None));
        let robots = self.known.len();
        for mut holdup in holdups.into_iter().filter(|holdup| holdup.robot.index() < robots) {
            holdup.blockers.retain(|blocker| blocker.index() < robots);
            let known = &mut self.known[holdup.robot.index()];
            known.holdup = Some(holdup);
        }
        for UnservedRobot { robot, message, .. } in unserved.into_iter().filter(|it| (it.robot as usize) < robots) {
            self.known[robot as usize].unserved = Some(message);
        }
    }

    /// Puts the robots that are bound for each station in the order in which they could be there.
    pub fn line_up(&mut self, fleet: &Fleet, orders: &[Orders], now: Seconds) {
        let mut bound = Vec::new();
        for (index, (robot, known)) in fleet.robots.iter().zip(&mut self.known).enumerate() {
            (known.place, known.is_in_line) = (waypoint_at(&robot.track.waypoints, now).point, false);
            let Some((place, dwell)) = orders[index].open().next() else { continue };
            let Some(station) = place.station().filter(|_| robot.repaired_at <= now) else { continue };
            let (site, point) = (&self.scenario.site, self.scenario.stations[station.index()].point);
            if site.level_at(point) == site.level_at(known.place) {
                let way = (point - known.place).norm() / self.scenario.crew(robot.track.kind).kind.speed.get();
                bound.push((station, way, self.scenario.dwell(place, dwell).0, index));
            }
        }
        bound.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for line in bound.chunk_by(|a, b| a.0 == b.0) {
            let mut free = 0.0;
            for &(_, way, dwell, robot) in line {
                self.known[robot].is_in_line = way < free;
                free = way.max(free) + dwell;
            }
        }
    }

    pub fn spent(&mut self, robot: usize, activity: &Activity) {
        self.known[robot].awaited = activity.awaited();
    }

    /// What was known was of the way to that stop.
    pub fn served(&mut self, robot: usize, stop: Place) {
        let Known { place, unserved, .. } = std::mem::take(&mut self.known[robot]);
        self.known[robot] = Known { place, unserved, last_station: stop.station(), ..Known::default() };
    }

    /// Why a robot stands. `next` is its next move, if it has been sent one.
    pub fn standing(&self, robot: usize, track: &Track, next: Option<&OpenMove>, orders: &[Orders]) -> Activity {
        let (known, blocker) = (&self.known[robot], next.and_then(|next| next.blocker));
        if let (Some(message), None) = (&known.unserved, next) {
            return Activity::Unserved(message.clone());
        }
        let Some((place, _)) = orders[robot].open().next() else { return Activity::Idle };
        if next.is_none() && known.holdup.is_none() && !known.is_in_line {
            return Activity::Unplanned;
        }
        let blockers = blocker.map_or_else(|| known.blockers(), |blocker| vec![blocker]);
        let behind_a_queue = || self.known[blocker?.index()].awaited;
        // The robot before it has the same station next, or has only just left that.
        let shared = || {
            let (station, other) = (place.station()?, blocker?.index());
            let theirs = [self.known[other].last_station, orders[other].open().next().and_then(|it| it.0.station())];
            (theirs.contains(&Some(station)) && self.sees(known.place, station)).then_some(Facility::Station(station))
        };
        let own = next.and_then(|next| self.entered(next, track)).or_else(|| self.awaited(robot, place));
        match own.or_else(behind_a_queue).or_else(shared) {
            Some(facility) => Activity::Queueing(facility, blockers),
            None => Activity::InTraffic(blockers),
        }
    }

    /// What the robot does in a move.
    pub fn moving(&mut self, open: &OpenMove, orders: &Orders, has_ended: bool) -> Activity {
        let (robot, place) = (open.robot().index(), orders.open().next().map(|stop| stop.0));
        let awaited = match (open.sent.kind, open.sent.motions[0].to_level, place) {
            (MoveKind::Stop, ..) => return Activity::Working(place.and_then(Place::station)),
            (_, Some(level), _) => return Activity::Riding(level),
            (_, _, None) => return Activity::Idle,
            (_, _, Some(place)) => self.awaited(robot, place),
        };
        let Some(facility @ Facility::Station(station)) = awaited else { return Activity::Driving };
        let (way, target) = (self.way(open), self.scenario.stations[station.index()].point);
        let before = self.known[robot].nearest.filter(|nearest| nearest.0 == station).map(|nearest| nearest.1);
        let Some(nearest) = before.or_else(|| self.sees(way.a, station).then(|| (target - way.a).norm())) else {
            return Activity::Driving;
        };
        let (known, left) = (&mut self.known[robot], (target - way.b).norm());
        if has_ended {
            known.nearest = Some((station, nearest.min(left)));
        }
        let is_progress = nearest - left >= LEAST_PROGRESS * way.length();
        if is_progress { Activity::Driving } else { Activity::Queueing(facility, known.blockers()) }
    }

    /// What the robot must take its turn at. `place` is its next stop.
    fn awaited(&self, robot: usize, place: Place) -> Option<Facility> {
        let (known, names) = (&self.known[robot], self.scenario.site.names());
        match known.holdup.as_ref().map(|holdup| (holdup.reason, &holdup.resource)) {
            Some((HoldupReason::Zone, name)) => names.zone(name).map(Facility::Zone),
            Some((HoldupReason::Lift, name)) => names.lift(name).map(Facility::Lift),
            Some((HoldupReason::Queue, _)) => place.station().map(Facility::Station),
            _ => place.station().filter(|_| known.is_in_line).map(Facility::Station),
        }
    }

    /// The lift, zone with a capacity, or door that the move enters.
    fn entered(&self, next: &OpenMove, track: &Track) -> Option<Facility> {
        let (site, way) = (&self.scenario.site, self.way(next));
        let touched = |way| site.zones_touching(track.kind, way, self.scenario.crew(track.kind).kind.radius.get());
        let is_entered = |zone: &_| !touched(Segment::point(way.a)).contains(zone);
        let limited =
            || touched(way).into_iter().filter(|it| site.zones()[it.index()].capacity.is_some()).find(is_entered);
        let lift = next.sent.acquires.iter().find(|it| matches!(it, Resource::Lift(_))).map(|&it| it.into());
        lift.or_else(|| limited().map(Facility::Zone)).or(next.access.map(|(door, _)| door.into()))
    }

    /// From its first waypoint to its last, on the level where it begins.
    fn way(&self, open: &OpenMove) -> Segment {
        let motion = &open.sent.motions[0];
        let [from, to] = [0, motion.waypoints.len() - 1].map(|k| motion.waypoints[k].point);
        Segment::new(self.scenario.site.to_plane(motion.level, from), self.scenario.site.to_plane(motion.level, to))
    }

    /// Only then is the straight line the way there.
    fn sees(&self, from: Point, station: StationId) -> bool {
        const RAY_WIDTH: f64 = 1e-6;
        self.scenario
            .site
            .walls()
            .is_clear(Segment::new(from, self.scenario.stations[station.index()].point), RAY_WIDTH)
    }
}

impl Known {
    fn blockers(&self) -> Vec<RobotId> {
        self.holdup.as_ref().map_or_else(Vec::new, |holdup| holdup.blockers.clone())
    }
}
