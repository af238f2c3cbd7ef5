//! What the site's zones and lifts mean for each step.

use rustc_hash::FxHashMap;

use super::areas::{Area, Areas};
use super::paths::{Paths, Run, StepId};
use super::visits::Visits;
use crate::geometry::{Segment, Speed};
use crate::plan::PlanError;
use crate::plan::request::Instance;
use crate::plan::schedule::dependencies::swept;
use crate::plan::schedule::stream::{ACTIONS_BETWEEN_CHECKS, KeepGoing, Resources};

#[derive(Default)]
pub struct Rules {
    /// Of the steps that touch an area.
    passages: FxHashMap<StepId, Passage>,
    /// Pairs of a step that enters an area and one that must have left it.
    pub waits: Vec<[StepId; 2]>,
}

/// One step, or all that a robot drives from one place where it may stop to the next.
#[derive(Clone)]
struct Passage {
    run: Run,
    max_speed: Option<Speed>,
    /// In seconds: the wait for all that it acquires.
    access: f64,
    acquires: Resources,
    releases: Resources,
    /// Whether it gives up a resource or a place, which its move then does at once.
    leaves: bool,
}

impl Rules {
    pub fn new(instance: &Instance, paths: &Paths, keep_going: KeepGoing) -> Result<Self, PlanError> {
        if !Area::exist(instance.site) {
            return Ok(Self::default());
        }
        let at_origin = |robot| Area::touched(instance, robot, Segment::point(paths.point(paths.origin(robot))));
        let mut held: Vec<Areas> = instance.request.robot_ids().map(at_origin).collect();
        let (mut visits, mut passages) = (Visits::new(instance, paths, &held), FxHashMap::default());
        let mut order = paths.order.iter().copied().enumerate();
        while let Some((rank, first)) = order.next() {
            if rank.is_multiple_of(ACTIONS_BETWEEN_CHECKS) && !keep_going() {
                return Err(PlanError::Stopped);
            }
            let (robot, before) = (paths.robot(first), &mut held[paths.robot(first).index()]);
            let (run, touched, after) = follow(instance, paths, first, before, || order.next().map(|(_, step)| step))?;
            if touched.is_empty() {
                continue;
            }
            let [entered, left] = [&*before, &after]
                .map(|ends| touched.iter().copied().filter(|area| !ends.contains(area)).collect::<Areas>());
            entered.iter().try_for_each(|&area| visits.enter(area, robot, run.first))?;
            left.iter().for_each(|&area| visits.leave(area, robot, run.last));
            let passage = Passage::new(instance, run, [&touched, &entered, &left]);
            passages.extend(run.steps().map(|step| (step, passage.clone())));
            *before = after;
        }
        Ok(Self { passages, waits: visits.waits })
    }

    /// The steps that must share this one's move.
    #[inline]
    pub fn run(&self, step: StepId) -> Run {
        self.passages.get(&step).map_or(Run { first: step, last: step }, |passage| passage.run)
    }

    #[inline]
    pub fn max_speed(&self, step: StepId) -> Option<Speed> {
        self.passages.get(&step)?.max_speed
    }

    /// The same, for a robot that could go at `speed`.
    #[inline]
    pub fn top_speed(&self, step: StepId, speed: f64) -> f64 {
        self.max_speed(step).map_or(speed, |limit| limit.get().min(speed))
    }

    /// How many seconds the robot waits for doors and lifts, once its last step and this one's leaders have ended.
    #[inline]
    pub fn access(&self, step: StepId) -> f64 {
        self.passages.get(&step).filter(|passage| passage.run.first == step).map_or(0.0, |passage| passage.access)
    }

    /// Whether the step may share a move with the one before, where it need not.
    #[inline]
    pub fn may_join(&self, step: StepId) -> bool {
        let [before, own] = [step.previous(), step].map(|step| self.passages.get(&step));
        before.is_none_or(|it| !it.leaves)
            && own.is_none_or(|it| it.acquires.is_empty() && it.run.first == it.run.last)
            && before.and_then(|it| it.max_speed) == own.and_then(|it| it.max_speed)
    }

    /// What a move acquires, and what it releases.
    pub fn holds(&self, run: Run) -> [Resources; 2] {
        let [first, last] = [run.first, run.last].map(|step| self.passages.get(&step));
        [first.map(|it| it.acquires.clone()), last.map(|it| it.releases.clone())].map(Option::unwrap_or_default)
    }
}

impl Passage {
    fn new(instance: &Instance, run: Run, [touched, entered, left]: [&Areas; 3]) -> Self {
        let site = instance.site;
        let resource = |area: &Area| area.resource(site);
        Self {
            run,
            max_speed: touched
                .iter()
                .filter_map(|area| area.max_speed(site))
                .min_by(|a, b| a.get().total_cmp(&b.get())),
            access: entered.iter().filter_map(resource).fold(0.0, |longest, (_, wait)| wait.max(longest)),
            acquires: entered.iter().filter_map(resource).map(|(resource, _)| resource).collect(),
            releases: left.iter().filter_map(resource).map(|(resource, _)| resource).collect(),
            leaves: left.iter().any(|area| area.resource(site).is_some() || area.capacity(site).is_some()),
        }
    }
}

/// Follows a robot that touches `before` until it may stop, taking further steps from `next`.
/// Returns its steps, all areas that they touch, and those that it touches at their end.
fn follow(
    instance: &Instance,
    paths: &Paths,
    first: StepId,
    before: &Areas,
    mut next: impl FnMut() -> Option<StepId>,
) -> Result<(Run, Areas, Areas), PlanError> {
    let (robot, mut last, mut touched) = (paths.robot(first), first, before.clone());
    loop {
        for area in swept(paths.leg(last), paths.is_ride(last)).flat_map(|leg| Area::touched(instance, robot, leg)) {
            if !touched.contains(&area) {
                touched.push(area);
            }
        }
        let end = Segment::point(paths.point(last));
        let mut after = if touched.is_empty() { Areas::new() } else { Area::touched(instance, robot, end) };
        after.retain(|area| touched.contains(area));
        let Some(area) = after.iter().find(|area| area.forbids_stopping(instance.site)) else {
            return Ok((Run { first, last }, touched, after));
        };
        let goes_on = |step: &StepId| *step == last.next() && paths.drives(last) && paths.drives(*step);
        last = next().filter(goes_on).ok_or_else(|| {
            PlanError::Unsafe(format!("robot {} is planned to stop in {}", robot.0, area.name(instance.site)))
        })?;
    }
}
