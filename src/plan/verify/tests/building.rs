//! Plans on a site of two levels, built move by move in the levels' frames.

use std::f64::consts::PI;

use super::*;
use crate::geometry::{Metres, Radians};
use crate::plan::Resource;
use crate::site::description::{Landing, Level, Lift, Station, Zone};

/// Both floors are squares of this side. The upper one's frame is turned by `YAW`.
pub const SIDE: f64 = 20.0;
pub const YAW: f64 = 0.5;
/// By level.
pub const LANDINGS: [(f64, f64); 2] = [(18.0, 18.0), (2.1, 17.9)];
/// Its approach runs east, from (15, 3).
pub const DOCK: (f64, f64) = (18.0, 3.0);
/// The types. Only the last two have a turn rate, and only the last can reverse.
pub const SMALL: TypeId = TypeId(0);
pub const LARGE: TypeId = TypeId(1);
pub const CART: TypeId = TypeId(2);
pub const TUG: TypeId = TypeId(3);
/// Of the lift, in seconds.
pub const CALL: f64 = 10.0;
pub const RIDE: f64 = 11.0;
/// Between the end of one move and the beginning of the next, in seconds.
pub const PAUSE: f64 = 20.0;

/// Each move is a round, and begins a `PAUSE` after the one before.
#[derive(Clone)]
pub struct Plan {
    pub description: Description,
    pub types: Vec<RobotType>,
    pub robots: Vec<(TypeId, Pose)>,
    pub moves: Vec<Move>,
    /// So many of the first moves are.
    pub committed: usize,
}

#[derive(Clone, Copy)]
pub struct Pose {
    pub level: LevelId,
    pub point: Point,
    pub heading: f64,
}

pub fn rectangle([left, bottom, right, top]: [f64; 4]) -> Polygon {
    let outer = [(left, bottom), (right, bottom), (right, top), (left, top)].map(|(x, y)| Point::new(x, y)).to_vec();
    Polygon { outer, holes: Vec::new() }
}

/// It has no rule yet.
pub fn zone(sides: [f64; 4]) -> Zone {
    Zone { name: "aisle".into(), area: rectangle(sides), ..Zone::default() }
}

fn description() -> Description {
    let landing = |(level, (x, y), yaw): (&str, (f64, f64), f64)| Landing {
        level: level.into(),
        cabin: rectangle([x - 1.0, y - 1.0, x + 1.0, y + 1.0]),
        position: Point::new(x, y),
        yaw: Radians(yaw),
    };
    let lift = Lift {
        name: "east".into(),
        landings: [("ground", LANDINGS[0], 0.0), ("upper", LANDINGS[1], YAW)].map(landing).into(),
        call_seconds: Seconds(CALL),
        ride_seconds: Seconds(RIDE - 3.0),
        seconds_per_level: Seconds(3.0),
        out_of_service: false,
    };
    let (position, heading) = (Point::new(DOCK.0, DOCK.1), Some(Radians(0.0)));
    let dock = Station { name: "charger".into(), position, heading, approach: Metres(3.0), ..Station::default() };
    let levels = ["ground", "upper"].map(|name| Level { name: name.into(), ..Level::default() }).into();
    Description { levels, lifts: vec![lift], stations: vec![dock], ..Description::default() }
}

