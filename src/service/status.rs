//! Errors as they go over the wire: a code, a message for people, and a stable reason for programs.

use std::collections::HashMap;
use std::time::Duration;

use tokio::task::JoinError;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::plan::PlanError;
use crate::reason::{Class, Reason};
use crate::site::SiteError;
use crate::store::{FailureKind, StoreError};
use crate::workspace::ReadError;

const DOMAIN: &str = "triloop";
/// A message travels twice in the trailers, once escaped to as much as three times its size, and stock clients accept
/// 8 KiB of them.
const MAX_MESSAGE_BYTES: usize = 1200;
/// As much of a caller's own text as a message repeats.
const MAX_QUOTED_BYTES: usize = 80;

pub fn error(reason: Reason, message: impl AsRef<str>) -> Status {
    let code = code(reason);
    let mut details = ErrorDetails::with_error_info(reason.name(), DOMAIN, HashMap::new());
    if matches!(code, Code::ResourceExhausted | Code::Unavailable) {
        details.set_retry_info(Some(retry_delay(reason)));
    }
    Status::with_error_details(code, short(message.as_ref()), details)
}

pub fn code(reason: Reason) -> Code {
    match reason.class() {
        Class::InvalidArgument => Code::InvalidArgument,
        Class::NotFound => Code::NotFound,
        Class::FailedPrecondition => Code::FailedPrecondition,
        Class::ResourceExhausted => Code::ResourceExhausted,
        Class::Unavailable => Code::Unavailable,
        Class::Unauthenticated => Code::Unauthenticated,
        Class::DeadlineExceeded => Code::DeadlineExceeded,
        Class::Cancelled => Code::Cancelled,
        Class::Aborted => Code::Aborted,
        Class::DataLoss => Code::DataLoss,
        Class::Internal => Code::Internal,
    }
}

/// Reads an enum field. A number from a newer proto is refused, rather than taken for the default.
pub fn known<E: TryFrom<i32>>(field: &str, number: i32) -> Result<E, Status> {
    let message = || format!("{field}: {number} is not a value that this version of the service knows");
    E::try_from(number).map_err(|_| error(Reason::UnknownEnumValue, message()))
}

pub fn short(message: &str) -> String {
    clipped(message, MAX_MESSAGE_BYTES)
}

/// A caller's text, short and with its control characters escaped.
pub fn quoted(text: &str) -> String {
    format!("{:?}", clipped(text, MAX_QUOTED_BYTES))
}

pub fn of_failure(kind: FailureKind) -> Reason {
    match kind {
        FailureKind::NoCellFits => Reason::NoCellFits,
        FailureKind::FloorTooLarge => Reason::WorkspaceTooLarge,
        FailureKind::StoreFull => Reason::StoreFull,
        FailureKind::StoreFailed => Reason::StoreFailed,
        FailureKind::Panicked => Reason::JobPanicked,
        FailureKind::GivenUp => Reason::JobGivenUp,
    }
}

pub fn of_panic(panic: JoinError) -> Status {
    error(Reason::Panicked, format!("the request met a fault in the service ({panic})"))
}

impl From<StoreError> for Status {
    fn from(cause: StoreError) -> Self {
        let reason = match cause {
            StoreError::NoGraph(_) => Reason::GraphNotFound,
            StoreError::NoJob(_) => Reason::JobNotFound,
            StoreError::QueueFull { .. } => Reason::QueueFull,
            StoreError::Full { .. } => of_failure(FailureKind::StoreFull),
            StoreError::Damaged(_) => Reason::RecordDamaged,
            StoreError::Newer(_) => Reason::RecordTooNew,
            StoreError::Away(cause) => {
                tracing::warn!(cause, "the database is away");
                return error(Reason::DatabaseAway, "the database is away; try again shortly");
            }
            StoreError::Misconfigured(cause) => {
                tracing::error!(cause, "the database is misconfigured");
                let message = "the service cannot use its database until an operator acts; its log has the cause";
                return error(Reason::DatabaseMisconfigured, message);
            }
            StoreError::InUse(_) | StoreError::Broken(_) => {
                tracing::error!(%cause, "the store failed");
                return error(Reason::StoreFailed, "the store failed; the service's log has the cause");
            }
        };
        error(reason, cause.to_string())
    }
}

impl From<ReadError> for Status {
    fn from(cause: ReadError) -> Self {
        error(cause.reason(), cause.to_string())
    }
}

impl From<SiteError> for Status {
    fn from(cause: SiteError) -> Self {
        error(cause.reason, cause.message)
    }
}

impl From<PlanError> for Status {
    fn from(cause: PlanError) -> Self {
        let reason = match cause {
            PlanError::Invalid { reason, .. } | PlanError::Impossible { reason, .. } => reason,
            PlanError::Stopped => Reason::PlanStopped,
            PlanError::Unsafe(_) => Reason::RoundWithheld,
        };
        error(reason, cause.to_string())
    }
}

fn retry_delay(reason: Reason) -> Duration {
    Duration::from_secs(match reason {
        Reason::StoreFull => 300,
        Reason::QueueFull => 5,
        _ => 1,
    })
}

fn clipped(text: &str, bytes: usize) -> String {
    if text.len() <= bytes { text.to_owned() } else { format!("{}...", &text[..text.floor_char_boundary(bytes)]) }
}
