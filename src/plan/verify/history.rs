//! The moves seen so far, and what each waits for, in flat lists.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::motions::rounding_of;
use super::violation::Rule;
use crate::plan::cache::fetch;
use crate::plan::{Move, MoveId, RobotId};

/// A move's place among the committed moves and then the new ones, from 1. That leaves 0 for the robots' starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Serial(u32);

/// A segment's place in the list of all that were driven.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LegId(pub u32);

pub struct History {
    /// By serial.
    records: Vec<Record>,
    after: Vec<Serial>,
    legs: Vec<LegId>,
    by_robot: Vec<Vec<Serial>>,
    /// In rising order.
    committed: Vec<MoveId>,
    /// The first move of the round in hand.
    round_opener: Serial,
    /// Each move after this one lists the move just before it.
    chain_start: Serial,
}

#[derive(Clone, Copy)]
struct Record {
    /// When this move, and all that it waits for, have ended.
    end: f64,
    /// Where its entries end in the flat lists.
    after_end: u32,
    legs_end: u32,
}

impl Serial {
    pub const START: Self = Self(0);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl History {
    pub fn new(robots: usize) -> Self {
        Self {
            records: vec![Record { end: 0.0, after_end: 0, legs_end: 0 }],
            after: Vec::new(),
            legs: Vec::new(),
            by_robot: vec![Vec::new(); robots],
            committed: Vec::new(),
            round_opener: Serial::START,
            chain_start: Serial::START,
        }
    }

    pub fn newest(&self) -> Serial {
        Serial(self.records.len() as u32 - 1)
    }

    /// Whether no round has begun.
    pub fn is_all_committed(&self) -> bool {
        self.round_opener == Serial::START
    }

    /// Returns the id that its first move must have.
    pub fn open_round(&mut self) -> MoveId {
        self.round_opener = Serial(self.records.len() as u32);
        self.id(self.round_opener)
    }

    /// Adds a committed move, which begins as early as `after` and its wait for doors and lifts allow. All come before the
    /// first round.
    pub fn commit(
        &mut self,
        current: &Move,
        [wait, duration]: [f64; 2],
        legs: impl Iterator<Item = LegId>,
    ) -> Result<(), Rule> {
        let expected = self.first_new_id();
        if current.id < expected {
            return Err(Rule::MoveOutOfOrder { expected });
        }
        let mut begin = 0.0_f64;
        for earlier in current.after.iter().filter_map(|id| id.place_among(&self.committed)) {
            begin = begin.max(self.records[earlier + 1].end);
            self.after.push(Serial(earlier as u32 + 1));
        }
        self.committed.push(current.id);
        self.push(current, begin + wait + duration, legs)
    }

    /// Adds a new move, if its id is the next and its `after` agrees with the rounds and the timetable.
    pub fn record(&mut self, current: &Move, span: Range<f64>, legs: impl Iterator<Item = LegId>) -> Result<(), Rule> {
        let expected = self.id(Serial(self.records.len() as u32));
        if current.id != expected {
            return Err(Rule::MoveOutOfOrder { expected });
        }
        let mut end = span.end;
        for &earlier in &current.after {
            let listed = self.serial(earlier).filter(|&listed| listed < self.round_opener);
            let listed = listed.ok_or(Rule::AfterInNoEarlierRound { earlier })?;
            if self.end(listed) > span.start + rounding_of(span.start) {
                return Err(Rule::BeginsTooSoon { earlier });
            }
            end = end.max(self.end(listed));
            self.after.push(listed);
        }
        self.push(current, end, legs)
    }

    /// Fetches what `record` needs for these moves.
    pub fn read_ahead(&self, moves: &[Move]) {
        let own = moves.iter().flat_map(|each| &each.motions).filter_map(|it| self.by_robot.get(it.robot.index()));
        fetch(own.map(|serials| serials.last().copied()));
        let listed = moves.iter().flat_map(|each| &each.after).filter_map(|&id| self.serial(id));
        fetch(listed.map(|serial| self.records.get(serial.index()).map(|record| record.end)));
    }

    /// Not for `START`.
    pub fn id(&self, serial: Serial) -> MoveId {
        let index = serial.index() - 1;
        match index.checked_sub(self.committed.len()) {
            Some(new) => MoveId(self.first_new_id().0.saturating_add(new as u64)),
            None => self.committed[index],
        }
    }

    #[inline]
    pub fn end(&self, serial: Serial) -> f64 {
        self.records[serial.index()].end
    }

    /// The newest move waits for all from this one on, each through the next, as in a plan of one move a round.
    /// A search would walk that whole chain.
    pub fn chain_start(&self) -> Serial {
        self.chain_start
    }

    #[inline]
    pub fn after(&self, serial: Serial) -> &[Serial] {
        &self.after[self.entries(serial, |record| record.after_end)]
    }

    #[inline]
    pub fn legs(&self, serial: Serial) -> &[LegId] {
        &self.legs[self.entries(serial, |record| record.legs_end)]
    }

    /// In order.
    pub fn moves_of(&self, robot: RobotId) -> &[Serial] {
        &self.by_robot[robot.index()]
    }

    /// Whether a chain of `after` leads from a move to `earlier`, or to a later one that `follows` it. It is
    /// exact, and slow only where the chain is long. It gives up once it may not look at so many more entries.
    pub fn search(
        &self,
        from: Serial,
        earlier: Serial,
        follows: impl Fn(Serial) -> bool,
        may_look_at: impl Fn(usize) -> bool,
    ) -> bool {
        let (mut open, mut seen) = (VecDeque::from([from]), FxHashSet::default());
        while let Some(serial) = open.pop_front().filter(|&serial| may_look_at(self.after(serial).len())) {
            for &listed in self.after(serial) {
                // Serials and ends only fall along a chain.
                if listed < earlier || self.end(listed) < self.end(earlier) || !seen.insert(listed) {
                    continue;
                }
                if listed == earlier || follows(listed) {
                    return true;
                }
                open.push_back(listed);
            }
        }
        false
    }

    fn push(&mut self, current: &Move, end: f64, legs: impl Iterator<Item = LegId>) -> Result<(), Rule> {
        self.legs.extend(legs);
        let offset = |length: usize| u32::try_from(length).map_err(|_| Rule::TooLong);
        self.records.push(Record { end, after_end: offset(self.after.len())?, legs_end: offset(self.legs.len())? });
        let serial = self.newest();
        for motion in &current.motions {
            self.by_robot[motion.robot.index()].push(serial);
        }
        if !self.after(serial).contains(&Serial(serial.0 - 1)) {
            self.chain_start = serial;
        }
        Ok(())
    }

    fn first_new_id(&self) -> MoveId {
        MoveId(self.committed.last().map_or(0, |last| last.0.saturating_add(1)))
    }

    #[inline]
    fn serial(&self, id: MoveId) -> Option<Serial> {
        let index = match id.0.checked_sub(self.first_new_id().0) {
            Some(new) => new.checked_add(self.committed.len() as u64)?,
            None => id.place_among(&self.committed)? as u64,
        };
        u32::try_from(index).ok()?.checked_add(1).map(Serial)
    }

    #[inline]
    fn entries(&self, serial: Serial, end: impl Fn(&Record) -> u32) -> Range<usize> {
        end(&self.records[serial.index() - 1]) as usize..end(&self.records[serial.index()]) as usize
    }
}
