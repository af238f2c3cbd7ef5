//! The reservation table: for each node and edge, a bit for each tick in which it is taken.
//!
//! The bits are only an index for searches. Their owners are in the [`Trajectories`], so any path can be taken out.

use std::ops::Range;

use super::closures::{Closure, Closures, Rest};
use super::footprints::Footprints;
use super::trajectories::{Arrival, Piece, Trajectories, Waypoint, moment};
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::cache::fetch;
use crate::plan::roadmap::{LONGEST_EDGE, NodeId, Paged, Patch, Place, Roads, Tick};
use crate::plan::traffic::problem::{NEVER, Problem};

const WORD: Tick = u64::BITS;
/// Two robots farther apart than this, in radii, share no place of their footprints: they would be a diameter to
/// either side of an edge, and at its two ends.
const SHARING: f64 = 5.6;
const _: () = assert!(SHARING * SHARING > 16.0 + LONGEST_EDGE * LONGEST_EDGE);

pub struct Reservations<'a> {
    pub roads: &'a Roads<'a>,
    problem: &'a Problem<'a>,
    pub trajectories: Trajectories,
    pub footprints: Footprints<'a>,
    /// A row of `stride` places for each word of ticks.
    taken: Paged<u64>,
    stride: usize,
    /// Scratch space for `drive`: bits to set, each with its index in `taken`.
    marks: Vec<(usize, u64)>,
    pub closures: Closures,
    /// From this tick on, nothing moves.
    pub quiet: Tick,
}

