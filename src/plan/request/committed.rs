//! Whether committed moves are well formed, and lead on from the robots' starts. Their safety is for the verifier.

use super::faults::{Cause, Faults, invalid, shortfall};
use super::values::DWELLS;
use super::{Instance, Request};
use crate::geometry::{Point, Radians, Segment};
use crate::plan::{Motion, Move, MoveId, MoveKind, PlanError, Waypoint};
use crate::reason::Reason;
use crate::site::{LevelId, Site};

/// Far more than any planner puts in one move.
const MOST_MOTIONS: usize = 16;
const MOST_WAYPOINTS: usize = 10_000;
/// It leaves room for the ids of new moves, also in languages whose integers are signed.
const LARGEST_ID: MoveId = MoveId(1 << 62);
/// How far apart two points may be and still be one, in radii. It is what the verifier allows on any map.
const SAME_PLACE: f64 = 1e-8;

/// All but what needs the robots' starts.
pub fn check_form(instance: &Instance) -> Result<(), PlanError> {
    let (request, mut previous, mut faults) = (&instance.request, None, Faults::default());
    for (index, each) in request.committed.iter().enumerate() {
        let subject = || format!("committed[{index}], move {},", each.id.0);
        if let Some(fault) = fault_of_move(each, previous.replace(each.id), request.robots.len()) {
            return Err(invalid(Reason::CommittedMalformed, format!("{} {fault}", subject())));
        }
        for motion in &each.motions {
            if let Some((reason, fault)) = fault_of_motion(instance, each.kind, motion) {
                faults.add(motion.robot, reason, format!("{} gives {} {fault}", subject(), request.name(motion.robot)));
            }
        }
    }
    faults.refuse(request)
}

/// They must be well formed.
pub fn take_into_plane(Instance { site, request, originals, .. }: &mut Instance) {
    for motion in request.committed.iter_mut().flat_map(|each| &mut each.motions) {
        let levels = levels(motion);
        (motion.level, motion.to_level) = (LevelId(0), None);
        for (at, level) in motion.waypoints.iter_mut().zip(levels).filter(|(_, level)| *level != LevelId(0)) {
            let given = at.point;
            at.point = site.to_plane(level, given);
            originals.insert(at.point, given);
        }
    }
}

/// Of each waypoint, and on without end.
fn levels(&Motion { level, to_level, .. }: &Motion) -> impl Iterator<Item = LevelId> + Clone + use<> {
    [level].into_iter().chain(std::iter::repeat(to_level.unwrap_or(level)))
}

/// Where the committed moves leave each robot.
pub fn origins(instance: &Instance, starts: &[Point]) -> Result<Vec<Point>, PlanError> {
    let Instance { site, graph, request, .. } = instance;
    let (mut origins, mut last_moves) = (starts.to_vec(), vec![None; starts.len()]);
    let mut faults = Faults::default();
    for each in &request.committed {
        for Motion { robot, waypoints, .. } in &each.motions {
            let begin = waypoints[0].point;
            let was = std::mem::replace(&mut origins[robot.index()], waypoints[waypoints.len() - 1].point);
            let (gap, previous) = ((begin - was).norm(), last_moves[robot.index()].replace(each.id.0));
            if gap <= SAME_PLACE * graph.radius().get().min(instance.kind(*robot).radius.get()) {
                continue;
            }
            let (reason, place, advice) = match previous {
                None => {
                    (Reason::CommittedNotAtStart, "its start".into(), "start it where its first committed move begins")
                }
                Some(id) => {
                    (Reason::CommittedJumps, format!("the end of move {id}"), "send its moves in order, with no gap")
                }
            };
            let gap = if site.level_at(begin) == site.level_at(was) { shortfall(gap) + " m" } else { "a ride".into() };
            let (id, name) = (each.id.0, request.name(*robot));
            let message = format!(
                "committed move {id} of {name} begins at {}, {gap} from {place}, {}; {advice}",
                site.at(begin),
                site.at(was)
            );
            faults.add(*robot, reason, message);
        }
    }
    faults.refuse(request).map(|()| origins)
}

