//! What every way of building must have in common.

use std::collections::BTreeSet;
use std::process::Command;

/// Each crate that is built, with its features.
fn crates(selection: &str) -> BTreeSet<String> {
    let tree = "tree --locked --offline --edges normal,build --prefix none --format {p}|{f}";
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(tree.split(' ')).arg(selection).current_dir(env!("CARGO_MANIFEST_DIR"));
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(|it| it.replace(" (*)", "")).collect()
}

/// Features go into the names of functions, and `packaging/hot-functions.txt` has one set of those.
#[test]
fn the_benchmark_times_the_program_that_users_install() {
    let (installed, measured) = (crates("--package=topi"), crates("--workspace"));
    let packages = BTreeSet::from_iter(installed.iter().map(|line| line.split('|').next()));
    let is_installed = |line: &&String| packages.contains(&line.split('|').next());
    assert!(packages.len() > 100);
    assert_eq!(Vec::from_iter(measured.difference(&installed).filter(is_installed)), [""; 0]);
}
