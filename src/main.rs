//! Triloop: a gRPC service that moves dense fleets of disc robots through real buildings.

mod cli;
mod embed;
mod export;
mod geometry;
mod graph;
mod jobs;
mod plan;
mod reason;
mod service;
mod site;
mod store;
mod workspace;

/// A large plan frees memory on one thread and needs it on others. The system's allocator would keep both.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// mimalloc's `mi_option_purge_delay`, and after how many milliseconds it hands freed memory back. With its own delay of
/// a second, one stage of a large plan would still hold its memory while the next takes more.
const PURGE_DELAY: (libmimalloc_sys::mi_option_t, std::ffi::c_long) = (15, 20);

fn main() -> std::process::ExitCode {
    // SAFETY: options may be set while there is only one thread.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY.0, PURGE_DELAY.1) };
    cli::main()
}
