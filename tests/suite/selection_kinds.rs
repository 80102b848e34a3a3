//! Selections by topic, score file and function; the search shortcuts; and what servers may offer.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use topi_testkit::{Dovecot, Home, Inn, Proxy, Verdict};

use crate::fixture::{configure, filler, found, hits, home, marks, message};
use crate::reader::{in_dev, in_group_list};
use crate::selections::add_imap;

fn numbers(home: &Home, source: &str) -> Vec<u32> {
    let ids = home.column(&["list", source, "--all"], "message_id");
    let mut numbers: Vec<u32> =
        ids.iter().map(|id| id[1..id.find('@').unwrap()].parse().unwrap()).collect();
    numbers.sort_unstable();
    numbers
}

#[test]
fn a_score_file_or_a_function_makes_a_group() {
    let home = home();
    home.write("bo.SCORE", r#"(("from" ("bo@")) ("subject" ("Release" -2000)))"#);
    home.write("init.lua", "function from(name) return topi.search('from:' .. name) end");
    assert_eq!(hits(&home, &["--score-file", "bo.SCORE"]), [8, 2]);
    assert_eq!(hits(&home, &["memory", "--function", "from", "--argument", "cy"]), [6]);
    let mut screen = in_group_list(&home);
    screen
        .press("G k C-u")
        .type_text("d*")
        .press("RET")
        .type_text(home.path("bo.SCORE").to_str().unwrap());
    screen.press("RET best RET").see("search:best has 1 article; M-g");
    screen.press("G L").type_text("from ann").press("RET ann RET").see("search:ann has 2 articles");
    screen.press("RET").see("Release plan").press("! q").quit("q");
    assert_eq!(marks(&home, "dev")[3], "read+ticked");
    home.write("mail/dev/new/20", message(20, &[], "Bo", "More", "x"));
    assert_eq!(numbers(&home, "search:best"), [2]);
    home.output(&["sync", "search:best"]);
    assert_eq!(numbers(&home, "search:best"), [2, 20]);
    home.write("init.lua", "function from() error('broken') end");
    let ran = home.run(&["sync", "search:ann"]);
    assert!(ran.status == 3 && ran.stderr.contains("init.lua:1: broken"), "{ran:?}");
    assert_eq!(numbers(&home, "search:ann"), [1, 4]);
}

#[test]
fn a_topic_is_a_scope_that_follows_its_groups() {
    let home = home();
    home.output(&["topics", "create", "Work"]);
    home.output(&["topics", "add", "Work", "dev"]);
    assert_eq!(hits(&home, &["from:bo", "--topic", "Work"]), [5, 2]);
    assert!(home.run(&["search", "x", "--topic", "Wrok"]).stderr.contains("did you mean \"Work\""));
    let mut screen = home.open(&[]);
    screen.see("Work").press("<end> <up>").see_cursor_on("Work").press("G G").type_text("from:bo");
    screen
        .press("RET")
        .see("2 hits in Work")
        .press("G g bo RET")
        .see("search:bo has 2")
        .press("q")
        .quit("q");
    home.output(&["topics", "rename", "Work", "Play"]);
    home.output(&["topics", "add", "Play", "INBOX"]);
    assert_eq!(numbers(&home, "search:bo"), [2, 5, 8]);
}

#[test]
fn shortcuts_search_from_an_article_or_field_by_field() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("$ f")
        .see("from:\"bo@example.org\" 3 hits")
        .press("q $ m l")
        .see("lacks that header");
    screen
        .press("$ m s")
        .type_text("-from:ann")
        .press("RET")
        .see("subject:\"Ring leak\" -from:ann 2 hits");
    screen
        .press("! <home> $ u $ o")
        .see("mail:dev")
        .press("q q $ g s ring RET")
        .see("search:ring has 3");
    screen
        .press("q")
        .see("3 groups")
        .press("j ring RET G b r")
        .see("has 1")
        .press("G b t")
        .see("has 3");
    screen
        .press("G b r C-c C-d")
        .see("ring: thread:t subject:")
        .press("G b a")
        .see("M-g searches again");
    screen
        .press("C-c C-d")
        .see("ring: thread")
        .press("G b d")
        .see("has 3")
        .press("G b o")
        .see("Every mark is saved")
        .press("G b u")
        .see("No server has a search program");
    screen
        .press("G b i cy RET RET RET memory RET RET RET RET")
        .see("from:\"cy\" body:\"memory\" 1 hit");
    screen
        .press("q G b m s plan RET f bo RET t RET")
        .see("thread:t 2 hits")
        .press("q G b s soup RET")
        .see("1 hit");
    screen.press("q").quit("q");
    assert_eq!(marks(&home, "dev")[1], "read");
}

