//! A parsed query. Printing one gives it back in full spelling, for `--explain`.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;
use regex::Regex;
use topi_model::text::counted;
use topi_model::{ArticleSet, GroupId, Mark};

use crate::names::Mention;
use crate::{FolderRole, Needle, Phrase, QueryError, keys};

#[derive(Clone, Debug)]
pub struct Query {
    pub expr: Expr,
    /// `thread:t`
    pub whole_threads: bool,
    /// `limit:N`
    pub limit: Option<usize>,
    /// The query as it was typed; empty for one that was built.
    pub text: String,
    pub raw: Option<Raw>,
    /// How many terms were typed. Modifiers do not count.
    pub terms: usize,
    /// The folders and labels that the query names, which ought to exist.
    pub mentions: Vec<Mention>,
    pub purpose: Purpose,
    /// The groups that the user picked by name, if the search covers others too. Of those others,
    /// Trash and Junk are left out unless the query names them.
    pub chosen: Option<Vec<GroupId>>,
}

/// What the hits are for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// A rule that runs by itself, such as a score or a rescan. It tells only of failures.
    #[default]
    Rule,
    /// The user looks at the hits, and hears of what was left out or may have been missed.
    Finding,
    /// The hits are changed unseen, so a doubt keeps an article out.
    Changing,
}

/// What follows `raw:t`, for the engines that have a language of their own.
#[derive(Clone, Debug)]
pub struct Raw {
    pub text: String,
    /// What stands before `raw:t`.
    pub conditions: Expr,
    /// Why the other engines cannot read it as topi's language.
    pub mistake: Option<QueryError>,
}

impl Query {
    /// Whether the query has no term, not even `*`. Such a query matches everything, but probably
    /// by accident.
    pub fn is_blank(&self) -> bool {
        let says_something = |c: char| !c.is_whitespace() && !"\"'()".contains(c);
        self.terms == 0 && self.raw.as_ref().is_none_or(|raw| !raw.text.contains(says_something))
    }

    /// Whether the query asks for one message, so that the first hit is the answer.
    pub fn is_lone_id(&self) -> bool {
        matches!(self.expr, Expr::Term(Term::Id(_))) && !self.whole_threads && self.raw.is_none()
    }

    /// The query for an engine with a language of its own, if it has `raw:t` or the engine `always`
    /// takes it so.
    pub fn native(&self, always: bool) -> Option<Expr> {
        let (text, conditions) = match &self.raw {
            Some(raw) => (&raw.text, raw.conditions.clone()),
            None if always => (&self.text, Expr::everything()),
            None => return None,
        };
        let mut parts = match conditions {
            Expr::And(parts) => parts,
            one => vec![one],
        };
        parts.push(Term::Raw(text.trim().into()).into());
        (!matches!(text.trim(), "" | "*")).then(|| Expr::all_of(parts))
    }
}

#[derive(Clone, Debug)]
pub enum Expr {
    /// An empty `And` matches everything.
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    Term(Term),
}

/// Running text, searched by words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zone {
    Subject,
    /// The text parts. In a term it takes in [`Self::Attached`].
    Body,
    /// The text of attached documents.
    Attached,
    /// Senders, recipients and attachment names.
    Names,
    /// The subject, the body and the names.
    Text,
}

/// A list of short values, searched by substring.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Item {
    From,
    To,
    Cc,
    Bcc,
    List,
    Attachment,
    MimeType,
    /// Any other header, by its name in lower case.
    Header(String),
}

#[derive(Clone, Debug)]
pub enum Term {
    Words(Zone, Phrase),
    Near(Zone, Phrase, Phrase),
    ZoneRegex(Zone, Regex),
    Contains(Item, Needle),
    ItemRegex(Item, Regex),
    /// A Message-ID with its angle brackets.
    Id(String),
    /// Seconds since 1970.
    Date(Range<i64>),
    Size(Range<u64>),
    HasAttachment,
    Patch(crate::PatchTerm),
    Grep(regex::bytes::Regex),
    Mark(Mark),
    /// A pattern for the whole of a tag.
    Tag(Regex),
    /// A pattern for the group's name, with or without its server.
    Group(Regex),
    /// A pattern for a folder's name, from `in:` or `label:`. Unlike `group:`, these follow a
    /// server's labels.
    Folder(Regex),
    In(FolderRole),
    Triaged(crate::TriageState),
    Series(crate::SeriesState),
    /// The threads in which some article matches. A search first turns it into [`Self::Among`].
    Thread(Box<Expr>),
    /// The articles that `thread:{}` comes to, or that an `in:` or `label:` term covers on a server
    /// with labels. This term is never typed.
    Among(Arc<ArticleSet>),
    /// A query in an engine's own language. Only that engine gets it.
    Raw(String),
}

