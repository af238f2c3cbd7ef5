//! What the search for a trip is asked, and what it answers.

use super::route::Field;
use crate::plan::RobotId;
use crate::plan::roadmap::{Cost, Direction, NodeId, TICK, Tick, UNREACHED};
use crate::plan::traffic::problem::NEVER;
use crate::plan::traffic::table::{Reservations, Waypoint};

pub struct Query<'a> {
    pub robot: RobotId,
    pub from: Waypoint,
    pub heading: Direction,
    pub legs: &'a [Leg<'a>],
    pub ending: Ending,
    /// Says which resting robots may be asked to make way.
    pub may_push: &'a dyn Fn(RobotId) -> bool,
    /// How many states may be expanded.
    pub patience: usize,
    /// It is given up once no trip can end before this tick.
    pub deadline: Tick,
}

/// The way to a stop, or with no dwell to the goal.
pub struct Leg<'a> {
    pub target: NodeId,
    pub dwell: Option<Tick>,
    pub field: &'a Field,
}

/// Where a trip may end once it has no legs left.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Anywhere,
    OnSpot,
    /// The last leg ends this near its target, and the robot waits near there for its turn.
    InQueue(Cost),
}

pub struct Trip {
    /// The waypoints after the query's `from`.
    pub tail: Vec<Waypoint>,
    /// When the last leg ends.
    pub finish: Tick,
}

/// What lies beyond the driving of one leg: its dwell, and the later legs.
#[derive(Clone, Copy, Default)]
pub struct Outlook {
    pub cost: Cost,
    pub ticks: Tick,
    /// The first tick at which the leg can end, if its target is taken until then.
    pub earliest: Tick,
}

impl Query<'_> {
    /// One for each leg, and one for after the last.
    pub(super) fn outlooks(&self, table: &Reservations) -> Vec<Outlook> {
        let mut all = vec![Outlook::default(); self.legs.len() + 1];
        let (mut tick, mut from) = (self.from.tick(), self.from.node);
        for (index, leg) in self.legs.iter().enumerate() {
            let (label, dwell) = (leg.field.label(from), leg.dwell.unwrap_or(0));
            let cost = if label.cost == UNREACHED { 0 } else { label.cost } + dwell * TICK;
            for earlier in &mut all[..index] {
                earlier.cost = earlier.cost.saturating_add(cost);
                earlier.ticks += Tick::from(label.ticks) + dwell;
            }
            // The route may be a little longer than the quickest way.
            let (alone, waits) = (tick + Tick::from(label.ticks) * 7 / 8, leg.field.waits(table, tick));
            let driven = if waits > 0 { tick + Tick::from(label.ticks) + waits } else { alone };
            let free = table.next_gap(leg.target.into(), driven, leg.dwell.map_or(NEVER, |dwell| dwell + 4));
            let queues = leg.dwell.is_none() && matches!(self.ending, Ending::InQueue(_));
            let earliest = if free > alone && !queues { free + 2 } else { 0 };
            all[index] = Outlook { cost: dwell * TICK, ticks: dwell, earliest };
            (tick, from) = (free + dwell, leg.target);
        }
        all
    }
}
