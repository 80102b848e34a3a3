//! Patch series: which articles make one, and which version is the latest.

mod applying;

use std::collections::{BTreeMap, HashMap, HashSet};

use topi_model::Overview;

pub use applying::{for_git, trailers_in};

/// Patches that were sent without threading belong together if they are this close in time.
const SENT_TOGETHER_SECONDS: u64 = 3600;
const NEXT_VERSION_SECONDS: i64 = 60 * 86_400;
const MAX_PATCHES: usize = 1000;

/// What a subject such as `[PATCH net v3 2/5] Title` says.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub version: u32,
    /// 0 for a cover letter.
    pub number: usize,
    pub total: usize,
    pub title: String,
}

impl Label {
    pub fn parse(subject: &str) -> Option<Self> {
        let (mut title, mut tags) = (subject.trim(), String::new());
        while let Some((tag, rest)) = title.strip_prefix('[').and_then(|it| it.split_once(']')) {
            tags.extend([&tag.to_lowercase(), " "]);
            title = rest.trim_start();
        }
        let is_reply = title.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("re:"));
        let words = || tags.split([' ', ',']).map(|word| word.trim_start_matches("patch"));
        let version =
            words().find_map(|word| word.trim_start_matches('-').strip_prefix('v')?.parse().ok());
        let place = words().find_map(|word| {
            let (number, total) = word.split_once('/')?;
            Some((number.parse().ok()?, total.parse().ok()?))
        });
        let (number, total) = place.unwrap_or((usize::from(!tags.contains("patchset")), 1));
        let is_patch = tags.contains("patch") || place.is_some() || tags.contains("rfc");
        (is_patch && !is_reply && number <= total && (1..=MAX_PATCHES).contains(&total))
            .then(|| Self { version: version.unwrap_or(1), number, total, title: title.into() })
    }
}

struct Patch<'a> {
    overview: &'a Overview,
    label: Label,
}

impl Patch<'_> {
    fn is_under(&self, other: &Self) -> bool {
        self.overview.references().any(|id| id == other.overview.message_id())
    }

    fn parent(&self) -> Option<&str> {
        self.overview.references().next_back()
    }

    fn was_sent_with(&self, other: &Self) -> bool {
        let is_close = self.overview.date.abs_diff(other.overview.date) < SENT_TOGETHER_SECONDS;
        (self.label.version, self.label.total) == (other.label.version, other.label.total)
            && (self.is_under(other)
                || other.is_under(self)
                || (self.parent() == other.parent() && (self.parent().is_some() || is_close)))
    }
}

/// One posting of a series. Its articles are indexes into the overviews that it was found in.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    pub version: u32,
    pub total: usize,
    /// The article for each patch number, with the cover letter as 0.
    pub articles: BTreeMap<usize, usize>,
}

impl Series {
    pub fn missing(&self) -> Vec<usize> {
        (1..=self.total).filter(|number| !self.articles.contains_key(number)).collect()
    }
}

/// One author's patches, by their indexes among the overviews.
pub struct Patches<'a>(BTreeMap<usize, Patch<'a>>);

impl<'a> Patches<'a> {
    pub fn by(author: &str, overviews: &[&'a Overview]) -> Self {
        let patch = |(index, &overview): (usize, &&'a Overview)| {
            let label = Label::parse(overview.subject())?;
            let is_own = overview.author().address.eq_ignore_ascii_case(author);
            is_own.then_some((index, Patch { overview, label }))
        };
        let mut patches: BTreeMap<_, _> = overviews.iter().enumerate().filter_map(patch).collect();
        let covers = patches.iter().filter(|(_, patch)| patch.label.number == 0);
        let covers: HashMap<&str, usize> =
            covers.map(|(&index, cover)| (cover.overview.message_id(), index)).collect();
        // Often only the cover letter tells the version, and only the patches tell their total.
        for index in Vec::from_iter(patches.keys().copied()) {
            let Patch { overview, label } = &patches[&index];
            let cover = overview.references().rev().find_map(|id| covers.get(id));
            let Some(&cover) = cover.filter(|_| label.number > 0) else { continue };
            let (version, total) = (patches[&cover].label.version, label.total);
            if label.version == 1 || label.version == version {
                patches.entry(index).and_modify(|patch| patch.label.version = version);
                patches
                    .entry(cover)
                    .and_modify(|cover| cover.label.total = cover.label.total.max(total));
            }
        }
        Self(patches)
    }

    /// The posting that the article at `index` is part of.
    pub fn series_of(&self, index: usize) -> Option<Series> {
        let anchor = self.0.get(&index)?;
        let mut others: Vec<_> = self.0.iter().filter(|it| it.1.was_sent_with(anchor)).collect();
        others.sort_by_key(|(_, patch)| patch.overview.date.abs_diff(anchor.overview.date));
        let mut articles = BTreeMap::from([(anchor.label.number, index)]);
        for (&index, patch) in others {
            articles.entry(patch.label.number).or_insert(index);
        }
        Some(Series { version: anchor.label.version, total: anchor.label.total, articles })
    }

    fn members(&self, series: &Series) -> impl Iterator<Item = &Patch<'a>> {
        series.articles.values().map(|index| &self.0[index])
    }

    pub fn title(&self, series: &Series) -> &str {
        self.members(series).next().map_or("", |patch| &patch.label.title)
    }

    fn age(&self, series: &Series) -> (u32, i64) {
        (series.version, self.members(series).map(|it| it.overview.date).min().unwrap_or(0))
    }

