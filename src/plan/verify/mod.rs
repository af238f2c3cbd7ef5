//! Proves a plan safe and complete, in batches of rounds. It shares no logic with the planners or the schedule.
//!
//! Each move must be sound by itself (`motions`), free of collisions and within all capacities at any pace (`safety`),
//! within the limits of the robots' drives (`wheels`), off closed areas (`closed`), true to the site's rules (`zones`,
//! `holds`, `rides`, `docks`), and part of what its robots were asked to do (`assignments`). All places are in the site's
//! plane, but for those of a saved plan (`saved`) and of a `Violation`.

mod assignments;
mod capacity;
mod closed;
mod docks;
mod fleet;
mod grid;
mod history;
mod holds;
mod in_step;
mod layers;
mod motions;
mod occupancy;
mod order;
mod rides;
mod safety;
mod saved;
mod standing;
mod sweep;
#[cfg(test)]
mod tests;
mod tiles;
mod violation;
mod wheels;
mod zones;

use std::ops::RangeInclusive;

use assignments::Progress;
pub use assignments::{Assignment, Stops};
use closed::Closures;
use docks::Docks;
use holds::Holds;
use rides::Ride;
pub use safety::Safety;
pub use saved::{Trip, verify};
pub use violation::{Rule, Violation};
use wheels::Wheels;

use super::cache::READ_AHEAD;
use super::{Move, MoveId, MoveKind, RobotId, Round, RoundId};
use crate::geometry::ClosedAreas;

/// A batch ends with the round that gives it as many legs as there are tiles, or as all batches before it have, within
/// these bounds. A larger batch uses each tile more often while that is in the processor's cache. But it has more later
/// passes to skip there, takes more memory, and makes its rounds wait longer.
const LEGS_OF_A_BATCH: RangeInclusive<usize> = 256..=80_000;

/// Takes the rounds of one plan in order. After a violation it accepts nothing more.
pub struct Verifier<'a, 'w> {
    safety: &'a mut Safety<'w>,
    progress: Progress,
    closures: Closures<'a>,
    holds: Holds<'w>,
    docks: Docks<'w>,
    wheels: Wheels,
    next_round: u32,
    /// The rounds that are not yet proved, each with its first move.
    batch: Vec<(RoundId, MoveId)>,
    proved_legs: usize,
    verdict: Result<(), Violation>,
}

impl<'a, 'w> Verifier<'a, 'w> {
    /// `safety` holds the starts and the committed moves of the robots that have these assignments.
    pub fn new(safety: &'a mut Safety<'w>, closed: &'a ClosedAreas, assignments: Vec<Assignment>) -> Self {
        let (site, fleet) = (safety.site(), safety.fleet());
        assert_eq!(assignments.len(), fleet.len());
        let robots = || (0..).map(RobotId).zip(&assignments);
        let origins = || robots().map(|(robot, _)| safety.position(robot));
        let must_leave = assignments.iter().map(|each| each.is_whole && !each.pinned);
        Self {
            wheels: Wheels::new(fleet, robots().map(|(robot, each)| (safety.free_from(robot), each))),
            closures: Closures::new(closed, site, fleet, origins().zip(must_leave)),
            holds: Holds::new(site, fleet, (0..).map(RobotId).zip(origins())),
            docks: Docks::new(site, fleet, origins().zip(&assignments)),
            progress: Progress::new(assignments),
            safety,
            next_round: 0,
            batch: Vec::new(),
            proved_legs: 0,
            verdict: Ok(()),
        }
    }

    /// The round is not known to be safe until `is_proved`.
    pub fn check(&mut self, round: &Round) -> Result<(), Violation> {
        self.verdict.clone()?;
        if let Err(violation) = self.check_round(round) {
            self.verdict = self.prove().and(Err(violation));
            return self.verdict.clone();
        }
        let enough = self.proved_legs.min(self.safety.tile_count());
        let is_full = self.safety.unproved_legs() >= enough.clamp(*LEGS_OF_A_BATCH.start(), *LEGS_OF_A_BATCH.end());
        if is_full { self.prove() } else { Ok(()) }
    }

    /// Whether all rounds so far are safe.
    pub fn is_proved(&self) -> bool {
        self.verdict.is_ok() && self.batch.is_empty()
    }

    /// Ends the batch.
    pub fn prove(&mut self) -> Result<(), Violation> {
        self.verdict.clone()?;
        self.proved_legs += self.safety.unproved_legs();
        self.verdict = self.safety.prove().map_err(|(id, rule)| {
            let round = self.batch.iter().rfind(|&&(_, first)| first <= id);
            Violation::new(self.safety.site(), round.map(|&(round, _)| (round, id)), rule)
        });
        self.batch.clear();
        self.verdict.clone()
    }

    /// Checks that the plan is safe and complete.
    pub fn finish(mut self) -> Result<(), Violation> {
        self.prove()?;
        self.check_ends().map_err(|rule| Violation::new(self.safety.site(), None, rule))
    }

    fn check_round(&mut self, round: &Round) -> Result<(), Violation> {
        let site = self.safety.site();
        if round.index.0 != self.next_round {
            let rule = Rule::RoundOutOfOrder { expected: self.next_round, found: round.index.0 };
            return Err(Violation::new(site, None, rule));
        }
        self.next_round += 1;
        let first = self.safety.open_round();
        self.batch.push((round.index, first));
        for moves in round.moves.chunks(READ_AHEAD) {
            if moves.len() == READ_AHEAD {
                self.safety.read_ahead(moves);
                self.progress.read_ahead(moves);
            }
            for current in moves {
                self.check_move(current).map_err(|rule| Violation::new(site, Some((round.index, current.id)), rule))?;
            }
        }
        Ok(())
    }

    fn check_move(&mut self, current: &Move) -> Result<(), Rule> {
        self.safety.add(current)?;
        let (safety, first) = (&*self.safety, &current.motions[0]);
        let (site, fleet, contacts) = (safety.site(), safety.fleet(), safety.contacts());
        let mut turn = None;
        if current.kind == MoveKind::Ride {
            let ride = Ride::of(site, first, fleet.of(first.robot))?;
            ride.check(first, fleet.of(first.robot))?;
            turn = Some(ride.turn());
        }
        self.progress.add(current, fleet)?;
        for motion in &current.motions {
            let limits = fleet.of(motion.robot);
            self.closures.follow(current.kind, motion, limits, contacts)?;
            zones::check(site, current.kind, motion, limits, contacts)?;
            self.docks.follow(current.kind, motion, limits)?;
        }
        if current.kind == MoveKind::Stop
            && let Some(station) = self.progress.last_station(first.robot, || self.docks.under(first.robot))
        {
            self.docks.arrive(first.robot, station, fleet.of(first.robot))?;
        }
        self.holds.add(current, fleet, contacts, || safety.ready_time())?;
        self.wheels.add(current, fleet, turn, |robot| safety.release_time(robot))
    }

    fn check_ends(&mut self) -> Result<(), Rule> {
        let fleet = self.safety.fleet();
        self.progress.finish(fleet, |robot| self.safety.position(robot))?;
        for robot in (0..fleet.len() as u32).map(RobotId) {
            if let Some(station) = self.progress.end_station(robot, || self.docks.under(robot)) {
                self.docks.arrive(robot, station, fleet.of(robot))?;
            }
        }
        self.closures.finish(fleet)?;
        self.wheels.finish(fleet)
    }
}
