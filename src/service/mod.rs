//! The only code that knows the wire: RPCs, limits, errors, authentication, health and metrics.

mod config;
mod gate;
mod metrics;
mod planners;
mod probes;
pub mod proto;
mod rpc;
mod server;
mod status;
mod stopwatch;

pub use config::{Config, Limits, Security, Timing, Tls};
pub use rpc::floor_from_wire;
pub use server::Server;
