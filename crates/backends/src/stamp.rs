//! Noticing changes to files without reading them.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A token for the state of `files`. `None` if one changed so lately that another change could get the same timestamp.
pub fn of(files: &[Metadata]) -> Option<String> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).ok()?;
    let is_settled = |file: &Metadata| {
        let changed = Duration::new(file.ctime().max(0) as u64, file.ctime_nsec() as u32);
        let tick = Duration::from_millis(if file.ctime_nsec() == 0 { 2000 } else { 20 });
        now.abs_diff(changed) > tick
    };
    files.iter().all(is_settled).then(|| files.iter().map(fingerprint).collect())
}

pub fn fingerprint(file: &Metadata) -> String {
    let times = [file.ctime(), file.ctime_nsec(), file.mtime(), file.mtime_nsec()];
    format!("{} {} {times:?}", file.ino(), file.len())
}
