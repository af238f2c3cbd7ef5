//! Random robots on a site.

use anyhow::Result;
use rand::{Rng, RngExt, SeedableRng};

use super::FreeSpace;
use crate::cli::failure::Exit;
use crate::geometry::{Point, Radius, Region, Segment};
use crate::plan::RobotType;
use crate::service::proto::{self, place::Place};
use crate::site::{LevelId, Site, TypeId};

/// Where robots of one type may be left standing.
pub struct Ground<'a> {
    site: &'a Site,
    kind: TypeId,
    /// By level.
    spaces: Vec<FreeSpace>,
}

impl<'a> Ground<'a> {
    pub fn new(site: &'a Site, floors: &[Region], kind: TypeId, types: &[RobotType]) -> Result<Self> {
        let spaces = floors.iter().map(|floor| FreeSpace::new(floor, types[kind.index()].radius));
        Ok(Self { site, kind, spaces: spaces.collect::<Result<_>>()? })
    }

    pub fn radius(&self) -> Radius {
        self.spaces[0].radius()
    }

    /// Whether a robot fits at this point of the plane, and no rule keeps it from stopping there.
    pub fn allows(&self, at: Point) -> bool {
        let (spot, radius) = (Segment::point(at), self.radius().built());
        let mut zones =
            self.site.zones_touching(self.kind, spot, radius).into_iter().map(|zone| &self.site.zones()[zone.index()]);
        !zones.any(|zone| zone.keep_out || zone.no_stopping)
            && self.site.lift_touching(spot, radius).is_none()
            && self.site.walls().is_clear(spot, radius)
            && self.site.walls().contains(at)
    }

    /// A point of the plane in the largest part of a level, where a robot would be in no door and use up no capacity.
    pub fn find(&self, level: LevelId, rng: &mut impl Rng, is_wanted: impl Fn(Point) -> bool) -> Option<Point> {
        let space = &self.spaces[level.index()];
        let is_plain = |at| {
            let zones = self.site.zones_touching(self.kind, Segment::point(at), space.radius().built());
            zones
                .iter()
                .map(|zone| &self.site.zones()[zone.index()])
                .all(|zone| zone.capacity.is_none() && zone.access.is_none())
        };
        let in_plane = |at| self.site.to_plane(level, at);
        space
            .find(rng, |at| is_wanted(in_plane(at)) && self.allows(in_plane(at)) && is_plain(in_plane(at)))
            .map(in_plane)
    }

    /// A point of the plane as a request has it.
    pub fn place(&self, at: Point) -> proto::Place {
        let (level, at) = self.site.to_level(at);
        proto::Place { place: Some(Place::Position(at.into())), level: self.site.levels()[level.index()].name.clone() }
    }
}

/// The named types take turns. A robot's goal is on any level that a lift in service joins to its start's.
pub fn on_site(
    count: u32,
    seed: u64,
    site: &Site,
    floors: &[Region],
    types: &[RobotType],
) -> Result<Vec<proto::Robot>> {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let kinds = (u32::from(types.len() > 1)..types.len() as u32).map(TypeId).take(count as usize);
    let grounds = kinds.map(|kind| Ground::new(site, floors, kind, types)).collect::<Result<Vec<_>>>()?;
    let mut taken: [Vec<(Point, f64)>; 2] = Default::default();
    let robot = |(index, ground): (u32, &Ground)| {
        let (kind, from) = (&types[ground.kind.index()], LevelId(rng.random_range(0..floors.len() as u32)));
        let lifts = site.lifts().iter().filter(|lift| !lift.out_of_service && lift.landing(from).is_some());
        let stops: Vec<_> = lifts.flat_map(|lift| &lift.landings).map(|landing| landing.level).chain([from]).collect();
        let (to, radius) = (stops[rng.random_range(0..stops.len())], kind.radius.built());
        let [start, goal] = [(from, 0), (to, 1)].map(|(level, end)| {
            let is_vacant = |at: Point| taken[end].iter().all(|(other, its)| (other - at).norm() >= radius + its);
            let found = ground.find(level, &mut rng, is_vacant)?;
            taken[end].push((found, radius));
            Some(ground.place(found))
        });
        if start.is_none() || goal.is_none() {
            return Err(
                Exit::Impossible.because(format!("--random {count}: {index} robots at random positions fill a level"))
            );
        }
        Ok(proto::Robot { id: format!("r{index}"), start, goal, robot_type: kind.name.clone(), ..Default::default() })
    };
    (0..count).zip(grounds.iter().cycle()).map(robot).collect()
}
