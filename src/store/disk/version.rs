//! The version of a folder's format, which stands in a plain file, and the way from one to the next.

use std::fs;
use std::path::Path;

use super::files;
use super::migrations::Migration;
use super::quarantine::Quarantine;
use crate::store::{Result, StoreError};

const FILE: &str = "VERSION";
/// Follows the number while its migration runs, so that an older program already keeps out.
const UNFINISHED: &str = " unfinished";
/// A folder that names no version is taken for one of this format, which may be empty.
const FIRST: usize = 1;

/// It is an error if the folder has met a migration that is not among those `known`.
pub fn refuse_newer(folder: &Path, known: &[Migration]) -> Result<()> {
    read(folder, known).map(drop)
}

/// Whether the file itself says so, as it does when a whole backup of that format has been copied over the folder.
pub fn is_first(folder: &Path) -> bool {
    fs::read_to_string(folder.join(FILE)).is_ok_and(|text| text.trim().parse() == Ok(FIRST))
}

pub fn migrate(folder: &Path, known: &[Migration], quarantine: &Quarantine) -> Result<()> {
    let reached = match read(folder, known)? {
        Some(version) => version,
        None => quarantine.set_aside(&folder.join(FILE), "it holds no version number").map(|()| FIRST)?,
    };
    for (version, migration) in (FIRST + 1..).zip(known).skip(reached - FIRST) {
        files::replace(&folder.join(FILE), format!("{version}{UNFINISHED}\n").as_bytes())?;
        migration(folder, quarantine)?;
        files::replace(&folder.join(FILE), format!("{version}\n").as_bytes())?;
        tracing::info!(version, ?folder, "migrated the store");
    }
    Ok(())
}

/// The version that the folder has reached in full, or `None` if the file is damaged.
fn read(folder: &Path, known: &[Migration]) -> Result<Option<usize>> {
    let Some(bytes) = files::if_present(fs::read(folder.join(FILE)))? else { return Ok(Some(FIRST)) };
    let text = String::from_utf8_lossy(&bytes);
    let unfinished = text.trim().strip_suffix(UNFINISHED);
    let Ok(version) = unfinished.unwrap_or(text.trim()).parse::<usize>() else { return Ok(None) };
    if version > FIRST + known.len() {
        return Err(StoreError::Newer(format!("{}, in format {version},", folder.display())));
    }
    Ok(Some(version.saturating_sub(usize::from(unfinished.is_some())).max(FIRST)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interrupted_migration_keeps_older_programs_out_and_runs_again() {
        let only_once: Migration = |folder, _| Ok(fs::create_dir(folder.join("second"))?);
        let cut_short: Migration = |_, _| Err(StoreError::Broken("the power failed".into()));
        let third: Migration = |folder, _| Ok(fs::create_dir(folder.join("third"))?);
        let folder = tempfile::tempdir().unwrap();
        let (folder, quarantine) = (folder.path(), Quarantine::new(folder.path()));

        assert!(migrate(folder, &[only_once, cut_short], &quarantine).is_err());
        assert!(matches!(refuse_newer(folder, &[only_once]), Err(StoreError::Newer(_))));
        assert_eq!(read(folder, &[only_once, third]), Ok(Some(2)));

        migrate(folder, &[only_once, third], &quarantine).unwrap();
        assert_eq!(read(folder, &[only_once, third]), Ok(Some(3)));
        assert!(folder.join("third").exists());
    }
}
