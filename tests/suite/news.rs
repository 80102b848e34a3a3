//! Against real INN and public-inbox. A proxy before INN imitates older and odder servers.

use topi_testkit::{Home, Inn, Proxy, PublicInbox, Ran, Verdict};

use crate::fixture::{empty_home, hits, marks, message};

/// `test.talk` has a thread of three; the third is also in `test.other`.
fn inn() -> Inn {
    let inn = Inn::start(&["test.talk", "test.other", "private.club"]);
    inn.post(
        "test.talk",
        &[
            message(1, &[], "Ann", "Hello", "..dotted\nfirst"),
            message(2, &[1], "Bo", "Re: Hello", "second"),
        ],
    );
    inn.post("test.talk,test.other", &[message(3, &[1, 2], "Cy", "Re: Hello", "third")]);
    inn
}

fn home_for(port: u16, more: &str) -> Home {
    let home = empty_home();
    home.write(
        "config.toml",
        format!("[server.news]\ntype = 'nntp'\nhost = '127.0.0.1'\nport = {port}\n{more}\n"),
    );
    home
}

const CLEAR: &str = "tls = 'none'\ncompress = false";
const ALICE: &str = "user = 'alice'\npassword-command = ['echo', 'pw']";

#[test]
fn a_url_or_nntpserver_needs_no_configuration() {
    let (inn, home) = (inn(), empty_home());
    let url = format!("nntp://127.0.0.1:{}/test.talk", inn.port);
    assert_eq!(home.column(&["list", &url], "depth"), ["0", "1", "2"]);
    assert_eq!(home.column(&["show", &url, "1"], "group"), [url.as_str()]);
    home.open(&[&url]).see("Ann Hello").press("SPC").see(" .dotted").quit("q q");
    assert_eq!(marks(&home, &url), ["read", "", ""]);
    assert!(
        home.run(&["list", &url.replace("talk", "none")])
            .stderr
            .contains("there is no group test.none")
    );

    let found = Ran::of(
        home.command(&["show", "id:2@example.org"])
            .env("NNTPSERVER", format!("127.0.0.1:{}", inn.port)),
    );
    assert!(found.stdout.ends_with("second\n"), "{found:?}");
}

#[test]
fn posts_and_cancels_go_both_ways_and_a_crosspost_is_read_once() {
    let inn = inn();
    let home = home_for(
        inn.tls_port,
        &format!(
            "tls = 'implicit'\nca-file = {:?}\nsubscribe = ['test.*']",
            inn.folder.path("ca.pem")
        ),
    );
    assert_eq!(home.column(&["groups"], "group"), ["news:test.other", "news:test.talk"]);
    home.output(&["mark", "read", "-g", "test.talk", "3"]);
    assert_eq!(home.column(&["groups"], "unread"), ["0", "2"]);

    home.write(
        "post",
        format!(
            "Newsgroups: test.talk\nBcc: kim@example.org,\n lee@example.org\n{}",
            message(4, &[1], "Di", "Mine", ".\nafter a dot")
        ),
    );
    assert_eq!(home.run(&["send", "post"]).stdout, "Posted on news\n");
    let article = inn.article("<4@example.org>");
    assert!(article.contains("\r\n..\r\nafter a dot") && !article.contains("lee@"), "{article}");
    assert!(home.run(&["send", "post"]).stderr.contains("the server refused: 441"));
    inn.ctlinnd(&["cancel", "<2@example.org>"]);
    assert_eq!(home.column(&["list", "test.talk", "--all"], "number"), ["1", "3", "4"]);
}

