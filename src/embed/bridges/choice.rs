//! Decides which ways become bridges, and which cells must make room for one.

use rayon::prelude::*;

use super::flood::Way;
use super::network::Network;
use crate::geometry::{Point, Segment, path_length, segments};
use crate::graph::{CellId, Graph, Link, Obstacles, SlotId};

/// What a bridge must save over the shortest drive without it, in radii.
const WORTH_A_BRIDGE: f64 = 3.0;
/// What it must save if it costs a cell: more than the way round a pillar, less than the way through the next room.
const WORTH_A_CELL: f64 = 40.0;
/// A way of this many radii is an aisle. It carries traffic of its own, so it is worth a cell for a smaller saving.
const AISLE: f64 = 25.0;
const WORTH_A_CELL_IN_AN_AISLE: f64 = 12.0;
/// A straight leg replaces at most this many steps at a time, which keeps straightening linear in a way's length.
const LONGEST_LEAP: usize = 256;

#[derive(Default)]
pub struct Choice {
    pub bridges: Vec<Link>,
    /// Cells whose robots would shut a door or an aisle.
    pub in_the_way: Vec<CellId>,
}

/// Takes open ways before blocked ones, and short before long, each if it shortens the drive between its slots.
pub fn choose(
    graph: &Graph,
    obstacles: &Obstacles,
    ways: Vec<Way>,
    keep_going: &(dyn Fn() -> bool + Sync),
) -> Option<Choice> {
    let judge = |way| keep_going().then(|| Candidate::new(way, graph, obstacles));
    let mut candidates: Vec<Candidate> = ways.into_par_iter().map(judge).collect::<Option<_>>()?;
    // The flood reasons about the walls; this certifies it.
    candidates.retain(|it| segments(&it.way.path).all(|leg| graph.walls().is_clear(leg, graph.radius().certified())));
    candidates.sort_by_key(|candidate| (candidate.blocker.is_some(), candidate.length.to_bits()));

    let radius = graph.radius().get();
    let (mut network, mut choice) = (Network::new(graph), Choice::default());
    for Candidate { way: Way { slots, path }, length, blocker } in candidates {
        if !keep_going() {
            return None;
        }
        let saving = match blocker {
            None => WORTH_A_BRIDGE,
            Some(_) if length > AISLE * radius => WORTH_A_CELL_IN_AN_AISLE,
            Some(_) => WORTH_A_CELL,
        };
        if !network.reaches(slots, length + saving * radius) {
            network.add(slots, length);
            let ([from, to], via) = (slots, path[1..path.len() - 1].to_vec());
            match blocker {
                None => choice.bridges.push(Link { from, to, via, is_bridge: true }),
                Some(cell) => choice.in_the_way.push(cell),
            }
        }
    }
    Some(choice)
}

struct Candidate {
    way: Way,
    length: f64,
    blocker: Option<CellId>,
}

impl Candidate {
    fn new(Way { slots, path }: Way, graph: &Graph, obstacles: &Obstacles) -> Self {
        let is_clear = |leg| obstacles.is_clear(leg, &slots);
        let path = straightened(&straightened(&path, is_clear), is_clear);
        // Of the cells in the way, the one with the fewest links is missed least.
        let links = |cell: CellId| cell.slots().iter().map(|&slot| graph.links_at(slot).count()).sum::<usize>();
        let blocker = segments(&path)
            .flat_map(|leg| obstacles.slots_within(leg, 2.0 * graph.radius().certified()))
            .filter(|slot| !slots.contains(slot))
            .map(SlotId::cell)
            .min_by_key(|&cell| (links(cell), cell));
        Self { length: path_length(&path), way: Way { slots, path }, blocker }
    }
}

/// Leaps from point to point as far as is clear. Where no leap is, it keeps the path's own leg.
fn straightened(path: &[Point], is_clear: impl Fn(Segment) -> bool) -> Vec<Point> {
    let (mut kept, mut from) = (vec![path[0]], 0);
    while from + 1 < path.len() {
        let longest = (path.len() - 1 - from).min(LONGEST_LEAP);
        let leaps = std::iter::successors(Some(longest), |leap| Some(leap * 7 / 8)).take_while(|&leap| leap > 1);
        from += leaps.into_iter().find(|leap| is_clear(Segment::new(path[from], path[from + leap]))).unwrap_or(1);
        kept.push(path[from]);
    }
    kept
}
