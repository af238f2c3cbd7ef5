//! What the planner spends on a request, and which of its mechanisms it uses.

use crate::plan::Effort;

/// The work of revision at standard effort: for each robot that has a job, and at least.
const BUDGET_FOR_ROBOT: usize = 1_500;
const LEAST_BUDGET: usize = 150_000;
/// Under a horizon it is one part in so many, within these bounds, since robots drive on during the call, and revision
/// adds up from call to call.
const UNDER_HORIZON: usize = 3;
const LEAST_UNDER_HORIZON: usize = 60_000;
const MOST_UNDER_HORIZON: usize = 300_000;
/// Standard effort stops at this much work in all, since revision gains little in a crowd. But it always adds one part
/// in so many to the first plan's work, which goes to the last arrivals. A plan made in haste gets only that.
const MOST_WORK: usize = 1_200_000;
const TAIL: usize = 8;
/// Thorough effort buys this many times as much, and fast effort one part in so many for a small fleet or a horizon.
const THOROUGH: usize = 20;
const FAST: usize = 8;
const LEAST_GAIN: f64 = 0.003;
/// A fleet of up to this many is planned again this often, in random orders, while the budget lasts.
const SMALL_FLEET: usize = 12;
const RESTARTS: usize = 24;
/// At standard effort, a plan is made in haste if its trips add up to more ticks than this.
const LONG_PLAN: f32 = 1e6;
/// Straightening takes work for each piece, and gains less the more robots wait. At standard effort it is left out
/// where the pieces times the square of the trips' relative delay exceed this.
const MOST_STRAIGHTENING: f32 = 300_000.0;
const MOST_SETBACKS: u8 = 5;
/// How many joint positions the searches of a plan's tangles may look at.
const JOINT_POSITIONS: usize = 600_000;

/// A part of the planner that a benchmark can switch off, to learn what it earns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mechanism {
    Continuation,
    Queues,
    StationLanes,
    Forecast,
    Clearing,
    Tangles,
    Retries,
    Parking,
    Restarts,
    Revision,
    Straightening,
}

impl Mechanism {
    /// Each with its name on the command line.
    pub const NAMED: &[(&str, Self)] = &[
        ("continuation", Self::Continuation),
        ("queues", Self::Queues),
        ("station-lanes", Self::StationLanes),
        ("forecast", Self::Forecast),
        ("clearing", Self::Clearing),
        ("tangles", Self::Tangles),
        ("retries", Self::Retries),
        ("parking", Self::Parking),
        ("restarts", Self::Restarts),
        ("revision", Self::Revision),
        ("straightening", Self::Straightening),
    ];
}

#[derive(Clone, Copy)]
pub struct Policy<'a> {
    pub effort: Effort,
    /// Whether later plans go on from this one. Then no robot's arrival is the last.
    pub has_horizon: bool,
    pub switched_off: &'a [Mechanism],
}

/// What one problem may cost, counted in expansions of the trip search.
pub struct Budget {
    /// For revision and restarts.
    pub left: usize,
    pub restarts: usize,
    /// The work in all at which revision stops.
    most: usize,
}

impl Policy<'_> {
    pub fn uses(&self, mechanism: Mechanism) -> bool {
        !self.switched_off.contains(&mechanism)
    }

    /// For a fleet of which so many have a job.
    pub fn budget(&self, robots: usize, busy: usize) -> Budget {
        let standard = (BUDGET_FOR_ROBOT * busy).max(LEAST_BUDGET);
        let standard = if self.has_horizon {
            (standard / UNDER_HORIZON).clamp(LEAST_UNDER_HORIZON, MOST_UNDER_HORIZON)
        } else {
            standard
        };
        let (left, most) = match self.effort {
            Effort::Fast if robots <= SMALL_FLEET || self.has_horizon => (standard / FAST, MOST_WORK / FAST),
            Effort::Fast => (0, 0),
            Effort::Standard => (standard, MOST_WORK),
            Effort::Thorough => (THOROUGH * standard.min(MOST_WORK), usize::MAX),
        };
        let restarts = if robots <= SMALL_FLEET && self.uses(Mechanism::Restarts) { RESTARTS } else { 0 };
        Budget { left, restarts, most }
    }

    /// Whether trips of so many ticks in all are planned in haste: a few percent worse, in two thirds of the time.
    pub fn is_hasty(&self, ticks: f32) -> bool {
        ticks > self.scaled(LONG_PLAN)
    }

    /// How often a robot is pushed off its goal before it counts as in a tangle. The complete search suits a small fleet.
    pub fn most_setbacks(&self, robots: usize) -> u8 {
        if robots <= SMALL_FLEET { 1 } else { MOST_SETBACKS }
    }

    /// Revision ends once as much work as the first plan took has gained less than this share of all arrival times.
    pub fn least_gain(&self) -> f64 {
        if self.effort == Effort::Thorough { 0.0 } else { LEAST_GAIN }
    }

    pub fn most_straightening(&self) -> f32 {
        self.scaled(MOST_STRAIGHTENING)
    }

    pub fn joint_positions(&self) -> usize {
        if self.effort == Effort::Thorough { 10 * JOINT_POSITIONS } else { JOINT_POSITIONS }
    }

    fn scaled(&self, at_standard_effort: f32) -> f32 {
        match self.effort {
            Effort::Fast => at_standard_effort / 10.0,
            Effort::Standard => at_standard_effort,
            Effort::Thorough => f32::INFINITY,
        }
    }
}

impl Budget {
    /// The work at which to stop revising a first plan that took `work`.
    pub fn end_of_revision(&self, work: usize, is_hasty: bool) -> usize {
        let (share, with_tail) = (work + self.left / (1 + self.restarts / 4), work + (work / TAIL).min(MOST_WORK / 3));
        if is_hasty { with_tail } else { share.min(self.most.max(with_tail)) }
    }
}
