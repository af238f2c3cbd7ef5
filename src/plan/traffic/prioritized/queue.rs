//! The robots that still need a trip, and what happens when it is one's turn.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::plan::RobotId;
use crate::plan::traffic::fleet::Fleet;
use crate::plan::traffic::guides::Guide;
use crate::plan::traffic::parallel::BATCH;
use crate::plan::traffic::policy::Mechanism;
use crate::plan::traffic::problem::Failure;
use crate::plan::traffic::push_aside::Pusher;
use crate::plan::traffic::search::Trip;
use crate::plan::traffic::tangle;
use crate::plan::traffic::turns::Turns;

/// A robot that has been pushed off its goal this often is stuck.
const MOST_SETBACKS: u8 = 20;
/// How often a robot lets one that it cannot push aside go first.
const MOST_YIELDS: u8 = 2;
/// Robots that are stuck try again after the others: this often in a plan, and once more for every 16 robots, but none
/// more often than this.
const MOST_RETRIES: usize = 8;
/// More robots in tangles than this, and one in fifty, are a jam.
const MOST_TANGLES: usize = 2;
/// In haste, a robot whose trip is spoilt by its turn joins the next batch, at most this often.
const MOST_DEFERRALS: u8 = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Persistence {
    Full,
    /// It gives up in a jam, or where one is forecast.
    WhileSmooth,
}

pub struct Queue {
    robots: VecDeque<RobotId>,
    /// Robots that go before those, the last first: they have made way, or must.
    urgent: Vec<RobotId>,
    /// Robots whose trips were spoilt, and that are searched for again in the next batch.
    deferred: Vec<RobotId>,
    records: Vec<Record>,
    pub unserved: Vec<Failure>,
    turns: Turns,
    /// How many robots pushing has got nowhere.
    tangles: usize,
    retries_left: usize,
    /// A running mean of how many trips that were searched for ahead of their turn were still free then.
    pub hit_rate: f32,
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
pub struct Preparation {
    /// Unless one was kept.
    pub guide: Option<Arc<Guide>>,
    /// Others of the batch may yet spoil it.
    pub trip: Option<Trip>,
    pub work: usize,
}

impl Queue {
    pub fn new(fleet: &Fleet, order: Vec<RobotId>) -> Self {
        let fleet_size = fleet.progress.len();
        let mut records = vec![Record::default(); fleet_size];
        order.iter().for_each(|robot| records[robot.index()].is_waiting = true);
        let retries_left = if fleet_size > 1 { MOST_RETRIES + fleet_size / 16 } else { 0 };
        Self {
            robots: order.into(),
            urgent: Vec::new(),
            deferred: Vec::new(),
            records,
            unserved: Vec::new(),
            turns: Turns::new(fleet),
            tangles: 0,
            retries_left,
            hit_rate: 1.0,
        }
    }

    pub fn next_batch(&mut self) -> Option<Vec<RobotId>> {
        let mut batch = std::mem::take(&mut self.deferred);
        while batch.len() < BATCH
            && let Some(robot) = self.urgent.pop().or_else(|| self.robots.pop_front())
        {
            batch.extend((self.records[robot.index()].is_waiting && !batch.contains(&robot)).then_some(robot));
        }
        Some(batch).filter(|batch| !batch.is_empty())
    }

    pub fn is_waiting(&self, robot: RobotId) -> bool {
        self.records[robot.index()].is_waiting
    }

    /// But for the urgent and the deferred ones, in order. Some may need no trip any more.
    pub fn upcoming(&self) -> impl Iterator<Item = RobotId> {
        self.robots.iter().copied()
    }

    fn put_last(&mut self, robot: RobotId) {
        self.records[robot.index()].is_waiting = true;
        self.robots.push_back(robot);
    }

    pub fn take_turns(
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
                    if self.retries_left > 0
                        && self.records[robot.index()].retries < MOST_RETRIES
                        && problem.policy.uses(Mechanism::Retries) =>
                {
                    self.retries_left -= 1;
                    self.records[robot.index()].retries += 1;
                    self.put_last(robot);
                }
                Err(failure) => {
                    let is_trapped = problem.access.is_closed(fleet.place(robot));
                    let failure = if is_trapped { Failure::Trapped(robot) } else { failure };
                    // Under a horizon, other robots may yet move on.
                    if !(problem.best_effort || problem.horizon.is_some() && matches!(failure, Failure::Stuck(..))) {
                        return problem.go_on().and(Err(failure));
                    }
                    self.unserved.push(failure);
                }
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
        let guide = match guide.filter(|guide| fleet.is_current(robot, guide) && !guide.is_fleeting) {
            Some(guide) => fleet.keep_guide(robot, guide),
            None => fleet.guide(robot),
        };
        self.turns.admit(fleet, robot, &guide);
        let record = &mut self.records[robot.index()];
        if fleet.progress[robot.index()].is_done {
            record.is_waiting = false;
            return Ok(());
        }
        let trip = trip.filter(|_| fleet.progress[robot.index()].wait.is_none());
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
            fleet.record_trip(robot, if progress.served > 0 { progress.anchor } else { 0 });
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
        let insistence = if fleet.costs.is_sparse() { 1 } else { 1 + retries };
        let (may_yield, mut blocker) = (yields < MOST_YIELDS && fleet.problem.spots.is_empty(), None);
        let is_tangled = setbacks >= fleet.problem.policy.most_setbacks(self.records.len());
        if !is_tangled {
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
        // A tangle is solved after all other traffic, which in a long plan costs more than a later turn.
        if setbacks >= MOST_SETBACKS || !is_tangled && fleet.costs.is_hasty && retries == 0 && self.retries_left > 0 {
            Err(blocker)
        } else if tangle::solve(fleet, robot, guide) {
            Ok(true)
        } else if is_tangled {
            Pusher::new(fleet, false, insistence).send(robot, guide, None).map(|()| true)
        } else {
            Err(blocker)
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
