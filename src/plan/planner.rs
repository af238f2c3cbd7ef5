//! The way from a request to verified rounds.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use super::board::Board;
use super::check::{at, check, check_components};
use super::lanes::{self, Failure, Lanes, Roadmap, Stuck};
use super::maneuver::Sink;
use super::timetable::Timetable;
use super::verify::{Verifier, Violation};
use super::{End, PlanError, Request, Round, Strategy, Summary, slots};
use crate::geometry::Point;
use crate::graph::{Graph, SlotId};

const BLOCKED: &str = "POSITION_BLOCKED";

/// Plans on one graph. It keeps the graph's lanes once they are laid out, so keep it for as long as the graph.
pub struct Planner {
    graph: Arc<Graph>,
    roadmap: OnceLock<Arc<Roadmap>>,
}

/// A request that has passed the quick checks.
pub struct Prepared<'a> {
    planner: &'a Planner,
    request: Request,
    starts: Vec<Point>,
    goals: Vec<Point>,
}

impl Planner {
    pub fn new(graph: Arc<Graph>) -> Self {
        Self { graph, roadmap: OnceLock::new() }
    }

    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// Lays the lanes out now, so that the first plan need not.
    pub fn warm(&self) {
        self.roadmap();
    }

    /// About how much memory the lanes take, whether or not they are laid out yet.
    pub fn bytes(&self) -> usize {
        const PER_SLOT: usize = 2_500;
        self.roadmap.get().map_or(PER_SLOT * self.graph.slot_count(), |roadmap| roadmap.bytes())
    }

    pub fn prepare(&self, request: Request) -> Result<Prepared<'_>, PlanError> {
        let [starts, goals] = check(&self.graph, &request)?;
        let prepared = Prepared { planner: self, request, starts, goals };
        if let Some((starts, goals)) = prepared.slots().filter(|_| prepared.request.strategy != Strategy::Lanes) {
            prepared.check_slots(&starts, &goals)?;
        }
        Ok(prepared)
    }

    fn roadmap(&self) -> &Arc<Roadmap> {
        self.roadmap.get_or_init(|| Arc::new(lanes::roadmap(&self.graph)))
    }
}

impl Prepared<'_> {
    pub fn starts(&self) -> &[Point] {
        &self.starts
    }

    pub fn goals(&self) -> &[Point] {
        &self.goals
    }

    /// Plans, and hands each round to `send` once it is verified. Blocking there holds the planner back.
    /// A request that proves impossible is refused before the first round.
    pub fn run(
        self,
        keep_going: &(dyn Fn() -> bool + Sync),
        send: &mut dyn FnMut(Round) -> ControlFlow<()>,
    ) -> Result<Summary, PlanError> {
        let (graph, speed) = (&self.planner.graph, self.request.speed);
        let withheld = |violation: Violation| PlanError::Unsafe(violation.to_string());
        let mut verifier = Verifier::new(graph.walls(), graph.radius(), speed, &self.starts, &self.goals);
        let mut send_verified = |round: Round| {
            verifier.check(&round).map_err(withheld)?;
            if send(round).is_continue() { Ok(()) } else { Err(PlanError::Stopped) }
        };
        let mut timetable = Timetable::new(graph.radius(), speed, keep_going, &mut send_verified);
        if self.request.strategy == Strategy::Sequential {
            timetable = timetable.one_at_a_time();
        }

        let ends: Vec<[End; 2]> = self.request.robots.iter().map(|robot| [robot.start, robot.goal]).collect();
        let lanes = Lanes::new(graph, self.planner.roadmap(), &ends);
        match self.request.strategy {
            Strategy::Lanes => self.by_lanes(&lanes, &mut timetable, keep_going)?,
            _ => self.by_slots(&lanes, &mut timetable, keep_going)?,
        }
        let summary = timetable.finish()?;
        verifier.finish().map_err(withheld)?;
        Ok(Summary { duration_lower_bound: speed.time_for(lanes.longest_trip()), ..summary })
    }

    /// The lanes are no complete method. Where robots get stuck on them, the exchange planner starts afresh.
    fn by_lanes(&self, lanes: &Lanes, sink: &mut dyn Sink, keep_going: &dyn Fn() -> bool) -> Result<(), PlanError> {
        let failure = match lanes.plan(keep_going) {
            Ok(trips) => return trips.send(sink),
            Err(failure) => failure,
        };
        let refusal = self.refusal(failure, "reach its goal");
        if !matches!(failure, Failure::Stuck(_)) {
            return Err(refusal);
        }
        // If the slots are out of reach too, it says more who was in whose way than that no slot is near.
        self.by_slots(lanes, sink, keep_going).map_err(|error| match error {
            PlanError::Impossible { reason: BLOCKED, .. } => refusal,
            other => other,
        })
    }

    /// Robots that start or end off the graph drive to a slot first, and leave one last.
    fn by_slots(&self, lanes: &Lanes, sink: &mut dyn Sink, keep_going: &dyn Fn() -> bool) -> Result<(), PlanError> {
        let (entry, starts) =
            lanes.onto_slots(keep_going).map_err(|why| self.refusal(why, "get from its start to a slot"))?;
        let (exit, goals) =
            lanes.off_slots(keep_going).map_err(|why| self.refusal(why, "get from a slot to its goal"))?;
        let slots = starts.iter().copied().zip(goals.iter().copied());
        check_components(&self.planner.graph, &self.request, slots.map(Some))?;
        self.check_slots(&starts, &goals)?;

        entry.send(sink)?;
        let mut board = Board::new(&self.planner.graph, starts, sink);
        match self.request.strategy {
            Strategy::Lanes | Strategy::Exchange => slots::exchange(&mut board, &goals)?,
            Strategy::SpaceTime { leaf_loops } => slots::space_time(&mut board, &goals, leaf_loops)?,
            Strategy::Sequential => slots::sequential(&mut board, &goals)?,
        }
        exit.send(sink)
    }

    /// Every robot's start and goal, if all are slots.
    fn slots(&self) -> Option<(Vec<SlotId>, Vec<SlotId>)> {
        self.request.robots.iter().map(|robot| robot.slots()).collect()
    }

    fn check_slots(&self, starts: &[SlotId], goals: &[SlotId]) -> Result<(), PlanError> {
        slots::check(&self.planner.graph, starts, goals, self.request.strategy, &|robot| self.request.name(robot))
    }

    fn refusal(&self, failure: Failure, task: &str) -> PlanError {
        let (reason, robot, cause) = match failure {
            Failure::Stopped => return PlanError::Stopped,
            Failure::Stuck(Stuck { robot, behind: Some(other) }) => {
                let other = self.request.name(other);
                (BLOCKED, robot, format!("{other} is in its way and has no room to make way; move either"))
            }
            Failure::Stuck(Stuck { robot, behind: None }) => {
                (BLOCKED, robot, "no vacant slot is within its reach; move it, or send fewer robots".into())
            }
            Failure::Walled(robot) => {
                let diameter = 2.0 * self.planner.graph.radius().get();
                let cause = format!("walls leave no way that is {diameter} m wide with room to spare; move either end");
                ("POSITION_CUT_OFF", robot, cause)
            }
        };
        let (name, from, to) =
            (self.request.name(robot), at(self.starts[robot.index()]), at(self.goals[robot.index()]));
        PlanError::Impossible { reason, message: format!("{name}, bound from {from} to {to}, cannot {task}: {cause}") }
    }
}
