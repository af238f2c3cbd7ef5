//! Plans of random steps, held against searches that try every pair.

mod headway;
mod ideal;
mod mixed;
mod rules;
mod wheels;

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::steps::{Grain, schedule_with};
use super::*;
use crate::embed::fixtures::{radius, room};
use crate::geometry::{Point, Radius, Seconds, Segment, Speed, Vector};
use crate::graph::Graph;
use crate::plan::request::Instance;
use crate::plan::verify::{Stops, Verifier};
use crate::plan::{
    End, MotionModel, Move, MoveKind, Request, Robot, RobotId, RobotType, Round, Summary, Waypoint, proof,
};
use crate::site::{Description, Site, TypeId, ZoneId};

struct Plan {
    moves: Vec<Move>,
    summary: Summary,
}

/// A site that has the hall on each of its levels.
struct Hall {
    site: Site,
    graphs: Vec<Arc<Graph>>,
}

impl Hall {
    fn new(description: &Description, request: &Request) -> Self {
        let graphs: Vec<_> = std::iter::repeat_n(Arc::new(hall()), description.levels.len().max(1)).collect();
        let floors: Vec<_> = graphs.iter().map(|graph| graph.floor()).collect();
        let names: Vec<_> = request.types.iter().map(|kind| &*kind.name).collect();
        Self { site: Site::new(&floors, &names, description, radius()).unwrap(), graphs }
    }

    fn instance(&self, request: Request) -> Instance<'_> {
        Instance::checked(&self.site, &self.graphs, request, &|| true).unwrap()
    }
}

/// 100 m by 100 m, for robots of radius 0.25 m.
fn hall() -> Graph {
    Graph::build(&room(100.0, 100.0), radius(), &[])
}

/// Robots that may end anywhere.
fn fleet(starts: &[Point]) -> Request {
    let robot = |&start| Robot { goal: None, ..Robot::new(String::new(), End::Position(start), End::Position(start)) };
    Request { robots: starts.iter().map(robot).collect(), ..Request::default() }
}

/// A model is an acceleration, a turn rate and a reverse speed, of which 0 is none.
fn kind(radius: f64, speed: f64, model: Option<[f64; 3]>) -> RobotType {
    let model = model.map(|limits| limits.map(|limit| (limit > 0.0).then_some(limit)));
    let model =
        model.map(|[acceleration, turn_rate, reverse_speed]| MotionModel { acceleration, turn_rate, reverse_speed });
    let name = format!("{radius} m at {speed} m/s");
    RobotType { name, radius: Radius::new(radius).unwrap(), speed: Speed::new(speed).unwrap(), model }
}

/// The robots have these types in turn.
fn typed(starts: &[Point], types: &[RobotType]) -> Request {
    let mut request = Request { types: types.to_vec(), ..fleet(starts) };
    request.robots.iter_mut().zip((1..=types.len() as u32).cycle()).for_each(|(robot, id)| robot.kind = TypeId(id));
    request
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 2e-3, "{found} for {expected}");
}

fn instance(graph: &Graph, request: Request) -> Instance<'_> {
    Instance::new(graph, request).unwrap()
}

fn step(robot: u32, x: f64, y: f64) -> Step {
    Step { robot: RobotId(robot), to: Point::new(x, y), slot: None, dwell: None, ride: None }
}

/// Steps of half a metre along x.
fn eastward(robot: u32, from: Point, count: u32) -> impl Iterator<Item = Step> {
    (1..=count).map(move |k| step(robot, from.x + 0.5 * f64::from(k), from.y))
}

/// Sixteen robots roam a square of 6 m, with stops. On odd seeds they keep to lanes, and else go straight, bend gently
/// and turn sharply at any angle.
fn traffic(seed: u64, count: usize) -> (Vec<Point>, Vec<Step>) {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let spacing = 2.0 * radius().built();
    let start = |k: u32| Point::new(2.0, 2.0) + 3.0 * spacing * Vector::new(f64::from(k % 4), f64::from(k / 4));
    let starts: Vec<Point> = (0..16).map(start).collect();
    let (mut places, mut headings, mut steps) = (starts.clone(), [0.0; 16], Vec::new());
    while steps.len() < count {
        let robot = rng.random_range(0..16);
        let (from, heading) = (places[robot], headings[robot]);
        let length = if seed % 2 == 1 { spacing } else { [0.005, 0.15, 0.4, 0.75][rng.random_range(0..4)] };
        let leg = Segment::new(from, from + length * Vector::new(libm::cos(heading), libm::sin(heading)));
        let is_clear = |other: usize| other == robot || leg.distance_squared_to(places[other]) > 0.250_001;
        let is_free = (0..16).all(is_clear) && leg.b.iter().all(|x| (1.5..7.5).contains(x));
        if is_free {
            let dwell = rng.random_bool(0.02).then(|| Seconds(f64::from(rng.random_range(0..3))));
            steps.push(Step { dwell, ..step(robot as u32, leg.b.x, leg.b.y) });
            places[robot] = leg.b;
        }
        headings[robot] += match (seed % 2, is_free) {
            (0, true) if rng.random_bool(0.3) => rng.random_range(-0.2..0.2),
            (0, false) => rng.random_range(-3.0..3.0),
            (_, false) => f64::from(rng.random_range(1..4)) * std::f64::consts::FRAC_PI_2,
            _ => 0.0,
        };
    }
    (starts, steps)
}

