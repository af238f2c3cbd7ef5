//! Proves that no run which obeys `after` has a collision.
//!
//! Two facts are proved. Run one at a time in the order sent, each move is clear of the walls and of every robot
//! standing still. And of any two moves whose swept discs overlap, the later waits for the earlier through `after`.
//! Moves that do not overlap commute, so every run that obeys `after` is safe, at any pace. Each entry of `after`
//! lies in an earlier round and ends in time, so the timetable and the rounds are two such runs. An entry may also be a
//! committed move, so the rounds are one only if they begin when all of those have ended.
//!
//! The first fact is proved move by move, and the second (`order`) for a batch of moves at once.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::history::{History, LegId, Serial};
use super::in_step::Pace;
use super::motions::{self, Limits};
use super::order::{Leg, Scene, Unproved, WORK_OF_A_TILE};
use super::standing::Standing;
use super::tiles::{Pass, Tiles};
use super::violation::Rule;
use crate::geometry::{Metres, Point, Radius, Segment, Speed, Walls};
use crate::plan::cache::fetch;
use crate::plan::{MotionModel, Move, MoveId, RobotId};

/// No real plan has a move that crosses more tiles, or covers more in all. They bound the memory for one that is not.
const MOST_TILES_OF_A_MOVE: usize = 1 << 18;
const MOST_TILES: usize = 1 << 26;
/// The most comparisons for committed moves, which a caller has made and may have made hard to check. It is a few
/// seconds' work, and several times what the most committed moves of real plans need. Threads may each use up what is
/// left at the same time, and the search for the faults begins anew.
const MOST_COMMITTED_WORK: u64 = 400_000_000;
/// So many committed moves are proved together, which is enough for two threads.
const COMMITTED_BATCH: usize = 8192;
/// Without a motion model, waypoints that have speeds can be read in two ways. So can those of a committed move, whose
/// own model is not known.
const EITHER_PACE: &[Pace] = &[Pace::ConstantSpeed, Pace::ConstantAcceleration];

/// The robots, with all their moves so far.
pub struct Safety<'a> {
    walls: &'a Walls,
    limits: Limits,
    robots: Vec<RobotState>,
    standing: Standing,
    history: History,
    tiles: Tiles,
    /// By `LegId`. All are clear of the walls.
    segments: Vec<Segment>,
    /// By a hash of its ends. A leg that is driven again is kept once, unless another has taken its hash.
    known: FxHashMap<u32, LegId>,
    /// The moves whose order is yet to be proved, and their legs.
    unproved: Vec<Unproved>,
    legs: Vec<Leg>,
    /// How many more comparisons may be made.
    work_left: u64,
}

#[derive(Clone, Copy)]
struct RobotState {
    position: Point,
    last_move: Serial,
}

impl<'a> Safety<'a> {
    pub fn new(walls: &'a Walls, radius: Radius, speed: Speed, starts: &[Point]) -> Result<Self, Rule> {
        let (limits, origin) = (Limits::new(radius, speed, starts), starts.first().copied().unwrap_or_default());
        let mut safety = Self {
            walls,
            limits,
            robots: starts.iter().map(|&position| RobotState { position, last_move: Serial::START }).collect(),
            history: History::new(starts.len()),
            standing: Standing::new(origin, limits.apart),
            tiles: Tiles::new(origin, limits.apart),
            segments: Vec::new(),
            known: FxHashMap::default(),
            legs: Vec::new(),
            unproved: Vec::new(),
            work_left: MOST_COMMITTED_WORK,
        };
        (0..).map(RobotId).zip(starts).try_for_each(|(robot, &at)| safety.place(robot, at))?;
        Ok(safety)
    }

    /// Takes all committed moves, in batches. Unless they are safe it is of no more use, and `commit` must say why.
    pub fn commit_all(mut self, moves: &[Move]) -> Option<Self> {
        for batch in moves.chunks(COMMITTED_BATCH) {
            batch.iter().try_for_each(|each| self.add_committed(each)?).ok()?;
            (self.prove().is_ok() && self.spend(0)).then_some(())?;
        }
        Some(self)
    }

    /// Takes the next committed move. After a collision the robots are where the move leaves them, so that further
    /// faults can be found.
    pub fn commit(&mut self, current: &Move) -> Result<(), Rule> {
        let verdict = self.add_committed(current)?.and(self.prove().map_err(|(_, rule)| rule));
        if self.spend(0) { verdict } else { Err(Rule::TooLong) }
    }

