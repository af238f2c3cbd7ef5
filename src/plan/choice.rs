//! Which planner a request gets, and what it is told when that fails.

use smallvec::smallvec;

use super::lower_bound::duration_lower_bound;
use super::pebble::{self, Board, Renumbered, stationary_robots};
use super::request::{Instance, Side, check_components};
use super::roadmap::Limited;
use super::schedule::{Maneuver, Sink, Step, Timetable, Track, schedule_steps};
use super::traffic::{self, Barrier, Obstacle, Phase, Setting, has_work};
use super::{Holdup, HoldupReason, MoveKind, PlanError, RobotId, Round, Strategy, Summary, Unserved};
use crate::geometry::Point;
use crate::graph::SlotId;
use crate::reason::Reason;
use crate::site::{Site, quoted};

const BLOCKED: Reason = Reason::PositionBlocked;
const CUT_OFF: Reason = Reason::PositionCutOff;
pub const TRAPPED: Reason = Reason::TrappedInClosedArea;

/// What planning has decided, before any round is scheduled.
pub struct Solution<'a> {
    /// Where each robot ends.
    pub ends: Vec<Point>,
    /// The jobs that planning found impossible, beside those of the instance.
    pub unserved: Vec<Unserved>,
    /// What the summary says of the working day.
    day: Summary,
    moves: Moves,
    setting: Setting<'a>,
}

enum Moves {
    Traffic(Vec<Step>),
    /// A pebble planner makes its moves while they are sent, between the entry and the exit phase.
    Pebble([Phase; 2], OnSlots),
}

/// The robots that go from slot to slot.
struct OnSlots {
    robots: Vec<RobotId>,
    starts: Vec<SlotId>,
    goals: Vec<SlotId>,
}

/// Refuses at once what the strategy cannot do, where that is known before any planning.
pub fn check_strategy(instance: &Instance) -> Result<(), PlanError> {
    let slots: Vec<_> = instance.request.robots.iter().map(|robot| robot.slots()).collect();
    if instance.request.strategy.uses_lanes() || slots.contains(&None) {
        return Ok(());
    }
    on_slots(instance, &slots).map(drop)
}

/// The traffic planner is no complete method. Where its robots get stuck, the exchange planner starts afresh if the
/// request allows moves in step.
pub fn solve(setting: Setting) -> Result<Solution, PlanError> {
    let instance = setting.instance;
    let is_home = instance.tasks.iter().all(|task| task.goal == Some(task.origin));
    if !instance.request.strategy.uses_lanes() && !is_home {
        return by_slots(&setting).map(|moves| moves.with(setting));
    }
    match traffic::plan(&setting) {
        Ok(solution)
            if solution.unserved.iter().any(|it| matches!(it, Obstacle::Stuck(..))) && may_use_slots(instance) =>
        {
            match by_slots(&setting) {
                Err(PlanError::Impossible { .. }) => Ok(on_lanes(setting, solution)),
                outcome => outcome.map(|moves| moves.with(setting)),
            }
        }
        Ok(solution) => Ok(on_lanes(setting, solution)),
        Err(obstacle) => fall_back(setting, obstacle),
    }
}

/// Whether the exchange planner can do all that is asked. It plans to the end, whatever the horizon.
fn may_use_slots(instance: &Instance) -> bool {
    let (request, is_whole) = (&instance.request, instance.unserved.is_empty());
    let fits = instance.beyond_slots().iter().all(|field| matches!(*field, "best_effort" | "horizon"));
    request.strategy == Strategy::Best && instance.graph.slot_count() > 0 && is_whole && fits
}

fn on_lanes(setting: Setting, solution: traffic::Solution) -> Solution {
    let traffic::Solution { steps, ends, unserved: obstacles, mut holdups, continuation, continued } = solution;
    let (instance, request) = (setting.instance, &setting.instance.request);
    let no_way = |robot, blocker: Option<RobotId>, resource: String| Holdup {
        robot,
        reason: HoldupReason::NoWay,
        blockers: blocker.into_iter().collect(),
        resource,
    };
    let mut without_way = Vec::from_iter(obstacles.iter().filter_map(|obstacle| match *obstacle {
        Obstacle::Stuck(robot, other) => Some(no_way(robot, other, String::new())),
        Obstacle::CutOff(robot, _, Barrier::PinnedRobot(other)) => Some(no_way(robot, Some(other), String::new())),
        Obstacle::CutOff(robot, _, barrier) | Obstacle::Trapped(robot, barrier) => {
            Some(no_way(robot, None, name(instance.site, barrier)))
        }
        Obstacle::Stopped => None,
    }));
    let is_idle = |each: &&Unserved| !has_work(&instance.tasks[each.robot.index()]);
    without_way.extend(instance.unserved.iter().filter(is_idle).map(|each| no_way(each.robot, None, String::new())));
    let is_stuck = !without_way.is_empty() && steps.is_empty() && request.committed.is_empty();
    holdups.splice(..0, without_way);
    holdups.sort_by_key(|each| each.robot);
    holdups.dedup_by_key(|each| each.robot);
    let unserved = obstacles.into_iter().filter(|_| request.best_effort).filter_map(|it| explain(instance, it, None));
    let day = Summary { continuation, continued: continued as u32, holdups, is_stuck, ..Summary::default() };
    Solution { ends, unserved: unserved.collect(), day, moves: Moves::Traffic(steps), setting }
}

