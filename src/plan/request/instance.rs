//! A problem instance: a graph, and a request that is sound on it.

use std::sync::Arc;

use super::faults::Faults;
use super::places::{Occupancy, Places, Role, touching, touching_radius};
use super::snap::snapped_starts;
use super::tolerance::merge_headings;
use super::values::check_values;
use super::{ClosedAreas, Request, RobotType, Task, committed, jobs};
use crate::geometry::{Point, Seconds};
use crate::graph::Graph;
use crate::plan::{PlanError, RobotId, Unserved};
use crate::site::{Site, TypeId};

/// A request that has passed every check, with its places as points.
pub struct Instance<'a> {
    pub site: &'a Site,
    /// By level, each in its own frame.
    pub graphs: &'a [Arc<Graph>],
    /// The first level's.
    pub graph: &'a Graph,
    /// By [`TypeId`]. The first has the graph's radius, and the request's speed and model.
    pub types: Vec<RobotType>,
    /// Each robot's `heading` is the one with which its committed moves leave it. It is also its `goal_heading`,
    /// if it stands on its goal within the tolerances.
    pub request: Request,
    /// By robot.
    pub tasks: Vec<Task>,
    /// When each committed move would end, were all begun as early as `after` allows, from time 0.
    pub committed_ends: Vec<Seconds>,
    /// By robot: its speed when they have ended.
    pub rolling: Vec<f64>,
    pub closed: ClosedAreas,
    /// The jobs that the checks found impossible under `best_effort`. Their tasks have no goal, and no stop that is
    /// at fault.
    pub unserved: Vec<Unserved>,
}

impl<'a> Instance<'a> {
    #[cfg(test)]
    pub fn new(graph: &'a Graph, request: Request) -> Result<Self, PlanError> {
        let site = Box::new(Site::bare(graph.floor(), graph.shared_walls(), graph.radius()));
        let graphs = vec![Arc::new(Graph::from_parts(graph.parts().clone()))];
        Self::checked(Box::leak(site), graphs.leak(), request, &|| true)
    }

    /// Whether the committed moves are safe is left to the verifier.
    pub fn checked(
        site: &'a Site,
        graphs: &'a [Arc<Graph>],
        mut request: Request,
        keep_going: &dyn Fn() -> bool,
    ) -> Result<Self, PlanError> {
        let graph = &*graphs[0];
        let (speed, model) = (request.speed, request.motion_model);
        let unnamed = RobotType { name: String::new(), radius: graph.radius(), speed, model };
        let types = [&[unnamed], &request.types[..]].concat();
        check_values(&request)?;
        committed::check_form(graph, &request)?;
        let starts = starts(graph, &request)?;
        let origins = committed::origins(graph, &request, &starts)?;
        committed::update_headings(&mut request);

        let closed = ClosedAreas::new(&request.closed_areas, graph.radius());
        let places = Places { graph, request: &request, faults: Faults::default() };
        let (mut tasks, faults) = jobs::tasks(places, &closed, &starts, &origins, keep_going)?;
        let unserved =
            if request.best_effort { faults.into_unserved() } else { faults.refuse(&request).map(|()| Vec::new())? };
        for (robot, task) in request.robots.iter_mut().zip(&mut tasks) {
            merge_headings(robot, task, request.heading_tolerance);
        }
        Ok(Self {
            site,
            graphs,
            graph,
            types,
            committed_ends: committed::ends(&request),
            rolling: committed::last_speeds(&request),
            request,
            tasks,
            closed,
            unserved,
        })
    }

    #[inline]
    pub fn kind(&self, robot: RobotId) -> &RobotType {
        &self.types[self.tasks[robot.index()].kind.index()]
    }

    /// The type's radius, less what rounding may take from robots that are placed touching a wall or each other.
    pub fn touching_radius(&self, kind: TypeId) -> f64 {
        touching(self.types[kind.index()].radius, self.site.walls())
    }

    /// Where each robot ends, unless that is for a planner to decide.
    pub fn fixed_ends(&self) -> Option<Vec<Point>> {
        if self.request.horizon.is_some() || self.request.best_effort {
            return None;
        }
        self.tasks.iter().map(|task| if task.pinned { Some(task.origin) } else { task.goal }).collect()
    }
}

fn starts(graph: &Graph, request: &Request) -> Result<Vec<Point>, PlanError> {
    let mut places = Places { graph, request, faults: Faults::default() };
    let located = request.robot_ids().zip(snapped_starts(graph, request));
    let starts: Vec<_> =
        located.filter_map(|(robot, start)| Some((robot, places.locate(robot, Role::Start, start)?))).collect();
    let mut taken = Occupancy::new(2.0 * touching_radius(graph));
    for &(robot, start) in &starts {
        places.take(&mut taken, robot, Role::Start, start);
    }
    places.faults.refuse(request)?;
    Ok(starts.into_iter().map(|(_, start)| start).collect())
}
