//! From the sums of days to figures.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::bottleneck;
use super::day::{Facility, Load, Outcome};
use super::scenario::Scenario;
use crate::export::report::{
    CrewFigures, FleetFigures, JobFigures, KindFigures, Percentiles, PlaceFigures, Spread, TimeUse,
};
use crate::geometry::{Metres, Seconds};
use crate::site::{GroupId, TypeId};

/// Of one day. The fields are those of `days` in `--json`.
#[derive(Serialize)]
pub struct DayFigures {
    pub robots: u32,
    seed: u64,
    pub duration: Seconds,
    jobs: usize,
    jobs_per_hour: f64,
    stops: usize,
    stops_per_hour: f64,
    /// Of any one robot.
    fewest_stops: usize,
    distance: Metres,
    /// Of the robots' time: with work, and standing or wandering in a queue, but neither at a stop nor broken.
    waiting_share: f64,
    pub longest_wait: Seconds,
    breakdowns: u32,
    pub cancelled_jobs: u32,
    /// Why the first of those was impossible.
    pub first_refusal: Option<String>,
    /// By reason: robots held up, summed over all calls.
    pub holdups: BTreeMap<&'static str, u64>,
    pub calls: usize,
    /// The only figures that depend on the machine.
    pub call_seconds: CallSeconds,
}

#[derive(Serialize)]
pub struct CallSeconds {
    pub mean: f64,
    pub p95: f64,
    pub max: f64,
}

impl DayFigures {
    pub fn of(day: &Outcome, scenario: &Scenario) -> Self {
        let (Outcome { sums, calls, .. }, settings) = (day, &scenario.settings);
        let (jobs, stops) = (sums.jobs.iter().flatten().map(Vec::len).sum(), sums.stops.iter().sum());
        let waited: f64 = (0..sums.time.len()).map(|kind| sums.waited(kind)).sum();
        let [p95, max] = percentiles(calls.clone(), [95, 100]).unwrap_or_default();
        Self {
            robots: sums.stops.len() as u32,
            seed: day.seed,
            duration: settings.duration(),
            jobs,
            jobs_per_hour: settings.per_hour(jobs as f64),
            stops,
            stops_per_hour: settings.per_hour(stops as f64),
            fewest_stops: sums.stops.iter().copied().min().unwrap_or(0),
            distance: sums.distance,
            waiting_share: waited / sums.stops.len() as f64 / settings.duration().0,
            longest_wait: Seconds(sums.longest_wait),
            breakdowns: day.breakdowns,
            cancelled_jobs: day.cancelled_jobs,
            first_refusal: day.first_refusal.clone(),
            holdups: day.holdups.clone(),
            calls: calls.len(),
            call_seconds: CallSeconds { mean: calls.iter().sum::<f64>() / calls.len() as f64, p95, max },
        }
    }
}

/// The days of one fleet: one for each seed.
pub struct Days<'a> {
    pub scenario: &'a Scenario,
    /// By type.
    pub counts: &'a [u32],
    pub outcomes: &'a [Outcome],
}

