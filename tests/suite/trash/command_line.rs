//! `topi delete`, `undelete`, `trash` and `journal`, and the same from Lua and the library.

use topi_reader::{Action, Reader, Targets};
use topi_testkit::Screen;

use super::*;
use crate::fixture::{configure, hits, home, marks, mbox, message};

#[test]
fn a_deletion_comes_back_with_its_bytes_marks_and_keywords() {
    let home = home();
    home.write("mail/dev/dovecot-keywords", "0 urgent\n");
    home.write("mail/dev/cur/7.a:2,FRa", b"Subject: caf\xe9\r\n\r\nNo id, no date.\r\n");
    for line in ["mark dormant -g dev 2", "mark expirable -g dev 3", "mark saved -g dev 4"] {
        topi(&home, line);
    }
    let before = snapshot(&home, "dev");
    assert_eq!(topi(&home, "delete -g dev 1-7"), "7 articles deleted\n");
    assert!(home.files("mail/dev/cur").is_empty());
    assert_eq!(hits(&home, &["in:trash memory"]), [6, 1]);

    std::fs::remove_dir_all(home.path("cache")).unwrap();
    assert_eq!(topi(&home, "undelete"), "7 articles put back in mail:dev\n");
    assert_eq!(snapshot(&home, "dev"), before);
    assert_eq!(home.column(&["search", "tag:urgent"], "subject"), ["café"]);
    assert!(in_trash(&home).is_empty());
    assert_eq!(topi(&home, "undelete"), "0 articles put back\n");
}

#[test]
fn undelete_takes_the_last_command_numbers_or_a_query() {
    let home = home();
    topi(&home, "delete --query from:bo");
    topi(&home, "delete -g dev 1");
    topi(&home, "delete -g dev 4 6");
    let subjects = |line: &str| home.column(&Vec::from_iter(line.split(' ')), "subject");
    assert_eq!(subjects("undelete --dry-run"), ["Release plan", "Build broken"]);
    assert_eq!(subjects("undelete -g mail:dev 4"), ["Release plan"]);
    assert_eq!(subjects("undelete"), ["Build broken"]);
    assert_eq!(subjects("undelete -g INBOX --query friday"), ["Lunch"]);
    assert_eq!(subjects("undelete"), ["Ring leak"]);
    let number = home.column(&["search", "in:trash friday"], "number").concat();
    assert_eq!(subjects(&format!("undelete -g aside:trash {number}")), ["Re: Release plan"]);
    assert_eq!(in_trash(&home), ["Re: Ring leak from mail:dev"]);
    assert!(
        refusal(&home, &["undelete", "-g", "dev", "3"], 1).contains("no article 3 of mail:dev")
    );
    assert!(refusal(&home, &["undelete", "--query", ""], 2).contains("blank"));
}

#[test]
fn twins_go_back_to_their_own_groups() {
    let home = home();
    let twin = "Subject: Twin\n\nThe same.\n";
    home.write("mail/dev/cur/20.a:2,F", twin);
    home.write("mail/INBOX/cur/20.a:2,S", twin);
    let before = ["dev", "INBOX"].map(|group| snapshot(&home, group));
    assert_eq!(topi(&home, "delete --query subject:twin"), "2 articles deleted\n");
    assert_eq!(topi(&home, "undelete"), "2 articles put back in mail:INBOX, mail:dev\n");
    assert_eq!(["dev", "INBOX"].map(|group| snapshot(&home, group)), before);
}

#[test]
fn every_kind_of_store_gets_its_mail_back() {
    let home = home();
    topi(&home, "mark dormant -g dev 2");
    for kind in ["mbox", "babyl", "ml", "mh", "folder"] {
        configure(&home, &format!("[server.{kind}]\ntype = '{kind}'\npath = '{kind}'"));
        std::fs::create_dir(home.path(kind)).unwrap();
        let group = format!("{kind}:a");
        topi(&home, &format!("folder create {group}"));
        topi(&home, &format!("copy {group} -g dev 1-2"));
        topi(&home, &format!("delete -g {group} 1-2"));
        assert!(marks(&home, &group).is_empty());
        topi(&home, "undelete");
        assert_eq!(marks(&home, &group), ["read", "dormant"], "{kind}");
        assert_eq!(hits(&home, &["-g", &group, "leaks or confirmed"]), [2, 1], "{kind}");
    }
}

