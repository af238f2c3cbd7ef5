//! Robot types, zones, stations, levels and lifts.

mod plans;
mod refusals;
pub mod requests;

use crate::common::proto::place::Place;
use crate::common::proto::{self, Effort, SolvePermutationRequest as Request, Strategy};
use crate::common::{Client, embed, wkt};
use crate::fleet::{Xy, area, at};

/// Two rooms of 6 m by 6 m. The wall between them has a gap of 0.9 m around y = 1, and one of 1.8 m around y = 4.5.
const ROOMS: &str = "POLYGON((0 0, 6 0, 6 0.55, 6.2 0.55, 6.2 0, 12.2 0, 12.2 6, 6.2 6, 6.2 5.4, 6 5.4, 6 6, 0 6, 0 0), \
                     (6 1.45, 6.2 1.45, 6.2 3.6, 6 3.6, 6 1.45))";
/// A room of 8 m by 4 m, with cabins above it from x = 1 to 2.6, and from x = 5 to 6.6.
const LOBBY: &str = "POLYGON((0 0, 8 0, 8 4, 6.6 4, 6.6 5.6, 5 5.6, 5 4, 2.6 4, 2.6 5.6, 1 5.6, 1 4, 0 4, 0 0))";

async fn graph_of(client: &Client, floor: &str) -> String {
    embed(client, wkt(floor, Effort::Lattice)).await.unwrap().graph.unwrap().id
}

/// With no robots yet. Carts are small, tugs large and slow, and both have wheels. Only carts reverse.
async fn on_rooms(client: &Client) -> Request {
    let kind = |name: &str, radius, max_speed, max_reverse_speed| proto::RobotType {
        name: name.into(),
        radius,
        max_speed,
        motion_model: Some(proto::MotionModel { max_acceleration: 1.0, max_turn_rate: 1.5, max_reverse_speed }),
    };
    let charger = |name: &str, x| proto::Station {
        name: name.into(),
        position: point((x, 5.6)),
        heading: Some(std::f64::consts::FRAC_PI_2),
        approach: 1.0,
        groups: vec!["chargers".into()],
        ..Default::default()
    };
    Request {
        graph_id: graph_of(client, ROOMS).await,
        robot_types: vec![kind("cart", 0.25, 1.5, 0.4), kind("tug", 0.6, 0.8, 0.0)],
        site: Some(proto::Site { stations: vec![charger("c1", 9.0), charger("c2", 11.0)], ..Default::default() }),
        strategy: Strategy::Drive.into(),
        effort: Effort::Fast.into(),
        ..Default::default()
    }
}

/// With no robots yet: the levels "low" and "high", and the lifts "west" and "east".
async fn on_lobbies(client: &Client) -> Request {
    let graph_id = graph_of(client, LOBBY).await;
    let lift = |name: &str, x: f64| {
        let (cabin, position) = (Some(area((x, 4.0), (x + 1.6, 5.6))), point((x + 0.8, 4.8)));
        let landing = |level: &str| proto::Landing { level: level.into(), cabin: cabin.clone(), position, yaw: 0.0 };
        let landings = vec![landing("low"), landing("high")];
        proto::Lift { name: name.into(), landings, call_seconds: 4.0, ride_seconds: 6.0, ..Default::default() }
    };
    let levels = ["low", "high"].map(|name| proto::Level { name: name.into(), graph_id: graph_id.clone() }).into();
    let site = Some(proto::Site { levels, lifts: vec![lift("west", 1.0), lift("east", 5.0)], ..Default::default() });
    Request { site, strategy: Strategy::Drive.into(), effort: Effort::Fast.into(), ..Default::default() }
}

fn site(request: &mut Request) -> &mut proto::Site {
    request.site.as_mut().unwrap()
}

/// Adds a zone with no rule, and returns it.
fn zone<'a>(request: &'a mut Request, name: &str, low: Xy, high: Xy) -> &'a mut proto::Zone {
    site(request).zones.push_mut(proto::Zone { name: name.into(), area: Some(area(low, high)), ..Default::default() })
}

fn point((x, y): Xy) -> Option<proto::Point> {
    Some(proto::Point { x, y })
}

fn on(level: &str, place: Xy) -> Option<proto::Place> {
    at(place).map(|place| proto::Place { level: level.into(), ..place })
}

fn station(name: &str) -> Option<proto::Place> {
    Some(proto::Place { place: Some(Place::Station(name.into())), ..Default::default() })
}

fn group(name: &str) -> Option<proto::Place> {
    Some(proto::Place { place: Some(Place::Group(name.into())), ..Default::default() })
}

fn of_type(kind: &str, start: Option<proto::Place>, goal: Option<proto::Place>) -> proto::Robot {
    proto::Robot { robot_type: kind.into(), start, goal, ..Default::default() }
}

fn visit(place: Option<proto::Place>) -> proto::Stop {
    proto::Stop { place, dwell: 1.0, heading: None }
}
