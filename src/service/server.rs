//! A server's life: opening, serving and draining.

use std::convert::Infallible;
use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use futures_util::{FutureExt, Stream, StreamExt, stream};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;
use tonic::codec::CompressionEncoding::{Deflate, Gzip};
use tonic::service::Routes;
use tonic::transport::{self, Certificate, Identity, ServerTlsConfig};
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::HealthService;

use super::gate::{Auth, Gate, Gated};
use super::metrics::Metrics;
use super::probes::Probes;
use super::proto::{self, planner_service_server::PlannerServiceServer};
use super::rpc::Api;
use super::{Config, Timing, Tls};
use crate::jobs::Jobs;
use crate::store::{self, Store};

/// After the drain: the time for calls that were cut to hear so, and for workers to hand their jobs back.
const FAREWELL_TIMEOUT: Duration = Duration::from_secs(1);
const HAND_BACK_TIMEOUT: Duration = Duration::from_secs(3);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// A client's library answers pings only while it polls, which an idle or slow one does seldom.
const PING_TIMEOUT: Duration = Duration::from_secs(60);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const SCRUB_PAUSE: Duration = Duration::from_secs(24 * 3600);
/// Calls whose deadlines passed while the process stood still arrive with their cancellations. Past this many on one
/// connection, HTTP/2 takes them for a flood and closes it. Its own default is 20.
const MAX_CANCELLED_UNSEEN: usize = 4096;
const HEALTH_REQUEST_BYTES: usize = 1024;

/// A server whose store is open and whose workers run.
pub struct Server {
    transport: transport::Server,
    routes: Routes,
    gate: Arc<Gate>,
    probes: Arc<Probes>,
    probe_listener: Option<TcpListener>,
    jobs: Arc<Jobs>,
    store: Arc<dyn Store>,
    timing: Timing,
    _scrubbing: Option<AbortOnDropHandle<()>>,
}

impl Server {
    pub async fn open(config: Config) -> Result<Self> {
        let (transport, auth) = (transport(&config)?, Auth::new(&config.security)?);
        let probe_listener = match config.metrics_address {
            Some(address) => {
                Some(TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?)
            }
            None => None,
        };
        let (store, metrics) = (store::open(&config.store).await?, Arc::new(Metrics::new()));
        let counter = metrics.clone();
        let on_end = Box::new(move |job: &_, took| counter.job_ended(job, took));
        let jobs = Arc::new(Jobs::start(store.clone(), config.jobs, crate::embed::embed, on_end));
        let probes = Arc::new(Probes::new(metrics.clone(), store.clone()));
        let routes = routes(Api::new(store.clone(), jobs.clone(), metrics.clone(), &config), &probes)?;
        let gate = Arc::new(Gate::new(auth, config.limits, metrics));
        let _scrubbing = (!config.store.is_transient).then(|| spawn(scrub(store.clone())));
        Ok(Self { transport, routes, gate, probes, probe_listener, jobs, store, timing: config.timing, _scrubbing })
    }

    /// Whether the store has found damage. The log has the details.
    pub fn found_damage(&self) -> bool {
        self.store.faults().damage > 0
    }

    /// Serves until `shutdown`. Then it turns unready, lets open calls end within a bound, hands its jobs back and
    /// flushes the store.
    pub async fn run(self, listener: TcpListener, shutdown: impl Future<Output = ()>) -> Result<()> {
        let Self { transport, routes, gate, probes, probe_listener, jobs, store, timing, _scrubbing } = self;
        let address = listener.local_addr()?;
        let metrics_address = probe_listener.as_ref().map(TcpListener::local_addr).transpose()?;
        probes.set_ready(store.ready().now_or_never().is_some()).await;
        let _probing = probe_listener.map(|listener| spawn(probes.clone().serve(connections(listener))));
        let (service, incoming) = (Gated::new(gate.clone(), routes), connections(listener).map(Ok::<_, Infallible>));
        let closing = gate.closing.clone().cancelled_owned();
        let mut serving = spawn(transport.serve_with_incoming_shutdown(service, incoming, closing));
        tracing::info!(%address, metrics_address = metrics_address.map(tracing::field::display), "listening");

        let mut shutdown = pin!(shutdown);
        tokio::select! {
            () = store.ready() => {
                probes.set_ready(true).await;
                shutdown.await;
            }
            () = &mut shutdown => {}
        }

        tracing::info!("draining");
        probes.set_ready(false).await;
        sleep(timing.drain_delay).await;
        gate.closing.cancel();
        if timeout(timing.drain_timeout, &mut serving).await.is_err() {
            tracing::warn!("cutting the calls that are still open");
            gate.closed.cancel();
            let _ = timeout(FAREWELL_TIMEOUT, &mut serving).await;
        }
        if timeout(HAND_BACK_TIMEOUT, jobs.stop()).await.is_err() {
            tracing::warn!("the workers did not stop in time; their jobs will be taken over");
        }
        store.flush().await?;
        tracing::info!("stopped");
        Ok(())
    }
}

