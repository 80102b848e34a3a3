//! Damaged databases and indexes, and those of other versions.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use topi_testkit::Home;

use crate::fixture::{hits, home, marks};

/// With a mark that only the state has, and a backup of that.
fn synced() -> Home {
    let home = home();
    home.output(&["mark", "dormant", "-g", "dev", "4"]);
    home.output(&["sync"]);
    home
}

fn garble(home: &Home, path: &str, from: usize) {
    let mut bytes = fs::read(home.path(path)).unwrap();
    let end = bytes.len().saturating_sub(if path.ends_with(".db") { 0 } else { 120 });
    bytes.iter_mut().take(end).skip(from).for_each(|byte| *byte = 0xa5);
    home.write(path, bytes);
}

#[test]
fn a_damaged_state_is_reported_and_restored() {
    let harms: [fn(&Home); 4] = [
        |home| garble(home, "data/state.db", 0),
        |home| garble(home, "data/state.db", 12288),
        |home| home.write("data/state.db", ""),
        |home| fs::remove_file(home.path("data/state.db")).unwrap(),
    ];
    for harm in harms {
        let home = synced();
        home.output(&["mark", "ticked", "-g", "dev", "2"]);
        harm(&home);
        let ran = home.run(&["groups"]);
        assert!(
            ran.status == 0
                && ran.stderr.contains("so the backup of 20")
                && ran.stdout.contains("mail:dev"),
            "{ran:?}"
        );
        assert_eq!(marks(&home, "dev"), ["read", "ticked", "", "dormant", "", ""]);
        assert_eq!(hits(&home, &["memory"]), [6, 1]);
    }
}

#[test]
fn with_no_sound_backup_the_state_is_left_as_it_is() {
    let home = synced();
    garble(&home, "data/backups/state-0.db", 8192);
    home.write("data/state.db", "These are not the pages of a database at all.".repeat(40));
    for _ in 0..2 {
        let ran = home.run(&["groups"]);
        assert!(ran.status == 1 && ran.stderr.contains("there is no sound backup"), "{ran:?}");
    }
    assert!(home.read("data/state.db").starts_with("These are"));
}

#[test]
fn a_state_from_a_newer_topi_is_refused() {
    let home = synced();
    let mut bytes = fs::read(home.path("data/state.db")).unwrap();
    bytes[63] = 200;
    home.write("data/state.db", &bytes);
    let ran = home.run(&["sync"]);
    assert!(ran.status == 1 && ran.stderr.contains("newer topi"), "{ran:?}");
    assert_eq!(fs::read(home.path("data/state.db")).unwrap(), bytes);
}

#[test]
fn a_damaged_cache_rebuilds_itself() {
    for (ending, from) in [
        ("overviews.db", 0),
        ("overviews.db", 16384),
        ("meta.json", 0),
        (".term", 0),
        (".idx", 0),
        (".fast", 0),
    ] {
        let home = synced();
        for path in home.files("cache").iter().filter(|path| path.ends_with(ending)) {
            garble(&home, &format!("cache/{path}"), from);
        }
        let ran = home.run(&["search", "memory", "--line-format", "%S"]);
        assert_eq!(
            (ran.status, ran.stdout.as_str()),
            (0, "Build broken\nRing leak\n"),
            "{ending}: {ran:?}"
        );
    }
}

#[test]
fn what_topi_keeps_is_private() {
    let home = synced();
    for folder in ["data", "cache"] {
        let is_closed =
            |path: &std::path::Path| path.metadata().unwrap().permissions().mode() & 0o077 == 0;
        for file in home.files(folder) {
            assert!(
                home.path(folder)
                    .join(&file)
                    .ancestors()
                    .take_while(|path| *path != home.path(""))
                    .any(is_closed),
                "{file}"
            );
        }
    }
}
