//! What hits have in common: counts by sender, list, group, year and attachment type, and over time.

mod periods;

use std::cmp::Reverse;

use foldhash::HashMap;
use jiff::tz::TimeZone;
use rayon::prelude::*;
use topi_model::mail::Mailbox;
use topi_model::text::safe_line;
use topi_model::{ArticleId, ArticleSet, Control, Field, Overview};
use topi_query::{Candidate, Item, quoted};

use crate::{Hit, Mirror, RemoteIndex, Result, Scan, Snapshot};

/// A longer end of a file's name is no type.
const LONGEST_EXTENSION: usize = 8;
/// The endings of signatures, which nobody thinks of as attachments.
const SIGNATURES: [&str; 3] = ["asc", "p7s", "sig"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FacetKind {
    Sender,
    List,
    Group,
    Year,
    /// The ending of an attachment's name.
    Attachment,
    /// The histogram: periods of one length, the oldest first, and empty ones too.
    Date,
}

impl FacetKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sender => "sender",
            Self::List => "list",
            Self::Group => "group",
            Self::Year => "year",
            Self::Attachment => "attachment",
            Self::Date => "date",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Sender => "Senders",
            Self::List => "Lists",
            Self::Group => "Groups",
            Self::Year => "Years",
            Self::Attachment => "Attachments",
            Self::Date => "Over time",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Facet {
    pub kind: FacetKind,
    /// The commonest first, but years and dates in their own order.
    pub values: Vec<FacetValue>,
}

/// All its text is safe to print.
#[derive(Clone, Debug, PartialEq)]
pub struct FacetValue {
    pub value: String,
    /// The value for people to read, such as a sender's name.
    pub label: String,
    /// How many hits have it.
    pub count: u64,
    /// What to add to a query to keep only those hits.
    pub term: String,
}

impl FacetValue {
    fn new(value: &str, count: u64, term: String) -> Self {
        Self { value: safe_line(value).into(), label: safe_line(value).into(), count, term }
    }

    /// `query`, narrowed to this value.
    pub fn narrow(&self, query: &str) -> String {
        match query.trim() {
            "" | "*" => self.term.clone(),
            // All that follows raw:t is in another language.
            query if query.to_ascii_lowercase().contains("raw:") => {
                format!("{} {}", self.term, topi_query::with_raw_part_last(query))
            }
            query => format!("{query} {}", self.term),
        }
    }
}

/// How many hits have each text.
#[derive(Default)]
struct Tally(HashMap<String, u64>);

impl Tally {
    fn add(&mut self, text: &str) {
        match self.0.get_mut(text) {
            Some(count) => *count += 1,
            None => drop(self.0.insert(text.into(), 1)),
        }
    }

    /// Joins the texts that `read` gives the same value for. The commonest one's label holds.
    fn values(self, read: impl Fn(&str) -> Option<FacetValue>) -> Vec<FacetValue> {
        let mut texts = Vec::from_iter(self.0);
        texts.sort_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(&b.0)));
        let mut joined: HashMap<String, FacetValue> = HashMap::default();
        for (text, count) in texts {
            if let Some(value) = read(&text) {
                joined.entry(value.value.clone()).or_insert(value).count += count;
            }
        }
        let mut values = Vec::from_iter(joined.into_values());
        values.sort_by_cached_key(|it| (Reverse(it.count), it.value.clone()));
        values
    }
}

/// A substring for a key. Angle brackets need no quotes.
fn in_brackets(key: &str, text: &str) -> String {
    if quoted(text) == text {
        format!("{key}:<{text}>")
    } else {
        format!("{key}:{}", quoted(&format!("<{text}>")))
    }
}

fn sender(from: &str) -> Option<FacetValue> {
    let Mailbox { name, address } = Mailbox::parse_author(from);
    let address = address.to_lowercase();
    let mut value = match (&*name, &*address) {
        ("", "") => return None,
        (name, "") => FacetValue::new(name, 0, format!("from:{}", quoted(&format!("{name} <>")))),
        (_, address) => FacetValue::new(address, 0, in_brackets("from", address)),
    };
    if !name.is_empty() {
        value.label = name;
    }
    Some(value)
}

fn list(header: &str) -> Option<FacetValue> {
    let id = header.rsplit_once('<').and_then(|(_, rest)| rest.split_once('>'));
    match (id.map(|(id, _)| id.to_lowercase()), header.trim()) {
        (Some(id), _) => Some(FacetValue::new(&id, 0, in_brackets("list", &id))),
        (None, "") => None,
        (None, whole) => Some(FacetValue::new(whole, 0, format!("list:{}", quoted(whole)))),
    }
}

