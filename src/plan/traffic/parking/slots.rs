//! The entry and exit phases of the planners on slots: from every start to a slot, and from a slot to every goal.

use super::phase::to_spots;
use crate::geometry::{Point, Segment};
use crate::graph::SlotId;
use crate::plan::RobotId;
use crate::plan::request::Side;
use crate::plan::roadmap::{ClassId, Layout};
use crate::plan::traffic::holdups::{Obstacle, obstacle};
use crate::plan::traffic::shape::pieces_in_order;
use crate::plan::traffic::translate::Setting;

pub struct Phase {
    /// Safe one after another.
    pub drives: Vec<(RobotId, Segment)>,
    /// Each robot's slot, unless it has stayed off the graph.
    pub slots: Vec<Option<SlotId>>,
}

/// A robot that is home and may stay takes neither phase, unless it is in the way of either.
pub fn entry_and_exit(
    setting: &Setting,
    ends: [&[Point]; 2],
    mut may_stay: Vec<bool>,
) -> Result<[Phase; 2], (Side, Obstacle)> {
    loop {
        let entry = to_slots(setting, ends[0], &may_stay).map_err(|obstacle| (Side::Start, obstacle))?;
        let mut exit = to_slots(setting, ends[1], &may_stay).map_err(|obstacle| (Side::Goal, obstacle))?;
        let moved = entry.drives.iter().chain(&exit.drives).map(|(robot, _)| robot.index());
        if moved.filter(|&robot| std::mem::take(&mut may_stay[robot])).count() == 0 {
            exit.drives =
                exit.drives.into_iter().rev().map(|(robot, way)| (robot, Segment::new(way.b, way.a))).collect();
            return Ok([entry, exit]);
        }
    }
}

fn to_slots(setting: &Setting, points: &[Point], may_stay: &[bool]) -> Result<Phase, Obstacle> {
    let slots_at = |points: &[Point]| points.iter().map(|&p| setting.slot_at(p)).collect::<Vec<_>>();
    let slots = slots_at(points);
    if slots.iter().zip(may_stay).all(|(slot, &may_stay)| slot.is_some() || may_stay) {
        return Ok(Phase { drives: Vec::new(), slots });
    }
    let mut positions = setting.positions(Layout::Cells);
    let nodes: Vec<_> = points.iter().map(|&p| positions.node(ClassId(0), p)).collect();
    let problem = setting.plain(positions, Layout::Cells, Vec::new(), Vec::new()).ok_or(Obstacle::Stopped)?;
    let paths = to_spots(&problem, nodes.into_iter(), |robot| may_stay[robot]).map_err(|it| obstacle(&problem, it))?;
    let paths = paths.into_paths();
    let drive = |(robot, k): (RobotId, usize)| {
        let path = &paths[robot.index()];
        (robot, Segment::new(path[k - 1].point, path[k].point))
    };
    let ends: Vec<_> = paths.iter().map(|path| path[path.len() - 1].point).collect();
    let slots = slots_at(&ends);
    if let Some(robot) = slots.iter().zip(may_stay).position(|(slot, &may_stay)| slot.is_none() && !may_stay) {
        return Err(Obstacle::Stuck(RobotId(robot as u32), None));
    }
    Ok(Phase { drives: pieces_in_order(&paths).map(drive).collect(), slots })
}
