//! `--log`, against real servers.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use topi_testkit::smtp::Smtp;
use topi_testkit::web::Web;
use topi_testkit::{Dovecot, Home, Inn, Proxy, Verdict};

use crate::fixture::{CONFIG, empty_home, message};

const LOGIN: &str = "user = 'alice'\npassword-command = ['echo', 'pw']";
const BODY: &str = "Rendezvous at noon.";

fn letter() -> String {
    message(1, &[], "Ann", "Hello", BODY)
}

fn in_clear(table: &str, port: u16) -> String {
    format!("{table}\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'\n{LOGIN}\n")
}

/// Runs a command whose words are split at spaces, and logs it.
fn logged(home: &Home, line: &str) -> String {
    home.output(&Vec::from_iter(line.split(' ').chain(["--log", "log"])))
}

/// The log must have all that is `wanted`, and neither the password, in any form, nor the body.
#[track_caller]
fn check(home: &Home, wanted: &[&str]) {
    let log = home.read("log");
    for text in wanted {
        assert!(log.contains(text), "no {text:?} in {log}");
    }
    // Servers make up ids, in which two letters may well occur.
    assert!(!log.split(|c: char| !c.is_alphanumeric()).any(|word| word == "pw"), "{log}");
    assert!(!log.contains(&format!(" {}=", STANDARD_NO_PAD.encode("pw"))), "{log}");
    // How PLAIN, CRAM-MD5, XOAUTH2 and OAUTHBEARER start.
    for start in ["\0alice\0pw", "alice ", "user=alic", "n,a=alice"] {
        assert!(!log.contains(&STANDARD_NO_PAD.encode(start)), "{start:?} in {log}");
    }
    assert!(!log.contains(BODY), "{log}");
    assert!(!log.contains(|c: char| c.is_control() && c != '\n'), "{log:?}");
    fs::remove_file(home.path("log")).unwrap();
}

#[test]
fn imap_is_logged_without_logins_or_messages() {
    // Only the first takes literals without asking for them.
    for dovecot in [Dovecot::start(""), Dovecot::bare()] {
        dovecot.append("INBOX", &[letter()]);
        for (auth, sent) in [
            ("login", " LOGIN [hidden]"),
            ("plain", " AUTHENTICATE PLAIN"),
            ("cram-md5", " AUTHENTICATE CRAM-MD5"),
            ("xoauth2", " AUTHENTICATE XOAUTH2"),
        ] {
            let home = empty_home();
            let server = in_clear("[server.work]\ntype = 'imap'", dovecot.port);
            home.write("config.toml", format!("{CONFIG}{server}auth = '{auth}'"));
            home.write("mail/INBOX/cur/1.a:2,", letter());
            assert!(logged(&home, "show work:INBOX 1").contains(BODY));
            let greeting = format!("#1 imap 127.0.0.1:{} S: * OK", dovecot.port);
            check(&home, &[&greeting, sent, "-- logged in", "UID FETCH 1", " bytes]"]);
            logged(&home, "copy work:INBOX -g mail:INBOX 1");
            check(&home, &[" APPEND ", "C: ["]);
        }
    }
}

#[test]
fn what_a_server_quotes_back_or_gives_in_quotes_is_not_logged() {
    let (dovecot, home) = (Dovecot::start(""), empty_home());
    dovecot.append("INBOX", &[letter()]);
    let proxy = Proxy::before(dovecot.port);
    let server = in_clear("[server.work]\ntype = 'imap'", proxy.port);
    home.write("config.toml", format!("{server}auth = 'login'\ncompress = false"));
    let rude = format!("* OK \x1b[2J\r\n* 9 FETCH (BODY[] \"{BODY}\")\r\n{BODY}\r\n* OK [UIDNEXT");
    proxy.rewrite("* OK [UIDNEXT", &rude);
    logged(&home, "list work:INBOX");
    check(&home, &["S: * OK \\u{1b}[2J", "S: * 9 FETCH (BODY[] ["]);

    proxy.once("LOGIN", Verdict::Answer("* BYE I cannot parse LOGIN alice pw".into()));
    home.run(&["sync", "--log", "log"]);
    check(&home, &["* BYE [hidden]"]);
}

#[test]
fn nntp_is_logged_without_logins_or_articles() {
    let (inn, home) = (Inn::start(&["test.talk"]), empty_home());
    inn.post("test.talk", &[letter()]);
    home.write("config.toml", in_clear("[server.news]\ntype = 'nntp'", inn.port));
    assert!(logged(&home, "show news:test.talk 1").contains(BODY));
    let login = ["C: AUTHINFO PASS [hidden]", "S: 281 [hidden]"];
    check(&home, &[" nntp ", "S: VERSION 2", login[0], login[1], "C: ARTICLE 1", "S: 220 "]);
    let head = "From: ann@example.org\nNewsgroups: test.talk\nSubject: Hello";
    home.write("article", format!("{head}\n\n{BODY}\n"));
    logged(&home, "send article");
    check(&home, &["C: POST", "C: [", "S: 240 "]);
}

