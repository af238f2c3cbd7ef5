//! Where robots may not drive for the whole plan, and where they should not. Every search asks here.

use super::stations::Lane;
use nalgebra::center;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::geometry::{ClosedAreas, Grid, Point, Segment, Vector};
use crate::plan::roadmap::{Cost, Exit, LONGEST_EDGE, NodeId, Place, Roads, TICK};

/// Driving in a closed area costs this many times its length more, so a robot takes the nearest way out that serves it.
const IN_CLOSED_AREA: Cost = 8;
/// The ticks that an edge costs which comes near a lane but does not follow it, to within so many radii.
const OFF_THE_LANE: Cost = 12;
const ON_THE_LANE: f64 = 0.05;

pub struct Access {
    /// By place. It is empty if all are open.
    bars: Vec<Bar>,
    /// The arcs that may be driven where a place is not open, each as its first node and its edge.
    tolls: FxHashMap<(NodeId, u32), Cost>,
    lanes: Vec<Lane>,
    lane_index: Grid,
    lane_of: FxHashMap<NodeId, Lane>,
}

#[derive(Clone, Copy, PartialEq)]
enum Bar {
    Open,
    ByLane,
    ClosedArea,
    PinnedRobot,
}

impl Access {
    /// `pinned` and `free` hold the robots' origins.
    pub fn new(roads: &Roads, closed: &ClosedAreas, pinned: &[NodeId], free: impl Iterator<Item = NodeId>) -> Self {
        let places = if closed.is_empty() && pinned.is_empty() { 0 } else { roads.place_count() };
        let mut access = Self {
            bars: vec![Bar::Open; places],
            tolls: FxHashMap::default(),
            lanes: Vec::new(),
            lane_index: Grid::fitted(&[], 1.0),
            lane_of: FxHashMap::default(),
        };
        let mut is_seen = vec![false; places];
        for bounds in closed.bounds() {
            let (half, middle) = (bounds.size() / 2.0, center(&bounds.min, &bounds.max));
            let along = if half.x > half.y { Vector::new(half.x, 0.0) } else { Vector::new(0.0, half.y) };
            for place in roads.places_near(Segment::new(middle - along, middle + along), half.min() + roads.radius) {
                let is_new = !std::mem::replace(&mut is_seen[place.index()], true);
                if is_new && closed.touches(roads.extent(place), roads.radius) {
                    access.bars[place.index()] = Bar::ClosedArea;
                }
            }
        }
        for robot in pinned.iter().map(|&node| Segment::point(roads.point(node))) {
            let near = roads.places_near(robot, 2.0 * roads.radius);
            near.filter(|&place| roads.extent(place).is_within(&robot, 2.0 * roads.radius))
                .for_each(|place| access.bars[place.index()] = Bar::PinnedRobot);
        }
        access.find_ways_out(roads, closed, free);
        access
    }

    /// Makes it dear to come near the lanes through stations, except along them.
    pub fn add_lanes(&mut self, roads: &Roads, lanes: Vec<Lane>) {
        let (diameter, tolerance) = (2.0 * roads.radius, ON_THE_LANE * roads.radius);
        self.bars.resize(if lanes.is_empty() { self.bars.len() } else { roads.place_count() }, Bar::Open);
        for lane in &lanes {
            for node in roads.nodes_near(lane.inner(), diameter + LONGEST_EDGE * roads.radius) {
                let spot = Segment::point(roads.point(node));
                let arcs = roads.exits(node).iter().map(|exit| (roads.place(exit.edge), Some(exit)));
                for (place, exit) in arcs.chain([(node.into(), None)]) {
                    let way = Segment::new(spot.a, exit.map_or(spot.a, |exit| roads.point(exit.to)));
                    let bar = &mut self.bars[place.index()];
                    if matches!(bar, Bar::Open | Bar::ByLane) && roads.extent(place).is_within(&lane.inner(), diameter)
                    {
                        let toll = if lane.holds(way, tolerance) { 0 } else { OFF_THE_LANE * TICK };
                        self.tolls.extend(exit.map(|exit| ((node, exit.edge.0), toll)));
                        *bar = Bar::ByLane;
                    }
                }
                if lane.holds(spot, tolerance) {
                    self.lane_of.insert(node, *lane);
                }
            }
        }
        self.lane_index = Grid::fitted(&lanes.iter().map(Lane::inner).collect::<Vec<_>>(), 4.0 * diameter);
        self.lanes = lanes;
    }