#[test]
fn ancestors_and_threads_come_from_other_groups() {
    let home = home();
    home.write("mail/INBOX/new/20", message(20, &[1, 2, 3], "Di", "Afterthought", "x"));
    let at_the_reply = || {
        let mut screen = home.open(&["INBOX"]);
        screen
            .see("mail:INBOX")
            .press("C-u M-g")
            .see("Lunch")
            .press("<end>")
            .see_cursor_on("Afterthought");
        screen
    };
    home.output(&["sync"]);
    at_the_reply().press("- 2 ^").see("Confirmed on my machine").see_no("Cy").quit("C-x C-c");
    at_the_reply().press("2 ^").see("Confirmed on my machine").see("Cy").quit("C-x C-c");
    at_the_reply().press("A R").see("The ring leaks").quit("C-x C-c");
    at_the_reply().press("A T").see("3 articles of the thread are missing").quit("C-x C-c");
    let plain = home.read("config.toml");
    for settings in [
        "[search]\nrefer-everywhere = true\nlimit-to-thread = true",
        "[search]\nlimit-to-thread = true\n[registry]\nenabled = true",
    ] {
        home.write("config.toml", plain.clone() + settings);
        home.output(&["sync"]);
        at_the_reply().press("A T").see("Added 3 articles").see("limited to 4").quit("C-x C-c");
    }
}

/// `work` has INBOX and Old, each with two articles about soup, and too much to read it all.
fn with_folders(capabilities: &str) -> (Home, Dovecot, Proxy) {
    let (home, dovecot) = (home(), Dovecot::start(&format!("imap_capability = +{capabilities}")));
    dovecot.imap(&["CREATE Old"]);
    let letter = |id| message(id, &[], "Di", "Afar", "More soup.");
    dovecot.append("INBOX", &[letter(20), letter(21)]);
    dovecot.append("Old", &[letter(22), letter(23)]);
    dovecot.append("INBOX", &filler(33));
    let proxy = Proxy::before(dovecot.port);
    add_imap(&home, proxy.port);
    home.output(&["sync"]);
    (home, dovecot, proxy)
}

#[test]
fn multisearch_asks_once_for_all_folders() {
    let (home, dovecot, proxy) = with_folders("MULTISEARCH");
    let query = ["body:soup", "--server", "work"];
    assert_eq!(
        found(&home, &query),
        [23, 22, 21, 20],
        "Dovecot refuses it, so each folder is asked"
    );
    let status = dovecot.imap(&["STATUS Old (UIDVALIDITY)"]);
    let validity: String = status
        .rsplit_once("(UIDVALIDITY ")
        .unwrap()
        .1
        .chars()
        .take_while(char::is_ascii_digit)
        .collect();
    let answer = format!(
        "* ESEARCH (TAG \"x\" MAILBOX Old UIDVALIDITY {validity}) UID ALL 1\r\nTAG OK Done"
    )
    .replace("(TAG", "(tag");
    proxy.once(
        "ESEARCH IN (mailboxes \"INBOX\" mailboxes \"Old\") RETURN (ALL) BODY \"soup\"",
        Verdict::Answer(answer),
    );
    proxy.take_commands();
    assert_eq!(found(&home, &query), [22]);
    assert!(!proxy.take_commands().contains("UID SEARCH RETURN (ALL) BODY"));
}

#[test]
fn fuzzy_search_ranks_a_servers_hits_and_adds_none() {
    let (home, _dovecot, proxy) = with_folders("SEARCH=FUZZY");
    let query = ["soup", "-g", "work:Old", "--sort", "relevance"];
    assert_eq!(found(&home, &query), [23, 22]);
    proxy.on_command(|line| match line.split_once(' ') {
        Some((tag, rest)) if rest.contains("RETURN (RELEVANCY ALL) FUZZY") => Verdict::Extend {
            command: format!("{tag} NOOP\r\n"),
            data: "* ESEARCH UID ALL 1:3 RELEVANCY (80 20 99)\r\n".into(),
        },
        _ => Verdict::Pass,
    });
    assert_eq!(found(&home, &query), [22, 23]);
}

