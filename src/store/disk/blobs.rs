//! Records with a file each, so that damage to one leaves the others whole.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::files;
use crate::store::Result;

/// The files `FOLDER/ID.EXTENSION`.
pub struct BlobStore {
    folder: PathBuf,
    extension: &'static str,
}

/// The blob stores of a folder.
pub struct Blobs {
    /// By graph id.
    pub parts: BlobStore,
    /// By graph id.
    pub manifests: BlobStore,
    /// By graph id, for some.
    pub clearances: BlobStore,
    /// By the id of a job that has not ended.
    pub floors: BlobStore,
}

impl Blobs {
    pub fn open(folder: &Path) -> Result<Self> {
        Ok(Self {
            parts: BlobStore::open(folder.join("graphs"), "parts")?,
            manifests: BlobStore::open(folder.join("graphs"), "manifest")?,
            clearances: BlobStore::open(folder.join("graphs"), "clearance")?,
            floors: BlobStore::open(folder.join("floors"), "floor")?,
        })
    }
}

impl BlobStore {
    fn open(folder: PathBuf, extension: &'static str) -> Result<Self> {
        files::create_folder(&folder)?;
        for path in files::entries(&folder)? {
            if path.extension().is_some_and(|extension| extension == files::DRAFT) {
                files::remove(&path)?;
            }
        }
        Ok(Self { folder, extension })
    }

    pub fn path(&self, id: impl Display) -> PathBuf {
        self.folder.join(format!("{id}.{}", self.extension))
    }

    /// Files of other names are not ours, and are passed over.
    pub fn ids<Id: FromStr>(&self) -> Result<Vec<Id>> {
        let id =
            |path: &PathBuf| path.file_name()?.to_str()?.strip_suffix(self.extension)?.strip_suffix('.')?.parse().ok();
        Ok(files::entries(&self.folder)?.iter().filter_map(id).collect())
    }

    pub fn get(&self, id: impl Display) -> Result<Option<Vec<u8>>> {
        Ok(files::if_present(fs::read(self.path(id)))?)
    }

    pub fn size(&self, id: impl Display) -> Result<Option<u64>> {
        Ok(files::if_present(fs::metadata(self.path(id)))?.map(|metadata| metadata.len()))
    }

    pub fn put(&self, id: impl Display, record: &[u8]) -> Result<()> {
        Ok(files::replace(&self.path(id), record)?)
    }

    pub fn remove(&self, id: impl Display) -> Result<()> {
        Ok(files::remove(&self.path(id))?)
    }
}
