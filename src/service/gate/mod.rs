//! What every call passes through: who may make it, what it may cost, when it must end, and its record.

mod auth;
mod call;
mod cutoff;
mod encoded_site;
mod intake;
mod permits;
mod prescan;

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

pub use auth::Auth;
use call::{Call, Method};
pub use cutoff::Cutoff;
pub use encoded_site::EncodedSite;
use futures_util::future::BoxFuture;
use http::{Request, Response};
use intake::Intake;
pub use permits::{Permit, Permits};
use prometheus_client::metrics::gauge::Gauge;
use tokio_util::sync::CancellationToken;
use tonic::Status;
use tonic::body::Body;
use tonic::service::Routes;
use tower::{Service, ServiceExt};
use tracing::Instrument;

use super::Limits;
use super::metrics::Metrics;
use crate::reason::Reason;

pub struct Gate {
    /// The server takes no new calls. It cuts those that never end by themselves: health watches and reflection.
    pub closing: CancellationToken,
    /// The time to drain is over, and every call is cut.
    pub closed: CancellationToken,
    auth: Auth,
    streams: Permits,
    /// Anyone may watch the health service, so those streams must not take the permits of known callers.
    watches: Permits,
    intake: Intake,
    plan_time: Option<Duration>,
    metrics: Arc<Metrics>,
}

/// Routes behind a gate.
#[derive(Clone)]
pub struct Gated {
    gate: Arc<Gate>,
    routes: Routes,
}

impl Gate {
    pub fn new(auth: Auth, limits: Limits, metrics: Arc<Metrics>) -> Self {
        let streams =
            Permits::for_calls(limits.streams, metrics.open_streams.clone(), "streams", Reason::TooManyStreams);
        let watches = Permits::for_calls(limits.streams, Gauge::default(), "streams", Reason::TooManyStreams);
        let (closing, closed) = (CancellationToken::new(), CancellationToken::new());
        Self {
            closing,
            closed,
            auth,
            streams,
            watches,
            intake: Intake::new(limits),
            plan_time: limits.plan_time,
            metrics,
        }
    }

    async fn pass(
        &self,
        call: &mut Call,
        mut request: Request<Body>,
        routes: Routes,
    ) -> Result<Response<Body>, Status> {
        call.permit = match call.method {
            Method::Health => None,
            Method::HealthWatch => Some(self.watches.take(1)?),
            Method::Planner(_) | Method::Reflection | Method::Unknown => {
                self.auth.check(&request)?;
                Some(self.streams.take(1)?)
            }
        };
        let _room = match call.method {
            Method::Planner(name) => Some(self.intake.receive(name, &mut request).await?),
            _ => None,
        };
        let Ok(response) = routes.oneshot(request).await;
        intake::check_decoded(&response)?;
        Ok(response)
    }
}

impl Gated {
    pub fn new(gate: Arc<Gate>, routes: Routes) -> Self {
        Self { gate, routes }
    }
}

impl Service<Request<Body>> for Gated {
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: Request<Body>) -> Self::Future {
        let Self { gate, routes } = self.clone();
        let mut call = Call::new(&request, gate.metrics.clone());
        let stop = if matches!(call.method, Method::Planner(_)) { &gate.closed } else { &gate.closing };
        let plan_time = gate.plan_time.filter(|_| call.method == Method::Planner("SolvePermutation"));
        // Set here, before tonic sets its own timer for the same deadline, which would answer CANCELLED.
        let cutoff = Cutoff::new(request.headers(), plan_time, stop.clone());
        request.extensions_mut().insert(cutoff.clone());
        Box::pin(async move {
            let span = call.span.clone();
            let answer = tokio::select! {
                biased;
                status = cutoff.reached() => Err(status),
                answer = gate.pass(&mut call, request, routes).instrument(span) => answer,
            };
            Ok(call.follow(answer.unwrap_or_else(Status::into_http), cutoff))
        })
    }
}
