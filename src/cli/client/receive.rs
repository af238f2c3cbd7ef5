//! From the service's replies back to plans and floors.

use anyhow::{Context, Result};
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::export::plan::{Plan, Resources, RobotTask, Schedule, UnservedRobot};
use crate::geometry::{Metres, Point, Polygon, Radius, Region, Seconds, Speed};
use crate::graph::SlotId;
use crate::plan::{
    Holdup, HoldupReason, Motion, Move, MoveId, MoveKind, RobotId, RobotType, Round, RoundId, Summary, Waypoint,
};
use crate::service::proto::{self, solve_permutation_response::Part};
use crate::site::{Description, LevelId, TypeId};

/// Joins the replies of one plan, over however many streams it takes.
#[derive(Default)]
pub struct PlanReceiver {
    keeps_rounds: bool,
    resources: Resources,
    header: proto::PlanHeader,
    rounds: Vec<Round>,
    whole_rounds: u32,
    /// The moves of a round that continues.
    open: Vec<Move>,
    summary: Option<proto::PlanSummary>,
}

impl PlanReceiver {
    pub fn new(keeps_rounds: bool, site: Option<&proto::Site>) -> Self {
        let (zones, lifts) = site.map_or((&[][..], &[][..]), |site| (&site.zones, &site.lifts));
        let zones = zones.iter().map(|zone| (&zone.name, zone.access_seconds.is_some()));
        Self { keeps_rounds, resources: Resources::new(zones, lifts.iter().map(|lift| &lift.name)), ..Self::default() }
    }

    pub fn take(&mut self, reply: proto::SolvePermutationResponse) -> Result<(), Status> {
        match reply.part {
            Some(Part::Header(mut header)) => {
                header.starts.splice(..0, self.header.starts.drain(..));
                header.goals.splice(..0, self.header.goals.drain(..));
                header.type_numbers.splice(..0, self.header.type_numbers.drain(..));
                header.start_levels.splice(..0, self.header.start_levels.drain(..));
                header.goal_levels.splice(..0, self.header.goal_levels.drain(..));
                self.header = header;
            }
            Some(Part::Round(round)) => self.take_round(round)?,
            Some(Part::Summary(mut summary)) => {
                let earlier = self.summary.take().unwrap_or_default();
                summary.arrivals.splice(..0, earlier.arrivals);
                summary.unserved.splice(..0, earlier.unserved);
                summary.holdups.splice(..0, earlier.holdups);
                summary.choices.splice(..0, earlier.choices);
                summary.continuation.splice(..0, earlier.continuation);
                self.summary = Some(summary);
            }
            None => {}
        }
        Ok(())
    }

    /// Forgets what a new stream will repeat. Returns the `plan_id` and `first_round` to ask for.
    pub fn resume(&mut self) -> (String, u32) {
        self.header = proto::PlanHeader { plan_id: std::mem::take(&mut self.header.plan_id), ..Default::default() };
        self.open.clear();
        self.summary = None;
        (self.header.plan_id.clone(), self.whole_rounds)
    }

    pub fn is_whole(&self) -> bool {
        self.summary.as_ref().is_some_and(|last| !last.continues)
    }

    pub fn progress(&self) -> String {
        format!("{} rounds", self.whole_rounds)
    }

    /// The stations that stand for groups, once the plan is whole.
    pub fn choices(&self) -> &[proto::StationChoice] {
        self.summary.as_ref().map_or(&[], |summary| &summary.choices)
    }

    /// Its floors and its site are left empty, since no reply holds them.
    pub fn into_plan(self, ids: Vec<String>) -> Result<Plan> {
        let Self { header, rounds, summary, .. } = self;
        let summary =
            summary.filter(|last| !last.continues).context("the service ended the plan without its summary")?;
        let unserved = |proto::Unserved { robot, reason, message }| UnservedRobot { robot, reason, message };
        Ok(Plan {
            schedule: schedule(&header, ids, rounds)?,
            unserved: summary.unserved.into_iter().map(unserved).collect(),
            id: header.plan_id,
            graph_id: header.graph_id,
            floors: Vec::new(),
            site: Description::default(),
            radius: Radius::new(header.radius).context("the plan's header has no radius")?,
            speed: Speed::new(header.max_speed).context("the plan's header has no speed")?,
            summary: Summary {
                rounds: summary.rounds,
                moves: summary.moves,
                duration: Seconds(summary.duration),
                distance: Metres(summary.distance),
                duration_lower_bound: Seconds(summary.duration_lower_bound),
                flowtime: Seconds(summary.flowtime),
                arrivals: summary.arrivals.into_iter().map(Seconds).collect(),
                continuation: summary.continuation,
                continued: summary.continued_robots,
                holdups: summary.holdups.into_iter().map(holdup).collect(),
                is_stuck: summary.stuck,
                unserved: Vec::new(),
                choices: Vec::new(),
            },
        })
    }

