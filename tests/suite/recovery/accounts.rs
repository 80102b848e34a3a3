//! Servers that are renamed, pointed elsewhere or taken out of the configuration.

use std::fs;

use topi_testkit::{Proxy, Verdict};

use super::fixture::*;
use crate::fixture::{configure, empty_home, hits, home, marks};

#[test]
fn another_account_under_the_same_name_gets_none_of_the_first_ones_work() {
    let (home, first) = synced();
    let second = dovecot(2000, 7, &["Other"]);
    second.append("INBOX", &[letter(1, "One"), letter(2, "Two"), letter(3, "Three")]);
    run_all(
        &home,
        &[
            "parameters set work:INBOX total-expire true",
            "--unplugged delete -g work:INBOX 1",
            "--unplugged mark ticked -g work:INBOX 2",
            "--unplugged move work:Done -g mail:INBOX 1",
        ],
    );
    point(&home, "work", second.port);
    says(&run(&home, "sync", 0), &["is another account than", "kept apart as work~1"]);
    assert_eq!(second.contents("INBOX"), ["Other", "One", "Two", "Three"]);
    assert!(second.contents("Done").is_empty());
    assert!(!run(&home, "parameters show work:INBOX", 0).contains("total-expire"));
    says(&run(&home, "doctor", 1), &["PROBLEM orphan work~1", "3 waiting changes"]);

    point(&home, "work", first.port);
    says(&run(&home, "sync", 0), &["it was called work~1", "kept apart as work~2"]);
    assert_eq!(first.contents("INBOX"), ["Two \\Flagged", "Three"]);
    assert_eq!(first.contents("Done"), ["Local \\Seen"]);
    says(&run(&home, "parameters show work:INBOX", 0), &["total-expire"]);
}

#[test]
fn an_equal_uidvalidity_does_not_show_the_first_accounts_mail() {
    let (home, _first) = synced();
    run_all(&home, &["mark download -g work:INBOX 2", "sync"]);
    home.write("data/tokens/work", "for the first");
    let second = dovecot(1000, 11, &["Red", "Green", "Blue"]);
    point(&home, "work", second.port);
    home.write("config.toml", home.read("config.toml").replace("127.0.0.1", "localhost"));
    let offline = run(&home, "--unplugged groups", 0);
    assert!(!offline.contains("work:INBOX") && offline.contains("kept as work~1"), "{offline}");
    assert_eq!(home.files("data/tokens"), ["work%7E1"]);

    point(&home, "work", second.port);
    run(&home, "sync", 0);
    assert_eq!(subjects(&home, "work:INBOX"), ["Red", "Green", "Blue"]);
    says(&run(&home, "show work:INBOX 2", 0), &["The text of Green."]);
    assert!(hits(&home, &["two"]).is_empty());
    run(&home, "move mail:INBOX -g work:INBOX 2", 0);
    assert_eq!(subjects(&home, "mail:INBOX"), ["Local", "Green"]);
}

#[test]
fn the_same_account_at_a_new_address_keeps_everything_in_silence() {
    let (home, dovecot) = synced();
    keep_only_copy(&home, &dovecot);
    run(&home, "--unplugged move work:Done -g work:INBOX 2", 0);
    let proxy = Proxy::before(dovecot.port);
    point(&home, "work", proxy.port);
    home.output(&["sync"]);
    assert_eq!(subjects(&home, "work:INBOX"), ["One", "Three"]);
    assert_eq!(dovecot.contents("Done"), ["Two"]);
    assert_eq!(run(&home, "orphans", 0), "");
}

