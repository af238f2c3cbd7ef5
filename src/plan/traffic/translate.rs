//! From a checked request to the planner's problem.

use rustc_hash::FxHashMap;

use super::access::Access;
use super::committed::Committed;
use super::continuation::{self, Floor, Resumed};
use super::policy::{Mechanism, Policy};
use super::problem::{Goal, Horizon, Problem, Task, Wheels};
use super::stations::{self, Lane};
use super::table::{Arrival, Waypoint};
use crate::geometry::{Point, Seconds, Segment, Vector};
use crate::graph::SlotId;
use crate::plan::request::{self, Instance};
use crate::plan::roadmap::{Direction, Layout, NodeId, Positions, Roadmaps, Roads, TICK_RADII, Tick};
use crate::plan::{Effort, RobotId};

/// Dwells are planned shorter than they are where one robot's, or one station's, would add up to more ticks than this.
/// That keeps the table small, and changes only who goes first.
const MOST_DWELL: f64 = 32_000.0;
/// The same for committed moves.
const MOST_COMMITTED: f64 = 32_000.0;
/// A robot is taken to stop and turn once in so many ticks.
const TICKS_BETWEEN_CORNERS: f64 = 22.0;
/// The shortest and the longest horizon, in ticks.
const HORIZONS: [f64; 2] = [12.0, 1e6];

/// All that the planner is given.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub instance: &'a Instance<'a>,
    pub roadmaps: &'a Roadmaps,
    pub switched_off: &'a [Mechanism],
    pub keep_going: &'a (dyn Fn() -> bool + Sync),
}

/// What is planned at one time: as a rule all of the request, but a long row of stops comes in parts.
pub struct Part {
    pub tasks: Vec<request::Task>,
    pub horizon: Option<Seconds>,
    /// Only the first knows of committed moves, headings and the continuation.
    pub is_first: bool,
}

impl<'a> Setting<'a> {
    pub fn slot_at(&self, p: Point) -> Option<SlotId> {
        self.roadmaps.slot_at(self.instance.graph, p)
    }

    /// There is none once the plan is no longer wanted.
    pub(super) fn problem(&self, part: &Part, layout: Layout) -> Option<Problem<'a>> {
        let (request, radius) = (&self.instance.request, self.instance.touching_radius(Default::default()));
        let policy =
            Policy { effort: request.effort, has_horizon: part.horizon.is_some(), switched_off: self.switched_off };
        let legs = if part.is_first { self.committed() } else { Vec::new() };
        let (committed, dwell_rate) = (Committed::new(radius, &legs), self.dwell_rate(&part.tasks));
        let mut ready = vec![0; part.tasks.len()];
        legs.iter().for_each(|&(robot, _, end)| ready[robot.index()] = ready[robot.index()].max(end));
        let horizon = part.horizon.map(|seconds| self.horizon(seconds, &part.tasks, &ready));

        let (walls, closed, keep_going) = (self.instance.graph.walls(), &self.instance.closed, self.keep_going);
        let floor = Floor { radius, walls, closed, committed: &committed, dwell_rate, keep_going };
        let is_continued = part.is_first && policy.has_horizon && policy.uses(Mechanism::Continuation);
        let bytes = if is_continued { &request.continuation[..] } else { &[] };
        let resumed = continuation::resume(bytes, &request.robots, &part.tasks, &ready, &floor);

