//! A complete search over the joint positions of a few robots, which move one at a time.

use rustc_hash::FxHashSet;

use crate::geometry::Segment;
use crate::plan::roadmap::{Cost, Exit, NodeId, Queue, Roads, Signs, UNREACHED};

pub const MOST_ROBOTS: usize = 6;
/// The distance still to go counts this many times, which finds long solutions quickly.
const GREEDY: Cost = 3;

type Positions = [NodeId; MOST_ROBOTS];

struct State {
    positions: Positions,
    cost: Cost,
    parent: u32,
    /// Who moved to get here, and how.
    step: Option<(u8, Exit)>,
}

/// The steps that take each robot from its node to one where its table of distances, if it has one, says 0.
/// `is_open` is told where all stand. It counts `budget` down for each state, and gives up at 0.
pub fn untangle(
    roads: &Roads,
    robots: &[(NodeId, Option<Vec<Cost>>)],
    is_open: impl Fn(&[NodeId], NodeId, &Exit) -> bool,
    budget: &mut usize,
) -> Option<Vec<(usize, Exit)>> {
    let mut seen = FxHashSet::default();
    let is_new = |positions| {
        let is_new = seen.insert(positions);
        *budget = budget.checked_sub(is_new.into())?;
        Some(is_new)
    };
    let found = search(roads, robots, &is_open, GREEDY, is_new)?;
    // A greedy search meanders. Among the positions that it has seen, a patient one finds a short way.
    search(roads, robots, &is_open, 0, |positions| Some(seen.remove(&positions))).or(Some(found))
}

/// Best first, with the distance still to go counted `weight` times. `admit` is asked once a position is reached.
fn search(
    roads: &Roads,
    robots: &[(NodeId, Option<Vec<Cost>>)],
    is_open: impl Fn(&[NodeId], NodeId, &Exit) -> bool,
    weight: Cost,
    mut admit: impl FnMut(u128) -> Option<bool>,
) -> Option<Vec<(usize, Exit)>> {
    let to_go = |positions: &Positions| {
        let each = robots.iter().zip(positions).filter_map(|((_, table), node)| Some(table.as_ref()?[node.index()]));
        each.fold(0, Cost::saturating_add)
    };
    let positions: Positions = std::array::from_fn(|k| robots.get(k).map_or(NodeId(0), |&(start, _)| start));
    let (mut states, mut queue) = (vec![State { positions, cost: 0, parent: u32::MAX, step: None }], Queue::default());
    (to_go(&positions) != UNREACHED && admit(fingerprint(&positions))?).then(|| queue.push(0, 0))?;
    while let Some(id) = queue.pop() {
        let State { positions, cost, step, .. } = states[id as usize];
        let passing =
            step.filter(|(_, exit)| roads.signs(exit.to).any(Signs::NO_STOPPING)).map(|(robot, _)| robot.into());
        if to_go(&positions) == 0 && passing.is_none() {
            let chain = std::iter::successors(Some(&states[id as usize]), |state| states.get(state.parent as usize));
            let steps: Vec<_> = chain.filter_map(|state| state.step).collect();
            return Some(steps.into_iter().rev().map(|(robot, exit)| (robot.into(), exit)).collect());
        }
        for robot in (0..robots.len()).filter(|&robot| passing.is_none_or(|only: usize| only == robot)) {
            let (from, all) = (positions[robot], &positions[..robots.len()]);
            for exit in roads.exits(from).iter().filter(|exit| is_open(all, from, exit)) {
                let is_ride = exit.signs.any(Signs::RIDE);
                let way = if is_ride { Segment::point(roads.point(exit.to)) } else { roads.way(from, exit) };
                let is_clear = |other: usize| {
                    let apart = roads.radius(from) + roads.radius(positions[other]);
                    other == robot || way.distance_squared_to(roads.point(positions[other])) >= apart * apart
                };
                let mut next = positions;
                next[robot] = exit.to;
                if (0..robots.len()).all(is_clear) && admit(fingerprint(&next))? {
                    let cost = cost + Cost::from(exit.length);
                    queue.push(cost.saturating_add(weight.saturating_mul(to_go(&next))), states.len() as u32);
                    states.push(State { positions: next, cost, parent: id, step: Some((robot as u8, *exit)) });
                }
            }
        }
    }
    None
}

/// Exact on roadmaps of up to two million nodes. On larger ones, a search may take a new state for one that it has seen.
fn fingerprint(positions: &Positions) -> u128 {
    positions.iter().fold(0, |bits, node| bits << 21 ^ u128::from(node.0))
}
