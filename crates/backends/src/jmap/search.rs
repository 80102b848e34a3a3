//! The server's own search. One query serves every mailbox.

use jiff::Timestamp;
use serde_json::{Value, json};
use topi_model::{Control, Number, NumberSet};

use super::Jmap;
use super::listing::by_arrival;
use crate::{Error, GroupRef, Result, Search, Sought};

/// A server may index mail a while after it arrives, so what is newer than this is always a candidate.
const INDEXING_SECONDS: i64 = 600;

/// `None` for a date, since the server's dates are those of arrival and not of writing.
fn condition(sought: &Sought) -> Result<Option<Value>> {
    Ok(Some(match *sought {
        Sought::Raw(text) if text.trim_start().starts_with('{') => serde_json::from_str(text)
            .map_err(|error| Error::Unfit(format!("the raw query is no JMAP filter: {error}")))?,
        Sought::Raw(text) | Sought::Anywhere(text) => json!({ "text": text }),
        Sought::Body(text) => json!({ "body": text }),
        // A list that has rewritten From keeps the author in another header.
        Sought::Header("from", text) => {
            let names =
                ["from", "reply-to"].into_iter().chain(topi_model::mail::ORIGINAL_FROM_HEADERS);
            joined("OR", names.map(|name| json!({ "header": [name, text] })).collect())
        }
        Sought::Header(name, text) => json!({ "header": [name, text] }),
        Sought::Since(_) | Sought::Before(_) => return Ok(None),
    }))
}

fn joined(operator: &str, mut conditions: Vec<Value>) -> Value {
    match conditions.len() {
        1 => conditions.remove(0),
        _ => json!({ "operator": operator, "conditions": conditions }),
    }
}

/// `None` if the server would rule nothing out.
fn filter(all: &[Sought]) -> Result<Option<Value>> {
    let conditions = all.iter().filter_map(|it| condition(it).transpose());
    let conditions: Vec<Value> = conditions.collect::<Result<_>>()?;
    if conditions.is_empty() {
        return Ok(None);
    }
    let mut any = vec![joined("AND", conditions)];
    // The hits of a raw query are not checked again.
    if !all.iter().any(|sought| matches!(sought, Sought::Raw(_))) {
        let lately = Timestamp::from_second(Timestamp::now().as_second() - INDEXING_SECONDS);
        any.push(json!({ "after": lately.unwrap_or_default().to_string() }));
    }
    Ok(Some(joined("OR", any)))
}

impl Search for Jmap {
    fn search_group(
        &self,
        group: GroupRef,
        all: &[Sought],
        control: &Control,
    ) -> Result<Option<NumberSet>> {
        self.search_groups(&[group], all, control)?.remove(0)
    }

    fn search_groups(
        &self,
        groups: &[GroupRef],
        all: &[Sought],
        control: &Control,
    ) -> Result<Vec<Result<Option<NumberSet>>>> {
        let cannot_tell = || Ok(groups.iter().map(|_| Ok(None)).collect());
        let Some(mut filter) = filter(all)? else { return cannot_tell() };
        if let [group] = groups {
            let inside = json!({ "inMailbox": self.folder(group.name, control)?.id });
            filter = joined("AND", vec![inside, filter]);
        }
        let hits = match self.query_all(vec![by_arrival(filter)], control)?.remove(0) {
            Err(failure) if failure.is(&["unsupportedFilter"]) => return cannot_tell(),
            hits => hits?,
        };
        let in_group = |group: &GroupRef| {
            self.tables.with(self.folder(group.name, control)?.table, |table| {
                table.expect(group.token)?;
                Ok(Some(hits.iter().filter_map(|id| table.number(id)).collect()))
            })
        };
        Ok(groups.iter().map(in_group).collect())
    }

    /// JMAP has no measure of how well a message fits.
    fn rank(&self, _: GroupRef, _: &[Sought], _: &Control) -> Result<Vec<(Number, u8)>> {
        Ok(Vec::new())
    }
}
