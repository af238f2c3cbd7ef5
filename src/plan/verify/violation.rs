//! The ways in which a plan can be wrong.

use std::fmt;

use crate::geometry::{Metres, Point, Radians, Seconds};
use crate::plan::{MoveId, RobotId, RoundId};
use crate::site::Site;

/// A broken rule, and the move that broke it if there is one.
#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    pub place: Option<(RoundId, MoveId)>,
    pub rule: Rule,
    /// The names of the levels on which the rule's places lie, if the site has several.
    pub levels: Box<[String]>,
}

/// Robots are named by their index in the request.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Rule {
    #[error("robot {} is off the floor, at {}", robot.0, Place(at))]
    OffTheFloor { robot: RobotId, at: Point },
    #[error("robots {} and {} overlap at their starts", other.0, robot.0)]
    StartsOverlap { robot: RobotId, other: RobotId },
    #[error("round {found} comes where round {expected} should")]
    RoundOutOfOrder { expected: u32, found: u32 },
    #[error("it comes where move {} should", expected.0)]
    MoveOutOfOrder { expected: MoveId },
    #[error("it has no motion, or a motion with fewer than two waypoints")]
    Empty,
    #[error("there is no robot {}", robot.0)]
    UnknownRobot { robot: RobotId },
    #[error("robot {} has two motions in it", robot.0)]
    RobotTwice { robot: RobotId },
    #[error("a waypoint of robot {} is not finite, or lies beyond any map", robot.0)]
    NotFinite { robot: RobotId },
    #[error("the times of robot {} are negative or run backwards", robot.0)]
    TimeRunsBack { robot: RobotId },
    #[error("the times of robot {} are too large, or too close together, to say where it is", robot.0)]
    TimeTooCoarse { robot: RobotId },
    #[error("robot {} jumps from {} to {}", robot.0, Place(from), Place(to))]
    Jump { robot: RobotId, from: Point, to: Point },
    #[error("robot {} drives at {speed:.6} m/s, which is over the limit", robot.0)]
    TooFast { robot: RobotId, speed: f64 },
    #[error("robot {} touches a wall between {} and {}", robot.0, Place(from), Place(to))]
    Wall { robot: RobotId, from: Point, to: Point },
    #[error("robot {} does not begin and end together with the others", robot.0)]
    OutOfStep { robot: RobotId },
    #[error("robots {} and {} collide, with centres {:.6} m apart", other.0, robot.0, gap.0)]
    MotionsCollide { robot: RobotId, other: RobotId, gap: Metres },
    #[error("robot {} hits robot {}, which stands at {}, with centres {:.6} m apart", robot.0, other.0, Place(at), gap.0)]
    HitsStandingRobot { robot: RobotId, other: RobotId, at: Point, gap: Metres },
    #[error("`after` lists move {}, which is not in an earlier round", earlier.0)]
    AfterInNoEarlierRound { earlier: MoveId },
    #[error("`after` lists move {}, which has not ended when this one begins", earlier.0)]
    BeginsTooSoon { earlier: MoveId },
    #[error("it overlaps move {} of robot {}, but no chain of `after` makes it wait for that", earlier.0, other.0)]
    Unordered { earlier: MoveId, other: RobotId },
    #[error("robot {} ends {:.6} m from its goal", robot.0, by.0)]
    GoalMissed { robot: RobotId, by: Metres },
    #[error("a stop must be one robot's, with two waypoints at one place")]
    MalformedStop,
    #[error("robot {} stops at {}, which is not its next stop", robot.0, Place(at))]
    NotTheNextStop { robot: RobotId, at: Point },
    #[error("robot {} stands for {:.6} s at a stop with a dwell of {} s", robot.0, stood.0, dwell.0)]
    DwellCutShort { robot: RobotId, stood: Seconds, dwell: Seconds },
    #[error("robot {} never visits stops[{stop}]", robot.0)]
    StopMissed { robot: RobotId, stop: usize },
    #[error("robot {} is pinned", robot.0)]
    PinnedRobotMoves { robot: RobotId },
    #[error("robot {} touches {area} between {} and {}", robot.0, Place(from), Place(to))]
    ClosedArea { robot: RobotId, area: String, from: Point, to: Point },
    #[error("robot {} drives more than {:.1} m in {area}, which no way out needs", robot.0, limit.0)]
    WayOutTooLong { robot: RobotId, area: String, limit: Metres },
    #[error("robot {} ends in {area}, at {}", robot.0, Place(at))]
    StaysInClosedArea { robot: RobotId, area: String, at: Point },
    #[error("robots with a turn rate must move one to a move")]
    InStepOnWheels,
    #[error("a waypoint of robot {} lacks a finite heading, or a speed", robot.0)]
    NoHeadingOrSpeed { robot: RobotId },
    #[error("the speeds of robot {} from {} do not cover its leg in its time", robot.0, Place(at))]
    SpeedsMismatch { robot: RobotId, at: Point },
    #[error("robot {} speeds up or brakes too hard before {}", robot.0, Place(at))]
    AcceleratesTooHard { robot: RobotId, at: Point },
    #[error("robot {} waits or stops at {} with a speed other than 0", robot.0, Place(at))]
    NotAtRest { robot: RobotId, at: Point },
    #[error("robot {} ends with a speed other than 0", robot.0)]
    EndsRolling { robot: RobotId },
    #[error("robot {} could not stop at {} while this move is not yet released", robot.0, Place(at))]
    CannotStop { robot: RobotId, at: Point },
    #[error("robot {} does not face the way that it drives from {}", robot.0, Place(at))]
    NotForwards { robot: RobotId, at: Point },
    #[error("robot {} turns on the spot faster than its turn rate", robot.0)]
    TurnsTooFast { robot: RobotId },
    #[error("robot {} takes the bend at {} too fast", robot.0, Place(at))]
    BendTooFast { robot: RobotId, at: Point },
    #[error("robot {} ends {:.6} rad from its goal's heading", robot.0, by.0)]
    GoalHeadingMissed { robot: RobotId, by: Radians },
    #[error("robot {} stands {:.6} rad from the heading of stops[{stop}]", robot.0, by.0)]
    StopHeadingMissed { robot: RobotId, stop: usize, by: Radians },
    #[error("robot {} reverses at {speed:.6} m/s, where it may at {limit}", robot.0)]
    ReversesTooFast { robot: RobotId, speed: f64, limit: f64 },
    #[error("robot {} changes between forwards and backwards before {} without halting", robot.0, Place(at))]
    ChangesGearRolling { robot: RobotId, at: Point },
    #[error("robot {} is off the line or the heading of its approach to station {station:?}, at {}", robot.0, Place(at))]
    EntersDockAskew { robot: RobotId, station: String, at: Point },
    #[error("robot {} does not back straight out of station {station:?}, at {}", robot.0, Place(at))]
    LeavesDockAskew { robot: RobotId, station: String, at: Point },
    #[error("robot {} touches zone {zone:?}, but is not told its limit of {limit} m/s", robot.0)]
    LimitNotTold { robot: RobotId, zone: String, limit: f64 },
    #[error("robot {} drives at {speed:.6} m/s in a move that touches zone {zone:?}, whose limit is {limit}", robot.0)]
    TooFastInZone { robot: RobotId, zone: String, speed: f64, limit: f64 },
    #[error("robot {} drives against the direction of zone {zone:?} at {}", robot.0, Place(at))]
    WrongWay { robot: RobotId, zone: String, at: Point },
    #[error("robot {} may be left waiting at {}, but zone {zone:?} allows no stopping", robot.0, Place(at))]
    StopsInZone { robot: RobotId, zone: String, at: Point },
    #[error("robot {} enters zone {zone:?}, and `after` does not keep it within its capacity of {capacity}", robot.0)]
    OverCapacity { robot: RobotId, zone: String, capacity: u32 },
    #[error("robot {} touches {resource} without acquiring it", robot.0)]
    NotAcquired { robot: RobotId, resource: String },
    #[error("robot {} acquires {resource}, which it holds already or does not touch", robot.0)]
    NeedlessAcquire { robot: RobotId, resource: String },
    #[error("robot {} waits {:.6} s for {resource}, which takes {} s", robot.0, waited.0, needs.0)]
    WaitCutShort { robot: RobotId, resource: String, waited: Seconds, needs: Seconds },
    #[error("robot {} releases {resource} at {}, where it still touches it", robot.0, Place(at))]
    ReleasesTooSoon { robot: RobotId, resource: String, at: Point },
    #[error("robot {} releases {resource}, which it does not hold", robot.0)]
    ReleasesUnheld { robot: RobotId, resource: String },
    #[error("robot {} leaves {resource} without releasing it", robot.0)]
    NotReleased { robot: RobotId, resource: String },
    #[error("robot {} uses lift {lift:?}, and no chain of `after` makes it wait until all others have left", robot.0)]
    LiftNotFree { robot: RobotId, lift: String },
    #[error("robot {} uses lift {lift:?}, which is out of service", robot.0)]
    OutOfService { robot: RobotId, lift: String },
    #[error("a ride must be one robot's, with two waypoints, and only a ride has a `to_level`")]
    MalformedRide,
    #[error("robot {} rides from {} to {}, which are not two landings of one lift", robot.0, Place(from), Place(to))]
    NoSuchRide { robot: RobotId, from: Point, to: Point },
    #[error("robot {} does not fit in the cabin of lift {lift:?} at {}", robot.0, Place(at))]
    TooLargeForCabin { robot: RobotId, lift: String, at: Point },
    #[error("robot {} rides lift {lift:?} for {:.6} s, where it takes {} s", robot.0, took.0, needs.0)]
    RideCutShort { robot: RobotId, lift: String, took: Seconds, needs: Seconds },
    #[error("robot {} leaves a ride {:.6} rad from the heading that the landings' yaws give it", robot.0, by.0)]
    TurnsInLift { robot: RobotId, by: Radians },
    #[error("robot {} has a type or a level that the plan lacks", robot.0)]
    UnknownTypeOrLevel { robot: RobotId },
    #[error("the plan is too large to verify at this radius")]
    TooLong,
}

