//! Sites and motion models, to and from the wire. Their values are checked where they are used.

use crate::geometry::{Metres, Point, Radians, Seconds};
use crate::plan::{MotionModel, RobotType};
use crate::service::proto;
use crate::site::description::{Landing, Level, Lift, Station, Zone};
use crate::site::{Description, Side};

impl From<proto::Site> for Description {
    fn from(site: proto::Site) -> Self {
        let passing_side = if site.passing_side() == proto::PassingSide::Left { Side::Left } else { Side::Right };
        let level = |proto::Level { name, graph_id }| Level { name, graph_id };
        let levels = site.levels.into_iter().map(level).collect();
        Self { levels, zones: all(site.zones), lifts: all(site.lifts), stations: all(site.stations), passing_side }
    }
}

impl From<Description> for proto::Site {
    fn from(Description { levels, zones, lifts, stations, passing_side }: Description) -> Self {
        let side = if passing_side == Side::Left { proto::PassingSide::Left } else { proto::PassingSide::Unspecified };
        let levels = levels.into_iter().map(|Level { name, graph_id }| proto::Level { name, graph_id }).collect();
        Self { levels, zones: all(zones), lifts: all(lifts), stations: all(stations), passing_side: side.into() }
    }
}

impl From<proto::Zone> for Zone {
    fn from(zone: proto::Zone) -> Self {
        let proto::Zone { name, level, robot_types, keep_out, max_speed, no_stopping, capacity, penalty, .. } = zone;
        let area = zone.area.unwrap_or_default().into();
        let (direction, access_seconds) = (zone.direction.map(Radians), zone.access_seconds.map(Seconds));
        Self {
            name,
            level,
            area,
            robot_types,
            keep_out,
            max_speed,
            direction,
            no_stopping,
            capacity,
            access_seconds,
            penalty,
        }
    }
}

impl From<Zone> for proto::Zone {
    fn from(zone: Zone) -> Self {
        Self {
            name: zone.name,
            level: zone.level,
            area: Some(zone.area.into()),
            robot_types: zone.robot_types,
            keep_out: zone.keep_out,
            max_speed: zone.max_speed,
            direction: zone.direction.map(|angle| angle.0),
            no_stopping: zone.no_stopping,
            capacity: zone.capacity,
            access_seconds: zone.access_seconds.map(|time| time.0),
            penalty: zone.penalty,
        }
    }
}

impl From<proto::Lift> for Lift {
    fn from(lift: proto::Lift) -> Self {
        let landing = |proto::Landing { level, cabin, position, yaw }| Landing {
            level,
            cabin: cabin.unwrap_or_default().into(),
            position: required(position),
            yaw: Radians(yaw),
        };
        Self {
            name: lift.name,
            landings: lift.landings.into_iter().map(landing).collect(),
            call_seconds: Seconds(lift.call_seconds),
            ride_seconds: Seconds(lift.ride_seconds),
            seconds_per_level: Seconds(lift.seconds_per_level),
            out_of_service: lift.out_of_service,
        }
    }
}

impl From<Lift> for proto::Lift {
    fn from(lift: Lift) -> Self {
        let landing = |Landing { level, cabin, position, yaw }| proto::Landing {
            level,
            cabin: Some(cabin.into()),
            position: Some(position.into()),
            yaw: yaw.0,
        };
        Self {
            name: lift.name,
            landings: lift.landings.into_iter().map(landing).collect(),
            call_seconds: lift.call_seconds.0,
            ride_seconds: lift.ride_seconds.0,
            seconds_per_level: lift.seconds_per_level.0,
            out_of_service: lift.out_of_service,
        }
    }
}

impl From<proto::Station> for Station {
    fn from(proto::Station { name, level, position, heading, approach, groups }: proto::Station) -> Self {
        let (position, heading, approach) = (required(position), heading.map(Radians), Metres(approach));
        Self { name, level, position, heading, approach, groups }
    }
}

impl From<Station> for proto::Station {
    fn from(Station { name, level, position, heading, approach, groups }: Station) -> Self {
        let (position, heading) = (Some(position.into()), heading.map(|angle| angle.0));
        Self { name, level, position, heading, approach: approach.0, groups }
    }
}

impl proto::MotionModel {
    /// `None` if it sets no limit.
    pub fn limits(self) -> Option<MotionModel> {
        MotionModel::new(self.max_acceleration, self.max_turn_rate).map(|model| model.reversing(self.max_reverse_speed))
    }
}

impl From<MotionModel> for proto::MotionModel {
    fn from(MotionModel { acceleration, turn_rate, reverse_speed }: MotionModel) -> Self {
        let [max_acceleration, max_turn_rate, max_reverse_speed] =
            [acceleration, turn_rate, reverse_speed].map(Option::unwrap_or_default);
        Self { max_acceleration, max_turn_rate, max_reverse_speed }
    }
}

/// As a header has it.
impl From<RobotType> for proto::RobotType {
    fn from(RobotType { name, radius, speed, model }: RobotType) -> Self {
        Self { name, radius: radius.get(), max_speed: speed.get(), motion_model: model.map(Into::into) }
    }
}

fn all<T: Into<U>, U>(items: Vec<T>) -> Vec<U> {
    items.into_iter().map(Into::into).collect()
}

/// One that is missing must not pass for the origin.
fn required(point: Option<proto::Point>) -> Point {
    point.map_or(Point::new(f64::NAN, f64::NAN), Into::into)
}
