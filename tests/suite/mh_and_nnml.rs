//! MH and nnml.

use topi_testkit::{Home, Ran};

use crate::fixture::{home, marks, message};

fn with_folders(kind: &str) -> Home {
    let home = home();
    home.write(
        "config.toml",
        home.read("config.toml") + &format!("[server.old]\ntype = '{kind}'\npath = 'old'\n"),
    );
    for number in [2, 5, 10] {
        home.write(
            format!("old/lists/rust/{number}"),
            message(number + 10, &[], "Ann", &format!("Number {number}"), "text"),
        );
    }
    home.write("old/lists/rust/,3", "removed by rmm");
    home
}

#[test]
fn mh_sequences_are_marks_both_ways_and_other_sequences_stay() {
    let home = with_folders("mh");
    home.write(
        "old/lists/rust/.mh_sequences",
        "\u{feff}cur: 5\r\nunseen: 2\r\n 5\r\nflagged: 10\r\nmine: 2 10\r\n",
    );
    assert_eq!(home.column(&["list", "lists.rust"], "number"), ["2", "5", "10"]);
    assert_eq!(marks(&home, "lists.rust"), ["", "", "read+ticked"]);
    home.output(&["mark", "read", "-g", "lists.rust", "2"]);
    home.output(&["move", "old:lists.rust", "-g", "dev", "2"]);
    home.output(&["delete", "-g", "lists.rust", "10"]);
    assert_eq!(home.read("old/lists/rust/.mh_sequences"), "cur: 5\nunseen: 5 11\nmine: 2\n");
    assert!(
        home.read("old/lists/rust/11").contains("Confirmed")
            && !home.path("old/lists/rust/10").exists()
    );
}

#[test]
fn a_packed_mh_folder_keeps_its_marks_and_never_shows_or_deletes_the_wrong_message() {
    let home = with_folders("mh");
    home.output(&["mark", "dormant", "-g", "lists.rust", "10"]);
    for (old, new) in [(2, 1), (5, 2), (10, 3)] {
        std::fs::rename(
            home.path(format!("old/lists/rust/{old}")),
            home.path(format!("old/lists/rust/{new}")),
        )
        .unwrap();
    }
    assert_eq!(home.run(&["delete", "-g", "lists.rust", "2"]).status, 1);
    assert_eq!(
        home.column(&["list", "--all", "lists.rust"], "subject"),
        ["Number 2", "Number 5", "Number 10"]
    );
    assert!(marks(&home, "lists.rust")[2].contains("dormant"));
}

#[test]
fn nnml_keeps_its_active_file_and_overviews_right() {
    let home = with_folders("ml");
    home.write("old/active", "lists.rust 0000000012 2 y\nempty 4 5 y\n");
    home.write("old/empty/.overview", "");
    home.write("old/lists/rust/.overview", "2\tAs Gnus wrote it\ta\td\t<i>\t\t1\t1\t\n5\tgoes\t\n");
    assert_eq!(Ran::of(&mut home.other_command("gzip", &["old/lists/rust/10"])).status, 0);
    assert_eq!(home.column(&["groups"], "group")[2..], ["old:empty", "old:lists.rust"]);
    assert!(home.output(&["show", "lists.rust", "10"]).contains("Number 10"));
    home.output(&["copy", "old:lists.rust", "-g", "dev", "1"]);
    home.output(&["move", "empty", "-g", "lists.rust", "5"]);
    assert_eq!(home.read("old/active"), "empty 5 5 y\nlists.rust 13 2 y\n");
    let overviews = home.read("old/lists/rust/.overview");
    let starts: Vec<Vec<&str>> =
        overviews.lines().map(|line| line.split('\t').take(2).collect()).collect();
    assert_eq!(starts, [["2", "As Gnus wrote it"], ["10", "Number 10"], ["13", "Ring leak"]]);
    assert_eq!(marks(&home, "lists.rust"), ["", "", "read"]);
    assert_eq!(home.column(&["list", "empty"], "number"), ["5"]);
    home.write("old/empty/6", message(6, &[], "Bo", "Packed", ""));
    assert_eq!(Ran::of(&mut home.other_command("bzip2", &["old/empty/6"])).status, 0);
    assert_eq!(home.column(&["show", "empty", "6"], "subject"), ["Packed"]);
    home.write("old/empty/7.bz2", "BZh");
    let ran = home.run(&["list", "empty"]);
    assert!(
        ran.stdout.lines().count() == 3
            && ran.stderr.contains("cannot read")
            && ran.stderr.contains("7.bz2"),
        "{ran:?}"
    );
}
