//! Checks a description's entries, and takes them into the plane.

use std::ops::RangeInclusive;

use super::error::{Entry, SiteError, quoted};
use super::names::{Names, check_count};
use super::{Description, Landing, Level, Lift, Station, Zone, description, limits};
use crate::geometry::{ClosedAreas, Point, Polygon, Radius, Segment, Speed, Walls, at, is_on_a_map};
use crate::reason::Reason;

const SPEEDS: RangeInclusive<f64> = 1e-6..=1e6;
const SECONDS: RangeInclusive<f64> = 0.0..=1e6;
const PENALTIES: RangeInclusive<f64> = 1e-3..=1e6;
const APPROACHES: RangeInclusive<f64> = 0.0..=1e4;
const ANGLES: RangeInclusive<f64> = -1e6..=1e6;

/// What entries are read against.
pub struct Context<'a> {
    pub names: &'a Names,
    pub levels: &'a [Level],
    pub walls: &'a Walls,
    pub scale: Radius,
}

/// The limits that no single list's length shows.
pub fn check_totals(Description { zones, lifts, stations, .. }: &Description) -> Result<(), SiteError> {
    let cabins = lifts.iter().flat_map(|lift| &lift.landings).map(|landing| &landing.cabin);
    let rings = zones.iter().map(|zone| &zone.area).chain(cabins).flat_map(Polygon::rings);
    check_count("corners of zones and cabins", rings.map(<[_]>::len).sum(), limits::CORNERS)?;
    check_count("entries in stations' groups", stations.iter().map(|it| it.groups.len()).sum(), limits::MEMBERSHIPS)?;
    let doors = zones.iter().filter(|zone| zone.access_seconds.is_some()).map(|zone| zone.name.len());
    let bytes = doors.chain(lifts.iter().map(|lift| lift.name.len())).sum();
    check_count("bytes in the names of doors and lifts", bytes, limits::RESOURCE_NAME_BYTES)
}

