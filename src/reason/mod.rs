//! Why a request fails, for programs. A reason's spelling and its class are part of the API.

use std::fmt;

macro_rules! reasons {
    ($($class:ident { $($reason:ident = $name:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Reason {
            $($($reason,)*)*
        }

        /// Named as the gRPC codes with which their reasons are sent.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Class {
            $($class,)*
        }

        impl Reason {
            #[cfg(test)]
            const ALL: &[Self] = &[$($(Self::$reason,)*)*];

            pub fn name(self) -> &'static str {
                match self {
                    $($(Self::$reason => $name,)*)*
                }
            }

            pub fn class(self) -> Class {
                match self {
                    $($(Self::$reason)|* => Class::$class,)*
                }
            }
        }
    };
}

reasons! {
    InvalidArgument {
        RequestMalformed = "REQUEST_MALFORMED",
        UnknownEnumValue = "UNKNOWN_ENUM_VALUE",
        RequestTooLarge = "REQUEST_TOO_LARGE",
        SiteTooLarge = "SITE_TOO_LARGE",
        TooManyPixels = "TOO_MANY_PIXELS",
        TooManyVertices = "TOO_MANY_VERTICES",
        TooDeeplyNested = "TOO_DEEPLY_NESTED",
        TooManySelectors = "TOO_MANY_SELECTORS",
        TooManySlots = "TOO_MANY_SLOTS",
        TooManyRobots = "TOO_MANY_ROBOTS",
        TooManyStops = "TOO_MANY_STOPS",
        TooManyCommitted = "TOO_MANY_COMMITTED",
        BadRadius = "BAD_RADIUS",
        BadClearance = "BAD_CLEARANCE",
        BadSpeed = "BAD_SPEED",
        BadPosition = "BAD_POSITION",
        BadMotionModel = "BAD_MOTION_MODEL",
        BadHorizon = "BAD_HORIZON",
        BadSnapDistance = "BAD_SNAP_DISTANCE",
        BadTolerance = "BAD_TOLERANCE",
        BadDwell = "BAD_DWELL",
        BadPriority = "BAD_PRIORITY",
        BadHeading = "BAD_HEADING",
        BadEffort = "BAD_EFFORT",
        BadFirstRound = "BAD_FIRST_ROUND",
        BadClosedArea = "BAD_CLOSED_AREA",
        BadZone = "BAD_ZONE",
        BadLift = "BAD_LIFT",
        BadStation = "BAD_STATION",
        BadName = "BAD_NAME",
        RepeatedName = "REPEATED_NAME",
        UnknownRobotType = "UNKNOWN_ROBOT_TYPE",
        UnknownLevel = "UNKNOWN_LEVEL",
        UnknownStation = "UNKNOWN_STATION",
        UnknownGroup = "UNKNOWN_GROUP",
        StrategyCannotHonour = "STRATEGY_CANNOT_HONOUR",
        CommittedMalformed = "COMMITTED_MALFORMED",
        CommittedNotAtStart = "COMMITTED_NOT_AT_START",
        CommittedJumps = "COMMITTED_JUMPS",
        WorkspaceMissing = "WORKSPACE_MISSING",
        WorkspaceMalformed = "WORKSPACE_MALFORMED",
        WorkspaceOptionInvalid = "WORKSPACE_OPTION_INVALID",
        WorkspaceUnsupported = "WORKSPACE_UNSUPPORTED",
        WorkspaceTooComplex = "WORKSPACE_TOO_COMPLEX",
        WorkspaceTooLarge = "WORKSPACE_TOO_LARGE",
        RobotsMissing = "ROBOTS_MISSING",
        RobotsAndPermutation = "ROBOTS_AND_PERMUTATION",
        PlaceMissing = "PLACE_MISSING",
        RobotIdTooLong = "ROBOT_ID_TOO_LONG",
        RepeatedRobotId = "REPEATED_ROBOT_ID",
        SlotOutOfRange = "SLOT_OUT_OF_RANGE",
        RepeatedStart = "REPEATED_START",
        RepeatedGoal = "REPEATED_GOAL",
        GraphIdMissing = "GRAPH_ID_MISSING",
        GraphIdAndLevels = "GRAPH_ID_AND_LEVELS",
        JobIdMissing = "JOB_ID_MISSING",
        PageTokenInvalid = "PAGE_TOKEN_INVALID",
        BadLeafLoops = "BAD_LEAF_LOOPS",
    }
    NotFound {
        GraphNotFound = "GRAPH_NOT_FOUND",
        JobNotFound = "JOB_NOT_FOUND",
    }
    FailedPrecondition {
        NoFreeSpace = "NO_FREE_SPACE",
        NoCellFits = "NO_CELL_FITS",
        TypeFitsNowhere = "TYPE_FITS_NOWHERE",
        NoSlots = "NO_SLOTS",
        PositionOffFloor = "POSITION_OFF_FLOOR",
        PositionTouchesWall = "POSITION_TOUCHES_WALL",
        PositionsOverlap = "POSITIONS_OVERLAP",
        PositionClosed = "POSITION_CLOSED",
        PositionNoStopping = "POSITION_NO_STOPPING",
        PositionUnderPinnedRobot = "POSITION_UNDER_PINNED_ROBOT",
        ApproachBlocked = "APPROACH_BLOCKED",
        CannotReverse = "CANNOT_REVERSE",
        GroupUnusable = "GROUP_UNUSABLE",
        GroupFull = "GROUP_FULL",
        ZoneFull = "ZONE_FULL",
        GoalInOtherComponent = "GOAL_IN_OTHER_COMPONENT",
        PositionCutOff = "POSITION_CUT_OFF",
        TrappedInClosedArea = "TRAPPED_IN_CLOSED_AREA",
        PositionBlocked = "POSITION_BLOCKED",
        CommittedUnsafe = "COMMITTED_UNSAFE",
        NoVacantSlot = "NO_VACANT_SLOT",
        TooFewVacancies = "TOO_FEW_VACANCIES",
        PlanChanged = "PLAN_CHANGED",
    }
    ResourceExhausted {
        QueueFull = "QUEUE_FULL",
        TooManyStreams = "TOO_MANY_STREAMS",
        TooManyPlans = "TOO_MANY_PLANS",
        PlanMemoryFull = "PLAN_MEMORY_FULL",
        TooManyExports = "TOO_MANY_EXPORTS",
        TooManyLargeRequests = "TOO_MANY_LARGE_REQUESTS",
        StoreFull = "STORE_FULL",
    }
    Unavailable {
        Stopping = "STOPPING",
        DatabaseAway = "DATABASE_AWAY",
        DatabaseMisconfigured = "DATABASE_MISCONFIGURED",
        RecordTooNew = "RECORD_TOO_NEW",
        ReaderStalled = "READER_STALLED",
    }
    Unauthenticated {
        TokenMissing = "TOKEN_MISSING",
        TokenInvalid = "TOKEN_INVALID",
        CertificateMissing = "CERTIFICATE_MISSING",
    }
    DeadlineExceeded {
        DeadlinePassed = "DEADLINE_PASSED",
        RequestStalled = "REQUEST_STALLED",
        PlanTookTooLong = "PLAN_TOOK_TOO_LONG",
    }
    Cancelled {
        JobCancelled = "JOB_CANCELLED",
        PlanStopped = "PLAN_STOPPED",
    }
    Aborted {
        JobGivenUp = "JOB_GIVEN_UP",
    }
    DataLoss {
        RecordDamaged = "RECORD_DAMAGED",
    }
    Internal {
        RoundWithheld = "ROUND_WITHHELD",
        JobPanicked = "JOB_PANICKED",
        Panicked = "PANICKED",
        StoreFailed = "STORE_FAILED",
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Tests name a reason as callers see it.
#[cfg(test)]
impl PartialEq<&str> for Reason {
    fn eq(&self, name: &&str) -> bool {
        self.name() == *name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_each_reason_under_its_code() {
        let (mut code, mut listed) = (String::new(), Vec::new());
        for row in include_str!("../../docs/api.md").lines().skip_while(|row| !row.starts_with("| code | reason")) {
            let [_, first, names, ..] = row.split('|').collect::<Vec<_>>()[..] else { break };
            code = first.split('`').nth(1).map_or(code, |code| code.replace('_', ""));
            listed.extend(names.split('`').skip(1).step_by(2).map(|name| (name, code.clone())));
        }
        let mut all =
            Vec::from_iter(Reason::ALL.iter().map(|it| (it.name(), format!("{:?}", it.class()).to_uppercase())));
        all.sort();
        listed.sort();
        assert_eq!(all, listed);
    }
}
