//! How long committed moves take.

use super::{Instance, MotionModel, Request};
use crate::geometry::{Metres, Seconds, Speed};
use crate::plan::{Motion, Move, MoveId, MoveKind, Resource, Waypoint};

/// In seconds. A speed of next to nothing must not make all later times too coarse.
const LONGEST_LEG: f64 = 1e7;

impl Request {
    /// Takes out of the committed moves all that only says when they were to run, so that it cannot change the plan.
    /// Each then begins at time 0 and goes at its waypoints' speeds, or else at top speed. Its `after` lists no move
    /// that has ended.
    pub fn forget_committed_times(&mut self) {
        let mut ids: Vec<MoveId> = self.committed.iter().map(|each| each.id).collect();
        ids.sort_unstable();
        let drive = |motion: &Motion| {
            let kind =
                self.robots.get(motion.robot.index()).and_then(|it| self.types.get(it.kind.index().checked_sub(1)?));
            let (speed, model) = kind.map_or((self.speed, self.motion_model), |kind| (kind.speed, kind.model));
            (motion.max_speed.filter(|&limit| limit < speed).unwrap_or(speed), model)
        };
        for each in &mut self.committed {
            each.after.retain(|id| id.place_among(&ids).is_some());
            retime(each, drive);
        }
    }
}

/// When each move would end. They must be well formed.
pub fn ends(Instance { request, site, .. }: &Instance) -> Vec<Seconds> {
    let wait = |resource: &Resource| match *resource {
        Resource::Door(zone) => site.zones()[zone.index()].access.unwrap_or_default().0,
        Resource::Lift(lift) => site.lifts()[lift.index()].call.0,
    };
    let ids: Vec<MoveId> = request.committed.iter().map(|each| each.id).collect();
    let (mut ends, mut free_from) = (Vec::<Seconds>::with_capacity(ids.len()), vec![0.0; request.robots.len()]);
    for committed in &request.committed {
        let robots = || committed.motions.iter().map(|motion| motion.robot.index());
        let listed = committed.after.iter().filter_map(|id| Some(ends[id.place_among(&ids[..ends.len()])?].0));
        let ready = listed.chain(robots().map(|robot| free_from[robot])).fold(0.0, f64::max);
        let begin = ready + committed.acquires.iter().map(wait).fold(0.0, f64::max);
        let span = |Motion { waypoints, .. }: &Motion| waypoints[waypoints.len() - 1].time.0 - waypoints[0].time.0;
        let end = begin + committed.motions.iter().map(span).fold(0.0, f64::max);
        robots().for_each(|robot| free_from[robot] = end);
        ends.push(Seconds(end));
    }
    ends
}

/// `drive` gives the top speed and the model for a motion. What is malformed stays so.
fn retime(each: &mut Move, drive: impl Fn(&Motion) -> (Speed, Option<MotionModel>)) {
    let Some(lead @ [first, .., last]) = each.motions.first().map(|motion| &motion.waypoints[..]) else { return };
    let (begin, span, count) = (first.time.0, last.time.0 - first.time.0, lead.len());
    let has_lead_times = |motion: &Motion| {
        motion.waypoints.iter().map(|at| at.time.0.to_bits()).eq(lead.iter().map(|at| at.time.0.to_bits()))
    };
    let time_for = |motion: &Motion, from: &Waypoint, to: &Waypoint| {
        drive(motion).0.time_for(Metres((to.point - from.point).norm())).0
    };
    let motions = &each.motions;
    if matches!(each.kind, MoveKind::Stop | MoveKind::Ride) && count == 2 {
        // To the microsecond, since the difference of two times is rounded by how late they are.
        let waypoints = &mut each.motions[0].waypoints;
        (waypoints[0].time, waypoints[1].time) = (Seconds(0.0), Seconds((span * 1e6).round() / 1e6));
    } else if motions.iter().all(has_lead_times) {
        let mut time = 0.0;
        for k in 0..count {
            let leg = |motion: &Motion| {
                let (from, to) = (&motion.waypoints[k.max(1) - 1], &motion.waypoints[k]);
                time_for(motion, from, to).max(time_on_wheels(from, to, drive(motion).1))
            };
            time += each.motions.iter().map(leg).fold(0.0, f64::max);
            each.motions.iter_mut().for_each(|motion| motion.waypoints[k].time = Seconds(time));
        }
    } else {
        // The robots keep pace in some other way, so the whole move is stretched until its fastest leg has top speed.
        let legs = motions.iter().flat_map(|motion| motion.waypoints.array_windows().map(move |leg| (motion, leg)));
        let stretch =
            legs.map(|(motion, [from, to])| time_for(motion, from, to) / (to.time.0 - from.time.0)).fold(0.0, f64::max);
        let waypoints = each.motions.iter_mut().flat_map(|motion| &mut motion.waypoints);
        waypoints.for_each(|at| at.time = Seconds((at.time.0 - begin) * stretch));
    }
}

/// What the speeds or the headings say that a leg takes. Unlike the difference of two times, it is the same to the last
/// bit whenever the move was to run.
fn time_on_wheels(from: &Waypoint, to: &Waypoint, model: Option<MotionModel>) -> f64 {
    let time = if from.point == to.point {
        let angle = from.heading.zip(to.heading).map(|(from, to)| from.angle_to(to));
        angle.zip(model.and_then(|model| model.turn_rate)).map(|(angle, rate)| angle.0 / rate)
    } else {
        from.speeds_to(to).map(|[first, last]| 2.0 * (to.point - from.point).norm() / (first + last).abs())
    };
    time.unwrap_or(0.0).min(LONGEST_LEG)
}
