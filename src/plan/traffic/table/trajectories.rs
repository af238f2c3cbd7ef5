//! Every robot's timed path, indexed by place and time.
//!
//! A path is a row of pieces, each a short straight drive or a wait, and ends in a rest that lasts for ever. The
//! invariant of the planner is that two robots' pieces on which they would overlap share no moment. The pieces of a
//! passage, in which a robot may not stop, all last from its beginning to its end: the waypoints between them have the
//! time of the first.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::geometry::{Bounds, Point, Segment};
use crate::plan::RobotId;
use crate::plan::roadmap::{Class, ClassId, EdgeId, Exit, LONGEST_EDGE, NodeId, Signs, Tick};

/// A time in fractions of a tick, which curves need.
pub type Moment = u32;
const MOMENTS_IN_TICK: Moment = 256;
/// Later ticks would overflow a `Moment`.
pub const LAST_TICK: Tick = 1 << 23;

/// The side of the index's squares, in radii.
const SQUARE: f64 = 12.0;
/// Passes up to this long are found by their time; the few longer ones are always looked at.
const BRIEF: Moment = 24 * MOMENTS_IN_TICK;
/// One in so many of a square's passes may wait to be sorted in, up to the most.
const UNSORTED: usize = 8;
const MOST_UNSORTED: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Waypoint {
    pub point: Point,
    pub time: Moment,
    /// The nearest, after a piece that was kept. It means nothing once the path is shaped.
    pub node: NodeId,
    pub arrival: Arrival,
}

/// What the robot does in the piece that ends at a waypoint.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arrival {
    Along(EdgeId),
    /// It drives off the roadmap's edges.
    Straight,
    /// It drives or waits off the roadmap, as the last plan had it. Such pieces are numbered.
    Kept(u32),
    Waiting,
    /// A lift takes it there.
    Riding,
    /// It serves its next stop.
    Dwelling,
}

#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub owner: RobotId,
    pub from: &'a Waypoint,
    pub to: &'a Waypoint,
    pub until: Moment,
}

pub struct Trajectories {
    /// By class.
    indexes: Vec<Index>,
    /// By robot.
    paths: Vec<Vec<Waypoint>>,
    classes: Vec<ClassId>,
}

/// Finds the robots of one class.
struct Index {
    radius: f64,
    origin: Point,
    squares: FxHashMap<[i32; 2], Square>,
}

#[derive(Default)]
struct Square {
    /// In the order of their beginnings.
    brief: Vec<Pass>,
    /// The long ones, and the last few brief ones, which are counted.
    others: Vec<Pass>,
    unsorted: usize,
    resting: Vec<RobotId>,
}

/// Consecutive pieces of a path that begin in one square.
#[derive(Clone, Copy)]
struct Pass {
    begin: Moment,
    end: Moment,
    owner: RobotId,
    /// Its first and last waypoint.
    first: u32,
    last: u32,
}

pub const fn moment(tick: Tick) -> Moment {
    tick.saturating_mul(MOMENTS_IN_TICK)
}

impl Arrival {
    pub fn by(exit: &Exit) -> Self {
        if exit.signs.any(Signs::RIDE) { Self::Riding } else { Self::Along(exit.edge) }
    }
}

impl Waypoint {
    #[inline]
    pub fn tick(&self) -> Tick {
        self.time / MOMENTS_IN_TICK
    }

    /// The first whole tick that is no earlier.
    #[inline]
    pub fn next_tick(&self) -> Tick {
        self.time.div_ceil(MOMENTS_IN_TICK)
    }
}

/// The pieces of a robot's path, or of a part that ends in no passage.
#[inline]
pub fn pieces(owner: RobotId, path: &[Waypoint]) -> impl DoubleEndedIterator<Item = Piece<'_>> + Clone {
    (1..path.len()).map(move |k| Piece::of(owner, path, k))
}

impl<'a> Piece<'a> {
    /// The one that ends at waypoint `k`.
    #[inline(always)]
    pub fn of(owner: RobotId, path: &'a [Waypoint], k: usize) -> Self {
        let (from, to) = (&path[k - 1], &path[k]);
        let later = || path[k..].iter().map(|at| at.time).find(|&time| time > from.time).unwrap_or(to.time);
        Self { owner, from, to, until: if to.time > from.time { to.time } else { later() } }
    }

