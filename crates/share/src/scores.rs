//! A score file as single rules. Only entries and the atoms listed here travel, so that nothing
//! which names a file or a function does.
//!
//! A rule's value is a score file that holds nothing else. Files are changed in place, so their
//! comments and all that does not travel stay as they are.

use std::collections::BTreeMap;
use std::ops::Range;

use topi_lisp::{Error, Sexp};
use topi_rules::score::{ScoreEntry, ScoreFile};
use xxhash_rust::xxh3::xxh3_64;

use crate::{is_name, is_safe_query};

const ATOMS: [&str; 7] =
    ["mark", "expunge", "mark-and-expunge", "thread-mark-and-expunge", "orphan", "adapt", "decay"];
const HEADERS: [&str; 15] = [
    "from",
    "subject",
    "references",
    "message-id",
    "xref",
    "head",
    "body",
    "all",
    "lines",
    "chars",
    "date",
    "extra",
    "followup",
    "thread",
    "query",
];
const MAX_FOLDER_DEPTH: usize = 8;

/// Whether this names a score file that lies inside the score folder.
pub fn is_file_name(name: &str) -> bool {
    let is_plain = |it: &str| is_name(it) && it.len() < 256 && !it.starts_with(['.', '#', '~']);
    (name.ends_with("SCORE") || name.ends_with("ADAPT"))
        && name.split('/').all(is_plain)
        && name.matches('/').count() <= MAX_FOLDER_DEPTH
}

/// The entries that match the same articles, or the atoms of one name.
struct Rule {
    /// Empty for atoms and advanced rules, which stand in the file's own list.
    header: String,
    forms: Vec<Sexp>,
}

impl Rule {
    fn joined(&self) -> String {
        Vec::from_iter(self.forms.iter().map(Sexp::to_string)).join(" ")
    }

    fn value(&self) -> String {
        match self.header.as_str() {
            "" => format!("({})", self.joined()),
            header => format!("(({} {}))", Sexp::string(header), self.joined()),
        }
    }
}

fn is_safe_test(header: &str, sought: Option<&Sexp>) -> bool {
    HEADERS.contains(&header)
        && (header != "query" || sought.and_then(Sexp::as_str).is_some_and(is_safe_query))
}

fn is_safe_condition(form: &Sexp) -> bool {
    let Some([first, rest @ ..]) = form.as_list() else { return false };
    match first.as_str() {
        Some(header) => is_safe_test(&header.to_lowercase(), rest.first()),
        None => rest.iter().all(is_safe_condition),
    }
}

fn is_safe(entry: &ScoreEntry) -> bool {
    match entry.header.as_str() {
        "" => entry.form.car().is_some_and(is_safe_condition),
        header => is_safe_test(header, entry.form.car()),
    }
}

struct Parsed {
    file: ScoreFile,
    form: Option<Sexp>,
    rules: BTreeMap<String, Rule>,
}

impl Parsed {
    fn new(text: &str) -> Result<Self, Error> {
        let (file, form) = (ScoreFile::parse(text)?, topi_lisp::read_optional(text)?);
        let mut rules = BTreeMap::new();
        let mut add = |name: String, header: &str, form: &Sexp| {
            let rule = rules.entry(name).or_insert(Rule { header: header.into(), forms: vec![] });
            rule.forms.push(form.clone());
        };
        for entry in file.entries.iter().filter(|entry| is_safe(entry)) {
            let digest = format!("{:016x}", xxh3_64(entry.identity().as_bytes()));
            add(digest, &entry.header, &entry.form);
        }
        for element in form.as_ref().and_then(Sexp::as_list).unwrap_or_default() {
            if let Some((name, _)) = element.as_call().filter(|(name, _)| ATOMS.contains(name))
                && ScoreFile::parse(&format!("({element})")).is_ok_and(|it| it.mistakes.is_empty())
            {
                add(name.into(), "", element);
            }
        }
        Ok(Self { file, form, rules })
    }
}

/// The rules of a file that travel, by their names.
pub fn rules(text: &str) -> Result<BTreeMap<String, String>, Error> {
    Ok(Parsed::new(text)?.rules.into_iter().map(|(name, rule)| (name, rule.value())).collect())
}

/// `None` unless `value` is just what [`rules`] would give for `name`.
fn rule_in(name: &str, value: &str) -> Option<Rule> {
    Parsed::new(value).ok()?.rules.remove(name).filter(|rule| rule.value() == value)
}

