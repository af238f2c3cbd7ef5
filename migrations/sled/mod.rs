//! The migrations of a data folder, oldest first. Each is numbered for the format that it leads to.
//!
//! What a released migration writes never changes. One runs again from its start if it was interrupted, or if the
//! folder's version cannot be read. So each must be safe to repeat, also on a folder that has had it already.

mod m0002_move_graphs_to_files;

use std::path::Path;

pub use m0002_move_graphs_to_files::{forget as forget_first_format, take_in as take_in_first_format};

use super::quarantine::Quarantine;
use crate::store::Result;

pub const ALL: &[Migration] = &[m0002_move_graphs_to_files::apply];

pub type Migration = fn(&Path, &Quarantine) -> Result<()>;
