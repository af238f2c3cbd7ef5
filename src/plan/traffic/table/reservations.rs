//! The reservation table: for each node and edge, a bit for each tick in which it is taken, and who rests on it.
//!
//! The bits are only an index for searches. Their owners are in the [`Trajectories`], so any path can be taken out.

use std::ops::Range;

use super::closed::WaysOut;
use super::committed::Committed;
use super::footprints::Footprints;
use super::trajectories::{Arrival, Piece, Trajectories, Waypoint, moment};
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::roadmap::{LONGEST_EDGE, NodeId, Paged, Place, Roads, Tick};
use crate::plan::traffic::problem::{NEVER, Problem};

const WORD: Tick = u64::BITS;
/// Two robots farther apart than this, in radii, share no place of their footprints: they would be a diameter to
/// either side of an edge, and at its two ends.
const SHARING: f64 = 5.6;
const _: () = assert!(SHARING * SHARING > 16.0 + LONGEST_EDGE * LONGEST_EDGE);

pub struct Reservations<'a> {
    pub roads: &'a Roads<'a>,
    problem: &'a Problem<'a>,
    committed: &'a Committed,
    rests: Vec<Rest>,
    pub trajectories: Trajectories,
    pub footprints: Footprints<'a>,
    /// A row of `stride` places for each word of ticks.
    taken: Paged<u64>,
    stride: usize,
    closures: Paged<Closure>,
    /// What each place's closure would be without its owner.
    runners_up: Paged<Closure>,
    pub ways_out: WaysOut,
    /// From this tick on, nothing moves.
    pub quiet: Tick,
}

/// The first that keeps robots out of a place for good.
#[derive(Clone, Copy, PartialEq)]
pub struct Closure {
    pub since: Tick,
    pub owner: Owner,
}

/// Where a robot's path ends.
#[derive(Clone, Copy, Default)]
pub struct Rest {
    pub is_home: bool,
    pub is_on_spot: bool,
}

/// A resting robot, or something that cannot make way.
#[derive(Clone, Copy, PartialEq)]
pub struct Owner(u32);

const OPEN: Closure = Closure { since: NEVER, owner: Owner::NOBODY };

impl Owner {
    pub const NOBODY: Self = Self(u32::MAX);
    pub const PINNED_ROBOT: Self = Self(u32::MAX - 1);
    pub const CLOSED_AREA: Self = Self(u32::MAX - 2);

    #[inline]
    pub fn robot(self) -> Option<RobotId> {
        (self.0 < Self::CLOSED_AREA.0).then_some(RobotId(self.0))
    }
}

