//! From a checked request to the planner's problem.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::access::Access;
use super::classes::Classes;
use super::committed::{Committed, Leg};
use super::continuation::{self, Floor, Resumed};
use super::policy::{Mechanism, Policy};
use super::problem::{Goal, Horizon, Problem, Task};
use super::stations::{self, Lane};
use super::table::{Arrival, Waypoint};
use crate::geometry::{Point, Seconds, Segment};
use crate::graph::SlotId;
use crate::plan::request::{self, Instance};
use crate::plan::roadmap::{ClassId, Direction, Kept, Layout, NodeId, Positions, Roadmaps, Roads, TICK_RADII, Tick};
use crate::plan::{Effort, MoveKind, RobotId, Stage};
use crate::site::StationId;

/// A longer row of stops is planned in parts, one after another, so that the cost follows its length.
pub const STOPS_IN_PART: usize = 64;
/// Dwells are planned shorter than they are where one robot's, or one station's, would add up to more ticks than this.
/// That keeps the table small, and changes only who goes first.
const MOST_DWELL: f64 = 32_000.0;
/// The same for committed moves.
const MOST_COMMITTED: f64 = 32_000.0;
/// A robot faces along a dock to within this angle.
const ALONG_THE_DOCK: f64 = 1e-3;
/// The shortest and the longest horizon, in ticks.
const HORIZONS: [f64; 2] = [12.0, 1e6];

/// All that the planner is given.
pub struct Setting<'a> {
    pub instance: &'a Instance<'a>,
    pub switched_off: &'a [Mechanism],
    pub keep_going: &'a (dyn Fn() -> bool + Sync),
    pub(super) classes: Classes,
    /// Ticks in a second of dwell.
    pub(super) dwell_rate: f64,
    roadmaps: &'a Roadmaps,
    /// By layout, those in use.
    kept: [OnceLock<Arc<Kept>>; 2],
}

/// What is planned at one time: as a rule all of the request, but a long row of stops comes in parts.
pub struct Part {
    pub tasks: Vec<request::Task>,
    pub horizon: Option<Seconds>,
    /// Only the first knows of committed moves, headings and the continuation.
    pub is_first: bool,
}

impl<'a> Setting<'a> {
    pub fn new(
        instance: &'a Instance<'a>,
        (roadmaps, switched_off): (&'a Roadmaps, &'a [Mechanism]),
        keep_going: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let classes = Classes::new(instance);
        let dwell_rate = classes.tick_rate.min(MOST_DWELL / longest_dwell(&instance.tasks));
        Self { instance, switched_off, keep_going, classes, dwell_rate, roadmaps, kept: Default::default() }
    }

    pub fn slot_at(&self, p: Point) -> Option<SlotId> {
        self.roadmaps.slot_at(self.instance.site, self.instance.graphs, p)
    }

    /// How many slots the fleet could park on. They serve only robots of the graph's size, on one level without rules.
    pub(super) fn slots(&self) -> usize {
        let Instance { graph, graphs, .. } = self.instance;
        let is_plain =
            matches!(self.classes.all[..], [class] if class.size == graph.radius() && class.permit.is_none());
        if is_plain && graphs.len() == 1 { graph.slot_count() } else { 0 }
    }

    /// There is none once the plan is no longer wanted.
    pub(super) fn problem(&self, part: &Part, layout: Layout) -> Option<Problem<'_>> {
        let Self { instance: Instance { site, request, closed, .. }, classes, .. } = self;
        let policy =
            Policy { effort: request.effort, has_horizon: part.horizon.is_some(), switched_off: self.switched_off };
        (self.instance.observer)(Stage::Continuation);
        let legs = if part.is_first { self.committed() } else { Vec::new() };
        let (ready, headings) = (self.ready(&legs), self.headings(part));
        let committed = Committed::new(site, classes, legs);
        let horizon = part.horizon.map(|seconds| self.horizon(seconds, &part.tasks, &ready));

