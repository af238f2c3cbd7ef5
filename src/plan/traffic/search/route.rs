//! Where a robot should drive, leaving aside when: weighted A* from the target back to the start.
//!
//! Its result is the heuristic of the search in space and time, and is known only in a band around the best route.

use super::costs::{Congestion, Costs};
use crate::geometry::{Point, Vector};
use crate::plan::RobotId;
use crate::plan::roadmap::{
    Cost, Direction, Exit, NodeId, Paged, Patch, Place, Queue, Roads, Signs, TICK, Tick, UNREACHED,
};
use crate::plan::traffic::access::Access;
use crate::plan::traffic::table::{Closure, Closures, LAST_TICK, Reservations, Visits};

/// How many edges the band reaches to each side of the route. Among spots, the next lane is farther off. In haste it
/// is a third narrower.
const BAND: usize = 3;
const BAND_AMONG_SPOTS: usize = 8;
/// The landmarks' estimate is cut to this share, so that on open floor the straight line exceeds it. It would otherwise
/// draw greedy routes together, along the same few lines.
const LANDMARKS: f32 = 0.92;
/// The share of the price of a push that is paid for each edge past a resting robot; and past one that will probably
/// come to rest only later.
const PUSH_ON_EDGE: f32 = 0.5;
const PUSH_IF_LATE: f32 = 0.1;
/// A zone or a lift that resting robots fill counts as a wait of so many ticks, since they may yet leave.
const WAIT_FOR_RESTING: Tick = 400;

/// The cost to one target from the nodes around a route there.
pub struct Field {
    labels: Paged<Label>,
    /// From the start to the target.
    pub route: Vec<NodeId>,
    /// The nodes within a few edges of the route.
    pub band: Vec<NodeId>,
    /// The robots that rest on the route, and are likely to be there in time to be in the way.
    pub pushes: Vec<RobotId>,
    /// How many nodes the search settled.
    pub work: usize,
}

#[derive(Clone, Copy)]
pub struct Label {
    pub cost: Cost,
    /// The ticks of driving that the cost includes.
    pub ticks: u16,
    /// The way that the route leaves the node.
    pub onward: Direction,
}

/// How much of a route's quality is traded for speed.
#[derive(Clone, Copy)]
pub struct Greed {
    /// What estimates are multiplied by at first.
    pub weight: f32,
    /// A search that settles half as many again for each edge of its route raises the weight as it goes.
    pub nodes_per_edge: f32,
}

pub struct RouteSearch {
    queue: Queue,
    /// For each node, the next on its route, and whether it is settled.
    next: Paged<(NodeId, bool)>,
    /// By patch.
    is_fetched: Paged<bool>,
}

/// All that routes depend on.
#[derive(Clone, Copy)]
pub struct Known<'a> {
    pub roads: &'a Roads<'a>,
    pub access: &'a Access,
    pub closures: &'a Closures,
    pub visits: &'a Visits,
    pub costs: &'a Costs<'a>,
}

struct Context<'a> {
    roads: &'a Roads<'a>,
    access: &'a Access,
    closures: &'a Closures,
    visits: &'a Visits,
    costs: &'a Costs<'a>,
    robot: RobotId,
    /// What a quarter turn costs it.
    bend: f32,
    /// Its start, and the way from there to its target as `Costs::beside` takes it.
    line: (Point, Vector),
    /// The robots whose rests do not count: its own, and that of one on the target, which must go in any case.
    absent: [RobotId; 2],
}

/// The node that edges lead to.
struct Head {
    node: NodeId,
    congestion: Congestion,
    closure: Closure,
}

impl Field {
    #[inline(always)]
    pub fn label(&self, node: NodeId) -> Label {
        self.labels.get(node.index())
    }

    /// The ticks that a robot which sets out at this one will likely wait for zones and lifts.
    pub fn waits(&self, table: &Reservations, begin: Tick) -> Tick {
        let (roads, whole, mut waits) = (table.roads, self.label(self.route[0]).ticks, 0);
        for ends in self.route.windows(2).filter(|_| !table.visits.is_empty()) {
            let tick = begin + waits + Tick::from(whole.saturating_sub(self.label(ends[0]).ticks));
            waits +=
                roads.exit(ends[0], ends[1]).map_or(0, |exit| wait_for_room(roads, &table.visits, ends[0], exit, tick));
        }
        waits
    }

