use topi_testkit::{Dovecot, Home, Proxy, eventually};

use super::{contents, home_on, letter, topi};
use crate::fixture::{configure, hits, home, mbox, message};

/// The tags of each article, joined by `+`.
fn tags(home: &Home, source: &str) -> Vec<String> {
    let mut rows = home.json(&["list", source, "--all"]);
    rows.sort_by_key(|row| row["number"].as_u64());
    let names = |row: &serde_json::Value| {
        Vec::from_iter(row["tags"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()))
            .join("+")
    };
    rows.iter().map(names).collect()
}

#[test]
fn what_is_done_offline_reaches_each_articles_own_account() {
    let dovecot = Dovecot::start("");
    dovecot.append("INBOX", &[1, 2, 3, 4].map(|id| letter(id, &[], &format!("Work{id}"))));
    let home = home_on(dovecot.port);
    configure(&home, "[server.mail]\ntype = 'maildir'\npath = 'mail'");
    home.write("mail/INBOX/cur/5.a:2,S", letter(5, &[], "Work at home"));
    topi(&home, "sync");
    topi(&home, "--offline tag todo -g work:INBOX 1 4");
    assert_eq!(topi(&home, "--offline archive --query is:read"), "1 article archived");
    topi(&home, "--offline archive -g work:INBOX 1");
    topi(&home, "--offline junk -g work:INBOX 2");
    topi(&home, "--offline mark read -g work:INBOX 3");
    topi(&home, "--offline snooze 1d -g work:INBOX 3");
    assert_eq!(hits(&home, &["in:inbox", "--offline"]), [4]);
    assert_eq!(home.files("mail/Archive/cur").len(), 1);
    assert_eq!(dovecot.contents("INBOX").len(), 4);

    topi(&home, "sync");
    let all =
        ["INBOX", "Archive", "Junk", "Snoozed"].map(|name| contents(&dovecot, name).join(","));
    assert_eq!(all, ["Work4 todo", "Work1 todo", "Work2", "Work3 \\Seen"]);
    assert_eq!(hits(&home, &["is:snoozed"]), [3]);
    assert_eq!(topi(&home, "archive -g work:Archive 1"), "0 articles archived");
    topi(&home, "snooze 1s --query is:snoozed");
    eventually("the snooze to end", || {
        topi(&home, "sync");
        dovecot.contents("INBOX") == ["Work4 todo", "Work3"]
    });
    assert_eq!(hits(&home, &["is:snoozed or in:Snoozed"]), [0; 0]);

    topi(&home, "mute -g work:INBOX 4");
    dovecot.append("INBOX", &[letter(6, &[4], "Re: Work4"), letter(7, &[], "Other")]);
    topi(&home, "sync");
    assert_eq!(dovecot.contents("INBOX"), ["Work3", "Other"]);
    assert_eq!(hits(&home, &["is:muted in:archive is:read"]), [6, 4]);
    topi(&home, "unmute --query is:muted");
    dovecot.append("INBOX", &[letter(8, &[4, 6], "Re: Work4")]);
    topi(&home, "sync");
    assert_eq!(dovecot.contents("INBOX").len(), 3);
}

#[test]
fn tags_are_merged_with_another_clients_and_kept_where_the_server_cannot() {
    let dovecot = Dovecot::start("");
    dovecot.append("INBOX", &[letter(1, &[], "One"), letter(2, &[], "Two")]);
    dovecot.imap(&["SELECT INBOX", "UID STORE 1:2 +FLAGS (Old)"]);
    let home = home_on(dovecot.port);
    topi(&home, "sync");
    topi(&home, "--offline untag old -g INBOX 1");
    topi(&home, "--offline tag mine -g INBOX 1-2");
    dovecot.imap(&["SELECT INBOX", "UID STORE 1 +FLAGS (theirs)", "UID STORE 2 -FLAGS (Old)"]);
    home.output(&["tag", "für (später)", "-g", "INBOX", "2"]);
    assert_eq!(dovecot.contents("INBOX"), ["One mine theirs", "Two mine"]);
    dovecot.imap(&["SELECT INBOX", "UID STORE 1 -FLAGS (mine)"]);
    assert_eq!(tags(&home, "INBOX"), ["theirs", "für (später)+mine"]);
    topi(&home, "archive -g INBOX 2");
    assert_eq!(tags(&home, "Archive"), ["für (später)+mine"]);
}

#[test]
fn tags_in_files_are_maildir_keywords_or_else_topis_own() {
    let home = home();
    configure(&home, "[server.old]\ntype = 'mbox'\npath = 'old'");
    let text = mbox(&[format!("X-Keywords: done\n{}", message(20, &[], "Ann", "Old", "x"))]);
    home.write("old", &text);
    topi(&home, "tag work -g mail:dev 1 5");
    topi(&home, "untag WORK -g mail:dev 5");
    assert_eq!(home.read("mail/dev/dovecot-keywords"), "0 work\n");
    assert!(home.files("mail/dev/cur").contains(&"1.a:2,Sa".into()));
    topi(&home, "tag work --query subject:old");
    topi(&home, "untag done --query subject:old");
    assert_eq!((hits(&home, &["tag:work"]), hits(&home, &["tag:done"])), (vec![20, 1], vec![]));
    assert_eq!(home.read("old"), text);
    for (line, reason) in [
        ("tag gnus-expire -g mail:dev 1", "take it for a mark"),
        ("snooze soon -g mail:dev 1", "not a time"),
        ("snooze 2001-01-01 -g mail:dev 1", "in the past"),
    ] {
        let ran = home.run(&Vec::from_iter(line.split(' ')));
        assert!(ran.status == 2 && ran.stderr.contains(reason), "{ran:?}");
    }
}

#[test]
fn a_scripts_own_archive_command_still_runs_and_can_triage() {
    let home = home();
    home.write(
        "init.lua",
        "topi.command { name = 'archive', key = 'v a', run = function(context)
           topi.tag(context.articles, 'seen-by-lua')
           topi.say(topi.archive(context.articles), 'filed by Lua')
         end }",
    );
    home.open(&["mail:dev"])
        .see("Build broken")
        .press("<end> v a")
        .see("1 filed by Lua")
        .quit("q q");
    assert_eq!(tags(&home, "mail:Archive"), ["seen-by-lua"]);
}

#[test]
fn on_gmail_archiving_takes_off_the_inbox_label_and_is_undone() {
    let dovecot = Dovecot::gmail();
    dovecot.append("INBOX", &[letter(1, &[], "One"), letter(2, &[], "Two")]);
    let proxy = Proxy::before(dovecot.port);
    proxy.imitate_gmail(&dovecot);
    let home = home_on(proxy.port);
    topi(&home, "sync");
    assert_eq!(topi(&home, "archive --query subject:one"), "1 article archived");
    assert_eq!((dovecot.contents("INBOX").len(), dovecot.contents("All").len()), (1, 2));
    let mut screen = home.open(&["work:INBOX"]);
    screen.see("The text of Two").press("; e").see("Archived");
    eventually("the label to go", || dovecot.contents("INBOX").is_empty());
    screen.press("C-_").see("Undone");
    assert_eq!((dovecot.contents("INBOX").len(), dovecot.contents("All").len()), (1, 2));
}
