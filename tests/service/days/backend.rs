//! A fleet backend with late robots. It shares no code with the service, and keeps a record of what really happened.

use std::collections::HashMap;
use std::ops::Range;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::floor::{Floor, Point, Rectangle};
use crate::common::Plan;
use crate::common::proto::{self, MoveKind, SolvePermutationRequest, place::Place};

/// In simulated seconds: between two calls, from a call to its reply, and how far a plan looks ahead.
const PERIOD: f64 = 4.0;
const CALL: f64 = 1.5;
const HORIZON: f64 = 16.0;
pub const DWELL: f64 = 1.0;

/// What a day holds in store.
#[derive(Clone, Debug)]
pub struct Script {
    pub seed: u64,
    pub robots: usize,
    pub length: f64,
    pub effort: proto::Effort,
    pub motion_model: Option<proto::MotionModel>,
    /// The first robot halts where it is, for these calls.
    pub breakdown: Range<f64>,
    /// Closed for these calls.
    pub closure: (Rectangle, Range<f64>),
}

/// A move, from when the backend hears of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    pub sent: proto::Move,
    /// The time of the call that planned it.
    pub asked: f64,
    pub begin: f64,
    /// Its time over that of the timetable.
    pub slowness: f64,
    /// Earlier than planned if its robot broke down.
    pub end: f64,
}

/// What a robot was told to do, and what it did.
#[derive(Clone, Debug, PartialEq)]
pub struct Log {
    pub start: Point,
    pub stops: Vec<Point>,
    pub runs: Vec<Run>,
}

pub struct Backend<'a> {
    script: &'a Script,
    graph_id: &'a str,
    logs: Vec<Log>,
    /// The moves that have not ended, in order. One that has not begun has an infinite `begin` and `end`.
    open: Vec<Run>,
    rng: Pcg64,
}

impl<'a> Backend<'a> {
    pub fn new(script: &'a Script, floor: &Floor, graph_id: &'a str) -> Self {
        let (mut rng, mut places) = (Pcg64::seed_from_u64(script.seed), floor.places());
        places.shuffle(&mut rng);
        let log = |&start| {
            let stops = (0..script.length as usize).map(|_| *floor.stations.choose(&mut rng).unwrap()).collect();
            Log { start, stops, runs: Vec::new() }
        };
        let logs = places[..script.robots].iter().map(log).collect();
        Self { script, graph_id, logs, open: Vec::new(), rng }
    }

    pub async fn work(mut self, mut solve: impl AsyncFnMut(SolvePermutationRequest) -> Plan) -> Vec<Log> {
        let length = self.script.length;
        for now in (0..).map(|call| f64::from(call) * PERIOD).take_while(|&now| now < length) {
            self.cut(now);
            let plan = solve(self.request(now)).await;
            let new = |sent: &proto::Move| {
                assert!(self.open.iter().all(|committed| committed.sent.id < sent.id) && sent.motions.len() == 1);
                Run { sent: sent.clone(), asked: now, begin: f64::INFINITY, slowness: 1.0, end: f64::INFINITY }
            };
            self.open.extend(plan.moves().map(new).collect::<Vec<_>>());
            self.drive(now..now + PERIOD);
        }
        self.logs
    }

    /// Commits the moves that have begun or could before the reply comes, and drops the others.
    fn cut(&mut self, now: f64) {
        let is_broken = self.script.breakdown.contains(&now);
        if let Some(last) = self.logs[0].runs.last_mut().filter(|_| is_broken) {
            last.end = last.end.min(now);
        }
        let mut ends = HashMap::new();
        self.open.retain(|run| {
            let begin = run.begin.min(run.release(now, &ends));
            let is_kept = begin < now + CALL && !(is_broken && run.robot() == 0);
            ends.insert(run.sent.id, if is_kept { begin + run.planned_length() } else { f64::INFINITY });
            is_kept
        });
    }

    /// Most moves run a little late, and a few very late.
    fn drive(&mut self, window: Range<f64>) {
        let mut ends = HashMap::new();
        for run in &mut self.open {
            let begin = run.release(window.start, &ends);
            if run.begin.is_infinite() && begin < window.end {
                run.slowness = self.rng.random_range(1.0..1.6) + if self.rng.random_bool(0.02) { 3.0 } else { 0.0 };
                (run.begin, run.end) = (begin, begin + run.planned_length() * run.slowness);
                self.logs[run.robot()].runs.push(run.clone());
            }
            ends.insert(run.sent.id, run.end);
        }
        self.open.retain(|run| run.end > window.end);
    }

