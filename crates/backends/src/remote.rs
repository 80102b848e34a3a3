//! Servers across a network. [`Remote`] reads; all else is a capability that a server may lack.
//! Every call is a batch.
//!
//! Articles go by numbers that rise with arrival. The back end chooses them, and nothing above it
//! takes them for the server's ids. One whose server has strings for ids keeps a table of them in
//! [`crate::Environment::data_folder`], and reports [`Contents::is_renumbered`] if that is lost.

use topi_model::{Control, GroupMarks, MarkChange, MarkSet, Number, NumberSet, Overview};

use crate::{Error, Result, Stored};

/// A group as its server lists it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GroupInfo {
    pub name: String,
    /// What a folder is for, such as `trash`; or empty.
    pub role: &'static str,
    /// An estimate of how many articles the group has.
    pub articles: Option<u64>,
}

/// A group whose numbers are those of the [`Contents`] that came with this token.
#[derive(Clone, Copy)]
pub struct GroupRef<'a> {
    pub name: &'a str,
    /// Empty if the group has not been checked yet.
    pub token: &'a str,
}

/// What a group holds now.
pub struct Contents {
    /// Lets the next check ask only for changes.
    pub token: String,
    pub marks: GroupMarks,
    /// The old numbers mean nothing any more.
    pub is_renumbered: bool,
    /// The server shows only its newest articles, so the older known ones were kept.
    pub is_capped: bool,
}

/// What becomes of a message that is taken out of a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FolderKind {
    /// The message is gone. On Gmail, only Trash and Spam are such folders.
    Plain,
    /// The message loses this label, and keeps the others and its place in All Mail.
    Label,
    /// Gmail's All Mail: the message stays, unless it goes to Trash or Spam.
    AllMail,
}

pub type Sink<'a, T> = &'a mut dyn FnMut(Number, T) -> Result<()>;

/// Some articles of one group, as a part of a request about many.
#[derive(Clone)]
pub struct Wanted<'a> {
    pub group: GroupRef<'a>,
    pub numbers: NumberSet,
}

/// Like [`Sink`], and first gets the index of the [`Wanted`] that the article is of.
pub type IndexedSink<'a, T> = &'a mut dyn FnMut(usize, Number, T) -> Result<()>;

/// How each [`Wanted`] went. What concerns the whole server fails the whole call instead.
pub type Outcomes = Vec<Result<()>>;

/// The least that is needed of a message. A server may give more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Whole,
    /// All but large attachments.
    Text,
    /// The types and file names of its parts.
    Outline,
}

#[derive(Clone)]
pub struct Fetched {
    pub stored: Stored,
    /// This is less than the whole message.
    pub is_abridged: bool,
}

/// What a server calls a message in all its groups, and the thread that it counts it to.
pub struct Identity {
    pub message: String,
    /// If the thread goes by its first message, this is that one's `message`.
    pub thread: String,
}

/// Does `work` for each item in turn, until the whole server fails.
pub(crate) fn one_by_one<I, T>(
    items: impl IntoIterator<Item = I>,
    mut work: impl FnMut(I) -> Result<T>,
) -> Result<Vec<Result<T>>> {
    let apart = |item| match work(item) {
        Err(error @ (Error::Net(_) | Error::Cancelled(_))) => Err(error),
        outcome => Ok(outcome),
    };
    items.into_iter().map(apart).collect()
}

/// For each group: its contents, `None` if unchanged, or why there is no telling.
pub type Checked = Vec<Result<Option<Contents>>>;

