//! The places that a robot keeps others out of.
//!
//! A piece of a path conflicts with an edge if the two robots would overlap with either on an end of its own. Searches
//! look at an edge together with both its ends. So a footprint holds the nodes, of every class, on which a robot would
//! overlap this one, and only those few edges that are so near although their ends are not.

use std::ops::Range;

use smallvec::SmallVec;

use super::trajectories::{Arrival, Waypoint};
use crate::geometry::Segment;
use crate::plan::cache::fetch;
use crate::plan::roadmap::{EdgeId, LONGEST_EDGE, NodeId, Paged, Place, Roads, Signs};

/// Each is worked out when it is first needed.
pub struct Footprints<'a> {
    roads: &'a Roads<'a>,
    /// Of a node: its whole footprint. Of an edge: the nodes that are near it, but near neither end. After those, the
    /// whole footprints of the pieces that were kept.
    ranges: Paged<[u32; 2]>,
    /// The first is no part of any, so that a range that ends at 0 is one not yet known.
    places: Vec<Place>,
}

impl<'a> Footprints<'a> {
    pub fn new(roads: &'a Roads<'a>) -> Self {
        Self { roads, ranges: Paged::new([0; 2]), places: vec![Place(0)] }
    }

    /// Fetches the footprints of a path's pieces, as far as they are known.
    pub fn read_ahead(&self, path: &[Waypoint]) {
        let edge =
            |at: &Waypoint| if let Arrival::Along(edge) = at.arrival { self.roads.place(edge) } else { Place(0) };
        let ranges = || path.iter().map(|at| [at.node.into(), edge(at)].map(|place| self.ranges.get(place.index())));
        fetch(ranges());
        fetch(ranges().map(|ranges| ranges.map(|[_, end]| self.places[end.saturating_sub(1) as usize])));
    }

    /// Nodes come first.
    #[inline]
    pub fn of_node(&mut self, node: NodeId) -> &[Place] {
        let range = self.cached(node.into(), |all| all.add_whole(Segment::point(all.roads.point(node)), node));
        &self.places[range]
    }

    /// Some places come twice.
    #[inline]
    pub fn of_piece(&mut self, from: &Waypoint, to: &Waypoint, mut visit: impl FnMut(Place)) {
        if let Arrival::Kept(number) = to.arrival {
            return self.of_kept(number, from, to).iter().copied().for_each(visit);
        }
        if from.node != to.node {
            self.of_node(from.node).iter().copied().for_each(&mut visit);
        }
        if let Arrival::Along(edge) = to.arrival {
            self.between_ends(edge).iter().copied().for_each(&mut visit);
        }
        self.of_node(to.node).iter().copied().for_each(visit);
    }

    #[inline]
    pub fn of_kept(&mut self, number: u32, from: &Waypoint, to: &Waypoint) -> &[Place] {
        let way = Segment::new(from.point, to.point);
        let range = self.cached(Place(self.roads.place_count() as u32 + number), |all| all.add_whole(way, to.node));
        &self.places[range]
    }

    /// What an edge adds to the footprints of its ends.
    #[inline]
    pub fn between_ends(&mut self, edge: EdgeId) -> &[Place] {
        let range = self.cached(self.roads.place(edge), |all| all.add_between(edge));
        &self.places[range]
    }

    #[inline]
    fn cached(&mut self, place: Place, add: impl FnOnce(&mut Self)) -> Range<usize> {
        if self.ranges.get(place.index())[1] == 0 {
            let first = self.places.len();
            add(self);
            *self.ranges.at(place.index()) = [first as u32, self.places.len() as u32];
        }
        let [first, end] = self.ranges.get(place.index());
        first as usize..end as usize
    }

    /// Of a robot of the node's class.
    fn add_whole(&mut self, way: Segment, like: NodeId) {
        let (roads, first, own) = (self.roads, self.places.len(), self.roads.radius(like));
        let mut around = SmallVec::<[(NodeId, f64); 32]>::new();
        for (class, radius) in roads.radii() {
            // An edge that passes within the limit has an end within the outer one. Both are squared.
            let limit = (own + radius).powi(2);
            let outer = limit + (LONGEST_EDGE / 2.0 * radius).powi(2);
            roads.nodes_near(class, way, outer.sqrt()).for_each(|node| {
                match way.distance_squared_to(roads.point(node)) {
                    gap if gap < limit => self.places.push(node.into()),
                    gap if gap < outer => around.push((node, limit)),
                    _ => {}
                }
            });
        }
        let inner = first..self.places.len();
        for (index, &(node, limit)) in around.iter().enumerate() {
            for exit in roads.exits(node) {
                let edge = Segment::new(roads.point(node), roads.point(exit.to));
                let is_near = edge.distance_squared_to(way.a) < limit
                    || way.a != way.b && edge.distance_squared_to(way.b) < limit;
                if is_near
                    && !exit.signs.any(Signs::RIDE)
                    && !self.places[inner.clone()].contains(&exit.to.into())
                    && around[..index].iter().all(|it| it.0 != exit.to)
                {
                    self.places.push(roads.place(exit.edge));
                }
            }
        }
    }

    fn add_between(&mut self, edge: EdgeId) {
        let (roads, way, own) = (self.roads, self.roads.segment(edge), self.roads.radius(self.roads.ends(edge)[0]));
        for (class, radius) in roads.radii() {
            let limit = (own + radius).powi(2);
            let nodes = roads.nodes_near(class, way, own + radius).filter(|&node| {
                let p = roads.point(node);
                way.distance_squared_to(p) < limit
                    && (p - way.a).norm_squared().min((p - way.b).norm_squared()) >= limit
            });
            nodes.for_each(|node| self.places.push(node.into()));
        }
    }
}
