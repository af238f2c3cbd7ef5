//! Whether each robot's stops and goal can be had, as far as that is known without planning.

use super::faults::{Faults, at};
use super::places::{Occupancy, Places, Role, touching_radius};
use super::task::Task;
use super::tolerance::Nearness;
use super::{End, Request, Robot, Stop};
use crate::geometry::{ClosedAreas, Point, Segment};
use crate::graph::{Graph, SlotId};
use crate::plan::{PlanError, RobotId};

/// Whether the plan is still wanted is asked after each robot, and once in this many of its stops.
const STOPS_BETWEEN_CHECKS: usize = 256;

/// Each robot's task, and one fault for each impossible job. The task of such a job has no goal. It has no stops
/// either, unless the request has a horizon: then it keeps those before the fault.
pub fn tasks(
    places: Places,
    closed: &ClosedAreas,
    starts: &[Point],
    origins: &[Point],
    keep_going: &dyn Fn() -> bool,
) -> Result<(Vec<Task>, Faults), PlanError> {
    let (request, radius) = (places.request, touching_radius(places.graph));
    let nearness = Nearness::new(places.graph, request, closed);
    let mut jobs = Jobs { places, closed, radius, pinned: Occupancy::new(2.0 * radius), keep_going };
    let mut tasks = Vec::with_capacity(starts.len());
    for ((id, &Robot { kind, pinned, priority, .. }), (&start, &origin)) in
        request.robot_ids().zip(&request.robots).zip(starts.iter().zip(origins))
    {
        tasks.push(Task {
            kind,
            start,
            origin,
            stops: Vec::new(),
            goal: None,
            goal_station: None,
            goal_group: None,
            pinned,
            priority,
        });
        if pinned {
            jobs.pinned.insert(id, origin);
        }
    }
    for (id, task) in request.robot_ids().zip(&mut tasks).filter(|(_, task)| !task.pinned) {
        if jobs.fill(id, task).is_none() {
            jobs.give_up(task);
        }
        if !keep_going() {
            return Err(PlanError::Stopped);
        }
    }
    jobs.share_out_goals(&mut tasks, &nearness);
    nearness.merge_places(&mut tasks);
    Ok((tasks, jobs.places.faults))
}

/// `slots` holds each robot's first and last slot, where they are known.
pub fn check_components(
    graph: &Graph,
    request: &Request,
    slots: impl Iterator<Item = Option<(SlotId, SlotId)>>,
) -> Result<(), PlanError> {
    let mut places = Places { graph, request, faults: Faults::default() };
    for (robot, slots) in request.robot_ids().zip(slots) {
        is_connected(&mut places, robot, slots);
    }
    places.faults.refuse(request)
}

struct Jobs<'a> {
    places: Places<'a>,
    closed: &'a ClosedAreas,
    radius: f64,
    pinned: Occupancy,
    keep_going: &'a dyn Fn() -> bool,
}

impl Jobs<'_> {
    /// Gives the task its stops and its goal, up to the first fault, or until the plan is no longer wanted.
    fn fill(&mut self, id: RobotId, task: &mut Task) -> Option<()> {
        let robot = &self.places.request.robots[id.index()];
        for (index, &Stop { place, dwell, heading, .. }) in robot.stops.iter().enumerate() {
            if (index + 1).is_multiple_of(STOPS_BETWEEN_CHECKS) && !(self.keep_going)() {
                return None;
            }
            task.stops.push(Stop { heading, ..Stop::new(self.locate(id, Role::Stop(index), place)?, dwell) });
        }
        let Some(goal) = robot.goal else { return Some(()) };
        // A robot that is to stay where it was measured stays where it was snapped to.
        let stays = goal == robot.start && matches!(goal, End::Position(_));
        task.goal = Some(self.locate(id, Role::Goal, if stays { End::Position(task.start) } else { goal })?);
        is_connected(&mut self.places, id, robot.slots().filter(|_| task.origin == task.start)).then_some(())
    }

    fn locate(&mut self, robot: RobotId, role: Role, place: End) -> Option<Point> {
        let p = self.places.locate(robot, role, place)?;
        let (reason, fault) = if self.closed.touches(Segment::point(p), self.radius) {
            ("POSITION_CLOSED", "a closed area".into())
        } else if let Some((other, _)) = self.pinned.overlapping(p) {
            ("POSITION_UNDER_PINNED_ROBOT", format!("{}, which is pinned", self.places.request.name(other)))
        } else {
            return Some(p);
        };
        let message = format!("a robot on {}, {}, would overlap {fault}", self.places.subject(robot, role), at(p));
        self.places.faults.add(robot, reason, message);
        None
    }

    /// Of robots whose goals overlap, one that is already done keeps its goal, or else the one of highest priority.
    fn share_out_goals(&mut self, tasks: &mut [Task], nearness: &Nearness) {
        let mut order: Vec<RobotId> = self.places.request.robot_ids().collect();
        if self.places.request.best_effort {
            let is_done: Vec<bool> = tasks.iter().map(|task| nearness.is_done(task)).collect();
            let priority = |robot: &RobotId| tasks[robot.index()].priority + 0.0;
            order.sort_by(|a, b| is_done[b.index()].cmp(&is_done[a.index()]).then(priority(b).total_cmp(&priority(a))));
        }
        let mut taken = Occupancy::new(2.0 * self.radius);
        for robot in order {
            let task = &mut tasks[robot.index()];
            if task.goal.is_some_and(|goal| !self.places.take(&mut taken, robot, Role::Goal, goal)) {
                self.give_up(task);
            }
        }
    }

    fn give_up(&self, task: &mut Task) {
        task.goal = None;
        if self.places.request.horizon.is_none() {
            task.stops.clear();
        }
    }
}

/// If not, the fault is noted.
fn is_connected(places: &mut Places, robot: RobotId, slots: Option<(SlotId, SlotId)>) -> bool {
    let Some((start, goal)) = slots else { return true };
    let (from, to) = (places.graph.component(start), places.graph.component(goal));
    if from != to {
        let message = format!(
            "{} starts on slot {start} in component {from}, but its goal, slot {goal}, lies in component {to}; choose a \
             goal in the start's component",
            places.request.name(robot)
        );
        places.faults.add(robot, "GOAL_IN_OTHER_COMPONENT", message);
    }
    from == to
}
