//! The letters of a summary line format.

use std::cmp::Ordering;

use jiff::{Timestamp, ZonedDateTime};
use regex::Regex;
use topi_model::mail::Mailbox;
use topi_model::text::{safe_line, short_size};
use topi_model::{Field, GroupMarks, GroupName, Mark, MarkSet, Number, NumberSet, Overview};

use crate::subject::{without_list_identifiers, without_re};
use crate::{DateByAge, LineFormat, MarkSigns, Placeholder, Row, Span};

/// Deeper levels are not drawn, so that a line costs the same in any thread.
const MAX_DRAWN_DEPTH: usize = 200;

/// The marks that the first column shows. The first that an article has counts.
const PRIMARY_SIGNS: [(Mark, char); 7] = [
    (Mark::Unsendable, '='),
    (Mark::Download, '%'),
    (Mark::Spam, '$'),
    (Mark::Ticked, '!'),
    (Mark::Dormant, '?'),
    (Mark::Expirable, 'E'),
    (Mark::Read, 'O'),
];

/// The first column, as it is when a group is entered.
pub fn primary_mark(marks: MarkSet) -> char {
    PRIMARY_SIGNS.into_iter().find(|&(mark, _)| marks.has(mark)).map_or(' ', |(_, sign)| sign)
}

/// The articles whose [`primary_mark`] says only that they are read or expirable.
pub fn only_read(marks: &GroupMarks) -> NumberSet {
    let mut numbers = marks.get(Mark::Read) | marks.get(Mark::Expirable);
    for (mark, _) in PRIMARY_SIGNS.into_iter().take_while(|&(mark, _)| mark != Mark::Expirable) {
        numbers -= marks.get(mark);
    }
    numbers
}

/// The second column, apart from the process mark and the dot of an unseen article.
pub fn secondary_mark(marks: MarkSet) -> Option<char> {
    let signs = [
        (Mark::Deleted, 'D'),
        (Mark::Persistent, '*'),
        (Mark::Replied, 'A'),
        (Mark::Forwarded, 'F'),
        (Mark::Saved, 'S'),
    ];
    signs.into_iter().find(|&(mark, _)| marks.has(mark)).map(|(_, sign)| sign)
}

/// What a list puts before its subjects.
pub type ListTags = Vec<Regex>;

pub struct SummaryLine<'a> {
    pub overview: &'a Overview,
    /// The article's real group, and its number there.
    pub group: &'a GroupName,
    pub number: Number,
    pub rows: &'a [Row],
    pub row: usize,
    /// Of the row itself.
    pub score: i64,
    /// The subject of the line above, unless this is the first on the screen.
    pub subject_above: Option<&'a str>,
    pub primary: char,
    pub secondary: char,
    /// `None` for a local article.
    pub is_held: Option<bool>,
    pub own_addresses: &'a [String],

    pub list_tags: &'a [Regex],
    pub now: &'a ZonedDateTime,
    /// How many levels `%&tree;` has room for.
    pub tree_levels: usize,
    pub tree_pieces: &'a TreePieces,
    /// The formats of `%&user-date;`. With none, it has Gnus' usual ones.
    pub user_dates: &'a [DateByAge],
    pub mark_signs: &'a MarkSigns,
    /// What `%z` compares with.
    pub default_score: i64,
    /// Gives the fields that are not known here, such as those of the user's functions.
    pub other: &'a dyn Fn(&str) -> Option<String>,
}

/// `None` for the fields that tell of a line's place and subject, which a placeholder has too.
fn placeholder_value(placeholder: Placeholder, field: &str) -> Option<&'static str> {
    match (field, placeholder) {
        ("S" | "s" | "I" | "T" | ">" | "<" | "t" | "e" | "P" | "B" | "tree" | "V", _) => None,
        ("U", Placeholder::Missing(_)) => Some("Q"),
        ("f" | "a" | "F", Placeholder::Missing(_)) => Some("(not here)"),
        ("n", Placeholder::Missing(_)) => Some("?"),
        ("[", Placeholder::Missing(_)) => Some("("),
        ("]", Placeholder::Missing(_)) => Some(")"),
        ("[" | "]", Placeholder::Dummy) => Some(":"),
        ("U" | "R" | "z" | "O", _) => Some(" "),
        _ => Some(""),
    }
}

