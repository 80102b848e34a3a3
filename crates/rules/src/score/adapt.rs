//! Adaptive scoring: the entries that follow from what the reader did with an article.

use std::collections::BTreeMap;

use serde::Deserialize;
use topi_lisp::{Error, Regexp, Sexp};
use topi_model::{Field, Overview};

use super::NewEntry;
use super::text::{fold, simplify, words};

/// The mark that an article has when its group is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fate {
    Unread,
    Ticked,
    Dormant,
    Read,
    Deleted,
    Killed,
    KillFile,
    CatchUp,
    LowScore,
    Expirable,
    Ancient,
    Spam,
}

/// Each fate with its sign in a summary, its name in the settings, and its name in Gnus.
pub const FATES: [(Fate, char, &str, &str); 12] = [
    (Fate::Unread, ' ', "unread", "gnus-unread-mark"),
    (Fate::Ticked, '!', "ticked", "gnus-ticked-mark"),
    (Fate::Dormant, '?', "dormant", "gnus-dormant-mark"),
    (Fate::Read, 'R', "read", "gnus-read-mark"),
    (Fate::Deleted, 'r', "deleted", "gnus-del-mark"),
    (Fate::Killed, 'K', "killed", "gnus-killed-mark"),
    (Fate::KillFile, 'X', "kill-file", "gnus-kill-file-mark"),
    (Fate::CatchUp, 'C', "catch-up", "gnus-catchup-mark"),
    (Fate::LowScore, 'Y', "low-score", "gnus-low-score-mark"),
    (Fate::Expirable, 'E', "expirable", "gnus-expirable-mark"),
    (Fate::Ancient, 'O', "ancient", "gnus-ancient-mark"),
    (Fate::Spam, '$', "spam", "gnus-spam-mark"),
];

impl Fate {
    pub fn of_sign(sign: char) -> Option<Self> {
        FATES.iter().find(|row| row.1 == sign).map(|row| row.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Header {
    From,
    Subject,
    MessageId,
    References,
    Xref,
    Lines,
    Chars,
    Date,
    Followup,
    Thread,
}

pub type LineRules = BTreeMap<Fate, BTreeMap<Header, i64>>;
pub type WordRules = BTreeMap<Fate, i64>;

pub fn usual_line_rules() -> LineRules {
    let row = |from, subject| BTreeMap::from([(Header::From, from), (Header::Subject, subject)]);
    LineRules::from([
        (Fate::Read, row(5, 30)),
        (Fate::Deleted, row(-4, -15)),
        (Fate::Killed, row(-4, -20)),
        (Fate::CatchUp, row(0, -10)),
    ])
}

pub fn usual_word_rules() -> WordRules {
    WordRules::from([
        (Fate::Read, 30),
        (Fate::CatchUp, -10),
        (Fate::Killed, -20),
        (Fate::Deleted, -15),
    ])
}

/// Rows such as `(gnus-read-mark (from 5) (subject 30))`.
pub(super) fn parse_line_rules(rows: &[Sexp]) -> Result<LineRules, Error> {
    use serde::de::value::{Error as Unknown, StrDeserializer};
    let cell = |cell: &Sexp| {
        let (name, [score]) = cell.as_call()? else { return None };
        let header = Header::deserialize(StrDeserializer::<Unknown>::new(&name.to_lowercase()));
        header.ok().zip(score.as_integer())
    };
    let row = |row: &Sexp| {
        let (mark, cells) = row.as_call().unwrap_or_default();
        let fate = FATES.iter().find(|fate| fate.3 == mark);
        let fate = fate.ok_or_else(|| row.expected("a row such as (gnus-read-mark (from 5))"))?;
        let cells =
            cells.iter().map(|it| cell(it).ok_or_else(|| it.expected("a header and a score")));
        Ok((fate.0, cells.collect::<Result<_, Error>>()?))
    };
    rows.iter().map(row).collect()
}

/// Words that say nothing about a subject.
const STOP_WORDS: &str = "a about all also an and any are as at be because been but by can could \
    do does for from fw fwd had has have he her his how i if in into is it its just me more my no \
    not now of on one only or our out re she should so some than that the their them then there \
    these they this to too up us very was we were what when where which while who why will with \
    without would you your";

pub struct Learner<'a> {
    pub lines: Option<&'a LineRules>,
    pub words: Option<&'a WordRules>,
    /// A header value shorter than this is matched exactly.
    pub exact_below: usize,
    pub shortest_word: usize,
    pub ignored_words: Vec<String>,
    pub noise: &'a [Regexp],
    pub today: i64,
}

impl Learner<'_> {
    pub fn entries(&self, fate: Fate, article: &Overview) -> Vec<NewEntry> {
        let row = self.lines.and_then(|rules| rules.get(&fate)).into_iter().flatten();
        let mut entries: Vec<NewEntry> =
            row.filter_map(|(&header, &score)| self.line_entry(header, score, article)).collect();
        if let Some(&score) = self.words.and_then(|rules| rules.get(&fate)) {
            let subject = fold(article.subject());
            let significant = words(&subject).filter(|word| self.is_significant(word));
            entries.extend(
                significant.map(|word| NewEntry::new("subject", Sexp::string(word), "w", score)),
            );
        }
        entries.retain(|entry| entry.score != 0);
        for entry in &mut entries {
            entry.day = Some(self.today);
        }
        entries
    }

    fn is_significant(&self, word: &str) -> bool {
        word.chars().count() >= self.shortest_word
            && !STOP_WORDS.split(' ').any(|stop| stop == word)
            && !self.ignored_words.iter().any(|ignored| fold(ignored) == word)
    }

    fn line_entry(&self, header: Header, score: i64, article: &Overview) -> Option<NewEntry> {
        let number =
            |name, count: u32| NewEntry::new(name, Sexp::integer(count.into()), "=", score);
        let text = |name, field| {
            let value = article.get(field);
            let (kind, value) = match header {
                Header::Date => ("at", topi_model::mail::date::parse(value).map(|_| value.into())?),
                Header::Followup | Header::Thread => ("s", value.into()),
                _ if value.chars().count() < self.exact_below => ("e", value.into()),
                Header::Subject => ("f", simplify(value, self.noise)),
                _ => ("s", value.into()),
            };
            (!value.is_empty()).then(|| NewEntry::new(name, Sexp::string(value), kind, score))
        };
        match header {
            Header::From => text("from", Field::From),
            Header::Subject => text("subject", Field::Subject),
            Header::MessageId => text("message-id", Field::MessageId),
            Header::References => text("references", Field::References),
            Header::Xref => text("xref", Field::Xref),
            Header::Date => text("date", Field::Date),
            Header::Followup => text("references", Field::MessageId),
            Header::Thread => text("thread", Field::MessageId),
            Header::Lines => Some(number("lines", article.lines)),
            Header::Chars => Some(number("chars", article.body_bytes)),
        }
    }
}
