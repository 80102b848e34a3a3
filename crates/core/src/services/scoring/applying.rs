//! Giving articles their scores.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use serde::Serialize;
use serde_json::json;
use topi_mirror::articles::Overviews;
use topi_mirror::{Article, Group, Reach, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupId, IdHash, NumberSet, Overview};
use topi_rules::score::{Effect, Run, ScoreEntry, ScoreFile};

use super::Scorer;
use super::judging::Scoring;
use super::source::Articles;
use crate::services::score_files::{GroupRules, LoadedScoreFile, ScoreError, whole_number};

/// Ancestors that are not being scored are looked for among so many earlier articles of a group.
const ANCESTORS_AMONG: u64 = 20_000;

/// What to score by.
#[derive(Clone, Default)]
pub enum ScoreSource {
    /// Those of each article's own group.
    #[default]
    OfGroup,
    /// These, and those that they name.
    At(Vec<PathBuf>),
    Given(Arc<ScoreFile>),
}

#[derive(Clone, Default)]
pub struct ScoreRequest {
    pub files: ScoreSource,
    /// The articles are a whole summary, so a reply without its root is an orphan.
    pub is_summary: bool,
    /// Entries that need a message are passed over.
    pub is_by_overview: bool,
    /// The article whose score is to be explained.
    pub traced: Option<ArticleId>,
}

/// One part of an article's score.
#[derive(Clone, Debug, Default, Serialize)]
pub struct ScoreReason {
    pub score: i64,
    /// Empty for an advanced rule. Besides headers there are `default`, `orphan`, `function`,
    /// `saved`, `kill` and `spare`.
    pub header: String,
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(rename = "match")]
    pub sought: String,
    pub file: Option<PathBuf>,
    pub line: Option<u32>,
}

impl ScoreReason {
    pub fn of_entry(entry: &ScoreEntry, path: &Path) -> Self {
        let header = match entry.effect {
            Effect::Add(_) => entry.header_name(),
            Effect::Kill => "kill",
            Effect::Spare => "spare",
        };
        Self {
            score: entry.score(),
            header: header.into(),
            kind: entry.kind().into(),
            sought: entry.sought(),
            file: Some(path.into()),
            line: Some(entry.form.at.line),
        }
    }

    pub fn other(header: &str, sought: &str, score: i64) -> Self {
        Self { score, header: header.into(), sought: sought.into(), ..Self::default() }
    }
}

/// Positions among all the articles that are scored.
type Runs = Vec<Range<usize>>;

/// Articles whose groups have the same files.
struct Share<'a> {
    rules: GroupRules,
    articles: Vec<&'a Article>,
    /// Where each is among all that are scored.
    positions: Vec<usize>,
}

/// Scores as they add up, and the reasons for one of them.
struct Sums {
    scores: Vec<i64>,
    traced: Option<u32>,
    trace: Vec<ScoreReason>,
}

impl Sums {
    fn add(&mut self, articles: &NumberSet, score: i64, reason: impl FnOnce() -> ScoreReason) {
        for index in articles {
            let sum = &mut self.scores[index as usize];
            *sum = sum.saturating_add(score);
        }
        if self.traced.is_some_and(|index| articles.contains(index)) {
            self.trace.push(reason());
        }
    }
}

impl Scorer {
    /// Scores each article by its own group's files. No server is waited for, and nothing written.
    pub fn score(&self, articles: &mut [Article], task: &Task) -> Result<()> {
        self.score_as(articles, &ScoreRequest::default(), &task.within(Reach::None))?;
        Ok(())
    }

    /// Those of `within` that a score file raises. A relative path starts in the score folder.
    pub(crate) fn kibozed(
        &self,
        file: &Path,
        within: &ArticleSet,
        task: &Task,
    ) -> Result<ArticleSet> {
        let request = ScoreRequest {
            files: ScoreSource::At(vec![self.score_folder.path(file)]),
            ..ScoreRequest::default()
        };
        let mut articles = self.mirror.articles(within, task)?;
        let scoring = self.score_as(&mut articles, &request, task)?;
        let is_raised = |it: &&Article| it.score > scoring.levels(it.id).default_score.unwrap_or(0);
        Ok(articles.iter().filter(is_raised).map(|article| article.id).collect())
    }

    /// Sets each article's score afresh.
    pub fn score_as(
        &self,
        articles: &mut [Article],
        request: &ScoreRequest,
        task: &Task,
    ) -> Result<Scoring> {
        let scoring = self.scoring_of(articles, request, task)?;
        for (article, score) in articles.iter_mut().zip(scoring.scores.iter()) {
            article.score = score;
        }
        Ok(scoring)
    }

