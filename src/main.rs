//! Centinela, a fraud desk for telephone operators. `docs/architecture.md` maps the modules.

mod app;
mod cases;
mod cli;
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

fn main() -> std::process::ExitCode {
    cli::run()
}
