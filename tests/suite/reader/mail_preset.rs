//! `screen.preset = "mail"`, over two accounts.

use std::fs;

use topi_testkit::{Home, Screen, eventually};

use crate::fixture::{WITH_FILES, empty_home, message};

const ACCOUNTS: &str = "[screen]\npreset = 'mail'\n\
    [server.home]\ntype = 'maildir'\npath = 'home'\naddress = 'ann@example.org'\n\
    [server.work]\ntype = 'maildir'\npath = 'work'\naddress = 'job@example.org'\n";

/// The inbox lists Menu, Budget (of three messages) and Lunch, in that order.
fn two_accounts() -> Home {
    let home = empty_home();
    home.write("config.toml", ACCOUNTS);
    for (path, text) in [
        ("home/INBOX/cur/1.a:2,S", message(1, &[], "Bo", "Lunch", "Soup on Friday?")),
        ("home/INBOX/cur/9.a:2,S", WITH_FILES.into()),
        ("home/Sent/cur/5.a:2,S", message(5, &[], "Ann", "Keys", "Under the mat.")),
        ("work/INBOX/cur/2.a:2,S", message(2, &[], "Cy", "Budget", "Figures are due.")),
        ("work/INBOX/cur/3.a:2,S", message(3, &[2], "Job", "Re: Budget", "Which ones?")),
        ("work/INBOX/cur/4.a:2,", message(4, &[2, 3], "Di", "Re: Budget", "> Which?\nTravel.")),
        ("work/Projects/cur/6.a:2,", message(6, &[], "Cy", "Roadmap", "See the wiki.")),
    ] {
        home.write(path, text);
    }
    home
}

fn inbox(home: &Home, columns: u16) -> Screen {
    let mut screen = Screen::start(&home.command(&[]), columns, 24);
    screen.see("Inbox 1 unread of 5").see("Budget").see("Lunch").see_cursor_on("Menu");
    screen
}

#[test]
fn the_inbox_has_both_accounts_the_newest_first_and_follows_their_mail() {
    let home = two_accounts();
    let mut screen = inbox(&home, 80);
    screen.see("Di Menu home 📎 2024-03-09").see("● Cy, me, Di (3) Budget work 2024-03-04");
    let text = screen.text();
    assert!(text.find("Budget") < text.find("Lunch"), "{text}");
    assert!(screen.cell_at("Budget").bold() && !screen.cell_at("Lunch").bold());

    screen.press("j").see_cursor_on("Budget");
    home.write("home/INBOX/new/10.a", message(10, &[1], "Cy", "Re: Lunch", "Count me in."));
    screen.see("● Bo, Cy (2) Lunch home 2024-03-10").see_cursor_on("Budget");
    fs::remove_file(home.path("home/INBOX/cur/9.a:2,S")).unwrap();
    screen.see_no("Menu").see("2 unread of 5").see_cursor_on("Budget");

    screen.press("s").see("●★ Cy, me, Di").press("I").see("1 unread of 5").see("★ Cy, me, Di");
    screen.press("q").see_cursor_on("combined:inbox").quit("q");
    assert_eq!(home.files("work/INBOX/cur"), ["2.a:2,S", "3.a:2,S", "4.a:2,FS"]);
    assert_eq!(home.column(&["list", "work:INBOX"], "subject").len(), 3, "read mail stays");
}

#[test]
fn a_long_inbox_opens_on_its_newest_mail_and_then_has_it_all() {
    let home = two_accounts();
    for number in 0..600 {
        let text = format!(
            "From: a@example.org\nSubject: Old {number:03}\nDate: 1 Jan 2020 {:02}:{:02} +0000\n\n",
            number / 60,
            number % 60
        );
        home.write(format!("home/INBOX/cur/0{number:03}.a:2,S"), text);
    }
    home.output(&["sync"]);
    let mut screen = home.open(&[]);
    screen.see("1 unread of 605").see_cursor_on("Menu");
    eventually("the oldest mail", || screen.press("G").text().contains("Old 000"));
}

