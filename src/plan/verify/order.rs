//! Proves that each move of a batch waits for all earlier moves that it overlaps.
//!
//! The proof for a move assumes that all earlier moves are safe, and uses nothing of later ones. So the moves can be
//! taken in any order, and on all cores: if none fails all are safe, and otherwise the first that fails is unsafe.
//! They are taken by their place on the floor, which keeps the tiles in the processor's cache.

use std::cell::Cell;
use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use smallvec::SmallVec;

use super::history::{History, LegId, Serial};
use super::layers::Layers;
use super::sweep::{Capsule, Sweep};
use super::tiles::Pass;
use super::violation::Rule;
use crate::geometry::Segment;
use crate::plan::RobotId;
use crate::plan::cache::fetch;

/// In comparisons.
pub const WORK_OF_A_TILE: usize = 32;
/// A thread takes this many moves at a time.
const SHARE: usize = 256;
/// A batch with less than this for each of two threads stays on its own, so a small plan never waits for a busy pool.
const FEWEST_SHARES: usize = 8;
/// How many moves and legs `find_encounters` remembers, so as not to compare them again.
const REMEMBERED: usize = 32;

/// All moves up to the end of a batch.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub history: &'a History,
    pub layers: &'a Layers,
    pub capsules: &'a [Capsule],
    /// Those of the batch.
    pub legs: &'a [Leg],
    /// How far rounding may have moved a point.
    pub tolerance: f64,
}

/// A move of the batch.
pub struct Unproved {
    pub serial: Serial,
    /// It waits for all moves from this one on.
    pub chain_start: Serial,
    /// Moves are taken in this order.
    pub rank: [i32; 2],
    pub legs: Range<usize>,
}

#[derive(Clone, Copy)]
pub struct Leg {
    pub id: LegId,
    pub capsule: Capsule,
    pub robot: RobotId,
    /// The robot's move before this one.
    pub last_move: Serial,
    /// It begins exactly where the robot's last leg ended, or on its start. A pass that overlaps that place is then
    /// already in order: it overlaps the last leg too, or else it hit the robot while that stood there.
    pub is_joined: bool,
    /// The leg has been driven before.
    pub is_repeat: bool,
}

/// Of the passes over some tile, the latest that overlaps the move in hand. It waits for all older ones there.
#[derive(Clone, Copy)]
struct Encounter<'a> {
    pass: Pass,
    capsule: &'a Capsule,
    /// The leg that it overlaps.
    leg: &'a Leg,
}

/// The proof for one move at a time.
struct Proof<'a> {
    scene: Scene<'a>,
    /// Of the move in hand.
    serial: Serial,
    legs: &'a [Leg],
    encounters: Vec<Encounter<'a>>,
    /// Scratch space for `find_encounters`.
    near: Vec<&'a [Pass]>,
    /// How many more comparisons may be made.
    work_left: Cell<u64>,
}

impl Leg {
    /// Whether it `is_joined` at a place that the other surely overlaps.
    #[inline]
    fn joint_overlaps(&self, other: &Capsule, doubt: f64) -> bool {
        let Capsule { way: Segment { a: joint, .. }, radius } = self.capsule;
        self.is_joined && other.way.distance_squared_to(joint) < (radius + other.radius - doubt).powi(2)
    }
}

impl Scene<'_> {
    /// Names the first move that is out of order. Or else it names one for which no work was left.
    pub fn prove(self, batch: &mut [Unproved], work_left: &mut u64) -> Result<(), (Serial, Rule)> {
        batch.sort_unstable_by_key(|each| each.rank);
        let (first_fault, all_left) = (Mutex::new(Ok(())), AtomicU64::new(*work_left));
        let fault = || first_fault.lock().unwrap_or_else(PoisonError::into_inner);
        let first_of = |fault: &Result<(), (Serial, Rule)>| fault.as_ref().err().map(|&(serial, _)| serial);
        batch.par_chunks(SHARE).with_min_len(FEWEST_SHARES).for_each(|share| {
            let granted = all_left.load(Relaxed);
            let (mut proof, mut first) = (Proof::new(self, granted), first_of(&fault()));
            self.read_ahead(share);
            for each in share {
                // To fail is slow, and a later fault would not be reported.
                if first.is_none_or(|first| each.serial < first)
                    && let Err(rule) = proof.check(each)
                {
                    let mut fault = fault();
                    if first_of(&fault).is_none_or(|first| each.serial < first) {
                        *fault = Err((each.serial, rule));
                    }
                    first = first_of(&fault);
                }
            }
            all_left.update(Relaxed, Relaxed, |left| left.saturating_sub(granted - proof.work_left.get()));
        });
        *work_left = all_left.into_inner();
        fault().clone()
    }

    fn read_ahead(self, share: &[Unproved]) {
        fetch(share.iter().map(|each| (self.legs[each.legs.start], self.history.after(each.serial).len())));
        fetch(share.iter().map(|each| self.history.after(each.serial).first().copied()));
    }
}