impl<'a> Reservations<'a> {
    /// Every robot rests at its origin.
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let roads = &problem.roads;
        let mut table = Self {
            roads,
            problem,
            committed: &problem.committed,
            rests: vec![Rest::default(); problem.tasks.len()],
            trajectories: Trajectories::new(roads.radius, roads.walls.bounds().min),
            footprints: Footprints::new(roads),
            taken: Paged::new(0),
            stride: roads.place_count(),
            closures: Paged::new(OPEN),
            runners_up: Paged::new(OPEN),
            ways_out: WaysOut::default(),
            quiet: problem.tasks.iter().map(|task| task.ready).max().unwrap_or(0),
        };
        for place in &problem.closed_places {
            *table.closures.at(place.index()) = Closure { since: 0, owner: Owner::CLOSED_AREA };
        }
        for task in &problem.tasks {
            let (point, time) = (roads.point(task.origin), moment(task.ready));
            let robot = table.trajectories.add(Waypoint { point, time, node: task.origin, arrival: Arrival::Waiting });
            table.rest(robot);
            for place in table.footprints.of_node(task.origin).iter().filter(|_| task.is_pinned) {
                *table.closures.at(place.index()) = Closure { since: 0, owner: Owner::PINNED_ROBOT };
            }
        }
        if problem.tasks.iter().any(|task| table.is_in_closed_area(task.origin)) {
            let is_pinned = |place| table.closure(place).owner == Owner::PINNED_ROBOT;
            table.ways_out = WaysOut::new(roads, |node| table.is_in_closed_area(node), is_pinned);
        }
        table
    }

    /// Bit k says whether the place is taken in tick `from + k`.
    #[inline(always)]
    pub fn taken(&self, place: Place, from: Tick) -> u64 {
        let (first, shift) = ((from / WORD) as usize * self.stride + place.index(), from % WORD);
        let planned = self.taken.get(first) >> shift | self.taken.get(first + self.stride) << 1 << (WORD - 1 - shift);
        planned | self.committed.taken(self.roads, place, from)
    }

    #[inline(always)]
    pub fn closure(&self, place: Place) -> Closure {
        self.closures.get(place.index())
    }

    pub fn is_in_closed_area(&self, node: NodeId) -> bool {
        self.closure(node.into()).owner == Owner::CLOSED_AREA
    }

    /// The closure of a place as it would be without the rests of these robots.
    #[inline(always)]
    pub fn closure_without(&self, place: Place, absent: [RobotId; 2]) -> Closure {
        let is_absent = |closure: Closure| closure.owner.0 == absent[0].0 || closure.owner.0 == absent[1].0;
        let closure = self.closure(place);
        if !is_absent(closure) {
            return closure;
        }
        let closure = self.runners_up.get(place.index());
        if is_absent(closure) { self.hidden_closure(place, absent) } else { closure }
    }

    #[cold]
    fn hidden_closure(&self, place: Place, absent: [RobotId; 2]) -> Closure {
        let others =
            self.trajectories.resting_near(self.roads.extent(place), self.diameter()).filter(|it| !absent.contains(it));
        let first = others.map(|robot| (self.trajectories.end(robot).tick(), robot)).min();
        first.map_or(OPEN, |(since, robot)| Closure { since, owner: Owner(robot.0) })
    }

    #[inline]
    pub fn rest_of(&self, robot: RobotId) -> Rest {
        self.rests[robot.index()]
    }

    /// The first tick from `from` on in which the place is taken.
    pub fn next_taken(&self, place: Place, from: Tick) -> Tick {
        let mut words = (from..self.quiet).step_by(WORD as usize).map(|tick| (tick, self.taken(place, tick)));
        words.find(|&(_, bits)| bits != 0).map_or(NEVER, |(tick, bits)| tick + bits.trailing_zeros())
    }

    /// The first tick from `from` on at which the place is free for so many ticks.
    pub fn next_gap(&self, place: Place, mut from: Tick, ticks: Tick) -> Tick {
        loop {
            match self.next_taken(place, from) {
                taken if taken == NEVER || taken - from >= ticks => return from,
                taken => from = taken + self.taken(place, taken).trailing_ones(),
            }
        }
    }

    /// Whether no other robot's piece is in the way of a path, or comes to where it ends.
    pub fn is_free(&self, from: &Waypoint, tail: &[Waypoint]) -> bool {
        let mut from = from;
        let is_free = |place: Place, ticks: Range<Tick>| match ticks.len() as Tick {
            count @ ..WORD => self.taken(place, ticks.start) & ((1 << count) - 1) == 0,
            _ => self.next_taken(place, ticks.start) >= ticks.end,
        };
        for to in tail {
            let edge = if let Arrival::Along(edge) = to.arrival { self.roads.place(edge) } else { to.node.into() };
            if ![from.node.into(), edge, to.node.into()].into_iter().all(|it| is_free(it, from.tick()..to.tick())) {
                return false;
            }
            from = to;
        }
        self.next_taken(from.node.into(), from.tick()) == NEVER
    }

    /// The other robots that rest in the way of a robot's path after waypoint `kept`, or where it ends. Each comes
    /// once, in the order in which the path meets them.
    pub fn resting_in_way(&self, robot: RobotId, kept: usize) -> Vec<RobotId> {
        let (path, mut found) = (&self.trajectories.path(robot)[kept..], Vec::new());
        let last = path[path.len() - 1];
        for ends in path.windows(2).chain([&[last, Waypoint { time: moment(NEVER), ..last }][..]]) {
            for other in self.trajectories.resting_near(Segment::new(ends[0].point, ends[1].point), self.diameter()) {
                if other != robot && self.trajectories.end(other).time < ends[1].time && !found.contains(&other) {
                    found.push(other);
                }
            }
        }
        found
    }

    /// The nodes on which a robot would be in the way of this one's path after waypoint `kept`, in order of their ids.
    pub fn nodes_along(&mut self, robot: RobotId, kept: usize) -> Vec<NodeId> {
        let (path, count, mut nodes) = (&self.trajectories.path(robot)[kept..], self.roads.node_count(), Vec::new());
        for (from, to) in path.iter().zip(&path[1..]) {
            self.footprints
                .of_piece(from, to, |place| nodes.extend((place.index() < count).then_some(NodeId(place.0))));
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Takes out the robot's rest, and all of its path after waypoint `kept`, which it returns.
    pub fn lift(&mut self, robot: RobotId, kept: usize) -> Vec<Waypoint> {
        self.unrest(robot);
        let tail = self.trajectories.truncate(robot, kept);
        let pieces = || std::iter::once(self.trajectories.end(robot)).chain(&tail).zip(&tail);
        let (taken, stride) = (&mut self.taken, self.stride);
        for (from, to) in pieces() {
            self.footprints.of_piece(from, to, |place| {
                words(from.tick()..to.tick()).for_each(|(row, bits)| *taken.at(row * stride + place.index()) &= !bits);
            });
        }
        // Other robots may have had the same bits. Their footprints meet this one's at a node, or along an edge.
        let reach = SHARING * self.roads.radius;
        for (from, to) in pieces() {
            let way = Segment::new(from.point, to.point);
            self.trajectories.any_piece(way, reach, from.time..to.time, |piece| {
                let (own, other) = (way.b - way.a, piece.to.point - piece.from.point);
                let apart = piece.from.point - way.a + (other - own) / 2.0;
                if apart.norm() < reach + (own.norm() + other.norm()) / 2.0 {
                    let ticks = piece.from.tick().max(from.tick())..piece.to.tick().min(to.tick());
                    mark(&mut self.footprints, taken, stride, piece, ticks);
                }
                false
            });
        }
        tail
    }

    /// Gives a lifted robot more of a path, and lets it rest at the end.
    pub fn put(&mut self, robot: RobotId, tail: &[Waypoint]) {
        self.drive(robot, tail);
        self.rest(robot);
    }

    fn diameter(&self) -> f64 {
        2.0 * self.roads.radius
    }

    /// Along the roadmap.
    fn drive(&mut self, owner: RobotId, tail: &[Waypoint]) {
        let mut from = *self.trajectories.end(owner);
        let Self { footprints, taken, stride, .. } = self;
        let mut take = |places: &[Place], ticks: Range<Tick>| {
            for (row, bits) in words(ticks) {
                places.iter().for_each(|place| *taken.at(row * *stride + place.index()) |= bits);
            }
        };
        // A node is taken from when the robot sets out towards it until it has reached the next.
        let mut since = from.tick();
        for to in tail {
            if let Arrival::Along(edge) = to.arrival {
                take(footprints.of_node(from.node), since..to.tick());
                take(footprints.between_ends(edge), from.tick()..to.tick());
                since = from.tick();
            }
            from = *to;
        }
        take(footprints.of_node(from.node), since..from.tick());
        self.quiet = self.quiet.max(from.tick());
        self.trajectories.extend(owner, tail);
    }

    fn rest(&mut self, robot: RobotId) {
        let node = self.trajectories.end(robot).node;
        let is_home = self.problem.task(robot).goal_node() == Some(node);
        self.rests[robot.index()] = Rest { is_home, is_on_spot: self.problem.spots.contains(&node) };
        self.trajectories.set_resting(robot, true);
        self.close(robot);
    }

    fn close(&mut self, robot: RobotId) {
        let end = self.trajectories.end(robot);
        let own = Closure { since: end.tick(), owner: Owner(robot.0) };
        for place in self.footprints.of_node(end.node) {
            let first = self.closures.at(place.index());
            let later = if own.since < first.since { std::mem::replace(first, own) } else { own };
            if later.owner != first.owner && later.since < self.runners_up.get(place.index()).since {
                *self.runners_up.at(place.index()) = later;
            }
        }
    }

    fn unrest(&mut self, robot: RobotId) {
        self.trajectories.set_resting(robot, false);
        let end = *self.trajectories.end(robot);
        for place in self.footprints.of_node(end.node) {
            let first = self.closures.at(place.index());
            *first = if first.owner == Owner(robot.0) { OPEN } else { *first };
            if self.runners_up.get(place.index()) != OPEN {
                *self.runners_up.at(place.index()) = OPEN;
            }
        }
        let reach = SHARING * self.roads.radius;
        let near: smallvec::SmallVec<[_; 16]> =
            self.trajectories.resting_near(Segment::point(end.point), reach).collect();
        near.into_iter().for_each(|other| self.close(other));
    }
}

#[inline]
fn mark(footprints: &mut Footprints, taken: &mut Paged<u64>, stride: usize, piece: Piece, ticks: Range<Tick>) {
    let mut rows = words(ticks);
    let Some((first, bits)) = rows.next() else { return };
    footprints.of_piece(piece.from, piece.to, |place| {
        *taken.at(first * stride + place.index()) |= bits;
        rows.clone().for_each(|(row, bits)| *taken.at(row * stride + place.index()) |= bits);
    });
}

/// The rows that hold these ticks, each with their bits.
#[inline]
fn words(ticks: Range<Tick>) -> impl Iterator<Item = (usize, u64)> + Clone {
    (ticks.start / WORD..ticks.end.div_ceil(WORD)).map(move |row| {
        let below = |tick: Tick| !u64::MAX.unbounded_shl(tick.saturating_sub(row * WORD));
        (row as usize, below(ticks.end) & !below(ticks.start))
    })
}
