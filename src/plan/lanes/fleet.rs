//! The robots and the trips planned for them so far.
//!
//! Every robot's trips end with it parked for good, and no trip meets another or a parked robot. So the trips are a
//! safe plan at every stage, and planning can go on with any robot.

use super::calendar::{Calendar, NEVER, Tick};
use super::guide::{Closed, Guide};
use super::network::{ArcId, NodeId};
use super::roadmap::{Conflicts, RADIUS, Roadmap};
use super::timing::{Leg, Timing};
use crate::plan::RobotId;

/// A robot sets out along an arc.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub tick: Tick,
    pub robot: RobotId,
    pub arc: ArcId,
}

/// Why a robot got no trip.
pub enum Blocked {
    /// Parked robots stand on this, its best way.
    OnWay(Vec<ArcId>),
    /// There is no way, even on an empty floor.
    ByWalls,
}

pub struct Fleet<'a> {
    pub roadmap: &'a Roadmap,
    pub calendar: Calendar<'a>,
    pub guide: Guide<'a>,
    timing: Timing<'a>,
    places: Vec<NodeId>,
    parked: Vec<Option<RobotId>>,
    steps: Vec<Step>,
}

impl<'a> Fleet<'a> {
    pub fn new(roadmap: &'a Roadmap, starts: &[NodeId]) -> Self {
        let (mut calendar, mut parked) = (Calendar::new(roadmap), vec![None; roadmap.node_count()]);
        for (robot, &start) in (0..).map(RobotId).zip(starts) {
            calendar.park(start, 0);
            parked[start.index()] = Some(robot);
        }
        let (guide, timing) = (Guide::new(roadmap), Timing::new(roadmap));
        Self { roadmap, calendar, guide, timing, places: starts.to_vec(), parked, steps: Vec::new() }
    }

    /// Where the robot's trips end.
    pub fn place(&self, robot: RobotId) -> NodeId {
        self.places[robot.index()]
    }

    pub fn places(&self) -> &[NodeId] {
        &self.places
    }

    pub fn parked_in(&self, places: Conflicts<'a>) -> impl Iterator<Item = RobotId> {
        places.nodes.iter().filter_map(|node| self.parked[node.index()])
    }

    /// The first robot, other than `driver`, that is parked on the way.
    pub fn first_in_way(&self, driver: RobotId, way: &[ArcId]) -> Option<RobotId> {
        let closed = way.iter().filter(|arc| self.calendar.closed_from(arc.edge()) != NEVER);
        closed.flat_map(|arc| self.parked_in(self.roadmap.around_edge(arc.edge()))).find(|&robot| robot != driver)
    }

    /// Plans the robot's trip to `goal`, if it can get there with no other robot making way.
    pub fn drive(&mut self, robot: RobotId, goal: NodeId) -> Result<(), Blocked> {
        let start = self.place(robot);
        if start == goal {
            return Ok(());
        }
        let since = self.calendar.unpark(start);
        match self.find_trip([start, goal], since) {
            Ok(legs) => {
                self.commit(robot, since, &legs);
                Ok(())
            }
            Err(blocked) => {
                self.calendar.park(start, since);
                Err(blocked)
            }
        }
    }

    /// Plans the robot's trip along a way on which no other robot is parked.
    pub fn follow(&mut self, robot: RobotId, way: &[ArcId]) -> bool {
        let network = &self.roadmap.network;
        let start = self.place(robot);
        let since = self.calendar.unpark(start);
        self.timing.load(start, |add| way.iter().for_each(|&arc| add(network.tail(arc), arc, network.head(arc))));
        let goal = way.last().map_or(start, |&arc| network.head(arc));
        let trip = self.timing.trip(&self.calendar, |_, _, _| 0, goal, since);
        match &trip {
            Some(legs) => self.commit(robot, since, legs),
            None => self.calendar.park(start, since),
        }
        trip.is_some()
    }

    /// All steps, in an order in which they can run one after another.
    pub fn into_steps(mut self) -> Vec<Step> {
        self.steps.sort_by_key(|step| step.tick);
        self.steps
    }

    fn find_trip(&mut self, [start, goal]: [NodeId; 2], since: Tick) -> Result<Vec<Leg>, Blocked> {
        let (calendar, guide) = (&self.calendar, &mut self.guide);
        let is_short = |way: Vec<ArcId>| {
            let length: u32 = way.iter().map(|arc| self.roadmap.length(arc.edge())).sum();
            length < self.roadmap.estimate(start, goal) * 2 + 40 * RADIUS
        };
        let is_open = guide.search(calendar, start, goal, Closed::Avoided) && is_short(guide.best_way(calendar, start));
        if !is_open && !guide.search(calendar, start, goal, Closed::Tolled) {
            return Err(Blocked::ByWalls);
        }
        self.timing.load(start, |add| guide.good_arcs(calendar, start, add));
        let trip = self.timing.trip(calendar, |from, arc, to| guide.detour(calendar, from, arc, to), goal, since);
        trip.ok_or_else(|| Blocked::OnWay(guide.best_way(calendar, start)))
    }

    fn commit(&mut self, robot: RobotId, since: Tick, legs: &[Leg]) {
        let (mut node, mut arrival) = (self.place(robot), since);
        self.parked[node.index()] = None;
        for &Leg { tick, arc } in legs {
            self.calendar.reserve(self.roadmap.around_node(node), arrival..tick);
            (node, arrival) = (self.roadmap.network.head(arc), tick + self.calendar.duration(arc.edge()));
            self.calendar.reserve(self.roadmap.around_edge(arc.edge()), tick..arrival);
            self.guide.record(arc);
            self.steps.push(Step { tick, robot, arc });
        }
        self.calendar.park(node, arrival);
        self.calendar.trim();
        self.parked[node.index()] = Some(robot);
        self.places[robot.index()] = node;
    }
}
