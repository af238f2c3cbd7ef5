//! From an error to a message and an exit code.

use std::process::ExitCode;

use serde_json::json;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use super::console::Console;

/// An error that has an exit code of its own. Any other error exits with 1.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub exit: Exit,
    /// A stable name in upper snake case; the service's own, where it gave one.
    reason: String,
    message: String,
}

/// Scripts rely on these numbers. docs/cli.md lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Failed = 1,
    BadInput = 2,
    Impossible = 3,
    NotFound = 4,
    Unavailable = 5,
    NotLetIn = 6,
    UnsafePlan = 7,
    Stuck = 8,
    Interrupted = 130,
}

/// Ends a command whose result, which it has printed, is that something is wrong.
#[derive(Debug, thiserror::Error)]
#[error("the result has the cause")]
pub struct Printed(pub Exit);

pub fn report(error: &anyhow::Error, console: Console) -> ExitCode {
    if let Some(&Printed(exit)) = error.downcast_ref() {
        return ExitCode::from(exit as u8);
    }
    let from_service = error.downcast_ref::<Status>().map(Failure::from);
    let failure = from_service.as_ref().or(error.downcast_ref());
    let (exit, reason) =
        failure.map_or((Exit::Failed, Exit::Failed.reason()), |failure| (failure.exit, &failure.reason));
    let message = from_service.as_ref().map_or_else(|| format!("{error:#}"), Failure::to_string);
    console.fail(&message, &json!({ "error": { "exit_code": exit as u8, "reason": reason, "message": message } }));
    ExitCode::from(exit as u8)
}

pub fn bad_input(message: impl Into<String>) -> anyhow::Error {
    Exit::BadInput.because(message)
}

impl Failure {
    pub fn error(exit: Exit, reason: &str, message: impl Into<String>) -> anyhow::Error {
        Self { exit, reason: reason.into(), message: message.into() }.into()
    }
}

impl From<&Status> for Failure {
    fn from(status: &Status) -> Self {
        let exit = if is_broken_connection(status) { Exit::Unavailable } else { status.code().into() };
        let message = match std::error::Error::source(status) {
            Some(source) => format!(
                "the connection to the service failed: {}; check --server, and whether the service uses TLS",
                root_cause(source)
            ),
            None if is_broken_connection(status) => {
                format!("the call was cut on its way ({:?}: {})", status.code(), status.message())
            }
            None if exit == Exit::NotLetIn => format!("{}; see --token-file and --client-cert", status.message()),
            None => status.message().to_owned(),
        };
        Self { exit, reason: status.get_details_error_info().map_or(exit.reason().into(), |info| info.reason), message }
    }
}

impl From<Code> for Exit {
    fn from(code: Code) -> Self {
        match code {
            Code::InvalidArgument | Code::OutOfRange => Self::BadInput,
            Code::FailedPrecondition => Self::Impossible,
            Code::NotFound => Self::NotFound,
            Code::Unavailable | Code::ResourceExhausted | Code::DeadlineExceeded => Self::Unavailable,
            Code::Unauthenticated | Code::PermissionDenied => Self::NotLetIn,
            _ => Self::Failed,
        }
    }
}

impl Exit {
    /// An error with this exit code, and the reason that goes with it.
    pub fn because(self, message: impl Into<String>) -> anyhow::Error {
        Failure::error(self, self.reason(), message)
    }

    fn reason(self) -> &'static str {
        match self {
            Self::Failed => "FAILED",
            Self::BadInput => "BAD_INPUT",
            Self::Impossible => "IMPOSSIBLE",
            Self::NotFound => "NOT_FOUND",
            Self::Unavailable => "UNAVAILABLE",
            Self::NotLetIn => "UNAUTHENTICATED",
            Self::UnsafePlan => "UNSAFE_PLAN",
            Self::Stuck => "FLEET_STUCK",
            Self::Interrupted => "INTERRUPTED",
        }
    }
}

/// A status that the service sent has no source, and has an `ErrorInfo`. One that the transport made up has a source.
/// A proxy that cuts a stream leaves neither.
pub fn is_broken_connection(status: &Status) -> bool {
    let is_cut = matches!(status.code(), Code::Cancelled | Code::Unknown | Code::Internal);
    std::error::Error::source(status).is_some() || is_cut && status.get_details_error_info().is_none()
}

pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
