//! Where each robot is at each moment: what the animation and the player show, of a plan or of a simulated day.

use std::ops::Range;

use super::Plan;
use crate::geometry::{Point, Radius, Region, Seconds, Speed};
use crate::plan::{MoveKind, Waypoint};

pub struct Recording<'a> {
    pub floor: &'a Region,
    pub radius: Radius,
    pub speed: Speed,
    /// In radians a second. Only robots that have one face any particular way.
    pub turn_rate: Option<f64>,
    pub duration: Seconds,
    /// Whether it is of a fleet whose work never ends.
    pub is_endless: bool,
    pub tracks: Vec<Track>,
    /// Where robots waited, and for how long.
    pub waits: Vec<(Point, Seconds)>,
}

/// What one robot does.
pub struct Track {
    /// The user's own text. Every writer escapes it.
    pub id: String,
    /// The first is at time 0. A wait is a leg between two at one place.
    pub waypoints: Vec<Waypoint>,
    /// Each stop, and when the robot stands on it.
    pub visits: Vec<(Point, Range<Seconds>)>,
    pub breakdowns: Vec<Range<Seconds>>,
    /// Where it ends, or else the stop that it is bound for when the recording ends.
    pub goal: Point,
}

/// How a recording is shown.
#[derive(Clone, Copy, Default)]
pub struct Showing {
    /// How long it takes on screen. By default that follows from its length.
    pub length: Option<Seconds>,
    pub goals: bool,
    pub paths: bool,
}

impl<'a> Recording<'a> {
    pub fn of(plan: &'a Plan) -> Self {
        let robots = plan.schedule.robots.iter();
        let mut tracks: Vec<_> = robots.map(|it| Track::new(it.id.clone(), it.start, it.goal)).collect();
        for (_, each) in plan.schedule.moves() {
            for motion in &each.motions {
                let track = &mut tracks[motion.robot.index()];
                track.extend(motion.waypoints.iter().copied());
                if let (MoveKind::Stop, [first, last]) = (each.kind, &motion.waypoints[..]) {
                    track.visits.push((first.point, first.time..last.time));
                }
            }
        }
        Self {
            floor: &plan.floors[0],
            radius: plan.radius,
            speed: plan.speed,
            turn_rate: plan.schedule.motion_model.and_then(|model| model.turn_rate),
            duration: plan.summary.duration,
            is_endless: false,
            tracks,
            waits: Vec::new(),
        }
    }
}

impl Track {
    pub fn new(id: String, start: Point, goal: Point) -> Self {
        let waypoints = vec![Waypoint::new(Seconds(0.0), start)];
        Self { id, waypoints, visits: Vec::new(), breakdowns: Vec::new(), goal }
    }

    pub fn extend(&mut self, waypoints: impl Iterator<Item = Waypoint>) {
        for next in waypoints {
            if self.last() != next {
                self.waypoints.push(next);
            }
        }
    }

    pub fn last(&self) -> Waypoint {
        self.waypoints[self.waypoints.len() - 1]
    }
}
