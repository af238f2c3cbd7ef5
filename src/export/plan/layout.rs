//! A site's levels in one picture, in rows.

use crate::geometry::{Bounds, Point, Region, Vector};
use crate::site::{Description, LevelId};

/// Width over height, of the screen that the rows should fill.
const SCREEN_SHAPE: f64 = 1.6;
/// Between levels, as a share of the longest side of any. It holds their names.
const GAP: f64 = 0.07;

/// Its frame is the first level's, with the others moved beside and below it.
pub struct Layout {
    pub site: Description,
    pub levels: Vec<PlacedLevel>,
}

pub struct PlacedLevel {
    /// Empty where there is only one.
    pub name: String,
    /// In the level's own frame.
    pub floor: Region,
    /// From the level's frame to the layout's.
    pub offset: Vector,
    /// In the layout's frame.
    pub bounds: Bounds,
}

impl Layout {
    /// There is a floor for each level, or one if the site has no levels.
    pub fn new(floors: Vec<Region>, site: Description) -> Self {
        let own: Vec<_> = floors.iter().map(Region::bounds).collect();
        let largest = own.iter().fold(Vector::zeros(), |largest, bounds| largest.sup(&bounds.size()));
        let (pitch, count) = (largest.add_scalar(GAP * largest.max()), floors.len());
        let room = |columns: &usize| {
            f64::max(*columns as f64 * pitch.x / SCREEN_SHAPE, count.div_ceil(*columns) as f64 * pitch.y)
        };
        let columns = (1..=count).min_by(|a, b| room(a).total_cmp(&room(b))).unwrap_or(1);
        let top_left = |bounds: &Bounds| Point::new(bounds.min.x, bounds.max.y);
        let placed = |(index, floor): (usize, Region)| {
            let cell = Vector::new((index % columns) as f64 * pitch.x, -((index / columns) as f64) * pitch.y);
            let offset = top_left(&own[0]) - top_left(&own[index]) + cell;
            let name = site.levels.get(index).filter(|_| count > 1).map_or("", |level| &level.name).to_owned();
            PlacedLevel {
                name,
                floor,
                offset,
                bounds: Bounds::around([own[index].min + offset, own[index].max + offset]),
            }
        };
        Self { levels: floors.into_iter().enumerate().map(placed).collect(), site }
    }

    /// A level that the site lacks, as in a damaged file, is taken for the first.
    pub fn place(&self, level: LevelId, p: Point) -> Point {
        self.levels.get(level.index()).map_or(p, |level| p + level.offset)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.levels.iter().flat_map(|level| [level.bounds.min, level.bounds.max]))
    }
}
