//! What Prometheus reads. Every label has a small, fixed set of values.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};
use tonic::Code;

use crate::plan::{HoldupReason, Stage, Summary};
use crate::store::{Faults, Job, Usage};

pub struct Metrics {
    pub open_streams: Gauge,
    pub open_plans: Gauge,
    pub open_exports: Gauge,
    pub memory_cache_bytes: Gauge,
    calls: Family<Labels<2>, Counter>,
    call_seconds: Family<Labels<1>, Histogram>,
    embed_requests: Family<Labels<1>, Counter>,
    graph_lookups: Family<Labels<1>, Counter>,
    jobs_ended: Family<Labels<1>, Counter>,
    job_seconds: Histogram,
    plan_seconds: Family<Labels<1>, Histogram>,
    plan_stage_seconds: Family<Labels<1>, Histogram>,
    plan_robots: Counter,
    plan_moves: Counter,
    plan_holdups: Family<Labels<1>, Counter>,
    stuck_plans: Counter,
    jobs_queued: Gauge,
    jobs_running: Gauge,
    store_graphs: Gauge,
    store_bytes: Gauge,
    store_up: Gauge,
    store_lost_graphs: Gauge,
    store_damage: Counter,
    store_failed_writes: Counter,
    registry: Registry,
}

type Labels<const N: usize> = [(&'static str, &'static str); N];

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("triloop");
        let r = &mut registry;
        let histograms = || Family::new_with_constructor(seconds as fn() -> Histogram);
        Self {
            open_streams: add(r, "open_streams", "Calls that are open, health checks aside", Gauge::default()),
            open_plans: add(r, "open_plans", "Plans being made or sent", Gauge::default()),
            open_exports: add(r, "open_exports", "Exports being made or sent", Gauge::default()),
            memory_cache_bytes: add(r, "memory_cache_bytes", "Estimated size of the decoded graphs", Gauge::default()),
            calls: add(r, "calls", "Calls that have ended", Family::default()),
            call_seconds: add(r, "call_seconds", "Time to the end of a call's stream", histograms()),
            embed_requests: add(r, "embed_requests", "Floors that hit, joined a job or missed", Family::default()),
            graph_lookups: add(r, "graph_lookups", "Graphs taken from memory or from the store", Family::default()),
            jobs_ended: add(r, "jobs_ended", "Jobs that ended under this replica's workers", Family::default()),
            job_seconds: add(r, "job_seconds", "Time of a job's last run", seconds()),
            plan_seconds: add(r, "plan_seconds", "Time of a whole plan, its reader's delays included", histograms()),
            plan_stage_seconds: add(r, "plan_stage_seconds", "Time of each stage of a whole plan", histograms()),
            plan_robots: add(r, "plan_robots", "Robots in whole plans", Counter::default()),
            plan_moves: add(r, "plan_moves", "Moves in whole plans", Counter::default()),
            plan_holdups: add(r, "plan_holdups", "Robots that whole plans kept waiting", Family::default()),
            stuck_plans: add(r, "stuck_plans", "Plans that found their fleet stuck", Counter::default()),
            jobs_queued: add(r, "jobs_queued", "Jobs that wait, over all replicas", Gauge::default()),
            jobs_running: add(r, "jobs_running", "Jobs that run, over all replicas", Gauge::default()),
            store_graphs: add(r, "store_graphs", "Graphs in the store", Gauge::default()),
            store_bytes: add(r, "store_bytes", "Size of the graphs in the store", Gauge::default()),
            store_up: add(r, "store_up", "Whether the store answers and takes writes", Gauge::default()),
            store_lost_graphs: add(r, "store_lost_graphs", "Graphs that are damaged or missing", Gauge::default()),
            store_damage: add(r, "store_damage", "Damaged or missing parts found on the disk", Counter::default()),
            store_failed_writes: add(r, "store_failed_writes", "Writes that the disk refused", Counter::default()),
            registry,
        }
    }

    pub fn call_ended(&self, method: &'static str, code: Code, took: Duration) {
        self.calls.get_or_create(&[("method", method), ("code", code_name(code))]).inc();
        self.call_seconds.get_or_create(&[("method", method)]).observe(took.as_secs_f64());
    }

    pub fn embed_requested(&self, cache: &'static str) {
        self.embed_requests.get_or_create(&[("cache", cache)]).inc();
    }

    pub fn graph_found(&self, source: &'static str) {
        self.graph_lookups.get_or_create(&[("source", source)]).inc();
    }

    pub fn job_ended(&self, job: &Job, took: Duration) {
        self.jobs_ended.get_or_create(&[("state", job.phase().name())]).inc();
        self.job_seconds.observe(took.as_secs_f64());
    }

    pub fn plan_ended(&self, strategy: &'static str, robots: usize, summary: &Summary, took: Duration) {
        self.plan_seconds.get_or_create(&[("strategy", strategy)]).observe(took.as_secs_f64());
        self.plan_robots.inc_by(robots as u64);
        self.plan_moves.inc_by(summary.moves);
        for reason in HoldupReason::ALL {
            let count = summary.holdups.iter().filter(|holdup| holdup.reason == reason).count();
            self.plan_holdups.get_or_create(&[("reason", reason.name())]).inc_by(count as u64);
        }
        self.stuck_plans.inc_by(summary.is_stuck.into());
    }

    pub fn stage_ended(&self, stage: Stage, took: Duration) {
        self.plan_stage_seconds.get_or_create(&[("stage", stage.name())]).observe(took.as_secs_f64());
    }

    /// In the OpenMetrics text format. Without `usage`, the store's gauges keep their last values.
    pub fn render(&self, usage: Option<Usage>, is_writable: bool, faults: Faults) -> String {
        self.store_up.set((usage.is_some() && is_writable).into());
        self.store_lost_graphs.set(faults.lost_graphs as i64);
        self.store_damage.inner().fetch_max(faults.damage, Relaxed);
        self.store_failed_writes.inner().fetch_max(faults.failed_writes, Relaxed);
        if let Some(usage) = usage {
            self.jobs_queued.set(usage.queued_jobs as i64);
            self.jobs_running.set(usage.running_jobs as i64);
            self.store_graphs.set(usage.graphs as i64);
            self.store_bytes.set(usage.graph_bytes as i64);
        }
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).expect("a string takes any text");
        text
    }
}

