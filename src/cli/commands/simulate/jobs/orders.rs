//! The jobs that a robot has been given, and those that wait for a robot.

use std::collections::VecDeque;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Target, Work};
use crate::geometry::{Point, Seconds};
use crate::site::{GroupId, StationId};

/// One robot's jobs that are not done, in order. A stop is *open* until it is served, and indices count open stops.
#[derive(Default)]
pub struct Orders {
    jobs: VecDeque<Job>,
    /// How many stops of the first job are served.
    served: usize,
    last_served: Option<Place>,
}

pub struct Job {
    /// Its index among its type's kinds.
    pub kind: usize,
    /// None where jobs never run out.
    pub arrived: Option<Seconds>,
    /// Each with its step's dwell.
    pub stops: Vec<(Place, Option<Seconds>)>,
    /// Otherwise its last stops were impossible, and are gone.
    pub is_whole: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// On the first level.
    Position(Point),
    Station(StationId),
    /// With the planner's latest choice, or until then any member.
    Group(GroupId, StationId),
    /// Where the job's earlier stop of this index is. That is a group, whose choice may still change.
    SameAs(usize),
}

/// Jobs that come at random moments, at a steady rate. Each is drawn only when it is taken.
pub struct Arrivals {
    pub next: Seconds,
    mean_gap: f64,
    rng: Pcg64Mcg,
}

impl Orders {
    pub fn push(&mut self, job: Job) {
        self.jobs.push_back(job);
    }

    pub fn current(&self) -> Option<&Job> {
        self.jobs.front()
    }

    pub fn open(&self) -> impl Iterator<Item = (Place, Option<Seconds>)> {
        self.jobs.iter().flat_map(|job| &job.stops).skip(self.served).copied()
    }

    /// Where its jobs leave the robot.
    pub fn last_place(&self) -> Option<Place> {
        self.jobs.back().and_then(|job| job.stops.last()).map(|stop| stop.0).or(self.last_served)
    }

    /// Takes the first stop off. Returns its job if that was its last.
    pub fn serve(&mut self) -> Option<Job> {
        let first = self.open().next();
        (self.served, self.last_served) = (self.served + 1, first.map(|stop| stop.0));
        self.jobs.pop_front_if(|job| job.stops.len() == self.served).inspect(|_| self.served = 0)
    }

    /// Notes the planner's choice for a group. If it `is_final`, later stops at the same place can be sent.
    pub fn choose(&mut self, stop: usize, station: StationId, is_final: bool) {
        let Some((job, index)) = self.locate(stop) else { return };
        let stops = &mut self.jobs[job].stops;
        let Place::Group(group, _) = stops[index].0 else { return };
        stops[index].0 = Place::Group(group, station);
        if is_final && stops.iter().any(|stop| stop.0 == Place::SameAs(index)) {
            stops[index].0 = Place::Station(station);
            stops
                .iter_mut()
                .filter(|stop| stop.0 == Place::SameAs(index))
                .for_each(|it| it.0 = Place::Station(station));
        }
    }

    /// Drops this stop and all after it.
    pub fn cancel_from(&mut self, stop: usize) {
        let Some((job, index)) = self.locate(stop) else { return };
        self.jobs[job].stops.truncate(index);
        self.jobs[job].is_whole = false;
        self.jobs.truncate(job + usize::from(stop > 0 && index > 0));
        self.served = if self.jobs.is_empty() { 0 } else { self.served };
    }

    /// The stop's job, and its index in that.
    fn locate(&self, stop: usize) -> Option<(usize, usize)> {
        let mut index = self.served + stop;
        for (job, length) in self.jobs.iter().map(|job| job.stops.len()).enumerate() {
            if index < length {
                return Some((job, index));
            }
            index -= length;
        }
        None
    }
}

