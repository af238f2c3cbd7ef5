//! Runs what is left of the last plan in its old order, each piece as early as it can.
//!
//! The bytes are the caller's, so every piece is checked. A robot's path ends before the first that is not safe.

use smallvec::SmallVec;

use super::bytes::{Frame, Mark};
use crate::geometry::{ClosedAreas, Point, Segment};
use crate::plan::RobotId;
use crate::plan::request::Task;
use crate::plan::roadmap::{LONGEST_EDGE, Rules, Signs, Tick};
use crate::plan::traffic::access::enters_none;
use crate::plan::traffic::classes::Classes;
use crate::plan::traffic::committed::Committed;
use crate::plan::traffic::table::{Arrival, LAST_TICK, Moment, Trajectories, Visits, Waypoint, moment};
use crate::site::{Site, StationId};

/// All that pieces are checked against, but each other.
pub struct Floor<'a> {
    pub site: &'a Site,
    pub frame: Frame,
    pub classes: &'a Classes,
    pub closed: &'a ClosedAreas,
    pub committed: &'a Committed,
    /// Ticks in a second of dwell.
    pub dwell_rate: f64,
    pub keep_going: &'a (dyn Fn() -> bool + Sync),
}

/// How far a robot has got.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    /// Whether it could not drive all its marks, or a stop among them is not its next.
    pub is_stale: bool,
    pub dock: Option<StationId>,
    /// Its next mark. It is beyond all once one has failed.
    next: usize,
    served: usize,
}

struct Run<'a> {
    floor: &'a Floor<'a>,
    paths: &'a mut Trajectories,
    visits: Visits,
}

/// Gives each robot in `paths`, which rests at its origin and is in one of the `docks` or none, as much of its marks
/// as it can drive.
pub fn retime(
    floor: &Floor,
    tasks: &[Task],
    docks: &[Option<StationId>],
    marks: &[Vec<Mark>],
    paths: &mut Trajectories,
) -> Vec<Progress> {
    let (mut pieces, mut run) = (Vec::new(), Run { floor, paths, visits: floor.committed.visits.clone() });
    for (robot, marks) in (0..).map(RobotId).zip(marks) {
        let is_step = |&k: &usize| marks[k].is_stop || marks[k].point != marks[k - 1].point;
        pieces.extend((1..marks.len()).filter(is_step).map(|k| (marks[k - 1].time, robot, k as u32)));
        run.note_visits(robot);
    }
    pieces.sort_unstable();
    let mut robots: Vec<_> = docks.iter().map(|&dock| Progress { dock, ..Progress::default() }).collect();
    for (count, (_, robot, k)) in pieces.into_iter().enumerate() {
        if count % 4096 == 0 && !(floor.keep_going)() {
            break;
        }
        let (progress, marks, k) = (&mut robots[robot.index()], &marks[robot.index()], k as usize);
        if k < progress.next {
        } else if marks[k].is_stop {
            run.serve(robot, &tasks[robot.index()], progress);
        } else if let Some(count) = run.drive(robot, &marks[k - 1..], &mut progress.dock) {
            progress.next = k + count;
        } else {
            (progress.next, progress.is_stale) = (usize::MAX, true);
        }
    }
    robots
}