    /// Returns the id that its first move must have.
    pub(super) fn open_round(&mut self) -> MoveId {
        self.work_left = u64::MAX;
        self.history.open_round()
    }

    /// Fetches what `add` needs for these moves.
    pub(super) fn read_ahead(&self, moves: &[Move]) {
        let motions = || moves.iter().flat_map(|each| &each.motions);
        fetch(motions().map(|motion| self.robots.get(motion.robot.index()).copied()));
        self.history.read_ahead(moves);
        let legs = motions().flat_map(|motion| motion.waypoints.windows(2));
        let hashes: Vec<_> = legs.map(|leg| hashed(Segment::new(leg[0].point, leg[1].point)).1).collect();
        fetch(hashes.iter().map(|hash| self.known.get(hash).and_then(|id| self.segments.get(id.0 as usize).copied())));
    }

    /// The move is not known to be safe until `prove` has passed.
    pub(super) fn add(&mut self, current: &Move, model: Option<MotionModel>) -> Result<(), Rule> {
        let span =
            self.check_alone(current, if model.is_some() { &[Pace::ConstantAcceleration] } else { EITHER_PACE })?;
        let first_leg = self.lay_legs(current)?;
        self.history.record(current, span, self.legs[first_leg..].iter().map(|leg| leg.id))?;
        self.drive(current, first_leg)
    }

    /// Proves the order of the moves since the last call, or names the first that is out of order.
    pub(super) fn prove(&mut self) -> Result<(), (MoveId, Rule)> {
        let Self { tiles, history, segments, legs, unproved, .. } = self;
        tiles.add_noted(segments);
        let scene = Scene { tiles, history, segments, legs, limits: self.limits };
        let verdict = scene.prove(unproved, &mut self.work_left);
        unproved.clear();
        legs.clear();
        verdict.map_err(|(serial, rule)| (history.id(serial), rule))
    }

    /// How many legs wait for `prove`.
    pub(super) fn unproved_legs(&self) -> usize {
        self.legs.len()
    }

    /// A measure of the floor that has been driven on.
    pub(super) fn tile_count(&self) -> usize {
        self.tiles.count()
    }

    pub(super) fn limits(&self) -> Limits {
        self.limits
    }

