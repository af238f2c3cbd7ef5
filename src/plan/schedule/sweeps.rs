//! The floor that actions have swept, and which of those sweeps a new one must follow.
//!
//! For each size of robot, the floor is cut into square tiles whose diagonal is shorter than the diameter. All sweeps of
//! that size whose centre lines cross one tile therefore overlap, and each waits for the one before. So of all those in
//! a tile, a new sweep of any size needs only the latest that it overlaps.

use rustc_hash::FxHashMap;

use crate::geometry::{Point, Radius, Segment, Vector};
use crate::plan::RobotId;

/// The width of a robot in tiles: a little over √2.
const DIAMETER: f64 = 1.42;
/// Tiles are allocated in pages this many wide, so that a short trip on a vast floor takes little memory.
const PAGE: i64 = 16;
/// Within a tile, places are rounded to one of this many along each side.
const LEVELS: f64 = 255.0;
/// More than that rounding can move a place, in tiles.
const ROUNDING: f64 = 0.004;
/// How far back in a tile to look for a sweep that a new one repeats. Further keeps tiles shorter, and costs more.
const REPEAT_DEPTH: usize = 48;
/// A sweep that reaches this many tiles to its sides looks at the tiles that exist, and not at all those it covers.
const VAST_REACH: f64 = 2.0 * PAGE as f64;
/// Two centre lines this many tiles apart are the same line.
const SAME_LINE: f64 = 1e-10;

/// A step or a move, numbered from 0 in an order in which they are safe one after another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ActionId(pub u32);

/// The floor under a robot that drives one straight leg, or that is at one end of a ride.
#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    pub leg: Segment,
    pub radius: Radius,
    pub robot: RobotId,
    pub action: ActionId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct SweepId(u32);

/// The sweeps of the robots of one size.
pub struct Sweeps {
    pub radius: Radius,
    tiles_per_metre: f64,
    sweeps: Vec<Sweep>,
    /// Each tile's are linked from the latest back, so a tile needs no memory of its own.
    entries: Vec<Entry>,
    pages: FxHashMap<[i64; 2], Box<Page>>,
}

type Page = [[Tile; PAGE as usize]; PAGE as usize];

#[derive(Clone, Copy)]
struct Tile {
    latest: EntryId,
    /// The least and the greatest corner of a box around all pieces.
    bounds: [Spot; 2],
}

#[derive(Clone, Copy)]
struct Entry {
    sweep: SweepId,
    /// The part of its centre line that lies in the tile.
    piece: [Spot; 2],
    earlier: EntryId,
}

#[derive(Clone, Copy, PartialEq)]
struct EntryId(u32);

const NO_ENTRY: EntryId = EntryId(u32::MAX);

/// A rounded place in a tile.
type Spot = [u8; 2];

/// A leg's own frame, in tiles: x runs along it from its start, and y across.
struct Frame {
    start: Point,
    direction: Vector,
    length: f64,
    /// Centre lines closer to the leg than this overlap it.
    apart: f64,
}

/// How a piece lies to a leg, as far as its rounded ends can tell.
#[derive(Clone, Copy, PartialEq)]
enum Contact {
    None,
    AtStart,
    Ahead,
    Unsure,
}

impl ActionId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Sweep {
    #[inline]
    fn overlaps(&self, other: &Self) -> bool {
        self.leg.is_within(&other.leg, self.apart(other))
    }

    /// Whether they overlap by more than a hair. Only then is the later sure to wait for the earlier: a robot that
    /// leaves does not wait for one that has come to touch it.
    #[inline]
    pub fn surely_overlaps(&self, other: &Self) -> bool {
        self.leg.is_within(&other.leg, self.apart(other) * (1.0 - ROUNDING))
    }

    /// Whether it overlaps the other's robot at its start, by more than a hair.
    #[inline]
    pub fn passes_over_start(&self, other: &Self) -> bool {
        self.leg.distance_squared_to(other.leg.a) < (self.apart(other) * (1.0 - ROUNDING)).powi(2)
    }

    #[inline]
    fn apart(&self, other: &Self) -> f64 {
        self.radius.certified() + other.radius.certified()
    }
}

impl Sweeps {
    pub fn new(radius: Radius) -> Self {
        let tiles_per_metre = DIAMETER / (2.0 * radius.certified());
        Self { radius, tiles_per_metre, sweeps: Vec::new(), entries: Vec::new(), pages: FxHashMap::default() }
    }