async fn scrub(store: Arc<dyn Store>) {
    loop {
        store.scrub().await;
        sleep(SCRUB_PAUSE).await;
    }
}

fn transport(config: &Config) -> Result<transport::Server> {
    let unless_zero = |time: Duration| (!time.is_zero()).then_some(time);
    let mut transport = transport::Server::builder()
        .http2_keepalive_interval(unless_zero(config.timing.keepalive))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
        .http2_max_pending_accept_reset_streams(Some(MAX_CANCELLED_UNSEEN.max(config.limits.streams)))
        // Above the gate's limit, so that a caller is told that it is reached, and is not left waiting.
        .max_concurrent_streams(u32::try_from(config.limits.streams.saturating_add(100)).unwrap_or(u32::MAX));
    if let Some(age) = unless_zero(config.timing.connection_age) {
        // With no grace, since that would cut open streams.
        transport = transport.max_connection_age(age);
    }
    match &config.security.tls {
        Some(tls) => {
            transport.tls_config(tls_config(tls)?).context("the TLS files are not a PEM certificate and its key")
        }
        None => Ok(transport),
    }
}

fn tls_config(tls: &Tls) -> Result<ServerTlsConfig> {
    let read = |path: &Path| std::fs::read(path).with_context(|| format!("cannot read {}", path.display()));
    let identity = Identity::from_pem(read(&tls.cert)?, read(&tls.key)?);
    let config = ServerTlsConfig::new().identity(identity).timeout(HANDSHAKE_TIMEOUT);
    Ok(match &tls.client_ca {
        // Optional at the handshake, so that probes reach the health service. The gate demands it for all else.
        Some(path) => config.client_ca_root(Certificate::from_pem(read(path)?)).client_auth_optional(true),
        None => config,
    })
}

/// A client that compresses does so for every service on its channel. tonic's servers share no trait for this.
macro_rules! decompressing {
    ($server:expr) => {
        $server.accept_compressed(Gzip).accept_compressed(Deflate)
    };
}

fn routes(api: Api, probes: &Probes) -> Result<Routes> {
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            // So that grpcurl can show the details of errors.
            .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET)
    };
    let health = HealthServer::new(HealthService::from_health_reporter(probes.health.clone()));
    // The gate has decompressed and measured each request by then.
    let routes = Routes::new(decompressing!(PlannerServiceServer::new(api)).max_decoding_message_size(usize::MAX))
        .add_service(decompressing!(health).max_decoding_message_size(HEALTH_REQUEST_BYTES))
        .add_service(decompressing!(reflection().build_v1()?))
        .add_service(decompressing!(reflection().build_v1alpha()?));
    Ok(routes.prepare())
}

fn connections(listener: TcpListener) -> impl Stream<Item = TcpStream> {
    stream::unfold(listener, |listener| async {
        loop {
            match listener.accept().await.and_then(|(connection, _)| connection.set_nodelay(true).map(|()| connection))
            {
                Ok(connection) => return Some((connection, listener)),
                Err(error) => {
                    // Most likely there are no file descriptors left, and asking again at once would only spin.
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    })
}

fn spawn<T: Send + 'static>(task: impl Future<Output = T> + Send + 'static) -> AbortOnDropHandle<T> {
    AbortOnDropHandle::new(tokio::spawn(task))
}
