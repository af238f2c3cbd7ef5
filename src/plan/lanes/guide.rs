//! Where a robot should drive, leaving aside when: the cheapest ways to its goal, with tolls on busy lanes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::calendar::{Calendar, NEVER};
use super::network::{ArcId, NodeId};
use super::roadmap::{Cost, RADIUS, Roadmap, UNREACHED};
use super::tune;

/// The detour that is as bad as an edge that a parked robot closes.
pub const CLOSED_TOLL: Cost = 30 * RADIUS;

pub struct Guide<'a> {
    roadmap: &'a Roadmap,
    /// Each arc's length and toll.
    costs: Vec<Cost>,
    labels: Vec<Label>,
    touched: Vec<NodeId>,
    queue: BinaryHeap<Reverse<u64>>,
    /// The settled nodes of the last search.
    settled: Vec<NodeId>,
    /// The most that a way worth trying may cost.
    bound: Cost,
    tolls: [f64; 3],
    slack: [f64; 2],
}

#[derive(Clone, Copy)]
struct Label {
    to_goal: Cost,
    from_start: Cost,
    is_settled: bool,
}

const BLANK: Label = Label { to_goal: UNREACHED, from_start: UNREACHED, is_settled: false };

/// Whether a search may cross edges that parked robots close.
#[derive(Clone, Copy, PartialEq)]
pub enum Closed {
    Avoided,
    Tolled,
}

impl<'a> Guide<'a> {
    pub fn new(roadmap: &'a Roadmap) -> Self {
        let edges = (0..roadmap.edge_count() as u32).map(super::network::EdgeId);
        Self {
            roadmap,
            costs: edges.flat_map(|edge| [roadmap.length(edge); 2]).collect(),
            labels: vec![BLANK; roadmap.node_count()],
            touched: Vec::new(),
            queue: BinaryHeap::new(),
            settled: Vec::new(),
            bound: 0,
            tolls: [tune("WITH", 0.01), tune("AGAINST", 0.05), tune("NEAR", 0.0)],
            slack: [tune("SLACK", 0.15), tune("SLACK0", 8.0)],
        }
    }

    /// Searches back from the goal until it has all ways that cost little more than the best. False if there is none.
    pub fn search(&mut self, calendar: &Calendar, start: NodeId, goal: NodeId, closed: Closed) -> bool {
        self.touched.drain(..).for_each(|node| self.labels[node.index()] = BLANK);
        self.queue.clear();
        self.settled.clear();
        self.bound = UNREACHED;
        self.reach(goal, 0, start);
        while let Some(Reverse(key)) = self.queue.pop() {
            let (total, node) = ((key >> 32) as Cost, NodeId(key as u32));
            if total > self.bound {
                break;
            }
            let label = &mut self.labels[node.index()];
            if std::mem::replace(&mut label.is_settled, true) {
                continue;
            }
            let to_goal = label.to_goal;
            self.settled.push(node);
            if node == start {
                self.bound = (f64::from(to_goal) * (1.0 + self.slack[0]) + self.slack[1] * f64::from(RADIUS)) as Cost;
            }
            for exit in self.roadmap.exits(node) {
                if closed == Closed::Tolled || calendar.closed_from(exit.arc.edge()) == NEVER {
                    self.reach(exit.to, to_goal.saturating_add(self.cost(calendar, exit.arc.reversed())), start);
                }
            }
        }
        self.labels[start.index()].is_settled
    }

    /// The arcs of all the good ways that the last search found, each after every arc that leads to it.
    pub fn good_arcs(&mut self, calendar: &Calendar, start: NodeId, mut add: impl FnMut(NodeId, ArcId, NodeId)) {
        let labels = &mut self.labels;
        self.settled
            .sort_unstable_by_key(|node| Reverse(u64::from(labels[node.index()].to_goal) << 32 | u64::from(node.0)));
        labels[start.index()].from_start = 0;
        for &node in &self.settled {
            let here = self.labels[node.index()];
            if here.from_start == UNREACHED {
                continue;
            }
            for exit in self.roadmap.exits(node) {
                let there = self.labels[exit.to.index()];
                if !there.is_settled || there.to_goal >= here.to_goal || calendar.closed_from(exit.arc.edge()) == 0 {
                    continue;
                }
                let from_start = here.from_start.saturating_add(self.cost(calendar, exit.arc));
                if from_start.saturating_add(there.to_goal) <= self.bound {
                    self.labels[exit.to.index()].from_start = there.from_start.min(from_start);
                    add(node, exit.arc, exit.to);
                }
            }
        }
    }

    /// How much more than the best good way from the start to `head` it costs to get there by this arc.
    pub fn detour(&self, calendar: &Calendar, tail: NodeId, arc: ArcId, head: NodeId) -> Cost {
        let [tail, head] = [tail, head].map(|node| self.labels[node.index()].from_start);
        tail.saturating_add(self.cost(calendar, arc)).saturating_sub(head)
    }

    /// The cheapest way that the last search found.
    pub fn best_way(&self, calendar: &Calendar, start: NodeId) -> Vec<ArcId> {
        let (mut way, mut node) = (Vec::new(), start);
        loop {
            let here = self.labels[node.index()].to_goal;
            let onward = self.roadmap.exits(node).iter().filter(|exit| self.labels[exit.to.index()].to_goal < here);
            let cost = |arc, to: NodeId| self.labels[to.index()].to_goal.saturating_add(self.cost(calendar, arc));
            let Some(exit) = onward.min_by_key(|exit| cost(exit.arc, exit.to)) else { return way };
            way.push(exit.arc);
            node = exit.to;
        }
    }

    /// Raises the tolls for one more robot on the arc. Oncoming traffic pays most, so one-way streets emerge.
    pub fn record(&mut self, arc: ArcId) {
        let length = f64::from(self.roadmap.length(arc.edge()));
        self.costs[arc.index()] += (length * self.tolls[0]).round() as Cost;
        self.costs[arc.reversed().index()] += (length * self.tolls[1]).round() as Cost;
    }

    #[inline]
    pub fn cost(&self, calendar: &Calendar, arc: ArcId) -> Cost {
        self.costs[arc.index()] + if calendar.closed_from(arc.edge()) == NEVER { 0 } else { CLOSED_TOLL }
    }

    #[inline]
    fn reach(&mut self, node: NodeId, to_goal: Cost, start: NodeId) {
        let label = &mut self.labels[node.index()];
        if to_goal < label.to_goal && !label.is_settled {
            if label.to_goal == UNREACHED {
                self.touched.push(node);
            }
            label.to_goal = to_goal;
            let total = to_goal.saturating_add(self.roadmap.estimate(node, start));
            self.queue.push(Reverse(u64::from(total) << 32 | u64::from(node.0)));
        }
    }
}
