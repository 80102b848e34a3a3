//! POP3 and IMAP as sources, against Dovecot.

use topi_testkit::{Dovecot, Proxy, Verdict};

use super::*;

pub fn source(kind: &str, port: u16, more: &str) -> String {
    format!(
        "[source.far]\ntype = '{kind}'\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'\n{LOGIN}{more}\n"
    )
}

#[test]
fn pop_fetches_over_tls_with_each_kind_of_login() {
    let (dovecot, ports) = Dovecot::with_pop_and_sieve();
    let home = home_with("");
    let trusted =
        format!("host = 'localhost'\nca-file = '{}'\n{LOGIN}", dovecot.ca_file().display());
    let start = "[source.far]\ntype = 'pop'\n";
    let borrowed =
        format!("host = '127.0.0.1'\nport = {}\ntls = 'none'\nlogin-of = 'work'\n", ports.pop);
    let ways = [
        format!("{start}{trusted}port = {}", ports.pop_tls),
        format!("{start}{trusted}port = {}\ntls = 'starttls'\nauth = 'plain'", ports.pop),
        source("pop", ports.pop, "auth = 'APOP'"),
        source("pop", ports.pop, "auth = 'cram-md5'"),
        source("pop", ports.pop, "auth = 'xoauth2'"),
        format!("{start}{borrowed}{}", imap_server(dovecot.port)),
    ];
    for (way, settings) in ways.iter().enumerate() {
        let message = mail(&way.to_string(), "") + ".\n..dots\n";
        dovecot.append("INBOX", std::slice::from_ref(&message));
        configure(&home, settings);
        home.output(&["sync"]);
        assert_eq!((stored(&home).len(), &stored(&home)[way].1), (way + 1, &message), "{settings}");
        assert!(dovecot.contents("INBOX").is_empty());
    }

    configure(&home, &format!("{start}host = 'localhost'\nport = {}\n{LOGIN}", ports.pop_tls));
    assert!(
        complaint(&home, &["sync"], 3)
            .contains("source far: the server's certificate is not trusted")
    );
    configure(&home, &source("pop", ports.pop, "").replace("'pw'", "'s3cret'"));
    let said = complaint(&home, &["sync"], 3);
    assert!(said.contains("did not accept the user name and password") && !said.contains("s3cret"));
    home.output(&["sync", "--unplugged"]);
}

#[test]
fn pop_leaves_mail_on_the_server_and_fetches_it_once() {
    let (dovecot, ports) = Dovecot::with_pop_and_sieve();
    let proxy = Proxy::before(ports.pop);
    let home = home_with(&source("pop", proxy.port, "leave = true"));
    dovecot.append("INBOX", &[mail("a", ""), mail("b", "")]);
    home.output(&["sync"]);
    dovecot.append("INBOX", &[mail("c", "")]);
    configure(&home, &source("pop", proxy.port, "leave = 3"));
    proxy.take_commands();
    home.output(&["sync"]);
    let commands = proxy.take_commands();
    assert!(commands.matches("RETR").count() == 1 && !commands.contains("DELE"), "{commands}");
    assert_eq!(dovecot.contents("INBOX").len(), 3);

    proxy.once("UIDL", Verdict::Answer("-ERR unknown".into()));
    assert!(complaint(&home, &["sync"], 3).contains("no UIDL, which leave needs"));
    configure(&home, &source("pop", proxy.port, "leave = 0"));
    home.output(&["sync"]);
    assert!(dovecot.contents("INBOX").is_empty());
    assert_eq!(filed(&home), ["mail.misc:a", "mail.misc:b", "mail.misc:c"]);
}

