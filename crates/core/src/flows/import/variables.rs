//! The variables that each stand for one setting.

use toml::{Table, Value};
use topi_lisp::Sexp;
use topi_rules::score::adapt::FATES;

use super::plan::Plan;
use super::values::*;

/// Gnus' name, topi's, and how the value changes.
#[rustfmt::skip]
const VARIABLES: &[(&str, &str, Convert)] = &[
    ("user-full-name", "identity.name", plain),
    ("user-mail-address", "identity.address", plain),
    ("message-user-organization", "identity.organization", plain),
    ("message-signature", "identity.signature", |_, it| it.as_str().map(Value::from)),
    ("message-signature-file", "identity.signature-file", path),

    ("gnus-group-line-format", "groups.line-format", format),
    ("gnus-topic-line-format", "groups.topic-line-format", format),
    ("gnus-group-mode-line-format", "groups.mode-line-format", format),
    ("gnus-server-line-format", "groups.server-line-format", format),
    ("gnus-topic-indent-level", "groups.topic-indent", plain),
    ("gnus-topic-display-empty-topics", "groups.empty-topics", flag),
    ("gnus-group-use-permanent-levels", "groups.permanent-levels", flag),
    ("gnus-activate-level", "groups.activate-level", plain),
    ("gnus-group-sort-function", "groups.sort", sort_keys),

    ("gnus-summary-line-format", "summary.line-format", format),
    ("gnus-summary-mode-line-format", "summary.mode-line-format", format),
    ("gnus-summary-pick-line-format", "summary.pick-line-format", format),
    ("gnus-tree-line-format", "summary.tree-line-format", format),
    ("gnus-show-threads", "summary.threads", flag),
    ("gnus-thread-hide-subtree", "summary.hide-threads", flag),
    ("gnus-thread-hide-killed", "summary.hide-killed", flag),
    ("gnus-thread-ignore-subject", "summary.ignore-subject", flag),
    ("gnus-thread-sort-functions", "summary.sort", sort_keys),
    ("gnus-article-sort-functions", "summary.article-sort", sort_keys),
    ("gnus-summary-thread-gathering-function", "summary.gather", gathering),
    ("gnus-summary-make-false-root", "summary.false-root", |names, it| among(it, &[("nil", "none")]).or(choice(names, it))),
    ("gnus-build-sparse-threads", "summary.sparse-threads", |names, it| among(it, &[("more", "all")]).or(choice(names, it))),
    ("gnus-fetch-old-headers", "summary.old-headers", |names, it| choice(names, it).or(plain(names, it))),
    ("gnus-summary-make-false-root-always", "summary.false-root-always", flag),
    ("gnus-thread-operation-ignore-subject", "summary.thread-operations", |_, it| among(it, &[("t", "all"), ("nil", "same-subject"), ("fuzzy", "fuzzy")])),
    ("gnus-summary-check-current", "summary.check-current", flag),
    ("gnus-summary-stop-at-end-of-message", "summary.stop-at-end", flag),
    ("gnus-kill-summary-on-exit", "summary.keep-dead", opposite),
    ("gnus-summary-goto-unread", "summary.goto-unread", |names, it| among(it, &[("never", "never")]).or(flag(names, it))),
    ("gnus-auto-select-subject", "summary.auto-select-subject", choice),
    ("gnus-auto-select-next", "summary.auto-select-next", |names, it| among(it, &[("t", "ask")]).or(choice(names, it))),
    ("gnus-auto-select-same", "summary.auto-select-same", flag),
    ("gnus-auto-extend-newsgroup", "summary.auto-extend", flag),
    ("gnus-suppress-duplicates", "summary.suppress-duplicates", flag),
    ("gnus-use-trees", "summary.tree", flag),
    ("gnus-article-save-directory", "save.directory", path),
    ("gnus-prompt-before-saving", "save.prompt", |names, it| among(it, &[("always", "always")]).or(flag(names, it))),
    ("gnus-uu-save-in-digest", "save.digest", flag),
    ("gnus-uu-ignore-files-by-name", "save.ignored-names", regexps),
    ("gnus-uu-ignore-files-by-type", "save.ignored-types", regexps),

    ("gnus-ignored-headers", "article.ignored-headers", regexps),
    ("gnus-list-identifiers", "article.list-identifiers", regexps),

    ("gnus-use-scoring", "score.enabled", flag),
    ("gnus-score-find-score-files-function", "score.finders", finders),
    ("gnus-home-score-file", "score.home-file", home_files),
    ("gnus-home-adapt-file", "score.home-adapt-file", home_files),
    ("gnus-global-score-files", "score.global-files", global_files),
    ("gnus-summary-default-score", "score.default-score", plain),
    ("gnus-score-interactive-default-score", "score.interactive-score", plain),
    ("gnus-summary-mark-below", "score.mark-below", plain),
    ("gnus-summary-expunge-below", "score.expunge-below", plain),
    ("gnus-thread-expunge-below", "score.thread-expunge-below", plain),
    ("gnus-orphan-score", "score.orphan-score", plain),
    ("gnus-score-expiry-days", "score.expiry-days", plain),
    ("gnus-update-score-entry-dates", "score.update-entry-dates", flag),
    ("gnus-save-score", "score.save-scores", flag),
    ("gnus-score-thread-simplify", "score.simplify-subjects", flag),
    ("gnus-simplify-subject-fuzzy-regexp", "score.fuzzy-ignore", texts),
    ("gnus-inhibit-slow-scoring", "score.inhibit-slow-scoring", group_patterns),
    ("gnus-use-adaptive-scoring", "score.adapt.by-line", |_, it| Some((it.is_symbol("t") || has(it, "line")).into())),
    ("gnus-use-adaptive-scoring", "score.adapt.by-word", |_, it| Some(has(it, "word").into())),
    ("gnus-default-adaptive-score-alist", "score.adapt.lines", adaptive_lines),
    ("gnus-score-exact-adapt-limit", "score.adapt.exact-below", plain),
    ("gnus-adaptive-word-length-limit", "score.adapt.shortest-word", plain),
    ("gnus-ignored-adaptive-words", "score.adapt.ignored-words", texts),
    ("gnus-adaptive-word-no-group-words", "score.adapt.ignore-group-words", flag),
    ("gnus-adaptive-word-minimum", "score.adapt.word-minimum", plain),
    ("gnus-decay-scores", "score.decay.files", |names, it| if it.is_symbol("t") { Some(vec![""].into()) } else { texts(names, it) }),
    ("gnus-score-decay-constant", "score.decay.constant", plain),
    ("gnus-score-decay-scale", "score.decay.scale", plain),

    ("nnmail-crosspost", "split.crosspost", flag),
    ("nnmail-mail-splitting-decodes", "split.decode", flag),
    ("nnmail-split-fancy-match-partial-words", "split.partial-words", flag),
    ("nnmail-split-lowercase-expanded", "split.lowercase", flag),
    ("nnmail-split-fancy-with-parent-ignore-groups", "split.parent-ignore", texts),
    ("nnmail-treat-duplicates", "split.duplicates", |_, it| among(it, &[("nil", "keep"), ("warn", "warn"), ("delete", "delete")])),
    ("nnmail-message-id-cache-length", "split.cache-length", plain),
    ("nnmail-cache-accepted-message-ids", "split.cache-accepted", flag),
    ("nnmail-list-identifiers", "split.wash.list-identifiers", texts),
    ("gnus-group-split-default-catch-all-group", "split.catch-all", |names, it| it.as_str().map(Value::from).or(printed(names, it))),
    ("mail-source-delete-incoming", "split.keep-incoming", |names, it| among(it, &[("t", "immediate"), ("nil", "never")]).or(plain(names, it))),
    ("nnmail-keep-last-article", "expiry.keep-last-article", flag),
    ("gnus-inhibit-user-auto-expire", "expiry.auto-expire-by-hand", opposite),
    ("gnus-mark-copied-or-moved-articles-as-expirable", "expiry.mark-moved-expirable", flag),
    ("gnus-sieve-file", "sieve.file", path),
    ("gnus-sieve-crosspost", "sieve.crosspost", flag),

    ("message-forward-as-mime", "compose.forward-as-mime", flag),
    ("message-subscribed-addresses", "compose.subscribed-addresses", texts),
    ("gnus-confirm-mail-reply-to-news", "compose.confirm-mail-reply-to-news", flag),
    ("gnus-mailing-list-groups", "compose.mailing-list-groups", group_patterns),
    ("gnus-add-to-list", "compose.add-to-list", flag),
    ("gnus-post-method", "compose.post-method", |_, it| among(it, &[("current", "current"), ("native", "native")])),
    ("gnus-message-archive-group", "compose.archive-group", archive_group),
    ("gnus-gcc-mark-as-read", "compose.gcc-mark-as-read", flag),

    ("gnus-search-ignored-newsgroups", "search.ignored-groups", group_patterns),
    ("gnus-refer-thread-use-search", "search.refer-everywhere", flag),
    ("gnus-refer-thread-limit-to-thread", "search.limit-to-thread", flag),

    ("gnus-registry-max-entries", "registry.max-entries", plain),
    ("gnus-registry-track-extra", "registry.track-extra", texts),
    ("gnus-registry-minimum-subject-length", "registry.minimum-subject-length", plain),
    ("gnus-registry-unfollowed-groups", "registry.unfollowed-groups", group_patterns),
    ("spam-split-group", "spam.split-group", plain),
    ("spam-junk-mailgroups", "spam.junk-groups", texts),
    ("spam-blackhole-servers", "spam.blackhole-servers", texts),
    ("spam-blacklist", "spam.blacklist", path),
    ("spam-whitelist", "spam.whitelist", path),
];

