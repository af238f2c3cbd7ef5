//! The reservation table: for each node and edge, a bit for each tick in which it is taken.
//!
//! The bits are only an index for searches. Their owners are in the [`Trajectories`], so any path can be taken out.

use std::ops::Range;

use super::closures::{Closure, Closures, Rest};
use super::footprints::Footprints;
use super::trajectories::{Arrival, Piece, Trajectories, Waypoint, moment, pieces};
use super::visits::Visits;
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::cache::fetch;
use crate::plan::roadmap::{Exit, LONGEST_EDGE, NodeId, Paged, Patch, Place, Roads, Signs, Tick};
use crate::plan::traffic::problem::{NEVER, Problem};

const WORD: Tick = u64::BITS;
/// Two robots whose discs are farther apart than this, in the largest radii, share no place of their footprints: they
/// would be to either side of an edge, and at its two ends. Robots of one size need less.
const SHARING: f64 = 4.4;
const SHARING_ALIKE: f64 = 3.6;
const _: () = assert!(SHARING * SHARING > 4.0 + LONGEST_EDGE * LONGEST_EDGE);
const _: () = assert!((2.0 + SHARING_ALIKE) * (2.0 + SHARING_ALIKE) > 16.0 + LONGEST_EDGE * LONGEST_EDGE);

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
    pub visits: Visits,
    /// In metres: see `SHARING`.
    sharing: f64,
    /// From this tick on, nothing moves.
    pub quiet: Tick,
}