#[test]
fn pop_deletes_only_what_has_come_whole() {
    let (dovecot, ports) = Dovecot::with_pop_and_sieve();
    let proxy = Proxy::before(ports.pop);
    proxy.rewrite("PIPELINING", "X-NONE");
    let home = home_with(&source("pop", proxy.port, ""));
    dovecot.append("INBOX", &[mail("a", ""), mail("b", ""), mail("c", "")]);
    proxy.once("RETR 2", Verdict::CutAfter(4));
    assert!(complaint(&home, &["sync"], 3).contains("the connection was lost"));
    assert_eq!((filed(&home), dovecot.contents("INBOX").len()), (vec!["mail.misc:a".into()], 3));

    proxy.once("RETR 2", Verdict::Answer("-ERR cannot read it".into()));
    assert!(
        complaint(&home, &["sync"], 3).contains("message 2 stays on the server: cannot read it")
    );
    assert!(matches!(&dovecot.contents("INBOX")[..], [left] if left.starts_with('b')));

    proxy.once("UIDL", Verdict::Answer("-ERR unknown".into()));
    home.output(&["sync"]);
    assert_eq!(filed(&home), ["mail.misc:a", "mail.misc:b", "mail.misc:c"]);
    assert!(dovecot.contents("INBOX").is_empty());

    configure(&home, &source("pop", proxy.port, "").replace("'none'", "'starttls'"));
    proxy.once("STLS", Verdict::Answer("-ERR no".into()));
    proxy.take_commands();
    assert!(complaint(&home, &["sync"], 3).contains("will not go on in clear text"));
    assert!(!proxy.take_commands().contains("PASS"));
}

#[test]
fn pop_before_smtp_logs_in_and_fetches_nothing() {
    let (dovecot, ports) = Dovecot::with_pop_and_sieve();
    let proxy = Proxy::before(ports.pop);
    let send = "[send]\ncommand = ['sh', '-c', 'cat >sent']\npop-before-smtp = true";
    let home = home_with(&source("pop", proxy.port, send));
    dovecot.append("INBOX", &[mail("waits", "")]);
    home.write("note", to("note", "bo"));
    home.output(&["send", "note"]);
    let commands = proxy.take_commands();
    assert!(commands.contains("PASS") && !commands.contains("RETR"), "{commands}");
    assert!(home.read("sent").contains("The text of note"));
}

#[test]
fn imap_mailboxes_are_drained() {
    let dovecot = Dovecot::start("");
    dovecot.imap(&["CREATE Other"]);
    dovecot.append("INBOX", &[mail("seen", ""), mail("flagged", "")]);
    dovecot.append("Other", &[mail("other", "")]);
    dovecot.imap(&["SELECT INBOX", "STORE 1 +FLAGS (\\Seen)", "STORE 2 +FLAGS (\\Flagged)"]);
    let home = home_with(&source("imap", dovecot.port, "mailbox = ['Nowhere', 'INBOX', 'Other']"));
    assert!(complaint(&home, &["sync"], 3).contains("source far: Nowhere:"));
    assert_eq!(stored(&home)[0].1, mail("flagged", ""));
    assert_eq!(crate::fixture::marks(&home, "mail.misc"), ["ticked", ""]);
    assert_eq!(
        (dovecot.contents("INBOX"), dovecot.contents("Other")),
        (vec!["seen \\Seen".into()], vec![])
    );

    dovecot.append("INBOX", &[mail("new", "")]);
    configure(&home, &source("imap", dovecot.port, "predicate = 'ALL'\nfetch-flag = '\\Seen'"));
    home.output(&["sync"]);
    home.output(&["sync"]);
    assert_eq!(dovecot.contents("INBOX"), ["seen \\Seen", "new \\Seen"]);
    dovecot.append("INBOX", &[mail("last", "")]);
    configure(&home, &source("imap", dovecot.port, "expunge = false"));
    home.output(&["sync"]);
    assert_eq!(dovecot.contents("INBOX")[2], "last \\Deleted");
    assert_eq!(filed(&home).join(" ").replace("mail.misc:", ""), "flagged last new other seen");
}

#[test]
fn keywords_come_along_from_a_source_whatever_the_store() {
    for kind in ["maildir", "ml"] {
        let (dovecot, home) = (Dovecot::start(""), empty_home());
        dovecot.append("INBOX", &[mail("receipt", ""), mail("plain", "")]);
        dovecot.imap(&["SELECT INBOX", "STORE 1 +FLAGS (tax2020)"]);
        home.write("in/dovecot-keywords", "0 tax2020\n");
        home.write("in/cur/1.x:2,a", mail("invoice", ""));
        let remote = source("imap", dovecot.port, "");
        let local = "[source.local]\ntype = 'maildir'\npath = 'in'";
        home.write(
            "config.toml",
            format!("[server.mail]\ntype = '{kind}'\npath = 'mail'\n{local}\n{remote}"),
        );
        std::fs::create_dir(home.path("mail")).unwrap();
        home.output(&["sync"]);
        let mut tagged = home.column(&["search", "tag:tax2020"], "subject");
        tagged.sort();
        assert_eq!(tagged, ["invoice", "receipt"], "{kind}");
    }
}
