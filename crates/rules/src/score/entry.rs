//! One entry of a score file: what it tests, and what it does to the articles that pass.

use jiff::civil::Date;
use topi_lisp::{Error, Regexp, Sexp, Syntax};
use topi_model::Field;

use super::pattern::Pattern;

/// What an entry without a score adds, whatever the settings say.
const USUAL_SCORE: i64 = 1000;
const DAY_ONE: Date = jiff::civil::date(1, 1, 1);

/// Gnus' number for a day: 1 is 1 January of year 1.
pub fn day_of_date(date: Date) -> i64 {
    date.duration_since(DAY_ONE).as_hours() / 24 + 1
}

pub fn date_of_day(day: i64) -> Option<Date> {
    DAY_ONE.checked_add(jiff::Span::new().try_days(day.checked_sub(1)?).ok()?).ok()
}

/// A part of an article that has text.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Part {
    Overview(Field),
    /// A header that the overview lacks.
    Header(String),
    Head,
    Body,
    All,
}

/// The outcomes of comparing the article's value with the entry's that pass.
pub(super) type Passing = &'static [std::cmp::Ordering];

#[derive(Clone, Debug)]
pub(super) enum Test {
    Text(Part, Pattern),
    Lines(Passing, i64),
    Chars(Passing, i64),
    Date(Passing, i64),
    AgeInDays(Passing, i64),
    DateText(Regexp),
    Query(String),
    /// The articles that pass the test, and all that follow them up.
    WithFollowups(Box<Test>),
    /// An article that was found earlier by the `thread` or `followup` entry named `origin`.
    Member {
        id: String,
        origin: String,
    },
    And(Vec<Test>),
    Or(Vec<Test>),
    Not(Box<Test>),
    Ancestor(usize, Box<Test>),
}

/// What an entry does to an article. `Kill` and `Spare` come only from kill files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Add(i64),
    Kill,
    /// Takes back what earlier entries killed.
    Spare,
}

#[derive(Clone, Debug)]
pub struct ScoreEntry {
    /// The header's name in lower case; empty for an advanced rule.
    pub header: String,
    pub effect: Effect,
    /// When a temporary entry last matched.
    pub day: Option<i64>,
    /// `(MATCH SCORE DAY TYPE EXTRA)`, of which all but the first may be left out.
    pub form: Sexp,
    pub(super) test: Test,
}

impl ScoreEntry {
    pub(super) fn parse(header: &str, form: &Sexp) -> Result<Self, Error> {
        let items = form.as_list().filter(|items| !items.is_empty());
        let items = items.ok_or_else(|| form.expected("an entry such as (\"text\" 100)"))?;
        let given = |index: usize| items.get(index).filter(|item| !item.is_nil());
        let number = |index, what| {
            given(index)
                .map(|item| item.as_integer().ok_or_else(|| item.expected(what)))
                .transpose()
        };
        let test = match header {
            "" => condition(&items[0])?,
            _ => simple_test(header, &items[0], given(3), given(4))?,
        };
        Ok(Self {
            header: header.into(),
            effect: Effect::Add(number(1, "a whole number as the score")?.unwrap_or(USUAL_SCORE)),
            day: number(2, "a day's number or nil")?,
            form: form.clone(),
            test,
        })
    }

    pub fn score(&self) -> i64 {
        if let Effect::Add(score) = self.effect { score } else { 0 }
    }

    pub(super) fn items(&self) -> &[Sexp] {
        self.form.as_list().unwrap_or_default()
    }

    /// What the entry looks for, for people to read.
    pub fn sought(&self) -> String {
        let first = self.form.car().unwrap_or(&self.form);
        first.as_str().map_or_else(|| first.to_string(), String::from)
    }

    /// The match type as written, or empty.
    pub fn kind(&self) -> &str {
        self.items().get(3).and_then(Sexp::as_symbol).unwrap_or_default()
    }

    /// The header's name, also for an `extra` entry.
    pub fn header_name(&self) -> &str {
        self.extra().filter(|_| self.header == "extra").unwrap_or(&self.header)
    }