    fn is_reply_to(&self, new: &Series, old: &Series) -> bool {
        self.members(new).any(|patch| self.members(old).any(|other| patch.is_under(other)))
    }

    /// The number of the patch in `series` that has this title.
    fn number_of(&self, title: &str, series: &Series) -> Option<usize> {
        let mut patches = series.articles.range(1..);
        patches.find(|(_, index)| self.0[index].label.title == title).map(|(&number, _)| number)
    }

    /// Whether `new` has mostly the patches of `old`, or is a higher version sent in reply or under
    /// the same title.
    fn is_same_work(&self, new: &Series, old: &Series) -> bool {
        let kept =
            self.members(new).filter(|it| self.number_of(&it.label.title, old).is_some()).count();
        let is_higher = new.version > old.version;
        // A title such as "Fixes" comes back.
        let is_soon = self.age(new).1 - self.age(old).1 < NEXT_VERSION_SECONDS;
        kept * 3 >= new.total.max(old.total) * 2
            || (is_higher && self.is_reply_to(new, old))
            || (self.title(new) == self.title(old) && (kept > 0 || (is_higher && is_soon)))
    }

    /// What `old` becomes through a later posting. One that renews only some patches takes the rest
    /// from `old`.
    fn renewed(&self, mut old: Series, mut new: Series) -> Series {
        let ((new_version, new_date), (old_version, old_date)) = (self.age(&new), self.age(&old));
        if new_version < old_version || new_date <= old_date {
            return old;
        }
        let has_cover = new.articles.contains_key(&0);
        if new.total == 1 && old.total > 1 && !has_cover {
            old.articles
                .extend(self.number_of(self.title(&new), &old).zip(new.articles.remove(&1)));
            return old;
        }
        if !self.is_same_work(&new, &old) {
            return old;
        }
        if new.total == old.total
            && !has_cover
            && !new.missing().is_empty()
            && self.is_reply_to(&new, &old)
        {
            old.articles.append(&mut new.articles);
            new.articles = old.articles;
        }
        new
    }

    pub fn latest(&self, series: Series) -> Series {
        let (mut postings, mut placed) = (Vec::new(), HashSet::new());
        for index in self.0.keys() {
            if !placed.contains(index)
                && let Some(posting) = self.series_of(*index)
            {
                placed.extend(posting.articles.values().copied());
                postings.push(posting);
            }
        }
        postings.sort_by_key(|posting| self.age(posting));
        // A posting that lacks patches may renew the whole one that it replies to.
        let is_base = |posting: &&Series| {
            !series.missing().is_empty()
                && posting.missing().is_empty()
                && posting.total == series.total
                && posting.version < series.version
                && self.is_reply_to(&series, posting)
        };
        let start = postings.iter().rfind(is_base).unwrap_or(&series).clone();
        postings.into_iter().fold(start, |series, posting| self.renewed(series, posting))
    }
}

#[cfg(test)]
mod tests {
    use topi_mime::Message;

    use super::*;

    #[test]
    fn subjects_tell_version_and_place() {
        for (subject, expected) in [
            ("[dev] [RFC PATCH net-next V3 02/10] a: b", Some((3, 2, 10))),
            ("[PATCHv2] a", Some((2, 1, 1))),
            ("[PATCHSET v4 0/2] a", Some((4, 0, 2))),
            ("[PATCH for-6.1/block v5.15] a", Some((1, 1, 1))),
            ("Re: [PATCH] a", None),
            ("[dev] Re: [PATCH] a", None),
            ("[dev] a", None),
        ] {
            let label = Label::parse(subject).map(|it| (it.version, it.number, it.total));
            assert_eq!(label, expected, "{subject}");
        }
    }

    #[test]
    fn the_latest_version_is_found_across_threads_and_partial_postings() {
        let overviews = [
            ("[PATCH 0/2] Work", ""),
            ("[PATCH 1/2] One", "<0@x>"),
            ("[PATCH 2/2] Two", "<0@x>"),
            ("[PATCH v2 0/2] Work", ""),
            ("[PATCH 2/2] Second", "<3@x>"),
            ("[PATCH 1/2] First", "<3@x>"),
            ("[PATCH v3 2/2] Second", "<3@x> <4@x>"),
            ("[PATCH v9] Other work", "<3@x>"),
            ("[PATCH v4] First", "<3@x> <5@x>"),
            ("[PATCHSET] Fixes", ""),
            ("[PATCH 1/2] A", "<9@x>"),
            ("[PATCH 2/2] B", "<9@x>"),
            ("[PATCH 0/2] Fixes", ""),
            ("[PATCH 1/2] C", "<12@x>"),
        ];
        let overview = |(day, (subject, references)): (usize, &(&str, &str))| {
            let head = format!(
                "From: a@x\nSubject: {subject}\nMessage-ID: <{day}@x>\nReferences: {references}\nDate: {} Mar 2024 12:00 +0000\n\n",
                day + 1
            );
            Message::parse(head.into(), None).overview(0)
        };
        let overviews: Vec<Overview> = overviews.iter().enumerate().map(overview).collect();
        let patches = Patches::by("A@x", &Vec::from_iter(&overviews));
        let latest = |index| {
            let series = patches.latest(patches.series_of(index).unwrap());
            (series.version, Vec::from_iter(series.articles.into_values()))
        };
        assert_eq!(latest(2), (3, vec![3, 8, 6]));
        assert_eq!(latest(6), latest(2));
        assert_eq!(latest(9), (1, vec![9, 10, 11]));
    }
}