impl<'a> Proof<'a> {
    fn new(scene: Scene<'a>, work_left: u64) -> Self {
        let (encounters, near) = (Vec::with_capacity(32), Vec::with_capacity(64));
        Self { scene, serial: Serial::START, legs: &[], encounters, near, work_left: Cell::new(work_left) }
    }

    fn check(&mut self, current: &Unproved) -> Result<(), Rule> {
        (self.serial, self.legs) = (current.serial, &self.scene.legs[current.legs.clone()]);
        if self.spend(0) {
            self.find_encounters();
            self.check_order(current.chain_start)?;
        }
        if self.spend(0) { Ok(()) } else { Err(Rule::TooLong) }
    }

    /// Fills `encounters`.
    fn find_encounters(&mut self) {
        let Self { scene: Scene { layers, capsules, tolerance, .. }, serial, legs, .. } = *self;
        let (encounters, near, mut work) = (&mut self.encounters, &mut self.near, 0);
        encounters.clear();
        // A pass crosses several tiles. By their last bits, these are moves that were met and legs that were missed.
        let mut met = [Serial::START; REMEMBERED];
        for leg in legs.iter().filter(|leg| !(leg.is_joined && leg.capsule.way.a == leg.capsule.way.b)) {
            if work as u64 > self.work_left.get() {
                break;
            }
            let (sweep, mut missed) = (Sweep::new(leg.capsule, tolerance), [None; REMEMBERED]);
            near.clear();
            // What lies behind a leg is closest to its joint.
            layers.near(leg.capsule, sweep.direction.filter(|_| leg.is_joined), |passes| near.push(passes));
            fetch(near.iter().map(|passes| passes[passes.len() - 1].serial));
            for passes in &*near {
                for &pass in before(passes, serial).iter().rev() {
                    work += 1;
                    let met = &mut met[pass.serial.index() % REMEMBERED];
                    let missed = &mut missed[pass.leg.0 as usize % REMEMBERED];
                    if *met == pass.serial {
                        break;
                    }
                    if *missed != Some(pass.leg) && sweep.overlaps(&capsules[pass.leg.0 as usize]) {
                        *met = pass.serial;
                        encounters.push(Encounter { pass, capsule: &capsules[pass.leg.0 as usize], leg });
                        break;
                    }
                    *missed = Some(pass.leg);
                }
            }
        }
        self.spend(work + legs.len());
    }

    fn check_order(&self, chain_start: Serial) -> Result<(), Rule> {
        let (history, after) = (self.scene.history, self.scene.history.after(self.serial));
        let is_listed = |earlier: Serial| earlier >= chain_start || after.contains(&earlier);
        let unordered = |earlier, other| Err(Rule::Unordered { earlier: history.id(earlier), other });
        for motion in self.legs.chunk_by(|a, b| a.robot == b.robot) {
            let Leg { robot, last_move, .. } = motion[0];
            if last_move != Serial::START && !is_listed(last_move) && !self.search(last_move) {
                return unordered(last_move, robot);
            }
        }
        let (doubt, mut open) = (self.scene.tolerance, SmallVec::<[&Encounter; 8]>::new());
        for encounter in &self.encounters {
            let Encounter { pass: Pass { serial, robot, .. }, capsule, leg } = *encounter;
            if !self.spend(after.len()) {
                return Err(Rule::TooLong);
            }
            if is_listed(serial) || leg.joint_overlaps(capsule, doubt) {
                continue;
            }
            self.spend(self.encounters.len() / 2);
            let mut later = self.encounters.iter().filter(|later| later.pass.serial > serial);
            if !later.any(|later| later.pass.robot == robot || later.capsule.surely_overlaps(capsule, doubt))
                && !self.legs.iter().any(|leg| leg.robot == robot)
            {
                open.push(encounter);
            }
        }
        open.sort_by_key(|encounter| Reverse(encounter.pass.serial));
        for encounter in open {
            if !self.spend(0) {
                return Err(Rule::TooLong);
            }
            if !self.is_implied(encounter) && !self.search(encounter.pass.serial) {
                return unordered(encounter.pass.serial, encounter.pass.robot);
            }
        }
        Ok(())
    }

