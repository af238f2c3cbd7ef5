//! Whether each robot's stops and goal can be had, as far as that is known without planning.

use rustc_hash::FxHashMap;

use super::faults::{Cause, Faults};
use super::goals::share_out_goals;
use super::instance::Usable;
use super::places::{Role, subject};
use super::targets::Targets;
use super::tolerance::Nearness;
use super::{End, Instance, Request, Stop, Task};
use crate::geometry::Point;
use crate::graph::{Graph, SlotId};
use crate::plan::{PlanError, RobotId};
use crate::reason::Reason;
use crate::site::{GroupId, StationId, TypeId, quoted};

/// Whether the plan is still wanted is asked after each robot, and once in this many of its stops.
const STOPS_BETWEEN_CHECKS: usize = 256;

/// Gives the idle tasks their stops and goals, and returns one fault for each impossible job. The task of such a job
/// has no goal. It has no stops either, unless the request has a horizon: then it keeps those before the fault.
pub fn assign(instance: &mut Instance, keep_going: &dyn Fn() -> bool) -> Result<Faults, PlanError> {
    let (targets, nearness) = (Targets::new(instance), Nearness::new(instance));
    let (faults, usable, first_causes) = Default::default();
    let mut jobs = Jobs { instance, targets, nearness: &nearness, faults, usable, first_causes, keep_going };
    let mut tasks = instance.tasks.clone();
    for (id, task) in instance.request.robot_ids().zip(&mut tasks).filter(|(_, task)| !task.pinned) {
        if let Err((reason, message)) = jobs.fill(id, task) {
            jobs.faults.add(id, reason, message);
            task.give_up(&instance.request);
        }
        if !keep_going() {
            return Err(PlanError::Stopped);
        }
    }
    let Jobs { mut faults, usable, .. } = jobs;
    share_out_goals(instance, (&usable, &nearness), &mut tasks, &mut faults);
    nearness.merge_places(&mut tasks);
    for (robot, task) in instance.request.robots.iter_mut().zip(&tasks) {
        let due = task.goal_station.and_then(|station| instance.site.stations()[station.index()].heading);
        robot.goal_heading = due.or(robot.goal_heading);
    }
    (instance.tasks, instance.usable) = (tasks, usable);
    Ok(faults)
}

/// `slots` holds each robot's first and last slot, where they are known.
pub fn check_components(
    graph: &Graph,
    request: &Request,
    slots: impl Iterator<Item = Option<(SlotId, SlotId)>>,
) -> Result<(), PlanError> {
    let mut faults = Faults::default();
    for (robot, slots) in request.robot_ids().zip(slots) {
        if let Err((reason, message)) = check_connected(graph, request, robot, slots) {
            faults.add(robot, reason, message);
        }
    }
    faults.refuse(request)
}

struct Jobs<'a> {
    instance: &'a Instance<'a>,
    targets: Targets<'a>,
    nearness: &'a Nearness<'a>,
    faults: Faults,
    usable: Usable,
    /// For the groups that have no usable member: what is wrong with the first.
    first_causes: FxHashMap<(TypeId, GroupId), String>,
    keep_going: &'a dyn Fn() -> bool,
}

impl Jobs<'_> {
    /// Gives the task its stops and its goal, up to the first fault, or until the plan is no longer wanted.
    fn fill(&mut self, id: RobotId, task: &mut Task) -> Result<(), Cause> {
        let Instance { request, site, graph, .. } = self.instance;
        let robot = &request.robots[id.index()];
        for (index, &Stop { place, dwell, heading, .. }) in robot.stops.iter().enumerate() {
            if (index + 1).is_multiple_of(STOPS_BETWEEN_CHECKS) && !(self.keep_going)() {
                return Ok(());
            }
            let (p, station) = self.locate((id, Role::Stop(index)), place, task)?;
            let heading = station.and_then(|station| site.stations()[station.index()].heading).or(heading);
            task.stops.push(Stop { place: p, dwell, heading, station, group: place.group() });
        }
        let Some(goal) = robot.goal else { return Ok(()) };
        let (p, station) = self.locate((id, Role::Goal), goal, task)?;
        (task.goal, task.goal_station, task.goal_group) = (Some(p), station, goal.group());
        // Components say nothing of another size of robot, nor of a way over another level.
        let keeps_to_graph = task.origin == task.start && task.kind == TypeId(0) && site.lifts().is_empty();
        check_connected(graph, request, id, robot.slots().filter(|_| keeps_to_graph))
    }

    fn locate(&mut self, whose: (RobotId, Role), place: End, task: &Task) -> Result<(Point, Option<StationId>), Cause> {
        if let End::Group(group) = place {
            let station = self.member(whose, group, task)?;
            return Ok((self.instance.site.stations()[station.index()].position, Some(station)));
        }
        // A robot that is to stay where it was measured stays where it was snapped to.
        let stays = whose.1 == Role::Goal && place == self.instance.request.robots[whose.0.index()].start;
        let known = (stays && matches!(place.without_level().1, End::Position(_))).then_some(task.start);
        let p = self.targets.locate(whose, place, known, self.faults.is_empty())?;
        Ok((p, if let End::Station(station) = place { Some(station) } else { None }))
    }

    /// The first usable member, or for the robot's next place the one that it stands on.
    fn member(&mut self, whose: (RobotId, Role), group: GroupId, task: &Task) -> Result<StationId, Cause> {
        let (site, key) = (self.instance.site, (task.kind, group));
        let locate = |station| self.targets.locate(whose, End::Station(station), None, false);
        let members = site.group(group).iter().copied();
        let usable = self.usable.entry(key).or_insert_with(|| members.filter(|&it| locate(it).is_ok()).collect());
        let Some(&first) = usable.first() else {
            let cause = || locate(site.group(group)[0]).err().map(|(_, message)| message).unwrap_or_default();
            let (subject, name) = (subject(self.instance, whose, None), quoted(&site.names().groups()[group.index()]));
            let cause = self.first_causes.entry(key).or_insert_with(cause);
            let message = format!("{subject} is the group {name}, of which it can use no station. For one, {cause}");
            return Err((Reason::GroupUnusable, message));
        };
        let is_there = |station: &StationId| self.nearness.stands_on(whose.0, *station);
        let near = task.stops.is_empty().then(|| site.stations_near(task.origin, self.nearness.tolerance(whose.0)));
        let stood_on = near.into_iter().flatten().filter(|it| usable.binary_search(it).is_ok()).filter(is_there).min();
        Ok(stood_on.unwrap_or(first))
    }
}

fn check_connected(
    graph: &Graph,
    request: &Request,
    robot: RobotId,
    slots: Option<(SlotId, SlotId)>,
) -> Result<(), Cause> {
    let Some((start, goal)) = slots else { return Ok(()) };
    let (from, to) = (graph.component(start), graph.component(goal));
    if from == to {
        return Ok(());
    }
    let message = format!(
        "{} starts on slot {start} in component {from}, but its goal, slot {goal}, lies in component {to}; choose a \
         goal in the start's component",
        request.name(robot)
    );
    Err((Reason::GoalInOtherComponent, message))
}
