//! Whether one article matches.

use std::collections::BTreeMap;

use regex::Regex;
use topi_model::{GroupMarks, GroupName, Mark, Number, NumberSet};

use crate::{Candidate, Expr, Term, Zone};

impl Expr {
    /// `by_state` answers the terms that are [`Term::is_about_state`].
    pub fn matches(&self, article: &Candidate, by_state: &dyn Fn(&Term) -> bool) -> bool {
        match self {
            Self::And(parts) => parts.iter().all(|part| part.matches(article, by_state)),
            Self::Or(parts) => parts.iter().any(|part| part.matches(article, by_state)),
            Self::Not(inner) => !inner.matches(article, by_state),
            Self::Term(term) => term.matches(article, by_state),
        }
    }
}

impl Term {
    fn matches(&self, article: &Candidate, by_state: &dyn Fn(&Term) -> bool) -> bool {
        match self {
            Self::Words(zone, phrase) => zone.parts().iter().any(|&zone| {
                (zone == Zone::Subject || !article.surely_lacks(phrase))
                    && phrase.occurs_in(article.folded_text(zone))
            }),
            Self::Near(zone, a, b) => {
                zone.parts().iter().any(|&zone| a.occurs_near(b, article.folded_text(zone)))
            }
            Self::ZoneRegex(zone, regex) => zone
                .parts()
                .iter()
                .any(|&zone| article.texts(zone).iter().any(|text| regex.is_match(text))),
            Self::Contains(item, needle) => {
                article.folded_values(item).iter().any(|value| needle.is_in(value))
            }
            Self::ItemRegex(item, regex) => article.values(item).iter().any(|v| regex.is_match(v)),
            Self::Id(id) => article.overview.message_id() == id,
            Self::Date(range) => range.contains(&article.overview.date),
            Self::Size(range) => range.contains(&article.overview.bytes.into()),
            Self::HasAttachment => article.has_attachment(),
            Self::Grep(regex) => {
                article.message().is_some_and(|message| regex.is_match(message.raw()))
            }
            Self::Mark(_) | Self::Tag(_) | Self::Group(_) => by_state(self),
            Self::Raw(_) => false,
        }
    }

    /// The articles of a group that a term about state selects.
    pub fn select(&self, name: &GroupName, marks: &GroupMarks) -> NumberSet {
        match self {
            Self::Mark(Mark::Recent) => marks.with(Mark::Recent) - marks.get(Mark::Read),
            Self::Mark(mark) => marks.with(*mark),
            Self::Tag(regex) => {
                tagged(regex, &marks.tags).fold(NumberSet::new(), |all, set| all | set)
            }
            Self::Group(regex) if names_group(regex, name) => marks.present.clone(),
            _ => NumberSet::new(),
        }
    }

    /// Like [`Self::select`], for one article.
    pub fn selects(&self, name: &GroupName, marks: &GroupMarks, number: Number) -> bool {
        let has = |mark| marks.get(mark).contains(number);
        match self {
            Self::Mark(Mark::Recent) => has(Mark::Recent) && !has(Mark::Read),
            Self::Mark(mark) => has(*mark),
            Self::Tag(regex) => tagged(regex, &marks.tags).any(|set| set.contains(number)),
            Self::Group(regex) => names_group(regex, name),
            _ => false,
        }
    }
}

fn tagged<'a>(
    regex: &Regex,
    tags: &'a BTreeMap<String, NumberSet>,
) -> impl Iterator<Item = &'a NumberSet> {
    tags.iter().filter(|(tag, _)| regex.is_match(tag)).map(|(_, numbers)| numbers)
}

/// Whether a group pattern fits the name, with or without its server.
pub fn names_group(regex: &Regex, group: &GroupName) -> bool {
    regex.is_match(&group.name) || regex.is_match(&group.to_string())
}
