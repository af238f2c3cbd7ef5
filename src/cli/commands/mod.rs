//! The commands, each with its flags.

pub mod check;
pub mod embed;
pub mod export;
pub mod graphs;
pub mod jobs;
pub mod serve;
pub mod simulate;
pub mod solve;
pub mod verify;
