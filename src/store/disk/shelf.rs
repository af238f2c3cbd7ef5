//! Small records, each of which may own a large body.

use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::store::{Result, StoreError, record};

/// sled reads and rewrites some sixteen neighbouring values at a time, so a body is stored in chunks.
const CHUNK_BYTES: usize = 32 << 10;

/// After a crash sled holds the writes up to some moment. So a body is written before its record and removed after it,
/// and a body without a record is litter.
pub struct Shelf {
    records: sled::Tree,
    bodies: sled::Tree,
}

impl Shelf {
    pub fn open(db: &sled::Db, records: &str, bodies: &str) -> Result<Self> {
        let shelf = Self { records: db.open_tree(records)?, bodies: db.open_tree(bodies)? };
        for key in shelf.bodies.iter().keys() {
            let key = key?;
            let owner = key.split(|&byte| byte == b'/').next().unwrap_or_default();
            if !shelf.records.contains_key(owner)? {
                shelf.bodies.remove(&key)?;
            }
        }
        Ok(shelf)
    }

    /// Every record that can be read. A damaged one is logged, and left where it is.
    pub fn records<T: DeserializeOwned>(&self) -> Result<Vec<T>> {
        let mut records = Vec::new();
        for entry in &self.records {
            let (key, value) = entry?;
            match record::unseal(&value) {
                Ok(record) => records.push(record),
                Err(StoreError::Damaged(cause)) => {
                    tracing::error!(id = ?String::from_utf8_lossy(&key), ?cause, "a damaged record was passed over");
                }
                Err(error) => return Err(error),
            }
        }
        Ok(records)
    }

    pub fn put_record(&self, id: impl Display, value: &impl Serialize) -> Result<()> {
        self.records.insert(id.to_string(), record::seal(value))?;
        Ok(())
    }

    /// Empty if there is none.
    pub fn body(&self, id: impl Display) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        for chunk in self.bodies.scan_prefix(format!("{id}/")).values() {
            body.extend_from_slice(&chunk?);
        }
        Ok(body)
    }

    pub fn put_body(&self, id: impl Display, body: &[u8]) -> Result<()> {
        let prefix = format!("{id}/");
        for (index, chunk) in (0_u32..).zip(body.chunks(CHUNK_BYTES)) {
            self.bodies.insert([prefix.as_bytes(), &index.to_be_bytes()].concat(), chunk)?;
        }
        Ok(())
    }

    pub fn remove_body(&self, id: impl Display) -> Result<()> {
        for key in self.bodies.scan_prefix(format!("{id}/")).keys() {
            self.bodies.remove(key?)?;
        }
        Ok(())
    }

    pub fn remove(&self, id: impl Display) -> Result<()> {
        self.records.remove(id.to_string())?;
        self.remove_body(id)
    }
}
