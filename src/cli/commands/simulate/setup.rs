//! From flags and files to a scenario. What can be checked before a floor is embedded, is.

use std::path::Path;

use anyhow::Result;

use super::jobs::{self, JobKind, Work};
use super::mix::{FleetOptions, Mix};
use super::reach;
use super::scenario::{Crew, Scenario, Station};
use super::settings::Settings;
use crate::cli::client::Client;
use crate::cli::console::Console;
use crate::cli::input::fault_in;
use crate::cli::plan_options::PlanOptions;
use crate::cli::robots::{self, FreeSpace};
use crate::cli::site::{ObtainedSite, SiteSource};
use crate::export::plan::Layout;
use crate::geometry::{Point, Segment, at};
use crate::site::{StationId, TypeId};

pub struct Setup<'a> {
    source: &'a SiteSource,
    /// Those of `--stations`, and that file.
    listed: Option<(&'a Path, Vec<robots::Station>)>,
    /// By type: what the site file gives.
    jobs: Vec<Option<Work>>,
    settings: Settings,
    pub mix: Mix,
}

impl<'a> Setup<'a> {
    pub fn read(
        source: &'a SiteSource,
        stations: Option<&'a Path>,
        fleets: &FleetOptions,
        settings: &Settings,
    ) -> Result<Self> {
        let names: Vec<_> = [""].into_iter().chain(source.robot_types.iter().map(|kind| &*kind.name)).collect();
        let mut jobs = vec![None; names.len()];
        if let Some((path, section)) = source.jobs() {
            if let Some(stations) = stations {
                return Err(fault_in(
                    stations,
                    "the site file has jobs, which name its own stations; leave out --stations",
                ));
            }
            let site = source.checked(source.floors_here())?;
            for (kind, work) in
                jobs::read(section, &site, &names[1..]).map_err(|error| fault_in(path, error.message))?
            {
                jobs[kind.index()] = Some(work);
            }
        }
        let is_a_study = source.jobs().is_some() || fleets.target.is_some();
        let settings = if is_a_study { settings.clone().for_a_study() } else { settings.clone() };
        settings.check()?;
        let mix = fleets.resolve(&names, &jobs)?;
        // A fleet can reach a rate only if its work does not run out.
        for (kind, work) in (0..).map(TypeId).zip(&mut jobs).filter(|_| fleets.target.is_some()) {
            work.iter_mut().filter(|_| mix.is_varied(kind)).for_each(|work| work.per_hour = None);
        }
        let listed = stations.map(|path| robots::read_stations(path).map(|stations| (path, stations))).transpose()?;
        Ok(Self { source, listed, jobs, settings, mix })
    }

    pub async fn complete(
        self,
        obtained: &ObtainedSite<'_>,
        planning: &PlanOptions,
        client: &mut Client,
        console: Console,
    ) -> Result<(Scenario, Mix)> {
        let floors = obtained.floors(client).await?;
        let site = self.source.checked(&floors)?;
        let own = site.stations().iter().map(|it| Station { name: it.name.clone(), point: it.position, dwell: None });
        let listed = self.listed.iter().flat_map(|(_, stations)| stations);
        let listed = listed.map(|it| Station { name: at(it.place), point: it.place, dwell: it.dwell });
        let stations: Vec<_> = own.chain(listed).collect();
        let first_served = if self.listed.is_some() { site.stations().len() } else { 0 };
        let served: Vec<_> = (first_served as u32..stations.len() as u32).map(StationId).collect();

        let mut crews = Vec::new();
        for ((kind, work), &weight) in obtained.types(planning).into_iter().zip(self.jobs).zip(&self.mix.weights) {
            let plain = || Work { kinds: vec![JobKind::plain(served.clone())], ..Work::default() };
            let work = if weight == 0 { Work::default() } else { work.unwrap_or_else(plain) };
            let needs_space = weight > 0 && (self.listed.is_some() || served.is_empty());
            let space = needs_space.then(|| FreeSpace::new(&floors[0], kind.radius)).transpose()?;
            if let (Some((path, stations)), Some(space)) = (&self.listed, &space) {
                check_stations(path, stations, space)?;
            }
            crews.push(Crew { kind, work, space });
        }
        let layout = Layout::new(floors, self.source.description.clone()).into();
        let mut scenario =
            Scenario { settings: self.settings, template: obtained.request(planning), site, layout, crews, stations };
        for kind in (0..scenario.crews.len() as u32).map(TypeId) {
            if scenario.crew(kind).space.is_none() {
                scenario.crews[kind.index()].work = reach::within(&scenario, kind, client, console).await?;
            }
        }
        Ok((scenario, self.mix))
    }
}

/// Under `best_effort` the service would only leave such a station's robots unserved.
fn check_stations(path: &Path, stations: &[robots::Station], space: &FreeSpace) -> Result<()> {
    let fault = |place: Point| match space.walls() {
        walls if !walls.contains(place) => Some("lies outside the free space; give metres, in the floor's frame"),
        walls if !walls.is_clear(Segment::point(place), space.radius().get() * (1.0 - 1e-10)) => {
            Some("is closer to a wall than a robot's radius")
        }
        _ => (!space.contains(place)).then_some("is cut off from the largest part of the floor"),
    };
    let Some((station, fault)) = stations.iter().find_map(|it| Some((it, fault(it.place)?))) else { return Ok(()) };
    Err(fault_in(
        path,
        format!("{}: the station at ({}, {}) {fault}", station.source, station.place.x, station.place.y),
    ))
}
