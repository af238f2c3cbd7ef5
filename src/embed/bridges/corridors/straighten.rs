//! Replaces the axis's runs of short edges by long straight stretches.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::axis::Axis;
use crate::geometry::{Segment, Walls};
use crate::graph::Corridors;

/// Stretches shorter than this many radii are closed up where there is room.
const SHORT: f64 = 0.5;

/// Nodes of the axis, from one junction or dead end to the next.
type Run = Vec<u32>;

pub fn straighten(axis: &Axis, walls: &Walls) -> Corridors {
    let stretches: Vec<_> = runs(axis).par_iter().flat_map_iter(|run| stretches(axis, walls, run)).collect();
    let stretches = close_up(axis, walls, &stretches);

    let mut used = stretches.concat();
    used.sort_unstable();
    used.dedup();
    let number = |node: u32| used.partition_point(|&other| other < node) as u32;
    Corridors {
        points: used.iter().map(|&node| axis.nodes[node as usize].at).collect(),
        stretches: stretches.into_iter().map(|ends| ends.map(number)).collect(),
    }
}

fn runs(axis: &Axis) -> Vec<Run> {
    let mut unvisited = axis.neighbours.clone();
    let is_plain = |node: usize| axis.neighbours[node].len() == 2;
    let nodes = || 0..axis.nodes.len();
    let mut runs = Vec::new();
    // What the first pass leaves are rings with no junction.
    for start in nodes().filter(|&node| !is_plain(node)).chain(nodes()) {
        while !unvisited[start].is_empty() {
            let (mut run, mut node) = (vec![start as u32], start);
            while let Some(next) = unvisited[node].pop() {
                unvisited[next as usize].retain(|other| *other as usize != node);
                run.push(next);
                node = next as usize;
                if !is_plain(node) {
                    break;
                }
            }
            runs.push(run);
        }
    }
    runs
}

/// Douglas and Peucker's method, with each node's own leeway, and an exact check of each stretch against the walls.
fn stretches(axis: &Axis, walls: &Walls, run: &[u32]) -> Vec<[u32; 2]> {
    let at = |node: u32| axis.nodes[node as usize].at;
    let (mut open, mut done) = (vec![run], Vec::new());
    while let Some(part) = open.pop() {
        let ends = [part[0], part[part.len() - 1]];
        let stretch = Segment::new(at(ends[0]), at(ends[1]));
        let stray = |index: usize| stretch.distance_squared_to(at(part[index])).sqrt() / axis.leeway(part[index]);
        let worst = (1..part.len() - 1).map(|index| (stray(index), index)).max_by(|a, b| a.0.total_cmp(&b.0));
        match worst {
            Some((stray, index)) if stray > 1.0 || !walls.is_clear(stretch, axis.radius.certified()) => {
                open.extend([&part[..=index], &part[index..]]);
            }
            _ => done.extend((ends[0] != ends[1]).then_some(ends)),
        }
    }
    done
}

/// Takes out very short stretches, as between the two halves of a crossing, by moving one end onto the other.
fn close_up(axis: &Axis, walls: &Walls, stretches: &[[u32; 2]]) -> Vec<[u32; 2]> {
    let mut neighbours = BTreeMap::<u32, BTreeSet<u32>>::new();
    for &[a, b] in stretches {
        neighbours.entry(a).or_default().insert(b);
        neighbours.entry(b).or_default().insert(a);
    }
    let way = |a: u32, b: u32| Segment::new(axis.nodes[a as usize].at, axis.nodes[b as usize].at);
    let nodes: Vec<u32> = neighbours.keys().copied().collect();
    for node in nodes {
        let others = &neighbours[&node];
        let can_take_over = |&heir: &u32| {
            way(node, heir).length() < axis.leeway(node).min(SHORT * axis.radius.get())
                && others.len() + neighbours[&heir].len() > 2
                && others.iter().all(|&other| walls.is_clear(way(heir, other), axis.radius.certified()))
        };
        let Some(heir) = others.iter().copied().find(can_take_over) else { continue };
        for other in neighbours.remove(&node).unwrap_or_default() {
            neighbours.entry(other).or_default().remove(&node);
            if other != heir {
                neighbours.entry(other).or_default().insert(heir);
                neighbours.entry(heir).or_default().insert(other);
            }
        }
    }
    neighbours.iter().flat_map(|(&a, others)| others.range(a..).map(move |&b| [a, b])).collect()
}