impl<'a> Reservations<'a> {
    /// Every robot drives what it has kept of the last plan, and rests.
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let roads = &problem.roads;
        let largest = roads.radii().map(|it| it.1).fold(0.0, f64::max);
        let mut table = Self {
            roads,
            problem,
            trajectories: Trajectories::new(roads.classes, roads.site.walls().bounds().min),
            footprints: Footprints::new(roads),
            taken: Paged::new(0),
            stride: roads.place_count(),
            marks: Vec::new(),
            closures: Closures::new(problem.tasks.len()),
            visits: problem.committed.visits.clone(),
            sharing: largest * if roads.classes.len() == 1 { SHARING_ALIKE } else { SHARING },
            quiet: problem.tasks.iter().map(|task| task.ready).max().unwrap_or(0),
        };
        for task in &problem.tasks {
            let (point, time) = (roads.point(task.origin), moment(task.ready));
            let origin = Waypoint { point, time, node: task.origin, arrival: Arrival::Waiting };
            let robot = table.trajectories.add(origin, roads.class(task.origin));
            table.put(robot, &task.kept);
        }
        table
    }

    /// Bit k says whether the place is taken in tick `from + k`.
    #[inline(always)]
    pub fn taken(&self, place: Place, from: Tick) -> u64 {
        let (first, shift) = ((from / WORD) as usize * self.stride + place.index(), from % WORD);
        let planned = self.taken.get(first) >> shift | self.taken.get(first + self.stride) << 1 << (WORD - 1 - shift);
        let full = if self.visits.is_empty() { 0 } else { self.full(place, from) };
        planned | full | self.problem.committed.taken(self.roads, place, from)
    }

    /// The same of the zone or lift that a node lies in. Searches look at an edge together with both its ends.
    fn full(&self, place: Place, from: Tick) -> u64 {
        let inside = (place.index() < self.roads.node_count()).then(|| self.roads.inside(NodeId(place.0)));
        inside.into_iter().flatten().fold(0, |bits, limited| bits | self.visits.full(limited, from))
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
        let (way, class) = self.roads.extent(place);
        let others = self.trajectories.resting_near(way, self.roads.classes[class.index()].radius);
        let others = others.filter(|it| !absent.contains(it));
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

    /// Whether no other robot's piece is in the way of a path, or comes to where it ends. One with a passage, or that
    /// enters a zone with a capacity, never counts as free.
    pub fn is_free(&self, from: &Waypoint, tail: &[Waypoint]) -> bool {
        let mut from = from;
        let is_free = |place: Place, ticks: Range<Tick>| match ticks.len() as Tick {
            count @ ..WORD => self.taken(place, ticks.start) & ((1 << count) - 1) == 0,
            _ => self.next_taken(place, ticks.start) >= ticks.end,
        };
        for to in tail {
            let is_limited = |exit: &Exit| exit.signs.any(Signs::LIMITED);
            let needs_care = !self.roads.is_plain() && self.roads.exit(from.node, to.node).is_some_and(is_limited);
            if needs_care
                || to.time == from.time
                || !self.places(from, to).into_iter().all(|it| is_free(it, from.tick()..to.tick()))
            {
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
        let (last, radius) = (&path[path.len() - 1], self.trajectories.radius(robot));
        let meets_a_rest = |piece: &Piece| {
            self.places(piece.from, piece.to).iter().any(|&place| moment(self.closures.of(place).since) <= piece.until)
        };
        let rest = Piece { owner: robot, from: last, to: last, until: moment(NEVER) };
        for piece in pieces(robot, path).filter(meets_a_rest).chain([rest]) {
            for other in self.trajectories.resting_near(piece.segment(), radius) {
                if other != robot && self.trajectories.end(other).time < piece.until && !found.contains(&other) {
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
        let mut tail = self.trajectories.truncate(robot, kept);
        self.note_visits(robot, false);
        tail.insert(0, *self.trajectories.end(robot));
        let (taken, stride, paths) = (&mut self.taken, self.stride, &self.trajectories);
        for piece in pieces(robot, &tail) {
            self.footprints.of_piece(piece.from, piece.to, |place| {
                words(piece.ticks()).for_each(|(row, bits)| *taken.at(row * stride + place.index()) &= !bits);
            });
        }
        // Other robots may have had the same bits. Their footprints meet this one's at a node, or along an edge.
        let reach = paths.radius(robot) + self.sharing;
        for own in pieces(robot, &tail) {
            let (way, Range { start, end }) = (own.segment(), own.ticks());
            paths.any_piece(way, reach, moment(start)..moment(end), |piece| {
                let other = piece.segment();
                let apart = (other.a.coords + other.b.coords - way.a.coords - way.b.coords) / 2.0;
                if apart.norm() < reach + paths.radius(piece.owner) + (way.length() + other.length()) / 2.0 {
                    let ticks = piece.ticks().start.max(start)..piece.ticks().end.min(end);
                    mark(&mut self.footprints, taken, stride, piece, ticks);
                }
                false
            });
        }
        tail.remove(0);
        tail
    }

    /// Gives a lifted robot more of a path, and lets it rest at the end.
    pub fn put(&mut self, robot: RobotId, tail: &[Waypoint]) {
        self.drive(robot, tail);
        self.rest(robot);
        self.note_visits(robot, true);
    }

    /// Those that a piece lies on.
    #[inline]
    fn places(&self, from: &Waypoint, to: &Waypoint) -> [Place; 3] {
        let edge = if let Arrival::Along(edge) = to.arrival { self.roads.place(edge) } else { to.node.into() };
        [from.node.into(), edge, to.node.into()]
    }

    fn note_visits(&mut self, robot: RobotId, rests: bool) {
        self.visits.set(self.problem.rules(robot), robot, self.trajectories.path(robot), rests);
    }

    fn drive(&mut self, owner: RobotId, tail: &[Waypoint]) {
        let kept = self.trajectories.path(owner).len() - 1;
        self.trajectories.extend(owner, tail);
        let Self { footprints, taken, stride, marks, trajectories, .. } = self;
        footprints.read_ahead(tail);
        let mut take = |places: &[Place], ticks: Range<Tick>| {
            for (row, bits) in words(ticks) {
                marks.extend(places.iter().map(|place| (row * *stride + place.index(), bits)));
            }
        };
        // A node is taken from when the robot sets out towards it until it has reached the next.
        let (path, end) = (&trajectories.path(owner)[kept..], trajectories.end(owner));
        let mut since = path[0].tick();
        for piece @ Piece { from, to, .. } in pieces(owner, path) {
            match to.arrival {
                Arrival::Along(_) | Arrival::Riding => {
                    take(footprints.of_node(from.node), since..piece.ticks().end);
                    if let Arrival::Along(edge) = to.arrival {
                        take(footprints.between_ends(edge), piece.ticks());
                    }
                    since = from.tick();
                }
                Arrival::Kept(number) => {
                    if since < from.tick() {
                        take(footprints.of_node(from.node), since..from.tick());
                    }
                    take(footprints.of_kept(number, from, to), piece.ticks());
                    since = to.tick();
                }
                Arrival::Straight | Arrival::Waiting | Arrival::Dwelling => {}
            }
        }
        take(footprints.of_node(end.node), since..end.tick());
        fetch(marks.iter().map(|&(index, _)| taken.get(index)));
        marks.drain(..).for_each(|(index, bits)| *taken.at(index) |= bits);
        self.quiet = self.quiet.max(end.tick());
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
        let reach = self.trajectories.radius(robot) + self.sharing;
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