    pub fn bytes(&self) -> usize {
        self.labels.bytes() + size_of_val(&self.band[..])
    }
}

impl Greed {
    /// How many nodes the search for a route of so many edges should settle.
    pub fn allowance(self, edges: f32) -> usize {
        (self.nodes_per_edge * (edges + 40.0)) as usize
    }
}

impl Default for RouteSearch {
    fn default() -> Self {
        Self { queue: Queue::default(), next: Paged::new((NodeId(0), false)), is_fetched: Paged::new(false) }
    }
}

impl RouteSearch {
    /// The robot sets out at `tick`.
    pub fn field(
        &mut self,
        Known { roads, access, closures, visits, costs }: Known,
        robot: RobotId,
        [start, target]: [NodeId; 2],
        tick: Tick,
        greed: Greed,
    ) -> Option<Field> {
        let absent = [robot, closures.of(target.into()).owner.robot().unwrap_or(robot)];
        let heading = (roads.point(target) - roads.point(start)).try_normalize(0.0).unwrap_or_default();
        let line = (roads.point(start), heading / roads.radius(start));
        let context = Context { roads, access, closures, visits, costs, robot, bend: costs.bend(robot), line, absent };
        let estimate = roads.estimator(start, 1.0);
        let tick_at = |node: NodeId| tick + (estimate(node) * costs.slowdown) as Tick / TICK;
        let (labels, work) = self.settle(&context, [start, target], greed, tick_at)?;
        let onward = |&node: &NodeId| (node != target).then(|| self.next.get(node.index()).0);
        let route: Vec<_> = std::iter::successors(Some(start), onward).collect();
        let mut pushes = Vec::new();
        route.windows(2).for_each(|ends| context.pushed(ends, tick_at, &mut pushes));
        let mut field = Field { labels, route, band: Vec::new(), pushes, work };
        self.widen(&context, &mut field, tick_at);
        Some(field)
    }

    /// Labels nodes from the target on until the start is settled, and counts them.
    fn settle(
        &mut self,
        context: &Context,
        [start, target]: [NodeId; 2],
        greed: Greed,
        tick_at: impl Fn(NodeId) -> Tick,
    ) -> Option<(Paged<Label>, usize)> {
        let (roads, mut weight, mut work) = (context.roads, greed.weight, 0);
        let mut labels = Paged::new(Label { cost: UNREACHED, ticks: 0, onward: Direction::default() });
        let estimate = roads.estimator(start, LANDMARKS);
        let rank = |node: NodeId, cost: Cost, weight: f32| cost.saturating_add((weight * estimate(node)) as Cost);
        let mut greedier_at = greed.allowance(estimate(target) / (2 * TICK) as f32) * 3 / 2;
        self.queue.clear();
        self.next.clear();
        self.is_fetched.clear();
        labels.at(target.index()).cost = 0;
        self.queue.push(0, target.0);
        loop {
            let node = NodeId(self.queue.pop()?);
            if std::mem::replace(&mut self.next.at(node.index()).1, true) {
                continue;
            }
            work += 1;
            if node == start {
                return Some((labels, work));
            }
            if work == greedier_at {
                (weight, greedier_at) = (1.3 * weight, greedier_at * 4 / 3);
                for open in self.queue.drain() {
                    self.queue.push(rank(NodeId(open), labels.get(open as usize).cost, weight), open);
                }
            }
            let (label, there) = (labels.get(node.index()), context.arrive(node));
            for exit in roads.exits(node) {
                let known = labels.get(exit.to.index()).cost;
                if known <= label.cost + Cost::from(exit.length) || self.next.get(exit.to.index()).1 {
                    continue;
                }
                self.prefetch(context, exit.to, true);
                if let Some(further) = context.step_back(&there, label, exit, &tick_at).filter(|it| it.cost < known) {
                    *labels.at(exit.to.index()) = further;
                    self.next.at(exit.to.index()).0 = node;
                    self.queue.push(rank(exit.to, further.cost, weight), exit.to.0);
                }
            }
        }
    }

