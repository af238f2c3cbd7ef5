//! The flags of `triloop serve`. Each has an environment variable.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::{Args, value_parser};

use super::logging::{LogFormat, LogLevel};
use crate::plan::Mechanism;
use crate::service::{Config, Limits, Security, Timing, Tls};
use crate::store::{self, DatabaseUrl, Quota};
use crate::{jobs, workspace};

const HOUR: u64 = 3600;

#[derive(Args, Debug)]
pub struct ServeArgs {
    /// Where to serve gRPC. Port 0 takes a free one, which the log names
    #[arg(long, env = "TRILOOP_LISTEN", value_name = "ADDRESS", default_value = "127.0.0.1:50051")]
    pub(super) listen: String,
    /// Where to keep graphs and jobs; with a database, only a cache of graphs
    #[arg(long, env = "TRILOOP_DATA_DIR", value_name = "DIR", default_value = "triloop-data")]
    data_dir: PathBuf,
    /// The PostgreSQL database that replicas share, as postgres://USER:PASSWORD@HOST/NAME
    #[arg(long, env = "TRILOOP_DATABASE_URL", value_name = "URL", hide_env_values = true, value_parser = secret)]
    pub database_url: Option<DatabaseUrl>,
    /// Where to serve /metrics, /livez and /readyz, over plain HTTP
    #[arg(long, env = "TRILOOP_METRICS_LISTEN", value_name = "IP:PORT")]
    metrics_listen: Option<SocketAddr>,
    /// How to write the log, which goes to standard error
    #[arg(long, env = "TRILOOP_LOG_FORMAT", value_name = "FORMAT", default_value = "auto", ignore_case = true)]
    pub(super) log_format: LogFormat,
    /// The least that is logged
    #[arg(long, env = "TRILOOP_LOG_LEVEL", value_name = "LEVEL", default_value = "info", ignore_case = true)]
    pub(super) log_level: LogLevel,
    /// For benchmarks: the parts of the planner to do without
    #[arg(long, env = "TRILOOP_SWITCH_OFF", value_name = "NAME", value_delimiter = ',', hide = true)]
    #[arg(value_parser = mechanism())]
    switch_off: Vec<Mechanism>,
    #[command(flatten)]
    security: SecurityFlags,
    #[command(flatten)]
    jobs: JobFlags,
    #[command(flatten)]
    quota: QuotaFlags,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    timing: TimingFlags,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Security")]
struct SecurityFlags {
    /// Serve TLS with this PEM certificate chain
    #[arg(long, env = "TRILOOP_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, env = "TRILOOP_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Demand a client certificate that an authority in this PEM file signed
    #[arg(long, env = "TRILOOP_TLS_CLIENT_CA", value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,
    /// Demand a bearer token from this file, which has one a line and may change at any time
    #[arg(long, env = "TRILOOP_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Jobs")]
struct JobFlags {
    /// How many embeddings run at once; 0 leaves them to other replicas
    #[arg(long, env = "TRILOOP_WORKERS", value_name = "N", default_value_t = jobs::Config::default().workers)]
    #[arg(value_parser = between::<usize>(0, 64))]
    workers: usize,
    /// The threads of each embedding [default: one for each core]
    #[arg(long, env = "TRILOOP_EMBED_THREADS", value_name = "N")]
    embed_threads: Option<NonZeroUsize>,
    /// How long failed and cancelled jobs are remembered
    #[arg(long, env = "TRILOOP_JOB_RETENTION_HOURS", value_name = "HOURS", value_parser = between::<u64>(0, 1 << 20))]
    #[arg(default_value_t = jobs::Config::default().retention.as_secs() / HOUR)]
    job_retention_hours: u64,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Store")]
struct QuotaFlags {
    /// The size of all graphs together. Past it new ones are refused; none is dropped
    #[arg(long, env = "TRILOOP_MAX_STORE_MB", value_name = "MIB", value_parser = mebibytes())]
    #[arg(default_value_t = Quota::default().graph_bytes >> 20)]
    max_store_mb: u64,
    /// With a database: the size of this replica's cache of graphs on disk
    #[arg(long, env = "TRILOOP_DISK_CACHE_MB", value_name = "MIB", value_parser = mebibytes())]
    #[arg(default_value_t = Quota::default().cache_bytes >> 20)]
    disk_cache_mb: u64,
    /// The size of the cache of graphs that are ready to plan on
    #[arg(long, env = "TRILOOP_MEMORY_CACHE_MB", value_name = "MIB", value_parser = mebibytes())]
    #[arg(default_value_t = Limits::default().memory_cache_bytes >> 20)]
    memory_cache_mb: u64,
    /// How many jobs may wait, over all replicas
    #[arg(long, env = "TRILOOP_MAX_QUEUED_JOBS", value_name = "N", value_parser = value_parser!(u64).range(1..))]
    #[arg(default_value_t = Quota::default().queued_jobs)]
    max_queued_jobs: u64,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Limits")]
struct LimitFlags {
    /// The size of a request
    #[arg(long, env = "TRILOOP_MAX_REQUEST_MB", value_name = "MIB", value_parser = between::<usize>(1, 2047))]
    #[arg(default_value_t = Limits::default().request_bytes >> 20)]
    max_request_mb: usize,
    /// The pixels of a map
    #[arg(long, env = "TRILOOP_MAX_PIXELS", value_name = "N", default_value_t = Limits::default().floor.pixels)]
    max_pixels: u64,
    /// The vertices of a floor's outlines
    #[arg(long, env = "TRILOOP_MAX_VERTICES", value_name = "N", default_value_t = Limits::default().floor.vertices)]
    max_vertices: usize,
    /// The depth of a floor file's nesting
    #[arg(long, env = "TRILOOP_MAX_NESTING", value_name = "N", default_value_t = Limits::default().floor.nesting)]
    #[arg(value_parser = between::<usize>(1, workspace::Limits::DEEPEST as u64))]
    max_nesting: usize,
    /// The slots that a floor's area has room for
    #[arg(long, env = "TRILOOP_MAX_SLOTS", value_name = "N", default_value_t = Limits::default().slots)]
    max_slots: u64,
    /// The robots of a plan
    #[arg(long, env = "TRILOOP_MAX_ROBOTS", value_name = "N", default_value_t = Limits::default().robots)]
    max_robots: usize,
    /// The calls that are open at once, health checks aside
    #[arg(long, env = "TRILOOP_MAX_STREAMS", value_name = "N", default_value_t = Limits::default().streams)]
    #[arg(value_parser = between::<usize>(1, 1 << 20))]
    max_streams: usize,
    /// The plans that are open at once, up to 400
    // Each takes one of the runtime's 512 blocking threads, and the store needs some too.
    #[arg(long, env = "TRILOOP_MAX_PLANS", value_name = "N", default_value_t = Limits::default().plans)]
    #[arg(value_parser = between::<usize>(1, 400))]
    max_plans: usize,
    /// The estimated memory of all open plans. One that needs more than this runs alone
    #[arg(long, env = "TRILOOP_MAX_PLAN_MB", value_name = "MIB", default_value_t = Limits::default().plan_mebibytes)]
    #[arg(value_parser = between::<u32>(1, 1 << 24))]
    max_plan_mb: u32,
    /// The time of one plan, its reader's delays included; 0 leaves it to the caller's deadline
    #[arg(long, env = "TRILOOP_MAX_PLAN_SECONDS", value_name = "SECONDS", value_parser = seconds())]
    #[arg(default_value_t = Limits::default().plan_time.unwrap_or_default().as_secs())]
    max_plan_seconds: u64,
    /// The exports that are open at once
    #[arg(long, env = "TRILOOP_MAX_EXPORTS", value_name = "N", default_value_t = Limits::default().exports)]
    #[arg(value_parser = between::<usize>(1, 1 << 20))]
    max_exports: usize,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Connections")]
struct TimingFlags {
    /// The time between pings on a quiet connection; 0 is never
    #[arg(long, env = "TRILOOP_KEEPALIVE", value_name = "SECONDS", value_parser = seconds())]
    #[arg(default_value_t = Timing::default().keepalive.as_secs())]
    keepalive: u64,
    /// The longest silence on the stream of a job that waits; keep it below a proxy's idle timeout
    #[arg(long, env = "TRILOOP_JOB_HEARTBEAT", value_name = "SECONDS", value_parser = between::<u64>(1, 24 * HOUR))]
    #[arg(default_value_t = jobs::Config::default().heartbeat.as_secs())]
    job_heartbeat: u64,
    /// When to ask a client to connect anew, without cutting its calls; 0 is never
    #[arg(long, env = "TRILOOP_MAX_CONNECTION_AGE", value_name = "SECONDS", value_parser = seconds())]
    #[arg(default_value_t = Timing::default().connection_age.as_secs())]
    max_connection_age: u64,
    /// On SIGTERM: how long to be unready but still take calls, so that load balancers notice first
    #[arg(long, env = "TRILOOP_DRAIN_DELAY", value_name = "SECONDS", value_parser = seconds())]
    #[arg(default_value_t = Timing::default().drain_delay.as_secs())]
    drain_delay: u64,
    /// How long open calls then have to end
    #[arg(long, env = "TRILOOP_DRAIN_TIMEOUT", value_name = "SECONDS", value_parser = seconds())]
    #[arg(default_value_t = Timing::default().drain_timeout.as_secs())]
    drain_timeout: u64,
}

impl ServeArgs {
    pub(super) fn into_config(self) -> Config {
        let Self { security, jobs, quota, limits, timing, .. } = self;
        let tls = |(cert, key)| Tls { cert, key, client_ca: security.tls_client_ca };
        Config {
            store: store::Config {
                data_dir: self.data_dir,
                database: self.database_url,
                quota: Quota {
                    graph_bytes: quota.max_store_mb << 20,
                    cache_bytes: quota.disk_cache_mb << 20,
                    queued_jobs: quota.max_queued_jobs,
                },
                is_transient: false,
            },
            jobs: jobs::Config {
                workers: jobs.workers,
                threads: jobs.embed_threads,
                retention: Duration::from_secs(jobs.job_retention_hours * HOUR),
                heartbeat: Duration::from_secs(timing.job_heartbeat),
            },
            limits: Limits {
                request_bytes: limits.max_request_mb << 20,
                floor: workspace::Limits {
                    pixels: limits.max_pixels,
                    vertices: limits.max_vertices,
                    nesting: limits.max_nesting,
                },
                slots: limits.max_slots,
                robots: limits.max_robots,
                streams: limits.max_streams,
                plans: limits.max_plans,
                plan_mebibytes: limits.max_plan_mb,
                plan_time: (limits.max_plan_seconds > 0).then(|| Duration::from_secs(limits.max_plan_seconds)),
                exports: limits.max_exports,
                memory_cache_bytes: quota.memory_cache_mb << 20,
            },
            security: Security {
                tls: security.tls_cert.zip(security.tls_key).map(tls),
                token_file: security.token_file,
            },
            timing: Timing {
                keepalive: Duration::from_secs(timing.keepalive),
                connection_age: Duration::from_secs(timing.max_connection_age),
                drain_delay: Duration::from_secs(timing.drain_delay),
                drain_timeout: Duration::from_secs(timing.drain_timeout),
            },
            metrics_address: self.metrics_listen,
            switched_off: self.switch_off,
        }
    }
}

/// It never fails, since clap would print the value in its message.
fn secret(text: &str) -> Result<DatabaseUrl, std::convert::Infallible> {
    Ok(DatabaseUrl(text.to_owned()))
}

fn mechanism() -> impl TypedValueParser<Value = Mechanism> {
    let named = |name: String| Mechanism::NAMED.iter().find(|it| it.0 == name).expect("it is a possible value").1;
    PossibleValuesParser::new(Mechanism::NAMED.iter().map(|it| it.0)).map(named)
}

fn between<T: TryFrom<u64> + Clone + Send + Sync>(least: u64, most: u64) -> RangedU64ValueParser<T> {
    RangedU64ValueParser::new().range(least..=most)
}

fn mebibytes() -> RangedU64ValueParser<u64> {
    between(0, 1 << 30)
}

fn seconds() -> RangedU64ValueParser<u64> {
    between(0, 365 * 24 * HOUR)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_has_its_environment_variable() {
        let command = ServeArgs::augment_args(clap::Command::new("serve"));
        assert!(command.get_arguments().count() > 20);
        for flag in command.get_arguments() {
            let name = format!("TRILOOP_{}", flag.get_long().unwrap().to_uppercase().replace('-', "_"));
            assert_eq!(flag.get_env(), Some(name.as_ref()));
        }
    }
}
