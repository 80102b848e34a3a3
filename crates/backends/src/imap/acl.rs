//! Who may do what in a folder (RFC 4314).

use topi_model::Control;
use topi_model::text::safe_line;

use super::Imap;
use super::command::Command;
use super::reply::Reply;
use crate::{Access, Error, Result};

impl Imap {
    fn with_access_lists(&self, command: &Command, control: &Control) -> Result<Vec<Reply>> {
        self.pool.repeatable(control, |connection| {
            if connection.offers("ACL") {
                connection.run(command.clone())
            } else {
                Err(Error::Refused("it has no access lists".into()))
            }
        })
    }
}

impl Access for Imap {
    fn rights(&self, group: &str, control: &Control) -> Result<Vec<(String, String)>> {
        let data = self.with_access_lists(
            &Command::new("GETACL").string(self.wire_name(group, control)?),
            control,
        )?;
        let lists = data
            .iter()
            .filter(|reply| reply.kind == "ACL")
            .filter_map(|reply| reply.values.get(1..));
        Ok(lists
            .flat_map(|list| list.chunks_exact(2))
            .map(|pair| (safe_line(pair[0].text()).into(), safe_line(pair[1].text()).into()))
            .collect())
    }

    fn set_rights(&self, group: &str, who: &str, rights: &str, control: &Control) -> Result<()> {
        let command = Command::new(if rights.is_empty() { "DELETEACL" } else { "SETACL" })
            .string(self.wire_name(group, control)?)
            .string(who);
        self.with_access_lists(
            &if rights.is_empty() { command } else { command.string(rights) },
            control,
        )
        .map(drop)
    }
}
