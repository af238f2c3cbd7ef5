//! From the message to what the planner is asked.

use super::fleet;
use super::plan_id::plan_id;
use crate::geometry::{Metres, Radians, Radius, Seconds, Speed};
use crate::graph::SlotId;
use crate::plan::{Effort, End, MotionModel, Planner, Request, RobotType, RoundId, Strategy};
use crate::reason::Reason;
use crate::service::planners::Loaded;
use crate::service::proto;
use crate::service::rpc::Result;
use crate::service::status::{self, error, quoted};
use crate::site::TypeId;

const DEFAULT_LEAF_LOOPS: u32 = 4;
/// What a committed waypoint takes, decoded twice and verified, with its share of its move.
const BYTES_PER_WAYPOINT: u64 = 400;
/// What a stop takes, in the message, the request, the instance and the verifier.
const BYTES_PER_STOP: u64 = 150;
/// What a byte of the continuation takes, in the message, hashed and decoded.
const BYTES_PER_CONTINUED_BYTE: u64 = 10;

pub struct Order {
    pub request: Request,
    pub first_round: RoundId,
    /// The fields of the plan's header but for those of each robot.
    pub header: proto::PlanHeader,
    /// By robot.
    pub kinds: Vec<TypeId>,
}

impl Order {
    pub fn new(loaded: &Loaded, message: proto::SolvePermutationRequest) -> Result<Self> {
        let named = match status::known("strategy", message.strategy)? {
            proto::Strategy::Unspecified if message.omit_waypoints => proto::Strategy::Exchange,
            named => named,
        };
        let leaf_loops = if message.leaf_loops == 0 { DEFAULT_LEAF_LOOPS } else { message.leaf_loops };
        let strategy = match named {
            proto::Strategy::Unspecified => Strategy::Best,
            proto::Strategy::Drive => Strategy::Drive,
            proto::Strategy::Sequential => Strategy::Sequential,
            proto::Strategy::SpaceTime => Strategy::SpaceTime { leaf_loops },
            proto::Strategy::Exchange => Strategy::Exchange,
        };
        let speed = speed(message.max_speed, Speed::default(), String::new)?;
        let (planner, motion_model) = (&loaded.planner, message.motion_model.and_then(proto::MotionModel::limits));
        let types = types(message.robot_types, loaded.radii(), speed, motion_model)?;
        let mut request = Request {
            robots: fleet::robots(planner.site(), message.robots, message.permutation)?,
            speed,
            strategy,
            effort: effort(message.effort)?,
            motion_model,
            committed: fleet::committed(planner, message.committed)?,
            horizon: (message.horizon != 0.0).then_some(Seconds(message.horizon)),
            closed_areas: message.closed_areas.into_iter().map(Into::into).collect(),
            best_effort: message.best_effort,
            snap_distance: Metres(message.snap_distance),
            continuation: message.continuation,
            position_tolerance: Metres(message.position_tolerance),
            heading_tolerance: Radians(message.heading_tolerance),
            types,
        };
        request.forget_committed_times();
        let plan_id = plan_id(loaded, &request);
        if !message.plan_id.is_empty() && message.plan_id != plan_id {
            let message = "plan_id: this replica would make another plan, since the request or the service's version \
                           differs; repeat the request exactly, or plan anew from where the robots now stand";
            return Err(status::error(Reason::PlanChanged, message));
        }
        let header = proto::PlanHeader {
            plan_id,
            graph_id: loaded.info.id.to_string(),
            robot_count: request.robots.len() as u32,
            max_speed: speed.get(),
            strategy: named.into(),
            radius: loaded.info.radius.get(),
            motion_model: motion_model.map(Into::into),
            robot_types: request.types.iter().cloned().map(Into::into).collect(),
            levels: loaded.siting.as_ref().map(|siting| siting.levels.clone()).unwrap_or_default(),
            ..Default::default()
        };
        let kinds = request.robots.iter().map(|robot| robot.kind).collect();
        Ok(Self { request, first_round: RoundId(message.first_round), header, kinds })
    }
}

