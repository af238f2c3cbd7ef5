//! Robot types, zones and lifts. The verifier proves each plan's rules, so these tests ask what the planner makes of them.

mod lifts;
mod random;
mod types;
mod zones;

use super::days::backend::{Backend, Memory, on};
use super::*;
use crate::geometry::{Metres, Radians, Radius};
use crate::site::description::{Landing, Level, Lift, Station, Zone};
use crate::site::{Description, GroupId, LevelId, Side, StationId, TypeId};

/// A site, and the named types of its requests.
struct Place {
    planner: Planner,
    types: Vec<RobotType>,
}

impl Place {
    fn new(floors: &[Region], types: &[RobotType], mut description: Description) -> Self {
        if floors.len() > 1 {
            description.levels =
                (0..floors.len()).map(|k| Level { name: format!("L{k}"), ..Level::default() }).collect();
        }
        let graphs = floors.iter().map(|floor| Arc::new(fixtures::graph(floor, Effort::Lattice))).collect();
        let names: Vec<&str> = types.iter().map(|kind| &*kind.name).collect();
        Self { planner: Planner::for_site(graphs, &names, &description).unwrap(), types: types.to_vec() }
    }

    fn zoned(floor: Region, zones: impl IntoIterator<Item = Zone>) -> Self {
        Self::new(&[floor], &[], Description { zones: zones.into_iter().collect(), ..Description::default() })
    }

    fn request(&self, robots: impl IntoIterator<Item = Robot>) -> Request {
        Request { types: self.types.clone(), ..fleet(robots) }
    }

    #[track_caller]
    fn solve(&self, robots: impl IntoIterator<Item = Robot>) -> (Vec<Move>, Summary) {
        solve(&self.planner, self.request(robots)).unwrap()
    }
}

fn kind(name: &str, radius: f64, speed: f64, model: Option<MotionModel>) -> RobotType {
    RobotType { name: name.into(), radius: Radius::new(radius).unwrap(), speed: Speed::new(speed).unwrap(), model }
}

fn reversing() -> Option<MotionModel> {
    MotionModel::new(1.0, 1.5).map(|model| model.reversing(0.4))
}

fn trip(kind: u32, start: End, goal: End) -> Robot {
    Robot { kind: TypeId(kind), ..Robot::new(String::new(), start, goal) }
}

fn zone(name: &str, [left, bottom, right, top]: [f64; 4]) -> Zone {
    Zone { name: name.into(), area: area(left, bottom, right, top), ..Zone::default() }
}

fn station(name: &str, x: f64, y: f64) -> Station {
    Station { name: name.into(), position: Point::new(x, y), groups: vec!["all".into()], ..Station::default() }
}

/// A hall of 14 m by 8 m that a wall parts at x = 7, with doors between these heights.
fn hall_with_doors([a, b]: [f64; 2], [c, d]: [f64; 2]) -> Region {
    let south = [(0.0, 0.0), (6.9, 0.0), (6.9, a), (7.1, a), (7.1, 0.0), (14.0, 0.0)];
    let north = [(14.0, 8.0), (7.1, 8.0), (7.1, d), (6.9, d), (6.9, 8.0), (0.0, 8.0)];
    floor(&[south, north].concat(), &[&fixtures::rectangle(6.9, b, 7.1, c)])
}

/// The heights at which the robot crosses this line from south to north.
fn crossings(moves: &[Move], robot: u32, x: f64) -> Vec<f64> {
    let crosses = legs(moves).filter(|(own, leg)| *own == robot && (leg.a.x < x) != (leg.b.x < x));
    crosses.map(|(_, leg)| leg.at((x - leg.a.x) / (leg.b.x - leg.a.x)).y).collect()
}
