//! Fleets at work: stops, wheels, committed moves and closed areas. Their places are all given by position.

mod bad_jobs;
mod poses;
mod replanning;
mod waiting;

use crate::common::proto::place::Place;
use crate::common::proto::{self, Effort, SolvePermutationRequest};
use crate::common::{Client, embed, wkt};

pub type Xy = (f64, f64);

pub const ANYWHERE: Option<proto::Place> =
    Some(proto::Place { place: Some(Place::Anywhere(true)), level: String::new() });

/// A request with no robots yet, on a floor of 16 m by 12 m with a keep-out from (7, 5) to (9, 7).
pub async fn on_hall(client: &Client) -> SolvePermutationRequest {
    let mut request = wkt("POLYGON((0 0, 16 0, 16 12, 0 12, 0 0))", Effort::Lattice);
    request.workspace.as_mut().unwrap().keep_outs.push(area((7.0, 5.0), (9.0, 7.0)));
    let graph_id = embed(client, request).await.unwrap().graph.unwrap().id;
    SolvePermutationRequest { graph_id, ..Default::default() }
}

pub fn at((x, y): Xy) -> Option<proto::Place> {
    Some(proto::Place { place: Some(Place::Position(proto::Point { x, y })), ..Default::default() })
}

pub fn robot(id: &str, start: Xy, goal: Xy) -> proto::Robot {
    proto::Robot { id: id.into(), start: at(start), goal: at(goal), ..Default::default() }
}

pub fn stop(place: Xy, dwell: f64) -> proto::Stop {
    proto::Stop { place: at(place), dwell, heading: None }
}

/// A stop of one second.
pub fn facing(place: Xy, heading: f64) -> proto::Stop {
    proto::Stop { heading: Some(heading), ..stop(place, 1.0) }
}

pub fn area((left, bottom): Xy, (right, top): Xy) -> proto::Polygon {
    let points = [(left, bottom), (right, bottom), (right, top), (left, top)].map(|(x, y)| proto::Point { x, y });
    proto::Polygon { outer: Some(proto::Ring { points: points.to_vec() }), holes: Vec::new() }
}

/// A move of one robot, with no times.
pub fn drive(id: u64, after: &[u64], robot: u32, way: &[Xy]) -> proto::Move {
    let waypoints = way.iter().map(|&(x, y)| proto::Waypoint { x, y, ..Default::default() }).collect();
    let motions = vec![proto::Motion { robot, waypoints, ..Default::default() }];
    proto::Move { id, kind: proto::MoveKind::Drive.into(), after: after.to_vec(), motions, ..Default::default() }
}

pub fn wheels(max_acceleration: f64, max_turn_rate: f64) -> Option<proto::MotionModel> {
    Some(proto::MotionModel { max_acceleration, max_turn_rate, ..Default::default() })
}

pub fn changed(
    request: &SolvePermutationRequest,
    change: impl FnOnce(&mut SolvePermutationRequest),
) -> SolvePermutationRequest {
    let mut request = request.clone();
    change(&mut request);
    request
}
