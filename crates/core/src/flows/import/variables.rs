//! The variables that each stand for one setting.

use toml::{Table, Value};
use topi_display::Treatment;
use topi_lisp::Sexp;
use topi_rules::MARK_SIGNS;
use topi_rules::score::adapt::{FATES, Header};

use super::advice::{self, Advice};
use super::article::{
    address_banners, banners, ignored_headers, mime_types, preferred_alternatives, signature_limit,
};
use super::plan::Plan;
use super::screen::{dates_by_age, group_format, other_format, summary_format, topic_format};
use super::values::*;

/// Gnus' name, topi's, and how the value changes.
#[rustfmt::skip]
const VARIABLES: &[(&str, &str, Convert)] = &[
    ("user-full-name", "identity.name", plain),
    ("user-mail-address", "identity.address", plain),
    ("message-user-organization", "identity.organization", plain),
    ("mail-signature-file", "identity.signature-file", path),
    ("message-signature", "identity.signature", |_, it| it.as_str().or(it.is_nil().then_some("")).map(Value::from)),
    ("message-signature-file", "identity.signature-file", path),

    ("gnus-group-line-format", "groups.line-format", group_format),
    ("gnus-topic-line-format", "groups.topic-line-format", topic_format),
    ("gnus-group-mode-line-format", "groups.mode-line-format", other_format),
    ("gnus-server-line-format", "groups.server-line-format", other_format),
    ("gnus-topic-indent-level", "groups.topic-indent", plain),
    ("gnus-topic-display-empty-topics", "groups.empty-topics", flag),
    ("gnus-group-use-permanent-levels", "groups.permanent-levels", flag),
    ("gnus-activate-level", "groups.activate-level", plain),
    ("gnus-group-sort-function", "groups.sort", sort_keys),
    ("gnus-group-goto-unread", "groups.next-group", |_, it| among(it, &[("nil", "any"), ("t", "unread")])),
    ("gnus-keep-same-level", "groups.next-group", |_, it| among(it, &[("t", "same-level"), ("best", "best")])),

    ("gnus-summary-line-format", "summary.line-format", summary_format),
    ("gnus-summary-mode-line-format", "summary.mode-line-format", other_format),
    ("gnus-summary-pick-line-format", "summary.pick-line-format", summary_format),
    ("gnus-tree-line-format", "summary.tree-line-format", other_format),
    ("gnus-show-threads", "summary.threads", flag),
    ("gnus-thread-hide-subtree", "summary.hide-threads", flag),
    ("gnus-thread-hide-killed", "summary.hide-killed", flag),
    ("gnus-thread-ignore-subject", "summary.ignore-subject", flag),
    ("gnus-thread-sort-functions", "summary.sort", sort_keys),
    ("gnus-subthread-sort-functions", "summary.subthread-sort", |names, it| among(it, &[("gnus-thread-sort-functions", "as-threads"), ("nil", "number")]).or_else(|| sort_keys(names, it))),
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
    ("gnus-user-date-format-alist", "summary.user-date", dates_by_age),
    ("gnus-duplicate-list-length", "summary.duplicate-list-length", plain),
    ("gnus-generate-tree-function", "summary.tree-direction", |_, it| among(it, &[("gnus-generate-vertical-tree", "vertical"), ("gnus-generate-horizontal-tree", "horizontal")])),
    ("gnus-sum-thread-tree-root", "summary.thread-tree.root", tree_piece),
    ("gnus-sum-thread-tree-false-root", "summary.thread-tree.false-root", tree_piece),
    ("gnus-sum-thread-tree-single-indent", "summary.thread-tree.single", tree_piece),
    ("gnus-sum-thread-tree-vertical", "summary.thread-tree.vertical", tree_piece),
    ("gnus-sum-thread-tree-indent", "summary.thread-tree.indent", tree_piece),
    ("gnus-sum-thread-tree-leaf-with-other", "summary.thread-tree.leaf", tree_piece),
    ("gnus-sum-thread-tree-single-leaf", "summary.thread-tree.last-leaf", tree_piece),
    ("gnus-default-article-saver", "save.format", save_format),
    ("gnus-article-save-directory", "save.directory", path),
    ("gnus-prompt-before-saving", "save.prompt", |names, it| among(it, &[("always", "always")]).or(flag(names, it))),
    ("gnus-uu-save-in-digest", "save.digest", flag),
    ("gnus-uu-ignore-files-by-name", "save.ignored-names", regexps),
    ("gnus-uu-ignore-files-by-type", "save.ignored-types", regexps),

    ("gnus-ignored-headers", "article.ignored-headers", ignored_headers),
    ("gnus-boring-article-headers", "article.boring-headers", texts),
    ("gnus-article-date-headers", "article.date-headers", texts),
    ("gnus-article-time-format", "article.date-format", text),
    ("gnus-article-mode-line-format", "article.mode-line-format", other_format),
    ("gnus-article-skip-boring", "article.skip-boring", flag),
    ("gnus-cited-lines-visible", "article.cited-lines-visible", |_, it| Some(vec![it.car().unwrap_or(it).as_integer()?, it.cdr().map_or(Some(0), |it| it.as_integer())?].into())),
    ("gnus-signature-limit", "article.signature-limit", signature_limit),
    ("gnus-article-banner-alist", "article.banners", banners),
    ("gnus-article-address-banner-alist", "article.address-banners", address_banners),
    ("gnus-break-pages", "article.treat.break-pages", flag),
    ("mm-discouraged-alternatives", "article.preferred-alternatives", preferred_alternatives),
    ("gnus-mime-display-multipart-alternative-as-mixed", "article.alternatives-as-mixed", flag),
    ("gnus-buttonized-mime-types", "article.buttonized-types", mime_types),
    ("gnus-ignored-mime-types", "article.ignored-types", mime_types),
    ("gnus-picon-databases", "article.picon-databases", |names, it| rows(names, it, path)),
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
    ("gnus-delay-default-delay", "compose.delay-default", text),
    ("gnus-delay-default-hour", "compose.delay-default-hour", plain),
    ("gnus-agent-queue-mail", "compose.queue-mail", |_, it| among(it, &[("t", "unplugged"), ("always", "always"), ("nil", "never")])),
    ("gnus-gcc-mark-as-read", "compose.gcc-mark-as-read", flag),

    ("mm-verify-option", "crypto.verify", |_, it| among(it, POLICIES)),
    ("mm-decrypt-option", "crypto.decrypt", |_, it| among(it, POLICIES)),
    ("gnus-message-replysign", "crypto.reply-sign", flag),
    ("gnus-message-replyencrypt", "crypto.reply-encrypt", flag),
    ("gnus-message-replysignencrypted", "crypto.reply-sign-encrypted", flag),
    ("mml2015-encrypt-to-self", "crypto.encrypt-to-self", flag),
    ("mml-secure-openpgp-encrypt-to-self", "crypto.encrypt-to-self", flag),
    ("mml2015-always-trust", "crypto.always-trust", flag),
    ("mml-secure-openpgp-always-trust", "crypto.always-trust", flag),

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

const POLICIES: &[(&str, &str)] =
    &[("never", "never"), ("nil", "ask"), ("known", "always"), ("always", "always")];

fn text(_: &Names, form: &Sexp) -> Option<Value> {
    form.as_str().map(Value::from)
}

/// For nil Gnus draws the subject, which topi leaves to `%s`.
fn tree_piece(names: &Names, form: &Sexp) -> Option<Value> {
    if form.is_nil() { Some("".into()) } else { text(names, form) }
}

fn save_format(_: &Names, form: &Sexp) -> Option<Value> {
    let formats = [
        ("gnus-summary-save-in-mail", "mbox"),
        ("gnus-summary-save-in-rmail", "rmail"),
        ("gnus-summary-save-in-folder", "mh"),
        ("gnus-summary-save-in-file", "file"),
        ("gnus-summary-write-to-file", "write"),
        ("gnus-summary-save-body-in-file", "body"),
    ];
    among(form, &formats)
}

fn has(list: &Sexp, symbol: &str) -> bool {
    one_or_more(list).iter().any(|item| item.is_symbol(symbol))
}

fn gathering(_: &Names, form: &Sexp) -> Option<Value> {
    form.as_symbol()?.strip_prefix("gnus-gather-threads-by-").map(Value::from)
}

fn finders(names: &Names, form: &Sexp) -> Option<Value> {
    rows(names, form, |_, function| {
        function.as_symbol()?.strip_prefix("gnus-score-find-").map(Value::from)
    })
}

fn home_files(names: &Names, form: &Sexp) -> Option<Value> {
    rows(names, form, |names, item| {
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
        Some(
            Table::from_iter(entries.into_iter().map(|(key, value)| (key.to_owned(), value)))
                .into(),
        )
    })
}

/// Not those behind ange-ftp's or Tramp's names.
fn global_files(names: &Names, form: &Sexp) -> Option<Value> {
    rows(names, form, |names, item| {
        let written = item.as_str().filter(|written| !written.contains(':'))?;
        let slash = if written.ends_with('/') { "/" } else { "" };
        Some(format!("{}{slash}", names.path(written).display()).into())
    })
}

fn adaptive_lines(names: &Names, form: &Sexp) -> Option<Value> {
    let cell = |cell: &Sexp| {
        let (header, [score]) = cell.as_call()? else { return None };
        let header = header.to_lowercase();
        Value::from(header.as_str()).try_into::<Header>().ok()?;
        Some((header, Value::from(score.as_integer()?)))
    };
    let mut table = Table::new();
    for (mark, cells) in
        form.as_list()?.iter().filter_map(Sexp::as_call).filter(|it| !it.1.is_empty())
    {
        let Some(fate) = FATES.iter().find(|fate| fate.3 == mark) else {
            let advice =
                "topi learns only from the marks of the first column; the other rows came over";
            names.drop_part(format!("the row {mark}"), advice.into());
            continue;
        };
        let row = Table::from_iter(cells.iter().filter_map(cell));
        if row.len() < cells.len() {
            let advice = format!("give a header and a number in score.adapt.lines.{}", fate.2);
            names.drop_part(format!("a part of the row {mark}"), advice);
        }
        table.insert(fate.2.into(), row.into());
    }
    Some(table.into())
}

/// Gnus takes the first of `(REGEXP GROUP)`, or of forms such as `(if (message-news-p) A B)`.
fn archive_rules(names: &Names, form: &Sexp) -> Option<Value> {
    let rule = |test: &Sexp, group: &Sexp| {
        let mut table =
            super::styles::condition(names, test).filter(|it| !it.contains_key("answering"))?;
        table.insert("to".into(), archive_group(names, &Sexp::list([group.clone()]))?);
        Some(Value::from(table))
    };
    let (mut rules, always) = (Vec::new(), Sexp::symbol("t"));
    for row in form.as_list()? {
        match (row.as_call(), row.as_list()) {
            (Some(("if" | "when", [test, group])), _) => rules.push(rule(test, group)?),
            (Some(("if", [test, yes, no])), _) => {
                rules.extend([rule(test, yes)?, rule(&always, no)?])
            }
            (_, Some([regexp, group])) if regexp.as_str().is_some() => {
                rules.push(rule(regexp, group)?)
            }
            _ => return None,
        }
    }
    Some(rules.into())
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

/// The setting that a variable stands for.
pub(super) fn setting_of(variable: &str) -> Option<String> {
    let sign = || {
        MARK_SIGNS
            .iter()
            .find(|row| row.3 == variable)
            .map(|row| format!("summary.marks.{}", row.0))
    };
    VARIABLES.iter().find(|row| row.0 == variable).map(|row| row.1.into()).or_else(sign).or_else(
        || {
            let name = variable.strip_prefix("gnus-treat-")?;
            Treatment::ALL
                .iter()
                .any(|it| it.name() == name)
                .then(|| format!("article.treat.{name}"))
        },
    )
}

pub(super) fn summary_value(
    names: &Names,
    variable: &str,
    form: &Sexp,
) -> Option<(&'static str, Value)> {
    let (_, setting, convert) = VARIABLES.iter().find(|row| row.0 == variable)?;
    let key = setting.strip_prefix("summary.").filter(|key| !key.contains('.'))?;
    Some((key, convert(names, form)?))
}

/// The setting of `[summary]` that a variable of Gnus stands for, if all of its value fits.
pub fn summary_setting(variable: &str, form: &Sexp) -> Option<(&'static str, Value)> {
    let names = Names::default();
    summary_value(&names, variable, form).filter(|_| names.dropped.take().is_empty())
}

impl Plan {
    pub(super) fn take_variables(&self) {
        for &(variable, setting, convert) in VARIABLES {
            self.take_variable(variable, setting, convert);
        }
        // In Gnus, replies are sorted as threads are.
        if self.variables.is_set("gnus-thread-sort-functions") && self.sorts_replies_as_threads() {
            self.set_for(
                "gnus-thread-sort-functions",
                "summary.subthread-sort",
                "as-threads".into(),
            );
        }
        self.take_variable_if("gnus-message-archive-group", |it| {
            match archive_group(&self.names, it) {
                Some(groups) => Some(("compose.archive-group", groups)),
                None => Some(("compose.archive-rule", archive_rules(&self.names, it)?)),
            }
        });
        self.take_variable("gnus-outgoing-message-group", "compose.archive-group", |names, it| {
            groups(names, it).filter(|_| !it.is_nil())
        });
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

    pub(super) fn sorts_replies_as_threads(&self) -> bool {
        self.variables.get("gnus-subthread-sort-functions").is_none()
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
        let converted = convert(form);
        self.leave_dropped(variable, &self.variables.place(variable));
        match converted {
            Some((setting, value)) => self.set_for(variable, setting, value),
            None if form.is_nil() || form.is_symbol("t") => {}
            None => {
                let (Advice::ToDo(advice) | Advice::Needless(advice)) =
                    advice::for_variable(variable);
                self.leave_variable(variable, &format!("topi cannot take this value; {advice}"));
                return false;
            }
        }
        true
    }
}