#[test]
fn a_wide_screen_has_the_folders_and_keys_go_between_them() {
    let home = two_accounts();
    let mut screen = inbox(&home, 120);
    screen.see("▌Inbox 1 │").see("Projects 1 │").see("Sent │");
    screen.press("J").see("─ home:INBOX").see_no("Budget");
    screen.press("J").see("─ home:Sent").see("To: list@example");
    screen.press("g l proj RET").see("─ work:Projects").see("Roadmap");
    screen.press("g t").see("in:sent").see("Keys").press("g i").see("Budget");
    screen
        .press("?")
        .see("Read the conversation")
        .press("SPC")
        .see("Reply to all")
        .see_no("catch")
        .press("q g h")
        .see("does nothing");
    screen.press("q g h").see("Clearing the inbox").quit("Q");
}

#[test]
fn the_pane_follows_the_cursor_and_previews_leave_out_quotes() {
    let home = two_accounts();
    let mut screen = inbox(&home, 80);
    screen.press("P").see("Soup on Friday?").see("Travel.").see_no("Which?");
    screen.press("P").see_no("Travel.").press("V").see("The Küche is");
    // A conversation's line stands for its newest message.
    screen.press("j").see("> Which?").press("j").see("Soup on Friday?").see("0 unread");
    screen.press("q").see_no("Soup on Friday?").press("k TAB").see("└─ Re: Budget").quit("Q");
}

#[test]
fn picks_take_whole_conversations_and_a_reply_quotes_only_one_message() {
    let home = two_accounts();
    home.write("config.toml", format!("{ACCOUNTS}[send]\ncommand = ['true']\n"));
    let mut screen = Screen::start(home.command(&[]).env("EDITOR", "true"), 80, 24);
    screen.see("Budget").see("Lunch").press("* / from:cy@ SPC or SPC from:bo@ RET");
    screen.see("4 marked").see("✓ Cy, me, Di").see("✓ Bo");
    screen.press("r").see("To Di <di@example.org>").see("> Travel.").see_no("Soup");
}

#[test]
fn trashing_a_conversation_in_junk_leaves_the_thread_that_it_refers_to() {
    let home = two_accounts();
    home.write("work/Junk/cur/7.a:2,", message(7, &[2], "Zed", "Re: Budget", "Cheap loans."));
    home.output(&["sync"]);
    let mut screen = inbox(&home, 80);
    screen.press("g l junk RET").see("Zed").press("RET").see("Cheap loans.").see("Figures are due");
    screen.press("#").see("No mail here").quit("Q");
    assert_eq!(home.files("work/INBOX/cur").len(), 3);
    assert_eq!(home.files("work/Junk/cur"), [""; 0]);
}

#[test]
fn with_gnus_keys_a_pane_that_the_cursor_has_left_says_so() {
    let home = crate::fixture::home();
    let mut screen = super::in_dev(&home);
    screen.press("RET").see("Confirmed on my machine").see_no("not at the cursor");
    screen.press("<down>").see("not at the cursor");
    assert!(screen.cell_at("Confirmed on my machine").dim());
    screen.press("RET").see("new line").see_no("not at the cursor");
}

#[test]
fn no_key_of_mutt_marks_what_mutt_would_not() {
    let home = crate::fixture::home();
    crate::fixture::configure(&home, "[screen]\nkeymap = 'mutt'");
    let before = crate::fixture::marks(&home, "dev");
    home.output(&["sync"]);
    let mut screen = super::in_dev(&home);
    for key in ["D", "E", "M", "Q", "!", "#", "&", "M-k", "@"] {
        screen.press(key).see(&format!("{key} does nothing"));
    }
    screen.press("$").see("No new mail").press("$ Z J K c").see("Folder:").press("C-g x");
    screen.see("2 groups").press("M-c").see("Group:").press("C-g C").see_no("Group:").press("C-g");
    screen.quit("q");
    assert_eq!(crate::fixture::marks(&home, "dev"), before);
}

#[test]
fn the_doctor_reports_a_key_that_is_bound_to_no_command() {
    let home = two_accounts();
    home.write("config.toml", format!("{ACCOUNTS}[keys.summary]\nw = 'arkive-it'\n"));
    let ran = home.run(&["doctor"]);
    let line = ran.stdout.lines().find(|line| line.starts_with("PROBLEM keys")).unwrap();
    assert!(line.contains("line 12") && line.contains("no command \"arkive-it\""), "{line}");
    assert_eq!(ran.status, 1);
}
