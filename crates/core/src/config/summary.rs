//! `[summary]` and `[save]`.

use std::path::PathBuf;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_mirror::Article;
use topi_model::Field;
use topi_rules::{
    DateByAge, FalseRoot, Gather, LineFormat, MarkSigns, ReplyOrder, Sort, SortKey, Sparse,
    SummaryLine, Threading, TieBreakers, TreePieces,
};

use super::look::Look;
use super::{Pattern, ValueError};

/// Which read ancestors of the unread articles are fetched.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OldHeaders {
    Off,
    /// All, with those listed that join branches.
    Some,
    All,
    /// All, with none listed.
    Invisible,
    /// As `Some`, but among so many articles before the first that is listed.
    #[serde(skip)]
    Among(u64),
}

/// Whether moving on passes over read articles.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum GotoUnread {
    True,
    /// Not after marking.
    False,
    /// Neither after marking nor at the end of an article.
    Never,
}

/// Which replies a command on a thread reaches.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ThreadReach {
    All,
    SameSubject,
    Fuzzy,
}

/// What `n` does past the last unread article.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NextGroup {
    Off,
    /// `Z n` never asks which group, and so Gnus' other value is the same.
    #[serde(alias = "slightly-quietly")]
    Ask,
    /// topi asks unless the cursor is on the last article.
    #[serde(rename = "almost-quietly")]
    AlmostQuietly,
    Quietly,
}

/// Where the cursor starts.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Start {
    UnseenOrUnread,
    Unread,
    Unseen,
    First,
    Best,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Horizontal,
    Vertical,
}

/// A look for the lines that meet all of its conditions.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Highlight {
    #[serde(deserialize_with = "super::parsed")]
    pub look: Look,
    /// Signs of either column.
    marks: Option<String>,
    score_above: Option<i64>,
    score_below: Option<i64>,
    from: Option<Pattern>,
    subject: Option<Pattern>,
    pub function: Option<String>,
}

impl Highlight {
    /// Whether the article meets every condition but `function`, which the caller asks.
    pub fn suits(&self, article: &Article, signs: [char; 2]) -> bool {
        let matches = |pattern: &Option<Pattern>, field| {
            pattern.as_ref().is_none_or(|it| it.0.is_match(article.overview.get(field)))
        };
        self.marks.as_ref().is_none_or(|marks| marks.contains(signs))
            && self.score_above.is_none_or(|score| article.score > score)
            && self.score_below.is_none_or(|score| article.score < score)
            && matches(&self.from, Field::From)
            && matches(&self.subject, Field::Subject)
    }
}

