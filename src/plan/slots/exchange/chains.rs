//! The complete stage: token swapping on the graph of cells.
//!
//! Follow the robots that are not home: each wants the next cell of a shortest path. The chain ends in one of three
//! ways. At a cell with room, or where it meets itself, every robot on it goes forward, and the sum of distances
//! falls. At a cell full of robots that are home, one of them trades with the last robot: the sum does not rise, and
//! one fewer is home. So the stage ends, and it stirs only cells on shortest paths, and those that lend a vacancy.

use std::cmp::Reverse;

use super::Fleet;
use crate::plan::board::Board;
use crate::plan::slots::doors::{Door, Ticks};
use crate::plan::slots::shunter::ANYWHERE;
use crate::plan::{PlanError, RobotId};

/// About how long a robot takes over each trade of a series.
const TRADE: Ticks = 60;

/// Brings every robot to its goal's cell.
pub fn finish(fleet: &mut Fleet, board: &mut Board) -> Result<(), PlanError> {
    let mut places = vec![None; fleet.shunter.doors.cell_count()];
    loop {
        let mut away: Vec<_> = fleet.robots().filter(|&robot| !fleet.is_home(robot)).collect();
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
        let rank = |&(_, door): &Wish| (ahead(fleet, door, places), door.hops, fleet.shunter.draft.ready(door.to));
        let wish = wishes.min_by_key(rank).expect("a robot that is not home can get nearer");
        chain.push(wish);
        cell = wish.1.to;
        match ahead(fleet, wish.1, places) {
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

fn ahead(fleet: &Fleet, door: &Door, places: &[Option<usize>]) -> Ahead {
    let draft = &fleet.shunter.draft;
    let has_traveller = draft.robots_in(door.to).any(|robot| !fleet.is_home(robot));
    match places[door.to.index()] {
        Some(place) => Ahead::Chain(Reverse(place)),
        // Chains that end at the same vacancy must take turns, but rings need not. So go on where exchanges allow it.
        None if has_traveller && door.exchange.is_some() => Ahead::Traveller,
        None if draft.vacancy_in(door.to).is_some() => Ahead::Room,
        None if has_traveller => Ahead::Traveller,
        None => Ahead::Residents,
    }
}

/// Moves each robot of a ring one cell on.
fn turn_ring(fleet: &mut Fleet, ring: &mut [Wish]) {
    let bridges = ring.iter().filter(|(_, door)| door.exchange.is_none()).count();
    if bridges > 1 { turn_by_slides(fleet, ring) } else { turn_by_trades(fleet, ring) }
}

/// One robot goes round backwards, trading with all the others. It never passes the door that it wanted.
fn turn_by_trades(fleet: &mut Fleet, ring: &mut [Wish]) {
    let count = ring.len();
    // It sets out where it will be held up least, so that it follows earlier travellers instead of meeting them.
    let end = |first: usize| {
        let cells = (0..count).map(|k| ring[(first + count - k) % count].1.from);
        cells.fold(0, |time, cell| time.max(fleet.shunter.draft.ready(cell)) + TRADE)
    };
    let starts = (0..count).step_by(count.div_ceil(64));
    let first = ring.iter().position(|(_, door)| door.exchange.is_none()).or_else(|| starts.min_by_key(|&k| end(k)));
    ring.rotate_left(first.unwrap_or(0));
    for &(robot, _) in ring[1..].iter().rev() {
        fleet.trade(ring[0].0, robot);
    }
}

/// A borrowed vacancy goes round backwards, and is then taken back to where it was.
fn turn_by_slides(fleet: &mut Fleet, ring: &mut [Wish]) {
    let shunter = &mut fleet.shunter;
    let (robots, cells): (Vec<_>, Vec<_>) = ring.iter().map(|&(robot, door)| (robot, door.from)).unzip();
    shunter.draft.record();
    shunter.fetch_vacancy(&cells, &robots, ANYWHERE);
    let fetch = shunter.draft.recorded();
    let vacancies = cells.iter().enumerate().find_map(|(k, &cell)| Some((k, shunter.draft.vacancy_in(cell)?)));
    let (entry, lent) = vacancies.expect("a vacancy was fetched");
    ring.rotate_left(entry);
    ring.iter().rev().for_each(|&(robot, door)| shunter.cross(robot, door.to));
    if !fetch.is_empty() {
        shunter.vacate(lent);
        shunter.draft.reverse(&fetch);
    }
}
