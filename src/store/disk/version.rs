//! The version of a folder's format, and the way from one to the next.
//!
//! It stands in a plain file, because sled writes to a database as soon as it opens it.

#[path = "../../../migrations/sled/mod.rs"]
mod migrations;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use migrations::Migration;

use super::sync_path;
use crate::store::{Result, StoreError};

const FILE: &str = "VERSION";
/// Follows the number while its migration runs, so that an older program already keeps out.
const UNFINISHED: &str = " unfinished";

/// How many migrations the folder has had in full. It is an error if it has met one that this program lacks.
pub fn read(folder: &Path) -> Result<usize> {
    read_of(folder, migrations::ALL)
}

pub fn migrate(folder: &Path, db: &sled::Db) -> Result<()> {
    migrate_with(folder, db, migrations::ALL)
}

/// Has the next database in this folder start from the first migration.
pub fn forget(folder: &Path) -> Result<()> {
    Ok(write(folder, "0")?)
}

fn read_of(folder: &Path, known: &[Migration]) -> Result<usize> {
    let text = match fs::read_to_string(folder.join(FILE)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(0),
        text => text?,
    };
    let unfinished = text.trim().strip_suffix(UNFINISHED);
    let version: usize = (unfinished.unwrap_or(text.trim()).parse())
        .map_err(|_| StoreError::Broken(format!("the file {FILE} does not hold a version number")))?;
    if version > known.len() {
        return Err(StoreError::Newer(format!("{}, in format {version},", folder.display())));
    }
    Ok(version.saturating_sub(usize::from(unfinished.is_some())))
}

fn migrate_with(folder: &Path, db: &sled::Db, known: &[Migration]) -> Result<()> {
    for (version, migration) in (1..).zip(known).skip(read_of(folder, known)?) {
        write(folder, &format!("{version}{UNFINISHED}"))?;
        migration(db)?;
        db.flush()?;
        write(folder, &version.to_string())?;
        tracing::info!(version, ?folder, "migrated the store");
    }
    Ok(())
}

fn write(folder: &Path, text: &str) -> io::Result<()> {
    let draft = folder.join(FILE).with_extension("new");
    let mut file = File::create(&draft)?;
    writeln!(file, "{text}")?;
    file.sync_all()?;
    fs::rename(draft, folder.join(FILE))?;
    sync_path(folder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interrupted_migration_keeps_older_programs_out_and_runs_again() {
        let first: Migration =
            |db| db.update_and_fetch("runs", |old| Some([old.unwrap_or(b""), b"1"].concat())).map(drop);
        let cut_short: Migration = |_| Err(io::Error::other("the power failed").into());
        let second: Migration = |db| db.insert("second", "done").map(drop);
        let folder = tempfile::tempdir().unwrap();
        let (folder, db) = (folder.path(), sled::open(folder.path().join("sled")).unwrap());

        assert!(migrate_with(folder, &db, &[first, cut_short]).is_err());
        assert!(matches!(read_of(folder, &[first]), Err(StoreError::Newer(_))));
        assert_eq!(read_of(folder, &[first, second]), Ok(1));

        migrate_with(folder, &db, &[first, second]).unwrap();
        assert_eq!(read_of(folder, &[first, second]), Ok(2));
        assert_eq!(db.get("runs").unwrap().unwrap(), b"1");
        assert!(db.contains_key("second").unwrap());
    }
}
