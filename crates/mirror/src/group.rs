//! A group at one moment.

use std::sync::Arc;

use topi_backends::diary::Reminders;
use topi_backends::{Backend, Capability, Empty, GroupRef};
use topi_model::{ArticleSet, GroupId, GroupMarks, GroupName, Level, NumberSet};
use topi_store::{Definition, GroupRecord, Members};

use crate::{AD_HOC_SERVER, Link, Selection, Server, Status, Store};

pub const GUIDE: &str = "topi:guide";

/// A group at one moment. Cheap to copy.
#[derive(Clone)]
pub struct Group {
    pub id: GroupId,
    pub name: GroupName,
    pub level: Level,
    pub marks: Arc<GroupMarks>,
    /// What a folder is for, such as `trash`; or empty.
    pub role: String,
    /// Changes that have yet to reach the store.
    pub waiting: u32,
    /// Only a virtual group has this. Its `marks` give its counts, and nothing more.
    pub view: Option<Arc<Virtual>>,
    pub(crate) revision: i64,
    pub(crate) token: String,
    pub server: Arc<Server>,
}

impl Group {
    pub fn for_view(record: GroupRecord, counts: GroupMarks, view: Arc<Virtual>) -> Self {
        let GroupRecord { id, name, level, role, token, .. } = record;
        let server =
            Arc::new(Server::built_in(&name.server, &Empty::VIRTUAL, Arc::new(Empty), true));
        Self {
            id,
            name,
            level,
            marks: Arc::new(counts),
            role,
            waiting: 0,
            view: Some(view),
            revision: 1,
            token,
            server,
        }
    }

    /// Whether nothing has happened to a real group between these two moments.
    pub(crate) fn is_as(&self, other: &Self) -> bool {
        let Self { id, name, level, marks, role, waiting, view: _, revision, token, server } = self;
        (*id, *level, *waiting, *revision) == (other.id, other.level, other.waiting, other.revision)
            && (name, role, token) == (&other.name, &other.role, &other.token)
            && Arc::ptr_eq(marks, &other.marks)
            && Arc::ptr_eq(server, &other.server)
    }

    /// A group's counts are unknown until its store has been listed once.
    pub fn has_been_listed(&self) -> bool {
        self.revision > 0
    }

    /// The name of its server's type, for showing. Code that decides asks [`Self::has`].
    pub fn type_name(&self) -> &'static str {
        self.server.type_name()
    }

    pub fn has(&self, capability: Capability) -> bool {
        self.server.has(capability)
    }

    pub fn is_writable(&self) -> bool {
        self.server.held_marks().is_some()
    }

    /// Whether the group was opened by its path.
    pub fn is_ad_hoc(&self) -> bool {
        self.name.server == AD_HOC_SERVER
    }

    pub fn is_remote(&self) -> bool {
        self.server.link().is_some()
    }

    pub fn server_status(&self) -> Status {
        self.server.link().map_or(Status::Local, Link::status)
    }

    pub fn reminders(&self) -> Option<&Reminders> {
        self.server.reminders()
    }

    pub fn is_diary(&self) -> bool {
        self.reminders().is_some()
    }

    pub fn is_news(&self) -> bool {
        self.server.is_news()
    }

    /// The articles whose overviews are mirrored without being asked for.
    pub fn window(&self) -> NumberSet {
        self.server
            .link()
            .map_or(Selection::All, |link| Selection::Newest(link.config.window))
            .of(&self.marks)
    }

    pub fn select(&self, numbers: NumberSet) -> ArticleSet {
        ArticleSet::of_group(self.id, numbers)
    }

    /// Every article of these groups.
    pub fn articles_of<'a>(groups: impl IntoIterator<Item = &'a Self>) -> ArticleSet {
        ArticleSet::from_groups(
            groups
                .into_iter()
                .filter(|group| group.view.is_none())
                .map(|group| (group.id, group.marks.present.clone())),
        )
    }

    pub fn files(&self) -> Option<&dyn Backend> {
        if let Store::Files(backend) = &self.server.store { Some(&**backend) } else { None }
    }

    pub fn on_server(&self) -> GroupRef<'_> {
        GroupRef { name: &self.name.name, token: &self.token }
    }
}

/// What a virtual group stands for at one moment.
pub struct Virtual {
    /// `None` for a combined group from the configuration.
    pub definition: Option<Definition>,
    /// The real groups that the view looks in.
    pub scope: Vec<GroupId>,
    pub members: Members,
}

impl Virtual {
    /// Whether the view holds every article of its groups, so that there is nothing to search for.
    pub fn is_combined(&self) -> bool {
        self.definition.as_ref().is_none_or(is_combined)
    }

    pub fn articles(&self) -> ArticleSet {
        let mut all = self.members.hits.clone();
        all |= &self.members.copies;
        all
    }

    /// The view's articles, as `selection` picks them in each of the real `groups`.
    pub fn select(&self, groups: &[Group], selection: Selection) -> ArticleSet {
        let in_scope = groups.iter().filter(|group| self.scope.contains(&group.id));
        &ArticleSet::from_groups(in_scope.map(|group| (group.id, selection.of(&group.marks))))
            & &self.articles()
    }
}

pub fn is_combined(definition: &Definition) -> bool {
    definition.is_search() && matches!(definition.query.trim(), "" | "*")
}
