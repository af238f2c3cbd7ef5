//! What a day's plans have said of the robots that wait, and when the day cannot go on.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::cli::failure::Exit;
use crate::cli::holdups;
use crate::geometry::Seconds;
use crate::plan::{HoldupReason, Summary};

/// A stuck fleet is given other jobs this many times in a row before the day is given up.
const NEW_JOBS_TRIED: u32 = 10;

pub struct Holdups {
    /// By the reason's name: robots held up, summed over all plans.
    pub counts: BTreeMap<&'static str, u64>,
    stuck_plans: u32,
}

/// What will make the next request another.
#[derive(Clone, Copy)]
pub enum Prospect {
    Repair,
    NewJobs,
    Nothing,
}

impl Holdups {
    pub fn new() -> Self {
        Self { counts: HoldupReason::ALL.map(|reason| (reason.name(), 0)).into(), stuck_plans: 0 }
    }

    /// Fails if the fleet is stuck for good. `ids` holds the robots' names.
    pub fn note(&mut self, summary: &Summary, prospect: Prospect, now: Seconds, ids: &[&str]) -> Result<()> {
        summary.holdups.iter().for_each(|holdup| *self.counts.entry(holdup.reason.name()).or_default() += 1);
        self.stuck_plans = match prospect {
            _ if !summary.is_stuck => 0,
            Prospect::Repair => 0,
            Prospect::NewJobs if self.stuck_plans < NEW_JOBS_TRIED => self.stuck_plans + 1,
            Prospect::NewJobs | Prospect::Nothing => {
                let (robots, why) = (ids.len(), holdups::sentences(&summary.holdups, ids));
                return Err(Exit::Stuck.because(format!("the fleet of {robots} is stuck after {} s: {why}", now.0)));
            }
        };
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::{Holdup, RobotId};

    #[test]
    fn a_stuck_fleet_ends_the_day_unless_a_repair_or_other_jobs_may_free_it() {
        let holdup =
            Holdup { robot: RobotId(1), reason: HoldupReason::NoWay, blockers: vec![RobotId(0)], resource: "".into() };
        let mut noted = Holdups::new();
        let mut note = |is_stuck, prospect| {
            let summary = Summary { holdups: vec![holdup.clone()], is_stuck, ..Summary::default() };
            noted.note(&summary, prospect, Seconds(35.0), &["r0", "r1"]).map_err(|error| error.to_string())
        };
        let stuck = Err("the fleet of 2 is stuck after 35 s: r1 has no way, blocked by r0".into());
        assert_eq!(note(false, Prospect::Nothing), Ok(()));
        assert_eq!(note(true, Prospect::Nothing), stuck);
        assert!((0..50).all(|_| note(true, Prospect::Repair).is_ok()));
        assert!((0..NEW_JOBS_TRIED).all(|_| note(true, Prospect::NewJobs).is_ok()));
        assert_eq!(note(true, Prospect::NewJobs), stuck);
        assert_eq!(noted.counts, [("lift", 0), ("no_way", 63), ("queue", 0), ("traffic", 0), ("zone", 0)].into());
    }
}
