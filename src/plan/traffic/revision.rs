//! Large neighbourhood search (as in MAPF-LNS): a delayed robot and a few that delay it are planned again, and the
//! result is kept if it is better.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::fleet::{Aim, Fleet, Limits, Progress};
use super::order;
use super::table::{Arrival, moment, pieces};
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{Direction, Tick};

/// The most robots that are planned again together.
const GROUP: usize = 3;
const GROUP_UNDER_HORIZON: usize = 5;
/// Under a horizon a delay costs this share of its square as well, so that two short waits beat one long one.
const CONVEX: f64 = 0.02;
/// The least work between two looks at what revision has gained.
const SPELL: usize = 10_000;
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
/// A robot that has been bound for its next place for so many plans counts twice.
const AGE_THAT_DOUBLES: f64 = 20.0;
/// The ticks that a change of a kept route must gain.
const HABIT: f64 = 2.0;
/// A corner that bends by more than this, where a right angle has 1, will hardly become a curve.
const SHARP: f32 = 0.8;
/// The share of the time for such a corner that a change of route can save.
const TURNING: f32 = 0.7;

struct Objective {
    late: f64,
    span: f64,
    convex: f64,
}

/// Revises until the fleet's work has reached `budget`.
pub fn revise(fleet: &mut Fleet, budget: usize, rng: &mut Pcg64Mcg) {
    let convex = if fleet.problem.horizon.is_some() { CONVEX } else { 0.0 };
    let (mut objective, mut fruitless) = (Objective { late: f64::INFINITY, span: 1.0, convex }, 0);
    let (spell, mut gained) = (fleet.work.max(SPELL), 0.0);
    let mut next_look = fleet.work + spell;
    while fleet.work < budget {
        if fleet.work >= next_look {
            let whole: f64 = fleet.progress.iter().map(|it| f64::from(it.finish)).sum();
            if std::mem::take(&mut gained) < fleet.problem.policy.least_gain() * whole {
                return;
            }
            next_look = fleet.work + spell;
        }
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
            gained += gain.unwrap_or(0.0);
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
    let last = finishes.clone().max().filter(|_| fleet.problem.horizon.is_none()).unwrap_or(0);
    let sum: f64 = fleet.problem.robots().zip(finishes).map(|(robot, it)| weight(fleet, robot) * it as f64).sum();
    sum as u64 + last * (1 + fleet.progress.len() as u64)
}

/// A robot that stands in line for a station keeps its place.
fn may_change(fleet: &Fleet, robot: RobotId) -> bool {
    let is_in_line = order::is_in_line(fleet.problem, robot);
    fleet.progress[robot.index()].is_done && !fleet.problem.task(robot).is_pinned && !is_in_line
}

/// The ticks that the robot loses after its anchor by stopping to turn at sharp corners. Its times leave those out.
fn turning(fleet: &Fleet, robot: RobotId) -> f64 {
    let Some(wheels) = fleet.problem.wheels(robot) else { return 0.0 };
    let Progress { anchor, finish, .. } = fleet.progress[robot.index()];
    let drives = pieces(robot, &fleet.path(robot)[anchor..]).take_while(|piece| piece.from.tick() < finish);
    let ways = drives.map(|piece| piece.segment()).filter(|way| way.a != way.b);
    let mut heading = if anchor == 0 { fleet.problem.task(robot).heading } else { Direction::default() };
    let bends =
        ways.map(|way| Direction::of(way.b - way.a)).map(|next| std::mem::replace(&mut heading, next).bend(next));
    f64::from(
        TURNING * bends.filter(|&bend| bend > SHARP).map(|bend| wheels.halt + bend * wheels.quarter_turn).sum::<f32>(),
    )
}

/// A job counts for more the older it is, so none is put off for ever.
fn weight(fleet: &Fleet, robot: RobotId) -> f64 {
    1.0 + f64::from(fleet.problem.task(robot).age) / AGE_THAT_DOUBLES
}

impl Objective {
    fn follow(&mut self, fleet: &Fleet) {
        if fleet.problem.horizon.is_none() {
            let last = f64::from(fleet.progress.iter().map(|progress| progress.finish).max().unwrap_or(0));
            (self.late, self.span) = (LATE * last, (1.0 - LATE) * last + 1.0);
        }
    }

    fn cost(&self, finish: Tick) -> f64 {
        let over = (f64::from(finish) - self.late).max(0.0);
        f64::from(finish) + LATE_WEIGHT * over * over / self.span
    }

    fn loss(&self, finish: Tick, progress: &Progress) -> f64 {
        let delay = f64::from(finish) - f64::from(progress.unhindered);
        self.cost(finish) - self.cost(progress.unhindered) + self.convex * delay.max(0.0).powi(2)
    }

    /// The robots that others delay, in a random order in which those that lose most tend to come first.
    fn delayed(&self, fleet: &mut Fleet, rng: &mut Pcg64Mcg) -> Vec<RobotId> {
        let mut losses: Vec<(f64, RobotId)> = Vec::new();
        for (robot, progress) in fleet.problem.robots().zip(&fleet.progress) {
            if progress.finish > progress.unhindered && may_change(fleet, robot) {
                let loss = weight(fleet, robot) * self.loss(progress.finish, progress);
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
    let (radius, mut met) = (paths.radius(robot), Vec::new());
    let mut tick = fleet.path(robot)[progress.anchor].tick()
        + rng.random_range(0..=progress.finish - progress.unhindered) * rng.random_range(0..2);
    let mut meet = |p, during: std::ops::Range<Tick>| {
        let (spot, during) = (Segment::point(p), moment(during.start)..moment(during.end));
        met.extend(paths.resting_near(spot, radius).filter(|&other| paths.end(other).time < during.end));
        paths.any_piece(spot, radius, during, |piece| {
            met.extend(paths.reaches(&piece, spot, radius).then_some(piece.owner));
            false
        });
    };
    for field in &guide.fields {
        let ticks = |node| Tick::from(field.label(node).ticks);
        let end = tick + ticks(field.route[0]);
        let passes = field.route.iter().step_by(2).map(|&node| (node, end.saturating_sub(ticks(node))));
        for (node, at) in passes {
            meet(roads.point(node), at.saturating_sub(3)..at + 3);
        }
        tick = end;
    }
    let mut group = vec![robot];
    let route = guide.fields.iter().flat_map(|field| field.route.windows(2)).filter(|_| guide.is_fleeting);
    let entered = route.filter_map(|ends| Some(roads.entered(ends[0], roads.exit(ends[0], ends[1])?))).flatten();
    let earlier =
        entered.flat_map(|limited| fleet.table.visits.of(limited)).filter(|it| it.ticks.start < progress.finish);
    let earlier: Vec<RobotId> = earlier.map(|visit| visit.robot).collect();
    if fleet.problem.task(robot).goal_node() == Some(fleet.place(robot)) {
        meet(roads.point(fleet.place(robot)), progress.finish.saturating_sub(12)..progress.finish);
    }
    met.extend(earlier);
    met.retain(|&other| may_change(fleet, other));
    met.shuffle(rng);
    let most = if fleet.problem.horizon.is_some() { GROUP_UNDER_HORIZON } else { GROUP };
    let size = rng.random_range(1..=most);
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
    let losses = group
        .iter()
        .zip(&before)
        .map(|(&robot, old)| weight(fleet, robot) * (objective.loss(old.finish, old) + turning(fleet, robot)));
    // What is gained if all that are not yet planned are unhindered.
    let is_kept =
        |robot: &&RobotId| fleet.path(**robot).iter().take(2).any(|at| matches!(at.arrival, Arrival::Kept(_)));
    let habit = |&robot: &RobotId| {
        let turn = fleet.problem.wheels(robot).map_or(0.0, |it| f64::from((it.halt + it.quarter_turn) / 2.0));
        (HABIT + turn) * weight(fleet, robot)
    };
    let habit: f64 = group.iter().filter(is_kept).map(habit).sum();
    let mut gain = losses.sum::<f64>() - habit;
    (gain >= 0.0).then_some(())?;
    for (&robot, old) in group.iter().zip(&before) {
        fleet.replace(robot, old.anchor, &[]);
    }
    for (index, (&robot, old)) in group.iter().zip(&before).enumerate() {
        let (guide, later) = (fleet.guide(robot), &group[index + 1..]);
        let deadline = old.unhindered.saturating_add((gain / weight(fleet, robot)) as Tick + 2);
        let limits = Limits { may_push: &|other| later.contains(&other), patience: PATIENCE, deadline };
        fleet.replan(robot, old.anchor, Aim::Task(&guide), limits).then_some(())?;
        let new = fleet.progress[robot.index()];
        gain -= weight(fleet, robot) * (objective.loss(new.finish, old) + turning(fleet, robot));
        let priority = |robot: RobotId| fleet.problem.task(robot).priority;
        let is_fair = new.finish <= old.finish + COURTESY || priority(robot) <= priority(group[0]);
        let is_clear = fleet.table.resting_in_way(robot, old.anchor).iter().all(|other| later.contains(other));
        (gain >= -1e-6 && new.is_done && is_clear && is_fair).then_some(())?;
    }
    Some(if gain < 1e-6 { 0.0 } else { gain })
}
