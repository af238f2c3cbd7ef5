//! Exact distances to the boundary of a region.

use super::{Bounds, Grid, Point, Radius, Region, Segment, Vector};

/// The edges of a region, indexed. The region's interior lies to the left of each.
#[derive(Clone, Debug)]
pub struct Walls {
    edges: Vec<Segment>,
    bounds: Bounds,
    grid: Grid,
}

impl Walls {
    /// `scale` is the typical reach of a query: a few radii.
    pub fn new(region: &Region, scale: f64) -> Self {
        let edges: Vec<Segment> = region.edges().collect();
        Self { grid: Grid::new(&edges, scale), bounds: region.bounds(), edges }
    }

    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The radius, less what rounding may take from robots that are placed touching a wall or each other.
    pub fn touching(&self, radius: Radius) -> f64 {
        let (radius, offset) = (radius.get(), self.bounds.min.coords.amax().max(self.bounds.max.coords.amax()));
        radius - (1e-10 * radius + 2.0 * f64::EPSILON * offset).min(1e-7 * radius)
    }

    /// Every wall within `reach` of `place`, and some others. A wall may come more than once.
    #[inline]
    pub fn near(&self, place: Segment, reach: f64) -> impl Iterator<Item = &Segment> {
        self.grid.near(place, reach).map(|index| &self.edges[index])
    }

    /// Whether a disc of this radius can travel the segment without touching a wall, on whichever side it is.
    #[inline]
    pub fn is_clear(&self, way: Segment, radius: f64) -> bool {
        !self.near(way, radius).any(|wall| way.is_within(wall, radius))
    }

    /// The closest point on any wall, if one is closer than `reach`.
    pub fn nearest(&self, p: Point, reach: f64) -> Option<Point> {
        let mut best = (reach * reach, None);
        for wall in self.near(Segment::point(p), reach) {
            let distance = wall.distance_squared_to(p);
            if distance < best.0 {
                best = (distance, Some(wall));
            }
        }
        best.1.map(|wall| wall.closest_point(p))
    }

    /// Whether a disc of this radius surely fits nowhere in the region. Squares that may hold its centre are quartered,
    /// and where that takes too long the answer is no.
    pub fn lack_room_for(&self, radius: f64) -> bool {
        const MOST_SQUARES: usize = 4000;
        let size = self.bounds.size();
        if size.min() < 2.0 * radius {
            return true;
        }
        let mut squares = std::collections::VecDeque::from([(self.bounds.min + size / 2.0, size.max() / 2.0)]);
        for _ in 0..MOST_SQUARES {
            let Some((centre, half)) = squares.pop_front() else { return true };
            let distance = self.nearest(centre, 2.0 * radius).map_or(2.0 * radius, |wall| (wall - centre).norm());
            let room = if self.contains(centre) { distance } else { -distance };
            if room >= radius {
                break;
            }
            if room + half * std::f64::consts::SQRT_2 >= radius {
                let quarter = |(x, y)| (centre + Vector::new(x, y) * half, half / 2.0);
                squares.extend([(-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5), (0.5, 0.5)].map(quarter));
            }
        }
        false
    }

    /// Whether the point is inside the region, by the parity of the walls on one side of it.
    pub fn contains(&self, p: Point) -> bool {
        if !self.bounds.overlaps(&Segment::point(p).bounds()) {
            return false;
        }
        let leftward = p.x - self.bounds.min.x < self.bounds.max.x - p.x;
        let ray = Segment::new(p, Point::new(if leftward { self.bounds.min.x } else { self.bounds.max.x }, p.y));
        let is_hit = |&index: &usize| {
            let Segment { a, b } = self.edges[index];
            (a.y > p.y) != (b.y > p.y) && ((a.x - p.x) + (b.x - a.x) * (p.y - a.y) / (b.y - a.y) < 0.0) == leftward
        };
        let mut hits: smallvec::SmallVec<[usize; 32]> = self.grid.near(ray, 0.0).filter(is_hit).collect();
        hits.sort_unstable();
        hits.dedup();
        hits.len() % 2 == 1
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::geometry::Polygon;

    #[test]
    fn the_index_agrees_with_a_scan_of_all_walls() {
        let ring = |corners: &[(f64, f64)]| corners.iter().map(|&(x, y)| Point::new(x, y)).collect();
        let outer = ring(&[(0.0, 0.0), (40.0, 3.0), (37.0, 30.0), (2.0, 25.0)]);
        let hole = ring(&[(10.0, 10.0), (10.0, 15.0), (20.0, 15.0), (20.0, 10.0)]);
        let region = Region { polygons: vec![Polygon { outer, holes: vec![hole] }] };
        let walls = Walls::new(&region, 1.5);
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        for _ in 0..5000 {
            let [a, b] = [(); 2].map(|()| Point::new(rng.random_range(-9.0..49.0), rng.random_range(-9.0..39.0)));
            let (way, reach) = (Segment::new(a, b), rng.random_range(0.1..4.0));
            assert_eq!(walls.is_clear(way, reach), !region.edges().any(|wall| way.is_within(&wall, reach)));
            let is_near = region.edges().any(|wall| wall.distance_squared_to(a) < reach * reach);
            assert_eq!(walls.nearest(a, reach).is_some(), is_near);
            let in_outer = region.edges().take(4).all(|wall| (wall.b - wall.a).perp(&(a - wall.a)) > 0.0);
            let in_hole = (10.0..20.0).contains(&a.x) && (10.0..15.0).contains(&a.y);
            assert_eq!(walls.contains(a), in_outer && !in_hole);
        }
    }
}