#[test]
fn held_articles_are_searched_and_outlive_the_server_s_copy() {
    let inn = inn();
    let home = home_for(inn.port, "subscribe = ['test.talk']");
    let ran = home.run(&["search", "--count", "second"]);
    assert!(ran.status == 3 && ran.stderr.contains("only headers were searched"), "{ran:?}");
    assert_eq!(
        (hits(&home, &["second", "--exact"]), hits(&home, &["from:cy"])),
        (vec![2], vec![3])
    );
    assert_eq!(home.output(&["agent", "fetch"]), "3 articles fetched\n");
    inn.ctlinnd(&["cancel", "<1@example.org>"]);
    assert_eq!(hits(&home, &["first"]), [1]);
}

#[test]
fn new_groups_are_treated_as_configured() {
    let inn = inn();
    let settings = [
        "new-groups = 'zombies'",
        "new-groups = 'randomly'",
        "new-groups = 'hierarchically'\nnot-subscribe = ['alt.*']",
    ];
    let homes = settings.map(|more| home_for(inn.port, more));
    for home in &homes {
        home.output(&["sync"]);
        home.output(&["subscribe", "news:test.talk", "news:junk"]);
    }
    ["test.new", "alt.new"].iter().for_each(|name| inn.ctlinnd(&["newgroup", name, "y", "test"]));
    let listed = |home: &Home| home.column(&["groups"], "group").join(" ").replace("news:", "");
    assert_eq!(
        homes.each_ref().map(listed),
        ["test.talk junk", "alt.new test.new test.talk junk", "test.talk test.new junk"]
    );
    let all = homes[0].output(&["groups", "--all"]);
    assert!(all.contains("8  news:test.new") && all.contains("1     9  news:test.other"), "{all}");
}

#[test]
fn browsing_subscribing_and_fetching_a_parent_in_the_reader() {
    let inn = inn();
    let home = home_for(inn.port, "new-groups = 'interactively'");
    let mut screen = home.open(&[]);
    screen
        .see("0 groups")
        .press("^")
        .see("news nntp online")
        .press("RET")
        .see("3 test.talk About test.talk");
    screen
        .press("/ other RET")
        .see("1 of 5 groups")
        .press("u")
        .see("* 1 test.other")
        .press("q q")
        .see("1 news:test.other");
    screen
        .press("C-c C-d")
        .see("About test.other")
        .press("SPC")
        .see("third")
        .press("^")
        .see("second")
        .press("q");
    screen
        .press("B news RET")
        .see("test.talk")
        .press("<end> RET")
        .see("news:test.talk")
        .see("Ann Hello")
        .press("q q");
    inn.ctlinnd(&["newgroup", "test.new", "y", "test"]);
    screen
        .press("^ O")
        .see("Subscribe to the new group news:test.new?")
        .press("y q")
        .see("0 news:test.new")
        .quit("q");
}

#[test]
fn servers_without_capabilities_and_empty_ranges_are_read() {
    let inn = inn();
    for (unknown, used) in [
        (&["CAPABILITIES", "LISTGROUP"][..], "XOVER 1-3"),
        (&["CAPABILITIES", "LISTGROUP", "XOVER"], "HEAD 3"),
    ] {
        let proxy = Proxy::before(inn.port);
        proxy.on_command(move |line| {
            if unknown.iter().any(|verb| line.starts_with(verb)) {
                Verdict::Send("UNKNOWN\r\n".into())
            } else {
                Verdict::Pass
            }
        });
        assert_eq!(
            home_for(proxy.port, CLEAR).column(&["list", "news:test.talk"], "depth"),
            ["0", "1", "2"]
        );
        let sent = proxy.take_commands();
        assert!(sent.contains("MODE READER") && sent.contains(used), "{sent}");
    }
    for nothing in ["420 None", "423 None", "224 Here\r\n."] {
        let proxy = Proxy::before(inn.port);
        proxy.once("OVER", Verdict::Answer(nothing.into()));
        assert_eq!(home_for(proxy.port, CLEAR).output(&["list", "news:test.talk"]), "");
    }
}

