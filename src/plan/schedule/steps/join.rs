//! Joins a robot's consecutive steps into one move wherever that delays nobody.
//!
//! A move waits for all that its steps wait for, and releases its followers only at its end. So every leader's move
//! must have ended when the follower's move is due. Moves stay short just where robots follow each other closely.

use rayon::prelude::*;

use super::paths::{Paths, Run, StepId};
use super::precedence::Precedence;
use super::rules::Rules;
use super::times::Times;
use crate::plan::cache::{READ_AHEAD, fetch};

/// Steps are joined up to this many radii. Longer moves are fewer, but hold more floor when a robot is late, and more
/// of a plan must be committed before it can be replaced.
const LONGEST_MOVE: f64 = 8.0;
/// In a plan of more steps than this they may be twice as long, which leaves a third fewer to prove and to send.
const VAST_PLAN: usize = 200_000;

/// A move that may still grow.
struct Draft {
    run: Run,
    length: f64,
    /// When its first step is due, and when its last ends.
    due: f64,
    end: f64,
    /// When its first follower is due.
    deadline: f64,
}

/// The moves, in an order in which they are safe one after another.
pub fn join(paths: &Paths, rules: &Rules, leaders: &Precedence, times: &Times) -> Vec<Run> {
    let (due, end) = (|step: StepId| times.due[step.index()], |step: StepId| times.end[step.index()]);
    let longest = if paths.order.len() > VAST_PLAN { 2.0 * LONGEST_MOVE } else { LONGEST_MOVE };
    let deadlines = deadlines(paths, leaders, times);
    // Origins and committed moves belong to no draft.
    let (mut drafts, mut draft_of) = (Vec::<Draft>::with_capacity(paths.order.len()), vec![u32::MAX; times.end.len()]);
    for (rank, &step) in paths.order.iter().enumerate() {
        if rank.is_multiple_of(READ_AHEAD) {
            let next = paths.order[rank..].iter().take(READ_AHEAD).copied();
            fetch(next.clone().map(|step| (paths.leg(step), due(step), end(step), deadlines[step.index()])));
            let mut others = leaders.of_all(next.clone());
            others.extend(next.map(StepId::previous));
            fetch(others.iter().map(|other| draft_of[other.index()]));
            fetch(others.iter().map(|other| drafts.get(draft_of[other.index()] as usize).map(|it| it.end)));
        }
        let end_of =
            |leader: StepId| drafts.get(draft_of[leader.index()] as usize).map_or_else(|| end(leader), |it| it.end);
        let released = leaders.of(step).iter().map(|&leader| end_of(leader)).fold(0.0, f64::max);
        let (length, mut index) = (paths.length(step), draft_of[step.previous().index()] as usize);
        let may_join = |draft: &Draft| {
            let both_drive = paths.drives(step) && paths.drives(step.previous());
            let delay = (released - draft.due).max(end(step) - draft.deadline);
            let is_short = draft.length + length <= longest * paths.body(step).radius.get();
            both_drive && delay <= times.rounding && is_short && rules.may_join(step)
        };
        if rules.run(step).first == step && !drafts.get(index).is_some_and(may_join) {
            index = drafts.len();
            let run = Run { first: step, last: step };
            drafts.push(Draft { run, length: 0.0, due: due(step), end: 0.0, deadline: f64::INFINITY });
        }
        let draft = &mut drafts[index];
        (draft.run.last, draft.length, draft.end) = (step, draft.length + length, end(step));
        draft.deadline = draft.deadline.min(deadlines[step.index()]);
        draft_of[step.index()] = index as u32;

        let begin = draft.due;
        for leader in leaders.of(step) {
            if let Some(leading) = drafts.get_mut(draft_of[leader.index()] as usize) {
                leading.deadline = leading.deadline.min(begin);
            }
        }
    }

    // No time is negative, so their bits sort as they do. A tie keeps a robot's own moves in order.
    drafts.par_sort_unstable_by_key(|draft| (draft.due.to_bits(), draft.run.first));
    drafts.iter().map(|draft| draft.run).collect()
}

/// By step: when its first follower is due.
fn deadlines(paths: &Paths, leaders: &Precedence, times: &Times) -> Vec<f64> {
    let mut deadlines = vec![f64::INFINITY; times.end.len()];
    for (step, &due) in (0..paths.count() as u32).map(StepId).zip(&times.due) {
        leaders.of(step).iter().for_each(|leader| deadlines[leader.index()] = deadlines[leader.index()].min(due));
    }
    deadlines
}
