//! Replaces the axis's runs of short edges by long straight stretches.

use rayon::prelude::*;

use super::axis::Axis;
use crate::geometry::{Segment, Walls};
use crate::graph::Corridors;

/// Nodes of the axis, from one junction or dead end to the next.
type Run = Vec<u32>;

pub fn straighten(axis: &Axis, walls: &Walls) -> Corridors {
    let runs = merge_junctions(axis, runs(axis));
    let mut stretches: Vec<[u32; 2]> = runs.par_iter().flat_map_iter(|run| stretches(axis, walls, run)).collect();
    stretches.iter_mut().for_each(|ends| ends.sort_unstable());
    stretches.sort_unstable();
    stretches.dedup();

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

/// Where two junctions nearly coincide, leads the runs of one on to the other.
fn merge_junctions(axis: &Axis, runs: Vec<Run>) -> Vec<Run> {
    let mut is_free: Vec<bool> = axis.neighbours.iter().map(|neighbours| neighbours.len() > 2).collect();
    let mut extensions: Vec<Run> = vec![Vec::new(); axis.nodes.len()];
    let mut kept = Vec::new();
    for run in runs {
        let (first, last) = (run[0] as usize, run[run.len() - 1] as usize);
        let is_near = |&node: &u32| {
            (axis.nodes[node as usize].at - axis.nodes[last].at).norm() < axis.leeway(node).min(axis.radius.get())
        };
        if first != last && is_free[first] && extensions[last].is_empty() && run.iter().all(is_near) {
            (is_free[first], is_free[last]) = (false, false);
            extensions[first] = run[1..].to_vec();
        } else {
            kept.push(run);
        }
    }
    for run in &mut kept {
        for _ in 0..2 {
            run.extend(&extensions[run[run.len() - 1] as usize]);
            run.reverse();
        }
    }
    kept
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
