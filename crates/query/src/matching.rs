//! Whether one article matches.

use std::collections::BTreeMap;

use regex::Regex;
use topi_model::{ArticleId, GroupId, GroupMarks, GroupName, Mark, Number, NumberSet};

use crate::{Candidate, Expr, FolderRole, Term, Zone};

/// A group, as the terms about state see it.
#[derive(Clone, Copy)]
pub struct Folder<'a> {
    pub id: GroupId,
    pub name: &'a GroupName,
    pub marks: &'a GroupMarks,
    pub place: Option<FolderRole>,
}

impl Expr {
    /// Whether the article matches. `None` if that depends on a part of it that cannot be had: such
    /// an article matches neither this nor its negation. `by_state` answers the terms that are
    /// [`Term::is_about_state`].
    pub fn matches(&self, article: &Candidate, by_state: &dyn Fn(&Term) -> bool) -> Option<bool> {
        match self {
            Self::And(parts) | Self::Or(parts) => {
                let decisive = matches!(self, Self::Or(_));
                let mut verdict = Some(!decisive);
                for part in parts {
                    match part.matches(article, by_state) {
                        Some(own) if own == decisive => return Some(decisive),
                        Some(_) => {}
                        None => verdict = None,
                    }
                }
                verdict
            }
            Self::Not(inner) => inner.matches(article, by_state).map(|verdict| !verdict),
            Self::Term(term) if term.is_about_state() => Some(by_state(term)),
            Self::Term(_) if article.overview.is_placeholder => None,
            Self::Term(term) if term.is_found_in(article) => Some(true),
            Self::Term(term) => {
                let is_in_overview = term.is_decided_by_overview()
                    && !(article.overview.is_brief && term.header().is_some());
                (is_in_overview || article.message().is_some()).then_some(false)
            }
        }
    }
}

impl Term {
    fn is_found_in(&self, article: &Candidate) -> bool {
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
            Self::Patch(term) => term.is_found_in(article),
            Self::Grep(regex) => {
                article.message().is_some_and(|message| regex.is_match(message.raw()))
            }
            Self::Mark(_)
            | Self::Tag(_)
            | Self::Group(_)
            | Self::Folder(_)
            | Self::In(_)
            | Self::Thread(_)
            | Self::Triaged(_)
            | Self::Series(_)
            | Self::Among(_)
            | Self::Raw(_) => false,
        }
    }

    /// Whether it takes in the whole group.
    pub fn selects_all(&self, folder: Folder) -> bool {
        match self {
            Self::Group(regex) | Self::Folder(regex) => names_group(regex, folder.name),
            Self::In(place) => *place == FolderRole::Anywhere || folder.place == Some(*place),
            _ => false,
        }
    }

    /// The articles of a group that a term about state selects.
    pub fn select(&self, folder @ Folder { marks, .. }: Folder) -> NumberSet {
        match self {
            Self::Mark(Mark::Recent) => marks.with(Mark::Recent) - marks.get(Mark::Read),
            Self::Mark(mark) => marks.with(*mark),
            Self::Tag(regex) => {
                tagged(regex, &marks.tags).fold(NumberSet::new(), |all, set| all | set)
            }
            Self::Among(articles) => articles.numbers_in(folder.id),
            _ if self.selects_all(folder) => marks.present.clone(),
            _ => NumberSet::new(),
        }
    }

    /// Like [`Self::select`], for one article.
    pub fn selects(&self, folder @ Folder { marks, .. }: Folder, number: Number) -> bool {
        let has = |mark| marks.get(mark).contains(number);
        match self {
            Self::Mark(Mark::Recent) => has(Mark::Recent) && !has(Mark::Read),
            Self::Mark(mark) => has(*mark),
            Self::Tag(regex) => tagged(regex, &marks.tags).any(|set| set.contains(number)),
            Self::Among(articles) => articles.contains(ArticleId::new(folder.id, number)),
            _ => self.selects_all(folder),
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
