//! A folder of graphs and jobs. All of it blocks, and a write that has returned outlives a power cut.
//!
//! | path                  | holds                                                   |
//! |-----------------------|---------------------------------------------------------|
//! | `catalog/`            | sled, with the jobs and the graphs' measures            |
//! | `graphs/ID.parts`     | a graph                                                 |
//! | `graphs/ID.manifest`  | a second copy of what the catalog says of that graph    |
//! | `graphs/ID.clearance` | what robot types add to their radii on that graph       |
//! | `floors/ID.floor`     | the floor of a job that has not ended                   |
//! | `damaged-TIME/`       | a part that was found damaged                           |

mod blobs;
mod catalog;
mod files;
mod manifest;
#[path = "../../../migrations/sled/mod.rs"]
mod migrations;
mod quarantine;
mod recovery;
mod sled_files;
#[cfg(test)]
mod tests;
mod version;

use std::fs::{File, TryLockError};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use blobs::Blobs;
use catalog::{Catalog, GRAPH, JOB};
pub use manifest::Manifest;
use manifest::job_edit;
use quarantine::Quarantine;
pub use recovery::Contents;

use super::{Faults, Job, JobId, Result, StoreError, record};
use crate::geometry::Metres;
use crate::graph::GraphId;

/// The lock can outlive the process that held it by a moment.
const LOCK_TRIES: u32 = 40;
const LOCK_PAUSE: Duration = Duration::from_millis(25);

pub struct Disk {
    /// Held for the whole of a write.
    catalog: Mutex<Catalog>,
    blobs: Blobs,
    quarantine: Quarantine,
    failed_writes: AtomicU64,
    /// A write has failed, and no check has passed since.
    is_in_doubt: AtomicBool,
    _lock: File,
}

impl Disk {
    /// Creates the folder if need be, migrates it, and mends what can be mended.
    pub fn open(folder: &Path) -> Result<(Self, Contents)> {
        Self::open_unnamed(folder).map_err(|error| match error {
            StoreError::Broken(cause) => StoreError::Broken(format!("{}: {cause}", folder.display())),
            other => other,
        })
    }

    /// The record of a graph's parts. It is `None` if that is missing or damaged, and must then be set aside.
    pub fn parts(&self, id: GraphId) -> Result<Option<Vec<u8>>> {
        Ok(self.blobs.parts.get(id)?.filter(|parts| record::check(parts).is_ok()))
    }

    pub fn set_parts_aside(&self, id: GraphId) -> Result<()> {
        self.quarantine.set_aside(&self.blobs.parts.path(id), "the graph cannot be read")
    }

    pub fn clearance(&self, id: GraphId) -> Result<Option<Metres>> {
        let damaged = |_| StoreError::Damaged(format!("the clearance of graph {id}; embed its floor again, with it"));
        self.blobs.clearances.get(id)?.map(|file| record::unseal(&file).map_err(damaged)).transpose()
    }

    pub fn put_clearance(&self, id: GraphId, clearance: Metres) -> Result<()> {
        self.write(|_| self.blobs.clearances.put(id, &record::seal(&clearance)))
    }

    /// As [`Self::parts`], for the floor of a job.
    pub fn floor(&self, id: JobId) -> Result<Option<Vec<u8>>> {
        Ok(self.blobs.floors.get(id)?.filter(|floor| record::check(floor).is_ok()))
    }

    pub fn set_floor_aside(&self, id: JobId) -> Result<()> {
        self.quarantine.set_aside(&self.blobs.floors.path(id), "the floor cannot be read")
    }

    /// Without its job, it is gone at the next start.
    pub fn put_floor(&self, id: JobId, floor: &[u8]) -> Result<()> {
        self.write(|_| self.blobs.floors.put(id, floor))
    }

    pub fn put_job(&self, job: &Job) -> Result<()> {
        self.write(|catalog| catalog.commit(&[job_edit(job)])).inspect(|()| self.drop_floor_if_ended(job))
    }

    /// If the disk takes no writes now, the job is stored with the next one that it takes.
    pub fn put_job_eventually(&self, job: &Job) {
        let _logged = self.write(|catalog| catalog.commit_or_defer(&[job_edit(job)]));
    }

    pub fn remove_jobs(&self, ids: &[JobId]) -> Result<()> {
        let edits: Vec<_> = ids.iter().map(|id| (format!("{JOB}{id}"), None)).collect();
        self.write(|catalog| catalog.commit(&edits))
    }

