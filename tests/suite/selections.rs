//! One search over several servers, and the groups that are made of other groups' articles.

use topi_testkit::{Dovecot, Home, Inn, Proxy, Verdict, eventually};

use crate::fixture::{configure, hits, home, marks, message};

pub fn add_imap(home: &Home, port: u16) {
    let login = "tls = 'none'\ncompress = false\nuser = 'alice'\npassword-command = ['echo', 'pw']";
    configure(home, &format!("[server.work]\ntype = 'imap'\nhost = '127.0.0.1:{port}'\n{login}"));
}

fn counts(home: &Home, group: &str) -> (u64, u64) {
    let row = home.json(&["groups"]).into_iter().find(|row| row["group"] == group).unwrap();
    (row["unread"].as_u64().unwrap(), row["total"].as_u64().unwrap())
}

#[test]
fn one_query_covers_dovecot_inn_and_a_maildir_and_ticks_land_on_each() {
    let (home, dovecot, inn) = (home(), Dovecot::start(""), Inn::start(&["test.talk"]));
    dovecot.append("INBOX", &[message(20, &[], "Di", "Lunch at work", "x")]);
    inn.post(
        "test.talk",
        &[message(21, &[], "Ed", "Lunch in the news", "x").replace("To: list@example.org\n", "")],
    );
    add_imap(&home, dovecot.port);
    configure(
        &home,
        &format!(
            "[server.news]\ntype = 'nntp'\nhost = '127.0.0.1:{}'\nsubscribe = ['test.*']",
            inn.port
        ),
    );
    let mut screen = home.open(&[]);
    screen.see("work:INBOX").see("news:test.talk");
    eventually("both servers to be listed", || hits(&home, &["subject:lunch"]) == [21, 20, 8]);
    screen
        .press("G A")
        .type_text("subject:lunch")
        .press("RET")
        .see("3 hits in all mail")
        .see("A W to");
    screen.press("! ! ! q").quit("q");
    assert_eq!(dovecot.contents("INBOX"), ["Lunch at work \\Flagged \\Seen"]);
    assert!(home.path("mail/INBOX/cur/8.a:2,FS").exists());
    assert_eq!(marks(&home, "news:test.talk"), ["read+ticked"]);
}

#[test]
fn hits_show_while_a_server_stalls_and_its_own_join_them() {
    let (home, dovecot) = (home(), Dovecot::start(""));
    dovecot.append("INBOX", &[message(20, &[], "Di", "From afar", "More soup.")]);
    let proxy = Proxy::before(dovecot.port);
    add_imap(&home, proxy.port);
    home.output(&["sync"]);
    let mut screen = home.open(&[]);
    screen.see("work:INBOX");
    proxy.stall(true);
    screen
        .press("G A")
        .type_text("soup")
        .press("RET")
        .see("1 hit so far")
        .press("SPC")
        .see("Soup on Friday?");
    proxy.stall(false);
    screen.see("2 hits in all mail").see("From afar").see("Soup on Friday?");
    assert!(screen.cell_at("Soup on").underline() && !screen.cell_at("on Friday").underline());
}

#[test]
fn raw_imap_queries_reach_the_server_as_one_command() {
    let (home, dovecot) = (home(), Dovecot::start(""));
    dovecot
        .append("INBOX", &[message(20, &[], "Di", "One", "x"), message(21, &[], "Ed", "Two", "x")]);
    add_imap(&home, dovecot.port);
    assert_eq!(hits(&home, &["--server", "work", "--raw", "NOT FROM di@"]), [21]);
    for query in ["ALL\r\nx DELETE INBOX", "TEXT {5}", "NONSENSE"] {
        let ran = home.run(&["search", "--server", "work", "--raw", query]);
        assert!(
            ran.status == 3 && ran.stdout.is_empty() && ran.stderr.contains("raw query"),
            "{ran:?}"
        );
    }
}

