//! Stations and groups, from the request to the verifier's assignments.

use super::building::rectangle;
use super::*;
use crate::geometry::Radians;
use crate::graph::{Graph, Parts};
use crate::plan::request::Instance;
use crate::plan::{End, Request, Robot, Stop, proof};
use crate::site::description::Station;
use crate::site::{GroupId, StationId};

/// A robot is to stop at the first of three stations, and to end on either of the first two.
fn is_accepted(change: impl FnOnce(&mut Instance)) -> bool {
    let (floor, radius) = (Region { polygons: vec![rectangle([0.0, 0.0, 20.0, 20.0])] }, Radius::new(0.5).unwrap());
    let (cells, links, exchanges, corridors) = Default::default();
    let graph = Graph::from_parts(Parts { floor, radius, cells, links, exchanges, corridors });
    let station = |(name, y, group): (&str, f64, &str)| Station {
        name: name.into(),
        position: Point::new(15.0, y),
        heading: Some(Radians(1.0)),
        groups: vec![group.into()],
        ..Station::default()
    };
    let stations = [("a", 5.0, "chargers"), ("b", 10.0, "chargers"), ("c", 15.0, "picks")].map(station).into();
    let mut robot = Robot::new(String::new(), End::Position(Point::new(5.0, 5.0)), End::Group(GroupId(0)));
    robot.stops.push(Stop::new(End::Station(StationId(0)), Seconds(1.0)));
    let request = Request { robots: vec![robot], motion_model: MotionModel::new(1.0, 1.0), ..Request::default() };
    let mut instance =
        Instance::on_site(&[&graph], &Description { stations, ..Description::default() }, request).unwrap();
    change(&mut instance);
    proof::assignments(&instance, &[instance.tasks[0].goal.unwrap()], &[]).is_ok()
}

#[test]
fn a_robot_is_sent_to_the_pose_of_its_station_or_of_a_member_of_its_group() {
    assert!(is_accepted(|_| {}));
    assert!(is_accepted(|it| it.choose(RobotId(0), None, StationId(1))));
    assert!(!is_accepted(|it| it.choose(RobotId(0), None, StationId(2))));
    assert!(!is_accepted(|it| it.choose(RobotId(0), Some(0), StationId(1))));
    assert!(!is_accepted(|it| it.tasks[0].stops[0].place.x += 0.01));
    assert!(!is_accepted(|it| it.tasks[0].stops[0].heading = None));
    assert!(!is_accepted(|it| it.request.robots[0].goal_heading = Some(Radians(1.01))));
}
