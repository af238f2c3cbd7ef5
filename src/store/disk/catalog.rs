//! The small records, in sled, with the means to notice that sled has lost any.
//!
//! Each commit also stores a [`Head`], in sled and then in the file `HEAD`. Records that do not match the first, or a
//! first that is behind the second, are damage. A process writes only to a database that it has made itself from the
//! records in memory: a new *generation*. That is also how it recovers, since after one failed write sled fails all.

use std::collections::BTreeMap;
use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::quarantine::Quarantine;
use super::{files, sled_files};
use crate::store::{Result, StoreError, record};

const FOLDER: &str = "catalog";
const HEAD: &str = "HEAD";
/// A new generation leaves sled's old versions of records behind. That bounds its files, which each start copies.
const COMMITS_PER_GENERATION: u64 = 4096;

/// A key begins with one of these, and ends with an id.
pub const JOB: &str = "job/";
pub const GRAPH: &str = "graph/";

pub type Records = BTreeMap<String, Vec<u8>>;
/// A key, and its new record or none.
pub type Edit = (String, Option<Vec<u8>>);

pub struct Catalog {
    folder: PathBuf,
    records: Records,
    head: Head,
    /// None before the first commit, and after one that failed.
    db: Option<sled::Db>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Head {
    /// The name of sled's folder.
    generation: u64,
    commits: u64,
    /// The exclusive or of all records' hashes.
    digest: u128,
}

impl Catalog {
    pub fn exists_in(store: &Path) -> bool {
        store.join(FOLDER).join(HEAD).exists()
    }

    pub fn create(store: &Path, records: Records) -> Result<()> {
        Self { records, ..Self::empty(store) }.commit(&[])
    }

    /// A damaged one is set aside, and made anew from what could be read of it.
    pub fn open(store: &Path, quarantine: &Quarantine) -> Result<Self> {
        let mut catalog = Self::empty(store);
        match catalog.load(store) {
            Err(StoreError::Damaged(cause)) => {
                quarantine.set_aside(&catalog.folder, &cause)?;
                catalog.commit(&[])?;
            }
            other => other?,
        }
        Ok(catalog)
    }

    pub fn has(&self, key: &str) -> bool {
        self.records.contains_key(key)
    }

    pub fn records(&self, prefix: &str) -> impl Iterator<Item = &[u8]> {
        self.records.iter().filter(move |(key, _)| key.starts_with(prefix)).map(|(_, record)| &record[..])
    }

    /// Makes all of the edits, so that they outlive a power cut, or none.
    pub fn commit(&mut self, edits: &[Edit]) -> Result<()> {
        let written = catch_unwind(AssertUnwindSafe(|| self.write(edits)));
        written.unwrap_or_else(|_| Err(StoreError::Broken("sled panicked on writing".into())))?;
        self.apply(edits);
        Ok(())
    }

    /// For edits that tell of what has happened already. If they cannot be written now, the next commit writes them.
    pub fn commit_or_defer(&mut self, edits: &[Edit]) -> Result<()> {
        self.commit(edits).inspect_err(|_| self.apply(edits))
    }

    fn empty(store: &Path) -> Self {
        Self { folder: store.join(FOLDER), records: Records::new(), head: Head::default(), db: None }
    }

    /// After an error it holds the records that could be read.
    fn load(&mut self, store: &Path) -> Result<()> {
        let damaged = |cause: String| StoreError::Damaged(cause);
        let file = fs::read(self.folder.join(HEAD)).map_err(|error| sled_files::unreadable(error.into()));
        let promised = file.and_then(|file| record::unseal::<Head>(&file));
        let generation = match &promised {
            Ok(head) => head.generation,
            Err(error) => self.generations()?.into_iter().max().ok_or_else(|| error.clone())?,
        };
        sled_files::read_copy(store, &self.folder.join(generation.to_string()), |db| self.read(db))?;
        let (found, promised) = (self.head.commits, promised?.commits);
        // A crash may fall between the two writes of a head, so sled may be ahead.
        if found < promised {
            return Err(damaged(format!("sled holds only {found} of {promised} commits")));
        }
        if self.head.digest != digest(&self.records) {
            return Err(damaged("sled's records are not those that were committed".into()));
        }
        Ok(())
    }