impl Plan {
    /// Each robot has its type and its level, and faces east.
    pub fn new(robots: &[(TypeId, u32, f64, f64)]) -> Self {
        let wheels = MotionModel::new(1.0, 1.0);
        let types = [
            ("", 0.25, 2.0, None),
            ("large", 1.2, 1.0, None),
            ("cart", 0.4, 1.5, wheels),
            ("tug", 0.6, 1.0, wheels.map(|model| model.reversing(0.3))),
        ];
        let kind = |(name, radius, speed, model): (&str, _, _, _)| RobotType {
            name: name.into(),
            speed: Speed::new(speed).unwrap(),
            ..robot_type(radius, model)
        };
        let robot =
            |&(kind, level, x, y)| (kind, Pose { level: LevelId(level), point: Point::new(x, y), heading: 0.0 });
        let (types, robots) = (types.map(kind).into(), robots.iter().map(robot).collect());
        Self { description: description(), types, robots, moves: Vec::new(), committed: 0 }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn ruled(self, zone: Zone) -> Self {
        self.with(|it| it.description.zones.push(zone))
    }

    /// Changes the last move.
    pub fn edit(self, change: impl FnOnce(&mut Move)) -> Self {
        self.with(|it| change(it.moves.last_mut().unwrap()))
    }

    pub fn after(self, earlier: &[u64]) -> Self {
        self.edit(|m| m.after.extend(earlier.iter().map(|&id| MoveId(id))))
    }

    pub fn acquiring(self, resource: Resource) -> Self {
        self.edit(|m| m.acquires.push(resource))
    }

    pub fn releasing(self, resource: Resource) -> Self {
        self.edit(|m| m.releases.push(resource))
    }

    pub fn told(self, limit: f64) -> Self {
        self.edit(|m| m.motions[0].max_speed = Speed::new(limit))
    }

    pub fn sooner(self, seconds: f64) -> Self {
        self.edit(|m| m.motions[0].waypoints.iter_mut().for_each(|at| at.time.0 -= seconds))
    }

    /// All moves so far.
    pub fn commit(self) -> Self {
        Self { committed: self.moves.len(), ..self }
    }

    pub fn drive(self, robot: u32, x: f64, y: f64) -> Self {
        self.drive_at(0.25, robot, x, y)
    }

    /// With a turn rate it turns, and then speeds up to this speed, which may be negative, and brakes at once.
    pub fn drive_at(self, speed: f64, robot: u32, x: f64, y: f64) -> Self {
        let from = self.pose(robot, self.moves.len());
        let way = Segment::new(from.point, Point::new(x, y));
        let (step, time) = (way.b - way.a, way.length() / speed.abs());
        if self.kind(robot).model.is_none() {
            return self.then(MoveKind::Drive, robot, &[(time, way.b, 0.0, 0.0)]);
        }
        let heading = step.y.atan2(step.x) + if speed < 0.0 { PI } else { 0.0 };
        let legs = [(4.0, way.a, heading, 0.0), (time, way.at(0.5), heading, speed), (time, way.b, heading, 0.0)];
        self.then(MoveKind::Drive, robot, &legs)
    }

    pub fn stop(self, robot: u32) -> Self {
        let Pose { point, heading, .. } = self.pose(robot, self.moves.len());
        self.then(MoveKind::Stop, robot, &[(5.0, point, heading, 0.0)])
    }

    /// To the other level.
    pub fn ride(self, robot: u32) -> Self {
        let from = self.pose(robot, self.moves.len());
        let (level, turn) = if from.level == LevelId(0) { (LevelId(1), YAW) } else { (LevelId(0), -YAW) };
        let (x, y) = LANDINGS[level.index()];
        let plan = self.then(MoveKind::Ride, robot, &[(RIDE, Point::new(x, y), from.heading + turn, 0.0)]);
        plan.edit(|m| m.motions[0].to_level = Some(level))
    }

    /// Each leg has its seconds, and its end with a heading and a speed. The move waits for its robot's last.
    pub fn then(mut self, kind: MoveKind, robot: u32, legs: &[(f64, Point, f64, f64)]) -> Self {
        let (from, has_model) = (self.pose(robot, self.moves.len()), self.kind(robot).model.is_some());
        let mut time = PAUSE + self.moves.last().map_or(0.0, |last| slow::span(last).1);
        let waypoint = |&(seconds, point, heading, speed): &(f64, Point, f64, f64)| {
            time += seconds;
            let (heading, speed) = (has_model.then_some(Radians(heading)), has_model.then_some(speed));
            Waypoint { time: Seconds(time), point, heading, speed }
        };
        let waypoints = [(0.0, from.point, from.heading, 0.0)].iter().chain(legs).map(waypoint).collect();
        let motions = smallvec![Motion { level: from.level, ..Motion::new(RobotId(robot), waypoints) }];
        let after = self.moves_of(robot).last().map(|last| last.id).into_iter().collect();
        self.moves.push(Move::new(MoveId(self.moves.len() as u64), kind, after, motions));
        self
    }

    pub fn kind(&self, robot: u32) -> &RobotType {
        &self.types[self.robots[robot as usize].0.index()]
    }

    pub fn moves_of(&self, robot: u32) -> impl Iterator<Item = &Move> {
        self.moves.iter().filter(move |each| each.motions[0].robot.0 == robot)
    }

    /// Once so many moves have ended.
    pub fn pose(&self, robot: u32, moves: usize) -> Pose {
        let last = self.moves_of(robot).take_while(|each| each.id.0 < moves as u64).last();
        last.map_or(self.robots[robot as usize].1, |last| {
            let (motion, end) = (&last.motions[0], last.motions[0].waypoints.last().unwrap());
            let level = motion.to_level.unwrap_or(motion.level);
            Pose { level, point: end.point, heading: end.heading.unwrap_or_default().0 }
        })
    }

    pub fn site(&self) -> Site {
        let floor = Region { polygons: vec![rectangle([0.0, 0.0, SIDE, SIDE])] };
        let names: Vec<_> = self.types[1..].iter().map(|kind| &*kind.name).collect();
        Site::new(&[&floor, &floor], &names, &self.description, self.types[0].radius).unwrap()
    }

    pub fn verdict(&self) -> Result<(), Violation> {
        self.verdict_on(&self.site())
    }

    /// As of a saved plan, unless some moves are committed.
    pub fn verdict_on(&self, site: &Site) -> Result<(), Violation> {
        if self.committed > 0 {
            return self.verdict_as_planned(site, |_| {});
        }
        let trip = |(robot, &(kind, start)): (u32, &(TypeId, Pose))| {
            let end = self.pose(robot, self.moves.len());
            Trip { kind, start: (start.level, start.point), end: (end.level, end.point) }
        };
        verify(site, &self.types, &Vec::from_iter((0..).zip(&self.robots).map(trip)), &rounds(&self.moves))
    }

    /// As the service checks it. `assign` may change what the first robot was asked to do.
    pub fn verdict_as_planned(&self, site: &Site, assign: impl FnOnce(&mut Assignment)) -> Result<(), Violation> {
        let mut moves = self.moves.clone();
        moves.iter_mut().try_for_each(|each| saved::move_to_plane(site, each))?;
        let in_plane = |pose: Pose| site.to_plane(pose.level, pose.point);
        let starts: Vec<_> = self.robots.iter().map(|&(kind, start)| (kind, in_plane(start))).collect();
        let mut safety = Safety::new(site, &self.types, &starts).map_err(|rule| Violation::new(site, None, rule))?;
        for each in &moves[..self.committed] {
            safety.commit(each).map_err(|rule| Violation::new(site, Some((RoundId(0), each.id)), rule))?;
        }
        let assignment = |robot: u32| Assignment {
            heading: self.kind(robot).model.map(|_| Radians(self.pose(robot, self.committed).heading)),
            ..Assignment::trip(in_plane(self.pose(robot, moves.len())))
        };
        let mut assignments: Vec<_> = (0..starts.len() as u32).map(assignment).collect();
        assign(&mut assignments[0]);
        let closed = ClosedAreas::new(&[], self.types[0].radius);
        let mut verifier = Verifier::new(&mut safety, &closed, assignments);
        rounds(&moves[self.committed..]).iter().try_for_each(|round| verifier.check(round))?;
        verifier.finish()
    }
}

fn rounds(moves: &[Move]) -> Vec<Round> {
    (0..).zip(moves).map(|(index, each)| Round { index: RoundId(index), moves: vec![each.clone()] }).collect()
}
