//! The complete stage: token swapping on the graph of cells.
//!
//! Follow the robots that are not home: each wants the next cell of a shortest path. The chain ends in one of three
//! ways. At a cell with room, or where it meets itself, every robot on it goes forward, and the sum of distances
//! falls. At a cell full of robots that are home, one of them trades with the last robot: the sum does not rise, and
//! one fewer is home. So the stage ends, and it stirs only cells on shortest paths, and those that lend a vacancy.

use std::cmp::Reverse;

use super::Fleet;
use crate::graph::CellId;
use crate::plan::board::Board;
use crate::plan::slots::doors::Door;
use crate::plan::{PlanError, RobotId};

/// Brings every robot to its goal's cell.
pub fn finish(fleet: &mut Fleet, board: &mut Board) -> Result<(), PlanError> {
    let mut places = vec![None; fleet.shunter.doors.cell_count()];
    loop {
        let mut away: Vec<_> =
            (0..fleet.goals.len() as u32).map(RobotId).filter(|&robot| !fleet.is_home(robot)).collect();
        if away.is_empty() {
            return Ok(());
        }
        away.sort_by_key(|&robot| fleet.shunter.draft.ready(fleet.shunter.draft.cell_of(robot)));
        for robot in away {
            if !fleet.is_home(robot) {
                advance(fleet, robot, &mut places);
                fleet.shunter.draft.send_some(board)?;
            }
        }
    }
}

/// A robot, and the door that it wants to pass.
type Wish<'a> = (RobotId, &'a Door);

/// What a chain meets in a cell, the most welcome first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ahead {
    Room,
    /// Itself, at this place.
    Chain(Reverse<usize>),
    Traveller,
    Residents,
}

/// Follows the chain from one robot, and makes the progress that its end allows.
///
/// `places` gives each cell's place in the chain, and is all `None` before and after.
fn advance(fleet: &mut Fleet, first: RobotId, places: &mut [Option<usize>]) {
    let mut chain: Vec<Wish> = Vec::new();
    let mut cell = fleet.shunter.draft.cell_of(first);
    let end = loop {
        places[cell.index()] = Some(chain.len());
        let robots = fleet.shunter.draft.robots_in(cell).filter(|&robot| !chain.is_empty() || robot == first);
        let wishes = robots.flat_map(|robot| wishes(fleet, robot));
        let rank = |&(_, door): &Wish| (ahead(fleet, door.to, places), door.hops, fleet.shunter.draft.ready(door.to));
        let wish = wishes.min_by_key(rank).expect("a robot that is not home can get nearer");
        chain.push(wish);
        cell = wish.1.to;
        match ahead(fleet, cell, places) {
            Ahead::Traveller => {}
            end => break end,
        }
    };
    chain.iter().for_each(|(_, door)| places[door.from.index()] = None);
    match end {
        Ahead::Room => chain.iter().rev().for_each(|&(robot, door)| fleet.shunter.cross(robot, door.to)),
        Ahead::Chain(Reverse(place)) => turn_ring(fleet, &mut chain[place..]),
        _ => {
            let (robot, door) = chain[chain.len() - 1];
            let resident = fleet.shunter.draft.robot_on(door.ways[0].to).expect("the cell is full");
            fleet.trade(robot, resident);
        }
    }
}

fn wishes<'a>(fleet: &Fleet<'a>, robot: RobotId) -> impl Iterator<Item = Wish<'a>> {
    let cell = fleet.shunter.draft.cell_of(robot);
    let distance = fleet.distance(robot, cell);
    let doors = fleet.shunter.doors.of(cell).iter();
    doors.filter(move |door| fleet.distance(robot, door.to) + door.hops <= distance).map(move |door| (robot, door))
}

fn ahead(fleet: &Fleet, cell: CellId, places: &[Option<usize>]) -> Ahead {
    let draft = &fleet.shunter.draft;
    match places[cell.index()] {
        Some(place) => Ahead::Chain(Reverse(place)),
        None if draft.vacancy_in(cell).is_some() => Ahead::Room,
        None if draft.robots_in(cell).all(|robot| fleet.is_home(robot)) => Ahead::Residents,
        None => Ahead::Traveller,
    }
}

/// Moves each robot of a ring one cell on. The one before the costliest door goes round backwards, trading with all.
fn turn_ring(fleet: &mut Fleet, ring: &mut [Wish]) {
    let costliest = (0..ring.len()).max_by_key(|&k| ring[k].1.hops).unwrap_or(0);
    ring.rotate_left(costliest);
    for &(robot, _) in ring[1..].iter().rev() {
        fleet.trade(ring[0].0, robot);
    }
}