    /// The floor that it covers. The piece after a ride covers the other landing.
    #[inline(always)]
    pub fn segment(&self) -> Segment {
        Segment::new(
            self.from.point,
            if matches!(self.to.arrival, Arrival::Riding) { self.from } else { self.to }.point,
        )
    }

    /// All that it touches.
    #[inline]
    pub fn ticks(&self) -> Range<Tick> {
        self.from.tick()..self.until.div_ceil(MOMENTS_IN_TICK)
    }

    /// Whether it ends within a passage.
    #[inline]
    pub fn goes_on(&self) -> bool {
        self.to.time == self.from.time
    }
}

impl Square {
    /// Passes are sorted in several at a time, since a busy square's list is long.
    fn add(&mut self, pass: Pass) {
        self.others.push(pass);
        self.unsorted += 1;
        if self.unsorted * UNSORTED > self.brief.len() || self.unsorted == MOST_UNSORTED {
            let mut new: SmallVec<[Pass; MOST_UNSORTED]> =
                self.others.extract_if(.., |it| it.end - it.begin <= BRIEF).collect();
            new.sort_by_key(|pass| pass.begin);
            let mut end = self.brief.len();
            self.brief.extend_from_slice(&new);
            while let Some(pass) = new.pop() {
                let place = self.brief[..end].iter().rposition(|other| other.begin <= pass.begin).map_or(0, |k| k + 1);
                self.brief.copy_within(place..end, place + new.len() + 1);
                (self.brief[place + new.len()], end) = (pass, place);
            }
            self.unsorted = 0;
        }
    }
}

impl Trajectories {
    /// `origin` is any point near the floor.
    pub fn new(classes: &[Class], origin: Point) -> Self {
        let index = |class: &Class| Index { radius: class.radius, origin, squares: FxHashMap::default() };
        Self { indexes: classes.iter().map(index).collect(), paths: Vec::new(), classes: Vec::new() }
    }

    /// Adds the next owner, which has no rest yet.
    pub fn add(&mut self, first: Waypoint, class: ClassId) -> RobotId {
        self.classes.push(class);
        self.paths.push(vec![first]);
        RobotId(self.paths.len() as u32 - 1)
    }

    #[inline]
    pub fn path(&self, robot: RobotId) -> &[Waypoint] {
        &self.paths[robot.index()]
    }

    #[inline]
    pub fn end(&self, robot: RobotId) -> &Waypoint {
        self.path(robot).last().expect("a path has its origin")
    }

    #[inline]
    pub fn radius(&self, robot: RobotId) -> f64 {
        self.index(robot).radius
    }

    pub fn all(&self) -> impl Iterator<Item = &[Waypoint]> {
        self.paths.iter().map(|path| &path[..])
    }

    /// When the last path ends.
    pub fn last_moment(&self) -> Moment {
        self.paths.iter().filter_map(|path| Some(path.last()?.time)).max().unwrap_or(0)
    }

    pub fn into_paths(self) -> Vec<Vec<Waypoint>> {
        self.paths
    }

    pub fn set_resting(&mut self, robot: RobotId, is_resting: bool) {
        let key = self.index(robot).square(self.end(robot).point);
        let resting = &mut self.indexes[self.classes[robot.index()].index()].squares.entry(key).or_default().resting;
        resting.retain(|&other| other != robot);
        resting.extend(is_resting.then_some(robot));
    }

    /// Of a robot that is not resting.
    pub fn extend(&mut self, owner: RobotId, tail: &[Waypoint]) {
        let mut first = self.path(owner).len() - 1;
        self.paths[owner.index()].extend_from_slice(tail);
        let (path, index) = (&self.paths[owner.index()], &mut self.indexes[self.classes[owner.index()].index()]);
        let until = |k: usize| Piece::of(owner, path, k).until;
        while first + 1 < path.len() {
            let (key, begin) = (index.square(path[first].point), path[first].time);
            let joins = |&k: &usize| index.square(path[k].point) == key && until(k + 1) - begin <= BRIEF;
            let last = first + 1 + (first + 1..path.len() - 1).take_while(joins).count();
            let pass = Pass { begin, end: until(last), owner, first: first as u32, last: last as u32 };
            index.squares.entry(key).or_default().add(pass);
            first = last;
        }
    }

    /// Of a robot that is resting, as it does again afterwards.
    pub fn advance(&mut self, owner: RobotId, tail: &[Waypoint]) {
        let square = |at: &Waypoint| self.index(owner).square(at.point);
        let leaves = tail.last().is_some_and(|end| square(end) != square(self.end(owner)));
        if leaves {
            self.set_resting(owner, false);
        }
        self.extend(owner, tail);
        if leaves {
            self.set_resting(owner, true);
        }
    }