/// About how much memory the message's plan will take. `radii` are its types'.
pub fn expected_bytes(planner: &Planner, radii: &[Radius], message: &proto::SolvePermutationRequest) -> u64 {
    let motions = message.committed.iter().flat_map(|each| &each.motions);
    let waypoints: usize = motions.map(|motion| motion.waypoints.len() + motion.via.len()).sum();
    let stops: usize = message.robots.iter().map(|robot| robot.stops.len()).sum();
    let rows = message.robots.iter().map(|robot| {
        let stops = robot.stops.iter().map(|stop| &stop.place);
        [&robot.start]
            .into_iter()
            .chain(stops)
            .chain([&robot.goal])
            .filter_map(|place| fleet::end(planner.site(), place).ok()?)
    });
    let pairs =
        (0..).zip(&message.permutation).map(|(start, &goal)| [start, goal].map(SlotId).into_iter().map(End::Slot));
    let speed = if message.max_speed > 0.0 { message.max_speed } else { Speed::default().get() };
    let speed = message.robot_types.iter().map(|kind| kind.max_speed).fold(speed, f64::max);
    let radius = radii.iter().fold(planner.graph().radius(), |least, &each| if each < least { each } else { least });
    let reach = Metres(if message.horizon > 0.0 { 2.0 * message.horizon * speed } else { f64::INFINITY });
    let trips = planner.plan_bytes(rows, reach, radius).saturating_add(planner.plan_bytes(pairs, reach, radius));
    let continuation = BYTES_PER_CONTINUED_BYTE * message.continuation.len() as u64;
    trips.saturating_add(BYTES_PER_WAYPOINT * waypoints as u64 + BYTES_PER_STOP * stops as u64 + continuation)
}

pub fn strategy_name(strategy: Strategy) -> &'static str {
    match strategy {
        Strategy::Best => "default",
        Strategy::Drive => "drive",
        Strategy::Exchange => "exchange",
        Strategy::SpaceTime { .. } => "space_time",
        Strategy::Sequential => "sequential",
    }
}

/// What a type leaves unset is the request's.
fn types(
    given: Vec<proto::RobotType>,
    radii: &[Radius],
    usual: Speed,
    model: Option<MotionModel>,
) -> Result<Vec<RobotType>> {
    let resolve = |(index, (kind, &radius)): (usize, (proto::RobotType, &Radius))| {
        let speed = speed(kind.max_speed, usual, || format!("robot_types[{index}], {}: ", quoted(&kind.name)))?;
        Ok(RobotType {
            radius,
            speed,
            model: kind.motion_model.map_or(model, proto::MotionModel::limits),
            name: kind.name,
        })
    };
    given.into_iter().zip(radii).enumerate().map(resolve).collect()
}

fn speed(max_speed: f64, unset: Speed, whose: impl Fn() -> String) -> Result<Speed> {
    let message = || format!("{}max_speed is {max_speed:?}; give a positive number of metres a second", whose());
    if max_speed == 0.0 { Ok(unset) } else { Speed::new(max_speed).ok_or_else(|| error(Reason::BadSpeed, message())) }
}

fn effort(number: i32) -> Result<Effort> {
    match status::known("effort", number)? {
        proto::Effort::Fast => Ok(Effort::Fast),
        proto::Effort::Unspecified | proto::Effort::Standard => Ok(Effort::Standard),
        proto::Effort::Thorough => Ok(Effort::Thorough),
        proto::Effort::Lattice => {
            Err(error(Reason::BadEffort, "effort: EFFORT_LATTICE is for embeddings; give fast, standard or thorough"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::embed::fixtures::{radius, room};
    use crate::graph::Graph;

    #[test]
    fn under_a_horizon_whole_trips_count_up_to_the_first_that_ends_past_it() {
        let planner = Planner::new(Graph::build(&room(100.0, 4.0), radius(), &[]).into());
        let at = |x| {
            Some(proto::Place {
                place: Some(proto::place::Place::Position(proto::Point { x, y: 2.0 })),
                ..Default::default()
            })
        };
        let bytes = |horizon, stop| {
            let stops = vec![proto::Stop { place: at(stop), ..Default::default() }];
            let robots = vec![proto::Robot { start: at(1.0), stops, goal: at(1.0), ..Default::default() }];
            expected_bytes(&planner, &[], &proto::SolvePermutationRequest { robots, horizon, ..Default::default() })
        };
        assert!(bytes(1.0, 50.0) < bytes(1.0, 99.0) && bytes(1.0, 99.0) < bytes(0.0, 99.0));
        assert_eq!(bytes(1.0, 99.0), bytes(40.0, 99.0));
        assert_eq!(bytes(1e9, 99.0), bytes(0.0, 99.0));
    }
}