    pub fn is_word(&self) -> bool {
        self.kind().starts_with(['w', 'W'])
    }

    /// Whether the entry needs more than the overview.
    pub fn needs_message(&self) -> bool {
        self.test.needs_message()
    }

    pub fn needs_ancestors(&self) -> bool {
        self.test.has(|test| matches!(test, Test::Ancestor(..) | Test::WithFollowups(_)))
    }

    fn extra(&self) -> Option<&str> {
        self.items().get(4)?.as_str()
    }

    /// A key that is equal for entries that differ only in their score and day.
    pub fn identity(&self) -> String {
        identity(&self.header, &self.sought(), self.kind(), self.extra(), self.day.is_some())
    }

    /// The name by which the [`Test::Member`] entries that this entry makes refer to it.
    pub(super) fn origin(&self) -> String {
        format!("{} {}", self.header, self.sought())
    }
}

pub(super) fn identity(
    header: &str,
    sought: &str,
    kind: &str,
    extra: Option<&str>,
    is_temporary: bool,
) -> String {
    let kind = match (header, kind) {
        ("lines" | "chars", "") => ">",
        ("date", "") => "before",
        ("lines" | "chars" | "date", _) => kind,
        _ => kind.get(..1).unwrap_or("s"),
    };
    format!("{header} {kind} {is_temporary} {extra:?} {sought}")
}

pub(super) fn is_header(header: &str) -> bool {
    const OTHERS: [&str; 7] = ["lines", "chars", "date", "extra", "followup", "thread", "query"];
    part_named(header).is_some() || OTHERS.contains(&header)
}

pub(super) fn part_named(header: &str) -> Option<Part> {
    Some(match header {
        "from" => Part::Overview(Field::From),
        "subject" => Part::Overview(Field::Subject),
        "references" => Part::Overview(Field::References),
        "message-id" => Part::Overview(Field::MessageId),
        "xref" => Part::Overview(Field::Xref),
        "head" => Part::Head,
        "body" => Part::Body,
        "all" => Part::All,
        _ => return None,
    })
}

fn extra_part(name: &Sexp) -> Result<Part, Error> {
    let text = name.as_str().or(name.as_symbol());
    let name = text.ok_or_else(|| name.expected("a header's name"))?.to_lowercase();
    Ok(match name.as_str() {
        "to" => Part::Overview(Field::To),
        "cc" => Part::Overview(Field::Cc),
        "date" => Part::Overview(Field::Date),
        "list-id" => Part::Overview(Field::ListId),
        "newsgroups" => Part::Overview(Field::Newsgroups),
        _ => Part::Header(name),
    })
}

fn passing(kind: Option<&Sexp>, usual: &str) -> Result<Passing, Error> {
    use std::cmp::Ordering::{Equal, Greater, Less};
    Ok(match kind.map_or(Some(usual), Sexp::as_symbol) {
        Some("<" | "before") => &[Less],
        Some("<=") => &[Less, Equal],
        Some("=" | "at") => &[Equal],
        Some(">=") => &[Greater, Equal],
        Some(">" | "after") => &[Greater],
        _ => {
            let what =
                if usual == ">" { "<, <=, =, >= or >" } else { "before, at, after or regexp" };
            return Err(kind.unwrap_or(&Sexp::nil()).expected(what));
        }
    })
}

