//! Each robot's routes to its next targets, which guide the search for its trip.

use std::sync::Arc;

use super::problem::{Problem, Task};
use super::search::{Field, Greed, Known, RouteSearch, TripSearch};
use crate::plan::RobotId;
use crate::plan::roadmap::{NodeId, Signs, TICK, Tick};

/// How many nodes a route search should settle for each edge of its route: at most, and for the whole fleet together.
const NODES_PER_EDGE: f32 = 20.0;
const NODES_FOR_FLEET: f32 = 2e6;
/// One search plans this many legs at most. A longer row of stops is planned in parts.
const MOST_LEGS: usize = 4;
/// Guides are kept for later searches while they take less than this many bytes together.
const KEPT_BYTES: usize = 48 << 20;

/// The fields of a robot's next legs, from its anchor on.
pub struct Guide {
    pub fields: Vec<Field>,
    /// The target after those, if there is no way to it.
    pub cut_off: Option<NodeId>,
    pub departure: Departure,
    /// Whether it leads into a zone with a capacity or a lift. Any other trip may then change which way is best.
    pub is_fleeting: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Departure {
    pub robot: RobotId,
    /// The waypoint that the trip begins at, and how many stops are served by then.
    pub anchor: usize,
    pub served: usize,
    /// How many the plan serves in all, once that is known.
    pub due: Option<usize>,
    pub node: NodeId,
    pub tick: Tick,
}

/// The guides that are kept, and how greedily new ones are searched for.
pub struct Guides {
    kept: Vec<Option<Arc<Guide>>>,
    bytes: usize,
    pub greed: Greed,
    /// For how many batches searches go on with the same greed. It must then change so much more slowly.
    pub lag: usize,
}

/// What one thread searches with.
#[derive(Default)]
pub struct Searches {
    pub routes: RouteSearch,
    pub trips: TripSearch,
}

impl Guides {
    pub fn new(problem: &Problem) -> Self {
        let first_leg =
            |task: &Task| task.targets(0).next().map_or(0, |(to, _)| problem.roads.estimate(task.origin, to));
        let edges: f32 = problem.tasks.iter().map(|task| (first_leg(task) / (2 * TICK)) as f32).sum();
        let greed = Greed { weight: 1.0, nodes_per_edge: (NODES_FOR_FLEET / edges).clamp(2.0, NODES_PER_EDGE) };
        Self { kept: vec![None; problem.tasks.len()], bytes: 0, greed, lag: 1 }
    }

    pub fn get(&self, robot: RobotId) -> Option<&Arc<Guide>> {
        self.kept[robot.index()].as_ref()
    }

    /// Returns the work that the guide took. Route searches turn greedier while they take too much.
    pub fn count(&mut self, guide: &Guide) -> usize {
        for field in &guide.fields {
            let is_slow = field.work > self.greed.allowance(field.route.len() as f32);
            let change = if is_slow { 0.04 } else { -0.03 } / self.lag as f32;
            self.greed.weight = (self.greed.weight * (1.0 + change)).clamp(1.0, 20.0);
        }
        guide.fields.iter().map(|field| (field.work + field.band.len()) / 3).sum()
    }

    pub fn keep(&mut self, robot: RobotId, guide: &Arc<Guide>) {
        self.forget(robot);
        if self.bytes + guide.bytes() <= KEPT_BYTES {
            self.bytes += guide.bytes();
            self.kept[robot.index()] = Some(guide.clone());
        }
    }

    pub fn forget(&mut self, robot: RobotId) {
        self.bytes -= self.kept[robot.index()].take().map_or(0, |guide| guide.bytes());
    }
}

impl Guide {
    pub fn find(problem: &Problem, known: Known, greed: Greed, routes: &mut RouteSearch, departure: Departure) -> Self {
        let Departure { robot, served, due, node: mut from, mut tick, .. } = departure;
        let mut guide = Self { fields: Vec::new(), cut_off: None, departure, is_fleeting: false };
        let (mut delay, is_limited) = (0, |&node: &NodeId| problem.roads.signs(node).any(Signs::LIMITED));
        for (target, dwell) in
            problem.task(robot).targets(served).take(due.map_or(MOST_LEGS, |due| MOST_LEGS.min(due - served)))
        {
            let Some(field) = routes.field(known, robot, [from, target], tick, greed) else {
                guide.cut_off = Some(target);
                break;
            };
            let (drive, dwell) = (Tick::from(field.label(from).ticks), dwell.unwrap_or(0));
            (from, tick, delay) =
                (target, tick + drive + dwell, delay + (drive as f32 * (known.costs.slowdown - 1.0)) as Tick);
            guide.is_fleeting |= !problem.roads.is_plain() && field.route.iter().any(is_limited);
            guide.fields.push(field);
            if due.is_none() && problem.horizon.is_some_and(|it| !it.goes_on(tick + delay - dwell, tick + delay)) {
                break;
            }
        }
        guide
    }

    fn bytes(&self) -> usize {
        self.fields.iter().map(Field::bytes).sum()
    }
}