impl Context<'_> {
    pub fn zone(&self, index: usize, zone: &description::Zone) -> Result<Zone, SiteError> {
        const BAD: Reason = Reason::BadZone;
        let entry = Entry { list: "zones", index, name: &zone.name };
        let level = self.names.level_of(entry, &zone.level)?;
        check_area(entry, BAD, "an area", &zone.area)?;
        let numbers = [
            ("max_speed", zone.max_speed, SPEEDS),
            ("direction", zone.direction.map(|angle| angle.0), ANGLES),
            ("capacity", zone.capacity.map(f64::from), 1.0..=f64::from(u32::MAX)),
            ("access_seconds", zone.access_seconds.map(|time| time.0), SECONDS),
            ("penalty", zone.penalty, PENALTIES),
        ];
        check_numbers(entry, BAD, numbers)?;
        let kind = |name: &String| {
            let fault = || format!("binds the robot type {}, which is not among robot_types", quoted(name));
            let known = self.names.robot_type(name).filter(|_| !name.is_empty());
            known.ok_or_else(|| entry.error(Reason::UnknownRobotType, fault()))
        };
        let mut types = zone.robot_types.iter().map(kind).collect::<Result<Vec<_>, _>>()?;
        types.sort_unstable();
        Ok(Zone {
            name: zone.name.clone(),
            level,
            area: self.levels[level.index()].clipped(&zone.area),
            keep_out: zone.keep_out,
            max_speed: zone.max_speed.and_then(Speed::new),
            direction: zone.direction.map(|angle| angle.direction()),
            no_stopping: zone.no_stopping,
            capacity: zone.capacity,
            access: zone.access_seconds,
            penalty: zone.penalty,
            types,
        })
    }

    pub fn lift(&self, index: usize, lift: &description::Lift) -> Result<Lift, SiteError> {
        let entry = Entry { list: "lifts", index, name: &lift.name };
        let (call, ride, per_level) = (lift.call_seconds, lift.ride_seconds, lift.seconds_per_level);
        let times = [("call_seconds", call), ("ride_seconds", ride), ("seconds_per_level", per_level)];
        check_numbers(entry, Reason::BadLift, times.map(|(field, time)| (field, Some(time.0), SECONDS)))?;
        let mut landings: Vec<Landing> = Vec::new();
        for landing in &lift.landings {
            let landing = self.landing(entry, landing)?;
            if landings.iter().any(|earlier| earlier.level == landing.level) {
                let level = quoted(&self.levels[landing.level.index()].name);
                return Err(entry.error(Reason::BadLift, format!("has two landings on the level {level}; give one")));
            }
            landings.push(landing);
        }
        if landings.len() < 2 {
            return Err(entry.error(Reason::BadLift, "needs landings on at least two levels"));
        }
        Ok(Lift { name: lift.name.clone(), landings, call, out_of_service: lift.out_of_service, ride, per_level })
    }

    fn landing(&self, lift: Entry, landing: &description::Landing) -> Result<Landing, SiteError> {
        const BAD: Reason = Reason::BadLift;
        let id = self.names.level_of(lift, &landing.level)?;
        check_area(lift, BAD, "a cabin", &landing.cabin)?;
        check_position(lift, BAD, landing.position)?;
        check_numbers(lift, BAD, [("yaw", Some(landing.yaw.0), ANGLES)])?;
        let level = &self.levels[id.index()];
        let (cabin, position) = (level.clipped(&landing.cabin), landing.position + level.offset);
        let fault = if !(level.bounds.contains(position) && self.walls.contains(position)) {
            "off the floor; the cabin must be part of that level's free space"
        } else if !ClosedAreas::new(std::slice::from_ref(&cabin), self.scale).touches(Segment::point(position), 0.0) {
            "outside its cabin"
        } else {
            return Ok(Landing { level: id, cabin, position, yaw: landing.yaw });
        };
        let (level, position) = (quoted(&level.name), at(landing.position));
        Err(lift.error(BAD, format!("has a landing on the level {level} whose position, {position}, is {fault}")))
    }

    pub fn station(&self, index: usize, station: &description::Station) -> Result<Station, SiteError> {
        const BAD: Reason = Reason::BadStation;
        let entry = Entry { list: "stations", index, name: &station.name };
        let (level, heading, approach) =
            (self.names.level_of(entry, &station.level)?, station.heading, station.approach);
        check_position(entry, BAD, station.position)?;
        let numbers = [("heading", heading.map(|angle| angle.0), ANGLES), ("approach", Some(approach.0), APPROACHES)];
        check_numbers(entry, BAD, numbers)?;
        if approach.0 > 0.0 && heading.is_none() {
            return Err(entry.error(BAD, "has an approach but no heading; give the heading along which it runs"));
        }
        let position = station.position + self.levels[level.index()].offset;
        Ok(Station { name: station.name.clone(), level, position, heading, approach })
    }
}

fn check_numbers<const N: usize>(
    entry: Entry,
    reason: Reason,
    numbers: [(&str, Option<f64>, RangeInclusive<f64>); N],
) -> Result<(), SiteError> {
    for (field, number, range) in numbers {
        if let Some(number) = number.filter(|number| !range.contains(number)) {
            let (low, high) = range.into_inner();
            return Err(entry.error(reason, format!("has {number:?} as its {field}; give from {low} to {high}")));
        }
    }
    Ok(())
}

fn check_position(entry: Entry, reason: Reason, p: Point) -> Result<(), SiteError> {
    let fault = "has a position that is missing, is not finite, or lies beyond any map";
    if is_on_a_map(p) { Ok(()) } else { Err(entry.error(reason, fault)) }
}

fn check_area(entry: Entry, reason: Reason, what: &str, area: &Polygon) -> Result<(), SiteError> {
    area.fault().map_or(Ok(()), |fault| Err(entry.error(reason, format!("has {what} that is no polygon: {fault}"))))
}
