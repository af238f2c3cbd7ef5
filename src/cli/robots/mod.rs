//! A fleet and its stations, from a file or at random.

mod csv_file;
mod fence;
mod fields;
mod free_space;
mod json_file;
mod numbers;
mod scenario;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Result;
pub use free_space::FreeSpace;
use rand::SeedableRng;
use rand::seq::index::sample;

use super::input::{self, fault_in};
use crate::geometry::{Point, Seconds};
use crate::service::proto::{self, place};
use crate::workspace::decode_text;
use fields::{Field, GOAL, Listing, START};
use numbers::Notation;
use scenario::Grid;

/// In radians: a full turn, rounded up. A larger heading is likely to be in degrees.
const LARGEST_HEADING: f64 = 6.3;

/// A place where robots have work to do.
#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    /// Where the file has it, such as "line 3".
    pub source: String,
    pub place: Point,
    pub dwell: Option<Seconds>,
}

/// All of the file's robots, or only the `first` so many. A MovingAI scenario needs the `floor`.
pub fn read(
    path: &Path,
    first: Option<u32>,
    floor: Option<&proto::Workspace>,
    has_headings: bool,
) -> Result<Vec<proto::Robot>> {
    let parsed = parse(&input::read(path)?, &input::extension(path), floor, has_headings);
    let mut robots = parsed.map_err(|fault| fault_in(path, fault))?;
    let count = first.map_or(robots.len(), |first| first as usize);
    if count > robots.len() {
        return Err(fault_in(path, format!("--first {count} asks for more than the {} that it lists", robots.len())));
    }
    robots.truncate(count);
    Ok(robots)
}

pub fn read_stations(path: &Path) -> Result<Vec<Station>> {
    parse_stations(&input::read(path)?, &input::extension(path)).map_err(|fault| fault_in(path, fault))
}

/// Distinct starts and distinct goals among the first `slots`. None if those are too few.
pub fn on_random_slots(count: u32, seed: u64, slots: u32) -> Option<Vec<proto::Robot>> {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let mut draw = || sample(&mut rng, slots as usize, count as usize).into_iter();
    (count <= slots).then(|| numbered([draw(), draw()].map(|ends| ends.map(|slot| place::Place::Slot(slot as u32)))))
}

/// The error is the number of robots for which there was room.
pub fn at_random_positions(count: u32, seed: u64, space: &FreeSpace) -> Result<Vec<proto::Robot>, usize> {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let mut draw = || match space.scatter(count as usize, &mut rng) {
        ends if ends.len() < count as usize => Err(ends.len()),
        ends => Ok(ends.into_iter().map(|end| place::Place::Position(end.into()))),
    };
    Ok(numbered([draw()?, draw()?]))
}

fn numbered([starts, goals]: [impl Iterator<Item = place::Place>; 2]) -> Vec<proto::Robot> {
    let robot = |(index, (start, goal))| proto::Robot {
        id: format!("r{index}"),
        start: Some(proto::Place { place: Some(start), ..Default::default() }),
        goal: Some(proto::Place { place: Some(goal), ..Default::default() }),
        ..Default::default()
    };
    starts.zip(goals).enumerate().map(robot).collect()
}

/// One robot or station as a file gives it.
struct Record {
    /// Such as "line 3".
    place: String,
    /// Indexed by `Field`, and empty where a field is not given.
    cells: [String; fields::NAMES.len()],
}

fn parse(
    bytes: &[u8],
    extension: &str,
    floor: Option<&proto::Workspace>,
    has_headings: bool,
) -> Result<Vec<proto::Robot>, String> {
    let (text, listing) = (text_of(bytes)?, Listing::Robots { has_headings });
    let robots = match records(&text, extension, listing)? {
        Some(records) => convert(records, Record::robot)?,
        None if extension == "scen" || scenario::is_scenario(&text) => scenario::robots(&text, Grid::of(floor)?)?,
        None => return Err(listing.no_header().into()),
    };
    if robots.is_empty() {
        return Err("it lists no robots".into());
    }
    Ok(robots)
}

fn parse_stations(bytes: &[u8], extension: &str) -> Result<Vec<Station>, String> {
    let records = records(&text_of(bytes)?, extension, Listing::Stations)?;
    let stations = convert(records.ok_or(Listing::Stations.no_header())?, Record::station)?;
    if stations.iter().all(|station| station.place == stations[0].place) {
        return Err("robots need stations in at least two places to drive between".into());
    }
    Ok(stations)
}

