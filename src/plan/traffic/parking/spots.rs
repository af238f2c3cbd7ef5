//! Chooses places to park that leave a lane to each of them: a well-formed infrastructure.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::plan::roadmap::{Exit, LONGEST_EDGE, NodeId, Paged, Roads, frame};
use crate::plan::traffic::fleet::Fleet;
use crate::plan::traffic::order::forecast;
use crate::plan::traffic::parallel::Workers;
use crate::plan::traffic::problem::{Failure, Problem};
use crate::plan::traffic::table::Footprints;

/// A spot may cut a lane where a search of this many nodes finds a way round it: on the lattice, and among slots.
const DETOUR: usize = 60;
const DETOUR_AMONG_SLOTS: usize = 300;
/// Every so many rows and columns of the lattice are left as lanes, unless spots run short.
const BLOCK: i64 = 3;
/// What it weighs against a spot that it lies in such a lane, where a quiet place weighs up to 1.
const IN_LANE: f32 = 1.7;
/// Spots lie where the load is below this many times the mean, or else where it is lowest, up to so many for each robot.
const QUIET: f32 = 1.5;
const SPOTS: f32 = 1.3;
/// Beside the slots, nodes with up to this many times the mean load make up for those that are lost.
const BUSY: f32 = 3.0;
/// A spot among slots may cut off this many nodes that no other spot needs.
const NOOK: usize = 3;
/// If the spots are then fewer than so many for each robot, slots are added that cut off others: first those that cut
/// off the fewest nodes, up to the most.
const SPOTS_AMONG_SLOTS: f32 = 1.003;
const MOST_CUT_OFF: usize = 100;

/// There are none if they would be too few.
pub fn choose(problem: &Problem) -> Result<Option<FxHashSet<NodeId>>, Failure> {
    let (roads, robots) = (&problem.roads, problem.tasks.len());
    if robots > roads.own_nodes().len() {
        return Ok(None);
    }
    let mut fleet = Fleet::new(problem);
    forecast(&mut fleet, &mut Workers::new(), &problem.robots().collect::<Vec<_>>())?;
    let load = |node: NodeId| {
        let around = roads.exits(node).iter().map(|exit| fleet.costs.load(exit.to));
        (fleet.costs.load(node) + around.clone().sum::<f32>()) / (1 + around.len()) as f32
    };
    let mean = roads.own_nodes().map(load).sum::<f32>() / roads.own_nodes().len() as f32 + f32::EPSILON;
    let load = |node: NodeId| load(node) / mean;
    let spots = if problem.spots.is_empty() { on_lattice(problem, load) } else { among_slots(problem, load) }?;
    Ok(Some(spots).filter(|spots| spots.len() >= robots))
}

/// `load` is in times the mean.
fn on_lattice(problem: &Problem, load: impl Fn(NodeId) -> f32) -> Result<FxHashSet<NodeId>, Failure> {
    let (roads, mut parking) = (&problem.roads, Parking::new(&problem.roads, DETOUR));
    let Some(polygon) = roads.site.floor().polygons.iter().max_by(|a, b| a.area().total_cmp(&b.area())) else {
        return Ok(parking.spots);
    };
    let frame = frame(polygon, roads.classes[0].radius);
    let harm = |node: NodeId| {
        let is_lane = (frame * roads.point(node)).iter().any(|at| (at.round() as i64 + 1) % BLOCK == 0);
        load(node) / QUIET + if is_lane { IN_LANE } else { 0.0 }
    };
    for (harm, node) in least_first(roads, harm) {
        if harm > 1.0 && parking.spots.len() as f32 > SPOTS * problem.tasks.len() as f32 {
            break;
        }
        problem.go_on()?;
        parking.add(node, CutOff::Nodes(0));
    }
    Ok(parking.spots)
}

/// The slots, less those in doors and wherever else a robot would close the only lane.
fn among_slots(problem: &Problem, load: impl Fn(NodeId) -> f32) -> Result<FxHashSet<NodeId>, Failure> {
    let (slots, others): (Vec<_>, Vec<_>) =
        least_first(&problem.roads, load).into_iter().partition(|(_, node)| problem.spots.contains(node));
    let mut parking = Parking::new(&problem.roads, DETOUR_AMONG_SLOTS);
    for &(_, node) in slots.iter().chain(others.iter().take_while(|&&(load, _)| load <= BUSY)) {
        problem.go_on()?;
        parking.add(node, CutOff::Nodes(NOOK));
    }
    for most in std::iter::successors(Some(NOOK), |most| Some(2 * most)).take_while(|&most| most <= MOST_CUT_OFF) {
        for &(_, node) in &slots {
            if (parking.spots.len() as f32) < SPOTS_AMONG_SLOTS * problem.tasks.len() as f32 {
                problem.go_on()?;
                parking.add(node, CutOff::NodesAndSpots(most));
            }
        }
    }
    Ok(parking.spots)
}

