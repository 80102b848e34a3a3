use std::io::Read;
use std::process::Stdio;

use serde_json::json;
use topi_testkit::Ran;

use crate::fixture::{CONFIG, WITH_FILES, empty_home, hits, home, marks, mbox, message};

#[test]
fn sync_is_incremental_and_groups_have_counts() {
    let home = home();
    assert_eq!(home.output(&["sync"]), "2 groups, 8 new articles, 8 indexed\n");
    home.write("mail/dev/new/7.a", message(7, &[], "Di", "More", ""));
    assert_eq!(
        home.json(&["sync", "dev"]),
        [json!({"groups": 1, "new": 1, "fetched": 0, "indexed": 1})]
    );
    assert_eq!(
        home.json(&["groups"]),
        [
            json!({"group": "mail:INBOX", "level": 3, "unread": 1, "ticked": 0, "total": 2}),
            json!({"group": "mail:dev", "level": 3, "unread": 6, "ticked": 0, "total": 7}),
        ]
    );
}

#[test]
fn list_gives_threads_in_json_and_in_line_formats() {
    let home = home();
    let expected = json!({
        "group": "mail:dev", "number": 3, "message_id": "<3@example.org>", "subject": "Re: Ring leak",
        "from": {"name": "Cy", "address": "cy@example.org"}, "date": "2024-03-03T12:00:00Z",
        "score": 0, "marks": [], "parent": "<2@example.org>", "depth": 2,
        "low_score": false, "expunged": false, "tags": [],
    });
    assert_eq!(home.json(&["list", "nnmaildir+mail:dev", "--all"])[2], expected);
    assert_eq!(home.column(&["list", "dev"], "number"), ["2", "3", "4", "5", "6"]);
    assert_eq!(home.column(&["list", "dev", "--limit", "2"], "depth"), ["0", "0"]);
    assert_eq!(
        home.output(&[
            "list",
            "dev",
            "--all",
            "--limit",
            "6",
            "--line-format",
            "%U%N %d %3L %-3a|%B%s"
        ]),
        "O1 01-Mar   1 Ann|> Ring leak\n 2 02-Mar   1 Bo |\\-> \n 3 03-Mar  13 Cy |  \\-> \n \
         4 04-Mar  61 Ann|> Release plan\n 5 05-Mar   1 Bo |\\-> \n 6 06-Mar   1 Cy |Build broken\n"
    );
    home.write("mail/dev/new/7.a", message(7, &[], "Di", "Re: Build broken", ""));
    assert_eq!(
        home.column(&["list", "dev", "--limit", "2"], "parent"),
        ["null", "<6@example.org>"]
    );
    assert_eq!(
        home.column(&["list", "dev", "--limit", "2", "--gather", "none"], "parent"),
        ["null", "null"]
    );
}

#[test]
fn search_needs_no_sync_and_both_engines_answer_alike() {
    for engine in ["index", "scan"] {
        let home = home();
        home.write("config.toml", format!("{CONFIG}search.engine = '{engine}'\n"));
        for (arguments, expected) in [
            (&["friday"][..], &[8, 5][..]),
            (&["friday", "-g", "dev"], &[5]),
            (&["memory", "--sort", "oldest", "--server", "mail"], &[1, 6]),
            (&["memory", "-mark:read"], &[6]),
            (&["-from:(ann or bo) -menu", "--limit", "1"], &[6]),
            (&["confirmed thread:t"], &[3, 2, 1]),
            (&["kuche attachment:menu x-mailer:pigeon"], &[9]),
            (&["contact-from:bo before:2024-03-08 /^friday/"], &[5]),
            (&["mark:new group:d*"], &[6, 5]),
            (&["nothing"], &[]),
        ] {
            assert_eq!(hits(&home, arguments), expected, "{engine}: {arguments:?}");
        }
        assert_eq!(home.output(&["search", "--count", ""]), "8\n");
        let plan = home.output(&["search", "--explain", "ring mark:! /x/"]);
        assert!(
            plan.contains(&format!("engine {engine}, for 8 articles"))
                && plan.contains("marks and groups: mark:ticked"),
            "{plan}"
        );
    }
}

#[test]
fn days_begin_in_the_local_time_zone() {
    let home = home();
    let on_the_second = |zone| {
        Ran::of(home.command(&["search", "on:2024-03-02", "--line-format", "%N"]).env("TZ", zone))
            .stdout
    };
    assert_eq!(
        (on_the_second("UTC"), on_the_second("Pacific/Auckland")),
        ("2\n".into(), "1\n".into())
    );
}

#[test]
fn contacts_and_ignored_groups_come_from_the_configuration() {
    let home = home();
    let more = "[search]\nignored-groups = ['INBOX']\n[[contact]]\nname = 'The Twins'\naddresses = ['bo@example.org', 'cy@example.org']";
    home.write("config.toml", format!("{CONFIG}{more}"));
    assert_eq!(hits(&home, &["co-f:twins"]), [6, 5, 3, 2]);
    assert_eq!(hits(&home, &["co-f:twins", "-g", "INBOX"]), [8]);
}

