//! What a robot is doing at a moment, and why.

use crate::cli::commands::simulate::scenario::Scenario;
use crate::export::plan::{Doing, State};
use crate::export::report::TimeUse;
use crate::plan::{Resource, RobotId};
use crate::site::{LevelId, LiftId, StationId, ZoneId};

#[derive(Clone, Debug, PartialEq)]
pub enum Activity {
    Driving,
    Working(Option<StationId>),
    Riding(LevelId),
    /// For its turn, behind these robots. It may be driving, but then gets no nearer.
    Queueing(Facility, Vec<RobotId>),
    /// For a door to open or a lift to come.
    Calling(Facility),
    /// For these robots to clear its way.
    InTraffic(Vec<RobotId>),
    /// It has work, and the plan for it has not come.
    Unplanned,
    Idle,
    Broken,
    /// With the service's message.
    Unserved(String),
}

/// What robots take turns at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Facility {
    Station(StationId),
    /// Or a door.
    Zone(ZoneId),
    Lift(LiftId),
}

impl Activity {
    pub fn time_use(&self, scenario: &Scenario) -> TimeUse {
        match *self {
            Self::Driving => TimeUse::Driving,
            Self::Working(_) => TimeUse::Working,
            Self::Riding(_) => TimeUse::Riding,
            Self::Queueing(facility, _) | Self::Calling(facility) => facility.time_use(scenario),
            Self::InTraffic(_) => TimeUse::Traffic,
            Self::Unplanned => TimeUse::Unplanned,
            Self::Idle => TimeUse::Idle,
            Self::Broken => TimeUse::Broken,
            Self::Unserved(_) => TimeUse::Unserved,
        }
    }

    pub fn awaited(&self) -> Option<Facility> {
        match *self {
            Self::Queueing(facility, _) | Self::Calling(facility) => Some(facility),
            _ => None,
        }
    }

    /// As the player tells it.
    pub fn doing(&self, scenario: &Scenario) -> Doing {
        let waits =
            |why: String, blockers: &[RobotId]| Doing { state: State::Waiting, why, blockers: blockers.to_vec() };
        match self {
            Self::Driving => State::Driving.into(),
            Self::Working(_) => State::Working.into(),
            Self::Riding(to) => {
                Doing::new(State::Driving, format!("rides to {}", scenario.site.levels()[to.index()].name))
            }
            Self::Queueing(it, blockers) => waits(format!("waits in the queue for {}", it.title(scenario)), blockers),
            Self::Calling(it @ Facility::Lift(_)) => waits(format!("waits for {} to come", it.title(scenario)), &[]),
            Self::Calling(it) => waits(format!("waits for {} to open", it.title(scenario)), &[]),
            Self::InTraffic(blockers) => waits("waits in traffic".into(), blockers),
            Self::Unplanned => waits("waits for the next plan".into(), &[]),
            Self::Idle => Doing::new(State::Idle, "has no job".into()),
            Self::Broken => Doing::new(State::Broken, "has broken down".into()),
            Self::Unserved(message) => Doing::unserved(message),
        }
    }
}

impl Facility {
    /// That of waiting for it.
    pub fn time_use(self, scenario: &Scenario) -> TimeUse {
        match self {
            Self::Station(_) => TimeUse::Stations,
            Self::Zone(zone) if scenario.site.zones()[zone.index()].access.is_some() => TimeUse::Doors,
            Self::Zone(_) => TimeUse::Zones,
            Self::Lift(_) => TimeUse::Lifts,
        }
    }

    pub fn kind(self, scenario: &Scenario) -> &'static str {
        match self.time_use(scenario) {
            TimeUse::Doors => "door",
            TimeUse::Zones => "zone",
            TimeUse::Lifts => "lift",
            _ => "station",
        }
    }

    pub fn name(self, scenario: &Scenario) -> &str {
        match self {
            Self::Station(station) => &scenario.stations[station.index()].name,
            Self::Zone(zone) => &scenario.site.zones()[zone.index()].name,
            Self::Lift(lift) => &scenario.site.lifts()[lift.index()].name,
        }
    }

    /// Such as "lift west".
    fn title(self, scenario: &Scenario) -> String {
        format!("{} {}", self.kind(scenario), self.name(scenario))
    }
}

impl From<Resource> for Facility {
    fn from(resource: Resource) -> Self {
        match resource {
            Resource::Door(zone) => Self::Zone(zone),
            Resource::Lift(lift) => Self::Lift(lift),
        }
    }
}
