//! The README and docs/: their examples are sound, their links lead somewhere, and the program
//! carries their text.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use topi_core::config::Config;

use crate::fixture::empty_home;

/// Each page's path and text.
fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let entries = ["docs", "docs/guides"].map(|folder| fs::read_dir(root.join(folder)).unwrap());
    let docs = entries.into_iter().flatten().map(|entry| entry.unwrap().path());
    let paths = docs.chain([root.join("README.md")]);
    paths
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// The lines outside fenced blocks.
fn prose(page: &str) -> impl Iterator<Item = &str> {
    page.split("\n```").step_by(2).flat_map(str::lines)
}

/// As GitHub makes it of a heading.
pub fn anchor(line: &str) -> Option<String> {
    let heading = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
    let kept = heading.chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
    Some(kept.map(|c| if c == ' ' { '-' } else { c }).collect())
}

fn link_targets(line: &str) -> impl Iterator<Item = &str> {
    line.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0))
}

#[test]
fn every_toml_example_is_a_configuration() {
    let mut examples = 0;
    for (path, page) in pages() {
        for block in page.split("\n```").filter_map(|block| block.strip_prefix("toml\n")) {
            if let Err(mistake) = Config::parse(block, &path) {
                panic!("{mistake}\nin this example:\n{block}");
            }
            examples += 1;
        }
    }
    assert!(examples > 40, "only {examples} examples were found");
}

#[test]
fn every_relative_link_leads_to_a_file_and_its_heading() {
    let mut links = 0;
    for (path, page) in pages() {
        for link in prose(&page).flat_map(link_targets).filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                prose(&text).filter_map(anchor).any(|anchor| anchor == heading)
            };
            let is_sound = target.exists() && (heading.is_empty() || has_heading());
            assert!(is_sound, "{} links to {link}, which is not there", path.display());
            links += 1;
        }
    }
    assert!(links > 100, "only {links} links were found");
}

#[test]
fn help_and_the_manual_pages_carry_every_page() {
    let home = empty_home();
    home.output(&["generate", "man", home.path("man").to_str().unwrap()]);
    assert_eq!(home.output(&["help", "-h"]), home.output(&["help", "manual"]));
    let contents = home.output(&["help", "manual"]).replace(char::is_whitespace, "");
    for (path, page) in pages().iter().filter(|(path, _)| !path.ends_with("README.md")) {
        let topic = path.file_stem().unwrap().to_str().unwrap();
        assert!(contents.contains(&format!("(topihelp{topic})")), "the contents lack {topic}");
        let help = home.output(&["help", topic]).replace(char::is_whitespace, "");
        let man = home.read(&format!("man/topi-{topic}.7"));
        let is_word = |word: &&str| word.chars().all(|c| c.is_ascii_alphabetic());
        let lines = prose(page).filter(|line| !line.starts_with("![") && !line.starts_with('<'));
        let words = lines.filter(|line| !line.starts_with('|')).flat_map(str::split_whitespace);
        for word in BTreeSet::from_iter(words.filter(is_word)) {
            assert!(help.contains(word) && man.contains(word), "{topic} has lost {word}");
        }
    }

    // A command that is also a topic gives both, with the cells of the page's tables.
    let search = home.output(&["help", "search"]);
    assert!(search.contains("Usage: topi search") && search.contains("`dfn:"), "{search}");
    assert!(home.read("man/topi-mail.7").contains("\\fBj\\fR, \\fBk\\fR"));
    assert!(home.read("man/topi-installing.7").contains("\\fBtopi\\~sync\\fR"));
    assert!(home.read("man/topi-settings.7").contains("bugreport.cgi?\\:bug="));
    assert!(home.output(&["help", "doctor"]).contains("Usage: topi doctor"));
    for words in [["help", "series", "apply"], ["series", "help", "apply"]] {
        assert!(home.output(&words).contains("Usage: topi series apply"));
    }
    let unknown = home.run(&["help", "nothing"]);
    assert_eq!(unknown.status, 2);
    assert!(unknown.stderr.contains("topi help manual"), "{}", unknown.stderr);
}

#[test]
fn help_reads_well_at_80_columns_and_forgives_a_topic() {
    let home = empty_home();
    let contents = home.output(&["help", "Manual"]);
    assert!(contents.contains("(topi help accounts)\n  • "), "{contents}");
    assert!(home.output(&["help", "changelog"]).starts_with("Change"));
    for (typed, meant) in [("scorring", "scoring"), ("gnus", "coming-from-gnus")] {
        let said = home.run(&["help", typed]).stderr;
        assert!(said.contains(&format!("did you mean \"{meant}\"?")), "{said}");
    }

    for topic in ["mail-accounts", "installing", "reader", "triage", "writing", "scoring"] {
        let page = home.output(&["help", topic]);
        for line in page.lines() {
            assert!(line.chars().count() < 80, "too wide in {topic}: {line}");
            assert!(!line.ends_with("`C-c"), "a key is broken in {topic}: {line}");
        }
    }
    let scoring = home.output(&["help", "scoring"]);
    assert!(scoring.contains("    # comp.SCORE for comp.lang.rust\n      { hierarchy = true },\n"));
}
