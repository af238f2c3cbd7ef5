//! The columns of a table, which are also the keys of JSON, and the ways in which people name them.

/// What a file lists.
#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    Robots,
    Stations,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Id,
    StartSlot,
    StartX,
    StartY,
    GoalSlot,
    GoalX,
    GoalY,
    Heading,
    HeadingDegrees,
    GoalHeading,
    GoalHeadingDegrees,
    X,
    Y,
    Dwell,
    Type,
    Level,
    StartLevel,
    GoalLevel,
    StartStation,
    GoalStation,
    GoalGroup,
    GoalAnywhere,
    Stops,
    Pinned,
    Priority,
    Radius,
    MaxSpeed,
    MaxAcceleration,
    MaxTurnRate,
    MaxReverseSpeed,
}

/// Indexed by `Field`.
pub const NAMES: [&str; 30] = [
    "id",
    "start_slot",
    "start_x",
    "start_y",
    "goal_slot",
    "goal_x",
    "goal_y",
    "heading",
    "heading_deg",
    "goal_heading",
    "goal_heading_deg",
    "x",
    "y",
    "dwell",
    "type",
    "level",
    "start_level",
    "goal_level",
    "start_station",
    "goal_station",
    "goal_group",
    "goal_anywhere",
    "stops",
    "pinned",
    "priority",
    "radius",
    "max_speed",
    "max_acceleration",
    "max_turn_rate",
    "max_reverse_speed",
];

/// The fields that can say where a robot starts or ends.
#[derive(Clone, Copy)]
pub struct End {
    /// It may also hold a name, or `anywhere`.
    pub slot: Field,
    pub position: [Field; 2],
    pub station: Field,
    pub level: Field,
}

pub const START: End = End {
    slot: Field::StartSlot,
    position: [Field::StartX, Field::StartY],
    station: Field::StartStation,
    level: Field::StartLevel,
};
pub const GOAL: End = End {
    slot: Field::GoalSlot,
    position: [Field::GoalX, Field::GoalY],
    station: Field::GoalStation,
    level: Field::GoalLevel,
};

impl Listing {
    /// Also the key of the list in JSON.
    pub fn plural(self) -> &'static str {
        if self == Self::Stations { "stations" } else { "robots" }
    }

    /// Letter case, spaces, punctuation and the unit that the field has anyway make no difference.
    pub fn field(self, name: &str) -> Option<Field> {
        let name = bare(&name.replace('°', "deg")).replace("position", "").replace("motionmodel", "");
        let without_unit = ["meters", "metres", "m"].iter().find_map(|unit| name.strip_suffix(unit));
        let name = without_unit.filter(|rest| rest.ends_with(['x', 'y'])).unwrap_or(&name);
        Some(match (self, name) {
            (_, "id") | (Self::Stations, "station" | "stationid") => Field::Id,
            (Self::Stations, "x") => Field::X,
            (Self::Stations, "y") => Field::Y,
            (_, "dwell" | "dwells" | "dwellsec" | "dwellseconds") => Field::Dwell,
            (Self::Stations, _) => return None,
            (_, "robot" | "robotid") => Field::Id,
            (_, "start" | "startslot") => Field::StartSlot,
            (_, "startx") => Field::StartX,
            (_, "starty") => Field::StartY,
            (_, "goal" | "goalslot") => Field::GoalSlot,
            (_, "goalx") => Field::GoalX,
            (_, "goaly") => Field::GoalY,
            (_, "level") => Field::Level,
            (_, "startlevel") => Field::StartLevel,
            (_, "goallevel") => Field::GoalLevel,
            (_, "startstation") => Field::StartStation,
            (_, "goalstation") => Field::GoalStation,
            (_, "goalgroup") => Field::GoalGroup,
            (_, "goalanywhere") => Field::GoalAnywhere,
            (_, "stops") => Field::Stops,
            _ => heading(name).or_else(|| property(name))?,
        })
    }

    /// Whether a row with these fields is the table's header.
    pub fn is_header(self, has: impl Fn(Field) -> bool) -> bool {
        match self {
            Self::Robots => {
                let has_end = |end: End| has(end.slot) || has(end.station) || end.position.into_iter().all(&has);
                has_end(START) && (has_end(GOAL) || has(Field::GoalGroup) || has(Field::Stops))
            }
            Self::Stations => has(Field::X) && has(Field::Y),
        }
    }

    pub fn no_header(self) -> &'static str {
        match self {
            Self::Robots => {
                "no row names the columns: give id, then start_x and start_y (in metres) or start_slot, then goal_x and \
                 goal_y or goal_slot"
            }
            Self::Stations => "no row names the columns: give x and y, in metres",
        }
    }

    /// For a key beside the list in JSON. A file that sets a speed must not be planned at another.
    pub fn refuse_setting(self, name: &str) -> Result<(), String> {
        let of_request = ["robottypes", "site", "committed", "closedareas", "horizon", "motionmodel"];
        if self == Self::Stations || !(of_request.contains(&bare(name).as_str()) || describes_robot(name)) {
            return Ok(());
        }
        let flags = ["max-speed", "max-acceleration", "max-turn-rate", "radius", "strategy", "leaf-loops"];
        let advice = match flags.into_iter().find(|flag| bare(flag) == bare(name)) {
            Some(flag) => format!("remove that and give --{flag}"),
            None => "remove that, or give a whole request with --request".to_owned(),
        };
        Err(format!("it sets {name:?}, which a robots file cannot; {advice}"))
    }
}

