//! A problem instance: a site, and a request that is sound on it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{ClosedAreas, Request, Robot, RobotType, Task};
use crate::geometry::{Point, Radians, Seconds, Segment};
use crate::graph::Graph;
use crate::plan::{Choice, MoveKind, Observer, RobotId, Round, Unserved};
use crate::site::{GroupId, LevelId, Originals, Site, StationId, TypeId};

/// A request that has passed every check, with its places as points of the site's plane.
pub struct Instance<'a> {
    pub site: &'a Site,
    /// By level, each in its own frame.
    pub graphs: &'a [Arc<Graph>],
    /// The first level's.
    pub graph: &'a Graph,
    /// By [`TypeId`]. The first has the graph's radius, and the request's speed and model.
    pub types: Vec<RobotType>,
    /// Each robot's `heading` is the one with which its committed moves leave it. It is also its `goal_heading`,
    /// if it stands on its goal within the tolerances. The committed moves are in the plane.
    pub request: Request,
    /// By robot.
    pub tasks: Vec<Task>,
    /// When each committed move would end, were all begun as early as `after`, doors and lifts allow, from time 0.
    pub committed_ends: Vec<Seconds>,
    /// By robot: its speed when they have ended, which is negative backwards.
    pub rolling: Vec<f64>,
    pub closed: ClosedAreas,
    /// The jobs that the checks found impossible under `best_effort`. Their tasks have no goal, and no stop that is
    /// at fault.
    pub unserved: Vec<Unserved>,
    pub observer: Observer<'a>,
    /// For each group that a task names.
    pub(super) usable: Usable,
    /// By robot: the caller's `goal_heading`, which counts at a station that has no heading.
    pub(super) asked_headings: Vec<Option<Radians>>,
    /// Of the caller's places beyond the first level.
    pub(super) originals: Originals,
}

/// The members of a group to which a type may be sent.
pub type Usable = FxHashMap<(TypeId, GroupId), Vec<StationId>>;

impl Instance<'_> {
    #[inline]
    pub fn kind(&self, robot: RobotId) -> &RobotType {
        &self.types[self.request.robots[robot.index()].kind.index()]
    }

    /// The type's radius, less what rounding may take from robots that are placed touching a wall or each other.
    pub fn touching_radius(&self, kind: TypeId) -> f64 {
        self.site.walls().touching(self.types[kind.index()].radius)
    }

    /// The touching radius of the robot's type.
    pub(super) fn radius_of(&self, robot: RobotId) -> f64 {
        self.touching_radius(self.request.robots[robot.index()].kind)
    }

    /// Of any robot in the fleet.
    pub(super) fn largest_radius(&self) -> f64 {
        self.request.robot_ids().map(|robot| self.kind(robot).radius.built()).fold(f64::MIN_POSITIVE, f64::max)
    }

    /// The members of a group, which the robot's task names, that it fits and may dock at, and that are not closed,
    /// kept out or under a pinned robot. Whether it can get there is not known.
    pub fn usable(&self, robot: RobotId, group: GroupId) -> impl Iterator<Item = StationId> {
        self.usable.get(&(self.tasks[robot.index()].kind, group)).into_iter().flatten().copied()
    }

    /// Makes a usable station the place of a stop, or with `None` the goal. The caller keeps goals apart, and within
    /// the zones' capacities. The checks leave them so, and give a robot the member that it stands on.
    pub fn choose(&mut self, robot: RobotId, stop: Option<usize>, id: StationId) {
        let (station, task) = (&self.site.stations()[id.index()], &mut self.tasks[robot.index()]);
        let asked = &self.request.robots[robot.index()];
        match stop {
            Some(index) if task.stops[index].station != Some(id) => {
                let stop = &mut task.stops[index];
                (stop.place, stop.station) = (station.position, Some(id));
                stop.heading = station.heading.or(asked.stops[index].heading);
            }
            None if task.goal_station != Some(id) => {
                (task.goal, task.goal_station) = (Some(station.position), Some(id));
                self.request.robots[robot.index()].goal_heading =
                    station.heading.or(self.asked_headings[robot.index()]);
            }
            _ => {}
        }
    }

    /// The station that stands for each group of the tasks.
    pub fn choices(&self) -> Vec<Choice> {
        let mut choices = Vec::new();
        for (robot, task) in self.request.robot_ids().zip(&self.tasks) {
            let stops = task.stops.iter().enumerate().map(|(index, stop)| (Some(index), stop.group.and(stop.station)));
            let places = stops.chain([(None, task.goal_group.and(task.goal_station))]);
            choices.extend(places.filter_map(|(stop, station)| Some(Choice { robot, stop, station: station? })));
        }
        choices
    }

    /// Where each robot ends, unless that is for a planner to decide.
    pub fn fixed_ends(&self) -> Option<Vec<Point>> {
        if self.request.horizon.is_some() || self.request.best_effort {
            return None;
        }
        let end =
            |task: &Task| if task.pinned { Some(task.origin) } else { task.goal.filter(|_| task.goal_group.is_none()) };
        self.tasks.iter().map(end).collect()
    }

    /// The fields that are set, and that no planner on slots can honour.
    pub fn beyond_slots(&self) -> Vec<&'static str> {
        let (request, site) = (&self.request, self.site);
        let any = |has: fn(&Robot) -> bool| request.robots.iter().any(has);
        let fields = [
            ("motion_model", request.motion_model.is_some()),
            ("committed", !request.committed.is_empty()),
            ("horizon", request.horizon.is_some()),
            ("closed_areas", !request.closed_areas.is_empty()),
            ("best_effort", request.best_effort),
            ("stops", any(|robot| !robot.stops.is_empty())),
            ("stops.heading", any(|robot| robot.stops.iter().any(|stop| stop.heading.is_some()))),
            ("anywhere", any(|robot| robot.goal.is_none() && !robot.pinned)),
            ("pinned", any(|robot| robot.pinned)),
            ("priority", any(|robot| robot.priority != 0.0)),
            ("heading", any(|robot| robot.heading.is_some())),
            ("goal_heading", any(|robot| robot.goal_heading.is_some())),
            ("robot_types", any(|robot| robot.kind != TypeId(0))),
            ("site.levels", site.levels().len() > 1),
            ("site.zones", !site.zones().is_empty()),
            ("site.lifts", !site.lifts().is_empty()),
            ("site.stations", !site.stations().is_empty()),
        ];
        fields.into_iter().filter(|(_, is_set)| *is_set).map(|(field, _)| field).collect()
    }

    /// A place that the caller gave comes back to the last bit.
    pub fn to_level(&self, p: Point) -> (LevelId, Point) {
        let (level, near) = self.site.to_level(p);
        (level, self.originals.get(p).unwrap_or(near))
    }

    /// Takes a round from the plane to its levels' frames.
    pub fn to_levels(&self, mut round: Round) -> Round {
        if self.site.levels().len() == 1 {
            return round;
        }
        for each in &mut round.moves {
            for motion in &mut each.motions {
                let way = Segment::new(motion.waypoints[0].point, motion.waypoints[motion.waypoints.len() - 1].point);
                motion.level = self.site.level_at(way.a);
                motion.to_level = (each.kind == MoveKind::Ride).then(|| self.site.level_at(way.b));
                motion.waypoints.iter_mut().for_each(|at| at.point = self.to_level(at.point).1);
            }
        }
        round
    }
}