fn text_of(bytes: &[u8]) -> Result<String, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err("it is a workbook; save its sheet as CSV".into());
    }
    Ok(fence::unfenced(&decode_text(bytes).map_err(|error| error.to_string())?)?.into_owned())
}

/// Those of a table or of JSON, and whether the file's form goes with decimal commas.
/// The content decides the format. Where it fits none, the extension decides which reader names the fault.
fn records(text: &str, extension: &str, listing: Listing) -> Result<Option<(Vec<Record>, bool)>, String> {
    // JSON has no comments, but a file with one should hear that from the JSON parser.
    let opens_as_json = ["[", "{", "//", "/*"].iter().any(|opening| text.trim_start().starts_with(opening));
    if !opens_as_json && let Some(table) = csv_file::records(text, listing)? {
        return Ok(Some(table));
    }
    let is_scenario = extension == "scen" || scenario::is_scenario(text);
    let is_json = opens_as_json || !is_scenario && (extension.contains("json") || text.contains('{'));
    is_json.then(|| Ok((json_file::records(text, listing)?, false))).transpose()
}

fn convert<T>(
    (records, favours_comma): (Vec<Record>, bool),
    each: impl Fn(&Record, Notation) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    let coordinates = [Field::StartX, Field::StartY, Field::GoalX, Field::GoalY, Field::X, Field::Y];
    let notation =
        Notation::of(records.iter().flat_map(|record| coordinates.map(|field| record.get(field))), favours_comma);
    records.iter().map(|record| each(record, notation).map_err(|fault| format!("{}: {fault}", record.place))).collect()
}

impl Record {
    fn get(&self, field: Field) -> &str {
        &self.cells[field as usize]
    }

    fn robot(&self, notation: Notation) -> Result<proto::Robot, String> {
        Ok(proto::Robot {
            id: self.get(Field::Id).to_owned(),
            start: Some(self.end(START, notation)?),
            goal: Some(self.end(GOAL, notation)?),
            heading: self.heading([Field::Heading, Field::HeadingDegrees], notation)?,
            goal_heading: self.heading([Field::GoalHeading, Field::GoalHeadingDegrees], notation)?,
            ..Default::default()
        })
    }

    fn station(&self, notation: Notation) -> Result<Station, String> {
        let (x, y) =
            self.number(Field::X, notation)?.zip(self.number(Field::Y, notation)?).ok_or("give both x and y")?;
        match self.number(Field::Dwell, notation)? {
            Some(dwell) if dwell < 0.0 => Err(self.fault(Field::Dwell, "which is below 0")),
            dwell => Ok(Station { source: self.place.clone(), place: Point::new(x, y), dwell: dwell.map(Seconds) }),
        }
    }

    fn end(&self, [slot, x, y]: [Field; 3], notation: Notation) -> Result<proto::Place, String> {
        let place = match (self.get(slot), self.number(x, notation)?, self.number(y, notation)?) {
            ("", Some(x), Some(y)) => place::Place::Position(proto::Point { x, y }),
            (cell, None, None) if !cell.is_empty() => {
                place::Place::Slot(numbers::slot(cell).map_err(|why| self.fault(slot, why))?)
            }
            _ => return Err(format!("give either {}, or both {} and {}", slot.name(), x.name(), y.name())),
        };
        Ok(proto::Place { place: Some(place), ..Default::default() })
    }

    fn heading(&self, [radians, degrees]: [Field; 2], notation: Notation) -> Result<Option<f64>, String> {
        match (self.number(radians, notation)?, self.number(degrees, notation)?) {
            (Some(_), Some(_)) => Err(format!("give either {} or {}", radians.name(), degrees.name())),
            (Some(angle), None) if angle.abs() > LARGEST_HEADING => {
                let why = format!("which in radians is over a full turn; for degrees, name it {}", degrees.name());
                Err(self.fault(radians, &why))
            }
            (angle, in_degrees) => Ok(angle.or(in_degrees.map(f64::to_radians))),
        }
    }

    /// None for an empty cell.
    fn number(&self, field: Field, notation: Notation) -> Result<Option<f64>, String> {
        let cell = Some(self.get(field)).filter(|cell| !cell.is_empty());
        cell.map(|cell| notation.number(cell).map_err(|why| self.fault(field, why))).transpose()
    }

    fn fault(&self, field: Field, why: &str) -> String {
        format!("{} is {:?}, {why}", field.name(), self.get(field))
    }
}
