//! What score files learn: fresh dates, adaptive entries, and the user's own messages.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_lisp::Sexp;
use topi_mirror::{Mirror, Result, Task};
use topi_model::{ArticleId, GroupId, GroupName, Overview};
use topi_rules::score::adapt::{Fate, Learner};
use topi_rules::score::{Adapting, EntryMatches, NewEntry, ScoreEntry, kill};
use topi_store::State;

use crate::config::score::{Finder, Followups, ScoreConfig};
use crate::services::score_files::{GroupRules, LoadedScoreFile, ScoreError, ScoreFiles, today};
use crate::services::score_folder::{ScoreFolder, is_kill_file};

/// The changes that files are due after they have been applied.
#[derive(Clone, Default)]
pub struct Upkeep {
    files: BTreeMap<PathBuf, Changes>,
    today: Option<i64>,
}

/// Entries go by their identities, since the file may change before this is carried out.
#[derive(Clone, Default)]
struct Changes {
    matched: HashSet<String>,
    stale: HashSet<String>,
    members: Vec<NewEntry>,
}

impl Upkeep {
    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    fn today(&mut self) -> i64 {
        *self.today.get_or_insert_with(today)
    }

    fn of(&mut self, path: &Path) -> &mut Changes {
        self.files.entry(path.into()).or_default()
    }

    pub(crate) fn note_file(&mut self, loaded: &LoadedScoreFile) {
        if loaded.is_ahead_of_disk && loaded.is_writable() {
            self.of(&loaded.path);
        }
    }

    pub(crate) fn note_entry(
        &mut self,
        loaded: &LoadedScoreFile,
        entry: &ScoreEntry,
        verdict: &EntryMatches,
        config: &ScoreConfig,
    ) {
        let Some(day) = entry.day.filter(|_| loaded.is_writable()) else { return };
        let age = self.today().saturating_sub(day);
        if !verdict.matched.is_empty() && config.update_entry_dates {
            if age != 0 {
                self.of(&loaded.path).matched.insert(entry.identity());
            }
        } else if verdict.is_sure && config.expiry_days.is_some_and(|days| age > days) {
            self.of(&loaded.path).stale.insert(entry.identity());
        }
    }

    pub(crate) fn note_member(&mut self, adapt_file: &Path, member: NewEntry) {
        if !adapt_file.as_os_str().is_empty() {
            let day = Some(self.today());
            self.of(adapt_file).members.push(NewEntry { day, ..member });
        }
    }
}

/// Writes what reading has taught into the score files.
pub struct ScoreLearner {
    pub(crate) settings: Arc<ScoreConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) score_files: Arc<ScoreFiles>,
    pub(crate) score_folder: Arc<ScoreFolder>,
}

impl ScoreLearner {
    /// Dates the temporary entries that matched, drops those that have long not, and saves decay.
    pub fn keep_up(&self, upkeep: Upkeep, task: &Task) -> Result<()> {
        let today = today();
        for (path, Changes { matched, stale, members }) in upkeep.files {
            if is_kill_file(&path) {
                task.tolerate("scoring", self.keep_up_kill_file(&path, &matched, &stale, task))?;
                continue;
            }
            let outcome = self.score_files.edit(
                &path,
                |file, edit| {
                    for (index, entry) in file.entries.iter().enumerate() {
                        let identity = entry.identity();
                        if matched.contains(&identity) {
                            edit.set_day(index, Some(today));
                        } else if stale.contains(&identity) && entry.day != Some(today) {
                            edit.remove(index);
                        }
                    }
                    for member in members {
                        edit.add(member);
                    }
                },
                task,
            );
            task.tolerate("scoring", outcome)?;
        }
        Ok(())
    }

    fn keep_up_kill_file(
        &self,
        path: &Path,
        matched: &HashSet<String>,
        stale: &HashSet<String>,
        task: &Task,
    ) -> Result<()> {
        let (old, today) = (self.score_files.text(path)?, today());
        let fate = |entry: &ScoreEntry| match entry.identity() {
            identity if matched.contains(&identity) => kill::Expiry::IsRenewed,
            identity if stale.contains(&identity) && entry.day != Some(today) => {
                kill::Expiry::Expires
            }
            _ => kill::Expiry::Stays,
        };
        let date = jiff::ZonedDateTime::now().strftime("%a %b %e %H:%M:%S %Y").to_string();
        let new = kill::expire_patterns(&old, &date, fate)
            .map_err(|error| ScoreError::syntax(path, error))?;
        if new != old {
            self.score_files.save_text(path, &new, Some(&old), task)?;
        }
        Ok(())
    }

    pub fn adapts(&self, rules: &GroupRules) -> bool {
        let config = &self.settings.adapt;
        rules.adapting.as_ref().map_or(config.by_line || config.by_word, |it| *it != Adapting::Off)
    }

