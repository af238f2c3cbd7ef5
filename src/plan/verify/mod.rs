//! Proves a plan safe and complete, in batches of rounds. It shares no logic with the planners or the schedule.
//!
//! Each move must be sound by itself (`motions`), free of collisions at any pace (`safety`), within the limits of the
//! robots' drives (`wheels`), off closed areas (`closed`), and part of what its robots were asked to do
//! (`assignments`).

mod assignments;
mod closed;
mod grid;
mod history;
mod in_step;
mod motions;
mod order;
mod safety;
mod standing;
mod sweep;
#[cfg(test)]
mod tests;
mod tiles;
mod violation;
mod wheels;

use std::ops::RangeInclusive;

use assignments::Progress;
pub use assignments::{Assignment, Stops};
use closed::Closures;
pub use safety::Safety;
pub use violation::{Rule, Violation};
use wheels::Wheels;

use super::cache::READ_AHEAD;
use super::{MotionModel, Move, MoveId, RobotId, Round, RoundId};
use crate::geometry::{ClosedAreas, Radius, Region, Speed, Walls};

/// A batch ends with the round that gives it as many legs as there are tiles, or as all batches before it have, within
/// these bounds. A larger batch uses each tile more often while that is in the processor's cache. But it has more later
/// passes to skip there, takes more memory, and makes its rounds wait longer.
const LEGS_OF_A_BATCH: RangeInclusive<usize> = 256..=80_000;

/// Checks a whole plan with no committed moves and no closed areas, such as one read from a file.
pub fn verify(
    floor: &Region,
    radius: Radius,
    speed: Speed,
    model: Option<MotionModel>,
    assignments: Vec<Assignment>,
    rounds: &[Round],
) -> Result<(), Violation> {
    let (walls, closed) = (Walls::new(floor, 3.0 * radius.get()), ClosedAreas::new(&[], radius));
    let starts: Vec<_> = assignments.iter().map(|assignment| assignment.start).collect();
    let mut safety = Safety::new(&walls, radius, speed, &starts)?;
    let mut verifier = Verifier::new(&mut safety, model, &closed, assignments);
    rounds.iter().try_for_each(|round| verifier.check(round))?;
    verifier.finish()
}

/// Takes the rounds of one plan in order. After a violation it accepts nothing more.
pub struct Verifier<'a, 'w> {
    safety: &'a mut Safety<'w>,
    model: Option<MotionModel>,
    progress: Progress,
    closures: Closures<'a>,
    wheels: Option<Wheels>,
    next_round: u32,
    /// The rounds that are not yet proved, each with its first move.
    batch: Vec<(RoundId, MoveId)>,
    proved_legs: usize,
    verdict: Result<(), Violation>,
}

impl<'a, 'w> Verifier<'a, 'w> {
    /// `safety` holds the starts and the committed moves of the robots that have these assignments.
    pub fn new(
        safety: &'a mut Safety<'w>,
        model: Option<MotionModel>,
        closed: &'a ClosedAreas,
        assignments: Vec<Assignment>,
    ) -> Self {
        assert_eq!(assignments.len(), safety.robot_count());
        let robots = || (0..).map(RobotId).zip(&assignments);
        let wheels = model.map(|model| {
            Wheels::new(model, safety.limits(), robots().map(|(robot, each)| (safety.free_from(robot), each)))
        });
        let origins = robots().map(|(robot, _)| safety.position(robot));
        let must_leave = assignments.iter().map(|each| each.is_whole && !each.pinned);
        let closures = Closures::new(closed, safety.walls(), safety.limits(), origins.zip(must_leave));
        let progress = Progress::new(assignments, model, safety.limits());
        let (batch, verdict) = (Vec::new(), Ok(()));
        Self { safety, model, progress, closures, wheels, next_round: 0, batch, proved_legs: 0, verdict }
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
            Violation { place: round.map(|&(round, _)| (round, id)), rule }
        });
        self.batch.clear();
        self.verdict.clone()
    }

    /// Checks that the plan is safe and complete.
    pub fn finish(mut self) -> Result<(), Violation> {
        self.prove()?;
        self.progress.finish(|robot| self.safety.position(robot))?;
        self.closures.finish()?;
        Ok(self.wheels.map_or(Ok(()), Wheels::finish)?)
    }

    fn check_round(&mut self, round: &Round) -> Result<(), Violation> {
        if round.index.0 != self.next_round {
            return Err(Rule::RoundOutOfOrder { expected: self.next_round, found: round.index.0 }.into());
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
                self.check_move(current).map_err(|rule| Violation { place: Some((round.index, current.id)), rule })?;
            }
        }
        Ok(())
    }

    fn check_move(&mut self, current: &Move) -> Result<(), Rule> {
        self.safety.add(current, self.model)?;
        self.progress.add(current)?;
        self.closures.add(current)?;
        let Some(wheels) = &mut self.wheels else { return Ok(()) };
        wheels.add(current, |robot| self.safety.release_time(robot))
    }
}