    /// Cuts off and returns all after waypoint `kept`, of a robot that is not resting.
    pub fn truncate(&mut self, owner: RobotId, kept: usize) -> Vec<Waypoint> {
        let (path, index) = (&self.paths[owner.index()], &mut self.indexes[self.classes[owner.index()].index()]);
        let mut keys: Vec<[i32; 2]> = path[kept..path.len() - 1].iter().map(|at| index.square(at.point)).collect();
        keys.dedup();
        let trim = |pass: &mut Pass| {
            if pass.owner == owner && pass.last > kept as u32 {
                (pass.last, pass.end) = (kept as u32, path[kept].time);
            }
            pass.first < pass.last
        };
        for key in keys {
            let square = index.squares.entry(key).or_default();
            square.brief.retain_mut(trim);
            square.others.retain_mut(trim);
        }
        self.paths[owner.index()].split_off(kept + 1)
    }

    /// Shows `visit` every piece whose robot may come within `reach` of the way at some moment of `during`, until it
    /// says yes.
    #[inline]
    pub fn any_piece<'a>(
        &'a self,
        way: Segment,
        reach: f64,
        during: Range<Moment>,
        mut visit: impl FnMut(Piece<'a>) -> bool,
    ) -> bool {
        self.indexes.iter().any(|index| {
            let bounds = way.bounds().grown(reach + index.radius);
            index.squares_over(bounds.grown(LONGEST_EDGE * index.radius)).any(|square| {
                let first = square.brief.partition_point(|pass| pass.begin.saturating_add(BRIEF) <= during.start);
                let brief = square.brief[first..].iter().take_while(|pass| pass.begin < during.end);
                brief.chain(&square.others).filter(|pass| pass.end > during.start && pass.begin < during.end).any(
                    |pass| {
                        let path = self.path(pass.owner);
                        (pass.first as usize + 1..pass.last as usize + 1).any(|k| {
                            let piece = Piece::of(pass.owner, path, k);
                            (piece.until > during.start) & (piece.from.time < during.end)
                                && bounds.overlaps(&piece.segment().bounds())
                                && visit(piece)
                        })
                    },
                )
            })
        })
    }

    /// Whether the piece's robot comes within `reach` of the way.
    #[inline]
    pub fn reaches(&self, piece: &Piece, way: Segment, reach: f64) -> bool {
        way.is_within(&piece.segment(), reach + self.radius(piece.owner))
    }

    /// The robots whose discs come to rest within `reach` of the way.
    #[inline]
    pub fn resting_near(&self, way: Segment, reach: f64) -> impl Iterator<Item = RobotId> {
        self.indexes.iter().flat_map(move |index| {
            let reach = reach + index.radius;
            let resting = index.squares_over(way.bounds().grown(reach)).flat_map(|square| &square.resting).copied();
            resting.filter(move |&robot| way.distance_squared_to(self.end(robot).point) < reach * reach)
        })
    }

    /// Whether the robot could drive this piece with no other robot near.
    pub fn is_free(&self, robot: RobotId, way: Segment, during: Range<Moment>) -> bool {
        let (radius, end) = (self.radius(robot), during.end);
        !self.any_piece(way, radius, during, |piece| piece.owner != robot && self.reaches(&piece, way, radius))
            && self.resting_near(way, radius).all(|other| other == robot || self.end(other).time >= end)
    }

    #[inline]
    fn index(&self, robot: RobotId) -> &Index {
        &self.indexes[self.classes[robot.index()].index()]
    }
}

impl Index {
    #[inline]
    fn squares_over(&self, bounds: Bounds) -> impl Iterator<Item = &Square> {
        let [low, high] = [bounds.min, bounds.max].map(|corner| self.square(corner));
        let keys = (low[0]..=high[0]).flat_map(move |x| (low[1]..=high[1]).map(move |y| [x, y]));
        keys.filter_map(|key| self.squares.get(&key))
    }

    /// Casts round towards zero, so the squares along the origin's axes are twice as wide. That does no harm.
    #[inline]
    fn square(&self, p: Point) -> [i32; 2] {
        let offset = (p - self.origin) * (1.0 / (SQUARE * self.radius));
        [offset.x as i32, offset.y as i32]
    }
}
