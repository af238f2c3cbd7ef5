//! Large neighbourhood search (as in MAPF-LNS): a delayed robot and a few that delay it are planned again, and the
//! result is kept if it is better.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::fleet::{Aim, Fleet, Limits};
use super::problem::NEVER;
use super::table::moment;
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::Tick;

/// The most robots that are planned again together.
const GROUP: usize = 3;
/// Ticks beyond this share of the plan's duration count up to so many times more, so that the last arrival is not
/// traded for the others.
const LATE: f64 = 0.8;
const LATE_WEIGHT: f64 = 60.0;
/// How many states one search may expand.
const PATIENCE: usize = 5_000;
/// A robot is delayed by at most this many ticks at a time for one of lower priority.
const COURTESY: Tick = 8;
/// It ends after this many tries in a row for each delayed robot have gained nothing.
const FRUITLESS: usize = 8;

struct Objective {
    late: f64,
    span: f64,
}

/// Revises until the fleet's work has reached `budget`.
pub fn revise(fleet: &mut Fleet, budget: usize, rng: &mut Pcg64Mcg) {
    let (mut objective, mut fruitless) = (Objective { late: f64::INFINITY, span: 1.0 }, 0);
    while fleet.work < budget {
        objective.follow(fleet);
        let delayed = objective.delayed(fleet, rng);
        if fruitless >= FRUITLESS * delayed.len() {
            return;
        }
        for &robot in &delayed[..(delayed.len() / 8).clamp(1, 32)] {
            if fleet.work >= budget || fleet.problem.go_on().is_err() {
                fleet.work = fleet.work.max(budget);
                return;
            }
            let (checkpoint, group) = (fleet.checkpoint(), neighbourhood(fleet, robot, rng));
            let gain = replan(fleet, &group, &objective);
            fruitless = if gain.is_some_and(|gain| gain > 0.0) { 0 } else { fruitless + 1 };
            if gain.is_none() {
                fleet.roll_back(checkpoint);
            }
            fleet.commit();
        }
    }
}

/// Lower is better: the sum of all arrivals, and the last one as if every robot had it.
pub fn score(fleet: &Fleet) -> u64 {
    let finishes = fleet.progress.iter().map(|progress| u64::from(progress.finish));
    finishes.clone().sum::<u64>() + finishes.max().unwrap_or(0) * (1 + fleet.progress.len() as u64)
}

impl Objective {
    fn follow(&mut self, fleet: &Fleet) {
        if fleet.problem.horizon == NEVER {
            let last = f64::from(fleet.progress.iter().map(|progress| progress.finish).max().unwrap_or(0));
            (self.late, self.span) = (LATE * last, (1.0 - LATE) * last + 1.0);
        }
    }

    fn cost(&self, finish: Tick) -> f64 {
        let over = (f64::from(finish) - self.late).max(0.0);
        f64::from(finish) + LATE_WEIGHT * over * over / self.span
    }

    /// The robots that others delay, in a random order in which those that lose most tend to come first.
    fn delayed(&self, fleet: &mut Fleet, rng: &mut Pcg64Mcg) -> Vec<RobotId> {
        let mut losses: Vec<(f64, RobotId)> = Vec::new();
        for (robot, progress) in fleet.problem.robots().zip(&fleet.progress) {
            if progress.is_done && progress.finish > progress.unhindered {
                let loss = self.cost(progress.finish) - self.cost(progress.unhindered);
                losses.push((rng.random::<f64>() / loss, robot));
            }
        }
        fleet.work += fleet.progress.len() / 8;
        losses.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        losses.into_iter().map(|(_, robot)| robot).collect()
    }
}

/// The robot first, and some that it would meet if it drove its route without waiting, or that pass its goal later.
fn neighbourhood(fleet: &mut Fleet, robot: RobotId, rng: &mut Pcg64Mcg) -> Vec<RobotId> {
    let (guide, progress) = (fleet.guide(robot), fleet.progress[robot.index()]);
    let (roads, paths) = (fleet.table.roads, &fleet.table.trajectories);
    let (diameter, mut met) = (2.0 * roads.radius, Vec::new());
    let mut tick = fleet.path(robot)[progress.anchor].tick()
        + rng.random_range(0..=progress.finish - progress.unhindered) * rng.random_range(0..2);
    let mut meet = |p, during: std::ops::Range<Tick>| {
        let (spot, during) = (Segment::point(p), moment(during.start)..moment(during.end));
        met.extend(paths.resting_near(spot, diameter).filter(|&other| paths.end(other).time < during.end));
        paths.any_piece(spot, diameter, during, |piece| {
            met.extend(spot.is_within(&piece.segment(), diameter).then_some(piece.owner));
            false
        });
    };
    for field in &guide.fields {
        let ticks = |node| Tick::from(field.label(node).ticks);
        let end = tick + ticks(field.route[0]);
        let passes = field.route.iter().step_by(2).map(|&node| (node, end.saturating_sub(ticks(node))));
        for (node, at) in passes.take_while(|&(_, at)| at < fleet.problem.horizon) {
            meet(roads.point(node), at.saturating_sub(3)..at + 3);
        }
        tick = end;
    }
    let mut group = vec![robot];
    if fleet.problem.task(robot).goal_node() == Some(fleet.place(robot)) {
        meet(roads.point(fleet.place(robot)), progress.finish.saturating_sub(12)..progress.finish);
    }
    met.retain(|&other| fleet.progress[other.index()].is_done && !fleet.problem.task(other).is_pinned);
    met.shuffle(rng);
    let size = rng.random_range(1..=GROUP);
    for other in met {
        if group.len() < size && !group.contains(&other) {
            group.push(other);
        }
    }
    group
}

/// Plans the group again, in order. Returns the gain, unless it fails or is worse.
fn replan(fleet: &mut Fleet, group: &[RobotId], objective: &Objective) -> Option<f64> {
    let before: Vec<_> = group.iter().map(|robot| fleet.progress[robot.index()]).collect();
    let losses = before.iter().map(|old| objective.cost(old.finish) - objective.cost(old.unhindered));
    // What is gained if all that are not yet planned are unhindered.
    let mut gain: f64 = losses.sum();
    for (&robot, old) in group.iter().zip(&before) {
        fleet.replace(robot, old.anchor, &[]);
    }
    for (index, (&robot, old)) in group.iter().zip(&before).enumerate() {
        let (guide, later) = (fleet.guide(robot), &group[index + 1..]);
        let deadline =
            if fleet.problem.horizon == NEVER { old.unhindered.saturating_add(gain as Tick + 2) } else { NEVER };
        let limits = Limits { may_push: &|other| later.contains(&other), patience: PATIENCE, deadline };
        fleet.replan(robot, old.anchor, Aim::Task(&guide), limits).then_some(())?;
        let new = fleet.progress[robot.index()];
        gain -= objective.cost(new.finish) - objective.cost(old.unhindered);
        let priority = |robot: RobotId| fleet.problem.task(robot).priority;
        let is_fair = new.finish <= old.finish + COURTESY || priority(robot) <= priority(group[0]);
        let is_clear = fleet.table.resting_in_way(robot, old.anchor).iter().all(|other| later.contains(other));
        (gain >= -1e-6 && new.is_done && is_clear && is_fair).then_some(())?;
    }
    Some(if gain < 1e-6 { 0.0 } else { gain })
}
