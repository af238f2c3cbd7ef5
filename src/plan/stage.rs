//! The stages of a plan, for those who time them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Checks,
    Continuation,
    Roadmap,
    FirstPlan,
    Revision,
    Shaping,
    /// Until the first round is handed to the verifier.
    Schedule,
    /// The later rounds are written out and sent meanwhile.
    Proof,
}

/// Is told when a stage begins, which ends the one before. A stage may come more than once, or not at all.
pub type Observer<'a> = &'a (dyn Fn(Stage) + Sync);

impl Stage {
    pub const ALL: [Self; 8] = [
        Self::Checks,
        Self::Continuation,
        Self::Roadmap,
        Self::FirstPlan,
        Self::Revision,
        Self::Shaping,
        Self::Schedule,
        Self::Proof,
    ];

    /// As metrics spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Checks => "checks",
            Self::Continuation => "continuation",
            Self::Roadmap => "roadmap",
            Self::FirstPlan => "first_plan",
            Self::Revision => "revision",
            Self::Shaping => "shaping",
            Self::Schedule => "schedule",
            Self::Proof => "proof",
        }
    }
}