    /// Learns from what became of a group's articles.
    pub fn adapt(
        &self,
        group: GroupId,
        rules: &GroupRules,
        articles: &[(Fate, Overview)],
        task: &Task,
    ) -> Result<()> {
        let config = &self.settings.adapt;
        let mut ignored_words = config.ignored_words.clone();
        if config.ignore_group_words {
            let name = self.mirror.known_group(group)?.name.name;
            ignored_words.extend(name.split(|c: char| !c.is_alphabetic()).map(String::from));
        }
        let learner = Learner {
            lines: match &rules.adapting {
                Some(Adapting::By(lines)) => Some(lines),
                _ => (config.by_line || !config.by_word).then_some(&config.lines),
            },
            words: config.by_word.then_some(&config.words),
            exact_below: config.exact_below.map_or(usize::MAX, |length| length.max(0) as usize),
            shortest_word: config.shortest_word,
            ignored_words,
            noise: &self.settings.fuzzy_ignore,
            today: today(),
        };
        let entries: Vec<NewEntry> =
            articles.iter().flat_map(|(fate, overview)| learner.entries(*fate, overview)).collect();
        if entries.is_empty() {
            return Ok(());
        }
        self.score_files.add_entries(&rules.adapt_file, entries, task)?;
        if let Some(least) = config.word_minimum {
            self.lift_words(&rules.adapt_file, least, task)?;
        }
        Ok(())
    }

    fn lift_words(&self, path: &Path, least: i64, task: &Task) -> Result<()> {
        let is_too_low =
            |entry: &ScoreEntry| entry.is_word() && entry.day.is_some() && entry.score() < least;
        self.score_files.edit(
            path,
            |file, edit| {
                let low = file.entries.iter().enumerate().filter(|(_, entry)| is_too_low(entry));
                for (index, _) in low {
                    edit.set_score(index, least);
                }
            },
            task,
        )
    }

    /// Whether an article with this fate teaches anything.
    pub fn learns_from(&self, rules: &GroupRules, fate: Fate) -> bool {
        let config = &self.settings.adapt;
        let lines =
            if let Some(Adapting::By(lines)) = &rules.adapting { lines } else { &config.lines };
        let has_row =
            lines.contains_key(&fate) || (config.by_word && config.words.contains_key(&fate));
        has_row && self.adapts(rules)
    }

    /// Raises the replies to a message that the user has sent, if the settings ask for that.
    pub(crate) fn score_followups(
        &self,
        message_id: &str,
        group: Option<&GroupName>,
        task: &Task,
    ) -> Result<()> {
        let config = &self.settings;
        let (sought, kind) = match config.followups {
            Followups::Off => return Ok(()),
            Followups::Article => (format!("{}$", topi_lisp::quote(message_id)), "r"),
            Followups::Thread => (message_id.into(), "s"),
        };
        // Replies can come to any group, so the entry goes to a file that all have.
        let path = if config.finders.contains(&Finder::Bnews) {
            self.score_folder.path("all.SCORE")
        } else if config.finders.contains(&Finder::Hierarchical) {
            self.score_folder.path("SCORE")
        } else if let Some(group) =
            group.map(|name| self.mirror.find_group(name)).transpose()?.flatten()
        {
            self.score_files.rules(&group, task)?.score_file
        } else {
            return Ok(());
        };
        let entry =
            NewEntry::new("references", Sexp::string(sought), kind, config.interactive_score);
        self.score_files.add_entries(&path, vec![NewEntry { day: Some(today()), ..entry }], task)
    }

    /// A saved score overrides what the rules give, until it is saved as `None`.
    pub fn save_scores(&self, scores: &[(ArticleId, Option<i64>)]) -> Result<()> {
        Ok(self.state.save_scores(scores)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;
    use crate::services::score_files::tests::score_files;

    #[test]
    fn a_sent_message_gets_a_temporary_entry_that_raises_its_thread() {
        let fixture = Fixture::new("[score]\nfollowups = 'thread'\ninteractive-score = 70");
        let (score_files, task) = (score_files(&fixture), Task::default());
        let learner = service!(ScoreLearner {
            settings: fixture.config.score.clone(),
            mirror: fixture.mirror.clone(),
            state: fixture.mirror.state.clone(),
            score_files,
            score_folder: score_files.score_folder.clone()
        });
        learner.score_followups("<1@example.org>", None, &task).unwrap();
        let file =
            score_files.read(&learner.score_folder.path("all.SCORE"), &task).unwrap().unwrap();
        let entries =
            file.entries.iter().map(|it| (it.header_name(), it.score(), it.day.is_some()));
        assert_eq!(Vec::from_iter(entries), [("references", 70, true)]);
    }
}
