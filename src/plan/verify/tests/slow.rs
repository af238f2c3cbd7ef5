//! A verifier that is slow and obvious. It compares every pair, and follows robots in step by dense samples.

use super::*;

const SAMPLES: usize = 500;
/// More than the samples can miss, in a move that takes no more than 50 s.
const DOUBT: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Finding {
    Unsafe,
    TooCloseToCall,
    Safe,
}

/// Judges the case's last move, if all before it are safe.
pub fn judge_last(case: &Case, accelerates: bool) -> Finding {
    let moves: Vec<&Move> = case.rounds.iter().flat_map(|round| &round.moves).collect();
    let (last, earlier) = moves.split_last().unwrap();
    let (begin, end) = span(last);
    if last.after.iter().any(|id| span(earlier[id.0 as usize]).1 > begin) {
        return Finding::Unsafe;
    }

    let (mut places, mut room) = (case.starts.clone(), f64::INFINITY);
    for motion in earlier.iter().flat_map(|each| &each.motions) {
        places[motion.robot.index()] = motion.waypoints.last().unwrap().point;
    }
    let is_moving = |robot: usize| last.motions.iter().any(|motion| motion.robot.index() == robot);
    let standing: Vec<Point> = (0..places.len()).filter(|&robot| !is_moving(robot)).map(|it| places[it]).collect();
    for leg in legs(last) {
        room = case.floor().edges().map(|wall| distance(leg, wall) - 1.0).fold(room, f64::min);
        room = standing.iter().map(|&at| distance(leg, Segment::point(at)) - 2.0).fold(room, f64::min);
        for other in earlier.iter().filter(|other| !waits_for(&moves, last, other.id)) {
            room = legs(other).map(|theirs| distance(leg, theirs) - 2.0).fold(room, f64::min);
        }
    }

    let corners = last.motions.iter().flat_map(|motion| &motion.waypoints).map(|at| at.time.0);
    for time in (0..SAMPLES).map(|k| begin + (end - begin) * k as f64 / SAMPLES as f64).chain(corners) {
        for (count, motion) in last.motions.iter().enumerate() {
            for other in &last.motions[..count] {
                room = room.min((place(motion, time, accelerates) - place(other, time, accelerates)).norm() - 2.0);
            }
        }
    }
    match room {
        _ if room < -DOUBT => Finding::Unsafe,
        _ if room < DOUBT => Finding::TooCloseToCall,
        _ => Finding::Safe,
    }
}

pub fn span(of: &Move) -> (f64, f64) {
    let waypoints = &of.motions[0].waypoints;
    (waypoints[0].time.0, waypoints.last().unwrap().time.0)
}

pub fn legs(of: &Move) -> impl Iterator<Item = Segment> {
    of.motions.iter().flat_map(|motion| motion.waypoints.windows(2)).map(|leg| Segment::new(leg[0].point, leg[1].point))
}

fn waits_for(moves: &[&Move], later: &Move, earlier: MoveId) -> bool {
    later.after.iter().any(|&listed| listed == earlier || waits_for(moves, moves[listed.0 as usize], earlier))
}

pub fn distance(first: Segment, second: Segment) -> f64 {
    let ends = [(first, second.a), (first, second.b), (second, first.a), (second, first.b)];
    let least = ends.iter().map(|(leg, end)| leg.distance_squared_to(*end)).fold(f64::INFINITY, f64::min);
    if first.crosses(&second) { 0.0 } else { least.sqrt() }
}

fn place(motion: &Motion, time: f64, accelerates: bool) -> Point {
    let Some(&[from, to]) = motion.waypoints.windows(2).find(|leg| time < leg[1].time.0) else {
        return motion.waypoints.last().unwrap().point;
    };
    let (step, span, elapsed) = (to.point - from.point, to.time.0 - from.time.0, time - from.time.0);
    if !accelerates || from.point == to.point {
        return from.point + step * elapsed / span;
    }
    let (speed, acceleration) = (from.speed.unwrap(), (to.speed.unwrap() - from.speed.unwrap()) / span);
    from.point + step.normalize() * (speed * elapsed + acceleration * elapsed * elapsed / 2.0)
}
