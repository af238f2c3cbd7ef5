//! Areas that robots must keep off, indexed.

use smallvec::SmallVec;

use super::{Bounds, Grid, Point, Polygon, Radius, Segment, Vector};

/// An area's index among those that were given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AreaId(pub u32);

impl AreaId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Polygons that may overlap, with their rings in either direction.
#[derive(Clone, Debug)]
pub struct ClosedAreas {
    edges: Vec<Segment>,
    /// By edge, in rising order.
    owners: Vec<AreaId>,
    bounds: Vec<Bounds>,
    around_all: Bounds,
    widest: f64,
    grid: Grid,
}

impl ClosedAreas {
    /// Every corner must be finite.
    pub fn new(areas: &[Polygon], radius: Radius) -> Self {
        let (mut edges, mut owners) = (Vec::new(), Vec::new());
        for (owner, area) in (0..).map(AreaId).zip(areas) {
            edges.extend(area.edges());
            owners.resize(edges.len(), owner);
        }
        let bounds: Vec<_> = areas.iter().map(|area| Bounds::around(area.rings().flatten().copied())).collect();
        let around_all = Bounds::around(edges.iter().map(|edge| edge.a));
        let widest = bounds.iter().map(|each| each.size().x).fold(0.0, f64::max);
        Self { grid: Grid::fitted(&edges, 3.0 * radius.get()), edges, owners, bounds, around_all, widest }
    }

    pub fn is_empty(&self) -> bool {
        self.edges.is_empty()
    }

    pub fn edges(&self) -> &[Segment] {
        &self.edges
    }

    /// The edges of all its rings.
    pub fn outline(&self, area: AreaId) -> &[Segment] {
        &self.edges[self.owners.partition_point(|&it| it < area)..self.owners.partition_point(|&it| it <= area)]
    }

    /// One box for each area.
    pub fn bounds(&self) -> impl Iterator<Item = Bounds> {
        self.bounds.iter().copied()
    }

    /// Whether a disc that travels `way` overlaps an area, at its edge or inside it.
    #[inline]
    pub fn touches(&self, way: Segment, radius: f64) -> bool {
        !self.is_empty()
            && self.around_all.overlaps(&way.bounds().grown(radius))
            && (self.grid.near(way, radius).any(|edge| way.is_within(&self.edges[edge], radius))
                || !self.around(way.a).is_empty())
    }

    /// The areas that a disc which travels `way` overlaps, in rising order.
    pub fn touched(&self, way: Segment, radius: f64) -> SmallVec<[AreaId; 2]> {
        if self.is_empty() || !self.around_all.overlaps(&way.bounds().grown(radius)) {
            return SmallVec::new();
        }
        let mut areas = self.around(way.a);
        let grazed = self.grid.near(way, radius).filter(|&edge| way.is_within(&self.edges[edge], radius));
        areas.extend(grazed.map(|edge| self.owners[edge]));
        areas.sort_unstable();
        areas.dedup();
        areas
    }

    /// The areas that have an odd number of edges to the left of the point.
    fn around(&self, p: Point) -> SmallVec<[AreaId; 2]> {
        let is_hit = |&edge: &usize| {
            let Segment { a, b } = self.edges[edge];
            (a.y > p.y) != (b.y > p.y)
                && (a.x - p.x) + (b.x - a.x) * (p.y - a.y) / (b.y - a.y) < 0.0
                && self.bounds[self.owners[edge].index()].max.x >= p.x
        };
        let ray = Segment::new(p - Vector::new(self.widest, 0.0), p);
        let mut hits: SmallVec<[usize; 16]> = self.grid.near(ray, 0.0).filter(is_hit).collect();
        hits.sort_unstable();
        hits.dedup();
        let by_area = hits.chunk_by(|&a, &b| self.owners[a] == self.owners[b]);
        by_area.filter(|edges| edges.len() % 2 == 1).map(|edges| self.owners[edges[0]]).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::geometry::{Region, Walls};

    #[test]
    fn overlapping_areas_close_what_each_closes_alone() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut point = |reach: f64| Point::new(rng.random_range(0.0..reach), rng.random_range(0.0..reach));
        let area = |_| {
            let (corner, outer) = (point(30.0), [(); 3].map(|()| point(20.0).coords));
            let middle = corner + (outer[0] + outer[1] + outer[2]) / 3.0;
            let outer = outer.map(|offset| corner + offset);
            Polygon { outer: outer.to_vec(), holes: vec![outer.map(|p| Segment::new(middle, p).at(0.4)).to_vec()] }
        };
        let areas: Vec<Polygon> = (0..12).map(area).collect();
        let closed = ClosedAreas::new(&areas, Radius::new(0.2).unwrap());
        let alone: Vec<_> = areas.into_iter().map(|area| Walls::new(&Region { polygons: vec![area] }, 1.0)).collect();
        for _ in 0..5000 {
            let a = point(55.0);
            let way = Segment::new(a, a + point(1.0).coords);
            let touched =
                (0..).map(AreaId).zip(&alone).filter(|(_, area)| area.contains(a) || !area.is_clear(way, 0.2));
            let touched: Vec<_> = touched.map(|(id, _)| id).collect();
            assert_eq!(closed.touched(way, 0.2)[..], touched);
            assert_eq!(closed.touches(way, 0.2), !touched.is_empty());
        }
    }
}
