//! The order of threads, or of articles when there are no threads.

use std::str::FromStr;

use topi_model::mail::Mailbox;
use topi_model::{Field, Overview};

use crate::subject::without_re;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SortKey {
    /// The order the articles came in.
    #[default]
    Number,
    Date,
    Author,
    Recipient,
    Subject,
    Lines,
    Chars,
    /// The thread with the latest article first.
    MostRecentNumber,
    MostRecentDate,
}

const NAMES: [(&str, SortKey); 9] = [
    ("number", SortKey::Number),
    ("date", SortKey::Date),
    ("author", SortKey::Author),
    ("recipient", SortKey::Recipient),
    ("subject", SortKey::Subject),
    ("lines", SortKey::Lines),
    ("chars", SortKey::Chars),
    ("most-recent-number", SortKey::MostRecentNumber),
    ("most-recent-date", SortKey::MostRecentDate),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sort {
    pub key: SortKey,
    pub reverse: bool,
}

impl FromStr for Sort {
    type Err = String;

    /// A key's name, with `-` before it for the reverse.
    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim_start_matches('-');
        let (_, key) = NAMES
            .into_iter()
            .find(|&(known, _)| known.eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                format!(
                    "cannot sort by \"{name}\"; the keys are {}",
                    NAMES.map(|(name, _)| name).join(", ")
                )
            })?;
        Ok(Self { key, reverse: text.starts_with('-') })
    }
}

impl Sort {
    /// Orders `roots`. `latest` gives the highest value of a measure in the thread under a root.
    pub(crate) fn apply(
        self,
        roots: &mut [usize],
        articles: &[&Overview],
        latest: impl Fn(usize, &dyn Fn(usize) -> i64) -> i64,
    ) {
        let name = |mailbox: Mailbox| (0, mailbox.label().to_lowercase());
        let number = |value: i64| (value, String::new());
        roots.sort_by_cached_key(|&root| {
            let article = articles[root];
            match self.key {
                SortKey::Number => number(0),
                SortKey::Date => number(article.date),
                SortKey::Author => name(article.author()),
                SortKey::Recipient => name(Mailbox::parse_author(article.get(Field::To))),
                SortKey::Subject => (0, without_re(article.subject()).to_lowercase()),
                SortKey::Lines => number(article.lines.into()),
                SortKey::Chars => number(article.bytes.into()),
                SortKey::MostRecentNumber => number(-latest(root, &|index| index as i64)),
                SortKey::MostRecentDate => number(-latest(root, &|index| articles[index].date)),
            }
        });
        if self.reverse {
            roots.reverse();
        }
    }
}
