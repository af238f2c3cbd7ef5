//! From a plan to its replies, each of a size that any client accepts.

use std::iter;
use std::sync::Arc;

use prost::Message;

use crate::geometry::Point;
use crate::plan::{Choice, Holdup, HoldupReason, Motion, Move, MoveKind, Resource, Round, Summary, Unserved};
use crate::service::proto::solve_permutation_response::Part;
use crate::service::proto::{self, SolvePermutationResponse as Reply};
use crate::service::rpc::wire;
use crate::service::status;
use crate::site::{LevelId, Site, TypeId};

/// At 46 bytes for each. The types and the levels may take 170 KiB more.
const HEADER_ROBOTS: usize = 16_384;
/// At 8 bytes for each. The rest of the reply is kept for a batch of unserved robots.
const SUMMARY_ROBOTS: usize = 90_000;
/// Holdups, choices and the continuation fill a summary up to this size, which leaves room for one more holdup.
const SUMMARY_BYTES: usize = 1000 << 10;
const MOST_BLOCKERS: usize = 1000;

pub fn header(
    blank: &proto::PlanHeader,
    kinds: &[TypeId],
    starts: &[(LevelId, Point)],
    goals: &[(LevelId, Point)],
) -> Vec<Reply> {
    let points = |places: &[(LevelId, Point)]| places.iter().map(|&(_, point)| point.into()).collect();
    let levels =
        |places: &[(LevelId, Point)]| places.iter().filter(|_| !blank.levels.is_empty()).map(|it| it.0.0).collect();
    let part = |((starts, goals), kinds): (_, &[TypeId])| proto::PlanHeader {
        starts: points(starts),
        goals: points(goals),
        start_levels: levels(starts),
        goal_levels: levels(goals),
        type_numbers: kinds.iter().filter(|_| !blank.robot_types.is_empty()).map(|kind| kind.0).collect(),
        ..blank.clone()
    };
    let parts = starts.chunks(HEADER_ROBOTS).zip(goals.chunks(HEADER_ROBOTS)).zip(kinds.chunks(HEADER_ROBOTS));
    parts.map(|each| Reply { part: Some(Part::Header(part(each))) }).collect()
}

pub fn round(site: Arc<Site>, round: Round, omit_waypoints: bool) -> impl Iterator<Item = Reply> {
    let mut moves = round.moves.into_iter().map(move |step| of_move(&site, &step, omit_waypoints));
    let mut continues = true;
    iter::from_fn(move || {
        let batch = continues.then(|| wire::batch(&mut moves))?;
        continues = moves.len() > 0;
        Some(Reply { part: Some(Part::Round(proto::Round { index: round.index.0, moves: batch, continues })) })
    })
}

pub fn summary(site: Arc<Site>, summary: Summary) -> impl Iterator<Item = Reply> {
    let blank = proto::PlanSummary {
        rounds: summary.rounds,
        moves: summary.moves,
        duration: summary.duration.0,
        distance: summary.distance.0,
        duration_lower_bound: summary.duration_lower_bound.0,
        flowtime: summary.flowtime.0,
        continued_robots: summary.continued,
        stuck: summary.is_stuck,
        ..Default::default()
    };
    let mut arrivals = summary.arrivals.into_iter().map(|time| time.0);
    let mut unserved = summary.unserved.into_iter().map(|Unserved { robot, reason, message }| proto::Unserved {
        robot: robot.0,
        reason: reason.to_string(),
        message: status::short(&message),
    });
    let (mut holdups, mut continuation) = (summary.holdups.into_iter().map(holdup), summary.continuation.into_iter());
    let mut choices = summary.choices.into_iter().map(move |Choice { robot, stop, station }| proto::StationChoice {
        robot: robot.0,
        stop: stop.map(|index| index as u32),
        station: site.stations()[station.index()].name.clone(),
    });
    let mut continues = true;
    iter::from_fn(move || {
        let mut part = continues.then(|| blank.clone())?;
        part.arrivals = arrivals.by_ref().take(SUMMARY_ROBOTS).collect();
        part.unserved = wire::batch(&mut unserved);
        let room = |part: &proto::PlanSummary| SUMMARY_BYTES.saturating_sub(part.encoded_len());
        part.holdups = wire::batch_of(room(&part), &mut holdups);
        part.choices = wire::batch_of(room(&part), &mut choices);
        part.continuation = continuation.by_ref().take(room(&part)).collect();
        continues = arrivals.len() + unserved.len() + holdups.len() + choices.len() + continuation.len() > 0;
        Some(Reply { part: Some(Part::Summary(proto::PlanSummary { continues, ..part })) })
    })
}

