//! Where robots may not drive for the whole plan, and where they should not. Every search asks here.

use nalgebra::center;
use rustc_hash::{FxHashMap, FxHashSet};

use super::stations::Lane;
use crate::geometry::{ClosedAreas, Grid, Point, Segment, Vector};
use crate::plan::roadmap::{Cost, Exit, LONGEST_EDGE, Limited, NodeId, Place, Roads, Rules, Signs, TICK};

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
    /// The nodes in closed areas and keep-outs that robots come to on their ways out.
    ways_out: FxHashSet<NodeId>,
    /// What pinned robots fill.
    filled: Vec<Limited>,
    /// Those that two robots touch at their origins. They give no ride in this plan.
    shared_lifts: Vec<Limited>,
    lanes: Vec<Lane>,
    lane_index: Grid,
    /// Of their radii.
    largest_lane: f64,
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
        let mut filled: Vec<Limited> = pinned.iter().flat_map(|&node| roads.inside(node)).collect();
        filled.sort_unstable();
        let filled = filled.chunk_by(|a, b| a == b).filter(|all| all.len() >= all[0].capacity(roads.site));
        let free: Vec<NodeId> = free.collect();
        let mut in_lifts: Vec<Limited> = pinned.iter().chain(&free).flat_map(|&node| roads.inside(node)).collect();
        in_lifts.retain(|it| matches!(it, Limited::Lift(_)));
        in_lifts.sort_unstable();
        let mut access = Self {
            shared_lifts: in_lifts.windows(2).filter(|both| both[0] == both[1]).map(|both| both[0]).collect(),
            filled: filled.map(|all| all[0]).collect(),
            ways_out: FxHashSet::default(),
            bars: vec![Bar::Open; places],
            tolls: FxHashMap::default(),
            lanes: Vec::new(),
            lane_index: Grid::fitted(&[], 1.0),
            largest_lane: 0.0,
            lane_of: FxHashMap::default(),
        };
        let mut is_seen = vec![false; places];
        let extent = |place: Place| {
            let (way, class) = roads.extent(place);
            (way, roads.classes[class.index()].radius)
        };
        for bounds in closed.bounds() {
            let (half, middle) = (bounds.size() / 2.0, center(&bounds.min, &bounds.max));
            let along = if half.x > half.y { Vector::new(half.x, 0.0) } else { Vector::new(0.0, half.y) };
            for place in roads.places_near(Segment::new(middle - along, middle + along), half.min()) {
                let (is_new, (way, radius)) = (!std::mem::replace(&mut is_seen[place.index()], true), extent(place));
                if is_new && closed.touches(way, radius) {
                    access.bars[place.index()] = Bar::ClosedArea;
                }
            }
        }
        for (robot, own) in pinned.iter().map(|&node| extent(node.into())) {
            let is_near = |&place: &Place| extent(place).0.is_within(&robot, own + extent(place).1);
            roads.places_near(robot, own).filter(is_near).for_each(|it| access.bars[it.index()] = Bar::PinnedRobot);
        }
        access.find_ways_out(roads, closed, free.into_iter());
        access
    }

    /// Makes it dear to come near the lanes through stations, except along them.
    pub fn add_lanes(&mut self, roads: &Roads, lanes: Vec<Lane>) {
        self.bars.resize(if lanes.is_empty() { self.bars.len() } else { roads.place_count() }, Bar::Open);
        for (lane, (class, radius)) in lanes.iter().flat_map(|lane| roads.radii().map(move |class| (lane, class))) {
            let (reach, tolerance) = (lane.radius + radius, ON_THE_LANE * radius);
            for node in roads.nodes_near(class, lane.inner(), reach + LONGEST_EDGE * radius) {
                let spot = Segment::point(roads.point(node));
                let exits = roads.exits(node).iter().filter(|exit| !exit.signs.any(Signs::KEEP_OUT));
                for (place, exit) in exits.map(|exit| (roads.place(exit.edge), Some(exit))).chain([(node.into(), None)])
                {
                    let (way, bar) = (exit.map_or(spot, |exit| roads.way(node, exit)), &mut self.bars[place.index()]);
                    if matches!(bar, Bar::Open | Bar::ByLane) && roads.extent(place).0.is_within(&lane.inner(), reach) {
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
        self.largest_lane = lanes.iter().map(|lane| lane.radius).fold(0.0, f64::max);
        let inner: Vec<Segment> = lanes.iter().map(Lane::inner).collect();
        self.lane_index = Grid::fitted(&inner, 8.0 * roads.classes[0].radius);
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
    pub fn cuts_lane(&self, way: Segment, radius: f64) -> bool {
        let cuts = |lane: &Lane| {
            let is_near = |way: Segment| way.is_within(&lane.inner(), lane.radius + radius);
            is_near(way) && !is_near(Segment::point(way.a)) && !is_near(Segment::point(way.b))
        };
        !self.lanes.is_empty() && self.lane_index.near(way, self.largest_lane + radius).any(|it| cuts(&self.lanes[it]))
    }

    /// What it costs beyond its length to drive the edge from this end; nothing if that is barred.
    #[inline(always)]
    pub fn toll(&self, roads: &Roads, from: NodeId, exit: &Exit) -> Option<Cost> {
        if exit.signs.any(Signs::WRONG_WAY | Signs::LIMITED) && self.is_barred(roads, from, exit) {
            return None;
        }
        match self.bar(roads.place(exit.edge)) {
            Bar::Open if !exit.signs.any(Signs::KEEP_OUT) => Some(0),
            _ if exit.signs.any(Signs::RIDE) => Some(0),
            _ => self.tolls.get(&(from, exit.edge.0)).copied(),
        }
    }

    /// Whether a robot on the node must leave it.
    #[inline(always)]
    pub fn is_closed(&self, node: NodeId) -> bool {
        self.bar(node.into()) == Bar::ClosedArea || !self.ways_out.is_empty() && self.ways_out.contains(&node)
    }

    /// The lift at the node, if robots must leave it before it can go.
    pub fn shared_lift(&self, roads: &Roads, node: NodeId) -> Option<Limited> {
        roads.inside(node).into_iter().find(|it| self.shared_lifts.contains(it))
    }

    /// By pinned robots.
    pub fn is_filled(&self, limited: Limited) -> bool {
        self.filled.contains(&limited)
    }

    fn is_barred(&self, roads: &Roads, from: NodeId, exit: &Exit) -> bool {
        let is_shut = |node: NodeId| {
            matches!(self.bar(node.into()), Bar::ClosedArea | Bar::PinnedRobot)
                || roads.signs(node).any(Signs::KEEP_OUT)
        };
        exit.signs.any(Signs::WRONG_WAY)
            || exit.signs.any(Signs::RIDE) && (is_shut(exit.to) || self.shared_lift(roads, from).is_some())
            || !self.filled.is_empty() && roads.entered(from, exit).iter().any(|it| self.filled.contains(it))
    }

    #[inline(always)]
    fn bar(&self, place: Place) -> Bar {
        self.bars.get(place.index()).copied().unwrap_or(Bar::Open)
    }

    fn find_ways_out(&mut self, roads: &Roads, closed: &ClosedAreas, origins: impl Iterator<Item = NodeId>) {
        let is_inside = |this: &Self, node: NodeId| this.is_closed(node) || roads.signs(node).any(Signs::KEEP_OUT);
        let mut open: Vec<NodeId> = origins.filter(|&node| is_inside(self, node)).collect();
        self.ways_out.extend(&open);
        while let Some(node) = open.pop() {
            for exit in roads.exits(node).iter().filter(|exit| !exit.signs.any(Signs::RIDE)) {
                let is_open = self.bar(roads.place(exit.edge)) != Bar::PinnedRobot;
                if is_open && enters_none(roads.rules(roads.class(node)), closed, roads.way(node, exit)) {
                    self.tolls.insert((node, exit.edge.0), IN_CLOSED_AREA * Cost::from(exit.length));
                    open.extend((is_inside(self, exit.to) && self.ways_out.insert(exit.to)).then_some(exit.to));
                }
            }
        }
    }
}

/// Whether a robot on the way touches only closed areas and keep-outs that it touches at the start, and has its centre
/// only in those that it has it in then.
pub fn enters_none(rules: Rules, closed: &ClosedAreas, way: Segment) -> bool {
    let enters_none = |radius| {
        let at_start = closed.touched(Segment::point(way.a), radius);
        closed.touched(way, radius).iter().all(|area| at_start.contains(area))
    };
    rules.enters_no_keep_out(way)
        && (!closed.touches(way, rules.class.radius) || [rules.class.radius, 0.0].into_iter().all(enters_none))
}
