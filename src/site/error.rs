//! Why a description is no site.

use crate::reason::Reason;

/// The message names the entry and says what to change.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct SiteError {
    /// A stable name in upper snake case.
    pub reason: Reason,
    /// The list and the index of the entry at fault, such as `("zones", 3)`, for those who know its line in a file.
    pub entry: Option<(&'static str, usize)>,
    pub message: String,
}

/// An entry of one of a description's lists.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub list: &'static str,
    pub index: usize,
    pub name: &'a str,
}

impl Entry<'_> {
    pub fn error(self, reason: Reason, fault: impl std::fmt::Display) -> SiteError {
        let Self { list, index, name } = self;
        let name = if name.is_empty() { String::new() } else { format!(", {},", quoted(name)) };
        SiteError { reason, entry: Some((list, index)), message: format!("{list}[{index}]{name} {fault}") }
    }
}

/// A caller's text as messages show it: quoted, escaped and cut short.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 64;
    let shown: String = text.chars().take(LONGEST).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
}