        let due = |(task, resumed): (&request::Task, &Resumed)| self.due(task, &resumed.path, horizon, dwell_rate);
        let due: Vec<request::Task> = part.tasks.iter().zip(&resumed).map(due).collect();
        let mut positions = self.positions(layout);
        let places = due.iter().flat_map(|task| task.stops.iter().map(|stop| stop.place).chain(task.goal));
        let ends = resumed.iter().flat_map(|it| [it.path[0].point, it.path[it.path.len() - 1].point]);
        positions.add_all(places.chain(ends).collect());
        let mut tasks = Vec::with_capacity(due.len());
        for ((task, robot), Resumed { mut path, is_found, is_stale, age }) in
            due.iter().zip(&request.robots).zip(resumed)
        {
            let last = path.len() - 1;
            let on_nodes = path.iter_mut().enumerate().filter(|(k, at)| *k == last || at.arrival == Arrival::Dwelling);
            on_nodes.for_each(|(_, at)| at.node = positions.node(at.point));
            let turns = part.is_first && self.wheels().is_some_and(|wheels| wheels.quarter_turn > 0.0);
            let heading = robot.heading.filter(|_| turns).map(|it| Vector::new(libm::cos(it.0), libm::sin(it.0)));
            let stop =
                |stop: &request::Stop<Point>| (positions.node(stop.place), (stop.dwell.0 * dwell_rate).ceil() as Tick);
            tasks.push(Task {
                stops: task.stops.iter().map(stop).collect(),
                origin: positions.node(task.origin),
                ready: path.remove(0).tick(),
                heading: heading.map_or_else(Direction::default, Direction::of),
                goal: task.goal.map_or(Goal::Anywhere, |goal| Goal::Node(positions.node(goal))),
                is_pinned: task.pinned,
                priority: task.priority,
                age,
                kept: path,
                is_continued: is_found,
                is_stale,
            });
        }
        for &(robot, leg, _) in legs.iter().filter(|(_, leg, _)| leg.a != leg.b && self.wheels().is_some()) {
            tasks[robot.index()].heading = Direction::of(leg.b - leg.a);
        }
        positions.add_lanes_around(closed);
        let has_lanes = policy.has_horizon && policy.uses(Mechanism::StationLanes);
        let lanes = if has_lanes { stations::lanes(&part.tasks, walls, radius) } else { Vec::new() };
        lanes.iter().for_each(|lane| positions.add_lane(lane.points()));
        let mut plain = self.plain(positions, layout, tasks, lanes)?;
        number_kept_pieces(&plain.roads, &mut plain.tasks);
        let committed = committed.on(&plain.roads).into();
        Some(Problem { committed, horizon, wheels: self.wheels(), policy, best_effort: request.best_effort, ..plain })
    }

    pub(super) fn positions(&self, layout: Layout) -> Positions<'a> {
        let graph = self.instance.graph;
        Positions::new(
            self.roadmaps.get(graph, layout),
            graph.walls(),
            self.instance.touching_radius(Default::default()),
        )
    }

    /// A problem with nothing but these tasks.
    pub(super) fn plain(
        &self,
        mut positions: Positions<'a>,
        layout: Layout,
        tasks: Vec<Task>,
        lanes: Vec<Lane>,
    ) -> Option<Problem<'a>> {
        let (graph, closed) = (self.instance.graph, &self.instance.closed);
        let slots = graph.slots().take(if layout == Layout::Cells { usize::MAX } else { 0 });
        let spots = slots.map(|slot| positions.node(graph.position(slot))).collect();
        let roads = positions.join(self.keep_going)?;
        let origins = |is_pinned| tasks.iter().filter(move |it| it.is_pinned == is_pinned).map(|it| it.origin);
        let mut access = Access::new(&roads, closed, &origins(true).collect::<Vec<_>>(), origins(false));
        access.add_lanes(&roads, lanes);
        Some(Problem {
            access: access.into(),
            committed: Committed::new(roads.radius, &[]).into(),
            roads: roads.into(),
            closed,
            tasks,
            horizon: None,
            wheels: None,
            policy: Policy { effort: Effort::Fast, has_horizon: false, switched_off: self.switched_off },
            keep_going: self.keep_going,
            best_effort: false,
            spots,
        })
    }

    /// Ticks in a second. On wheels a tick is longer, by what corners take.
    pub(super) fn tick_rate(&self) -> f64 {
        let lost = self.wheels().map_or(0.0, |wheels| f64::from(wheels.halt + wheels.quarter_turn));
        self.top_tick_rate() / (1.0 + (lost / TICKS_BETWEEN_CORNERS).min(1.0))
    }

    fn top_tick_rate(&self) -> f64 {
        self.instance.request.speed.get() / (TICK_RADII * self.instance.graph.radius().get())
    }

    /// It counts from when most robots with work are free, so that one long dwell does not lengthen every plan.
    fn horizon(&self, seconds: Seconds, tasks: &[request::Task], ready: &[Tick]) -> Horizon {
        let mut ready: Vec<Tick> = tasks.iter().zip(ready).filter(|(task, _)| has_work(task)).map(|it| *it.1).collect();
        ready.sort_unstable();
        let span = (seconds.0 * self.tick_rate()).clamp(HORIZONS[0], HORIZONS[1]) as Tick;
        Horizon { end: ready.get(ready.len() / 2).unwrap_or(&0) + span, span }
    }

    /// The part of the job that this plan may take on: all that the `kept` path does, and the legs that a lone robot would.
    fn due(&self, task: &request::Task, kept: &[Waypoint], horizon: Option<Horizon>, dwell_rate: f64) -> request::Task {
        let Some(horizon) = horizon else { return task.clone() };
        let mut stops = kept.windows(2).filter(|ends| ends[1].arrival == Arrival::Dwelling);
        let (mut due, mut here) = (request::Task { stops: Vec::new(), goal: None, ..*task }, task.origin);
        let (mut arrives, mut leaves) = (0.0, f64::from(kept[0].tick()));
        let is_soon = |arrives: f64, leaves: f64| horizon.goes_on(arrives as Tick, leaves as Tick);
        for stop in &task.stops {
            let drive = (stop.place - here).norm() / (TICK_RADII * self.instance.graph.radius().get());
            arrives = match stops.next() {
                Some(ends) => f64::from(ends[0].tick()),
                None if is_soon(arrives, leaves) => leaves + drive,
                None => return due,
            };
            (leaves, here) = (arrives + (stop.dwell.0 * dwell_rate).max(1.0), stop.place);
            due.stops.push(*stop);
        }
        due.goal = task.goal.filter(|&goal| is_soon(arrives, leaves) || kept[kept.len() - 1].point == goal);
        due
    }

    /// Ticks in a second of dwell.
    fn dwell_rate(&self, tasks: &[request::Task]) -> f64 {
        let (mut stations, mut longest) = (FxHashMap::<[u64; 2], f64>::default(), 0.0_f64);
        for task in tasks {
            longest = longest.max(task.stops.iter().map(|stop| stop.dwell.0).sum());
            for stop in &task.stops {
                let total = stations.entry([stop.place.x, stop.place.y].map(f64::to_bits)).or_default();
                *total += stop.dwell.0;
                longest = longest.max(*total);
            }
        }
        self.tick_rate().min(MOST_DWELL / longest)
    }

    /// Each leg of a committed move, with its robot and the tick by which the move has ended.
    fn committed(&self) -> Vec<(RobotId, Segment, Tick)> {
        let ends = &self.instance.committed_ends;
        let rate = self.tick_rate().min(MOST_COMMITTED / ends.iter().map(|end| end.0).fold(0.0, f64::max));
        let mut legs = Vec::new();
        for (step, end) in self.instance.request.committed.iter().zip(ends) {
            for motion in &step.motions {
                let ways = motion.waypoints.windows(2).map(|ends| Segment::new(ends[0].point, ends[1].point));
                legs.extend(ways.map(|way| (motion.robot, way, (end.0 * rate).ceil() as Tick)));
            }
        }
        legs
    }

    fn wheels(&self) -> Option<Wheels> {
        let (model, speed) = (self.instance.request.motion_model?, self.instance.request.speed.get());
        let curve = model.turn_rate.map(|rate| speed / rate).or(model.acceleration.map(|it| speed * speed / it))?;
        let ticks = |seconds: Option<f64>| (seconds.unwrap_or(0.0) * self.top_tick_rate()) as f32;
        let quarter_turn = ticks(model.turn_rate.map(|rate| std::f64::consts::FRAC_PI_2 / rate));
        Some(Wheels { curve, halt: ticks(model.acceleration.map(|it| speed / it)), quarter_turn })
    }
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
            node =
                roads.nodes_near(Segment::point(at.point), roads.radius).chain([node]).min_by_key(gap).unwrap_or(node);
            (at.node, at.arrival) =
                (if k == last { at.node } else { node }, Arrival::Kept(numbers.next().unwrap_or(0)));
        }
    }
}
