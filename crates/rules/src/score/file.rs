//! A score file as it was read: its entries, its settings and its mistakes.

use topi_lisp::{Error, Sexp};

use super::adapt::{LineRules, parse_line_rules};
use super::entry::{ScoreEntry, is_header, no_header};

/// Scores at which something happens. All comparisons are strict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Thresholds {
    pub default_score: Option<i64>,
    pub mark_below: Option<i64>,
    pub expunge_below: Option<i64>,
    /// The threshold for a thread's total score.
    pub thread_expunge_below: Option<i64>,
    /// The score that is added to a thread whose root is missing.
    pub orphan_score: Option<i64>,
}

impl Thresholds {
    /// These thresholds, overridden by those that `later` sets.
    pub fn then(self, later: Self) -> Self {
        Self {
            default_score: later.default_score.or(self.default_score),
            mark_below: later.mark_below.or(self.mark_below),
            expunge_below: later.expunge_below.or(self.expunge_below),
            thread_expunge_below: later.thread_expunge_below.or(self.thread_expunge_below),
            orphan_score: later.orphan_score.or(self.orphan_score),
        }
    }
}

/// The `adapt` atom.
#[derive(Clone, Debug, PartialEq)]
pub enum Adapting {
    Off,
    On,
    By(LineRules),
}

#[derive(Clone, Debug, Default)]
pub struct ScoreFile {
    pub entries: Vec<ScoreEntry>,
    pub levels: Thresholds,
    pub files: Vec<String>,
    pub exclude_files: Vec<String>,
    pub adapting: Option<Adapting>,
    pub adapt_file: Option<String>,
    pub is_read_only: bool,
    /// Names of Lua functions.
    pub functions: Vec<String>,
    /// Variables of `local` that are not about scoring, with their values.
    pub locals: Vec<(Sexp, Sexp)>,
    /// The day up to which the file's scores have decayed.
    pub decayed: Option<i64>,
    /// A kill file can ask that what it kills be hidden.
    pub hides_killed: bool,
    /// What could not be read. Everything else in the file holds.
    pub mistakes: Vec<Error>,
    /// What was understood and is not done.
    pub remarks: Vec<Error>,
    pub(super) text: String,
    /// `None` for a file with nothing in it.
    pub(super) form: Option<Sexp>,
}

impl ScoreFile {
    /// Fails only if the text is not one list.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let form = topi_lisp::read_optional(text)?;
        let mut file = Self { text: text.into(), ..Self::default() };
        if let Some(form) = &form {
            // Such a form is a list too, but has no brackets of its own to add entries in.
            if text[form.span.clone()].starts_with(['\'', '`', ',', '#']) {
                return Err(form.error("expected a list of rules, with no quote before it"));
            }
            for element in form.as_list().ok_or_else(|| form.expected("a list of rules"))? {
                if let Err(mistake) = file.take(element) {
                    file.mistakes.push(mistake);
                }
            }
        }
        Ok(Self { form, ..file })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The file laid out afresh, with an entry on each line. Comments are lost.
    pub fn pretty(&self) -> String {
        const COLUMNS: usize = 76;
        let element = |element: &Sexp| match element.as_list() {
            Some(items @ [header, ..]) if header.as_str().is_some() => {
                format!("({})", items.iter().map(Sexp::to_string).collect::<Vec<_>>().join("\n  "))
            }
            _ => element.pretty(COLUMNS).replace('\n', "\n "),
        };
        format!("({})\n", self.elements().iter().map(element).collect::<Vec<_>>().join("\n "))
    }

    pub fn has_comments(&self) -> bool {
        let printed = self.form.as_ref().map(Sexp::to_string).unwrap_or_default();
        self.text.matches(';').count() > printed.matches(';').count()
    }

    pub(super) fn elements(&self) -> &[Sexp] {
        self.form.as_ref().and_then(Sexp::as_list).unwrap_or_default()
    }

