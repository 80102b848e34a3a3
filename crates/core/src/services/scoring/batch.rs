//! Scoring without a summary, and turning kill files into score files.

use std::path::{Path, PathBuf};

use serde::Serialize;
use topi_mirror::{Error, Group, Result, Task};
use topi_model::{Mark, MarkEdit};
use topi_rules::score::kill;

use super::Scorer;
use super::applying::ScoreRequest;
use crate::services::score_files::ScoreError;
use crate::services::score_folder::is_kill_file;

#[derive(Serialize)]
pub struct Batched {
    pub group: String,
    /// Unread articles.
    pub scored: u64,
    pub marked_read: u64,
}

#[derive(Serialize)]
pub struct Converted {
    pub from: PathBuf,
    pub to: PathBuf,
    pub entries: usize,
}

impl Scorer {
    /// Does what entering the group would: marks read what scores too low or is killed.
    pub fn score_in_batch(&self, group: &Group, is_dry_run: bool, task: &Task) -> Result<Batched> {
        let unread = group.select(group.marks.unread() & group.window());
        let mut pending = group.select(group.marks.kept());
        pending |= &unread;
        let mut articles = self.mirror.articles(&pending, task)?;
        let request = ScoreRequest { is_summary: true, ..ScoreRequest::default() };
        let scoring = self.score_as(&mut articles, &request, task)?;
        let mut judgement = scoring.judge(&articles);
        judgement.low |= &judgement.killed;
        let marked = &judgement.low & &unread;
        if !is_dry_run {
            let mark =
                if self.expiry_rules.auto_expires(group) { Mark::Expirable } else { Mark::Read };
            self.mirror.edit_marks(&marked, MarkEdit::new(mark, true))?;
            self.score_learner.keep_up(scoring.upkeep, task)?;
        }
        Ok(Batched {
            group: group.name.to_string(),
            scored: unread.len(),
            marked_read: marked.len(),
        })
    }

    /// Adds a kill file's entries to the score file beside it, and renames it so that it no
    /// longer applies. One with a mistake is left as it is.
    pub fn convert_kill_file(
        &self,
        from: &Path,
        is_dry_run: bool,
        task: &Task,
    ) -> Result<Converted> {
        if !is_kill_file(from) || !from.exists() {
            return Err(ScoreError::NotAKillFile(from.into()).into());
        }
        let file = kill::parse(&self.score_files.text(from)?)
            .map_err(|error| ScoreError::syntax(from, error))?;
        if let Some(mistake) = file.mistakes.first() {
            return Err(ScoreError::syntax(from, mistake.clone()).into());
        }
        let is_general = from.ends_with("KILL");
        let to = if is_general {
            from.with_file_name("all.SCORE")
        } else {
            from.with_extension("SCORE")
        };
        if !is_dry_run {
            self.score_files.edit(&to, |old, edit| kill::convert(&file, old, edit), task)?;
            let path = from.with_added_extension("converted");
            std::fs::rename(from, &path).map_err(|source| Error::Save { path, source })?;
        }
        Ok(Converted { from: from.into(), to, entries: file.entries.len() })
    }
}
