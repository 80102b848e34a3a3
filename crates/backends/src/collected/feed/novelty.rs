//! Telling which of a feed's items are new. Ids are missing, shared and used again, and dates are
//! sometimes the time of the request, so no one field decides.

use std::collections::{BTreeSet, HashMap, HashSet};

use xxhash_rust::xxh3::xxh3_64;

use super::{Feed, Item};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Novelty {
    Known,
    /// Its title or text has changed.
    Revised,
    New,
    /// New, and not the only item with its key.
    Namesake,
    /// It shares its id with an older item, and notes of the first edition do not say whether it
    /// was added or taken for that one.
    Doubtful,
}

/// The digests that are noted of an item. All are of its key too.
struct Digests {
    identity: u64,
    version: u64,
    publication: Option<u64>,
    // The first edition noted only those above.
    link: u64,
    title: u64,
    /// All but the text.
    heading: u64,
    /// All but the date.
    wording: u64,
    whole: u64,
    /// Says that all of these have been noted for this key.
    in_detail: u64,
    /// Says that the feed has given this key to several items at once.
    shared: u64,
}

impl Digests {
    fn of(item: &Item) -> Self {
        let Item { title, html, link, date, more_links, author, .. } = item;
        let key = item.key();
        let digest = |rest: String| xxh3_64(format!("{key}\n{rest}").as_bytes());
        let (link, date) = (link.as_deref().unwrap_or_default(), date.unwrap_or_default());
        let more = String::from_iter(more_links.iter().map(|(_, url)| url.as_str()));
        let author = author.0.as_deref().unwrap_or_default();
        Self {
            identity: xxh3_64(key.as_bytes()),
            version: digest(format!("{title}\n{html}")),
            publication: item.published.map(|time| digest(time.to_string())),
            link: digest(format!("\0link {link}")),
            title: digest(format!("\0title {title}")),
            heading: digest(format!("\0heading {link}\n{title}\n{date}")),
            wording: digest(format!("\0wording {link}\n{title}\n{html}")),
            whole: digest(format!("\0whole {link}\n{title}\n{date}\n{author}\n{more}\n{html}")),
            in_detail: digest("\0in detail".into()),
            shared: digest("\0shared".into()),
        }
    }
}

impl Item {
    pub(super) fn version_digest(&self) -> u64 {
        Digests::of(self).version
    }

    pub(super) fn whole_digest(&self) -> u64 {
        Digests::of(self).whole
    }
}

struct Candidate<'a> {
    item: &'a Item,
    own: Digests,
    /// As the first edition has read the item, if the notes are of that edition.
    former: Option<Digests>,
}

struct Judge<'a> {
    seen: &'a BTreeSet<u64>,
    /// How many of the feed's items have each digest.
    counts: HashMap<u64, usize>,
    /// Some item has kept its date since the last fetch.
    dates_hold: bool,
}

impl Judge<'_> {
    fn is_new(&self, digest: u64) -> bool {
        !self.seen.contains(&digest)
    }

    fn is_shared(&self, digest: u64) -> bool {
        self.counts.get(&digest).is_some_and(|&count| count > 1)
    }

    fn as_known(&self, digests: &Digests) -> Novelty {
        if self.is_new(digests.version) { Novelty::Revised } else { Novelty::Known }
    }

    /// For a key of which nothing has been noted, or only what the first edition noted.
    fn without_details(&self, it: &Candidate, is_oldest: bool) -> Novelty {
        let former = it.former.as_ref().filter(|former| !self.is_new(former.identity));
        let noted = former.unwrap_or(&it.own);
        let is_shared = self.is_shared(noted.identity);
        let is_changed = self.is_new(noted.version);
        let is_dated_anew =
            noted.publication.filter(|_| it.item.id.is_none()).map(|it| self.is_new(it));
        match is_dated_anew {
            _ if self.is_new(noted.identity) && !is_shared => Novelty::New,
            _ if self.is_new(noted.identity) => Novelty::Namesake,
            Some(true) if is_changed => Novelty::Namesake,
            None if is_shared && is_changed => Novelty::Namesake,
            None if is_shared && !is_oldest && it.item.id.is_some() => Novelty::Doubtful,
            _ => self.as_known(noted),
        }
    }

    fn among_namesakes(&self, Candidate { item, own, .. }: &Candidate) -> Novelty {
        let points_to_known = |digest| !self.is_new(digest) && !self.is_shared(digest);
        if points_to_known(own.heading) {
            self.as_known(own)
        } else if points_to_known(own.wording) && !(self.dates_hold && item.date.is_some()) {
            Novelty::Known
        } else {
            Novelty::Namesake
        }
    }

    fn alone(&self, Candidate { item, own, .. }: &Candidate) -> Novelty {
        let is_dated_anew = own.publication.map(|it| self.is_new(it));
        let is_another = if item.id.is_some() {
            self.is_new(own.link) && self.is_new(own.title) && is_dated_anew != Some(false)
        } else {
            // Such as each day's report, under one link and title.
            is_dated_anew == Some(true) && self.is_new(own.version)
        };
        if is_another { Novelty::Namesake } else { self.as_known(own) }
    }
}

/// Judges each of the feed's items by the digests that have been `seen`, and adds its own to them.
pub fn judge<'a>(
    feed: &'a Feed,
    seen: &mut BTreeSet<u64>,
    edition: u32,
) -> Vec<(&'a Item, Novelty)> {
    let (mut all, mut counts) = (Vec::new(), HashMap::new());
    let is_first_edition = edition == 0 && !seen.is_empty();
    let mut formers = if is_first_edition { feed.as_first_read() } else { Vec::new() }.into_iter();
    for item in &feed.items {
        let (own, former) = (Digests::of(item), formers.next().flatten().as_ref().map(Digests::of));
        // The feed has the very same item twice.
        if counts.insert(own.whole, 1).is_some() {
            continue;
        }
        let other_key = former.as_ref().map(|it| it.identity).filter(|it| *it != own.identity);
        for digest in [own.identity, own.heading, own.wording].into_iter().chain(other_key) {
            *counts.entry(digest).or_default() += 1;
        }
        all.push(Candidate { item, own, former });
    }
    let dates_hold = all.iter().any(|it| it.item.date.is_some() && seen.contains(&it.own.heading));
    let judge = Judge { seen, counts, dates_hold };
    let (mut verdicts, mut keys, mut noted) = (Vec::new(), HashSet::new(), Vec::new());
    for it in &all {
        let (own, is_oldest) = (&it.own, keys.insert(it.own.identity));
        let is_shared = judge.is_shared(own.identity) || !judge.is_new(own.shared);
        let novelty = if !judge.is_new(own.whole) {
            Novelty::Known
        } else if judge.is_new(own.in_detail) {
            judge.without_details(it, is_oldest)
        } else if is_shared {
            judge.among_namesakes(it)
        } else {
            judge.alone(it)
        };
        verdicts.push((it.item, novelty));
        noted.extend([own.identity, own.version, own.link, own.title, own.heading, own.wording]);
        noted.extend([own.whole, own.in_detail].into_iter().chain(own.publication));
        noted.extend(is_shared.then_some(own.shared));
    }
    seen.extend(noted);
    verdicts
}
