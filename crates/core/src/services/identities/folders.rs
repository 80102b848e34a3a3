//! Where an account keeps what its user writes.

use topi_mirror::{Mirror, Result, Task};
use topi_model::GroupName;
use topi_query::FolderRole;

use super::{Account, Standing};
use crate::config::identity::StoreKind;

impl Account {
    /// The account's Sent or Drafts, which need not exist yet. A store that is not surely an
    /// account has only those that are there or that the settings name. `begun_in` tells which
    /// inbox is meant in a store with several.
    pub(crate) fn folder(
        &self,
        role: FolderRole,
        begun_in: Option<&GroupName>,
        mirror: &Mirror,
        task: &Task,
    ) -> Result<Option<GroupName>> {
        let server = mirror.servers.named(&self.server)?;
        if self.kind == StoreKind::Public || server.held_marks().is_none() {
            return Ok(None);
        }
        let mut groups = mirror.groups()?;
        if server.link().is_none() && groups.iter().all(|it| it.name.server != self.server) {
            // A store that cannot be read is reported where it is checked, and stops no writing.
            mirror.discover_unless_unmade(&server, task).ok();
            groups = mirror.groups()?;
        }
        let inbox = GroupName::new(&self.server, "INBOX");
        let of = begun_in.filter(|it| it.server == self.server).unwrap_or(&inbox);
        let may_be_made = self.kind == StoreKind::Mailbox
            || (self.kind == StoreKind::Maildirs && self.standing == Standing::Stated)
            || mirror.named_folder(role, &self.server).is_some();
        Ok(if may_be_made {
            Some(mirror.role_folder_name(role, of, &groups))
        } else {
            mirror.role_folder(role, of, &groups).map(|group| group.name.clone())
        })
    }
}
