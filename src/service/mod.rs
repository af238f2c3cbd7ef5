//! The only code that knows the wire: RPCs, limits, errors, authentication, health and metrics.

pub mod proto;
