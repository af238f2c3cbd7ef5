//! A request in the planner's own terms: nodes and ticks.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::access::Access;
use super::classes::Wheels;
use super::committed::Committed;
use super::policy::Policy;
use super::table::Waypoint;
use crate::geometry::ClosedAreas;
use crate::plan::roadmap::{Direction, NodeId, Roads, Rules, Signs, Tick};
use crate::plan::{Observer, RobotId};

pub const NEVER: Tick = Tick::MAX;

#[derive(Clone)]
pub struct Problem<'a> {
    pub roads: Arc<Roads<'a>>,
    pub closed: &'a ClosedAreas,
    pub access: Arc<Access>,
    pub tasks: Vec<Task>,
    pub committed: Arc<Committed>,
    pub horizon: Option<Horizon>,
    /// By class.
    pub wheels: &'a [Option<Wheels>],
    pub policy: Policy<'a>,
    pub keep_going: &'a (dyn Fn() -> bool + Sync),
    pub observer: Observer<'a>,
    /// A robot whose task is impossible is left out, and the others are planned.
    pub best_effort: bool,
    /// Where robots can park and leave the lanes open: the slots, or nodes chosen for a crowd. Otherwise it is empty.
    pub spots: FxHashSet<NodeId>,
}

#[derive(Clone)]
pub struct Task {
    pub origin: NodeId,
    /// When its committed moves have ended.
    pub ready: Tick,
    pub heading: Direction,
    /// Each with its dwell.
    pub stops: Vec<(NodeId, Tick)>,
    pub goal: Goal,
    pub is_pinned: bool,
    pub priority: f64,
    /// For how many plans it has been bound for its next place.
    pub age: u32,
    /// What is left of its last path, after its origin. The kept paths of all robots are safe together.
    pub kept: Vec<Waypoint>,
    /// Whether it was found on that path, and whether the path no longer suits its job.
    pub is_continued: bool,
    pub is_stale: bool,
}

/// It says only how much of the plan is sent, and how soon a robot must have its turn at a station.
#[derive(Clone, Copy)]
pub struct Horizon {
    pub end: Tick,
    pub span: Tick,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Node(NodeId),
    /// Wherever it is out of the way.
    Anywhere,
    /// Any of the spots.
    Spot,
}

impl Horizon {
    /// Whether the leg after a stop of these times is part of the plan. It is if the stop begins by the horizon, since
    /// the next robot there must know the way out.
    pub fn goes_on(self, arrives: Tick, leaves: Tick) -> bool {
        arrives < self.end && leaves < self.end + self.span
    }
}

/// Why there is no plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    /// Walls, closed areas or pinned robots leave the robot no way to this node.
    CutOff(RobotId, NodeId),
    /// The robot could not be moved; and the one in its way, if any is.
    Stuck(RobotId, Option<RobotId>),
    /// The robot could not be got out of a closed area.
    Trapped(RobotId),
    /// So many robots got stuck that another method is likely to do better.
    Jam,
    /// The plan is no longer wanted.
    Stopped,
}

impl<'a> Problem<'a> {
    pub fn robots(&self) -> impl Iterator<Item = RobotId> + use<> {
        (0..self.tasks.len() as u32).map(RobotId)
    }

    #[inline]
    pub fn task(&self, robot: RobotId) -> &Task {
        &self.tasks[robot.index()]
    }

    #[inline]
    pub fn rules(&self, robot: RobotId) -> Rules<'a> {
        self.roads.rules(self.roads.class(self.task(robot).origin))
    }

    #[inline]
    pub fn radius(&self, robot: RobotId) -> f64 {
        self.roads.radius(self.task(robot).origin)
    }

    #[inline]
    pub fn wheels(&self, robot: RobotId) -> Option<Wheels> {
        self.wheels[self.roads.class(self.task(robot).origin).index()]
    }

    /// Whether all robots only go from a start to a goal, with nothing but each other to avoid.
    pub fn is_rearrangement(&self) -> bool {
        let is_plain = |task: &Task| {
            let is_free = |node: NodeId| !self.roads.signs(node).any(Signs::DOCK);
            let is_trip = task.stops.is_empty() && is_free(task.origin) && task.goal_node().is_some_and(is_free);
            is_trip && !task.is_pinned && task.kept.is_empty()
        };
        let is_clear = self.committed.is_empty() && self.closed.is_empty() && self.roads.is_plain();
        is_clear && self.tasks.iter().all(is_plain)
    }

    /// Whether an earlier plan, which is committed, has already taken the robot to its goal.
    #[inline]
    pub fn is_settled(&self, robot: RobotId) -> bool {
        let task = self.task(robot);
        !self.committed.is_empty() && task.goal == Goal::Node(task.origin) && task.stops.is_empty()
    }

    pub fn go_on(&self) -> Result<(), Failure> {
        if (self.keep_going)() { Ok(()) } else { Err(Failure::Stopped) }
    }
}

impl Task {
    pub fn new(origin: NodeId, goal: Goal) -> Self {
        let (heading, stops, kept, is_pinned, is_continued, is_stale) = Default::default();
        Self { origin, ready: 0, heading, stops, goal, is_pinned, priority: 0.0, age: 0, kept, is_continued, is_stale }
    }

    pub fn goal_node(&self) -> Option<NodeId> {
        if let Goal::Node(node) = self.goal { Some(node) } else { None }
    }

    /// The nodes that it must still visit after so many stops, each with its dwell; the goal has none.
    pub fn targets(&self, served: usize) -> impl Iterator<Item = (NodeId, Option<Tick>)> {
        let stops = self.stops[served..].iter().map(|&(node, dwell)| (node, Some(dwell)));
        stops.chain(self.goal_node().map(|goal| (goal, None)))
    }
}