/// Declares each setting once: with its default, and so that a group can have its own.
macro_rules! summary_settings {
    ($($(#[$attribute:meta])* $visibility:vis $name:ident: $type:ty = $default:expr,)*) => {
        #[derive(Clone, Deserialize)]
        #[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
        pub struct SummaryConfig {
            $($(#[$attribute])* $visibility $name: $type,)*
        }

        impl Default for SummaryConfig {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl SummaryConfig {
            /// With the settings of `table` in place of its own.
            pub fn overridden(&self, table: &toml::Table) -> Result<Self, ValueError> {
                let given = Self::deserialize(table.clone())?;
                let is_given = |name: &str| table.contains_key(&name.replace('_', "-"));
                Ok(Self {
                    $($name: if is_given(stringify!($name)) { given.$name } else { self.$name.to_owned() },)*
                })
            }
        }
    };
}

summary_settings! {
    #[serde(deserialize_with = "super::parsed")]
    pub line_format: LineFormat = super::built_in(SummaryLine::DEFAULT_FORMAT),
    /// For results from more than one group.
    #[serde(deserialize_with = "super::parsed")]
    pub search_line_format: LineFormat =
        super::built_in("%U%R %10&date;  %-16,16f %-10,10g %&tree;%s%&tags;"),
    #[serde(deserialize_with = "super::parsed")]
    pub pick_line_format: LineFormat = super::built_in("%4P %U%R %10&date;  %-18,18f  %&tree;%s"),
    #[serde(deserialize_with = "super::parsed")]
    pub tree_line_format: LineFormat = super::built_in("%[%-3,3n%]"),
    #[serde(deserialize_with = "super::parsed_some")]
    pub mode_line_format: Option<LineFormat> = None,
    pub highlight: Vec<Highlight> = Vec::new(),
    pub user_date: Vec<DateByAge> = Vec::new(),
    pub marks: MarkSigns = MarkSigns::default(),

    threads: bool = true,
    #[serde(deserialize_with = "super::parsed")]
    gather: Gather = Gather::default(),
    gather_limit: Option<std::num::NonZeroUsize> = None,
    #[serde(deserialize_with = "super::keyword")]
    pub false_root: FalseRoot = FalseRoot::default(),
    pub false_root_always: bool = false,
    #[serde(deserialize_with = "super::keyword")]
    pub sparse_threads: Sparse = Sparse::default(),
    #[serde(deserialize_with = "old_headers")]
    pub old_headers: OldHeaders = OldHeaders::Off,
    ignore_subject: bool = true,
    pub hide_threads: bool = false,
    /// Each thread is folded to one line, which stands for its newest article.
    pub conversations: bool = false,
    /// A mail group lists all that it has, read or not, and nothing that has left it.
    pub keep_read: bool = false,
    /// An open article pane shows whatever the cursor moves to.
    pub follow_cursor: bool = false,
    /// Under each line stand the first words of its article.
    pub preview: bool = false,
    /// Under each hit of a search stand the words that it was found by.
    pub snippets: bool = true,
    pub hide_killed: bool = true,
    #[serde(deserialize_with = "super::keyword")]
    pub thread_operations: ThreadReach = ThreadReach::All,
    pub thread_tree: TreePieces = TreePieces::default(),

    #[serde(deserialize_with = "sort_list")]
    sort: Option<(Sort, TieBreakers)> = None,
    /// The order of a summary without threads.
    #[serde(deserialize_with = "sort_list")]
    article_sort: Option<(Sort, TieBreakers)> = None,
    #[serde(deserialize_with = "reply_order")]
    subthread_sort: ReplyOrder = ReplyOrder::Arrival,
    pub sort_function: Option<String> = None,

    #[serde(deserialize_with = "flag_or_keyword")]
    pub goto_unread: GotoUnread = GotoUnread::True,
    pub check_current: bool = false,
    pub stop_at_end: bool = false,
    pub keep_dead: bool = false,
    #[serde(deserialize_with = "super::keyword")]
    pub auto_select_subject: Start = Start::UnseenOrUnread,
    #[serde(deserialize_with = "super::keyword")]
    pub auto_select_next: NextGroup = NextGroup::Ask,
    pub auto_select_same: bool = false,
    pub auto_extend: bool = true,
    pub suppress_duplicates: bool = false,
    pub duplicate_list_length: u32 = 10_000,

    pub pick: bool = false,
    pub binary: bool = false,
    pub tree: bool = false,
    #[serde(deserialize_with = "super::keyword")]
    pub tree_direction: Direction = Direction::Horizontal,
}

impl SummaryConfig {
    /// With no line that is not an article; only the reader has those.
    pub fn threading(&self) -> Threading {
        let (sort, ties) = self.order(self.threads);
        let has_dummies = self.false_root == FalseRoot::Dummy;
        Threading {
            threads: self.threads,
            gather: self.gather,
            gather_limit: self.gather_limit.map(usize::from),
            false_root: if has_dummies { FalseRoot::None } else { self.false_root },
            dummy_for_all: false,
            sparse: Sparse::Off,
            ignore_subject: self.ignore_subject,
            sort,
            ties,
            replies: self.subthread_sort,
            seed: fastrand::u64(..),
        }
    }

    /// For a summary with threads, or without.
    pub fn order(&self, threads: bool) -> (Sort, TieBreakers) {
        let (sort, ties) = self.article_sort.filter(|_| !threads).or(self.sort).unwrap_or_default();
        match self.sort_function {
            Some(_) => (Sort { key: SortKey::Function, reverse: false }, ties.then(sort)),
            None => (sort, ties),
        }
    }
}

fn old_headers<'de, D: Deserializer<'de>>(deserializer: D) -> Result<OldHeaders, D::Error> {
    match toml::Value::deserialize(deserializer)? {
        toml::Value::Integer(count @ 0..) => Ok(OldHeaders::Among(count as u64)),
        other => super::keyword(other).map_err(|error| D::Error::custom(error.message())),
    }
}

/// `true` and `false` count as words.
fn flag_or_keyword<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    let word = match toml::Value::deserialize(deserializer)? {
        toml::Value::Boolean(flag) => flag.to_string().into(),
        other => other,
    };
    super::keyword(word).map_err(|error| D::Error::custom(error.message()))
}

/// `"as-threads"`, or what `sort` takes.
fn reply_order<'de, D: Deserializer<'de>>(deserializer: D) -> Result<ReplyOrder, D::Error> {
    let written = toml::Value::deserialize(deserializer)?;
    if written.as_str() == Some("as-threads") {
        return Ok(ReplyOrder::AsThreads);
    }
    let order = sort_list(written).map_err(|error| D::Error::custom(error.message()))?;
    Ok(order.map_or(ReplyOrder::Arrival, |(sort, ties)| ReplyOrder::By(sort, ties)))
}

/// One key, or a list of them.
fn sort_list<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<(Sort, TieBreakers)>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a sort key, such as \"-date\", or a list of them")]
    enum Written {
        One(String),
        List(Vec<String>),
    }
    let names = match Written::deserialize(deserializer)? {
        Written::One(name) => vec![name],
        Written::List(names) => names,
    };
    let list: Result<Vec<Sort>, _> = names.iter().map(|name| name.parse()).collect();
    list.and_then(Sort::of_list).map(Some).map_err(D::Error::custom)
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SaveFormat {
    Mbox,
    /// Babyl if the file is that already, else mbox.
    Rmail,
    Mh,
    /// The decoded article, appended.
    File,
    /// The decoded article, in place of what the file held.
    Write,
    /// The decoded body, appended.
    Body,
}

/// How often saving asks for a name.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Prompting {
    #[serde(rename = "false")]
    Never,
    #[serde(rename = "true")]
    Once,
    Always,
}

/// What a file is called after.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Naming {
    Group,
    Sender,
}

