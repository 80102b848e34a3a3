//! What score files learn: fresh dates, adaptive entries, and the user's own messages.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use topi_lisp::Sexp;
use topi_model::{ArticleId, GroupId, GroupName, Overview};
use topi_rules::score::adapt::{Fate, Learner};
use topi_rules::score::{Adapting, EntryMatches, NewEntry, ScoreEntry, kill};

use super::files::{failure, is_kill_file};
use super::{GroupRules, Loaded, today};
use crate::config::score::{Finder, Followups, ScoreConfig};
use crate::{Client, Result, Task};

/// The changes that files are due after they have been applied.
#[derive(Default)]
pub struct Upkeep {
    files: BTreeMap<PathBuf, Changes>,
    today: Option<i64>,
}

/// Entries go by their identities, since the file may change before this is carried out.
#[derive(Default)]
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

    pub(super) fn note_file(&mut self, loaded: &Loaded) {
        if loaded.is_ahead_of_disk && loaded.is_writable() {
            self.of(&loaded.path);
        }
    }

    pub(super) fn note_entry(
        &mut self,
        loaded: &Loaded,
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

    pub(super) fn note_member(&mut self, adapt_file: &Path, member: NewEntry) {
        if !adapt_file.as_os_str().is_empty() {
            let day = Some(self.today());
            self.of(adapt_file).members.push(NewEntry { day, ..member });
        }
    }
}

impl Client {
    /// Dates the temporary entries that matched, drops those that have long not, and saves decay.
    pub fn keep_up_score_files(&self, upkeep: Upkeep, task: &Task) -> Result<()> {
        let today = today();
        for (path, Changes { matched, stale, members }) in upkeep.files {
            if is_kill_file(&path) {
                task.tolerate("scoring", self.keep_up_kill_file(&path, &matched, &stale, task))?;
                continue;
            }
            let outcome = self.edit_score_file(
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
                    members.into_iter().for_each(|member| edit.add(member));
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
        let (old, today) = (self.score_text(path)?, today());
        let fate = |entry: &ScoreEntry| match entry.identity() {
            identity if matched.contains(&identity) => kill::Expiry::IsRenewed,
            identity if stale.contains(&identity) && entry.day != Some(today) => {
                kill::Expiry::Expires
            }
            _ => kill::Expiry::Stays,
        };
        let date = jiff::ZonedDateTime::now().strftime("%a %b %e %H:%M:%S %Y").to_string();
        let new = kill::expire_patterns(&old, &date, fate).map_err(|error| failure(path, error))?;
        if new != old {
            self.save_score_text(path, &new, Some(&old), task)?;
        }
        Ok(())
    }

    pub fn adapts(&self, rules: &GroupRules) -> bool {
        let config = &self.config.score.adapt;
        rules.adapting.as_ref().map_or(config.by_line || config.by_word, |it| *it != Adapting::Off)
    }

    /// Learns from what became of a group's articles.
    pub fn adapt_scores(
        &self,
        group: GroupId,
        rules: &GroupRules,
        articles: &[(Fate, Overview)],
        task: &Task,
    ) -> Result<()> {
        let config = &self.config.score.adapt;
        let mut ignored_words = config.ignored_words.clone();
        if config.ignore_group_words {
            let name = self.known_group(group)?.name.name;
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
            noise: &self.config.score.fuzzy_ignore,
            today: today(),
        };
        let entries: Vec<NewEntry> =
            articles.iter().flat_map(|(fate, overview)| learner.entries(*fate, overview)).collect();
        if entries.is_empty() {
            return Ok(());
        }
        self.add_score_entries(&rules.adapt_file, entries, task)?;
        config.word_minimum.map_or(Ok(()), |least| self.lift_words(&rules.adapt_file, least, task))
    }

    fn lift_words(&self, path: &Path, least: i64, task: &Task) -> Result<()> {
        let is_too_low =
            |entry: &ScoreEntry| entry.is_word() && entry.day.is_some() && entry.score() < least;
        self.edit_score_file(
            path,
            |file, edit| {
                let low = file.entries.iter().enumerate().filter(|(_, entry)| is_too_low(entry));
                low.for_each(|(index, _)| edit.set_score(index, least));
            },
            task,
        )
    }

    /// Whether an article with this fate teaches anything.
    pub fn learns_from(&self, rules: &GroupRules, fate: Fate) -> bool {
        let config = &self.config.score.adapt;
        let lines =
            if let Some(Adapting::By(lines)) = &rules.adapting { lines } else { &config.lines };
        let has_row =
            lines.contains_key(&fate) || (config.by_word && config.words.contains_key(&fate));
        has_row && self.adapts(rules)
    }

    /// Raises the replies to a message that the user has sent, if the settings ask for that.
    pub fn score_followups(
        &self,
        message_id: &str,
        group: Option<&GroupName>,
        task: &Task,
    ) -> Result<()> {
        let config = &self.config.score;
        let (sought, kind) = match config.followups {
            Followups::Off => return Ok(()),
            Followups::Article => (format!("{}$", topi_lisp::quote(message_id)), "r"),
            Followups::Thread => (message_id.into(), "s"),
        };
        // Replies can come to any group, so the entry goes to a file that all have.
        let path = if config.finders.contains(&Finder::Bnews) {
            self.score_path("all.SCORE")
        } else if config.finders.contains(&Finder::Hierarchical) {
            self.score_path("SCORE")
        } else if let Some(group) = group.map(|name| self.find_group(name)).transpose()?.flatten() {
            self.score_rules(&group, task)?.score_file
        } else {
            return Ok(());
        };
        let entry =
            NewEntry::new("references", Sexp::string(sought), kind, config.interactive_score);
        self.add_score_entries(&path, vec![NewEntry { day: Some(today()), ..entry }], task)
    }

    /// These stand in for what the rules give, until they are saved as `None`.
    pub fn save_scores(&self, scores: &[(ArticleId, Option<i64>)]) -> Result<()> {
        Ok(self.state.save_scores(scores)?)
    }
}
