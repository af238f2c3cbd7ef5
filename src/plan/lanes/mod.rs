//! The default planner: each robot drives one timed trip, between the robots that are parked.
//!
//! Robots are planned one at a time. The [`guide`] picks the ways worth trying, [`timing`] finds the earliest arrival
//! over them in the [`calendar`] of the trips before, and the [`yard`] moves aside whoever is parked in the way.

mod calendar;
mod dispatch;
mod fleet;
mod guide;
mod layout;
mod lists;
mod network;
mod poses;
mod queue;
mod roadmap;
mod spots;
#[cfg(test)]
mod tests;
mod timing;
mod tolls;
mod yard;

use std::cmp::Reverse;
use std::sync::Arc;

use fleet::Step;
use network::NodeId;
pub use roadmap::Roadmap;
use smallvec::smallvec;
use yard::Yard;
pub use yard::{Failure, Stuck};

use super::maneuver::{Maneuver, Sink, Track};
use super::{End, MoveKind, PlanError, RobotId};
use crate::geometry::Metres;
use crate::graph::{Graph, SlotId};

/// A request's robots on a roadmap that holds all their starts and goals.
pub struct Lanes {
    roadmap: Arc<Roadmap>,
    starts: Vec<NodeId>,
    goals: Vec<NodeId>,
}

/// Steps that are safe one after another.
pub struct Trips<'a> {
    lanes: &'a Lanes,
    steps: Vec<Step>,
}

/// Lays the lanes out. This is done once for a graph.
pub fn roadmap(graph: &Graph) -> Roadmap {
    Roadmap::new(layout::lay_out(graph), graph.radius())
}

impl Lanes {
    /// `ends` holds each robot's start and goal.
    pub fn new(graph: &Graph, roadmap: &Arc<Roadmap>, ends: &[[End; 2]]) -> Self {
        let on_slots = ends.iter().map(|ends| match ends {
            [End::Slot(start), End::Slot(goal)] => Some([*start, *goal].map(|slot| roadmap.network.node_of(slot))),
            _ => None,
        });
        let (roadmap, nodes) = match on_slots.collect() {
            Some(nodes) => (Arc::clone(roadmap), nodes),
            None => {
                let (roadmap, nodes) = poses::attach(roadmap, graph.walls(), ends);
                (Arc::new(roadmap), nodes)
            }
        };
        let (starts, goals) = nodes.into_iter().map(|[start, goal]| (start, goal)).unzip();
        Self { roadmap, starts, goals }
    }

    /// A distance that some robot must drive, even alone. The lanes include every loop edge and link, so it holds for
    /// all strategies.
    pub fn longest_trip(&self) -> Metres {
        let mut trips: Vec<_> = self.starts.iter().copied().zip(self.goals.iter().copied()).collect();
        trips.sort_by_cached_key(|&(start, goal)| Reverse(self.roadmap.estimate(start, goal)));
        let lengths = trips.iter().take(3).map(|&(start, goal)| self.roadmap.distances(start)[goal.index()]);
        self.roadmap.metres(lengths.filter(|&length| length != roadmap::UNREACHED).max().unwrap_or(0))
    }

    /// Takes every robot from its start to its goal.
    pub fn plan(&self, keep_going: &dyn Fn() -> bool) -> Result<Trips<'_>, Failure> {
        let mut yard = Yard::new(&self.roadmap, &self.starts, &self.goals);
        dispatch::deliver(&mut yard, &self.goals, keep_going)?;
        Ok(Trips { lanes: self, steps: yard.fleet.into_steps() })
    }

    /// Takes every robot from its start to a slot, and says which.
    pub fn onto_slots(&self, keep_going: &dyn Fn() -> bool) -> Result<(Trips<'_>, Vec<SlotId>), Failure> {
        self.shelter(&self.starts, keep_going)
    }

    /// Takes every robot to its goal from a slot, and says which.
    pub fn off_slots(&self, keep_going: &dyn Fn() -> bool) -> Result<(Trips<'_>, Vec<SlotId>), Failure> {
        let (mut trips, slots) = self.shelter(&self.goals, keep_going)?;
        trips.steps.reverse();
        trips.steps.iter_mut().for_each(|step| step.arc = step.arc.reversed());
        Ok((trips, slots))
    }

    fn shelter(&self, from: &[NodeId], keep_going: &dyn Fn() -> bool) -> Result<(Trips<'_>, Vec<SlotId>), Failure> {
        let mut yard = Yard::new(&self.roadmap, from, &[]);
        dispatch::shelter(&mut yard, keep_going)?;
        let slots = yard.fleet.places().iter().filter_map(|&node| self.roadmap.network.slot(node)).collect();
        Ok((Trips { lanes: self, steps: yard.fleet.into_steps() }, slots))
    }

    fn track(&self, robot: RobotId, arc: network::ArcId) -> Track {
        let network = &self.roadmap.network;
        let (from_slot, to_slot) = (network.slot(network.tail(arc)), network.slot(network.head(arc)));
        Track { robot, from_slot, to_slot, points: network.path(arc) }
    }
}

impl Trips<'_> {
    pub fn send(self, sink: &mut dyn Sink) -> Result<(), PlanError> {
        self.steps.into_iter().try_for_each(|Step { robot, arc, .. }| {
            sink.push(Maneuver { kind: MoveKind::Drive, tracks: smallvec![self.lanes.track(robot, arc)] })
        })
    }
}
