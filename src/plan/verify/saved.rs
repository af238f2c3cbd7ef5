//! Checks a whole plan as it was sent, with each place in its level's frame.

use std::borrow::Cow;

use super::Verifier;
use super::assignments::Assignment;
use super::safety::Safety;
use super::violation::{Rule, Violation};
use crate::geometry::{ClosedAreas, Point, Radians};
use crate::plan::{Move, MoveKind, RobotId, RobotType, Round};
use crate::site::{LevelId, Site, TypeId};

/// What a saved plan says of one robot.
#[derive(Clone, Copy, Debug)]
pub struct Trip {
    pub kind: TypeId,
    pub start: (LevelId, Point),
    pub end: (LevelId, Point),
}

/// The plan has no committed moves and no closed areas. A robot may stay in a keep-out where it starts, since it may have
/// been pinned there.
pub fn verify(site: &Site, types: &[RobotType], trips: &[Trip], rounds: &[Round]) -> Result<(), Violation> {
    let (mut starts, mut assignments) = (Vec::new(), Vec::new());
    for ((robot, trip), heading) in (0..).map(RobotId).zip(trips).zip(first_headings(trips.len(), rounds)) {
        if trip.kind.index() >= types.len() {
            return Err(unplaced(Rule::UnknownTypeOrLevel { robot }));
        }
        let [start, end] = [trip.start, trip.end].map(|(level, at)| to_plane(site, robot, level, at));
        starts.push((trip.kind, start?));
        assignments.push(Assignment { is_whole: false, heading, ..Assignment::trip(end?) });
    }
    let Some(first) = types.first() else {
        let motion = rounds.iter().flat_map(|round| &round.moves).flat_map(|each| &each.motions).next();
        return motion.map_or(Ok(()), |motion| Err(unplaced(Rule::UnknownRobot { robot: motion.robot })));
    };
    let closed = ClosedAreas::new(&[], first.radius);
    let mut safety = Safety::new(site, types, &starts).map_err(|rule| Violation::new(site, None, rule))?;
    let mut verifier = Verifier::new(&mut safety, &closed, assignments);
    for round in rounds {
        match in_plane(site, round) {
            Ok(round) => verifier.check(&round)?,
            Err(violation) => return verifier.prove().and(Err(violation)),
        }
    }
    verifier.finish()
}

/// By robot: the heading with which its first move begins.
fn first_headings(robots: usize, rounds: &[Round]) -> Vec<Option<Radians>> {
    let mut headings = vec![None; robots];
    for motion in rounds.iter().flat_map(|round| &round.moves).flat_map(|each| &each.motions).rev() {
        if let Some(heading) = headings.get_mut(motion.robot.index()) {
            *heading = motion.waypoints.first().and_then(|first| first.heading).filter(|it| it.0.is_finite());
        }
    }
    headings
}

fn in_plane<'a>(site: &Site, round: &'a Round) -> Result<Cow<'a, Round>, Violation> {
    let is_flat = |each: &Move| {
        each.kind != MoveKind::Ride && each.motions.iter().all(|it| it.level == LevelId(0) && it.to_level.is_none())
    };
    if site.levels().len() == 1 && round.moves.iter().all(is_flat) {
        return Ok(Cow::Borrowed(round));
    }
    let mut round = round.clone();
    for each in &mut round.moves {
        let place = Some((round.index, each.id));
        move_to_plane(site, each).map_err(|violation| Violation { place, ..violation })?;
    }
    Ok(Cow::Owned(round))
}

pub(super) fn move_to_plane(site: &Site, each: &mut Move) -> Result<(), Violation> {
    for motion in &mut each.motions {
        if motion.to_level.is_some() != (each.kind == MoveKind::Ride) {
            return Err(unplaced(Rule::MalformedRide));
        }
        for (index, waypoint) in motion.waypoints.iter_mut().enumerate() {
            let level = motion.to_level.filter(|_| index > 0).unwrap_or(motion.level);
            waypoint.point = to_plane(site, motion.robot, level, waypoint.point)?;
        }
    }
    Ok(())
}

/// A place far off its level's floor must not pass for one on the next level.
fn to_plane(site: &Site, robot: RobotId, level: LevelId, at: Point) -> Result<Point, Violation> {
    let name = &site.levels().get(level.index()).ok_or_else(|| unplaced(Rule::UnknownTypeOrLevel { robot }))?.name;
    let point = site.to_plane(level, at);
    if site.to_level(point).0 != level {
        return Err(Violation { levels: [name.clone()].into(), ..unplaced(Rule::OffTheFloor { robot, at }) });
    }
    Ok(point)
}

fn unplaced(rule: Rule) -> Violation {
    Violation { place: None, rule, levels: Box::default() }
}
