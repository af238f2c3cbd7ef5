//! Sorts moves into rounds, numbers them, and sends them.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::dependencies::Actions;
use super::sweeps::ActionId;
use crate::geometry::Seconds;
use crate::plan::cache::fetch;
use crate::plan::request::Instance;
use crate::plan::{
    Motion, Move, MoveId, MoveKind, Observer, PlanError, Resource, RobotId, Round, RoundId, Stage, Summary,
};

/// A round is sent once this many wait behind it.
const MOST_OPEN_ROUNDS: usize = 2_000;
/// Whether the plan is still wanted is asked once in this many actions.
pub const ACTIONS_BETWEEN_CHECKS: usize = 1024;

pub type KeepGoing<'a> = &'a (dyn Fn() -> bool + Sync);
pub type Resources = SmallVec<[Resource; 1]>;

/// Takes moves in an order in which they are safe one after another. They are the actions after the committed ones.
pub struct RoundStream<'a> {
    committed: &'a [Move],
    observer: Observer<'a>,
    /// By action.
    ends: Vec<Seconds>,
    /// By robot.
    last_actions: Vec<Option<ActionId>>,
    /// For each new move.
    places: Vec<Place>,
    /// Until a round is closed, its moves have no ids and their `after` holds the numbers of actions.
    open: VecDeque<Vec<Move>>,
    open_moves: usize,
    most_open_moves: usize,
    /// For each round that was sent and for the next, the id of its first move.
    first_ids: Vec<MoveId>,
    summary: Summary,
    keep_going: KeepGoing<'a>,
    send: &'a mut dyn FnMut(Round) -> Result<(), PlanError>,
}

/// Where a move stands in the plan. Its id is known only once all earlier rounds are closed.
#[derive(Clone, Copy)]
struct Place {
    round: u32,
    index: u32,
}

impl<'a> RoundStream<'a> {
    /// A round stays open to further moves until `most_open_moves` are waiting to be sent.
    pub fn new(
        instance: &'a Instance,
        most_open_moves: usize,
        keep_going: KeepGoing<'a>,
        send: &'a mut dyn FnMut(Round) -> Result<(), PlanError>,
    ) -> Self {
        let committed = instance.request.committed.as_slice();
        let first_id = committed.iter().map(|committed| committed.id.0.saturating_add(1)).max().unwrap_or(0);
        let mut last_actions = vec![None; instance.tasks.len()];
        for (action, committed) in (0..).map(ActionId).zip(committed) {
            committed.motions.iter().for_each(|motion| last_actions[motion.robot.index()] = Some(action));
        }
        Self {
            committed,
            observer: instance.observer,
            ends: instance.committed_ends.clone(),
            last_actions,
            places: Vec::new(),
            open: VecDeque::new(),
            open_moves: 0,
            most_open_moves,
            first_ids: vec![MoveId(first_id)],
            summary: Summary::default(),
            keep_going,
            send,
        }
    }

    pub fn next_action(&self) -> ActionId {
        ActionId(self.ends.len() as u32)
    }

    /// What a move of these robots waits for, latest first: its leaders, and the robots' last moves.
    pub fn after(&self, robots: impl IntoIterator<Item = RobotId>, mut leaders: Actions) -> Actions {
        leaders.extend(robots.into_iter().filter_map(|robot| self.last_actions[robot.index()]));
        leaders.sort_unstable_by(|a, b| b.cmp(a));
        leaders.dedup();
        leaders
    }

    /// Fetches what is known of these actions, for moves that will wait for them.
    pub fn read_ahead(&self, actions: impl Iterator<Item = ActionId>) {
        let known = actions.filter(|action| action.index() < self.ends.len());
        fetch(known.map(|action| (self.ends[action.index()], self.place(action))));
    }

    /// When all these actions have ended.
    pub fn all_ended(&self, actions: &[ActionId]) -> Seconds {
        Seconds(actions.iter().map(|action| self.ends[action.index()].0).fold(0.0, f64::max))
    }

