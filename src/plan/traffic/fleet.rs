//! The plan so far, and how one robot's part in it is replaced or taken back.
//!
//! Between two top-level changes every robot has a path that ends in a rest, and no two meet. So the paths are a safe
//! plan at every stage, and planning can go on with any robot.

use std::sync::Arc;

use super::guides::{Departure, Guide, Guides, Searches};
use super::problem::{Goal, Problem};
use super::search::{Costs, Ending, Known, Leg, Query, Trip, TripSearch};
use super::table::{Arrival, Reservations, Waypoint, moment};
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, Direction, NodeId, Signs, TICK, Tick};

/// A path that was kept is taken to be delayed by its waits, and by what it is longer than so many times the estimate.
const DETOUR: f32 = 1.3;

pub struct Fleet<'a> {
    pub problem: &'a Problem<'a>,
    pub table: Reservations<'a>,
    pub costs: Costs<'a>,
    pub progress: Vec<Progress>,
    /// What was there before each change, oldest first.
    journal: Vec<Change>,
    pub guides: Guides,
    /// All that has been done so far, counted in expansions of the trip search.
    pub work: usize,
    /// How many joint positions the searches of tangles have looked at.
    pub joint_positions: usize,
    searches: Searches,
}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The last waypoint that is never planned again, and how many stops are served by then.
    pub anchor: usize,
    pub served: usize,
    /// While it goes on from where it has made way: the anchor that it had before, and the stops served by then.
    pub first_anchor: Option<(usize, usize)>,
    /// Whether its path does all that is asked of it.
    pub is_done: bool,
    /// When it has done so, and when it would have if it were alone.
    pub finish: Tick,
    pub unhindered: Tick,
    /// How many stops the plan serves, if the rest of its task lies past the horizon.
    pub due: Option<usize>,
    pub wait: Option<Wait>,
}

/// A robot's trip ends in the queue for one of its stops.
#[derive(Clone, Copy, Debug)]
pub struct Wait {
    pub stop: usize,
    /// How many robots wait before it, and how far from the station its place is.
    pub ahead: u32,
    pub reach: Cost,
}

struct Change {
    robot: RobotId,
    kept: usize,
    tail: Vec<Waypoint>,
    progress: Progress,
}

/// A state of the fleet that it can go back to.
#[derive(Clone, Copy)]
pub struct Checkpoint(usize, Tick);

/// What a search is for.
#[derive(Clone, Copy)]
pub enum Aim<'a> {
    /// The robot's own task.
    Task(&'a Guide),
    /// Any place out of the way.
    Aside,
}

/// How far a search may go.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub may_push: &'a dyn Fn(RobotId) -> bool,
    pub patience: usize,
    pub deadline: Tick,
}

impl Progress {
    /// Whether the plan takes the robot to the end of its task.
    pub fn is_whole(&self) -> bool {
        self.due.is_none() && self.wait.is_none()
    }
}