    /// Adds to `found` sweeps that overlap the new one. Any other that does comes before one of them, or before one
    /// that overlaps the leg's start, or is closest to the leg at its start.
    pub fn find_latest(&self, new: &Sweep, found: &mut Vec<Sweep>) {
        let line = self.in_tiles(new.leg);
        let frame = Frame::of(line, self.apart(new));
        // A far larger robot covers more tiles than there are.
        if frame.apart > VAST_REACH {
            return self.find_all_latest(new, found);
        }
        // By their last bits, sweeps that are known to overlap. One crosses several tiles, and ends the search in each.
        let mut known = [SweepId(u32::MAX); 32];
        self.for_tiles_ahead(line, &frame, |corner, tile| {
            if tile.latest == NO_ENTRY || !frame.may_reach_box(corner, tile.bounds) {
                return;
            }
            for entry in self.entries(tile) {
                let known = &mut known[entry.sweep.0 as usize % 32];
                if *known == entry.sweep {
                    return;
                }
                match frame.contact(corner, entry.piece) {
                    Contact::None => continue,
                    Contact::AtStart => {}
                    Contact::Unsure if !new.overlaps(self.get(entry)) => continue,
                    Contact::Unsure | Contact::Ahead => found.push(*self.get(entry)),
                }
                *known = entry.sweep;
                return;
            }
        });
    }

    /// Adds to `found`, in no order, sweeps that overlap the new one. Any other that does comes before one of them.
    pub fn find_all_latest(&self, new: &Sweep, found: &mut Vec<Sweep>) {
        let (line, reach) = (self.in_tiles(new.leg), self.apart(new) + 1.0);
        for ([left, bottom], page) in &self.pages {
            for (y, row) in (bottom * PAGE..).zip(&**page) {
                let is_near =
                    |x: i64| line.distance_squared_to(Point::new(x as f64 + 0.5, y as f64 + 0.5)) < reach * reach;
                for (_, tile) in (left * PAGE..).zip(row).filter(|&(x, tile)| tile.latest != NO_ENTRY && is_near(x)) {
                    found.extend(self.entries(tile).map(|entry| self.get(entry)).find(|old| new.overlaps(old)));
                }
            }
        }
    }

    /// A sweep takes the place of an earlier one that it repeats, so a plan on few distinct legs keeps few.
    pub fn insert(&mut self, sweep: Sweep) {
        let Segment { a, b } = sweep.leg;
        let leg = if (a.x, a.y) <= (b.x, b.y) { sweep.leg } else { Segment::new(b, a) };
        let (line, tolerance) = (self.in_tiles(leg), SAME_LINE / self.tiles_per_metre);
        let Self { sweeps, entries, pages, .. } = self;
        let (fresh, mut id) = (SweepId(sweeps.len() as u32), None);
        for_pieces(line, |[x, y], piece, holds_ends| {
            let page = pages.entry([x.div_euclid(PAGE), y.div_euclid(PAGE)]).or_insert_with(empty_page);
            let tile = &mut page[y.rem_euclid(PAGE) as usize][x.rem_euclid(PAGE) as usize];
            let leg_of = |entry: &Entry| sweeps.get(entry.sweep.0 as usize).map(|sweep| sweep.leg);
            let repeated = tile.unlink(entries, |entry| {
                entry.piece == piece && leg_of(entry).is_some_and(|old| covers(leg, old, holds_ends, tolerance))
            });
            let same = || repeated.map(|at| entries[at.0 as usize]).filter(|it| leg_of(it) == Some(leg));
            let sweep = *id.get_or_insert_with(|| same().map_or(fresh, |entry| entry.sweep));
            let (entry, at) = (Entry { sweep, piece, earlier: tile.latest }, EntryId(entries.len() as u32));
            match repeated {
                Some(at) => entries[at.0 as usize] = entry,
                None => entries.push(entry),
            }
            tile.link(repeated.unwrap_or(at), piece);
        });
        match id.and_then(|id| sweeps.get_mut(id.0 as usize)) {
            Some(old) => *old = Sweep { leg, ..sweep },
            None => sweeps.push(Sweep { leg, ..sweep }),
        }
    }

    fn in_tiles(&self, leg: Segment) -> Segment {
        Segment::new(leg.a * self.tiles_per_metre, leg.b * self.tiles_per_metre)
    }

    #[inline]
    fn get(&self, entry: &Entry) -> &Sweep {
        &self.sweeps[entry.sweep.0 as usize]
    }

