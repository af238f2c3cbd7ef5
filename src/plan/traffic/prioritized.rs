//! The first plan, by prioritized planning: one robot after another gets the best trip that those before it leave.

use std::collections::VecDeque;
use std::sync::Arc;

use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::fleet::{Aim, Fleet, Limits};
use super::guides::{Guide, Searches};
use super::lookahead::Lookahead;
use super::parallel::{BATCH, Workers};
use super::problem::{Failure, NEVER};
use super::push_aside::Pusher;
use super::search::Trip;
use super::{order, tangle};
use crate::plan::RobotId;

/// A robot that has been pushed off its goal this often is in a tangle, and after four times as many it is stuck.
const MOST_SETBACKS: u8 = 5;
/// How often a robot lets one that it cannot push aside go first.
const MOST_YIELDS: u8 = 2;
/// Robots that are stuck try again after the others: this often in a plan, and once more for every 16 robots, but none
/// more often than this.
const MOST_RETRIES: usize = 8;
/// More robots in tangles than this, and one in fifty, are a jam.
const MOST_TANGLES: usize = 2;
/// A batch's trips are searched for at once while this share of them stays free until their turn.
const WORTH_SPECULATING: f32 = 0.4;
/// How many states such a search may expand.
const PATIENCE: usize = 20_000;
/// In haste, a robot whose trip is spoilt by its turn joins the next batch, at most this often.
const MOST_DEFERRALS: u8 = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Persistence {
    Full,
    /// It gives up in a jam, or where one is forecast.
    WhileSmooth,
}

/// The robots that still need a trip.
struct Queue {
    robots: VecDeque<RobotId>,
    /// Robots that go before those, the last first: they have made way, or must.
    urgent: Vec<RobotId>,
    /// Robots whose trips were spoilt, and that are searched for again in the next batch.
    deferred: Vec<RobotId>,
    records: Vec<Record>,
    unserved: Vec<Failure>,
    /// How many robots pushing has got nowhere.
    tangles: usize,
    retries_left: usize,
    /// A running mean of how many trips that were searched for ahead of their turn were still free then.
    hit_rate: f32,
}

#[derive(Clone, Copy, Default)]
struct Record {
    is_waiting: bool,
    was_tangled: bool,
    /// How often it has been pushed off its goal.
    setbacks: u8,
    /// How often it has let another go first.
    yields: u8,
    /// How often it has been stuck.
    retries: usize,
    /// How often it has joined the next batch.
    deferrals: u8,
}

/// What a thread has found for a robot ahead of its turn.
struct Preparation {
    /// Unless one was kept.
    guide: Option<Arc<Guide>>,
    /// Others of the batch may yet spoil it.
    trip: Option<Trip>,
    work: usize,
}

