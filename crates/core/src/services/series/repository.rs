//! Which patches a git repository has, by their patch ids.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use foldhash::{HashMap, HashSet};
use topi_mirror::{Result, Task};
use topi_model::text::safe_line;
use topi_query::diff::PatchId;
use topi_system::program::Program;

use super::{Postings, Series, SeriesError};

/// A patch may be mailed long after it was committed.
const COMMITTED_BEFORE_SECONDS: i64 = 90 * 86_400;
/// So many of the newest commits are compared with every patch. Hashing all of a large history
/// would take minutes, so an older one must have the subject or the date of some patch.
const NEWEST_COMMITS: usize = 300;
const COMMITS_AT_ONCE: usize = 500;
const MAX_OUTPUT_BYTES: usize = 1 << 30;

pub(crate) struct Repository<'a>(pub &'a Path);

impl Repository<'_> {
    /// Has the command work on this repository, whatever the environment names.
    pub fn enter<'c>(&self, command: &'c mut Command) -> Result<&'c mut Command> {
        if !self.0.is_dir() {
            return Err(SeriesError::NoFolder(self.0.into()).into());
        }
        for name in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR"] {
            command.env_remove(name);
        }
        Ok(command.current_dir(self.0))
    }

    fn bytes(&self, arguments: &[&str], input: &[u8], task: &Task) -> Result<Vec<u8>> {
        let ran = Program::new(self.enter(Command::new("git").args(arguments))?)
            .input(&[input])
            .output_limit(MAX_OUTPUT_BYTES)
            .output(&task.control)?;
        if ran.status.success() {
            return Ok(ran.stdout);
        }
        let words = String::from_utf8_lossy(&ran.stderr);
        let output = safe_line(&Vec::from_iter(words.split_whitespace()).join(" ")).into();
        Err(SeriesError::Git { command: arguments[0].into(), folder: self.0.into(), output }.into())
    }

    pub fn git(&self, arguments: &[&str], task: &Task) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.bytes(arguments, &[], task)?).trim_end().into())
    }

    /// The commit that `name` stands for. It is empty if there is none, as on a new branch.
    pub fn commit(&self, name: &str, task: &Task) -> Result<String> {
        self.git(&["rev-list", "--ignore-missing", "-1", name, "--"], task)
    }

    /// Fails where `git am` would stop before its first patch and leave its session open.
    pub fn check_ready(&self, task: &Task) -> Result<()> {
        let session = self.git(&["rev-parse", "--git-path", "rebase-apply"], task)?;
        if self.0.join(session).exists() {
            return Err(SeriesError::Busy(self.0.into()).into());
        }
        let changes = self.git(&["status", "--porcelain", "--untracked-files=no"], task)?;
        if changes.lines().any(|line| !line.starts_with(' ')) {
            return Err(SeriesError::Staged(self.0.into()).into());
        }
        Ok(())
    }

    /// Uses plumbing only, which no setting changes and which runs none of the user's programs.
    fn patch_ids(&self, commits: &[&str], task: &Task) -> Result<HashMap<String, PatchId>> {
        let input = commits.join("\n") + "\n";
        // The id of a binary patch is made from its blobs' ids, which mail has in full.
        let diff_tree =
            ["diff-tree", "--stdin", "--root", "--patch", "--find-renames", "--full-index"];
        let diffs = self.bytes(&diff_tree, input.as_bytes(), task)?;
        let ids = self.bytes(&["patch-id", "--stable"], &diffs, task)?;
        let pair = |line: &str| {
            let (patch_id, commit) = line.split_once(' ')?;
            Some((commit.to_owned(), patch_id.parse().ok()?))
        };
        Ok(String::from_utf8_lossy(&ids).lines().filter_map(pair).collect())
    }
}

/// What has been learnt of one repository.
#[derive(Default)]
pub(super) struct History {
    head: String,
    since: i64,
    /// For each commit its hash, its author's date and its subject, the newest first.
    log: String,
    patch_ids: HashMap<String, Option<PatchId>>,
}

