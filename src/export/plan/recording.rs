//! Where each robot is at each moment, and what it does there: what the animation and the player show, of a plan or of
//! a simulated day. All places are in the layout's frame.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::Plan;
use super::heat::Heat;
use super::layout::Layout;
use crate::geometry::{Point, Seconds};
use crate::plan::{Motion, Move, MoveId, MoveKind, Resource, RobotId, RobotType, Waypoint};
use crate::site::{Description, TypeId};

/// A shorter wait would only flicker.
const SHORTEST_WAIT: Seconds = Seconds(0.3);

pub struct Recording {
    pub layout: Arc<Layout>,
    /// By [`TypeId`].
    pub types: Vec<RobotType>,
    pub duration: Seconds,
    /// Whether it is of a fleet whose work never ends.
    pub is_endless: bool,
    pub tracks: Vec<Track>,
    /// The seconds that robots waited on each square.
    pub waits: Option<Heat>,
}

/// What one robot does.
pub struct Track {
    /// The user's own text, as are the names in `spells` and `jobs`. Every writer escapes them.
    pub id: String,
    pub kind: TypeId,
    /// The first is at time 0. A wait is a leg between two at one place, and a ride ends with a leg that takes no time.
    pub waypoints: Vec<Waypoint>,
    /// Each stop, and when the robot stands on it.
    pub visits: Vec<(Point, Range<Seconds>)>,
    /// What it does from each moment until the next. The first is at time 0.
    pub spells: Vec<(Seconds, Doing)>,
    /// Its job from each moment until the next, in words; empty for none.
    pub jobs: Vec<(Seconds, String)>,
    /// Where it ends, or else the stop that it is bound for when the recording ends.
    pub goal: Point,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Doing {
    pub state: State,
    /// Such as "waits for lift A". Empty where the state says it all.
    pub why: String,
    /// The robots that it waits for.
    pub blockers: Vec<RobotId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    /// Or riding a lift.
    Driving,
    /// At a stop.
    Working,
    Waiting,
    /// It has no job, or has done it.
    Idle,
    Broken,
    /// The service found its job impossible.
    Unserved,
}

/// How a recording is shown.
#[derive(Clone, Copy, Default)]
pub struct Showing {
    /// How long it takes on screen. By default that follows from its length.
    pub length: Option<Seconds>,
    pub goals: bool,
    pub paths: bool,
}

impl Recording {
    pub fn of(plan: &Plan) -> Self {
        let layout = Layout::new(plan.floors.clone(), plan.site.clone());
        let track = |task: &super::RobotTask| Track {
            goal: layout.place(task.goal_level, task.goal),
            ..Track::new(task.id.clone(), task.kind, layout.place(task.start_level, task.start))
        };
        let mut tracks: Vec<_> = plan.schedule.robots.iter().map(track).collect();
        let mut ends = FxHashMap::<MoveId, (Seconds, RobotId)>::default();
        for (_, each) in plan.schedule.moves() {
            let awaited = each.after.iter().filter_map(|id| ends.get(id)).max_by(|a, b| a.0.0.total_cmp(&b.0.0));
            let blocker = awaited.map(|&(_, robot)| robot);
            for motion in &each.motions {
                let track = &mut tracks[motion.robot.index()];
                track.follow(each, motion, blocker.filter(|&other| other != motion.robot), &layout);
                ends.insert(each.id, (track.last().time, motion.robot));
            }
        }
        tracks.iter_mut().for_each(|track| track.begin(track.last().time, State::Idle.into()));
        for unserved in &plan.unserved {
            let Some(track) = tracks.get_mut(unserved.robot as usize) else { continue };
            track.spells = vec![(Seconds(0.0), Doing::unserved(&unserved.message))];
        }
        let (types, duration) = (plan.types(), plan.summary.duration);
        Self { layout: layout.into(), types, duration, is_endless: false, tracks, waits: None }
    }

    /// How many robots are ever in the state.
    pub fn count(&self, state: State) -> usize {
        self.tracks.iter().filter(|track| track.spells.iter().any(|(_, doing)| doing.state == state)).count()
    }
}

impl Track {
    pub fn new(id: String, kind: TypeId, start: Point) -> Self {
        let (waypoints, spells) = (vec![Waypoint::new(Seconds(0.0), start)], vec![(Seconds(0.0), State::Idle.into())]);
        Self { id, kind, waypoints, visits: Vec::new(), spells, jobs: Vec::new(), goal: start }
    }

    /// Adds a motion whose waypoints are in the track's frame. A robot that rides stays in the cabin that it boarded
    /// until the ride ends.
    pub fn extend(&mut self, kind: MoveKind, waypoints: impl Iterator<Item = Waypoint>) {
        for (index, next) in waypoints.enumerate() {
            if kind == MoveKind::Ride && index > 0 {
                self.waypoints.push(Waypoint { time: next.time, ..self.last() });
            }
            if self.last() != next {
                self.waypoints.push(next);
            }
        }
    }

    pub fn begin(&mut self, now: Seconds, doing: Doing) {
        let is_brief = |(since, last): &mut (Seconds, Doing)| {
            *since >= now || (last.state == State::Waiting && *last != doing && now.0 - since.0 < SHORTEST_WAIT.0)
        };
        let since = self.spells.pop_if(is_brief).map_or(now, |(since, _)| since);
        if self.spells.last().is_none_or(|(_, last)| *last != doing) {
            self.spells.push((since, doing));
        }
    }

    pub fn last(&self) -> Waypoint {
        self.waypoints[self.waypoints.len() - 1]
    }

    /// Adds its part in a move on the timetable, and its wait before that.
    fn follow(&mut self, each: &Move, motion: &Motion, blocker: Option<RobotId>, layout: &Layout) {
        let Some(first) = motion.waypoints.first() else { return };
        if first.time.0 - self.last().time.0 >= SHORTEST_WAIT.0 {
            let why = each.acquires.first().map_or_else(String::new, |&it| waits_for(it, &layout.site));
            self.begin(self.last().time, Doing { state: State::Waiting, why, blockers: Vec::from_iter(blocker) });
        }
        let doing = match (each.kind, motion.to_level.and_then(|level| layout.levels.get(level.index()))) {
            (MoveKind::Stop, _) => State::Working.into(),
            (_, Some(level)) => Doing::new(State::Driving, format!("rides to {}", level.name)),
            (_, None) => State::Driving.into(),
        };
        self.begin(first.time, doing);
        let placed = |(level, at): (_, Waypoint)| Waypoint { point: layout.place(level, at.point), ..at };
        self.extend(each.kind, motion.on_levels().map(placed));
        if each.kind == MoveKind::Stop {
            self.visits.push((layout.place(motion.level, first.point), first.time..self.last().time));
        }
    }
}

impl Doing {
    pub fn new(state: State, why: String) -> Self {
        Self { state, why, blockers: Vec::new() }
    }

    /// `message` is the service's.
    pub fn unserved(message: &str) -> Self {
        Self::new(State::Unserved, format!("unserved: {message}"))
    }
}

impl From<State> for Doing {
    fn from(state: State) -> Self {
        Self::new(state, String::new())
    }
}

fn waits_for(resource: Resource, site: &Description) -> String {
    match resource {
        Resource::Door(zone) => site.zones.get(zone.index()).map(|door| format!("waits for door {}", door.name)),
        Resource::Lift(lift) => site.lifts.get(lift.index()).map(|lift| format!("waits for lift {}", lift.name)),
    }
    .unwrap_or_default()
}
