//! The servers that are there without being configured.

use std::env;
use std::path::Path;

use topi_backends::ServerConfig;
use topi_system::paths::expand_home;

pub const AD_HOC_SERVER: &str = "file";
pub const GUIDE_SERVER: &str = "topi";
pub const ASIDE_SERVER: &str = "aside";
pub const SAVED_SERVER: &str = "search";
pub const COMBINED_SERVER: &str = "combined";

/// Why `name` cannot be a server's, if it cannot.
pub fn unfit_name(name: &str) -> Option<String> {
    if [AD_HOC_SERVER, GUIDE_SERVER, ASIDE_SERVER, SAVED_SERVER, COMBINED_SERVER].contains(&name) {
        return Some(format!("the server name \"{name}\" is topi's own; choose another"));
    }
    (name.is_empty() || name.contains(|c: char| c.is_control() || c == ':' || c == '+'))
        .then(|| "a server name cannot be empty or hold \":\" or \"+\"".into())
}

/// With no server configured: `~/Maildir` and `$MAIL`, where they exist, read-only.
pub(crate) fn default_servers() -> Vec<ServerConfig> {
    let maildir =
        expand_home(Path::new("~/Maildir")).canonicalize().ok().filter(|path| path.is_dir());
    let spool = env::var_os("MAIL").and_then(|path| Path::new(&path).canonicalize().ok());
    let spool = spool.filter(|path| Some(path) != maildir.as_ref());
    let mut servers = Vec::new();
    for (name, path) in [("home", maildir), ("spool", spool)] {
        let mut server = match path {
            Some(path) if path.is_dir() => ServerConfig::maildir(name, path),
            Some(path) => ServerConfig::mbox(name, path),
            None => continue,
        };
        server.read_only = true;
        servers.push(server);
    }
    servers
}
