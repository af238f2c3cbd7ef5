//! Proves that no run which obeys `after` has a collision.
//!
//! Two facts are proved. Run one at a time in the order sent, each move is clear of the walls and of every robot
//! standing still. And of any two moves whose swept discs overlap, the later waits for the earlier through `after`.
//! Moves that do not overlap commute, so every run that obeys `after` is safe, at any pace. Each entry of `after`
//! lies in an earlier round and ends in time, so the timetable and the rounds are two such runs. An entry may also be a
//! committed move, so the rounds are one only if they begin when all of those have ended.
//!
//! The first fact is proved move by move, and the second (`order`) for a batch of moves at once. Capacities and
//! lifts (`occupancy`) are proved here too, since committed moves count towards them.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::fleet::{Fleet, Limits};
use super::history::{History, LegId, Serial};
use super::layers::Layers;
use super::occupancy::{Contact, Occupancy};
use super::order::{Leg, Scene, Unproved, WORK_OF_A_TILE};
use super::rides::Ride;
use super::sweep::Capsule;
use super::tiles::Pass;
use super::violation::Rule;
use super::{holds, motions};
use crate::geometry::{Metres, Point, Segment};
use crate::plan::cache::fetch;
use crate::plan::{Move, MoveId, MoveKind, RobotId, RobotType};
use crate::site::{Site, TypeId};

/// No real plan has a move that crosses more tiles, or covers more in all. They bound the memory for one that is not.
const MOST_TILES_OF_A_MOVE: usize = 1 << 18;
const MOST_TILES: usize = 1 << 26;
/// The most comparisons for committed moves, which a caller has made and may have made hard to check. It is a few
/// seconds' work, and several times what the most committed moves of real plans need. Threads may each use up what is
/// left at the same time, and the search for the faults begins anew.
const MOST_COMMITTED_WORK: u64 = 400_000_000;
/// So many committed moves are proved together, which is enough for two threads.
const COMMITTED_BATCH: usize = 8192;
/// In comparisons.
const WORK_OF_A_SEARCH_STEP: usize = 8;

