//! What a reader repaired, assumed or left out.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    /// Stable, for programs. docs/floors.md lists the codes.
    pub code: String,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WarningCode {
    RingNotClosed,
    PolygonRepaired,
    WallThickened,
    PartsOverlap,
    HairlineGap,
    GapsClosed,
    FloorAssumed,
    KeepOutMisses,
    UnknownGreyBlocked,
    UnknownGreyFree,
    OriginYaw,
    MaskCostsBlocked,
    ColorsBlocked,
    UnitsAssumed,
    UnitsConverted,
    Projected,
    ObstaclesAssumed,
    FeaturesMerged,
    LevelMissing,
    RoomWalls,
    DoorsOpen,
    DoorIgnored,
    ShapesIgnored,
    StrokesIgnored,
    MixedFills,
    StyleIgnored,
    WhiteNotErasing,
    WhiteErased,
    RuleAdapted,
    NotImported,
    Renamed,
}

/// Keeps the first message of each code and counts the others, so that the list stays short on any input.
#[derive(Debug, Default)]
pub(super) struct Warnings(Vec<(WarningCode, &'static str, String, usize)>);

impl Warnings {
    pub fn add(&mut self, code: WarningCode, message: impl FnOnce() -> String) {
        self.add_about(code, "", message);
    }

    /// Each topic of a code gets a message of its own.
    pub fn add_about(&mut self, code: WarningCode, topic: &'static str, message: impl FnOnce() -> String) {
        match self.0.iter_mut().find(|entry| (entry.0, entry.1) == (code, topic)) {
            Some((.., others)) => *others += 1,
            None => self.0.push((code, topic, message(), 0)),
        }
    }

    pub fn finish(self) -> Vec<Warning> {
        let warning = |(code, _, message, others): (WarningCode, _, String, usize)| Warning {
            code: code.name().into(),
            message: if others == 0 { message } else { format!("{message} (and {others} more like it)") },
        };
        self.0.into_iter().map(warning).collect()
    }
}

impl WarningCode {
    fn name(self) -> &'static str {
        match self {
            Self::RingNotClosed => "RING_NOT_CLOSED",
            Self::PolygonRepaired => "POLYGON_REPAIRED",
            Self::WallThickened => "WALL_THICKENED",
            Self::PartsOverlap => "PARTS_OVERLAP",
            Self::HairlineGap => "HAIRLINE_GAP",
            Self::GapsClosed => "GAPS_CLOSED",
            Self::FloorAssumed => "FLOOR_ASSUMED",
            Self::KeepOutMisses => "KEEP_OUT_MISSES",
            Self::UnknownGreyBlocked => "UNKNOWN_GREY_BLOCKED",
            Self::UnknownGreyFree => "UNKNOWN_GREY_FREE",
            Self::OriginYaw => "ORIGIN_YAW",
            Self::MaskCostsBlocked => "MASK_COSTS_BLOCKED",
            Self::UnitsAssumed => "UNITS_ASSUMED",
            Self::ColorsBlocked => "COLORS_BLOCKED",
            Self::UnitsConverted => "UNITS_CONVERTED",
            Self::Projected => "PROJECTED",
            Self::ObstaclesAssumed => "OBSTACLES_ASSUMED",
            Self::FeaturesMerged => "FEATURES_MERGED",
            Self::LevelMissing => "LEVEL_MISSING",
            Self::RoomWalls => "ROOM_WALLS",
            Self::DoorsOpen => "DOORS_OPEN",
            Self::DoorIgnored => "DOOR_IGNORED",
            Self::ShapesIgnored => "SHAPES_IGNORED",
            Self::StrokesIgnored => "STROKES_IGNORED",
            Self::MixedFills => "MIXED_FILLS",
            Self::StyleIgnored => "STYLE_IGNORED",
            Self::WhiteNotErasing => "WHITE_NOT_ERASING",
            Self::WhiteErased => "WHITE_ERASED",
            Self::RuleAdapted => "RULE_ADAPTED",
            Self::NotImported => "NOT_IMPORTED",
            Self::Renamed => "RENAMED",
        }
    }
}
