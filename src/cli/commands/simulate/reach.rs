//! Which of a site's stations a type of robot can serve. The service is asked, since it alone knows all that counts:
//! sizes, docks, lifts and rules.

use anyhow::Result;

use super::jobs::{Place, Target, Work};
use super::scenario::Scenario;
use crate::cli::client::Client;
use crate::cli::commands::check::trips::Trips;
use crate::cli::console::{Console, counted};
use crate::cli::failure::Exit;
use crate::geometry::Segment;
use crate::site::{StationId, TypeId, quoted};

/// How many stations are tried as the one that stands for the main part of the site.
const HUBS: usize = 7;
/// A warning names this many stations, and counts the rest.
const MOST_NAMED: usize = 5;

/// The type's work, with only those of its stations among which its robots can go there and back.
pub async fn within(scenario: &Scenario, kind: TypeId, client: &mut Client, console: Console) -> Result<Work> {
    let mut work = scenario.crew(kind).work.clone();
    let left_out = out_of_reach(scenario, kind, &work.stations(), client, console).await?;
    let reason = |station: &StationId| left_out.binary_search_by_key(station, |it| it.0).ok().map(|at| &left_out[at].1);
    let robots = match &*scenario.crew(kind).kind.name {
        "" => "the robots".into(),
        name => format!("robots of type {}", quoted(name)),
    };
    for job in &mut work.kinds {
        for (step, number) in job.steps.iter_mut().zip(1..) {
            let (Target::Random(stations) | Target::Any(stations)) = &mut step.target else { continue };
            let why = stations.iter().find_map(reason).map_or_else(String::new, |reason| format!(": {reason}"));
            stations.retain(|station| reason(station).is_none());
            let fault = match (&*job.name, stations.len()) {
                ("", 0 | 1) => format!("{robots} can go between no two of the site's stations"),
                (name, 0) => format!("{robots} can serve no station for stop {number} of {}", quoted(name)),
                _ => continue,
            };
            return Err(Exit::Impossible.because(fault + &why));
        }
    }
    if !left_out.is_empty() {
        let names = left_out.iter().take(MOST_NAMED).map(|it| quoted(&scenario.stations[it.0.index()].name));
        let names: Vec<_> = names.chain((left_out.len() > MOST_NAMED).then(|| "…".into())).collect();
        let (count, names) = (counted(left_out.len() as u64, "station"), names.join(", "));
        console.warn(&format!("{robots} leave out {count} that they cannot use ({names}); `triloop check` says why"));
    }
    Ok(work)
}

/// The stations that a robot cannot visit from the best of a few hubs and return, in order, each with the reason.
async fn out_of_reach(
    scenario: &Scenario,
    kind: TypeId,
    all: &[StationId],
    client: &mut Client,
    console: Console,
) -> Result<Vec<(StationId, String)>> {
    let places: Vec<_> = all.iter().filter_map(|&station| scenario.on_the_wire(Place::Station(station))).collect();
    let (robot, site) = (&scenario.crew(kind).kind, &scenario.site);
    let fits = |station: &StationId| {
        site.walls().is_clear(Segment::point(site.stations()[station.index()].position), robot.radius.get())
    };
    let roomy: Vec<_> = all.iter().zip(&places).filter(|(station, _)| fits(station)).map(|(_, place)| place).collect();
    let hubs = roomy.iter().copied().step_by(roomy.len().div_ceil(HUBS).max(1)).chain(places.first());
    let (hubs, bar) = (Vec::from_iter(hubs.take(HUBS).cloned()), &console.progress("surveying", None));
    let mut trips = Trips { client, template: &scenario.template, robot_type: &robot.name, bar };
    let Some(hub) = hubs.get(trips.hub(&hubs).await?) else { return Ok(Vec::new()) };
    let broken = trips.broken(hub, &places).await?.into_iter();
    Ok(broken.map(|it| (all[it.place], it.there.or(it.back).unwrap_or_default())).collect())
}