    pub(super) fn walls(&self) -> &'a Walls {
        self.walls
    }

    pub(super) fn robot_count(&self) -> usize {
        self.robots.len()
    }

    pub(super) fn position(&self, robot: RobotId) -> Point {
        self.robots[robot.index()].position
    }

    /// When the robot's moves so far have ended.
    pub(super) fn free_from(&self, robot: RobotId) -> f64 {
        self.history.end(self.robots[robot.index()].last_move)
    }

    /// When all that the newest move waits for has ended, but for this robot's own moves.
    pub(super) fn release_time(&self, robot: RobotId) -> f64 {
        let history = &self.history;
        let is_own = |listed: &Serial| history.moves_of(robot).binary_search(listed).is_ok();
        let others = history.after(history.newest()).iter().filter(|listed| !is_own(listed));
        others.map(|&listed| history.end(listed)).fold(0.0, f64::max)
    }

    /// Its times count from its own beginning. The inner error is that of a move that has been taken all the same.
    fn add_committed(&mut self, current: &Move) -> Result<Result<(), Rule>, Rule> {
        let span = self.check_alone(current, EITHER_PACE)?;
        let first_leg = self.lay_legs(current)?;
        self.history.commit(current, span.end - span.start, self.legs[first_leg..].iter().map(|leg| leg.id))?;
        Ok(self.drive(current, first_leg))
    }

    fn check_alone(&self, current: &Move, paces: &[Pace]) -> Result<Range<f64>, Rule> {
        motions::check(current, self.limits, paces, |robot| Some(self.robots.get(robot.index())?.position))
    }

    fn place(&mut self, robot: RobotId, at: Point) -> Result<(), Rule> {
        let spot = Segment::point(at);
        if !motions::is_sound(at) || !self.walls.contains(at) {
            return Err(Rule::OffTheFloor { robot, at });
        }
        if !self.walls.is_clear(spot, self.limits.radius) {
            return Err(Rule::Wall { robot, from: at, to: at });
        }
        self.tiles.span(spot).ok_or(Rule::TooLong)?;
        let neighbour = self.standing.hit_by(spot);
        self.standing.insert(robot, at);
        neighbour.map_or(Ok(()), |(other, _)| Err(Rule::StartsOverlap { robot, other }))
    }

    /// Adds the move's legs to `legs`, and returns where they begin. Each motion has at least one.
    fn lay_legs(&mut self, current: &Move) -> Result<usize, Rule> {
        let (first_leg, mut tiles) = (self.legs.len(), 0);
        for motion in &current.motions {
            let RobotState { mut position, last_move } = self.robots[motion.robot.index()];
            for leg in motion.waypoints.windows(2) {
                let (robot, way) = (motion.robot, Segment::new(leg[0].point, leg[1].point));
                if way.a == way.b && self.legs[first_leg..].last().is_some_and(|last| last.robot == robot) {
                    continue;
                }
                let touches_wall = Rule::Wall { robot, from: way.a, to: way.b };
                let (id, is_repeat) = self.intern(way).ok_or(touches_wall)?;
                tiles += self.tiles.span(way).filter(|_| tiles <= MOST_TILES_OF_A_MOVE).ok_or(Rule::TooLong)?;
                let is_joined = std::mem::replace(&mut position, way.b) == way.a;
                self.legs.push(Leg { id, way, robot, last_move, is_joined, is_repeat });
            }
        }
        let is_full = self.tiles.count() > MOST_TILES || self.segments.len() > u32::MAX as usize;
        if tiles > MOST_TILES_OF_A_MOVE || is_full || !self.spend(WORK_OF_A_TILE * tiles) {
            Err(Rule::TooLong)
        } else {
            Ok(first_leg)
        }
    }

    /// The leg's id, and whether it had one before. `None` if a robot on it would touch a wall.
    #[inline]
    fn intern(&mut self, way: Segment) -> Option<(LegId, bool)> {
        let ((way, hash), fresh) = (hashed(way), LegId(self.segments.len() as u32));
        let known = self.known.entry(hash).or_insert(fresh);
        if self.segments.get(known.0 as usize) == Some(&way) {
            return Some((*known, true));
        }
        *known = fresh;
        self.walls.is_clear(way, self.limits.radius).then(|| self.segments.push(way))?;
        Some((fresh, false))
    }

    /// Takes the robots to the end of the newest move, and leaves its order to `prove`.
    fn drive(&mut self, current: &Move, first_leg: usize) -> Result<(), Rule> {
        for motion in &current.motions {
            self.standing.remove(motion.robot, self.robots[motion.robot.index()].position);
        }
        let (serial, mut hit) = (self.history.newest(), None);
        for &Leg { id, way, robot, is_repeat, .. } in &self.legs[first_leg..] {
            self.tiles.note(way, Pass { serial, robot, leg: id }, is_repeat);
            if let Some((other, at)) = self.standing.hit_by(way) {
                let gap = Metres(way.distance_squared_to(at).sqrt());
                hit = Some(Rule::HitsStandingRobot { robot, other, at, gap });
            }
        }
        for motion in &current.motions {
            let position = motion.waypoints[motion.waypoints.len() - 1].point;
            self.robots[motion.robot.index()] = RobotState { position, last_move: serial };
            self.standing.insert(motion.robot, position);
        }
        if hit.is_none() {
            let (rank, chain_start) = (self.tiles.rank(self.legs[first_leg].way.a), self.history.chain_start());
            self.unproved.push(Unproved { serial, chain_start, rank, legs: first_leg..self.legs.len() });
        }
        hit.map_or(Ok(()), Err)
    }

    /// Returns whether any work is left.
    fn spend(&mut self, comparisons: usize) -> bool {
        self.work_left = self.work_left.saturating_sub(comparisons as u64);
        self.work_left > 0
    }
}

/// The leg with its lesser end first, and a hash of that.
#[inline]
fn hashed(way: Segment) -> (Segment, u32) {
    let way = if (way.a.x, way.a.y) < (way.b.x, way.b.y) { way } else { Segment::new(way.b, way.a) };
    let ends = (way.a.x.to_bits(), way.a.y.to_bits(), way.b.x.to_bits(), way.b.y.to_bits());
    (way, FxBuildHasher.hash_one(ends) as u32)
}
