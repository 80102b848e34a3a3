//! Accounts in Maildirs, `topi reply`, and Markdown.

use topi_testkit::Home;

use super::{check, pipe};
use crate::fixture::empty_home;

/// Each account's program keeps its arguments and the message in a file of the account's name.
fn two_maildirs(more: &str) -> Home {
    let home = empty_home();
    let account = |name: &str, settings: &str| {
        format!(
            "[server.{name}]\ntype = 'maildir'\npath = '{name}'\naddress = 'ann@{name}.example.org'\n{settings}\n\
             [server.{name}.send]\ncommand = ['sh', 'sendmail', '{name}.out']\n"
        )
    };
    home.write("sendmail", "{ echo \"$*\"; cat; } > \"$1\"");
    let own = "name = 'Annie'\nother-addresses = ['shop@example.org']\nfolders.sent = 'Mine'";
    home.write("config.toml", [&account("work", ""), &account("home", own), more].concat());
    let letter = "From: bo@example.org\nTo: list@example.org\nCc: ann+a@work.example.org\n\
        X-Original-To: shop+tea@example.org\nSubject: Tea\nMessage-ID: <1@example.org>\n\nGreen?\n";
    home.write("home/INBOX/cur/1:2,", letter);
    home.write("work/INBOX/cur/1:2,", letter.replace("<1@", "<2@"));
    home.write("work/Sent Items/cur/1:2,S", "Subject: Old\n\nText\n");
    home
}

#[test]
fn a_reply_comes_from_the_alias_that_its_own_account_was_reached_at() {
    let home = two_maildirs("");
    let printed = pipe(&home, &["reply", "home:INBOX", "--all", "--print"], "Black.\n");
    assert_eq!(
        printed.stdout,
        "From: Annie <shop+tea@example.org>\nTo: bo@example.org\nCc: list@example.org\nSubject: Re: Tea\n\
         In-Reply-To: <1@example.org>\nReferences: <1@example.org>\nGcc: home:Mine\n\n\
         Black.\n\nbo@example.org writes:\n\n> Green?\n"
    );
    assert!(home.files("data/drafts").is_empty() && !home.path("home.out").exists());
    assert_eq!(pipe(&home, &["reply", "home:INBOX"], " \n").status, 2);

    assert_eq!(pipe(&home, &["reply", "id:1@example.org", "--no-quote"], "Black.").status, 0);
    check(&home.read("home.out"), &["-f shop+tea@example.org -- bo@example.org\n", "!Green"]);
    assert_eq!(pipe(&home, &["reply", "work:INBOX", "1"], "Black.").status, 0);
    check(&home.read("work.out"), &["-f ann+a@work.example.org -- bo@example.org\n", "!Annie"]);
    for group in ["home:Mine", "work:Sent Items"] {
        let copy = home.json(&["search", "-g", group, "subject:tea"]);
        assert!(copy.len() == 1 && copy[0]["marks"][0] == "read", "{group}: {copy:?}");
    }
    assert!(home.path("home/INBOX/cur/1:2,R").exists());

    let ran = pipe(&home, &["mail", "bo@example.org", "-H", "From: who@example.org"], "Hi");
    assert!(ran.status == 1 && ran.stderr.contains("who@example.org is no account's"), "{ran:?}");
}

#[test]
fn a_provider_that_files_its_own_copy_gets_no_second() {
    let home = two_maildirs("files-copy = true\n");
    assert_eq!(pipe(&home, &["reply", "home:INBOX"], "Black.").status, 0);
    assert!(home.path("home.out").exists() && !home.path("home/Mine").exists());
}

#[test]
fn markdown_goes_as_written_and_as_html() {
    let home = two_maildirs("[compose]\nmarkdown = true\n");
    assert_eq!(pipe(&home, &["reply", "work:INBOX"], "**Black**, <please>.").status, 0);
    let parts = [
        "multipart/alternative",
        "**Black**, <please>.\n",
        "<strong>Black</strong>, &lt;please&gt;",
        "!Markup",
    ];
    check(&home.read("work.out"), &parts);
    assert_eq!(pipe(&home, &["mail", "bo@example.org", "-H", "Markup: plain"], "*Hi*").status, 0);
    check(&home.read("work.out"), &["*Hi*", "!html", "!Markup"]);
    let ran = pipe(&home, &["mail", "bo@example.org", "-H", "Markup: org"], "*Hi*");
    assert!(ran.status == 2 && ran.stderr.contains("it takes markdown or plain"), "{ran:?}");
}

#[test]
fn mistakes_in_an_account_s_settings_name_their_line() {
    let home = empty_home();
    for (settings, reason) in [
        ("address = 'Ann <ann@example.org>'", "is not an address"),
        ("folders.snet = 'Out'", "did you mean \"sent\""),
        ("folders = { trash = 'Old', archive = 'Old' }", "both folders.archive and folders.trash"),
        ("send.user = 'ann'", "[server.a.send] needs exactly one of"),
    ] {
        home.write(
            "config.toml",
            format!("[server.a]\ntype = 'maildir'\npath = 'a'\n{settings}\n"),
        );
        let ran = home.run(&["groups"]);
        assert!(
            ran.status == 2 && ran.stderr.contains("line 4") && ran.stderr.contains(reason),
            "{ran:?}"
        );
    }
}

#[test]
fn a_reminder_is_checked_and_never_sent() {
    let home = two_maildirs("");
    let remind =
        |when: &str| pipe(&home, &["mail", "bo@example.org", "-s", "Ask", "-H", when], "Well?");
    let ran = remind("X-Topi-Remind: soonish");
    assert!(ran.status == 2 && ran.stderr.contains("\"soonish\" is not a time"), "{ran:?}");
    assert_eq!(remind("X-Topi-Remind: 1s").status, 0);
    check(&home.read("work.out"), &["Subject: Ask", "!Remind"]);
    topi_testkit::eventually("the reminder", || {
        home.output(&["sync"]);
        home.column(&["search", "is:unanswered"], "subject").contains(&"Ask".into())
    });
}