impl Zone {
    /// The zones that this one is made of.
    pub fn parts(self) -> &'static [Zone] {
        match self {
            Self::Subject => &[Self::Subject],
            Self::Body => &[Self::Body, Self::Attached],
            Self::Attached => &[Self::Attached],
            Self::Names => &[Self::Names],
            Self::Text => &[Self::Subject, Self::Body, Self::Attached, Self::Names],
        }
    }
}

impl Term {
    /// Whether only marks and the group decide it, and nothing in the message.
    pub fn is_about_state(&self) -> bool {
        self.is_about_labels()
            || matches!(self, Self::Triaged(_) | Self::Series(_))
            || matches!(self, Self::Mark(_) | Self::Tag(_) | Self::Group(_))
            || matches!(self, Self::Thread(_) | Self::Among(_))
    }

    /// Whether a fuzzy hit need not meet it. See [`Phrase::bare_at`].
    fn is_bare(&self) -> bool {
        matches!(self, Self::Words(_, phrase) | Self::Near(_, phrase, _) if phrase.bare_at.is_some())
    }

    /// Whether it asks for a folder, which on some servers is a label.
    pub fn is_about_labels(&self) -> bool {
        matches!(self, Self::Folder(_) | Self::In(_))
    }

    /// The header that it tests, unless that is one which every overview has.
    pub fn header(&self) -> Option<&str> {
        let (Self::Contains(item, _) | Self::ItemRegex(item, _)) = self else { return None };
        match item {
            Item::To | Item::Cc | Item::Bcc | Item::Header(_) => Some(item.key()),
            Item::List => Some("list-id"),
            Item::From | Item::Attachment | Item::MimeType => None,
        }
    }

    /// Whether it can be tested without reading the message.
    pub fn is_decided_by_overview(&self) -> bool {
        match self {
            Self::Words(zone, _) | Self::Near(zone, ..) | Self::ZoneRegex(zone, _) => {
                *zone == Zone::Subject
            }
            Self::Contains(item, _) | Self::ItemRegex(item, _) => {
                matches!(item, Item::From | Item::To | Item::Cc | Item::List)
            }
            Self::HasAttachment | Self::Patch(_) | Self::Grep(_) => false,
            _ => true,
        }
    }
}

impl Expr {
    pub fn everything() -> Self {
        Self::And(Vec::new())
    }

    pub fn all_of(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 { parts.remove(0) } else { Self::And(parts) }
    }

    pub fn any_of(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 { parts.remove(0) } else { Self::Or(parts) }
    }

    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub fn all_terms(&self, test: &impl Fn(&Term) -> bool) -> bool {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().all(|part| part.all_terms(test)),
            Self::Not(inner) => inner.all_terms(test),
            Self::Term(term) => test(term),
        }
    }

    /// The opposite, with the `not` moved one step inwards.
    pub fn opposite(&self) -> Self {
        let opposites = |parts: &[Self]| parts.iter().map(|part| part.clone().negated()).collect();
        match self {
            Self::And(parts) => Self::Or(opposites(parts)),
            Self::Or(parts) => Self::And(opposites(parts)),
            Self::Not(inner) => (**inner).clone(),
            Self::Term(_) => self.clone().negated(),
        }
    }

    /// Whether a term that is under no `not` passes the test.
    pub fn wants(&self, test: &impl Fn(&Term) -> bool) -> bool {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().any(|part| part.wants(test)),
            Self::Not(_) => false,
            Self::Term(term) => test(term),
        }
    }

    /// The phrases that are wanted rather than excluded: what ranking and highlighting go by.
    pub fn wanted_phrases(&self) -> Vec<(Zone, &Phrase)> {
        match self {
            Self::And(parts) | Self::Or(parts) => {
                parts.iter().flat_map(Self::wanted_phrases).collect()
            }
            Self::Term(Term::Words(zone, phrase)) => vec![(*zone, phrase)],
            Self::Term(Term::Near(zone, a, b)) => vec![(*zone, a), (*zone, b)],
            Self::Term(Term::Patch(term)) => {
                Vec::from_iter(term.phrase().map(|it| (Zone::Body, it)))
            }
            Self::Term(Term::Thread(inner)) => inner.wanted_phrases(),
            Self::Not(_) | Self::Term(_) => Vec::new(),
        }
    }

    /// What is left if every bare word counts as found: the terms that a fuzzy hit must meet.
    pub fn strict_part(&self) -> Self {
        let is_everything = |expr: &Self| matches!(expr, Self::And(parts) if parts.is_empty());
        match self {
            Self::And(parts) => {
                let strict = parts.iter().map(Self::strict_part);
                Self::all_of(strict.filter(|part| !is_everything(part)).collect())
            }
            Self::Or(parts) => {
                let strict = Vec::from_iter(parts.iter().map(Self::strict_part));
                if strict.iter().any(is_everything) { Self::everything() } else { Self::Or(strict) }
            }
            Self::Term(term) if term.is_bare() => Self::everything(),
            Self::Not(_) | Self::Term(_) => self.clone(),
        }
    }

    pub fn has_bare_words(&self) -> bool {
        self.wants(&Term::is_bare)
    }

    pub fn has_thread_terms(&self) -> bool {
        !self.all_terms(&|term| !matches!(term, Term::Thread(_)))
    }
}