/// Gives each robot the heading with which its committed moves leave it.
pub fn update_headings(site: &Site, request: &mut Request) {
    for each in &request.committed {
        for Motion { robot, waypoints, .. } in &each.motions {
            let (heading, last) = (&mut request.robots[robot.index()].heading, waypoints[waypoints.len() - 1]);
            let implied = || match each.kind {
                MoveKind::Ride => {
                    Some(Radians(heading.as_ref()?.0 + yaw(site, last.point)? - yaw(site, waypoints[0].point)?))
                }
                _ => {
                    let [from, to] = waypoints.array_windows().rfind(|[from, to]| from.point != to.point)?;
                    let is_reversing = from.speed.zip(to.speed).is_some_and(|(first, last)| first + last < 0.0);
                    let leg = if is_reversing { from.point - to.point } else { to.point - from.point };
                    Some(Radians(libm::atan2(leg.y, leg.x)))
                }
            };
            *heading = last.heading.or_else(implied).or(*heading);
        }
    }
}

/// Of the landing whose cabin holds the point.
fn yaw(site: &Site, p: Point) -> Option<f64> {
    let lift = &site.lifts()[site.lift_touching(Segment::point(p), 0.0)?.index()];
    Some(lift.landing(site.level_at(p))?.yaw.0)
}

/// By robot: the speed with which its committed moves end, as far as they say.
pub fn last_speeds(instance: &Instance) -> Vec<f64> {
    let mut speeds = vec![0.0; instance.request.robots.len()];
    for Motion { robot, waypoints, .. } in instance.request.committed.iter().flat_map(|each| &each.motions) {
        let (last, kind) = (waypoints[waypoints.len() - 1], instance.kind(*robot));
        let backwards = kind.model.and_then(|model| model.reverse_speed).map_or(0.0, |it| -it.min(kind.speed.get()));
        let speed = last.speed.filter(|speed| last.heading.is_some() && !speed.is_nan());
        speeds[robot.index()] = speed.map_or(0.0, |speed| speed.clamp(backwards, kind.speed.get()));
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
    } else if each.kind == MoveKind::Ride && each.motions.len() > 1 {
        "is a ride of several robots; a lift takes one".into()
    } else {
        format!("moves robot {}, but the robots' indices run from 0 to {}", stranger?.robot.0, robots.saturating_sub(1))
    })
}

fn fault_of_motion(Instance { site, graphs, .. }: &Instance, kind: MoveKind, motion: &Motion) -> Option<Cause> {
    let (waypoints, is_ride) = (&motion.waypoints[..], kind == MoveKind::Ride);
    let is_finite =
        |at: &Waypoint| [at.point.x, at.point.y, at.heading.unwrap_or_default().0].iter().all(|x| x.is_finite());
    let fault = if !(2..=MOST_WAYPOINTS).contains(&waypoints.len()) {
        format!("{} waypoints; give from 2 to {MOST_WAYPOINTS}", waypoints.len())
    } else if !waypoints.iter().all(is_finite) {
        "a waypoint that is not finite".into()
    } else if let Some(level) = levels(motion).take(2).find(|level| level.index() >= graphs.len()) {
        format!("level {}, but the levels' indices run from 0 to {}", level.0, graphs.len() - 1)
    } else if is_ride != motion.to_level.is_some() || is_ride && waypoints.len() != 2 {
        "a ride that lacks one of MOVE_KIND_RIDE, to_level and two waypoints; send it back as it came".into()
    } else if (is_ride || kind == MoveKind::Stop) && !DWELLS.contains(&(waypoints[1].time.0 - waypoints[0].time.0)) {
        format!("a {} whose times are not from 0 to {} s apart", if is_ride { "ride" } else { "stop" }, DWELLS.end())
    } else {
        let mut places = waypoints.iter().map(|at| at.point).zip(levels(motion));
        let (p, level) = places.find(|(p, level)| !graphs[level.index()].walls().bounds().contains(*p))?;
        return Some((Reason::CommittedUnsafe, format!("a waypoint off the floor, at {}", site.at_on(level, p))));
    };
    Some((Reason::CommittedMalformed, fault))
}