impl History {
    fn update(&mut self, repository: &Repository, since: i64, task: &Task) -> Result<()> {
        let head = repository.commit("HEAD", task)?;
        if head == self.head && since >= self.since {
            return Ok(());
        }
        let log = |limit: String| {
            let format = ["--no-commit-header", "--format=%H %at %s"];
            repository
                .git(&["rev-list", "--no-merges", format[0], format[1], &limit, &head, "--"], task)
        };
        let mut lines = String::new();
        if !head.is_empty() {
            lines = log(format!("--max-count={NEWEST_COMMITS}"))?;
            if lines.lines().count() == NEWEST_COMMITS {
                lines.extend(["\n", &log(format!("--max-age={}", since.max(0)))?]);
            }
        }
        (self.head, self.since, self.log) = (head, since, lines);
        Ok(())
    }

    fn patch_ids_near(
        &mut self,
        repository: &Repository,
        series: &[&mut Series],
        task: &Task,
    ) -> Result<HashSet<PatchId>> {
        let patches = || series.iter().flat_map(|series| &series.patches);
        let dates = HashSet::from_iter(patches().map(|patch| patch.article.overview.date));
        let titles = HashSet::from_iter(patches().map(|patch| patch.title.as_str()));
        let oldest = dates.iter().min().copied().unwrap_or(0);
        self.update(repository, oldest.saturating_sub(COMMITTED_BEFORE_SECONDS), task)?;
        let mut likely = Vec::new();
        for (age, line) in self.log.lines().enumerate() {
            let mut fields = line.splitn(3, ' ');
            let [commit, date, subject] = [(); 3].map(|()| fields.next().unwrap_or_default());
            let has_date = date.parse().is_ok_and(|date: i64| dates.contains(&date));
            if age < NEWEST_COMMITS || has_date || titles.contains(subject) {
                likely.push(commit);
            }
        }
        likely.sort_unstable();
        likely.dedup();
        let unknown = likely.iter().copied().filter(|&it| !self.patch_ids.contains_key(it));
        let unknown = Vec::from_iter(unknown);
        for (done, commits) in (0..).step_by(COMMITS_AT_ONCE).zip(unknown.chunks(COMMITS_AT_ONCE)) {
            task.control.step("Reading commits", done, unknown.len() as u64)?;
            let found = repository.patch_ids(commits, task)?;
            self.patch_ids.extend(commits.iter().map(|&it| (it.into(), found.get(it).copied())));
        }
        Ok(likely.into_iter().filter_map(|commit| *self.patch_ids.get(commit)?).collect())
    }
}

impl Postings {
    /// Finds out which patches the checked-out branch has, in `repository` or else in each group's
    /// `patch-directory`. Tells whether there was any repository to ask.
    pub fn find_applied(
        &self,
        all: &mut [Series],
        repository: Option<&Path>,
        task: &Task,
    ) -> Result<bool> {
        let (mut of_groups, mut shares) = (HashMap::default(), BTreeMap::<PathBuf, Vec<_>>::new());
        for series in all {
            let groups = Vec::from_iter(series.first.with_copies().map(|id| id.group));
            let folder = repository.map(PathBuf::from).or_else(|| {
                of_groups.entry(groups).or_insert_with(|| self.repository_for(series)).clone()
            });
            if let Some(folder) = folder {
                shares.entry(folder).or_default().push(series);
            }
        }
        let has_asked = !shares.is_empty();
        for (folder, share) in shares {
            // Taken out, so that a slow repository holds up nobody who asks meanwhile.
            let mut history = self.memory.histories.lock().remove(&folder).unwrap_or_default();
            let applied = history.patch_ids_near(&Repository(&folder), &share, task);
            self.memory.histories.lock().insert(folder, history);
            let applied = applied?;
            let patches = Vec::from_iter(share.into_iter().flat_map(|it| &mut it.patches));
            let ids = self.patch_ids(&patches.iter().map(|it| it.article.id).collect(), task)?;
            for patch in patches {
                patch.is_applied = ids.get(&patch.article.id).map(|id| applied.contains(id));
            }
        }
        Ok(has_asked)
    }
}
