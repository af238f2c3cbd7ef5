//! Pages of a list. A token is the id of the last element sent, so it holds on any replica, and across deletions.

use std::fmt::Display;
use std::str::FromStr;

use super::Result;
use crate::reason::Reason;
use crate::service::status;

const DEFAULT_SIZE: usize = 100;
const MAX_SIZE: usize = 500;

pub struct Page<Id> {
    /// The page begins after this.
    pub last: Option<Id>,
    size: usize,
}

impl<Id: FromStr + Display> Page<Id> {
    pub fn new(size: u32, token: &str) -> Result<Self> {
        let message = "page_token is not the next_page_token of this list; leave it empty for the first page";
        let last = (!token.is_empty()).then(|| token.parse()).transpose();
        let size = if size == 0 { DEFAULT_SIZE } else { MAX_SIZE.min(size as usize) };
        Ok(Self { last: last.map_err(|_| status::error(Reason::PageTokenInvalid, message))?, size })
    }

    /// One more than the page holds, which shows whether another follows.
    pub fn to_fetch(&self) -> usize {
        self.size + 1
    }

    /// Cuts what was fetched down to the page, and returns the next page's token.
    pub fn cut<T>(&self, fetched: &mut Vec<T>, id: impl Fn(&T) -> Id) -> String {
        let has_more = fetched.len() > self.size;
        fetched.truncate(self.size);
        fetched.last().filter(|_| has_more).map(|last| id(last).to_string()).unwrap_or_default()
    }
}