impl From<Term> for Expr {
    fn from(term: Term) -> Self {
        Self::Term(term)
    }
}

impl From<Expr> for Query {
    fn from(expr: Expr) -> Self {
        Self {
            expr,
            whole_threads: false,
            limit: None,
            text: String::new(),
            raw: None,
            terms: 0,
            mentions: Vec::new(),
            purpose: Purpose::default(),
            chosen: None,
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let nested = |expr: &Self| match expr {
            Self::And(parts) | Self::Or(parts) if !parts.is_empty() => format!("({expr})"),
            _ => expr.to_string(),
        };
        let joined = |parts: &[Self], by| parts.iter().map(nested).collect::<Vec<_>>().join(by);
        match self {
            Self::And(parts) if parts.is_empty() => f.write_str("*"),
            Self::And(parts) => f.write_str(&joined(parts, " and ")),
            Self::Or(parts) => f.write_str(&joined(parts, " or ")),
            Self::Not(inner) => write!(f, "not {}", nested(inner)),
            Self::Term(term) => term.fmt(f),
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let moment =
            |second| Timestamp::from_second(second).map(|t| t.to_string()).unwrap_or_default();
        match self {
            Self::Words(zone, phrase) => write!(f, "{zone}:{phrase}"),
            Self::Near(zone, a, b) => write!(f, "{zone}:({a} near {b})"),
            Self::ZoneRegex(zone, regex) => write!(f, "{zone}:/{regex}/"),
            Self::Contains(item, needle) => write!(f, "{item}:{needle}"),
            Self::ItemRegex(item, regex) => write!(f, "{item}:/{regex}/"),
            Self::Id(id) => write!(f, "id:{id}"),
            Self::Date(range) => write!(f, "date:{}..{}", moment(range.start), moment(range.end)),
            Self::Size(Range { start: 0, end }) => write!(f, "smaller:{end}"),
            Self::Size(range) => write!(f, "larger:{}", range.start - 1),
            Self::HasAttachment => f.write_str("has:attachment"),
            Self::Patch(term) => term.fmt(f),
            Self::Series(state) => state.fmt(f),
            Self::Grep(regex) => write!(f, "grep:/{regex}/"),
            Self::Mark(mark) => write!(f, "mark:{}", mark.name()),
            Self::Tag(regex) => write!(f, "tag:/{regex}/"),
            Self::Group(regex) => write!(f, "group:/{regex}/"),
            Self::Folder(regex) => write!(f, "in:/{regex}/"),
            Self::Thread(inner) => write!(f, "thread:{{{inner}}}"),
            Self::Among(articles) => write!(f, "<{} by label>", counted(articles.len(), "article")),
            Self::Triaged(state) => write!(f, "is:{}", state.name()),
            Self::In(place) => write!(f, "in:{}", place.name()),
            Self::Raw(text) => write!(f, "raw:{text:?}"),
        }
    }
}

impl Display for Zone {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Subject => "subject",
            Self::Body => "body",
            Self::Attached => "attached",
            Self::Names => "names",
            Self::Text => "text",
        })
    }
}

impl Item {
    /// The key that searches it, or the name of its header.
    pub fn key(&self) -> &str {
        match self {
            Self::From => "from",
            Self::To => "to",
            Self::Cc => "cc",
            Self::Bcc => "bcc",
            Self::List => "list",
            Self::Attachment => "attachment",
            Self::MimeType => "mimetype",
            Self::Header(name) => name,
        }
    }
}

impl Display for Item {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let needs_prefix = matches!(self, Self::Header(name) if !keys::is_header(name));
        write!(f, "{}{}", if needs_prefix { keys::HEADER } else { "" }, self.key())
    }
}
