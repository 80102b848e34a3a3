use topi_testkit::{Dovecot, eventually};

use super::{add, home_with, in_dev, open, play, script, see_list};
use crate::fixture::{empty_home, marks, mbox, message};

#[test]
fn moves_copies_and_deletions_are_undone() {
    let home = home_with("[[save.rule]]\nquery = 'subject:plan'\ngroup = 'mail:other'");
    let before = home.read("mail/dev/cur/07.a:2,");
    let mut screen = in_dev(&home);
    play(
        &mut screen,
        &[("5 G J E <up> 2 B m RET", "2 3 4 >G5 G6 7"), ("<end> ! B DEL y", "2 3 4 G5 G6 >G7")],
    );
    // What still waits in the journal would be withdrawn instead, and keep its number.
    eventually("the move and the deletion", || home.files("mail/dev").len() == 4);
    play(&mut screen, &[("C-_", "2 3 4 G5 G6 >!8"), ("C-_ C-_", "2 3 4 >8 E9 10")]);
    screen.press("<home> B c other RET").see("Copied 1");
    assert_eq!(home.files("mail/other").len(), 2);
    screen.press("C-_").see("Took back the copying of 1 article").quit("q q");
    assert_eq!(home.files("mail/other"), ["cur/08.a:2,"]);
    assert_eq!(home.output(&["show", "dev", "8", "--raw"]), before);
    assert_eq!(home.files("mail/dev").len(), 7);
}

#[test]
fn on_a_server_too_and_while_unplugged() {
    let (home, dovecot) = (empty_home(), Dovecot::start(""));
    let config = format!(
        "[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\nuser = 'alice'\n\
         password-command = ['echo', 'pw']\n[summary]\nline-format = '|%U%R%N| %s'",
        dovecot.port
    );
    home.write("config.toml", config);
    dovecot.append(
        "INBOX",
        &["One", "Two", "Three"].map(|it| message(it.len() as u32, &[], "Bo", it, "Text")),
    );
    dovecot.imap(&["CREATE Kept"]);
    home.output(&["sync"]);
    let mut screen = open(&home, "INBOX");
    see_list(&mut screen, ">1 2 3");
    screen.press("! <up> B DEL y");
    eventually("the deletion", || dovecot.contents("INBOX").len() == 2);
    play(&mut screen, &[("C-_", "2 3 >!4"), ("<home> E <up> B m Kept RET", ">G2 3 !4")]);
    eventually("the move", || dovecot.contents("Kept") == ["Two \\Seen"]);
    play(
        &mut screen,
        &[("C-_", "3 !4 >E5"), ("J j <home> B DEL y", ">G3 !4 E5"), ("C-_", ">3 !4 E5")],
    );
    screen.press("J j").see_no("unplugged").quit("q q");
    home.output(&["sync"]);
    assert_eq!((dovecot.contents("INBOX").len(), dovecot.contents("Kept").len()), (3, 0));
}

#[test]
fn a_crossposted_article_is_read_in_both_groups() {
    let home = home_with("");
    in_dev(&home)
        .press("B B other RET")
        .see("Copied 1")
        .press("B p")
        .see("No news server has it")
        .quit("q q");
    open(&home, "other").see("Ring leak").press("<end> !").see("|! 2|").quit("q q");
    assert_eq!(marks(&home, "dev")[1], "read+ticked");
}