    fn read(&mut self, db: &sled::Db) -> Result<()> {
        for entry in db.iter() {
            let (key, value) = entry.map_err(sled_files::unreadable)?;
            if key == HEAD {
                self.head = record::unseal(&value)?;
            } else {
                record::check(&value)?;
                self.records.insert(String::from_utf8_lossy(&key).into(), value.to_vec());
            }
        }
        Ok(())
    }

    fn write(&mut self, edits: &[Edit]) -> Result<()> {
        let db = self.db.take().filter(|_| !self.head.commits.is_multiple_of(COMMITS_PER_GENERATION));
        let is_new = db.is_none();
        let db = db.map_or_else(|| self.next_generation(), Ok)?;
        let (mut head, mut batch) = (self.head, sled::Batch::default());
        for (key, record) in edits {
            head.digest ^= self.records.get(key).iter().chain(&record.as_ref()).fold(0, |sum, it| sum ^ hash(key, it));
            match record {
                Some(record) => batch.insert(key.as_str(), &record[..]),
                None => batch.remove(key.as_str()),
            }
        }
        head.commits += 1;
        batch.insert(HEAD, record::seal(&head));
        db.apply_batch(batch)?;
        // sled's own flush outlives only the process.
        db.flush()?;
        files::sync_tree(&self.folder.join(head.generation.to_string()))?;
        files::replace(&self.folder.join(HEAD), &record::seal(&head))?;
        (self.head, self.db) = (head, Some(db));
        if is_new {
            // What is left goes with the next generation.
            let _ = self.remove_generations_but(head.generation);
        }
        Ok(())
    }

    /// It counts only once the file `HEAD` names it.
    fn next_generation(&mut self) -> Result<sled::Db> {
        files::create_folder(&self.folder)?;
        // After a write that failed, only the file knows which generation counts. The others hold room for nothing.
        let current = match files::if_present(fs::read(self.folder.join(HEAD)))? {
            Some(file) => record::unseal(&file).unwrap_or(self.head).generation,
            None => self.head.generation,
        };
        self.remove_generations_but(current)?;
        self.head = Head { generation: current + 1, digest: digest(&self.records), ..self.head };
        let path = self.folder.join(self.head.generation.to_string());
        let db = sled_files::create(&path)?;
        files::sync_parent(&path)?;
        for (key, record) in &self.records {
            db.insert(key, &record[..])?;
        }
        Ok(db)
    }

    fn apply(&mut self, edits: &[Edit]) {
        for (key, record) in edits.iter().cloned() {
            match record {
                Some(record) => self.records.insert(key, record),
                None => self.records.remove(&key),
            };
        }
    }

    fn generations(&self) -> Result<Vec<u64>> {
        Ok(files::entries(&self.folder)?.iter().filter_map(|path| path.file_name()?.to_str()?.parse().ok()).collect())
    }

    fn remove_generations_but(&self, kept: u64) -> Result<()> {
        let mut others = self.generations()?.into_iter().filter(|&generation| generation != kept);
        Ok(others.try_for_each(|generation| files::remove(&self.folder.join(generation.to_string())))?)
    }
}

fn digest(records: &Records) -> u128 {
    records.iter().fold(0, |sum, (key, record)| sum ^ hash(key, record))
}

fn hash(key: &str, record: &[u8]) -> u128 {
    let mut hash = [0; 16];
    blake3::Hasher::new().update(key.as_bytes()).update(record).finalize_xof().fill(&mut hash);
    u128::from_le_bytes(hash)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_life_takes_new_generations_and_keeps_every_record() {
        let folder = tempfile::tempdir().unwrap();
        let (mut catalog, quarantine) = (Catalog::empty(folder.path()), Quarantine::new(folder.path()));
        catalog.head.commits = COMMITS_PER_GENERATION - 2;
        for number in 0..4_u8 {
            catalog.commit(&[(format!("{JOB}{number}"), Some(record::seal(&number)))]).unwrap();
        }
        assert_eq!(catalog.generations(), Ok(vec![2]));
        let reopened = Catalog::open(folder.path(), &quarantine).unwrap();
        assert_eq!((reopened.records(JOB).count(), quarantine.count()), (4, 0));
    }
}