    fn request(&self, now: f64) -> SolvePermutationRequest {
        let (area, closed) = &self.script.closure;
        let points = area.corners().map(|[x, y]| proto::Point { x, y }).to_vec();
        let area = proto::Polygon { outer: Some(proto::Ring { points }), holes: Vec::new() };
        SolvePermutationRequest {
            graph_id: self.graph_id.into(),
            robots: (0..self.logs.len()).map(|index| self.robot(index, now)).collect(),
            strategy: proto::Strategy::Drive.into(),
            effort: self.script.effort.into(),
            motion_model: self.script.motion_model,
            committed: self.open.iter().map(|run| run.sent.clone()).collect(),
            horizon: HORIZON,
            closed_areas: closed.contains(&now).then_some(area).into_iter().collect(),
            best_effort: true,
            ..Default::default()
        }
    }

    fn robot(&self, index: usize, now: f64) -> proto::Robot {
        let at = |[x, y]: Point| {
            Some(proto::Place { place: Some(Place::Position(proto::Point { x, y })), ..Default::default() })
        };
        let (log, committed) = (&self.logs[index], self.open.iter().filter(|run| run.robot() == index));
        let served: Vec<_> = log.visits().filter(|visit| visit.end <= now).collect();
        let settled = served.len() + committed.clone().filter(|run| run.is_stop()).count();
        let first = committed.map(|run| &run.waypoints()[0]).next();
        proto::Robot {
            start: at(first.map_or(log.place_at(now), |first| [first.x, first.y])),
            heading: log.runs.last().and_then(|run| run.waypoints().last()?.heading),
            stops: log.stops[settled..][..3]
                .iter()
                .map(|&stop| proto::Stop { place: at(stop), dwell: DWELL, heading: None })
                .collect(),
            goal: Some(proto::Place { place: Some(Place::Anywhere(true)), ..Default::default() }),
            pinned: index == 0 && self.script.breakdown.contains(&now),
            priority: now - served.last().map_or(0.0, |visit| visit.end),
            ..Default::default()
        }
    }
}

impl Run {
    pub fn waypoints(&self) -> &[proto::Waypoint] {
        &self.sent.motions[0].waypoints
    }

    /// When the robot really passes each waypoint, or would have but for a breakdown.
    pub fn times(&self) -> impl Iterator<Item = f64> {
        self.waypoints().iter().map(|at| self.begin + (at.t - self.waypoints()[0].t) * self.slowness)
    }

    pub fn place_at(&self, time: f64) -> Point {
        let (time, times, waypoints) = (time.min(self.end), self.times().collect::<Vec<_>>(), self.waypoints());
        let from = times.partition_point(|&passed| passed <= time).max(1) - 1;
        let Some(to) = waypoints.get(from + 1) else { return [waypoints[from].x, waypoints[from].y] };
        let (share, from) = ((time - times[from]) / (times[from + 1] - times[from]), waypoints[from]);
        [from.x + share * (to.x - from.x), from.y + share * (to.y - from.y)]
    }

    fn robot(&self) -> usize {
        self.sent.motions[0].robot as usize
    }

    fn is_stop(&self) -> bool {
        self.sent.kind() == MoveKind::Stop
    }

    fn planned_length(&self) -> f64 {
        self.waypoints().last().unwrap().t - self.waypoints()[0].t
    }

    /// Only `after` holds a move back, once its plan has come.
    fn release(&self, now: f64, ends: &HashMap<u64, f64>) -> f64 {
        self.sent.after.iter().filter_map(|id| ends.get(id).copied()).fold(now.max(self.asked + CALL), f64::max)
    }
}

impl Log {
    pub fn place_at(&self, time: f64) -> Point {
        self.runs.iter().rfind(|run| run.begin <= time).map_or(self.start, |run| run.place_at(time))
    }

    /// The stops at which it stood to the end.
    pub fn visits(&self) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(|run| run.is_stop() && Some(run.end) == run.times().last())
    }
}
