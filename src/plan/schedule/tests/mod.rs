//! Plans of random steps, held against searches that try every pair.

mod ideal;
mod wheels;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::embed::fixtures::{radius, room};
use crate::geometry::{Point, Seconds, Segment, Vector};
use crate::graph::Graph;
use crate::plan::request::Instance;
use crate::plan::verify::{Stops, Verifier};
use crate::plan::{End, Move, Request, Robot, RobotId, Round, Summary, Waypoint, proof};

struct Plan {
    moves: Vec<Move>,
    summary: Summary,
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

/// Also checks that the plan is safe by `after`, by rounds and on its timetable, and that its summary is true.
fn schedule(graph: &Graph, request: Request, steps: &[Step]) -> Plan {
    let (instance, mut rounds) = (instance(graph, request), Vec::<Round>::new());
    let mut keep = |round| {
        rounds.push(round);
        Ok(())
    };
    let summary = schedule_steps(&instance, &[], steps.to_vec(), &|| true, &mut keep).unwrap();
    for round in &rounds {
        assert!(round.moves.iter().flat_map(|new| &new.after).all(|&listed| listed < round.moves[0].id));
    }
    assert_verified(&instance, steps, &rounds);
    let moves: Vec<Move> = rounds.into_iter().flat_map(|round| round.moves).collect();
    let all: Vec<&Move> = instance.request.committed.iter().chain(&moves).collect();
    let ends: Vec<f64> = instance.committed_ends.iter().map(|end| end.0).chain(moves.iter().map(end)).collect();
    assert_ordered(&all, &ends, instance.request.committed.len());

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

fn assert_verified(instance: &Instance, steps: &[Step], rounds: &[Round]) {
    let mut ends: Vec<Point> = instance.tasks.iter().map(|task| task.origin).collect();
    steps.iter().for_each(|step| ends[step.robot.index()] = step.to);
    let mut assignments = proof::assignments(instance, &ends, &[]).unwrap();
    assignments.iter_mut().for_each(|assignment| assignment.stops = Stops::Any);
    let mut safety = proof::commit(instance).unwrap();
    let mut verifier = Verifier::new(&mut safety, instance.request.motion_model, &instance.closed, assignments);
    rounds.iter().try_for_each(|round| verifier.check(round)).and_then(|()| verifier.finish()).unwrap();
}

/// Each new move lists its robot's last, begins in time, and waits through a chain for every move that it overlaps.
fn assert_ordered(all: &[&Move], ends: &[f64], committed: usize) {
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
            let overlap = legs(later).any(|a| legs(earlier).any(|b| a.is_within(&b, 2.0 * radius().get())));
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
    way(of).windows(2).map(|leg| Segment::new(leg[0].point, leg[1].point))
}
