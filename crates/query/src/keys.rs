//! The keys of the language, and their abbreviations.

use crate::{Item, Zone};

#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    Zone(Zone),
    /// A substring of any of these address headers.
    People(&'static [Item]),
    /// Any address of a contact, in any of these headers.
    Contact(&'static [Item]),
    Item(Item),
    Id,
    Mark,
    Tag,
    Group,
    Has,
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
];

pub fn names() -> impl Iterator<Item = &'static str> {
    MAY_BE_SHORTENED.iter().chain(SPELT_OUT).map(|(name, _)| *name)
}

/// Whether each hyphenated section of `short` starts the same section of `name`.
pub fn shortens(short: &str, name: &str) -> bool {
    short.split('-').count() == name.split('-').count()
        && short.split('-').zip(name.split('-')).all(|(short, full)| full.starts_with(short))
}

/// An unknown key names a header. The error lists what an ambiguous one could be.
pub fn resolve(typed: &str) -> Result<Key, Vec<&'static str>> {
    let typed = typed.to_ascii_lowercase();
    if let Some((_, key)) =
        MAY_BE_SHORTENED.iter().chain(SPELT_OUT).find(|(name, _)| *name == typed)
    {
        return Ok(key.clone());
    }
    let candidates: Vec<_> =
        MAY_BE_SHORTENED.iter().filter(|(name, _)| shortens(&typed, name)).collect();
    match candidates[..] {
        [] => Ok(Key::Item(Item::Header(typed))),
        [(_, key)] => Ok(key.clone()),
        _ => Err(candidates.iter().map(|(name, _)| *name).collect()),
    }
}