    /// Latest first.
    #[inline]
    fn entries(&self, tile: &Tile) -> impl Iterator<Item = &Entry> {
        std::iter::successors(self.entries.get(tile.latest.0 as usize), |it| self.entries.get(it.earlier.0 as usize))
    }

    /// How close a centre line here may come to the new sweep's, in tiles.
    fn apart(&self, new: &Sweep) -> f64 {
        (self.radius.certified() + new.radius.certified()) * self.tiles_per_metre
    }

    /// Visits every tile that is within reach of the line and not behind its start, and some others, each with its
    /// least corner.
    #[inline]
    fn for_tiles_ahead(&self, line: Segment, frame: &Frame, mut visit: impl FnMut(Point, &Tile)) {
        let (reach, ahead) = (frame.apart + ROUNDING, frame.direction);
        let (low, high) = if line.a.y <= line.b.y { (line.a, line.b) } else { (line.b, line.a) };
        let slope = (high.y - low.y > 1.0).then(|| (high.x - low.x) / (high.y - low.y));
        let (mut key, mut page) = ([i64::MAX; 2], None);
        for y in floor(low.y - reach)..floor(high.y + reach) + 1 {
            let bottom = y as f64;
            let x_at = |slope: f64, y: f64| low.x + slope * (y.max(low.y).min(high.y) - low.y);
            let (p, q) = slope.map_or((low.x, high.x), |it| (x_at(it, bottom - reach), x_at(it, bottom + 1.0 + reach)));
            let (left, right) = (p.min(q) - reach, p.max(q) + reach);
            let lead = (bottom + 0.5 - line.a.y) * ahead.y + 0.5 * ahead.y.abs() + 2.0 * ROUNDING;
            let abreast = line.a.x - lead / ahead.x;
            let (left, right) =
                if ahead.x.is_sign_positive() { (left.max(abreast), right) } else { (left, right.min(abreast)) };
            if left > right {
                continue;
            }
            let (mut first, last) = (floor(left), floor(right));
            while first <= last {
                let skipped = first.rem_euclid(PAGE);
                let count = (last + 1 - first).min(PAGE - skipped);
                let wanted = [first.div_euclid(PAGE), y.div_euclid(PAGE)];
                if wanted != key {
                    (key, page) = (wanted, self.pages.get(&wanted));
                }
                if let Some(page) = page {
                    let row = &page[y.rem_euclid(PAGE) as usize][skipped as usize..(skipped + count) as usize];
                    (first..).zip(row).for_each(|(x, tile)| visit(Point::new(x as f64, bottom), tile));
                }
                first += count;
            }
        }
    }
}

impl Tile {
    const EMPTY: Self = Self { latest: NO_ENTRY, bounds: [[u8::MAX; 2], [0; 2]] };

    /// Removes the latest entry that is wanted, if it is among the last few.
    #[inline]
    fn unlink(&mut self, entries: &mut [Entry], is_wanted: impl Fn(&Entry) -> bool) -> Option<EntryId> {
        let (mut later, mut at) = (NO_ENTRY, self.latest);
        for _ in 0..REPEAT_DEPTH {
            let entry = *entries.get(at.0 as usize)?;
            if is_wanted(&entry) {
                *entries.get_mut(later.0 as usize).map_or(&mut self.latest, |it| &mut it.earlier) = entry.earlier;
                return Some(at);
            }
            (later, at) = (at, entry.earlier);
        }
        None
    }

    #[inline]
    fn link(&mut self, latest: EntryId, piece: [Spot; 2]) {
        let ([low, high], [p, q]) = (self.bounds, piece);
        self.bounds = [[0, 1].map(|k| low[k].min(p[k]).min(q[k])), [0, 1].map(|k| high[k].max(p[k]).max(q[k]))];
        self.latest = latest;
    }
}

impl Frame {
    fn of(line: Segment, apart: f64) -> Self {
        let direction = (line.b - line.a).try_normalize(1e-100).unwrap_or(Vector::new(1.0, 0.0));
        Self { start: line.a, direction, length: line.length(), apart }
    }

    /// `offset` is from the tile's corner, in levels.
    #[inline]
    fn locate(&self, corner: Point, offset: [f64; 2]) -> [f64; 2] {
        let [x, y] = [corner.x - self.start.x, corner.y - self.start.y];
        let [x, y] = [x + offset[0] * (1.0 / LEVELS), y + offset[1] * (1.0 / LEVELS)];
        [self.direction.x * x + self.direction.y * y, self.direction.x * y - self.direction.y * x]
    }

