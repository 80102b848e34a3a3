//! What a summary is called, on the screen and in Lua.

use topi_core::services::scripts::{Value, json};

use super::{Origin, Visit};
use crate::group_list::GroupList;

impl Visit {
    /// A group's name, or a search's query.
    pub fn name(&self, groups: &GroupList) -> String {
        match &self.origin {
            Origin::Group(id, _) => match groups.get(*id) {
                Some(group) if group.is_ad_hoc() && group.name.name.contains("://") => {
                    group.name.name.clone()
                }
                Some(group) if group.is_ad_hoc() => group.name.name.rsplit('/').take(1).collect(),
                Some(group) => group.name.to_string(),
                None => "(gone)".into(),
            },
            Origin::Virtual(_, scope) => scope.label.clone(),
            Origin::Search { query, .. } if query.is_empty() => "*".into(),
            Origin::Search { query, .. } => query.clone(),
        }
    }

    /// A summary as Lua sees it.
    pub fn lua_value(&self, groups: &GroupList) -> Value {
        let shown = self.summary().shown();
        let kind = if self.is_search() { "query" } else { "group" };
        json!({
            kind: self.name(groups),
            "listed": shown.len(),
            "unread": groups.unread_among(shown).len(),
            "discarded": self.is_discarded,
        })
    }
}
