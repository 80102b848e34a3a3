use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use topi_testkit::Dovecot;

use super::{adding, home, scores, today};
use crate::fixture::{marks, message};

#[test]
fn a_score_is_the_same_in_list_search_and_show() {
    let rules = r#"(("from" ("bo@" 5)) ("body" ("friday" 20)) ((1- ("from" "ann@")) 300)
                    ("query" ("memory -from:ann" 4000)))"#;
    let home = home(
        "[score]\ndefault-score = 1",
        &[("mail:dev.SCORE", rules), ("INBOX.SCORE", &adding(7))],
    );
    assert_eq!(scores(&home), [1, 306, 1, 1, 326, 4001]);
    assert_eq!(home.column(&["list", "dev"], "score")[0], "306", "its parent is not listed");
    assert_eq!(home.column(&["search", "friday"], "score"), ["8", "326"]);
    assert_eq!(home.column(&["show", "dev", "5"], "score"), ["326"]);
    let trace = home.json(&["score", "trace", "dev", "5"]);
    let parts: Vec<_> =
        trace.iter().map(|it| format!("{} {} {}", it["score"], it["header"], it["line"])).collect();
    assert_eq!(parts, ["1 \"default\" null", "5 \"from\" 1", "20 \"body\" 1", "300 \"\" 1"]);
    assert!(
        home.output(&["score", "trace", "dev", "6"])
            .contains("+4000  query         memory -from:ann")
    );
}

#[test]
fn files_are_found_by_the_name_of_the_group() {
    let named = [
        ("all.SCORE", 1),
        ("mail:all.SCORE", 2),
        ("not.all.dev.SCORE", 4),
        ("nnmaildir+mail:dev.SCORE", 8),
        ("mail.SCORE", 16),
        ("mail/dev.ADAPT", 32),
        ("SCORE", 64),
        ("extra", 128),
    ];
    let home = home("", &[]);
    named.iter().for_each(|(name, score)| home.write(format!("scores/{name}"), adding(*score)));
    home.write("init.lua", "function find(group) return { group == 'mail:dev' and 'extra' } end");
    let config = home.read("config.toml");
    for (settings, score) in [
        ("", 1 + 2 + 8 + 32 + 64),
        ("[score]\nfinders = ['single']", 8),
        ("[score]\nfinders = ['hierarchical']", 8 + 16 + 64),
        ("[score]\nfinders = []\nfinder-function = 'find'", 8 + 128),
        (
            "[score]\nfinders = []\nhome-file = [{ groups = ['INBOX'], file = 'SCORE' }, { file = 'extra' }]",
            8 + 128,
        ),
        ("score.finders = []\n[[parameters]]\ngroups = ['dev']\nadapt-file = 'extra'", 8 + 128),
        ("[score]\nenabled = false", 0),
    ] {
        home.write("config.toml", format!("{settings}\n{config}"));
        assert_eq!(scores(&home)[0], score, "{settings}");
    }
}

#[test]
fn files_name_and_exclude_each_other_and_the_last_threshold_holds() {
    let own =
        r#"((files "a" "mail:dev.SCORE") (exclude-files "all.dev.SCORE") (mark 5) (orphan 100))"#;
    let a =
        r#"((files "mail:dev.SCORE") ("from" ("bo@" 9)) (mark -5) (thread-mark-and-expunge 1))"#;
    let home = home("", &[("mail:dev.SCORE", own), ("a", a), ("all.dev.SCORE", &adding(1))]);
    assert_eq!(scores(&home), [0, 9, 0, 0, 9, 0]);
    let low = home.column(&["list", "dev", "--all"], "low_score");
    assert_eq!(low, ["true", "false", "true", "true", "false", "true"]);
    // Without the article that was read, its replies are orphans. The last thread is expunged.
    assert_eq!(home.column(&["list", "dev"], "score"), ["109", "100", "0", "9"]);
    assert_eq!(home.column(&["list", "dev", "--all"], "expunged")[5], "true");
}

#[test]
fn a_given_file_stands_alone_and_is_never_written() {
    let home = home("", &[("all.SCORE", &adding(1))]);
    let text = "\u{feff};; é\r\n((\"Subject\" (\"ring\" 5 700000) (\"never\" 5 700000)))\r\n";
    home.write("given", text);
    let listed = home.column(&["list", "dev", "--all", "--score-file", "given"], "score");
    assert_eq!(listed, ["5", "5", "5", "0", "0", "0"]);
    assert_eq!(home.read("given"), text);
    let ran = home.run(&["list", "dev", "--score-file", "absent"]);
    assert!(
        ran.status == 1 && ran.stderr.contains("absent: there is no such score file"),
        "{ran:?}"
    );
}

