//! Keeps robots in work: draws jobs that never run out, and hands those that arrive to the nearest idle robot.

use std::ops::RangeInclusive;

use anyhow::Result;
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::fleet::Fleet;
use crate::cli::commands::simulate::jobs::{Arrivals, Job, Orders, Place};
use crate::cli::commands::simulate::scenario::Scenario;
use crate::cli::failure::Exit;
use crate::geometry::{Metres, Point, Seconds};
use crate::service::proto;
use crate::site::TypeId;

/// How many stops the planner is told of. With the fewest, a robot leaves each in the direction of the next.
const STOPS_AHEAD: RangeInclusive<usize> = 3..=1000;

pub struct Supply<'a> {
    scenario: &'a Scenario,
    /// By robot.
    pub orders: Vec<Orders>,
    /// By robot, so that its endless jobs are its own, whatever the other robots do.
    rngs: Vec<Pcg64Mcg>,
    /// By type.
    pub arrivals: Vec<Option<Arrivals>>,
}

impl<'a> Supply<'a> {
    pub fn new(scenario: &'a Scenario, robots: usize, seed: u64) -> Self {
        let rates = scenario.crews.iter().map(|crew| crew.work.per_hour);
        Self {
            scenario,
            orders: (0..robots).map(|_| Orders::default()).collect(),
            rngs: (0..robots as u64).map(|robot| Pcg64Mcg::seed_from_u64(seed.wrapping_add(robot))).collect(),
            arrivals: rates.zip(1..).map(|(rate, k)| Some(Arrivals::new(rate?, seed.wrapping_sub(k)))).collect(),
        }
    }

    /// A robot is idle once all its stops are among its `committed` ones. Jobs go out in the order of their arrival.
    pub fn assign(&mut self, fleet: &Fleet, committed: &[usize], now: Seconds) {
        let scenario = self.scenario;
        for (kind, arrivals) in (0..).map(TypeId).zip(&mut self.arrivals) {
            let Some(arrivals) = arrivals.as_mut().filter(|it| it.next <= now) else { continue };
            let is_idle = |&robot: &usize| {
                let state = &fleet.robots[robot];
                state.track.kind == kind
                    && state.repaired_at <= now
                    && self.orders[robot].open().nth(committed[robot]).is_none()
            };
            let mut idle: Vec<_> = (0..fleet.robots.len()).filter(is_idle).collect();
            while !idle.is_empty() && arrivals.next <= now {
                let Some(job) = arrivals.take(&scenario.crew(kind).work) else { break };
                let distance =
                    |k: &usize| distance(scenario, fleet.robots[idle[*k]].track.last().point, job.stops[0].0);
                let nearest = (0..idle.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
                self.orders[idle.remove(nearest)].push(job);
            }
        }
    }

    /// The robot's stops after its `committed` ones, as far as they are known: enough to keep it busy for a period.
    pub fn stops(&mut self, robot: usize, kind: TypeId, committed: usize) -> Result<Vec<proto::Stop>> {
        let (scenario, orders) = (self.scenario, &mut self.orders[robot]);
        let (crew, mut stops, mut busy, mut last) = (scenario.crew(kind), Vec::new(), 0.0, None::<(Point, Seconds)>);
        while stops.len() < if busy < scenario.settings.period { *STOPS_AHEAD.end() } else { *STOPS_AHEAD.start() } {
            let next = orders.open().nth(committed + stops.len());
            let Some((place, dwell)) = next else {
                if crew.work.per_hour.is_some() {
                    break;
                }
                let anywhere = |rng: &mut _| crew.space.as_ref()?.find(rng, |p| scenario.may_stand(kind, p));
                let job = Job::draw(&crew.work, orders.last_place(), &mut self.rngs[robot], anywhere);
                orders.push(job.ok_or_else(|| Exit::Impossible.because("the floor has no room for random stops"))?);
                continue;
            };
            let (Some(point), dwell) = (scenario.point(place), scenario.dwell(place, dwell)) else { break };
            if let Some((from, dwell)) = last.replace((point, dwell)) {
                busy += dwell.0 + crew.kind.speed.time_for(Metres((point - from).norm())).0;
            }
            stops.push(proto::Stop { place: scenario.on_the_wire(place), dwell: dwell.0, heading: None });
        }
        Ok(stops)
    }
}

/// In a straight line, and for a group to its nearest station. Every place on another level is farther.
fn distance(scenario: &Scenario, from: Point, to: Place) -> f64 {
    let site = &scenario.site;
    let (level, own) = site.to_level(from);
    let apart = |point: Point| {
        let (other, theirs) = site.to_level(point);
        (theirs - own).norm() + if level == other { 0.0 } else { site.walls().bounds().size().norm() }
    };
    match to {
        Place::Group(group, _) => {
            site.group(group).iter().map(|it| apart(site.stations()[it.index()].position)).fold(f64::INFINITY, f64::min)
        }
        _ => scenario.point(to).map_or(0.0, apart),
    }
}