#[test]
fn smtp_is_logged_without_logins_or_messages() {
    let (smtp, home) = (Smtp::start(), empty_home());
    let (port, authority) = (smtp.submission_port, smtp.folder.path("ca.pem"));
    home.write("letter", format!("From: ann@example.org\nTo: bo@example.org\n\n{BODY}\n"));
    for auth in ["plain", "login"] {
        let route = format!("host = 'localhost'\nport = {port}\nca-file = {authority:?}");
        home.write("config.toml", format!("[send]\n{route}\n{LOGIN}\nauth = '{auth}'"));
        logged(&home, "send letter");
        let envelope = "C: RCPT TO:<bo@example.org>";
        check(&home, &[" smtp ", "-- TLS is on", "S: 235 [hidden]", envelope, "C: DATA", "C: ["]);
    }
    assert!(smtp.message(smtp.count() - 1).text.contains(BODY));
}

#[test]
fn pop_and_managesieve_are_logged_without_logins_messages_or_scripts() {
    let ((dovecot, ports), home) = (Dovecot::with_pop_and_sieve(), empty_home());
    home.write("mail/INBOX/cur/1.a:2,", message(2, &[], "Bo", "Earlier", "Text."));
    let source = in_clear("[source.far]\ntype = 'pop'", ports.pop);
    for (auth, sent) in
        [("password", "C: PASS [hidden]"), ("apop", "C: APOP [hidden]"), ("plain", "C: AUTH PLAIN")]
    {
        dovecot.append("INBOX", &[letter()]);
        home.write("config.toml", format!("{CONFIG}{source}auth = '{auth}'"));
        logged(&home, "sync");
        check(&home, &[" pop3 ", sent, "C: RETR 1", "S: [", "C: DELE 1"]);
    }

    let (home, server) = (empty_home(), in_clear("[server.work]\ntype = 'imap'", dovecot.port));
    home.write("config.toml", format!("{server}[sieve]\nport = {}", ports.sieve));
    home.write(".sieve", format!("# {BODY}\n"));
    logged(&home, "sieve upload");
    check(&home, &[" sieve ", "C: AUTHENTICATE \"", "C: PUTSCRIPT \"topi\" {", "C: SETACTIVE"]);
}

#[test]
fn http_is_logged_without_what_may_be_a_token() {
    let feed =
        format!("<rss version='2.0'><channel><item><title>{BODY}</title></item></channel></rss>");
    let web = Web::start(move |_| (200, Vec::new(), feed.clone().into()));
    let url = web.url("private/K3y/feed.xml?auth=pw").replace("://", "://alice:pw@");
    let home = empty_home();
    home.write("config.toml", format!("[server.feeds]\ntype = 'feed'\nfeeds.news = '{url}'"));
    logged(&home, "sync feeds:news");
    check(&home, &[" http 127.0.0.1:", "C: GET /private/[hidden]/feed.xml?[hidden]", "S: 200 OK"]);
}

#[test]
fn the_reader_logs_too() {
    let (dovecot, home) = (Dovecot::start(""), empty_home());
    dovecot.append("INBOX", &[letter()]);
    home.write("config.toml", in_clear("[server.work]\ntype = 'imap'", dovecot.port));
    home.open(&["--log", "log", "work:INBOX"]).see("Hello").press("SPC").see(BODY).quit("q q");
    check(&home, &["-- logged in", "UID FETCH 1"]);
}

#[test]
fn the_log_is_private_and_added_to_and_a_bad_path_is_an_error() {
    let home = empty_home();
    home.write("config.toml", CONFIG);
    home.write("mail/INBOX/cur/1.a:2,", letter());
    let mode = || home.path("log").metadata().unwrap().permissions().mode() & 0o777;
    logged(&home, "groups");
    assert_eq!(mode(), 0o600);
    fs::set_permissions(home.path("log"), Permissions::from_mode(0o644)).unwrap();
    assert_eq!(home.output(&["--log", "log", "search", "-mark:read", "--count"]), "1\n");
    assert_eq!((mode(), home.read("log").matches("started as process").count()), (0o600, 2));
    let ran = home.run(&["groups", "--log", "missing/log"]);
    assert!(
        ran.status == 1 && ran.stderr.contains("cannot write the log missing/log: "),
        "{ran:?}"
    );
}