/// Plans every robot, and returns why some could not be served. Without best effort, the first of those ends it.
/// With `shuffle`, robots of the same priority come in a random order.
pub fn plan(
    fleet: &mut Fleet,
    shuffle: Option<&mut Pcg64Mcg>,
    persistence: Persistence,
) -> Result<Vec<Failure>, Failure> {
    let (problem, mut workers, mut unserved) = (fleet.problem, Workers::new(), Vec::new());
    let mut robots: Vec<_> = problem.robots().filter(|robot| !fleet.progress[robot.index()].is_done).collect();
    for robot in robots.extract_if(.., |robot| fleet.table.closures.ways_out.has_none_from(problem.task(*robot).origin))
    {
        let failure = Failure::CutOff(robot, problem.task(robot).origin);
        unserved.push(if problem.best_effort { failure } else { return Err(failure) });
    }
    if order::forecast(fleet, &mut workers, &robots)? && persistence == Persistence::WhileSmooth {
        return Err(Failure::Jam);
    }
    order::sort(fleet, &mut robots);
    shuffle.into_iter().for_each(|rng| robots.shuffle(rng));
    robots.sort_by(|&a, &b| problem.task(b).priority.total_cmp(&problem.task(a).priority));
    let robots = if problem.spots.is_empty() { robots } else { order::after_occupants(fleet, &robots) };

    let (mut queue, mut lookahead) = (Queue::new(problem.tasks.len(), robots, unserved), None::<Lookahead>);
    while let Some(batch) = queue.next_batch() {
        batch.iter().for_each(|&robot| _ = fleet.fix_departure(robot));
        let speculates = queue.hit_rate > WORTH_SPECULATING;
        queue.hit_rate += if speculates { 0.0 } else { 0.01 };
        let prepared =
            workers.map(&batch, |searches, &robot| prepare(fleet, lookahead.as_ref(), searches, robot, speculates));
        let is_in_line = |robot: RobotId| queue.records[robot.index()].is_waiting && !batch.contains(&robot);
        lookahead.iter_mut().for_each(|it| it.retain(is_in_line));
        if lookahead.as_ref().is_none_or(Lookahead::is_used_up) {
            drop(lookahead);
            lookahead = Lookahead::new(fleet, queue.robots.iter().copied().filter(|&robot| is_in_line(robot)));
        }
        let take_turns = || queue.take_turns(fleet, batch.into_iter().zip(prepared), speculates, persistence);
        match &lookahead {
            Some(lookahead) => lookahead.beside(&mut workers, take_turns)?,
            None => take_turns()?,
        }
    }
    let mut unserved = queue.unserved;
    unserved.retain(|failure| !matches!(failure, Failure::Stuck(robot, _) if fleet.progress[robot.index()].is_done));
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
    let either = kept.as_deref().or(guide.as_deref()).filter(|_| speculates && is_at_anchor);
    let trip = either.and_then(|guide| fleet.search(&mut searches.trips, robot, Aim::Task(guide), limits));
    Preparation { guide, trip, work: std::mem::take(&mut searches.trips.work) }
}

impl Queue {
    fn new(fleet_size: usize, order: Vec<RobotId>, unserved: Vec<Failure>) -> Self {
        let mut records = vec![Record::default(); fleet_size];
        order.iter().for_each(|robot| records[robot.index()].is_waiting = true);
        let retries_left = if fleet_size > 1 { MOST_RETRIES + fleet_size / 16 } else { 0 };
        Self {
            robots: order.into(),
            urgent: Vec::new(),
            deferred: Vec::new(),
            records,
            unserved,
            tangles: 0,
            retries_left,
            hit_rate: 1.0,
        }
    }

    fn next_batch(&mut self) -> Option<Vec<RobotId>> {
        let mut batch = std::mem::take(&mut self.deferred);
        while batch.len() < BATCH
            && let Some(robot) = self.urgent.pop().or_else(|| self.robots.pop_front())
        {
            batch.extend((self.records[robot.index()].is_waiting && !batch.contains(&robot)).then_some(robot));
        }
        Some(batch).filter(|batch| !batch.is_empty())
    }

    fn put_last(&mut self, robot: RobotId) {
        self.records[robot.index()].is_waiting = true;
        self.robots.push_back(robot);
    }

    fn take_turns(
        &mut self,
        fleet: &mut Fleet,
        batch: impl Iterator<Item = (RobotId, Preparation)>,
        was_speculated: bool,
        persistence: Persistence,
    ) -> Result<(), Failure> {
        let problem = fleet.problem;
        for (robot, preparation) in batch {
            problem.go_on()?;
            if persistence == Persistence::WhileSmooth && self.tangles > MOST_TANGLES + problem.tasks.len() / 50 {
                return Err(Failure::Jam);
            }
            match self.take_turn(fleet, robot, preparation, was_speculated) {
                Ok(()) => {}
                Err(Failure::Stuck(..))
                    if self.retries_left > 0 && self.records[robot.index()].retries < MOST_RETRIES =>
                {
                    self.retries_left -= 1;
                    self.records[robot.index()].retries += 1;
                    self.put_last(robot);
                }
                Err(failure) if problem.best_effort => self.unserved.push(failure),
                // A later plan may find it a way.
                Err(Failure::Stuck(..))
                    if problem.horizon != NEVER && !fleet.table.closures.is_in_closed_area(fleet.place(robot)) => {}
                Err(failure) => return problem.go_on().and(Err(failure)),
            }
        }
        Ok(())
    }