#[test]
fn gmail_gets_a_raw_query_in_its_own_language() {
    let (home, dovecot) = (home(), Dovecot::start("imap_capability = +X-GM-EXT-1"));
    dovecot
        .append("INBOX", &[message(20, &[], "Di", "One", "x"), message(21, &[], "Ed", "Two", "x")]);
    let proxy = Proxy::before(dovecot.port);
    add_imap(&home, proxy.port);
    proxy.on_command(|line| Verdict::Send(line.replace("X-GM-RAW \"in:\\\"a b\\\"\"", "UID 2")));
    assert_eq!(hits(&home, &["--server", "work", "--raw", "in:\"a b\""]), [21]);
    // Gnus' saved searches are in IMAP's own keys, which Gmail must not take for words.
    assert_eq!(hits(&home, &["--server", "work", "--raw", "FROM Di"]), [20]);
    assert_eq!(hits(&home, &["--server", "work", "--raw", "(UNSEEN) FROM Di"]), [20]);
}

#[test]
fn a_saved_search_is_a_group_that_follows_its_articles() {
    let home = home();
    assert_eq!(home.output(&["search", "from:bo", "--save", "bo"]), "search:bo has 3 articles\n");
    assert_eq!(counts(&home, "search:bo"), (2, 3));
    home.write("mail/INBOX/new/20", message(20, &[], "Bo", "New", "x"));
    home.output(&["copy", "INBOX", "-g", "dev", "2"]);
    assert_eq!(counts(&home, "search:bo"), (3, 4), "the copy is folded");
    assert_eq!(
        home.column(&["list", "bo"], "subject"),
        ["Re: Ring leak", "Re: Release plan", "New"]
    );
    assert_eq!(hits(&home, &["-g", "search:bo", "friday"]), [8, 5]);
    home.output(&["mark", "read", "-g", "search:bo", "--query", "ring"]);
    assert_eq!(hits(&home, &["id:2@example.org mark:unread"]), [0; 0], "marks reach both copies");
    assert!(home.run(&["show", "search:bo", "1"]).stderr.contains("are in other groups"));

    home.output(&["folder", "rename", "bo", "Bo's"]);
    home.output(&["folder", "delete", "search:Bo's"]);
    assert_eq!((home.json(&["groups"]).len(), hits(&home, &["from:bo"]).len()), (2, 4));
    assert!(
        home.run(&["search", "x", "-g", "./mail/dev", "--save", "p"])
            .stderr
            .contains("cannot be kept")
    );
}

#[test]
fn a_saved_search_keeps_its_hits_while_its_server_is_away_and_changes_wait() {
    let (home, mut dovecot) = (home(), Dovecot::start(""));
    dovecot.append("INBOX", &[message(20, &[], "Di", "From afar", "More soup.")]);
    add_imap(&home, dovecot.port);
    home.output(&["search", "soup", "--save", "soup"]);
    dovecot.append("INBOX", &[message(21, &[], "Di", "Later", "Cold soup.")]);
    assert_eq!(counts(&home, "search:soup"), (1, 2), "a server is searched again only when asked");
    home.output(&["sync", "soup"]);
    assert_eq!(counts(&home, "search:soup"), (2, 3));
    dovecot.stop();
    assert_eq!(home.run(&["sync", "soup"]).status, 3);
    assert_eq!(
        home.run(&["--unplugged", "move", "mail:dev", "-g", "soup", "--query", "subject:later"])
            .status,
        0
    );
    dovecot.resume();
    home.output(&["sync"]);
    assert_eq!(
        (dovecot.contents("INBOX"), hits(&home, &["-g", "dev", "cold"])),
        (vec!["From afar".into()], vec![21])
    );
}

