//! The frame names no feature. The compiler holds most of that rule, and these tests the rest.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

fn sources(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(sources(&path));
        } else {
            found.push(path);
        }
    }
    found
}

/// Each match of `pattern` in the files that `is_checked` takes, as `file: text`.
fn matches(pattern: &str, is_checked: impl Fn(&str) -> bool) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (pattern, mut found) = (Regex::new(pattern).unwrap(), Vec::new());
    for path in sources(&root) {
        let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
        if is_checked(name) {
            let text = fs::read_to_string(&path).unwrap();
            found.extend(pattern.find_iter(&text).map(|it| format!("{name}: {}", it.as_str())));
        }
    }
    found
}

fn is_frame(file: &str) -> bool {
    !file.starts_with("features/")
}

#[test]
fn the_frame_reaches_features_only_through_the_table() {
    assert_eq!(
        matches(r"features::.*", is_frame),
        ["hooks.rs: features::{HOOKS, State, VisitState};"]
    );
    assert_eq!(
        matches(r"\bpub\b\S* \w+ ?\w*", |file| file == "features/mod.rs"),
        [
            "features/mod.rs: pub struct State",
            "features/mod.rs: pub struct VisitState",
            "features/mod.rs: pub static HOOKS"
        ]
    );
}

/// The frame could call such a method, however private the module that has it.
#[test]
fn no_feature_adds_methods_to_the_frame() {
    let found = matches(r"(?m)^impl (App|Visit|GroupList|Pane|Workers)\b", |file| !is_frame(file));
    assert!(found.is_empty(), "{found:#?}");
}

/// `keymap` declares every mode, and the rest of the frame knows only those of its own screens.
#[test]
fn the_frame_names_no_mode_of_a_feature() {
    let own = Regex::new(r"::(Group|Summary|Article|Button|View|Pager)$").unwrap();
    let mut found =
        matches(r"\bMode::[A-Z]\w+", |file| is_frame(file) && !file.starts_with("keymap/"));
    assert!(!found.is_empty());
    found.retain(|mode| !own.is_match(mode));
    assert!(found.is_empty(), "{found:#?}");
}
