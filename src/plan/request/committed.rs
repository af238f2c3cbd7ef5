//! Whether committed moves are well formed, and lead on from the robots' starts. Their safety is for the verifier.

use super::Request;
use super::faults::{Faults, at, invalid, shortfall};
use super::values::DWELLS;
use crate::geometry::{Bounds, Metres, Point, Radians, Seconds, Segment, Speed};
use crate::graph::Graph;
use crate::plan::{Motion, MotionModel, Move, MoveId, MoveKind, PlanError, Waypoint};

/// Far more than any planner puts in one move.
const MOST_MOTIONS: usize = 16;
const MOST_WAYPOINTS: usize = 10_000;
/// It leaves room for the ids of new moves, also in languages whose integers are signed.
const LARGEST_ID: MoveId = MoveId(1 << 62);
/// How far apart two points may be and still be one, in radii. It is what the verifier allows on any map.
const SAME_PLACE: f64 = 1e-8;
/// In seconds. A speed of next to nothing must not make all later times too coarse.
const LONGEST_LEG: f64 = 1e7;

impl Request {
    /// Takes out of the committed moves all that only says when they were to run, so that it cannot change the plan.
    /// Each then begins at time 0 and goes at its waypoints' speeds, or else at top speed. Its `after` lists no move
    /// that has ended.
    pub fn forget_committed_times(&mut self) {
        let mut ids: Vec<MoveId> = self.committed.iter().map(|each| each.id).collect();
        ids.sort_unstable();
        for each in &mut self.committed {
            each.after.retain(|id| id.place_among(&ids).is_some());
            retime(each, self.speed, self.motion_model);
        }
    }
}

/// All but what needs the robots' starts.
pub fn check_form(graph: &Graph, request: &Request) -> Result<(), PlanError> {
    let (mut previous, bounds) = (None, graph.walls().bounds());
    let mut faults = Faults::default();
    for (index, each) in request.committed.iter().enumerate() {
        let subject = || format!("committed[{index}], move {},", each.id.0);
        if let Some(fault) = fault_of_move(each, previous.replace(each.id), request.robots.len()) {
            return Err(invalid("COMMITTED_MALFORMED", format!("{} {fault}", subject())));
        }
        for motion in &each.motions {
            if let Some((reason, fault)) = fault_of_motion(each.kind, motion, bounds) {
                faults.add(motion.robot, reason, format!("{} gives {} {fault}", subject(), request.name(motion.robot)));
            }
        }
    }
    faults.refuse(request)
}

/// Where the committed moves leave each robot.
pub fn origins(graph: &Graph, request: &Request, starts: &[Point]) -> Result<Vec<Point>, PlanError> {
    let (mut origins, mut last_moves) = (starts.to_vec(), vec![None; starts.len()]);
    let mut faults = Faults::default();
    for each in &request.committed {
        for Motion { robot, waypoints, .. } in &each.motions {
            let begin = waypoints[0].point;
            let was = std::mem::replace(&mut origins[robot.index()], waypoints[waypoints.len() - 1].point);
            let (gap, previous) = ((begin - was).norm(), last_moves[robot.index()].replace(each.id.0));
            if gap <= SAME_PLACE * graph.radius().get() {
                continue;
            }
            let (reason, place, advice) = match previous {
                None => {
                    ("COMMITTED_NOT_AT_START", "its start".into(), "start it where its first committed move begins")
                }
                Some(id) => {
                    ("COMMITTED_JUMPS", format!("the end of move {id}"), "send its moves in order, with no gap")
                }
            };
            let (id, name, gap) = (each.id.0, request.name(*robot), shortfall(gap));
            let message = format!(
                "committed move {id} of {name} begins at {}, {gap} m from {place}, {}; {advice}",
                at(begin),
                at(was)
            );
            faults.add(*robot, reason, message);
        }
    }
    faults.refuse(request).map(|()| origins)
}

/// When each move would end. They must be well formed.
pub fn ends(request: &Request) -> Vec<Seconds> {
    let ids: Vec<MoveId> = request.committed.iter().map(|each| each.id).collect();
    let (mut ends, mut free_from) = (Vec::<Seconds>::with_capacity(ids.len()), vec![0.0; request.robots.len()]);
    for committed in &request.committed {
        let robots = || committed.motions.iter().map(|motion| motion.robot.index());
        let listed = committed.after.iter().filter_map(|id| Some(ends[id.place_among(&ids[..ends.len()])?].0));
        let begin = listed.chain(robots().map(|robot| free_from[robot])).fold(0.0, f64::max);
        let span = |Motion { waypoints, .. }: &Motion| waypoints[waypoints.len() - 1].time.0 - waypoints[0].time.0;
        let end = begin + committed.motions.iter().map(span).fold(0.0, f64::max);
        robots().for_each(|robot| free_from[robot] = end);
        ends.push(Seconds(end));
    }
    ends
}