#[test]
fn search_groups_are_made_read_and_edited_in_the_reader() {
    let home = home();
    let mut screen = home.open(&[]);
    screen
        .see("mail:dev")
        .press("G b g")
        .type_text("from:cy")
        .press("RET")
        .type_text("cy")
        .press("RET");
    screen.see("search:cy has 2 articles").see_cursor_on("search:cy");
    home.write("mail/INBOX/new/20", message(20, &[], "Cy", "Fresh", "x"));
    screen.wait_until("the new hit", |screen| screen.contents().contains("3   search:cy"));
    screen.press("RET").see("search:cy  3 unread of 3").press("!").see("2 unread of 3");
    screen
        .press("M-< $ t")
        .see("3 hits in all mail")
        .press("q <down> # G g")
        .type_text("pick")
        .press("RET")
        .see("search:pick has 1 article");
    screen
        .press("q j")
        .type_text("cy")
        .press("RET G b q")
        .type_text(" memory")
        .press("RET")
        .see("search:cy has 1 article");
    screen.press("c y").see_no("Mark 1 article");
    screen.press("j").type_text("cy").press("RET G DEL y").see("Deleted search:cy").quit("q");
    assert_eq!(marks(&home, "dev"), ["read", "", "read+ticked", "", "", "read"]);
    home.output(&["move", "INBOX", "-g", "dev", "6"]);
    assert_eq!(
        home.column(&["list", "--all", "pick"], "group"),
        ["mail:INBOX"],
        "a fixed list follows a move"
    );
}

#[test]
fn combined_groups_come_from_the_configuration_or_from_keys() {
    let home = home();
    home.write("other/cur/1", message(20, &[], "Di", "Elsewhere", "x"));
    configure(
        &home,
        "[server.other]\ntype = 'maildir'\npath = 'other'\n[combined.inbox]\ngroups = ['INBOX']",
    );
    assert_eq!(counts(&home, "combined:inbox"), (2, 3));
    let mut screen = home.open(&["inbox"]);
    screen
        .see("Menu")
        .see("Elsewhere")
        .see_no("Lunch")
        .press("d d q j")
        .type_text("dev")
        .press("RET G V")
        .type_text("both");
    screen
        .press("RET")
        .see("search:both has 6 articles")
        .press("j")
        .type_text("other:INBOX")
        .press("RET G v")
        .type_text("both");
    screen.press("RET").see("search:both has 7 articles").quit("q");
    assert_eq!(
        (marks(&home, "other:INBOX"), counts(&home, "combined:inbox")),
        (vec!["read".into()], (0, 3))
    );
    assert!(home.run(&["folder", "delete", "inbox"]).stderr.contains("made by the configuration"));
}

#[test]
fn results_sort_by_relevance() {
    let home = home();
    home.write(
        "mail/INBOX/cur/7",
        message(7, &[], "Di", "Aside", &format!("{} ring", "other words ".repeat(90))),
    );
    home.output(&["sync"]);
    let mut screen = home.open(&[]);
    screen
        .see("mail:dev")
        .press("G A")
        .type_text("ring")
        .press("RET")
        .see("A W to")
        .see_cursor_on("Aside");
    screen.press("C-c C-s C-r").see_cursor_on("Ring leak").press("M->").see_cursor_on("Aside");
}

#[test]
fn contacts_come_from_vcards_and_then_from_a_program() {
    let home = home();
    home.write("book/a/one.VCF", "\u{feff}BEGIN:VCARD\r\nfn:The\r\n  Böss\r\nitem1.EMAIL;TYPE=work:cy@example.org\r\nEND:VCARD\r\n");
    configure(
        &home,
        "[contacts]\nvcards = ['book']\ncommand = ['printf', 'searching\\n%s@example.org\\tName\\n']",
    );
    assert_eq!(hits(&home, &["contact-from:boss"]), [6, 3]);
    assert_eq!(hits(&home, &["contact-from:--ann"]), [4, 1]);
    home.write("config.toml", home.read("config.toml").replace("printf", "no-such-book"));
    assert!(
        home.run(&["search", "contact:x"]).stderr.contains("no contacts: cannot run no-such-book")
    );
}

#[test]
fn a_stuck_contacts_command_is_given_up() {
    let home = home();
    configure(&home, "[contacts]\ncommand = ['sh', '-c', 'exec sleep 600']");
    let ran = home.run(&["search", "contact:nobody"]);
    assert!(ran.status == 1 && ran.stderr.contains("no contacts: sh"), "{ran:?}");
}