pub fn is_allowed(name: &str, value: &str) -> bool {
    rule_in(name, value).is_some()
}

/// Whether it is a temporary entry, or the day of decay. topi changes those by itself.
pub(crate) fn is_passing(value: &str) -> bool {
    let is_temporary = |entry: &ScoreEntry| entry.day.is_some();
    ScoreFile::parse(value)
        .is_ok_and(|it| it.decayed.is_some() || it.entries.iter().any(is_temporary))
}

/// One entry with the changes of both machines to its score, and the later of their days. An
/// entry that is new on both adds up only if it is temporary, since a permanent one can be set aside.
pub(crate) fn combine(before: Option<&str>, own: &str, theirs: &str) -> Option<String> {
    let texts = [before.unwrap_or_default(), own, theirs];
    let files = texts.map(|text| ScoreFile::parse(text).unwrap_or_default());
    let (before, own, theirs) = match files.each_ref().map(|file| &file.entries[..]) {
        [[before], [own], [theirs]] => (before.score(), own, theirs),
        [[], [own], [theirs]] if own.day.is_some() => (0, own, theirs),
        _ => return None,
    };
    let (one, two) = (own.score(), theirs.score());
    let mut sum = one.saturating_add(two).saturating_sub(before);
    // Decay on both machines must not turn a score round.
    if own.day.is_some() && sum.signum() * (one.signum() + two.signum()) < 0 {
        sum = 0;
    }
    let mut edit = files[2].edit();
    edit.set_score(0, sum);
    edit.set_day(0, own.day.max(theirs.day));
    let edited = edit.finish().ok()?;
    rules(edited.as_ref().unwrap_or(&files[2]).text()).ok()?.into_values().next()
}

/// A form's span with the space before it, unless a comment ends there.
fn with_leading_space(text: &str, form: &Sexp) -> Range<usize> {
    let before = text[..form.span.start].trim_end();
    let may_end_in_comment = before.rsplit('\n').next().is_some_and(|line| line.contains(';'));
    (if may_end_in_comment { form.span.start } else { before.len() })..form.span.end
}

/// The file with these rules set, or removed where they have no value. Values that are not allowed
/// are passed over. `None` if the file says that it is read-only.
pub fn changed(text: &str, changes: &[(&str, Option<&str>)]) -> Result<Option<String>, Error> {
    let Parsed { file, form, rules } = Parsed::new(text)?;
    if file.is_read_only {
        return Ok(None);
    }
    let (mut splices, mut added) = (Vec::new(), BTreeMap::<String, Vec<String>>::new());
    for &(name, value) in changes {
        let mut old = rules.get(name).into_iter().flat_map(|rule| &rule.forms);
        if let Some(value) = value {
            let Some(new) = rule_in(name, value) else { continue };
            match old.next() {
                Some(first) => splices.push((first.span.clone(), new.joined())),
                None => added.entry(new.header.clone()).or_default().push(new.joined()),
            }
        }
        splices.extend(old.map(|form| (with_leading_space(text, form), String::new())));
    }
    let is_list = |form: &&Sexp| text[form.span.clone()].starts_with('(');
    let elements = form.as_ref().and_then(Sexp::as_list).unwrap_or_default();
    let mut appendix = added.remove("").unwrap_or_default();
    for (header, entries) in added {
        let lines = format!("\n  {}", entries.join("\n  "));
        let is_it = |it: &&Sexp| it.car().and_then(Sexp::as_str) == Some(&header);
        match elements.iter().filter(is_list).rfind(is_it) {
            Some(rule) => splices.push((rule.span.end - 1..rule.span.end - 1, lines)),
            None => appendix.push(format!("({}{lines})", Sexp::string(header))),
        }
    }
    if !appendix.is_empty() {
        let lines = appendix.join("\n ");
        splices.push(match &form {
            Some(form) if form.is_nil() => (form.span.clone(), format!("({lines})")),
            Some(form) => (form.span.end - 1..form.span.end - 1, format!("\n {lines}")),
            None if text.is_empty() => (0..0, format!("({lines})\n")),
            None => (text.len()..text.len(), format!("\n({lines})\n")),
        });
    }
    splices.sort_by_key(|(range, _)| range.start);
    let (mut new, mut done) = (String::new(), 0);
    for (range, insertion) in splices {
        new.extend([&text[done..range.start.max(done)], &insertion]);
        done = range.end.max(done);
    }
    new.push_str(&text[done..]);
    ScoreFile::parse(&new).map(|_| Some(new))
}
