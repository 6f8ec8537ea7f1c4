//! Centinela, a fraud desk for telephone operators. `docs/architecture.md` maps the modules.

mod app;
mod cases;
mod cli;
mod cluster;
mod detect;
mod ingest;
mod model;
mod network;
mod report;
mod serve;
mod sim;
mod store;
#[cfg(test)]
mod testing;
mod tui;

/// An ingest frees on one thread what another allocated, which the system's allocator is slow at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run()
}
