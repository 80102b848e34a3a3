use topi_testkit::{Dovecot, Inn};

use super::{import, left, levels};
use crate::fixture::{empty_home, marks, mbox, message};

#[test]
fn a_newsrc_alone_serves_for_a_news_server() {
    let (inn, home) = (Inn::start(&["test.talk", "test.other"]), empty_home());
    inn.post("test.talk", &[1, 2, 3].map(|id| message(id, &[], "Ann", "Hello", "text")));
    let method = format!(
        "(nntp \"news\" (nntp-address \"127.0.0.1\") (nntp-port-number {}) (nntp-open-connection-function nntp-open-plain-stream))",
        inn.port
    );
    home.write("gnus/.gnus", format!("(setq gnus-select-method '{method})"));
    home.write("gnus/.newsrc", "test.talk: 1\nhello world\n");
    let ran = home.run(&["import", "gnus", "gnus"]);
    assert!(ran.status == 1 && ran.stderr.contains(".newsrc: line 2: expected a group"), "{ran:?}");
    home.write(
        "gnus/.newsrc",
        "\u{feff}options -n !alt.all\r\ntest.talk: 1-1,3\r\ntest.other! 1-9\r\nnever.read!\r\n",
    );
    import(&home);
    assert_eq!(levels(&home), ["news:test.talk 3", "news:test.other 6"]);
    assert_eq!(marks(&home, "test.talk"), ["read", "", "read"]);
    assert!(home.read("config.toml").contains("not-subscribe = [\"alt.*\"]"));
}

#[test]
fn an_imap_server_keeps_its_own_flags() {
    let (dovecot, home) = (Dovecot::start(""), empty_home());
    dovecot.append("INBOX", &[1, 2].map(|id| message(id, &[], "Ann", "Hello", "text")));
    dovecot.imap(&["SELECT INBOX", "UID STORE 2 +FLAGS (\\Seen)"]);
    let port = dovecot.port;
    let method = format!(
        "(nnimap \"work\" (nnimap-address \"127.0.0.1\") (nnimap-server-port \"{port}\") (nnimap-stream plain))"
    );
    home.write(
        "gnus/.gnus.el",
        format!("(setq gnus-select-method '(nnnil) gnus-secondary-select-methods '({method}))"),
    );
    let info = r#"("nnimap+work:INBOX" 2 (1) ((save 2)) "nnimap:work" ((modseq . "9") (uidvalidity . "1")))"#;
    home.write("gnus/.newsrc.eld", format!("(setq gnus-newsrc-alist '({info}))"));
    home.write(".authinfo", "machine 127.0.0.1 login alice password pw\n");
    assert_eq!(left(&home, &[]), [""; 0]);
    assert_eq!(
        (levels(&home), marks(&home, "work:INBOX")),
        (vec!["work:INBOX 2".into()], vec!["".into(), "read+saved".into()])
    );
}

#[test]
fn odd_servers_get_a_name_or_a_reason() {
    let home = empty_home();
    let letter = message(1, &[], "Ann", "Hello", "text");
    home.write("config.toml", "[server.nnmh]\ntype = 'maildir'\npath = 'elsewhere'\n");
    home.write("elsewhere/cur/1:2,", &letter);
    home.write("gnus/Mail/a/3", &letter);
    home.write("gnus/old.mbox", mbox(&[letter.clone(), letter.replace("<1@", "<2@")]));
    home.write("gnus/News/nnmh:a.SCORE", r#"(("from" ("ann" 5)))"#);
    home.write(
        "gnus/News/rss/nnrss.el",
        r#"(setq nnrss-server-data '(("Blog" 9 "https://example.org/feed")))"#,
    );
    home.write("gnus/.gnus.el", "(setq gnus-secondary-select-methods (my-servers))");
    home.write(
        "gnus/.newsrc.eld",
        r#"(setq gnus-newsrc-alist '(("nnmh:a" 1 (3)) ("nnmh:gone" 1 nil)
         ("nndoc+search:old" 2 (2) nil (nndoc "search" (nndoc-address "~/old.mbox") (nndoc-article-type mbox)))
         ("nnrss:Blog" 3 (1 . 9) nil (nnrss "")) ("nnimap+work:INBOX" 3 nil nil "nnimap:work")
         ("nnweb+google:x" 3 nil nil (nnweb "google"))))"#,
    );
    let left = left(&home, &[]).join("\n");
    for told in [
        "the server nnweb:google: these services are gone",
        "the server nnimap:work: its settings are not among the plain data; add [server.work]",
        "gnus-secondary-select-methods: its value is computed",
        "nnmh:gone: its server does not have it",
        "the marks of nnrss:Blog: Gnus' record of its articles is missing",
    ] {
        assert!(left.contains(told), "{told} is not in\n{left}");
    }
    assert_eq!(levels(&home)[..3], ["nnmh-nnmh:a 1", "nndoc-search:INBOX 2", "nnrss:Blog 3"]);
    assert_eq!(marks(&home, "nndoc-search:INBOX"), ["", "read"]);
    assert_eq!(home.column(&["list", "nnmh-nnmh:a", "--all"], "score"), ["5"]);
}
