//! Moves measured starts to where their robots fit, by projecting each out of what it overlaps, again and again.

use super::occupancy::Occupancy;
use super::places::on_its_level;
use super::{End, Instance};
use crate::geometry::{Grid, Point, Segment, Vector};
use crate::plan::{MoveKind, RobotId};

/// A start is pushed this share of a radius further than it must go, so that it soon fits everywhere at once.
const OVERSHOOT: f64 = 1e-3;
const MOST_SWEEPS: usize = 500;
/// In comparisons. A heap of starts that no sweep can part is left as it is, and refused.
const MOST_WORK: usize = 50_000_000;
/// What a projection costs beside its comparisons.
const WORK_OF_A_PUSH: usize = 100;

/// Each robot's start: a new one if it overlapped a wall, another start or a committed move, and now does not.
pub fn snapped_starts(instance: &Instance, mut starts: Vec<End>) -> Vec<End> {
    if instance.request.snap_distance.0 == 0.0 {
        return starts;
    }
    let mut snapper = Snapper::new(instance, &starts);
    for _ in 0..MOST_SWEEPS {
        if !snapper.sweep() {
            break;
        }
    }
    for index in 0..snapper.loose.len() {
        let Loose { robot, measured, now } = snapper.loose[index];
        let (level, p) = instance.site.to_level(now);
        if level == instance.site.level_at(measured) && snapper.fits(robot, now, Fit::Touching) {
            starts[robot.index()] = End::Position(p).on(level);
        }
    }
    starts
}

struct Snapper<'a> {
    instance: &'a Instance<'a>,
    largest: f64,
    most: f64,
    robots: Occupancy,
    committed: Vec<Segment>,
    /// By committed leg.
    drivers: Vec<RobotId>,
    committed_grid: Grid,
    /// The starts that did not fit. No other is moved.
    loose: Vec<Loose>,
    is_loose: Vec<bool>,
    work: usize,
}

#[derive(Clone, Copy)]
enum Fit {
    Touching,
    WithRoom,
}

#[derive(Clone, Copy)]
struct Loose {
    robot: RobotId,
    measured: Point,
    now: Point,
}

impl<'a> Snapper<'a> {
    fn new(instance: &'a Instance<'a>, starts: &[End]) -> Self {
        let (request, site, largest) = (&instance.request, instance.site, instance.largest_radius());
        let most = request.snap_distance.0.min(site.walls().bounds().size().norm());
        let (mut committed, mut drivers, mut is_bound) = (Vec::new(), Vec::new(), vec![false; starts.len()]);
        for (kind, motion) in request.committed.iter().flat_map(|each| each.motions.iter().map(|it| (each.kind, it))) {
            let legs = motion.waypoints.windows(2).map(|leg| Segment::new(leg[0].point, leg[1].point));
            match kind {
                MoveKind::Ride => committed.extend(motion.waypoints.iter().map(|at| Segment::point(at.point))),
                _ => committed.extend(legs),
            }
            drivers.resize(committed.len(), motion.robot);
            is_bound[motion.robot.index()] = true;
        }
        let (mut robots, mut measured) = (Occupancy::new(largest), Vec::new());
        for (robot, &start) in request.robot_ids().zip(starts) {
            let place = match start {
                End::Station(id) => Some(&site.stations()[id.index()]).map(|station| (station.level, station.position)),
                _ => on_its_level(instance.graphs, start).map(|(level, p)| (level, site.to_plane(level, p))),
            };
            let is_in_reach = |p: Point| site.walls().bounds().grown(most).contains(p);
            let Some((_, p)) = place.filter(|&(level, p)| is_in_reach(p) && site.level_at(p) == level) else {
                continue;
            };
            let is_position = matches!(start.without_level().1, End::Position(_));
            if !(is_position && is_bound[robot.index()]) {
                robots.insert(robot, p, instance.kind(robot).radius.built());
                measured.extend(is_position.then_some(Loose { robot, measured: p, now: p }));
            }
        }
        let (committed_grid, is_loose) = (Grid::fitted(&committed, 3.0 * largest), vec![false; starts.len()]);
        let mut snapper = Self {
            instance,
            largest,
            most,
            robots,
            committed,
            drivers,
            committed_grid,
            loose: Vec::new(),
            is_loose,
            work: 0,
        };
        for start in measured {
            if snapper.work < MOST_WORK && !snapper.fits(start.robot, start.now, Fit::Touching) {
                snapper.is_loose[start.robot.index()] = true;
                snapper.loose.push(start);
            }
        }
        snapper
    }