    /// Whether a move that waits for the encounter is one that the move in hand waits for, or must. That move is
    /// later than the encounter, so the argument never runs in a circle. The cheapest cases come first.
    fn is_implied(&self, encounter: &Encounter) -> bool {
        let (history, Pass { serial: earlier, robot, .. }) = (self.scene.history, encounter.pass);
        let after = history.after(self.serial);
        let found = self.encounters.iter().map(|later| later.pass.serial).filter(|&later| later > earlier);
        let mut awaited = after.iter().copied().filter(|&listed| listed > earlier).chain(found);
        let came_back = || {
            let own = history.moves_of(robot);
            let mut later = own[own.partition_point(|&serial| serial <= earlier)..]
                .iter()
                .take_while(|&&later| later < self.serial && self.spend(after.len()));
            later.any(|&later| after.contains(&later) || self.moves_overlap(later, self.serial))
        };
        awaited.any(|later| self.moves_overlap(later, earlier)) || self.is_bridged(encounter) || came_back()
    }

    /// Whether a later pass overlaps the move in hand, and also has the encounter's robot or overlaps it.
    fn is_bridged(&self, encounter: &Encounter) -> bool {
        let (doubt, mut is_found, mut work) = (self.scene.tolerance, false, 0);
        for leg in self.legs {
            if is_found || !self.spend(std::mem::take(&mut work) + WORK_OF_A_TILE) {
                break;
            }
            self.scene.layers.near(leg.capsule, None, |passes| {
                let mut later =
                    before(passes, self.serial).iter().rev().take_while(|pass| pass.serial > encounter.pass.serial);
                is_found = is_found
                    || later.any(|pass| {
                        work += 1;
                        let capsule = &self.scene.capsules[pass.leg.0 as usize];
                        (pass.robot == encounter.pass.robot || capsule.surely_overlaps(encounter.capsule, doubt))
                            && capsule.surely_overlaps(&leg.capsule, doubt)
                    });
            });
        }
        self.spend(work);
        is_found
    }

    fn search(&self, earlier: Serial) -> bool {
        let follows = |later| self.moves_overlap(later, earlier);
        self.scene.history.search(self.serial, earlier, follows, |entries| self.spend(entries))
    }

    /// Two moves before the one in hand that do are in order, or else the later of them is reported.
    fn moves_overlap(&self, first: Serial, second: Serial) -> bool {
        let [first, second] = [first, second].map(|serial| self.scene.history.legs(serial));
        let capsule = |leg: &LegId| &self.scene.capsules[leg.0 as usize];
        self.spend(first.len() * second.len())
            && first.iter().any(|a| second.iter().any(|b| capsule(a).surely_overlaps(capsule(b), self.scene.tolerance)))
    }

    /// Returns whether any work is left.
    #[inline]
    fn spend(&self, comparisons: usize) -> bool {
        self.work_left.set(self.work_left.get().saturating_sub(comparisons as u64));
        self.work_left.get() > 0
    }
}

/// The passes of the moves before this one. The others are mostly few.
#[inline]
fn before(passes: &[Pass], serial: Serial) -> &[Pass] {
    let mut end = passes.len();
    if end > 16 && passes[end - 16].serial >= serial {
        end = passes.partition_point(|pass| pass.serial < serial);
    }
    while end > 0 && passes[end - 1].serial >= serial {
        end -= 1;
    }
    &passes[..end]
}
