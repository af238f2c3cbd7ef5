//! Where robots have driven, on sparse square tiles.
//!
//! A tile's diagonal is shorter than the diameter of any robot on it, so all moves that cross it overlap each other.

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::grid::{ALL_ROWS, FARTHEST, Grid, ROUNDING, larger, rows, smaller};
use super::history::{LegId, Serial};
use super::sweep::Capsule;
use crate::geometry::{Point, Segment, Vector};
use crate::plan::RobotId;
use crate::plan::cache::fetch;

/// A tile's side, in diameters: a little under the square root of a half.
const SIDE: f64 = 0.7;
/// Tiles are kept in square pages of this many along a side.
const PAGE: i32 = 8;
/// Fewer visits than this are not worth a second thread.
const FEWEST_SHARED: usize = 8192;
/// A tile with fewer passes is not searched for repeats.
const FEWEST_THINNED: usize = 8;

pub struct Tiles {
    grid: Grid,
    /// By a page's row and column, its place in `pages`.
    places: FxHashMap<[i32; 2], u32>,
    pages: Vec<Page>,
    /// The passes that are noted, but not yet on their tiles.
    visits: Vec<Visit>,
}

struct Page {
    /// The row and the column of its first tile.
    corner: [i32; 2],
    tiles: Box<[[Tile; PAGE as usize]; PAGE as usize]>,
}

#[derive(Default)]
struct Tile {
    /// Oldest first. A pass may be dropped once a later one along the same leg is proved.
    passes: Vec<Pass>,
    extent: Extent,
}

/// A robot's centre crossing a tile.
#[derive(Clone, Copy)]
pub struct Pass {
    pub serial: Serial,
    pub robot: RobotId,
    pub leg: LegId,
}

/// A pass that may cross a page.
#[derive(Clone, Copy)]
struct Visit {
    page: u32,
    pass: Pass,
    is_repeat: bool,
}

/// A box around the passes within a tile, measured from its corner. It lies along the first pass, so that a
/// busy lane at any angle costs the lane beside it nothing.
#[derive(Clone, Copy, Default)]
struct Extent {
    axis: [f32; 2],
    min: [f32; 2],
    max: [f32; 2],
}

impl Tiles {
    pub fn new(origin: Point, diameter: f64) -> Self {
        let grid = Grid::new(origin, SIDE * diameter);
        Self { grid, places: FxHashMap::default(), pages: Vec::new(), visits: Vec::new() }
    }

    /// How many tiles there are.
    pub fn count(&self) -> usize {
        self.pages.len() * (PAGE * PAGE) as usize
    }

    /// About how many tiles the segment crosses, unless it lies too far off. No other method takes such a segment.
    pub fn span(&self, way: Segment) -> Option<usize> {
        let Segment { a, b } = self.grid.scaled(way);
        (a.coords.amax().max(b.coords.amax()) < FARTHEST).then(|| (b - a).abs().sum() as usize + 1)
    }

    /// Points that follow each other in this order are mostly close together.
    pub fn rank(&self, at: Point) -> [i32; 2] {
        let [row, column] = self.grid.square(at);
        [row.div_euclid(4 * PAGE), column.div_euclid(PAGE)]
    }

    /// Notes a pass for `add_noted`. `is_repeat` says that its leg has been noted before.
    pub fn note(&mut self, way: Segment, pass: Pass, is_repeat: bool) {
        let Segment { a, b } = self.grid.scaled(way);
        for (row, columns) in rows(Segment::new(a / f64::from(PAGE), b / f64::from(PAGE)), 0.0, ALL_ROWS) {
            for column in columns {
                let page = *self.places.entry([row, column]).or_insert_with(|| {
                    self.pages.push(Page { corner: [row * PAGE, column * PAGE], tiles: Box::default() });
                    self.pages.len() as u32 - 1
                });
                self.visits.push(Visit { page, pass, is_repeat });
            }
        }
    }

    /// Puts the noted passes on the tiles that they cross, page by page. All passes before them must be proved.
    pub fn add_noted(&mut self, capsules: &[Capsule]) {
        let Some(unproved) = self.visits.first().map(|visit| visit.pass.serial) else { return };
        self.visits.sort_by_key(|visit| visit.page);
        let way = |leg: LegId| self.grid.scaled(capsules[leg.0 as usize].way);
        share(&mut self.pages, 0, &self.visits, &|page, visits| {
            fetch(visits.iter().map(|visit| capsules[visit.pass.leg.0 as usize]));
            if visits.len() > PAGE as usize {
                fetch(page.tiles.as_flattened().iter().map(|tile| tile.passes.len()));
                fetch(page.tiles.as_flattened().iter().map(|tile| tile.passes.last().copied()));
            }
            visits.iter().for_each(|visit| page.add(way(visit.pass.leg), visit, unproved));
        });
        self.visits.clear();
    }

