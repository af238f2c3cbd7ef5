//! For tests: a check of a whole graph that uses no index and none of the geometry that built it.

use std::collections::BTreeSet;

use super::{Graph, SlotId};
use crate::geometry::{Point, Region};

/// Panics unless every move is safe on a full floor, every corridor clears the walls, and components are right.
pub fn assert_safe(graph: &Graph) {
    assert_eq!(graph.parts().check(), Ok(()));
    for slots in graph.slots().step_by(3).map(|slot| slot.cell().slots()) {
        let frames = [slots, slots.map(SlotId::next)].map(|slots| slots.map(|slot| graph.position(slot)));
        assert_move_is_safe(graph, &frames, &slots);
    }
    for slot in graph.slots() {
        let ends = [slot, slot.next()];
        assert_move_is_safe(graph, &ends.map(|end| [graph.position(end)]), &ends);
    }
    let mut pairs = BTreeSet::new();
    for link in graph.links() {
        let frames: Vec<_> = graph.link_path(link).into_iter().map(|point| [point]).collect();
        assert_move_is_safe(graph, &frames, &[link.from, link.to]);
        assert!(pairs.insert((link.from.min(link.to), link.from.max(link.to))), "{link:?} is there twice");
    }
    for exchange in graph.exchanges() {
        let [a, b, c, d] = exchange.slots.map(|slot| graph.position(slot));
        assert_move_is_safe(graph, &[&[[a, b, c, d]][..], &exchange.frames, &[[b, c, d, a]]].concat(), &exchange.slots);
    }
    for ends in &graph.corridors().stretches {
        let [a, b] = ends.map(|index| graph.corridors().points[index as usize]);
        assert!(a != b && is_inside(graph.floor(), a) && clearance(graph.floor(), a, b) >= graph.radius().get());
    }
    assert_components_are_connected(graph);
}

/// The least distance from the walls on the straight way from `a` to `b`.
pub fn clearance(floor: &Region, a: Point, b: Point) -> f64 {
    let side = |p: Point, q: Point, r: Point| (q - p).perp(&(r - p)) > 0.0;
    let gap = |c: Point, d: Point| {
        let crosses =
            side(a, b, c) != side(a, b, d) && side(c, d, a) != side(c, d, b) && (b - a).perp(&(d - c)).abs() > 1e-12;
        let ends = [distance(a, c, d), distance(b, c, d), distance(c, a, b), distance(d, a, b)];
        if crosses { 0.0 } else { ends.into_iter().fold(f64::MAX, f64::min) }
    };
    floor.edges().map(|wall| gap(wall.a, wall.b)).fold(f64::MAX, f64::min)
}

pub fn is_inside(floor: &Region, p: Point) -> bool {
    let angle = |a: Point, b: Point| libm::atan2((a - p).perp(&(b - p)), (a - p).dot(&(b - p)));
    floor.edges().map(|wall| angle(wall.a, wall.b)).sum::<f64>() > 3.0
}

/// From `p` to the segment from `a` to `b`.
fn distance(p: Point, a: Point, b: Point) -> f64 {
    if (p - a).dot(&(b - a)) <= 0.0 {
        (p - a).norm()
    } else if (p - b).dot(&(a - b)) <= 0.0 {
        (p - b).norm()
    } else {
        (b - a).normalize().perp(&(p - a)).abs()
    }
}

fn assert_move_is_safe<const N: usize>(graph: &Graph, frames: &[[Point; N]], vacated: &[SlotId]) {
    let radius = graph.radius().get();
    assert!(is_inside(graph.floor(), frames[0][0]));
    for step in frames.windows(2) {
        for robot in 0..N {
            let (from, to) = (step[0][robot], step[1][robot]);
            assert!(clearance(graph.floor(), from, to) >= radius, "{vacated:?} touch a wall");
            for slot in graph.slots().filter(|slot| !vacated.contains(slot)) {
                assert!(distance(graph.position(slot), from, to) >= 2.0 * radius, "{vacated:?} touch slot {slot}");
            }
            for (other_from, other_to) in step[0].iter().zip(&step[1]).take(robot) {
                let gaps = [from - other_from, to - other_to].map(Point::from);
                assert!(distance(Point::origin(), gaps[0], gaps[1]) >= 2.0 * radius, "{vacated:?} collide");
            }
        }
    }
}

fn assert_components_are_connected(graph: &Graph) {
    let (mut first, mut last_size) = (0, usize::MAX);
    for cells in graph.cells().chunk_by(|a, b| a.component == b.component) {
        let (mut reached, mut open) = (BTreeSet::new(), vec![SlotId(first)]);
        while let Some(slot) = open.pop() {
            if reached.insert(slot) {
                open.extend(graph.links_at(slot).map(|(_, other)| other).chain([slot.next()]));
            }
        }
        assert!(reached.len() == 3 * cells.len() && reached.len() <= last_size);
        (first, last_size) = (first + reached.len() as u32, reached.len());
    }
}
