//! `[summary]` and `[save]`.

use std::path::PathBuf;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_model::Field;
use topi_rules::{
    FalseRoot, Gather, LineFormat, Sort, SortKey, Sparse, SummaryLine, Threading, Ties,
};

use super::Pattern;
use super::look::Look;
use crate::Article;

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
}

/// What `n` does past the last unread article.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NextGroup {
    Off,
    Ask,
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
    /// The function aside.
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
            pub fn overridden(&self, table: &toml::Table) -> Result<Self, String> {
                let given = Self::deserialize(table.clone()).map_err(|error| error.message().to_owned())?;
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
        super::built_in("%U%R %10&date;  %-16,16f %-10,10g %&tree;%s"),
    #[serde(deserialize_with = "super::parsed")]
    pub pick_line_format: LineFormat = super::built_in("%4P %U%R %10&date;  %-18,18f  %&tree;%s"),
    #[serde(deserialize_with = "super::parsed")]
    pub tree_line_format: LineFormat = super::built_in("%[%-3,3n%]"),
    #[serde(deserialize_with = "super::parsed_some")]
    pub mode_line_format: Option<LineFormat> = None,
    pub highlight: Vec<Highlight> = Vec::new(),

    threads: bool = true,
    #[serde(deserialize_with = "super::parsed")]
    gather: Gather = Gather::default(),
    gather_limit: Option<std::num::NonZeroUsize> = None,
    #[serde(deserialize_with = "super::keyword")]
    pub false_root: FalseRoot = FalseRoot::default(),
    #[serde(deserialize_with = "super::keyword")]
    pub sparse_threads: Sparse = Sparse::default(),
    #[serde(deserialize_with = "super::keyword")]
    pub old_headers: OldHeaders = OldHeaders::Off,
    ignore_subject: bool = true,
    pub hide_threads: bool = false,
    pub hide_killed: bool = true,

    #[serde(deserialize_with = "sort_list")]
    sort: Option<(Sort, Ties)> = None,
    /// Without threads.
    #[serde(deserialize_with = "sort_list")]
    article_sort: Option<(Sort, Ties)> = None,
    pub sort_function: Option<String> = None,

    pub goto_unread: bool = true,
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
            sparse: Sparse::Off,
            ignore_subject: self.ignore_subject,
            sort,
            ties,
            seed: fastrand::u64(..),
        }
    }

    /// For a summary with threads, or without.
    pub fn order(&self, threads: bool) -> (Sort, Ties) {
        let (sort, ties) = self.article_sort.filter(|_| !threads).or(self.sort).unwrap_or_default();
        match self.sort_function {
            Some(_) => (Sort { key: SortKey::Function, reverse: false }, ties.then(sort)),
            None => (sort, ties),
        }
    }
}

/// One key, or a list of them.
fn sort_list<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<(Sort, Ties)>, D::Error> {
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
    let list: Result<Vec<Sort>, String> = names.iter().map(|name| name.parse()).collect();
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
    /// The same, in place of what the file held.
    Write,
    /// The decoded body, appended.
    Body,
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
    /// Of `o`.
    #[serde(deserialize_with = "super::keyword")]
    pub format: SaveFormat,
    pub prompt: bool,
    #[serde(deserialize_with = "super::keyword")]
    pub name_after: Naming,
    pub name_function: Option<String>,
    /// If not, each dot of a group's name starts a folder.
    pub long_file_names: bool,
    /// Those that decoded text keeps. With none, all.
    pub headers: Vec<String>,
    pub rule: Vec<SaveRule>,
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
            prompt: true,
            name_after: Naming::Group,
            name_function: None,
            long_file_names: true,
            headers: Vec::new(),
            rule: Vec::new(),
            print_command: None,
            muttprint_command: None,
        }
    }
}