    fn is_on_in(&self, group: &Group) -> bool {
        let own = self.score_files.layout.parameters(&group.name).flag("use-scoring");
        own.unwrap_or(self.settings.enabled)
    }

    /// A file's mistakes are noted, and the rest of it applies.
    pub fn scoring_of(
        &self,
        articles: &[Article],
        request: &ScoreRequest,
        task: &Task,
    ) -> Result<Scoring> {
        let mut scoring = Scoring::new(articles.len(), self.settings.default_score);
        if let ScoreSource::At(paths) = &request.files
            && let Some(missing) = paths.iter().find(|path| !path.exists())
        {
            return Err(ScoreError::Missing(missing.clone()).into());
        }
        let mut listing = None;
        let (mut by_group, mut start) = (BTreeMap::<GroupId, Runs>::new(), 0);
        for run in articles.chunk_by(|a, b| a.id.group == b.id.group) {
            by_group.entry(run[0].id.group).or_default().push(start..start + run.len());
            start += run.len();
        }
        let mut shares: BTreeMap<(Vec<PathBuf>, bool), (GroupRules, Runs)> = BTreeMap::new();
        for (id, runs) in by_group {
            let group = self.mirror.known_group(id)?;
            let rules = match request.files {
                ScoreSource::OfGroup if !self.is_on_in(&group) => continue,
                ScoreSource::OfGroup => {
                    let listing = match &listing {
                        Some(listing) => listing,
                        None => &*listing.insert(self.score_files.list_files(task)?),
                    };
                    scoring.saved.extend(self.state.saved_scores(id)?);
                    self.score_files.rules_from_listing(&group, listing, task)?
                }
                _ => self.rules_asked_for(&group, &request.files, task)?,
            };
            let paths = rules.files.iter().map(|it| it.path.clone()).collect();
            let share = shares.entry((paths, rules.reads_messages));
            share.or_insert_with(|| (rules.clone(), Vec::new())).1.extend(runs);
            scoring.groups.insert(id, rules);
        }
        for (rules, runs) in shares.into_values() {
            let default = rules.levels.default_score.unwrap_or(0);
            for run in runs.iter().filter(|_| default != self.settings.default_score) {
                scoring.scores.to_mut()[run.clone()].fill(default);
            }
            let positions = runs.into_iter().flatten();
            let is_traced = |id| positions.clone().any(|position| articles[position].id == id);
            if default != 0 && request.traced.is_some_and(is_traced) {
                scoring.trace.push(ScoreReason::other("default", "", default));
            }
            if !rules.files.is_empty() || rules.levels.orphan_score.is_some() {
                let (positions, articles) = positions.map(|it| (it, &articles[it])).unzip();
                let share = Share { rules, articles, positions };
                self.apply_entries(&share, request, &mut scoring, task)?;
                self.apply_functions(&share, request, &mut scoring, task)?;
            }
        }
        scoring.put_saved_scores(articles, request.traced);
        Ok(scoring)
    }

    /// Why `request.traced` has its score. The other articles only tell whether it is an orphan.
    pub fn trace_score(
        &self,
        summary: &[Article],
        request: &ScoreRequest,
        task: &Task,
    ) -> Result<Vec<ScoreReason>> {
        let (mut line, mut taken) = (Vec::new(), ArticleSet::default());
        let mut next = summary.iter().find(|article| Some(article.id) == request.traced);
        while let Some(article) = next {
            line.push(article.clone());
            taken.insert(article.id);
            let parent = article.overview.links().references().next_back();
            next = summary
                .iter()
                .find(|it| Some(it.overview.id_hash()) == parent && !taken.contains(it.id));
        }
        Ok(self.scoring_of(&line, request, task)?.trace)
    }

    fn rules_asked_for(
        &self,
        group: &Group,
        files: &ScoreSource,
        task: &Task,
    ) -> Result<GroupRules> {
        match files {
            ScoreSource::OfGroup => self.score_files.rules(group, task),
            ScoreSource::At(paths) => {
                let wanted: Vec<_> = paths.iter().map(|path| (path.clone(), false)).collect();
                self.score_files.rules_of_files(group, &wanted, task)
            }
            ScoreSource::Given(file) => {
                let (path, file) = (PathBuf::new(), file.clone());
                let given =
                    LoadedScoreFile { path, file, is_global: true, is_ahead_of_disk: false };
                Ok(self.score_files.rules_of_loaded(group, vec![given]))
            }
        }
    }

