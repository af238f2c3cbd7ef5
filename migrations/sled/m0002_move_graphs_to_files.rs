//! Gives each graph and floor a file of its own, and the small records a catalog. No record changes.
//!
//! Format 1 is one database in the folder `sled`, with these trees:
//!
//! | tree     | key                                   | value                                         |
//! |----------|---------------------------------------|-----------------------------------------------|
//! | `jobs`   | job id                                | the job                                       |
//! | `floors` | job id, `/`, big-endian chunk index   | a chunk of the floor of a job that is to run  |
//! | `graphs` | graph id                              | the graph's measures                          |
//! | `parts`  | graph id, `/`, big-endian chunk index | a chunk of the graph                          |
//!
//! That folder stays as it is. Nothing in it tells whether sled has dropped its newest writes for damage, so its bytes
//! may be the only trace of a graph. The file `sled.carried` holds their hash, so that a backup which is put there
//! later is told from the folder that was carried over, whose graphs may have been deleted since.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::Path;

use crate::store::disk::blobs::Blobs;
use crate::store::disk::catalog::{Catalog, GRAPH, JOB, Records};
use crate::store::disk::files;
use crate::store::disk::quarantine::Quarantine;
use crate::store::disk::sled_files::{read_copy, unreadable};
use crate::store::{Result, StoreError, record};

const OLD: &str = "sled";
const CARRIED: &str = "sled.carried";
const TREES: [&str; 4] = ["jobs", "floors", "graphs", "parts"];

pub fn apply(folder: &Path, _: &Quarantine) -> Result<()> {
    if Catalog::exists_in(folder) { Ok(()) } else { Catalog::create(folder, Records::new()) }
}

/// Adds what the old folder has and the store lacks, unless these very bytes were carried over before. It runs at each
/// start, since a backup may be copied into a folder that was migrated long ago.
pub fn take_in(folder: &Path, catalog: &mut Catalog, blobs: &Blobs, quarantine: &Quarantine) -> Result<()> {
    let (old, mut hasher, mut records) = (folder.join(OLD), blake3::Hasher::new(), Records::new());
    if !old.exists() {
        return forget(folder);
    }
    hash_tree(&old, &mut hasher)?;
    let hash = hasher.finalize().to_hex();
    if files::if_present(fs::read(folder.join(CARRIED)))?.is_some_and(|carried| carried == hash.as_bytes()) {
        return Ok(());
    }
    let damage = match read_copy(folder, &old, |db| carry_over(db, blobs, &mut records)) {
        Err(StoreError::Damaged(cause)) => Some(cause),
        other => other.map(|()| None)?,
    };
    records.retain(|key, _| !catalog.has(key));
    let graphs = records.keys().filter(|key| key.starts_with(GRAPH)).count();
    catalog.commit(&records.into_iter().map(|(key, record)| (key, Some(record))).collect::<Vec<_>>())?;
    tracing::warn!(graphs, ?old, "carried the graphs over; if none is missing, the old folder may be deleted");
    match damage {
        Some(cause) => quarantine.set_aside(&old, &cause),
        None => Ok(files::replace(&folder.join(CARRIED), hash.as_bytes())?),
    }
}

/// Has [`take_in`] read the old folder again.
pub fn forget(folder: &Path) -> Result<()> {
    Ok(files::remove(&folder.join(CARRIED))?)
}

fn hash_tree(path: &Path, hasher: &mut blake3::Hasher) -> Result<()> {
    hasher.update(path.file_name().unwrap_or_default().as_encoded_bytes());
    if path.is_dir() {
        return BTreeSet::from_iter(files::entries(path)?).iter().try_for_each(|entry| hash_tree(entry, hasher));
    }
    io::copy(&mut File::open(path)?, hasher)?;
    Ok(())
}

/// It goes on past a damaged record, and reports that at the end.
fn carry_over(db: &sled::Db, blobs: &Blobs, records: &mut Records) -> Result<()> {
    let has_trees = TREES.iter().all(|name| db.tree_names().contains(&name.as_bytes().into()));
    let mut outcome = if has_trees { Ok(()) } else { Err(StoreError::Damaged("sled has lost its trees".into())) };
    let tree = |name| db.open_tree(name).map_err(unreadable);
    let kinds =
        [(GRAPH, tree("graphs")?, tree("parts")?, &blobs.parts), (JOB, tree("jobs")?, tree("floors")?, &blobs.floors)];
    for (prefix, small, chunks, blob_store) in kinds {
        for entry in &small {
            let (id, value) = entry.map_err(unreadable)?;
            let id = String::from_utf8_lossy(&id);
            match body(&chunks, &id) {
                Ok(body) if body.is_empty() => {}
                Ok(_) if blob_store.get(&id)?.is_some_and(|present| record::check(&present).is_ok()) => {}
                Ok(body) => blob_store.put(&id, &body)?,
                Err(StoreError::Damaged(cause)) => outcome = Err(StoreError::Damaged(cause)),
                Err(error) => return Err(error),
            }
            match record::check(&value) {
                Ok(()) => drop(records.insert(format!("{prefix}{id}"), value.to_vec())),
                Err(damage) => outcome = Err(damage),
            }
        }
    }
    outcome
}

fn body(chunks: &sled::Tree, id: &str) -> Result<Vec<u8>> {
    let chunks: sled::Result<Vec<_>> = chunks.scan_prefix(format!("{id}/")).values().collect();
    Ok(chunks.map_err(unreadable)?.concat())
}
