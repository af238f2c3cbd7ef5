//! What every call passes through: who may make it, what it may cost, when it must end, and its record.

mod auth;
mod call;
mod census;
mod cutoff;
mod intake;

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

pub use auth::Auth;
use call::{Call, Method};
pub use cutoff::Cutoff;
use futures_util::future::BoxFuture;
use http::{Request, Response};
use intake::Intake;
use prometheus_client::metrics::gauge::Gauge;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;
use tonic::body::Body;
use tonic::service::Routes;
use tonic::{Code, Status};
use tower::{Service, ServiceExt};
use tracing::Instrument;

use super::metrics::Metrics;
use super::{Limits, status};

pub struct Gate {
    /// The server takes no new calls. It cuts those that never end by themselves: health watches and reflection.
    pub closing: CancellationToken,
    /// The time to drain is over, and every call is cut.
    pub closed: CancellationToken,
    auth: Auth,
    streams: Seats,
    /// Anyone may watch the health service, so those streams must not take the seats of known callers.
    watches: Seats,
    intake: Intake,
    metrics: Arc<Metrics>,
}

/// Routes behind a gate.
#[derive(Clone)]
pub struct Gated {
    gate: Arc<Gate>,
    routes: Routes,
}

/// Room for a number of calls at once.
pub struct Seats {
    free: Arc<Semaphore>,
    taken: Gauge,
    refusal: Status,
}

pub struct Seat {
    _permit: OwnedSemaphorePermit,
    taken: Gauge,
}

impl Gate {
    pub fn new(auth: Auth, limits: Limits, metrics: Arc<Metrics>) -> Self {
        let streams = Seats::new(limits.streams, metrics.open_streams.clone(), "streams");
        let watches = Seats::new(limits.streams, Gauge::default(), "streams");
        let (closing, closed) = (CancellationToken::new(), CancellationToken::new());
        Self { closing, closed, auth, streams, watches, intake: Intake::new(limits), metrics }
    }

    async fn pass(
        &self,
        call: &mut Call,
        mut request: Request<Body>,
        routes: Routes,
    ) -> Result<Response<Body>, Status> {
        if call.method != Method::Health {
            self.auth.check(&request)?;
            call.seat = Some(self.streams.take()?);
        } else if request.uri().path().ends_with("/Watch") {
            call.seat = Some(self.watches.take()?);
        }
        let mut _room = None;
        if let Method::Planner(name) = call.method {
            let message;
            (message, _room) = self.intake.receive(name, std::mem::take(request.body_mut())).await?;
            *request.body_mut() = message;
        }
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
        // Set here, before tonic sets its own timer for the same deadline, which would answer CANCELLED.
        let cutoff = Cutoff::new(request.headers(), stop.clone());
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

impl Seats {
    /// `what` names both the flag that sets the limit and the reason of a refusal.
    pub fn new(limit: usize, taken: Gauge, what: &str) -> Self {
        let message = format!("this replica is at its limit of {limit} open {what}; try again, or raise --max-{what}");
        let refusal = status::error(Code::ResourceExhausted, &format!("TOO_MANY_{}", what.to_uppercase()), message);
        Self { free: Arc::new(Semaphore::new(limit.min(Semaphore::MAX_PERMITS))), taken, refusal }
    }

    pub fn take(&self) -> Result<Seat, Status> {
        self.seat(self.free.clone().try_acquire_owned().ok())
    }

    pub async fn take_within(&self, time: Duration) -> Result<Seat, Status> {
        self.seat(tokio::time::timeout(time, self.free.clone().acquire_owned()).await.ok().and_then(Result::ok))
    }

    fn seat(&self, permit: Option<OwnedSemaphorePermit>) -> Result<Seat, Status> {
        let permit = permit.ok_or_else(|| self.refusal.clone())?;
        self.taken.inc();
        Ok(Seat { _permit: permit, taken: self.taken.clone() })
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.taken.dec();
    }
}