    /// The lane that the node lies on.
    pub fn lane(&self, node: NodeId) -> Option<&Lane> {
        self.lane_of.get(&node)
    }

    /// Whether a robot on the node would be in the way of a lane.
    pub fn is_by_lane(&self, node: NodeId) -> bool {
        self.bar(node.into()) == Bar::ByLane
    }

    /// Whether the point is within `reach` of a station that has a lane.
    pub fn is_at_station(&self, p: Point, reach: f64) -> bool {
        let is_near = |lane: usize| (self.lanes[lane].station - p).norm() < reach;
        !self.lanes.is_empty() && self.lane_index.near(Segment::point(p), reach).any(is_near)
    }

    /// Whether a robot on the way would be in the way of a lane, though at neither end.
    pub fn cuts_lane(&self, way: Segment, diameter: f64) -> bool {
        let cuts = |lane: Segment| {
            way.is_within(&lane, diameter)
                && [way.a, way.b].iter().all(|&p| !Segment::point(p).is_within(&lane, diameter))
        };
        !self.lanes.is_empty() && self.lane_index.near(way, diameter).any(|lane| cuts(self.lanes[lane].inner()))
    }

    /// What it costs beyond its length to drive the edge from this end; nothing if that is barred.
    #[inline(always)]
    pub fn toll(&self, roads: &Roads, from: NodeId, exit: &Exit) -> Option<Cost> {
        match self.bar(roads.place(exit.edge)) {
            Bar::Open => Some(0),
            _ => self.tolls.get(&(from, exit.edge.0)).copied(),
        }
    }

    pub fn is_all_open(&self) -> bool {
        self.bars.is_empty()
    }

    /// Whether a robot on the node must leave it.
    #[inline(always)]
    pub fn is_closed(&self, node: NodeId) -> bool {
        self.bar(node.into()) == Bar::ClosedArea
    }

    #[inline(always)]
    fn bar(&self, place: Place) -> Bar {
        self.bars.get(place.index()).copied().unwrap_or(Bar::Open)
    }

    fn find_ways_out(&mut self, roads: &Roads, closed: &ClosedAreas, origins: impl Iterator<Item = NodeId>) {
        let mut open: Vec<NodeId> = origins.filter(|&node| self.is_closed(node)).collect();
        let mut reached = FxHashSet::from_iter(open.iter().copied());
        while let Some(node) = open.pop() {
            for exit in roads.exits(node) {
                let way = Segment::new(roads.point(node), roads.point(exit.to));
                if self.bar(roads.place(exit.edge)) == Bar::ClosedArea && enters_none(closed, way, roads.radius) {
                    self.tolls.insert((node, exit.edge.0), IN_CLOSED_AREA * Cost::from(exit.length));
                    open.extend((self.is_closed(exit.to) && reached.insert(exit.to)).then_some(exit.to));
                }
            }
        }
    }
}

/// Whether a robot on the way touches only areas that it touches at the start, and has its centre only in those that
/// it has it in then.
pub fn enters_none(closed: &ClosedAreas, way: Segment, radius: f64) -> bool {
    !closed.touches(way, radius)
        || [radius, 0.0].into_iter().all(|radius| {
            let at_start = closed.touched(Segment::point(way.a), radius);
            closed.touched(way, radius).iter().all(|area| at_start.contains(area))
        })
}
