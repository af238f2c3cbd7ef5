//! Which robot at rest keeps others out of each place, and from when on.

use crate::plan::RobotId;
use crate::plan::roadmap::{Paged, Patch, Place, Roads, Tick};
use crate::plan::traffic::problem::NEVER;

#[derive(Clone)]
pub struct Closures {
    first: Paged<Closure>,
    /// What each place's closure would be without its owner.
    runners_up: Paged<Closure>,
    /// By robot.
    rests: Vec<Rest>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Closure {
    pub since: Tick,
    pub owner: Owner,
}

/// Where a robot's path ends.
#[derive(Clone, Copy, Default)]
pub struct Rest {
    pub is_home: bool,
    pub is_on_spot: bool,
}

/// A resting robot, or nobody.
#[derive(Clone, Copy, PartialEq)]
pub struct Owner(u32);

impl Closure {
    pub const OPEN: Self = Self { since: NEVER, owner: Owner::NOBODY };
}

impl Owner {
    pub const NOBODY: Self = Self(u32::MAX);

    #[inline]
    pub fn robot(self) -> Option<RobotId> {
        (self != Self::NOBODY).then_some(RobotId(self.0))
    }
}

impl From<RobotId> for Owner {
    #[inline]
    fn from(robot: RobotId) -> Self {
        Self(robot.0)
    }
}

impl Closures {
    pub fn new(robots: usize) -> Self {
        let [first, runners_up] = [(); 2].map(|()| Paged::new(Closure::OPEN));
        Self { first, runners_up, rests: vec![Rest::default(); robots] }
    }

    /// The earliest.
    #[inline(always)]
    pub fn of(&self, place: Place) -> Closure {
        self.first.get(place.index())
    }

    /// The same without the rests of these robots. It is not known where those are the earliest two.
    #[inline(always)]
    pub fn without(&self, place: Place, absent: [RobotId; 2]) -> Option<Closure> {
        let counts = |closure: &Closure| closure.owner != absent[0].into() && closure.owner != absent[1].into();
        Some(self.of(place)).filter(counts).or_else(|| Some(self.runners_up.get(place.index())).filter(counts))
    }

    #[inline]
    pub fn rest_of(&self, robot: RobotId) -> Rest {
        self.rests[robot.index()]
    }

    #[inline]
    pub fn prefetch(&self, roads: &Roads, patch: Patch) {
        roads.places_of(patch).into_iter().for_each(|places| self.first.prefetch(places));
    }

    pub(super) fn note_rest(&mut self, robot: RobotId, rest: Rest) {
        self.rests[robot.index()] = rest;
    }

    pub(super) fn close(&mut self, places: &[Place], own: Closure) {
        for place in places {
            let first = self.first.at(place.index());
            let later = if own.since < first.since { std::mem::replace(first, own) } else { own };
            if later.owner != first.owner && later.since < self.runners_up.get(place.index()).since {
                *self.runners_up.at(place.index()) = later;
            }
        }
    }

    /// All other robots that rest on these places must then close them again.
    pub(super) fn open(&mut self, places: &[Place], owner: Owner) {
        for place in places {
            let first = self.first.at(place.index());
            *first = if first.owner == owner { Closure::OPEN } else { *first };
            if self.runners_up.get(place.index()) != Closure::OPEN {
                *self.runners_up.at(place.index()) = Closure::OPEN;
            }
        }
    }
}
