//! Noticing damage to the state, the held mail and the cache, and telling what was done about it.

use std::fmt::Display;
use std::fs;
use std::path::Path;

use topi_model::text::{counted, safe_line};
use topi_store::{JournalRecovery, Restored};

use crate::held::SUBJECT;
use crate::{Mirror, Paths, Result, Task};

const STATE: &str = "the state database";
/// More losses than this are listed in a file.
const LOSSES_TOLD: usize = 10;
/// Left in a cache's folder by whatever finds the index damaged. The overviews leave their own.
const NOTES: [&str; 2] = ["index.damaged", "overviews.damaged"];

/// What had to be restored, salvaged or renamed, until the user has been told.
#[derive(Clone, Copy)]
pub struct Repairs<'a> {
    pub(crate) mirror: &'a Mirror,
}

pub(crate) fn is_damaged(cache_folder: &Path) -> bool {
    NOTES.iter().any(|note| cache_folder.join(note).exists())
}

fn describe(Restored { made, damaged, salvage }: &Restored) -> String {
    let fate = damaged.as_ref().map_or("it was gone".into(), |path| {
        format!("it was damaged (the file is now {})", path.display())
    });
    let made = made.and_then(|made| jiff::ZonedDateTime::try_from(made).ok());
    let Some(made) = made.map(|made| made.strftime("%F %R")) else {
        return format!("{fate} and has no sound backup, so topi starts afresh; no mail is lost");
    };
    let work = match salvage {
        JournalRecovery { is_log_lost: true, .. } => {
            ", without any changes that were waiting".into()
        }
        JournalRecovery { kept: 0, .. } => String::new(),
        JournalRecovery { kept, .. } => format!(", with {}", counted(*kept, "waiting change")),
    };
    format!(
        "{fate}, so the backup of {made} was restored{work}; what else topi alone has kept since \
         then is lost, but no mail"
    )
}

impl Paths {
    /// Whether damage has been found that the next start will mend.
    pub fn awaits_repair(&self) -> bool {
        let mut caches = fs::read_dir(&self.cache).into_iter().flatten().flatten();
        self.data.join("state.damaged").exists() || caches.any(|cache| is_damaged(&cache.path()))
    }
}

impl Repairs<'_> {
    /// Keeps a notice for [`Self::report`], where no task is at hand whose notices are read.
    pub fn note_for_user(&self, subject: impl Display, notice: impl Display) {
        self.mirror.unreported.tell(subject, notice);
    }

    /// Tells, once, of what had to be restored, salvaged or renamed.
    pub fn report(&self, task: &Task) {
        task.tolerate(SUBJECT, self.mirror.held().follow_salvage()).ok();
        task.take_over(&self.mirror.unreported);
    }

    /// Takes back what [`Self::report`] gave to a caller that cannot show it.
    pub fn put_back(&self, problems: &[String], notices: &[String]) {
        self.mirror.unreported.add_lines(problems, notices);
    }

    /// Notes each loss, or the first ones and a file that has them all.
    pub(crate) fn name_losses(&self, subject: impl Display, losses: &[String], task: &Task) {
        let mut told = losses;
        if losses.len() > LOSSES_TOLD {
            let name = format!("lost-{}.txt", jiff::Timestamp::now().as_microsecond());
            let path = self.mirror.paths.data.join(name);
            let text =
                String::from_iter(losses.iter().map(|loss| format!("{}\n", safe_line(loss))));
            if topi_system::files::replace(&path, &[text.as_bytes()]).is_ok() {
                told = &losses[..LOSSES_TOLD];
                let count = losses.len();
                task.note(&subject, format!("all {count} losses are listed in {}", path.display()));
            }
        }
        for loss in told {
            task.note(&subject, loss);
        }
    }

    /// Makes the state and the held mail fit each other, if either has been lost.
    pub fn finish_restoring(&self, restored: Option<Restored>) -> Result<()> {
        if let Some(restored) = &restored {
            self.note_for_user(STATE, describe(restored));
            let fate =
                if restored.salvage.is_log_lost { "may not have been done" } else { "not done" };
            let lost =
                restored.salvage.lost.iter().map(|it| format!("{fate} in {}: {it}", it.group));
            self.name_losses(STATE, &Vec::from_iter(lost), &self.mirror.unreported);
        }
        self.mirror.held().fit_held_mail(restored.is_some())
    }

    /// Has the next start build the cache afresh.
    pub fn mark_index_damaged(&self) {
        fs::write(self.mirror.cache_folder.join(NOTES[0]), "").ok();
    }
}
