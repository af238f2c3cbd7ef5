//! Runs what is left of the last plan in its old order, each piece as early as it can.
//!
//! The bytes are the caller's, so every piece is checked. A robot's path ends before the first that is not safe.

use super::bytes::Mark;
use crate::geometry::{ClosedAreas, Segment, Walls};
use crate::plan::RobotId;
use crate::plan::request::Task;
use crate::plan::roadmap::{LONGEST_EDGE, TICK_RADII, Tick};
use crate::plan::traffic::access::enters_none;
use crate::plan::traffic::committed::Committed;
use crate::plan::traffic::table::{Arrival, LAST_TICK, Moment, Trajectories, Waypoint, moment};

/// All that pieces are checked against, but each other.
pub struct Floor<'a> {
    pub radius: f64,
    pub walls: &'a Walls,
    pub closed: &'a ClosedAreas,
    pub committed: &'a Committed,
    /// Ticks in a second of dwell.
    pub dwell_rate: f64,
    pub keep_going: &'a (dyn Fn() -> bool + Sync),
}

/// Gives each robot in `paths`, which rests at its origin, as much of its marks as it can drive. Returns for each
/// whether that is not all, or a stop among them is not its next.
pub fn retime(floor: &Floor, tasks: &[Task], marks: &[Vec<Mark>], paths: &mut Trajectories) -> Vec<bool> {
    let mut pieces = Vec::new();
    for (robot, marks) in (0..).map(RobotId).zip(marks) {
        let is_step = |&k: &usize| marks[k].is_stop || marks[k].point != marks[k - 1].point;
        pieces.extend((1..marks.len()).filter(is_step).map(|k| (marks[k - 1].time, robot, k as u32)));
    }
    pieces.sort_unstable();
    let (mut is_cut, mut is_stale) = (vec![false; tasks.len()], vec![false; tasks.len()]);
    let mut served = vec![0; tasks.len()];
    for (count, (begin, robot, k)) in pieces.into_iter().enumerate() {
        if count % 4096 == 0 && !(floor.keep_going)() {
            break;
        }
        let (index, from, mark) = (robot.index(), *paths.end(robot), marks[robot.index()][k as usize]);
        if is_cut[index] {
            continue;
        }
        if mark.is_stop {
            let stop = tasks[index].stops.get(served[index]).filter(|it| it.place == from.point && !is_stale[index]);
            if let Some(stop) = stop {
                let time = moment(from.next_tick() + ((stop.dwell.0 * floor.dwell_rate).ceil() as Tick).max(1));
                paths.advance(robot, &[Waypoint { time, arrival: Arrival::Dwelling, ..from }]);
            }
            (served[index], is_stale[index]) = (served[index] + 1, stop.is_none());
            continue;
        }
        let way = Segment::new(from.point, mark.point);
        let Some(departure) = floor.departure(paths, robot, way) else {
            is_cut[index] = true;
            continue;
        };
        // The first piece may be what is left of one.
        let span = (mark.time - begin).min(moment((way.length() / (TICK_RADII * floor.radius)) as Tick + 1)).max(1);
        let wait = Waypoint { time: departure, arrival: Arrival::Waiting, ..from };
        let drive = Waypoint { point: way.b, time: departure + span, arrival: Arrival::Straight, ..from };
        paths.advance(robot, &[wait, drive][usize::from(departure == from.time)..]);
    }
    is_cut.into_iter().zip(is_stale).map(|(is_cut, is_stale)| is_cut || is_stale).collect()
}

impl Floor<'_> {
    /// When all that came before has cleared the way. There is none if something never does.
    fn departure(&self, paths: &Trajectories, robot: RobotId, way: Segment) -> Option<Moment> {
        let (diameter, from) = (2.0 * self.radius, paths.end(robot));
        let is_clear = way.length() <= LONGEST_EDGE * self.radius
            && self.walls.is_clear(way, self.radius)
            && enters_none(self.closed, way, self.radius)
            && paths.resting_near(way, diameter).all(|other| other == robot);
        is_clear.then_some(())?;
        // Searches see whole ticks, so the leader keeps all of its last.
        let mut tick = self.committed.clear_of(way, from.tick());
        paths.any_piece(way, diameter, moment(from.tick())..Moment::MAX, |piece| {
            if piece.owner != robot && piece.to.next_tick() > tick && way.is_within(&piece.segment(), diameter) {
                tick = piece.to.next_tick();
            }
            false
        });
        (tick < LAST_TICK / 2).then(|| moment(tick).max(from.time))
    }
}
