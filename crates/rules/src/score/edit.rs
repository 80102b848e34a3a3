//! Changing a score file. Only the bytes that must change do, so comments, layout and whatever
//! topi does not understand stay as their author left them.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;
use topi_lisp::{Error, Sexp};

use super::entry::identity;
use super::{ScoreEntry, ScoreFile};

#[derive(Clone, Debug, PartialEq)]
pub struct NewEntry {
    /// Empty for an advanced rule.
    pub header: String,
    pub sought: Sexp,
    pub kind: String,
    pub extra: Option<String>,
    pub score: i64,
    pub day: Option<i64>,
}

impl NewEntry {
    /// A permanent entry.
    pub fn new(header: &str, sought: Sexp, kind: &str, score: i64) -> Self {
        Self { header: header.into(), sought, kind: kind.into(), extra: None, score, day: None }
    }

    fn identity(&self) -> String {
        let sought = self.sought.as_str().map_or_else(|| self.sought.to_string(), String::from);
        identity(&self.header, &sought, &self.kind, self.extra.as_deref(), self.day.is_some())
    }

    fn printed(&self) -> String {
        let kind = (!self.kind.is_empty()).then(|| Sexp::symbol(&self.kind));
        let rest: Vec<Sexp> = kind.into_iter().chain(self.extra.iter().map(Sexp::string)).collect();
        format!("({}{})", self.sought, tail(self.score, self.day, &rest))
    }
}

/// What follows the match in an entry.
fn tail(score: i64, day: Option<i64>, rest: &[Sexp]) -> String {
    let day = day.map(Sexp::integer).or((!rest.is_empty()).then(Sexp::nil));
    let items = std::iter::once(Sexp::integer(score)).chain(day).chain(rest.iter().cloned());
    items.map(|item| format!(" {item}")).collect()
}

/// How a temporary score shrinks in a day.
#[derive(Clone, Copy, Debug)]
pub struct Decay {
    pub constant: i64,
    pub scale: f64,
}

impl Decay {
    pub fn apply(self, score: i64) -> i64 {
        let size = score.unsigned_abs() as f64;
        let loss = size.min((self.constant as f64).max(self.scale * size));
        (score as f64 - loss * score.signum() as f64).floor() as i64
    }
}

/// Entries are named by their index in [`ScoreFile::entries`].
pub struct Edit<'a> {
    file: &'a ScoreFile,
    /// The new score and day, or `None` to remove the entry.
    changed: BTreeMap<usize, Option<(i64, Option<i64>)>>,
    added: Vec<NewEntry>,
    /// For each entry's identity, an index that runs through the file's entries and then the added
    /// ones.
    known: Option<HashMap<String, usize>>,
    atoms: Vec<(&'static str, i64)>,
}

impl ScoreFile {
    pub fn edit(&self) -> Edit<'_> {
        let (changed, added, atoms) = Default::default();
        Edit { file: self, changed, added, known: None, atoms }
    }
}

