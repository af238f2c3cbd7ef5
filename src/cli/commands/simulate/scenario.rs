//! What all days of one command have in common: the site, the types of robot and their work.

use std::sync::Arc;

use super::jobs::{Place, UNTYPED, Work};
use super::settings::Settings;
use crate::cli::robots::FreeSpace;
use crate::export::plan::Layout;
use crate::geometry::{Point, Seconds, Segment};
use crate::plan::RobotType;
use crate::service::proto::{self, place};
use crate::site::{LevelId, Site, StationId, TypeId};

pub struct Scenario {
    pub settings: Settings,
    /// A request without robots or moves.
    pub template: proto::SolvePermutationRequest,
    /// Days are run in its plane.
    pub site: Site,
    /// They are shown in this.
    pub layout: Arc<Layout>,
    /// By [`TypeId`].
    pub crews: Vec<Crew>,
    /// By [`StationId`]: the site's, and then those of `--stations`.
    pub stations: Vec<Station>,
}

/// The robots of one type.
pub struct Crew {
    pub kind: RobotType,
    /// It has no kinds of job if no fleet has such robots.
    pub work: Work,
    /// The part of the first level where they start and stop, unless they serve the site's stations.
    pub space: Option<FreeSpace>,
}

pub struct Station {
    pub name: String,
    /// In the plane.
    pub point: Point,
    pub dwell: Option<Seconds>,
}

impl Scenario {
    pub fn crew(&self, kind: TypeId) -> &Crew {
        &self.crews[kind.index()]
    }

    pub fn type_name(&self, kind: TypeId) -> &str {
        if kind == TypeId(0) { UNTYPED } else { &self.crew(kind).kind.name }
    }

    /// Whether jobs were described. Otherwise each stop is one.
    pub fn has_jobs(&self) -> bool {
        self.crews.iter().flat_map(|crew| &crew.work.kinds).any(|kind| !kind.name.is_empty())
    }

    /// What figures count.
    pub fn noun(&self) -> &'static str {
        if self.has_jobs() { "job" } else { "stop" }
    }

    /// None while it depends on a choice.
    pub fn point(&self, place: Place) -> Option<Point> {
        match place {
            Place::Position(point) => Some(point),
            _ => place.station().map(|station| self.stations[station.index()].point),
        }
    }

    /// `given` is the job's.
    pub fn dwell(&self, place: Place, given: Option<Seconds>) -> Seconds {
        given.or_else(|| self.stations[place.station()?.index()].dwell).unwrap_or(Seconds(self.settings.dwell))
    }

    /// As a request names it. None while it depends on a choice.
    pub fn on_the_wire(&self, place: Place) -> Option<proto::Place> {
        let named = match place {
            Place::Group(group, _) => place::Place::Group(self.site.names().groups()[group.index()].clone()),
            Place::Station(id) if self.is_of_the_site(id) => {
                place::Place::Station(self.stations[id.index()].name.clone())
            }
            _ => return Some(self.position(LevelId(0), self.point(place)?)),
        };
        Some(proto::Place { place: Some(named), level: String::new() })
    }

    /// `point` is in the level's frame.
    pub fn position(&self, level: LevelId, point: Point) -> proto::Place {
        let level = if level == LevelId(0) { String::new() } else { self.site.levels()[level.index()].name.clone() };
        proto::Place { place: Some(place::Place::Position(point.into())), level }
    }

    pub fn is_of_the_site(&self, station: StationId) -> bool {
        station.index() < self.site.stations().len()
    }

    /// From the plane to the layout.
    pub fn shown(&self, point: Point) -> Point {
        let (level, point) = self.site.to_level(point);
        self.layout.place(level, point)
    }

    /// Whether a robot may start or stop there, as far as zones, lifts and docks go. No two then contend for anything.
    pub fn may_stand(&self, kind: TypeId, point: Point) -> bool {
        let (site, here, radius) = (&self.site, Segment::point(point), self.crew(kind).kind.radius.built());
        let mut zones = site.zones_touching(kind, here, radius).into_iter().map(|zone| &site.zones()[zone.index()]);
        site.lift_touching(here, radius).is_none()
            && zones.all(|zone| !zone.keep_out && !zone.no_stopping && zone.capacity.is_none() && zone.access.is_none())
    }
}
