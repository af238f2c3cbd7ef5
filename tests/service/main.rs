//! The service as its callers meet it: the built binary, on loopback, with real stores.
//!
//! Some need PostgreSQL, PgBouncer, HAProxy or strace: `cargo test --test service -- --ignored`.

mod bad_input;
#[cfg(unix)]
mod cluster;
#[path = "../common/mod.rs"]
pub mod common;
mod days;
mod embedding;
mod fleet;
mod importing;
mod jobs;
mod limits;
mod operations;
mod planning;
mod security;
mod sites;
mod store;
mod support;
mod transport;
