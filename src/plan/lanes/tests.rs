use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::*;
use crate::embed::{Effort, fixtures};
use crate::geometry::{Point, Speed};
use crate::plan::timetable::Timetable;
use crate::plan::verify::verify;

fn shuffled(graph: &Graph, count: usize) -> Lanes {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let [starts, goals] = [(); 2].map(|()| {
        let mut slots: Vec<End> = graph.slots().map(End::Slot).collect();
        slots.shuffle(&mut rng);
        slots
    });
    let ends: Vec<[End; 2]> = starts.into_iter().zip(goals).map(Into::into).take(count).collect();
    Lanes::new(graph, &Arc::new(roadmap(graph)), &ends)
}

#[test]
fn a_plan_that_outgrows_the_calendar_is_still_safe() {
    let graph = fixtures::graph(&fixtures::two_rooms(4.0), Effort::Lattice);
    let lanes = shuffled(&graph, graph.slot_count() * 3 / 4);
    let mut yard = Yard::new(&lanes.roadmap, &lanes.starts, &lanes.goals);
    yard.fleet.calendar.most_pages = 1;
    dispatch::deliver(&mut yard, &lanes.goals, &|| true).unwrap();
    assert!(yard.fleet.calendar.begin() > 0);

    let mut rounds = Vec::new();
    let mut keep = |round| {
        rounds.push(round);
        Ok(())
    };
    let mut timetable = Timetable::new(graph.radius(), Speed::default(), &|| true, &mut keep);
    Trips { lanes: &lanes, steps: yard.fleet.into_steps() }.send(&mut timetable).unwrap();
    timetable.finish().unwrap();
    let points = |nodes: &[NodeId]| nodes.iter().map(|&node| lanes.roadmap.network.point(node)).collect::<Vec<Point>>();
    verify(graph.floor(), graph.radius(), Speed::default(), &points(&lanes.starts), &points(&lanes.goals), &rounds)
        .unwrap();
}

#[test]
fn a_robot_that_must_wait_stands_still_instead_of_pacing() {
    let graph = fixtures::graph(&fixtures::two_rooms(1.0), Effort::Lattice);
    let lanes = shuffled(&graph, graph.slot_count() - 1);
    let mut steps = lanes.plan(&|| true).unwrap().steps;
    steps.sort_by_key(|step| step.robot);
    let paces = |steps: &[Step]| {
        steps.windows(2).all(|pair| {
            pair[0].robot == pair[1].robot && pair[0].arc == pair[1].arc.reversed() && pair[1].tick <= pair[0].tick + 2
        })
    };
    assert!(!steps.windows(4).any(paces));
}
