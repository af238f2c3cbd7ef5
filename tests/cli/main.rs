//! The command line, through the real binary.

#[path = "../common/mod.rs"]
pub mod common;
mod days;
mod desk;
mod floors;
mod outputs;
mod plans;
mod proxy;
mod remote;
mod sites;
mod sizing;
mod store;