        let (dwell_rate, keep_going) = (self.dwell_rate, self.keep_going);
        let floor = Floor {
            site,
            frame: continuation::frame(self.instance),
            classes,
            closed,
            committed: &committed,
            dwell_rate,
            keep_going,
        };
        let is_continued = part.is_first && policy.has_horizon && policy.uses(Mechanism::Continuation);
        let bytes = if is_continued { &request.continuation[..] } else { &[] };
        let docks: Vec<_> = request.robot_ids().map(|robot| self.dock_at_origin(part, robot)).collect();
        let resumed = continuation::resume(bytes, &request.robots, &part.tasks, (&ready, &docks), &floor);

        let due = |robot: RobotId| self.due(robot, &part.tasks[robot.index()], &resumed[robot.index()].path, horizon);
        let due: Vec<request::Task> = request.robot_ids().map(due).collect();
        (self.instance.observer)(Stage::Roadmap);
        let mut positions = self.positions(layout);
        let places = |robot: RobotId| {
            let (task, path) = (&due[robot.index()], &resumed[robot.index()].path);
            let all = task
                .stops
                .iter()
                .map(|stop| stop.place)
                .chain(task.goal)
                .chain([task.origin, path[path.len() - 1].point]);
            all.filter(|&p| site.dock_under(Segment::point(p)).is_none()).map(move |p| (classes.of(robot), p))
        };
        positions.add_all(request.robot_ids().flat_map(places).collect());
        let has_lanes = policy.has_horizon && policy.uses(Mechanism::StationLanes);
        let kept: Vec<&[Waypoint]> = resumed.iter().map(|it| &it.path[..]).collect();
        let lanes = if has_lanes { stations::lanes(&part.tasks, &kept, site, classes) } else { Vec::new() };
        let task = |(robot, resumed): (RobotId, Resumed)| Task {
            heading: headings[robot.index()],
            ..self.task(&mut positions, robot, (&due[robot.index()], docks[robot.index()]), resumed)
        };
        let tasks = request.robot_ids().zip(resumed).map(task).collect();
        positions.add_lanes_around(closed);
        for (class, radius) in (0..).map(ClassId).zip(classes.all.iter().map(|class| class.radius)) {
            lanes.iter().filter(|lane| lane.radius >= radius).for_each(|lane| positions.add_lane(class, lane.points()));
        }
        let mut plain = self.plain(positions, layout, tasks, lanes)?;
        number_kept_pieces(&plain.roads, &mut plain.tasks);
        let committed = committed.on(&plain.roads).into();
        Some(Problem { committed, horizon, policy, best_effort: request.best_effort, ..plain })
    }

    pub(super) fn positions(&self, layout: Layout) -> Positions<'_> {
        let Instance { site, graphs, .. } = self.instance;
        let kept = self.kept[layout as usize].get_or_init(|| self.roadmaps.entry(layout, &self.classes.all));
        Positions::new(site, kept.roadmap(site, graphs))
    }

    /// A problem with nothing but these tasks.
    pub(super) fn plain<'s>(
        &'s self,
        mut positions: Positions<'s>,
        layout: Layout,
        tasks: Vec<Task>,
        lanes: Vec<Lane>,
    ) -> Option<Problem<'s>> {
        let (graph, closed) = (self.instance.graph, &self.instance.closed);
        let slots = graph.slots().take(if layout == Layout::Cells { usize::MAX } else { 0 });
        let spots = slots.map(|slot| positions.node(ClassId(0), graph.position(slot))).collect();
        let roads = positions.join(self.keep_going)?;
        let origins = |is_pinned| tasks.iter().filter(move |it| it.is_pinned == is_pinned).map(|it| it.origin);
        let mut access = Access::new(&roads, closed, &origins(true).collect::<Vec<_>>(), origins(false));
        access.add_lanes(&roads, lanes);
        Some(Problem {
            access: access.into(),
            committed: Committed::new(roads.site, &self.classes, Vec::new()).into(),
            roads: roads.into(),
            closed,
            tasks,
            horizon: None,
            wheels: &self.classes.wheels,
            policy: Policy { effort: Effort::Fast, has_horizon: false, switched_off: self.switched_off },
            keep_going: self.keep_going,
            observer: self.instance.observer,
            best_effort: false,
            spots,
        })
    }

    /// `dock` is the one that the robot is in at its origin.
    fn task(
        &self,
        positions: &mut Positions,
        robot: RobotId,
        (task, dock): (&request::Task, Option<StationId>),
        Resumed { mut path, is_found, is_stale, age, dock: last_dock }: Resumed,
    ) -> Task {
        let (class, site) = (self.classes.of(robot), self.instance.site);
        let mut node = |p: Point, station: Option<StationId>| match station
            .filter(|it| site.stations()[it.index()].approach.0 > 0.0)
        {
            Some(dock) => positions.docked(class, dock, p),
            None => positions.node(class, p),
        };
        let stop = |stop: &request::Stop<Point>| {
            (node(stop.place, stop.station), (stop.dwell.0 * self.dwell_rate).ceil() as Tick)
        };
        let (stops, last): (Vec<_>, _) = (task.stops.iter().map(stop).collect(), path.len() - 1);
        path[last].node = node(path[last].point, last_dock);
        let served = path.iter_mut().filter(|at| at.arrival == Arrival::Dwelling);
        served.zip(&stops).for_each(|(at, &(station, _))| at.node = station);
        let goal = task.goal.map_or(Goal::Anywhere, |goal| Goal::Node(node(goal, task.goal_station)));
        Task {
            ready: path.remove(0).tick(),
            stops,
            is_pinned: task.pinned,
            priority: task.priority,
            age,
            kept: path,
            is_continued: is_found,
            is_stale,
            ..Task::new(node(task.origin, dock), goal)
        }
    }

    /// A robot on the approach to a dock is in it, unless it faces another way.
    fn dock_at_origin(&self, part: &Part, robot: RobotId) -> Option<StationId> {
        let Instance { site, request, .. } = self.instance;
        let dock = site.dock_under(Segment::point(part.tasks[robot.index()].origin))?;
        let turns = self.instance.kind(robot).model.is_some_and(|model| model.turn_rate.is_some());
        let facing = request.robots[robot.index()].heading.filter(|_| part.is_first && turns);
        let angle = facing.zip(site.stations()[dock.index()].heading).map(|(own, due)| own.angle_to(due).0);
        angle.is_none_or(|angle| angle < ALONG_THE_DOCK).then_some(dock)
    }

    /// By robot, where turning takes time.
    fn headings(&self, part: &Part) -> Vec<Direction> {
        let request = &self.instance.request;
        let heading = |robot: RobotId| {
            let turns = part.is_first && self.classes.wheels[self.classes.of(robot).index()].is_some();
            request.robots[robot.index()].heading.filter(|_| turns).map(|it| Direction::of(it.direction()))
        };
        request.robot_ids().map(|robot| heading(robot).unwrap_or_default()).collect()
    }

    /// It counts from when most robots with work are free, so that one long dwell does not lengthen every plan.
    fn horizon(&self, seconds: Seconds, tasks: &[request::Task], ready: &[Tick]) -> Horizon {
        let mut ready: Vec<Tick> = tasks.iter().zip(ready).filter(|(task, _)| has_work(task)).map(|it| *it.1).collect();
        ready.sort_unstable();
        let span = (seconds.0 * self.classes.tick_rate).clamp(HORIZONS[0], HORIZONS[1]) as Tick;
        Horizon { end: ready.get(ready.len() / 2).unwrap_or(&0) + span, span }
    }

    /// The part of the job that this plan may take on: all that the `kept` path does, and the legs that a lone robot would.
    fn due(&self, robot: RobotId, task: &request::Task, kept: &[Waypoint], horizon: Option<Horizon>) -> request::Task {
        let (class, site) = (&self.classes.all[self.classes.of(robot).index()], self.instance.site);
        let Some(horizon) = horizon else { return task.clone() };
        let mut stops = kept.windows(2).filter(|ends| ends[1].arrival == Arrival::Dwelling);
        let (mut due, mut here) = (request::Task { stops: Vec::new(), goal: None, ..*task }, task.origin);
        let (mut arrives, mut leaves) = (0.0, f64::from(kept[0].tick()));
        let is_soon = |arrives: f64, leaves: f64| horizon.goes_on(arrives as Tick, leaves as Tick);
        for stop in &task.stops {
            let metres =
                if site.level_at(stop.place) == site.level_at(here) { (stop.place - here).norm() } else { 0.0 };
            let drive = class.pace * metres / (TICK_RADII * class.radius);
            arrives = match stops.next() {
                Some(ends) => f64::from(ends[0].tick()),
                None if is_soon(arrives, leaves) => leaves + drive,
                None => return due,
            };
            (leaves, here) = (arrives + (stop.dwell.0 * self.dwell_rate).max(1.0), stop.place);
            due.stops.push(*stop);
        }
        due.goal = task.goal.filter(|&goal| is_soon(arrives, leaves) || kept[kept.len() - 1].point == goal);
        due
    }

    /// The legs of the committed moves. A ride has one at each landing.
    pub(super) fn committed(&self) -> Vec<Leg> {
        let ends = &self.instance.committed_ends;
        let rate = self.classes.tick_rate.min(MOST_COMMITTED / ends.iter().map(|end| end.0).fold(0.0, f64::max));
        let mut legs = Vec::new();
        for (step, end) in self.instance.request.committed.iter().zip(ends) {
            for motion in &step.motions {
                let (owner, radius, end) =
                    (motion.robot, self.classes.radius(motion.robot), (end.0 * rate).ceil() as Tick);
                let leg = |way| Leg { owner, way, radius, end };
                if step.kind == MoveKind::Ride {
                    legs.extend(motion.waypoints.iter().map(|at| leg(Segment::point(at.point))));
                } else {
                    let points = motion.waypoints.windows(2).map(|ends| Segment::new(ends[0].point, ends[1].point));
                    legs.extend(points.map(leg));
                }
            }
        }
        legs
    }

    /// By robot, when its committed moves have ended.
    pub(super) fn ready(&self, legs: &[Leg]) -> Vec<Tick> {
        let mut ready = vec![0; self.instance.tasks.len()];
        legs.iter().for_each(|leg| ready[leg.owner.index()] = ready[leg.owner.index()].max(leg.end));
        ready
    }
}

