//! Proves that at no pace more robots are in one area than it has room for.
//!
//! There is a token for each place at the start, and each move that leaves the area gives one back. The capacity holds
//! at every pace if and only if each move that enters can be given a token of its own, from the start or from a move that
//! it waits for (Hall's theorem). The matching grows by one augmenting path for each entry, so the verdict does not
//! depend on which token the schedule had in mind.
//!
//! Starts and committed moves may have put in a surplus of robots, for which there is no token. Then each later entry
//! must also find that many spare tokens, though it does not keep them.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::history::{History, Serial};
use crate::plan::RobotId;

pub struct Capacity {
    /// The tokens of the start that are not yet in `tokens`.
    unused: usize,
    surplus: usize,
    /// In the order of their moves.
    tokens: Vec<Token>,
    /// The move with which each robot last left. All its later moves wait for that.
    last_exits: FxHashMap<RobotId, Serial>,
}

#[derive(Clone, Copy)]
struct Token {
    given_by: Serial,
    taken_by: Option<Serial>,
}

/// A link of an augmenting path: a token whose taker looks for another, and the link before it.
#[derive(Clone, Copy)]
struct Link {
    token: usize,
    previous: Option<usize>,
}

impl Capacity {
    pub fn new(most: usize) -> Self {
        Self { unused: most, surplus: 0, tokens: Vec::new(), last_exits: FxHashMap::default() }
    }

    /// Before any move.
    pub fn start_inside(&mut self) {
        if self.unused > 0 { self.unused -= 1 } else { self.surplus += 1 }
    }

    pub fn leave(&mut self, robot: RobotId, serial: Serial) {
        self.tokens.push(Token { given_by: serial, taken_by: None });
        self.last_exits.insert(robot, serial);
    }

    /// The robot enters with the newest move, whether or not there is room.
    pub fn force(&mut self, robot: RobotId, history: &History, may_look_at: &mut dyn FnMut(usize) -> bool) {
        self.surplus += 1 - self.take(robot, 1, history, may_look_at);
    }

    /// Whether the area is within its capacity whenever the newest move runs, with which 0 or 1 robots enter.
    pub fn admits(
        &mut self,
        robot: RobotId,
        entering: usize,
        history: &History,
        may_look_at: &mut dyn FnMut(usize) -> bool,
    ) -> bool {
        let wanted = entering + self.surplus;
        let taken = self.take(robot, wanted, history, may_look_at);
        let own = self.tokens.iter_mut().filter(|token| token.taken_by == Some(history.newest()));
        own.take(taken.saturating_sub(entering)).for_each(|token| token.taken_by = None);
        taken == wanted
    }

    /// Gives the newest move up to so many tokens, and returns how many.
    fn take(
        &mut self,
        robot: RobotId,
        wanted: usize,
        history: &History,
        may_look_at: &mut dyn FnMut(usize) -> bool,
    ) -> usize {
        let mut taken = wanted.min(self.unused);
        self.unused -= taken;
        let first = Token { given_by: Serial::START, taken_by: Some(history.newest()) };
        self.tokens.splice(..0, std::iter::repeat_n(first, taken));
        while taken < wanted {
            match self.augment(robot, wanted - taken, history, may_look_at) {
                0 => break,
                more => taken += more,
            }
        }
        taken
    }

    /// A breadth-first search, back through `after` and from each token that is taken to its taker. It passes each move
    /// once, and mostly ends in the newest move's own `after`. Returns how many tokens it has won for that move.
    fn augment(
        &mut self,
        robot: RobotId,
        wanted: usize,
        history: &History,
        may_look_at: &mut dyn FnMut(usize) -> bool,
    ) -> usize {
        let (newest, mut won) = (history.newest(), 0);
        let (mut seen, mut links) = (FxHashSet::default(), Vec::<Link>::new());
        let awaited = history.after(newest).iter().chain(self.last_exits.get(&robot)).chain(&[Serial::START]);
        let mut open: VecDeque<(Serial, Option<usize>)> = awaited.map(|&serial| (serial, None)).collect();
        while let Some((serial, link)) = open.pop_front().filter(|_| may_look_at(1)) {
            if !seen.insert(serial) {
                continue;
            }
            let before = |later: Serial, link| history.after(later).iter().map(move |&earlier| (earlier, link));
            let first = self.tokens.partition_point(|token| token.given_by < serial);
            for token in first..self.tokens.partition_point(|token| token.given_by <= serial) {
                if let Some(taker) = self.tokens[token].taken_by {
                    links.push(Link { token, previous: link });
                    open.extend(before(taker, Some(links.len() - 1)));
                    continue;
                }
                self.pass_on(Link { token, previous: link }, &links, newest);
                won += 1;
                // The other paths are out of date once a token has changed hands.
                if won == wanted || link.is_some() {
                    return won;
                }
            }
            if serial != Serial::START {
                open.extend(before(serial, link));
            }
        }
        won
    }

    /// Each taker along the path gets the next token, and the newest move the first.
    fn pass_on(&mut self, mut last: Link, links: &[Link], newest: Serial) {
        while let Some(previous) = last.previous.map(|index| links[index]) {
            self.tokens[last.token].taken_by = self.tokens[previous.token].taken_by;
            last = previous;
        }
        self.tokens[last.token].taken_by = Some(newest);
    }
}
