//! Turns maneuvers that are safe one after another into rounds that are safe at any pace, as they come.

use smallvec::SmallVec;

use super::clock::later_by;
use super::dependencies::{Dependencies, committed_sweeps};
use super::maneuver::{Maneuver, Sink};
use super::stream::{KeepGoing, RoundStream};
use super::sweeps::{ActionId, Sweep};
use crate::geometry::{Metres, Radius, Seconds, Speed, segments};
use crate::plan::request::Instance;
use crate::plan::{Motion, PlanError, Round, Summary, Waypoint};

/// A late maneuver may belong to an early round. Holding more moves back gives fewer rounds, and takes memory.
const MOST_OPEN_MOVES: usize = 200_000;

/// Starts each maneuver as early as those before it allow. Its robots start, turn and stop at once.
pub struct Timetable<'a> {
    radius: Radius,
    speed: Speed,
    one_at_a_time: bool,
    dependencies: Dependencies,
    stream: RoundStream<'a>,
}

impl<'a> Timetable<'a> {
    pub fn new(
        instance: &'a Instance,
        keep_going: KeepGoing<'a>,
        send: &'a mut dyn FnMut(Round) -> Result<(), PlanError>,
    ) -> Self {
        let mut dependencies = Dependencies::default();
        committed_sweeps(instance).for_each(|sweep| dependencies.add(sweep));
        let stream = RoundStream::new(instance, MOST_OPEN_MOVES, keep_going, send);
        Self {
            radius: instance.graph.radius(),
            speed: instance.request.speed,
            one_at_a_time: false,
            dependencies,
            stream,
        }
    }

    /// Gives each move a round of its own, and has it wait for the one before. Not for use with committed moves.
    pub fn one_at_a_time(self) -> Self {
        Self { one_at_a_time: true, ..self }
    }

    /// Sends the rounds that are still open. The summary's lower bound and unserved robots are left to the caller.
    pub fn finish(self) -> Result<Summary, PlanError> {
        self.stream.finish()
    }

    fn send(&mut self, maneuver: &Maneuver, after: &[ActionId]) -> Result<(), PlanError> {
        self.stream.push(
            maneuver.kind,
            after,
            in_step(maneuver, self.speed, self.stream.all_ended(after)),
            Default::default(),
        )
    }
}

impl Sink for Timetable<'_> {
    fn push(&mut self, maneuver: Maneuver) -> Result<(), PlanError> {
        let action = self.stream.next_action();
        if self.one_at_a_time {
            self.send(&maneuver, action.0.checked_sub(1).map(ActionId).as_slice())?;
            return self.stream.flush();
        }
        let mut legs = SmallVec::<[Sweep; 16]>::new();
        for track in &maneuver.tracks {
            let driven = segments(&track.points).filter(|leg| leg.a != leg.b);
            legs.extend(driven.map(|leg| Sweep { leg, radius: self.radius, robot: track.robot, action }));
        }
        let leaders = self.dependencies.leaders(&legs);
        legs.iter().for_each(|&sweep| self.dependencies.add(sweep));
        self.send(&maneuver, &self.stream.after(maneuver.tracks.iter().map(|track| track.robot), leaders))
    }

    fn keep_going(&self) -> Result<(), PlanError> {
        self.stream.keep_going()
    }
}

/// From each frame of the maneuver to the next, the robot with the longest leg drives at top speed.
fn in_step(maneuver: &Maneuver, speed: Speed, begin: Seconds) -> SmallVec<[Motion; 1]> {
    let mut times = SmallVec::<[Seconds; 8]>::from_slice(&[begin]);
    for frame in 1..maneuver.tracks[0].points.len() {
        let legs = maneuver.tracks.iter().map(|track| (track.points[frame] - track.points[frame - 1]).norm());
        times.push(Seconds(later_by(times[frame - 1].0, speed.time_for(Metres(legs.fold(0.0, f64::max))).0)));
    }
    let motions = maneuver.tracks.iter().map(|track| Motion {
        from_slot: track.from_slot,
        to_slot: track.to_slot,
        ..Motion::new(
            track.robot,
            times.iter().zip(&track.points).map(|(&time, &point)| Waypoint::new(time, point)).collect(),
        )
    });
    motions.collect()
}