fn holdup(Holdup { robot, reason, blockers, resource }: Holdup) -> proto::Holdup {
    let reason = match reason {
        HoldupReason::Queue => proto::HoldupReason::Queue,
        HoldupReason::Traffic => proto::HoldupReason::Traffic,
        HoldupReason::Zone => proto::HoldupReason::Zone,
        HoldupReason::Lift => proto::HoldupReason::Lift,
        HoldupReason::NoWay => proto::HoldupReason::NoWay,
    };
    let blockers = blockers.iter().take(MOST_BLOCKERS).map(|other| other.0).collect();
    proto::Holdup { robot: robot.0, reason: reason.into(), blockers, resource: status::short(&resource) }
}

fn of_move(site: &Site, step: &Move, omit_waypoints: bool) -> proto::Move {
    let kind = match step.kind {
        MoveKind::Rotate => proto::MoveKind::Rotate,
        MoveKind::Slide => proto::MoveKind::Slide,
        MoveKind::Exchange => proto::MoveKind::Exchange,
        MoveKind::Drive => proto::MoveKind::Drive,
        MoveKind::Stop => proto::MoveKind::Stop,
        MoveKind::Ride => proto::MoveKind::Ride,
    };
    let omit_waypoints = omit_waypoints && !matches!(step.kind, MoveKind::Drive | MoveKind::Stop | MoveKind::Ride);
    let motion = |motion: &Motion| {
        let (waypoints, via) = match &motion.waypoints[..] {
            [_, between @ .., _] if omit_waypoints => (Vec::new(), between.iter().map(|at| at.point.into()).collect()),
            all => (all.iter().map(|&at| at.into()).collect(), Vec::new()),
        };
        let [from_slot, to_slot] = [motion.from_slot, motion.to_slot].map(|slot| slot.map(|slot| slot.0));
        let (level, to_level) = (motion.level.0, motion.to_level.map(|level| level.0));
        let max_speed = motion.max_speed.map_or(0.0, |limit| limit.get());
        proto::Motion { robot: motion.robot.0, waypoints, from_slot, to_slot, via, level, to_level, max_speed }
    };
    let names = |resources: &[Resource]| resources.iter().map(|each| each.name(site).to_owned()).collect();
    proto::Move {
        id: step.id.0,
        kind: kind.into(),
        after: step.after.iter().map(|id| id.0).collect(),
        motions: step.motions.iter().map(motion).collect(),
        acquires: names(&step.acquires),
        releases: names(&step.releases),
    }
}

#[cfg(test)]
mod tests {
    use smallvec::smallvec;

    use super::*;
    use crate::embed::fixtures::{radius, room};
    use crate::geometry::Seconds;
    use crate::plan::{MoveId, RobotId, RoundId, Waypoint};
    use crate::reason::Reason;
    use crate::site::{Description, StationId, description, limits};

    const MIB: usize = 1 << 20;

    /// It has one station, with the longest name.
    fn site() -> Arc<Site> {
        let station = description::Station { name: "n".repeat(limits::NAME_BYTES), ..Default::default() };
        let description = Description { stations: vec![station], ..Default::default() };
        Arc::new(Site::new(&[&room(4.0, 4.0)], &[], &description, radius()).unwrap())
    }

