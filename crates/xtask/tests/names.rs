//! The script and the manual name tasks, and nothing else runs those before a release.

use std::path::Path;
use std::process::Command;

#[test]
fn every_task_that_the_script_or_the_manual_names_exists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let read = |path: &str| std::fs::read_to_string(root.join(path)).unwrap();
    let (script, manual) =
        (read("scripts/xtask"), read("docs/performance.md") + &read("docs/development.md"));
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '-';
    let arms = script.lines().filter_map(|line| line.split_once(')'));
    let in_script = arms.flat_map(|(names, _)| names.split('|')).map(str::trim);
    let in_manual =
        manual.split("scripts/xtask ").skip(1).filter_map(|it| it.split(|c| !is_in_name(c)).next());
    let is_name = |it: &&str| it.starts_with(char::is_lowercase) && it.chars().all(is_in_name);
    let names = Vec::from_iter(in_script.chain(in_manual).filter(is_name));
    assert!(names.contains(&"patch-keys"), "{names:?}");
    for name in names {
        let ran =
            Command::new(env!("CARGO_BIN_EXE_xtask")).args([name, "--help"]).output().unwrap();
        assert!(ran.status.success(), "there is no task {name}");
    }
}
