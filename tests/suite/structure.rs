//! The rules of docs/architecture.md that the compiler does not hold.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if !path.is_dir() {
        return vec![(path.into(), fs::read_to_string(path).unwrap())];
    }
    fs::read_dir(path).unwrap().flat_map(|entry| sources(&entry.unwrap().path())).collect()
}

fn core() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("crates/core/src")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

#[test]
fn client_has_one_small_impl() {
    let mut blocks = Vec::new();
    for (_, text) in sources(&core()) {
        for rest in text.split("\nimpl Client {").skip(1) {
            blocks.push(rest.split("\n}\n").next().unwrap().matches(" fn ").count());
        }
    }
    assert!(matches!(blocks[..], [1..=40]), "methods in each impl: {blocks:?}");
}

#[test]
fn no_service_names_the_client_or_a_flow() {
    let files = sources(&core().join("services"));
    assert!(files.len() > 50);
    for (path, text) in files {
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let upwards = words(line).find(|word| ["Client", "flows"].contains(word));
            assert_eq!(upwards, None, "{}: {line}", path.display());
        }
    }
}

/// For each service, the others whose modules it names outside its tests.
fn uses_among_services() -> BTreeMap<String, BTreeSet<String>> {
    let mut uses = BTreeMap::new();
    for entry in fs::read_dir(core().join("services")).unwrap() {
        let path = entry.unwrap().path();
        let service = path.file_stem().unwrap().to_str().unwrap().to_owned();
        if service == "mod" || service == "fixture" {
            continue;
        }
        let mut used = BTreeSet::new();
        for (file, text) in sources(&path).iter().filter(|(file, _)| !file.ends_with("tests.rs")) {
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let code = code.split("#[cfg(test)]\npub(crate) mod tests {").next().unwrap();
            // Either would hide a use from this test.
            let is_top = *file == path || *file == path.join("mod.rs");
            assert!(!code.contains("services::{"), "{}", file.display());
            assert!(!(is_top && code.contains("use super::")), "{}", file.display());
            let named = code.split("services::").skip(1).filter_map(|rest| words(rest).next());
            used.extend(named.filter(|other| *other != service).map(String::from));
        }
        uses.insert(service, used);
    }
    uses
}

#[test]
fn services_have_no_cycle() {
    let mut uses = uses_among_services();
    assert!(uses["outbox"].contains("transports"));
    while let Some(bottom) = uses.iter().find(|(_, used)| used.is_empty()).map(|it| it.0.clone()) {
        uses.remove(&bottom);
        for used in uses.values_mut() {
            used.remove(&bottom);
        }
    }
    assert!(uses.is_empty(), "these are in or above a cycle: {uses:#?}");
}