/// Text that the server can look for.
#[derive(Clone, Copy)]
pub enum Sought<'a> {
    /// In the server's own language: IMAP's, or Gmail's.
    Raw(&'a str),
    Body(&'a str),
    /// In the body, the subject or an address.
    Anywhere(&'a str),
    Header(&'a str, &'a str),
    /// Written on or after the day of this moment, or before it; in any time zone.
    Since(i64),
    Before(i64),
}

pub trait Remote: Send + Sync {
    /// Connects and logs in. Gives what the server offers, for people to read.
    fn probe(&self, control: &Control) -> Result<String>;

    fn disconnect(&self);

    fn groups(&self, control: &Control) -> Result<Vec<GroupInfo>>;

    /// If every client has the same numbers for the group's articles, a name that changes when
    /// they do, as far as the server tells.
    fn shared_numbering(&self, _: GroupRef) -> Option<String> {
        None
    }

    /// Each group comes with what the server last reported of it.
    fn check(&self, groups: &[(GroupRef, GroupMarks)], control: &Control) -> Result<Checked>;

    /// Like [`Self::check`], also where the server cannot tell which marks have changed and
    /// all must be fetched.
    fn check_all_marks(
        &self,
        groups: &[(GroupRef, GroupMarks)],
        control: &Control,
    ) -> Result<Checked> {
        self.check(groups, control)
    }

    /// Articles that are not there are left out, here and in [`Self::articles`]. If the server
    /// fails to give some, `sink` gets the others before [`crate::Error::Unfetched`] names those.
    fn overviews(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Overview>,
    ) -> Result<()>;

    fn articles(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Stored>,
    ) -> Result<()>;

    /// [`Self::overviews`] for many groups, the most urgent first, in as few round trips as the
    /// server allows.
    fn fetch_overviews(
        &self,
        wanted: &[Wanted],
        control: &Control,
        sink: IndexedSink<Overview>,
    ) -> Result<Outcomes> {
        one_by_one(wanted.iter().enumerate(), |(index, Wanted { group, numbers })| {
            self.overviews(*group, numbers, control, &mut |number, it| sink(index, number, it))
        })
    }

    /// Like [`Self::fetch_overviews`], for the messages.
    fn fetch_articles(
        &self,
        wanted: &[Wanted],
        extent: Extent,
        control: &Control,
        sink: IndexedSink<Fetched>,
    ) -> Result<Outcomes> {
        one_by_one(wanted.iter().enumerate(), |(index, Wanted { group, numbers })| {
            let mut rest = numbers.clone();
            if let Some(parts) = self.parts().filter(|_| extent == Extent::Text) {
                for number in numbers.iter().rev() {
                    if let Some(bytes) = parts.abridged(*group, number, control)? {
                        let stored = Stored { bytes, arrival: 0 };
                        sink(index, number, Fetched { stored, is_abridged: true })?;
                        rest.remove(number);
                    }
                }
            }
            if rest.is_empty() {
                return Ok(());
            }
            self.articles(*group, &rest, control, &mut |number, stored| {
                sink(index, number, Fetched { stored, is_abridged: false })
            })
        })
    }

    /// What the server has said for the user's eyes since the last call.
    fn take_alerts(&self) -> Vec<String> {
        Vec::new()
    }

    /// This may be `None` until the server has been spoken to.
    fn labels(&self) -> Option<&dyn Labels> {
        None
    }

    fn marks(&self) -> Option<&dyn Marks> {
        None
    }

    fn filing(&self) -> Option<&dyn Filing> {
        None
    }

    fn folders(&self) -> Option<&dyn Folders> {
        None
    }

    fn parts(&self) -> Option<&dyn Parts> {
        None
    }

    fn search(&self) -> Option<&dyn Search> {
        None
    }

    fn watch(&self) -> Option<&dyn Watch> {
        None
    }

    fn access(&self) -> Option<&dyn Access> {
        None
    }

    fn news(&self) -> Option<&dyn NewsServer> {
        None
    }

    fn submission(&self) -> Option<&dyn crate::Submission> {
        None
    }
}

/// Having one message in several groups, with one set of marks.
pub trait Labels {
    /// Articles that the server will not tell of are left out.
    fn identify(
        &self,
        wanted: &[Wanted],
        control: &Control,
        sink: IndexedSink<Identity>,
    ) -> Result<()>;
}

/// Keeping the user's marks and keywords.
pub trait Marks {
    /// The marks that the server may be able to hold.
    fn held_marks(&self) -> MarkSet;

    /// Applies the changes in order. Gives the marks that this group turns out not to keep.
    fn store_marks(
        &self,
        group: GroupRef,
        changes: &[MarkChange],
        control: &Control,
    ) -> Result<MarkSet>;

    /// Applies the changes in order. Gives the tags that this group turns out not to keep, which
    /// topi then keeps itself.
    fn store_tags(
        &self,
        group: GroupRef,
        changes: &[topi_model::TagChange],
        control: &Control,
    ) -> Result<Vec<String>>;
}

/// Adding, copying, moving and removing articles.
pub trait Filing {
    /// No article that arrives from now on has a lower number.
    fn next_number(&self, group: &str, control: &Control) -> Result<Number>;

    /// The articles from `first` on.
    fn arrivals(&self, group: &str, first: Number, control: &Control) -> Result<Vec<Overview>>;

    /// This and [`Self::append`] are never repeated by themselves: after a lost connection, only
    /// [`Self::arrivals`] can tell whether they happened. A move from All Mail to a label is a copy.
    fn transfer(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        to: &str,
        and_remove: bool,
        control: &Control,
    ) -> Result<()>;

    fn append(
        &self,
        to: &str,
        message: &Stored,
        marks: MarkSet,
        tags: &[&str],
        control: &Control,
    ) -> Result<()>;

    fn folder_kind(&self, group: &str, control: &Control) -> Result<FolderKind>;

    /// Takes articles out of this one folder. [`FolderKind::AllMail`] refuses.
    fn remove(&self, group: GroupRef, numbers: &NumberSet, control: &Control) -> Result<()>;

    /// Deletes articles for good, under every label that they have.
    fn destroy(&self, group: GroupRef, numbers: &NumberSet, control: &Control) -> Result<()>;
}

/// Fetching less than a whole article.
pub trait Parts {
    /// Each article's header block alone.
    fn heads(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Stored>,
    ) -> Result<()>;

    /// The message without its large attachments, if it has any that can be left out.
    fn abridged(
        &self,
        group: GroupRef,
        number: Number,
        control: &Control,
    ) -> Result<Option<Vec<u8>>>;
}

/// Articles, each with how well it fits.
pub type Ranks = Vec<(Number, u8)>;

/// Searching on the server.
pub trait Search {
    /// `None` if the server cannot search for such text.
    fn search_group(
        &self,
        group: GroupRef,
        all: &[Sought],
        control: &Control,
    ) -> Result<Option<NumberSet>>;

    /// Searches several groups, in fewer commands if the server allows.
    fn search_groups(
        &self,
        groups: &[GroupRef],
        all: &[Sought],
        control: &Control,
    ) -> Result<Vec<Result<Option<NumberSet>>>>;

    /// How well articles fit any of these, from 1 to 100. Empty if the server cannot tell.
    fn rank(&self, group: GroupRef, any: &[Sought], control: &Control)
    -> Result<Vec<(Number, u8)>>;

    /// [`Self::rank`] for several groups, in fewer round trips if the server allows.
    fn rank_groups(
        &self,
        groups: &[GroupRef],
        any: &[Sought],
        control: &Control,
    ) -> Result<Vec<Result<Ranks>>> {
        one_by_one(groups, |&group| self.rank(group, any, control))
    }
}

/// Being told of changes without asking.
pub trait Watch {
    /// Calls `on_change` once it is watching and then at each change, until stopped. Returns at
    /// once if the server cannot tell of changes.
    fn watch_group(&self, group: &str, control: &Control, on_change: &dyn Fn()) -> Result<()>;
}

/// Making, renaming and deleting folders.
pub trait Folders {
    fn create_group(&self, name: &str, control: &Control) -> Result<()>;

    /// Gives the old and new name of the folder and of each folder under it.
    fn rename_group(
        &self,
        name: &str,
        new_name: &str,
        control: &Control,
    ) -> Result<Vec<(String, String)>>;

    /// Refuses a folder unless the server says that it is empty.
    fn delete_group(&self, name: &str, control: &Control) -> Result<()>;
}

/// Sharing folders with other users.
pub trait Access {
    /// Who has which rights, in the letters of RFC 4314.
    fn rights(&self, group: &str, control: &Control) -> Result<Vec<(String, String)>>;

    /// Empty `rights` take them all away; a leading `+` or `-` adds or takes some.
    fn set_rights(&self, group: &str, who: &str, rights: &str, control: &Control) -> Result<()>;
}

/// A server of public groups, too many to follow them all.
pub trait NewsServer {
    /// Names and descriptions, of one group or of all.
    fn descriptions(&self, group: Option<&str>, control: &Control)
    -> Result<Vec<(String, String)>>;

    /// The groups made since `since`, and the server's time now; both in seconds since 1970.
    fn new_groups(&self, since: Option<i64>, control: &Control) -> Result<(Vec<String>, i64)>;

    fn article_by_id(&self, message_id: &str, control: &Control) -> Result<Option<Vec<u8>>>;

    /// Those of these articles that have a header, each with only that. `None` if the server will
    /// not tell.
    fn header(
        &self,
        group: &str,
        name: &str,
        numbers: &NumberSet,
        control: &Control,
    ) -> Result<Option<Vec<(Number, topi_mime::Message)>>>;

    /// `false` only if the server says that it takes no posts, or none for this group.
    fn takes_posts(&self, group: &str, control: &Control) -> Result<bool>;

    /// Never repeated by itself.
    fn post(&self, message: &[u8], control: &Control) -> Result<()>;
}