/// The name that gRPC's specification gives the code.
pub fn code_name(code: Code) -> &'static str {
    match code {
        Code::Ok => "OK",
        Code::Cancelled => "CANCELLED",
        Code::Unknown => "UNKNOWN",
        Code::InvalidArgument => "INVALID_ARGUMENT",
        Code::DeadlineExceeded => "DEADLINE_EXCEEDED",
        Code::NotFound => "NOT_FOUND",
        Code::AlreadyExists => "ALREADY_EXISTS",
        Code::PermissionDenied => "PERMISSION_DENIED",
        Code::ResourceExhausted => "RESOURCE_EXHAUSTED",
        Code::FailedPrecondition => "FAILED_PRECONDITION",
        Code::Aborted => "ABORTED",
        Code::OutOfRange => "OUT_OF_RANGE",
        Code::Unimplemented => "UNIMPLEMENTED",
        Code::Internal => "INTERNAL",
        Code::Unavailable => "UNAVAILABLE",
        Code::DataLoss => "DATA_LOSS",
        Code::Unauthenticated => "UNAUTHENTICATED",
    }
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

/// From half a millisecond to some nine minutes.
fn seconds() -> Histogram {
    Histogram::new(exponential_buckets(0.0005, 2.0, 21))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::{Holdup, RobotId};

    #[test]
    fn holdups_are_counted_by_reason_and_stuck_fleets_by_plan() {
        let holdup = |reason| Holdup { robot: RobotId(0), reason, blockers: Vec::new(), resource: String::new() };
        let holdups = [HoldupReason::Queue, HoldupReason::NoWay, HoldupReason::Queue].map(holdup).to_vec();
        let metrics = Metrics::new();
        for is_stuck in [false, true] {
            let summary = Summary { holdups: holdups.clone(), is_stuck, ..Summary::default() };
            metrics.plan_ended("default", 3, &summary, Duration::ZERO);
        }
        let text = metrics.render(None, true, Faults::default());
        for (reason, count) in [("queue", 4), ("traffic", 0), ("no_way", 2)] {
            assert!(text.contains(&format!("triloop_plan_holdups_total{{reason=\"{reason}\"}} {count}\n")), "{text}");
        }
        assert!(text.contains("triloop_stuck_plans_total 1\n"), "{text}");
    }
}
