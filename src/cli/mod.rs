//! Flags, and a client of the service.

pub mod serve;