pub(super) fn fall_back(setting: Setting, obstacle: Obstacle) -> Result<Solution, PlanError> {
    let refused = refusal(setting.instance, obstacle, None);
    if !may_use_slots(setting.instance) || obstacle == Obstacle::Stopped {
        return Err(refused);
    }
    // If the slots are out of reach too, it says more who was in whose way than that no slot is near.
    by_slots(&setting).map(|moves| moves.with(setting)).map_err(|error| match (error, obstacle) {
        (PlanError::Impossible { reason: BLOCKED, .. }, _) | (PlanError::Impossible { .. }, Obstacle::CutOff(..)) => {
            refused
        }
        (other, _) => other,
    })
}

impl Solution<'_> {
    /// Hands the rounds to `send`. The summary's `unserved` is left to the caller.
    pub fn schedule(self, send: &mut dyn FnMut(Round) -> Result<(), PlanError>) -> Result<Summary, PlanError> {
        let Setting { instance, keep_going, .. } = self.setting;
        let summary = match self.moves {
            Moves::Traffic(steps) => {
                let origins: Vec<_> = instance.tasks.iter().map(|task| self.setting.slot_at(task.origin)).collect();
                schedule_steps(instance, &origins, steps, keep_going, send)?
            }
            Moves::Pebble(phases, on_slots) => {
                let mut timetable = Timetable::new(instance, keep_going, send);
                if instance.request.strategy == Strategy::Sequential {
                    timetable = timetable.one_at_a_time();
                }
                move_pebbles(&self.setting, phases, on_slots, &mut timetable)?;
                timetable.finish()?
            }
        };
        let Summary { continuation, continued, holdups, is_stuck, .. } = self.day;
        let duration_lower_bound = duration_lower_bound(instance, &self.unserved);
        Ok(Summary { duration_lower_bound, continuation, continued, holdups, is_stuck, ..summary })
    }
}

/// Robots that start or end off the graph drive to a slot first, and leave one last.
fn by_slots(setting: &Setting) -> Result<Moves, PlanError> {
    let instance = setting.instance;
    let ends = instance.tasks.iter().map(|task| (task.origin, task.goal.unwrap_or(task.origin)));
    let (starts, ends): (Vec<_>, Vec<_>) = ends.unzip();
    let may_stay = stationary_robots(instance.graph, &starts, &ends);
    let phases = traffic::entry_and_exit(setting, [&starts, &ends], may_stay)
        .map_err(|(side, obstacle)| refusal(instance, obstacle, Some(side)))?;
    let slots: Vec<_> = phases[0].slots.iter().zip(&phases[1].slots).map(|(start, goal)| start.zip(*goal)).collect();
    Ok(Moves::Pebble(phases, on_slots(instance, &slots)?))
}

impl Moves {
    /// They take every robot to its goal.
    fn with(self, setting: Setting) -> Solution {
        let ends = setting.instance.tasks.iter().map(|task| task.goal.unwrap_or(task.origin)).collect();
        Solution { ends, unserved: Vec::new(), day: Summary::default(), moves: self, setting }
    }
}

fn move_pebbles(
    setting: &Setting,
    [entry, exit]: [Phase; 2],
    on_slots: OnSlots,
    sink: &mut dyn Sink,
) -> Result<(), PlanError> {
    let drive = |phase: Phase, sink: &mut dyn Sink| {
        phase.drives.into_iter().try_for_each(|(robot, way)| {
            let [from_slot, to_slot] = [way.a, way.b].map(|p| setting.slot_at(p));
            let track = Track { robot, from_slot, to_slot, points: smallvec![way.a, way.b] };
            sink.push(Maneuver { kind: MoveKind::Drive, tracks: smallvec![track] })
        })
    };
    drive(entry, sink)?;
    let OnSlots { robots, starts, goals } = on_slots;
    let mut renumbered = Renumbered { robots: &robots, sink };
    let mut board = Board::new(setting.instance.graph, starts, &mut renumbered);
    match setting.instance.request.strategy {
        Strategy::Best | Strategy::Drive | Strategy::Exchange => pebble::exchange(&mut board, &goals)?,
        Strategy::SpaceTime { leaf_loops } => pebble::space_time(&mut board, &goals, leaf_loops)?,
        Strategy::Sequential => pebble::sequential(&mut board, &goals)?,
    }
    drive(exit, sink)
}