/// Gnus' `%n`: what is quoted at the start or stands before the address, else what is in
/// parentheses, else everything.
fn quick_name(from: &str) -> &str {
    let name = match from.trim_end().strip_suffix('>').and_then(|rest| rest.rsplit_once('<')) {
        Some((before, _)) => {
            let quoted = from.strip_prefix('"').and_then(|rest| rest.rsplit_once('"'));
            Some(quoted.map_or(before, |(name, _)| name))
        }
        None => {
            from.split_once('(').and_then(|(_, rest)| rest.rsplit_once(')')).map(|(name, _)| name)
        }
    };
    name.filter(|name| !name.is_empty()).unwrap_or(from)
}

fn name_of(author: &Mailbox) -> String {
    if author.label().is_empty() { "(nobody)".into() } else { author.label().into() }
}

/// What `%B` is drawn with.
#[derive(Clone, serde::Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct TreePieces {
    /// This says what is drawn for the root of a thread.
    root: String,
    /// This says what is drawn for the root of gathered threads.
    false_root: String,
    /// This says what is drawn for an article in no thread.
    single: String,
    /// This says what is drawn for a branch that continues further down.
    vertical: String,
    /// This says what is drawn for a level with no further branch.
    indent: String,
    /// This says what is drawn for a reply that has later siblings.
    leaf: String,
    /// This says what is drawn for the last reply to an article.
    last_leaf: String,
}

impl Default for TreePieces {
    fn default() -> Self {
        let [root, false_root, single, vertical, indent, leaf, last_leaf] =
            ["> ", "> ", "", "| ", "  ", "+-> ", "\\-> "].map(String::from);
        Self { root, false_root, single, vertical, indent, leaf, last_leaf }
    }
}