    fn take_round(&mut self, round: proto::Round) -> Result<(), Status> {
        if round.index != self.whole_rounds {
            return Err(nonsense(format!("the service sent round {} for round {}", round.index, self.whole_rounds)));
        }
        if self.keeps_rounds {
            self.open.reserve_exact(round.moves.len());
            for each in round.moves {
                let received = self.received(each);
                self.open.push(
                    received
                        .ok_or_else(|| nonsense("the service sent a move of an unknown kind, robot, door or lift"))?,
                );
            }
        }
        if !round.continues {
            self.rounds.extend(
                self.keeps_rounds.then(|| Round { index: RoundId(round.index), moves: std::mem::take(&mut self.open) }),
            );
            self.whole_rounds += 1;
        }
        Ok(())
    }

    fn received(&self, each: proto::Move) -> Option<Move> {
        let kind = match each.kind() {
            proto::MoveKind::Rotate => MoveKind::Rotate,
            proto::MoveKind::Slide => MoveKind::Slide,
            proto::MoveKind::Exchange => MoveKind::Exchange,
            proto::MoveKind::Drive => MoveKind::Drive,
            proto::MoveKind::Stop => MoveKind::Stop,
            proto::MoveKind::Ride => MoveKind::Ride,
            proto::MoveKind::Unspecified => return None,
        };
        let motion = |motion: &proto::Motion| {
            (motion.robot < self.header.starts.len() as u32).then(|| Motion {
                from_slot: motion.from_slot.map(SlotId),
                to_slot: motion.to_slot.map(SlotId),
                level: LevelId(motion.level),
                to_level: motion.to_level.map(LevelId),
                max_speed: Speed::new(motion.max_speed),
                ..Motion::new(RobotId(motion.robot), motion.waypoints.iter().map(|&at| Waypoint::from(at)).collect())
            })
        };
        let motions = each.motions.iter().map(motion).collect::<Option<_>>()?;
        let (acquires, releases) = (self.resources.all(&each.acquires).ok()?, self.resources.all(&each.releases).ok()?);
        Some(Move {
            id: MoveId(each.id),
            kind,
            after: each.after.into_iter().map(MoveId).collect(),
            motions,
            acquires,
            releases,
        })
    }
}

fn schedule(header: &proto::PlanHeader, ids: Vec<String>, rounds: Vec<Round>) -> Result<Schedule> {
    let robots =
        ids.into_iter().zip(header.starts.iter().zip(&header.goals)).enumerate().map(|(index, (id, (start, goal)))| {
            let [kind, from, to] = [&header.type_numbers, &header.start_levels, &header.goal_levels]
                .map(|list| list.get(index).copied().unwrap_or(0));
            RobotTask {
                id,
                start: point(start),
                goal: point(goal),
                kind: TypeId(kind),
                start_level: LevelId(from),
                goal_level: LevelId(to),
            }
        });
    let kind = |kind: &proto::RobotType| {
        let model = kind.motion_model.and_then(proto::MotionModel::limits);
        Some(RobotType {
            name: kind.name.clone(),
            radius: Radius::new(kind.radius)?,
            speed: Speed::new(kind.max_speed)?,
            model,
        })
    };
    let types = header.robot_types.iter().map(kind).collect::<Option<Vec<_>>>();
    let types = types.filter(|types| header.type_numbers.iter().all(|&number| number as usize <= types.len()));
    let types = types.context("the plan's header lacks a robot's type")?;
    Ok(Schedule {
        robots: robots.collect(),
        rounds,
        motion_model: header.motion_model.and_then(proto::MotionModel::limits),
        types,
    })
}

/// It has an `ErrorInfo`, so that it is not taken for a stream that was cut, and tried again.
fn nonsense(message: impl Into<String>) -> Status {
    Status::with_error_details(Code::Internal, message, ErrorDetails::with_error_info("FAILED", "triloop", []))
}

pub fn region(parts: &[proto::RingPart]) -> Region {
    let polygon = |parts: &[proto::RingPart]| {
        let ring = |parts: &[proto::RingPart]| parts.iter().flat_map(|part| &part.points).map(point).collect();
        let mut rings = parts.chunk_by(|a, b| a.ring == b.ring).map(ring);
        Polygon { outer: rings.next().unwrap_or_default(), holes: rings.collect() }
    };
    Region { polygons: parts.chunk_by(|a, b| a.polygon == b.polygon).map(polygon).collect() }
}

fn holdup(message: proto::Holdup) -> Holdup {
    let reason = match message.reason() {
        proto::HoldupReason::Queue => HoldupReason::Queue,
        proto::HoldupReason::Zone => HoldupReason::Zone,
        proto::HoldupReason::Lift => HoldupReason::Lift,
        proto::HoldupReason::Traffic | proto::HoldupReason::Unspecified => HoldupReason::Traffic,
        proto::HoldupReason::NoWay => HoldupReason::NoWay,
    };
    let blockers = message.blockers.into_iter().map(RobotId).collect();
    Holdup { robot: RobotId(message.robot), reason, blockers, resource: message.resource }
}

fn point(at: &proto::Point) -> Point {
    Point::new(at.x, at.y)
}
