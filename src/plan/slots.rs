//! Planners that move robots from slot to slot. None is built yet, so each refuses.

use super::board::Board;
use super::{PlanError, RobotId, Strategy};
use crate::graph::{Graph, SlotId};

pub fn check(
    _: &Graph,
    _: &[SlotId],
    _: &[SlotId],
    _: Strategy,
    _: &dyn Fn(RobotId) -> String,
) -> Result<(), PlanError> {
    Err(PlanError::Impossible { reason: "NOT_BUILT", message: "the slot planners are not built yet".into() })
}

pub fn exchange(board: &mut Board, goals: &[SlotId]) -> Result<(), PlanError> {
    check(board.graph(), board.slots(), goals, Strategy::Exchange, &|robot| robot.0.to_string())
}

pub fn space_time(board: &mut Board, goals: &[SlotId], _: u32) -> Result<(), PlanError> {
    exchange(board, goals)
}

pub fn sequential(board: &mut Board, goals: &[SlotId]) -> Result<(), PlanError> {
    exchange(board, goals)
}