#[test]
fn mistakes_name_their_place_and_the_group_is_still_listed() {
    let broken = "((\"from\" (\"a\" 1 1))\n  (\"subject\" (\"x";
    let partly = "((eval (delete-file \"config.toml\"))\n (\"from\" (\"[\" 1 nil r) (\"bo@\" 3)))";
    let home = home("", &[("all.SCORE", broken), ("dev.SCORE", partly)]);
    for arguments in
        [&["score", "check"][..], &["score", "batch"], &["list", "dev", "--format", "json"]]
    {
        let ran = home.run(arguments);
        for told in [
            "all.SCORE: line 2, column 15: this string is never closed",
            "dev.SCORE: line 2, column 11: bad regexp \"[\": a [ is never closed",
            "dev.SCORE: line 1, column 2: eval is not run",
        ] {
            assert!(ran.status == 3 && ran.stderr.contains(told), "{ran:?}");
        }
        assert_eq!(
            ran.stdout.matches("\"score\":3").count(),
            if arguments[0] == "list" { 2 } else { 0 }
        );
    }
    assert_eq!(home.read("scores/all.SCORE"), broken);
}

#[test]
fn a_batch_marks_articles_and_keeps_the_files_up() {
    let day = today();
    let file = |entries: &str, decayed: i64| {
        format!(";; mine\n((\"subject\"{entries})\n (decay {decayed}))")
    };
    let old = format!(
        " (\"plan\" -100 {0}) (\"gone\" 5 {0}) (\"young\" 9 {1}) (\"never\" 9)",
        day - 8,
        day - 7
    );
    let frozen = format!("((\"subject\" (\"gone\" 5 {})) (read-only t))", day - 30);
    let home = home(
        "[score.decay]\nfiles = ['dev']",
        &[("dev.SCORE", &file(&old, day - 2)), ("all.SCORE", &frozen)],
    );
    assert_eq!(
        home.output(&["score", "batch", "dev", "--dry-run"]),
        "mail:dev: 2 of 5 would be marked read\n"
    );
    assert_eq!(home.read("scores/dev.SCORE"), file(&old, day - 2));
    assert_eq!(home.column(&["score", "batch"], "marked_read"), ["0", "2"]);
    assert_eq!(marks(&home, "dev"), ["read", "", "", "read", "read", ""]);
    let new = format!(" (\"plan\" -91 {day}) (\"young\" 3 {}) (\"never\" 9)", day - 7);
    assert_eq!(home.read("scores/dev.SCORE"), file(&new, day));
    assert_eq!(home.read("scores/all.SCORE"), frozen);
}

