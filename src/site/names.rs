//! The names of a site's parts, and what they stand for.

use std::collections::HashMap;

use super::error::{Entry, SiteError, quoted};
use super::{Description, GroupId, LevelId, LiftId, StationId, TypeId, ZoneId, limits};
use crate::reason::Reason;

/// They are only looked up, so the tables' order never matters.
#[derive(Clone, Debug, Default)]
pub struct Names {
    types: Table,
    levels: Table,
    zones: Table,
    lifts: Table,
    stations: Table,
    groups: Table,
    group_names: Vec<String>,
}

type Table = HashMap<String, u32>;

impl Names {
    pub(super) fn new(type_names: &[&str], description: &Description) -> Result<Self, SiteError> {
        let Description { levels, zones, lifts, stations, .. } = description;
        let mut names = Self {
            types: table("robot_types", limits::TYPES, type_names.iter().copied())?,
            levels: table("levels", limits::LEVELS, levels.iter().map(|each| &*each.name))?,
            zones: table("zones", limits::ZONES, zones.iter().map(|each| &*each.name))?,
            lifts: table("lifts", limits::LIFTS, lifts.iter().map(|each| &*each.name))?,
            stations: table("stations", limits::STATIONS, stations.iter().map(|each| &*each.name))?,
            ..Self::default()
        };
        // A move acquires either by its name alone.
        for (index, name) in lifts.iter().map(|lift| &*lift.name).enumerate() {
            if let Some(zone) = names.zones.get(name) {
                let fault = format!("has the name of zones[{zone}]; give each its own");
                return Err(Entry { list: "lifts", index, name }.error(Reason::RepeatedName, fault));
            }
        }
        for (index, station) in stations.iter().enumerate() {
            for group in &station.groups {
                check_name(Entry { list: "stations", index, name: &station.name }, "a group's name", group)?;
                if !names.groups.contains_key(group) {
                    names.groups.insert(group.clone(), names.group_names.len() as u32);
                    names.group_names.push(group.clone());
                }
            }
        }
        Ok(names)
    }

    /// An empty name is the type of robots that name none.
    pub fn robot_type(&self, name: &str) -> Option<TypeId> {
        if name.is_empty() { Some(TypeId(0)) } else { self.types.get(name).map(|index| TypeId(index + 1)) }
    }

    /// An empty name is the first level.
    pub fn level(&self, name: &str) -> Option<LevelId> {
        if name.is_empty() { Some(LevelId(0)) } else { self.levels.get(name).copied().map(LevelId) }
    }

    pub fn zone(&self, name: &str) -> Option<ZoneId> {
        self.zones.get(name).copied().map(ZoneId)
    }

    pub fn lift(&self, name: &str) -> Option<LiftId> {
        self.lifts.get(name).copied().map(LiftId)
    }

    pub fn station(&self, name: &str) -> Option<StationId> {
        self.stations.get(name).copied().map(StationId)
    }

    pub fn group(&self, name: &str) -> Option<GroupId> {
        self.groups.get(name).copied().map(GroupId)
    }

    /// By [`GroupId`]: in the order in which stations first name them.
    pub fn groups(&self) -> &[String] {
        &self.group_names
    }

    pub(super) fn level_of(&self, entry: Entry, name: &str) -> Result<LevelId, SiteError> {
        let fault = || format!("names the level {}, which is not among the site's levels", quoted(name));
        self.level(name).ok_or_else(|| entry.error(Reason::UnknownLevel, fault()))
    }
}

pub fn check_count(what: &str, count: usize, most: usize) -> Result<(), SiteError> {
    if count <= most {
        return Ok(());
    }
    let message = format!("there are {count} {what}, and the limit is {most}");
    Err(SiteError { reason: Reason::SiteTooLarge, entry: None, message })
}

fn table<'a>(
    list: &'static str,
    most: usize,
    names: impl ExactSizeIterator<Item = &'a str>,
) -> Result<Table, SiteError> {
    check_count(list, names.len(), most)?;
    let mut table = Table::with_capacity(names.len());
    for (index, name) in names.enumerate() {
        let entry = Entry { list, index, name };
        check_name(entry, "a name", name)?;
        if let Some(first) = table.insert(name.into(), index as u32) {
            return Err(
                entry.error(Reason::RepeatedName, format!("has the name of {list}[{first}]; give each its own"))
            );
        }
    }
    Ok(table)
}

fn check_name(entry: Entry, what: &str, name: &str) -> Result<(), SiteError> {
    if (1..=limits::NAME_BYTES).contains(&name.len()) {
        return Ok(());
    }
    Err(entry
        .error(Reason::BadName, format!("has {what} of {} bytes; give from 1 to {}", name.len(), limits::NAME_BYTES)))
}