impl SummaryLine<'_> {
    pub const DEFAULT_FORMAT: &'static str = "%U%R %10&date;  %-18,18f  %&tree;%s%&tags;";

    pub fn render<'f>(&self, format: &'f LineFormat) -> Vec<Span<'f>> {
        format.render(|field| Some(self.mark_signs.shown(field, self.value(field)?)))
    }

    fn value(&self, field: &str) -> Option<String> {
        let overview = self.overview;
        let row = self.rows[self.row];
        let size = row.end() - self.row;
        let depth = row.depth().min(MAX_DRAWN_DEPTH);
        let either = |test: bool, yes: &str, no: &str| if test { yes } else { no }.to_owned();

        if let Some(text) =
            row.placeholder.and_then(|placeholder| placeholder_value(placeholder, field))
        {
            return Some(text.into());
        }
        Some(match field {
            "N" => self.number.to_string(),
            "S" => self.subject(),
            "s" if (depth > 0 || row.adopted) && self.repeats_subject() => String::new(),
            "s" => self.subject(),
            "F" => overview.get(Field::From).into(),
            "n" if !overview.get(Field::From).is_empty() => {
                quick_name(overview.author_text()).into()
            }
            "n" | "a" => name_of(&overview.author()),
            "A" => overview.author().address,
            "f" => self.correspondent(),
            "L" => overview.lines.to_string(),
            "c" => overview.body_bytes.to_string(),
            "k" => short_size(overview.body_bytes.into()),
            "D" => overview.get(Field::Date).into(),
            "d" => self.date(|_| "%d-%b"),
            "o" => self.date(|_| "%Y%m%dT%H%M%S"),
            "user-date" if self.user_dates.is_empty() => {
                self.date(|date| self.gnus_date_format(date))
            }
            "user-date" => {
                self.date(|_| DateByAge::format_among(self.user_dates, overview.date, self.now))
            }
            "date" => self.date(|date| self.short_date_format(date)),
            "M" => overview.message_id().into(),
            "r" => overview.get(Field::References).into(),
            "x" => overview.get(Field::Xref).into(),
            "U" => self.primary.into(),
            "R" => self.secondary.into(),
            "i" => self.score.to_string(),
            "V" => row.total_score.to_string(),
            "z" => match self.score.cmp(&self.default_score) {
                Ordering::Less => "-".into(),
                Ordering::Equal => " ".into(),
                Ordering::Greater => "+".into(),
            },
            "O" => self.is_held.map_or(" ".into(), |is_held| either(is_held, "+", "-")),
            "I" => " ".repeat(4 * depth),
            "T" => " ".repeat(if depth == 0 { 0 } else { 80 }),
            ">" => " ".repeat(depth),
            "<" => " ".repeat(20_usize.saturating_sub(depth)),
            "[" => either(row.adopted && depth > 0, "<", "["),
            "]" => either(row.adopted && depth > 0, ">", "]"),
            "t" => size.to_string(),
            "e" => either(size > 1, "=", " "),
            "P" => (self.row + 1).to_string(),
            "G" => self.group.to_string(),
            // A thread from an archive is named by its URL, of which the host tells the most.
            "g" => match self.group.name.split('/').take(3).collect::<Vec<_>>()[..] {
                ["http:" | "https:", "", host] => host.into(),
                _ => self.group.collapsed(),
            },
            "B" => safe_line(&self.drawn_tree()).into(),
            "tree" if row.adopted => self.tree(["│ ", "  ", "├╌ ", "└╌ "], self.tree_levels),
            "tree" => self.tree(["│ ", "  ", "├─ ", "└─ "], self.tree_levels),
            _ => return (self.other)(field),
        })
    }

    fn subject(&self) -> String {
        let subject = without_list_identifiers(self.overview.subject(), self.list_tags);
        if subject.is_empty() { "(none)".into() } else { subject }
    }

    fn repeats_subject(&self) -> bool {
        let [above, own] = [self.subject_above, Some(self.overview.subject())]
            .map(|subject| subject.map(|it| without_list_identifiers(it, self.list_tags)));
        above.as_deref().map(without_re) == own.as_deref().map(without_re)
    }

    /// The author, or for one's own mail where it went.
    fn correspondent(&self) -> String {
        let author = self.overview.author();
        if !self.own_addresses.iter().any(|own| own.eq_ignore_ascii_case(&author.address)) {
            return name_of(&author);
        }
        match (self.overview.get(Field::To), self.overview.get(Field::Newsgroups)) {
            ("", "") => name_of(&author),
            ("", groups) => format!("=> {groups}"),
            (to, _) => format!("-> {}", Mailbox::parse_author(to).label()),
        }
    }

    fn date<'f>(&self, format: impl Fn(&ZonedDateTime) -> &'f str) -> String {
        let moment = Timestamp::from_second(self.overview.date).unwrap_or_default();
        let local = moment.to_zoned_datetime(self.now.time_zone().clone());
        local.strftime(format(&local)).to_string()
    }

    fn days_ago(&self, date: &ZonedDateTime) -> i32 {
        (self.now.date() - date.date()).get_days()
    }

    fn gnus_date_format(&self, date: &ZonedDateTime) -> &'static str {
        match self.days_ago(date) {
            0 => "Today, %H:%M",
            1 => "Yesterday, %H:%M",
            2..7 => "%A %H:%M",
            _ if date.year() != self.now.year() => "%b %d %Y",
            _ if date.month() != self.now.month() => "%B %d",
            _ => "%A %d",
        }
    }

    fn short_date_format(&self, date: &ZonedDateTime) -> &'static str {
        match self.days_ago(date) {
            0 => "%H:%M",
            1..7 => "%a %H:%M",
            _ if date.year() == self.now.year() => "%e %b",
            _ => "%Y-%m-%d",
        }
    }

    fn drawn_tree(&self) -> String {
        let (row, it) = (self.rows[self.row], self.tree_pieces);
        if row.depth() > 0 {
            return self.tree([&it.vertical, &it.indent, &it.leaf, &it.last_leaf], MAX_DRAWN_DEPTH);
        }
        let next = |&child: &usize| self.rows.get(child).map(|child| child.end());
        let mut children =
            std::iter::successors(Some(self.row + 1), next).take_while(|&child| child < row.end());
        if row.end() == self.row + 1 {
            it.single.clone()
        } else if row.placeholder.is_none() && !children.any(|child| self.rows[child].adopted) {
            it.root.clone()
        } else {
            it.false_root.clone()
        }
    }

    /// The branches that lead to this row. Past `levels`, the outermost give way to `…`.
    fn tree(&self, [line, gap, branch, last_branch]: [&str; 4], levels: usize) -> String {
        let mut pieces = Vec::new();
        let mut row = self.rows[self.row];
        while let Some(parent) = row.parent().map(|parent| self.rows[parent]) {
            if pieces.len() == levels.min(MAX_DRAWN_DEPTH) {
                pieces.push("…");
                break;
            }
            pieces.push(match (pieces.is_empty(), row.end() == parent.end()) {
                (true, true) => last_branch,
                (true, false) => branch,
                (false, true) => gap,
                (false, false) => line,
            });
            row = parent;
        }
        pieces.into_iter().rev().collect()
    }
}
