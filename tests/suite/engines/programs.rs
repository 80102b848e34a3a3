//! Options, raw queries and failures of the search programs.

use std::os::unix::fs::PermissionsExt;

use topi_testkit::Home;

use super::{PROGRAMS, indexed_by};
use crate::fixture::{found, message};

fn letters() -> [String; 3] {
    [
        message(1, &[], "Ann", "Violin", "The walrus leaks. say \"hi\" {3} -rf"),
        message(2, &[1], "Bo", "Garden", "A walrus eats pepper."),
        message(3, &[], "Cy", "Rocket", "Only pepper."),
    ]
}

fn configure(home: &Home, more: &str) {
    home.write("config.toml", home.read("config.toml") + more + "\n");
}

fn script(home: &Home, path: &str, text: &str) {
    home.write(path, format!("#!/bin/sh\n{text}\n"));
    std::fs::set_permissions(home.path(path), PermissionsExt::from_mode(0o755)).unwrap();
}

#[test]
fn each_takes_raw_queries_and_awkward_values_and_says_when_it_fails() {
    let raw = [
        "walrus and not from:bo",
        "walrus and not from:bo",
        "walrus f:~bo",
        "walrus not pepper",
        "walrus not pepper",
        "walrus and not pepper",
    ];
    for (engine, raw) in PROGRAMS.into_iter().zip(raw) {
        let home = indexed_by(engine, &letters());
        assert_eq!(found(&home, &["--raw", raw]), [1], "{engine}");
        assert_eq!(found(&home, &["thread:t", "raw:t", raw]), [2, 1], "{engine}");
        assert_eq!(found(&home, &["walrus grep:eats"]), [2], "{engine}");
        assert_eq!(found(&home, &["nowhere"]), [0; 0], "{engine}");
        for value in ["\"say \\\"hi\\\"\"", "\"walrus\nleaks\"", "body:{3}", "body:-rf"] {
            assert_eq!(found(&home, &[value]), [1], "{engine}: {value}");
        }
        let dashed = home.run(&["search", "raw:t --version"]);
        assert!(
            !dashed.stdout.contains(engine) && matches!(dashed.status, 0 | 3),
            "{engine}: {dashed:?}"
        );

        for index in
            ["mail/.notmuch", "mu", "namazu", "mail.db", "swish.index"].map(|name| home.path(name))
        {
            std::fs::remove_dir_all(&index).or_else(|_| std::fs::remove_file(&index)).ok();
        }
        let ran = home.run(&["search", "not walrus"]);
        assert!(
            ran.status == 3 && ran.stdout.is_empty() && ran.stderr.contains("topi: s: "),
            "{engine}: {ran:?}"
        );
    }
}

#[test]
fn a_file_is_found_after_its_flags_have_changed() {
    for engine in ["notmuch", "mu"] {
        let home = indexed_by(engine, &letters());
        home.output(&["mark", "ticked", "-g", "box", "1"]);
        assert!(home.path("mail/box/cur/1.a:2,F").exists());
        assert_eq!(found(&home, &["walrus mark:!"]), [1], "{engine}");
    }
}

#[test]
fn a_missing_program_is_named_and_other_servers_still_answer() {
    let home = indexed_by("notmuch", &letters());
    home.write("other/cur/1", message(9, &[], "Di", "More", "walrus"));
    configure(
        &home,
        "program = 'no-such-program'\n[server.other]\ntype = 'maildir'\npath = 'other'",
    );
    let ran = home.run(&["search", "walrus", "--line-format", "%S"]);
    assert!(
        ran.status == 3
            && ran.stdout == "More\n"
            && ran.stderr.contains("s: cannot run no-such-program"),
        "{ran:?}"
    );
}

#[test]
fn raw_queries_may_be_the_rule_and_engines_are_chosen_by_type() {
    let home = indexed_by("notmuch", &letters());
    home.write("other/cur/1", message(9, &[], "Di", "More", "walrus"));
    home.write(
        "config.toml",
        "[search.engine-by-type]\nmaildir = 'notmuch'\n[search.engines.notmuch]\nconfig-file = 'notmuch.conf'\nraw-queries = true\n\
         switches = ['--limit=1']\n[server.s]\ntype = 'maildir'\npath = 'mail'\n\
         [server.other]\ntype = 'maildir'\npath = 'other'\nsearch.engine = 'scan'",
    );
    assert_eq!(found(&home, &["walrus"]), [9, 2]);
    assert_eq!(found(&home, &["--server", "s", "leak"]), [1], "notmuch stems");
    let ran = home.run(&["search", "date:@0..@1709300000", "--line-format", "%S"]);
    assert!(
        ran.stdout == "Violin\n"
            && ran.stderr.contains("other: its engine cannot read the raw query"),
        "{ran:?}"
    );
    assert_eq!(home.run(&["search", "--server", "other", "(x"]).status, 2);
}

#[test]
fn through_ssh_the_far_shell_sees_only_words_and_the_prefix_is_removed() {
    let home = indexed_by("mairix", &letters());
    // As ssh does, it joins its arguments for a shell. The mail is elsewhere on that side.
    script(
        &home,
        "bin/ssh",
        &format!("shift; sh -c \"$*\" | sed 's|{}|/far/mail|'", home.path("mail").display()),
    );
    configure(&home, "program = 'bin/ssh host mairix'");
    assert!(
        home.run(&["search", "walrus"])
            .stderr
            .contains("such as /far/mail/box/1; set search.remove-prefix")
    );
    configure(&home, "remove-prefix = '/far/mail/'");
    assert_eq!(found(&home, &["walrus"]), [2, 1]);
    home.run(&["search", "--raw", "walrus';touch ran;' $(touch ran)"]);
    assert!(!home.path("ran").exists());
}

#[test]
fn grep_needs_no_index_leaves_encoded_parts_to_topi_and_says_what_it_may_miss() {
    let home = indexed_by("grep", &letters());
    let with_header = |header: &str, message: String| format!("{header}\n{message}");
    let encoded = message(4, &[], "Di", "Encoded", "d2FscnVz");
    home.write("mail/box/new/4.a", with_header("Content-Transfer-Encoding: base64", encoded));
    home.write("mail/box/new/5.a", message(5, &[], "Ed", "Accented", "W\u{e4}lrus"));
    assert_eq!(found(&home, &["WALRUS"]), [4, 2, 1]);
    assert_eq!(found(&home, &["walrus", "--exact"]), [5, 4, 2, 1]);
    assert_eq!(found(&home, &["raw:t walrus from:bo"]), [2], "it has no language of its own");
    assert!(home.run(&["search", "walrus"]).stderr.contains("s: grep may miss words"));

    configure(&home, "program = 'grep --no-such-option'");
    let ran = home.run(&["search", "not walrus"]);
    assert!(
        ran.status == 3 && ran.stdout.is_empty() && ran.stderr.contains("s: grep failed: "),
        "{ran:?}"
    );
}

#[test]
fn grep_searches_numbered_files_too() {
    let home = indexed_by("mairix", &letters());
    home.write("config.toml", home.read("config.toml").replace("'mairix'", "'grep'"));
    assert!(home.output(&["search", "--explain", "pepper"]).contains("  grep: "));
    assert_eq!(found(&home, &["pepper"]), [3, 2]);
    assert_eq!(found(&home, &["nowhere"]), [0; 0]);
}
