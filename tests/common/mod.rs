//! The built binary as a server on loopback, and a client of it. Tests and benchmarks declare it as `pub mod common`.

mod calls;
mod process;

pub mod proto {
    tonic::include_proto!("triloop.v1");
}

pub use calls::{Client, Plan, collect, connect, embed, reason, room, shuffle, solve, wkt};
pub use process::{Service, eventually, signal, triloop};
