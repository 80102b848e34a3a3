//! Sorting articles into postings and the replies to them, by their overviews alone.

use std::collections::BTreeMap;

use foldhash::HashMap;
use topi_model::Overview;
use topi_model::mail::subject::{after_re, without_re};

use super::Label;

/// Patches that were sent without threading belong together if they are this close in time.
const SENT_TOGETHER_SECONDS: u64 = 3600;
/// So many postings before and after a patch are tried for it.
const NEIGHBOURS: usize = 8;

/// One version of a series. Its articles are indexes into the overviews of its [`Catalogue`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Posting {
    pub version: u32,
    pub total: usize,
    pub date: i64,
    /// The first article that was sent for this version.
    pub first: usize,
    pub cover: Option<usize>,
    /// By number. A version that renews only some patches has the rest from the one before.
    pub patches: BTreeMap<usize, usize>,
    /// The postings of the versions before and after.
    pub previous: Option<usize>,
    pub next: Option<usize>,
    /// The earlier postings that it replaces, absorbs, or renews a patch of.
    pub sources: Vec<usize>,
    /// A later and larger series has all of its patches.
    pub is_absorbed: bool,
    /// Patches that were sent again on their own, by their numbers here.
    pub renewals: BTreeMap<usize, usize>,
}

impl Posting {
    pub fn missing(&self) -> Vec<usize> {
        (1..=self.total).filter(|number| !self.patches.contains_key(number)).collect()
    }

    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.cover.into_iter().chain(self.patches.values().copied())
    }
}

/// The postings among some articles, each of which has a Message-ID of its own.
pub struct Catalogue {
    pub postings: Vec<Posting>,
    pub(super) labels: Vec<Option<Label>>,
    /// For a patch or cover letter, the posting that it was sent in.
    pub(super) homes: Vec<Option<usize>>,
    /// The nearest ancestor that is a patch or cover letter.
    pub(super) above: Vec<Option<usize>>,
    /// For a patch or cover letter, a number that stands for its sender.
    pub(super) senders: Vec<usize>,
    replies: HashMap<usize, Vec<usize>>,
}

/// Patches that share this were sent together, if their dates allow.
type Batch<'a> = (usize, Option<&'a str>, Option<u32>, usize);

impl Catalogue {
    pub fn new(overviews: &[&Overview]) -> Self {
        let mut catalogue = Self {
            postings: Vec::new(),
            labels: overviews.iter().map(|it| Label::parse(it.subject())).collect(),
            homes: vec![None; overviews.len()],
            above: vec![None; overviews.len()],
            senders: vec![0; overviews.len()],
            replies: HashMap::default(),
        };
        let mut numbers: HashMap<String, usize> = HashMap::default();
        for (index, overview) in overviews.iter().enumerate() {
            if catalogue.labels[index].is_some() {
                let (next, address) = (numbers.len(), overview.author().address.to_lowercase());
                catalogue.senders[index] = *numbers.entry(address).or_insert(next);
            }
        }
        catalogue.follow_references(overviews);
        catalogue.form_postings(overviews);
        catalogue.link_versions();
        catalogue
    }

    pub fn label(&self, article: usize) -> Option<&Label> {
        self.labels[article].as_ref()
    }

    pub fn title_of(&self, article: usize) -> &str {
        self.label(article).map_or("", |label| &label.title)
    }

    /// The title of the cover letter, or else of the first patch.
    pub fn title(&self, posting: &Posting) -> &str {
        posting.members().next().map_or("", |article| self.title_of(article))
    }

    /// The posting that an article was sent in, or that it replies to.
    pub fn posting_of(&self, article: usize) -> Option<usize> {
        self.homes[article].or_else(|| self.homes[self.above[article]?])
    }

    /// The replies to a patch or cover letter and the replies to those, oldest first.
    pub fn replies(&self, article: usize) -> &[usize] {
        self.replies.get(&article).map_or(&[], Vec::as_slice)
    }

    /// The cover letter that a patch was sent with.
    pub fn cover_of(&self, patch: usize) -> Option<usize> {
        let home = self.homes[patch]?;
        self.postings[home].cover.filter(|&cover| self.homes[cover] == Some(home))
    }