    fn take_turn(
        &mut self,
        fleet: &mut Fleet,
        robot: RobotId,
        Preparation { guide, trip, work }: Preparation,
        was_speculated: bool,
    ) -> Result<(), Failure> {
        fleet.work += work;
        let progress = fleet.progress[robot.index()];
        let is_at_anchor = progress.anchor + 1 == fleet.path(robot).len();
        let was_found = trip.is_some();
        let trip = trip.filter(|trip| fleet.table.is_free(&fleet.path(robot)[progress.anchor], &trip.tail));
        self.hit_rate += if was_speculated { 0.03 * (f32::from(trip.is_some()) - self.hit_rate) } else { 0.0 };
        if !self.records[robot.index()].is_waiting || progress.is_done {
            self.records[robot.index()].is_waiting = false;
            return Ok(());
        }
        let guide = match guide.filter(|guide| fleet.is_current(robot, guide)) {
            Some(guide) => fleet.keep_guide(robot, guide),
            None => fleet.guide(robot),
        };
        let record = &mut self.records[robot.index()];
        if was_found
            && trip.is_none()
            && fleet.costs.is_hasty
            && fleet.costs.is_sparse()
            && record.deferrals < MOST_DEFERRALS
        {
            record.deferrals += 1;
            self.deferred.push(robot);
            return Ok(());
        }
        let outcome = self.send(fleet, robot, &guide, trip.filter(|_| is_at_anchor));
        self.note_moves(fleet, robot);
        if outcome == Ok(false) {
            return Ok(());
        }
        self.records[robot.index()].is_waiting = false;
        outcome.map_err(|blocker| Failure::Stuck(robot, blocker))?;
        if self.records[robot.index()].setbacks == 0 {
            fleet.record_trip(robot);
        }
        if fleet.costs.is_hasty && fleet.progress[robot.index()].is_done {
            fleet.guides.forget(robot);
        }
        if !fleet.progress[robot.index()].is_done {
            self.put_last(robot);
        }
        guide.cut_off.map_or(Ok(()), |target| Err(Failure::CutOff(robot, target)))
    }

    /// Returns whether the robot has its trip; if not, it is to try again soon. Fails with the robot in its way, if any.
    fn send(
        &mut self,
        fleet: &mut Fleet,
        robot: RobotId,
        guide: &Guide,
        trip: Option<Trip>,
    ) -> Result<bool, Option<RobotId>> {
        let Record { setbacks, yields, retries, .. } = self.records[robot.index()];
        // Between parked robots a way aside can be long, and no later plan will find it.
        let insistence = if fleet.costs.is_sparse() || fleet.problem.horizon != NEVER { 1 } else { 1 + retries };
        let (may_yield, mut blocker) = (yields < MOST_YIELDS && fleet.problem.spots.is_empty(), None);
        if setbacks < MOST_SETBACKS {
            match Pusher::new(fleet, may_yield, insistence).send(robot, guide, trip) {
                Ok(()) => return Ok(true),
                // It has made way, and finds no trip from before that.
                Err(None) if fleet.anchor_at_end(robot) => {
                    self.urgent.push(robot);
                    return Ok(false);
                }
                Err(Some(other)) if may_yield && !fleet.progress[other.index()].is_done => {
                    self.records[robot.index()].yields += 1;
                    self.urgent.extend([robot, other]);
                    return Ok(false);
                }
                Err(other) => blocker = other,
            }
        }
        self.tangles += usize::from(!std::mem::replace(&mut self.records[robot.index()].was_tangled, true));
        match setbacks / MOST_SETBACKS {
            // A tangle is solved after all other traffic, which in a long plan costs more than a later turn.
            0 if fleet.costs.is_hasty && retries == 0 && self.retries_left > 0 => Err(blocker),
            ..4 if tangle::solve(fleet, robot, guide) => Ok(true),
            1..4 => Pusher::new(fleet, false, insistence).send(robot, guide, None).map(|()| true),
            _ => Err(blocker),
        }
    }

    /// Robots that have been pushed off their goals go back at once.
    fn note_moves(&mut self, fleet: &mut Fleet, pusher: RobotId) {
        for robot in fleet.commit() {
            let record = &mut self.records[robot.index()];
            if robot != pusher && !fleet.progress[robot.index()].is_done && !record.is_waiting {
                (record.is_waiting, record.setbacks) = (true, record.setbacks.saturating_add(1));
                self.urgent.push(robot);
                fleet.costs.note_setback(robot);
                fleet.guides.forget(robot);
            }
        }
    }
}