/// The most seconds that one robot dwells in one part, or that all do at one place.
fn longest_dwell(tasks: &[request::Task]) -> f64 {
    let (mut stations, mut longest) = (FxHashMap::<(usize, [u64; 2]), f64>::default(), 0.0_f64);
    for (part, stops) in tasks.iter().flat_map(|task| task.stops.chunks(STOPS_IN_PART).enumerate()) {
        longest = longest.max(stops.iter().map(|stop| stop.dwell.0).sum());
        for stop in stops {
            let total = stations.entry((part, [stop.place.x, stop.place.y].map(f64::to_bits))).or_default();
            *total += stop.dwell.0;
            longest = longest.max(*total);
        }
    }
    longest
}

pub fn has_work(task: &request::Task) -> bool {
    !task.stops.is_empty() || task.goal.is_some_and(|goal| goal != task.origin)
}

/// Also gives the waypoints between stops their nearest nodes.
fn number_kept_pieces(roads: &Roads, tasks: &mut [Task]) {
    let mut numbers = 0..;
    for task in tasks {
        let (mut node, last) = (task.origin, task.kept.len().saturating_sub(1));
        for (k, at) in task.kept.iter_mut().enumerate().filter(|(_, at)| at.arrival != Arrival::Dwelling) {
            let gap = |node: &NodeId| (roads.point(*node) - at.point).norm_squared().to_bits();
            let near = roads.nodes_near(roads.class(node), Segment::point(at.point), roads.radius(node));
            node = near.chain([node]).min_by_key(gap).unwrap_or(node);
            at.node = if k == last { at.node } else { node };
            if at.arrival != Arrival::Riding {
                at.arrival = Arrival::Kept(numbers.next().unwrap_or(0));
            }
        }
    }
}