#[test]
fn an_edit_keeps_the_marks_and_the_other_bytes() {
    let home = home_with("");
    let latin =
        [message(7, &[], "Al", "Build broken", "Body 7.").as_bytes(), b"K\xfcche\n"].concat();
    home.write("mail/dev/cur/07.a:2,", &latin);
    let raw = |number| home.command(&["show", "dev", number, "--raw"]).output().unwrap().stdout;
    script(&home, "editor", "true");
    let mut screen = in_dev(&home);
    screen.press("<end> ! e").see("Nothing was changed");
    script(&home, "editor", "LC_ALL=C sed -i 's/broken/bent/' \"$1\"");
    screen.press("e").see("not stored yet").press("q y").see("Build broken");
    script(&home, "editor", "LC_ALL=C sed -i 's/mended/whole/; s/broken/mended/' \"$1\"");
    screen.press("e").see("Build mended").press("e").see("Build whole");
    play(&mut screen, &[("C-c C-c", "2 3 4 5 6 >!8")]);
    assert!(raw("8").ends_with(b"K\xfcche\n"));
    play(&mut screen, &[("C-_", "2 3 4 5 6 >!9")]);
    assert_eq!((raw("9"), home.files("mail/dev").len()), (latin, 7));

    script(&home, "editor", "echo nothing > \"$1\"");
    screen
        .press("e")
        .see("not stored yet")
        .press("C-c C-c")
        .see("must start with its headers")
        .see("not stored yet");
}

#[test]
fn articles_are_written_and_imported() {
    let home = home_with("");
    add(&home, 7, &[], "Al", "Build broken", "");
    home.write(
        "two.mbox",
        mbox(&[20, 21].map(|id| message(id, &[], "Ed", &format!("Old {id}"), ""))),
    );
    home.write("notes.txt", b"\xef\xbb\xbfBuy spoons\r\n");
    script(&home, "editor", "sed -i 's/^Subject:.*/Subject: Reminder/' \"$1\"");
    let mut screen = in_dev(&home);
    screen.press("B i two.mbox RET").see("Imported 2 articles").see("Old 21");
    screen
        .press("B i notes.txt RET")
        .see("10| notes.txt")
        .press("B i none RET")
        .see("cannot import none");
    screen.press("B I").see("New article for mail:dev").press("C-c C-f d 2097-05-06 RET");
    screen.see("X-Diary-Year: 2097").press("C-c C-c").see("11| Reminder");
    assert!(home.output(&["show", "dev", "10"]).ends_with("\nBuy spoons\n"));
    let mut ad_hoc = open(&home, "two.mbox");
    ad_hoc.see("Old 21").press("e").see("is read-only");
}

#[test]
fn every_kind_of_store_takes_back_deletions_moves_and_edits() {
    for kind in ["folder", "babyl", "ml", "mh"] {
        let home = home_with(&format!("[server.box]\ntype = '{kind}'\npath = 'box'"));
        std::fs::create_dir(home.path("box")).unwrap();
        home.output(&["sync"]);
        home.output(&["folder", "create", "box:in"]);
        home.output(&["copy", "box:in", "-g", "dev", "5", "7"]);
        let state = || {
            let rows = home.json(&["list", "box:in", "--all"]);
            let shown = |row: &serde_json::Value| {
                home.output(&["show", "box:in", &row["number"].to_string()])
            };
            let mut bodies: Vec<String> =
                rows.iter().map(|row| shown(row).trim().lines().last().unwrap().into()).collect();
            bodies.sort();
            bodies.join(" ")
        };
        // Neither the headers nor the length change, by which an mbox knows its articles.
        script(&home, "editor", "sed -i 's/Body 7/Text 7/' \"$1\"");
        let mut screen = open(&home, "box:in");
        screen.see("Build broken").press("<end> !");
        for (keys, told, expected) in [
            ("B DEL y", "Put 1 article in the trash", "Body 5."),
            ("C-_", "Brought 1 article back", "Body 5. Body 7."),
            ("B m mail:other RET", "Moved 1", "Body 5."),
            ("C-_", "Brought 1 article back", "Body 5. Body 7."),
            ("e C-c C-c", "is stored", "Body 5. Text 7."),
            ("C-_", "is as it was", "Body 5. Body 7."),
        ] {
            println!("{kind}: {keys}");
            if let Some(rest) = keys.strip_prefix("e ") {
                screen.press("e").see("not stored yet").press(rest).see(told);
            } else {
                screen.press(keys).see(told);
            }
            assert_eq!(state(), expected);
            screen.see_cursor_on(if expected == "Body 5." { "|G" } else { "|!" });
        }
    }
}
