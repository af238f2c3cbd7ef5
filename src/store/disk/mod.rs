//! A folder with a sled database in it. All of it blocks.

mod shelf;
mod version;

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{io, panic, thread};

pub use shelf::Shelf;

use super::{Result, StoreError};

/// Decoded graphs are cached above the store, so sled's own cache can be small.
const SLED_CACHE_BYTES: u64 = 8 << 20;
/// sled's lock can outlive the process or handle that held it by a moment.
const LOCK_TRIES: u32 = 40;
const LOCK_PAUSE: Duration = Duration::from_millis(25);

pub struct Disk {
    /// Jobs, with their floors.
    pub jobs: Shelf,
    /// Graphs' measures, with their parts.
    pub graphs: Shelf,
    db: sled::Db,
    sled_folder: PathBuf,
    /// sled numbers the files of large values in rising order. Those below this number are synced.
    unsynced_blob: Mutex<u64>,
    _lock: File,
}

impl Disk {
    /// Creates the folder if need be. A database that cannot be opened is set aside, and an empty one takes its place.
    pub fn open(folder: &Path) -> Result<Self> {
        Self::open_unnamed(folder).map_err(|error| match error {
            StoreError::Broken(cause) => StoreError::Broken(format!("{}: {cause}", folder.display())),
            other => other,
        })
    }

    /// Makes all writes so far outlive a power cut. sled's own flush outlives only the process.
    pub fn sync(&self) -> Result<()> {
        let mut unsynced_blob = self.unsynced_blob.lock().unwrap();
        self.db.flush()?;
        let (blobs, first) = (self.sled_folder.join("blobs"), *unsynced_blob);
        let numbers = fs::read_dir(&blobs)?.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<u64>().ok());
        let fresh: Vec<u64> = numbers.filter(|&number| number >= first).collect();
        for number in &fresh {
            sync_path(&blobs.join(number.to_string()))?;
        }
        if let Some(last) = fresh.iter().max() {
            sync_path(&blobs)?;
            *unsynced_blob = last + 1;
        }
        Ok(sync_path(&self.sled_folder.join("db"))?)
    }

    fn open_unnamed(folder: &Path) -> Result<Self> {
        // Even the lock's file must not appear in a newer version's folder.
        version::read(folder)?;
        fs::create_dir_all(folder)?;
        let lock = take_lock(folder)?;
        let sled_folder = folder.join("sled");
        let (db, jobs, graphs) = match open_shelves(folder, &sled_folder) {
            Err(StoreError::Damaged(cause)) => {
                let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
                let aside = folder.join(format!("damaged-{now}"));
                fs::rename(&sled_folder, &aside)?;
                version::forget(folder)?;
                tracing::error!(?cause, ?aside, "the store is damaged; it was set aside, and an empty one begun");
                open_shelves(folder, &sled_folder)?
            }
            other => other?,
        };
        Ok(Self { jobs, graphs, db, sled_folder, unsynced_blob: Mutex::new(0), _lock: lock })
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

fn open_shelves(folder: &Path, sled_folder: &Path) -> Result<(sled::Db, Shelf, Shelf)> {
    let open = || {
        let db = open_sled(sled_folder)?;
        version::migrate(folder, &db)?;
        let (jobs, graphs) = (Shelf::open(&db, "jobs", "floors")?, Shelf::open(&db, "graphs", "parts")?);
        Ok((db, jobs, graphs))
    };
    panic::catch_unwind(open).unwrap_or_else(|_| Err(StoreError::Damaged("sled panicked on reading it".to_owned())))
}

fn open_sled(sled_folder: &Path) -> Result<sled::Db> {
    let config = sled::Config::new().path(sled_folder).cache_capacity(SLED_CACHE_BYTES);
    for _ in 0..LOCK_TRIES {
        match config.open() {
            Err(sled::Error::Io(error)) if error.to_string().contains("acquire lock") => thread::sleep(LOCK_PAUSE),
            // This is how sled refuses a settings file that it cannot read.
            Err(sled::Error::Unsupported(cause)) => return Err(StoreError::Damaged(cause)),
            other => return Ok(other?),
        }
    }
    Err(StoreError::InUse(sled_folder.to_owned()))
}

/// Syncs a file or a folder. sled may have removed it meanwhile.
fn sync_path(path: &Path) -> io::Result<()> {
    // Elsewhere a handle that only reads cannot sync.
    if !cfg!(unix) {
        return Ok(());
    }
    match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        file => file?.sync_all(),
    }
}
