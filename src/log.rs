//! `--log FILE`.

use std::path::Path;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

use crate::Failure;

/// Has every conversation with a server added to the file at `path`.
pub fn start(path: &Path) -> Result<(), Failure> {
    let file = topi_system::log::open(path).map_err(|error| {
        Failure::failed(format!("cannot write the log {}: {error}", path.display()))
    })?;
    let lines = tracing_subscriber::fmt()
        .with_writer(file)
        .with_max_level(Level::DEBUG)
        .with_level(false)
        .with_target(false)
        // A full disk would otherwise be reported across the reader's screen, once a line.
        .log_internal_errors(false)
        .finish();
    // Only topi's own events are known to be free of secrets.
    let own = Targets::new().with_target("topi", Level::DEBUG);
    tracing::subscriber::set_global_default(lines.with(own))
        .map_err(|error| Failure::failed(error.to_string()))?;
    tracing::info!("topi {} started as process {}", env!("CARGO_PKG_VERSION"), std::process::id());
    Ok(())
}