/// Sixteen robots of five types roam a square of 12 m, in steps that keep the site's capacities and never end where
/// nobody may stop. On odd seeds some are on wheels.
fn mixed_traffic(seed: u64, count: usize, description: &Description) -> (Request, Vec<Step>) {
    let (mut rng, on_wheels) = (Pcg64Mcg::seed_from_u64(seed), |model| (seed % 2 == 1).then_some(model));
    let types = [
        kind(0.1, 2.0, on_wheels([1.0, 2.0, 0.7])),
        kind(0.25, 1.0, None),
        kind(0.26, 0.5, on_wheels([0.0, 1.0, 0.9])),
        kind(0.5, 1.5, on_wheels([0.5, 0.0, 0.0])),
        kind(1.0, 0.8, on_wheels([2.0, 0.5, 0.0])),
    ];
    let mut places: Vec<_> =
        (0..16).map(|k| Point::new(f64::from(2 + 3 * (k % 4)), f64::from(2 + 3 * (k / 4)))).collect();
    let (request, radius) = (typed(&places, &types), |robot: usize| types[robot % 5].radius.built());
    let (site, mut headings, mut steps) = (Hall::new(description, &request).site, [0.0; 16], Vec::new());
    let zones = |robot: usize, way| site.zones_touching(TypeId(1), way, radius(robot));
    while steps.len() < count {
        let robot = rng.random_range(0..16);
        let way = rng.random_range(0.05..1.0) * Vector::new(libm::cos(headings[robot]), libm::sin(headings[robot]));
        let (leg, others) = (Segment::new(places[robot], places[robot] + way), (0..16).filter(|&other| other != robot));
        let is_clear = |other: usize| leg.distance_squared_to(places[other]).sqrt() > radius(robot) + radius(other);
        let has_room = |zone: &ZoneId| {
            let inside = others.clone().filter(|&other| zones(other, Segment::point(places[other])).contains(zone));
            site.zones()[zone.index()].capacity.is_none_or(|most| inside.count() < most as usize)
        };
        let may_stop = zones(robot, Segment::point(leg.b)).iter().all(|zone| !site.zones()[zone.index()].no_stopping);
        let is_free = others.clone().all(is_clear) && zones(robot, leg).iter().all(has_room) && may_stop;
        if is_free && leg.b.iter().all(|x| (1.5..13.5).contains(x)) {
            let dwell = rng.random_bool(0.03).then_some(Seconds(1.0));
            steps.push(Step { dwell, ..step(robot as u32, leg.b.x, leg.b.y) });
            places[robot] = leg.b;
            headings[robot] += if rng.random_bool(0.3) { rng.random_range(-0.2..0.2) } else { 0.0 };
        } else {
            headings[robot] += rng.random_range(-3.2..3.2);
        }
    }
    (request, steps)
}

fn schedule(graph: &Graph, request: Request, steps: &[Step]) -> Plan {
    plan_of_whole_steps(&instance(graph, request), steps)
}

fn schedule_on(description: &Description, request: Request, steps: &[Step]) -> Plan {
    plan_of_whole_steps(&Hall::new(description, &request).instance(request), steps)
}

/// The plan of the same steps, cut for headway, is verified too.
fn plan_of_whole_steps(instance: &Instance, steps: &[Step]) -> Plan {
    verified_rounds(instance, steps, Grain::of(instance.request.effort, steps.len()));
    checked_plan(instance, steps, None)
}