impl<'a> Fleet<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let mut table = Reservations::new(problem);
        let costs = Costs::new(problem, &mut table);
        let (progress, journal, searches) = Default::default();
        let mut fleet = Self {
            problem,
            table,
            costs,
            progress,
            journal,
            guides: Guides::new(problem),
            work: 0,
            joint_positions: 0,
            searches,
        };
        for (robot, task) in problem.robots().zip(&problem.tasks) {
            let is_stop = |at: &Waypoint| at.arrival == Arrival::Dwelling;
            let anchor = fleet.path(robot).iter().rposition(is_stop).unwrap_or(0);
            let served = task.kept.iter().filter(|at| is_stop(at)).count();
            let (first_anchor, finish) = ((anchor > 0).then_some((0, 0)), fleet.path(robot)[anchor].tick());
            let unhindered = fleet.unhindered(robot, anchor);
            fleet.progress.push(Progress {
                anchor,
                served,
                first_anchor,
                is_done: false,
                finish,
                unhindered,
                due: None,
                wait: None,
            });
            if task.is_pinned || served == task.stops.len() && !task.is_stale && fleet.may_end(robot) {
                fleet.keep_path(robot);
            }
            fleet.costs.record(&mut fleet.table, task.kept.iter().map(|at| at.node), 1.0);
        }
        fleet
    }

    /// The robot's path does all that is asked of it, as it is.
    pub fn keep_path(&mut self, robot: RobotId) {
        let progress = self.progress[robot.index()];
        let counts_whole = progress.wait.is_some() || self.problem.task(robot).goal_node().is_some();
        let last = if counts_whole { self.path(robot).len() - 1 } else { progress.anchor };
        let (anchor, served) = progress.first_anchor.unwrap_or((progress.anchor, progress.served));
        let (finish, unhindered) = (self.path(robot)[last].tick(), self.unhindered(robot, last));
        self.progress[robot.index()] =
            Progress { anchor, served, first_anchor: None, is_done: true, finish, unhindered, ..progress };
    }

    /// About when the robot would come to this waypoint of its path if it were alone, but for the lines at stations.
    fn unhindered(&self, robot: RobotId, last: usize) -> Tick {
        let path = &self.path(robot)[..=last];
        let (mut time, mut driven, mut from) = (path[0].time, 0, path[0].node);
        for (k, ends) in (1..).zip(path.windows(2)) {
            let (span, is_stop) = (ends[1].time - ends[0].time, ends[1].arrival == Arrival::Dwelling);
            let (stands, is_in_line) = (ends[0].point == ends[1].point, self.problem.access.is_by_lane(ends[1].node));
            driven += if stands || is_in_line { 0 } else { span };
            time += if is_in_line && !is_stop { span } else { 0 };
            if is_stop || k == last {
                let direct = self.problem.roads.estimate(std::mem::replace(&mut from, ends[1].node), ends[1].node);
                let direct = moment((DETOUR * (direct / TICK) as f32) as Tick + 2);
                time += std::mem::take(&mut driven).min(direct) + if is_stop { span } else { 0 };
            }
        }
        time.div_ceil(moment(1)).min(path[last].tick())
    }

    #[inline]
    pub fn path(&self, robot: RobotId) -> &[Waypoint] {
        self.table.trajectories.path(robot)
    }

    /// Where the robot's path ends.
    pub fn place(&self, robot: RobotId) -> NodeId {
        self.table.trajectories.end(robot).node
    }

    /// Whether the robot's goal allows it to stay where its path ends.
    pub fn may_end(&self, robot: RobotId) -> bool {
        let place = self.place(robot);
        match self.problem.task(robot).goal {
            Goal::Node(goal) if self.progress[robot.index()].is_whole() => place == goal,
            Goal::Spot => self.problem.spots.contains(&place),
            _ => {
                let is_ruled = self.problem.roads.signs(place).any(Signs::NO_STOPPING | Signs::LIMITED);
                !is_ruled && !self.problem.access.is_closed(place)
            }
        }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.journal.len(), self.table.quiet)
    }

    pub fn roll_back(&mut self, Checkpoint(length, quiet): Checkpoint) {
        for Change { robot, kept, tail, progress } in self.journal.split_off(length).into_iter().rev() {
            self.lift(robot, kept);
            self.table.put(robot, &tail);
            self.progress[robot.index()] = progress;
        }
        self.table.quiet = quiet;
    }

    /// Makes all changes final, and returns the robots that they moved, oldest first.
    pub fn commit(&mut self) -> Vec<RobotId> {
        self.journal.drain(..).map(|change| change.robot).collect()
    }

    /// Replaces the robot's path after waypoint `kept`. Others may then rest in its way.
    pub fn replace(&mut self, robot: RobotId, kept: usize, tail: &[Waypoint]) {
        let (old, progress) = (self.lift(robot, kept), self.progress[robot.index()]);
        self.journal.push(Change { robot, kept, tail: old, progress });
        self.table.put(robot, tail);
    }

    /// Searches for a new path after waypoint `kept`, and puts it in place of the old. Others may then rest in its way.
    pub fn replan(&mut self, robot: RobotId, kept: usize, aim: Aim, limits: Limits) -> bool {
        let checkpoint = self.checkpoint();
        let (was_whole, old) = (kept + 1 == self.path(robot).len(), self.lift(robot, kept));
        self.journal.push(Change { robot, kept, tail: old, progress: self.progress[robot.index()] });
        let mut trips = std::mem::take(&mut self.searches.trips);
        let trip = self.search(&mut trips, robot, aim, limits);
        self.work += std::mem::take(&mut trips.work);
        self.searches.trips = trips;
        let Some(trip) = trip else {
            self.roll_back(checkpoint);
            return false;
        };
        self.table.put(robot, &trip.tail);
        match aim {
            Aim::Task(guide) => self.note_trip(robot, guide, &trip),
            Aim::Aside => self.note_step_aside(robot, kept, was_whole),
        }
        true
    }

    /// The robot's next trip will begin where its path now ends, which holds no stop since its anchor.
    pub fn anchor_at_end(&mut self, robot: RobotId) -> bool {
        let (progress, path) = (self.progress[robot.index()], self.path(robot));
        let (anchor, first_anchor) =
            (path.len() - 1, progress.first_anchor.or(Some((progress.anchor, progress.served))));
        let may =
            anchor > progress.anchor && path[progress.anchor + 1..].iter().all(|at| at.arrival != Arrival::Dwelling);
        if may {
            self.progress[robot.index()] = Progress { anchor, first_anchor, ..progress };
        }
        may
    }

    /// Plans the last so many pieces of a trip to the goal again, if they hold no stop. Returns the last waypoint kept.
    pub fn replan_arrival(&mut self, robot: RobotId, pieces: usize, limits: Limits) -> Option<usize> {
        let (checkpoint, progress, path) = (self.checkpoint(), self.progress[robot.index()], self.path(robot));
        let last_stop = path.iter().rposition(|at| at.arrival == Arrival::Dwelling).unwrap_or(0);
        let roads = &self.problem.roads;
        let is_on_node =
            |at: &Waypoint| !matches!(at.arrival, Arrival::Kept(_)) && !roads.signs(at.node).any(Signs::NO_STOPPING);
        let anchor = path[..path.len().saturating_sub(pieces)].iter().rposition(is_on_node).unwrap_or(0).max(last_stop);
        self.replace(robot, path.len() - 1, &[]);
        let (served, first_anchor) = (self.problem.task(robot).stops.len(), Some((progress.anchor, progress.served)));
        self.progress[robot.index()] = Progress { anchor, served, first_anchor, ..progress };
        let mut searches = std::mem::take(&mut self.searches);
        let guide = self.find_guide(&mut searches, robot);
        self.searches = searches;
        if guide.cut_off.is_none() && self.replan(robot, anchor, Aim::Task(&guide), limits) {
            return Some(anchor);
        }
        self.roll_back(checkpoint);
        None
    }

    /// From where the robot's path now ends.
    pub fn search(&self, trips: &mut TripSearch, robot: RobotId, aim: Aim, limits: Limits) -> Option<Trip> {
        let (task, path) = (self.problem.task(robot), self.path(robot));
        let here = path[path.len() - 1].point;
        let heading = match path.iter().rev().take(4).find(|at| at.point != here) {
            Some(before) => Direction::of(here - before.point),
            None if path.len() < 4 => task.heading,
            None => Direction::default(),
        };
        let (legs, ending) = match aim {
            Aim::Task(guide) => self.legs(robot, guide),
            Aim::Aside => (Vec::new(), Ending::Anywhere),
        };
        let (Limits { may_push, patience, deadline }, from) = (limits, path[path.len() - 1]);
        let query = Query { robot, from, heading, legs: &legs, ending, may_push, patience, deadline };
        trips.trip(self.problem, (&self.table, &self.costs), &query)
    }

    /// The guide's legs, up to the queue if the robot must wait in one.
    fn legs<'g>(&self, robot: RobotId, guide: &'g Guide) -> (Vec<Leg<'g>>, Ending) {
        let (task, served) = (self.problem.task(robot), guide.departure.served);
        let legs = task.targets(served).zip(&guide.fields).map(|((target, dwell), field)| Leg { target, dwell, field });
        let mut legs: Vec<Leg> =
            legs.take(self.progress[robot.index()].due.map_or(usize::MAX, |due| due - served)).collect();
        match self.progress[robot.index()].wait.filter(|wait| wait.stop < served + legs.len()) {
            Some(Wait { stop, reach, .. }) => {
                legs.truncate(stop + 1 - served);
                legs[stop - served].dwell = None;
                (legs, Ending::InQueue(reach))
            }
            None => (legs, if task.goal == Goal::Spot { Ending::OnSpot } else { Ending::Anywhere }),
        }
    }

    /// Notes how far a trip that has just been put in place takes the robot's task.
    pub fn note_trip(&mut self, robot: RobotId, guide: &Guide, trip: &Trip) {
        let ((legs, ending), task) = (self.legs(robot, guide), self.problem.task(robot));
        let (path, progress) = (self.table.trajectories.path(robot), &mut self.progress[robot.index()]);
        let ticks = |leg: &Leg| Tick::from(leg.field.label(leg.field.route[0]).ticks) + leg.dwell.unwrap_or(0);
        let spared = if let Ending::InQueue(reach) = ending { reach / TICK } else { 0 };
        let alone = legs.iter().map(ticks).sum::<Tick>().saturating_sub(spared);
        let (before, from) = (progress.unhindered, path[progress.anchor]);
        (progress.unhindered, progress.finish) = ((from.tick() + alone).min(trip.finish), trip.finish);
        let stops = trip.tail.iter().filter(|at| at.arrival == Arrival::Dwelling).count();
        let is_left = |(target, dwell): (NodeId, Option<Tick>)| dwell.is_some() || target != path[path.len() - 1].node;
        let has_more = guide.cut_off.is_none() && task.targets(guide.departure.served).nth(stops).is_some_and(is_left);
        let served = guide.departure.served + stops;
        if let Some((horizon, last)) =
            self.problem.horizon.zip(trip.tail.iter().rfind(|at| at.arrival == Arrival::Dwelling))
        {
            let goes_on = horizon.goes_on(last.tick().saturating_sub(task.stops[served - 1].1), last.tick());
            progress.due = progress.due.or((has_more && !goes_on && progress.wait.is_none()).then_some(served));
            progress.first_anchor.get_or_insert((progress.anchor, progress.served));
        }
        progress.is_done = !has_more || progress.due == Some(served) || matches!(ending, Ending::InQueue(_));
        if let Some((anchor, served)) = progress.first_anchor.take_if(|_| progress.is_done) {
            let goes_on = from.arrival == Arrival::Dwelling && anchor < progress.anchor;
            let before = if anchor < progress.anchor { before } else { 0 };
            let unhindered = if goes_on { before + alone } else { before.max(path[anchor].tick() + alone) };
            (progress.anchor, progress.served, progress.unhindered) = (anchor, served, unhindered.min(trip.finish));
        } else if !progress.is_done {
            progress.anchor = path.iter().rposition(|at| at.arrival == Arrival::Dwelling).unwrap_or(progress.anchor);
            progress.served += stops;
        }
    }

    /// The robot has got out of the way, from the end of its path or from its anchor.
    pub fn note_step_aside(&mut self, robot: RobotId, kept: usize, from_end: bool) {
        let (task, progress) = (self.problem.task(robot), self.progress[robot.index()]);
        let served = progress.wait.map(|wait| wait.stop).or(progress.due).unwrap_or(task.stops.len());
        if from_end && progress.is_done && !self.may_end(robot) {
            // Its whole trip could be planned again, but would push yet others off their goals.
            let first_anchor = Some((progress.anchor, progress.served));
            self.progress[robot.index()] = Progress { anchor: kept, served, first_anchor, is_done: false, ..progress };
            return;
        }
        let has_kept_work = from_end || progress.served == served;
        self.progress[robot.index()].is_done &= has_kept_work && self.may_end(robot);
    }

    /// The guide for the robot's next legs: one that was kept, or a new one.
    pub fn guide(&mut self, robot: RobotId) -> Arc<Guide> {
        self.kept_guide(robot).unwrap_or_else(|| {
            let mut searches = std::mem::take(&mut self.searches);
            let guide = self.find_guide(&mut searches, robot);
            self.searches = searches;
            self.keep_guide(robot, guide)
        })
    }

    pub fn kept_guide(&self, robot: RobotId) -> Option<Arc<Guide>> {
        self.guides.get(robot).filter(|guide| self.is_current(robot, guide) && !guide.is_fleeting).cloned()
    }

    /// Whether the guide begins where the robot's next trip does.
    pub fn is_current(&self, robot: RobotId, guide: &Guide) -> bool {
        let (now, Departure { tick, due, served, .. }) = (self.departure(robot), guide.departure);
        Departure { tick, due, ..now } == guide.departure
            && now.due.is_none_or(|due| due <= served + guide.fields.len() || now.due == guide.departure.due)
    }

    /// Where the robot's next trip begins.
    pub fn departure(&self, robot: RobotId) -> Departure {
        let Progress { anchor, served, due, wait, .. } = self.progress[robot.index()];
        let from = self.path(robot)[anchor];
        Departure {
            robot,
            anchor,
            served,
            due: wait.map(|wait| wait.stop + 1).or(due),
            node: from.node,
            tick: from.tick(),
        }
    }

    /// In haste, a robot that has made way goes on from there, so that its trip too can be found ahead of its turn.
    pub fn fix_departure(&mut self, robot: RobotId) -> Departure {
        if self.costs.is_hasty {
            self.anchor_at_end(robot);
        }
        self.departure(robot)
    }

    pub fn find_guide(&self, searches: &mut Searches, robot: RobotId) -> Arc<Guide> {
        let known = Known {
            roads: self.table.roads,
            access: &self.problem.access,
            closures: &self.table.closures,
            visits: &self.table.visits,
            costs: &self.costs,
        };
        Guide::find(self.problem, known, self.guides.greed, &mut searches.routes, self.departure(robot)).into()
    }

    pub fn keep_guide(&mut self, robot: RobotId, guide: Arc<Guide>) -> Arc<Guide> {
        self.work += self.guides.count(&guide);
        self.guides.keep(robot, &guide);
        guide
    }

    /// Adds the robot's path from this waypoint on to what is known of the traffic.
    pub fn record_trip(&mut self, robot: RobotId, first: usize) {
        let route: Vec<_> = self.path(robot).iter().skip(first).map(|at| at.node).collect();
        let progress = self.progress[robot.index()];
        self.costs.record(&mut self.table, route.into_iter(), 1.0);
        self.costs.note_arrival(progress.finish, progress.unhindered);
    }

    fn lift(&mut self, robot: RobotId, kept: usize) -> Vec<Waypoint> {
        let tail = self.table.lift(robot, kept);
        let ticks = tail.last().map_or(0, |last| last.tick() - self.path(robot)[kept].tick());
        self.work += 4 * tail.len() + ticks as usize / 32 + 8;
        tail
    }
}