fn has(list: &Sexp, symbol: &str) -> bool {
    one_or_more(list).iter().any(|item| item.is_symbol(symbol))
}

fn gathering(_: &Names, form: &Sexp) -> Option<Value> {
    form.as_symbol()?.strip_prefix("gnus-gather-threads-by-").map(Value::from)
}

fn finders(_: &Names, form: &Sexp) -> Option<Value> {
    let finder =
        |function: &Sexp| Some(function.as_symbol()?.strip_prefix("gnus-score-find-")?.to_owned());
    one_or_more(form).iter().map(finder).collect::<Option<Vec<_>>>().map(Value::from)
}

fn home_files(names: &Names, form: &Sexp) -> Option<Value> {
    let rule = |item: &Sexp| {
        let entries = match (item.as_list(), item.as_symbol()) {
            (Some([regexp, file]), _) => {
                vec![("groups", group_patterns(names, regexp)?), ("file", score_file(names, file)?)]
            }
            (_, Some(name)) if name.starts_with("gnus-hierarchial-home-") => {
                vec![("hierarchy", true.into())]
            }
            (_, Some("gnus-current-home-score-file")) => vec![("current", true.into())],
            _ => vec![("file", score_file(names, item)?)],
        };
        Some(Table::from_iter(entries.into_iter().map(|(key, value)| (key.to_owned(), value))))
    };
    one_or_more(form).iter().map(rule).collect::<Option<Vec<_>>>().map(Value::from)
}