#[test]
fn an_account_s_own_trash_is_used_and_never_another_s() {
    let home = home();
    home.write("mail/Trash/cur/30.a:2,S", message(30, &[], "Di", "Put there by hand", "x"));
    home.write("mail/other/Inbox/cur/31.a:2,", message(31, &[], "Di", "Of the other", "x"));
    topi(&home, "delete -g dev 6");
    topi(&home, "delete -g other/Inbox 1");
    assert_eq!(home.files("mail/Trash/cur").len(), 2);
    assert_eq!(home.files("data/aside/trash/cur").len(), 1);
    assert_eq!(
        topi(&home, "undelete --query *"),
        "3 articles put back in mail:INBOX, mail:dev, mail:other/Inbox\n"
    );
}

#[test]
fn a_blank_or_mistyped_query_changes_nothing() {
    let home = home();
    let files = home.files("mail");
    for command in ["delete", "delete --for-good", "move INBOX", "copy INBOX", "mark read"] {
        for (query, cause) in
            [("", "blank"), (" ", "blank"), ("limit:3", "blank"), ("-form:bo", "from")]
        {
            let arguments = Vec::from_iter(command.split(' ').chain(["--query", query]));
            assert!(refusal(&home, &arguments, 2).contains(cause), "{arguments:?}");
        }
    }
    assert_eq!(home.files("mail"), files);
}

#[test]
fn everything_means_neither_the_queue_nor_the_trash() {
    let home = home();
    configure(&home, "[identity]\naddress = 'ann@example.org'\n[send]\ncommand = ['true']");
    home.write("letter", "From: ann@example.org\nTo: bo@example.org\nSubject: Unsent\n\nHi\n");
    assert_eq!(home.run(&["--unplugged", "send", "letter"]).status, 0);
    assert_eq!(home.run(&["delete", "--query", "*"]).stdout, "8 articles deleted\n");
    assert_eq!(home.run(&["delete", "--query", "*"]).stdout, "0 articles deleted\n");
    assert_eq!(in_trash(&home).len(), 8);
    assert_eq!(home.column(&["queue"], "stage"), ["queue"]);

    assert_eq!(topi(&home, "delete --query group:drafts:queue"), "1 article deleted\n");
    assert_eq!(topi(&home, "undelete"), "1 article put back in drafts:drafts\n");
}

#[test]
fn only_three_acts_are_final_and_on_a_terminal_they_ask() {
    let home = home();
    topi(&home, "delete -g dev 1-3");
    let ask = |line: &str, question: &str, answer: &str| {
        let mut screen = Screen::start(&home.command(&Vec::from_iter(line.split(' '))), 100, 24);
        screen.see(&format!("{question} [y/N]")).press(answer).wait_for_exit()
    };
    assert!(!ask("delete --for-good -g dev 6", "Delete “Build broken” for good?", "RET"));
    assert!(!ask("delete -g aside:trash 1", "Delete “Ring leak” for good?", "n RET"));
    assert!(!ask("trash empty", "Delete 3 articles from aside:trash for good?", "RET"));
    assert!(!ask(
        "folder delete dev --for-good",
        "Delete mail:dev and its 3 articles for good?",
        "RET"
    ));
    assert_eq!((in_trash(&home).len(), marks(&home, "dev").len()), (3, 3));

    let both = "Delete 2 articles from mail:INBOX and mail:dev for good?";
    assert!(ask("delete --for-good --query friday", both, "y RET"));
    assert!(ask("delete -g aside:trash 1", "for good?", "y RET"));
    assert_eq!(in_trash(&home).len(), 2);
    assert!(
        home.open(&["trash", "empty", "--yes"]).see("2 articles deleted for good").wait_for_exit()
    );
    assert!(home.files("data/aside/trash").is_empty());
    assert!(home.open(&["delete", "-g", "dev", "6"]).see("topi undelete takes").wait_for_exit());
    assert!(refusal(&home, &["trash", "empty", "dev"], 2).contains("mail:dev is not a trash"));
}

#[test]
fn topi_s_trash_keeps_30_days_and_an_account_s_is_left_alone() {
    let home = home();
    home.write(
        "box/a",
        mbox(&[message(21, &[], "Di", "Old", "x"), message(22, &[], "Di", "New", "x")]),
    );
    configure(&home, "[server.box]\ntype = 'mbox'\npath = 'box'");
    for line in ["folder create mail:Trash", "delete -g dev 6", "delete -g box:a 1", "sync"] {
        topi(&home, line);
    }
    let_days_pass(&home, 29.9);
    topi(&home, "delete -g box:a 2");
    topi(&home, "sync");
    assert_eq!(in_trash(&home).len(), 3);
    let_days_pass(&home, 0.2);
    topi(&home, "sync");
    assert_eq!(in_trash(&home), ["Build broken from mail:dev", "New from box:a"]);
}