    /// Whether a box that is upright in this frame reaches past the leg's start, and comes within `reach` of the leg.
    #[inline]
    fn reaches(&self, [x, y]: [f64; 2], [half_width, half_height]: [f64; 2], reach: f64) -> bool {
        let positive = |value: f64| if value > 0.0 { value } else { 0.0 };
        let gap = positive(x - half_width - self.length).powi(2) + positive(y.abs() - half_height).powi(2);
        (x + half_width > self.apart - reach) & (gap < reach * reach)
    }

    #[inline]
    fn may_reach_box(&self, corner: Point, bounds: [Spot; 2]) -> bool {
        let [[left, bottom], [right, top]] = bounds.map(|spot| spot.map(f64::from));
        let centre = self.locate(corner, [(left + right) / 2.0, (bottom + top) / 2.0]);
        let [width, height] = [right - left, top - bottom].map(|side| side * (0.5 / LEVELS));
        let [cos, sin] = [self.direction.x.abs(), self.direction.y.abs()];
        self.reaches(centre, [cos * width + sin * height, sin * width + cos * height], self.apart + ROUNDING)
    }

    #[inline]
    fn contact(&self, corner: Point, piece: [Spot; 2]) -> Contact {
        let [p, q] = piece.map(|spot| self.locate(corner, spot.map(f64::from)));
        let (centre, half_sides) = ([0, 1].map(|k| (p[k] + q[k]) / 2.0), [0, 1].map(|k| (p[k] - q[k]).abs() / 2.0));
        let is_at_start = |[x, y]: [f64; 2]| x * x + y * y < (self.apart - ROUNDING).powi(2);
        let is_ahead = |end| self.reaches(end, [0.0; 2], self.apart - ROUNDING);
        if is_at_start(p) | is_at_start(q) {
            Contact::AtStart
        } else if !self.reaches(centre, half_sides, self.apart + ROUNDING) {
            Contact::None
        } else if is_ahead(p) | is_ahead(q) {
            Contact::Ahead
        } else {
            Contact::Unsure
        }
    }
}

/// Visits the tiles that a line crosses, from left to right (Amanatides and Woo's traversal). Each comes with its
/// piece of the line, and whether it holds the line's first end and its last.
#[inline]
fn for_pieces(line: Segment, mut visit: impl FnMut([i64; 2], [Spot; 2], [bool; 2])) {
    let ([mut tile, last], span) = ([line.a, line.b].map(|end| [floor(end.x), floor(end.y)]), line.b - line.a);
    let (mut from, mut is_first) = (line.a, true);
    loop {
        let exit = |k: usize| {
            let side = (tile[k] + i64::from(last[k] > tile[k])) as f64;
            if tile[k] == last[k] { f64::INFINITY } else { (side - line.a[k]) / span[k] }
        };
        let (exits, is_last) = ([exit(0), exit(1)], tile == last);
        let axis = usize::from(tile[0] == last[0] || exits[1] < exits[0]);
        let to = if is_last { line.b } else { line.at(exits[axis]) };
        let spot = |place: Point| [0, 1].map(|k| ((place[k] - tile[k] as f64) * LEVELS + 0.5) as u8);
        visit(tile, [spot(from), spot(to)], [is_first, is_last]);
        if is_last {
            return;
        }
        tile[axis] += (last[axis] - tile[axis]).signum();
        (from, is_first) = (to, false);
    }
}

/// Whether `new` runs over all that `old` has in a tile. `holds_ends` says which ends of `new` lie in that tile.
#[inline]
fn covers(new: Segment, old: Segment, holds_ends: [bool; 2], tolerance: f64) -> bool {
    let span = new.b - new.a;
    let is_in_line = |end: Point| span.perp(&(end - new.a)).powi(2) <= tolerance.powi(2) * span.norm_squared();
    let goes_as_far = (!holds_ends[0] || new.a == old.a) && (!holds_ends[1] || new.b == old.b);
    new == old || (goes_as_far && span.dot(&(old.b - old.a)) > 0.0 && is_in_line(old.a) && is_in_line(old.b))
}

fn empty_page() -> Box<Page> {
    Box::new([[Tile::EMPTY; PAGE as usize]; PAGE as usize])
}

/// `f64::floor` is a library call on the baseline x86-64.
#[inline]
pub fn floor(value: f64) -> i64 {
    let whole = value as i64;
    whole - i64::from(value < whole as f64)
}