#[test]
fn logging_in_when_asked_and_never_to_an_unproven_server() {
    let inn = inn();
    inn.post("private.club", &[message(9, &[], "Di", "Secret", "hush")]);
    let trusted = home_for(inn.port, &format!("ca-file = {:?}", inn.folder.path("ca.pem")));
    trusted.write(".authinfo", "machine 127.0.0.1 login alice password pw port nntp");
    assert_eq!(trusted.column(&["list", "news:private.club"], "subject"), ["Secret"]);
    assert!(home_for(inn.port, ALICE).run(&["sync"]).stderr.contains("certificate is not trusted"));
    assert!(
        home_for(inn.port, &format!("{CLEAR}\n{}", ALICE.replace("pw", "no")))
            .run(&["sync"])
            .stderr
            .contains("did not accept the user name")
    );

    let proxy = Proxy::before(inn.port);
    proxy.rewrite("AUTHINFO USER", "AUTHINFO SASL\r\nSASL PLAIN\r\nMODE-READER\r\nX");
    proxy.once("MODE READER", Verdict::Answer("480 Who are you?".into()));
    let home = home_for(proxy.port, CLEAR);
    home.write(".authinfo", "default login alice password pw");
    assert_eq!(home.column(&["list", "news:private.club"], "subject"), ["Secret"]);
    let sent = proxy.take_commands();
    assert!(
        sent.contains("AUTHINFO SASL PLAIN") && sent.contains("AUTHINFO PASS pw\r\nMODE READER"),
        "{sent}"
    );
}

#[test]
fn a_huge_range_with_three_articles_is_three_articles() {
    let inn = inn();
    let proxy = Proxy::before(inn.port);
    proxy.rewrite("211 3 1 3 ", "211 3 1 2000000000 ");
    let home = home_for(proxy.port, &format!("{CLEAR}\nsubscribe = ['test.talk']"));
    assert_eq!(home.column(&["groups"], "total"), ["3"]);

    let proxy = Proxy::before(inn.port);
    proxy.rewrite("211 3 1 3 ", "211 2000000000 1 2000000000 ");
    let home = home_for(proxy.port, &format!("{CLEAR}\nsubscribe = ['test.talk']\nwindow = 100"));
    home.output(&["sync"]);
    assert!(proxy.take_traffic().1 < 10_000);
}

#[test]
fn a_post_whose_answer_is_lost_is_not_sent_again() {
    let inn = inn();
    let proxy = Proxy::before(inn.port);
    let home = home_for(proxy.port, CLEAR);
    home.write(
        "post",
        "Newsgroups: test.talk\nFrom: di@example.org\nSubject: Once\n\nthe last line\n",
    );
    proxy.once("the last line", Verdict::CutAfter(0));
    let ran = home.run(&["send", "post"]);
    assert!(ran.status == 1 && ran.stderr.contains("not known whether the server took"), "{ran:?}");
    proxy.once("OVER", Verdict::CutAfter(2));
    assert_eq!(home.json(&["list", "news:test.talk"]).len(), 4);
}

#[test]
fn public_inbox_is_read_and_followed() {
    let archive = PublicInbox::start();
    archive.add(&[
        message(1, &[], "Ann", "=?utf-8?Q?K=C3=BCche?=", "first"),
        message(2, &[1], "Bo", "Re: it", "second"),
    ]);
    let home = home_for(archive.port, "subscribe = ['*']\nagent = true");
    assert_eq!(home.output(&["sync"]), "1 group, 2 new articles, 2 fetched, 2 indexed\n");
    archive.add(&[message(3, &[1, 2], "Cy", "Re: it", "third")]);
    assert_eq!(home.column(&["list", "test.list"], "depth"), ["0", "1", "2"]);
    assert_eq!(hits(&home, &["subject:kuche"]), [1]);
    home.write("post", "Newsgroups: test.list\nFrom: di@example.org\nSubject: No\n\nno\n");
    assert!(home.run(&["send", "post"]).stderr.contains("the server refused: 440"));
}
