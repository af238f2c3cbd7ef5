//! A site: levels, zones, lifts and stations, checked and indexed.
//!
//! All levels lie side by side in one plane, so those who plan know only points, and a ride is a jump between two.

pub mod description;
mod entries;
mod error;
mod ids;
pub mod limits;
mod names;
mod parts;
mod plane;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use description::Description;
use entries::Context;
pub use error::{SiteError, quoted};
pub use ids::{GroupId, LevelId, LiftId, StationId, TypeId, ZoneId};
pub use names::Names;
pub use parts::{Landing, Level, Lift, Side, Station, Zone};
pub use plane::Originals;
use smallvec::SmallVec;

use crate::geometry::{ClosedAreas, Grid, Metres, Point, Polygon, Radius, Region, Segment, Walls, at};

/// How far from the line of an approach a point may be and still lie on it, in metres.
const ON_THE_LINE: f64 = 1e-6;
/// The radius of a robot's centre, in metres, so that a way through an area's corners is not missed.
const CENTRE: f64 = 1e-9;

#[derive(Debug)]
pub struct Site {
    floor: Region,
    walls: Arc<Walls>,
    levels: Vec<Level>,
    zones: Vec<Zone>,
    lifts: Vec<Lift>,
    stations: Vec<Station>,
    groups: Vec<Vec<StationId>>,
    passing_side: Side,
    names: Names,
    /// By [`ZoneId`].
    zone_areas: ClosedAreas,
    cabins: ClosedAreas,
    lift_of_cabin: Vec<LiftId>,
    /// The stations that lie within their levels' bounds, each with the line of its approach if that does too.
    lines: Vec<(StationId, Segment)>,
    line_grid: Grid,
    has_docks: bool,
    /// Of the stations and landings.
    originals: Originals,
}

impl Site {
    /// There is a floor for each level, or one if there are no levels. The named types get ids from 1. `scale` is a
    /// typical robot's radius.
    pub fn new(
        floors: &[&Region],
        type_names: &[&str],
        description: &Description,
        scale: Radius,
    ) -> Result<Self, SiteError> {
        assert_eq!(floors.len(), description.levels.len().max(1), "each level has a floor");
        entries::check_totals(description)?;
        let names = Names::new(type_names, description)?;
        let levels = plane::levels(floors, description.levels.iter().map(|it| &*it.name).chain([""]), scale);
        let moved =
            floors.iter().zip(&levels).flat_map(|(floor, level)| floor.polygons.iter().map(|it| level.clipped(it)));
        let floor = Region { polygons: moved.collect() };
        let walls = Arc::new(Walls::new(&floor, 3.0 * scale.get()));

        let context = Context { names: &names, levels: &levels, walls: &walls, scale };
        let zones = each(&description.zones, |index, zone| context.zone(index, zone))?;
        let lifts = each(&description.lifts, |index, lift| context.lift(index, lift))?;
        let stations = each(&description.stations, |index, station| context.station(index, station))?;
        let plain = Self { names, passing_side: description.passing_side, ..Self::empty(floor, walls, levels, scale) };
        Ok(Self { zones, lifts, stations, ..plain }.indexed(description, scale))
    }

    /// One level with nothing on it. The walls are the floor's.
    pub fn bare(floor: &Region, walls: Arc<Walls>, scale: Radius) -> Self {
        Self::empty(floor.clone(), walls, plane::levels(&[floor], [""].into_iter(), scale), scale)
    }

    fn empty(floor: Region, walls: Arc<Walls>, levels: Vec<Level>, scale: Radius) -> Self {
        Self {
            floor,
            walls,
            levels,
            zones: Vec::new(),
            lifts: Vec::new(),
            stations: Vec::new(),
            groups: Vec::new(),
            passing_side: Side::default(),
            names: Names::default(),
            zone_areas: ClosedAreas::new(&[], scale),
            cabins: ClosedAreas::new(&[], scale),
            lift_of_cabin: Vec::new(),
            lines: Vec::new(),
            line_grid: Grid::fitted(&[], scale.get()),
            has_docks: false,
            originals: Originals::default(),
        }
    }

    fn indexed(mut self, description: &Description, scale: Radius) -> Self {
        self.zone_areas = ClosedAreas::new(&Vec::from_iter(self.zones.iter().map(|zone| zone.area.clone())), scale);
        let mut cabins: Vec<Polygon> = Vec::new();
        for ((id, lift), given) in (0..).map(LiftId).zip(&self.lifts).zip(&description.lifts) {
            for (landing, given) in lift.landings.iter().zip(&given.landings) {
                cabins.push(landing.cabin.clone());
                self.lift_of_cabin.push(id);
                self.originals.insert(landing.position, given.position);
            }
        }
        self.cabins = ClosedAreas::new(&cabins, scale);
        self.groups = vec![Vec::new(); self.names.groups().len()];
        for ((id, station), given) in (0..).map(StationId).zip(&self.stations).zip(&description.stations) {
            for group in given.groups.iter().filter_map(|name| self.names.group(name)) {
                let members = &mut self.groups[group.index()];
                members.extend((members.last() != Some(&id)).then_some(id));
            }
            let (line, bounds) = (station.approach_line(), self.levels[station.level.index()].bounds);
            if bounds.contains(line.b) {
                self.lines.push((id, if bounds.contains(line.a) { line } else { Segment::point(line.b) }));
                self.originals.insert(station.position, given.position);
            }
        }
        self.line_grid = Grid::fitted(&Vec::from_iter(self.lines.iter().map(|it| it.1)), 3.0 * scale.get());
        self.has_docks = self.lines.iter().any(|(_, line)| line.a != line.b);
        self
    }