impl Days<'_> {
    pub fn figures(&self) -> FleetFigures {
        let present: Vec<_> = (0..self.counts.len()).filter(|&kind| self.counts[kind] > 0).collect();
        let whole = self.crew(String::new(), &present);
        let types: Vec<_> = present.iter().map(|&kind| self.crew(self.type_name(kind), &[kind])).collect();
        let pressed = present.iter().zip(&types).filter(|(_, crew)| !bottleneck::keeps_up(crew));
        let pressed: Vec<_> = pressed.map(|(&kind, _)| kind).collect();
        let (places, groups) = (self.places(), self.groups());
        FleetFigures {
            stops_per_hour: self.spread(|day| DayFigures::of(day, self.scenario).stops_per_hour),
            kinds: present.iter().flat_map(|&kind| self.kinds(kind)).collect(),
            bottleneck: match &pressed[..] {
                [] => bottleneck::none(&whole),
                kinds => bottleneck::find(
                    (self.scenario, self.outcomes),
                    &self.crew(String::new(), kinds),
                    &types,
                    [&places, &groups],
                ),
            },
            whole,
            types,
            places,
            groups,
        }
    }

    /// Of all robots of the types with these indices.
    fn crew(&self, name: String, kinds: &[usize]) -> CrewFigures {
        let robots: u32 = kinds.iter().map(|&kind| self.counts[kind]).sum();
        let all_time = f64::from(robots) * self.scenario.settings.duration().0;
        let share = |it: TimeUse| {
            self.spread(|day| kinds.iter().map(|&kind| day.sums.time[kind][it as usize]).sum::<f64>() / all_time)
        };
        let has_arrivals = kinds.iter().any(|&kind| self.scenario.crews[kind].work.per_hour.is_some());
        CrewFigures {
            name,
            robots,
            jobs: self.jobs(|day| kinds.iter().flat_map(|&kind| day.sums.jobs[kind].concat()).collect()),
            backlog: has_arrivals.then(|| self.spread(|day| kinds.iter().map(|&it| day.backlogs[it] as f64).sum())),
            waiting_share: self.spread(|day| kinds.iter().map(|&kind| day.sums.waited(kind)).sum::<f64>() / all_time),
            time: TimeUse::ALL.into_iter().map(|it| (it, share(it))).collect(),
        }
    }

    fn kinds(&self, of_type: usize) -> impl Iterator<Item = KindFigures> {
        let kinds = self.scenario.crews[of_type].work.kinds.iter().enumerate();
        kinds.filter(|(_, kind)| !kind.name.is_empty()).map(move |(index, kind)| KindFigures {
            name: kind.name.clone(),
            robot_type: self.type_name(of_type),
            jobs: self.jobs(|day| day.sums.jobs[of_type][index].clone()),
        })
    }

    /// `times` gives the seconds of each job of a day.
    fn jobs(&self, times: impl Fn(&Outcome) -> Vec<f64>) -> JobFigures {
        let of_days: Vec<_> = self.outcomes.iter().filter_map(|day| percentiles(times(day), [50, 95])).collect();
        let [median, p95] = [0, 1].map(|k| Spread::of(of_days.iter().map(|day| day[k])));
        JobFigures {
            jobs_per_hour: self.spread(|day| self.scenario.settings.per_hour(times(day).len() as f64)),
            job_seconds: median.zip(p95).map(|(median, p95)| Percentiles { median, p95 }),
        }
    }

    fn places(&self) -> Vec<PlaceFigures> {
        let used: BTreeSet<_> = self.outcomes.iter().flat_map(|day| day.sums.loads.keys().copied()).collect();
        let place = |it: Facility| self.place(it.kind(self.scenario), it.name(self.scenario), &[it]);
        longest_queue_first(used.into_iter().map(place))
    }

    fn groups(&self) -> Vec<PlaceFigures> {
        let site = &self.scenario.site;
        let group = |(id, name): (GroupId, &String)| {
            let members: Vec<_> = site.group(id).iter().copied().map(Facility::Station).collect();
            PlaceFigures { members: Some(members.len()), ..self.place("group", name, &members) }
        };
        let groups = (0..).map(GroupId).zip(site.names().groups()).map(group);
        longest_queue_first(groups.filter(|group| group.visits_per_hour.max > 0.0 || group.queue.max > 0.0))
    }

    fn place(&self, kind: &'static str, name: &str, members: &[Facility]) -> PlaceFigures {
        let loads = |day: &Outcome| Vec::from_iter(members.iter().filter_map(|it| day.sums.loads.get(it).copied()));
        let duration = self.scenario.settings.duration().0;
        let a_second = |part: &dyn Fn(&Load) -> f64| {
            self.spread(|day| loads(day).iter().map(part).fold(0.0, |sum, part| sum + part) / duration)
        };
        let (visits_per_hour, queue) = (a_second(&|it| 3600.0 * f64::from(it.visits)), a_second(&|it| it.waited));
        PlaceFigures {
            kind,
            name: name.into(),
            members: None,
            visits_per_hour,
            busy: a_second(&|load| load.busy / members.len() as f64),
            queue,
            longest_queue: self.outcomes.iter().flat_map(loads).map(|load| load.longest_queue).max().unwrap_or(0),
            // Little's law.
            mean_wait: (visits_per_hour.mean > 0.0).then(|| Seconds(3600.0 * queue.mean / visits_per_hour.mean)),
        }
    }

    fn spread(&self, figure: impl Fn(&Outcome) -> f64) -> Spread {
        Spread::of(self.outcomes.iter().map(figure)).unwrap_or_default()
    }

    fn type_name(&self, kind: usize) -> String {
        self.scenario.type_name(TypeId(kind as u32)).into()
    }
}

fn longest_queue_first(places: impl Iterator<Item = PlaceFigures>) -> Vec<PlaceFigures> {
    let mut places: Vec<_> = places.collect();
    places.sort_by(|a, b| b.queue.mean.total_cmp(&a.queue.mean).then(b.busy.mean.total_cmp(&a.busy.mean)));
    places
}

/// By nearest rank. None if there are no values.
fn percentiles(mut values: Vec<f64>, percents: [usize; 2]) -> Option<[f64; 2]> {
    values.sort_by(f64::total_cmp);
    (!values.is_empty()).then(|| percents.map(|percent| values[(values.len() * percent).div_ceil(100) - 1]))
}