impl Edit<'_> {
    fn current(&self, index: usize) -> (i64, Option<i64>) {
        let entry = &self.file.entries[index];
        self.changed.get(&index).copied().flatten().unwrap_or((entry.score(), entry.day))
    }

    pub fn set_score(&mut self, index: usize, score: i64) {
        self.changed.insert(index, Some((score, self.current(index).1)));
    }

    pub fn set_day(&mut self, index: usize, day: Option<i64>) {
        self.changed.insert(index, Some((self.current(index).0, day)));
    }

    pub fn remove(&mut self, index: usize) {
        self.changed.insert(index, None);
    }

    /// Adds to the score of an entry like it, if there is one. If the two cancel out, it goes.
    pub fn add(&mut self, new: NewEntry) {
        let old = &self.file.entries;
        let known = self
            .known
            .get_or_insert_with(|| old.iter().map(ScoreEntry::identity).zip(0..).collect());
        let index = *known.entry(new.identity()).or_insert(old.len() + self.added.len());
        if index < old.len() {
            let is_removed = self.changed.get(&index) == Some(&None);
            let score =
                new.score.saturating_add(if is_removed { 0 } else { self.current(index).0 });
            let is_void = score == 0 && new.score != 0;
            self.changed.insert(index, (!is_void).then_some((score, new.day)));
        } else if let Some(added) = self.added.get_mut(index - old.len()) {
            added.score = added.score.saturating_add(new.score);
        } else {
            self.added.push(new);
        }
    }

    /// Sets an atom of the file, such as `(mark -100)`.
    pub fn set_atom(&mut self, name: &'static str, value: i64) {
        self.atoms.push((name, value));
    }

    /// Shrinks the temporary scores once for each day since they last were.
    pub fn decay<E>(&mut self, today: i64, step: impl Fn(i64) -> Result<i64, E>) -> Result<(), E> {
        const MOST_DAYS: i64 = 3660;
        let days = today.saturating_sub(self.file.decayed.unwrap_or(today)).min(MOST_DAYS);
        let mut decayed: HashMap<i64, i64> = HashMap::default();
        let mut has_temporary = false;
        for (index, entry) in self.file.entries.iter().enumerate() {
            if entry.day.is_none() || entry.header.is_empty() {
                continue;
            }
            has_temporary = true;
            let mut score = entry.score();
            for _ in 0..days {
                let next = decayed.get(&score).map_or_else(|| step(score), |&next| Ok(next))?;
                decayed.insert(score, next);
                if std::mem::replace(&mut score, next) == next {
                    break;
                }
            }
            self.set_score(index, score);
        }
        // A stale day would age the next temporary entry, so one that is there is kept up.
        if days > 0 || (has_temporary && self.file.decayed.is_none()) {
            self.set_atom("decay", today);
        }
        Ok(())
    }

    /// The file as changed, or `None` if it is as it was.
    pub fn finish(self) -> Result<Option<ScoreFile>, Error> {
        let mut splices = self.changes();
        let mut elements = self.additions(&mut splices);
        for (name, value) in &self.atoms {
            let atom = format!("({name} {value})");
            match self.element(|first| first.is_symbol(name)) {
                Some(old) => splices.push((old.span.clone(), atom)),
                None => elements.push(atom),
            }
        }
        if !elements.is_empty() {
            splices.push(self.appendix(&elements.join("\n ")));
        }
        splices.sort_by_key(|(range, _)| range.start);
        let old = &self.file.text;
        let (mut text, mut done) = (String::new(), 0);
        for (range, new) in splices {
            text.push_str(&old[done..range.start.max(done)]);
            text.push_str(&if old.contains("\r\n") { new.replace('\n', "\r\n") } else { new });
            done = range.end;
        }
        text.push_str(&old[done..]);
        (text != *old).then(|| ScoreFile::parse(&text)).transpose()
    }

    fn element(&self, starts_so: impl Fn(&Sexp) -> bool) -> Option<&Sexp> {
        self.file.elements().iter().rfind(|element| element.car().is_some_and(&starts_so))
    }

    fn changes(&self) -> Vec<(Range<usize>, String)> {
        let splice = |(&index, change): (&usize, &Option<(i64, Option<i64>)>)| {
            let entry = &self.file.entries[index];
            let Some((score, day)) = *change else {
                return Some((self.with_leading_space(&entry.form), String::new()));
            };
            let items = entry.items();
            let rest = items.get(3..).unwrap_or_default();
            ((score, day) != (entry.score(), entry.day))
                .then(|| (items[0].span.end..entry.form.span.end - 1, tail(score, day, rest)))
        };
        self.changed.iter().filter_map(splice).collect()
    }

    /// The form's span with the line break before it, unless that ends a comment.
    fn with_leading_space(&self, form: &Sexp) -> Range<usize> {
        let before = self.file.text[..form.span.start].trim_end();
        let may_end_in_comment = before.rsplit('\n').next().is_some_and(|line| line.contains(';'));
        (if may_end_in_comment { form.span.start } else { before.len() })..form.span.end
    }

    /// Splices new entries in under their headers. Gives the rules for which there is no place.
    fn additions(&self, splices: &mut Vec<(Range<usize>, String)>) -> Vec<String> {
        let mut by_header: BTreeMap<&str, String> = BTreeMap::new();
        let mut elements = Vec::new();
        for entry in &self.added {
            match entry.header.as_str() {
                "" => elements.push(entry.printed()),
                header => {
                    *by_header.entry(header).or_default() += &format!("\n  {}", entry.printed())
                }
            }
        }
        for (header, lines) in by_header {
            let is_it =
                |first: &Sexp| first.as_str().is_some_and(|it| it.eq_ignore_ascii_case(header));
            match self.element(is_it) {
                Some(rule) => splices.push((rule.span.end - 1..rule.span.end - 1, lines)),
                None => elements.push(format!("({}{lines})", Sexp::string(header))),
            }
        }
        elements
    }

    fn appendix(&self, elements: &str) -> (Range<usize>, String) {
        let text = &self.file.text;
        match &self.file.form {
            Some(form) if form.is_nil() => (form.span.clone(), format!("({elements})")),
            Some(form) => (form.span.end - 1..form.span.end - 1, format!("\n {elements}")),
            None => {
                let line_break = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
                (text.len()..text.len(), format!("{line_break}({elements})\n"))
            }
        }
    }
}
