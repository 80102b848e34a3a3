//! The same mail gives the same threads and authors in every kind of store.

use topi_testkit::{Cyrus, Dovecot, Home, Inn};

use super::{REWRITTEN, ROOT_INDEX, letters, outline};
use crate::fixture::{empty_home, filler, found, mbox};

fn mail() -> Vec<String> {
    let outlook = |subject: &str, levels: &str| {
        format!("Subject: {subject}|Thread-Index: AQIDBAUGBwgJCgsMDQ4PEBESExQVFg{levels}")
    };
    letters(&[
        "Subject: Sails",
        "Subject: Re: Sails|In-Reply-To: <1@example.org>",
        "Subject: Re: Sails|References: <1@example.org>|In-Reply-To: <2@example.org>",
        "Subject: Re: Sails|References: <1@example.org>,<2@example.org>,<3@example.org>",
        &format!("Subject: Crane hire|Thread-Index: {ROOT_INDEX}"),
        &outlook("RE: Crane hire", "AAAAEB"),
        &outlook("RE: Crane hire", "AAAAEBAAAAAgE="),
        &outlook("RE: [EXTERNAL] Crane hire", "AAAAEBAAAAAgEAAAADAQ=="),
        REWRITTEN,
        "From: Kim Ek <kim(work)@example.org>|To: cy@example.org",
    ])
}

#[track_caller]
fn check(home: &Home, group: &str) {
    let threads = "1 .2 ..3 ...4 5 .6 ..7 ...8 9 10";
    assert_eq!(outline(home, &[group, "--gather", "none"]), threads);
    assert_eq!(outline(home, &[group]), threads);
    let rows = home.json(&["list", "--all", group]);
    assert_eq!(
        rows[8]["from"],
        serde_json::json!({ "name": "Bo Lind", "address": "lind@example.org" })
    );
    assert_eq!(rows[8]["via"], "crew@lists.example.org");
    assert_eq!(rows[9]["from"]["address"], "kim@example.org");
    for (query, hits) in [
        ("from:lind@example.org", &[9][..]),
        ("from:crew@lists", &[9]),
        ("from:kim@example.org", &[10]),
        ("thread:t id:8@example.org", &[8, 7, 6, 5]),
    ] {
        assert_eq!(found(home, &[query, "-g", group]), hits, "{query}");
    }
}

#[test]
fn in_a_file() {
    let home = empty_home();
    home.write("box", mbox(&mail()));
    home.write("config.toml", "[server.a]\ntype = 'mbox'\npath = 'box'");
    check(&home, "./box");
    home.output(&["sync"]);
    check(&home, "a:INBOX");
}

#[test]
fn on_imap_also_outside_the_window() {
    let (home, dovecot) = (empty_home(), Dovecot::start(""));
    dovecot.imap(&["CREATE Old"]);
    dovecot.append("INBOX", &mail());
    dovecot.append("Old", &[mail(), filler(50)].concat());
    let server = format!(
        "[server.a]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\nuser = 'alice'\n\
         password-command = ['echo', 'pw']\nwindow = 10\n\
         [[contact]]\nname = 'Cy Day'\naddresses = ['cy@example.org']",
        dovecot.port
    );
    home.write("config.toml", server);
    assert_eq!(found(&home, &["contact-to:day", "-g", "a:Old"]), [10]);
    assert_eq!(found(&home, &["from:lind@example.org", "-g", "a:Old"]), [9]);
    check(&home, "a:INBOX");
    assert_eq!(found(&home, &["contact-to:day", "-g", "a:INBOX"]), [10]);
}

#[test]
fn on_jmap() {
    let (home, cyrus) = (empty_home(), Cyrus::start(""));
    cyrus.append("INBOX", &mail());
    home.write("config.toml", format!("[server.a]\n{}", cyrus.jmap_settings()));
    check(&home, "a:INBOX");
}

#[test]
fn on_nntp() {
    let (home, inn) = (empty_home(), Inn::start(&["test.talk"]));
    inn.post("test.talk", &mail());
    let server = format!("type = 'nntp'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'", inn.port);
    home.write("config.toml", format!("[server.a]\n{server}\nsubscribe = ['test.*']"));
    check(&home, "a:test.talk");
}
