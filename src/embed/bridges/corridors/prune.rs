//! Cuts the axis back to its cycles, and to the dead ends without which some place would not see a corridor.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::ROOMY;
use super::axis::Axis;
use crate::geometry::{Point, Segment, Vector, Walls};

/// A dead end stays if it leads this many radii beyond the open space at its root, even if all of it is in sight.
const LONGEST_STUB: f64 = 2.5;

/// Gives `None` once `keep_going` says no.
pub fn prune(axis: &mut Axis, walls: &Walls, keep_going: &(dyn Fn() -> bool + Sync)) -> Option<()> {
    let branches = peel(axis);
    let mut parents = vec![0; axis.nodes.len()];
    let mut is_kept = vec![true; axis.nodes.len()];
    for &(node, parent) in &branches {
        parents[node as usize] = parent;
        is_kept[node as usize] = false;
    }
    // From the roots outward: each node leans on the last kept node before it, for as long as that one serves it.
    let mut anchors: Vec<u32> = (0..axis.nodes.len() as u32).collect();
    for (count, &(node, parent)) in branches.iter().rev().enumerate() {
        if count % 1024 == 0 && !keep_going() {
            return None;
        }
        let anchor = [anchors[parent as usize], parent].into_iter().find(|&from| serves(axis, walls, from, node));
        let mut on_the_way = anchor.unwrap_or(node);
        anchors[node as usize] = on_the_way;
        while !is_kept[on_the_way as usize] {
            is_kept[on_the_way as usize] = true;
            anchors[on_the_way as usize] = on_the_way;
            on_the_way = parents[on_the_way as usize];
        }
    }
    // A closet that one node serves keeps an edge, since a corridor is made of stretches. A mere crevice does not.
    for &(node, parent) in branches.iter().rev() {
        let is_alone = !axis.neighbours[parent as usize].iter().any(|&next| is_kept[next as usize]);
        if is_kept[parent as usize] && is_alone && axis.nodes[parent as usize].clearance >= ROOMY * axis.radius.get() {
            is_kept[node as usize] = true;
        }
    }
    for (node, neighbours) in axis.neighbours.iter_mut().enumerate() {
        neighbours.retain(|next| is_kept[node] && is_kept[*next as usize]);
    }
    Some(())
}

/// Takes off leaves until only cycles are left, or the roomiest node of a tree. Each comes with the node it hung on.
fn peel(axis: &Axis) -> Vec<(u32, u32)> {
    let mut degrees: Vec<usize> = axis.neighbours.iter().map(|neighbours| neighbours.len()).collect();
    let leaf = |node: usize| Reverse((axis.nodes[node].clearance.to_bits(), node));
    let mut leaves: BinaryHeap<_> = (0..degrees.len()).filter(|&node| degrees[node] == 1).map(leaf).collect();
    let mut branches = Vec::new();
    while let Some(Reverse((_, node))) = leaves.pop() {
        if let Some(&parent) = axis.neighbours[node].iter().find(|&&next| degrees[next as usize] > 0) {
            branches.push((node as u32, parent));
            degrees[node] = 0;
            degrees[parent as usize] -= 1;
            if degrees[parent as usize] == 1 {
                leaves.push(leaf(parent as usize));
            }
        }
    }
    branches
}

/// Whether the roomy points around `node` are near `anchor`, and see every place where its corridor may pass.
fn serves(axis: &Axis, walls: &Walls, anchor: u32, node: u32) -> bool {
    let radius = axis.radius.get();
    let (from, to) = (axis.nodes[anchor as usize], axis.nodes[node as usize]);
    let (distance, room) = ((to.at - from.at).norm(), to.clearance - ROOMY * radius);
    let farthest = distance + room.max(0.0) + radius;
    let are_in_one_free_disc = farthest <= from.clearance || distance + axis.leeway(anchor) + radius <= to.clearance;
    farthest <= from.clearance + LONGEST_STUB * radius
        && (room < 0.0
            || are_in_one_free_disc
            || is_clear_between((from.at, axis.leeway(anchor)), (to.at, room), walls, radius))
}

/// Whether a robot fits everywhere between two discs, given that it fits everywhere in them.
fn is_clear_between((a, size_a): (Point, f64), (b, size_b): (Point, f64), walls: &Walls, radius: f64) -> bool {
    let distance = (b - a).norm();
    if distance <= (size_a - size_b).abs() {
        return true;
    }
    let (along, slope) = ((b - a) / distance, (size_a - size_b) / distance);
    let across = Vector::new(-along.y, along.x) * (1.0 - slope * slope).sqrt();
    let [left, right] = [across, -across].map(|side| side + along * slope);
    let corners = [a + right * size_a, b + right * size_b, b + left * size_b, a + left * size_a];
    let sides = [0, 1, 2, 3].map(|k| Segment::new(corners[k], corners[(k + 1) % 4]));
    let is_between = |wall: &Segment| sides.iter().all(|side| (side.b - side.a).perp(&(wall.a - side.a)) > 0.0);
    walls.is_clear(sides[0], radius)
        && walls.is_clear(sides[2], radius)
        && !walls.near(Segment::new(a, b), size_a.max(size_b)).any(is_between)
}
