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
    /// This is the style of the line.
    #[serde(deserialize_with = "super::parsed")]
    pub look: Look,
    /// One of these signs must be in either column of marks.
    marks: Option<String>,
    /// The article's score must be above this.
    score_above: Option<i64>,
    /// The article's score must be below this.
    score_below: Option<i64>,
    /// The From header must match.
    from: Option<Pattern>,
    /// The subject must match.
    subject: Option<Pattern>,
    /// This Lua function must return neither `nil` nor `false` for the article.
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
    /// This is the format of an article's line.
    #[serde(deserialize_with = "super::parsed")]
    pub line_format: LineFormat = super::built_in(SummaryLine::DEFAULT_FORMAT),
    /// This is the format of a line in results from more than one group.
    #[serde(deserialize_with = "super::parsed")]
    pub search_line_format: LineFormat =
        super::built_in("%U%R %10&date;  %-16,16f %-10,10g %&tree;%s%&tags;"),
    /// This is the format of a line in pick mode.
    #[serde(deserialize_with = "super::parsed")]
    pub pick_line_format: LineFormat = super::built_in("%4P %U%R %10&date;  %-18,18f  %&tree;%s"),
    /// This is the format of one article's box in the tree window.
    #[serde(deserialize_with = "super::parsed")]
    pub tree_line_format: LineFormat = super::built_in("%[%-3,3n%]"),
    /// This is the format of the summary's title.
    /// Default: a built-in title.
    #[serde(deserialize_with = "super::parsed_some")]
    pub mode_line_format: Option<LineFormat> = None,
    /// Each such table styles the lines of articles that meet all of its conditions. The first
    /// match counts.
    pub highlight: Vec<Highlight> = Vec::new(),
    /// Each such table is a date format for the field `%&user-date;`. The first one that covers an
    /// article's date is used.
    pub user_date: Vec<DateByAge> = Vec::new(),
    /// Each key is the name of a mark, and its value is the one character that is drawn for it.
    /// Default: Gnus' signs.
    pub marks: MarkSigns = MarkSigns::default(),

    /// Articles are shown in threads.
    threads: bool = true,
    /// This says what joins loose threads: a shared `subject`, a `fuzzy` one, shared `references`,
    /// or for `related` those and the subjects of replies. `auto` is `subject` in newsgroups and
    /// `related` elsewhere.
    #[serde(deserialize_with = "super::parsed")]
    gather: Gather = Gather::default(),
    /// Only this many characters of subjects are compared when threads are gathered.
    /// Default: no limit.
    gather_limit: Option<std::num::NonZeroUsize> = None,
    /// This says how gathered threads are shown: under the first of them (`adopt`), under a line
    /// with the subject (`dummy`), or one after another with (`none`) or without (`empty`) their
    /// subjects.
    #[serde(deserialize_with = "super::keyword")]
    pub false_root: FalseRoot = FalseRoot::default(),
    /// With `false-root = "dummy"`, every thread gets a line with its subject.
    pub false_root_always: bool = false,
    /// This says which missing ancestors get a line: `all` of them, or `some`, which are those
    /// where branches meet.
    #[serde(deserialize_with = "super::keyword")]
    pub sparse_threads: Sparse = Sparse::default(),
    /// This says which read ancestors are listed: `all`, or `some` from where branches meet, or
    /// with a number those among that many older articles. `invisible` only fetches them, for
    /// `/ T`.
    #[serde(deserialize_with = "old_headers")]
    pub old_headers: OldHeaders = OldHeaders::Off,
    /// A reply stays in its thread even if its subject is new.
    ignore_subject: bool = true,
    /// All threads are folded when you enter a group.
    pub hide_threads: bool = false,
    /// Each thread is folded to one line, which stands for its newest article.
    pub conversations: bool = false,
    /// A mail group lists all that it has, read or not, and nothing that has left it.
    pub keep_read: bool = false,
    /// An open article window shows whatever the cursor moves to.
    pub follow_cursor: bool = false,
    /// The first words of each article are shown under its line. Nothing is decrypted for this.
    pub preview: bool = false,
    /// The place where the words were found is shown under each hit of a search.
    pub snippets: bool = true,
    /// `T k` folds the thread that it kills.
    pub hide_killed: bool = true,
    /// This says which replies `T k`, `T #`, `T i` and `T l` reach: all of them, or those whose
    /// subject is the same or nearly so.
    #[serde(deserialize_with = "super::keyword")]
    pub thread_operations: ThreadReach = ThreadReach::All,
    /// These are the pieces that the field `%B` draws a thread with.
    pub thread_tree: TreePieces = TreePieces::default(),

    /// This is the order of threads. A `-` before a key reverses it, and in a list of up to 8 keys
    /// the last counts most.
    /// Default: `"number"`.
    #[serde(deserialize_with = "sort_list")]
    sort: Option<(Sort, TieBreakers)> = None,
    /// This is the order of a summary without threads.
    /// Default: that of `sort`.
    #[serde(deserialize_with = "sort_list")]
    article_sort: Option<(Sort, TieBreakers)> = None,
    /// This is the order of the replies to each article. `"as-threads"` follows `sort`.
    /// Default: `"number"`.
    #[serde(deserialize_with = "reply_order")]
    subthread_sort: ReplyOrder = ReplyOrder::Arrival,
    /// This Lua function returns a number or a string to sort an article by. It decides before
    /// `sort` does.
    pub sort_function: Option<String> = None,

    /// `d` and `E` move on to the next unread article, or with `false` to the next line. With
    /// `"never"`, `C-k`, `T k` and `SPC` also take any next article.
    #[serde(deserialize_with = "flag_or_keyword")]
    pub goto_unread: GotoUnread = GotoUnread::True,
    /// `n` and `p` show the article at the cursor if it is unread.
    pub check_current: bool = false,
    /// `SPC` at the end of an article does not go on to the next one.
    pub stop_at_end: bool = false,
    /// `C-x b` leads back to the summary that you last left with `q` or `c`, as it was.
    pub keep_dead: bool = false,
    /// This is the article that the cursor starts on.
    #[serde(deserialize_with = "super::keyword")]
    pub auto_select_subject: Start = Start::UnseenOrUnread,
    /// This says what `n` does past the last unread article: `ask` offers the next group, and
    /// `quietly` enters it. `almost-quietly` enters it unasked only from the last line.
    #[serde(deserialize_with = "super::keyword")]
    pub auto_select_next: NextGroup = NextGroup::Ask,
    /// `n` prefers an article with the same subject.
    pub auto_select_same: bool = false,
    /// `N` and `P` fetch articles from beyond the ends of the list.
    pub auto_extend: bool = true,
    /// Entering a group marks as read the articles whose Message-IDs were read in another summary.
    pub suppress_duplicates: bool = false,
    /// This says how many Message-IDs are remembered for `suppress-duplicates`.
    pub duplicate_list_length: u32 = 10_000,

    /// Summaries start in pick mode.
    pub pick: bool = false,
    /// Summaries start in binary mode.
    pub binary: bool = false,
    /// Summaries start with the tree window shown.
    pub tree: bool = false,
    /// This is the direction in which the tree window draws a thread.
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
    /// The rule applies to articles that match this query.
    /// Default: every article.
    #[serde(default, deserialize_with = "super::query")]
    pub query: Option<String>,
    /// This is the file that is offered for saving.
    pub file: Option<PathBuf>,
    /// This is the group that is offered for moving and copying.
    pub group: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SaveConfig {
    /// This is the folder in which the offered names start.
    /// Default: `$SAVEDIR`, or else `~/News`.
    pub directory: Option<PathBuf>,
    /// This is the format that `o` saves in. `file` and `body` append the decoded article or its
    /// body, and `write` replaces the file.
    #[serde(deserialize_with = "super::keyword")]
    pub format: SaveFormat,
    /// With `true`, topi asks once for a file name, and with `"always"` for each article. With
    /// `false`, each article is saved under the name that would be offered.
    #[serde(deserialize_with = "flag_or_keyword")]
    pub prompt: Prompting,
    /// This says what the offered file is named after.
    #[serde(deserialize_with = "super::keyword")]
    pub name_after: Naming,
    /// This Lua function returns a file name for an article, or `nil`. The name stays inside
    /// `directory`.
    pub name_function: Option<String>,
    /// A group's name is one file name. With `false`, each dot in it starts a folder.
    pub long_file_names: bool,
    /// These are the headers that decoded text keeps.
    /// Default: all when saving, and the shown ones when piping.
    pub headers: Vec<String>,
    /// Each such table offers a file or a group for the articles that match it.
    pub rule: Vec<SaveRule>,
    /// `X o` writes an RFC 1153 digest.
    pub digest: bool,
    /// Unpacking leaves out files whose names match.
    pub ignored_names: Vec<Pattern>,
    /// Unpacking leaves out files whose types match. The type is guessed from the name.
    pub ignored_types: Vec<Pattern>,
    /// This is the program that `A P` prints with.
    /// Default: `["lpr"]`.
    #[serde(deserialize_with = "super::command")]
    pub print_command: Option<Vec<String>>,
    /// This is the program that `O P` prints with.
    /// Default: `["muttprint"]`.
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
