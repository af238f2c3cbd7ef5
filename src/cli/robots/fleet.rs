//! From a file's records to robots and their types. Whatever a record says about its robot is honoured or refused.

use std::collections::BTreeSet;

use super::fields::{End, Field, GOAL, START, describes_robot};
use super::numbers::Notation;
use super::places::Names;
use super::record::Record;
use crate::cli::robot_types::{LIMITS, limits_of, with_limits};
use crate::service::proto::{self, place::Place};
use crate::site::Description;

/// What a file's robots are read against.
pub struct Setting<'a> {
    /// A MovingAI scenario needs it.
    pub floor: Option<&'a proto::Workspace>,
    pub site: &'a Description,
    pub types: &'a [proto::RobotType],
    /// Whether robots whose type sets no turn rate have one.
    pub has_turn_rate: bool,
}

#[derive(Debug, Default)]
pub struct Fleet {
    pub robots: Vec<proto::Robot>,
    /// Those that the file's columns make, beside the setting's.
    pub types: Vec<proto::RobotType>,
    /// The columns that had no effect on some robot.
    pub ignored: BTreeSet<String>,
}

/// In the order of [`LIMITS`].
const LIMIT_FIELDS: [Field; LIMITS.len()] =
    [Field::Radius, Field::MaxSpeed, Field::MaxAcceleration, Field::MaxTurnRate, Field::MaxReverseSpeed];
/// It bounds the search for a record's type, and lies far above the service's limit.
const MOST_TYPES: usize = 2000;

impl Fleet {
    pub(super) fn robot(
        &mut self,
        record: &Record,
        notation: Notation,
        setting: &Setting,
        names: &Names,
    ) -> Result<proto::Robot, String> {
        self.note_unread(record)?;
        let kind = self.kind(record, notation, setting.types)?;
        let turns = setting.has_turn_rate || kind.motion_model.is_some_and(|model| model.max_turn_rate > 0.0);
        let (pinned, level) = (record.flag(Field::Pinned)?, names.level(record, Field::Level)?.unwrap_or_default());
        let start = names.place(record, START, &level, notation)?.ok_or_else(|| missing(START))?;

        let (in_cell, dwell) = (names.stops(record.get(Field::Stops)), record.dwell(notation)?);
        let mut stops = Vec::new();
        for (number, stop) in (1..).zip(record.stops.iter().chain(&in_cell)) {
            let mut read = || {
                self.note_unread(stop)?;
                Ok(proto::Stop {
                    place: Some(names.place(stop, GOAL, &level, notation)?.ok_or("it has no place")?),
                    dwell: stop.dwell(notation)?.or(dwell).unwrap_or_default().0,
                    heading: self.heading(stop, [Field::GoalHeading, Field::GoalHeadingDegrees], turns, notation)?,
                })
            };
            let as_stop = |fault: String| fault.replacen("goal_slot is", "it is", 1).replacen("goal_", "", 1);
            stops.push(read().map_err(|fault| format!("stop {number}: {}", as_stop(fault)))?);
        }
        if dwell.is_some() && stops.is_empty() {
            self.ignored.insert("dwell (of robots with no stops)".into());
        }
        let goal = match names.place(record, GOAL, &level, notation)? {
            None if !stops.is_empty() => Some(Place::Anywhere(true).into()),
            None if !pinned => return Err(missing(GOAL)),
            goal => goal,
        };
        Ok(proto::Robot {
            id: record.get(Field::Id).to_owned(),
            start: Some(start),
            goal,
            stops,
            pinned,
            priority: record.number(Field::Priority, notation)?.unwrap_or(0.0),
            heading: self.heading(record, [Field::Heading, Field::HeadingDegrees], turns, notation)?,
            goal_heading: self.heading(record, [Field::GoalHeading, Field::GoalHeadingDegrees], turns, notation)?,
            robot_type: kind.name,
        })
    }

    /// The type that the record names, or else one that has its limits. With neither, it has no name.
    fn kind(
        &mut self,
        record: &Record,
        notation: Notation,
        known: &[proto::RobotType],
    ) -> Result<proto::RobotType, String> {
        let mut limits = [0.0; LIMITS.len()];
        for (limit, field) in limits.iter_mut().zip(LIMIT_FIELDS) {
            *limit = match record.number(field, notation)? {
                Some(value) if value > 0.0 || value == 0.0 && field == Field::MaxReverseSpeed => value,
                Some(_) => return Err(record.fault(field, "which is not above 0; for the default, leave it empty")),
                None => 0.0,
            };
        }
        let given = || (0..LIMITS.len()).filter(|&index| !record.get(LIMIT_FIELDS[index]).is_empty());
        let name = match record.get(Field::Type) {
            "" => given().map(|index| format!("{} {}", LIMITS[index], limits[index])).collect::<Vec<_>>().join(", "),
            name => name.to_owned(),
        };
        match known.iter().chain(&self.types).find(|kind| kind.name == name) {
            Some(kind) => match given().find(|&index| limits_of(kind)[index] != limits[index]) {
                Some(index) => {
                    Err(record.fault(LIMIT_FIELDS[index], &format!("which is not that of the type {name:?}")))
                }
                None => Ok(kind.clone()),
            },
            None if name.is_empty() => Ok(proto::RobotType::default()),
            None if given().next().is_none() => {
                Err(record.fault(Field::Type, "which is no robot type; add it to the site file, or give --robot-type"))
            }
            None if self.types.len() == MOST_TYPES => Err(format!("the robots are of over {MOST_TYPES} types")),
            None => {
                self.types.push(with_limits(&name, limits));
                Ok(with_limits(&name, limits))
            }
        }
    }

    fn heading(
        &mut self,
        record: &Record,
        fields: [Field; 2],
        turns: bool,
        notation: Notation,
    ) -> Result<Option<f64>, String> {
        if turns {
            return record.heading(fields, notation);
        }
        let given = fields.into_iter().filter(|&field| !record.get(field).is_empty());
        self.ignored.extend(given.map(|field| format!("{} (of robots with no turn rate)", field.name())));
        Ok(None)
    }

    fn note_unread(&mut self, record: &Record) -> Result<(), String> {
        for name in &record.unread {
            if self.ignored.contains(name) {
                continue;
            }
            if describes_robot(name) {
                return Err(format!(
                    "{name:?} cannot be honoured; remove it, or say it with type, level, stops, pinned, priority, {} \
                     (in metres, seconds and radians), or with a flag",
                    LIMITS.join(", ")
                ));
            }
            self.ignored.insert(name.clone());
        }
        Ok(())
    }
}

fn missing(End { slot, position: [x, y], .. }: End) -> String {
    format!("give either {}, or both {} and {}", slot.name(), x.name(), y.name())
}
