//! Compiles the proto without `protoc`, and takes a fingerprint of the planners.

use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::{env, error::Error, fs, io};

/// The code that decides which plan a request gets.
const PLANNER_SOURCES: [&str; 4] = ["src/geometry", "src/site", "src/graph", "src/plan"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    println!("cargo::rerun-if-changed=migrations");

    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_imports(true).include_source_info(true).open_file("triloop/v1/service.proto")?;
    // Reflection serves these, comments included, so `grpcurl describe` shows the manual.
    let descriptors = PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin");
    fs::write(descriptors, compiler.encode_file_descriptor_set())?;

    tonic_prost_build::configure().compile_fds(compiler.file_descriptor_set())?;

    let mut fingerprint = DefaultHasher::new();
    for folder in PLANNER_SOURCES {
        println!("cargo::rerun-if-changed={folder}");
        hash_sources(Path::new(folder), &mut fingerprint)?;
    }
    println!("cargo::rustc-env=PLANNER_FINGERPRINT={:016x}", fingerprint.finish());
    Ok(())
}

fn hash_sources(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_dir() {
        let mut paths = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        paths.iter().try_for_each(|path| hash_sources(path, hasher))?;
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        hasher.write(&fs::read(path)?);
    }
    Ok(())
}