    #[test]
    fn a_large_round_spans_replies_and_only_the_last_ends_it() {
        let waypoints = smallvec![Waypoint::new(Seconds(1.5), Point::new(2.5, 3.5)); 3];
        let motions = smallvec![Motion::new(RobotId(9), waypoints)];
        let step = Move::new(MoveId(0), MoveKind::Drive, smallvec![], motions);
        let moves = (0..40_000).map(|id| Move { id: MoveId(id), ..step.clone() }).collect();
        let mut ids = Vec::new();
        for reply in round(site(), Round { index: RoundId(7), moves }, false) {
            assert!(reply.encoded_len() <= MIB);
            let Some(Part::Round(part)) = reply.part else { panic!("not a round") };
            ids.extend(part.moves.iter().map(|step| step.id));
            assert_eq!((part.index, part.continues), (7, ids.len() < 40_000));
        }
        assert!(ids.into_iter().eq(0..40_000));
    }

    #[test]
    fn a_large_fleet_that_is_all_unserved_spans_summaries() {
        let unserved =
            |robot| Unserved { robot: RobotId(robot), reason: Reason::PositionCutOff, message: "é".repeat(40) };
        let arrivals: Vec<_> = (0..200_000).map(|robot| Seconds(robot.into())).collect();
        let whole =
            Summary { moves: 7, arrivals, unserved: (0..200_000).map(unserved).collect(), ..Summary::default() };
        let (mut arrivals, mut robots) = (Vec::new(), Vec::new());
        for reply in summary(site(), whole.clone()) {
            assert!(reply.encoded_len() <= MIB);
            let Some(Part::Summary(part)) = reply.part else { panic!("not a summary") };
            arrivals.extend(part.arrivals.into_iter().map(Seconds));
            robots.extend(part.unserved.iter().map(|each| each.robot));
            assert_eq!((part.moves, part.continues), (7, robots.len() < 200_000));
        }
        assert!(arrivals == whole.arrivals && robots.into_iter().eq(0..200_000));
    }

    #[test]
    fn holdups_choices_and_a_long_continuation_span_summaries() {
        let holdup = |robot| Holdup {
            robot: RobotId(robot),
            reason: HoldupReason::Traffic,
            blockers: (0..robot % 1500).map(|other| RobotId(u32::MAX - other)).collect(),
            resource: "é".repeat(robot as usize % 2000),
        };
        let whole = Summary {
            arrivals: vec![Seconds(1.0); 100_000],
            holdups: (0..3000).map(holdup).collect(),
            continuation: (0..3_000_000).map(|index| (index % 251) as u8).collect(),
            choices: vec![Choice { robot: RobotId(7), stop: Some(3), station: StationId(0) }; 10_000],
            continued: 5,
            is_stuck: true,
            ..Summary::default()
        };
        let (mut continuation, mut robots, mut choices) = (Vec::new(), Vec::new(), 0);
        for reply in summary(site(), whole.clone()) {
            assert!(reply.encoded_len() <= MIB);
            let Some(Part::Summary(part)) = reply.part else { panic!("not a summary") };
            continuation.extend(part.continuation);
            choices += part.choices.len();
            robots.extend(part.holdups.iter().map(|each| each.robot));
            assert_eq!((part.continued_robots, part.stuck), (5, true));
            assert_eq!(part.continues, continuation.len() < whole.continuation.len());
        }
        assert!(continuation == whole.continuation && robots.into_iter().eq(0..3000) && choices == 10_000);
    }

    #[test]
    fn a_large_fleet_spans_headers() {
        let places: Vec<_> = (1..=50_000).map(|x| (LevelId(255), Point::new(x.into(), 1.0))).collect();
        let (name, motion_model) = ("n".repeat(limits::NAME_BYTES), Some(Default::default()));
        let blank = proto::PlanHeader {
            levels: vec![proto::Level { name: name.clone(), graph_id: "0".repeat(64) }; limits::LEVELS],
            robot_types: vec![proto::RobotType { name, radius: 1.0, max_speed: 1.0, motion_model }; limits::TYPES],
            ..Default::default()
        };
        let mut goals = Vec::new();
        for reply in header(&blank, &vec![TypeId(256); places.len()], &places, &places) {
            assert!(reply.encoded_len() <= MIB);
            let Some(Part::Header(part)) = reply.part else { panic!("not a header") };
            assert_eq!(part.type_numbers, vec![256; part.goals.len()]);
            goals.extend(part.goal_levels.into_iter().map(LevelId).zip(part.goals.into_iter().map(Point::from)));
        }
        assert_eq!(goals, places);
    }
}
