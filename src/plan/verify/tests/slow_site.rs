//! The slow verifier for sites. It reads the description itself, in the levels' frames and with no index, and looks at
//! every moment that `after` allows.

use std::f64::consts::PI;

use super::building::*;
use super::slow::{distance, span};
use super::*;
use crate::geometry::Radians;
use crate::plan::Resource;
use crate::site::description::Zone;
use crate::site::{LiftId, ZoneId};

/// Random plans never come this near to a limit, unless they are built to be on it.
const HAIR: f64 = 1e-7;

/// The floor that a robot takes up while it rests, or while a move runs.
pub struct Claim<'a> {
    plan: &'a Plan,
    kind: &'a RobotType,
    legs: Vec<(LevelId, Segment)>,
}

/// Which other robots count, and how many of them there may be.
type Room<'a> = (Box<dyn Fn(&Claim) -> bool + 'a>, u32);

/// Whether the plan's last move keeps all rules, if those before it do.
pub fn last_is_sound(plan: &Plan) -> bool {
    let last = plan.moves.last().unwrap();
    let [_, claim, _] = claims(plan, last);
    let walls = rectangle([0.0, 0.0, SIDE, SIDE]);
    let is_clear = |leg: Segment| walls.edges().all(|wall| distance(leg, wall) >= claim.kind.radius.get());
    let is_on_landing = |&(level, at): &(LevelId, Segment)| (at.a.x, at.a.y) == LANDINGS[level.index()];
    claim.legs.iter().all(|&(_, leg)| is_clear(leg))
        && (last.kind != MoveKind::Ride || claim.legs.iter().all(is_on_landing))
        && (last.kind == MoveKind::Ride || speeds(plan, last).all(|speed| speed <= claim.kind.speed.get() + HAIR))
        && holds_at_every_moment(plan, last)
        && (plan.moves.len() <= plan.committed
            || keeps_zones(plan, last)
                && keeps_holds(plan, last)
                && keeps_gear_and_ride(plan, last)
                && keeps_dock(plan, last))
}

/// Those of the move's robot before it, during it and after it.
pub fn claims<'a>(plan: &'a Plan, of: &Move) -> [Claim<'a>; 3] {
    let (robot, index) = (of.motions[0].robot.0, of.id.0 as usize);
    let [before, after] = [index, index + 1].map(|moves| Claim::at_rest(plan, robot, moves));
    let legs = match of.kind {
        MoveKind::Ride => vec![before.legs[0], after.legs[0]],
        _ => slow::legs(of).map(|leg| (of.motions[0].level, leg)).collect(),
    };
    [before, Claim { plan, kind: plan.kind(robot), legs }, after]
}

impl<'a> Claim<'a> {
    fn at_rest(plan: &'a Plan, robot: u32, moves: usize) -> Self {
        let pose = plan.pose(robot, moves);
        Self { plan, kind: plan.kind(robot), legs: vec![(pose.level, Segment::point(pose.point))] }
    }

    pub fn touches(&self, zone: &Zone) -> bool {
        (zone.robot_types.is_empty() || zone.robot_types.contains(&self.kind.name))
            && self.on(&zone.level).any(|leg| gap(leg, &zone.area) < self.kind.radius.get())
    }

    /// The doors and the lift that it touches, and the other does not.
    pub fn resources_beyond(&self, other: &Self) -> Vec<Resource> {
        let zones = (0..).zip(&self.plan.description.zones).filter(|(_, zone)| zone.access_seconds.is_some());
        let doors = zones.filter(|(_, door)| self.touches(door) && !other.touches(door));
        let lift = (self.touches_lift() && !other.touches_lift()).then_some(Resource::Lift(LiftId(0)));
        doors.map(|(index, _)| Resource::Door(ZoneId(index))).chain(lift).collect()
    }

    fn touches_lift(&self) -> bool {
        let mut landings = self.plan.description.lifts[0].landings.iter();
        landings.any(|it| self.on(&it.level).any(|leg| gap(leg, &it.cabin) < self.kind.radius.get()))
    }

    fn overlaps(&self, other: &Self) -> bool {
        let apart = self.kind.radius.get() + other.kind.radius.get();
        self.legs.iter().any(|a| other.legs.iter().any(|b| a.0 == b.0 && distance(a.1, b.1) < apart))
    }

    fn on(&self, level: &str) -> impl Iterator<Item = Segment> {
        let level = LevelId(u32::from(level == "upper"));
        self.legs.iter().filter(move |leg| leg.0 == level).map(|leg| leg.1)
    }
}

