//! Errors as they go over the wire: a code, a message for people, and a stable reason for programs.

use std::collections::HashMap;
use std::time::Duration;

use tokio::task::JoinError;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::plan::PlanError;
use crate::site::SiteError;
use crate::store::{FailureKind, StoreError};
use crate::workspace::{ReadError, ReadErrorKind};

const DOMAIN: &str = "triloop";
/// A message travels twice in the trailers, once escaped to as much as three times its size, and stock clients accept
/// 8 KiB of them.
const MAX_MESSAGE_BYTES: usize = 1200;
/// As much of a caller's own text as a message repeats.
const MAX_QUOTED_BYTES: usize = 80;

pub fn error(code: Code, reason: &str, message: impl AsRef<str>) -> Status {
    let mut details = ErrorDetails::with_error_info(reason, DOMAIN, HashMap::new());
    if matches!(code, Code::ResourceExhausted | Code::Unavailable) {
        details.set_retry_info(Some(retry_delay(reason)));
    }
    Status::with_error_details(code, short(message.as_ref()), details)
}

pub fn invalid(reason: &str, message: impl AsRef<str>) -> Status {
    error(Code::InvalidArgument, reason, message)
}

/// Reads an enum field. A number from a newer proto is refused, rather than taken for the default.
pub fn known<E: TryFrom<i32>>(field: &str, number: i32) -> Result<E, Status> {
    let message = || format!("{field}: {number} is not a value that this version of the service knows");
    E::try_from(number).map_err(|_| invalid("UNKNOWN_ENUM_VALUE", message()))
}

pub fn short(message: &str) -> String {
    clipped(message, MAX_MESSAGE_BYTES)
}

/// A caller's text, short and with its control characters escaped.
pub fn quoted(text: &str) -> String {
    format!("{:?}", clipped(text, MAX_QUOTED_BYTES))
}

pub fn of_failure(kind: FailureKind) -> (Code, &'static str) {
    match kind {
        FailureKind::NoCellFits => (Code::FailedPrecondition, "NO_CELL_FITS"),
        FailureKind::FloorTooLarge => (Code::InvalidArgument, "WORKSPACE_TOO_LARGE"),
        FailureKind::StoreFull => (Code::ResourceExhausted, "STORE_FULL"),
        FailureKind::StoreFailed => (Code::Internal, "STORE_FAILED"),
        FailureKind::Panicked => (Code::Internal, "JOB_PANICKED"),
        FailureKind::GivenUp => (Code::Aborted, "JOB_GIVEN_UP"),
    }
}

pub fn of_panic(panic: JoinError) -> Status {
    error(Code::Internal, "PANICKED", format!("the request met a fault in the service ({panic})"))
}

impl From<StoreError> for Status {
    fn from(cause: StoreError) -> Self {
        let (code, reason) = match cause {
            StoreError::NoGraph(_) => (Code::NotFound, "GRAPH_NOT_FOUND"),
            StoreError::NoJob(_) => (Code::NotFound, "JOB_NOT_FOUND"),
            StoreError::QueueFull { .. } => (Code::ResourceExhausted, "QUEUE_FULL"),
            StoreError::Full { .. } => of_failure(FailureKind::StoreFull),
            StoreError::Damaged(_) => (Code::DataLoss, "RECORD_DAMAGED"),
            StoreError::Newer(_) => (Code::Unavailable, "RECORD_TOO_NEW"),
            StoreError::Away(cause) => {
                tracing::warn!(cause, "the database is away");
                return error(Code::Unavailable, "DATABASE_AWAY", "the database is away; try again shortly");
            }
            StoreError::Misconfigured(cause) => {
                tracing::error!(cause, "the database is misconfigured");
                let message = "the service cannot use its database until an operator acts; its log has the cause";
                return error(Code::Unavailable, "DATABASE_MISCONFIGURED", message);
            }
            StoreError::InUse(_) | StoreError::Broken(_) => {
                tracing::error!(%cause, "the store failed");
                return error(Code::Internal, "STORE_FAILED", "the store failed; the service's log has the cause");
            }
        };
        error(code, reason, cause.to_string())
    }
}

impl From<ReadError> for Status {
    fn from(cause: ReadError) -> Self {
        let is_impossible = cause.kind == ReadErrorKind::NoFreeSpace;
        let code = if is_impossible { Code::FailedPrecondition } else { Code::InvalidArgument };
        error(code, cause.reason(), cause.to_string())
    }
}

impl From<SiteError> for Status {
    fn from(cause: SiteError) -> Self {
        invalid(cause.reason, cause.message)
    }
}

impl From<PlanError> for Status {
    fn from(cause: PlanError) -> Self {
        let (code, reason) = match cause {
            PlanError::Invalid { reason, .. } => (Code::InvalidArgument, reason),
            PlanError::Impossible { reason, .. } => (Code::FailedPrecondition, reason),
            PlanError::Stopped => (Code::Cancelled, "PLAN_STOPPED"),
            PlanError::Unsafe(_) => (Code::Internal, "ROUND_WITHHELD"),
        };
        error(code, reason, cause.to_string())
    }
}

fn retry_delay(reason: &str) -> Duration {
    Duration::from_secs(match reason {
        "STORE_FULL" => 300,
        "QUEUE_FULL" => 5,
        _ => 1,
    })
}

fn clipped(text: &str, bytes: usize) -> String {
    if text.len() <= bytes { text.to_owned() } else { format!("{}...", &text[..text.floor_char_boundary(bytes)]) }
}
