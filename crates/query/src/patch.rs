//! public-inbox's keys for diffs and quotes.

use std::fmt::{self, Display, Formatter};

use regex::Regex;

use crate::diff::{self, CodePhrase, DiffLine, Side};
use crate::error::ValueError;
use crate::lexer::Value;
use crate::words::SEPARATOR;
use crate::{Candidate, Expr, Phrase, Term, Zone, quoted_ranges, terms};

/// Whose text it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    Quoted,
    /// All else in the body, with diffs and attached documents.
    Own,
}

/// What a key looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Files,
    Lines(DiffLine),
    Prose(Quoting),
}

impl Region {
    pub fn key(self) -> &'static str {
        match self {
            Self::Files => "dfn",
            Self::Lines(DiffLine::Heading) => "dfhh",
            Self::Lines(DiffLine::Removed) => "dfa",
            Self::Lines(DiffLine::Added) => "dfb",
            Self::Lines(DiffLine::Context) => "dfctx",
            Self::Prose(Quoting::Quoted) => "q",
            Self::Prose(Quoting::Own) => "nq",
        }
    }
}

impl Side {
    pub fn key(self) -> &'static str {
        if self == Self::Before { "dfpre" } else { "dfpost" }
    }
}

#[derive(Clone, Debug)]
pub enum PatchTerm {
    /// `has:patch`
    Any,
    File(CodePhrase),
    Code(DiffLine, CodePhrase),
    Prose(Quoting, Phrase),
    Regex(Region, Regex),
    /// A blob's id, which may be longer or shorter than the one in the diff.
    Blob(Side, String),
    /// A patch id, or its start.
    Id(String),
}

impl From<PatchTerm> for Expr {
    fn from(term: PatchTerm) -> Self {
        Term::Patch(term).into()
    }
}

pub(crate) fn words(region: Region, value: &Value) -> Result<Expr, ValueError> {
    let regex = |pattern: &str| Ok(PatchTerm::Regex(region, terms::regex(pattern)?).into());
    match value {
        Value::Regex(pattern) => return regex(pattern),
        Value::Word(word) if word == "*" => return regex(r"\S"),
        Value::Word(glob) if region == Region::Files && glob.trim_matches('*').contains('*') => {
            return regex(&format!("(^|/){}($|/)", terms::glob_pattern(glob)));
        }
        _ => {}
    }
    let term = match region {
        Region::Files => CodePhrase::from_value(value).map(PatchTerm::File),
        Region::Lines(kind) => CodePhrase::from_value(value).map(|it| PatchTerm::Code(kind, it)),
        Region::Prose(quoting) => Phrase::from_value(value).map(|it| PatchTerm::Prose(quoting, it)),
    };
    // Punctuation has no word, so it is looked for as it stands.
    term.map_or_else(|| regex(&regex::escape(value.text())), |term| Ok(term.into()))
}

fn object_id(value: &Value) -> Result<String, ValueError> {
    let id = value.text().trim_end_matches('*').to_ascii_lowercase();
    if diff::is_object_id(&id) { Ok(id) } else { Err(ValueError::NotAnId(value.text().into())) }
}

pub(crate) fn blob(sides: &[Side], value: &Value) -> Result<Expr, ValueError> {
    let id = object_id(value)?;
    Ok(Expr::any_of(sides.iter().map(|&side| PatchTerm::Blob(side, id.clone()).into()).collect()))
}

pub(crate) fn id(value: &Value) -> Result<Expr, ValueError> {
    Ok(PatchTerm::Id(object_id(value)?).into())
}

/// Whether two ids, each of which may be shortened, can be those of one object.
pub fn may_be_same_object(one: &str, other: &str) -> bool {
    one.starts_with(other) || other.starts_with(one)
}

/// The quotes of a body, or what is between them.
pub fn stretches(quoting: Quoting, body: &str) -> Vec<&str> {
    let (mut stretches, mut start) = (Vec::new(), 0);
    for quote in quoted_ranges(body) {
        let before = std::mem::replace(&mut start, quote.end)..quote.start;
        stretches.push(&body[if quoting == Quoting::Quoted { quote } else { before }]);
    }
    stretches.extend((quoting == Quoting::Own).then_some(&body[start..]));
    stretches
}

impl PatchTerm {
    /// Words that the body of each hit has.
    pub fn phrase(&self) -> Option<&Phrase> {
        match self {
            Self::File(code) | Self::Code(_, code) => Some(&code.phrase),
            Self::Prose(_, phrase) => Some(phrase),
            _ => None,
        }
    }

    pub fn reads_documents(&self) -> bool {
        matches!(self, Self::Prose(Quoting::Own, _) | Self::Regex(Region::Prose(Quoting::Own), _))
    }

    pub(crate) fn is_found_in(&self, article: &Candidate) -> bool {
        let folded = || article.folded_text(Zone::Body);
        match self {
            Self::Code(_, CodePhrase { phrase, .. }) | Self::Prose(_, phrase)
                if article.surely_lacks(phrase) =>
            {
                false
            }
            Self::Any => !article.diffs().files.is_empty(),
            Self::File(code) => article.diffs().files.iter().any(|path| code.is_in_path(path)),
            Self::Code(..) if article.diffs().runs.is_empty() => false,
            Self::Code(kind, code) => {
                let starts = code.phrase.starts(folded());
                starts.into_iter().any(|start| article.layout().has(*kind, code, start))
            }
            Self::Prose(quoting, phrase) => {
                let documents = self.reads_documents().then(|| article.folded_text(Zone::Attached));
                let mut texts = stretches(*quoting, folded()).into_iter().chain(documents);
                texts.any(|text| phrase.occurs_in(text))
            }
            Self::Regex(Region::Files, regex) => {
                article.diffs().files.iter().any(|path| regex.is_match(path))
            }
            Self::Regex(Region::Lines(kind), regex) => {
                article.diff_lines(*kind).any(|line| regex.is_match(line))
            }
            Self::Regex(Region::Prose(quoting), regex) => {
                let mut texts = stretches(*quoting, article.body());
                if self.reads_documents() {
                    texts.extend(article.attached());
                }
                let mut texts = texts.into_iter().flat_map(|text| text.split(SEPARATOR));
                texts.any(|text| !text.is_empty() && regex.is_match(text))
            }
            Self::Blob(side, id) => {
                let mut blobs = article.diffs().blobs.iter();
                blobs.any(|(own, blob)| own == side && may_be_same_object(blob, id))
            }
            Self::Id(id) => article.patch_ids().iter().any(|own| own.to_string().starts_with(id)),
        }
    }
}

impl Display for PatchTerm {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("has:patch"),
            Self::File(code) => write!(f, "{}:{code}", Region::Files.key()),
            Self::Code(kind, code) => write!(f, "{}:{code}", Region::Lines(*kind).key()),
            Self::Prose(quoting, phrase) => write!(f, "{}:{phrase}", Region::Prose(*quoting).key()),
            Self::Regex(region, regex) => write!(f, "{}:/{regex}/", region.key()),
            Self::Blob(side, id) => write!(f, "{}:{id}", side.key()),
            Self::Id(id) => write!(f, "patchid:{id}"),
        }
    }
}
