//! Which articles expire once they are old enough.

use std::sync::Arc;

use topi_backends::ServerConfig;
use topi_mirror::Group;
use topi_model::{Mark, MarkSet, NumberSet};

use crate::config::intake::ExpiryConfig;
use crate::services::layout::LayoutStore;

/// Total expiry spares the articles that have one of these marks.
const SPARED: [Mark; 4] = [Mark::Draft, Mark::Unsendable, Mark::Persistent, Mark::Spam];

/// Tells which articles can expire.
pub struct ExpiryRules {
    pub(crate) settings: Arc<ExpiryConfig>,
    pub(crate) servers: Vec<ServerConfig>,
    pub(crate) layout: Arc<LayoutStore>,
}

impl ExpiryRules {
    /// Mail expires only on configured servers: not in drafts, the queue or a path opened ad hoc.
    pub fn can_expire(&self, group: &Group) -> bool {
        group.is_writable()
            && !group.is_share_group()
            && self.servers.iter().any(|server| server.name == group.name.server)
            && self.layout.parameters(&group.name).flag("read-only") != Some(true)
    }

    /// Whether reading an article marks it expirable. This never waits.
    pub fn auto_expires(&self, group: &Group) -> bool {
        self.layout.parameters(&group.name).flag("auto-expire") == Some(true)
            && self.can_expire(group)
            && !group.is_trash()
    }

    /// The articles that expire once they are old enough. This never waits.
    pub fn expirable(&self, group: &Group) -> NumberSet {
        if !self.can_expire(group) {
            return NumberSet::new();
        }
        let marks = &group.marks;
        let read = marks.with(Mark::Read) - marks.kept();
        let mut numbers = &read & marks.get(Mark::Expirable);
        if self.layout.parameters(&group.name).flag("total-expire") == Some(true) {
            numbers |= SPARED.iter().fold(read, |read, mark| read - marks.get(*mark));
        }
        if let Some(last) = marks.present.max().filter(|_| self.settings.keep_last_article) {
            numbers.remove(last);
        }
        numbers
    }

    /// Whether any of the group's articles can be waiting to expire.
    pub(crate) fn has_waits(&self, group: &Group) -> bool {
        self.can_expire(group)
            && (self.layout.parameters(&group.name).flag("total-expire") == Some(true)
                || !group.marks.get(Mark::Expirable).is_empty())
    }

    /// Whether an article with these marks is expirable once it has been filed in `to`.
    pub(crate) fn is_expirable_in(&self, marks: MarkSet, to: &Group) -> bool {
        let is_done_with = marks.has(Mark::Read) && !marks.is_kept();
        self.auto_expires(to)
            && (marks.has(Mark::Expirable) || (is_done_with && self.settings.mark_moved_expirable))
    }
}

#[cfg(test)]
mod tests {
    use topi_model::{ArticleSet, MarkEdit};

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn read_mail_expires_only_where_a_parameter_says_so_and_never_if_ticked() {
        let fixture = Fixture::new("[[parameters]]\ngroups = ['lists']\ntotal-expire = true");
        let rules = service!(ExpiryRules {
            settings: fixture.config.expiry.clone(),
            servers: fixture.config.servers.clone(),
            layout: fixture.layout(),
        });
        for group in ["INBOX", "lists"] {
            for marks in [&[Mark::Read][..], &[Mark::Read, Mark::Ticked], &[]] {
                let article = ArticleSet::from_iter([fixture.deliver(group, "Subject: a\n\nb")]);
                let edit = MarkEdit { add: MarkSet::of(marks), remove: MarkSet::NONE };
                fixture.mirror.edit_marks(&article, edit).unwrap();
            }
        }
        assert!(rules.expirable(&fixture.group("INBOX")).is_empty());
        assert_eq!(Vec::from_iter(rules.expirable(&fixture.group("lists"))), [1]);
    }
}