/// From a leg to a convex area.
fn gap(leg: Segment, area: &Polygon) -> f64 {
    let is_inside = area.edges().all(|edge| (edge.b - edge.a).perp(&(leg.a - edge.a)) > 0.0);
    if is_inside { 0.0 } else { area.edges().map(|edge| distance(leg, edge)).fold(f64::INFINITY, f64::min) }
}

/// On average between the waypoints, and at those of a new move.
fn speeds(plan: &Plan, of: &Move) -> impl Iterator<Item = f64> {
    let waypoints = &of.motions[0].waypoints;
    let means = waypoints.windows(2).map(|leg| (leg[1].point - leg[0].point).norm() / (leg[1].time.0 - leg[0].time.0));
    let is_new = of.id.0 >= plan.committed as u64;
    means.chain(waypoints.iter().filter_map(move |at| at.speed.filter(|_| is_new)).map(f64::abs))
}

/// While the last move runs, no other robot is in its way, and an area that it enters is not too full.
fn holds_at_every_moment(plan: &Plan, last: &Move) -> bool {
    let ([before, own, _], is_new) = (claims(plan, last), plan.moves.len() > plan.committed);
    let mut room: Vec<Room> = vec![(Box::new(|other| own.overlaps(other)), 0)];
    if own.touches_lift() && (!before.touches_lift() || last.kind == MoveKind::Ride) {
        room.push((Box::new(|other| other.touches_lift()), 0));
    }
    for zone in plan.description.zones.iter().filter(|zone| is_new && own.touches(zone) && !before.touches(zone)) {
        room.extend(zone.capacity.map(|most| (Box::new(|other: &Claim| other.touches(zone)) as _, most - 1)));
    }
    let phases = |robot: u32| {
        let later = plan.moves_of(robot).flat_map(|each| claims(plan, each).into_iter().skip(1));
        Vec::from_iter([Claim::at_rest(plan, robot, 0)].into_iter().chain(later))
    };
    let (phases, moments) = (Vec::from_iter((0..plan.robots.len() as u32).map(phases)), moments(plan));
    room.iter().all(|(counts, most)| {
        let counted: Vec<Vec<bool>> = phases.iter().map(|own| own.iter().map(counts).collect()).collect();
        let others = || (0..phases.len()).filter(|&robot| robot != last.motions[0].robot.index());
        moments.iter().all(|moment| others().filter(|&robot| counted[robot][moment[robot]]).count() <= *most as usize)
    })
}

/// All ways in which the robots can have got on while the last move runs. A robot's phase counts the beginnings and the
/// ends of its moves.
fn moments(plan: &Plan) -> Vec<Vec<usize>> {
    let robot = |each: &Move| each.motions[0].robot.index();
    let mut phases = vec![0; plan.robots.len()];
    let begins = plan.moves.iter().map(|each| {
        phases[robot(each)] += 2;
        phases[robot(each)] - 1
    });
    let begins: Vec<usize> = begins.collect();
    let mut moments = vec![vec![0; plan.robots.len()]];
    for (each, &begin) in plan.moves.iter().zip(&begins) {
        let has_ended = |moment: &[usize], id: usize| moment[robot(&plan.moves[id])] > begins[id];
        let is_free = |moment: &&Vec<usize>| each.after.iter().all(|id| has_ended(moment, id.0 as usize));
        let ready: Vec<_> = moments.iter().filter(|it| it[robot(each)] + 1 == begin).filter(is_free).cloned().collect();
        for (mut moment, phase) in ready.into_iter().flat_map(|it| [(it.clone(), begin), (it, begin + 1)]) {
            moment[robot(each)] = phase;
            moments.push(moment);
        }
    }
    moments.retain(|moment| moment[robot(plan.moves.last().unwrap())] == *begins.last().unwrap());
    moments
}

fn keeps_zones(plan: &Plan, last: &Move) -> bool {
    let ([before, own, after], told) =
        (claims(plan, last), last.motions[0].max_speed.map_or(f64::INFINITY, Speed::get));
    let is_against = |zone: &Zone, Radians(angle)| {
        let is_back = |leg: &Segment| (leg.b - leg.a).dot(&Vector::new(angle.cos(), angle.sin())) < -HAIR;
        own.on(&zone.level).filter(is_back).any(|leg| gap(leg, &zone.area) == 0.0)
    };
    (last.kind == MoveKind::Ride || speeds(plan, last).all(|speed| speed <= told + HAIR))
        && plan.description.zones.iter().filter(|zone| own.touches(zone)).all(|zone| {
            (!zone.keep_out || before.touches(zone))
                && !(zone.no_stopping && after.touches(zone))
                && zone.max_speed.is_none_or(|limit| told <= limit)
                && zone.direction.is_none_or(|direction| !is_against(zone, direction))
        })
}