    /// Puts the move into the first open round after all that it waits for.
    pub fn push(
        &mut self,
        kind: MoveKind,
        after: &[ActionId],
        motions: SmallVec<[Motion; 1]>,
        [acquires, releases]: [Resources; 2],
    ) -> Result<(), PlanError> {
        if (self.places.len() + 1).is_multiple_of(ACTIONS_BETWEEN_CHECKS) {
            self.keep_going()?;
        }
        for motion in &motions {
            self.last_actions[motion.robot.index()] = Some(self.next_action());
            let legs = motion.waypoints.windows(2).map(|leg| (leg[1].point - leg[0].point).norm());
            self.summary.distance.0 += if kind == MoveKind::Ride { 0.0 } else { legs.sum() };
        }
        self.ends.push(motions[0].waypoints[motions[0].waypoints.len() - 1].time);

        let sent = self.summary.rounds;
        let round = after.iter().filter_map(|&action| self.place(action)).map(|it| it.round + 1).fold(sent, u32::max);
        let row = (round - sent) as usize;
        if row == self.open.len() {
            self.open.push_back(Vec::with_capacity(1));
        }
        self.places.push(Place { round, index: self.open[row].len() as u32 });
        let after = after.iter().map(|action| MoveId(action.0.into())).collect();
        self.open[row].push(Move { id: MoveId(0), kind, after, motions, acquires, releases });
        self.open_moves += 1;
        while self.open_moves > self.most_open_moves || self.open.len() > MOST_OPEN_ROUNDS {
            self.close_round()?;
        }
        Ok(())
    }

    /// Sends the rounds that are still open.
    pub fn flush(&mut self) -> Result<(), PlanError> {
        while !self.open.is_empty() {
            self.close_round()?;
        }
        Ok(())
    }

    /// The summary's lower bound and unserved robots are left to the caller.
    pub fn finish(mut self) -> Result<Summary, PlanError> {
        self.flush()?;
        let arrivals: Vec<_> = self.last_actions.iter().map(|last| self.all_ended(last.as_slice())).collect();
        let duration = Seconds(arrivals.iter().fold(0.0, |latest, arrival| arrival.0.max(latest)));
        let flowtime = Seconds(arrivals.iter().fold(0.0, |sum, arrival| sum + arrival.0));
        Ok(Summary { duration, flowtime, arrivals, ..self.summary })
    }

    pub fn keep_going(&self) -> Result<(), PlanError> {
        if (self.keep_going)() { Ok(()) } else { Err(PlanError::Stopped) }
    }

    /// A committed move has none.
    fn place(&self, action: ActionId) -> Option<Place> {
        action.index().checked_sub(self.committed.len()).map(|new| self.places[new])
    }

    fn id(&self, action: ActionId) -> MoveId {
        match self.place(action) {
            Some(Place { round, index }) => MoveId(self.first_ids[round as usize].0 + u64::from(index)),
            None => self.committed[action.index()].id,
        }
    }

    fn close_round(&mut self) -> Result<(), PlanError> {
        if self.summary.rounds == 0 {
            (self.observer)(Stage::Proof);
        }
        let mut moves = self.open.pop_front().unwrap_or_default();
        moves.shrink_to_fit();
        let (index, first) = (RoundId(self.summary.rounds), self.first_ids[self.summary.rounds as usize].0);
        for (open, id) in moves.iter_mut().zip(first..) {
            open.id = MoveId(id);
            open.after.iter_mut().for_each(|listed| *listed = self.id(ActionId(listed.0 as u32)));
        }
        self.first_ids.push(MoveId(first + moves.len() as u64));
        self.open_moves -= moves.len();
        self.summary.rounds += 1;
        self.summary.moves += moves.len() as u64;
        (self.send)(Round { index, moves })
    }
}