    /// Stores a graph and the jobs that made it. `parts` is `None` if the folder has them already.
    pub fn put_graph(&self, manifest: &Manifest, parts: Option<&[u8]>) -> Result<()> {
        let id = manifest.info.id;
        self.write(|catalog| {
            let written = (parts.map_or(Ok(()), |parts| self.blobs.parts.put(id, parts)))
                .and_then(|()| self.blobs.manifests.put(id, &record::seal(manifest)))
                .and_then(|()| catalog.commit(&manifest.edits()));
            if written.is_err() && parts.is_some() {
                // They would hold room that no quota counts. If they stay, the next start takes them in.
                let _ = self.remove_files(id);
            }
            written
        })?;
        manifest.jobs.iter().for_each(|job| self.drop_floor_if_ended(job));
        Ok(())
    }

    /// It works on a full disk too, where it is the way to make room: the files go before the catalog is written.
    pub fn remove_graph(&self, id: GraphId, makers: &[JobId]) -> Result<()> {
        let keys = makers.iter().map(|job| format!("{JOB}{job}")).chain([format!("{GRAPH}{id}")]);
        let edits: Vec<_> = keys.map(|key| (key, None)).collect();
        self.write(|_| self.remove_files(id))?;
        let _logged = self.write(|catalog| catalog.commit_or_defer(&edits));
        Ok(())
    }

    /// Whether it takes writes. After one has failed it tries another, which also stores all that was deferred.
    pub fn check(&self) -> Result<()> {
        if !self.is_in_doubt.load(Relaxed) {
            return Ok(());
        }
        let mut catalog = self.catalog();
        catalog.commit(&[])?;
        if self.is_in_doubt.swap(false, Relaxed) {
            tracing::info!("the disk takes writes again");
        }
        Ok(())
    }

    pub fn faults(&self) -> Faults {
        Faults { damage: self.quarantine.count(), failed_writes: self.failed_writes.load(Relaxed), lost_graphs: 0 }
    }

    fn open_unnamed(folder: &Path) -> Result<(Self, Contents)> {
        // Even the lock's file must not appear in a newer version's folder.
        version::refuse_newer(folder, migrations::ALL)?;
        files::create_folder(folder)?;
        let (_lock, quarantine) = (take_lock(folder)?, Quarantine::new(folder));
        if version::is_first(folder) {
            migrations::forget_first_format(folder)?;
        }
        version::migrate(folder, migrations::ALL, &quarantine)?;
        let (mut catalog, blobs) = (Catalog::open(folder, &quarantine)?, Blobs::open(folder)?);
        migrations::take_in_first_format(folder, &mut catalog, &blobs, &quarantine)?;
        let contents = recovery::recover(&mut catalog, &blobs, &quarantine)?;
        let (catalog, (failed_writes, is_in_doubt)) = (Mutex::new(catalog), Default::default());
        Ok((Self { catalog, blobs, quarantine, failed_writes, is_in_doubt, _lock }, contents))
    }

    fn write(&self, work: impl FnOnce(&mut Catalog) -> Result<()>) -> Result<()> {
        let written = work(&mut self.catalog());
        if let Err(error) = &written {
            self.failed_writes.fetch_add(1, Relaxed);
            self.is_in_doubt.store(true, Relaxed);
            tracing::error!(%error, "a write to the disk failed");
        }
        written
    }

    fn catalog(&self) -> MutexGuard<'_, Catalog> {
        self.catalog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remove_files(&self, id: GraphId) -> Result<()> {
        self.blobs.manifests.remove(id)?;
        self.blobs.parts.remove(id)?;
        self.blobs.clearances.remove(id)
    }

    fn drop_floor_if_ended(&self, job: &Job) {
        if job.has_ended() {
            // If it stays, it goes at the next start.
            let _ = self.blobs.floors.remove(job.id);
        }
    }
}

fn take_lock(folder: &Path) -> Result<File> {
    let lock = File::create(folder.join("lock"))?;
    for _ in 0..LOCK_TRIES {
        match lock.try_lock() {
            Ok(()) => return Ok(lock),
            Err(TryLockError::WouldBlock) => thread::sleep(LOCK_PAUSE),
            Err(TryLockError::Error(error)) => return Err(error.into()),
        }
    }
    Err(StoreError::InUse(folder.to_owned()))
}
