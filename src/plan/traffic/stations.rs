//! A one-way lane through each busy station. Robots join it at its tail, stand in line, and move up. The next comes in
//! as the last leaves straight ahead, so a change of robots takes one short move and no turn.

use std::collections::BTreeMap;

use super::classes::Classes;
use super::table::{Arrival, Waypoint};
use crate::geometry::{Grid, Point, Segment, Vector};
use crate::plan::RobotId;
use crate::plan::request::Task;
use crate::plan::roadmap::{ClassId, PITCH, Rules, Signs, is_narrow};
use crate::site::Site;

/// A station is busy if so many robots have it among their next few stops.
const BUSY: usize = 3;
const STOPS_AHEAD: usize = 2;
/// A lane runs along a wall that is within so many radii.
const BESIDE_WALL: f64 = 4.0;
/// A robot is at the head of the line within so many radii of the station, and this sine of the wall's direction.
const HEAD: f64 = 7.0;
const ALONG_THE_WALL: f64 = 0.01;
/// It has a place for each robot that is bound for the station now, up to so many, as far as there is room.
const MOST_PLACES: usize = 4;
/// It keeps so many radii from other lanes and stops, for robots to pass between them.
const APART: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Lane {
    pub station: Point,
    /// Of the largest robot that is bound there.
    pub radius: f64,
    class: ClassId,
    /// From one place to the next.
    step: Vector,
    /// How many robots can wait before the station.
    pub places: usize,
}

#[derive(Default)]
struct Demand {
    next: usize,
    soon: usize,
    class: Option<ClassId>,
    /// The direction and the length of each robot's straight way there.
    ways: Vec<(Vector, f64)>,
    /// The sum of the directions in which the last plan has robots arrive.
    planned: Vector,
}

impl Lane {
    /// From the tail to the place after the station.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        (-(self.places as i32)..=1).map(|k| self.at(k))
    }

    /// The part that only the station's own robots should come near: all but its two ends.
    pub fn inner(&self) -> Segment {
        Segment::new(self.at(1 - self.places as i32), self.station)
    }

    /// Whether the way lies within `tolerance` of the lane's line, and does not lead back along it.
    pub fn holds(&self, way: Segment, tolerance: f64) -> bool {
        let line = Segment::new(self.at(-(self.places as i32) - 1), self.at(2));
        let is_on_line = |p| line.distance_squared_to(p) < tolerance * tolerance;
        is_on_line(way.a) && is_on_line(way.b) && (way.b - way.a).dot(&self.step) >= 0.0
    }

    fn at(&self, place: i32) -> Point {
        self.station + self.step * f64::from(place)
    }
}

/// `kept` holds what is left of each robot's last path.
pub fn lanes(tasks: &[Task], kept: &[&[Waypoint]], site: &Site, classes: &Classes) -> Vec<Lane> {
    let (walls, radius_of) = (site.walls(), |class: ClassId| classes.all[class.index()].radius);
    let mut demands = BTreeMap::<[u64; 2], Demand>::new();
    for (robot, task) in (0..).map(RobotId).zip(tasks) {
        let radius = classes.radius(robot);
        let places = || task.stops.iter().take(STOPS_AHEAD).map(|stop| stop.place);
        for (index, (from, to)) in [task.origin].into_iter().chain(places()).zip(places()).enumerate() {
            let demand = demands.entry([to.x, to.y].map(f64::to_bits)).or_default();
            (demand.next, demand.soon) = (demand.next + usize::from(index == 0), demand.soon + 1);
            demand.class = demand.class.filter(|&it| radius_of(it) >= radius).or(Some(classes.of(robot)));
            demand.ways.extend((to - from).try_normalize(radius).map(|way| (way, (to - from).norm())));
        }
    }
    for path in kept {
        let arrivals = (1..path.len()).filter(|&k| path[k].arrival == Arrival::Dwelling).filter_map(|k| {
            let (station, before) =
                (path[k].point, path[..k].iter().rev().take(4).find(|at| at.point != path[k].point)?);
            Some(([station.x, station.y].map(f64::to_bits), (station - before.point).normalize()))
        });
        arrivals.for_each(|(key, way)| demands.get_mut(&key).into_iter().for_each(|demand| demand.planned += way));
    }
    let point = |bits: &[u64; 2]| Point::from(bits.map(f64::from_bits));
    let stops: Vec<Segment> = demands.keys().map(|bits| Segment::point(point(bits))).collect();
    let index = Grid::fitted(&stops, 2.0 * APART * classes.all[0].radius);
    let has_room = |lane: &Lane, place: i32| {
        let (p, way) = (lane.at(place), Segment::new(lane.at(place), lane.at(place - place.signum())));
        let (radius, apart) = (lane.radius, APART * lane.radius);
        let signs = Rules { site, class: &classes.all[lane.class.index()] }.signs(Segment::new(lane.at(place - 1), p));
        let is_other = |&stop: &usize| stops[stop].a != lane.station && (stops[stop].a - p).norm() < apart;
        walls.is_clear(way, radius)
            && !signs.any(Signs::WRONG_WAY | Signs::KEEP_OUT | Signs::NO_STOPPING | Signs::LIMITED)
            && !is_narrow(walls, p, radius)
            && !index.near(Segment::point(p), apart).any(|stop| is_other(&stop))
    };
    let shortest = |(bits, demand): (&[u64; 2], &Demand)| {
        let (station, flow) = (point(bits), demand.ways.iter().map(|it| it.0).sum::<Vector>());
        let class = demand.class.filter(|_| site.dock_under(Segment::point(station)).is_none())?;
        let radius = radius_of(class);
        let wall = walls.nearest(station, BESIDE_WALL * radius).map(|foot| station - foot);
        // Those that are planned to come keep the lane as it is, or else the robot at the head of the line does.
        let is_head = |&&(way, length): &&(Vector, f64)| {
            length < HEAD * radius && wall.is_none_or(|off| way.dot(&off).abs() < ALONG_THE_WALL * off.norm())
        };
        let flow = demand.ways.iter().filter(is_head).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(flow, |it| it.0);
        let flow = if demand.planned.norm() > 0.5 && wall.is_some() { demand.planned } else { flow };
        let along = wall.map(|off| Vector::new(off.y, -off.x)).map(|way| if way.dot(&flow) < 0.0 { -way } else { way });
        let step = along.unwrap_or(flow).try_normalize(0.0)? * PITCH * radius;
        let lane = Lane { station, radius, class, step, places: 1 };
        // One more at each end, to turn in.
        (-2..=2).all(|place| has_room(&lane, place)).then_some((lane, demand.next))
    };
    let busy = demands.iter().filter(|(_, demand)| demand.soon >= BUSY);
    let mut lanes: Vec<(Lane, usize)> = busy.filter_map(shortest).collect();
    // They grow in turn, so that two share the room between them.
    for places in 2..=MOST_PLACES {
        for own in 0..lanes.len() {
            let ((lane, wanted), tail) = (lanes[own], lanes[own].0.at(-(places as i32)));
            let is_apart = |(other, _): &(Lane, usize)| {
                let whole = Segment::new(other.at(-(other.places as i32)), other.at(1));
                other.station == lane.station || whole.distance_squared_to(tail) > (APART * lane.radius).powi(2)
            };
            let grows = lane.places + 1 == places && places <= wanted && has_room(&lane, -(places as i32) - 1);
            lanes[own].0.places += usize::from(grows && lanes.iter().all(is_apart));
        }
    }
    lanes.into_iter().map(|(lane, _)| lane).collect()
}