    fn take(&mut self, element: &Sexp) -> Result<(), Error> {
        let Some((first, rest)) = element.as_list().and_then(<[Sexp]>::split_first) else {
            return Err(element.expected("a rule such as (\"subject\" (\"text\" 100))"));
        };
        if let Some(name) = first.as_symbol() {
            return self.take_atom(name, rest, element);
        }
        let Some(header) = first.as_str().map(str::to_lowercase) else {
            self.entries.push(ScoreEntry::parse("", element)?);
            return Ok(());
        };
        if !is_header(&header) {
            return Err(first.error(no_header(&header)));
        }
        for form in rest {
            match ScoreEntry::parse(&header, form) {
                Ok(entry) => self.entries.push(entry),
                Err(mistake) => self.mistakes.push(mistake),
            }
        }
        Ok(())
    }

    fn take_atom(&mut self, name: &str, values: &[Sexp], atom: &Sexp) -> Result<(), Error> {
        let number = || optional_number(values.first());
        let names = || {
            let name =
                |it: &Sexp| it.as_str().map(String::from).ok_or_else(|| it.expected("a file"));
            values.iter().map(name).collect::<Result<Vec<_>, _>>()
        };
        match name {
            "mark" => self.levels.mark_below = number()?,
            "expunge" => self.levels.expunge_below = number()?,
            "mark-and-expunge" => {
                self.levels.mark_below = self.levels.mark_below.or(number()?);
                self.levels.expunge_below = self.levels.expunge_below.or(number()?);
            }
            "thread-mark-and-expunge" => self.levels.thread_expunge_below = number()?,
            "orphan" => self.levels.orphan_score = number()?,
            "decay" => self.decayed = number()?,
            "files" => self.files.extend(names()?),
            "exclude-files" => self.exclude_files.extend(names()?),
            "adapt-file" => self.adapt_file = names()?.pop(),
            "read-only" => self.is_read_only = values.first().is_some_and(|it| !it.is_nil()),
            "adapt" => self.adapting = adapting(values)?,
            "local" => values.iter().try_for_each(|setting| self.take_local(setting))?,
            "score-fn" => {
                for value in values {
                    let name = value.car().unwrap_or(value).as_symbol();
                    self.functions.push(name.ok_or_else(|| value.expected("a function"))?.into());
                }
            }
            "touched" => {}
            "eval" => self.remarks.push(atom.error("eval is not run; init.lua can do its work")),
            _ => self.remarks.push(atom.error(format!("{name} means nothing to topi"))),
        }
        Ok(())
    }

    fn take_local(&mut self, setting: &Sexp) -> Result<(), Error> {
        let Some([variable, value]) = setting.as_list() else {
            return Err(setting.expected("a variable and its value"));
        };
        let level = match variable.as_symbol().unwrap_or_default() {
            "gnus-summary-default-score" => &mut self.levels.default_score,
            "gnus-summary-mark-below" => &mut self.levels.mark_below,
            "gnus-summary-expunge-below" => &mut self.levels.expunge_below,
            "gnus-thread-expunge-below" => &mut self.levels.thread_expunge_below,
            "gnus-orphan-score" => &mut self.levels.orphan_score,
            "gnus-use-adaptive-scoring" => {
                self.adapting = Some(if value.is_nil() { Adapting::Off } else { Adapting::On });
                return Ok(());
            }
            _ => {
                self.locals.push((variable.clone(), value.clone()));
                return Ok(());
            }
        };
        *level = optional_number(Some(value))?;
        Ok(())
    }
}

fn optional_number(value: Option<&Sexp>) -> Result<Option<i64>, Error> {
    let value = value.filter(|value| !value.is_nil());
    value
        .map(|value| value.as_integer().ok_or_else(|| value.expected("a whole number")))
        .transpose()
}

fn adapting(values: &[Sexp]) -> Result<Option<Adapting>, Error> {
    Ok(match values {
        [] => None,
        [value] if value.is_nil() => None,
        [value] if value.is_symbol("t") => Some(Adapting::On),
        [value] if value.is_symbol("ignore") => Some(Adapting::Off),
        rows => Some(Adapting::By(parse_line_rules(rows)?)),
    })
}
