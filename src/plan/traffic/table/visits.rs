//! Who is in each zone with a capacity and each lift, and when there is room.
//!
//! A robot takes nothing before it knows how it goes on: a visit is part of a whole path, and one that the path does
//! not end lasts for ever. So no set of these can deadlock.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::trajectories::{Waypoint, pieces};
use crate::geometry::{Point, Segment};
use crate::plan::RobotId;
use crate::plan::roadmap::{Limited, Rules, Tick};

const NEVER: Tick = Tick::MAX;

#[derive(Clone, Default)]
pub struct Visits {
    records: FxHashMap<Limited, Record>,
    /// What each robot's path visits.
    by_robot: FxHashMap<RobotId, SmallVec<[Limited; 2]>>,
}

#[derive(Clone)]
struct Record {
    capacity: usize,
    visits: Vec<Visit>,
    /// When nobody may enter; and when nobody more may be inside. Too many may be inside from the start, as when a
    /// zone is new, and those hinder only the others.
    closed: Vec<Range<Tick>>,
    full: Vec<Range<Tick>>,
}

#[derive(Clone)]
pub struct Visit {
    pub robot: RobotId,
    pub ticks: Range<Tick>,
    since: Since,
}

#[derive(Clone, Copy, PartialEq)]
enum Since {
    CommittedMove,
    Origin,
    Entry,
}

impl Visits {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The robot's committed moves have left it by this tick.
    pub fn add_committed(&mut self, rules: Rules, robot: RobotId, limited: Limited, until: Tick) {
        self.change(rules, limited, |visits| {
            visits.push(Visit { robot, ticks: 0..until, since: Since::CommittedMove })
        });
    }

    /// Replaces the visits of the robot's path. Unless it `rests`, it vanishes where that ends.
    pub fn set(&mut self, rules: Rules, robot: RobotId, path: &[Waypoint], rests: bool) {
        if !rules.class.permit.is_some_and(|permit| permit.meets_limits) {
            return;
        }
        let visit = |begin, since| move |limited| (limited, Visit { robot, ticks: begin..NEVER, since });
        let at = |waypoint: &Waypoint| rules.limited(Segment::point(waypoint.point));
        let (mut open, mut all) = (Vec::from_iter(at(&path[0]).into_iter().map(visit(0, Since::Origin))), Vec::new());
        for piece in pieces(robot, path) {
            let mut entered = rules.limited(piece.segment());
            entered.retain(|limited| open.iter().all(|(other, _)| other != limited));
            open.extend(entered.into_iter().map(visit(piece.ticks().start, Since::Entry)));
            if !open.is_empty() && !piece.goes_on() {
                let inside = at(piece.to);
                let left = open.extract_if(.., |(limited, _)| !inside.contains(limited));
                all.extend(left.map(|(limited, it)| (limited, it.until(piece.ticks().end))));
            }
        }
        let end = if rests { NEVER } else { path[path.len() - 1].tick() };
        all.extend(open.into_iter().map(|(limited, it)| (limited, it.until(end))));

        let mut now: SmallVec<[Limited; 2]> = all.iter().map(|it| it.0).collect();
        now.sort_unstable();
        now.dedup();
        let mut changed = self.by_robot.insert(robot, now.clone()).unwrap_or_default();
        changed.retain(|limited| !now.contains(limited));
        for limited in changed.into_iter().chain(now) {
            self.change(rules, limited, |visits| {
                visits.retain(|it| it.robot != robot || it.since == Since::CommittedMove);
                visits.extend(all.iter().filter(|it| it.0 == limited).map(|it| it.1.clone()));
            });
        }
    }

    pub fn of(&self, limited: Limited) -> &[Visit] {
        self.records.get(&limited).map_or(&[], |record| &record.visits)
    }

    /// Whether the robot is in a lift here that another touches at its start. It must then enter anew before it rides.
    pub fn shares_lift(&self, rules: Rules, robot: RobotId, here: Point) -> bool {
        let lift = if self.is_empty() { None } else { rules.lift(Segment::point(here)) };
        lift.is_some_and(|lift| {
            self.of(Limited::Lift(lift)).iter().any(|it| it.robot != robot && it.since == Since::Origin)
        })
    }

    /// Bit k says whether a robot inside would be one too many in tick `from + k`.
    pub fn full(&self, limited: Limited, from: Tick) -> u64 {
        let below = |tick: Tick| !u64::MAX.unbounded_shl(tick.saturating_sub(from));
        let full = self.records.get(&limited).map_or(&[][..], |record| &record.full);
        let later = full[full.partition_point(|it| it.end <= from)..].iter();
        later
            .take_while(|it| it.start.saturating_sub(from) < u64::BITS)
            .fold(0, |bits, it| bits | below(it.end) & !below(it.start))
    }

    /// The first tick from `from` on at which a robot may enter, and stay for so many ticks. It may be never.
    pub fn next_room(&self, limited: Limited, from: Tick, ticks: Tick) -> Tick {
        let closed = self.records.get(&limited).map_or(&[][..], |record| &record.closed);
        let later =
            |tick: Tick, it: &Range<Tick>| if tick.saturating_add(ticks) <= it.start { tick } else { tick.max(it.end) };
        closed[closed.partition_point(|it| it.end <= from)..].iter().fold(from, later)
    }

    /// How long a robot that comes at this tick would wait, if it stays as long as the others do.
    pub fn likely_wait(&self, limited: Limited, tick: Tick) -> Tick {
        let whole = self.of(limited).iter().filter(|it| it.since == Since::Entry && it.ticks.end != NEVER);
        self.next_room(limited, tick, whole.map(|it| it.ticks.len() as Tick).min().unwrap_or(1)) - tick
    }

    fn change(&mut self, rules: Rules, limited: Limited, edit: impl FnOnce(&mut Vec<Visit>)) {
        let capacity = limited.capacity(rules.site);
        let blank = || Record { capacity, visits: Vec::new(), closed: Vec::new(), full: Vec::new() };
        let record = self.records.entry(limited).or_insert_with(blank);
        edit(&mut record.visits);
        record.count();
    }
}

impl Visit {
    fn until(self, end: Tick) -> Self {
        Self { ticks: self.ticks.start..end, ..self }
    }
}

impl Record {
    fn count(&mut self) {
        let both = |it: &Visit| [(it.ticks.start, 1), (it.ticks.end, -1)].map(|(tick, by)| (tick, by, it.since));
        let mut events: Vec<(Tick, isize, Since)> = self.visits.iter().flat_map(both).collect();
        events.sort_unstable_by_key(|event| event.0);
        self.closed.clear();
        self.full.clear();
        let (mut inside, mut entrants) = (0, 0);
        for (&(tick, by, since), &(next, ..)) in events.iter().zip(events.iter().skip(1)) {
            (inside, entrants) = (inside + by, entrants + if since == Since::Entry { by } else { 0 });
            if tick < next && inside >= self.capacity as isize {
                self.closed.push(tick..next);
                self.full.extend((entrants > 0).then_some(tick..next));
            }
        }
    }
}
