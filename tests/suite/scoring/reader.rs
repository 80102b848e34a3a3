use std::os::unix::fs::PermissionsExt;

use topi_testkit::{Home, Screen};

use super::{scores, today};
use crate::fixture::{marks, message};

/// Lines read `MARK number=score`.
fn home(settings: &str, files: &[(&str, &str)]) -> Home {
    super::home(&format!("{settings}\n[summary]\nline-format = '|%U%N=%i;'"), files)
}

/// With an editor that keeps what it was given as `given`, and puts the file `typed` in its place.
fn open(home: &Home, arguments: &[&str]) -> Screen {
    home.write("editor", "#!/bin/sh\ncp \"$1\" given && cp typed \"$1\"\n");
    std::fs::set_permissions(home.path("editor"), PermissionsExt::from_mode(0o755)).unwrap();
    Screen::start(home.command(arguments).env("EDITOR", home.path("editor")), 80, 24)
}

#[test]
fn entering_marks_and_hides_and_new_mail_is_scored_too() {
    let rules = r#"(("from" ("bo@" -5)) ("subject" ("build" -50)) (expunge -10))"#;
    let home = home("", &[("all.SCORE", rules), ("KILL", "/yes, the/a:j")]);
    let mut screen = open(&home, &["dev"]);
    screen.see("|Y2=-5;").see("|X3=0;").see_cursor_on("| 4=0;").see_no("6=");
    home.write("mail/dev/new/7.a", message(7, &[], "Bo", "News", "x"));
    screen.see("|Y7=-5;").press("Q y").see("mail:INBOX").quit("C-x C-c");
    assert_eq!(marks(&home, "dev"), ["read", "", "", "", "", "", ""]);
    open(&home, &["dev"]).see("|Y2").quit("C-x C-c");
    assert_eq!(marks(&home, "dev"), ["read", "read", "read", "", "read", "read", "read"]);
}

