//! Summaries so large that keys leave their work to jobs.

use std::fs::File;
use std::io::Write;

use topi_testkit::eventually;

use super::{home_with, open, play, script};

#[test]
fn a_large_summary_is_sorted_and_limited_by_a_job() {
    let home = home_with("threads = false");
    let one = |number: u32| {
        let author = if number % 20_000 == 7 { "Al" } else { "Bo" };
        format!("From x Tue Mar  5 09:07:00 2024\nFrom: {author}\nSubject: {number:05}\n\n")
    };
    home.write("large.mbox", String::from_iter((1..=50_000).map(one)));
    home.output(&["list", "large.mbox", "--limit", "1"]);
    let mut screen = open(&home, "large.mbox");
    screen.see("of 50000");
    screen.press("/ a nobody RET").see("No articles match");
    play(&mut screen, &[("/ a ^Al RET", ">7 20007 40007"), ("C-u C-c C-s C-s", "40007 20007 >7")]);
    screen.press("/ w").see("| 00008");
}

#[test]
fn articles_join_a_large_summary_while_it_is_sorted() {
    let home = home_with("threads = false");
    let one = |number: u32| {
        let status = if number <= 2 { "Status: RO\n" } else { "" };
        format!(
            "From x Tue Mar  5 09:07:00 2024\n{status}Subject: {number:05}\n\ntext {number}\n\n"
        )
    };
    home.write("large.mbox", String::from_iter((1..=50_002).map(one)));
    home.output(&["list", "large.mbox", "--limit", "1"]);
    let mut screen = open(&home, "large.mbox");
    screen.see("50000 unread of 50002").see_cursor_on("00003");
    screen.press("P").see("text 2").see_cursor_on("00002");
    screen.press("j 1 RET").see("text 1").see_cursor_on("00001");

    let mut file = File::options().append(true).open(home.path("large.mbox")).unwrap();
    file.write_all(one(50_003).as_bytes()).unwrap();
    screen.see("of 50003").press("= C-u C-c C-s C-s").see_no("new (/ N)");
    screen.see_cursor_on("00001").press("<home>").see("| 50002");
    eventually("the new article on top", || screen.press("<home>").text().contains("| 50003"));
    screen.press("q").see_no("| 50003");
}

#[test]
fn a_large_summary_is_searched_and_threaded_anew_in_the_background() {
    let home = home_with("");
    let one = |number: u32| {
        let subject = if number % 25_000 == 1 { "Twin".into() } else { format!("{number:05}") };
        format!(
            "From x Tue Mar  5 09:07:00 2024\nMessage-ID: <{number}@x>\nSubject: {subject}\n\ntext {number}\n\n"
        )
    };
    home.write("large.mbox", String::from_iter((1..=50_000).map(one)));
    home.output(&["list", "large.mbox", "--limit", "1"]);
    let mut screen = open(&home, "large.mbox");
    screen.see("of 50000").press("M P R 0000[23] RET").see("2 marked");
    screen.press("M P U <home> G C-n").see("text 25001");
    screen.press("= G J 40000 RET ! T ^").see_cursor_on("40001");
    eventually("the fold", || screen.press("T h").text().contains("[+1] 40000"));
    screen.press("/ m ! RET").see("limited to 1");
    screen.press("/ w").see_no("limited to").press("M P b M-& M-u").see("50000 unread of");
    screen.press("<home> C-k").see("49998 unread of");
    screen.press("<end> M H").see("|C 49999").see("| 50000").press("M C").see("|C 50000");
}

#[test]
fn a_large_summary_is_folded_and_edited_in_the_background() {
    let home = home_with("[server.box]\ntype = 'folder'\npath = 'box'");
    let one = |number: u32| {
        let (head, parent) = (format!("Message-ID: <{number}@x>"), number - number % 2);
        let head =
            if parent == number { head } else { format!("{head}\nReferences: <{parent}@x>") };
        format!(
            "From x Tue Mar  5 09:07:00 2024\n{head}\nSubject: S{number:05}\n\ntext {number}\n\n"
        )
    };
    home.write("box/large", String::from_iter((2..=50_001).map(one)));
    home.output(&["sync"]);
    script(&home, "editor", "sed -i 's/S00002/Mended/' \"$1\"");
    let mut screen = open(&home, "box:large");
    screen.see("S00003").press("T H").see("[+1] S00004").see_no("S00003");
    screen.press("T S").see("S00003").press("e").see("not stored yet");
    screen.press("C-c C-c").see("is stored").see_cursor_on("Mended");
    screen.press("C-_").see("is as it was").see_cursor_on("S00002");
    screen.press("B DEL y").see("Put 1 article in the trash").see_cursor_on("|G");
    screen.press("C-_").see("Brought 1 article back").see_no("|G");
    screen.press("M-^ <30000@x> RET").see("text 30000");
    screen.press("= q").see_no("S30000").press("G A text RET").see("50000 hits in");
    screen.press("<end> / s S00002|Mended RET").see("limited to").see_cursor_on("S00002");
}

#[test]
fn very_many_articles_are_scored_and_triaged_by_jobs() {
    let home = home_with("threads = false\n[server.box]\ntype = 'folder'\npath = 'box'");
    let one = |number: u32| {
        let author = if number <= 6_000 { "Al" } else { "Bo" };
        format!(
            "From x Tue Mar  5 09:07:00 2024\nFrom: {author}\nMessage-ID: <{number}@x>\n\
             Subject: S{number:05}\n\n"
        )
    };
    home.write("box/large", String::from_iter((1..=50_000).map(one)));
    home.output(&["list", "box:large", "--limit", "1"]);
    let mut screen = open(&home, "box:large");
    screen.see("50000 unread of").see_cursor_on("S00001");

    screen.press("L a s p RET").see("-1000 for 6000 articles").see("44000 unread of");
    screen.press("V S").see("Score -1000");
    screen.press("C-_").see("50000 unread of").press("V S").see("Score 0");
    screen.press("5 I a s i RET").see("+5 for 6000 articles").press("V S").see("Score 5");
    screen.press("V R").see("Rescored").press("V S").see("Score 0");

    screen.press("M P R S0[0-5] RET").see("5999 marked");
    screen.press("|").see("Pipe 5999 articles").press("C-g").see_no("Pipe 5999");
    screen.press("B DEL").see("Move 5999 articles").press("n").see_no("Move 5999");
    screen.press("; l old RET").see("Put [old] on 5999 articles");
    screen.press("M P y ; m").see("Muted").see_cursor_on("S06000").see_no("S05999");
    screen.press("C-_").see("Undone: 5999 articles").see_cursor_on("S00001");
}
