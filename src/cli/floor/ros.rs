//! Finds the image of a ROS map.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{Floor, text_of};
use crate::cli::input::{self, fault_in};
use crate::service::proto;
use crate::workspace::ros_image_path;

/// Notes the image among the floor's files, with a warning if it was not where the YAML says.
pub fn read(path: &Path, data: &[u8], image: Option<&Path>, floor: &mut Floor) -> Result<proto::OccupancyMap> {
    let yaml = text_of(path, data)?;
    let image_path = match image {
        Some(given) => given.to_owned(),
        None => find_image(path, &ros_image_path(&yaml).map_err(|error| fault_in(path, error))?, floor)?,
    };
    let image = input::read(&image_path)?;
    floor.files.push(image_path);
    Ok(proto::OccupancyMap { yaml, image, ..Default::default() })
}

/// A map that was copied from another computer often still names a path there.
fn find_image(yaml_path: &Path, named: &str, floor: &mut Floor) -> Result<PathBuf> {
    let folder = yaml_path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    let stated = folder.join(named);
    if stated.is_file() {
        return Ok(stated);
    }
    let name = named.rsplit(['/', '\\']).next().unwrap_or(named);
    let files = folder.read_dir().into_iter().flatten().flatten();
    let mut alike: Vec<_> =
        files.filter(|file| file.file_name().eq_ignore_ascii_case(name)).map(|file| file.path()).collect();
    if alike.len() > 1 {
        alike.retain(|path| path.ends_with(name));
    }
    let missing = format!("it names the image {}, which is missing; put the image beside it", stated.display());
    let beside = alike.pop().ok_or_else(|| fault_in(yaml_path, missing))?;
    let message = format!("the image {named} is missing, so {} was read instead", beside.display());
    floor.warnings.push(proto::Warning { code: "IMAGE_FOUND_BESIDE_YAML".into(), message });
    Ok(beside)
}
