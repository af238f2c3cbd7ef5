//! The sums that a day's figures are made of. Only what happens after the warm-up counts.

use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;

use super::activity::{Activity, Facility};
use super::tracks::waypoint_at;
use crate::cli::commands::simulate::scenario::Scenario;
use crate::export::plan::{Heat, Track};
use crate::export::report::TimeUse;
use crate::geometry::{Metres, Seconds, Segment};
use crate::plan::Waypoint;
use crate::site::{StationId, TypeId};

/// A map of traffic has at most this many squares along a side, which bounds the report's size.
const MOST_SQUARES: f64 = 250.0;

/// In seconds, where nothing else is said.
pub struct Sums {
    /// By type, and then in the order of [`TimeUse::ALL`].
    pub time: Vec<[f64; TimeUse::ALL.len()]>,
    /// By type and kind: how long each job took.
    pub jobs: Vec<Vec<Vec<f64>>>,
    /// By robot: how many it served.
    pub stops: Vec<usize>,
    pub distance: Metres,
    /// Of any robot, at a stretch.
    pub longest_wait: f64,
    pub loads: BTreeMap<Facility, Load>,
    /// The metres driven on each square of the layout.
    pub traffic: Heat,
    /// In the layout.
    pub waits: Heat,
    /// In the plane, on large squares: only the waits in traffic.
    pub jams: Heat,
}

#[derive(Clone, Copy, Default)]
pub struct Load {
    pub visits: u32,
    /// With any robot on it, in it or calling it. In a zone with a capacity, each robot counts for its share of that.
    pub busy: f64,
    /// By all robots together.
    pub waited: f64,
    /// In robots.
    pub longest_queue: u32,
}

pub struct Tally<'a> {
    scenario: &'a Scenario,
    measured: Range<Seconds>,
    pub sums: Sums,
    /// By robot.
    states: Vec<State>,
    /// In the open window: when each robot used a facility.
    uses: BTreeMap<Facility, Vec<Range<f64>>>,
}

#[derive(Clone, Default)]
struct State {
    /// How long it has waited without a break.
    waiting: f64,
    awaited: Option<Facility>,
    touched: SmallVec<[Facility; 2]>,
}

impl Sums {
    /// By the robots of the type with this index, for whatever reason.
    pub fn waited(&self, kind: usize) -> f64 {
        TimeUse::ALL.into_iter().filter(|it| it.is_waiting()).map(|it| self.time[kind][it as usize]).sum()
    }
}

impl<'a> Tally<'a> {
    pub fn new(scenario: &'a Scenario, robots: usize) -> Self {
        let crews = scenario.crews.iter().filter(|crew| !crew.work.kinds.is_empty());
        let radius = crews.map(|crew| crew.kind.radius.get()).fold(f64::INFINITY, f64::min);
        let side = radius.max(scenario.layout.bounds().size().max() / MOST_SQUARES);
        let sums = Sums {
            time: vec![Default::default(); scenario.crews.len()],
            jobs: scenario.crews.iter().map(|crew| vec![Vec::new(); crew.work.kinds.len()]).collect(),
            stops: vec![0; robots],
            distance: Metres(0.0),
            longest_wait: 0.0,
            loads: BTreeMap::new(),
            traffic: Heat::new(Metres(side)),
            waits: Heat::new(Metres(2.0 * side)),
            jams: Heat::new(Metres(8.0 * radius)),
        };
        let (measured, states) = (scenario.settings.measured(), vec![State::default(); robots]);
        Self { scenario, measured, sums, states, uses: BTreeMap::new() }
    }

    pub fn spend(&mut self, robot: usize, track: &Track, activity: &Activity, during: Range<Seconds>) {
        let Some(during) = self.counted(during.start.0..during.end.0) else { return };
        let (time_use, seconds) = (activity.time_use(self.scenario), during.end - during.start);
        let (sums, state) = (&mut self.sums, &mut self.states[robot]);
        sums.time[track.kind.index()][time_use as usize] += seconds;
        state.waiting = if time_use.is_waiting() { state.waiting + seconds } else { 0.0 };
        sums.longest_wait = sums.longest_wait.max(state.waiting);
        if time_use.is_waiting() {
            let here = waypoint_at(&track.waypoints, Seconds(during.start)).point;
            sums.waits.add(self.scenario.shown(here), seconds);
            if time_use == TimeUse::Traffic {
                sums.jams.add(here, seconds);
            }
        }
        state.awaited = activity.awaited();
        state.awaited.inspect(|&facility| sums.loads.entry(facility).or_default().waited += seconds);
        match *activity {
            Activity::Working(Some(station)) => self.uses.entry(Facility::Station(station)).or_default().push(during),
            Activity::Calling(facility) => self.uses.entry(facility).or_default().push(during),
            _ => {}
        }
    }