fn keeps_holds(plan: &Plan, last: &Move) -> bool {
    let [before, own, after] = claims(plan, last);
    let ready = last.after.iter().map(|id| end(plan, id.0 as usize)).fold(0.0, f64::max);
    let is_open = |resource: &Resource| match resource {
        Resource::Door(door) => span(last).0 - ready >= plan.description.zones[door.index()].access_seconds.unwrap().0,
        Resource::Lift(_) => span(last).0 - ready >= CALL && !plan.description.lifts[0].out_of_service,
    };
    last.acquires[..] == own.resources_beyond(&before)
        && last.releases[..] == own.resources_beyond(&after)
        && last.acquires.iter().all(is_open)
}

/// When a move ends on the timetable. A committed one begins as soon as it can.
fn end(plan: &Plan, index: usize) -> f64 {
    let each = &plan.moves[index];
    if index >= plan.committed {
        return span(each).1;
    }
    let wait = each.acquires.iter().map(|resource| match resource {
        Resource::Door(door) => plan.description.zones[door.index()].access_seconds.unwrap_or_default().0,
        Resource::Lift(_) => CALL,
    });
    let ready = each.after.iter().map(|id| end(plan, id.0 as usize)).fold(0.0, f64::max);
    ready + wait.fold(0.0, f64::max) + span(each).1 - span(each).0
}

fn keeps_gear_and_ride(plan: &Plan, last: &Move) -> bool {
    let (motion, kind) = (&last.motions[0], plan.kind(last.motions[0].robot.0));
    let is_same = |a: Option<Radians>, b: f64| a.is_none_or(|a| (a.0 - b).cos() > 1.0 - HAIR);
    if last.kind == MoveKind::Ride {
        let turn = if motion.level == LevelId(0) { YAW } else { -YAW };
        return !plan.description.lifts[0].out_of_service
            && kind.radius.get() <= 1.0
            && span(last).1 - span(last).0 >= RIDE - HAIR
            && is_same(motion.waypoints[1].heading, motion.waypoints[0].heading.unwrap_or_default().0 + turn);
    }
    let Some(model) = kind.model else { return true };
    motion.waypoints.windows(2).filter(|leg| leg[0].point != leg[1].point).all(|leg| {
        let (step, [from, to]) = (leg[1].point - leg[0].point, [0, 1].map(|end| leg[end].speed.unwrap()));
        from.min(to) >= -model.reverse_speed.unwrap_or(0.0)
            && (to - from).abs() <= model.acceleration.unwrap() * (leg[1].time.0 - leg[0].time.0)
            && is_same(leg[0].heading, step.y.atan2(step.x) + if from + to < 0.0 { PI } else { 0.0 })
    })
}

/// From each stop at the dock, the robot's way is straight both back and on, as far as the entry. So is the way on from
/// a docked origin.
fn keeps_dock(plan: &Plan, last: &Move) -> bool {
    let (robot, dock) = (last.motions[0].robot.0, Point::new(DOCK.0, DOCK.1));
    let (origin, model) = (plan.pose(robot, plan.committed), plan.kind(robot).model);
    let (mut way, mut stops) = (vec![origin], Vec::new());
    for each in plan.moves_of(robot).filter(|each| each.id.0 >= plan.committed as u64) {
        let Motion { level, ref waypoints, .. } = each.motions[0];
        way.extend(waypoints.iter().map(|at| Pose {
            level,
            point: at.point,
            heading: at.heading.unwrap_or_default().0,
        }));
        let has_driven = way.iter().any(|pose| pose.point != origin.point);
        if each.kind == MoveKind::Stop && has_driven && (level, waypoints[0].point) == (LevelId(0), dock) {
            stops.push(way.len() - 1);
        }
    }
    let is_within = |pose: &Pose| pose.level == LevelId(0) && (pose.point - dock).norm() < 3.0 - HAIR;
    let is_on_line = |pose: &Pose| (pose.point.y - dock.y).abs() < HAIR && pose.point.x <= dock.x;
    let is_docked = |pose: &Pose| is_within(pose) && is_on_line(pose) && pose.heading.cos() > 1.0 - HAIR;
    let is_straight = |poses: &mut dyn Iterator<Item = &Pose>| {
        poses.filter(|pose| !is_docked(pose)).take(1).all(|pose| is_on_line(pose) && !is_within(pose))
    };
    let can_leave = model.is_none_or(|model| model.reverse_speed.is_some());
    (!(can_leave && is_docked(&origin)) || is_straight(&mut way.iter()))
        && stops.iter().all(|&stop| is_straight(&mut way[..=stop].iter().rev()) && is_straight(&mut way[stop..].iter()))
}
