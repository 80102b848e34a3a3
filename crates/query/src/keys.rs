//! The keys of the language, and their abbreviations.

use crate::diff::{DiffLine, Side};
use crate::{Item, Quoting, Region, Zone, nearest};

#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    Zone(Zone),
    /// A substring of any of these address headers.
    People(&'static [Item]),
    /// Any address of a contact, in any of these headers.
    Contact(&'static [Item]),
    Item(Item),
    Region(Region),
    Blob(&'static [Side]),
    PatchId,
    Applied,
    Id,
    Mark,
    Tag,
    Group,
    Is,
    In,
    Label,
    Has,
    /// `header:` with no name after it.
    Header,
    OlderThan,
    NewerThan,
    Before,
    Since,
    On,
    Larger,
    Smaller,
    Thread,
    Limit,
    Grep,
    Raw,
}

const SENDER: &[Item] = &[Item::From];
const RECIPIENTS: &[Item] = &[Item::To, Item::Cc, Item::Bcc];
const EVERYONE: &[Item] = &[Item::From, Item::To, Item::Cc, Item::Bcc];

const MAY_BE_SHORTENED: &[(&str, Key)] = &[
    ("from", Key::People(SENDER)),
    ("subject", Key::Zone(Zone::Subject)),
    ("to", Key::People(&[Item::To])),
    ("cc", Key::People(&[Item::Cc])),
    ("bcc", Key::People(&[Item::Bcc])),
    ("body", Key::Zone(Zone::Body)),
    ("recipient", Key::People(RECIPIENTS)),
    ("date", Key::On),
    ("mark", Key::Mark),
    ("contact", Key::Contact(EVERYONE)),
    ("contact-from", Key::Contact(SENDER)),
    ("contact-to", Key::Contact(RECIPIENTS)),
    ("before", Key::Before),
    ("after", Key::Since),
    ("larger", Key::Larger),
    ("smaller", Key::Smaller),
    ("attachment", Key::Item(Item::Attachment)),
    ("text", Key::Zone(Zone::Text)),
    ("since", Key::Since),
    ("thread", Key::Thread),
    ("sender", Key::People(SENDER)),
    ("address", Key::People(EVERYONE)),
    ("tag", Key::Tag),
    ("size", Key::Larger),
    ("grep", Key::Grep),
    ("limit", Key::Limit),
    ("raw", Key::Raw),
];

const SPELT_OUT: &[(&str, Key)] = &[
    ("id", Key::Id),
    ("message-id", Key::Id),
    ("on", Key::On),
    ("sentbefore", Key::Before),
    ("sentsince", Key::Since),
    ("senton", Key::On),
    ("group", Key::Group),
    ("list", Key::Item(Item::List)),
    ("mimetype", Key::Item(Item::MimeType)),
    ("has", Key::Has),
    ("is", Key::Is),
    ("in", Key::In),
    ("label", Key::Label),
    ("filename", Key::Item(Item::Attachment)),
    ("older_than", Key::OlderThan),
    ("newer_than", Key::NewerThan),
    ("header", Key::Header),
    ("dfn", Key::Region(Region::Files)),
    ("dfhh", Key::Region(Region::Lines(DiffLine::Heading))),
    ("dfa", Key::Region(Region::Lines(DiffLine::Removed))),
    ("dfb", Key::Region(Region::Lines(DiffLine::Added))),
    ("dfctx", Key::Region(Region::Lines(DiffLine::Context))),
    ("dfpre", Key::Blob(&[Side::Before])),
    ("dfpost", Key::Blob(&[Side::After])),
    ("dfblob", Key::Blob(&[Side::Before, Side::After])),
    ("patchid", Key::PatchId),
    ("nq", Key::Region(Region::Prose(Quoting::Own))),
    ("q", Key::Region(Region::Prose(Quoting::Quoted))),
    ("applied", Key::Applied),
];

/// The prefix that makes a key of any header's name.
pub const HEADER: &str = "header:";

/// The headers of mail and news whose names have no hyphen, less those that are keys anyway.
const STANDARD_HEADERS: &[&str] = &[
    "approved",
    "autocrypt",
    "comments",
    "control",
    "distribution",
    "encoding",
    "encrypted",
    "expires",
    "face",
    "importance",
    "keywords",
    "language",
    "lines",
    "newsgroups",
    "openpgp",
    "organization",
    "path",
    "precedence",
    "priority",
    "received",
    "references",
    "sensitivity",
    "summary",
    "supersedes",
    "xref",
];

/// Why a name is no key.
pub enum NoKey {
    /// The name is short for each of these keys.
    Ambiguous(Vec<&'static str>),
    Unknown,
}

impl NoKey {
    pub fn explain(&self, name: &str) -> String {
        if let Self::Ambiguous(names) = self {
            return format!("{name}: could be {}", names.join(", "));
        }
        let guess = nearest(name, names()).or_else(|| nearest(name, STANDARD_HEADERS.to_vec()));
        let guess = guess.map_or(".".into(), |key| format!("; did you mean {key}:?"));
        format!("there is no key {name}{guess} A header is written {HEADER}{name}:VALUE")
    }
}

pub fn names() -> impl Iterator<Item = &'static str> {
    MAY_BE_SHORTENED.iter().chain(SPELT_OUT).map(|(name, _)| *name)
}

/// Whether each hyphenated section of `short` starts the same section of `name`.
pub fn shortens(short: &str, name: &str) -> bool {
    short.split('-').count() == name.split('-').count()
        && short.split('-').zip(name.split('-')).all(|(short, full)| full.starts_with(short))
}

/// Whether a header's name is a key as it stands. Any other name may be a mistyped key, which
/// under `not` would match everything.
pub fn is_header(name: &str) -> bool {
    let is_misspelt_key = || {
        let mut long = names().filter(|key| key.contains(['-', '_']));
        long.any(|key| strsim::damerau_levenshtein(key, name) == 1)
    };
    STANDARD_HEADERS.contains(&name) || (name.contains('-') && !is_misspelt_key())
}

/// Whether `name:` before a space is text, as in `io_uring: fix typos`, and not a key whose value
/// is missing.
pub fn is_prose(name: &str) -> bool {
    match resolve(name) {
        _ if matches!(name, "Re" | "RE" | "Q" | "Applied") => true,
        Err(NoKey::Unknown) => true,
        // Subjects start so too: `blk-mq: fix`.
        Ok(Key::Item(Item::Header(header))) => {
            let starts = ["x-", "list-", "content-", "resent-", "reply-", "in-reply-", "return-"];
            header.contains('-')
                && !name.contains(':')
                && !starts.iter().any(|start| header.starts_with(start))
        }
        _ => false,
    }
}

pub fn resolve(typed: &str) -> Result<Key, NoKey> {
    let typed = typed.to_ascii_lowercase();
    if let Some(name) = typed.strip_prefix(HEADER) {
        return Ok(Key::Item(Item::Header(name.into())));
    }
    if let Some((_, key)) =
        MAY_BE_SHORTENED.iter().chain(SPELT_OUT).find(|(name, _)| *name == typed)
    {
        return Ok(key.clone());
    }
    let candidates: Vec<_> =
        MAY_BE_SHORTENED.iter().filter(|(name, _)| shortens(&typed, name)).collect();
    match candidates[..] {
        [] if is_header(&typed) => Ok(Key::Item(Item::Header(typed))),
        [] => Err(NoKey::Unknown),
        [(_, key)] => Ok(key.clone()),
        _ => Err(NoKey::Ambiguous(candidates.iter().map(|(name, _)| *name).collect())),
    }
}