/// Also checks that the plan is safe by `after`, by rounds and on its timetable, and that its summary is true.
fn checked_plan(instance: &Instance, steps: &[Step], grain: Option<Grain>) -> Plan {
    let (rounds, summary) = verified_rounds(instance, steps, grain);
    for round in &rounds {
        assert!(round.moves.iter().flat_map(|new| &new.after).all(|&listed| listed < round.moves[0].id));
    }
    let moves: Vec<Move> = rounds.into_iter().flat_map(|round| round.moves).collect();
    let all: Vec<&Move> = instance.request.committed.iter().chain(&moves).collect();
    let ends: Vec<f64> = instance.committed_ends.iter().map(|end| end.0).chain(moves.iter().map(end)).collect();
    assert_ordered(instance, &all, &ends);

    for (robot, task) in instance.request.robot_ids().zip(&instance.tasks) {
        let last = all.iter().rposition(|candidate| candidate.motions[0].robot == robot);
        assert_eq!(summary.arrivals[robot.index()].0, last.map_or(0.0, |last| ends[last]));
        let own = moves.iter().filter(|new| new.motions[0].robot == robot);
        let reached = own.fold(task.origin, |place, new| {
            assert_eq!(way(new)[0].point, place);
            way(new)[way(new).len() - 1].point
        });
        assert_eq!(reached, steps.iter().rfind(|step| step.robot == robot).map_or(task.origin, |step| step.to));
    }
    assert_eq!((summary.moves, summary.duration.0), (moves.len() as u64, ends.iter().copied().fold(0.0, f64::max)));
    assert_eq!(summary.flowtime.0, summary.arrivals.iter().map(|arrival| arrival.0).sum::<f64>());
    Plan { moves, summary }
}

fn verified_rounds(instance: &Instance, steps: &[Step], grain: Option<Grain>) -> (Vec<Round>, Summary) {
    let mut rounds = Vec::new();
    let mut keep = |round| {
        rounds.push(round);
        Ok(())
    };
    let summary = schedule_with(grain, instance, &[], steps.to_vec(), &|| true, &mut keep).unwrap();
    let mut ends: Vec<Point> = instance.tasks.iter().map(|task| task.origin).collect();
    steps.iter().for_each(|step| ends[step.robot.index()] = step.to);
    let mut assignments = proof::assignments(instance, &ends, &[]).unwrap();
    assignments.iter_mut().for_each(|assignment| assignment.stops = Stops::Any);
    let mut safety = proof::commit(instance).unwrap();
    let mut verifier = Verifier::new(&mut safety, &instance.closed, assignments);
    rounds.iter().try_for_each(|round| verifier.check(round)).and_then(|()| verifier.finish()).unwrap();
    (rounds, summary)
}

/// Each new move lists its robot's last, begins in time, and waits through a chain for every move that it overlaps.
fn assert_ordered(instance: &Instance, all: &[&Move], ends: &[f64]) {
    let (committed, radius) =
        (instance.request.committed.len(), |of: &Move| instance.kind(of.motions[0].robot).radius.get());
    let mut waits_for: Vec<Vec<bool>> = Vec::new();
    for (index, later) in all.iter().enumerate() {
        let mut ancestors = vec![false; index];
        for listed in &later.after {
            let earlier = all.binary_search_by_key(listed, |other| other.id).unwrap();
            assert!(index < committed || ends[earlier] <= way(later)[0].time.0, "{later:?} begins too soon");
            ancestors.iter_mut().zip(&waits_for[earlier]).for_each(|(own, &theirs)| *own |= theirs);
            ancestors[earlier] = true;
        }
        let previous = all[..index].iter().rfind(|other| other.motions[0].robot == later.motions[0].robot);
        assert!(previous.is_none_or(|previous| later.after.contains(&previous.id)));
        for (earlier, _) in all.iter().zip(&ancestors).filter(|(_, is_ancestor)| !**is_ancestor) {
            let overlap = legs(later).any(|a| legs(earlier).any(|b| a.is_within(&b, radius(later) + radius(earlier))));
            assert!(!overlap, "{later:?} does not wait for {earlier:?}");
        }
        waits_for.push(ancestors);
    }
}

fn way(of: &Move) -> &[Waypoint] {
    &of.motions[0].waypoints
}

fn end(of: &Move) -> f64 {
    way(of)[way(of).len() - 1].time.0
}

fn legs(of: &Move) -> impl Iterator<Item = Segment> {
    let legs = way(of).windows(2).map(|leg| Segment::new(leg[0].point, leg[1].point));
    legs.flat_map(|leg| {
        if of.kind == MoveKind::Ride { vec![Segment::point(leg.a), Segment::point(leg.b)] } else { vec![leg] }
    })
}
