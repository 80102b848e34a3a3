//! Which folders a search passes over unless it names them.

use topi_mirror::Group;
use topi_model::ArticleSet;
use topi_query::{Expr, FolderRole, Purpose, Query, Term, names_group};

use super::view::View;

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
