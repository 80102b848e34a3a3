//! A report in a Debbugs tracker, read as a group.

use std::io::Read;

use topi_mirror::{Error, Group, Result, Task};

use super::Sources;

const MAX_BYTES: u64 = 256 << 20;

fn download(url: &str) -> std::result::Result<Vec<u8>, String> {
    topi_net::http::check_url(url)?;
    let response = topi_net::http::agent(url, 5).get(url).call().map_err(|it| it.to_string())?;
    if !response.status().is_success() {
        return Err(format!("the tracker answered {}", response.status()));
    }
    let mut bytes = Vec::new();
    let mut body = response.into_body().into_reader().take(MAX_BYTES + 1);
    body.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_BYTES {
        Err(format!("it is larger than {} MiB", MAX_BYTES >> 20))
    } else if !bytes.starts_with(b"From ") {
        Err("the tracker did not send an mbox".into())
    } else {
        Ok(bytes)
    }
}

impl Sources {
    /// Fetches the mbox at `url`, with `%s` for the number, and opens it.
    pub fn open_bug(&self, tracker: &str, url: &str, number: u64, task: &Task) -> Result<Group> {
        let failed =
            |reason| Error::Failed(format!("cannot fetch {tracker} bug {number}: {reason}"));
        if !self.mirror.servers.is_plugged() {
            return Err(failed("topi is unplugged".into()));
        }
        let bytes = download(&url.replace("%s", &number.to_string())).map_err(failed)?;
        let folder = self.mirror.cache_folder.join("bugs");
        topi_store::create_private_folder(&folder)?;
        let path = folder.join(format!("{tracker}-{number}"));
        topi_system::files::replace(&path, &[&bytes])
            .map_err(|source| Error::Save { path: path.clone(), source })?;
        self.resolve_one(&path, task)
    }
}