#[test]
fn each_header_key_makes_its_entry() {
    let home = home("", &[]);
    let mut screen = open(&home, &["dev"]);
    screen.see_cursor_on("2=0;");
    let day = today();
    for (keys, told, entry) in [
        ("I a s p RET", "+1000 for 2", r#"("Bo <bo@example.org>" 1000 nil s)"#.into()),
        ("2 I S RET", "+2 for 2", format!(r#"("Ring leak" 2 {day} s)"#)),
        ("3 I s F RET", "+3 for 2", format!(r#"("Ring leak" 3 {day} f)"#)),
        ("4 I s e t RET", "+4 for 2", format!(r#"("Re: Ring leak" 4 {day} e)"#)),
        ("5 I i r p RET", "+5 for 1", r#"("<2@example\\.org>" 5 nil r)"#.into()),
        ("6 I r s p RET", "+6 for 1", r#"("<2@example.org>" 6 nil s)"#.into()),
        ("7 I t s p RET", "+7 for 1", "(\"thread\"\n  (\"<2@example.org>\" 7 nil s)".into()),
        ("8 I f s p RET", "+8 for 3", "(\"followup\"\n  (\"Bo <".into()),
        ("9 I e s p RET RET", "+9 for 5", r#"("list@example.org" 9 nil s "To")"#.into()),
        ("10 I d a p RET", "+10 for 4", r#"("2 Mar 2024 12:00:00 +0000" 10 nil after)"#.into()),
        ("11 I l > p RET", "+11 for 2", "(1 11 nil >)".into()),
        ("12 I b r p fri.ay RET", "+12 for 1", r#"("fri.ay" 12 nil r)"#.into()),
        ("13 I h s p cy@ RET", "+13 for 2", r#"("cy@" 13 nil s)"#.into()),
        ("14 I x s p spam RET", "+14 for 0", r#"("spam" 14 nil s)"#.into()),
        ("15 I q p memory RET", "+15 for 1", r#"("memory" 15)"#.into()),
        ("16 L a s p RET", "-16 for 2", r#"("Bo <bo@example.org>" 984 nil s)"#.to_owned()),
    ] {
        screen.press(keys).see(told);
        let file = home.read("scores/mail:dev.SCORE");
        assert!(file.contains(&entry), "{keys}: {file}");
    }
    screen.see("2=1015;").press("I s r p C-a [ RET").see("a [ is never closed").quit("C-g C-x C-c");
    assert_eq!(scores(&home)[1], 1015);
}

#[test]
fn a_moved_threshold_reaches_articles_whose_scores_stay() {
    let home = home("", &[("all.SCORE", r#"(("from" ("bo@" -5)))"#)]);
    let mut screen = open(&home, &["dev"]);
    screen.see("|Y2=-5;").see("| 3=0;");
    screen.press("V m - 9 RET").see("| 2=-5;");
    screen.press("1 V m").see("|Y2=-5;").see("|Y3=0;");
    screen.press("0 V m").see("| 3=0;").see("|Y2=-5;").quit("C-x C-c");
}

#[test]
fn lowering_marks_at_once_and_can_be_undone() {
    let home = home("", &[]);
    let mut screen = open(&home, &["dev"]);
    screen.see_cursor_on("2=0;").press("M-i a L A RET").see("in all.SCORE").see("|Y5=-1000;");
    screen.press("C-_").see("| 5=0;");
    screen.press("L s s i RET").see("|Y3=-1000;").press("V S").see("Score -1000");
    screen.press("C-u V S").see("Thread score -2000");
    screen.press("V R").see("Rescored").see("| 3=0;");
    screen
        .press("V c other RET")
        .see("New rules go to other")
        .press("V m 1 RET")
        .see("Mark below 1, in other");
    screen.press("V c all TAB RET").see("go to all.SCORE").press("V s 7 RET").see("| 2=7;");
    screen.press("1 V m").see("|Y3=0;").see("| 2=7;").press("1 V x").see_no("3=0;");
    screen.press("0 V x").see("3=0;").quit("C-x C-c");
    assert_eq!(home.read("scores/other"), "((mark 1))\n");
    assert_eq!(home.read("scores/all.SCORE"), "((\"from\")\n (mark 1)\n (expunge 0))\n");
}

#[test]
fn scores_set_by_hand_last_if_asked() {
    let home = home("[score]\nsave-scores = true", &[("all.SCORE", &super::adding(1))]);
    open(&home, &["dev"]).see("2=1;").press("40 V s").see("2=40;").quit("C-x C-c");
    assert_eq!(scores(&home)[..3], [1, 40, 1]);
    let mut screen = open(&home, &["dev"]);
    screen.see("2=40;").press("V t").see("+39 saved").press("q V R").see("2=1;").quit("C-x C-c");
    assert_eq!(scores(&home)[..3], [1, 1, 1]);
}

#[test]
fn leaving_teaches_lines_and_words() {
    let home = home("[score.adapt]\nby-line = true\nby-word = true\nword-minimum = -12", &[]);
    open(&home, &["dev"]).see_cursor_on("2=0;").press("d Q y").see("mail:INBOX").quit("C-x C-c");
    assert!(!home.path("scores").exists());
    let mut screen = open(&home, &["dev"]);
    screen
        .see_cursor_on("2=0;")
        .press("RET")
        .see("Confirmed")
        .press("M-> d")
        .see("|r6")
        .quit("C-x C-c");
    let learnt = home.read("scores/mail:dev.ADAPT").replace(&today().to_string(), "DAY");
    assert_eq!(
        learnt.split_whitespace().collect::<Vec<_>>().join(" "),
        "((\"from\" (\"Bo <bo@example.org>\" 5 DAY s) (\"Cy <cy@example.org>\" -4 DAY s)) \
         (\"subject\" (\"Ring leak\" 30 DAY f) (\"ring\" 30 DAY w) (\"leak\" 30 DAY w) \
         (\"Build broken\" -15 DAY f) (\"build\" -12 DAY w) (\"broken\" -12 DAY w)))"
    );
    let mut screen = open(&home, &["dev"]);
    screen
        .see("3=86;")
        .press("V w")
        .see_cursor_on("+30 subject word ring")
        .see("-12 subject word broken");
    screen.quit("C-x C-c");
}

#[test]
fn a_trace_leads_to_the_editor_and_a_review() {
    let text = "; mine\n((\"subject\" (\"ring\" 5)\n (\"plan\" 1)) (\"from\" (\"bo@\" 2)))";
    let home = home("", &[("mail:dev.SCORE", text)]);
    let mut screen = open(&home, &["dev"]);
    screen.see_cursor_on("2=7;").press("V t").see("Score 7").see("+2 from bo@ mail:dev.SCORE:3");
    home.write("typed", "((\"subject\"\n (\"ring\" 5");
    screen
        .press("e")
        .see("line 2, column 2: this ( is never closed")
        .press("C-c C-c")
        .see("cannot be read");
    assert_eq!(home.read("given"), text);
    home.write("typed", text.replace('5', "50"));
    screen.press("e").see_cursor_on("+50 subject ring permanent").see("not saved");
    screen
        .press("C-c C-d <down> k s 9 RET")
        .see("+9 from")
        .see_no("plan")
        .press("C-c C-c")
        .see("2=59;");
    let saved = format!("; mine\n((\"subject\" (\"ring\" 50 {})) (\"from\" (\"bo@\" 9)))", today());
    assert_eq!(home.read("scores/mail:dev.SCORE"), saved);

    screen
        .press("V C")
        .see("+50 subject")
        .press("k q")
        .see("Drop your changes")
        .press("y")
        .see("2=59;");
    screen.press("V t").see("Score 59").press("f").see("drops the file's comments").press("y p");
    home.write("scores/mail:dev.SCORE", "()");
    screen.press("C-c C-c").see("has changed since").press("y").see("Saved mail:dev.SCORE");
    let pretty = "((\"subject\"\n  (\"ring\" 50))\n (\"from\"\n  (\"bo@\" 9)))\n";
    assert_eq!(home.read("scores/mail:dev.SCORE"), pretty);
    screen.quit("C-x C-c");
}

#[test]
fn every_file_has_a_key_to_edit_it() {
    let home = home("", &[]);
    let mut screen = open(&home, &[]);
    screen.see_cursor_on("mail:INBOX");
    for (number, (keys, file)) in (1..).zip([
        ("W e", "all.SCORE"),
        ("M-k", "mail:INBOX.KILL"),
        ("M-K", "KILL"),
        ("<down> RET", ""),
        ("V e", "mail:dev.SCORE"),
        ("V f all.dev.SCORE RET", "all.dev.SCORE"),
        ("M-k", "mail:dev.KILL"),
        ("M-K", "KILL"),
    ]) {
        let is_kill = file.ends_with("KILL");
        let text = if is_kill {
            format!("(gnus-raise \"From\" \"@\" {number})")
        } else {
            super::adding(number)
        };
        home.write("typed", &text);
        screen.press(keys);
        if file.is_empty() {
            screen.see("2=4;");
            continue;
        }
        if !is_kill {
            screen.see("not saved").press("C-c C-c");
        }
        screen.see(&format!("Saved {file}"));
        assert_eq!(home.read(&format!("scores/{file}")), text);
    }
    screen.see("2=27;");
    home.write("typed", "(shell-command \"x\")");
    screen.press("M-k").see("Edit it again?").press("n").quit("C-x C-c");
    assert!(home.read("scores/mail:dev.KILL").contains("gnus-raise"));
}

#[test]
fn flushing_notices_a_change_that_the_time_of_the_file_hides() {
    let home = home("", &[("all.SCORE", &super::adding(1))]);
    let time = home.path("scores/all.SCORE").metadata().unwrap().modified().unwrap();
    let change = |score| {
        home.write("scores/all.SCORE", super::adding(score));
        std::fs::File::open(home.path("scores/all.SCORE")).unwrap().set_modified(time).unwrap();
    };
    let mut screen = open(&home, &["dev"]);
    screen.see("2=1;");
    change(2);
    screen.press("V F").see("read again").press("V R").see("2=2;");
    change(3);
    screen.press("q W f").see("read again").press("j dev RET RET").see("2=3;").quit("C-x C-c");
}

#[test]
fn a_score_file_sets_variables_for_its_summary() {
    let rules = r#"(("from" ("cy@" 5)) (local (gnus-summary-default-score 2) (gnus-show-threads nil)
        (gnus-article-sort-functions (gnus-article-sort-by-score)) (gnus-summary-line-format "%N:%i\n")))"#;
    open(&home("", &[("dev.SCORE", rules)]), &["dev"]).see("3:7\n6:7\n2:2").quit("C-x C-c");
}

#[test]
fn a_file_under_review_is_laid_out_afresh() {
    let home = home("", &[("mail:dev.SCORE", "((\"subject\" (\"ring\" 5) (\"plan\" 1)))")]);
    let mut screen = open(&home, &["dev"]);
    screen.see("2=5;").press("V C").see("+5 subject").press("C-c C-p").see("Laid out afresh");
    screen.press("C-c C-c").see("Saved mail:dev.SCORE").quit("C-x C-c");
    assert!(home.read("scores/mail:dev.SCORE").contains("(\"ring\" 5)\n"));
}
