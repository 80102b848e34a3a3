//! What `in:` takes a folder for, and which folders a search passes over unless it names them.

use topi_backends::Capability;
use topi_model::ArticleSet;
use topi_query::{Expr, FolderRole, Purpose, Query, Term, names_group};

use super::View;
use crate::Group;

const SENT: [&str; 6] =
    ["sent", "sent items", "sent mail", "sent-mail", "sent messages", "gesendet"];
const DRAFTS: [&str; 3] = ["drafts", "draft", "entwürfe"];
const ARCHIVE: [&str; 3] = ["archive", "archives", "archiv"];

impl Group {
    /// By the server's role, or else by its usual name. `sent.2024-03` counts as `sent`.
    pub(super) fn place(&self) -> Option<FolderRole> {
        let name = self.name.name.to_lowercase();
        let last = name.rsplit(['/', '.']).next().unwrap_or_default();
        let is_under = |usual: &[&str]| name.split(['/', '.']).any(|it| usual.contains(&it));
        match self.role.as_str() {
            _ if self.is_trash() => Some(FolderRole::Trash),
            _ if self.is_junk() => Some(FolderRole::Junk),
            "sent" => Some(FolderRole::Sent),
            "drafts" => Some(FolderRole::Drafts),
            "archive" => Some(FolderRole::Archive),
            _ if self.is_news() => None,
            _ if DRAFTS.contains(&last) => Some(FolderRole::Drafts),
            _ if is_under(&SENT) => Some(FolderRole::Sent),
            _ if is_under(&ARCHIVE) => Some(FolderRole::Archive),
            _ => (last == "inbox").then_some(FolderRole::Inbox),
        }
    }

    /// Drafts, on any server, and what waits to be sent.
    pub fn is_unsent(&self) -> bool {
        self.has(Capability::Unsent) || self.place() == Some(FolderRole::Drafts)
    }
}

/// Whether a pattern picks out `group`, and does not merely sweep it up with ordinary groups, as
/// `work:*` does with `work:Trash`.
pub(crate) fn singles_out<'a>(
    pattern: &regex::Regex,
    group: &Group,
    all: impl IntoIterator<Item = &'a Group>,
) -> bool {
    let is_alike = |other: &Group| {
        other.is_discarded()
            || other.is_unsent()
            || other.name.name.eq_ignore_ascii_case(&group.name.name)
    };
    names_group(pattern, &group.name)
        && all.into_iter().filter(|other| names_group(pattern, &other.name)).all(is_alike)
}

/// Whether `expr` asks for this Trash, Junk or group of unsent mail.
pub(crate) fn is_named<'a>(
    expr: &Expr,
    group: &Group,
    all: impl IntoIterator<Item = &'a Group> + Clone,
) -> bool {
    expr.wants(&|term| match term {
        Term::In(FolderRole::Anywhere) => group.is_discarded(),
        Term::In(place) => group.place() == Some(*place),
        Term::Group(pattern) | Term::Folder(pattern) => singles_out(pattern, group, all.clone()),
        _ => false,
    })
}

pub(super) fn is_left_out<'a>(
    query: &Query,
    group: &Group,
    all: impl IntoIterator<Item = &'a Group> + Clone,
) -> bool {
    query.chosen.as_ref().is_some_and(|chosen| !chosen.contains(&group.id))
        && (group.is_discarded() || (query.purpose == Purpose::Changing && group.is_unsent()))
        && !is_named(&query.expr, group, all)
}

/// Those of `within` that the query passes over.
pub(super) fn left_out(query: &Query, within: &ArticleSet, view: &View) -> ArticleSet {
    let all = view.groups.values();
    within & &Group::articles_of(all.clone().filter(|it| is_left_out(query, it, all.clone())))
}
