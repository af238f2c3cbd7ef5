//! A fleet and its stations, from a file or at random.

mod csv_file;
mod fields;
mod fleet;
mod free_space;
mod json_file;
mod numbers;
mod places;
mod random;
mod record;
mod scenario;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Result;
pub use free_space::FreeSpace;
use rand::SeedableRng;
use rand::seq::index::sample;

use super::fence;
use super::input::{self, fault_in};
use crate::geometry::{Point, Seconds};
use crate::service::proto::{self, place};
use crate::workspace::decode_text;
use fields::{Field, Listing};
pub use fleet::{Fleet, Setting};
use numbers::Notation;
use places::Names;
pub use random::{Ground, on_site};
use record::Record;
use scenario::Grid;

/// A place where robots have work to do.
#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    /// Where the file has it, such as "line 3".
    pub source: String,
    pub place: Point,
    pub dwell: Option<Seconds>,
}

/// All of the file's robots, or only the `first` so many.
pub fn read(path: &Path, first: Option<u32>, setting: &Setting) -> Result<Fleet> {
    let parsed = parse(&input::read(path)?, &input::extension(path), setting);
    let mut fleet = parsed.map_err(|fault| fault_in(path, fault))?;
    let listed = fleet.robots.len();
    let count = first.map_or(listed, |first| first as usize);
    if count > listed {
        return Err(fault_in(path, format!("--first {count} asks for more than the {listed} that it lists")));
    }
    fleet.robots.truncate(count);
    Ok(fleet)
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
    let robot = |(index, (start, goal)): (usize, (place::Place, place::Place))| proto::Robot {
        id: format!("r{index}"),
        start: Some(start.into()),
        goal: Some(goal.into()),
        ..Default::default()
    };
    starts.zip(goals).enumerate().map(robot).collect()
}

/// On the first level.
impl From<place::Place> for proto::Place {
    fn from(place: place::Place) -> Self {
        Self { place: Some(place), level: String::new() }
    }
}

fn parse(bytes: &[u8], extension: &str, setting: &Setting) -> Result<Fleet, String> {
    let (text, mut fleet) = (text_of(bytes)?, Fleet::default());
    fleet.robots = match records(&text, extension, Listing::Robots)? {
        Some(records) => {
            let names = Names::of(setting.site);
            convert(records, |record, notation| fleet.robot(record, notation, setting, &names))?
        }
        None if extension == "scen" || scenario::is_scenario(&text) => {
            scenario::robots(&text, Grid::of(setting.floor)?)?
        }
        None => return Err(Listing::Robots.no_header().into()),
    };
    if fleet.robots.is_empty() {
        return Err("it lists no robots".into());
    }
    Ok(fleet)
}

fn parse_stations(bytes: &[u8], extension: &str) -> Result<Vec<Station>, String> {
    let records = records(&text_of(bytes)?, extension, Listing::Stations)?;
    let stations = convert(records.ok_or(Listing::Stations.no_header())?, station)?;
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
    mut each: impl FnMut(&Record, Notation) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    let coordinates = [Field::StartX, Field::StartY, Field::GoalX, Field::GoalY, Field::X, Field::Y];
    let notation =
        Notation::of(records.iter().flat_map(|record| coordinates.map(|field| record.get(field))), favours_comma);
    records.iter().map(|record| each(record, notation).map_err(|fault| format!("{}: {fault}", record.place))).collect()
}

fn station(record: &Record, notation: Notation) -> Result<Station, String> {
    let (x, y) =
        record.number(Field::X, notation)?.zip(record.number(Field::Y, notation)?).ok_or("give both x and y")?;
    Ok(Station { source: record.place.clone(), place: Point::new(x, y), dwell: record.dwell(notation)? })
}