    fn follow_references(&mut self, overviews: &[&Overview]) {
        let by_id: HashMap<&str, usize> =
            overviews.iter().map(|it| it.message_id()).zip(0..).collect();
        // The nearest ancestor that is here, and whether a nearer one is not.
        let parent_of = |index: usize| {
            let mut ancestors = overviews[index].references().rev().enumerate();
            ancestors
                .find_map(|(gap, id)| Some((*by_id.get(id).filter(|&&it| it != index)?, gap > 0)))
        };
        let parents = Vec::from_iter((0..overviews.len()).map(parent_of));
        // Some mail programs reply without "Re:".
        for (index, parent) in parents.iter().enumerate() {
            if let Some((parent, false)) = *parent
                && self.labels[index].is_some()
                && self.senders[index] != self.senders[parent]
                && self.labels[index] == self.labels[parent]
            {
                self.labels[index] = None;
            }
        }
        self.find_bare_covers(overviews, &parents);
        let (mut is_done, mut has_gap) = (vec![false; parents.len()], vec![false; parents.len()]);
        let mut path = Vec::new();
        for start in 0..parents.len() {
            let mut next = Some(start);
            while let Some(index) = next.filter(|&index| !is_done[index]) {
                is_done[index] = true;
                path.push(index);
                next = parents[index].map(|(parent, _)| parent);
            }
            while let Some(index) = path.pop() {
                let Some((parent, is_distant)) = parents[index] else { continue };
                (self.above[index], has_gap[index]) = match self.labels[parent] {
                    Some(_) => (Some(parent), is_distant),
                    None => (self.above[parent], is_distant || has_gap[parent]),
                };
            }
        }
        for (index, overview) in overviews.iter().enumerate() {
            let Some(patch) = self.above[index].filter(|_| self.labels[index].is_none()) else {
                continue;
            };
            // A review of a missing patch must not pass for one of the cover letter.
            let names_it = || match Label::of_reply(overview.subject()) {
                None => without_re(overview.subject()) == overviews[patch].subject(),
                label => label == self.labels[patch],
            };
            if !has_gap[index] || names_it() {
                self.replies.entry(patch).or_default().push(index);
            }
        }
        for replies in self.replies.values_mut() {
            replies.sort_by_key(|&index| overviews[index].date);
        }
    }

    /// A cover letter without `[PATCH 0/3]` is known by the patches that were sent under it.
    fn find_bare_covers(&mut self, overviews: &[&Overview], parents: &[Option<(usize, bool)>]) {
        for (index, parent) in parents.iter().enumerate() {
            let Some((parent, false)) = *parent else { continue };
            let (patch, cover) = (overviews[index], overviews[parent]);
            if self.labels[parent].is_none()
                && self.label(index).is_some_and(|label| label.number > 0 && label.total.is_some())
                && patch.date.abs_diff(cover.date) < SENT_TOGETHER_SECONDS
                && !cover.subject().starts_with('[')
                && after_re(cover.subject()).is_none()
                && patch.author().address.eq_ignore_ascii_case(&cover.author().address)
            {
                let mut label = Label::of_bare_cover(cover.subject());
                label.version = self.label(index).and_then(|it| it.version).or(label.version);
                self.labels[parent] = Some(label);
                self.senders[parent] = self.senders[index];
            }
        }
    }

    /// Takes all cover letters first and then the patches by number, as their dates may be in any
    /// order.
    fn form_postings(&mut self, overviews: &[&Overview]) {
        let place = |(index, label): (usize, &Option<Label>)| {
            Some((label.as_ref()?.number, overviews[index].date, index))
        };
        let mut order = Vec::from_iter(self.labels.iter().enumerate().filter_map(place));
        order.sort_unstable();
        let mut batches: HashMap<Batch, BTreeMap<(i64, usize), usize>> = HashMap::default();
        for (number, date, index) in order {
            let Some(Label { version, total, .. }) = self.labels[index] else { continue };
            let parent = overviews[index].references().next_back();
            let batch = |parent| total.map(|total| (self.senders[index], parent, version, total));
            let beside = |parent, patience: u64| {
                let batch = batches.get(&batch(parent)?).filter(|_| number > 0)?;
                let earlier = batch.range(..(date, 0)).rev().take(NEIGHBOURS);
                let near = earlier.chain(batch.range((date, 0)..).take(NEIGHBOURS));
                near.map(|(&(other, _), &posting)| (other.abs_diff(date), posting))
                    .filter(|&(apart, _)| apart < patience)
                    .filter(|&(_, posting)| !self.postings[posting].patches.contains_key(&number))
                    .min()
                    .map(|(_, posting)| posting)
            };
            let patience = if parent.is_some() { u64::MAX } else { SENT_TOGETHER_SECONDS };
            // Patches that were sent out of order have a later one above them.
            let below = || beside(Some(overviews[index].message_id()), SENT_TOGETHER_SECONDS);
            let home = self.posting_above(index, overviews).or_else(|| beside(parent, patience));
            let (home, batch) = (home.or_else(below), batch(parent));
            let home = home.unwrap_or_else(|| {
                self.postings.push(Posting {
                    version: 1,
                    date,
                    first: index,
                    ..Posting::default()
                });
                self.postings.len() - 1
            });
            let posting = &mut self.postings[home];
            if posting.patches.is_empty() {
                posting.total = total.unwrap_or(1);
            }
            posting.version = version.unwrap_or(posting.version);
            if number == 0 {
                posting.cover = Some(index);
            } else {
                posting.patches.insert(number, index);
            }
            self.homes[index] = Some(home);
            if let Some(batch) = batch {
                batches.entry(batch).or_default().insert((date, index), home);
            }
        }
    }

