//! Holds the manifests to the crate's version. A rollout changes nothing unless the image's tag changes.

use std::fs;
use std::path::Path;

#[test]
fn each_overlay_deploys_this_version() {
    let overlays = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("deploy/overlays")).unwrap();
    let files: Vec<_> = overlays.map(|overlay| overlay.unwrap().path().join("kustomization.yaml")).collect();
    assert!(!files.is_empty());
    for file in files {
        let text = fs::read_to_string(&file).unwrap();
        let tags: Vec<_> = text.lines().filter_map(|line| line.trim().strip_prefix("newTag: ")).collect();
        assert_eq!(tags, [env!("CARGO_PKG_VERSION")], "{}", file.display());
    }
}