fn least_first(roads: &Roads, key: impl Fn(NodeId) -> f32) -> Vec<(f32, NodeId)> {
    let mut nodes: Vec<_> = roads.own_nodes().map(|node| (key(node), node)).collect();
    nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
    nodes
}

/// What a robot on a new spot may cut off from the lanes, on each of its sides.
#[derive(Clone, Copy)]
enum CutOff {
    /// Up to so many nodes.
    Nodes(usize),
    /// The same, and the spots beside them. Robots then have to make way there.
    NodesAndSpots(usize),
}

struct Parking<'a> {
    roads: &'a Roads<'a>,
    footprints: Footprints<'a>,
    /// For each place, how many parked robots would cover it or cut it off.
    covered: Vec<u8>,
    spots: FxHashSet<NodeId>,
    /// How many nodes the search for a way round a spot looks at.
    detour: usize,
    is_reached: Paged<bool>,
}

impl<'a> Parking<'a> {
    fn new(roads: &'a Roads<'a>, detour: usize) -> Self {
        Self {
            roads,
            footprints: Footprints::new(roads),
            covered: vec![0; roads.place_count()],
            spots: FxHashSet::default(),
            detour,
            is_reached: Paged::new(false),
        }
    }

    /// Adds the node, unless a robot there would block a lane or cut off more than it may.
    fn add(&mut self, node: NodeId, cut_off: CutOff) {
        if self.covered[node.index()] > 0 {
            return;
        }
        let (roads, mut lost) = (self.roads, self.footprints.of_node(node).to_vec());
        let mut around: SmallVec<[NodeId; 16]> = SmallVec::new();
        for near in roads.own_nodes_near(roads.point(node), (2.0 + LONGEST_EDGE) * roads.radius(node)) {
            let is_lost = |exit: &Exit| {
                self.is_open(exit) && (lost.contains(&exit.to.into()) || lost.contains(&roads.place(exit.edge)))
            };
            around.extend(roads.exits(near).iter().any(is_lost).then_some(near));
        }
        lost.iter().for_each(|place| self.covered[place.index()] += 1);
        let (CutOff::Nodes(most) | CutOff::NodesAndSpots(most)) = cut_off;
        for index in 0..around.len() {
            let side = self.reached(around[index], most + 1, |_| false);
            for &node in side.iter().filter(|_| side.len() <= most) {
                self.covered[node.index()] += 1;
                lost.push(node.into());
                around.extend(roads.exits(node).iter().map(|exit| exit.to).filter(|it| self.spots.contains(it)));
            }
        }
        let has_lane = |&spot: &NodeId| self.open_exits(spot).next().is_some();
        let have_lanes = around.iter().filter(|near| self.spots.contains(near)).chain([&node]).all(has_lane);
        if (have_lanes || matches!(cut_off, CutOff::NodesAndSpots(_))) && self.are_connected(around) {
            self.spots.insert(node);
        } else {
            lost.iter().for_each(|place| self.covered[place.index()] -= 1);
        }
    }

    fn is_open(&self, exit: &Exit) -> bool {
        self.roads.is_own(exit.to)
            && self.covered[exit.to.index()] == 0
            && self.covered[self.roads.place(exit.edge).index()] == 0
    }

    fn open_exits(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.roads.exits(node).iter().filter(|exit| self.is_open(exit)).map(|exit| exit.to)
    }

    /// Whether short ways lead between those of the nodes that are not covered.
    fn are_connected(&mut self, mut nodes: SmallVec<[NodeId; 16]>) -> bool {
        nodes.retain(|node| self.covered[node.index()] == 0);
        if let Some(first) = nodes.pop().filter(|_| !nodes.is_empty()) {
            self.reached(first, self.detour, |found| {
                nodes.retain(|it| *it != found);
                nodes.is_empty()
            });
        }
        nodes.is_empty()
    }

    /// The node, unless it is covered, and those that open lanes lead to: the nearest `most` or a few more, or up to
    /// the one that is the last.
    fn reached(&mut self, from: NodeId, most: usize, mut is_last: impl FnMut(NodeId) -> bool) -> Vec<NodeId> {
        let (mut found, mut next) = (Vec::from_iter((self.covered[from.index()] == 0).then_some(from)), 0);
        self.is_reached.clear();
        *self.is_reached.at(from.index()) = true;
        while let Some(&node) = found.get(next).filter(|_| found.len() < most) {
            for exit in self.roads.exits(node) {
                if self.is_open(exit) && !std::mem::replace(self.is_reached.at(exit.to.index()), true) {
                    found.push(exit.to);
                    if is_last(exit.to) {
                        return found;
                    }
                }
            }
            next += 1;
        }
        found
    }
}
