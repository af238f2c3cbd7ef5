//! Why a floor was refused.

use crate::reason::Reason;

/// The message names the field and the place, and says what to change.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {message}")]
pub struct ReadError {
    pub kind: ReadErrorKind,
    /// The part of the floor at fault, such as `svg` or `keep_outs`.
    pub field: &'static str,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadErrorKind {
    Malformed,
    /// An option is missing, out of range, or matches nothing.
    BadOption,
    /// The file is valid, but cannot be read as a floor without guessing.
    Unsupported,
    /// Well formed, but nothing of the floor is free.
    NoFreeSpace,
    TooManyPixels,
    TooManyVertices,
    TooDeeplyNested,
    /// It expands or crosses itself so much that reading would take too long.
    TooComplex,
    /// Too wide, or too far from the origin.
    TooLarge,
}

impl ReadError {
    /// Stable, for programs.
    pub fn reason(&self) -> Reason {
        match self.kind {
            ReadErrorKind::Malformed => Reason::WorkspaceMalformed,
            ReadErrorKind::BadOption => Reason::WorkspaceOptionInvalid,
            ReadErrorKind::Unsupported => Reason::WorkspaceUnsupported,
            ReadErrorKind::NoFreeSpace => Reason::NoFreeSpace,
            ReadErrorKind::TooManyPixels => Reason::TooManyPixels,
            ReadErrorKind::TooManyVertices => Reason::TooManyVertices,
            ReadErrorKind::TooDeeplyNested => Reason::TooDeeplyNested,
            ReadErrorKind::TooComplex => Reason::WorkspaceTooComplex,
            ReadErrorKind::TooLarge => Reason::WorkspaceTooLarge,
        }
    }

    pub(super) fn in_field(self, field: &'static str) -> Self {
        Self { field, ..self }
    }
}

impl ReadErrorKind {
    pub(super) fn because(self, message: impl Into<String>) -> ReadError {
        // Parsers' own messages quote the input.
        ReadError { kind: self, field: "workspace", message: message.into().replace(char::is_control, "\u{FFFD}") }
    }
}