impl<'a> Run<'a> {
    fn rules(&self, robot: RobotId) -> Rules<'a> {
        Rules { site: self.floor.site, class: &self.floor.classes.all[self.floor.classes.of(robot).index()] }
    }

    fn note_visits(&mut self, robot: RobotId) {
        self.visits.set(self.rules(robot), robot, self.paths.path(robot), true);
    }

    fn serve(&mut self, robot: RobotId, task: &Task, progress: &mut Progress) {
        let (from, stations) = (*self.paths.end(robot), self.floor.site.stations());
        let stop = task.stops.get(progress.served).filter(|stop| {
            let dock = stop.station.filter(|it| stations[it.index()].approach.0 > 0.0);
            stop.place == from.point && dock == progress.dock && !progress.is_stale
        });
        if let Some(stop) = stop {
            let time = moment(from.next_tick() + ((stop.dwell.0 * self.floor.dwell_rate).ceil() as Tick).max(1));
            self.paths.advance(robot, &[Waypoint { time, arrival: Arrival::Dwelling, ..from }]);
        }
        (progress.served, progress.is_stale) = (progress.served + 1, stop.is_none());
    }

    /// Drives from the first mark to the next at which the robot may stop, and returns how many pieces that is.
    fn drive(&mut self, robot: RobotId, marks: &[Mark], dock: &mut Option<StationId>) -> Option<usize> {
        let (rules, from) = (self.rules(robot), *self.paths.end(robot));
        let count =
            1 + marks[1..].iter().position(|mark| !rules.signs(Segment::point(mark.point)).any(Signs::NO_STOPPING))?;
        let (mut tail, mut here) = (SmallVec::<[Waypoint; 4]>::new(), from.point);
        let (mut tick, mut ticks, mut new_dock, mut is_limited) = (from.tick(), 1.0, *dock, false);
        for mark in marks[1..=count].iter().filter(|mark| mark.point != std::mem::replace(&mut here, mark.point)) {
            let way = Segment::new(tail.last().map_or(from.point, |at| at.point), mark.point);
            let ride = rules.ride(way);
            (ride.is_none() || !self.visits.shares_lift(rules, robot, from.point)).then_some(())?;
            let covered = if ride.is_some() { Segment::point(way.b) } else { way };
            let keeps_out = ride.is_none() || !self.floor.closed.touches(covered, rules.class.radius);
            (!mark.is_stop && keeps_out && !(ride.is_some() && rules.signs(covered).any(Signs::KEEP_OUT)))
                .then_some(())?;
            (tick, new_dock) = (self.clear_from(robot, covered, tick)?, self.dock_after(robot, new_dock, way)?);
            ticks += ride.map_or_else(|| rules.ticks(way)[0], |ride| ride.1);
            let inside = rules.limited(Segment::point(way.a));
            for limited in rules.limited(covered) {
                is_limited |= !inside.contains(&limited) || !rules.limited(Segment::point(way.b)).contains(&limited);
                tick = if inside.contains(&limited) { tick } else { self.visits.next_room(limited, tick, Tick::MAX) };
            }
            tail.push(Waypoint {
                point: way.b,
                arrival: if ride.is_some() { Arrival::Riding } else { Arrival::Straight },
                ..from
            });
        }
        let departure = (tick < LAST_TICK / 2).then(|| moment(tick).max(from.time))?;
        tail.iter_mut().for_each(|at| at.time = departure);
        // The first piece may be what is left of one.
        tail.last_mut()?.time +=
            (marks[count].time - marks[0].time).min(moment((ticks as Tick).min(LAST_TICK / 4))).max(1);
        if departure > from.time {
            tail.insert(0, Waypoint { time: departure, arrival: Arrival::Waiting, ..from });
        }
        self.paths.advance(robot, &tail);
        if is_limited {
            self.note_visits(robot);
        }
        *dock = new_dock;
        Some(count)
    }

    /// The first tick from this one on at which all that came before has cleared the way. There is none if something
    /// never does, or the way is forbidden.
    fn clear_from(&self, robot: RobotId, way: Segment, from: Tick) -> Option<Tick> {
        let (Self { floor, paths, .. }, rules) = (self, self.rules(robot));
        let radius = rules.class.radius;
        let is_clear = way.length() <= LONGEST_EDGE * radius
            && floor.site.walls().is_clear(way, radius)
            && enters_none(rules, floor.closed, way)
            && rules.against(way).is_none()
            && paths.resting_near(way, radius).all(|other| other == robot);
        is_clear.then_some(())?;
        // Searches see whole ticks, so the leader keeps all of its last.
        let mut tick = floor.committed.clear_of(way, radius, from);
        paths.any_piece(way, radius, moment(tick)..Moment::MAX, |piece| {
            if piece.owner != robot && piece.ticks().end > tick && paths.reaches(&piece, way, radius) {
                tick = piece.ticks().end;
            }
            false
        });
        Some(tick)
    }

    /// The dock that the robot is in after the way, if it may drive that. One is entered and left only by its approach.
    fn dock_after(&self, robot: RobotId, dock: Option<StationId>, way: Segment) -> Option<Option<StationId>> {
        let (site, under) = (self.floor.site, self.floor.site.dock_under(way));
        let is_entry = |p: Point, dock: StationId| site.stations()[dock.index()].entry() == p;
        let dock = dock.filter(|&dock| !is_entry(way.a, dock));
        (dock.is_none() || dock == under).then_some(())?;
        let is_entered = |&it: &StationId| is_entry(way.a, it) && self.floor.classes.can_dock(robot);
        Some(dock.or(under.filter(is_entered)).filter(|&dock| !is_entry(way.b, dock)))
    }
}