/// Where the articles that match a query are likely to be wanted.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SaveRule {
    #[serde(default, deserialize_with = "super::query")]
    pub query: Option<String>,
    pub file: Option<PathBuf>,
    pub group: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SaveConfig {
    pub directory: Option<PathBuf>,
    /// The format that `o` saves in.
    #[serde(deserialize_with = "super::keyword")]
    pub format: SaveFormat,
    #[serde(deserialize_with = "flag_or_keyword")]
    pub prompt: Prompting,
    #[serde(deserialize_with = "super::keyword")]
    pub name_after: Naming,
    pub name_function: Option<String>,
    /// If not, each dot of a group's name starts a folder.
    pub long_file_names: bool,
    /// The headers that decoded text keeps. With none, all.
    pub headers: Vec<String>,
    pub rule: Vec<SaveRule>,
    /// `X o` writes a digest.
    pub digest: bool,
    /// Of the files that unpacking leaves out.
    pub ignored_names: Vec<Pattern>,
    pub ignored_types: Vec<Pattern>,
    #[serde(deserialize_with = "super::command")]
    pub print_command: Option<Vec<String>>,
    #[serde(deserialize_with = "super::command")]
    pub muttprint_command: Option<Vec<String>>,
}

impl Default for SaveConfig {
    fn default() -> Self {
        Self {
            directory: None,
            format: SaveFormat::Rmail,
            prompt: Prompting::Once,
            name_after: Naming::Group,
            name_function: None,
            long_file_names: true,
            headers: Vec::new(),
            rule: Vec::new(),
            digest: false,
            ignored_names: Vec::new(),
            ignored_types: Vec::new(),
            print_command: None,
            muttprint_command: None,
        }
    }
}
