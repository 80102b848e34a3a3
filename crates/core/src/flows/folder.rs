//! Deleting a folder or a saved search, and what to ask the user first.

use topi_mirror::{Group, Result, Task};
use topi_model::text::counted;

use crate::Client;

/// What becomes of a deleted folder's mail.
#[derive(Clone, Copy, PartialEq)]
pub enum Mail {
    ToTrash,
    ForGood,
}

pub struct Deletion {
    /// The group as it was just listed. If mail comes to it after that, it is not deleted.
    pub group: Group,
    mail: Mail,
}

impl Deletion {
    /// Lists a real group afresh, since the question tells how much it holds.
    pub fn plan(client: &Client, group: Group, mail: Mail, task: &Task) -> Result<Self> {
        let group = match group.view {
            Some(_) => group,
            None => client.folders.listed_whole(&group, task)?,
        };
        Ok(Self { group, mail })
    }

    /// How many articles go with the group. Those of a virtual group stay where they are.
    pub fn articles(&self) -> u64 {
        if self.group.view.is_some() { 0 } else { self.group.marks.present.len() }
    }

    /// Whether mail would be lost for good, which no front end may do without asking.
    pub fn loses_mail(&self) -> bool {
        self.mail == Mail::ForGood && self.articles() > 0
    }

    pub fn question(&self) -> String {
        let (name, articles) = (&self.group.name, counted(self.articles(), "article"));
        if self.group.view.is_some() {
            format!("Delete {name}? Its articles stay where they are.")
        } else if self.articles() == 0 {
            format!("Delete {name}, which is empty?")
        } else if self.loses_mail() {
            format!("Delete {name} and its {articles} for good?")
        } else {
            format!("Delete {name}, and put its {articles} in the trash?")
        }
    }

    pub fn carry_out(&self, client: &Client, task: &Task) -> Result<()> {
        client.folders.delete_group(&self.group, self.mail == Mail::ForGood, task)
    }
}