#[test]
fn hits_stream_past_a_stalled_server_and_a_local_id_needs_none() {
    let (home, _dovecot, proxy) = with_folders("X-NOTHING");
    proxy.stall(true);
    assert_eq!(found(&home, &["id:8@example.org"]), [8]);
    let mut search =
        home.command(&["search", "soup", "--stream"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(search.stdout.take().unwrap()).lines();
    assert!(lines.next().unwrap().unwrap().contains("Lunch"));
    proxy.stall(false);
    assert_eq!(lines.count(), 4);
    assert!(search.wait().unwrap().success());
    assert_eq!(found(&home, &["soup", "--stream", "--limit", "3"]).len(), 3);
    assert_eq!(found(&home, &["id:21@example.org"]), [21]);
}

#[test]
fn a_news_server_without_hdr_is_asked_by_xpat() {
    let (home, inn) = (home(), Inn::start(&["test.talk"]));
    let article =
        |id, more| message(id, &[], "Ed", "News", "x").replace("To: list@example.org\n", more);
    inn.post("test.talk", &[article(20, "X-Tool: pigeon\n"), article(21, "")]);
    let proxy = Proxy::before(inn.port);
    proxy.on_command(|line| {
        if line.starts_with("HDR") { Verdict::Answer("500 What?".into()) } else { Verdict::Pass }
    });
    configure(
        &home,
        &format!(
            "[server.news]\ntype = 'nntp'\nhost = '127.0.0.1:{}'\ntls = 'none'\ncompress = false\nsubscribe = ['test.*']",
            proxy.port
        ),
    );
    assert_eq!(hits(&home, &["x-tool:pigeon", "--server", "news"]), [20]);
    assert!(proxy.take_commands().contains("XPAT x-tool 1-2 *"));
}

#[test]
fn past_the_window_the_server_searches_headers_and_only_hits_are_fetched() {
    let (home, dovecot) = (home(), Dovecot::start(""));
    let letter = |id| {
        message(
            id,
            &[],
            if id == 11 { "Zed" } else { "Di" },
            if id == 13 { "Soup" } else { "Soupy" },
            "x",
        )
    };
    dovecot.append("INBOX", &Vec::from_iter((10..28).map(letter)));
    dovecot.append("INBOX", &filler(33));
    let proxy = Proxy::before(dovecot.port);
    add_imap(&home, proxy.port);
    configure(&home, "window = 2");
    home.output(&["sync"]);
    proxy.take_commands();
    let found = |query| found(&home, &[query, "--server", "work"]);
    assert_eq!(found("from:zed"), [11]);
    let said = proxy.take_commands();
    assert!(said.contains("HEADER \"from\" \"zed\"") && said.contains("UID FETCH 2 ("), "{said}");
    assert_eq!(said.matches("UID FETCH").count(), 1);
    assert_eq!(found("date:2024-03-20..2024-03-21 or id:15@example.org"), [21, 20, 15]);
    assert_eq!(found("subject:soup"), [13]);
}

#[test]
fn a_function_s_scores_are_the_relevance() {
    let home = home();
    let entry =
        |(number, score)| format!("{{ group = 'mail:dev', number = {number}, score = {score} }}");
    let list = [(2, -1.0), (4, 9.0), (6, 0.5)].map(entry).join(", ");
    home.write("init.lua", format!("function best() return {{ {list} }} end"));
    assert_eq!(hits(&home, &["--function", "best"]), [6, 4, 2]);
    assert_eq!(hits(&home, &["--function", "best", "--sort", "relevance", "--limit", "2"]), [4, 6]);
    home.output(&["search", "--function", "best", "--save", "best"]);
    let mut screen = home.open(&["search:best"]);
    screen.see_cursor_on("Ring leak").press("C-c C-s C-r").see_cursor_on("Release plan");
    screen.press("<down>").see_cursor_on("Build broken");
}