/// Not those behind ange-ftp's or Tramp's names.
fn global_files(names: &Names, form: &Sexp) -> Option<Value> {
    let file = |item: &Sexp| {
        let written = item.as_str().filter(|written| !written.contains(':'))?;
        Some(format!(
            "{}{}",
            names.path(written).display(),
            if written.ends_with('/') { "/" } else { "" }
        ))
    };
    one_or_more(form).iter().map(file).collect::<Option<Vec<_>>>().map(Value::from)
}

fn adaptive_lines(names: &Names, form: &Sexp) -> Option<Value> {
    let cell =
        |cell: &Sexp| Some((cell.as_call()?.0.to_owned(), plain(names, cell.as_list()?.get(1)?)?));
    let row = |row: &Sexp| {
        let (mark, cells) = row.as_call()?;
        let fate = FATES.iter().find(|fate| fate.3 == mark)?;
        Some((fate.2.to_owned(), cells.iter().map(cell).collect::<Option<Table>>()?.into()))
    };
    let rows = form.as_list()?.iter().filter(|row| row.as_list().is_none_or(|row| row.len() > 1));
    rows.map(row).collect::<Option<Table>>().map(Value::Table)
}

/// A bare name is on the archive server.
fn archive_group(names: &Names, form: &Sexp) -> Option<Value> {
    let name = |item: &Sexp| match item.as_call() {
        Some(("format-time-string", [format])) => format.as_str().map(Value::from),
        _ if item.as_str()?.contains(':') => group(names, item),
        _ => item.as_str().map(Value::from),
    };
    if form.is_nil() {
        return Some(false.into());
    }
    one_or_more(form).iter().map(name).collect::<Option<Vec<_>>>().map(Value::Array)
}

/// The setting of `[summary]` that a variable of Gnus stands for.
pub fn summary_setting(variable: &str, form: &Sexp) -> Option<(&'static str, Value)> {
    let (_, setting, convert) = VARIABLES.iter().find(|row| row.0 == variable)?;
    setting.strip_prefix("summary.").zip(convert(&Names::default(), form))
}

impl Plan {
    pub(super) fn take_variables(&self) {
        for &(variable, setting, convert) in VARIABLES {
            self.take_variable(variable, setting, convert);
        }
        let is_hooked =
            |reach: &&str| self.variables.calls(&format!("gnus-score-followup-{reach}"));
        if let Some(reach) = ["thread", "article"].into_iter().find(is_hooked) {
            self.set_for("message-sent-hook", "score.followups", reach.into());
        }
        self.take_variable_if("gnus-summary-gather-subject-limit", |it| {
            match it.is_symbol("fuzzy") {
                true => ("summary.gather", "fuzzy".into()).into(),
                false => it.as_integer().map(|limit| ("summary.gather-limit", limit.into())),
            }
        });
    }

    /// False if the variable is set and cannot be carried over.
    pub(super) fn take_variable(&self, variable: &str, setting: &str, convert: Convert) -> bool {
        self.take_variable_if(variable, |form| Some((setting, convert(&self.names, form)?)))
    }

    fn take_variable_if<'a>(
        &self,
        variable: &str,
        convert: impl Fn(&Sexp) -> Option<(&'a str, Value)>,
    ) -> bool {
        let Some(form) = self.variables.get(variable) else {
            return !self.variables.is_computed(variable);
        };
        match convert(form) {
            Some((setting, value)) => self.set_for(variable, setting, value),
            None if form.is_nil() || form.is_symbol("t") => {}
            None => {
                let setting = VARIABLES.iter().find(|row| row.0 == variable).map(|row| row.1);
                let advice = setting
                    .map_or("docs/from-gnus.md names what topi has instead".into(), |it| {
                        format!("set {it} by hand")
                    });
                self.leave_variable(variable, &format!("topi cannot take this value; {advice}"));
                return false;
            }
        }
        true
    }
}
