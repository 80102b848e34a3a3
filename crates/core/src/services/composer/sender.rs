//! Keeping a draft's sender, its way out and its copy with one account.

use topi_compose::SMTP_METHOD;
use topi_compose::addresses::is_whole;
use topi_mirror::{Result, Task};
use topi_model::mail::Mailbox;

use super::{Composer, Start};
use crate::services::drafts::Writing;
use crate::services::styles::StyleContext;

impl Composer {
    /// The server in which a message is begun. An article's own counts before the group's, which
    /// may be a search.
    pub(super) fn server_of(&self, start: &Start) -> Result<Option<String>> {
        let article = start.about.or(start.originals.first().copied());
        let of_article = article.map(|id| self.mirror.known_group(id.group)).transpose()?;
        let group = of_article.map(|it| it.name).or(start.group.clone());
        Ok(start.account.clone().or(group.map(|it| it.server)))
    }

    /// The server of the account that `sender` writes as, and the groups for the copy.
    pub(super) fn account_and_copies(
        &self,
        sender: &str,
        mut context: StyleContext,
        task: &Task,
    ) -> Result<(Option<String>, Vec<String>)> {
        let account = self.identities.account_for(sender, context.server).map(|it| it.server);
        // What a group says of copies is for the mail of its own account.
        let of_group = context.group.and_then(|it| self.identities.account_of(&it.server));
        if of_group.is_some_and(|it| it.is_separate() && Some(&it.server) != account.as_ref()) {
            context.group = None;
        }
        Ok((account, self.sent_copies.archive_groups(sender, &context, task)?))
    }

    /// If From has become another account's, the way out and the copy follow. Groups that the
    /// user has put in Gcc stay, and so does a way out that was named in the same step.
    pub fn follow_sender(&self, writing: &mut Writing, task: &Task) -> Result<()> {
        let Writing { draft, entry, .. } = writing;
        let record = &mut entry.record;
        let sender = Mailbox::parse_author(draft.get("From").unwrap_or_default()).address;
        let account = self.identities.account_for(&sender, record.account.as_deref());
        if is_whole(&sender) && account.map(|it| it.server) != record.account {
            let context = StyleContext {
                group: record.group(),
                server: record.account.as_deref(),
                is_news: draft.is_news(),
                ..StyleContext::default()
            };
            let (account, copies) = self.account_and_copies(&sender, context, task)?;
            let listed = Vec::from_iter(draft.list("Gcc").into_iter().map(String::from));
            if let Some(usual) = &record.usual_copies
                && (usual.is_empty() || listed.iter().any(|name| usual.contains(name)))
            {
                let added = listed.iter().filter(|it| !usual.contains(it) && !copies.contains(it));
                let all = Vec::from_iter(copies.iter().chain(added).map(String::as_str));
                draft.set_or_remove("Gcc", &all.join(", "));
            }
            if draft.get(SMTP_METHOD) == record.usual_way.as_deref() {
                draft.remove(SMTP_METHOD);
            }
            record.account = account;
            record.usual_copies = record.usual_copies.is_some().then_some(copies);
        }
        record.usual_way = draft.get(SMTP_METHOD).map(String::from);
        Ok(())
    }
}
