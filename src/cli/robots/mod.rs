//! A fleet from a file, or at random.

mod csv_file;
mod json_file;
mod numbers;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Result;
use rand::SeedableRng;
use rand::seq::index::sample;

use super::failure::Exit;
use super::input::{self, fault_in};
use crate::service::proto::{self, place};
use crate::workspace::decode_text;
use numbers::Notation;

pub fn read(path: &Path) -> Result<Vec<proto::Robot>> {
    parse(&input::read(path)?).map_err(|fault| fault_in(path, fault))
}

/// Distinct starts and distinct goals on the largest component, whose slots are numbered from 0.
pub fn random(count: u32, seed: u64, graph: &proto::GraphSummary) -> Result<Vec<proto::Robot>> {
    let slots = graph.connected_slot_count;
    if count > slots {
        let message = format!("--random {count}: the floor has only {slots} connected slots for robots of this radius");
        return Err(Exit::Impossible.because(message));
    }
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let [starts, goals] = [(); 2].map(|()| sample(&mut rng, slots as usize, count as usize));
    let on = |slot: usize| Some(proto::Place { place: Some(place::Place::Slot(slot as u32)) });
    let robot = |(index, (start, goal))| proto::Robot { id: format!("r{index}"), start: on(start), goal: on(goal) };
    Ok(starts.into_iter().zip(goals).enumerate().map(robot).collect())
}

/// One robot as a file gives it.
struct Record {
    /// Such as "line 3".
    place: String,
    /// Indexed by `Field`, and empty where a field is not given.
    cells: [String; 7],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Field {
    Id,
    StartSlot,
    StartX,
    StartY,
    GoalSlot,
    GoalX,
    GoalY,
}

const FIELD_NAMES: [&str; 7] = ["id", "start_slot", "start_x", "start_y", "goal_slot", "goal_x", "goal_y"];
const START: [Field; 3] = [Field::StartSlot, Field::StartX, Field::StartY];
const GOAL: [Field; 3] = [Field::GoalSlot, Field::GoalX, Field::GoalY];

fn parse(bytes: &[u8]) -> Result<Vec<proto::Robot>, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err("it is a workbook; save its sheet as CSV".into());
    }
    let text = decode_text(bytes).map_err(|error| error.to_string())?;
    // JSON has no comments, but a file with one should hear that from the JSON parser.
    let is_json = ["[", "{", "//", "/*"].iter().any(|opening| text.trim_start().starts_with(opening));
    let (records, favours_comma) =
        if is_json { (json_file::records(&text)?, false) } else { csv_file::records(&text)? };
    if records.is_empty() {
        return Err("it lists no robots".into());
    }
    let coordinates = [Field::StartX, Field::StartY, Field::GoalX, Field::GoalY];
    let notation =
        Notation::of(records.iter().flat_map(|record| coordinates.map(|field| record.get(field))), favours_comma);
    records.iter().map(|record| record.robot(notation).map_err(|fault| format!("{}: {fault}", record.place))).collect()
}

/// A file that sets a speed must not be planned at another.
fn refuse_setting(name: &str) -> Result<(), String> {
    let bare: String = name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
    let flag = ["max-speed", "strategy", "leaf-loops"].into_iter().find(|flag| flag.replace('-', "") == bare);
    flag.map_or(Ok(()), |flag| {
        Err(format!("it sets {name:?}, which a robots file cannot; remove that and give --{flag}"))
    })
}

impl Field {
    /// Letter case, spaces, punctuation and a unit of metres make no difference.
    fn named(name: &str) -> Option<Self> {
        let name: String = name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
        let name = name.replace("position", "");
        let bare = ["meters", "metres", "m"]
            .iter()
            .find_map(|unit| name.strip_suffix(unit))
            .filter(|bare| bare.ends_with(['x', 'y']));
        Some(match bare.unwrap_or(&name) {
            "id" | "robot" | "robotid" => Self::Id,
            "start" | "startslot" => Self::StartSlot,
            "startx" => Self::StartX,
            "starty" => Self::StartY,
            "goal" | "goalslot" => Self::GoalSlot,
            "goalx" => Self::GoalX,
            "goaly" => Self::GoalY,
            _ => return None,
        })
    }

    fn name(self) -> &'static str {
        FIELD_NAMES[self as usize]
    }
}

impl Record {
    fn get(&self, field: Field) -> &str {
        &self.cells[field as usize]
    }

    fn robot(&self, notation: Notation) -> Result<proto::Robot, String> {
        let id = self.get(Field::Id).to_owned();
        Ok(proto::Robot { id, start: Some(self.end(START, notation)?), goal: Some(self.end(GOAL, notation)?) })
    }

    fn end(&self, fields @ [slot, x, y]: [Field; 3], notation: Notation) -> Result<proto::Place, String> {
        let fault = |field: Field, why| format!("{} is {:?}, {why}", field.name(), self.get(field));
        let metres = |field| notation.number(self.get(field)).map_err(|why| fault(field, why));
        let place = match fields.map(|field| !self.get(field).is_empty()) {
            [true, false, false] => place::Place::Slot(numbers::slot(self.get(slot)).map_err(|why| fault(slot, why))?),
            [false, true, true] => place::Place::Position(proto::Point { x: metres(x)?, y: metres(y)? }),
            _ => return Err(format!("give either {}, or both {} and {}", slot.name(), x.name(), y.name())),
        };
        Ok(proto::Place { place: Some(place) })
    }
}
