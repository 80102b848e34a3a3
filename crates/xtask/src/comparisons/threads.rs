//! Where topi's threads differ from Gnus', and why.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use topi_mime::Message;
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
    let mut tally: BTreeMap<&str, usize> = BTreeMap::new();
    for row in home.json(&["list", source, "--all", "--gather", "none"]) {
        let (id, parent) =
            (row["message_id"].as_str().unwrap(), row["parent"].as_str().unwrap_or_default());
        let kind = if gnus.contains(&(id.into(), parent)) {
            "same parent"
        } else if gnus.contains(&(id.into(), "")) {
            why_gnus_has_a_root(
                &home.output(&["show", source, &row["number"].to_string(), "--raw"]),
                &ids,
            )
        } else {
            UNEXPLAINED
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

fn why_gnus_has_a_root(raw: &str, present: &HashSet<&str>) -> &'static str {
    let references = Message::parse(raw.into(), None).head().references();
    match raw_fields(split_head(raw.as_bytes()).0)
        .find(|field| field.is("references"))
        .map(|field| field.value)
    {
        Some(value) if value.starts_with(b"=?") => "a root in Gnus: References is in encoded words",
        _ if references.last().is_some_and(|id| !present.contains(id.as_str())) => {
            "a root in Gnus: the parent is absent, and an earlier ancestor is present"
        }
        _ => UNEXPLAINED,
    }
}