    /// Of all levels.
    pub fn walls(&self) -> &Walls {
        &self.walls
    }

    /// Of all levels.
    pub fn floor(&self) -> &Region {
        &self.floor
    }

    /// At least one.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    pub fn zones(&self) -> &[Zone] {
        &self.zones
    }

    pub fn lifts(&self) -> &[Lift] {
        &self.lifts
    }

    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    /// In rising order, and at least one.
    pub fn group(&self, id: GroupId) -> &[StationId] {
        &self.groups[id.index()]
    }

    pub fn passing_side(&self) -> Side {
        self.passing_side
    }

    pub fn names(&self) -> &Names {
        &self.names
    }

    /// A point beyond its level's bounds may fall on another level.
    #[inline]
    pub fn to_plane(&self, level: LevelId, p: Point) -> Point {
        if level == LevelId(0) { p } else { p + self.levels[level.index()].offset }
    }

    #[inline]
    pub fn level_at(&self, p: Point) -> LevelId {
        LevelId(self.levels[1..].partition_point(|level| level.bounds.min.x <= p.x) as u32)
    }

    /// Stations and landings come back to the last bit.
    pub fn to_level(&self, p: Point) -> (LevelId, Point) {
        match self.level_at(p) {
            LevelId(0) => (LevelId(0), p),
            level => (level, self.originals.get(p).unwrap_or(p - self.levels[level.index()].offset)),
        }
    }

    /// A point of the plane as messages show it.
    pub fn at(&self, p: Point) -> String {
        let (level, p) = self.to_level(p);
        self.at_on(level, p)
    }

    /// A point in a level's frame as messages show it.
    pub fn at_on(&self, level: LevelId, p: Point) -> String {
        if self.levels.len() == 1 {
            at(p)
        } else {
            format!("{} on {}", at(p), quoted(&self.levels[level.index()].name))
        }
    }

    /// The zones that bind the type and that a disc on `way` overlaps, in rising order. Radius 0 asks about the
    /// centre, for which a zone's edge is part of it.
    #[inline]
    pub fn zones_touching(&self, kind: TypeId, way: Segment, radius: f64) -> SmallVec<[ZoneId; 2]> {
        if self.zones.is_empty() {
            return SmallVec::new();
        }
        let touched = self.zone_areas.touched(way, radius.max(CENTRE)).into_iter().map(|area| ZoneId(area.0));
        touched.filter(|zone| self.zones[zone.index()].binds(kind)).collect()
    }

    /// The lifts of which a disc on `way` overlaps any cabin, in rising order.
    #[inline]
    pub fn lifts_touching(&self, way: Segment, radius: f64) -> SmallVec<[LiftId; 2]> {
        let cabins = self.cabins.touched(way, radius.max(CENTRE));
        let mut lifts: SmallVec<_> = cabins.into_iter().map(|cabin| self.lift_of_cabin[cabin.index()]).collect();
        lifts.dedup();
        lifts
    }

    /// The first of them.
    #[inline]
    pub fn lift_touching(&self, way: Segment, radius: f64) -> Option<LiftId> {
        self.lifts_touching(way, radius).first().copied()
    }

    /// Of any station. 0 if none has one.
    pub fn longest_approach(&self) -> Metres {
        Metres(self.stations.iter().map(|station| station.approach.0).fold(0.0, f64::max))
    }

    /// The first station with an approach on whose line, from its entry to its position, the whole way lies.
    #[inline]
    pub fn dock_under(&self, way: Segment) -> Option<StationId> {
        if !self.has_docks {
            return None;
        }
        let near = self.line_grid.near(Segment::point(way.a), ON_THE_LINE).map(|index| &self.lines[index]);
        let is_under =
            |line: &Segment| [way.a, way.b].iter().all(|&p| line.distance_squared_to(p) <= ON_THE_LINE.powi(2));
        near.filter(|(_, line)| line.a != line.b && is_under(line)).map(|&(station, _)| station).min()
    }

    /// Those whose positions lie within `reach` of the point. One may come more than once.
    pub fn stations_near(&self, p: Point, reach: f64) -> impl Iterator<Item = StationId> {
        let near = self.line_grid.near(Segment::point(p), reach).map(|index| &self.lines[index]);
        near.filter(move |(_, line)| (line.b - p).norm() <= reach).map(|&(station, _)| station)
    }

    /// The nearest of them that has an approach.
    pub fn dock_at(&self, p: Point, reach: f64) -> Option<StationId> {
        let station = |id: &StationId| &self.stations[id.index()];
        let docks = self.stations_near(p, reach.max(ON_THE_LINE)).filter(|id| station(id).approach.0 > 0.0);
        docks.min_by_key(|id| ((station(id).position - p).norm().to_bits(), *id))
    }
}

fn each<T, U>(entries: &[T], read: impl Fn(usize, &T) -> Result<U, SiteError>) -> Result<Vec<U>, SiteError> {
    entries.iter().enumerate().map(|(index, entry)| read(index, entry)).collect()
}