/// The robots, with all their moves so far.
pub struct Safety<'a> {
    site: &'a Site,
    fleet: Fleet,
    robots: Vec<RobotState>,
    history: History,
    layers: Layers,
    occupancy: Occupancy<'a>,
    /// By `LegId`. All are clear of the walls.
    capsules: Vec<Capsule>,
    /// By a hash of its ends and its radius. A leg that is driven again is kept once, unless another has taken its hash.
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
    /// Each start is in the site's plane, and comes with one of the types.
    pub fn new(site: &'a Site, types: &[RobotType], starts: &[(TypeId, Point)]) -> Result<Self, Rule> {
        let fleet = Fleet::new(types, starts.iter().map(|&(kind, _)| kind).collect(), site.walls().bounds());
        let origin = starts.first().map(|&(_, start)| start).unwrap_or_default();
        let mut safety = Self {
            site,
            robots: starts.iter().map(|&(_, position)| RobotState { position, last_move: Serial::START }).collect(),
            history: History::new(starts.len()),
            layers: Layers::new(origin, fleet.sizes()),
            occupancy: Occupancy::new(site),
            fleet,
            capsules: Vec::new(),
            known: FxHashMap::default(),
            legs: Vec::new(),
            unproved: Vec::new(),
            work_left: MOST_COMMITTED_WORK,
        };
        (0..).map(RobotId).zip(starts).try_for_each(|(robot, &(_, at))| safety.place(robot, at))?;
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
        let mut hashes = Vec::with_capacity(4 * moves.len());
        for motion in motions().filter(|motion| motion.robot.index() < self.fleet.len()) {
            let radius = self.fleet.of(motion.robot).body;
            let ways = motion.waypoints.windows(2).map(|leg| Segment::new(leg[0].point, leg[1].point));
            hashes.extend(ways.map(|way| hashed(Capsule { way, radius }).1));
        }
        fetch(hashes.iter().map(|hash| self.known.get(hash).and_then(|id| self.capsules.get(id.0 as usize).copied())));
    }

    /// The move is not known to be safe until `prove` has passed.
    pub(super) fn add(&mut self, current: &Move) -> Result<(), Rule> {
        let span = self.check_alone(current, false)?;
        let first_leg = self.lay_legs(current)?;
        self.history.record(current, span, self.legs[first_leg..].iter().map(|leg| leg.id))?;
        self.drive(current, first_leg)?;
        self.occupy(current)
    }

    /// Proves the order of the moves since the last call, or names the first that is out of order.
    pub(super) fn prove(&mut self) -> Result<(), (MoveId, Rule)> {
        let Self { layers, history, capsules, legs, unproved, .. } = self;
        layers.add_noted(capsules);
        let scene = Scene { layers, history, capsules, legs, tolerance: self.fleet.tolerance };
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
        self.layers.tile_count()
    }

    pub(super) fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    pub(super) fn site(&self) -> &'a Site {
        self.site
    }

    /// The zones and cabins that the newest move touches.
    pub(super) fn contacts(&self) -> &[Contact] {
        self.occupancy.contacts()
    }

    pub(super) fn position(&self, robot: RobotId) -> Point {
        self.robots[robot.index()].position
    }

    /// When the robot's moves so far have ended.
    pub(super) fn free_from(&self, robot: RobotId) -> f64 {
        self.history.end(self.robots[robot.index()].last_move)
    }

    /// When all that the newest move waits for has ended.
    pub(super) fn ready_time(&self) -> f64 {
        let history = &self.history;
        history.after(history.newest()).iter().map(|&listed| history.end(listed)).fold(0.0, f64::max)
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
        let span = self.check_alone(current, true)?;
        if current.kind == MoveKind::Ride {
            Ride::of(self.site, &current.motions[0], self.fleet.of(current.motions[0].robot))?;
        }
        let times = [holds::wait(self.site, current), span.end - span.start];
        let first_leg = self.lay_legs(current)?;
        self.history.commit(current, times, self.legs[first_leg..].iter().map(|leg| leg.id))?;
        Ok(self.drive(current, first_leg).and(self.occupy(current)))
    }

    fn check_alone(&self, current: &Move, is_committed: bool) -> Result<Range<f64>, Rule> {
        motions::check(current, &self.fleet, is_committed, |robot| Some(self.robots.get(robot.index())?.position))
    }

    fn place(&mut self, robot: RobotId, at: Point) -> Result<(), Rule> {
        let (walls, limits) = (self.site.walls(), self.fleet.of(robot));
        let spot = Capsule { way: Segment::point(at), radius: limits.body };
        if !motions::is_sound(at) || !walls.contains(at) {
            return Err(Rule::OffTheFloor { robot, at });
        }
        if !walls.is_clear(spot.way, limits.radius) {
            return Err(Rule::Wall { robot, from: at, to: at });
        }
        self.layers.span(spot).filter(|&tiles| tiles <= MOST_TILES_OF_A_MOVE).ok_or(Rule::TooLong)?;
        let neighbour = self.layers.hit_by(spot);
        self.layers.stand(robot, at, spot.radius);
        self.occupancy.place(robot, at, &self.fleet);
        neighbour.map_or(Ok(()), |(other, _)| Err(Rule::StartsOverlap { robot, other }))
    }

    /// Adds the move's legs to `legs`, and returns where they begin. Each motion has at least one.
    fn lay_legs(&mut self, current: &Move) -> Result<usize, Rule> {
        let (first_leg, mut tiles) = (self.legs.len(), 0_usize);
        for motion in &current.motions {
            let (robot, own_first) = (motion.robot, self.legs.len());
            let RobotState { mut position, last_move } = self.robots[robot.index()];
            let &Limits { body, radius, .. } = self.fleet.of(robot);
            for way in motions::legs(current.kind, motion) {
                if way.a == way.b && way.a == position && self.legs.len() > own_first {
                    continue;
                }
                let capsule = Capsule { way, radius: body };
                let (id, is_repeat) =
                    self.intern(capsule, radius).ok_or(Rule::Wall { robot, from: way.a, to: way.b })?;
                let span = self.layers.span(capsule).filter(|_| tiles <= MOST_TILES_OF_A_MOVE);
                tiles = tiles.saturating_add(span.ok_or(Rule::TooLong)?);
                let is_joined = std::mem::replace(&mut position, way.b) == way.a;
                self.legs.push(Leg { id, capsule, robot, last_move, is_joined, is_repeat });
            }
        }
        let is_full = self.layers.tile_count() > MOST_TILES || self.capsules.len() > u32::MAX as usize;
        if tiles > MOST_TILES_OF_A_MOVE || is_full || !self.spend(WORK_OF_A_TILE * tiles) {
            Err(Rule::TooLong)
        } else {
            Ok(first_leg)
        }
    }

    /// The leg's id, and whether it had one before. `None` if it comes nearer to a wall than `clearance`.
    #[inline]
    fn intern(&mut self, leg: Capsule, clearance: f64) -> Option<(LegId, bool)> {
        let ((leg, hash), fresh) = (hashed(leg), LegId(self.capsules.len() as u32));
        let known = self.known.entry(hash).or_insert(fresh);
        if self.capsules.get(known.0 as usize) == Some(&leg) {
            return Some((*known, true));
        }
        *known = fresh;
        self.site.walls().is_clear(leg.way, clearance).then(|| self.capsules.push(leg))?;
        Some((fresh, false))
    }

    /// Takes the robots to the end of the newest move, and leaves its order to `prove`.
    fn drive(&mut self, current: &Move, first_leg: usize) -> Result<(), Rule> {
        for motion in &current.motions {
            self.layers.leave(motion.robot, self.position(motion.robot), self.fleet.of(motion.robot).body);
        }
        let (serial, mut hit) = (self.history.newest(), None);
        for &Leg { id, capsule, robot, is_repeat, .. } in &self.legs[first_leg..] {
            self.layers.note(capsule, Pass { serial, robot, leg: id }, is_repeat);
            if let Some((other, at)) = self.layers.hit_by(capsule) {
                let gap = Metres(capsule.way.distance_squared_to(at).sqrt());
                hit = Some(Rule::HitsStandingRobot { robot, other, at, gap });
            }
        }
        for motion in &current.motions {
            let position = motion.waypoints[motion.waypoints.len() - 1].point;
            self.robots[motion.robot.index()] = RobotState { position, last_move: serial };
            self.layers.stand(motion.robot, position, self.fleet.of(motion.robot).body);
        }
        if hit.is_none() {
            let (rank, chain_start) =
                (self.layers.rank(self.legs[first_leg].capsule.way.a), self.history.chain_start());
            self.unproved.push(Unproved { serial, chain_start, rank, legs: first_leg..self.legs.len() });
        }
        hit.map_or(Ok(()), Err)
    }

    fn occupy(&mut self, current: &Move) -> Result<(), Rule> {
        let mut may_look_at = |entries: usize| {
            self.work_left = self.work_left.saturating_sub((WORK_OF_A_SEARCH_STEP * entries) as u64);
            self.work_left > 0
        };
        self.occupancy.add(current, (&self.fleet, &self.history), &mut may_look_at)
    }

    /// Returns whether any work is left.
    fn spend(&mut self, comparisons: usize) -> bool {
        self.work_left = self.work_left.saturating_sub(comparisons as u64);
        self.work_left > 0
    }
}

/// The leg with its lesser end first, and a hash of that.
#[inline]
fn hashed(Capsule { way, radius }: Capsule) -> (Capsule, u32) {
    let way = if (way.a.x, way.a.y) < (way.b.x, way.b.y) { way } else { Segment::new(way.b, way.a) };
    let ends = (way.a.x.to_bits(), way.a.y.to_bits(), way.b.x.to_bits(), way.b.y.to_bits(), radius.to_bits());
    (Capsule { way, radius }, FxBuildHasher.hash_one(ends) as u32)
}