#[test]
fn a_bare_name_never_takes_mail_to_another_server() {
    let home = home();
    home.write("private/INBOX/cur/21.a:2,", message(21, &[], "Bo", "Private", "x"));
    configure(&home, "[server.private]\ntype = 'maildir'\npath = 'private'");
    topi(&home, "folder create mail:Archive");
    for line in ["move Archive -g private:INBOX 1", "copy Archive --query from:bo"] {
        let problem = refusal(&home, &Vec::from_iter(line.split(' ')), 2);
        assert!(
            problem.contains(
                "private has no group \"Archive\"; for another server, write mail:Archive"
            )
        );
    }
    assert!(marks(&home, "mail:Archive").is_empty());
    home.open(&["private:INBOX"])
        .see("Private")
        .press("B m Archive RET")
        .see("private has no group");

    topi(&home, "folder create private:Archive");
    assert_eq!(topi(&home, "move Archive --query from:bo"), "4 articles moved\n");
    assert_eq!(hits(&home, &["-g", "private:Archive", "*"]), [21]);
    assert_eq!(hits(&home, &["-g", "mail:Archive", "*"]), [8, 5, 2]);
}

#[test]
fn trash_and_junk_count_in_no_total_and_notify_of_nothing() {
    let home = home();
    configure(&home, "[notify]\ngroups = ['*']");
    home.write("init.lua", "topi.on('new-mail', function(new) topi.say(#new .. ' new') end)");
    for line in ["folder create mail:Spam", "folder create mail:Trash", "sync", "delete -g dev 6"] {
        topi(&home, line);
    }
    home.write("mail/Spam/new/30.a", message(30, &[], "Di", "Pills", "x"));
    topi(&home, "sync");
    assert_eq!(home.column(&["topics"], "unread"), ["5"]);
    home.open(&[]).see("mail:Trash").see("5 unread").quit("q");
    home.write("mail/dev/new/31.a", message(31, &[], "Di", "Real", "x"));
    assert!(home.run(&["sync"]).stderr.contains("1 new"));
}

#[test]
fn the_library_deletes_to_the_trash_and_undeletes() {
    let home = home();
    let reader = Reader::open_in(home.path("")).unwrap();
    let numbered = |number| Targets::Numbers("mail:dev".into(), vec![number..=number]);
    reader.apply(&Action::Delete, &numbered(1)).unwrap();
    reader.apply(&Action::DeleteForGood, &numbered(2)).unwrap();
    assert!(reader.apply_if(&Action::DeleteForGood, &numbered(3), |_| false).is_err());
    assert_eq!(reader.trash().unwrap().value.len(), 1);
    assert_eq!(reader.undelete(None).unwrap().value[0].article.subject, "Ring leak");
    assert_eq!(hits(&home, &["subject:ring"]), [3, 1]);
}

#[test]
fn lua_deletes_to_the_trash_and_undeletes() {
    let home = home();
    home.write(
        "init.lua",
        "topi.command { name = 'tidy', mode = 'group', run = function()
           topi.delete(topi.search('subject:lunch'))
           topi.delete(topi.search('subject:menu'))
           topi.delete(topi.search('subject:broken'), { for_good = true })
           topi.delete(topi.search('subject:plan'))
           topi.say('back: ' .. topi.undelete() + topi.undelete(topi.search('in:trash soup')))
         end }",
    );
    home.open(&[]).see("mail:dev").press("M-x tidy RET").see("back: 3").quit("q");
    assert_eq!(in_trash(&home), ["Menu from mail:INBOX"]);
    assert_eq!(hits(&home, &["-g", "dev", "-g", "INBOX", "*"]), [8, 5, 4, 3, 2, 1]);
}

#[test]
fn a_query_that_does_not_ask_for_the_trash_deletes_nothing_there() {
    let home = home();
    topi(&home, "folder create mail:Trash");
    topi(&home, "delete -g dev 1-2");
    for query in [
        "not in:inbox",
        "-in:trash",
        "not group:Trash",
        "group:*",
        "thread:t leaks",
        "id:1@example.org",
    ] {
        assert_eq!(home.run(&["delete", "--query", query]).status, 0, "{query}");
    }
    assert_eq!(in_trash(&home).len(), 8);
}

#[test]
fn junk_from_a_source_comes_back_with_its_marks_and_keywords() {
    let home = home();
    configure(&home, "[source.drop]\ntype = 'maildir'\npath = 'drop'\n[split]\nfancy = 'junk'");
    home.write("drop/dovecot-keywords", "0 urgent\n");
    home.write("drop/cur/1.a:2,Fa", message(21, &[], "Di", "Prize", "x"));
    topi(&home, "sync");
    assert!(topi(&home, "undelete --query prize").starts_with("1 article put back"));
    assert_eq!(hits(&home, &["tag:urgent mark:ticked"]), [21]);
}