/// Gives each robot the heading with which its committed moves leave it.
pub fn update_headings(request: &mut Request) {
    for Motion { robot, waypoints, .. } in request.committed.iter().flat_map(|each| &each.motions) {
        let mut legs = waypoints.windows(2).map(|leg| leg[1].point - leg[0].point);
        let driven = || legs.rfind(|leg| leg.norm() > 0.0).map(|leg| Radians(libm::atan2(leg.y, leg.x)));
        let heading = &mut request.robots[robot.index()].heading;
        *heading = waypoints[waypoints.len() - 1].heading.or_else(driven).or(*heading);
    }
}

/// By robot: the speed with which its committed moves end, as far as they say.
pub fn last_speeds(request: &Request) -> Vec<f64> {
    let mut speeds = vec![0.0; request.robots.len()];
    for Motion { robot, waypoints, .. } in request.committed.iter().flat_map(|each| &each.motions) {
        let last = waypoints[waypoints.len() - 1];
        let speed = last.speed.filter(|speed| last.heading.is_some() && *speed > 0.0);
        speeds[robot.index()] = speed.map_or(0.0, |speed| speed.min(request.speed.get()));
    }
    speeds
}

fn fault_of_move(each: &Move, previous: Option<MoveId>, robots: usize) -> Option<String> {
    let stranger = each.motions.iter().find(|motion| motion.robot.index() >= robots);
    Some(if let Some(previous) = previous.filter(|&previous| previous >= each.id) {
        format!("comes after move {}; send each move once, in the order of the ids", previous.0)
    } else if each.id > LARGEST_ID {
        format!("has an id above {}", LARGEST_ID.0)
    } else if let Some(later) = each.after.iter().find(|&&listed| listed >= each.id) {
        format!("waits for move {}, which does not come before it", later.0)
    } else if !(1..=MOST_MOTIONS).contains(&each.motions.len()) {
        format!("has {} motions; give from 1 to {MOST_MOTIONS}", each.motions.len())
    } else {
        format!("moves robot {}, but the robots' indices run from 0 to {}", stranger?.robot.0, robots.saturating_sub(1))
    })
}

fn fault_of_motion(kind: MoveKind, motion: &Motion, floor: Bounds) -> Option<(&'static str, String)> {
    let waypoints = &motion.waypoints[..];
    let is_finite =
        |at: &Waypoint| [at.point.x, at.point.y, at.heading.unwrap_or_default().0].iter().all(|x| x.is_finite());
    let fault = if !(2..=MOST_WAYPOINTS).contains(&waypoints.len()) {
        format!("{} waypoints; give from 2 to {MOST_WAYPOINTS}", waypoints.len())
    } else if !waypoints.iter().all(is_finite) {
        "a waypoint that is not finite".into()
    } else if kind == MoveKind::Stop && !DWELLS.contains(&(waypoints[1].time.0 - waypoints[0].time.0)) {
        format!("a stop whose times are not from 0 to {} s apart", DWELLS.end())
    } else {
        let outside = waypoints.iter().find(|at| !floor.overlaps(&Segment::point(at.point).bounds()))?;
        return Some(("COMMITTED_UNSAFE", format!("a waypoint off the floor, at {}", at(outside.point))));
    };
    Some(("COMMITTED_MALFORMED", fault))
}

/// What is malformed stays so.
fn retime(each: &mut Move, speed: Speed, model: Option<MotionModel>) {
    let Some(lead @ [first, .., last]) = each.motions.first().map(|motion| &motion.waypoints[..]) else { return };
    let (begin, span, count) = (first.time.0, last.time.0 - first.time.0, lead.len());
    let has_lead_times = |motion: &Motion| {
        motion.waypoints.iter().map(|at| at.time.0.to_bits()).eq(lead.iter().map(|at| at.time.0.to_bits()))
    };
    let time_for = |from: &Waypoint, to: &Waypoint| speed.time_for(Metres((to.point - from.point).norm())).0;
    let motions = &each.motions;
    if each.kind == MoveKind::Stop && count == 2 {
        // To the microsecond, since the difference of two times is rounded by how late they are.
        let waypoints = &mut each.motions[0].waypoints;
        (waypoints[0].time, waypoints[1].time) = (Seconds(0.0), Seconds((span * 1e6).round() / 1e6));
    } else if motions.iter().all(has_lead_times) {
        let mut time = 0.0;
        for k in 0..count {
            let legs = each.motions.iter().map(|motion| (&motion.waypoints[k.max(1) - 1], &motion.waypoints[k]));
            time += legs.map(|(from, to)| time_for(from, to).max(time_on_wheels(from, to, model))).fold(0.0, f64::max);
            each.motions.iter_mut().for_each(|motion| motion.waypoints[k].time = Seconds(time));
        }
    } else {
        // The robots keep pace in some other way, so the whole move is stretched until its fastest leg has top speed.
        let legs = motions.iter().flat_map(|motion| motion.waypoints.windows(2));
        let stretch = legs.map(|leg| time_for(&leg[0], &leg[1]) / (leg[1].time.0 - leg[0].time.0)).fold(0.0, f64::max);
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
        from.speeds_to(to).map(|[first, last]| 2.0 * (to.point - from.point).norm() / (first + last))
    };
    time.unwrap_or(0.0).min(LONGEST_LEG)
}