    /// The articles that these refer to, as far as they are mirrored and not among them.
    fn ancestors_of(&self, articles: &[&Article], task: &Task) -> Result<Overviews> {
        let given: ArticleSet = articles.iter().map(|article| article.id).collect();
        let mut earlier = ArticleSet::default();
        for (id, numbers) in given.groups() {
            let group = self.mirror.known_group(id)?;
            let mut others = &group.marks.present - numbers;
            others.remove_range(numbers.max().unwrap_or(0)..);
            if group.is_remote() {
                others = self.mirror.mirrored(&group, &others)?;
            }
            others.remove_smallest(others.len().saturating_sub(ANCESTORS_AMONG));
            earlier |= &group.select(others);
        }
        if earlier.is_empty() {
            return Ok(Vec::new());
        }
        let mut wanted: HashSet<IdHash> =
            articles.iter().flat_map(|it| it.overview.links().references()).collect();
        let mut ancestors = Vec::new();
        for (id, overview) in self.mirror.overviews(&earlier, task)?.into_iter().rev() {
            if wanted.contains(&overview.id_hash()) {
                wanted.extend(overview.links().references());
                ancestors.push((id, overview));
            }
        }
        Ok(ancestors)
    }

    fn apply_entries(
        &self,
        share: &Share,
        request: &ScoreRequest,
        scoring: &mut Scoring,
        task: &Task,
    ) -> Result<()> {
        let (config, Share { rules, articles, positions }) = (&self.settings, share);
        let reads_messages = rules.reads_messages && !request.is_by_overview;
        let mut entries: Vec<(&LoadedScoreFile, &ScoreEntry)> = Vec::new();
        for loaded in &rules.files {
            let usable =
                loaded.file.entries.iter().filter(|it| reads_messages || !it.needs_message());
            entries.extend(usable.map(|entry| (loaded, entry)));
            scoring.upkeep.note_file(loaded);
        }
        let needs_ancestors = entries.iter().any(|(_, entry)| entry.needs_ancestors());
        let ancestors =
            if needs_ancestors { self.ancestors_of(articles, task)? } else { Vec::new() };
        let given = articles.iter().map(|article| (article.id, &article.overview));
        let (ids, overviews): (Vec<ArticleId>, Vec<&Overview>) =
            given.chain(ancestors.iter().map(|(id, overview)| (*id, overview))).unzip();
        let run = Run {
            articles: &overviews,
            scored: articles.len(),
            now: &jiff::ZonedDateTime::now(),
            noise: &config.fuzzy_ignore,
            simplifies_subjects: config.simplify_subjects,
            source: &Articles { scorer: self, task, ids: &ids },
        };
        let mut sums = Sums {
            scores: positions.iter().map(|&position| scoring.scores.get(position)).collect(),
            traced: articles
                .iter()
                .position(|it| Some(it.id) == request.traced)
                .map(|it| it as u32),
            trace: Vec::new(),
        };
        let failures =
            run.apply(&Vec::from_iter(entries.iter().map(|it| it.1)), |index, verdict| {
                let (loaded, entry) = entries[index];
                sums.add(&verdict.matched, entry.score(), || {
                    ScoreReason::of_entry(entry, &loaded.path)
                });
                scoring.note_verdict(loaded, entry, verdict, &ids, config);
            })?;
        for failure in &failures {
            task.note("scoring", failure);
        }
        if let Some(score) = rules.levels.orphan_score.filter(|_| request.is_summary) {
            sums.add(&run.orphans(), score, || ScoreReason::other("orphan", "", score));
        }
        scoring.trace.append(&mut sums.trace);
        for (&position, score) in positions.iter().zip(sums.scores) {
            scoring.scores.to_mut()[position] = score;
        }
        Ok(())
    }

    fn apply_functions(
        &self,
        share: &Share,
        request: &ScoreRequest,
        scoring: &mut Scoring,
        task: &Task,
    ) -> Result<()> {
        for loaded in share.rules.files.iter().filter(|it| !it.is_global) {
            for name in &loaded.file.functions {
                let outcome = share.articles.iter().zip(&share.positions).try_for_each(
                    |(article, &position)| {
                        task.control.check()?;
                        let sum = &mut scoring.scores.to_mut()[position];
                        let arguments = [self.scripts.article_value(article), json!(*sum)];
                        let score = whole_number(
                            name,
                            &self.scripts.call_function(name, &arguments, task)?,
                        )?;
                        *sum = sum.saturating_add(score);
                        if score != 0 && request.traced == Some(article.id) {
                            let file = Some(loaded.path.clone());
                            scoring.trace.push(ScoreReason {
                                file,
                                ..ScoreReason::other("function", name, score)
                            });
                        }
                        Ok(())
                    },
                );
                task.tolerate(loaded.path.display(), outcome)?;
            }
        }
        Ok(())
    }
}