#[test]
fn a_message_in_two_groups_is_one_hit_and_marks_reach_both() {
    let home = home();
    home.write("mail/INBOX/new/10.a", home.read("mail/dev/new/6.a"));
    assert_eq!(hits(&home, &["broken"]), [6]);
    assert_eq!(home.output(&["mark", "ticked", "--query", "broken"]), "2 articles marked\n");
    assert_eq!((&*marks(&home, "INBOX")[2], &*marks(&home, "dev")[5]), ("ticked", "ticked"));
}

#[test]
fn show_decodes_and_saves_without_marking() {
    let home = home();
    let shown = &home.json(&["show", "id:9@example.org"])[0];
    assert_eq!(shown["text"], "The Küche is open [1]\n\n[1]: https://example.org/open\n");
    assert_eq!(
        shown["parts"][1],
        json!({"number": 2, "content_type": "application/pdf", "filename": "menü.pdf", "size": 6, "attachment": true})
    );
    let text = home.output(&["show", "INBOX", "2"]);
    assert!(
        text.starts_with("From: Di <di@example.org>\nSubject: Menu\n")
            && text.contains("[2. menü.pdf, application/pdf"),
        "{text}"
    );
    assert_eq!(home.output(&["show", "INBOX", "2", "--raw"]), WITH_FILES);
    assert_eq!(home.output(&["show", "INBOX", "2", "--part", "3"]), "bring spoons");
    home.write("out/notes.txt", "mine");
    home.output(&["show", "INBOX", "2", "--save-attachments", "out"]);
    assert_eq!(home.files("out"), ["menü.pdf", "notes-2.txt", "notes.txt"]);
    assert_eq!(
        (home.read("out/menü.pdf"), home.read("out/notes.txt")),
        ("%PDF-\0".into(), "mine".into())
    );
    assert_eq!(marks(&home, "INBOX"), ["read", ""]);
}

#[test]
fn marks_become_flags_and_a_dry_run_changes_nothing() {
    let home = home();
    let before = home.files("mail");
    assert_eq!(
        home.column(&["mark", "read", "--query", "from:bo", "-g", "dev", "--dry-run"], "number"),
        ["2", "5"]
    );
    assert_eq!(
        home.run(&["mark", "read", "-g", "dev", "2", "77"]).stderr,
        "topi: mail:dev has no article 77\n"
    );
    assert_eq!(home.files("mail"), before);
    home.output(&["mark", "read", "-g", "dev", "2-3"]);
    home.output(&["mark", "flagged", "-g", "dev", "5"]);
    home.output(&["mark", "dormant", "-g", "dev", "6"]);
    home.output(&["unmark", "read", "--query", "subject:leak from:ann"]);
    assert_eq!(
        home.files("mail/dev"),
        ["cur/1.a:2,", "cur/2.a:2,S", "cur/3.a:2,S", "cur/4.a:2,", "cur/5.a:2,F", "new/6.a"]
    );
    assert_eq!(marks(&home, "dev"), ["", "read", "read", "", "ticked", "dormant"]);
    assert_eq!(home.column(&["list", "dev"], "number"), ["1", "4", "5"]);
}

#[test]
fn keys_are_spelt_as_in_emacs() {
    let keys = empty_home().json(&["keys"]);
    let bound = |mode: &str, key: &str| {
        keys.iter().find(|row| row["mode"] == mode && row["key"] == key).unwrap()["gnus_command"]
            .clone()
    };
    assert_eq!(bound("group", "G G"), "gnus-group-read-ephemeral-search-group");
    assert_eq!(bound("summary", "C-M-k"), "gnus-summary-kill-thread");
    assert_eq!(bound("summary", "<f1>"), json!(null));
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let home = empty_home();
    home.write("box", mbox(&vec![message(1, &[], "Ann", &"long ".repeat(200), ""); 300]));
    let mut command = home.command(&["list", "box", "--format", "json"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn sync_draws_a_progress_bar_on_a_terminal() {
    let home = home();
    home.output(&["groups"]);
    // Holding the group's lock keeps the sync going for long enough to be worth a bar.
    let lock = std::fs::File::create(home.path("data/locks/2")).unwrap();
    lock.lock().unwrap();
    (100..1600)
        .for_each(|id| home.write(format!("mail/dev/new/{id}"), message(id, &[], "Ann", "Hi", "")));
    let mut screen = home.open(&["sync"]);
    std::thread::sleep(std::time::Duration::from_millis(300));
    drop(lock);
    screen.see("Indexing ━").see("1508 indexed").see_no("Indexing");
}

#[test]
fn zsh_takes_the_first_word_for_the_command() {
    let script = home().output(&["generate", "completions", "zsh"]);
    assert!(
        script.contains("case $line[1] in\n            (init)") && script.contains("'--exact[")
    );
    assert!(script.contains(":: :{_topi_commands; _files}"), "or else for a file");
}
