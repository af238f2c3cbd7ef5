//! Where a robot of a file starts, stops and ends.

use rustc_hash::FxHashSet;

use super::fields::{End, Field, GOAL};
use super::numbers::{self, Notation};
use super::record::Record;
use crate::service::proto::{self, place::Place};
use crate::site::Description;

/// Those of a site that a place can have.
pub struct Names<'a> {
    levels: FxHashSet<&'a str>,
    stations: FxHashSet<&'a str>,
    groups: FxHashSet<&'a str>,
}

impl<'a> Names<'a> {
    pub fn of(site: &'a Description) -> Self {
        Self {
            levels: site.levels.iter().map(|level| level.name.as_str()).collect(),
            stations: site.stations.iter().map(|station| station.name.as_str()).collect(),
            groups: site.stations.iter().flat_map(|station| &station.groups).map(String::as_str).collect(),
        }
    }

    /// None if the record leaves that end out. `level` is for a slot or a position that names none.
    pub fn place(
        &self,
        record: &Record,
        end: End,
        level: &str,
        notation: Notation,
    ) -> Result<Option<proto::Place>, String> {
        let End { slot, position: [x, y], station, .. } = end;
        let incomplete = || format!("give either {}, or both {} and {}", slot.name(), x.name(), y.name());
        let mut given = Vec::new();
        match (record.number(x, notation)?, record.number(y, notation)?) {
            (Some(x), Some(y)) => given.push(Place::Position(proto::Point { x, y })),
            (None, None) => {}
            _ => return Err(incomplete()),
        }
        if !record.get(slot).is_empty() {
            given.push(self.slot_or_name(record.get(slot)).map_err(|why| record.fault(slot, why))?);
        }
        given.extend(known(record, station, &self.stations, "which is no station of the site")?.map(Place::Station));
        if slot == GOAL.slot {
            given.extend(
                known(record, Field::GoalGroup, &self.groups, "which is no group of the site")?.map(Place::Group),
            );
            given.extend(record.flag(Field::GoalAnywhere)?.then_some(Place::Anywhere(true)));
        }
        let Some(place) = given.pop() else { return Ok(None) };
        if !given.is_empty() {
            return Err(format!("{}, or a name; not several", incomplete()));
        }
        let own_level = self.level(record, end.level)?;
        // A station has a level of its own.
        let is_on_level = matches!(place, Place::Position(_) | Place::Slot(_));
        let level = own_level.unwrap_or_else(|| if is_on_level { level.to_owned() } else { String::new() });
        Ok(Some(proto::Place { place: Some(place), level }))
    }

    pub fn level(&self, record: &Record, field: Field) -> Result<Option<String>, String> {
        known(record, field, &self.levels, "which is no level of the site")
    }

    /// The stops of a cell such as `shelf-1; packing:20; 4.5 12@L2:5`: each a name or a position, with its level and
    /// its dwell if it has them.
    pub fn stops(&self, cell: &str) -> Vec<Record> {
        let stop = |text: &str| {
            let (mut record, mut rest) = (Record::default(), text);
            for (mark, field) in [(':', Field::Dwell), ('@', Field::GoalLevel)] {
                if let Some((before, after)) = rest.rsplit_once(mark).filter(|_| self.name(rest).is_none()) {
                    (rest, record.cells[field as usize]) = (before.trim(), after.trim().to_owned());
                }
            }
            match rest.split_whitespace().collect::<Vec<_>>()[..] {
                [x, y] if self.name(rest).is_none() && !x.starts_with(char::is_alphabetic) => {
                    (record.cells[Field::GoalX as usize], record.cells[Field::GoalY as usize]) = (x.into(), y.into());
                }
                _ => record.cells[Field::GoalSlot as usize] = rest.to_owned(),
            }
            record
        };
        cell.split([';', '|', '>']).map(str::trim).filter(|text| !text.is_empty()).map(stop).collect()
    }

    /// A station that is named by a number comes before the slot of that number.
    fn slot_or_name(&self, cell: &str) -> Result<Place, &'static str> {
        match self.name(cell) {
            Some(place) => Ok(place),
            None if cell.eq_ignore_ascii_case("anywhere") => Ok(Place::Anywhere(true)),
            None if !self.stations.is_empty() && cell.contains(char::is_alphabetic) => {
                Err("which is no station or group of the site")
            }
            None => numbers::slot(cell).map(Place::Slot),
        }
    }

    fn name(&self, text: &str) -> Option<Place> {
        let station = self.stations.contains(text).then(|| Place::Station(text.into()));
        station.or_else(|| self.groups.contains(text).then(|| Place::Group(text.into())))
    }
}

fn known(record: &Record, field: Field, names: &FxHashSet<&str>, why: &str) -> Result<Option<String>, String> {
    match record.get(field) {
        "" => Ok(None),
        name if names.contains(name) => Ok(Some(name.to_owned())),
        _ => Err(record.fault(field, why)),
    }
}