    /// Labels the nodes within a few edges of the route, ring by ring, from the target's end on.
    fn widen(&mut self, context: &Context, field: &mut Field, tick_at: impl Fn(NodeId) -> Tick) {
        let mut band: Vec<NodeId> = field.route.iter().rev().copied().collect();
        self.next.clear();
        band.iter().for_each(|node| self.next.at(node.index()).1 = true);
        let mut done = 0;
        let width = if context.costs.is_sparse() { BAND } else { BAND_AMONG_SPOTS };
        for _ in 0..if context.costs.is_hasty { width * 2 / 3 } else { width } {
            for index in std::mem::replace(&mut done, band.len())..done {
                let (node, label) = (band[index], field.label(band[index]));
                let there = context.arrive(node);
                for exit in context.roads.exits(node) {
                    let known = field.label(exit.to).cost;
                    if known > label.cost + Cost::from(exit.length) {
                        let Some(further) = context.step_back(&there, label, exit, &tick_at) else { continue };
                        if further.cost < known {
                            *field.labels.at(exit.to.index()) = further;
                        }
                    }
                    if !std::mem::replace(&mut self.next.at(exit.to.index()).1, true) {
                        self.prefetch(context, exit.to, false);
                        band.push(exit.to);
                    }
                }
            }
        }
        field.band = band;
    }

    #[inline(always)]
    fn prefetch(&mut self, Context { roads, closures, costs, .. }: &Context, node: NodeId, with_estimates: bool) {
        let patch = Patch::of(node);
        if !self.is_fetched.get(patch.index()) {
            *self.is_fetched.at(patch.index()) = true;
            roads.prefetch(patch, with_estimates);
            closures.prefetch(roads, patch);
            costs.prefetch(patch);
        }
    }
}

impl Context<'_> {
    fn pushed(&self, ends: &[NodeId], tick_at: impl Fn(NodeId) -> Tick, found: &mut Vec<RobotId>) {
        for exit in self.roads.exits(ends[0]).iter().filter(|exit| exit.to == ends[1]) {
            for place in [exit.to.into(), self.roads.place(exit.edge)] {
                let closure = self.closure(place);
                found.extend(closure.owner.robot().filter(|_| closure.since <= tick_at(exit.to)));
            }
        }
    }

    #[inline(always)]
    fn closure(&self, place: Place) -> Closure {
        self.closures.without(place, self.absent).unwrap_or(Closure::OPEN)
    }

    #[inline(always)]
    fn arrive(&self, node: NodeId) -> Head {
        Head { node, congestion: self.costs.beside(node, self.line), closure: self.closure(node.into()) }
    }

    /// The label of the exit's far end, for a robot that drives from there to the head.
    #[inline(always)]
    fn step_back(&self, head: &Head, label: Label, exit: &Exit, tick_at: impl Fn(NodeId) -> Tick) -> Option<Label> {
        let (&Head { node, congestion, closure: here }, back) = (head, exit.reversed(head.node));
        let (toll, onward) = (self.access.toll(self.roads, exit.to, &back)?, back.direction);
        let mut cost = toll + congestion.drive(exit, onward) + (self.bend * label.onward.bend(onward)) as Cost;
        if exit.signs.any(Signs::LIMITED) {
            cost += TICK * wait_for_room(self.roads, self.visits, exit.to, &back, tick_at(exit.to));
        }
        let edge = self.closure(self.roads.place(exit.edge));
        let closure = if edge.since <= here.since { edge } else { here };
        if let Some(other) = closure.owner.robot() {
            let tick = tick_at(node);
            let is_late = closure.since > tick && self.costs.is_sparse() && !self.costs.has_setbacks(self.robot);
            let price = self.costs.push(self.closures, [self.robot, other], tick.saturating_sub(closure.since));
            cost += (price as f32 * if is_late { PUSH_IF_LATE } else { PUSH_ON_EDGE }) as Cost;
        }
        let (cost, ticks) =
            (label.cost.saturating_add(cost).min(UNREACHED / 4), label.ticks.saturating_add(exit.ticks));
        Some(Label { cost, ticks, onward })
    }
}

fn wait_for_room(roads: &Roads, visits: &Visits, from: NodeId, exit: &Exit, tick: Tick) -> Tick {
    let wait = roads.entered(from, exit).into_iter().map(|limited| visits.likely_wait(limited, tick)).max();
    wait.map_or(0, |wait| if wait > LAST_TICK { WAIT_FOR_RESTING } else { wait })
}
