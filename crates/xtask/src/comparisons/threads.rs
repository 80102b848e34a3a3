//! Where topi's threads differ from Gnus', and why.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use topi_model::mail::{bracketed, raw_fields, split_head};
use topi_testkit::{Home, gnus};

const UNEXPLAINED: &str = "unexplained";

pub fn compare(home: &Home, mbox: &Path) {
    let mbox = mbox.canonicalize().unwrap();
    let threaded = gnus::threads(&mbox);
    let gnus: HashSet<(String, &str)> =
        threaded.iter().map(|it| (bracketed(&it.message_id), it.parent.as_str())).collect();
    let ids: HashSet<&str> = gnus.iter().map(|(id, _)| id.as_str()).collect();
    let source = mbox.to_str().unwrap();
    let messages = topi_backends::messages_in(&std::fs::read(&mbox).unwrap()).unwrap();
    let rows = home.json(&["list", source, "--all", "--gather", "none"]);
    let is_reused = |id: &str| rows.iter().filter(|row| row["message_id"] == id).count() > 1;
    let mut tally: BTreeMap<&str, usize> = BTreeMap::new();
    for row in &rows {
        let (id, parent) =
            (row["message_id"].as_str().unwrap(), row["parent"].as_str().unwrap_or_default());
        let kind = if gnus.contains(&(id.into(), parent)) {
            "same parent"
        } else {
            let raw = &messages[row["number"].as_u64().unwrap() as usize - 1].bytes;
            match why_it_differs(raw, parent, gnus.contains(&(id.into(), "")), &ids) {
                UNEXPLAINED if is_reused(id) => {
                    "another id in Gnus: an earlier message has this one"
                }
                kind => kind,
            }
        };
        if kind == UNEXPLAINED {
            eprintln!("{id}: topi has it under {parent:?}");
        }
        *tally.entry(kind).or_default() += 1;
    }
    for (kind, count) in &tally {
        println!("{count:6}  {kind}");
    }
    assert!(!tally.contains_key(UNEXPLAINED) && tally.values().sum::<usize>() == threaded.len());
}

/// Goes by the headers as they are written, and not by what topi has made of them.
fn why_it_differs(
    raw: &[u8],
    parent: &str,
    is_root: bool,
    present: &HashSet<&str>,
) -> &'static str {
    let header = |name| {
        let field = raw_fields(split_head(raw).0).find(|field| field.is(name))?;
        Some(String::from_iter(String::from_utf8_lossy(field.value).split_whitespace()))
    };
    let (references, answered) = (header("references"), header("in-reply-to").unwrap_or_default());
    let listed = references.as_deref().unwrap_or_default();
    let is_absent = |ids: &str| ids.rfind('<').is_some_and(|at| !present.contains(&ids[at..]));
    // Some senders leave out the brackets.
    let is_answered = answered.contains(parent.trim_matches(['<', '>']));
    if header("message-id").is_none_or(|id| !id.contains('<')) {
        "another id in Gnus: Message-ID has no angle brackets"
    } else if parent.is_empty() {
        UNEXPLAINED
    } else if is_root && listed.starts_with("=?") {
        "a root in Gnus: References is in encoded words"
    } else if is_root && references.as_deref() == Some("") && is_answered {
        "a root in Gnus: References is empty, and In-Reply-To names the parent"
    } else if is_root && is_absent(listed) && listed.contains(parent) {
        "a root in Gnus: the parent is absent, and an earlier ancestor is present"
    } else if !listed.is_empty() && !listed.ends_with(parent) && is_answered {
        "In-Reply-To names a nearer message than References"
    } else if is_root && !listed.contains(parent) && header("thread-index").is_some() {
        "a root in Gnus: only Thread-Index leads to the parent"
    } else {
        UNEXPLAINED
    }
}
