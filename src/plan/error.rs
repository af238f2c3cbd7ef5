//! Why there is no plan.

use crate::reason::Reason;

/// Each message names the field and the robots, and says what to change.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum PlanError {
    /// The request is malformed. `reason` is a stable name in upper snake case.
    #[error("{message}")]
    Invalid { reason: Reason, message: String },
    /// The request is well formed, but cannot be carried out on this graph.
    #[error("{message}")]
    Impossible { reason: Reason, message: String },
    /// The caller no longer wants the plan.
    #[error("planning was stopped")]
    Stopped,
    /// A planner broke a rule, and the round was withheld.
    #[error("a round failed verification and was withheld: {0}")]
    Unsafe(String),
}
