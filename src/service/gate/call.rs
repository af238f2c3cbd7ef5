//! One call from its head to its last reply, and the log line and metrics that it leaves.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{HeaderMap, HeaderValue, Request, Response};
use http_body::Frame;
use tonic::body::Body;
use tonic::transport::server::{TcpConnectInfo, TlsConnectInfo};
use tonic::{Code, Status};
use tracing::Span;
use tracing::field::{Empty, display};

use super::cutoff::Cutoff;
use super::permits::Permit;
use crate::service::metrics::{Metrics, code_name};

const REQUEST_ID: &str = "x-request-id";
const MAX_REQUEST_ID_BYTES: usize = 128;
const PLANNER_METHODS: [&str; 11] = [
    "EmbedWorkspace",
    "GetGraph",
    "SolvePermutation",
    "ExportGraph",
    "ImportSite",
    "ListGraphs",
    "DeleteGraph",
    "GetJob",
    "WatchJob",
    "ListJobs",
    "CancelJob",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Planner(&'static str),
    Health,
    HealthWatch,
    Reflection,
    Unknown,
}

/// It is recorded when it is dropped, which is also all that shows of a caller who leaves.
pub struct Call {
    pub method: Method,
    pub span: Span,
    pub permit: Option<Permit>,
    id: HeaderValue,
    began: Instant,
    status: Option<Status>,
    metrics: Arc<Metrics>,
}

impl Call {
    pub fn new<B>(request: &Request<B>, metrics: Arc<Metrics>) -> Self {
        let (method, id) = (Method::of(request.uri().path()), request_id(request.headers()));
        let tls = request.extensions().get::<TlsConnectInfo<TcpConnectInfo>>().map(TlsConnectInfo::get_ref);
        let peer = tls.or(request.extensions().get()).and_then(TcpConnectInfo::remote_addr).map(display);
        // At the level of errors, so that the ids are there at whatever level is logged.
        let span = tracing::error_span!(
            "call",
            request_id = id.to_str().unwrap_or_default(),
            method = method.name(),
            peer,
            job_id = Empty,
            graph_id = Empty
        );
        Self { method, span, permit: None, id, began: Instant::now(), status: None, metrics }
    }

    /// The response, which now keeps this call open until its stream ends or is cut.
    pub fn follow(mut self, mut response: Response<Body>, cutoff: Cutoff) -> Response<Body> {
        response.headers_mut().insert(REQUEST_ID, self.id.clone());
        self.status = Status::from_header_map(response.headers());
        if self.status.is_some() {
            return response;
        }
        let cutoff = Box::pin(async move { cutoff.reached().await });
        response.map(|replies| Body::new(Followed(Some(Open { replies, cutoff, call: self }))))
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let status = self.status.take().unwrap_or_else(|| Status::cancelled("the caller left"));
        let took = self.began.elapsed();
        self.metrics.call_ended(self.method.name(), status.code(), took);
        let (code, seconds) = (code_name(status.code()), took.as_secs_f64());
        let cause = Some(status.message()).filter(|message| !message.is_empty());
        let _entered = self.span.enter();
        match (self.method, status.code()) {
            (Method::Planner(_), Code::Internal | Code::DataLoss) => {
                tracing::error!(code, seconds, cause, "call ended")
            }
            (Method::Planner(_), _) | (_, Code::Unauthenticated) => tracing::info!(code, seconds, cause, "call ended"),
            _ => tracing::debug!(code, seconds, cause, "call ended"),
        }
    }
}

impl Method {
    fn of(path: &str) -> Self {
        match path.strip_prefix('/').and_then(|path| path.split_once('/')) {
            Some(("triloop.v1.PlannerService", name)) => {
                PLANNER_METHODS.into_iter().find(|known| *known == name).map_or(Self::Unknown, Self::Planner)
            }
            Some(("grpc.health.v1.Health", "Watch")) => Self::HealthWatch,
            Some(("grpc.health.v1.Health", _)) => Self::Health,
            Some((service, _)) if service.starts_with("grpc.reflection.") => Self::Reflection,
            _ => Self::Unknown,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Planner(name) => name,
            Self::Health | Self::HealthWatch => "health",
            Self::Reflection => "reflection",
            Self::Unknown => "unknown",
        }
    }
}

/// The caller's own, if it is fit for a log.
fn request_id(headers: &HeaderMap) -> HeaderValue {
    let is_fit = |id: &&HeaderValue| {
        (1..=MAX_REQUEST_ID_BYTES).contains(&id.len()) && id.as_bytes().iter().all(u8::is_ascii_graphic)
    };
    let fresh = || HeaderValue::try_from(uuid::Uuid::now_v7().to_string()).expect("a UUID is ASCII");
    headers.get(REQUEST_ID).filter(is_fit).cloned().unwrap_or_else(fresh)
}

/// A stream of replies. It lets go of everything as soon as it has ended.
struct Followed(Option<Open>);

struct Open {
    replies: Body,
    cutoff: BoxFuture<'static, Status>,
    call: Call,
}

impl http_body::Body for Followed {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let Some(open) = &mut self.0 else { return Poll::Ready(None) };
        // tonic's frames hold whole messages, so a cut never falls inside one.
        let frame = match open.cutoff.as_mut().poll(cx) {
            Poll::Ready(status) => {
                let mut trailers = HeaderMap::new();
                Some(status.add_header(&mut trailers).map(|()| Frame::trailers(trailers)))
            }
            Poll::Pending => ready!(open.call.span.in_scope(|| Pin::new(&mut open.replies).poll_frame(cx))),
        };
        open.call.status = match &frame {
            Some(Ok(data)) if data.is_data() => return Poll::Ready(frame),
            Some(Ok(trailers)) => trailers.trailers_ref().and_then(Status::from_header_map),
            Some(Err(status)) => Some(status.clone()),
            None => None,
        };
        self.0 = None;
        Poll::Ready(frame)
    }
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::service::proto;

    /// A method that the gate did not know would escape its limits on requests.
    #[test]
    fn every_method_of_the_proto_is_known() {
        let files = prost_types::FileDescriptorSet::decode(proto::DESCRIPTORS).unwrap().file;
        let services = files.iter().flat_map(|file| &file.service);
        let names: Vec<_> = services.flat_map(|service| &service.method).map(|method| method.name()).collect();
        assert_eq!(names, PLANNER_METHODS);
    }
}