    /// The posting of the article above, if this patch goes on with it. Often only the cover
    /// letter tells the version, and only the patches tell their total.
    fn posting_above(&self, index: usize, overviews: &[&Overview]) -> Option<usize> {
        let above = self.above[index]?;
        let (label, other, home) = (self.label(index)?, self.label(above)?, self.homes[above]?);
        let posting = &self.postings[home];
        let is_close =
            overviews[index].date.abs_diff(overviews[above].date) < SENT_TOGETHER_SECONDS;
        let fits_version = label.version.is_none_or(|it| it == posting.version)
            || (is_close && other.version.is_none() && posting.patches.is_empty());
        let fits_total = label.total.unwrap_or(1) == posting.total
            || (posting.patches.is_empty() && (is_close || other.total.is_none()));
        let fits_sender = self.senders[index] == self.senders[above]
            || (is_close && label.total == Some(posting.total));
        let is_free = label.number > other.number && !posting.patches.contains_key(&label.number);
        (is_free && fits_version && fits_total && fits_sender).then_some(home)
    }
}

#[cfg(test)]
pub(super) mod tests {
    use topi_mime::Message;

    use super::*;

    /// Each article is a day after the one before, and has its index for a Message-ID.
    pub fn catalogue(articles: &[(&str, &str)]) -> Catalogue {
        let overview = |(day, (subject, references)): (usize, &(&str, &str))| {
            let head = format!(
                "From: a@x\nSubject: {subject}\nMessage-ID: <{day}@x>\nReferences: {references}\nDate: {} Mar 2024 12:00 +0000\n\n",
                day + 1
            );
            Message::parse(head.into(), None).overview(0)
        };
        let overviews: Vec<Overview> = articles.iter().enumerate().map(overview).collect();
        Catalogue::new(&Vec::from_iter(&overviews))
    }

    #[test]
    fn a_cover_letter_needs_no_tag_and_patches_no_order() {
        let overviews = [
            ("Work v2", ""),
            ("[PATCH 1/2] A", "<0@x>"),
            ("Re: Work v2", "<0@x>"),
            ("[PATCH 2/2] D", ""),
            ("[PATCH 1/2] C", "<3@x>"),
        ];
        let overview = |(index, (subject, references)): (usize, (&str, &str))| {
            let head = format!(
                "Subject: {subject}\nMessage-ID: <{index}@x>\nReferences: {references}\n\n"
            );
            Message::parse(head.into(), None).overview(0)
        };
        let overviews = Vec::from_iter(overviews.into_iter().enumerate().map(overview));
        let found = Catalogue::new(&Vec::from_iter(&overviews));
        let [posting, other] = &found.postings[..] else { panic!("{:?}", found.postings) };
        assert_eq!((found.title(posting), posting.version, posting.total), ("Work", 2, 2));
        assert_eq!(Vec::from_iter(other.members()), [4, 3]);
        assert_eq!((found.cover_of(1), found.replies(0)), (Some(0), &[2][..]));
    }

    #[test]
    fn a_reply_counts_for_the_patch_that_it_answers_and_for_no_other() {
        let found = catalogue(&[
            ("[PATCH 0/2] Work", ""),
            ("[PATCH 1/2] One", "<0@x>"),
            ("Re: [PATCH 1/2] One", "<1@x>"),
            ("Re: [PATCH 1/2] One", "<2@x>"),
            ("Re: [PATCH 2/2] Two", "<0@x> <lost@x>"),
            ("Re: [PATCH 0/2] Work", "<0@x> <other@x>"),
            ("[PATCH 3/2] Three", "<0@x>"),
            ("Re: [PATCH 3/2] Three", "<0@x> <6@x>"),
            ("Re: a loop", "<9@x>"),
            ("Re: a loop", "<8@x>"),
        ]);
        assert_eq!([0, 1, 6].map(|it| found.replies(it)), [&[5][..], &[2, 3], &[7]]);
        assert_eq!(found.postings[0].missing(), [2]);
        assert_eq!([4, 7, 8].map(|it| found.posting_of(it)), [Some(0), Some(1), None]);
    }
}