fn simple_test(
    header: &str,
    sought: &Sexp,
    kind: Option<&Sexp>,
    extra: Option<&Sexp>,
) -> Result<Test, Error> {
    let number = || sought.as_integer().ok_or_else(|| sought.expected("a whole number"));
    let text =
        || sought.as_str().map(String::from).ok_or_else(|| sought.expected("a text in quotes"));
    let in_part = |part| Pattern::new(sought, kind).map(|pattern| Test::Text(part, pattern));
    let followed = |field| in_part(Part::Overview(field)).map(Box::new).map(Test::WithFollowups);
    let kind_name = kind.and_then(Sexp::as_symbol).unwrap_or_default();
    Ok(match (header, extra) {
        ("lines", _) => Test::Lines(passing(kind, ">")?, number()?),
        ("chars", _) => Test::Chars(passing(kind, ">")?, number()?),
        ("date", _) if kind_name.starts_with('r') => {
            Test::DateText(sought.to_regexp(Syntax::FOLD_CASE)?)
        }
        ("date", _) if kind_name.starts_with(['<', '>']) => {
            Test::AgeInDays(passing(kind, "before")?, number()?)
        }
        ("date", _) => {
            let date = topi_model::mail::date::parse(&text()?);
            let date = date.ok_or_else(|| sought.expected("a date like \"5 Mar 2024 12:00\""))?;
            Test::Date(passing(kind, "before")?, date)
        }
        ("query", _) => Test::Query(checked_query(text()?, sought)?),
        ("extra", Some(name)) => in_part(extra_part(name)?)?,
        ("extra", None) => return Err(sought.error("an extra entry ends in the header's name")),
        ("followup", _) => followed(Field::From)?,
        ("thread", _) => match extra.and_then(Sexp::as_str) {
            Some(origin) => Test::Member { id: text()?, origin: origin.into() },
            None => followed(Field::References)?,
        },
        _ => in_part(part_named(header).ok_or_else(|| sought.error(no_header(header)))?)?,
    })
}

pub(super) fn no_header(header: &str) -> String {
    format!("\"{header}\" cannot be scored on; for other headers there is \"extra\"")
}

/// `form` is where `query` stands in its file.
fn checked_query(query: String, form: &Sexp) -> Result<String, Error> {
    let context =
        topi_query::Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
    topi_query::parse(&query, &context)
        .map_err(|error| form.error(format!("bad query: {}", error.message)))?;
    Ok(query)
}

/// The first item of an advanced rule.
pub(super) fn condition(form: &Sexp) -> Result<Test, Error> {
    let parts = form.as_list().and_then(<[Sexp]>::split_first);
    let (first, rest) = parts.ok_or_else(|| form.expected("a condition in brackets"))?;
    if let Some(header) = first.as_str() {
        let sought =
            rest.first().ok_or_else(|| form.error("this condition has nothing to match"))?;
        let given = |index: usize| rest.get(index).filter(|item| !item.is_nil());
        return simple_test(&header.to_lowercase(), sought, given(1), given(2));
    }
    let all = || rest.iter().map(condition).collect::<Result<_, _>>();
    let only = || match rest {
        [inner] => condition(inner).map(Box::new),
        _ => Err(form.error(format!("{first} takes one condition"))),
    };
    Ok(match first.as_symbol().unwrap_or_default() {
        "&" | "and" => Test::And(all()?),
        "|" | "or" => Test::Or(all()?),
        "!" | "not" | "¬" => Test::Not(only()?),
        operator => match generations(operator) {
            Some(count) => Test::Ancestor(count, only()?),
            None => return Err(first.expected("a header in quotes, &, |, !, 1- or ^")),
        },
    })
}

/// 2 for `2-` and for `^^`.
fn generations(operator: &str) -> Option<usize> {
    let is_carets = !operator.is_empty() && operator.bytes().all(|sign| sign == b'^');
    let counted = || operator.strip_suffix('-')?.parse::<u8>().ok().map(usize::from);
    if is_carets { Some(operator.len()) } else { counted() }
}

impl Test {
    pub fn parts(&self) -> &[Test] {
        match self {
            Self::And(parts) | Self::Or(parts) => parts,
            Self::Not(inner) | Self::Ancestor(_, inner) | Self::WithFollowups(inner) => {
                std::slice::from_ref(inner)
            }
            _ => &[],
        }
    }

    fn has(&self, is_it: fn(&Self) -> bool) -> bool {
        is_it(self) || self.parts().iter().any(|part| part.has(is_it))
    }

    pub fn needs_message(&self) -> bool {
        self.has(|test| matches!(test, Self::Text(part, _) if !matches!(part, Part::Overview(_))))
    }

    pub fn needs_search(&self) -> bool {
        self.has(|test| matches!(test, Self::Query(_)))
    }
}
