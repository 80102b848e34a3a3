//! Code outside `topi-backends` asks what a server can do, never what type it is. The compiler
//! keeps the types private, but their names are strings, since users see them.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;
use topi_backends::TYPES;

fn sources(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            sources(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
}

/// Finds a type's name that is compared, matched on or looked for in a list, and the pick of a
/// type from the table by a name in the code.
fn question() -> Regex {
    let name = r"(type_name\b(\(\))?|server_type\s*\.name\b|gnus_method\(\))";
    let value = format!(r"[&*]*[\w.()\s]*?{name}");
    let names = Vec::from_iter(TYPES.iter().map(|it| it.name)).join("|");
    let patterns = [
        format!(r"{name}\s*([=!]=|\.(eq|starts_with|ends_with|contains))"),
        format!(r"([=!]=|\bmatch|matches!\(|\.contains\()\s*{value}"),
        format!(r#"ServerType::named\("({names})""#),
    ];
    Regex::new(&format!("(?-u){}", patterns.join("|"))).unwrap()
}

#[test]
fn nothing_outside_the_back_ends_asks_for_a_servers_type() {
    let question = question();
    for asking in [
        r#"server.type_name() == "imap""#,
        r#""nntp" != info.type_name"#,
        "match group.type_name() {",
        r#"matches!(config.server_type.name, "mh" | "ml")"#,
        "STORES.contains(&it.type_name())",
        r#"ServerType::named("imap")"#,
    ] {
        assert!(question.is_match(asking), "{asking}");
    }

    let (root, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")), Vec::new());
    sources(&root.join("crates"), &mut files);
    sources(&root.join("src"), &mut files);
    files.retain(|path| !path.starts_with(root.join("crates/backends")));
    assert!(files.len() > 100);
    for path in files {
        let text = fs::read_to_string(&path).unwrap();
        // A user's own rule may name a type, in a setting `type`.
        let code = Vec::from_iter(text.lines().filter(|line| !line.contains("self.r#type")));
        if let Some(found) = question.find(&code.join("\n")) {
            panic!("{} has `{}`; ask for a capability", path.display(), found.as_str());
        }
    }
}
