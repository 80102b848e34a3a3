//! Noticing damage to the state and the cache, and telling what was done about it.

use std::fs;
use std::path::Path;

use topi_store::Restored;

use crate::{Client, Paths, Task};

/// Left in a cache's folder by whatever finds the index damaged. The overviews leave their own.
const NOTES: [&str; 2] = ["index.damaged", "overviews.damaged"];

pub(crate) fn is_damaged(cache_folder: &Path) -> bool {
    NOTES.iter().any(|note| cache_folder.join(note).exists())
}

pub(crate) fn describe(Restored { made, damaged }: Restored) -> String {
    let made = jiff::ZonedDateTime::try_from(made)
        .map(|made| made.strftime("%F %R").to_string())
        .unwrap_or_default();
    let fate = damaged.map_or("it was gone".into(), |path| {
        format!("it was damaged (the file is now {})", path.display())
    });
    format!(
        "{fate}, so the backup of {made} was restored; what topi alone has kept since then is lost, but no mail"
    )
}

impl Paths {
    /// Whether damage has been found that the next start will mend.
    pub fn awaits_repair(&self) -> bool {
        let mut caches = fs::read_dir(&self.cache).into_iter().flatten().flatten();
        self.data.join("state.damaged").exists() || caches.any(|cache| is_damaged(&cache.path()))
    }
}

impl Client {
    /// Tells, once, of a state that had to be restored.
    pub fn tell_of_repairs(&self, task: &Task) {
        if let Some(story) = self.repairs.lock().take() {
            task.tell("the state database", story);
        }
    }

    /// Has the next start build the cache afresh.
    pub(crate) fn condemn_index(&self) {
        fs::write(self.cache_folder.join(NOTES[0]), "").ok();
    }
}
