//! Turns at stations, under a horizon. A robot whose turn is far off gets no trip to its stop, but one to the queue.
//! There it rests, so it can make way for traffic, until a later plan gives it its turn.

use rustc_hash::{FxHashMap, FxHashSet};

use super::fleet::{Fleet, Wait};
use super::guides::Guide;
use super::policy::Mechanism;
use super::search::{Field, HEAD_OF_QUEUE};
use super::table::{Arrival, Moment, moment};
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{NodeId, Roads, Signs, TICK, Tick};

/// The least ticks between one robot's leaving a station and the next one's arrival.
const HEADWAY: Tick = 5;
/// A queue is longer by so many ticks for each robot in it.
const PER_ROBOT: Tick = 2;
/// A robot moves up only if it is farther off than it should be by so many ticks for itself and each one ahead, or by
/// the most.
const SLACK: Tick = 8;
const MOST_SLACK: Tick = 40;

/// It keeps a path that is no more than so many ticks out of its way.
const DETOUR: Tick = 8;

/// By station. Robots come in the order of their turns.
pub struct Turns(FxHashMap<[u64; 2], Queue>);

#[derive(Default)]
struct Queue {
    /// The robots whose next stop it is, and that are yet to come.
    expected: FxHashSet<RobotId>,
    /// How many have been sent to wait.
    waiting: Tick,
}

impl Turns {
    pub fn new(fleet: &Fleet) -> Self {
        let mut queues = FxHashMap::<_, Queue>::default();
        for (robot, progress) in fleet.problem.robots().zip(&fleet.progress).filter(|(_, it)| !it.is_done) {
            if let Some(&(station, _)) = fleet.problem.task(robot).stops.first().filter(|_| progress.served == 0) {
                queues.entry(key(&fleet.problem.roads, station)).or_default().expected.insert(robot);
            }
        }
        Self(queues)
    }

    /// Decides whether the robot must wait for a stop of the guide. It is done if its path ends in the queue already.
    pub fn admit(&mut self, fleet: &mut Fleet, robot: RobotId, guide: &Guide) {
        let (problem, progress) = (fleet.problem, fleet.progress[robot.index()]);
        let has_queues = progress.wait.is_none() && problem.policy.uses(Mechanism::Queues);
        let Some(horizon) = problem.horizon.filter(|_| has_queues) else { return };
        let (roads, mut tick) = (&*problem.roads, guide.departure.tick);
        let stops = problem.task(robot).stops.iter().enumerate().skip(progress.served);
        for ((stop, &(station, dwell)), field) in stops.zip(&guide.fields) {
            let arrival = tick + Tick::from(field.label(field.route[0]).ticks);
            let depth = Tick::from(field.label(last_wide(roads, field, 0)).ticks);
            let turn = next_turn(fleet, robot, station, arrival, [dwell, HEADWAY + 2 * depth]);
            tick = turn + dwell;
            let queue = self.0.entry(key(roads, station)).or_default();
            queue.expected.remove(&robot);
            // A later stop gets no turn before a robot that has nothing else to do.
            let ahead = queue.waiting + if stop > 0 { queue.expected.len() as Tick } else { 0 };
            let places = problem.access.lane(station).map_or(0, |lane| lane.places as Tick);
            if ahead == 0 && turn - arrival <= (places * (dwell + HEADWAY)).max(horizon.span) {
                continue;
            }
            queue.waiting += Tick::from(stop == 0);
            let place = last_wide(roads, field, depth + HEAD_OF_QUEUE + PER_ROBOT * (places + ahead));
            let (reach, end) = (roads.estimate(place, station), fleet.place(robot));
            let fair = HEAD_OF_QUEUE * TICK..=reach + MOST_SLACK.min(SLACK * (ahead + 1)) * TICK;
            let from = guide.departure.node;
            let is_in_queue = stop == progress.served
                && !problem.task(robot).is_stale
                && is_open(roads, end)
                && !problem.access.is_closed(end)
                && !problem.access.is_by_lane(end)
                && roads.estimate(from, end) + roads.estimate(end, station)
                    <= roads.estimate(from, station) + DETOUR * TICK
                && fair.contains(&roads.estimate(end, station));
            fleet.progress[robot.index()].wait = Some(Wait { stop, ahead, reach });
            if is_in_queue {
                fleet.keep_path(robot);
            }
            return;
        }
    }
}

/// Each class has a node of its own for a station.
fn key(roads: &Roads, station: NodeId) -> [u64; 2] {
    [roads.point(station).x, roads.point(station).y].map(f64::to_bits)
}

/// Whether a robot that waits on the node leaves others room.
fn is_open(roads: &Roads, node: NodeId) -> bool {
    !roads.signs(node).any(Signs::NARROW | Signs::DOCK | Signs::LIMITED | Signs::NO_STOPPING)
}

/// The last node of the route that is so many ticks from its end, and where robots can pass; or else its first.
fn last_wide(roads: &Roads, field: &Field, ticks: Tick) -> NodeId {
    let is_wide = |node: &NodeId| Tick::from(field.label(*node).ticks) >= ticks && is_open(roads, *node);
    field.route.iter().copied().rfind(is_wide).unwrap_or(field.route[0])
}

/// The first tick from `arrival` on that leaves the dwell, and the headway on both sides, between others' stops.
fn next_turn(fleet: &Fleet, robot: RobotId, station: NodeId, arrival: Tick, [dwell, headway]: [Tick; 2]) -> Tick {
    let (spot, mut stops) = (Segment::point(fleet.problem.roads.point(station)), Vec::new());
    fleet.table.trajectories.any_piece(spot, 0.0, moment(arrival.saturating_sub(headway))..Moment::MAX, |piece| {
        let is_stop = piece.owner != robot && piece.to.arrival == Arrival::Dwelling && piece.to.point == spot.a;
        stops.extend(is_stop.then(|| (piece.from.tick(), piece.to.tick())));
        false
    });
    stops.sort_unstable();
    let later = |turn: Tick, (begin, end)| if turn + dwell + headway <= begin { turn } else { turn.max(end + headway) };
    stops.into_iter().fold(fleet.problem.committed.clear_of(spot, fleet.problem.radius(robot), arrival), later)
}
