//! The order of visits to the areas that hold only so many robots.
//!
//! Each visit takes the place of one that has ended, and waits for it. The visits then form as many chains as the area
//! has places, so no more can be under way at any pace.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::areas::{Area, Areas};
use super::paths::{Paths, StepId};
use crate::plan::request::Instance;
use crate::plan::schedule::dependencies::committed_sweeps;
use crate::plan::{PlanError, RobotId};
use crate::site::Site;

/// Takes entries and exits in an order in which they keep the capacities.
pub struct Visits<'a> {
    site: &'a Site,
    areas: FxHashMap<Area, Occupancy>,
    /// Pairs of a step that enters and one that it waits for.
    pub waits: Vec<[StepId; 2]>,
}

#[derive(Default)]
struct Occupancy {
    inside: usize,
    /// The robots whose places nobody has taken yet, longest gone first, each with the step in which it left.
    gone: VecDeque<(RobotId, StepId)>,
    /// The exits of robots that had no place, since they came before the rule or with committed moves.
    surplus: Vec<StepId>,
}

impl<'a> Visits<'a> {
    /// As the committed moves leave them. `at_origins` holds the areas that each robot touches then.
    pub fn new(instance: &Instance<'a>, paths: &Paths, at_origins: &[Areas]) -> Self {
        let mut visits = Self { site: instance.site, areas: FxHashMap::default(), waits: Vec::new() };
        let is_limited = |area: &Area| area.capacity(instance.site).is_some();
        for &area in at_origins.iter().flatten().filter(|area| is_limited(area)) {
            visits.areas.entry(area).or_default().inside += 1;
        }
        let mut exits = FxHashMap::default();
        for sweep in committed_sweeps(instance) {
            let touched = Area::touched(instance, sweep.robot, sweep.leg).into_iter().filter(is_limited);
            let left = touched.filter(|area| !at_origins[sweep.robot.index()].contains(area));
            exits.extend(left.map(|area| ((area, sweep.robot), sweep.action)));
        }
        let mut exits = Vec::from_iter(exits);
        exits.sort_unstable_by_key(|&((_, robot), exit)| {
            (instance.committed_ends[exit.index()].0.to_bits(), exit, robot)
        });
        for ((area, robot), exit) in exits {
            visits.areas.entry(area).or_default().gone.push_back((robot, paths.committed(exit)));
        }
        visits
    }

    pub fn enter(&mut self, area: Area, robot: RobotId, step: StepId) -> Result<(), PlanError> {
        let Some(capacity) = area.capacity(self.site) else { return Ok(()) };
        let Occupancy { inside, gone, surplus } = self.areas.entry(area).or_default();
        if *inside >= capacity {
            let name = area.name(self.site);
            return Err(PlanError::Unsafe(format!("robot {} is planned to enter {name} while it is full", robot.0)));
        }
        gone.retain(|&(other, _)| other != robot);
        *inside += 1;
        let mut awaited = gone.drain(..(*inside + gone.len()).saturating_sub(capacity)).map(|(_, exit)| exit);
        let replaced = awaited.next_back();
        surplus.extend(awaited);
        self.waits.extend(surplus.iter().copied().chain(replaced).map(|exit| [step, exit]));
        Ok(())
    }

    pub fn leave(&mut self, area: Area, robot: RobotId, step: StepId) {
        if let Some(occupancy) = self.areas.get_mut(&area) {
            occupancy.inside -= 1;
            occupancy.gone.push_back((robot, step));
        }
    }
}