    /// Pushes each loose start that does not fit with room to spare. Returns whether any moved.
    fn sweep(&mut self) -> bool {
        let mut has_moved = false;
        for index in 0..self.loose.len() {
            let Loose { robot, measured, now } = self.loose[index];
            if self.work >= MOST_WORK || self.fits(robot, now, Fit::WithRoom) {
                continue;
            }
            let next = measured + (self.pushed(robot, now) - measured).cap_magnitude(self.most * (1.0 - 1e-9));
            self.robots.remove(robot, now);
            self.robots.insert(robot, next, self.instance.kind(robot).radius.built());
            self.loose[index].now = next;
            has_moved |= next != now;
        }
        has_moved
    }

    /// Once the work is spent, nothing fits.
    fn fits(&mut self, robot: RobotId, p: Point, fit: Fit) -> bool {
        if self.work >= 2 * MOST_WORK {
            return false;
        }
        let radius = |robot| match fit {
            Fit::Touching => self.instance.radius_of(robot),
            Fit::WithRoom => self.instance.kind(robot).radius.built(),
        };
        let (spot, own, mut work) = (Segment::point(p), radius(robot), WORK_OF_A_PUSH);
        let others = self.robots.near(p).filter(|it| it.robot != robot).map(|it| (it.robot, Segment::point(it.centre)));
        let lanes =
            self.committed_grid.near(spot, own + self.largest).map(|leg| (self.drivers[leg], self.committed[leg]));
        let overlaps = others.chain(lanes).filter(|(other, way)| {
            work += 1;
            way.distance_squared_to(p) < (own + radius(*other)).powi(2)
        });
        let (is_free, walls) = (overlaps.count() == 0, self.instance.site.walls());
        self.work += work;
        is_free && walls.is_clear(spot, own) && walls.contains(p)
    }

    /// Two loose robots go half the way each.
    fn pushed(&mut self, robot: RobotId, mut p: Point) -> Point {
        let (instance, radius) = (self.instance, self.instance.kind(robot).radius.built());
        let room = |robot| instance.kind(robot).radius.built() * (1.0 + OVERSHOOT);
        let (clear, walls) = (room(robot), instance.site.walls());
        let anywhere = Vector::new(libm::cos(robot.0.into()), libm::sin(robot.0.into()));
        let push = |away: Vector, distance: f64| {
            away.try_normalize(0.0).unwrap_or(anywhere) * (distance - away.norm()).max(0.0)
        };
        for other in self.robots.near(p).filter(|other| other.robot != robot) {
            p += push(p - other.centre, clear + room(other.robot))
                * if self.is_loose[other.robot.index()] { 0.5 } else { 1.0 };
        }
        for leg in self.committed_grid.near(Segment::point(p), clear + self.largest * (1.0 + OVERSHOOT)) {
            p += push(p - self.committed[leg].closest_point(p), clear + room(self.drivers[leg]));
        }
        let is_inside = walls.contains(p);
        let walls = walls.near(Segment::point(p), if is_inside { clear } else { self.most });
        let nearest = walls
            .inspect(|_| self.work += 1)
            .min_by(|a, b| a.distance_squared_to(p).total_cmp(&b.distance_squared_to(p)));
        let Some(wall) = nearest else { return p };
        let (foot, along) = (wall.closest_point(p), wall.b - wall.a);
        match (p - foot).try_normalize(1e-6 * radius) {
            Some(_) if is_inside => p + push(p - foot, clear),
            Some(outward) => foot - outward * clear,
            None => foot + Vector::new(-along.y, along.x).try_normalize(0.0).unwrap_or(anywhere) * clear,
        }
    }
}