#[test]
fn everything_follows_a_renamed_server() {
    let (home, dovecot) = synced();
    configure(&home, "[registry]\nenabled = true");
    keep_only_copy(&home, &dovecot);
    home.write("data/tokens/work", "token");
    home.write("scores/work:INBOX.SCORE", r#"(("subject" ("Three" 7)))"#);
    run_all(
        &home,
        &[
            "topics create Job",
            "topics add Job work:INBOX",
            "parameters set work:INBOX expiry-target work:Done",
            "search subject:three --server work --save by-server",
            "search subject:three -g work:INBOX --save by-group",
            "--unplugged mark ticked -g work:INBOX 2",
            "--unplugged move work:Done -g mail:INBOX 1",
        ],
    );
    home.write("config.toml", home.read("config.toml").replace("server.work", "server.job"));
    says(
        &run(&home, "--unplugged show job:INBOX 1", 0),
        &["The text of One.", "it was called work"],
    );
    home.output(&["sync"]);
    assert_eq!(dovecot.contents("INBOX"), ["Two \\Flagged", "Three"]);
    assert_eq!(dovecot.contents("Done"), ["Local \\Seen"]);
    assert_eq!(home.column(&["topics"], "groups")[1], r#"["job:INBOX"]"#);
    assert_eq!(home.column(&["list", "--all", "job:INBOX"], "score"), ["0", "0", "7"]);
    says(&run(&home, "parameters show job:INBOX", 0), &["job:Done"]);
    says(&run(&home, "registry show <3@example.org>", 0), &["Groups: job:INBOX"]);
    dovecot.append("INBOX", &[letter(4, "Three again")]);
    for search in ["search:by-server", "search:by-group"] {
        run(&home, &format!("sync job:INBOX {search}"), 0);
        assert_eq!(hits(&home, &["-g", search, "*"]), [4, 3]);
    }
    assert_eq!(home.files("data/tokens"), ["job"]);
    assert!(!run(&home, "doctor", 0).contains("orphan"));
}

#[test]
fn a_server_with_a_new_name_and_a_new_address_is_recognised() {
    let (home, dovecot) = synced();
    run(&home, "--unplugged mark ticked -g work:INBOX 2", 0);
    let proxy = Proxy::before(dovecot.port);
    point(&home, "job", proxy.port);
    says(&run(&home, "sync", 0), &["job: it was called work"]);
    assert_eq!(dovecot.contents("INBOX")[1], "Two \\Flagged");
}

#[test]
fn doctor_names_an_orphan_and_forgetting_it_keeps_its_mail() {
    let (home, dovecot) = synced();
    keep_only_copy(&home, &dovecot);
    run_all(
        &home,
        &["--unplugged mark ticked -g work:INBOX 2", "--unplugged move work:Done -g mail:INBOX 1"],
    );
    home.write("config.toml", crate::fixture::CONFIG);
    run(&home, "sync", 0);
    says(
        &run(&home, "doctor", 1),
        &["PROBLEM orphan work", "1 held article, 2 waiting changes", "topi orphans forget work"],
    );
    says(&run(&home, "orphans", 0), &["work:INBOX: mark article 2 as ticked"]);
    says(&run(&home, "orphans forget wrok", 1), &["did you mean \"work\""]);
    says(
        &run(&home, "orphans forget work", 0),
        &["dropped in mail:INBOX: move article 1 <9@example.org> to work:Done"],
    );
    assert_eq!(subjects(&home, "aside:work-INBOX"), ["One"]);
    assert_eq!(subjects(&home, "mail:INBOX"), ["Local"]);
    assert!(!run(&home, "doctor", 0).contains("orphan"));
}

#[test]
fn an_account_that_has_moved_to_another_provider_can_be_adopted() {
    let (home, _first) = synced();
    run(&home, "--unplugged mark ticked -g work:INBOX 1", 0);
    let second = dovecot(2000, 2, &["Two", "Three"]);
    second.append("INBOX", &[letter(1, "One")]);
    point(&home, "work", second.port);
    run_all(&home, &["sync", "orphans adopt work~1 work", "sync"]);
    assert_eq!(second.contents("INBOX"), ["Two", "Three", "One \\Flagged"]);
}

#[test]
fn a_running_reader_stops_using_a_name_that_another_account_has_got() {
    let (home, first) = synced();
    let mut screen = home.open(&[]);
    screen.see("work:INBOX");
    let second = dovecot(1000, 11, &["Red", "Green", "Blue"]);
    point(&home, "work", second.port);
    run_all(&home, &["sync", "--unplugged mark ticked -g work:INBOX 1"]);
    screen.press("g").see("start topi again");
    drop(screen);
    run(&home, "sync", 0);
    assert_eq!(first.contents("INBOX"), ["One", "Two", "Three"]);
    assert_eq!(second.contents("INBOX")[0], "Red \\Flagged");
}

#[test]
fn a_deletion_does_not_follow_into_a_folder_that_has_little_in_common() {
    let (home, dovecot) = synced();
    dovecot.append("Done", &[letter(4, "Four"), letter(5, "Shared")]);
    run_all(&home, &["sync", "--unplugged delete -g work:Done 2"]);
    dovecot.imap(&["DELETE Done", "CREATE Done"]);
    set_validity(&dovecot, "Done", 77);
    dovecot.append("Done", &[letter(5, "Shared"), letter(6, "Six")]);
    says(&run(&home, "sync", 3), &["not done", "delete article 2 <5@example.org>"]);
    assert_eq!(dovecot.contents("Done"), ["Shared", "Six"]);
}

#[test]
fn a_store_that_is_moved_or_renamed_keeps_its_marks() {
    let home = home();
    run_all(&home, &["mark dormant -g dev 4", "sync"]);
    fs::rename(home.path("mail"), home.path("post")).unwrap();
    fs::remove_dir_all(home.path("cache")).unwrap();
    home.write("config.toml", "[server.mail]\ntype = 'maildir'\npath = 'post'");
    assert_eq!(marks(&home, "mail:dev")[3], "dormant");
    home.write("config.toml", "[server.post]\ntype = 'maildir'\npath = 'post'");
    says(&run(&home, "groups", 0), &["it was called mail"]);
    assert_eq!(marks(&home, "post:dev")[3], "dormant");
}

#[test]
fn numbered_files_elsewhere_are_other_articles() {
    let home = empty_home();
    home.write("a/inbox/1", letter(1, "First"));
    home.write("b/inbox/1", letter(2, "Second"));
    let point =
        |path| home.write("config.toml", format!("[server.mh]\ntype = 'mh'\npath = '{path}'"));
    point("a");
    run_all(&home, &["mark expirable -g mh:inbox 1", "sync"]);
    point("b");
    says(&run(&home, "sync", 0), &["kept apart as mh~1"]);
    assert_eq!(subjects(&home, "mh:inbox"), ["Second"]);
    assert_eq!(marks(&home, "mh:inbox"), ["read"], "not expirable");
}

#[test]
fn fetched_feeds_follow_their_server() {
    let home = empty_home();
    let feed = |title: &str| {
        let item = format!("<item><guid>{title}</guid><title>{title}</title></item>");
        home.write("feed.xml", format!("<rss version='2.0'><channel>{item}</channel></rss>"));
    };
    let call = |name| {
        home.write("config.toml", format!("[server.{name}]\ntype = 'feed'\npath = 'feed.xml'"))
    };
    feed("Old");
    call("blog");
    run(&home, "sync", 0);
    feed("New");
    call("diary");
    run(&home, "sync", 0);
    assert_eq!(subjects(&home, "diary:INBOX"), ["Old", "New"]);
}

#[test]
fn a_server_that_is_too_busy_to_be_compared_is_compared_later() {
    let (home, dovecot) = synced();
    run(&home, "--unplugged mark ticked -g work:INBOX 2", 0);
    let proxy = Proxy::before(dovecot.port);
    point(&home, "work", proxy.port);
    proxy.on_command(|line| match line.contains("FETCH") {
        true => Verdict::Answer("TAG NO Try again later".into()),
        false => Verdict::Pass,
    });
    says(&run(&home, "sync", 3), &["kept as work~1 until"]);
    proxy.on_command(|_| Verdict::Pass);
    home.output(&["sync"]);
    assert_eq!(dovecot.contents("INBOX")[1], "Two \\Flagged");
}