/// `slots` holds each robot's first and last slot, unless it stays off the graph.
fn on_slots(instance: &Instance, slots: &[Option<(SlotId, SlotId)>]) -> Result<OnSlots, PlanError> {
    let Instance { graph, request, .. } = instance;
    check_components(graph, request, slots.iter().copied())?;
    let placed = request.robot_ids().zip(slots).filter_map(|(robot, slots)| Some((robot, (*slots)?)));
    let (robots, (starts, goals)): (Vec<_>, (Vec<_>, Vec<_>)) = placed.unzip();
    let name = |robot: RobotId| request.name(robots[robot.index()]);
    pebble::check(graph, &starts, &goals, request.strategy, &name)?;
    Ok(OnSlots { robots, starts, goals })
}

fn refusal(instance: &Instance, obstacle: Obstacle, phase: Option<Side>) -> PlanError {
    let refusal = |Unserved { reason, message, .. }| PlanError::Impossible { reason, message };
    explain(instance, obstacle, phase).map_or(PlanError::Stopped, refusal)
}

/// `phase` names the end from which the robot was sent to a slot, if it was.
fn explain(instance: &Instance, obstacle: Obstacle, phase: Option<Side>) -> Option<Unserved> {
    let Instance { request, site, .. } = instance;
    let (reason, robot, cause) = match obstacle {
        Obstacle::Stopped => return None,
        Obstacle::Stuck(robot, Some(other)) => {
            let other = request.name(other);
            (BLOCKED, robot, format!("{other} is in its way, and no room was found for it to make way; move either"))
        }
        Obstacle::Stuck(robot, None) if phase.is_some() => {
            (BLOCKED, robot, "no vacant slot was found within its reach; move it, or send fewer robots".into())
        }
        Obstacle::Stuck(robot, None) => {
            (BLOCKED, robot, "the robots around it leave too little room; move it, or send fewer robots".into())
        }
        Obstacle::Trapped(robot, barrier) => {
            let name = name(site, barrier);
            let area = if matches!(barrier, Barrier::ClosedArea(_)) { name } else { quoted(&name) };
            let cause = format!("it stands in {area}, and no way leads out; close less, or pin it");
            (TRAPPED, robot, cause)
        }
        Obstacle::CutOff(robot, place, barrier) => {
            let (place, diameter) = (site.at(place), 2.0 * instance.kind(robot).radius.get());
            let name = quoted(&name(site, barrier));
            let cause = match barrier {
                Barrier::Walls => {
                    format!(
                        "walls leave no way to {place} that is {diameter} m wide with room to spare; move either end"
                    )
                }
                Barrier::PinnedRobot(other) => {
                    format!("{}, which is pinned, bars the way to {place}; move it, or either end", request.name(other))
                }
                Barrier::ClosedArea(area) => {
                    format!("closed areas leave no way to {place}: closed_areas[{}] bars it; close less", area.0)
                }
                Barrier::KeepOut(_) => format!("it must keep out of zone {name}, which bars the way to {place}"),
                Barrier::OneWay(_) => format!("the only way to {place} goes against the direction of zone {name}"),
                Barrier::OutOfService(_) => format!("the way to {place} needs lift {name}, which is out of service"),
                Barrier::Levels => format!("it can reach no lift that it fits and that leads on to {place}"),
                Barrier::Full(_) => format!("other robots fill {name}, which is on the way to {place}; move them"),
            };
            (CUT_OFF, robot, cause)
        }
    };
    let task = &instance.tasks[robot.index()];
    let job = match phase {
        Some(Side::Start) => "get from its start to a slot",
        Some(Side::Goal) => "get from a slot to its goal",
        None if task.stops.is_empty() && task.goal.is_some() => "reach its goal",
        None => "do its job",
    };
    let (name, from, to) =
        (request.name(robot), site.at(task.origin), task.goal.map(|goal| format!(" to {}", site.at(goal))));
    let message = format!("{name}, bound from {from}{}, cannot {job}: {cause}", to.unwrap_or_default());
    Some(Unserved { robot, reason, message })
}

/// Of what the request calls it, if anything.
fn name(site: &Site, barrier: Barrier) -> String {
    match barrier {
        Barrier::Walls | Barrier::PinnedRobot(_) | Barrier::Levels => String::new(),
        Barrier::ClosedArea(area) => format!("closed_areas[{}]", area.0),
        Barrier::KeepOut(zone) | Barrier::OneWay(zone) => Limited::Zone(zone).name(site).into(),
        Barrier::OutOfService(lift) => Limited::Lift(lift).name(site).into(),
        Barrier::Full(limited) => limited.name(site).into(),
    }
}
