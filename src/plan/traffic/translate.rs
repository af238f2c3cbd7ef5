//! From a checked request to the planner's problem.

use rustc_hash::FxHashMap;

use super::committed::Committed;
use super::problem::{Goal, NEVER, Problem, Task, Wheels};
use super::table::closed_places;
use crate::geometry::{Point, Segment, Vector};
use crate::graph::SlotId;
use crate::plan::request::{Instance, touching_radius};
use crate::plan::roadmap::{Direction, Layout, Positions, Roadmaps, TICK_RADII, Tick};

/// Dwells are planned shorter than they are where one robot's, or one station's, would add up to more ticks than this.
/// That keeps the table small, and changes only who goes first.
const MOST_DWELL: f64 = 32_000.0;
/// The same for committed moves.
const MOST_COMMITTED: f64 = 32_000.0;
/// A shorter horizon, in ticks, would leave robots no time to get past each other.
const LEAST_HORIZON: Tick = 12;

/// All that the planner is given.
pub struct Setting<'a> {
    pub instance: &'a Instance<'a>,
    pub roadmaps: &'a Roadmaps,
    pub keep_going: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Setting<'a> {
    pub fn slot_at(&self, p: Point) -> Option<SlotId> {
        self.roadmaps.slot_at(self.instance.graph, p)
    }

    /// There is none once the plan is no longer wanted.
    pub(super) fn problem(&self, layout: Layout) -> Option<Problem<'a>> {
        let Instance { request, tasks, .. } = self.instance;
        let (mut positions, dwell_rate) = (self.positions(layout), self.dwell_rate());
        let (committed, mut all) = (self.committed(), Vec::with_capacity(tasks.len()));
        let stops = tasks.iter().flat_map(|task| &task.stops).map(|stop| stop.place);
        positions
            .add_all(tasks.iter().flat_map(|task| task.goal.into_iter().chain([task.origin])).chain(stops).collect());
        for (task, robot) in tasks.iter().zip(&request.robots) {
            let heading = robot.heading.filter(|_| self.wheels().is_some_and(|wheels| wheels.quarter_turn > 0.0));
            all.push(Task {
                origin: positions.node(task.origin),
                ready: 0,
                heading: heading
                    .map_or_else(Direction::default, |it| Direction::of(Vector::new(libm::cos(it.0), libm::sin(it.0)))),
                stops: task
                    .stops
                    .iter()
                    .map(|stop| (positions.node(stop.place), (stop.dwell.0 * dwell_rate).ceil() as Tick))
                    .collect(),
                goal: task.goal.map_or(Goal::Anywhere, |goal| Goal::Node(positions.node(goal))),
                is_pinned: task.pinned,
                priority: task.priority,
            });
        }
        positions.add_lanes_around(&self.instance.closed);
        for &(robot, leg, end) in &committed {
            all[robot].ready = all[robot].ready.max(end);
            if leg.a != leg.b && self.wheels().is_some() {
                all[robot].heading = Direction::of(leg.b - leg.a);
            }
        }
        // The horizon counts from when most robots with work are free, so that one long dwell does not lengthen every plan.
        let has_work =
            |task: &&Task| !task.stops.is_empty() || task.goal_node().is_some_and(|goal| goal != task.origin);
        let mut ready: Vec<Tick> = all.iter().filter(has_work).map(|task| task.ready).collect();
        ready.sort_unstable();
        let ahead = |seconds: f64| ((seconds * self.tick_rate()).min(1e6) as Tick).max(LEAST_HORIZON);
        let horizon =
            request.horizon.map_or(NEVER, |horizon| ready.get(ready.len() / 2).unwrap_or(&0) + ahead(horizon.0));
        let plain = self.plain(positions, layout, all)?;
        Some(Problem {
            committed: Committed::new(&plain.roads, committed.into_iter().map(|(_, leg, end)| (leg, end))).into(),
            horizon,
            wheels: self.wheels(),
            effort: request.effort,
            best_effort: request.best_effort,
            ..plain
        })
    }

    pub(super) fn positions(&self, layout: Layout) -> Positions<'a> {
        let graph = self.instance.graph;
        Positions::new(self.roadmaps.get(graph, layout), graph.walls(), touching_radius(graph))
    }

    /// A problem with nothing but these tasks.
    pub(super) fn plain(&self, mut positions: Positions<'a>, layout: Layout, tasks: Vec<Task>) -> Option<Problem<'a>> {
        let graph = self.instance.graph;
        let spots = graph
            .slots()
            .filter(|_| layout == Layout::Cells)
            .map(|slot| positions.node(graph.position(slot)))
            .collect();
        let roads = positions.join(self.keep_going)?;
        Some(Problem {
            closed_places: closed_places(&roads, &self.instance.closed),
            committed: Committed::new(&roads, std::iter::empty()).into(),
            roads: roads.into(),
            closed: &self.instance.closed,
            tasks,
            horizon: NEVER,
            wheels: None,
            effort: crate::plan::Effort::Fast,
            keep_going: self.keep_going,
            best_effort: false,
            spots,
        })
    }

    /// Ticks in a second.
    fn tick_rate(&self) -> f64 {
        self.instance.request.speed.get() / (TICK_RADII * self.instance.graph.radius().get())
    }

    /// Ticks in a second of dwell.
    fn dwell_rate(&self) -> f64 {
        let (mut stations, mut longest) = (FxHashMap::<[u64; 2], f64>::default(), 0.0_f64);
        for task in &self.instance.tasks {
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
    fn committed(&self) -> Vec<(usize, Segment, Tick)> {
        let ends = &self.instance.committed_ends;
        let rate = self.tick_rate().min(MOST_COMMITTED / ends.iter().map(|end| end.0).fold(0.0, f64::max));
        let mut legs = Vec::new();
        for (step, end) in self.instance.request.committed.iter().zip(ends) {
            for motion in &step.motions {
                let ways = motion.waypoints.windows(2).map(|ends| Segment::new(ends[0].point, ends[1].point));
                legs.extend(ways.map(|way| (motion.robot.index(), way, (end.0 * rate).ceil() as Tick)));
            }
        }
        legs
    }

    fn wheels(&self) -> Option<Wheels> {
        let (model, speed) = (self.instance.request.motion_model?, self.instance.request.speed.get());
        let curve = model.turn_rate.map(|rate| speed / rate).or(model.acceleration.map(|it| speed * speed / it))?;
        let ticks = |seconds: Option<f64>| (seconds.unwrap_or(0.0) * self.tick_rate()) as f32;
        let quarter_turn = ticks(model.turn_rate.map(|rate| std::f64::consts::FRAC_PI_2 / rate));
        Some(Wheels { curve, halt: ticks(model.acceleration.map(|it| speed / it)), quarter_turn })
    }
}
