//! How a server is set up. The flags of `triloop serve` take their defaults from here.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use crate::plan::Mechanism;
use crate::{jobs, store, workspace};

#[derive(Clone, Debug)]
pub struct Config {
    pub store: store::Config,
    pub jobs: jobs::Config,
    pub limits: Limits,
    pub security: Security,
    pub timing: Timing,
    /// Where to serve metrics and probes over plain HTTP.
    pub metrics_address: Option<SocketAddr>,
    /// The parts of the planner that a benchmark does without.
    pub switched_off: Vec<Mechanism>,
}

/// What one request, and all of them together, may cost.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub request_bytes: usize,
    pub floor: workspace::Limits,
    /// Of ideal cells with the floor's area.
    pub slots: u64,
    pub robots: usize,
    /// Calls of any kind but health checks.
    pub streams: usize,
    /// Each holds a thread and its plan until the caller has read it.
    pub plans: usize,
    /// Of all open plans, as they are estimated before they begin.
    pub plan_mebibytes: u32,
    /// Of one plan's call, from its first byte to its last reply.
    pub plan_time: Option<Duration>,
    /// Each holds its whole file until the caller has read it.
    pub exports: usize,
    /// Of decoded graphs with their planners.
    pub memory_cache_bytes: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Security {
    pub tls: Option<Tls>,
    /// Holds the bearer tokens that are accepted, one a line.
    pub token_file: Option<PathBuf>,
}

/// PEM files.
#[derive(Clone, Debug)]
pub struct Tls {
    pub cert: PathBuf,
    pub key: PathBuf,
    /// With it, callers need a certificate that it signed.
    pub client_ca: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// Between pings on a quiet connection. Zero is never.
    pub keepalive: Duration,
    /// After this a client is asked to connect anew, while its open calls go on. Zero is never.
    pub connection_age: Duration,
    /// How long a stopping server is unready but still takes calls, so that load balancers notice first.
    pub drain_delay: Duration,
    /// How long open calls then have to end.
    pub drain_timeout: Duration,
}

impl Config {
    /// One process on its own, with every default.
    pub fn new(data_dir: PathBuf) -> Self {
        Self {
            store: store::Config { data_dir, database: None, quota: store::Quota::default(), is_transient: false },
            jobs: jobs::Config::default(),
            limits: Limits::default(),
            security: Security::default(),
            timing: Timing::default(),
            metrics_address: None,
            switched_off: Vec::new(),
        }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            request_bytes: 64 << 20,
            floor: workspace::Limits::DEFAULT,
            slots: 250_000,
            robots: 250_000,
            streams: 1024,
            plans: 64,
            plan_mebibytes: 2048,
            plan_time: None,
            exports: 64,
            memory_cache_bytes: 512 << 20,
        }
    }
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            keepalive: Duration::from_secs(30),
            connection_age: Duration::from_secs(300),
            drain_delay: Duration::ZERO,
            drain_timeout: Duration::from_secs(20),
        }
    }
}