impl<'a> Reservations<'a> {
    /// Every robot drives what it has kept of the last plan, and rests.
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let roads = &problem.roads;
        let mut table = Self {
            roads,
            problem,
            trajectories: Trajectories::new(roads.radius, roads.walls.bounds().min),
            footprints: Footprints::new(roads),
            taken: Paged::new(0),
            stride: roads.place_count(),
            marks: Vec::new(),
            closures: Closures::new(problem.tasks.len()),
            quiet: problem.tasks.iter().map(|task| task.ready).max().unwrap_or(0),
        };
        for task in &problem.tasks {
            let (point, time) = (roads.point(task.origin), moment(task.ready));
            let robot = table.trajectories.add(Waypoint { point, time, node: task.origin, arrival: Arrival::Waiting });
            table.put(robot, &task.kept);
        }
        table
    }

    /// Bit k says whether the place is taken in tick `from + k`.
    #[inline(always)]
    pub fn taken(&self, place: Place, from: Tick) -> u64 {
        let (first, shift) = ((from / WORD) as usize * self.stride + place.index(), from % WORD);
        let planned = self.taken.get(first) >> shift | self.taken.get(first + self.stride) << 1 << (WORD - 1 - shift);
        planned | self.problem.committed.taken(self.roads, place, from)
    }

    /// What `taken` reads for the patch's places.
    #[inline]
    pub fn prefetch_taken(&self, patch: Patch, from: Tick) {
        for places in self.roads.places_of(patch) {
            for first in [0, 1].map(|later| ((from / WORD) as usize + later) * self.stride) {
                self.taken.prefetch(first + places.start..first + places.end);
            }
        }
    }

    /// The closure of a place as it would be without the rests of these robots.
    #[inline(always)]
    pub fn closure_without(&self, place: Place, absent: [RobotId; 2]) -> Closure {
        self.closures.without(place, absent).unwrap_or_else(|| self.hidden_closure(place, absent))
    }

    #[cold]
    fn hidden_closure(&self, place: Place, absent: [RobotId; 2]) -> Closure {
        let others =
            self.trajectories.resting_near(self.roads.extent(place), self.diameter()).filter(|it| !absent.contains(it));
        let first = others.map(|robot| (self.trajectories.end(robot).tick(), robot)).min();
        first.map_or(Closure::OPEN, |(since, robot)| Closure { since, owner: robot.into() })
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
            if !self.places(from, to).into_iter().all(|it| is_free(it, from.tick()..to.tick())) {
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
        let meets_a_rest = |ends: &&[Waypoint]| {
            self.places(&ends[0], &ends[1]).iter().any(|&place| self.closures.of(place).since <= ends[1].tick())
        };
        let pieces: Vec<_> = path.windows(2).filter(meets_a_rest).collect();
        for ends in pieces.into_iter().chain([&[last, Waypoint { time: moment(NEVER), ..last }][..]]) {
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
                words(from.tick()..to.next_tick())
                    .for_each(|(row, bits)| *taken.at(row * stride + place.index()) &= !bits);
            });
        }
        // Other robots may have had the same bits. Their footprints meet this one's at a node, or along an edge.
        let reach = SHARING * self.roads.radius;
        for (from, to) in pieces() {
            let way = Segment::new(from.point, to.point);
            self.trajectories.any_piece(way, reach, moment(from.tick())..moment(to.next_tick()), |piece| {
                let (own, other) = (way.b - way.a, piece.to.point - piece.from.point);
                let apart = piece.from.point - way.a + (other - own) / 2.0;
                if apart.norm() < reach + (own.norm() + other.norm()) / 2.0 {
                    let ticks = piece.from.tick().max(from.tick())..piece.to.next_tick().min(to.next_tick());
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

    /// Those that a piece lies on.
    #[inline]
    fn places(&self, from: &Waypoint, to: &Waypoint) -> [Place; 3] {
        let edge = if let Arrival::Along(edge) = to.arrival { self.roads.place(edge) } else { to.node.into() };
        [from.node.into(), edge, to.node.into()]
    }

    fn diameter(&self) -> f64 {
        2.0 * self.roads.radius
    }

    fn drive(&mut self, owner: RobotId, tail: &[Waypoint]) {
        let mut from = *self.trajectories.end(owner);
        let Self { footprints, taken, stride, marks, .. } = self;
        footprints.read_ahead(tail);
        let mut take = |places: &[Place], ticks: Range<Tick>| {
            for (row, bits) in words(ticks) {
                marks.extend(places.iter().map(|place| (row * *stride + place.index(), bits)));
            }
        };
        // A node is taken from when the robot sets out towards it until it has reached the next.
        let mut since = from.tick();
        for to in tail {
            if let Arrival::Along(edge) = to.arrival {
                take(footprints.of_node(from.node), since..to.tick());
                take(footprints.between_ends(edge), from.tick()..to.tick());
                since = from.tick();
            } else if let Arrival::Kept(number) = to.arrival {
                if since < from.tick() {
                    take(footprints.of_node(from.node), since..from.tick());
                }
                take(footprints.of_kept(number, Segment::new(from.point, to.point)), from.tick()..to.next_tick());
                since = to.tick();
            }
            from = *to;
        }
        take(footprints.of_node(from.node), since..from.tick());
        fetch(marks.iter().map(|&(index, _)| taken.get(index)));
        marks.drain(..).for_each(|(index, bits)| *taken.at(index) |= bits);
        self.quiet = self.quiet.max(from.tick());
        self.trajectories.extend(owner, tail);
    }

    fn rest(&mut self, robot: RobotId) {
        let node = self.trajectories.end(robot).node;
        let is_home = self.problem.task(robot).goal_node() == Some(node);
        self.closures.note_rest(robot, Rest { is_home, is_on_spot: self.problem.spots.contains(&node) });
        self.trajectories.set_resting(robot, true);
        self.close(robot);
    }

    fn close(&mut self, robot: RobotId) {
        let end = self.trajectories.end(robot);
        self.closures.close(self.footprints.of_node(end.node), Closure { since: end.tick(), owner: robot.into() });
    }

    fn unrest(&mut self, robot: RobotId) {
        self.trajectories.set_resting(robot, false);
        let end = *self.trajectories.end(robot);
        self.closures.open(self.footprints.of_node(end.node), robot.into());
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