/// Whether a plan that ignored this column could be unsafe for the robot, or be for another job than was meant.
pub fn describes_robot(name: &str) -> bool {
    const PARTS: [&str; 16] = [
        "radius",
        "diameter",
        "footprint",
        "width",
        "clearance",
        "speed",
        "velocity",
        "accel",
        "decel",
        "turnrate",
        "revers",
        "pinned",
        "priorit",
        "dwell",
        "strategy",
        "leafloops",
    ];
    const WORDS: [&str; 16] = [
        "length",
        "size",
        "r",
        "vmax",
        "maxvel",
        "fixed",
        "static",
        "stop",
        "via",
        "waypoints",
        "floor",
        "startfloor",
        "goalfloor",
        "startgroup",
        "station",
        "vehicletype",
    ];
    let name = bare(name);
    let word = name.strip_prefix("robot").unwrap_or(&name);
    let words = [Some(word), word.strip_suffix('m'), word.strip_suffix("mm"), word.strip_suffix("cm")];
    PARTS.iter().any(|part| name.contains(part)) || words.iter().flatten().any(|word| WORDS.contains(word))
}

impl Field {
    pub fn name(self) -> &'static str {
        NAMES[self as usize]
    }
}

fn bare(name: &str) -> String {
    name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

fn heading(name: &str) -> Option<Field> {
    let (end, unit) = ["heading", "yaw", "theta"].iter().find_map(|word| name.split_once(word))?;
    match (end, unit) {
        ("" | "start", "" | "rad" | "radians") => Some(Field::Heading),
        ("" | "start", "deg" | "degrees") => Some(Field::HeadingDegrees),
        ("goal", "" | "rad" | "radians") => Some(Field::GoalHeading),
        ("goal", "deg" | "degrees") => Some(Field::GoalHeadingDegrees),
        _ => None,
    }
}

/// With or without the unit that it has anyway.
fn property(name: &str) -> Option<Field> {
    let units: [(Field, &[&str]); 8] = [
        (Field::Type, &[]),
        (Field::Pinned, &[]),
        (Field::Priority, &[]),
        (Field::Radius, &["m", "metres", "meters"]),
        (Field::MaxSpeed, &["ms", "mps"]),
        (Field::MaxAcceleration, &["ms2", "ms²"]),
        (Field::MaxTurnRate, &["rads"]),
        (Field::MaxReverseSpeed, &["ms", "mps"]),
    ];
    let name = name.strip_prefix("robot").unwrap_or(name);
    let is_named = |(field, units): &(Field, &[&str])| {
        name.strip_prefix(&bare(field.name())).is_some_and(|unit| unit.is_empty() || units.contains(&unit))
    };
    units.into_iter().find(is_named).map(|(field, _)| field)
}