    /// Visits the passes of each tile on which some may come within `reach` of the segment. With a unit vector as
    /// `ahead`, it leaves out tiles that lie wholly behind the segment's first end.
    #[inline]
    pub fn near<'a>(&'a self, way: Segment, reach: f64, ahead: Option<Vector>, mut visit: impl FnMut(&'a [Pass])) {
        let (way, reach) = (self.grid.scaled(way), reach * self.grid.squares_per_metre);
        let ahead = ahead.unwrap_or_default();
        let foremost = ahead.x.max(0.0) + ahead.y.max(0.0) + 4.0 * ROUNDING;
        for (row, columns) in rows(way, reach, ALL_ROWS) {
            for across in columns.start.div_euclid(PAGE)..(columns.end - 1).div_euclid(PAGE) + 1 {
                let Some(&page) = self.places.get(&[row.div_euclid(PAGE), across]) else { continue };
                let (tiles, first) = (&self.pages[page as usize].tiles[row.rem_euclid(PAGE) as usize], across * PAGE);
                for column in first.max(columns.start)..(first + PAGE).min(columns.end) {
                    let (tile, way) = (&tiles[column.rem_euclid(PAGE) as usize], from_corner(way, row, column));
                    let is_ahead = way.a.x * ahead.x + way.a.y * ahead.y < foremost;
                    if is_ahead && !tile.passes.is_empty() && tile.extent.is_near(way, reach) {
                        visit(&tile.passes);
                    }
                }
            }
        }
    }
}

/// Hands each page its visits, which are sorted by page, on all cores. `first` is the place of the first page.
fn share(pages: &mut [Page], first: u32, visits: &[Visit], add: &(impl Fn(&mut Page, &[Visit]) + Sync)) {
    if visits.len() < FEWEST_SHARED || pages.len() == 1 {
        let by_page = visits.chunk_by(|a, b| a.page == b.page);
        return by_page.for_each(|visits| add(&mut pages[(visits[0].page - first) as usize], visits));
    }
    let (low, high) = pages.split_at_mut(pages.len() / 2);
    let middle = first + low.len() as u32;
    let (early, late) = visits.split_at(visits.partition_point(|visit| visit.page < middle));
    rayon::join(|| share(low, first, early, add), || share(high, middle, late, add));
}

impl Page {
    /// `way` is in tiles.
    fn add(&mut self, way: Segment, visit: &Visit, unproved: Serial) {
        let [bottom, left] = self.corner;
        for (row, columns) in rows(way, 0.0, bottom..bottom + PAGE) {
            for column in columns.start.max(left)..columns.end.min(left + PAGE) {
                let tile = &mut self.tiles[(row - bottom) as usize][(column - left) as usize];
                if !visit.is_repeat {
                    tile.extent.grow(from_corner(way, row, column), tile.passes.is_empty());
                }
                if tile.passes.len() == tile.passes.capacity() && tile.passes.len() >= FEWEST_THINNED {
                    tile.drop_repeats(unproved);
                }
                tile.passes.push(visit.pass);
            }
        }
    }
}

impl Tile {
    /// Of the proved passes along one leg, keeps the last. It leaves room, so that it is seldom needed.
    fn drop_repeats(&mut self, unproved: Serial) {
        let mut legs = FxHashSet::with_capacity_and_hasher(self.passes.len(), FxBuildHasher);
        self.passes.reverse();
        self.passes.retain(|pass| pass.serial >= unproved || legs.insert(pass.leg));
        self.passes.reverse();
        self.passes.reserve_exact(self.passes.len() / 2 + FEWEST_THINNED / 2);
    }
}

impl Extent {
    /// Takes in the part of the segment that lies on the tile.
    fn grow(&mut self, way: Segment, is_first: bool) {
        let step = way.b - way.a;
        if is_first {
            let axis = step.try_normalize(ROUNDING).unwrap_or_else(Vector::x);
            *self = Self { axis: [axis.x as f32, axis.y as f32], min: [f32::MAX; 2], max: [f32::MIN; 2] };
        }
        let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
        for (from, by) in [(way.a.x, step.x), (way.a.y, step.y)].into_iter().filter(|&(_, by)| by != 0.0) {
            let (low, high) = ((-ROUNDING - from) / by, (1.0 + ROUNDING - from) / by);
            (enters, leaves) = (enters.max(low.min(high)), leaves.min(low.max(high)));
        }
        for share in [enters, leaves] {
            let end = self.turned(way.at(share.clamp(0.0, 1.0)));
            self.min = [0, 1].map(|side| self.min[side].min(end[side] as f32));
            self.max = [0, 1].map(|side| self.max[side].max(end[side] as f32));
        }
    }

    #[inline]
    fn is_near(&self, way: Segment, reach: f64) -> bool {
        let (a, b) = (self.turned(way.a), self.turned(way.b));
        let gap = |side: usize| {
            let (low, high) = (smaller(a[side], b[side]), larger(a[side], b[side]));
            larger(larger(f64::from(self.min[side]) - high, low - f64::from(self.max[side])), 0.0)
        };
        gap(0).powi(2) + gap(1).powi(2) < (reach + 2.0 * ROUNDING).powi(2)
    }

    #[inline]
    fn turned(&self, p: Point) -> [f64; 2] {
        let (x, y) = (f64::from(self.axis[0]), f64::from(self.axis[1]));
        [p.x * x + p.y * y, p.y * x - p.x * y]
    }
}

#[inline]
fn from_corner(way: Segment, row: i32, column: i32) -> Segment {
    let corner = Vector::new(column.into(), row.into());
    Segment::new(way.a - corner, way.b - corner)
}
