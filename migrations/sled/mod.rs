//! The migrations of a sled store, oldest first. A store's version is the number of them that it has had.
//!
//! A released migration never changes. One that was interrupted runs again from its start, so each must be safe to
//! repeat.

mod m0001_create_trees;

pub const ALL: &[Migration] = &[m0001_create_trees::apply];

pub type Migration = fn(&sled::Db) -> sled::Result<()>;
