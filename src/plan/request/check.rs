//! The checks of a request, in their order.

use std::sync::Arc;

use super::faults::{Faults, rounded};
use super::occupancy::Occupancy;
use super::places::{self, Role};
use super::snap::snapped_starts;
use super::tolerance::{docked, merge_headings};
use super::values::{check_strategy, check_values};
use super::{ClosedAreas, End, Instance, Request, RobotType, Task, committed, committed_times, jobs};
use crate::geometry::{Point, Polygon};
use crate::graph::Graph;
use crate::plan::PlanError;
use crate::reason::Reason;
use crate::site::{LevelId, Site, quoted};

impl<'a> Instance<'a> {
    /// On a bare graph.
    #[cfg(test)]
    pub fn new(graph: &'a Graph, request: Request) -> Result<Self, PlanError> {
        Self::on_site(&[graph], &Default::default(), request)
    }

    /// The site knows the request's types. It is leaked, as are copies of the graphs.
    #[cfg(test)]
    pub fn on_site(graphs: &[&Graph], site: &crate::site::Description, request: Request) -> Result<Self, PlanError> {
        let names: Vec<&str> = request.types.iter().map(|kind| &*kind.name).collect();
        let floors: Vec<_> = graphs.iter().map(|graph| graph.floor()).collect();
        let site = Box::new(Site::new(&floors, &names, site, graphs[0].radius()).unwrap());
        let graphs = Vec::from_iter(graphs.iter().map(|graph| Arc::new(Graph::from_parts(graph.parts().clone()))));
        Self::checked(Box::leak(site), graphs.leak(), request, &|| true)
    }

    /// Whether the committed moves are safe is left to the verifier.
    pub fn checked(
        site: &'a Site,
        graphs: &'a [Arc<Graph>],
        request: Request,
        keep_going: &dyn Fn() -> bool,
    ) -> Result<Self, PlanError> {
        check_values(&request)?;
        let mut instance = Self::without_tasks(site, graphs, request);
        check_strategy(&instance)?;
        committed::check_form(&instance)?;
        committed::take_into_plane(&mut instance);
        let starts = instance.checked_starts()?;
        let origins = committed::origins(&instance, &starts)?;
        instance.take_headings(&origins);
        instance.tasks = Vec::from_iter(
            instance
                .request
                .robots
                .iter()
                .enumerate()
                .map(|(index, robot)| Task::idle(robot, starts[index], origins[index])),
        );

        let faults = jobs::assign(&mut instance, keep_going)?;
        if instance.request.best_effort {
            instance.unserved = faults.into_unserved();
        } else {
            faults.refuse(&instance.request)?;
        }
        let tolerance = instance.request.heading_tolerance;
        for (robot, task) in instance.request.robots.iter_mut().zip(&mut instance.tasks) {
            merge_headings(site, robot, task, tolerance);
        }
        instance.committed_ends = committed_times::ends(&instance);
        instance.rolling = committed::last_speeds(&instance);
        Ok(instance)
    }

    fn without_tasks(site: &'a Site, graphs: &'a [Arc<Graph>], request: Request) -> Self {
        let (graph, speed, model) = (&*graphs[0], request.speed, request.motion_model);
        let unnamed = RobotType { name: String::new(), radius: graph.radius(), speed, model };
        let closed = match site.levels() {
            [first, _, ..] => request.closed_areas.iter().map(|area| first.clipped(area)).collect::<Vec<Polygon>>(),
            _ => request.closed_areas.clone(),
        };
        let mut instance = Self {
            site,
            graphs,
            graph,
            types: [&[unnamed], &request.types[..]].concat(),
            asked_headings: request.robots.iter().map(|robot| robot.goal_heading).collect(),
            request,
            tasks: Vec::new(),
            committed_ends: Vec::new(),
            rolling: Vec::new(),
            closed: ClosedAreas::new(&closed, graph.radius()),
            unserved: Vec::new(),
            observer: &|_| (),
            usable: Default::default(),
            originals: Default::default(),
        };
        for robot in instance.request.robots.iter().filter(|_| site.levels().len() > 1) {
            for place in robot.stops.iter().map(|stop| stop.place).chain(robot.goal).chain([robot.start]) {
                let Some((level @ LevelId(1..), p)) = places::on_its_level(graphs, place) else { continue };
                if site.level_at(site.to_plane(level, p)) == level {
                    instance.originals.insert(site.to_plane(level, p), p);
                }
            }
        }
        instance
    }

    fn checked_starts(&self) -> Result<Vec<Point>, PlanError> {
        let (request, mut faults, mut starts) = (&self.request, Faults::default(), Vec::new());
        for (robot, start) in request.robot_ids().zip(snapped_starts(self, docked(self))) {
            match places::locate(self, (robot, Role::Start), start, faults.is_empty()) {
                Ok(p) => starts.push((robot, p)),
                Err((reason, message)) => faults.add(robot, reason, message),
            }
        }
        let largest = self.types.iter().max_by(|a, b| a.radius.get().total_cmp(&b.radius.get()));
        if let Some(kind) = largest.filter(|kind| kind.radius > self.graph.radius())
            && !starts.iter().any(|&(robot, _)| self.kind(robot).radius == kind.radius)
            && self.site.walls().lack_room_for(kind.radius.get())
        {
            let (name, width) = (quoted(&kind.name), rounded(2.0 * kind.radius.get()));
            let message = format!(
                "the robot type {name} is {width} m wide with its clearance, and fits nowhere on the floor; give its \
                 radius in metres"
            );
            return Err(PlanError::Impossible { reason: Reason::TypeFitsNowhere, message });
        }
        let mut taken = Occupancy::new(self.largest_radius());
        for &(robot, start) in &starts {
            places::take(self, &mut taken, &mut faults, (robot, Role::Start), start);
        }
        faults.refuse(request)?;
        Ok(starts.into_iter().map(|(_, start)| start).collect())
    }

    /// Gives each robot the heading that it has at its origin, as far as that is known.
    fn take_headings(&mut self, origins: &[Point]) {
        let (site, tolerance) = (self.site, self.request.heading_tolerance);
        for robot in &mut self.request.robots {
            if let End::Station(station) = robot.start {
                robot.heading = robot.heading.or(site.stations()[station.index()].heading);
            }
        }
        committed::update_headings(site, &mut self.request);
        for (robot, &origin) in self.request.robots.iter_mut().zip(origins) {
            let docked = site.dock_at(origin, 0.0).and_then(|dock| site.stations()[dock.index()].heading);
            if robot.heading.zip(docked).is_some_and(|(facing, due)| facing.angle_to(due) <= tolerance) {
                robot.heading = docked;
            }
        }
    }
}