#[test]
fn a_thread_keeps_its_score_when_references_are_cut_and_the_parent_is_gone() {
    let home = home("", &[("dev.SCORE", r#"(("thread" ("<4@example.org>" 50)))"#)]);
    home.output(&["score", "batch"]);
    std::fs::remove_file(home.path("mail/dev/new/5.a")).unwrap();
    home.write("mail/dev/new/7.a", message(7, &[5], "Di", "Re: Release plan", "Agreed."));
    assert_eq!(scores(&home), [0, 0, 0, 0, 0, 50]);
}

#[test]
fn kill_files_apply_and_convert() {
    let kills = "(gnus-kill \"Subject\" \"^build\")\n(gnus-expunge \"X\")";
    let home = home("", &[("mail:dev.KILL", kills), ("KILL", "/cy@/f:j\n/yes, the/a:m")]);
    let state = || {
        ["low_score", "expunged"]
            .map(|field| home.column(&["list", "dev", "--all"], field).join(" "))
    };
    let before = state();
    assert_eq!(before, ["false false false false false true"; 2]);
    assert_eq!(home.column(&["score", "convert"], "entries"), ["2", "1"]);
    assert_eq!(
        home.files("scores"),
        ["KILL.converted", "all.SCORE", "mail:dev.KILL.converted", "mail:dev.SCORE"]
    );
    assert_eq!((state(), scores(&home)), (before, vec![0, 0, 0, 0, 0, -2000]));
}

#[test]
fn lua_functions_add_to_scores() {
    let home = home("", &[("all.SCORE", r#"(("from" ("bo@" 2)) (score-fn (triple)))"#)]);
    home.write(
        "init.lua",
        "function triple(article, score) return 2 * score + #article.subject end",
    );
    assert_eq!(scores(&home), [9, 19, 13, 12, 22, 12]);
    home.write("init.lua", "function triple()\n  error('no')\nend");
    let ran = home.run(&["list", "dev"]);
    assert!(
        ran.status == 3 && ran.stderr.contains("init.lua:2") && ran.stdout.contains("Build"),
        "{ran:?}"
    );
}

#[test]
fn global_files_are_fetched_once_and_may_only_score() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/all.SCORE", listener.local_addr().unwrap());
    let server = std::thread::spawn(move || {
        let mut stream = listener.accept().unwrap().0;
        BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
        let body = r#"(("from" ("@" 1)) (files "mine") (score-fn (absent)))"#;
        write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    });
    let home =
        home(&format!("[score]\nglobal-files = ['{url}', 'theirs/']"), &[("mine", &adding(100))]);
    let theirs = r#"(("from" ("@" 10 700000)))"#;
    home.write("theirs/dev.SCORE", theirs);
    home.write("theirs/INBOX.SCORE", adding(1000));
    home.output(&["score", "batch"]);
    server.join().unwrap();
    assert_eq!((scores(&home)[0], home.read("theirs/dev.SCORE")), (11, theirs.into()));
}

#[test]
fn replies_to_a_sent_message_are_raised() {
    for (setting, expected) in [("article", [0, 1000, 0]), ("thread", [0, 1000, 1000])] {
        let home = home(
            &format!(
                "[score]\nfollowups = '{setting}'\n[send]\ncommand = ['sh', '-c', 'cat >sent']"
            ),
            &[],
        );
        home.write("out", message(1, &[], "Ann", "Ring leak", "It leaks."));
        home.output(&["send", "out"]);
        assert_eq!(scores(&home)[..3], expected);
    }
}

#[test]
fn the_agent_holds_by_download_score_and_by_function() {
    let dovecot = Dovecot::start("");
    let letters = ["Ann", "Bo", "Cy", "Di"]
        .into_iter()
        .zip(1..)
        .map(|(name, id)| message(id, &[], name, name, "x"));
    dovecot.append("INBOX", &letters.collect::<Vec<_>>());
    let server = format!(
        "[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\nuser = 'alice'\n\
         password-command = ['echo', 'pw']\n[category.default]",
        dovecot.port
    );
    let rules = r#"(("from" ("ann@" 5) ("bo@" 2) ("cy@" -1)) ("body" ("x" 100)))"#;
    for (category, held) in [
        (format!("predicate = 'high'\nhigh-score = 2\nscore = '{rules}'"), "Ann"),
        ("predicate = 'low'\nscore = 'file'".into(), "Cy"),
        ("predicate = '(or high (function by_Di))'\nscore = ['all.SCORE']".into(), "Di Bo Ann"),
        ("[[parameters]]\ngroups = ['work:*']\nagent-predicate = '(not high)'\nagent-score = 'file'".into(), "Di Cy"),
    ] {
        let home = home(&format!("{server}\n{category}"), &[("all.SCORE", rules)]);
        home.write("init.lua", "function by_Di(article) return article.subject == 'Di' end");
        home.output(&["agent", "fetch", "work:INBOX"]);
        assert_eq!(home.column(&["search", "mark:held"], "subject").join(" "), held, "{category}");
    }
    // Reading fetches the bodies that its rules need, unless that is inhibited.
    for (setting, score) in [("", "105"), ("inhibit-slow-scoring = ['work:*']", "5")] {
        let home = home(&format!("{server}\n[score]\n{setting}"), &[("all.SCORE", rules)]);
        assert_eq!(home.column(&["list", "work:INBOX"], "score")[0], score);
    }
}

#[test]
fn settings_change_what_matches_and_what_decays() {
    let exact = r#"(("subject" ("Re: ring leak" 1 nil e)))"#;
    let fuzzy = r#"(("subject" ("leak" 1 nil f)))"#;
    let dated = format!("((\"from\" (\"@\" 80 {0})) (decay {0}))", today() - 2);
    for (settings, file, text, expected) in [
        ("simplify-subjects = true", "all.SCORE", exact, [1, 1, 1, 0]),
        ("fuzzy-ignore = ['^ring']", "all.SCORE", fuzzy, [1, 1, 1, 0]),
        ("decay = { files = [''], function = 'halve' }", "all.SCORE", &dated, [20; 4]),
        ("home-file = [{ function = 'pick' }]", "picked", &adding(2), [2; 4]),
        (
            "finders = []\nhome-adapt-file = [{ current = true }, { hierarchy = true }]",
            "dev.ADAPT",
            &adding(3),
            [3; 4],
        ),
        ("kill-files = 'unless-scored'", "mail:dev.SCORE", &adding(4), [4; 4]),
    ] {
        let home = home(&format!("[score]\n{settings}"), &[(file, text)]);
        home.write(
            "init.lua",
            "function halve(n) return n / 2 end function pick() return 'picked' end",
        );
        if settings.starts_with("kill") {
            home.write("scores/KILL", r#"(gnus-raise "From" "@" 100)"#);
        }
        assert_eq!(scores(&home)[..4], expected, "{settings}");
    }
}

#[test]
fn dated_patterns_of_a_kill_file_are_renewed_or_expire() {
    let old = "Tue Mar  5 09:07:00 2024";
    let kills = format!(
        "; mine\n(gnus-kill \"Subject\" '((\"^build\" . \"{old}\") (\"yaks\" . \"{old}\") \"gnus\"))\n\
         (gnus-kill \"From\" '(\"zed@\" . \"{old}\"))\n(gnus-raise \"From\" \"zoe@\" 5)\n"
    );
    let home = home("", &[("mail:dev.KILL", &kills)]);
    home.output(&["list", "dev"]);
    assert_eq!(home.read("scores/mail:dev.KILL"), kills);
    home.output(&["score", "batch"]);
    let kept = home.read("scores/mail:dev.KILL");
    let (before, after) = kept.split_once("\")  \"gnus\"))\n\n").expect(&kept);
    let date = before.strip_prefix("; mine\n(gnus-kill \"Subject\" '((\"^build\" . \"").unwrap();
    let date = jiff::civil::DateTime::strptime("%a %b %e %H:%M:%S %Y", date).unwrap();
    assert!(date.year() > 2024 && after == "(gnus-raise \"From\" \"zoe@\" 5)\n", "{kept}");
}
