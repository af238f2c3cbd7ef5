//! The first plan, by prioritized planning: one robot after another gets the best trip that those before it leave.

mod lookahead;
mod queue;

use lookahead::Lookahead;
pub use queue::Persistence;
use queue::{Preparation, Queue};
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::fleet::{Aim, Fleet, Limits};
use super::guides::Searches;
use super::order;
use super::parallel::Workers;
use super::problem::{Failure, NEVER};
use crate::plan::RobotId;

/// A batch's trips are searched for at once while this share of them stays free until their turn.
const WORTH_SPECULATING: f32 = 0.4;
/// How many states such a search may expand.
const PATIENCE: usize = 20_000;

/// Plans every robot, and returns why some could not be served. Without best effort, the first of those ends it.
/// With `shuffle`, robots of the same priority come in a random order.
pub fn plan(
    fleet: &mut Fleet,
    shuffle: Option<&mut Pcg64Mcg>,
    persistence: Persistence,
) -> Result<Vec<Failure>, Failure> {
    let (problem, mut workers) = (fleet.problem, Workers::new());
    let mut robots: Vec<_> = problem.robots().filter(|robot| !fleet.progress[robot.index()].is_done).collect();
    let pushes = order::forecast(fleet, &mut workers, &robots)?;
    if persistence == Persistence::WhileSmooth && order::is_jam_likely(fleet, pushes) {
        return Err(Failure::Jam);
    }
    order::sort(fleet, &mut robots);
    shuffle.into_iter().for_each(|rng| robots.shuffle(rng));
    robots.sort_by(|&a, &b| problem.task(b).priority.total_cmp(&problem.task(a).priority));
    robots.sort_by_key(|&robot| order::place_in_line(problem, robot));
    let robots = if problem.spots.is_empty() { robots } else { order::after_occupants(fleet, &robots) };

    let (mut queue, mut lookahead) = (Queue::new(fleet, robots), None::<Lookahead>);
    while let Some(batch) = queue.next_batch() {
        batch.iter().for_each(|&robot| _ = fleet.fix_departure(robot));
        let speculates = queue.hit_rate > WORTH_SPECULATING;
        queue.hit_rate += if speculates { 0.0 } else { 0.01 };
        let prepared =
            workers.map(&batch, |searches, &robot| prepare(fleet, lookahead.as_ref(), searches, robot, speculates));
        let is_in_line = |robot: RobotId| queue.is_waiting(robot) && !batch.contains(&robot);
        lookahead.iter_mut().for_each(|it| it.retain(is_in_line));
        if lookahead.as_ref().is_none_or(Lookahead::is_used_up) {
            drop(lookahead);
            lookahead = Lookahead::new(fleet, queue.upcoming().filter(|&robot| is_in_line(robot)));
        }
        let take_turns = || queue.take_turns(fleet, batch.into_iter().zip(prepared), speculates, persistence);
        match &lookahead {
            Some(lookahead) => lookahead.beside(&mut workers, take_turns)?,
            None => take_turns()?,
        }
    }
    let mut unserved = queue.unserved;
    unserved.retain(|failure| !matches!(failure, Failure::Stuck(robot, _) | Failure::Trapped(robot) if fleet.progress[robot.index()].is_done));
    problem.go_on().map(|()| unserved)
}

fn prepare(
    fleet: &Fleet,
    lookahead: Option<&Lookahead>,
    searches: &mut Searches,
    robot: RobotId,
    speculates: bool,
) -> Preparation {
    let kept = fleet.kept_guide(robot);
    let guide = kept.is_none().then(|| {
        let foreseen = lookahead.and_then(|it| it.guide(searches, fleet.departure(robot)));
        foreseen.unwrap_or_else(|| fleet.find_guide(searches, robot))
    });
    let is_at_anchor = fleet.progress[robot.index()].anchor + 1 == fleet.path(robot).len();
    let limits = Limits { may_push: &|_| true, patience: PATIENCE, deadline: NEVER };
    let either = kept.as_deref().or(guide.as_deref()).filter(|it| speculates && is_at_anchor && !it.is_fleeting);
    let trip = either.and_then(|guide| fleet.search(&mut searches.trips, robot, Aim::Task(guide), limits));
    Preparation { guide, trip, work: std::mem::take(&mut searches.trips.work) }
}