fn group(name: &str) -> Option<FacetValue> {
    // These are wildcards even in quotes.
    let pattern = if name.contains(['*', '?']) {
        format!("/^{}$/", regex::escape(name).replace('/', r"\/"))
    } else {
        quoted(name)
    };
    Some(FacetValue::new(name, 0, format!("group:{pattern}")))
}

fn attachment_types(mut names: Vec<(ArticleId, String)>) -> Vec<FacetValue> {
    let extension = |name: &str| {
        let (_, end) = name.rsplit_once('.')?;
        let is_type = (1..=LONGEST_EXTENSION).contains(&end.len())
            && end.chars().all(|c| c.is_ascii_alphanumeric());
        (is_type && !SIGNATURES.contains(&end)).then(|| end.to_owned())
    };
    names.sort();
    let mut tally = Tally::default();
    for of_article in names.chunk_by(|a, b| a.0 == b.0) {
        let mut types = Vec::from_iter(of_article.iter().filter_map(|(_, name)| extension(name)));
        types.sort();
        types.dedup();
        types.iter().for_each(|end| tally.add(end));
    }
    tally.values(|end| {
        // The index answers a substring, but .doc is one of .docx.
        let dotted = format!(".{end}");
        let mut term = format!("attachment:{dotted}");
        if names.iter().any(|(_, name)| name.contains(&dotted) && !name.ends_with(&dotted)) {
            term += &format!(r" attachment:/\.{end}$/");
        }
        Some(FacetValue::new(end, 0, term))
    })
}

/// Counts the facets of hits.
pub struct Counter<'a> {
    pub mirror: &'a dyn Mirror,
    pub control: &'a Control,
    /// It knows the attachments of what it covers. Other articles are read, if they are at hand.
    pub index: Option<&'a Snapshot>,
    /// They know all that is counted of their articles.
    pub remote: &'a [RemoteIndex<'a>],
    pub time_zone: TimeZone,
}

impl Counter<'_> {
    /// The facets that have any value. A hit counts in the group of each of its copies.
    pub fn facets(&self, hits: &[Hit]) -> Result<Vec<Facet>> {
        let articles = ArticleSet::from_iter(hits.iter().map(|hit| hit.id));
        let indexed = self.index.map(|index| &articles & index.coverage()).unwrap_or_default();
        let mut names =
            self.index.map_or(Ok(Vec::new()), |index| index.attachment_names(&indexed))?;
        let (mut senders, mut lists) = (Tally::default(), Tally::default());
        let mut here = articles.clone();
        for index in self.remote {
            here -= &index.articles;
            index.each_facet_text(&(&articles & &index.articles), &mut |texts| {
                senders.add(texts.from);
                lists.add(texts.list);
                names.extend(texts.attachments.into_iter().map(|name| (texts.id, name.into())));
            })?;
        }
        Scan::new(self.mirror, self.control).each_batch(&here, |batch| {
            for (_, overview) in &batch {
                senders.add(overview.author_text());
                lists.add(overview.get(Field::ListId));
            }
            let unindexed = Vec::from_iter(batch.iter().filter(|(id, _)| !indexed.contains(*id)));
            if !unindexed.is_empty() {
                names.par_extend(unindexed.into_par_iter().flat_map_iter(|it| self.read_names(it)));
            }
            Ok(())
        })?;
        let mut all = articles;
        all.extend(hits.iter().flat_map(|hit| hit.copies.iter().copied()));
        let groups = all
            .groups()
            .map(|(id, numbers)| (self.mirror.group(id).name.to_string(), numbers.len()));
        let days = periods::days(hits.iter().map(|hit| hit.date), &self.time_zone);
        let facets = [
            (FacetKind::Sender, senders.values(sender)),
            (FacetKind::List, lists.values(list)),
            (FacetKind::Group, Tally(groups.collect()).values(group)),
            (FacetKind::Year, periods::years(&days)),
            (FacetKind::Attachment, attachment_types(names)),
            (FacetKind::Date, periods::histogram(&days)),
        ];
        let filled = facets.into_iter().filter(|(_, values)| !values.is_empty());
        Ok(filled.map(|(kind, values)| Facet { kind, values }).collect())
    }

    fn read_names(&self, (id, overview): &(ArticleId, Overview)) -> Vec<(ArticleId, String)> {
        let message = self.mirror.message(*id);
        let names = Candidate::new(overview, &|| message.as_ref()).folded_values(&Item::Attachment);
        names.into_iter().map(|name| (*id, name)).collect()
    }
}