impl Job {
    /// No random stop is at the place before it, which for the first is `previous`, if there is a choice. None if
    /// `anywhere` finds no position.
    pub fn draw(
        work: &Work,
        mut previous: Option<Place>,
        rng: &mut Pcg64Mcg,
        anywhere: impl Fn(&mut Pcg64Mcg) -> Option<Point>,
    ) -> Option<Self> {
        let kinds = Vec::from_iter(0..work.kinds.len());
        let kind = if kinds.len() == 1 { 0 } else { *kinds.choose_weighted(rng, |&it| work.kinds[it].weight).ok()? };
        let mut stops = Vec::<(Place, _)>::new();
        for step in &work.kinds[kind].steps {
            let place = match &step.target {
                Target::Anywhere => Place::Position(anywhere(rng)?),
                Target::Random(stations) => {
                    let mut two = stations.sample(rng, 2).map(|&station| Place::Station(station));
                    two.find(|&place| Some(place) != previous).or(previous)?
                }
                Target::Any(stations) => Place::Group(step.group?, *stations.first()?),
                &Target::SameAs(earlier) => match stops[earlier].0 {
                    Place::Group(..) => Place::SameAs(earlier),
                    known => known,
                },
            };
            stops.push((place, step.dwell));
            previous = Some(place);
        }
        Some(Self { kind, arrived: None, stops, is_whole: true })
    }
}

impl Place {
    pub fn station(self) -> Option<StationId> {
        match self {
            Self::Station(station) | Self::Group(_, station) => Some(station),
            Self::Position(_) | Self::SameAs(_) => None,
        }
    }
}

impl Arrivals {
    pub fn new(per_hour: f64, seed: u64) -> Self {
        let mut arrivals = Self { next: Seconds(0.0), mean_gap: 3600.0 / per_hour, rng: Pcg64Mcg::seed_from_u64(seed) };
        arrivals.advance();
        arrivals
    }

    /// The job that has waited longest.
    pub fn take(&mut self, work: &Work) -> Option<Job> {
        let job = Job { arrived: Some(self.next), ..Job::draw(work, None, &mut self.rng, |_| None)? };
        self.advance();
        Some(job)
    }

    /// How many have come by then, and not been taken.
    pub fn backlog(mut self, now: Seconds) -> u64 {
        std::iter::from_fn(|| (self.next <= now).then(|| self.advance())).count() as u64
    }

    fn advance(&mut self) {
        self.next.0 -= self.mean_gap * libm::log(1.0 - self.rng.random::<f64>());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn orders(jobs: &[&[Place]]) -> Orders {
        let job = |stops: &&[Place]| Job {
            kind: 0,
            arrived: None,
            stops: stops.iter().map(|&place| (place, None)).collect(),
            is_whole: true,
        };
        Orders { jobs: jobs.iter().map(job).collect(), ..Orders::default() }
    }

    fn places(orders: &Orders) -> Vec<Place> {
        orders.open().map(|stop| stop.0).collect()
    }

    #[test]
    fn a_stop_at_the_same_place_follows_only_a_final_choice() {
        let [first, second] = [0, 1].map(StationId);
        let mut orders = orders(&[&[Place::Station(first), Place::Group(GroupId(0), first), Place::SameAs(1)]]);
        assert!(orders.serve().is_none());
        orders.choose(0, second, false);
        assert_eq!(places(&orders), [Place::Group(GroupId(0), second), Place::SameAs(1)]);
        orders.choose(0, second, true);
        assert_eq!(places(&orders), [Place::Station(second); 2]);
    }

    #[test]
    fn a_job_that_is_cut_short_is_not_whole() {
        let job = [0, 1, 2].map(|index| Place::Station(StationId(index)));
        let mut orders = orders(&[&job, &job, &job]);
        orders.cancel_from(4);
        assert_eq!(places(&orders), [job[0], job[1], job[2], job[0]]);
        let ends = [(); 4].map(|()| orders.serve().map(|job| job.is_whole));
        assert_eq!(ends, [None, None, Some(true), Some(false)]);

        let mut begun = self::orders(&[&job]);
        begun.serve();
        begun.cancel_from(0);
        assert!(begun.current().is_none() && begun.served == 0 && begun.last_place() == Some(job[0]));
    }
}