impl Rule {
    fn places(&mut self) -> Vec<&mut Point> {
        match self {
            Self::Jump { from, to, .. }
            | Self::Wall { from, to, .. }
            | Self::ClosedArea { from, to, .. }
            | Self::NoSuchRide { from, to, .. } => vec![from, to],
            Self::OffTheFloor { at, .. }
            | Self::HitsStandingRobot { at, .. }
            | Self::NotTheNextStop { at, .. }
            | Self::StaysInClosedArea { at, .. }
            | Self::SpeedsMismatch { at, .. }
            | Self::AcceleratesTooHard { at, .. }
            | Self::NotAtRest { at, .. }
            | Self::CannotStop { at, .. }
            | Self::NotForwards { at, .. }
            | Self::BendTooFast { at, .. }
            | Self::ChangesGearRolling { at, .. }
            | Self::EntersDockAskew { at, .. }
            | Self::LeavesDockAskew { at, .. }
            | Self::WrongWay { at, .. }
            | Self::StopsInZone { at, .. }
            | Self::ReleasesTooSoon { at, .. }
            | Self::TooLargeForCabin { at, .. } => vec![at],
            _ => Vec::new(),
        }
    }
}

impl Violation {
    /// Takes the rule's places from the site's plane to their levels' frames.
    pub fn new(site: &Site, place: Option<(RoundId, MoveId)>, mut rule: Rule) -> Self {
        let mut levels = Vec::new();
        for point in rule.places().into_iter().filter(|_| site.levels().len() > 1) {
            let (level, local) = site.to_level(*point);
            levels.push(site.levels()[level.index()].name.clone());
            *point = local;
        }
        levels.dedup();
        Self { place, rule, levels: levels.into() }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((round, id)) = self.place {
            write!(f, "round {}, move {}: ", round.0, id.0)?;
        }
        match &self.levels[..] {
            [level] => write!(f, "{}, on level {level:?}", self.rule),
            [from, to] => write!(f, "{}, from level {from:?} to level {to:?}", self.rule),
            _ => self.rule.fmt(f),
        }
    }
}

impl std::error::Error for Violation {}

struct Place<'a>(&'a Point);

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({:.4}, {:.4})", self.0.x, self.0.y)
    }
}