    pub fn stop(&mut self, robot: usize, station: Option<StationId>, end: Seconds) {
        if end > self.measured.start {
            self.sums.stops[robot] += 1;
            station.inspect(|&it| self.sums.loads.entry(Facility::Station(it)).or_default().visits += 1);
        }
    }

    pub fn job(&mut self, of_type: TypeId, kind: usize, during: Range<Seconds>) {
        if during.end > self.measured.start {
            self.sums.jobs[of_type.index()][kind].push(during.end.0 - during.start.0);
        }
    }

    /// Closes a window whose time has been spent, with each robot's type and its way through it.
    pub fn close(&mut self, driven: &[(TypeId, Vec<Waypoint>)]) {
        for (robot, (kind, track)) in driven.iter().enumerate() {
            track.windows(2).filter(|leg| leg[0].time < leg[1].time).for_each(|leg| self.follow(robot, *kind, leg));
        }
        for (facility, uses) in std::mem::take(&mut self.uses) {
            let capacity =
                if let Facility::Zone(it) = facility { self.scenario.site.zones()[it.index()].capacity } else { None };
            self.sums.loads.entry(facility).or_default().busy += busy_time(uses, capacity.unwrap_or(1));
        }
        let mut awaited: Vec<_> = self.states.iter().filter_map(|state| state.awaited).collect();
        awaited.sort_unstable();
        for queue in awaited.chunk_by(|a, b| a == b) {
            let longest = &mut self.sums.loads.entry(queue[0]).or_default().longest_queue;
            *longest = (*longest).max(queue.len() as u32);
        }
    }

    /// Adds a leg to the traffic, and to the zones and lifts that it touches, in pieces of half a square.
    fn follow(&mut self, robot: usize, kind: TypeId, leg: &[Waypoint]) {
        let (site, radius) = (&self.scenario.site, self.scenario.crew(kind).kind.radius.get() * (1.0 - 1e-6));
        let touched = |way: Segment| -> SmallVec<[Facility; 2]> {
            let zones = site.zones_touching(kind, way, radius).into_iter().map(Facility::Zone);
            zones.chain(site.lift_touching(way, radius).map(Facility::Lift)).collect()
        };
        let way = Segment::new(leg[0].point, leg[1].point);
        let (is_clear, shift) = (touched(way).is_empty(), self.scenario.shown(way.a) - way.a);
        let pieces = (2.0 * way.length() / self.sums.traffic.side().0).ceil().max(1.0);
        for [from, to] in (0..pieces as u32).map(|k| [k, k + 1].map(|end| f64::from(end) / pieces)) {
            let [begin, end] = [from, to].map(|share| leg[0].time.0 + share * (leg[1].time.0 - leg[0].time.0));
            let now = if is_clear { SmallVec::new() } else { touched(Segment::new(way.at(from), way.at(to))) };
            let before = std::mem::replace(&mut self.states[robot].touched, now.clone());
            let Some(during) = self.counted(begin..end) else { continue };
            if way.a != way.b {
                self.sums.distance.0 += way.length() / pieces;
                self.sums.traffic.add(way.at((from + to) / 2.0) + shift, way.length() / pieces);
            }
            for facility in now {
                self.sums.loads.entry(facility).or_default().visits += u32::from(!before.contains(&facility));
                self.uses.entry(facility).or_default().push(during.clone());
            }
        }
    }

    /// The part that is measured.
    fn counted(&self, during: Range<f64>) -> Option<Range<f64>> {
        Some(during.start.max(self.measured.start.0)..during.end).filter(|part| !part.is_empty())
    }
}

/// The time under at least one of the uses, each counting for its share of the capacity.
fn busy_time(uses: Vec<Range<f64>>, capacity: u32) -> f64 {
    let mut changes: Vec<_> = uses.into_iter().flat_map(|during| [(during.start, 1), (during.end, -1)]).collect();
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut busy, mut users) = (0.0, 0_i32);
    for pair in changes.windows(2) {
        users += pair[0].1;
        busy += (pair[1].0 - pair[0].0) * (f64::from(users) / f64::from(capacity)).min(1.0);
    }
    busy
}
